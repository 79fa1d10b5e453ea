"""A first fit of the user's own equations, whose numbers may be of any size.

If every variable is measured, regression on the equations gives the numbers. Otherwise many guesses
race downhill, and then further ones around the winner (basin hopping). An observer pulls the
measured states toward their sensors, so that a run follows the record whatever the numbers.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from operator import attrgetter

import numpy as np

from ccpipe.arrays import Array
from ccpipe.deadline import out_of_time
from ccpipe.errors import DomainError, InputError
from ccpipe.estimation.descent import descend
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.horizon import ROUGHLY
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, misfit_of, trajectories_of
from ccpipe.estimation.structure import Structure
from ccpipe.model.curve import Range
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
from ccpipe.model.prior_odds import IMPERFECTION
from ccpipe.records.record import MOTIONS
from ccpipe.records.spectrum import bridged
from ccpipe.regression.balance import pace_exponents
from ccpipe.selection.coupled.own import observed_in
from ccpipe.selection.coupled.ranges import POINTS, bare_equation
from ccpipe.selection.coupled.regression import regressed
from ccpipe.selection.coupled.spectra import Spectra
from ccpipe.selection.coupled.starting import with_mean_offsets
from ccpipe.selection.score import Scored

FEWEST_GUESSES, MOST_GUESSES, BUDGET = 10, 60, 30_000
"""The guesses of one race together run over about BUDGET readings."""
SCATTER, FLIPS = 1.0, 0.7
"""The widest spread of the guesses' logarithms, and how many signs the average guess changes."""
SLOWEST, HOP = -1.0, Range(-1.0, 1.0)
"""In logarithms: the slowest that a variable may be guessed to move, against the strongest swing;
and how far a near guess may change its pace."""
HEATS = ((1, 6), (3, 12), (9, 40))
"""In each heat of a race: one in how many of the guesses is still in it, and the steps it gets."""
MOST_RACES, PATIENCE = 12, 4
"""The second is how many in a row may find nothing better."""
PULLS = (1.0, 0.25)
"""The observer's rates, over the frequency of the strongest swing."""
WATCHED = 8
"""How many times longer a segment can be with the observer."""

Race = Callable[[Estimate | None], Estimate | None]
"""From the best estimate so far to the winner among new guesses, if any of them runs."""


def begun(
    structure: Structure, experiments: Sequence[Experiment], horizon: int, afresh: bool = True
) -> Estimate:
    """On short free runs. If it is to start `afresh`, from the best of several guesses."""
    measured = _measured_states(structure, experiments[0])
    objective = SimulationError.over(
        [_with_seen(e, measured) for e in experiments], WATCHED * horizon
    )
    structure, rng = with_mean_offsets(structure, objective, zeros=False), np.random.default_rng(0)
    starts = _starts(structure, objective, measured)
    known = regressed(structure, experiments) if afresh else None
    count = int(np.clip(BUDGET // objective.segments[-1], FEWEST_GUESSES, MOST_GUESSES))

    def winner(guesses: Iterable[Structure], starts: Array) -> Estimate | None:
        found = _race(objective, (_pulled(each, measured, PULLS[0]) for each in guesses), starts)
        for pull in PULLS[1:] if found and measured else ():
            assert found
            weaker = objective.attempt(_pulled(found.structure, measured, pull), found.starts)
            found = descend(weaker, ROUGHLY, 15)
        return found

    if afresh and not known:
        observed = observed_in(bare_equation(structure).system, experiments, structure.frequency)
        guesses = partial(_scattered, pace_exponents(structure.dynamics, observed), count, rng)
        # A hidden variable may be as fast as anything that the records show.
        fastest = np.log(abs(Spectra.of(experiments).s[-1]) / structure.frequency)
        paces = Range(SLOWEST, max(fastest, HOP.high))
        races: list[Race] = [
            lambda _: winner([structure, *guesses(structure, HOP)], starts),
            lambda _: winner(guesses(structure, paces), starts),
            lambda at: at and winner(guesses(at.structure, HOP), at.starts),
        ]
        best = _best_of(races)
    else:
        best = winner(filter(None, (structure, known)), starts)
    if not best:
        raise _failure(structure)
    if not measured:
        return best
    starts = objective.with_horizon(best, horizon).starts
    free = replace(best.structure, dynamics=structure.dynamics)
    return SimulationError.over(experiments, horizon).attempt(free, starts)


def _best_of(races: Sequence[Race]) -> Estimate | None:
    """Run each in turn, again and again while a pattern is left and they find better minima."""
    best, fruitless = None, 0
    for race in islice(cycle(races), MOST_RACES):
        if fruitless == PATIENCE or (
            best and (out_of_time() or misfit_of(best) < IMPERFECTION / 2)
        ):
            break
        rival = race(best)
        gain = -np.inf if not rival else Scored(rival).lead(Scored(best)) if best else np.inf
        best, fruitless = rival if gain > 0 else best, (fruitless + 1) * (gain < ROUGHLY)
    return best


def _race(
    objective: SimulationError, guesses: Iterable[Structure], starts: Array
) -> Estimate | None:
    """Successive halving: the steps go to the guesses that do best."""
    field = []
    for guess in guesses:
        with suppress(DomainError, np.linalg.LinAlgError):
            field.append(objective.attempt(guess, starts))
    entrants = len(field)
    for share, steps in HEATS:
        leaders, field = sorted(field, key=attrgetter("cost"))[: max(entrants // share, 2)], []
        for each in leaders:
            with suppress(np.linalg.LinAlgError):
                field.append(descend(each, ROUGHLY, steps))
    return min(filter(_ran, field), key=attrgetter("cost"), default=None)


def _ran(estimate: Estimate) -> bool:
    """Whether its runs reach most of the readings."""
    reached = np.concatenate([np.isfinite(each.responses[0]) for each in trajectories_of(estimate)])
    return bool(reached.mean() > 0.5)


def _scattered(
    exponents: Mapping[str, Array],
    count: int,
    rng: np.random.Generator,
    structure: Structure,
    span: Range,
) -> Iterator[Structure]:
    """With the numbers that the user has not guessed moved at random.

    They move together as each variable's pace changes within `span`, and then each on its own.
    """
    unsure = [each for each in structure.numbers if each.name not in structure.dynamics.guesses]
    for _ in range(count if unsure else 0):
        paces = rng.uniform(span.low, span.high, len(structure.dynamics.orders))
        logarithms = [exponents.get(each.name, 0 * paces) @ paces for each in unsure]
        factors = np.exp(logarithms + SCATTER * rng.random() * rng.normal(size=len(unsure)))
        factors[(rng.random(len(unsure)) < FLIPS / len(unsure)) & [p.low < 0 for p in unsure]] *= -1
        moved = zip(unsure, factors.tolist(), strict=True)
        yield structure.with_values(
            {p.name: p.clipped(factor * structure.values[p.name]) for p, factor in moved}
        )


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
        for node in (n for n in subtrees(term) if operands(n) and lacks_values(n)):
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
