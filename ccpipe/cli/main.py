"""The entry point. A command imports the library only when it runs, so that --help is quick."""

import os
import sys
from typing import Annotated

import typer

from ccpipe.cli import export, identify, init, inspect, run, simulate, suggest, validate
from ccpipe.cli.spelling import spell_out_missing_symbols
from ccpipe.errors import InputError
from ccpipe.notices import show_notices
from ccpipe.version import __version__

app = typer.Typer(
    help="Find an oscillator's law of motion, m·ẍ + damping + restoring = F(t), from a record.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(inspect.inspect)
app.command()(identify.identify)
app.command()(validate.validate)
app.command()(simulate.simulate)
app.command()(suggest.suggest)
app.command()(export.export)
app.command()(init.init)
app.command(cls=run.PassThrough)(run.run)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ccpipe {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    show_notices()


def main() -> None:
    # Arrow's own allocator reserves a gigabyte, which counts against a cluster's memory cap.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    spell_out_missing_symbols()
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
