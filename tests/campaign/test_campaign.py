"""One law across conditions, from runs that LSODA solved."""

import ctypes
import json
import runpy
import shutil
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sympy

import ccpipe
from benchmarks import measurements
from benchmarks.campaigns import numbers_at, run_at
from ccpipe import InputError, Record
from ccpipe.model.file import to_json
from tests.helpers import PROJECT, codes

STORED = PROJECT / "tests/formats/model-2-campaign.json"
QUICK = {"family": "velocity", "instruments": "ideal"}


@cache
def campaign():
    runs = [run_at(20.0 * (n % 5), n, 300, **{"m": 2.4} if n == 7 else {}) for n in range(9)]
    return ccpipe.identify(runs, **QUICK)


def test_the_runs_share_a_law_and_only_what_moves_gets_a_trend():
    fit = campaign()
    assert [each.law for each in fit.model.elements] == ["viscous", "spring", "cubic"]
    moving = {name: trend.forms for name, trend in fit.model.trends.items() if trend.forms}
    assert moving == {"c": {"temperature": "arrhenius"}, "k": {"temperature": "line"}}
    assert [row["run"] for row in fit.runs if row["disagrees"]] == ["run 7"]
    assert (fit.verdict, codes(fit)) == ("good", ["runs_disagree"])


def test_the_model_at_an_unseen_condition_predicts_and_its_bands_hold_the_truth():
    model, true, z = campaign().model.at(temperature=30), numbers_at(30), np.array([-1.0, 0.7])
    assert ccpipe.validate(campaign().model, run_at(30.0, 99, 300)).nrmse < 0.015
    assert (np.abs(model.damping(z) - true["c"] * z) < 2 * model.damping.band(z)).all()
    assert (model.damping.band(z) < 0.003 * np.abs(model.damping(z))).all()


def test_a_condition_that_is_out_of_range_missing_or_unknown_is_named():
    model = campaign().model
    with pytest.warns(UserWarning, match="outside the range that was tested, 0 to 80"):
        model.at(temperature=120)
    with pytest.raises(InputError, match=r"depends on temperature.*Did you mean 'temperature'"):
        model.at(temperatur=20)
    with pytest.raises(InputError, match="depends on temperature"):
        ccpipe.validate(model, replace(run_at(30.0, 0, 100), conditions={}))
    with pytest.warns(UserWarning, match="middle of each condition"):
        model.simulate([0, 1])


@pytest.mark.slow
def test_a_condition_may_change_during_a_run():
    fit = ccpipe.identify(run_at(np.linspace(0, 80, 2500), 0, 2500), **QUICK)
    cooling = run_at(np.linspace(70, 10, 600), 1, 600)
    assert ccpipe.validate(fit.model, cooling).nrmse < 0.02
    run = fit.model.simulate(cooling.t, cooling.force, conditions=cooling.conditions)
    assert np.std(run.x - cooling.x) < 0.02 * np.std(cooling.x)


def test_runs_at_one_condition_give_an_ordinary_model():
    model = ccpipe.identify(run_at(20.0, 0, 300), method="poly", family="velocity").model
    with pytest.raises(InputError, match="depends on no condition"):
        model.at(temperature=20)


@pytest.mark.parametrize(
    ("conditions", "options", "message"),
    [
        ([{"load": 1}, {"load": 2}], {"method": "poly"}, "Use the method law or auto"),
        ([{"load": "heavy"}], {}, "load must be a finite number"),
        ([{"load": [1, 2]}], {}, "2 samples for 100 times"),
    ],
)
def test_bad_conditions_are_refused(conditions, options, message):
    t = np.linspace(0, 9, 100)
    with pytest.raises(InputError, match=message):
        ccpipe.identify(
            [Record(t, np.cos(3 * t), conditions=each) for each in conditions], **options
        )


def test_the_stored_sample_opens_whole():
    model = ccpipe.load(STORED)
    stored = json.loads(STORED.read_text()) | {"version": 3}
    stored["uncertainty"]["noise"] = [stored["uncertainty"]["noise"]]
    assert json.loads(to_json(model)) == stored
    assert model.at(temperature=0).damping(1.0) == pytest.approx(numbers_at(0)["c"], rel=0.01)


def stored_rates():
    return ccpipe.load(STORED).at(temperature=10).full_rhs(lambda t: 1.5)(0, [0.4, -0.3])


def test_python_sympy_and_the_displays_take_the_condition(tmp_path):
    model = ccpipe.load(STORED)
    (tmp_path / "law.py").write_text(model.export("python"), encoding="utf-8")
    law, symbolic = runpy.run_path(tmp_path / "law.py"), model.to_sympy()
    assert law["rates"]([0.4, -0.3], 1.5, temperature=10) == pytest.approx(stored_rates())
    assert law["rhs"](0, [0.4, -0.3], lambda t: 1.5, temperature=10) == pytest.approx(
        stored_rates()
    )
    values = {symbolic.x: 0.4, symbolic.v: -0.3, symbolic.force: 1.5}
    found = symbolic.acceleration.subs(values | {sympy.Symbol("temperature", real=True): 10})
    assert float(found) == pytest.approx(stored_rates()[1])
    assert "273.15" in model.export("latex") and "273.15" in ccpipe.to_html(model)


@pytest.mark.skipif(not shutil.which("cc"), reason="cc is not installed")
def test_c_takes_the_condition(tmp_path):
    (tmp_path / "law.c").write_text(ccpipe.load(STORED).export("c", name="law"), encoding="utf-8")
    command = "cc -std=c99 -pedantic -Wall -Wextra -Werror -shared -fPIC -o law.so law.c -lm"
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    pair, inputs = ctypes.c_double * 2, map(ctypes.c_double, (1.5, 0, 0, 10))
    ctypes.CDLL(tmp_path / "law.so").law_rates(pair(0.4, -0.3), *inputs, found := pair())
    assert found[:] == pytest.approx(stored_rates())


@pytest.mark.skipif(not shutil.which("octave"), reason="octave is not installed")
def test_octave_takes_the_condition(tmp_path):
    text = ccpipe.load(STORED).export("matlab", name="law")
    (tmp_path / "law.m").write_text(text, encoding="utf-8")
    script = "m = law(); s = [0.4; -0.3]; "
    script += "printf('%.17g ', m.rates(s, 1.5, [0 0], 10), m.rhs(s, 1.5, 10))"
    printed = subprocess.check_output(["octave", "-q", "--eval", script], cwd=tmp_path, text=True)
    assert list(map(float, printed.split())) == pytest.approx([*stored_rates()] * 2)


@pytest.mark.slow
def test_a_campaign_searches_on_from_a_law_that_no_single_move_improves(data):
    runs = measurements.pohl_currents(data)
    model = ccpipe.identify([runs[0.0], runs[0.2], runs[0.7]]).model
    assert "c" in model.trends and ccpipe.validate(model, runs[0.1]).nrmse < 0.05


@pytest.mark.slow
def test_pohls_wheel_has_one_spring_and_a_brake_that_goes_as_the_square(data):
    runs = measurements.pohl_currents(data)
    model = ccpipe.identify([runs[0.0][:1500], runs[0.1], runs[0.7]], **QUICK).model
    assert model.trends["c"].forms["current"] in ("square", "power") and not model.trends["k"].forms
    assert ccpipe.validate(model, runs[0.2], instruments="ideal").nrmse < 0.05
