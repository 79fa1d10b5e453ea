"""Odd input gets an error that names its cause, and a bug is never passed off as one."""

import json
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import signal

import ccpipe
from benchmarks.chains import measured
from ccpipe import InputError, Record
from ccpipe.assessment.identifiability import _mass_warnings
from ccpipe.errors import DomainError
from ccpipe.estimation.descent import bounded_step
from ccpipe.model.model import Coordinate
from ccpipe.selection import search
from tests.cli.test_cli import cli as cli
from tests.coupled import T, driven_pair
from tests.helpers import PROJECT, noisy, rig, with_noise
from tests.release.programs import stored


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_square_wave_is_refused_or_poor(seed):
    t = np.arange(600) / 100
    record = Record(t, with_noise(signal.square(2 * np.pi * t), 50, seed), np.sin(2 * np.pi * t))
    try:
        told = ccpipe.identify(record, "velocity", "law").verdict
    except InputError as error:
        told = str(error)
    assert told == "poor" or "square wave" in told


def test_a_model_whose_curve_overflows_is_refused(tmp_path):
    document = json.loads(stored("memory").read_text())
    document["curves"][0]["offset"] = 1e308
    (path := tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="overflows"):
        ccpipe.load(path).simulate([0, 0.1], force=np.cos)


@pytest.mark.parametrize(
    ("name", "cause"), [("base_acceleration", "no base"), ("force2", "1 force")]
)
def test_equations_that_take_an_input_which_the_record_lacks_are_told_so(name, cause):
    with pytest.raises(InputError, match=f"take {name}, but the record has {cause}"):
        ccpipe.identify(noisy(rig()[1]), equations=[f"x'' = -k*x - c*x' + b*force - {name}"])


def test_a_force_limit_far_past_any_need_leaves_the_travel_to_set_the_plan():
    model = ccpipe.load(stored("campaign")).at(temperature=40)
    plan = ccpipe.suggest(model, duration=2, rate=100, max_force=1e300, max_position=0.05)
    assert 1 < plan.gain < 100 and 0.01 < np.abs(plan.x).max() <= 0.05


def test_the_search_lets_a_bug_through(monkeypatch):
    def bug(*_):
        raise ValueError("operands could not be broadcast together")

    monkeypatch.setattr(search, "regain_within", bug)
    with pytest.raises(ValueError, match="broadcast"):
        ccpipe.identify(noisy(rig(samples=400)[1]), "velocity", "law")


def test_the_search_passes_over_trials_that_have_no_value(monkeypatch):
    monkeypatch.setattr(search, "regain_within", failing := Mock(side_effect=DomainError))
    fit = ccpipe.identify(noisy(rig("0.3*v", "1.5*x", samples=400)[1]), "velocity", "law")
    assert failing.called and fit.model.mass == pytest.approx(2, rel=0.01)


def test_a_diverged_run_gives_no_step_and_no_error():
    gram = np.array([[np.inf, 0, 1], [0, 1, 5], [1, 5, np.inf]])
    assert np.isnan(bounded_step(gram, np.array([[-1.0, 1.0]] * 2), 1e-9)).all()


@pytest.mark.slow
def test_ideal_sensors_get_no_gain():
    force, x, _, _ = driven_pair()
    record = Record(T, measured(np.random.default_rng(0), x) * [1, 1.3], force)
    found = {
        choice: [each.kind for each in ccpipe.identify(record, instruments=choice).instruments]
        for choice in ("auto", "ideal")
    }
    assert "gain" in found["auto"] and "gain" not in found["ideal"]


@pytest.mark.parametrize(("error", "told"), [(0.3, "by 30%."), (2e9, "by over 999%.")])
def test_a_vast_uncertainty_is_not_spelled_out(error, told):
    fit = ccpipe.identify(noisy(rig(samples=400)[1]), "velocity", "poly", mass=2)
    unsure = replace(fit.model, coordinates=(Coordinate(2.0, error),))
    (warning,) = _mass_warnings(unsure, fit.records)
    assert told in warning.message


def test_validate_takes_the_flag_that_identify_needed(cli):
    words = "validate", stored("imposed"), PROJECT / "examples/simulated_damper.csv", "--json"
    told, implied = cli(*words, "--imposed"), cli(*words)
    assert told == implied and json.loads(told[1])["nrmse"] < 0.01
