"""From a campaign's runs to one model across their conditions, and each run's place in it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ccpipe.arrays import Array
from ccpipe.campaign.members import Member, conditions_of
from ccpipe.campaign.refit import Measured, Stint, measured, refit
from ccpipe.campaign.shared_law import SharedLaw, shared_law
from ccpipe.campaign.trends import FEWEST_TO_DISAGREE, Regression
from ccpipe.errors import InputError
from ccpipe.estimation.misfit import GOOD
from ccpipe.model.conditioned import Condition, ConditionedModel
from ccpipe.model.curve import Extent, Range
from ccpipe.model.model import Model
from ccpipe.model.numbers import fitted_numbers, with_covariance, with_numbers
from ccpipe.progress import Progress, part_of
from ccpipe.selection.result import as_model
from ccpipe.selection.rivals import Doubt
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.starting import SEARCHED

SPOKESMEN = 12
"""The stints on which the law is searched for. They are spread over the conditions."""
ANOTHER_LAW = 2.0
"""How many times more than most stints do the law may miss one that is of this rig."""


@dataclass(frozen=True, eq=False)
class Placed:
    """A stint, with the shared law's numbers in it."""

    member: Member
    stint: Stint
    measured: Measured
    disagreement: str = ""


@dataclass(frozen=True, eq=False)
class Joint:
    model: Model
    """A ConditionedModel, if any condition varies."""
    names: list[str]
    placed: list[Placed]


def fit_jointly(members: Sequence[Member], settings: FitSettings, progress: Progress) -> Joint:
    pairs = [(member, stint) for member in members for stint in member.stints(settings)]
    if not (training := [pair for pair in pairs if not pair[0].validation]):
        causes = "".join(f" {each.name}: {each.error}" for each in members[:3] if each.error)
        raise InputError(f"No run is left to train on.{causes}")
    conditions = conditions_of([stint for _, stint in training])
    heard = _spread(training, conditions)
    stints, own = [stint for _, stint in heard], [m.model for m, _ in heard if m.model]
    law = shared_law(stints, own, settings, part_of(progress, 0, 0.4))
    model, placed = _as_model(law), []
    names = list(fitted_numbers(model))
    spokesmen = _points(stints, conditions, scaled=True)
    for n, (member, stint) in enumerate(pairs):
        progress("Fitting that law to each run", 0.4 + 0.5 * n / len(pairs))
        away = np.abs(spokesmen - _points([stint], conditions, scaled=True)).sum(axis=1)
        template = law.fits[int(np.argmin(away))].estimate.structure
        fit = refit(template, stint, 4 * SEARCHED)
        placed.append(Placed(member, stint, measured(fit, template, model, names)))
    progress("Finding the trends", 0.9)
    return _with_trends(model, names, conditions, placed)


def _points(
    stints: Sequence[Stint], conditions: Sequence[Condition], scaled: bool = False
) -> Array:
    for stint in stints:
        if lacking := [each.name for each in conditions if each.name not in stint.conditions]:
            raise InputError(f"{stint.records[0].name} has no {lacking[0]}, but other runs have.")
    points = np.array([[stint.conditions[each.name] for each in conditions] for stint in stints])
    return points / [each.span.width if scaled else 1.0 for each in conditions]


def _spread(
    pairs: Sequence[tuple[Member, Stint]], conditions: Sequence[Condition]
) -> list[tuple[Member, Stint]]:
    points = _points([stint for _, stint in pairs], conditions)
    order = sorted(range(len(pairs)), key=lambda n: (*points[n], pairs[n][0].name))
    picked = np.unique(np.linspace(0, len(pairs) - 1, SPOKESMEN).round().astype(int))
    return [pairs[order[n]] for n in picked]


def _as_model(law: SharedLaw) -> Model:
    """With the numbers of the stint that it fits best, over the ranges of them all."""
    models = [as_model(Doubt(fit), law.library) for fit in law.fits]
    model = models[
        int(np.argmin([fit.estimate.cost / fit.estimate.residual.size for fit in law.fits]))
    ]
    extents = {
        link: Extent(*map(Range.of, np.swapaxes([each.extents[link] for each in models], 0, 1)))
        for link in model.extents
    }
    curves = {}
    for name, curve in model.curves.items():
        assert curve.law
        established = tuple(term for term in curve.law.terms if (name, term) in law.established)
        curves[name] = replace(curve, fitted=replace(curve.law, established=established))
    parts = law.fits[0].estimate.structure.memory
    memory = tuple(
        replace(each, established=(part.curve, part.name) in law.established)
        for each, part in zip(model.memory, parts, strict=True)
    )
    return replace(model, extents=extents, curves=curves, memory=memory)


def _with_trends(
    model: Model, names: list[str], conditions: tuple[Condition, ...], placed: list[Placed]
) -> Joint:
    values, covariances, misfits, _ = map(np.array, zip(*(p.measured for p in placed), strict=True))
    points = _points([each.stint for each in placed], conditions)
    training = np.array([not each.member.validation for each in placed])
    unlike = misfits > max(GOOD, ANOTHER_LAW * np.quantile(misfits[training], 0.75))
    unlike &= training.sum() >= FEWEST_TO_DISAGREE
    regression = Regression(conditions, points, values, covariances)
    solution, strangers, misses = regression.robust(training & ~unlike)
    trends = dict(zip(names, regression.trends(solution), strict=True))

    def disagreement(n: int) -> str:
        if unlike[n]:
            return f"the shared law misses it by an NRMSE of {placed[n].measured.nrmse:.2g}"
        worst = int(np.argmax(np.abs(misses[n])))
        value, expected = values[n, worst], float(trends[names[worst]](points[n]))
        return f"{names[worst]} is {value:.4g}, where the others give {expected:.4g}" * int(
            strangers[n]
        )

    placed = [replace(each, disagreement=disagreement(n)) for n, each in enumerate(placed)]
    middle = np.array([each.span.middle for each in conditions])
    model = with_numbers(model, {name: float(trend(middle)) for name, trend in trends.items()})
    covariance = regression.covariance(solution)
    if not conditions:
        scatter = [trend.spread(middle) for trend in trends.values()]
        return Joint(_known(model, names, covariance + np.diag(np.square(scatter))), names, placed)
    plain = {each.name: getattr(model, each.name) for each in fields(Model)}
    whole = ConditionedModel(**plain, conditions=conditions, trends=trends, covariance=covariance)
    return Joint(_known(whole, names, whole.covariance_at(middle)), names, placed)


def _known(model: Model, names: list[str], covariance: Array) -> Model:
    known = model.uncertainty and replace(model.uncertainty, covariance=covariance, rivals=())
    return replace(with_covariance(model, names, covariance), uncertainty=known)
