"""Charts of how a model swings: freely, and under a harmonic force."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ccpipe.analysis.backbone import backbone
from ccpipe.analysis.equilibrium import swing_about
from ccpipe.analysis.response import around_resonances, branches_of, resonant_force, response_curves
from ccpipe.analysis.table import ForcedResponse
from ccpipe.arrays import Array, as_number, to_digits
from ccpipe.errors import InputError
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.report.chart import (
    EXTRAPOLATED,
    MODEL,
    SHADES,
    Chart,
    Dash,
    Layer,
    Line,
    view_of,
)
from ccpipe.report.dimensions import FORCE, POSITION
from ccpipe.report.labels import Labels, with_unit
from ccpipe.report.text import number

RESONANCES = (0.3, 0.6, 0.95)
"""The peaks of the responses that are shown, as shares of the largest swing in the range."""
FARTHEST = 1.7
"""The widest swing that a response is followed to, in the same terms."""
ROUGH_BALANCE = 3, 32
"""The harmonics, and the samples of a cycle, that suffice to draw the peaks of one mass."""


def backbone_charts(model: Model, labels: Labels, mode: int | None = None) -> list[Chart]:
    # Dry friction's damping ratio grows without bound in the smallest swings.
    shares, several = np.linspace(0.03, 1, 98), not model.is_one_mass
    swings = backbone(model, None if several else swing_about(model)[1] * shares, mode=mode)
    if not (swings.inside & np.isfinite(swings.frequency)).any():
        raise InputError("No free swing of this model keeps within its training range.")
    of = "" if mode is None else f" of mode {mode + 1}"

    def chart(label: str, values: Array, least: float) -> Chart:
        layers = [
            *_parts(EXTRAPOLATED, MODEL, swings.amplitude, values, ~swings.inside, "dotted"),
            *_parts("model", MODEL, swings.amplitude, values, swings.inside, "solid"),
        ]
        across, view = Range(0, 1.02 * swings.amplitude[-1]), view_of(values[swings.inside], least)
        return Chart(_amplitude_label(labels), label, layers, across, view)

    return [
        chart(with_unit(f"frequency{of}", labels.frequency_unit), swings.frequency, least=0.02),
        chart(f"damping ratio{of}", swings.damping_ratio, least=0.5),
    ]


def response_charts(
    model: Model, labels: Labels, forces: Sequence[float] | None = None, sensor: int = 0
) -> list[Chart]:
    """The amplitude, then the phase."""
    several, ceiling = not model.is_one_mass, np.inf
    branches = branches_of(model, None, sensor)
    if forces is None:
        forces = sorted({to_digits(resonant_force(model, share), 3) for share in RESONANCES})
        ceiling = np.inf if several else 1.25 * swing_about(model)[1]
        balance = branches.balance if several else branches.balance.resolving(*ROUGH_BALANCE)
        branches = replace(branches, balance=balance, farthest=FARTHEST)
    span, forces = around_resonances(model), [as_number("force", f, positive=True) for f in forces]
    responses = response_curves(model, branches, forces, span, sensor)
    if not (responses := [each for each in responses if each.branch.size]):
        raise InputError("Dry friction holds the mass still. Give a larger force.")

    amplitudes: list[Layer] = []
    phases: list[Layer] = []
    for index, response in enumerate(responses):
        label = f"F = {number(response.force, 3)} {labels.unit(FORCE)}".strip()
        colour = SHADES[(index - len(responses)) % len(SHADES)]
        shown, size = response.peak <= 2 * ceiling, response.peak
        if several:  # The higher modes' peaks would be too low to see.
            size = 20 * np.log10(np.where(size > 0, size, np.nan) / response.force)
        amplitudes += branch_lines(label, colour, response, size, shown)
        phases += branch_lines(label, colour, response, np.degrees(response.phase), shown)

    frequency = with_unit("frequency", labels.frequency_unit)
    phase = Chart(frequency, "phase lag (°)", phases)
    if several:
        return [Chart(frequency, "amplitude over F (dB)", amplitudes), phase]
    top = min(max(response.peak.max() for response in responses), ceiling)
    across = _around_peaks(responses, top)
    return [
        Chart(frequency, _amplitude_label(labels), amplitudes, across, Range(0, 1.06 * top)),
        replace(phase, x_view=across),
    ]


def branch_lines(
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
    amplitude = np.concatenate([response.peak for response in responses])
    large = frequency[(amplitude >= top / 12) & (amplitude <= top)]
    low, high = Range.of(large if large.size > 1 else frequency).widened(0.1)
    return Range(max(low, frequency.min()), min(high, frequency.max()))


def _amplitude_label(labels: Labels) -> str:
    return with_unit("amplitude", labels.unit(POSITION))
