"""The steady response to a harmonic force, with every branch of a jump.

All the steady swings at each frequency are found, and frequencies are added wherever neighbours
differ. A resonance turns the phase by half a turn, so no peak can slip between two of them.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from ccpipe.analysis.backbone import backbone
from ccpipe.analysis.branches import Branches
from ccpipe.analysis.equilibrium import swing_about
from ccpipe.analysis.harmonic import Balance, Cycles
from ccpipe.analysis.linear import Linearisation
from ccpipe.analysis.steady import Indices, Swings
from ccpipe.analysis.swings import SLACK
from ccpipe.analysis.table import ForcedResponse
from ccpipe.arrays import Array, Complex, as_number
from ccpipe.errors import InputError
from ccpipe.model.curve import Range
from ccpipe.model.model import Model

LEAST_LOSS = 0.002
"""The damping force that an undamped model is taken to have, over its spring force."""
MOST_HARMONICS = 15
SAMPLES, FINELY = 48, 256
"""Of a cycle: by default, and for a user who chooses the harmonics."""
FIRST_FREQUENCIES, ROUNDS, SPLIT, MOST_GAPS = 33, 9, 4, 40
CLOSE, CLOSE_AT_THE_PEAK = 0.15, 0.02
"""How much the response may change from a point to the next, as a share of its size."""
FAINT = 1e-2
"""Of the peak. A response that is smaller counts as this large."""
NEUTRAL = 1 + 1e-6
"""The largest multiplier of a stable swing."""


def forced_response(
    model: Model,
    force: float | None = None,
    frequencies: tuple[float, float] | None = None,
    *,
    sensor: int = 0,
    harmonics: int | None = None,
) -> ForcedResponse:
    """The response to a force of this amplitude, between two frequencies.

    By default the resonance nearly fills the training range, and the frequencies surround it.
    The result is empty if dry friction holds the mass still. Of several sensors, `sensor` picks
    the one whose position is given, from 0. By default, 5 `harmonics` are balanced for one
    coordinate, 3 for two, and 1 for more.
    """
    force = None if force is None else as_number("force", force, positive=True)
    span = None if frequencies is None else _checked(frequencies)
    branches = branches_of(model, None, sensor, harmonics)
    force, span = force or resonant_force(model, 0.8), span or around_resonances(model)
    return response_curves(model, branches, [force], span, sensor)[0]


def response_curves(
    model: Model, branches: Branches, forces: Sequence[float], span: Range, sensor: int = 0
) -> list[ForcedResponse]:
    """They are traced side by side, since a batch of swings costs little more than one does."""
    first = np.geomspace(max(span.low, 1e-3 * span.high), span.high, FIRST_FREQUENCIES)
    traces = [_Trace(force, first) for force in forces]
    for _ in range(ROUNDS):
        if not (unfinished := [each for each in traces if each.wanted.size]):
            break
        counts = [each.wanted.size for each in unfinished]
        points, swings = branches.at(
            np.concatenate([each.wanted for each in unfinished]),
            np.repeat([each.force for each in unfinished], counts),
        )
        for trace, (low, high) in zip(unfinished, pairwise(np.cumsum([0, *counts])), strict=True):
            own = (low <= points) & (points < high)
            trace.add(points[own] - low, swings[own])
    return [_as_response(model, each, sensor) for each in traces]


class _Trace:
    """The swings that have been found under one force, and the frequencies that it still wants."""

    def __init__(self, force: float, wanted: Array) -> None:
        self.force, self.wanted = force, wanted
        self._parts: list[Cycles] = []
        self._rows: dict[float, list[int]] = {}
        self._measures: Complex = np.empty((0, 2), dtype=complex)
        self._links: dict[tuple[float, float], list[tuple[int, int]]] = {}

    def add(self, points: Indices, swings: Swings) -> None:
        """`points` has the number of each swing's frequency, among those that were wanted."""
        rows, known = self._rows, self._links
        for n, frequency in enumerate(self.wanted.tolist()):
            rows[frequency] = (len(self._measures) + np.flatnonzero(points == n)).tolist()
        self._parts.append(swings.cycles)
        new = np.column_stack([swings.response, _peak(swings.cycles)])
        self._measures = measures = np.vstack([self._measures, new])
        self._links = {
            ends: known.get(ends) or list(_links(rows[ends[0]], rows[ends[1]], measures[:, 0]))
            for ends in pairwise(sorted(rows))
        }
        places = {link: ends for ends, own in self._links.items() for link in own}
        gaps = [*dict.fromkeys(places[link] for link in _coarse([*places], measures))]
        lows, highs = np.reshape(gaps[:MOST_GAPS], (-1, 2)).T
        self.wanted = np.geomspace(lows, highs, SPLIT + 1)[1:-1].ravel()

    def curves(self) -> tuple[Cycles, list[Indices]]:
        """The cycles, and the order in which each unbroken curve passes through them."""
        parts = ((each.series, each.frequency, each.drive) for each in self._parts)
        cycles = Cycles(self._parts[0].balance, *map(np.concatenate, zip(*parts, strict=True)))
        links = [link for own in self._links.values() for link in own]
        return cycles, _paths(links, cycles.frequency)


