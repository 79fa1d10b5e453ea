"""What a campaign's trends cannot be trusted to say, given how its conditions were varied."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy  # Its `stats` is slow to import, and is loaded only for a campaign.

from ccpipe.campaign.joint import Joint, Placed
from ccpipe.campaign.trends import LINEAR
from ccpipe.preparation.warning import FitWarning

COLLINEAR = 0.9
"""The share of a condition's variance that the others explain: a variance inflation of 10."""
UNSTEADY = 0.25
"""A condition's standard deviation within one segment, over its range across all of them."""
SIGNIFICANT = 5.0
"""In standard errors."""


def confounded_conditions(joint: Joint, counted: Sequence[Placed]) -> Iterator[FitWarning]:
    """By ranks, since a trend may take any monotonic form."""
    names = [each.name for each in joint.conditions]
    if len(names) < 2:
        return
    ranks = scipy.stats.rankdata(
        [[each.segment.conditions[name] for name in names] for each in counted], axis=0
    )
    ranks -= ranks.mean(axis=0)
    confounded = []
    for n, name in enumerate(names):
        own, others = ranks[:, n], np.delete(ranks, n, axis=1)
        left = own - others @ np.linalg.lstsq(others, own)[0]
        if left @ left <= (1 - COLLINEAR) * (own @ own):
            confounded.append(name)
    if confounded:
        yield FitWarning(
            "confounded_conditions",
            f"These conditions move in step, so their effects cannot be told apart: "
            f"{', '.join(confounded)}. A trend over one may belong to another. Add runs that "
            "change one alone, or leave out any that does not act on the rig.",
        )


def switching_conditions(counted: Sequence[Placed]) -> Iterator[FitWarning]:
    means = [each.segment.conditions for each in counted]
    for name in means[0]:
        changes = [(own, p.member.name) for p in counted if (own := p.member.changes.get(name))]
        if not changes:
            continue
        change, run = max(changes, key=lambda pair: pair[0].deviation)
        if change.deviation > UNSTEADY * np.ptp([each[name] for each in means]):
            yield FitWarning(
                "switching_condition",
                f"In {run}, {name} moves between {change.low:.4g} and {change.high:.4g} within a "
                "few swings. A condition is averaged over such a stretch, so its trends and its "
                "tested range are of those averages. A signal this fast is an input: give "
                "it with --input and say in --equation how it acts, or hold it still in each run.",
            )


def unexplained_differences(joint: Joint, counted: Sequence[Placed]) -> list[str]:
    """Each number whose runs lie about its trend much further than their own errors allow."""
    points = np.array([[p.segment.conditions[c.name] for p in counted] for c in joint.conditions])
    found = []
    for n, (name, trend) in enumerate(joint.trends.items()):
        values, errors = np.transpose(
            [(p.measured.values[n], p.measured.errors[n]) for p in counted]
        )
        expected = trend(points.reshape(-1, len(counted)))
        misses = values - expected
        clear = np.abs(misses) > SIGNIFICANT * errors
        if trend.relative and np.any(clear & (np.abs(misses) > LINEAR / 2 * np.abs(expected))):
            worst = int(np.argmax(np.abs(misses) * clear))
            run, own, usual = counted[worst].member.name, values[worst], expected[worst]
            found.append(f"{name} is {own:.4g} in {run}, where the model has {usual:.4g}")
    return found
