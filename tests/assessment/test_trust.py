"""What is established, the tests of the residual, and the numbers that are read first."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

import ccpipe
from ccpipe import Record
from ccpipe.assessment.residuals import Residual
from ccpipe.report.console import describe_fit
from tests.flawed import decay, taken
from tests.helpers import SWEEP, line, model_of, noisy, rig, with_noise

T = np.linspace(0, 60, 3000)


@pytest.mark.parametrize("seed", range(4))
def test_a_residual_is_told_from_coloured_noise_by_what_it_follows(seed):
    run = model_of(line(0, 0.3), line(0, 1.5)).simulate(T, SWEEP)
    noise = 0.003 * lfilter([1], [1, -0.8], np.random.default_rng(seed).normal(size=T.size))

    def pattern(miss, force):
        return Residual(Record(T, run.x + miss, force), run, run.x).pattern

    assert pattern(noise, SWEEP(T)) is None
    assert pattern(noise + 0.01 * np.sign(run.v), None) == "motion"
    assert pattern(noise * np.where(T > 45, 6, 1), SWEEP(T)) == "unsteady"
    other = np.sin(5 * T + 0.1 * T**2)
    assert pattern(noise + 0.01 * other, other) == "drive"


@pytest.mark.parametrize("seed", range(3))
def test_a_decay_too_slight_to_name_its_damping_establishes_no_damper(seed):
    t = np.linspace(0, 10, 500)
    fit = ccpipe.identify(Record(t, with_noise(decay(t, 1, 0.002), 40, seed)), "velocity", "law")
    assert [each.established for each in fit.model.elements if each.kind == "damper"] == [False]
    assert any({"coulomb", "quadratic_drag"} & {*rival.instead} for rival in fit.rivals)
    assert "Only a shape" in (text := describe_fit(fit)) and "Near rival" in text
    # The rivals differ most at low speeds, which the record passes through but never keeps to.
    slow = 0.2 * fit.model.v_range.high
    assert fit.model.damping.band(slow) > 0.2 * fit.model.damping(slow)
    # Yet the energy that a swing loses is well known, and that is what a decay is judged by.
    assert fit.verdict == "good" and fit.model.modes[0].damping_ratio == pytest.approx(
        0.002, rel=0.1
    )


@pytest.mark.parametrize("seed", range(2))
def test_the_band_covers_the_doubt_between_a_jump_and_a_steep_tanh(seed):
    truth = rig("0.3*v + 0.2*tanh(500*v)", "1.5*x")[1]
    model = ccpipe.identify(noisy(truth, 40, seed), "velocity", "law").model
    v = np.geomspace(1e-4, 0.01, 20)
    true = 0.3 * v + 0.2 * np.tanh(500 * v)
    assert (np.abs(model.damping(v) - true) < model.damping.band(v) + 1e-3).all()
    assert model.damping.band(0.3) < 0.005


def test_what_is_established_and_the_modes_are_saved(tmp_path):
    fit = ccpipe.identify(taken(), "velocity", "law")
    fit.model.save(tmp_path / "model.json")
    loaded = ccpipe.load(tmp_path / "model.json")
    assert [each.established for each in loaded.elements] == [True] * 3
    assert loaded.modes == fit.model.modes
    assert loaded.modes[0].frequency == pytest.approx(np.sqrt(160), rel=2e-3)
    # A linear damper's ratio is c / (2·m·ω), and the spring hardens.
    summary = fit.summary()
    lowest, highest = 0.8 / np.array(summary["frequency_range"])[::-1]
    assert summary["damping_ratio_range"] == pytest.approx([lowest, highest], rel=0.01)
    assert fit.linear_nrmse > 20 * fit.nrmse


def test_the_frequency_is_that_of_the_swings_and_not_of_a_tiny_preload():
    def rates(t, state):
        x, v = state
        return v, -22 * x - 3.5 * np.tanh(x / 0.03) - 0.25 * v

    t = np.arange(400) * 0.025
    x = solve_ivp(rates, t[[0, -1]], [4, 0], t_eval=t, rtol=1e-8).y[0]
    periods = 2 * np.diff(t[1:][x[1:] * x[:-1] < 0])
    model = ccpipe.identify(Record(t, with_noise(x, 55)), "velocity", "law").model
    assert periods.min() - 0.05 < 2 * np.pi / model.natural_frequency() < periods.max()
