"""The FMU, as FMPy imports it, against ccpipe's own integrator."""

import shutil
import subprocess
import zipfile
from dataclasses import replace

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import ccpipe
from ccpipe.cli.export import export
from ccpipe.model.terms import GROUND
from tests.coupled import HARDENING, of_equations, two_masses
from tests.helpers import PROJECT, coulomb, line, model_of
from tests.rigs import base, drive, model_with

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="it needs a C compiler")

T = np.linspace(0, 8, 2001)


@pytest.fixture
def run(tmp_path):
    """Step by step, with the inputs' slopes, which FMPy's own loop cannot set."""

    def run(model, starts=None, **inputs):
        (path := tmp_path / "rig.fmu").write_bytes(ccpipe.export(model, "fmu", name="rig"))
        assert validate_fmu(str(path)) == []
        described = fmpy.read_model_description(path)
        number = {each.name: each.valueReference for each in described.modelVariables}
        unit = fmpy.instantiate_fmu(fmpy.extract(path, tmp_path / "unit"), described)
        unit.setupExperiment(startTime=0)
        unit.setReal([number[name] for name in starts or {}], list((starts or {}).values()))
        unit.enterInitializationMode()
        unit.exitInitializationMode()
        driven, values, rows = [number[n] for n in inputs], np.transpose([*inputs.values()]), []
        for t, now, rise in zip(T, values, np.diff(values, axis=0, append=0), strict=True):
            unit.setReal(driven, now)
            unit.setRealInputDerivatives(driven, [1] * len(driven), rise / T[1])
            rows.append(unit.getReal(list(number.values())))
            unit.doStep(t, T[1])
        unit.freeInstance()
        return dict(zip(number, np.transpose(rows), strict=True))

    return run


def agree(found, expected):
    return np.abs(found - expected).max() < 1e-4 * np.ptp(expected)


@pytest.mark.parametrize("law", ["bouc_wen", "dahl", "lugre", "maxwell", "jenkins", "play"])
def test_memory(run, law):
    model = model_with(law)
    found = run(model, {"x_start": 0.3}, force=drive(T))
    assert agree(found["x"], model.simulate(T, drive, x0=0.3).x)


def test_friction_sticks_and_breaks_away(run):
    model = model_of(coulomb(0.3, 0.1), line(0, 1))
    found, own = run(model, force=drive(T)), ccpipe.simulate(model, T, drive)
    assert agree(found["x"], own.x)
    assert 0.1 < np.mean(own.v == 0) < 0.9
    assert np.mean((found["v"] == 0) != (own.v == 0)) < 0.005


@pytest.mark.parametrize("rubs_on_ground", [False, True])
def test_friction_on_a_moving_base(run, rubs_on_ground):
    element = "coulomb f(v)"
    model = model_with(element, GROUND) if rubs_on_ground else model_with(element)
    model = replace(model, drive="base")
    found = run(model, {"base_v_start": base(0, 1)}, base_acceleration=base(T, 2))
    assert agree(found["x"], model.simulate(T, base=base(T)).x)


def test_two_masses_that_stick_to_the_ground_and_to_each_other(run):
    model = two_masses(coulomb(0.1), coulomb(0.15), HARDENING)
    found, own = run(model, force=drive(T)), ccpipe.simulate(model, T, drive)
    assert agree(np.column_stack([found["sensor1"], found["sensor2"]]), own.x)


def test_equations_that_take_the_time(run):
    found = run(of_equations(["u' = a*t + force"], a=2.0), force=np.cos(T))
    assert agree(found["u"], T**2 + np.sin(T))


def test_imposed_motion_gives_the_force(run):
    model = replace(model_with("dahl"), drive="imposed")
    found = run(model, x=base(T), v=base(T, 1), a=base(T, 2))
    assert agree(found["force"], model.simulate(T, motion=base(T)).force)


def test_a_campaigns_conditions_are_inputs(run):
    model = ccpipe.load(PROJECT / "tests/formats/model-2-campaign.json")
    at = {each.name: each.span.high for each in model.conditions}
    found = run(model, at, force=drive(T))
    assert agree(found["x"], model.at(at).simulate(T, drive).x)


def test_the_command_writes_one_whose_coulomb_decay_is_the_textbooks(tmp_path):
    ccpipe.Model.of(model_of(coulomb(0.3), line(0, 1))).save(saved := tmp_path / "model.json")
    export(saved, out=(path := tmp_path / "rig.fmu"))
    found = fmpy.simulate_fmu(path, start_values={"x_start": 1}, stop_time=9, output_interval=1.5)
    # Each half swing loses twice the friction, until the spring cannot overcome it.
    assert found["x"][[1, -1]] == pytest.approx([0.3 + 0.7 * np.cos(1.5), -0.2], abs=1e-7)


def test_without_a_compiler_it_holds_sources_that_build_cleanly(monkeypatch, caplog, tmp_path):
    monkeypatch.setenv("CC", "no-such-compiler")
    (path := tmp_path / "rig.fmu").write_bytes(model_with("lugre").export("fmu"))
    assert "source FMU" in caplog.text
    assert fmpy.supported_platforms(str(path)) == ["c-code"] and validate_fmu(str(path)) == []
    zipfile.ZipFile(path).extractall(tmp_path)
    strict = ["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-c", "sources/fmu.c"]
    subprocess.run(strict, cwd=tmp_path, check=True)
