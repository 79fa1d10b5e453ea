import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccpipe
from ccpipe.model.curve import Extent, Range
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import BASE
from ccpipe.simulation.inputs import function_force
from ccpipe.simulation.reference import lsoda, lsoda_with_sticking
from tests.helpers import T, coulomb, line, model_of

FREE_MASS = model_of(line(0, 0), line(0, 0))


def coulomb_decay(t, friction, stiffness, x0):
    """Each half swing is a cosine about ±friction/stiffness, until a turn falls between those."""
    omega, offset, x = math.sqrt(stiffness), friction / stiffness, np.full_like(t, x0)
    start, turn = 0.0, x0
    while abs(turn) > offset:
        centre = math.copysign(offset, turn)
        x[t >= start] = centre + (turn - centre) * np.cos(omega * (t[t >= start] - start))
        start, turn = start + math.pi / omega, 2 * centre - turn
    x[t >= start] = turn
    return x, start


@given(st.floats(0.03, 0.4), st.floats(0.5, 3), st.floats(-1.5, 1.5))
def test_coulomb_decay_follows_its_closed_form_and_then_sticks_exactly(friction, stiffness, x0):
    run = model_of(coulomb(friction), line(0, stiffness)).simulate(T, x0=x0)
    x, stop = coulomb_decay(T, friction, stiffness, x0)
    assert run.status == "ok"
    assert run.x == pytest.approx(x, abs=1e-8)
    assert not run.v[stop + 1e-6 < T].any()


def test_the_sticking_reference_follows_the_same_closed_form():
    x, _ = lsoda_with_sticking(lambda t, x, v: -0.1 * math.copysign(1, v) - 2 * x, T, 1.0, 0.0)
    assert x == pytest.approx(coulomb_decay(T, 0.1, 2.0, 1.0)[0], abs=1e-9)


def test_a_stuck_mass_breaks_free_when_the_force_reaches_the_friction():
    t = np.linspace(0, 2, 201)
    run = model_of(coulomb(0.705), line(0, 0)).simulate(t, force=lambda t: t)
    assert not run.x[t < 0.705].any()
    assert run.x == pytest.approx(np.maximum(t - 0.705, 0) ** 3 / 6, abs=1e-10)


def test_forced_stick_slip_matches_lsoda_with_events():
    def acceleration(t, x, v):
        return 2 * math.cos(0.363 * t) - 0.386 * v - 0.801 * math.copysign(1, v) - 1.274 * x

    model = model_of(coulomb(0.801, 0.386), line(0, 1.274))
    run = model.simulate(T, lambda t: 2 * np.cos(0.363 * t), -0.076, 0.146)
    x, v = lsoda_with_sticking(acceleration, T, -0.076, 0.146)
    assert run.x == pytest.approx(x, abs=1e-8)
    assert np.array_equal(run.v == 0, v == 0)
    assert (v == 0).sum() > 50


def test_a_mass_on_a_belt_rides_with_it_until_the_spring_wins():
    t = np.linspace(0, 4.9, 50)
    run = model_of(coulomb(0.5, at=0.1), line(0, 1)).simulate(t, v0=0.1)
    assert run.x == pytest.approx(0.1 * t, abs=1e-12)
    later = model_of(coulomb(0.5, at=0.1), line(0, 1)).simulate([0, 6], v0=0.1)
    assert later.x[-1] == pytest.approx(0.5 + 0.1 * math.sin(1), abs=1e-8)


def test_a_preloaded_spring_comes_to_rest_on_its_jump():
    run = model_of(coulomb(0.1), coulomb(1.0, 1.0)).simulate(T, x0=1.0)
    assert (run.status, run.x[-1], run.v[-1]) == ("ok", 0, 0)


@pytest.mark.parametrize("mu", [0.5, 10])
def test_van_der_pol_matches_lsoda(mu):
    model = model_of(Piecewise.polynomial([-mu, 0, mu]), line(0, 1.22), family="position")
    run = model.simulate(T, lambda t: np.cos(1.5 * t), 0.3, -0.4)
    x, v = lsoda(lambda t, x, v: math.cos(1.5 * t) - mu * (x * x - 1) * v - 1.22 * x, T, 0.3, -0.4)
    assert run.x == pytest.approx(x, abs=1e-7)
    assert run.v == pytest.approx(v, abs=1e-6)


@given(st.integers(0, 1000))
def test_curves_with_many_kinks_match_lsoda(seed):
    rng, t = np.random.default_rng(seed), T[:100]
    knots = np.concatenate([[-9], np.sort(rng.uniform(-1, 1, 30)), [9]])
    damping, restoring = 0.3 * knots + rng.normal(0, 0.01, 32), knots + rng.normal(0, 0.01, 32)
    model = model_of(*(Piecewise.broken_line(knots, values) for values in (damping, restoring)))

    def acceleration(t, x, v):
        return math.cos(t) - np.interp(v, knots, damping) - np.interp(x, knots, restoring)

    x, _ = lsoda(acceleration, t, 0.5, 0.0, tolerance=1e-11)
    # LSODA can step over a narrow piece, so it is the less exact of the two.
    assert model.simulate(t, math.cos, 0.5).x == pytest.approx(x, abs=1e-4)


