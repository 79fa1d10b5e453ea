"""The table: a row for each case, worked out from the outcomes of its trials."""

import csv
import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.harness.case import Case
from benchmarks.harness.job import Outcome
from benchmarks.harness.versions import Version
from ccpipe.files import atomic

RESAMPLES = 200


class Row(NamedTuple):
    case: str
    value: float
    """NaN if a trial failed."""
    standard_error: float
    """By the bootstrap over the seeds. It is 0 for real data, which are not a random sample."""
    low: float
    high: float
    ideal: float
    trials: int
    seconds: float
    """The processor time of all its trials, which other rows may share."""
    note: str

    @property
    def failed(self) -> bool:
        return math.isnan(self.value)

    @property
    def missed(self) -> bool:
        return not self.low <= self.value <= self.high

    @property
    def target(self) -> str:
        low, high = (f"{bound:.4g}" * math.isfinite(bound) for bound in (self.low, self.high))
        return f"{low} to {high}" if low and high else f"≥ {low}" if low else high and f"≤ {high}"


def row_of(case: Case, version: Version) -> Row | None:
    """None unless all of its jobs have finished."""
    files = [version.outcomes(job.name) for job in case.jobs]
    if not all(job.has_data for job in case.jobs) or not all(map(Path.exists, files)):
        return None
    outcomes = [outcome for file in files for outcome in json.loads(file.read_text())]
    if errors := [each["error"] for each in outcomes if "error" in each]:
        value, error, note = math.nan, 0.0, f"{len(errors)} failed: {errors[0]}"
    else:
        value, error = case.statistic(outcomes), _standard_error(case, outcomes)
        note = _note(case.note, outcomes)
    target, seconds = case.target, round(sum(each["seconds"] for each in outcomes), 1)
    bounds = target.low, target.high, target.ideal
    return Row(case.name, value, error, *bounds, len(outcomes), seconds, note)


def _standard_error(case: Case, outcomes: Sequence[Outcome]) -> float:
    if len(outcomes) == 1 or case.jobs[0].data:
        return 0.0
    picks = np.random.default_rng(0).integers(len(outcomes), size=(RESAMPLES, len(outcomes)))
    values = [case.statistic([outcomes[n] for n in pick]) for pick in picks]
    return float(np.std(values)) if np.isfinite(values).all() else 0.0


def _note(form: str, outcomes: Sequence[Outcome]) -> str:
    notes = Counter(form.format(**each) for each in outcomes)
    if len(outcomes) == 1 or not form:
        return next(iter(notes))
    return "; ".join(note + f" ({count}×)" * (count > 1) for note, count in notes.most_common())


def write_table(path: Path, rows: Iterable[Row]) -> None:
    with atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Row._fields)
        for row in rows:
            writer.writerow(f"{cell:.6g}" if isinstance(cell, float) else cell for cell in row)


def read_table(path: Path) -> dict[str, Row]:
    kinds = Row.__annotations__
    with path.open(newline="", encoding="utf-8") as file:
        rows = [Row(*(kinds[n](line[n]) for n in Row._fields)) for line in csv.DictReader(file)]
    return {row.case: row for row in rows}


def markdown(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    cells = ([" ".join(c.replace("|", r"\|").split()) for c in line] for line in [header, *lines])
    first, *rest = (f"| {' | '.join(line)} |" for line in cells)
    return "\n".join([first, "|---" * len(header) + "|", *rest])


def measured(row: Row) -> str:
    error = f" ± {row.standard_error:.2g}" if row.standard_error else ""
    return "failed" if row.failed else f"{row.value:.4g}{error}"
