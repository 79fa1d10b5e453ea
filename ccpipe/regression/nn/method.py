"""NN-CC: one small network a curve, trained together by full-batch Adam."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import import_module

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.errors import InputError
from ccpipe.least_squares import unit_columns
from ccpipe.model.approximate import tabulate
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import Term
from ccpipe.progress import Progress, silent
from ccpipe.regression.nn.activations import STEADY_LEAKS
from ccpipe.regression.nn.network import (
    Network,
    Task,
    Trained,
    broken_line,
    evaluate,
    initial_network,
)
from ccpipe.regression.powers import PowerBasis
from ccpipe.regression.problem import Problem
from ccpipe.regression.settings import NetworkSettings

TABLE_REACH = 2.0
"""A smooth network is tabulated this many widths beyond each end of its training range."""
TABLE_TOLERANCE = 1e-10


def fit(problem: Problem, settings: NetworkSettings, progress: Progress) -> Model:
    return fit_together([problem], settings, progress)[0][0]


def fit_together(
    problems: Sequence[Problem], settings: NetworkSettings, progress: Progress = silent
) -> list[tuple[Model, Trained]]:
    """Each problem's model, and how its training ended. torch trains them as one stacked model."""
    posed = [NetworkProblem(problem, settings) for problem in problems]
    results = train([each.task for each in posed], settings, progress)
    return [(each.model(result), result) for each, result in zip(posed, results, strict=True)]


def train(tasks: Sequence[Task], settings: NetworkSettings, progress: Progress) -> list[Trained]:
    trainer = import_module(settings.trainer_module)
    if settings.compiled:
        return [trainer.train(task, settings, progress) for task in tasks]
    return trainer.train(tasks, settings, progress)


def table_of(network: Network, span: Range, settings: NetworkSettings) -> Piecewise:
    if settings.activation in STEADY_LEAKS:
        return broken_line(network, STEADY_LEAKS[settings.activation])
    output = partial(evaluate, network, activation=settings.activation)
    return tabulate(output, np.linspace(*span, 17), TABLE_TOLERANCE, TABLE_REACH)


@dataclass(frozen=True)
class NetworkProblem:
    """The change of variables from a problem to a trainer's task, and back."""

    problem: Problem
    settings: NetworkSettings

    @cached_property
    def _regression(self) -> tuple[Array, Array]:
        """An orthonormal basis of what is solved exactly, and the target that it leaves.

        An unknown mass is solved so. Scaling adds each curve's straight line: near resonance
        m·ẍ and k·x almost cancel, which Adam would be slow to resolve.
        """
        columns, target = PowerBasis(self.problem, degree=1).regression
        if not self.settings.scale:
            columns = columns[:, -1:] if self.problem.mass is None else columns[:, :0]
        free = np.linalg.qr(unit_columns(columns)[0])[0].T
        return free, target - free @ target @ free

    @cached_property
    def _force_unit(self) -> float:
        return (self.settings.scale and rms(self._regression[1])) or 1.0

    def _units(self, term: Term) -> tuple[float, float, float]:
        """The origin and scale of a network's input, and the scale of its factor."""
        if not self.settings.scale:
            return self.problem.priors.centre_of(term) * abs(self.problem.priors.parity(term)), 1, 1
        return *self.problem.scaling(term), rms(self.problem.factor(term))

    @cached_property
    def task(self) -> Task:
        problem, settings = self.problem, self.settings
        origin, scale, unit = np.array([self._units(term) for term in problem.terms]).T[..., None]
        inputs = (np.array([problem.argument(term) for term in problem.terms]) - origin) / scale
        factors = np.array([problem.factor(term) for term in problem.terms]) / unit
        for z, factor, term in zip(inputs, factors, problem.terms, strict=True):
            if parity := problem.priors.parity(term):  # The network learns one half of the curve.
                factor *= np.sign(z) if parity < 0 else 1
                np.abs(z, out=z)
        free, target = self._regression
        if (
            settings.gauge_weight
            and problem.family.shares_constant
            and not problem.priors.fix_constant
        ):
            # The penalty is one more sample, at zero, that only the restoring curve sees.
            seen = np.array([[term.curve == "restoring"] for term in problem.terms])
            inputs = np.hstack([inputs, -origin / scale])
            factors = np.hstack([factors, seen * np.sqrt(settings.gauge_weight * target.size)])
            free, target = np.pad(free, [(0, 0), (0, 1)]), np.append(target, 0.0)
        rng = np.random.default_rng(settings.seed)
        networks = [initial_network(settings, rng) for _ in problem.terms]
        return Task(inputs, factors, target / self._force_unit, free, networks)

    def model(self, trained: Trained) -> Model:
        if not np.isfinite(trained.loss):
            raise InputError("The networks' training diverged. Lower the rate, or set scale: true.")
        problem, samples = self.problem, self.problem.samples
        curves, explained = [], np.zeros(len(samples))
        for term, network in zip(problem.terms, trained.networks, strict=True):
            origin, scale, unit = self._units(term)
            span = Range.of((problem.argument(term) - origin) / scale)
            if parity := problem.priors.parity(term):
                curve = table_of(network, span.symmetric_about(0), self.settings)
                curve = curve.symmetrised(0, parity)
            else:
                curve = table_of(network, span, self.settings)
            curve = curve.rescaled(origin, scale, self._force_unit / unit)
            explained += curve(problem.argument(term)) * problem.factor(term)
            curves.append(curve)
        if self.settings.scale:
            mass, lines = PowerBasis(problem.less(explained), degree=1).solve()
            curves = [
                curve.plus_line(*line.plain_coefficients())
                for curve, line in zip(curves, lines, strict=True)
            ]
        else:
            inertia = problem.force - explained
            mass = problem.mass_or(float(inertia @ samples.a / (samples.a @ samples.a)))
        return problem.model("nn", mass, curves)