def test_a_thin_wall_is_not_stepped_over():
    wall = Piecewise.spliced([line(0, 0), line(1e6, 0), line(0, 0)], [5.0, 5.0 + 1e-6])
    run = model_of(line(0, 0), wall).simulate([0, 10], v0=1.0)
    assert run.v[-1] == pytest.approx(-1, abs=1e-6)


def test_the_error_falls_in_step_with_the_tolerance():
    model = model_of(line(0, 0), line(0, 1))
    errors = [model.simulate(T, x0=1, tolerance=10.0**-k).rmse(np.cos(T)) for k in (5, 7, 9)]
    assert np.diff(np.log10(errors)) == pytest.approx(-2, abs=0.3)


def test_a_short_pulse_in_a_function_gives_its_impulse():
    run = FREE_MASS.simulate([0, 20, 40], lambda t: 500.0 if 7.3 <= t < 7.302 else 0.0)
    assert run.v[-1] == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("hold", [False, True])
def test_a_pulse_of_one_sample_gives_its_impulse(hold):
    force = ccpipe.sampled_force(T, np.arange(500) == 250, hold=hold)
    assert FREE_MASS.simulate([0, 40], force).v[-1] == pytest.approx(T[1])


def test_a_sampled_force_on_uneven_steps_works_to_its_last_sample():
    t = np.sort(np.random.default_rng(0).uniform(0, 6, 400))
    run = FREE_MASS.simulate(t, np.cos(t), x0=-np.cos(t[0]), v0=np.sin(t[0]))
    assert run.x == pytest.approx(-np.cos(t), abs=1e-6)


@pytest.mark.parametrize("force", [ccpipe.sampled_force(T[:-1], T[:-1]), T[:-1]])
def test_asking_past_a_sampled_force_is_an_error(force):
    with pytest.raises(ccpipe.InputError, match="last sample"):
        FREE_MASS.simulate(T, force)


@pytest.mark.parametrize(
    ("damping", "restoring"),
    [([0, 0], [0, 0, 0, -1]), ([0] * 10 + [-1], [0, 0]), ([0, -1], [0, 1])],
)
def test_a_blow_up_returns_as_diverged(damping, restoring):
    model = model_of(Piecewise.polynomial(damping), Piecewise.polynomial(restoring))
    run = model.simulate(T, x0=1, v0=1)
    assert run.status == "diverged"
    assert run.x[0] == 1 and np.isnan(run.x[-1])
    assert run.rmse(T) == np.inf


def test_a_model_that_rings_too_fast_to_follow_returns_at_the_step_limit():
    run = model_of(line(0, 0), line(0, 1e14)).simulate(T, x0=1e-3, max_steps=1000)
    assert run.status == "step_limit"


@pytest.mark.parametrize("damping", [1e3, 1e6, 1e9])
def test_a_stiff_damper_creeps_as_its_closed_form_says_in_few_steps(damping):
    run = model_of(line(0, damping), line(0, 1)).simulate(damping * T / 20, x0=1, max_steps=0)
    fast = (damping + math.sqrt(damping**2 - 4)) / 2
    assert run.x[1:] == pytest.approx(np.exp(-run.t[1:] / fast) / (1 - fast**-2), abs=1e-8)


def test_the_stiff_steppers_error_falls_in_step_with_the_tolerance():
    """x = sin t solves ẍ + 10⁴·(ẋ + ẋ³) + x = F, for this F."""
    model = model_of(Piecewise.polynomial([0, 1e4, 0, 1e4]), line(0, 1))
    force = function_force(lambda t: 1e4 * (np.cos(t) + np.cos(t) ** 3), T[[0, -1]])
    errors = [model.simulate(T, force, v0=1, tolerance=10.0**-k).rmse(np.sin(T)) for k in (5, 7, 9)]
    assert (np.array(errors) < [1e-5, 1e-7, 1e-9]).all() and errors[2] < errors[0] / 100


def test_a_run_reports_how_far_it_left_the_training_range():
    model = model_of(line(0, 0), line(0, 0.01))
    assert model.simulate(T, x0=0.5).excursion == 0
    assert model.simulate(T, x0=2).excursion == pytest.approx(0.5)


def test_neither_units_nor_the_origin_of_time_matter():
    length, time = 1e-6, 2.0**-12
    plain = model_of(coulomb(0.1), line(0, 2)).simulate(T, x0=1)
    small = replace(
        model_of(coulomb(0.1 * length / time**2), line(0, 2 / time**2)),
        extents={BASE: Extent(Range(-length, length), Range(-length / time, length / time))},
    )
    assert small.simulate(1 + T * time, x0=length).x / length == pytest.approx(plain.x, abs=1e-9)


def test_validation_finds_the_start_and_scores_only_the_rest():
    model = model_of(line(0, 0.2), line(0, 1))
    x = model.simulate(T, np.cos(T), 0.3, -0.7).x
    record = ccpipe.Record(t=T, x=x + 0.01 * (np.arange(500) >= 50), force=np.cos(T))
    result = ccpipe.validate(model, record, init_samples=50)
    assert result.rmse == pytest.approx(0.01, rel=1e-6)
    assert result.nrmse == pytest.approx(0.01 / np.std(x[50:]), rel=1e-6)
