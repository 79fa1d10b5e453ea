"""The ranges that a structure's states, inputs and curves cover: guessed at first, then as run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import trajectories_of
from ccpipe.estimation.structure import Structure
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.equation import UNIT, Equation, scattered
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.system import System, across
from ccpipe.model.terms import BASE, Link

POINTS = 200
_ZERO = Curve(Piecewise.polynomial([0.0]))


def span_of(values: Array) -> Range:
    """Something that stays still is given room all the same."""
    finite = values[np.isfinite(values)]
    span = Range.of(finite) if finite.size else Range(0.0, 0.0)
    return span if span.width > 1e-12 * abs(span.middle) else Range(span.low - 1, span.high + 1)


def bare_equation(structure: Structure) -> Equation:
    """With every curve zero."""
    return structure.equation(structure.drive, dict.fromkeys(structure.dynamics.curves, _ZERO))


def inputs_of(experiments: Sequence[Experiment], system: System) -> dict[str, Array]:
    """Each input along all the experiments."""
    signals = [each.signals(system) for each in experiments]
    return {name: np.concatenate([each[name] for each in signals]) for name in system.inputs}


def memory_links(structure: Structure) -> list[Link]:
    """A rig's links. In the user's own equations, each variable that has a velocity."""
    if structure.dynamics.layout != "equations":
        return list(dict.fromkeys(term.link for term in structure.terms))
    orders = enumerate(structure.dynamics.orders.values())
    return [Link(n, "ground") for n, order in orders if order == 2]


def with_motion(structure: Structure, equation: Equation, motion: Mapping[str, Array]) -> Structure:
    """With the ranges that these states and inputs cover."""
    dynamics, extents = structure.dynamics, {BASE: Extent(UNIT, UNIT)}
    for term in structure.terms if dynamics.layout == "equations" else ():
        span = span_of(equation.arguments(term.curve, motion))
        extents[term.link] = Extent(UNIT, UNIT)._replace(**{term.argument: span})
    for link in memory_links(structure):
        motions = (equation.value(across(dynamics, link, order), motion) for order in (0, 1))
        extents[link] = Extent(*map(span_of, motions))
    names = (*dynamics.states, *equation.system.inputs)
    ranges = {name: span_of(motion[name]) for name in names if name in motion}
    return replace(structure, ranges={**structure.ranges, **ranges}, extents=extents)


def with_guessed_ranges(structure: Structure, experiments: Sequence[Experiment]) -> Structure:
    """Before there are any runs, each state is taken to fill its range independently."""
    inputs = inputs_of(experiments, bare_equation(structure).system)
    spans = {name: span_of(each) for name, each in inputs.items()}
    equation = bare_equation(structure := replace(structure, ranges={**structure.ranges, **spans}))
    return with_motion(structure, equation, scattered(equation, POINTS))


def motion_of(estimate: Estimate) -> dict[str, Array]:
    """Each state and each input along all the runs."""
    runs = trajectories_of(estimate)
    system = runs[0].compiled.equation.system
    names = (*system.dynamics.states, *system.memory_states)
    states = {name: np.concatenate([each.line(name) for each in runs]) for name in names}
    return states | inputs_of([each.experiment for each in runs], system)


def as_run(estimate: Estimate) -> Structure:
    """The structure, with the ranges that its own runs cover."""
    equation = trajectories_of(estimate)[0].compiled.equation
    return with_motion(estimate.structure, equation, motion_of(estimate))
