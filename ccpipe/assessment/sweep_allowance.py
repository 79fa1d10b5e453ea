"""The instruments of a new sweep, found with the model as it is."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from ccpipe.analysis.equilibrium import equilibrium
from ccpipe.assessment.allowance import EXPLAINED
from ccpipe.assessment.sweep_validation import SweepValidation, replay
from ccpipe.estimation.correction import instruments_of
from ccpipe.estimation.finished import Finished
from ccpipe.estimation.instruments.phasor import DriveGain, PhaseOffset, Readout, SweepInstrument
from ccpipe.estimation.parts import CENTRE
from ccpipe.estimation.structure import Structure
from ccpipe.model.model import Model
from ccpipe.model.prior_odds import IMPERFECTION
from ccpipe.records.sweep import Sweep
from ccpipe.selection.instrument_settings import InstrumentChoice
from ccpipe.selection.score import Scored
from ccpipe.selection.search import search
from ccpipe.selection.sweeps.choice import FEWEST_POINTS
from ccpipe.selection.sweeps.instruments import offered, proposals_of, with_guesses, with_known
from ccpipe.selection.sweeps.layout import steady_error
from ccpipe.selection.sweeps.resonance import first_guesses
from ccpipe.selection.sweeps.search import SweepSearch


class _Frozen(Finished):
    """Only its instruments are fitted."""

    @property
    def held(self) -> list[str]:
        return [each.name for each in self.parameters if each.low == each.high]


def validate_on_sweep(model: Model, sweep: Sweep, choice: InstrumentChoice) -> SweepValidation:
    """A model from free decays is per unit mass, so the drive's gain is an instrument too."""
    plain = replay(model, sweep, Readout.of(sweep, (), {}))
    known = sweep[np.isfinite(sweep.amplitude) & sweep.is_within(*model.band or (0, np.inf))]
    if (
        choice == "ideal"
        or len(known) < FEWEST_POINTS
        or (choice == "auto" and plain.nrmse < IMPERFECTION / 2)
    ):
        return plain
    lacks_mass = bool(model.uncertainty and not model.uncertainty.driven) or model.drive == "base"
    parts = offered(known, choice, [DriveGain] * (lacks_mass and not sweep.base))
    frozen: Structure = _Frozen(
        **{each.name: getattr(Finished.of(model), each.name) for each in fields(Finished)}
    )
    rest = (equilibrium(model) or 0.0) if model.is_one_mass else 0.0
    frozen = with_known(replace(frozen, known={**frozen.known, CENTRE: rest}), known, choice)
    mass = model.mass if model.coordinates else 1.0
    guesses: list[dict[type[SweepInstrument], Sequence[float]]] = [
        {PhaseOffset: [np.angle(each.residue)], DriveGain: [np.log(mass * abs(each.residue))]}
        for each in first_guesses(known)
    ]
    space = SweepSearch(steady_error(known), (), parts)
    ideal = Scored(space.excerpt.attempt(frozen))
    best = space.likeliest([frozen, *(with_guesses(frozen, parts, each) for each in guesses)])
    best = search(best, lambda _: proposals_of(parts), detours=0)
    explains = best.estimate.cost < EXPLAINED**2 * ideal.estimate.cost
    if not (best.estimate.structure.instruments and (explains or choice != "auto")):
        return plain
    best = space.finished(best)
    structure, found = best.estimate.structure, instruments_of(best.estimate, best.noise.covariance)
    return replay(model, sweep, Readout.of(sweep, structure.instruments, structure.values), found)
