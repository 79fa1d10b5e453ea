"""The structure of the user's own equations, with a guess of each number from the records."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ccpipe.arrays import columns_of, rms
from ccpipe.errors import InputError
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.parts import Parameter
from ccpipe.estimation.structure import Pickup, Structure
from ccpipe.model.curve import Range
from ccpipe.model.dynamics import BASE_ACCELERATION, Dynamics
from ccpipe.model.expression import called, subtrees, variables_in
from ccpipe.model.system import IMPOSED, Drive, System, system_of
from ccpipe.model.terms import Link, Term
from ccpipe.records.record import FORCES, MOTIONS
from ccpipe.regression.balance import Observed, balanced
from ccpipe.regression.distinctness import inertias, normalised
from ccpipe.selection.coupled.parts import Dictionary
from ccpipe.selection.coupled.ranges import bare_equation, inputs_of, span_of, with_guessed_ranges
from ccpipe.simulation.inputs import checked_inputs
from ccpipe.simulation.tables import check_size

GROWTH = 2.0
LARGEST = 1e4
"""A term that is so many times larger than the others of its sum has made them meaningless."""
POLYNOMIAL = ("offset", "spring", "square", "cubic", "viscous", "cubic_damping")


def first_structure(
    dynamics: Dynamics,
    experiments: Sequence[Experiment],
    period: float,
    dictionary: Dictionary,
    laws: Mapping[str, Mapping[str, float]] | None = None,
) -> Structure:
    """Each curve has its `laws`, at those weights; or else is a cubic that is still zero."""
    _check_sensors(dynamics, experiments[0])
    _check_inputs(dynamics, experiments)
    drive: Drive = next((each.drive for each in experiments if each.drive != "force"), "force")
    check_size(system := system_of(dynamics, drive))
    observed = observed_in(system, experiments, 2 * np.pi / period)
    numbers, ranges = balanced(dynamics, observed)
    spans, sensors = observed.with_rates(dynamics, ranges), len(experiments[0].channels)
    structure = Structure(
        terms_of(dynamics),
        extents={},
        drive=drive,
        numbers=tuple(_parameter(dynamics, name, value) for name, value in numbers.items()),
        parts=(),
        values=numbers,
        pickups=tuple(Pickup(n, dynamics.sensed(n)) for n in range(sensors)),
        known=dynamics.known,
        known_starts=dynamics.starts,
        dynamics=dynamics,
        ranges={state: spans[state] for state in dynamics.states},
        time_scale=1 / observed.frequency,
    )
    motion = observed.scattered(dynamics, ranges)
    motion = {name: motion[name] for name in (*system.states, *system.inputs)}
    if held := normalised(bare_equation(structure), numbers, motion):
        ones = (*dynamics.texts, *(f"{name} = 1" for name in held))
        known = {**dynamics.known, **dict.fromkeys(held, 1.0)}
        return first_structure(
            replace(dynamics, texts=ones, known=known), experiments, period, dictionary, laws
        )
    dictionary.check(structure := with_guessed_ranges(structure, experiments))
    return dictionary.with_laws(
        structure, laws or dict.fromkeys(dynamics.curves, dict.fromkeys(POLYNOMIAL, 0.0))
    )


def terms_of(dynamics: Dynamics) -> tuple[Term, ...]:
    """A curve of rates alone is offered the laws of damping, and any other those of springs."""

    def is_of_rates(curve: str) -> bool:
        names = variables_in(dynamics.expanded(dynamics.curves[curve][0]))
        return all(name.endswith("'") for name in names if name not in dynamics.numbers)

    return tuple(
        Term(name, "v" if is_of_rates(name) else "x", link=Link(n))
        for n, name in enumerate(dynamics.curves)
    )


def observed_in(system: System, experiments: Sequence[Experiment], frequency: float) -> Observed:
    dynamics, inputs = system.dynamics, inputs_of(experiments, system)
    readings, ranges, outputs = np.concatenate([each.readings for each in experiments]).T, {}, {}
    for n, (channel, values) in enumerate(zip(experiments[0].channels, readings, strict=True)):
        if channel.imposed:
            ranges[dynamics.states[0]] = span_of(inputs[IMPOSED[0]])
            inputs[FORCES[0]] = values[np.isfinite(values)]
        elif n in dynamics.readings:
            outputs[n] = rms(values[np.isfinite(values)])
        elif order := list(MOTIONS).index(channel.motion):
            reach = span_of(values).width / 2 / frequency**order
            ranges[dynamics.sensed(n)] = Range(-reach, reach)
        else:
            ranges[dynamics.sensed(n)] = span_of(values)
    return Observed(ranges, inputs, outputs, frequency)


def _check_sensors(dynamics: Dynamics, experiment: Experiment) -> None:
    count, outputs = len(experiment.channels), len(dynamics.outputs)
    if outputs and count != outputs:
        raise InputError(f"The record has {count} sensor(s), but {outputs} output(s) are given.")
    if not outputs and count > len(dynamics.orders):
        raise InputError(
            f"The record has {count} sensors, but there are equations for only "
            f"{', '.join(dynamics.orders)}. The sensors read the first variables, one each, unless "
            "--output says what each reads."
        )
    if experiment.drive == "imposed" and (
        0 in dynamics.readings or dynamics.sensed(0) != dynamics.states[0]
    ):
        raise InputError(
            f"Under imposed motion the first position is that of {dynamics.states[0]}, the first "
            "variable, so that must be the first output."
        )


def _check_inputs(dynamics: Dynamics, experiments: Sequence[Experiment]) -> None:
    records = [each.record for each in experiments]
    for record in records:
        try:
            checked_inputs(dynamics, record.inputs)
        except InputError as error:
            raise InputError(f"{record.name}: {error}") from None
    forced = any(FORCES[0] in variables_in(term) for term in dynamics.terms)
    if forced and dynamics.measured_inputs and all(each.force is None for each in records):
        raise InputError(
            "The equations take the force, but the record has none beside its inputs. Give "
            "--force, or leave that term out."
        )
    if BASE_ACCELERATION in dynamics.inputs and not any(each.has_base for each in records):
        raise InputError(
            f"The equations take {BASE_ACCELERATION}, but the record has no base. Give --base or "
            "--base-acceleration, or leave that term out."
        )
    given = max(0 if each.force is None else columns_of(each.force).shape[1] for each in records)
    # The first force is an input of any equations, and is 0 in a free decay.
    if missing := [name for name in FORCES[max(given, 1) :] if name in dynamics.inputs]:
        raise InputError(
            f"The equations take {missing[-1]}, but the record has {given} force(s). Repeat "
            "--force for each, or leave that term out."
        )


def _parameter(dynamics: Dynamics, name: str, guess: float) -> Parameter:
    """A mass keeps its sign. No step is much longer than a number, or in a function its guess."""
    low, high = dynamics.bounds.get(name, (-np.inf, np.inf))
    if name in inertias(dynamics) and guess > 0:
        return Parameter(
            name, max(low, 1e-9 * guess), min(high, 1e9 * guess), 1.0, logarithmic=True
        )
    if name not in dynamics.guesses and guess:
        low, high = max(low, -LARGEST * abs(guess)), min(high, LARGEST * abs(guess))
    nodes = (node for term in dynamics.terms for node in subtrees(dynamics.expanded(term)))
    inside = any(called(node) and name in variables_in(node) for node in nodes)
    return Parameter(name, low, high, abs(guess) or np.inf, growth=GROWTH * (not inside))
