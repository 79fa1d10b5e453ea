"""A user can set numbers, require and exclude parts, and start from an earlier model."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ccpipe
from ccpipe import InputError, Record
from ccpipe.report.console import describe_fit
from tests import coupled
from tests.helpers import codes, with_noise

pytestmark = pytest.mark.slow

T = np.linspace(0, 40, 700)


def drive(t):
    return np.sin(0.3 * t + 0.02 * t**2)


@cache
def swept(extra="0", seed=0):
    """2·x″ + 0.3·x′ + 1.5·x + 0.4·x³ + extra = F, by LSODA. z is a Dahl state."""
    more = eval(f"lambda x, v, z: {extra}", vars(np))

    def rates(t, state):
        x, v, z = state
        force = drive(t) - 0.3 * v - 1.5 * x - 0.4 * x**3 - more(x, v, z)
        return v, force / 2, v - 5 * abs(v) * z

    x = solve_ivp(rates, T[[0, -1]], [0, 0, 0], "LSODA", T, rtol=1e-9, atol=1e-11).y[0]
    return Record(T, with_noise(x, 50, seed), drive(T))


@cache
def plain(extra="0"):
    return ccpipe.identify(swept(extra))


def laws(fit):
    return sorted(each.law for each in fit.model.elements)


def numbers(fit):
    own = {name: value for each in fit.model.elements for name, value in each.parameters.items()}
    return own | {"m": fit.model.mass}


def wish(fit, name):
    return next(each for each in fit.wishes if each.name == name)


TRUE = ["cubic", "spring", "viscous"]


def test_a_fixed_number_is_held_and_a_bound_that_is_not_reached_changes_nothing():
    fit = ccpipe.identify(swept(), parameters={"c": 0.3, "k": (1, 2), "m": (None, 5)})
    assert laws(fit) == TRUE and numbers(fit)["c"] == 0.3
    assert "c" not in fit.model.damping.law.errors
    assert numbers(fit) == pytest.approx(numbers(plain()), rel=0.003, abs=1e-3)
    assert [each.outcome for each in fit.wishes] == ["met"] * 3 and wish(fit, "c").cost < 4


def test_an_active_bound_is_warned_of_with_the_value_that_the_records_prefer():
    fit = ccpipe.identify(swept(), parameters={"k3": (0.1, 0.39)}, refit=True, start=plain())
    assert numbers(fit)["k3"] == 0.39 and "active_bound" in codes(fit)
    assert wish(fit, "k3").cost > 10 and re.search(
        "Left free it is 0.(39[5-9]|4)", wish(fit, "k3").message
    )


def test_a_number_that_cannot_be_zero_brings_its_law_and_one_fixed_at_zero_removes_it():
    fit = ccpipe.identify(swept(), parameters={"Fc": 1e-4, "k3": 0}, exclude="spline")
    assert "coulomb" in laws(fit) and "cubic" not in laws(fit) and numbers(fit)["Fc"] == 1e-4


@pytest.mark.parametrize("name", ["coulomb", "upper_stop", "hum", "low_pass", "maxwell"])
def test_a_needless_part_that_is_required_is_there_and_is_not_established(name):
    fit = ccpipe.identify(swept(), require=[name])
    assert name in [*laws(fit), *(each.kind for each in fit.instruments)]
    assert fit.nrmse < 1.05 * plain().nrmse and wish(fit, name).cost > 0
    assert not any(each.established for each in fit.model.elements if each.law == name)


def test_a_true_law_that_is_excluded_is_absent_and_the_odds_say_so():
    fit = ccpipe.identify(swept(), exclude=["cubic", "spline"])
    assert fit.model.method == "law" and "cubic" not in laws(fit)
    assert wish(fit, "cubic").cost > 0 and fit.score > plain().score
    assert "Wish: cubic is excluded" in describe_fit(fit)


def test_an_excluded_instrument_is_not_fitted():
    hummed = replace(swept(), x=swept().x + 0.02 * np.sin(9 * T))
    fits = [ccpipe.identify(hummed, method="law", exclude=names) for names in ([], ["hum"])]
    assert ["hum" in {each.kind for each in fit.instruments} for fit in fits] == [True, False]


def test_a_number_of_memory_is_set_by_its_printed_name():
    fit = ccpipe.identify(swept("z"), parameters={"sigma": 1.0, "Fc": (0.1, 0.5)})
    (dahl,) = fit.model.memory
    assert (dahl.law, dahl.parameters["sigma"]) == ("dahl", 1.0)
    assert dahl.parameters["Fc"] == pytest.approx(0.2, rel=0.02) and laws(fit) == sorted(
        [*TRUE, "dahl"]
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"require": ["colomb"]}, "Did you mean 'coulomb'.*viscous.*low_pass"),
        ({"exclude": "filter"}, "unknown law or instrument 'filter'"),
        ({"parameters": {"kk": 1}}, "unknown number 'kk'.*Choose from: m, "),
        ({"require": "hum", "exclude": "hum"}, "both required and excluded"),
        ({"require": "coulomb", "method": "poly"}, "searches for no laws"),
        ({"require": "coulomb", "method": "spline"}, "spline fits no laws"),
        ({"exclude": "spline", "method": "spline"}, "spline fits no laws"),
        ({"require": "spline", "method": "law"}, "the method is law"),
        ({"parameters": {"sigma": 3}, "memory": "dahl", "exclude": "dahl"}, "dahl is excluded"),
        ({"parameters": {"m": 3}, "mass": 2}, "the mass is 2"),
        ({"instruments": {"delay": 0.1}, "exclude": "delay"}, "also a known instrument"),
        ({"require": ["lags", "tanks"]}, "one machine"),
        ({"require": "tanks", "equations": "x' = -a*x + force"}, "its own equations"),
        ({"refit": True}, "needs the earlier model"),
        ({"start": 3}, "give a Model"),
        ({"start": "no_such.json"}, "no_such.json"),
        ({"parameters": {"k in mass_9_restoring": 1}, "method": "law"}, "curves are: damping"),
        (
            {"method": {"method": "law", "terms": [{"curve": "damping", "formula": "sin(x*v)"}]}},
            "product",
        ),
    ],
)
def test_a_wish_that_cannot_be_met_is_refused_with_its_cause(given, words):
    with pytest.raises(InputError, match=words):
        ccpipe.identify(swept(), **given)


def own_term(formula):
    return {"method": "auto", "terms": [{"curve": "damping", "formula": formula, "name": "mine"}]}


def test_an_own_term_that_is_rejected_is_given_its_odds():
    fit = ccpipe.identify(swept(), method=own_term("v*exp(-v^2)"))
    assert laws(fit) == TRUE and wish(fit, "mine").outcome == "rejected"
    assert 0 < wish(fit, "mine").cost <= 7.01 and "by odds of" in wish(fit, "mine").message


@pytest.mark.parametrize("formula", ["x*abs(v)", "abs(x)*sign(v)"])
def test_an_own_term_in_both_x_and_v_is_found_saved_and_simulated(formula, tmp_path):
    record = swept(f"0.2*{formula}".replace("sign(v)", "tanh(v/1e-5)"))
    fit = ccpipe.identify(record, method=own_term(formula))
    assert laws(fit) == sorted([*TRUE, "mine"]) and wish(fit, "mine").cost < -20
    assert numbers(fit)["own1"] == pytest.approx(0.2, rel=0.02)
    fit.model.save(path := tmp_path / "model.json")
    assert ccpipe.validate(ccpipe.load(path), record).nrmse < 0.01
    exported = {}
    exec(fit.model.export("python"), exported)
    assert "mixed_1" in exported
    ccpipe.write_report(fit, tmp_path / "report.html")


@pytest.mark.parametrize("damping", [None, "b*v"])
def test_the_unknown_numbers_of_a_known_curve_are_fitted(damping):
    known = {"restoring": "a*x + 0.4*x^3 + h*tanh(x/w)", "damping": damping}
    fit = ccpipe.identify(swept("0.5*tanh(x/0.3)"), priors=known)
    law = fit.model.restoring.law
    found = law.parameters | {n: abs(law.parameters[n]) for n in "hw"}
    assert found == pytest.approx({"a": 1.5, "h": 0.5, "w": 0.3}, rel=0.02)
    assert law.errors.keys() == found.keys() and fit.verdict == "good"


@pytest.mark.parametrize("extra", ["0", "z"])
def test_a_refit_keeps_the_laws_and_finds_the_numbers_of_new_data(extra):
    stiffer = replace(swept(extra, 1), force=1.2 * drive(T))
    fit = ccpipe.identify(stiffer, start=plain(extra).model, refit=True)
    assert laws(fit) == laws(plain(extra))
    assert fit.model.mass == pytest.approx(2.4, rel=0.01)


def test_a_search_goes_on_from_a_start_and_a_refit_does_not(tmp_path):
    plain().model.save(tmp_path / "model.json")
    record = swept("0.1*v*abs(v)")
    assert laws(ccpipe.identify(record, start=tmp_path)) == sorted([*TRUE, "quadratic_drag"])
    assert laws(ccpipe.identify(record, start=tmp_path, refit=True)) == TRUE


def test_wishes_that_the_records_cannot_answer_are_refused():
    record = swept()
    with pytest.raises(InputError, match=r"fitted to 1 sensor.*has 2"):
        ccpipe.identify(replace(record, x=np.column_stack([record.x, -record.x])), start=plain())
    with pytest.raises(InputError, match="says nothing of the mass"):
        ccpipe.identify(ccpipe.Record(T, np.exp(-T / 9) * np.cos(T)), parameters={"m": (1, 3)})


def test_a_start_with_no_laws_gives_its_curves():
    spline = ccpipe.identify(swept(), method="spline").model
    assert laws(ccpipe.identify(swept(), start=spline)) == TRUE
    with pytest.raises(InputError, match="cannot be refitted"):
        ccpipe.identify(swept(), start=spline, refit=True)


def pair(seed):
    force, x, *_ = coupled.driven_pair(seed)
    return Record(coupled.T, coupled.with_noise(x, seed), force)


def test_several_masses_are_steered_and_refitted():
    asked = {"m2": (0.1, 2), "c in link_1_2_damping": (0, None)}
    fit = ccpipe.identify(pair(0), parameters=asked, require="coulomb in damping")
    assert ("coulomb", "damping") in {(each.law, each.curve) for each in fit.model.elements}
    assert {each.outcome for each in fit.wishes} == {"met"}
    again = ccpipe.identify(
        pair(1),
        start=fit,
        refit=True,
        parameters={"m2": (m2 := round(fit.model.parameters["m2"], 3))},
    )
    assert laws(again) == laws(fit) and again.model.parameters["m2"] == m2
    assert again.nrmse < 1.2 * fit.nrmse


def test_own_equations_are_steered_and_refitted():
    equation = "m*p'' + c*p' + f(p) = force"
    fit = ccpipe.identify(swept(), equations=equation, parameters={"c": (0, 0.29), "k3 in f": 0.4})
    assert (
        wish(fit, "c").outcome == "at_bound" and fit.model.curves["f"].law.parameters["k3"] == 0.4
    )
    free = ccpipe.identify(swept(), equations=equation)
    again = ccpipe.identify(replace(swept(seed=1), force=1.2 * drive(T)), start=free, refit=True)
    assert again.model.parameters == pytest.approx({"m": 2.4, "c": 0.36}, rel=0.01)


def test_a_campaign_keeps_what_is_fixed_and_required():
    runs = [replace(swept(f"{n}*0.1*x", n), conditions={"load": n}) for n in range(3)]
    model = ccpipe.identify(runs, parameters={"c": 0.3}, require="quadratic_drag").model
    at = model.at(load=2)
    assert at.damping.law.parameters["c"] == 0.3 and "quadratic_drag" in at.damping.law.terms
    assert at.restoring.law.parameters["k"] == pytest.approx(1.7, rel=0.01)


def test_compare_gives_a_row_a_fit_and_ranks_only_those_of_the_same_samples(tmp_path):
    linear = ccpipe.identify(swept(), method="law", exclude="cubic")
    linear.model.save(tmp_path / "model.json")
    fits = {"<b>first": plain(), "saved": tmp_path, "other": plain("z").model}
    table = ccpipe.compare(fits, page=tmp_path / "page.html")
    assert list(table["name"]) == [*fits] and list(table["score"][:2]) == [
        plain().score,
        linear.score,
    ]
    assert list(table["behind"][:2]) == [0, linear.score - plain().score] and np.isnan(
        table["behind"][2]
    )
    assert "no cubic" in table["changes"][1] and table["changes"][2] == "with dahl"
    assert table["k3"][0] == numbers(plain())["k3"] and table["restoring_difference"][0] == 0
    assert "<b>first" not in (tmp_path / "page.html").read_text()
    with pytest.raises(InputError, match="different units"):
        ccpipe.compare([replace(plain().model, units={"x": unit}) for unit in ("m", "mm")])
