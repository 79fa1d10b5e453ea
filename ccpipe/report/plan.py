"""A suggested test, in words and in charts."""

from itertools import cycle

import numpy as np

from ccpipe.arrays import columns_of
from ccpipe.campaign.design import Plan
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.report import thinning
from ccpipe.report.chart import DATA, ERROR, INK, MODEL, Chart, Line
from ccpipe.report.dimensions import FORCE, POSITION
from ccpipe.report.labels import Labels
from ccpipe.report.text import number
from ccpipe.selection.rivals import NEARLY

POINTS = 6000


def describe_plan(plan: Plan, labels: Labels) -> list[str]:
    """A paragraph each."""
    if plan.release is None:
        what = f"Drive the rig from rest, with up to {number(np.abs(plan.force).max(), 3)}"
        what = f"{what} {labels.unit(FORCE)}".strip()
    else:
        what = f"Let go from rest at x = {number(plan.release, 3)} {labels.unit(POSITION)}".strip()
    gain = f"The bands should get {number(plan.gain, 3)} times narrower"
    if plan.gain_over_sweep:
        gain += (
            f": {1 / plan.gain_over_sweep:.2f} of what a plain sweep of the same peak force gives"
        )
    rivals = [
        f"Rival ({name}): {'should' if apart > NEARLY else 'will not'} be told from the model."
        for name, apart in plan.rivals.items()
    ]
    last = "Then identify from the earlier records and the new one together."
    return [f"{what}. Record {plan.t.size:,} samples.", f"{gain}.", *rivals, *plan.notes, last]


def plan_charts(plan: Plan, model: Model, labels: Labels) -> list[Chart]:
    """The drive, the motion, and then each curve's band."""
    time, limits = labels.channel("t"), np.insert(np.repeat(plan.limits, 2), 2, np.nan)
    names = [each.name for each in model.sensors] if model.sensors[1:] else ["expected"]
    motion = [
        *(
            Line(name, colour, *thinning.extremes(plan.t, x, POINTS), width=1)
            for name, colour, x in zip(names, cycle((MODEL, DATA, INK)), columns_of(plan.x).T)
        ),
        Line("limit", ERROR, plan.t[[0, -1, 0, 0, -1]], limits, width=1, dash="dashed"),
    ]
    drive = Line("drive", INK, *thinning.extremes(plan.t, plan.force, POINTS), width=1)
    charts = [
        Chart(time, labels.channel("force"), [drive]),
        Chart(time, labels.channel("x"), motion),
    ]
    for term in (term for term in model.terms if term.curve in plan.bands):
        now, then = plan.bands_now[term.curve], plan.bands[term.curve]
        lines = [
            Line("now", DATA, now.z, now.half_width),
            Line("after", MODEL, then.z, then.half_width),
        ]
        label = labels.curve(term).replace(term.curve, f"95% band of {term.curve}", 1)
        charts.append(
            Chart(
                labels.channel(term.argument),
                label,
                lines,
                None,
                Range(0, 1.05 * now.half_width.max()),
            )
        )
    return charts
