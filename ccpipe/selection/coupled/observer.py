"""A first fit of the user's own equations, whose numbers may be of any size.

If every variable is measured, regression on the equations gives the numbers. Otherwise several
guesses are tried. An observer pulls the measured states toward their sensors, so that a run
follows the record however wrong the numbers are.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import DomainError, InputError
from ccpipe.estimation.descent import descend
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.horizon import ROUGHLY
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, shots_of
from ccpipe.estimation.structure import Structure
from ccpipe.model.dynamics import Dynamics, Feedback
from ccpipe.model.equation import Equation, scattered
from ccpipe.model.expression import (
    Tree,
    called,
    operands,
    subtrees,
    text_of,
    variables_in,
)
from ccpipe.records.record import MOTIONS
from ccpipe.records.spectrum import bridged
from ccpipe.selection.coupled.ranges import POINTS, bare_equation
from ccpipe.selection.coupled.regression import regressed
from ccpipe.selection.coupled.starting import with_mean_offsets

FEWEST_GUESSES, MOST_GUESSES, BUDGET = 10, 60, 30_000
"""The guesses together run over about BUDGET readings."""
SCATTER, FLIPPED = 1.2, 0.2
"""The spread of the guesses' logarithms, and the share of their signs that is changed."""
PULLS = (1.0, 0.25)
"""The observer's rates, over the frequency of the strongest swing."""
WATCHED = 8
"""How many times longer a segment can be with the observer."""


