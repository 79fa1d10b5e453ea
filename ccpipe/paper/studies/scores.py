"""Score a model on a case's validation runs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ccpipe.analysis.swings import SLACK
from ccpipe.assessment.validation import free_run
from ccpipe.model.model import Model
from ccpipe.paper.studies.case import Case
from ccpipe.records.agreement import in_units
from ccpipe.simulation.inputs import function_force
from ccpipe.simulation.run import Run
from ccpipe.simulation.simulate import simulate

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
        runs = list(true_start_runs(model, case))
        errors = [run.rmse(record.signal) for run, record in zip(runs, case.records, strict=True)]
        spreads = [float(np.nanstd(record.signal[init_samples:])) for record in case.records]
        shares = [
            e / spread if spread else np.inf for e, spread in zip(errors, spreads, strict=True)
        ]
    else:
        records = [in_units(record, model.units) for record in case.records]
        validations = [free_run(model, record, init_samples) for record in records]
        runs, errors = [each.run for each in validations], [each.rmse for each in validations]
        shares = [each.nrmse for each in validations]
    rows = []
    for record, run, rmse, nrmse in zip(case.records, runs, errors, shares, strict=True):
        # A measured run's true motion is unknown, so the model's own stands in, give or take.
        true = [record.channels[name] for name in "xv"] if case.system else None
        excursion = model.excursion(true[0], true[1]) if true else run.excursion
        rows.append(
            {
                "system": case.name,
                "run": record.name,
                "rmse": rmse,
                "nrmse": nrmse,
                "status": run.status,
                "inside": excursion <= (0 if true else SLACK),
            }
        )
    return rows
