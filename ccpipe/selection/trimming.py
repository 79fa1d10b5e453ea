"""Weigh what short runs know against what long ones do.

Unmeasured forces add up along a run, and a fit to long runs alone would bend the curves to undo
them. Yet a model is there to make long runs. So the fit under coloured noise, which trusts each
run only briefly, becomes a prior, and long runs trim what it leaves open.
"""

from dataclasses import replace

from ccpipe.estimation.descent import descend
from ccpipe.estimation.following import fit_starts
from ccpipe.estimation.horizon import ROUGHLY, lengthen
from ccpipe.estimation.noise import FEWEST
from ccpipe.estimation.shooting import shooting
from ccpipe.estimation.structure import Anchor
from ccpipe.selection.score import Scored


def trimmed(coloured: Scored) -> Scored:
    if not coloured.estimate.colour:
        return coloured
    estimate, objective = coloured.estimate, shooting(coloured.estimate)
    white = objective.under((), estimate)
    long = lengthen(white)
    # What long runs miss is worth only a few samples.
    known = estimate.linear.normal()[0][:-1, :-1] * coloured.noise.samples / estimate.cost
    anchor = Anchor(estimate.structure.coordinates, known * descend(long, ROUGHLY, 3).cost / FEWEST)
    anchored = replace(long, structure=replace(long.structure, anchor=anchor, precisions={}))
    found = descend(anchored, 0.01, 8, FEWEST)
    moved = estimate.structure.with_values(found.structure.values)
    # Its errors allow for the trim, which serves prediction and may not serve the truth.
    shift = moved.coordinates - estimate.structure.coordinates
    return Scored(fit_starts(objective.attempt(moved, estimate.starts)), shift / 2)
