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
    "mjcf": ".xml",
}
"""Each format, which is also the name of its module here, and the suffix of its files."""
DEFAULT_NAME = "oscillator"
_ALIASES = {"octave": "matlab", "mujoco": "mjcf"} | {
    suffix[1:]: name for name, suffix in SUFFIXES.items()
}


def export(model: Model, format: str, name: str = DEFAULT_NAME) -> Any:
    """The text of a python, matlab, c, latex, csv or mjcf file; or an fmu's bytes.

    `name` is that of the MATLAB function, the FMU or the joint, and starts each C function's.
    """
    known = format_named(format)
    if known is None:
        raise InputError(f"unknown format {format!r}. Choose from: {', '.join(SUFFIXES)}.")
    writer = import_module(f"{__name__}.{known}")
    is_named = known in ("matlab", "c", "fmu", "mjcf")
    return writer.write(model, name) if is_named else writer.write(model)


def format_named(name: str) -> str | None:
    """The format that has this name or suffix."""
    name = str(name).lower().removeprefix(".")
    return name if name in SUFFIXES else _ALIASES.get(name)
