"""Weigh what short runs know against what long ones do.

Unmeasured forces add up along a run, and a fit to long runs alone would bend the curves to undo
them. Yet a model is there to make long runs. So the fit under coloured noise, which trusts each
run only briefly, becomes a prior, and long runs trim what it leaves open.
"""

from dataclasses import replace

from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY, regain
from ccpipe.estimation.noise import FEWEST
from ccpipe.estimation.shooting import shooting
from ccpipe.estimation.structure import Anchor
from ccpipe.selection.score import Scored


def trimmed(coloured: Scored) -> Scored:
    if not coloured.estimate.colour:
        return coloured
    estimate, objective = coloured.estimate, shooting(coloured.estimate)
    structure = replace(estimate.structure, precisions={})
    long = objective.under((), replace(estimate, structure=structure))
    least = descend(objective.under((), estimate), ROUGHLY, 3, FEWEST).cost
    # What long runs miss is worth only a few samples.
    known = estimate.linear.normal()[0][:-1, :-1] * coloured.noise.samples / estimate.cost
    anchor = Anchor(structure.coordinates, known * least / FEWEST)
    anchored = replace(long, structure=replace(structure, anchor=anchor))
    found = descend(regain(anchored, estimate), 0.01, 8, FEWEST)
    moved = estimate.structure.with_values(found.structure.values)
    return Scored(objective.attempt(moved, found.starts))
