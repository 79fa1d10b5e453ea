"""What passes between the two environments, as .npz files. Both have numpy."""

import json
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

START_SAMPLES = 50
"""Silverbox's rule, kept throughout: these samples of a test set the start, and are not scored."""


def times(step: float, samples: Array) -> Array:
    return np.arange(len(samples), dtype=np.float64) * step


@dataclass(frozen=True)
class Task:
    """All that a library is told. The truth stays with the driver."""

    family: str
    """Empty if the rig is in neither."""
    mass: float | None
    step: float
    x: Array
    force: Array
    v: Array | None
    a: Array | None
    tests: list[tuple[Array, Array]]
    """Each test's force, and its first samples of x."""
    probes: list[Array]
    """Where to evaluate the damping and the restoring curve. Empty if the truth is unknown."""
    equation: str = ""
    """The name of the true one, for a row that is told it."""
    picked: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Each method's settings, if an earlier draw of the noise has settled them."""

    @property
    def t(self) -> Array:
        return times(self.step, self.x)


@dataclass(frozen=True)
class Outcome:
    method: str
    note: str = ""
    """A caveat, or why there is no result."""
    seconds: float | None = None
    runs: list[Array] = field(default_factory=list)
    """x in each test, with NaN where a run diverged."""
    curves: list[Array] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)


def write(path: Path, items: Iterable[Task | Outcome]) -> None:
    """A JSON outline, in which each array is replaced by its name in the file."""
    arrays: dict[str, Any] = {}

    def stow(array: Array) -> dict[str, str]:
        arrays[name := str(len(arrays))] = array
        return {"array": name}

    outline = json.dumps([asdict(item) for item in items], default=stow)
    np.savez(path, outline=outline, **arrays)


def read(path: Path) -> list[dict[str, Any]]:
    with np.load(path) as file:
        return json.loads(
            file["outline"].item(), object_hook=lambda d: file[d["array"]] if "array" in d else d
        )


def serve(solve: Callable[[Task], Iterable[Outcome]]) -> None:
    """A peer's entry point: its arguments are the task's file and the outcomes'."""
    source, target = map(Path, sys.argv[1:])
    (fields,) = read(source)
    write(target, solve(Task(**fields)))
