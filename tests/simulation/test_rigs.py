"""Memory, a moving base, imposed motion and several masses, against closed forms and LSODA."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import ccpipe
from ccpipe import InputError, Record
from ccpipe.model.curve import Curve
from ccpipe.model.memory import Memory
from ccpipe.model.terms import BASE, GROUND, GROUND_TERMS
from tests.coupled import two_masses
from tests.helpers import UNIT, T, coulomb, line, model_of
from tests.rigs import TEXTBOOK

LINEAR = model_of(line(0, 0.3), line(0, 4))


def with_memory(model, law, **parameters):
    return replace(model, memory=(*model.memory, Memory(law, parameters)))


def grounded(model, damping):
    return replace(
        model,
        terms=(*model.terms, GROUND_TERMS[0]),
        curves={**model.curves, "ground_damping": Curve(damping)},
        extents={BASE: UNIT, GROUND: UNIT},
    )


@pytest.mark.parametrize("stiffness", [1e3, 1e5, 1e8])
def test_stiff_lugre_friction_does_not_stall(stiffness):
    values = {"sigma0": stiffness, "sigma1": stiffness**0.5, "Fc": 0.3, "Fs": 0.45, "vs": 0.1}
    run = with_memory(LINEAR, "lugre", **values).simulate(T[:150], np.sin, max_steps=0)

    def rates(t, state):
        x, v, z = state
        force, rate = TEXTBOOK["lugre"](v, z, **values)
        return v, np.sin(t) - 0.3 * v - 4 * x - force, rate

    tolerances = {"rtol": 1e-9, "atol": [1e-11, 1e-11, 1e-11 / stiffness]}
    true = solve_ivp(rates, run.t[[0, -1]], [0, 0, 0], "LSODA", run.t, **tolerances)
    assert run.status == "ok" and run.x == pytest.approx(true.y[0], abs=1e-5)


@pytest.mark.parametrize("sampled", [False, True])
def test_a_base_gives_the_textbook_transmissibility(sampled):
    gain = (4 + 0.3j * 1.5) / (4 - 1.5**2 + 0.3j * 1.5)
    true, start = (gain * np.exp(1.5j * T)).imag, (gain.imag, (1.5j * gain).imag)
    base = np.sin(1.5 * T) if sampled else lambda t: np.sin(1.5 * t)
    run = LINEAR.simulate(T, None, *start, base=base)
    assert run.x == pytest.approx(true, abs=1e-6)
    assert run.a == pytest.approx(-(1.5**2) * true, abs=1e-5)


def test_a_fast_motion_given_as_a_function_is_followed_however_few_the_rows():
    run = LINEAR.simulate([0, 10, 20], motion=lambda t: 0.01 * np.cos(600 * t))
    assert run.a == pytest.approx(-3600 * np.cos(600 * run.t), rel=1e-4)


def test_a_corner_in_the_bases_motion_keeps_its_impulse():
    run = model_of(line(0, 0), line(0, 1)).simulate(T, base=lambda t: np.maximum(t - 10, 0))
    assert run.x == pytest.approx(np.where(T > 10, T - 10 - np.sin(T - 10), 0), abs=1e-4)


def test_a_base_acceleration_starts_the_base_from_rest_at_zero():
    by_acceleration = LINEAR.simulate(T, base_acceleration=np.cos)
    assert by_acceleration.x == pytest.approx(LINEAR.simulate(T, base=1 - np.cos(T)).x, abs=1e-6)


def test_friction_sticks_to_the_base_or_to_the_ground_as_it_is_told():
    base = 0.1 * (1 - np.cos(T))
    riding = model_of(coulomb(0.5), line(0, 1)).simulate(T, base=base)
    assert riding.x == pytest.approx(base, abs=1e-6)
    held = grounded(model_of(line(0, 0), line(0, 1)), coulomb(0.5)).simulate(T, base=base)
    assert held.x == pytest.approx(0, abs=1e-9)


def test_frictions_against_a_still_base_and_the_ground_add_up():
    split = grounded(model_of(coulomb(0.1), line(0, 1)), coulomb(0.25))
    whole = model_of(coulomb(0.35), line(0, 1)).simulate(T, np.cos(0.3 * T))
    for base in (None, np.zeros(T.size)):
        assert split.simulate(T, np.cos(0.3 * T), base=base).x == pytest.approx(whole.x, abs=1e-7)


def test_an_imposed_sine_needs_the_force_of_the_complex_stiffness():
    model = with_memory(LINEAR, "maxwell", k=3.0, tau=0.5)
    stiffness = 4 - 2**2 + 0.3 * 2j + 3 * 1j / (1 + 1j)
    run = model.simulate(T, motion=lambda t: np.sin(2 * t), z0=(1j / (1 + 1j)).imag)
    assert run.force == pytest.approx((stiffness * np.exp(2j * T)).imag, abs=1e-6)


def test_a_sliders_loop_is_a_parallelogram_of_the_known_area():
    model = with_memory(
        model_of(line(0, 0), line(0, 0), mass=0, drive="imposed"), "jenkins", k=4, Fs=1
    )
    t = np.linspace(0, 4 * np.pi, 4001)
    run = model.simulate(t, motion=np.sin)
    assert np.abs(run.force).max() == 1
    assert np.trapezoid(run.force[2000:], run.x[2000:]) == pytest.approx(4 * (1 - 1 / 4), rel=1e-4)
    with pytest.raises(InputError, match="showed no mass"):
        model.simulate(t, np.sin)


def test_two_linked_masses_follow_the_matrix_exponential():
    system = np.array([[0, 1, 0, 0], [-3, -0.2, 2, 0.2], [0, 0, 0, 1], [1, 0.1, -2.5, -0.1]])
    run = two_masses(line(0, 0.2)).simulate(T, x0=[1, 0], v0=[0, 0.5])
    true = np.array([expm(system * t) @ [1, 0, 0, 0.5] for t in T])
    assert run.x == pytest.approx(true[:, ::2], abs=1e-8)


def test_masses_that_stick_together_move_as_one_and_can_both_stick_to_the_ground():
    as_one = model_of(coulomb(0.2), line(0, 4), mass=3).simulate(T, x0=1)
    run = two_masses(coulomb(50), coulomb(0.2)).simulate(T, x0=1)
    assert run.x == pytest.approx(np.column_stack([as_one.x] * 2), abs=1e-8)
    assert run.v[-1] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("response", ["x", "a", "force"])
def test_validate_finds_the_hidden_start(response):
    model = with_memory(with_memory(LINEAR, "jenkins", k=2, Fs=0.8), "maxwell", k=1, tau=4)
    run = model.simulate(T, np.sin(1.3 * T), 0.2, -0.1, z0=[0.7, -0.3])
    signal = {"a": run.a} if response == "a" else {"x": run.x}
    record = Record(t=T, force=run.force, imposed=response == "force", **signal)
    result = ccpipe.validate(model, record, init_samples=100)
    assert result.nrmse < 2e-3
    # A constant force from the slider is all that tells its start from the origin of x.
    assert response == "a" or result.run.z[0] == pytest.approx([0.7, -0.3], abs=5e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"base": T, "base_acceleration": T}, "not both"),
        ({"base": T, "motion": T}, "no room for a force or a base"),
        ({"base": T[1:]}, "base has 499 samples for 500 times"),
        ({"z0": [0, 0]}, "z0 has 2 values, but the model has 1"),
        ({"z0": 1.5}, "lies within ±1"),
    ],
)
def test_a_run_that_cannot_be_names_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        with_memory(LINEAR, "jenkins", k=2, Fs=0.8).simulate(T, **options)
