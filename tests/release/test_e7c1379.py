"""What release e7c1379 computed, from its own model files and for its example."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ccpipe
from tests.helpers import PROJECT

RUNS = json.loads(Path(__file__).with_name("e7c1379").joinpath("runs.json").read_text())["runs"]
T = np.linspace(0, 30, 301)


@pytest.mark.parametrize("file", RUNS)
def test_a_stored_model_simulates_and_analyses_the_same(file, tmp_path):
    released, stored = RUNS[file], ccpipe.load(PROJECT / "tests/formats" / file)
    stored.save(tmp_path / file)
    for model in (stored, ccpipe.load(tmp_path / file)):
        run = model.simulate(T, 1.2 * np.cos(0.9 * T), 0.3, -0.2)
        assert run.x[::30] == pytest.approx(released["x"], abs=1e-7)
        assert model.natural_frequency() == pytest.approx(released["natural_frequency"])
        assert model.backbone([0.3]).damping_ratio[0] == pytest.approx(released["damping_ratio"])
        # The release had one harmonic, on a grid that could only fall short of the peak.
        peak = model.forced_response(0.9, harmonics=1).amplitude.max()
        assert 1 - 1e-4 < peak / released["peak"] < 1.005


@pytest.mark.filterwarnings("error")
def test_a_program_of_the_release_gets_the_same_answers():
    fit = ccpipe.identify(ccpipe.read(PROJECT / "examples/simulated_rig.csv"))
    released = {
        "family": "velocity",
        "method": "law",
        "mass": pytest.approx(0.50002, abs=2e-5),
        "equilibrium": pytest.approx(0, abs=2e-6),
        "natural_frequency": pytest.approx(12.6495, abs=1e-3),
        "nrmse": pytest.approx(0.000998, rel=0.01),
        "verdict": "good",
        "warnings": [],
    }
    assert {key: fit.summary()[key] for key in released} == released
    assert fit.candidates[0][:2] == ("velocity", "law") and fit.candidates[0].nrmse < 0.002
    assert len(fit.records) == len(fit.replays) == len(fit.held_out) == 1
    assert fit.samples.x.shape == fit.samples.v.shape == fit.samples.a.shape

    model, law = fit.model, fit.model.damping.law
    assert (law.formula, law.terms) == ("c * v + c2 * v * abs(v)", ("viscous", "quadratic_drag"))
    assert law.parameters == pytest.approx({"c": 0.7998, "c2": 1.5001}, abs=2e-4)
    assert law.errors == pytest.approx({"c": 0.00033, "c2": 0.00042}, rel=0.1)
    assert (model.gauge, model.held_force, model.units["x"]) == ("damping", False, "m")
    assert 0 < model.mass_error < 1e-3 and 0 < model.restoring.band(0.01) < 1e-3
    assert model.x_range.high == pytest.approx(0.0725, abs=1e-4)
    assert model.internal_force(0.05, 0.5) == pytest.approx(4 + 1.5 + 0.4 + 0.375, rel=1e-3)

    run = model.simulate(T[:21], np.cos, x0=0.01)
    solved = solve_ivp(model.rhs(np.cos), (0, 2), (0.01, 0), t_eval=run.t, rtol=1e-9, atol=1e-12)
    assert np.array([run.x, run.v]) == pytest.approx(solved.y, abs=1e-6)
    test = ccpipe.validate(model, ccpipe.read(PROJECT / "examples/simulated_rig_test.csv"))
    assert (test.run.status, test.predicted.shape) == ("ok", test.run.t.shape)
    assert test.nrmse < 0.002
