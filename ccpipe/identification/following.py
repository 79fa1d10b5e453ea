"""How closely a finished model follows records, when only the starts of its runs are fitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.identification.refinement.descent import descend
from ccpipe.identification.refinement.horizon import chaotic, first_horizon, longer, shooting
from ccpipe.identification.refinement.parts import Parameter
from ccpipe.identification.refinement.shooting import SimulationError
from ccpipe.identification.refinement.sketch import MASS, Sketch
from ccpipe.model.family import FAMILIES
from ccpipe.model.model import Model
from ccpipe.records.record import Record


class Rung(NamedTuple):
    """Runs of one length."""

    residual: Array
    """At the samples that are not blank, over the signal's standard deviation."""
    start: Array
    bias: float
    """These two are for the first record."""
    finished: bool
    chaotic: bool

    @property
    def nrmse(self) -> float:
        return rms(self.residual) if self.finished else np.inf


@dataclass(frozen=True, eq=False, kw_only=True)
class _Finished(Sketch):
    given: Model

    def model(self, tolerance: float) -> Model:
        return self.given


def follow(model: Model, records: Sequence[Record], guides: Sequence[Record]) -> list[Rung]:
    """From runs of half a swing up to whole records."""
    sketch = _Finished(
        FAMILIES[model.family],
        model.x_range,
        model.v_range,
        Parameter(MASS, model.mass, model.mass),
        parts=(),
        values={MASS: model.mass},
        given=model,
    )
    objective = SimulationError.of(records, first_horizon(records))
    known = np.concatenate(objective.weights) > 0
    estimate = objective.begin(sketch, guides)
    rungs: list[Rung] = []
    while True:
        unstable = bool(rungs) and chaotic(estimate)
        estimate = descend(estimate, steps=8)
        finished = all(np.isfinite(run.motion).all() for run in estimate.runs[1])
        start, bias = estimate.starts[0], estimate.sketch.values.get("bias 0", 0.0)
        rungs.append(Rung(estimate.residual[known], start, bias, finished, unstable))
        if shooting(estimate).whole:
            return rungs
        estimate = longer(estimate)


def predictable(rungs: Sequence[Rung]) -> int:
    """The last rung before chaos sets in."""
    return next((n - 1 for n, rung in enumerate(rungs) if rung.chaotic), len(rungs) - 1)