def begun(
    structure: Structure, experiments: Sequence[Experiment], horizon: int, afresh: bool = True
) -> Estimate:
    """On short free runs. If it is to start `afresh`, from the best of several guesses."""
    measured = _measured_states(structure, experiments[0])
    objective = SimulationError.over(
        [_with_seen(e, measured) for e in experiments], WATCHED * horizon
    )
    structure, trials = with_mean_offsets(structure, objective, zeros=False), []
    starts = _starts(structure, objective, measured)
    for guess in _guesses(structure, experiments) if afresh else [structure]:
        with suppress(DomainError, np.linalg.LinAlgError):
            first = objective.attempt(_pulled(guess, measured, PULLS[0]), starts)
            trials.append(descend(first, ROUGHLY, 6))
    likeliest = sorted(trials, key=_cost)[: max(len(trials) // 4, 3)]
    if not (trials := [each for e in likeliest if _ran(each := descend(e, ROUGHLY, 20))]):
        raise _failure(structure)
    best = min(trials, key=_cost)
    for pull in PULLS[1:] if measured else ():
        best = descend(
            objective.attempt(_pulled(best.structure, measured, pull), best.starts), ROUGHLY, 15
        )
    starts = objective.with_horizon(best, horizon).starts
    free = replace(best.structure, dynamics=structure.dynamics)
    return SimulationError.over(experiments, horizon).attempt(free, starts)


def _cost(estimate: Estimate) -> float:
    return estimate.cost


def _ran(estimate: Estimate) -> bool:
    """Whether its runs reach most of the readings."""
    reached = np.concatenate([np.isfinite(each.responses[0]) for each in shots_of(estimate)])
    return bool(reached.mean() > 0.5)


def _guesses(structure: Structure, experiments: Sequence[Experiment]) -> Iterator[Structure]:
    yield structure
    if found := regressed(structure, experiments):
        yield found
    rng, values = np.random.default_rng(0), structure.values
    unsure = [each for each in structure.numbers if each.name not in structure.dynamics.guesses]
    count = np.clip(
        BUDGET // sum(e.readings.size for e in experiments), FEWEST_GUESSES, MOST_GUESSES
    )
    for _ in range(count - 1 if unsure and not found else 0):
        factors = np.exp(SCATTER * rng.normal(size=len(unsure)))
        factors[(rng.random(len(unsure)) < FLIPPED) & [p.low < 0 for p in unsure]] *= -1
        moved = zip(unsure, factors.tolist(), strict=True)
        yield structure.with_values({p.name: p.clipped(k * values[p.name]) for p, k in moved})


def _measured_states(structure: Structure, experiment: Experiment) -> dict[str, int]:
    """Each state that a sensor reads as it is, with that sensor."""
    dynamics, found = structure.dynamics, dict[str, int]()
    for n, channel in enumerate(experiment.channels):
        read = dynamics.sensed(n) + "'" * list(MOTIONS).index(channel.motion)
        read = text_of(dynamics.readings[n]) if n in dynamics.readings else read
        found |= {read: n} if read in dynamics.states and not channel.imposed else {}
    return found


def _seen(sensor: int) -> str:
    """The name of an input that is a sensor's own reading."""
    return f"seen {sensor}"


def _with_seen(experiment: Experiment, measured: dict[str, int]) -> Experiment:
    seen = {_seen(n): bridged(experiment.relative[:, n]) for n in measured.values()}
    return replace(experiment, references=seen)


def _starts(structure: Structure, objective: SimulationError, measured: dict[str, int]) -> Array:
    """A state that is measured starts at its reading, and any other in the middle of its range."""
    states, count = objective.free_states(structure), objective.segments.size - 1
    middles = [structure.ranges[state].middle for state in states] + [0.0] * len(structure.memory)
    starts = np.tile(middles, (count, 1))
    for state, sensor in measured.items():
        pairs = zip(objective.experiments, objective.cuts, strict=True)
        own = [bridged(each.readings[:, sensor])[cuts[:-1]] for each, cuts in pairs]
        starts[:, states.index(state)] = np.concatenate(own)
    return starts


def _pulled(structure: Structure, measured: dict[str, int], share: float) -> Structure:
    """With a Luenberger observer. A position's error is critically damped."""
    dynamics, rate, pulls = structure.dynamics, share * structure.frequency, list[Feedback]()
    for state, sensor in measured.items():
        second = f"{state}'" in dynamics.states
        gains = {state: 2 * rate, f"{state}'": rate**2} if second else {state: rate}
        pulls += [Feedback(own, gain, _seen(sensor), state) for own, gain in gains.items()]
    return replace(structure, dynamics=replace(dynamics, feedback=tuple(pulls)))


def _failure(structure: Structure) -> InputError:
    """It names the innermost term that has no value, or else the one that grows fastest."""
    equation, dynamics = bare_equation(structure), structure.dynamics
    motion = scattered(equation, POINTS)
    advice = "Give guesses or bounds in further lines, as in a ~ 0.5 or 0 < a < 2."

    def lacks_values(tree: Tree) -> bool:
        return bool(np.mean(~np.isfinite(equation.value(tree, motion))) > 0.1)

    for term in dynamics.terms:
        for node in (n for n in subtrees(term) if lacks_values(n)):
            if not any(map(lacks_values, operands(node))):
                cause = "it overflows, or divides by zero"
                cause = "its argument is not positive" if called(node) == "log" else cause
                return InputError(
                    f"The fit cannot start: in the term {text_of(term)!r}, {text_of(node)!r} has "
                    f"no value over much of the records' range, since {cause}. {advice}"
                )
    return InputError(
        f"The fit cannot start: from every guess of the numbers, the runs diverge. The largest "
        f"term is {text_of(_largest_term(dynamics, equation, motion))!r}. Check its sign. {advice}"
    )


def _largest_term(dynamics: Dynamics, equation: Equation, motion: dict[str, Array]) -> Tree:
    """Of those that hold no highest rate, at ten times the range of the records."""
    far = {name: 10 * each for name, each in motion.items()}
    terms = [t for t in dynamics.terms if {*variables_in(t)}.isdisjoint(dynamics.highest_rates)]
    sizes = [np.nan_to_num(np.abs(equation.value(term, far)), nan=np.inf).max() for term in terms]
    return terms[int(np.argmax(sizes))] if terms else dynamics.terms[0]
