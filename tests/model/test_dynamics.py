"""The user's equations, from their text."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccpipe
from ccpipe import InputError
from ccpipe.model.dynamics import dynamics_of
from ccpipe.model.file import to_json
from tests.coupled import HARDENING, of_equations, two_masses
from tests.helpers import PROJECT

numbers = st.floats(-2, 2)


@given(numbers, numbers, numbers, numbers)
def test_terms_may_stand_on_either_side_and_in_brackets(x, v, w, force):
    model = of_equations(
        ["m*(x'' + c*(1 - x^2)*x') = F(t) - f(x - w/2) + sin(a*w)", "2*w′ + w = x/(1 + w^2)"],
        {"f": HARDENING},
        m=3.0,
        c=0.4,
        a=1.5,
    )
    spring = 2 * (x - w / 2) + 0.5 * (x - w / 2) ** 3
    a = (force - spring + np.sin(1.5 * w)) / 3 - 0.4 * (1 - x**2) * v
    expected = [v, a, (x / (1 + w**2) - w) / 2]
    assert model.full_rhs(lambda t: force)(0.0, [x, v, w]) == pytest.approx(expected, abs=1e-9)


def test_a_further_line_fixes_a_number_or_guesses_it():
    dynamics = dynamics_of(("u' = a*u - b*u^3", "a = 2", "b ~ 0.5"))
    assert (dynamics.known, dynamics.guesses) == ({"a": 2.0}, {"b": 0.5})


@pytest.mark.parametrize(
    ("texts", "named"),
    [
        (["u' = w'"], "w' is used, but no equation gives it"),
        (["u''' = u"], "first or second rate"),
        (["u' + u"], "one ="),
        (["u' = a*u", "b = 1"], "no term holds"),
        (["u' = __import__('os').getcwd()"], "the equation"),
        (["u' = u.real"], "not allowed"),
        (["u' = [u][0]"], "not allowed"),
        ([f"u{n}'' = -u{n}" for n in range(9)], "at most 16 states"),
    ],
)
def test_what_is_outside_the_form_is_named(texts, named):
    with pytest.raises(InputError, match=named):
        dynamics_of(tuple(texts))


def test_a_comment_in_an_equation_reaches_no_export():
    model = of_equations(["u' = -a*u # \nimport os"], a=1.0)
    assert model.equations == ["u' = -a*u"]
    assert all("import os" not in model.export(each) for each in ("python", "c", "matlab", "latex"))


def test_a_saved_coupled_model_runs_the_same_to_the_last_bit(tmp_path):
    model, t = two_masses(spring=HARDENING), np.linspace(0, 9, 50)
    model.save(tmp_path / "model.json")
    runs = [
        each.simulate(t, np.sin, [1, 0]) for each in (model, ccpipe.load(tmp_path / "model.json"))
    ]
    assert np.array_equal(runs[0].x, runs[1].x)


def test_the_stored_sample_of_two_masses_opens():
    model = ccpipe.load(PROJECT / "tests/formats/model-2-coupled.json")
    assert model.full_rhs()(0.0, [1.0, 0.0, 0.0, 0.0]) == pytest.approx([0, -3.5, 0, 1.25])


def test_the_stored_sample_of_version_3_opens_whole():
    path = PROJECT / "tests/formats/model-3-equations.json"
    model = ccpipe.load(path)
    assert json.loads(to_json(model)) == json.loads(path.read_text(encoding="utf-8"))
    # u' = -0.4·u + 0.7·heat·(2 - u) from 0.5, which a sensor reads as 3·u².
    run = model.simulate(np.linspace(0, 30, 31), inputs={"heat": 1.0})
    assert run.x[[0, -1]] == pytest.approx([0.75, 3 * (1.4 / 1.1) ** 2], rel=0.01)
    assert model.equilibria()[0].x == pytest.approx(run.x[-1], rel=1e-3)