def _as_response(model: Model, trace: _Trace, sensor: int) -> ForcedResponse:
    cycles, paths = trace.curves()
    cycles = cycles[np.concatenate([np.empty(0, dtype=int), *paths])]
    inside = np.ones(cycles.frequency.size, dtype=bool)
    for state in model.dynamics.states:
        (low, high), samples = model.ranges[state].widened(SLACK), cycles.signals[state]
        inside &= ((low <= samples) & (samples <= high)).all(axis=1)
    multiplier = np.abs(cycles.multipliers()).max(axis=1) if paths else np.empty(0)
    return ForcedResponse(
        trace.force,
        cycles.frequency,
        cycles.seen[:, 1],
        np.unwrap(np.mod(np.angle(cycles.drive) + np.pi / 2, 2 * np.pi) - np.pi / 2),
        cycles.seen[:, 0] + model.sensors[sensor].zero,
        stable=multiplier < NEUTRAL,
        inside=inside,
        branch=np.repeat(np.arange(len(paths)), [len(each) for each in paths]),
        peak=_peak(cycles),
        multiplier=multiplier,
    )


@lru_cache(maxsize=2)
def branches_of(
    model: Model, drive: str | None = None, sensor: int = 0, harmonics: int | None = None
) -> Branches:
    if not 0 <= sensor < len(model.sensors):
        raise InputError(
            f"sensor is {sensor}, but the model has {len(model.sensors)}, counted from 0."
        )
    count = usual_harmonics(len(model.dynamics.orders)) if harmonics is None else harmonics
    if count not in range(1, MOST_HARMONICS + 1):
        raise InputError(f"harmonics is a whole number from 1 to {MOST_HARMONICS}, not {count!r}.")
    if model.is_one_mass:
        rest, reach = swing_about(model)
        balance = Balance.of(model, drive, rest=[rest])
    else:
        linear, balance = _driven(model), Balance.of(model, drive, sensor)
        reach = float(np.abs(balance.shape) @ linear.reaches[linear.positions])
    return Branches(balance.resolving(int(count), SAMPLES if harmonics is None else FINELY), reach)


def usual_harmonics(variables: int) -> int:
    """The work grows as the cube of their product."""
    return {1: 5, 2: 3}.get(variables, 1)


