"""A model for use elsewhere: as code, as typeset formulas, or as tables."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ccpipe.errors import InputError

if TYPE_CHECKING:
    from ccpipe.model.model import Model

SUFFIXES = {
    "python": ".py",
    "matlab": ".m",
    "c": ".c",
    "latex": ".tex",
    "csv": ".csv",
    "fmu": ".fmu",
}
"""Each format, which is also the name of its module here, and the suffix of its files."""
DEFAULT_NAME = "oscillator"
_ALIASES = {"octave": "matlab"} | {suffix[1:]: name for name, suffix in SUFFIXES.items()}


def export(model: Model, format: str, name: str = DEFAULT_NAME) -> Any:
    """The text of a file in `format`: python, matlab, c, latex or csv; or the bytes of an fmu.

    `name` is the MATLAB function's or the FMU's, and starts the name of each C function.
    """
    known = format_named(format)
    if known is None:
        raise InputError(f"unknown format {format!r}. Choose from: {', '.join(SUFFIXES)}.")
    writer = import_module(f"{__name__}.{known}")
    return writer.write(model, name) if known in ("matlab", "c", "fmu") else writer.write(model)


def format_named(name: str) -> str | None:
    """The format that has this name or suffix."""
    name = str(name).lower().removeprefix(".")
    return name if name in SUFFIXES else _ALIASES.get(name)
