"""Which family a system belongs to: fit both, and simulate both on runs that neither has seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ccpipe.assessment.validation import INIT_SAMPLES, free_run
from ccpipe.model.model import Model
from ccpipe.model.terms import FAMILIES
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.regression.edges import fit_edges
from ccpipe.selection.fitting import fit_curves
from ccpipe.selection.held_out import stretches
from ccpipe.selection.settings import FitSettings

PREDICTS = 0.03
"""The largest NRMSE of a family that fits."""
INDISTINCT = 0.002
RIVAL_WITHIN = 5.0
"""The worse family fits too if its NRMSE is under INDISTINCT, or within this factor of the best."""


@dataclass(frozen=True)
class FamilyChoice:
    models: Mapping[str, Model]
    nrmse: Mapping[str, float]

    @property
    def answer(self) -> str:
        """A family's name, "both" (as with linear damping), or "neither"."""
        limit = min(PREDICTS, max(INDISTINCT, RIVAL_WITHIN * min(self.nrmse.values())))
        fitting = [family for family, nrmse in self.nrmse.items() if nrmse <= limit]
        return "neither" if not fitting else fitting[0] if len(fitting) == 1 else "both"


def choose_family(
    derived: Sequence[Record], held_out: Sequence[Record], settings: FitSettings
) -> FamilyChoice:
    """Runs are scored in short stretches, by the median, so that chaos does not decide."""
    parts = [part for record in held_out for part in stretches(record)]
    spread = np.std(np.concatenate([record.signal for record in held_out]))
    models, nrmse = {}, {}
    for family in FAMILIES:
        model, _ = fit_curves(derived, derived, settings.model_copy(update={"family": family}))
        models[family] = fit_edges(model, Samples.of(derived), settings.edges, settings.priors)
        runs = [free_run(models[family], p, min(INIT_SAMPLES, len(p) // 4)) for p in parts]
        nrmse[family] = float(np.median([run.rmse for run in runs]) / spread)
    return FamilyChoice(models, nrmse)
