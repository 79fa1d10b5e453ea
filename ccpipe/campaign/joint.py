"""From a campaign's runs to one model across their conditions, and each run's place in it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ccpipe.arrays import Array
from ccpipe.campaign.members import Member, conditions_of, no_training_run
from ccpipe.campaign.refit import Measured, Segment, measured, pulled, refit
from ccpipe.campaign.shared_law import SharedLaw, shared_law
from ccpipe.campaign.trends import FEWEST_TO_DISAGREE, Regression
from ccpipe.errors import InputError
from ccpipe.estimation.misfit import GOOD
from ccpipe.model.conditioned import covariance_at
from ccpipe.model.curve import Extent, Range
from ccpipe.model.model import Model
from ccpipe.model.numbers import fitted_numbers, with_covariance, with_numbers
from ccpipe.model.trend import Condition, Trend
from ccpipe.progress import Progress, part_of
from ccpipe.selection.result import describing
from ccpipe.selection.rivals import RivalSet
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.starting import SEARCHED

MAX_SEARCH_RUNS = 12
"""The segments on which the law is searched for. They are spread over the conditions."""
LONGEST, LINEARISATIONS = 4 * SEARCHED, 5
ANOTHER_LAW = 2.0
"""How many times more than most segments do the law may miss one that is of this rig."""


@dataclass(frozen=True, eq=False)
class Placed:
    """A segment, with the shared law's numbers in it."""

    member: Member
    segment: Segment
    measured: Measured
    disagreement: str = ""


@dataclass(frozen=True, eq=False)
class Joint:
    model: Model
    """It has conditions, if any varies."""
    conditions: tuple[Condition, ...]
    trends: dict[str, Trend]
    """By the name of each of the law's numbers."""
    placed: list[Placed]

    @property
    def names(self) -> list[str]:
        return list(self.trends)


def fit_jointly(members: Sequence[Member], settings: FitSettings, progress: Progress) -> Joint:
    pairs = [(member, segment) for member in members for segment in member.segments(settings)]
    if not (training := [pair for pair in pairs if not pair[0].validation]):
        raise no_training_run(members)
    conditions = conditions_of([segment for _, segment in training])
    heard = _spread(training, conditions)
    segments, own = [segment for _, segment in heard], [m.model for m, _ in heard if m.model]
    law = shared_law(segments, own, settings, part_of(progress, 0, 0.4))
    model, template = _as_model(law), law.fits[0].estimate.structure
    names = list(fitted_numbers(model))
    describe, placed = describing(template, model, names), []
    for n, (member, segment) in enumerate(pairs):
        progress("Fitting that law to each run", 0.4 + 0.4 * n / len(pairs))
        placed.append(
            Placed(member, segment, measured(refit(template, segment, LONGEST), describe))
        )

    progress("Finding the trends", 0.8)
    points, found = (
        _points([segment for _, segment in pairs], conditions),
        [p.measured for p in placed],
    )
    misfits, used = np.array([each.misfit for each in found]), [not m.validation for m, _ in pairs]
    unlike = misfits > max(GOOD, ANOTHER_LAW * np.quantile(misfits[used], 0.75))
    unlike &= sum(used) >= FEWEST_TO_DISAGREE
    for remaining in reversed(range(LINEARISATIONS)):
        regression = Regression(conditions, points, found)
        solution, outliers, misses = regression.robust(used & ~unlike)
        far = np.flatnonzero(regression.strayed(solution) & used & ~unlike & ~outliers)
        if not (remaining and far.size):
            break
        # The likelihood of a run that shows a number poorly is normal only near the trend.
        for n, (toward, spreads) in zip(
            far.tolist(), regression.priors(solution)[far], strict=True
        ):
            fit = pulled(refit(template, pairs[n][1], LONGEST), describe, toward, spreads)
            found[n] = measured(fit, describe)

    trends = dict(zip(names, regression.trends(solution), strict=True))
    for n in np.flatnonzero(unlike | outliers).tolist():
        worst, alone = int(np.argmax(np.abs(misses[n]))), placed[n].measured
        usual = float(trends[names[worst]](points[n]))
        cause = f"{names[worst]} is {alone.values[worst]:.4g}, where the others give {usual:.4g}"
        cause = f"the shared law misses it by an NRMSE of {alone.nrmse:.2g}" if unlike[n] else cause
        placed[n] = replace(placed[n], disagreement=cause)
    model = _across(conditions, model, trends, regression.covariance(solution))
    return Joint(model, conditions, trends, placed)


def _points(segments: Sequence[Segment], conditions: Sequence[Condition]) -> Array:
    for segment in segments:
        if lacking := [each.name for each in conditions if each.name not in segment.conditions]:
            raise InputError(f"{segment.records[0].name} has no {lacking[0]}, but other runs have.")
    return np.array(
        [[segment.conditions[each.name] for each in conditions] for segment in segments]
    )


def _spread(
    pairs: Sequence[tuple[Member, Segment]], conditions: Sequence[Condition]
) -> list[tuple[Member, Segment]]:
    points = _points([segment for _, segment in pairs], conditions)
    order = sorted(range(len(pairs)), key=lambda n: (*points[n], pairs[n][0].name))
    picked = np.unique(np.linspace(0, len(pairs) - 1, MAX_SEARCH_RUNS).round().astype(int))
    return [pairs[order[n]] for n in picked]


def _as_model(law: SharedLaw) -> Model:
    """With the numbers of the segment that pins them best, over the ranges of them all."""
    models = [law.space.model_of(RivalSet(fit)) for fit in law.fits]
    model = models[0]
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
    ranges = {n: Range.of(np.array([each.ranges[n] for each in models])) for n in model.ranges}
    return replace(model, extents=extents, ranges=ranges, curves=curves, memory=memory)


def _across(
    conditions: tuple[Condition, ...], model: Model, trends: dict[str, Trend], covariance: Array
) -> Model:
    middle = np.array([each.span.middle for each in conditions])
    model = with_numbers(model, {name: float(trend(middle)) for name, trend in trends.items()})
    if not conditions:
        scatter = [trend.spread(middle) for trend in trends.values()]
        return _known(model, covariance + np.diag(np.square(scatter)))
    whole = replace(model, conditions=conditions, trends=trends, covariance=covariance)
    return _known(whole, covariance_at(whole, middle))


def _known(model: Model, covariance: Array) -> Model:
    known = model.uncertainty and replace(model.uncertainty, covariance=covariance, rivals=())
    return replace(with_covariance(model, covariance), uncertainty=known)
