"""One law of one mass for sweeps and records in time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ccpipe.analysis.equilibrium import equilibrium
from ccpipe.errors import InputError
from ccpipe.estimation.correction import instruments_of
from ccpipe.estimation.instruments.phasor import Readout, SensorGain
from ccpipe.estimation.joint_error import JointError
from ccpipe.estimation.parts import CENTRE
from ccpipe.estimation.shooting import simulated
from ccpipe.estimation.steady_error import steady_of
from ccpipe.estimation.structure import Selectable, Structure
from ccpipe.model.model import Model
from ccpipe.model.rigs import MASS
from ccpipe.preparation.excerpt import excerpt
from ccpipe.preparation.samples import Samples
from ccpipe.progress import Progress, part_of
from ccpipe.records.record import Record
from ccpipe.records.sweep import Sweep
from ccpipe.selection.findings import Findings
from ccpipe.selection.fitting import fit_curves, is_coupled
from ccpipe.selection.growth import carried_over, followed_by
from ccpipe.selection.memory import has_memory
from ccpipe.selection.method_settings import LawSettings, SplineSettings
from ccpipe.selection.outcomes import outcomes
from ccpipe.selection.restart import structure_like
from ccpipe.selection.result import as_model
from ccpipe.selection.score import Scored, polish, ranked, settle
from ccpipe.selection.search import search
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.starting import FITTED, SEARCHED
from ccpipe.selection.sweeps.instruments import proposals_of
from ccpipe.selection.sweeps.layout import steady_error
from ccpipe.selection.sweeps.one_mass import OneMass, in_library, with_instruments_of
from ccpipe.selection.sweeps.search import LEAST_MEMORY, reweighted


def fit_together(
    sweep: Sweep,
    records: Sequence[Record],
    derived: Sequence[Record],
    settings: FitSettings,
    progress: Progress,
) -> tuple[Model, Findings]:
    """Each kind is fitted alone first, which finds its instruments and its noise, and a start."""
    _check(records, settings)
    plain = {"coordinates": 1, "method": LawSettings(terms=settings.own_terms)}
    settings = settings.model_copy(update=plain | {"family": settings.options()[0].family})
    timed, findings = fit_curves(records, derived, settings, part_of(progress, 0, 0.4))
    records, single = findings.corrected or records, OneMass(steady_error(sweep), settings)
    progress("Fitting the sweep", 0.4)
    swept, rest = single.law.estimate, equilibrium(timed) or 0.0
    samples = Samples.joined([Samples.of(derived), single.samples(swept, rest)])
    library = single.library_for(samples, records=records)
    library = replace(library, problem=replace(library.problem, derived=derived))
    gains = [SensorGain.on_sweep(sweep)] * (settings.instruments != "ideal" and not sweep.base)
    parts = single.search_of(library)
    parts = replace(parts, instruments=[*parts.instruments, *gains])

    progress("Fitting both", 0.6)
    of_sweep = in_library(swept.structure, library).with_values({CENTRE: rest})
    structures = [of_sweep] if not swept.structure.memory else []
    if own := structure_like(timed, library):
        structures += _at_the_mass_of(
            of_sweep, with_instruments_of(swept.structure, own), timed, gains
        )
    pieces, motions = excerpt(records, derived, SEARCHED)
    alone = settle(followed_by(own or of_sweep, pieces, motions))
    weighed = reweighted(Scored(parts.excerpt.attempt(swept.structure)))
    joint = _joint(alone, weighed)
    along = [replace(each, biases=alone.estimate.structure.biases) for each in structures]
    starts = (joint.begin(each, simulated(alone.estimate)) for each in along)
    best = ranked([settle(each) for each in starts])[0]
    best = search(best, lambda _: [*library.proposals, *proposals_of(parts.instruments)])
    if parts.memory != "none" and not best.is_white and best.could_lose(LEAST_MEMORY):
        best = search(best, parts.every_part, has_memory, 0)
    rival_set = parts.rival_set(best)
    wishes = outcomes(rival_set.best, parts.every_part, settings)

    progress("Fitting every point", 0.9)
    structure = rival_set.best.estimate.structure
    whole = settle(carried_over(alone.estimate, *excerpt(records, derived, FITTED)))
    joint = _joint(whole, parts.finished(weighed))
    best = polish(joint.begin(structure, simulated(whole.estimate)))
    structure = best.estimate.structure
    found = [
        e
        for e in instruments_of(best.estimate, best.noise.covariance)
        if e.kind != "bias" or len(e.parameters) > 1
    ]
    return as_model(replace(rival_set, best=best), library), replace(
        findings,
        score=best.score,
        instruments=[*findings.instruments, *found],
        rivals=rival_set.near,
        convergence=best.estimate.convergence,
        wishes=wishes,
        starts=(),
        biases=(),
        linear_nrmse=None,
        candidates=[],
        held_out=[],
        untried=settings.untried,
        readout=partial(Readout.of, parts=structure.instruments, values=structure.values),
    )


def _check(records: Sequence[Record], settings: FitSettings) -> None:
    is_more = is_coupled(records, settings) or any(r.inputs or r.imposed for r in records)
    if is_more or isinstance(settings.method, SplineSettings):
        raise InputError(
            "Sweeps and records in time are fitted together as one mass with named laws, from one "
            "sensor and a force or a base. Otherwise fit one kind, and validate on the other."
        )


def _joint(timed: Scored, swept: Scored) -> JointError:
    """Each counts by the variance that it has alone, and a discrepancy as few samples."""
    first, second = (fit.samples / fit.estimate.cost for fit in (timed, swept))
    return JointError.of_both(
        timed.estimate, steady_of(swept.estimate), float(np.sqrt(second / first))
    )


def _at_the_mass_of(
    swept: Structure, timed: Structure, model: Model, gains: Sequence[SensorGain]
) -> list[Structure]:
    """A decay's law takes the sweep's mass. A driven record's keeps its own, and gets a gain."""
    ratio = swept.values[MASS] / timed.values[MASS]
    if model.mass_error:
        return [
            timed,
            *(timed.with_part(g).with_values({g.names[0]: -np.log(ratio)}) for g in gains),
        ]
    parts: list[Selectable] = [*timed.shapes, *timed.memory]
    weights = [MASS, *(part.names[0] for part in parts if part.names)]
    return [timed.with_values({name: ratio * timed.values[name] for name in weights})]
