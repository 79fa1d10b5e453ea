"""Figures from the tables that `python -m benchmarks keep` and `make peers` store."""

from functools import cache

from benchmarks.__main__ import CURRENT
from benchmarks.harness.table import Row, markdown, read_table
from benchmarks.peers.__main__ import RESULT as PEERS


@cache
def _table() -> dict[str, Row]:
    return {name.partition("/")[2]: row for name, row in read_table(CURRENT).items()}


def _shown(value: float, digits: int) -> str:
    if 0 < abs(value) < 1e-4:
        return f"{value:.{digits - 1}e}".replace("e-0", "e-")
    return f"{float(f'{value:.{digits}g}'):,g}"


def figure(*cases: str, digits: int = 2) -> str:
    return " / ".join(_shown(_table()[case].value, digits) for case in cases)


def percent(*cases: str, digits: int = 2) -> str:
    return " / ".join(f"{_shown(100 * _table()[case].value, digits)}%" for case in cases)


def count(case: str, among: int | None = None) -> str:
    """A share, as so many of its trials, or of so many."""
    row = _table()[case]
    return f"{round(row.value * (among or row.trials))} of {among or row.trials}"


def total(prefix: str) -> str:
    """The sum of the counts in some cases, and of their trials."""
    rows = [row for name, row in _table().items() if name.startswith(prefix)]
    return f"{sum(row.value for row in rows):g} of {sum(row.trials for row in rows)}"


def faster(case: str) -> str:
    return f"{_shown(1 / _table()[f'{case}/time'].value, 2)}×"


def peers(*problems: str) -> str:
    """A row for each tool and method, with its error and its seconds on each problem."""
    lines = PEERS.read_text(encoding="utf-8").replace("**", "").splitlines()
    found: dict[str, dict[str, str]] = {}
    for problem, library, method, error, _, seconds, *_ in (
        line[2:].split(" | ") for line in lines if line.startswith("| ")
    ):
        if problem in problems and error != "–":
            found.setdefault(f"{library}, {method}", {})[problem] = f"{error}; {seconds} s"
    rows = ([tool, *(cells.get(each, "") for each in problems)] for tool, cells in found.items())
    return markdown(["Tool", *problems], rows)
