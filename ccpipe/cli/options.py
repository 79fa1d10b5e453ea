"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ccpipe.errors import InputError


def _column(what: str) -> Any:
    return Option(metavar="COL", help=f"The {what} column: a name, or a number from 1.")


ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A model.json from `ccpipe identify`.")]
Time = Annotated[str | None, _column("time")]
Position = Annotated[str | None, _column("position")]
Force = Annotated[str | None, _column("force")]
Velocity = Annotated[str | None, _column("velocity")]
Acceleration = Annotated[str | None, _column("acceleration")]
Rate = Annotated[
    float | None, Option(metavar="HZ", help="The sampling rate, if there is no time column.")
]
ForceScale = Annotated[float, Option(metavar="K", help="Multiply the force by this.")]
Window = Annotated[
    str | None, Option(metavar="T0:T1", help="Keep these times only. Either end may be left out.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on stdout.")]


def parse_window(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        start, end = text.split(":")
        return float(start or "-inf"), float(end or "inf")
    except ValueError:
        raise InputError(f"--window is two times and a colon, as in 25:90, not {text!r}.") from None
