"""The paper's three methods on the user's own equations, from every state and its rate.

For given numbers the rates are linear in the curves, so those are solved for within each step.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares as minimise

from ccpipe.arrays import Array, rms
from ccpipe.errors import InputError
from ccpipe.least_squares import least_squares, unit_columns
from ccpipe.model.curve import Curve, Range
from ccpipe.model.equation import Equation
from ccpipe.model.expression import curves_in, minus, text_of
from ccpipe.model.piecewise import Piecewise
from ccpipe.progress import Progress
from ccpipe.regression.nn.network import Task, initial_network
from ccpipe.regression.settings import NetworkSettings, PolySettings, SindySettings

Numbers = dict[str, float]
_ONE, _ZERO = (Piecewise.polynomial([level]) for level in (1.0, 0.0))


@dataclass(frozen=True, eq=False)
class RateError:
    """Each rate as the equations give it, less the measured one, over the latter's size."""

    equation: Equation
    values: Mapping[str, Array]
    """Of each state and each input."""
    rates: Array
    """A row for each state."""
    powers: Mapping[str, list[int]]
    """Those that each curve is a sum of."""
    fixed: Mapping[str, Piecewise] = field(default_factory=dict)
    """What a curve holds beside its powers."""

    @cached_property
    def spans(self) -> dict[str, Range]:
        return {name: Range.of(self.equation.arguments(name, self.values)) for name in self.powers}

    def scaling(self, curve: str) -> tuple[float, float]:
        """About zero where the range holds it, so that a sparse law stays sparse."""
        span = self.spans[curve]
        shifted = 0 in self.powers[curve] and not span.low <= 0 <= span.high
        return (span.middle, span.width / 2) if shifted else (0.0, max(map(abs, span)))

    def _equation(self, numbers: Numbers, curves: Mapping[str, Piecewise]) -> Equation:
        known = {name: Curve(curves.get(name, _ZERO)) for name in self.powers}
        return self.equation._replace(numbers={**self.equation.numbers, **numbers}, curves=known)

    def miss(self, numbers: Numbers, curves: Mapping[str, Piecewise]) -> Array:
        found = self._equation(numbers, curves).at(self.values)[: len(self.rates)] - self.rates
        return np.nan_to_num(found / self.rates.std(axis=1, keepdims=True), nan=1e3).ravel()

    def effect(self, numbers: Numbers, name: str, curve: Piecewise) -> Array:
        return self.miss(numbers, {name: curve}) - self.miss(numbers, {})

    def columns(self, numbers: Numbers) -> Array:
        found = [
            self.effect(numbers, name, Piecewise.polynomial(np.eye(n + 1)[n], *self.scaling(name)))
            for name, own in self.powers.items()
            for n in own
        ]
        return np.reshape(found, (-1, self.rates.size)).T

    def solved(self, guesses: Numbers) -> tuple[Numbers, dict[str, Piecewise], Array]:
        """The numbers, the curves, and the misses' derivatives by the numbers."""
        sizes = np.array([value or 1.0 for value in guesses.values()])

        def projected(shares: Array) -> tuple[Numbers, Array, Array]:
            numbers = dict(zip(guesses, (shares * sizes).tolist(), strict=True))
            columns, miss = self.columns(numbers), self.miss(numbers, self.fixed)
            weights = least_squares(columns, -miss) if columns.size else np.empty(0)
            return numbers, weights, miss + columns @ weights

        shares, slopes = np.ones(sizes.size), np.empty((self.rates.size, 0))
        if sizes.size:
            found = minimise(lambda each: projected(each)[2], shares, x_scale="jac", max_nfev=60)
            shares, slopes = found.x, found.jac
        numbers, weights, _ = projected(shares)
        curves = {}
        for name, own in self.powers.items():
            coefficients = np.zeros(max([*own, 1]) + 1)
            coefficients[own], weights = np.split(weights, [len(own)])
            curves[name] = Piecewise.polynomial(coefficients, *self.scaling(name))
            if name in self.fixed:
                curves[name] = self.fixed[name].plus_line(*curves[name].plain_coefficients())
        return numbers, curves, slopes

    def up_to(self, degree: int) -> "RateError":
        """From the lowest power that each curve has."""
        return replace(self, powers={n: [*range(p[0], degree + 1)] for n, p in self.powers.items()})


