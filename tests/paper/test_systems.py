from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from ccpipe import InputError
from ccpipe.model.formula import Formula
from ccpipe.paper.systems.catalogue import catalogue
from ccpipe.paper.systems.excitation import Chirp, Multisine
from ccpipe.paper.systems.system import System
from ccpipe.paper.systems.truth import check_residual, true_record
from tests.helpers import SWEEP, T, catalogue_record

X = np.linspace(-2, 2, 41)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-k * x^2 + 1", 1 - 3 * X**2),
        ("k", np.full(41, 3)),
        ("sqrt(x) if x > 0 else 2 * x", np.where(X > 0, np.sqrt(np.abs(X)), 2 * X)),
        ("1 if -1 <= x < 0.5 else 0", 1.0 * (X >= -1) * (X < 0.5)),
        ("max(x, 0) + sign(x) * cos(pi * x)", np.maximum(X, 0) + np.sign(X) * np.cos(np.pi * X)),
    ],
)
def test_a_formula_means_the_same_on_numbers_and_on_arrays(text, expected):
    formula = Formula(text, "x", ("k",))
    assert formula.on_arrays({"k": 3.0})(X) == pytest.approx(expected)
    assert list(map(formula.on_numbers({"k": 3.0}), X.tolist())) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unknown function"),
        ("x.real", "not allowed"),
        ("(lambda: 1)()", "not allowed"),
        ("[x][0]", "not allowed"),
        ("'text'", "not allowed"),
        ("sin(x=1)", "not allowed"),
        ("v", "unknown name 'v'"),
        ("sine(x)", "Did you mean 'sin'"),
        ("max(x)", "takes 2"),
        ("1 if x == 0 else 0", "a condition"),
        ("2 x", "cannot be parsed"),
        ("-" * 60 + "x", "nested"),
        ("x+" * 2000 + "x", "longer than"),
    ],
    ids=range(13),
)
def test_a_formula_may_hold_only_what_is_listed(text, message):
    with pytest.raises(InputError, match=message):
        Formula(text, "x")


@given(st.text("x1+-*/^()., <ifelsn_'[]", max_size=12))
def test_any_text_is_a_formula_or_a_clear_error(text):
    try:
        curve = Formula(text, "x").on_arrays({})
    except InputError:
        return
    assert curve(X).shape == X.shape


@pytest.mark.parametrize(
    ("restoring", "message"),
    [("log(x)", "has no value"), ("9^9^9^9", "has no value"), ("-x^3", "")],
)
def test_a_system_that_cannot_be_solved_is_an_error(restoring, message):
    system = System(family="velocity", damping="0", restoring=restoring)
    with pytest.raises(InputError, match=message or "LSODA gave up|has no value"):
        true_record(system, T, SWEEP, -0.5, 0.0)


def test_fitzhugh_nagumo_equals_its_two_first_order_equations():
    a, b, epsilon = 0.7, 0.8, 0.08

    def rates(t, state):
        x, w = state
        return x - x**3 / 3 - w + 2 * np.cos(1.2 * t), epsilon * (x + a - b * w)

    w0 = 0.5 - 0.5**3 / 3 + 2 - 0.5
    x, _ = solve_ivp(rates, (0, 40), [0.5, w0], "DOP853", T, rtol=1e-12, atol=1e-12).y
    assert catalogue_record("fitzhugh_nagumo").x == pytest.approx(x, abs=1e-7)


def test_the_residual_check_catches_a_sample_that_misses_its_equation():
    record, system = catalogue_record("van_der_pol"), catalogue()["van_der_pol"].system
    with pytest.raises(InputError, match="squared residual"):
        check_residual(system, replace(record, a=record.a + 1e-7 * (T[99] == T)))


def test_smoothed_friction_creeps_where_true_friction_sticks():
    smooth, true = (catalogue_record("stick_slip", friction=f) for f in ("smooth", "sticking"))
    assert (true.v == 0).sum() > 50 and (smooth.v != 0).all()
    assert smooth.x == pytest.approx(true.x, abs=0.02)


def test_a_chirp_sweeps_its_band_and_a_multisine_has_its_power():
    rng, t = np.random.default_rng(0), np.linspace(0, 200 * np.pi, 100_000, endpoint=False)
    chirp = Chirp(amplitude=1, start=1, end=3).draw(rng, t[-1])
    assert np.count_nonzero(np.diff(np.sign(chirp(t)))) == 400  # A mean frequency of 2.
    multisine = Multisine(amplitude=2, low=1, high=5, tones=5).draw(rng, t[-1])
    assert np.mean(multisine(t) ** 2) == pytest.approx(2)
    assert multisine.at(1.7) == pytest.approx(multisine(np.array(1.7)))
