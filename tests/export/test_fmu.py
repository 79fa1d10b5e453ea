"""The FMU, as FMPy imports it, against ccpipe's own integrator."""

import platform
import shutil
import subprocess
import zipfile
from dataclasses import replace
from pathlib import Path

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
STRICT = ["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]


@pytest.fixture
def run(tmp_path):
    """Step by step, with the inputs' slopes, which FMPy's own loop cannot set."""

    def run(model, starts=None, seconds=1.0, **inputs):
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
            unit.setRealInputDerivatives(driven, [1] * len(driven), rise / T[1] / seconds)
            rows.append(unit.getReal(list(number.values())))
            unit.doStep(t * seconds, T[1] * seconds)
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


def test_a_known_start_and_a_named_input(tmp_path):
    model = ccpipe.load(PROJECT / "tests/formats/model-3-equations.json")
    (path := tmp_path / "rig.fmu").write_bytes(model.export("fmu"))
    result = fmpy.simulate_fmu(path, stop_time=3, start_values={"heat": 1.0})
    own = model.simulate(result["time"], inputs={"heat": 1.0})
    assert result["u"][0] == 0.5 and result["sensor1"] == pytest.approx(own.x, rel=1e-4)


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
    subprocess.run([*STRICT, "-c", "sources/fmu.c"], cwd=tmp_path, check=True)


@pytest.mark.parametrize(("unit", "seconds"), [("ms", 1e-3), ("min", 60.0)])
def test_its_time_is_in_seconds_whatever_the_models_is(run, tmp_path, unit, seconds):
    model = replace(model_with("dahl"), drive="base", units={"t": unit, "x": "mm", "force": "lb"})
    starts = {"v_start": 0.2 / seconds, "base_v_start": base(0, 1) / seconds}
    found = run(model, starts, seconds, force=drive(T), base_acceleration=base(T, 2) / seconds**2)
    own = model.simulate(T, drive, v0=0.2, base=base(T))
    assert all(agree(found[n], getattr(own, n) / seconds**order) for order, n in enumerate("xva"))
    described = fmpy.read_model_description(tmp_path / "rig.fmu")
    in_si = {
        each.name: (each.baseUnit.s, each.baseUnit.factor) for each in described.unitDefinitions
    }
    assert in_si["mm/s2"] == (-2, 1e-3) and in_si["lb"] == (-2, pytest.approx(4.44822))
    assert 1 < float(described.defaultExperiment.stopTime) / seconds < 1000


def test_equations_in_milliseconds_keep_their_own_time_inside(run):
    model = replace(of_equations(["u'' = a*t + force"], a=2.0), units={"t": "ms"})
    found = run(model, seconds=1e-3, force=np.cos(T))
    assert agree(found["u_dot"], 1e3 * (T**2 + np.sin(T)))


def test_no_two_variables_share_a_name(run):
    texts = ["sensor1' = force", "u'' = a*force", "u_start' = 3*force", "u_dot' = 4*force"]
    found = run(of_equations(texts, a=2.0), {"u_start_": 5.0}, force=np.ones_like(T))
    last = {name: values[-1] for name, values in found.items()}
    expected = {"sensor1": 8, "sensor1_": 8, "u": 69, "u_dot": 16, "u_start": 24, "u_dot_": 32}
    assert {name: last[name] for name in expected} == pytest.approx(expected)


IMPORTER = """
#include <stdio.h>
#include "fmi2FunctionTypes.h"
#define USE(model, guid) { \\
    extern fmi2InstantiateTYPE model##_fmi2Instantiate; \\
    extern fmi2SetRealTYPE model##_fmi2SetReal; \\
    extern fmi2DoStepTYPE model##_fmi2DoStep; extern fmi2GetRealTYPE model##_fmi2GetReal; \\
    const fmi2ValueReference start = 1, position = 3; fmi2Real x = 1.0; \\
    fmi2Component unit = model##_fmi2Instantiate("", fmi2CoSimulation, guid, "", 0, 0, 0); \\
    model##_fmi2SetReal(unit, &start, 1, &x); model##_fmi2DoStep(unit, 0.0, 1.0, 1); \\
    model##_fmi2GetReal(unit, &position, 1, &x); printf("%.12f ", x); }
int main(void) { USE(soft, "{soft}") USE(stiff, "{stiff}") return 0; }
"""
STANDARD = Path(fmpy.__file__).with_name("c-code")


@pytest.fixture
def springs(tmp_path):
    """Two unpacked FMUs, of 1 and 2 rad/s, and their descriptions."""
    described = {}
    for name, stiffness in {"soft": 1, "stiff": 4}.items():
        content = ccpipe.export(model_of(line(0, 0), line(0, stiffness)), "fmu", name)
        (path := tmp_path / f"{name}.fmu").write_bytes(content)
        described[name] = fmpy.read_model_description(fmpy.extract(path, tmp_path / name))
    return described


@pytest.mark.parametrize("has_headers", [True, False])
def test_the_sources_of_two_link_into_one_program(springs, tmp_path, has_headers):
    # FMPy has taken the prefix out of its copy of the standard's header.
    headers = shutil.copytree(STANDARD, tmp_path / "headers") / "fmi2Functions.h"
    prefixed = "#define P2(a, b) a##b\n#define P1(a, b) P2(a, b)\n"
    prefixed += "#define fmi2FullName(name) P1(FMI2_FUNCTION_PREFIX, name)"
    text = headers.read_text(encoding="utf-8")
    assert "#define fmi2FullName(name) name" in text
    headers.write_text(text.replace("#define fmi2FullName(name) name", prefixed), encoding="utf-8")
    source = IMPORTER
    for name, described in springs.items():
        source = source.replace(f"{{{name}}}", described.guid)
        options = ["-Iheaders"] * has_headers + ["-c", f"{name}/sources/fmu.c", "-o", f"{name}.o"]
        subprocess.run([*STRICT, *options], cwd=tmp_path, check=True)
    (tmp_path / "main.c").write_text(source)
    link = ["cc", "-Iheaders", "main.c", "soft.o", "stiff.o", "-lm", "-o", "both"]
    subprocess.run(link, cwd=tmp_path, check=True)
    printed = subprocess.check_output(tmp_path / "both").split()
    assert list(map(float, printed)) == pytest.approx(np.cos([1, 2]), abs=1e-7)


def test_a_binary_shows_the_standards_functions_and_none_of_its_laws(springs, tmp_path):
    command = ["nm", "--dynamic", "--defined-only", next(tmp_path.glob("soft/binaries/*/*"))]
    lines = subprocess.check_output(command, text=True).splitlines()
    names = [name for line in lines if not (name := line.split()[-1]).startswith("_")]
    assert len(names) == 34 and all(name.startswith("fmi2") for name in names)  # All that it lists.


def test_errors_go_to_the_importers_logger(tmp_path):
    (path := tmp_path / "rig.fmu").write_bytes(of_equations(["u' = a*u^3"], a=1.0).export("fmu"))
    described, logged = fmpy.read_model_description(path), []
    folder = fmpy.extract(path, tmp_path / "unit")

    def instantiate():
        return fmpy.instantiate_fmu(folder, described, logger=lambda *a: logged.append(a[2:]))

    unit = instantiate()
    unit.setReal([1], [1.0])
    for call in (
        lambda: unit.getReal([99]),
        lambda: unit.setReal([2], [0]),
        lambda: unit.doStep(0, 9),
    ):
        with pytest.raises(Exception, match="status 3"):
            call()
    described.guid = "another"
    with pytest.raises(Exception, match="instantiate"):
        instantiate()
    assert [entry[:2] for entry in logged] == [(3, b"logStatusError")] * 4
    causes = b"reference 99", b"no input or start", b"diverges", b"GUID"
    assert all(cause in entry[2] for cause, entry in zip(causes, logged, strict=True))


@pytest.mark.parametrize(("processor", "is_announced"), [("aarch64", True), ("x86_64", False)])
def test_a_binary_for_arm_is_announced(monkeypatch, caplog, tmp_path, processor, is_announced):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(platform, "machine", lambda: processor)
    (path := tmp_path / "rig.fmu").write_bytes(model_with("dahl").export("fmu"))
    description = fmpy.read_model_description(path).description or ""
    assert (processor in caplog.text) == (processor in description) == is_announced
