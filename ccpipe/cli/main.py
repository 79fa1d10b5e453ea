"""The entry point. A command imports the library only when it runs, so that --help is quick."""

import os
import shlex
import sys
from typing import Annotated

import typer

from ccpipe.cli import compare, export, identify, init, inspect, run, simulate, suggest, validate
from ccpipe.cli.once import EachOnce
from ccpipe.cli.spelling import spell_out_missing_symbols
from ccpipe.errors import InputError
from ccpipe.garbage import collect_seldom
from ccpipe.notices import show_notices
from ccpipe.version import __version__

app = typer.Typer(
    help="Find an oscillator's law of motion, m·ẍ + damping + restoring = F(t), from a record.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command(cls=EachOnce)(inspect.inspect)
app.command(cls=EachOnce)(identify.identify)
app.command(cls=EachOnce)(validate.validate)
app.command(cls=EachOnce)(compare.compare)
app.command(cls=EachOnce)(simulate.simulate)
app.command(cls=EachOnce)(suggest.suggest)
app.command(cls=EachOnce)(export.export)
app.command(cls=EachOnce)(init.init)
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
    collect_seldom()
    spell_out_missing_symbols()
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        if error.options:
            command = shlex.join(["ccpipe", *sys.argv[1:]])
            lines = (f"  {command} {each}" for each in error.options)
            print("Run the one that fits your rig:", *lines, sep="\n", file=sys.stderr)
        sys.exit(2)
