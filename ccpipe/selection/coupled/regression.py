"""The user's own equations fitted by regression, which needs every variable measured."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from ccpipe.arrays import Array, rms
from ccpipe.errors import InputError
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.structure import Structure
from ccpipe.model.curve import Curve
from ccpipe.model.expression import evaluate, minus, with_real_roots
from ccpipe.model.model import Model
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.preparation.settings import DerivativeSettings
from ccpipe.progress import Progress
from ccpipe.records.record import MOTIONS, Record
from ccpipe.regression import equations
from ccpipe.regression.settings import NetworkSettings, PolySettings, SindySettings
from ccpipe.selection.coupled.parts import may_hold_a_constant
from ccpipe.selection.coupled.ranges import bare_equation, with_motion
from ccpipe.selection.coupled.result import model_of
from ccpipe.selection.settings import FitSettings

MOST_SAMPLES, MOST_EVALUATIONS = 3000, 40


def fit_plainly(
    structure: Structure,
    experiments: Sequence[Experiment],
    settings: FitSettings,
    progress: Progress,
) -> Model:
    """By one of the paper's methods."""
    dynamics, method = structure.dynamics, settings.method
    assert isinstance(method, PolySettings | SindySettings | NetworkSettings)
    if hidden := _unmeasured(structure):
        raise InputError(
            f"{method.method} needs every state measured, but no sensor reads {', '.join(hidden)}. "
            "Give a column for each variable, or use the method law or spline."
        )
    motion, equation = (
        _motion(structure, experiments, settings.derivatives),
        bare_equation(structure),
    )
    rates = np.array([motion[f"{state}'"] for state in dynamics.states])
    values = {name: motion[name] for name in (*dynamics.states, *equation.system.inputs)}
    lowest = {t.curve: [int(not may_hold_a_constant(structure, t))] for t in structure.terms}
    guesses = {each.name: structure.values[each.name] for each in structure.numbers}
    error = equations.RateError(equation, values, rates, lowest)
    numbers, fitted = equations.fit(error, guesses, method, progress)
    structure, curves = structure.with_values(numbers), {k: Curve(c) for k, c in fitted.items()}
    structure = with_motion(structure, structure.equation(structure.drive, curves), values)
    return replace(model_of(structure, experiments[0], curves, {}), method=method.method)


def regressed(structure: Structure, experiments: Sequence[Experiment]) -> Structure | None:
    """The numbers and curves that best balance each equation's sides, as they were written.

    That is linear in a mass matrix's entries, where the rates themselves are not.
    """
    if _unmeasured(structure) or structure.drive == "imposed":
        return None
    try:
        motion = _motion(structure, experiments, DerivativeSettings())
    except InputError:  # Too few or too uneven samples to differentiate.
        return None
    dynamics, count = structure.dynamics, len(next(iter(motion.values())))
    motion = {name: each[:: 1 + count // MOST_SAMPLES] for name, each in motion.items()}
    residuals = [
        with_real_roots(dynamics.expanded(minus(*sides)), dynamics.known)
        for sides in dynamics.sides
    ]
    parameters = [*structure.numbers, *(p for s in structure.shapes for p in s.parameters[:1])]
    sizes = np.array([structure.values[each.name] or 1.0 for each in parameters])

    def at(shares: Array) -> Structure:
        values = (shares * np.abs(sizes)).tolist()
        return structure.with_values({p.name: v for p, v in zip(parameters, values, strict=True)})

    def sides(own: Structure) -> Array:
        numbers = {name: np.asarray(own.number(name)) for name in dynamics.numbers}
        curves = {term.curve: partial(own.curve, term) for term in own.terms}
        with np.errstate(all="ignore"):
            found = [evaluate(tree, motion | numbers, curves) for tree in residuals]
        return np.nan_to_num(found, nan=0.0, posinf=0.0, neginf=0.0)

    # Each equation is weighed by the size of its own inertial term.
    here, scales = sides(structure), []
    for n, rate in enumerate(dynamics.highest_rates):
        measured, motion[rate] = motion[rate], 0 * motion[rate]
        scales.append(rms(sides(structure)[n] - here[n]) or 1.0)
        motion[rate] = measured
    if not parameters:
        return structure
    low, high = np.array([(each.low, each.high) for each in parameters]).T / np.abs(sizes)
    first = np.clip([structure.values[each.name] for each in parameters] / np.abs(sizes), low, high)
    found = least_squares(
        lambda shares: (sides(at(shares)) / np.c_[scales]).ravel(),
        first,
        bounds=(low, high),
        x_scale="jac",
        max_nfev=MOST_EVALUATIONS,
    )
    return at(found.x)


def _unmeasured(structure: Structure) -> list[str]:
    dynamics = structure.dynamics
    read = {each.variable for each in structure.pickups if each.sensor not in dynamics.readings}
    return [name for name in dynamics.orders if name not in read]


def _motion(
    structure: Structure, experiments: Sequence[Experiment], settings: DerivativeSettings
) -> dict[str, Array]:
    """Each variable, its two rates and the inputs, at the times at which all are known."""
    system, parts = bare_equation(structure).system, []
    for experiment in experiments:
        t, derived = experiment.record.t, {}
        for pickup in (p for p in structure.pickups if p.sensor not in system.dynamics.readings):
            motion, read = (
                experiment.channels[pickup.sensor].motion,
                experiment.relative[:, pickup.sensor],
            )
            record = Record(t, read, name=experiment.record.name).with_channels(
                {"x": None, motion: read}
            )
            derived[pickup.variable] = estimate_derivatives(record, settings)
        shared = t[np.all([np.isin(t, each.t) for each in derived.values()], axis=0)]
        found = {
            name + "'" * order: each.channels[motion][np.isin(each.t, shared)]
            for name, each in derived.items()
            for order, motion in enumerate(MOTIONS)
        }
        parts.append(found | experiment.loading(False).at(system, shared))
    return {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