def resonant_force(model: Model, share: float) -> float:
    """About the force whose highest resonance has this share of the training range's reach."""
    if not model.is_one_mass:
        linear = _driven(model)
        slopes = linear.slopes(share)
        # A trace of damping keeps an undamped resonance finite.
        rates = ((1e-4 + 1j) * abs(pole) for pole in np.linalg.eigvals(slopes) if pole)
        peaks = (np.linalg.solve(s * np.eye(len(slopes)) - slopes, linear.load) for s in rates)
        return share / max(float(np.abs(each / linear.reaches).max()) for each in peaks)
    free = backbone(model)
    if not (closed := np.isfinite(free.frequency)).any():
        raise InputError("The model has no free swing in its training range. Give the force.")
    wanted = share * free.amplitude[free.inside if free.inside.any() else closed].max()
    n = np.flatnonzero(closed)[np.argmin(np.abs(free.amplitude[closed] - wanted))]
    spring = model.mass * free.frequency[n] ** 2 * free.amplitude[n]
    return float(spring * max(2 * abs(free.damping_ratio[n]), LEAST_LOSS))


def _driven(model: Model) -> Linearisation:
    if not ((linear := Linearisation(model)).can_be_driven and linear.load.any()):
        raise InputError("No force acts in this model's equations, so it has no forced response.")
    return linear


def around_resonances(model: Model) -> Range:
    if model.is_one_mass:
        free = backbone(model).frequency
        low, high = Range.of(free[free > 0] if (free > 0).any() else np.array(1 / model.time_scale))
        return Range(low / 5, 2 * high)
    linear = _driven(model)
    poles = np.abs(np.linalg.eigvals(linear.slopes()))
    rates = np.array([each.mode.frequency for each in linear.ringings] or poles)
    return Range(rates.min() / 2, 1.6 * rates.max())


def _checked(frequencies: tuple[float, float]) -> Range:
    if np.shape(frequencies) != (2,) or not 0 <= frequencies[0] < frequencies[1] < np.inf:
        raise InputError("frequencies must be the lowest and the highest, as in (0.5, 20).")
    return Range(*frequencies)


def _peak(cycles: Cycles) -> Array:
    return np.ptp(cycles.seen @ cycles.balance.fourier.waves, axis=1) / 2


def _links(left: list[int], right: list[int], response: Complex) -> Iterator[tuple[int, int]]:
    """Between the swings at two frequencies. Two that are left over meet in a fold.

    One that is left alone is linked to itself: there the curve ends.
    """
    if len(left) == len(right):
        yield from zip(left, right, strict=True)
        return
    rows, columns = linear_sum_assignment(np.abs(np.log(response[left, None] / response[right])))
    pairs = [(left[i], right[j]) for i, j in zip(rows, columns, strict=True)]
    rest = sorted({*left, *right} - {each for pair in pairs for each in pair})
    yield from pairs
    yield from zip(rest[::2], [*rest[1::2], *rest[-1:]], strict=False)


def _coarse(links: list[tuple[int, int]], measures: Complex) -> list[tuple[int, int]]:
    """Those that are too long, or at which a curve ends for no plain reason. Small swings first."""
    pairs = np.array(links, dtype=int).reshape(-1, 2)
    sizes = np.abs(measures[pairs, 0]).max(axis=1)
    top = sizes.max(initial=0.0)
    changes = np.abs(np.diff(measures[pairs], axis=1)).max(axis=(1, 2)) / (sizes + FAINT * top)
    coarse = changes > np.where(sizes == top, CLOSE_AT_THE_PEAK, CLOSE)
    coarse |= (pairs[:, 0] == pairs[:, 1]) & (sizes > CLOSE * top) & (sizes < top / 2)
    return [links[n] for n in np.argsort(sizes) if coarse[n]]


def _paths(links: list[tuple[int, int]], frequency: Array) -> list[Indices]:
    """Each unbroken curve from its end of lower frequency. An isola has no end."""
    neighbours: dict[int, list[int]] = {}
    for a, b in (link for link in links if link[0] != link[1]):
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    paths, seen = [], set[int]()
    for first in sorted(neighbours, key=lambda n: (len(neighbours[n]), frequency[n])):
        path, ahead = [], [first]
        while fresh := [each for each in ahead if each not in seen]:
            path.append(fresh[0])
            seen.add(fresh[0])
            ahead = neighbours[fresh[0]]
        paths += [np.array(path)] * (len(path) > 1)
    return sorted(paths, key=lambda path: frequency[path[0]])
