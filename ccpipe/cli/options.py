"""The options that several commands share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ccpipe.errors import InputError

if TYPE_CHECKING:
    from ccpipe.api.model import Model

Command = Callable[..., None]

ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A model.json from `ccpipe identify`.")]
Instruments = Annotated[
    str,
    Option(metavar="KNOWN", help="auto, ideal, or what is known, as in delay=2e-3,high_pass=0.5."),
]
At = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="A condition, for a campaign's model.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on stdout.")]


def _option(name: str, kind: Any, metavar: str, help: str) -> Parameter:
    annotation = Annotated[kind | None, Option(metavar=metavar, help=help)]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _columns(name: str, more: str = "Repeat it for several sensors.") -> Parameter:
    return _option(name, list[str], "COL", f"The {name} column. {more}")


_READING = [
    _option("time", str, "COL", "The time column. A column is a name, or a number from 1."),
    _option("rate", float, "HZ", "The sampling rate, if there is no time column."),
    _columns("position"),
    _columns("force", "Or the word none. Repeat it for a force at each sensor in turn."),
    _columns("velocity"),
    _columns("acceleration"),
    _option("base", str, "COL", "The position of a base that moves. The response is absolute."),
    _option("base_acceleration", str, "COL", "The base's acceleration, in place of --base."),
    _option("input", list[str], "NAME=COL", "A further input, by its name in your equations."),
    _option("run", list[str], "N", "Of several runs in a file: 2, or 1,3-5, or all."),
    Parameter(
        "degrees",
        Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[bool | None, Option("--degrees", help="Turn degrees to radians.")],
    ),
    _option("time_scale", float, "K", "Multiply the time by this: 0.001 from ms to s."),
    _option("position_scale", float, "K", "Multiply the position, and its rates, by this."),
    _option("force_scale", float, "K", "Multiply the force by this."),
    _option("window", str, "T0:T1", "Keep these times only. Either end may be left out."),
    _option("decimal", str, "MARK", "point or comma, if the numbers can be read in both ways."),
]
_SWEEPS = [
    _option(
        "frequency", str, "COL", "A sweep's frequency column. Its headings may show a sweep too."
    ),
    _option("drive", str, "COL", "The amplitude of a sweep's drive; or none, for 1 throughout."),
    _option("amplitude", str, "COL", "That of its response, or a complex column."),
    _option("phase", str, "COL", "The response's phase, or none."),
    _option("in_phase", str, "COL", "A lock-in's X, in place of the amplitude and the phase."),
    _option("quadrature", str, "COL", "Its Y."),
    _option("motion", str, "KIND", "What a sweep's response is: x, v or a."),
    _option(
        "drive_is",
        str,
        "KIND",
        "force, base, base_velocity or base_acceleration.",
    ),
    _option("frequency_unit", str, "UNIT", "Such as Hz, kHz or rad/s."),
    _option("phase_unit", str, "UNIT", "deg or rad."),
    Parameter(
        "decibels",
        Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[bool | None, Option("--decibels", help="The amplitude is in dB.")],
    ),
    _option("lag", str, "SIGN", "negative or positive: how the phase writes a lag."),
]
RATES = ("velocity", "acceleration")


def reads_files(
    without: tuple[str, ...] = (), sweeps: bool = False
) -> Callable[[Command], Command]:
    """Put the options that read a file in place of a command's parameter `reading`.

    The command gets those that the user gave, as keywords for `read`.
    """
    shared = [option for option in _READING + _SWEEPS * sweeps if option.name not in without]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_options(**given: Any) -> None:
            values = {option.name: given.pop(option.name) for option in shared}
            from ccpipe.records.options import window_of

            values["window"] = values["window"] and window_of(values["window"])
            named = assignments("--input", values.pop("input"), as_numbers=False)
            values |= {"inputs": named or None}
            command(**given, reading={k: v for k, v in values.items() if v not in (None, [])})

        own = signature(command)
        parameters = [
            parameter.replace(kind=Parameter.KEYWORD_ONLY)
            for each in own.parameters.values()
            for parameter in (shared if each.name == "reading" else [each])
        ]
        with_options.__dict__["__signature__"] = own.replace(parameters=parameters)
        with_options.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_options

    return decorate


def assignments(flag: str, texts: list[str] | None, as_numbers: bool = True) -> dict[str, Any]:
    """From NAME=VALUE. A value that is no number stays text."""
    found: dict[str, Any] = {}
    for name, sign, value in (text.rpartition("=") for text in texts or ()):
        if not (sign and name.strip() and value.strip()) or name.strip() in found:
            raise InputError(
                f"{flag} is NAME=VALUE, once for each name, not {name + sign + value!r}."
            )
        try:
            found[name.strip()] = float(value) if as_numbers else value.strip()
        except ValueError:
            found[name.strip()] = value.strip()
    return found


def loaded_at(path: Path, at: list[str] | None) -> "Model":
    """A model across conditions needs a value of each."""
    from ccpipe.api.model import Model, load

    return Model.of(load(path).at(assignments("--at", at)))
