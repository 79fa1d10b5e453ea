"""A first fit of the user's own equations, whose numbers may be of any size.

Each term is guessed to be about as large as its rate. An observer then pulls the measured states
toward their sensors, so that a run follows the record however wrong the numbers are.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ccpipe.arrays import Array, columns_of
from ccpipe.errors import DomainError, InputError
from ccpipe.estimation.coupled.objective import SensorError, coupled
from ccpipe.estimation.coupled.structure import Coupled, Pickup
from ccpipe.estimation.coupled.take import SEEN, Take
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import Parameter
from ccpipe.model.curve import Range
from ccpipe.model.dynamics import BASE_ACCELERATION, FORCES, Dynamics, Rate
from ccpipe.model.expansion import Operand, Summand
from ccpipe.model.formula import Formula
from ccpipe.model.terms import Link, Term
from ccpipe.records.sensors import sensors_of
from ccpipe.records.spectrum import bridged
from ccpipe.regression.balance import balanced, check_distinct
from ccpipe.selection.coupled.parts import extents_of, guessed_motion, span_of, with_laws

STARTS, SCATTER, FLIPPED = 10, 1.2, 0.2
"""How many guesses are tried; the spread of their logarithms; and the share of changed signs."""
PULLS = (1.0, 0.25)
"""The observer's rates, over the frequency of the strongest swing."""
POLYNOMIAL = ("offset", "spring", "square", "cubic", "viscous", "cubic_damping")


def first_structure(dynamics: Dynamics, takes: Sequence[Take], period: float) -> Coupled:
    """With a guess of each number, and each curve a cubic that is still zero."""
    sensors, frequency = sensors_of(takes[0].record), 2 * np.pi / period
    check_sensors(dynamics, takes)
    check_inputs(dynamics, takes)
    readings = np.concatenate([take.readings for take in takes])
    signals = [take.signals(dynamics) for take in takes]
    ranges = {
        name: span_of(np.concatenate([each[name] for each in signals])) for name in dynamics.inputs
    }
    for (name, order), sensor, values in zip(
        dynamics.orders.items(), sensors, readings.T, strict=False
    ):
        reach = span_of(values).width / 2 / frequency ** "xva".index(sensor.motion)
        ranges[name] = span_of(values) if sensor.motion == "x" else Range(-reach, reach)
        ranges |= {f"{name}'": Range(-reach * frequency, reach * frequency)} if order > 1 else {}
    numbers, ranges = balanced(dynamics, ranges, frequency)
    terms = terms_of(dynamics)
    check_distinct(dynamics, numbers, ranges)
    structure = Coupled(
        terms=terms,
        extents=extents_of(dynamics, terms, guessed_motion(ranges)),
        parts=(),
        values=numbers,
        layout="equations",
        dynamics=dynamics,
        numbers=tuple(_parameter(dynamics, name, value) for name, value in numbers.items()),
        motions=tuple(sensor.motion for sensor in sensors),
        pickups=tuple(
            Pickup(n, name, 1.0) for n, name in enumerate([*dynamics.orders][: len(sensors)])
        ),
        ranges=ranges,
        time_scale=1 / frequency,
        drive="base" if any(take.base for take in takes) else "force",
    )
    return with_laws(structure, dict.fromkeys(dynamics.curves, dict.fromkeys(POLYNOMIAL, 0.0)))


def terms_of(dynamics: Dynamics) -> tuple[Term, ...]:
    """A curve of rates alone is offered the laws of damping, and any other those of springs."""
    return tuple(
        Term(name, "v" if all(v.endswith("'") for v, _ in signals[0]) else "x", link=Link(n))
        for n, (name, signals) in enumerate(dynamics.curves.items())
    )


def check_sensors(dynamics: Dynamics, takes: Sequence[Take]) -> None:
    if (count := len(sensors_of(takes[0].record))) > len(dynamics.orders):
        raise InputError(
            f"The record has {count} sensors, but there are equations for only "
            f"{', '.join(dynamics.orders)}. The sensors read the first variables, one each."
        )


def check_inputs(dynamics: Dynamics, takes: Sequence[Take]) -> None:
    if BASE_ACCELERATION in dynamics.inputs and not any(take.base for take in takes):
        raise InputError(
            f"The equations take {BASE_ACCELERATION}, but the record has no base. Give --base or "
            "--base-acceleration, or leave that term out."
        )
    given = max(0 if t.record.force is None else columns_of(t.record.force).shape[1] for t in takes)
    # The first force is an input of any equations, and is 0 in a free decay.
    if missing := [name for name in FORCES[max(given, 1) :] if name in dynamics.inputs]:
        raise InputError(
            f"The equations take {missing[-1]}, but the record has {given} force(s). Repeat "
            "--force for each, or leave that term out."
        )


