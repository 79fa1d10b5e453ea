"""The instruments and the noise model, against SciPy's filters and dense linear algebra."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.linalg import expm, solve_triangular

from ccpipe import Record
from ccpipe.estimation.colour import Resonance, Timeline, Whitening, fit_colour
from ccpipe.estimation.instruments.analogue import butterworth
from ccpipe.estimation.instruments.drift import Settling
from ccpipe.estimation.instruments.filters import HighPass, LowPass
from ccpipe.estimation.instruments.hum import Hum
from ccpipe.estimation.instruments.nonlinearity import (
    ACTUATOR_BENDS,
    SENSOR_BENDS,
    ActuatorCurve,
    SensorCurve,
)
from ccpipe.estimation.instruments.part import Setup
from ccpipe.estimation.instruments.timing import ActuatorLag, Delay, delayed
from ccpipe.estimation.shooting import SimulationError
from ccpipe.model.curve import Range
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.selection.library import Library
from ccpipe.selection.method_settings import LawSettings
from ccpipe.selection.options import pose
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.starting import fit_equation
from tests.helpers import rig


@pytest.mark.parametrize(
    ("order", "high"), [(1, False), (2, False), (4, False), (1, True), (2, True)]
)
@given(cutoff=st.floats(0.05, 8), frequency=st.floats(0.02, 0.25))
def test_a_filter_has_the_gain_and_phase_of_the_analogue_one(order, high, cutoff, frequency):
    n = np.arange(1500)
    design = signal.butter(order, cutoff, "high" if high else "low", analog=True)
    (gain,) = signal.freqs(*design, [frequency])[1]
    found = butterworth(np.sin(frequency * n), cutoff, order, high)
    assert found[-100:] == pytest.approx((gain * np.exp(1j * frequency * n[-100:])).imag, abs=3e-4)


@given(delay=st.floats(-0.3, 0.3))
def test_a_delay_may_be_any_part_of_a_sample(delay):
    t = np.arange(200) * 0.1
    assert delayed(t, np.sin(t), delay)[9:-9] == pytest.approx(np.sin(t - delay)[9:-9], abs=1e-7)


def covariance_of(resonances, t):
    lags, total = np.abs(t[:, None] - t), np.eye(t.size)
    for frequency, ratio, size in resonances:
        rates = frequency * np.array([[0, 1], [-1, -2 * ratio]])
        total += size**2 * expm(lags[..., None, None] * rates)[..., 0, 0]
    return total


@pytest.mark.parametrize("ratio", [0.05, 1.0, 4.0])
def test_whitening_is_the_cholesky_factor_of_the_noises_covariance(ratio):
    rng, colour = np.random.default_rng(0), (Resonance(2.0, ratio, 3.0), Resonance(7.0, 0.3, 1.0))
    t, residual = np.cumsum(rng.uniform(0.05, 0.2, 60)), rng.normal(size=60)
    factor = np.linalg.cholesky(covariance_of(colour, t))
    wanted = solve_triangular(factor, residual, lower=True) * np.exp(np.log(np.diag(factor)).mean())
    whitening = Whitening.of(colour, Timeline.of(t, np.ones(60), np.array([0, 60])))
    assert whitening(residual) == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_colour_is_found_where_there_is_one_and_only_there(seed):
    rng, t = np.random.default_rng(seed), np.arange(3000) * 0.1
    timeline, white = (
        Timeline.of(t, np.ones(t.size), np.array([0, t.size])),
        rng.normal(size=t.size),
    )
    ringing = signal.lsim(([4], [1, 0.4, 4]), rng.normal(size=t.size), t)[1]
    assert fit_colour(white, timeline, 1.0, price=10) == ()
    (found,) = fit_colour(white + 3 * ringing / ringing.std(), timeline, 1.0, price=10)
    assert found.frequency == pytest.approx(2, rel=0.07) and 0.05 < found.damping_ratio < 0.2


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (Delay, [0.07]),
        (ActuatorLag, [0.1, 1.0]),
        (LowPass, [0.15]),
        (HighPass, [0.05]),
        (Settling, [0.2, 9.0]),
        (Hum, [0.1, 0.2, 5.0]),
        (partial(SensorCurve, bend=SENSOR_BENDS[1], span=Range(-1, 1)), [0.1]),
        (partial(ActuatorCurve, bend=ACTUATOR_BENDS[2], span=Range(-1, 1)), [0.5, 0.6]),
    ],
)
def test_the_gradient_through_an_instrument_is_that_of_the_cost(kind, values):
    truth = rig("0.3*v", "1.5*x", samples=400)[1]
    record = Record(t=truth.t, x=truth.x, force=truth.force)
    motion = estimate_derivatives(record)
    library = Library(pose([record], [motion], FitSettings(family="velocity")), LawSettings())
    part = kind(Setup.of([record], period=7.0))
    structure = fit_equation(library.first_structure, library.problem.samples).structure
    structure = structure.with_part(part).with_values(dict(zip(part.names, values, strict=True)))
    structure = replace(structure, freed=frozenset(structure.index))
    objective = replace(SimulationError.of([record], len(record)), tolerance=1e-11)
    estimate = objective.begin(structure, [motion])

    def cost(steps):
        return objective.attempt(structure.moved(steps), estimate.starts).cost

    steps = 1e-5 * np.eye(structure.vector.size)
    wanted = np.array([cost(step) - cost(-step) for step in steps]) / 2e-5
    found = 2 * estimate.residual @ estimate.linear.jacobian[:, 2:-1]
    assert found == pytest.approx(wanted, rel=0.02, abs=1e-3 * np.abs(wanted).max())
