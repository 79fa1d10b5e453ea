"""Fit the winner of the contest to all the samples, and gather what was learnt."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ccpipe.errors import InputError
from ccpipe.estimation.correction import corrected, instruments_of
from ccpipe.estimation.misfit import BLEMISH
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import shooting
from ccpipe.estimation.structure import Finished
from ccpipe.model.model import Model
from ccpipe.progress import Progress, part_of
from ccpipe.records.record import Record
from ccpipe.regression import methods
from ccpipe.regression.settings import NetworkSettings, PolySettings, SindySettings
from ccpipe.selection.contender import Contender, run_of
from ccpipe.selection.contest import Contest
from ccpipe.selection.conversion import linear_nrmse
from ccpipe.selection.coupled.choice import ModalSearch
from ccpipe.selection.findings import Findings
from ccpipe.selection.finishing import extend, finish
from ccpipe.selection.held_out import MIN_STRETCH, held_out_nrmse, held_out_times
from ccpipe.selection.instruments import given_quantisation
from ccpipe.selection.library import Library
from ccpipe.selection.options import Candidate, pose
from ccpipe.selection.result import as_model
from ccpipe.selection.rivals import RivalSet
from ccpipe.selection.score import Scored
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.starting import check_sign
from ccpipe.selection.trimming import last_fit


def select(
    records: Sequence[Record], derived: Sequence[Record], settings: FitSettings, progress: Progress
) -> tuple[Model, Findings]:
    first, *others = settings.options()
    if others and max(map(len, records)) < 3 * MIN_STRETCH:
        raise InputError(
            f"Too few samples to choose by simulation, which needs {3 * MIN_STRETCH} in a "
            "record. Record for longer, or give both --family and --method."
        )
    check_sign(pose(records, derived, first))
    contest = Contest(records, derived, settings)
    modal_search = ModalSearch(records, settings, part_of(progress, 0.9, 1))
    opening = settings.seeks_modes and contest.open(part_of(progress, 0, 0.1))
    if opening and (modal := modal_search.outclassing(opening.fit)):
        return modal
    field = contest.run(part_of(progress, 0.1, 0.75))
    model, findings, fit = _finished(field[0], records, derived, part_of(progress, 0.75, 0.9))
    if settings.seeks_modes and (modal := modal_search.beating(fit)):
        return modal
    if not others:
        return model, findings

    models = [model, *map(_model, field[1:])]
    runs = list(map(_run, field))
    chosen, *beaten = (
        Candidate.of(each.family, each.method, held_out_nrmse(run), each.beyond)
        for each, run in zip(models, runs, strict=True)
    )
    beaten += [
        Candidate.of(each.family, each.method.method, np.inf, ()) for each, _ in contest.failed
    ]
    laws = (each for each in models if each.method == "law")
    return model, replace(
        findings,
        candidates=[chosen, *sorted(beaten, key=lambda each: each.nrmse)],
        held_out=[held_out_times(record, shooting(runs[0]).records) for record in records],
        formula=None if model.method == "law" else next(laws, None),
    )


def _finished(
    winner: Contender, records: Sequence[Record], derived: Sequence[Record], progress: Progress
) -> tuple[Model, Findings, Scored]:
    if not (library := winner.library):
        method = winner.option.method
        assert isinstance(method, PolySettings | SindySettings | NetworkSettings)
        model = methods.fit(pose(records, derived, winner.option), method, progress)
        return model, Findings(), winner.fit
    progress("Trying rivals", 0.0)
    # More samples would only lend weight to blemishes, unless they show more than the excerpt did.
    rival_set = _concluded(winner.fit, library) if winner.fit.is_close_enough else None
    progress("Fitting the whole record", 0.5)
    if not (rival_set and rival_set.best.misfit < BLEMISH):
        rival_set = _concluded(extend(library, winner.fit), library)
    convergence = rival_set.best.estimate.convergence
    rival_set = replace(rival_set, best=last_fit(rival_set.best, library))
    ideal = corrected(rival_set.best.estimate, records, derived)
    instruments = instruments_of(rival_set.best.estimate, rival_set.best.noise.covariance)
    instruments += given_quantisation(library.instruments, [records[0].measured])
    findings = Findings(
        instruments=instruments,
        rivals=rival_set.near,
        corrected=ideal if ideal != list(records) else (),
        convergence=convergence,
        linear_nrmse=linear_nrmse(library, winner.estimate),
    )
    return as_model(rival_set, library), findings, rival_set.best


def _concluded(searched: Scored, library: Library) -> RivalSet:
    rival_set = RivalSet.about(searched, library)
    return replace(rival_set, best=finish(library, rival_set.best))


def _model(contender: Contender) -> Model:
    if contender.library:
        return as_model(RivalSet(contender.fit), contender.library)
    structure = contender.estimate.structure
    assert isinstance(structure, Finished) and structure.model
    return structure.model


def _run(contender: Contender) -> Estimate:
    if contender.balances and contender.library:
        return run_of(_model(contender), contender.library.problem)
    return contender.estimate