def _parameter(dynamics: Dynamics, name: str, guess: float) -> Parameter:
    if any(name in rate.divisor.parameters for rate in dynamics.rates.values()) and guess > 0:
        return Parameter(name, 1e-9 * guess, 1e9 * guess, 1.0, logarithmic=True)
    inner = (o.formula for summand in dynamics.summands for o in summand.operands if o.formula)
    return Parameter(
        name, stride=abs(guess) if any(name in f.parameters for f in inner) else np.inf
    )


def begun(structure: Coupled, takes: Sequence[Take], horizon: int) -> Estimate:
    """On short free runs, from the best of several starts."""
    rates = [n for n, motion in enumerate(structure.motions) if motion != "x"]
    watched = SensorError.of(takes, 8 * horizon)
    structure, trials = watched.with_biases(structure, rates), []
    starts = _starts(structure, watched)
    for guess in _guesses(structure):
        with suppress(DomainError, np.linalg.LinAlgError):
            trials.append(descend(watched.attempt(_pulled(guess, PULLS[0]), starts), ROUGHLY, 6))
    if not trials:
        raise InputError(
            "The equations have no value at any guess of their numbers. Give one, as a ~ 0.5."
        )
    best = min((descend(each, ROUGHLY, 20) for each in sorted(trials, key=_cost)[:3]), key=_cost)
    for pull in PULLS[1:]:
        freer = _pulled(replace(coupled(best), dynamics=structure.dynamics), pull)
        best = descend(watched.attempt(freer, best.starts), ROUGHLY, 15)
    short = watched.with_horizon(best, horizon)
    return short.objective.attempt(
        replace(coupled(best), dynamics=structure.dynamics), short.starts
    )


def _cost(estimate: Estimate) -> float:
    return estimate.cost


def _guesses(structure: Coupled) -> Iterator[Coupled]:
    yield structure
    rng = np.random.default_rng(0)
    unsure = [each for each in structure.numbers if each.name not in structure.dynamics.guesses]
    for _ in range(STARTS - 1 if unsure else 0):
        factors = np.exp(SCATTER * rng.normal(size=len(unsure)))
        factors[(rng.random(len(unsure)) < FLIPPED) & [not p.logarithmic for p in unsure]] *= -1
        values = structure.values
        yield structure.with_values(
            {p.name: k * values[p.name] for p, k in zip(unsure, factors, strict=True)}
        )


def _starts(structure: Coupled, objective: SensorError) -> Array:
    """A state that is measured starts at its reading, and any other in the middle of its range."""
    states = structure.dynamics.states
    starts = np.tile(
        [structure.ranges[state].middle for state in states], (objective.segments.size - 1, 1)
    )
    for pickup in structure.pickups:
        if (line := structure.line(pickup)) < len(states):
            pairs = zip(objective.takes, objective.cuts, strict=True)
            starts[:, line] = np.hstack(
                [bridged(t.readings[:, pickup.sensor])[c[:-1]] for t, c in pairs]
            )
    return starts


def _pulled(structure: Coupled, share: float) -> Coupled:
    dynamics, rate = structure.dynamics, float(share * structure.frequency)
    rates, inputs = dict(dynamics.rates), list(dynamics.inputs)
    for pickup in structure.pickups:
        if (line := structure.line(pickup)) < len(dynamics.states):
            state, seen = dynamics.states[line], f"{SEEN}{pickup.sensor}"
            # A position's error is critically damped.
            gains = (
                {state: 2 * rate, f"{state}'": rate**2} if f"{state}'" in rates else {state: rate}
            )
            rates |= {
                name: _toward(rates[name], gain, {seen: 1, state: -1})
                for name, gain in gains.items()
            }
            inputs.append(seen)
    return replace(structure, dynamics=replace(dynamics, rates=rates, inputs=tuple(inputs)))


def _toward(rate: Rate, gain: float, error: Mapping[str, int]) -> Rate:
    summands, divisor = rate
    pulls = (
        Summand(
            Formula(f"{sign * gain!r} * ({divisor.text})", "x", divisor.parameters),
            (Operand(((name, 1.0),)),),
            name,
        )
        for name, sign in error.items()
    )
    return Rate((*summands, *pulls), divisor)
