"""A campaign says when its conditions cannot carry the trends that it gives."""

from dataclasses import replace

import numpy as np
import pytest

import ccpipe
from benchmarks.campaigns import run_at
from ccpipe.campaign.forms import forms_over
from ccpipe.model.curve import Range
from ccpipe.model.trend import Condition
from tests.helpers import codes
from tests.release.programs import stored


def fitted(runs):
    return ccpipe.identify(runs, "velocity", "law", instruments="ideal")


def message(fit, code):
    return next(each.message for each in fit.warnings if each.code == code)


@pytest.mark.slow
@pytest.mark.parametrize(("loads", "is_confounded"), [([1, 2, 4, 8], True), ([1, 2, 2, 1], False)])
def test_conditions_that_move_in_step_are_named(loads, is_confounded):
    runs = [run_at(20.0 * n, n, 400) for n in range(4)]
    pairs = zip(runs, loads, strict=True)
    fit = fitted([replace(run, conditions=run.conditions | {"load": n}) for run, n in pairs])
    assert ("confounded_conditions" in codes(fit)) == is_confounded
    assert not is_confounded or "temperature, load" in message(fit, "confounded_conditions")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("change", [0.0, 0.09])
def test_two_runs_that_differ_get_a_trend_or_a_warning_and_two_alike_get_neither(change, seed):
    runs = [
        run_at(t, 2 * seed + n, 400, c=0.25, k=3 * (1 + n * change)) for n, t in enumerate((20, 40))
    ]
    fit = fitted(runs)
    is_told = "run_scatter" in codes(fit) or bool(fit.model.trends["k"].forms)
    assert is_told == bool(change)


@pytest.mark.slow
def test_a_condition_that_switches_within_a_few_swings_is_called_an_input():
    run = run_at(20.0, 0, 1000)
    volts = 2.25 * (np.sin(0.9 * run.t) > 0)
    told = message(fitted([replace(run, conditions={"volts": volts})]), "switching_condition")
    assert "volts moves between 0 and 2.25" in told and "--input" in told
    assert "switching_condition" not in codes(fitted([replace(run, conditions={"t": run.t})]))


@pytest.mark.parametrize(
    ("name", "unit", "low", "zero"),
    [
        ("oilTemp", "", 10, "273.15"),
        ("T", "", 10, "273.15"),
        ("T_oil", "", 280, ""),
        ("theta", "°C", 10, "273.15"),
        ("bath", "K", 10, ""),
        ("temperature", "°F", 40, "459.67"),
        ("B", "T", 10, None),
        ("T", "s", 10, None),
        ("theta", "", 10, None),
        ("attempt", "", 1, None),
        ("tempo", "", 10, None),
        ("K", "", 200, None),
    ],
)
def test_arrhenius_law_is_for_temperatures_alone(name, unit, low, zero):
    values = low + np.arange(4.0)
    forms = forms_over(0, Condition(name, Range.of(values), unit), values)
    texts = [form.text for form in forms if form.name == "arrhenius"]
    if zero is None:
        assert not texts
    else:
        assert (f"/ (u1 + {zero})" if zero else "/ u1") in texts[0]


def test_a_condition_that_has_no_model_or_that_the_model_lacks_is_refused():
    model = ccpipe.load(stored("campaign"))
    with (
        pytest.warns(UserWarning, match="outside"),
        pytest.raises(ccpipe.InputError, match="finite"),
    ):
        model.at(temperature=-273)
    with pytest.raises(ccpipe.InputError, match="does not depend on load"):
        model.at(temperature=30, load=3)
    with pytest.warns(UserWarning, match="does not depend on load"):
        model.at({"temperature": 30, "load": 3})
    with pytest.warns(UserWarning, match="does not depend on load"):
        model.simulate([0, 1], conditions={"temperature": 30, "load": 3})
