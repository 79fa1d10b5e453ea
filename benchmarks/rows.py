"""A figure of accuracy beside its target."""

import os
from collections.abc import Callable, Iterator
from functools import partial, wraps
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

import ccpipe

score = partial(ccpipe.validate, instruments="ideal")
"""A test record is scored as it stands."""


class Row(NamedTuple):
    case: str
    measured: str
    target: str
    met: bool | None


def in_parallel(function: Callable[..., Any], calls: list[tuple[Any, ...]]) -> list[Any]:
    return Parallel(os.cpu_count())(delayed(function)(*call) for call in calls)


def at_most(case: str, values: Any, limits: Any) -> Row:
    measured, target = (" / ".join(f"{n:.3g}" for n in np.ravel(each)) for each in (values, limits))
    return Row(case, measured, target, bool(np.all(np.less_equal(values, limits))))


def on_measurements(part: Callable[[Path], Iterator[Row]]) -> Callable[[], Iterator[Row]]:
    """Hand a part the folder of real measurements, or skip it if there is none."""

    @wraps(part)
    def rows() -> Iterator[Row]:
        if folder := os.environ.get("CCPIPE_DATA"):
            yield from part(Path(folder))
        else:
            yield Row("Real measurements", "skipped: CCPIPE_DATA is not set", "", None)

    return rows


def share_between(case: str, values: Any, low: float, high: float) -> Row:
    share = float(np.mean(values))
    return Row(case, f"{share:.1%}", f"{low:.1%} to {high:.1%}", low <= share <= high)
