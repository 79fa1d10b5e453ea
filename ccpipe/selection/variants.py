"""Changes that a linearisation cannot judge, so that each has to be fitted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ccpipe.estimation.curve_slopes import MATCHED
from ccpipe.estimation.instruments.analogue import group_delay
from ccpipe.estimation.instruments.filters import Filter, LowPass
from ccpipe.estimation.instruments.nonlinearity import ACTUATOR_BENDS, ActuatorCurve, SensorCurve
from ccpipe.estimation.instruments.part import InstrumentPart, mean_step
from ccpipe.estimation.instruments.timing import DELAY, ActuatorLag, Delay
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, shooting
from ccpipe.estimation.spline_basis import SplineBasis
from ccpipe.estimation.structure import Structure
from ccpipe.records.record import BASES
from ccpipe.selection.instruments import with_flat_tops_clipped
from ccpipe.selection.proposals import features, of_curve_law

SHARP = 5.0
"""How many times more than elsewhere a spline bends where it may stand in for a kink."""


def variants(estimate: Estimate) -> Iterator[Structure]:
    structure = estimate.structure
    yield from _other_orders(structure)
    yield from _other_lags(structure)
    yield from _other_bends(structure)
    yield from _with_kinks(structure)
    if estimate.objective.simulates:
        yield from _other_filling(structure, shooting(estimate))
        yield from _with_clipping(structure, shooting(estimate))


def usual_values(estimate: Estimate) -> Iterator[Structure]:
    """Each parameter that has a usual value, freed from it or held at it."""
    structure = estimate.structure
    for parameter in structure.parameters:
        if parameter.usual is not None:
            usual = structure.with_values({parameter.name: parameter.usual})
            yield replace(usual, freed=structure.freed ^ {parameter.name})


def _other_orders(structure: Structure) -> Iterator[Structure]:
    for part in structure.instruments:
        for order in part.orders if isinstance(part, Filter) else ():
            if isinstance(part, Filter) and order != part.order:
                turn = structure.values[part.names[0]]
                yield _with(structure.without([part]), replace(part, order=order), turn)


def _other_bends(structure: Structure) -> Iterator[Structure]:
    """A power follows a saturation or a dead zone roughly, and hides where it sets in."""
    own = [part for part in structure.instruments if isinstance(part, ActuatorCurve)]
    for bend in (each for each in ACTUATOR_BENDS if each.levels and own):
        if [part.bend for part in own] != [bend]:
            other = replace(own[0], bend=bend)
            guess = dict(zip(other.names, (0.8, float(np.median(bend.levels))), strict=True))
            yield structure.without(own).with_part(other).with_values(guess)


def _with_kinks(structure: Structure) -> Iterator[Structure]:
    """Where a spline bends most. It follows a kink nearly, and only the freedom saved shows one."""
    for term in structure.terms if structure.is_one_mass else ():
        parts, span = structure.parts_of(term), structure.span(term)
        bases, taken = [p for p in parts if isinstance(p, SplineBasis)], {p.name for p in parts}
        free = (law for law in features(term) if law.name.startswith("kink_"))
        # A curve that is known to be odd or even has one basis, and no single kink.
        if len(bases) == 2 and (
            law := next((each for each in free if each.name not in taken), None)
        ):
            z = span.grid(MATCHED)
            bends = np.abs(np.diff(sum(basis.value(z, structure.values) for basis in bases), 2))
            kink = next(of_curve_law(law, term, span, 0.0, False, False)).shape
            place = kink.parameters[1].clipped(float(z[1 + np.argmax(bends)]))
            if bends.max() > SHARP * np.median(bends):
                yield structure.with_part(kink).with_values(
                    dict(zip(kink.names, (0.0, place), strict=True))
                )


def _other_lags(structure: Structure) -> Iterator[Structure]:
    """A delay, an actuator's lag and a low-pass filter are the same to first order."""
    if len(structure.setups) != 1 or not (setup := structure.setups[0]).drive or setup.has_lags:
        return
    kinds = [Delay(setup), ActuatorLag(setup), LowPass(setup), LowPass(setup, order=2)]
    taken = {part.name for part in structure.instruments}
    for part in structure.instruments:
        if isinstance(part, Delay | ActuatorLag | LowPass) and not part.permanent:
            lag = structure.values[part.names[0]]
            for other in kinds if lag > 0 else ():
                if other.name not in taken:
                    yield _with(structure.without([part]), other, lag)
            if isinstance(part, Delay) and ActuatorLag.kind not in taken and lag > 0:
                yield _with(_with(structure, ActuatorLag(setup), lag / 2), part, lag / 2)
            if isinstance(part, Delay) and LowPass.kind not in taken:
                share = group_delay(2) / (6 * setup.frequency)
                yield _with(_with(structure, LowPass(setup, order=2), share), part, lag - share)


def _with_clipping(structure: Structure, objective: SimulationError) -> Iterator[Structure]:
    """At every flat top at once. A sensor's curve may have stood in for them."""
    straight = structure.without([p for p in structure.instruments if isinstance(p, SensorCurve)])
    if (clipped := with_flat_tops_clipped(straight, objective.records)) is not straight:
        yield clipped


def _other_filling(structure: Structure, objective: SimulationError) -> Iterator[Structure]:
    """A force that is held from each sample to the next is, on average, half a step late."""
    drives = (pair for record in objective.records for pair in record.drives.items())
    if objective.imposed or not any(np.ptp(each) for name, each in drives if name not in BASES):
        return
    other = replace(structure, held_force=not structure.held_force)
    present = [part for part in structure.instruments if part.names == (DELAY,)]
    yield other.without([part for part in present if not part.permanent])
    if structure.setups and (present or structure.held_force):
        half = mean_step(objective.records[0].t) / 2 * (1 if structure.held_force else -1)
        delay = structure.values[DELAY] if present else 0.0
        yield _with(other, present[0] if present else Delay(structure.setups[0]), delay + half)


def _with(structure: Structure, part: InstrumentPart, value: float) -> Structure:
    structure = structure if part in structure.instruments else structure.with_part(part)
    usual = {
        p.name: structure.values.get(p.name, p.usual) for p in part.inner if p.usual is not None
    }
    return structure.with_values(usual | {part.names[0]: part.parameters[0].clipped(value)})
