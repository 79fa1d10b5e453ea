"""Score a model on a case's validation runs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ccpipe.model.model import Model
from ccpipe.simulation.force import function_force
from ccpipe.simulation.simulate import Run, simulate
from ccpipe.simulation.validate import validate
from ccpipe.studies.case import Case

_FORCE_PIECES = 32
_SPARE_STEPS = 100_000
"""Beside the steps that each sample earns. A runaway polynomial turns stiff and uses them all."""


def true_start_runs(model: Model, case: Case) -> Iterator[Run]:
    """The model under each run's exact force, from its exact start."""
    for record, force in zip(case.records, case.forces, strict=True):
        assert record.v is not None
        # Tones hold no pulse to search for, so a few pieces are enough to start from.
        knots = np.linspace(record.t[0], record.t[-1], _FORCE_PIECES + 1)
        drive, start = function_force(force, knots), (record.signal[0], record.v[0])
        yield simulate(model, record.t, drive, *start, max_steps=_SPARE_STEPS)


def score(model: Model, case: Case, init_samples: int) -> list[dict[str, Any]]:
    """A row a run. A measured run's start is fitted on its first `init_samples`."""
    if case.system:
        runs, skip = list(true_start_runs(model, case)), 0
    else:
        runs, skip = [validate(model, r, init_samples).run for r in case.records], init_samples
    rows = []
    for record, run in zip(case.records, runs, strict=True):
        v = np.gradient(record.signal, record.t) if record.v is None else record.v
        rmse, spread = run.rmse(record.signal, skip), float(np.std(record.signal[skip:]))
        rows.append(
            {
                "system": case.name,
                "run": record.name,
                "rmse": rmse,
                "nrmse": rmse / spread if spread else np.inf,
                "status": run.status,
                "inside": model.excursion(record.signal, v) == 0,
            }
        )
    return rows
