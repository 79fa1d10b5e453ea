"""A job is a few trials, run in a process of their own and cached as one file.

python -m benchmarks.harness.job PLAN OUTPUT
"""

import ast
import hashlib
import json
import os
import sys
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

Outcome = dict[str, Any]
"""One trial's figures by name, with its processor `seconds`; or the `error` that it raised."""
PROJECT = Path(__file__).parents[2]


@dataclass(frozen=True, eq=False)
class Job:
    trial: Callable[..., Outcome]
    calls: tuple[tuple[Any, ...], ...] = ((),)
    data: tuple[str, ...] = ()
    """What it reads under CCPIPE_DATA."""
    alone: bool = False
    """Whether it needs the machine to itself."""

    @property
    def has_data(self) -> bool:
        folder = data_folder()
        return all(folder and (folder / name).exists() for name in self.data)

    @cached_property
    def name(self) -> str:
        """It changes with the trial's code, its arguments and its data, and so keys the cache."""
        folder, key = data_folder(), hashlib.sha256(json.dumps(self.calls).encode())
        data = [folder / name for name in self.data if folder]
        for path in [*sorted(_sources(self.trial.__module__, set())), *data]:
            key.update(_digest(path))
        return f"{self.trial.__name__}-{key.hexdigest()[:12]}"

    def plan(self) -> dict[str, Any]:
        trial = {"module": self.trial.__module__, "function": self.trial.__name__}
        return trial | {"calls": self.calls, "alone": self.alone}


def over_seeds(
    trial: Callable[..., Outcome], *arguments: Any, seeds: Iterable[int], per_job: int
) -> tuple[Job, ...]:
    """`per_job` should fill about half a minute: a process takes seconds to start."""
    calls = [(*arguments, seed) for seed in seeds]
    return tuple(Job(trial, tuple(calls[n : n + per_job])) for n in range(0, len(calls), per_job))


def data_folder() -> Path | None:
    """That of the real measurements, which are not shipped."""
    folder = os.environ.get("CCPIPE_DATA")
    return Path(folder).resolve() if folder else None


def _sources(module: str, found: set[Path]) -> set[Path]:
    """Adds the module's file, and those of all the modules of `benchmarks` that it imports."""
    stem = PROJECT.joinpath(*module.split("."))
    for path in {stem / "__init__.py", stem.with_suffix(".py")} - found:
        if module.startswith("benchmarks") and path.is_file():
            found.add(path)
            for imported in _imports(path):
                _sources(imported, found)
    return found


@cache
def _imports(path: Path) -> list[str]:
    nodes = [node for node in ast.parse(path.read_bytes()).body if isinstance(node, ast.ImportFrom)]
    names = [f"{node.module}.{alias.name}" for node in nodes for alias in node.names]
    return names + [str(node.module) for node in nodes]


@cache
def _digest(path: Path) -> bytes:
    if path.is_dir():
        return b"".join(map(_digest, sorted(path.iterdir())))
    return hashlib.sha256(path.read_bytes()).digest() if path.exists() else b""


def _outcome(trial: Callable[..., Outcome], arguments: list[Any]) -> Outcome:
    start = sum(os.times()[:4])
    try:
        outcome = trial(*arguments)
    except Exception as error:  # A trial that fails is a result too, and its row says so.
        traceback.print_exc()
        outcome = {"error": f"{type(error).__name__}: {error}"}
    return outcome | {"seconds": sum(os.times()[:4]) - start}


def _run(plan: Path, output: Path) -> None:
    job = json.loads(plan.read_text())[output.stem]
    trial = getattr(import_module(job["module"]), job["function"])
    outcomes = [_outcome(trial, arguments) for arguments in job["calls"]]
    # Not through ccpipe.files: the ccpipe on the path is the one being measured, of any age.
    scratch = output.with_suffix(".partial")
    scratch.write_text(json.dumps(outcomes, default=lambda number: number.tolist()))
    scratch.replace(output)


if __name__ == "__main__":
    _run(*map(Path, sys.argv[1:]))