def fit(
    error: RateError,
    guesses: Numbers,
    settings: PolySettings | SindySettings | NetworkSettings,
    progress: Progress,
) -> tuple[Numbers, dict[str, Piecewise]]:
    dense = error.up_to(getattr(settings, "degree", PolySettings().degree))
    numbers, curves, _ = dense.solved(guesses)
    if curves and isinstance(settings, SindySettings):
        numbers, curves, _ = _sparse(dense, numbers, settings).solved(numbers)
    elif curves and isinstance(settings, NetworkSettings):
        numbers, curves, _ = _trained(error.up_to(1), numbers, settings, progress).solved(numbers)
    return numbers, curves


def _sparse(error: RateError, numbers: Numbers, settings: SindySettings) -> RateError:
    from ccpipe.regression.sindy import select_terms

    measured = (error.rates / error.rates.std(axis=1, keepdims=True)).ravel()
    known = error.miss(numbers, {}) + measured
    kept = iter(select_terms(error.columns(numbers), known, measured, settings.threshold))
    return replace(
        error, powers={k: [n for n in own if next(kept)] for k, own in error.powers.items()}
    )


def _trained(
    lines: RateError, numbers: Numbers, settings: NetworkSettings, progress: Progress
) -> RateError:
    """With a network beside each curve's line. The numbers and the lines are solved exactly."""
    from ccpipe.regression.nn.method import table_of, train

    inputs, factors = [], []
    for name, span in lines.spans.items():
        inputs.append((_argument(lines, name) - span.middle) / (span.width / 2))
        factors.append(lines.effect(numbers, name, _ONE))
    miss = lines.miss(numbers, {})
    slopes = [
        lines.miss(numbers | {name: 1.0001 * value}, {}) - miss for name, value in numbers.items()
    ]
    exact = np.column_stack([lines.columns(numbers), *slopes])
    free = np.linalg.qr(unit_columns(exact)[0])[0].T
    target = free @ miss @ free - miss
    unit, sizes = rms(target) or 1.0, [rms(each) or 1.0 for each in factors]
    rng = np.random.default_rng(settings.seed)
    networks = [initial_network(settings, rng) for _ in inputs]
    task = Task(np.array(inputs), np.array(factors) / np.c_[sizes], target / unit, free, networks)
    (trained,) = train([task], settings, progress)
    if not np.isfinite(trained.loss):
        raise InputError("The networks' training diverged. Lower the rate.")
    fixed = {
        name: table_of(network, Range(-1, 1), settings).rescaled(
            span.middle, span.width / 2, unit / size
        )
        for (name, span), network, size in zip(
            lines.spans.items(), trained.networks, sizes, strict=True
        )
    }
    return replace(lines, fixed=fixed)


def _argument(error: RateError, curve: str) -> Array:
    """What a curve takes in each row. A network can have only one argument at each sample."""
    dynamics, rows = error.equation.system.dynamics, []
    for sides, order in zip(dynamics.sides, dynamics.orders.values(), strict=True):
        calls = curves_in(dynamics.expanded(minus(*sides)))
        uses = {text_of(argument): argument for name, argument in calls if name == curve}
        if len(uses) > 1:
            listed = " and ".join(f"'{curve}({each})'" for each in uses)
            raise InputError(
                f"nn cannot fit {listed}, since one equation takes that curve at several "
                "arguments. Use poly, sindy, law or spline."
            )
        argument = next(iter(uses.values()), dynamics.curves[curve][0])
        rows += [error.equation.value(argument, error.values)] * order
    return np.concatenate(rows)
