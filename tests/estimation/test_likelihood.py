"""The likelihood is χ² within the noise, and counts a discrepancy as few samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccpipe import Record
from ccpipe.estimation.likelihood import Likelihood, freedom_of, white_variance
from ccpipe.estimation.shooting import SimulationError
from ccpipe.model.prior_odds import COMMON, DISCREPANCY_FREEDOM, PARAMETER, RARE
from ccpipe.records.spectrum import degrees_of_freedom, input_noise

T = np.linspace(0, 20, 4000)


@pytest.mark.parametrize("seed", range(10))
def test_white_noise_is_all_noise_and_a_pattern_is_none_of_it(seed):
    noise = np.random.default_rng(seed).normal(0, 0.01, T.size)
    rattle = np.random.default_rng(seed + 50).normal(0, 0.1, T.size) * (T < 2)
    assert white_variance(noise) == pytest.approx(np.mean(noise**2), rel=0.012)
    for pattern in (0.05 * np.sin(6 * T) * np.exp(-T / 5), rattle):
        assert white_variance(noise + pattern) == pytest.approx(1e-4, rel=0.15)


@pytest.mark.parametrize("variance", [1e-8, 1e-4, 0.1])
@pytest.mark.parametrize("inputs", [0, 4])
def test_near_the_noise_the_deviance_is_chi_squared(variance, inputs):
    likelihood = Likelihood(variance, samples=2000, freedom=16, of_inputs=inputs * variance)
    above, at = (likelihood.deviance(variance * (1 + extra / 2000)) for extra in (10, 0))
    assert above - at == pytest.approx(10 / (1 + inputs), rel=0.005)


@pytest.mark.parametrize("seed", range(5))
def test_the_edges_of_steps_are_no_noise_on_an_input(seed):
    rng = np.random.default_rng(seed)
    steps = np.repeat(rng.normal(size=40), 100)
    assert input_noise(steps) == 0
    assert input_noise(steps + rng.normal(0, 0.01, T.size)) == pytest.approx(0.01, rel=0.15)


@given(st.integers(500, 10**6), st.floats(0.01, 0.04))
def test_however_many_samples_show_a_misfit_a_quarter_of_it_buys_no_part(samples, misfit):
    likelihood = Likelihood(variance=1e-6, samples=samples, freedom=16)
    whole, less, none = (likelihood.deviance(1e-6 + share * misfit**2) for share in (1, 0.75, 0))
    assert whole - less < PARAMETER + COMMON and whole - none > PARAMETER + RARE


@given(st.floats(-12, -1), st.floats(-1, 12))
def test_a_mean_square_is_found_again_from_its_deviance(variance, excess):
    likelihood, mean_square = Likelihood(10**variance, 1000, 16), 10**variance * np.exp(excess)
    assert likelihood.mean_square_at(likelihood.deviance(mean_square)) == pytest.approx(mean_square)


def test_a_sine_or_a_blow_has_few_degrees_of_freedom_and_noise_has_many():
    noise = np.random.default_rng(0).normal(size=T.size)
    assert degrees_of_freedom(np.sin(2 * np.pi * T)) < 3 and degrees_of_freedom(1.0 * (T == 0)) < 3
    assert degrees_of_freedom(noise) > T.size / 10 and degrees_of_freedom(0 * T) == 0


@pytest.mark.parametrize(("sensors", "tests"), [(1, 2), (2, 4)])
def test_pieces_of_one_record_test_one_mass_less_than_separate_records_do(sensors, tests):
    def freedom(starts, names):
        pieces = zip(starts, names, strict=True)
        records = [Record(start + T, np.cos(T), name=name) for start, name in pieces]
        return freedom_of(SimulationError.of(records, T.size).experiments, sensors) / sensors

    assert freedom([0, 0, 0, 0], "abcd") == 4 * DISCREPANCY_FREEDOM
    assert freedom([0, 30, 60, 90], "abcd") == tests * DISCREPANCY_FREEDOM
    assert freedom([0, 30, 60, 90], "aaaa") == DISCREPANCY_FREEDOM
