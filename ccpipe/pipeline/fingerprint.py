"""What makes a job rerun. Snakemake sees neither an imported module nor the order of params."""

import ast
import hashlib
import json
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

PACKAGE = Path(__file__).parents[1]
SEARCH = ("ccpipe.selection.choice", "ccpipe.selection.machines.choice")
"""What a fit by simulation imports only when it runs."""
WHOLE_FIT = (
    "ccpipe.api.sweeps",
    "ccpipe.assessment.band_validation",
    "ccpipe.assessment.sweep_allowance",
)
"""The same for a fit of sweeps or of a band, and for its scores."""


def stamp(script: Path, settings: Any, late_imports: Iterable[str] = ()) -> str:
    """A job's settings and a hash of each module that it runs, as one sorted JSON string.

    The modules are what the script imports at top level, directly or not. A module that is imported
    inside a function counts only where `late_imports` names it.
    """
    code = {"script": _digest(script)} | code_of(*_imports(script), *late_imports)
    return json.dumps(
        {"settings": to_jsonable_python(settings, inf_nan_mode="constants"), "code": code},
        sort_keys=True,
    )


def digest_of(path: Path) -> str | None:
    """A file is known by its contents: a copy can keep an old date, and a touch changes nothing."""
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


@cache
def code_of(*modules: str) -> dict[str, str]:
    """A hash of each of these modules, and of all that they import."""
    hashes: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in hashes and (source := _source(module)):
            hashes[module] = _digest(source)
            waiting += [*_imports(source), module.rpartition(".")[0]]
            # A template belongs to the module that has its name.
            for template in source.parent.glob(f"{source.stem}.*.jinja"):
                hashes[template.name] = _digest(template)
    return hashes


def _source(module: str) -> Path | None:
    top, *parts = module.split(".")
    base = PACKAGE.joinpath(*parts)
    candidates = (base / "__init__.py", base.with_suffix(".py")) if top == PACKAGE.name else ()
    return next((path for path in candidates if path.is_file()), None)


@cache
def _imports(source: Path) -> list[str]:
    def names(statement: ast.stmt) -> Iterator[str]:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            yield statement.module
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)

    found = [name for statement in ast.parse(source.read_bytes()).body for name in names(statement)]
    if "pkgutil.iter_modules" in found:  # A package that imports whatever modules it holds.
        package = ".".join(source.parent.relative_to(PACKAGE.parent).parts)
        found += [f"{package}.{each.stem}" for each in source.parent.glob("*.py")]
    return found


@cache
def _digest(source: Path) -> str:
    return hashlib.sha256(source.read_bytes()).hexdigest()[:12]
