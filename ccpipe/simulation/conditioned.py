"""Run a model while its conditions change, as a chain of short runs over which they hold still."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_signal
from ccpipe.errors import InputError
from ccpipe.model.conditioned import bare_at, in_order, warn_outside
from ccpipe.model.model import Model
from ccpipe.simulation.inputs import Loading
from ccpipe.simulation.run import Run
from ccpipe.simulation.running import run_under

MOST_LINKS = 200


def conditions_along(model: Model, t: Array, given: Mapping[str, ArrayLike]) -> Array:
    """A row for each condition, from a number or from samples at t."""
    rows = []
    for name, values in in_order(model, given):
        if (own := as_signal(name, np.atleast_1d(values))).size not in (1, t.size):
            raise InputError(
                f"{name} has {own.size} values for {t.size} times. Give one, or one each."
            )
        rows.append(np.broadcast_to(own, t.size))
    warn_outside(model, rows)
    return np.array(rows)


def run_through(
    model: Model,
    t: Array,
    conditions: Array,
    loading: Loading,
    start: Array,
    tolerance: float,
    max_steps: int = 1_000_000,
) -> Run:
    links = MOST_LINKS if np.ptp(conditions, axis=1).any() else 1
    runs: list[Run] = []
    for first, last in pairwise(np.unique(np.linspace(0, t.size - 1, links + 1).astype(int))):
        own = slice(first, last + 1)
        here = bare_at(model, conditions[:, own].mean(axis=1))
        runs.append(run := run_under(here, t[own], loading, start, tolerance, max_steps))
        if run.status != "ok":
            break
        start = run.states[-1, loading.imposed_states(model.dynamics) :]

    def joined(name: str) -> Array:
        parts = [getattr(run, name)[bool(n) :] for n, run in enumerate(runs)]
        lacking = np.full((t.size - sum(map(len, parts)), *parts[0].shape[1:]), np.nan)
        return np.concatenate([*parts, lacking])

    signals: dict[str, Any] = {
        name: joined(name) for name in ("x", "v", "a", "force", "z", "states")
    }
    return replace(runs[-1], t=t, excursion=max(run.excursion for run in runs), **signals)
