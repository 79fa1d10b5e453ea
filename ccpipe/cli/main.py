"""The entry point. A command imports the library only when it runs, so that --help is quick."""

import sys

import typer

from ccpipe.cli import identify, inspect, simulate, validate
from ccpipe.errors import InputError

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


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
