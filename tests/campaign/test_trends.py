"""The regression of runs' numbers on their conditions, against trends that are known."""

import numpy as np
import pytest

from ccpipe.campaign.refit import Measured
from ccpipe.campaign.trends import Regression
from ccpipe.model.curve import Range
from ccpipe.model.trend import Condition

TRUTHS = {
    "line": lambda u: 3 - 0.01 * u,
    "square": lambda u: 0.1 + 1e-3 * u**2,
    "power": lambda u: 0.1 + 0.05 * u**0.6,
    "arrhenius": lambda u: np.exp(3000 / (u + 273.15) - 10),
    "smooth": lambda u: 2 + np.sin(u / 25),
}


def regress(points, values, seed, error=0.003, names=("temperature", "load")):
    rng, errors = np.random.default_rng(seed), error * np.abs(values)
    noisy = values + errors * rng.normal(size=values.shape)
    runs = [Measured(y, s, y, np.diag(s**2), 0, 0) for y, s in zip(noisy, errors, strict=True)]
    conditions = [Condition(n, Range.of(u)) for n, u in zip(names, points.T, strict=False)]
    regression = Regression(conditions, points, runs)
    solution, outliers, _ = regression.robust(np.ones(len(runs), dtype=bool))
    return regression.trends(solution), np.flatnonzero(outliers).tolist()


@pytest.mark.parametrize(("seed", "form"), list(enumerate(TRUTHS)))
def test_each_form_is_named_and_a_fixed_number_stays(seed, form):
    u = np.repeat(np.linspace(0, 100, 9), 2)
    values = np.column_stack([TRUTHS[form](u), np.full(u.size, 7e-9)])
    (moving, fixed), outliers = regress(u[:, None], values, seed)
    assert (moving.forms, fixed.forms, outliers) == ({"temperature": form}, {}, [])
    assert moving([[33.0]]) == pytest.approx(TRUTHS[form](33.0), rel=0.01)


@pytest.mark.parametrize("seed", range(2))
def test_two_conditions_may_multiply(seed):
    points = np.array([(u, w) for u in np.linspace(0, 90, 4) for w in (10.0, 20.0, 40.0, 60.0)])

    def friction(u, w):
        return (1 - 0.005 * u) * (2 + 0.3 * w)

    (trend,), _ = regress(points, friction(*points.T)[:, None], seed)
    assert set(trend.forms) == {"temperature", "load"}
    assert trend([[15.0], [50.0]]) == pytest.approx(friction(15, 50), rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_scatter_between_runs_is_measured_and_strangers_stand_out_from_it(seed):
    u, rng = np.tile([0.0, 30.0, 60.0, 90.0], 15), np.random.default_rng(seed + 9)
    values = TRUTHS["line"](u) * rng.normal(1, 0.02, u.size)
    values[[4, 17]] *= 1.4
    (trend,), outliers = regress(u[:, None], values[:, None], seed)
    assert outliers == [4, 17] and trend.scatter == pytest.approx(0.02, rel=0.3)
