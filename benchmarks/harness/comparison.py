"""Two tables, row by row: which cases got better or worse by more than their scatter."""

import math
import statistics
from collections import Counter
from collections.abc import Mapping
from typing import Literal

from benchmarks.harness.table import Row, markdown, measured

Change = Literal["better", "worse", "same"]
TOLERANCE = 0.05
"""A row of one trial has no standard error, yet rounding alone moves a fit by a few percent."""


def change(before: Row, after: Row) -> Change:
    """The distance from the ideal must move by two standard errors, and by more than rounding."""
    old, new = (math.inf if r.failed else abs(r.value - after.ideal) for r in (before, after))
    if math.isinf(old) or math.isinf(new):
        return "same" if old == new else "better" if new < old else "worse"
    allowed = [
        abs(bound - after.ideal) for bound in (after.low, after.high) if math.isfinite(bound)
    ]
    scatter = max(2 * before.standard_error, 2 * after.standard_error)
    if abs(new - old) <= max(scatter, TOLERANCE * max([old, *allowed])):
        return "same"
    return "better" if new < old else "worse"


def compare(before: Mapping[str, Row], after: Mapping[str, Row]) -> tuple[str, bool]:
    """The comparison as text, and whether any row is worse."""
    pairs = [(before[name], row) for name, row in after.items() if name in before]
    changes = [change(*pair) for pair in pairs]
    lines = [
        [new.case, measured(old), measured(new), new.target, _marked(moved), _times(old, new)]
        for (old, new), moved in zip(pairs, changes, strict=True)
    ]
    counts = Counter(changes)
    summary = [f"{counts['better']} better, {counts['worse']} worse, {counts['same']} the same."]
    if ratios := [new.seconds / old.seconds for old, new in pairs if old.seconds]:
        summary.append(f"Processor time: {statistics.median(ratios):.2f}× in the median row.")
    for side, own, other in (("first", before, after), ("second", after, before)):
        if alone := len(own.keys() - other.keys()):
            summary.append(f"{alone} rows are in the {side} table alone.")
    table = markdown(["Case", "Before", "After", "Target", "Change", "Seconds"], lines)
    return f"{table}\n\n{' '.join(summary)}", "worse" in changes


def _marked(moved: Change) -> str:
    return {"better": "better", "worse": "WORSE", "same": ""}[moved]


def _times(before: Row, after: Row) -> str:
    return f"{before.seconds:.0f} → {after.seconds:.0f}"
