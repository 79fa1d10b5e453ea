"""Charts of a model: its curves, and what is read off them."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ccpipe.analysis.backbone import backbone
from ccpipe.analysis.equilibrium import swing_about
from ccpipe.analysis.response import forced_response, resonant_force
from ccpipe.analysis.table import ForcedResponse
from ccpipe.arrays import Array, to_digits
from ccpipe.errors import InputError
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.model.terms import BASE, Term
from ccpipe.preparation.samples import Samples
from ccpipe.report.chart import (
    DATA,
    MODEL,
    SHADES,
    Chart,
    Coverage,
    Dash,
    Layer,
    Line,
    Ribbon,
    view_of,
)
from ccpipe.report.dimensions import FORCE, POSITION
from ccpipe.report.labels import Labels, with_unit
from ccpipe.report.text import number

CURVE_POINTS = 800
BEYOND = 0.08
"""How far past the training range a curve is shown, as a share of it."""
BINS = 48
RESONANCES = (0.3, 0.6, 0.95)
"""The peaks of the responses that are shown, as shares of the largest swing in the range."""
EXTRAPOLATED = "beyond the data"


def curve_charts(model: Model, labels: Labels, samples: Samples | None = None) -> list[Chart]:
    return [_curve_chart(model, term, labels, samples) for term in model.terms]


def backbone_charts(model: Model, labels: Labels) -> list[Chart]:
    _, reach = swing_about(model)
    # Dry friction's damping ratio grows without bound in the smallest swings.
    swings = backbone(model, reach * np.linspace(0.03, 1, 98))
    if not swings.inside.any():
        raise InputError("No free swing of this model keeps within its training range.")

    def chart(label: str, values: Array, least: float) -> Chart:
        layers = [
            *_parts(EXTRAPOLATED, MODEL, swings.amplitude, values, ~swings.inside, "dotted"),
            *_parts("model", MODEL, swings.amplitude, values, swings.inside, "solid"),
        ]
        view = view_of(values[swings.inside], least)
        return Chart(_amplitude_label(labels), label, layers, Range(0, 1.02 * reach), view)

    return [
        chart(with_unit("frequency", labels.frequency_unit), swings.frequency, least=0.02),
        chart("damping ratio", swings.damping_ratio, least=0.5),
    ]


def response_charts(
    model: Model, labels: Labels, forces: Sequence[float] | None = None
) -> list[Chart]:
    """The amplitude, then the phase."""
    _, reach = swing_about(model)
    ceiling = np.inf
    if forces is None:
        rounded = {to_digits(resonant_force(model, share), 3) for share in RESONANCES}
        forces, ceiling = sorted(rounded), 1.25 * reach
    responses = [each for force in forces if (each := forced_response(model, force)).branch.size]
    if not responses:
        raise InputError("Dry friction holds the mass still. Give a larger force.")

    amplitudes: list[Layer] = []
    phases: list[Layer] = []
    for index, response in enumerate(responses):
        label = f"F = {number(response.force, 3)} {labels.unit(FORCE)}".strip()
        colour = SHADES[(index - len(responses)) % len(SHADES)]
        shown = response.amplitude <= 2 * ceiling
        amplitudes += _branches(label, colour, response, response.amplitude, shown)
        phases += _branches(label, colour, response, np.degrees(response.phase), shown)

    top = min(max(response.amplitude.max() for response in responses), ceiling)
    across, frequency = _around_peaks(responses, top), with_unit("frequency", labels.frequency_unit)
    return [
        Chart(frequency, _amplitude_label(labels), amplitudes, across, Range(0, 1.06 * top)),
        Chart(frequency, "phase lag (°)", phases, across),
    ]


def _curve_chart(model: Model, term: Term, labels: Labels, samples: Samples | None) -> Chart:
    curve, training = model.curve(term), model.training_range(term)
    shown = training.widened(BEYOND)
    z, wider = training.grid(CURVE_POINTS), np.union1d(shown.grid(CURVE_POINTS // 4), training)
    values = curve(z)
    outside = np.where((wider <= training.low) | (wider >= training.high), curve(wider), np.nan)
    layers: list[Layer] = [
        Line("model", MODEL, z, values),
        Line(EXTRAPOLATED, MODEL, wider, outside, dash="dotted"),
    ]
    view = view_of(values)
    if curve.band:
        # An unbounded band still has to be drawn, and a wide one must not hide the curve's shape.
        half = np.minimum(curve.band(z), 100 * view.width)
        known = np.isfinite(half)
        layers.append(Ribbon("95% band", MODEL, z[known], *(values + [[-1], [1]] * half)[:, known]))
        view = view_of((values + [[-1], [1]] * np.fmin(half * known, view.width / 2)).ravel())
    if samples:
        layers.append(_coverage(term, samples, training))
        view = Range(view.low - 0.15 * view.width, view.high)
    argument = labels.across(term.argument, model.drive == "base" and term.link == BASE)
    return Chart(argument, labels.curve(term), layers, shown, view)


def _coverage(term: Term, samples: Samples, span: Range) -> Coverage:
    """A curve's error falls as the root of the evidence for it, so that is what is shown."""
    z, weights = samples.argument(term), samples.factor(term) ** 2
    evidence, edges = np.histogram(z, BINS, span, weights=np.nan_to_num(weights))
    return Coverage("data coverage", DATA, edges, np.sqrt(evidence / (evidence.max() or 1)))


def _branches(
    label: str, colour: str, response: ForcedResponse, values: Array, shown: NDArray[np.bool_]
) -> Iterator[Line]:
    stable, inside = response.stable, response.inside
    kinds: list[tuple[str, NDArray[np.bool_], Dash]] = [
        (label, inside & stable, "solid"),
        ("unstable", inside & ~stable, "dashed"),
        (EXTRAPOLATED, ~inside, "dotted"),
    ]
    gaps = np.flatnonzero(np.diff(response.branch)) + 1
    x, y = (np.insert(each, gaps, np.nan) for each in (response.frequency, values))
    for name, kept, dash in kinds:
        yield from _parts(name, colour, x, y, np.insert(kept & shown, gaps, False), dash)


def _parts(
    label: str, colour: str, x: Array, y: Array, kept: NDArray[np.bool_], dash: Dash
) -> Iterator[Line]:
    """The kept parts of a line, each one point longer so that it meets the part that follows."""
    if np.isfinite(y[kept]).any():
        joined = kept | np.append(False, kept[:-1])
        yield Line(label, colour, x, np.where(joined, y, np.nan), dash=dash)


def _around_peaks(responses: Sequence[ForcedResponse], top: float) -> Range:
    """A lightly damped peak would be a spike in a view of every frequency."""
    frequency = np.concatenate([response.frequency for response in responses])
    amplitude = np.concatenate([response.amplitude for response in responses])
    large = frequency[(amplitude >= top / 12) & (amplitude <= top)]
    low, high = Range.of(large if large.size > 1 else frequency).widened(0.1)
    return Range(max(low, frequency.min()), min(high, frequency.max()))


def _amplitude_label(labels: Labels) -> str:
    return with_unit("amplitude", labels.unit(POSITION))
