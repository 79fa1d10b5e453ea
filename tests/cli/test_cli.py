import json
import shlex
import sys

import numpy as np
import pytest

import ccpipe
from ccpipe.cli.main import main
from tests.helpers import PROJECT, T, rig, swept, with_noise, write_csv

MODEL = PROJECT / "tests/formats/model-1.json"


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run the command in a folder that holds rig.csv. Return its code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    write_csv("rig.csv", "t,x,F", T, swept().x, swept().force)

    def cli(*arguments):
        monkeypatch.setattr(sys, "argv", ["ccpipe", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return cli


def test_identify_then_validate_then_simulate(cli, tmp_path):
    code, out, _ = cli("identify", "rig.csv", "--out", "fit", "--method", "poly", "--json")
    summary = json.loads(out)
    assert code == 0
    assert summary.pop("nrmse") == summary.pop("raw_nrmse") < 1e-4
    assert summary.pop("columns") == [{"t": "t", "x": "x", "force": "F"}]
    assert [(each["law"], each["kind"]) for each in summary.pop("elements")] == [
        ("polynomial", "damper"),
        ("polynomial", "spring"),
    ]
    (mode,), ratio = summary.pop("modes"), summary.pop("damping_ratio")
    errors = [mode.pop(f"{name}_error") for name in ("frequency", "damping_ratio")]
    errors += [summary.pop(f"{name}_error") for name in ("natural_frequency", "damping_ratio")]
    assert errors == [None] * 4 and np.isfinite(summary.pop("score"))
    assert mode == {"frequency": summary["natural_frequency"], "damping_ratio": ratio, "shape": [1]}
    low, high = summary.pop("frequency_range")
    assert mode["frequency"] < low < high and summary.pop("damping_ratio_range")[0] == ratio
    assert summary == {
        "family": "velocity",
        "method": "poly",
        "mass": pytest.approx(2, rel=1e-4),
        "equilibrium": pytest.approx(0, abs=1e-4),
        "natural_frequency": pytest.approx(np.sqrt(0.75), rel=1e-4),
        "natural_frequency_hz": pytest.approx(np.sqrt(0.75) / (2 * np.pi), rel=1e-4),
        "instruments": [],
        "wishes": [],
        **dict.fromkeys(["equations", "parameters", "errors", "machine", "time_constants", "gain"]),
        "converged": True,
        "verdict": "good",
        "warnings": [],
    }
    curves = np.genfromtxt("fit/curves.csv", delimiter=",", names=True)
    assert curves["restoring"] == pytest.approx(
        1.5 * curves["x"] + 0.4 * curves["x"] ** 3, abs=1e-3
    )

    scores = json.loads(cli("validate", "fit/model.json", "rig.csv", "--window", "5:", "--json")[1])
    assert scores["rmse"] < scores["nrmse"] < 1e-4

    assert cli("simulate", "fit/model.json", "rig.csv", "--x0", 0.2, "--out", "run.csv")[0] == 0
    assert ccpipe.read("run.csv").x == pytest.approx(swept().x, abs=1e-4)


def test_validate_says_that_it_bridged_a_blank_force(cli):
    force = swept().force.copy()
    force[200:240] = np.nan
    write_csv("blank.csv", "t,x,F", T, swept().x, force)
    code, _, said = cli("validate", MODEL, "blank.csv")
    assert code == 0 and "40 blank samples of the force" in said
    assert "blank" not in cli("validate", MODEL, "rig.csv")[2]


def test_simulate_takes_a_harmonic_force(cli):
    _, out, _ = cli("simulate", MODEL, "--harmonic", 1, 0.7, "--duration", 40, "--samples", 500)
    x = np.loadtxt(out.splitlines(), delimiter=",", skiprows=1)[:, 2]
    assert x == pytest.approx(ccpipe.load(MODEL).simulate(T, lambda t: np.cos(0.7 * t)).x)


def test_a_files_name_stays_text_in_the_report(cli, tmp_path):
    name = "<script>$x_{ é.csv"
    (tmp_path / "rig.csv").rename(name)
    assert cli("identify", name, "--out", "fit", "--method", "poly")[0] == 0
    page = (tmp_path / "fit/report.html").read_text()
    assert "&lt;script&gt;$x_{ é.csv" in page
    assert "<script>$x" not in page


def test_a_run_that_diverges_is_still_valid_json(cli, tmp_path):
    unstable = MODEL.read_text().replace("[[-0.5, 0.2], [0.5, 0.2]]", "[[0, -50], [0, -50]]")
    (tmp_path / "unstable.json").write_text(unstable)
    scores = json.loads(cli("validate", "unstable.json", "rig.csv", "--json")[1])
    assert (scores["rmse"], scores["status"]) == (None, "diverged")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("identify absent.csv --out out", "absent.csv: no such file"),
        ("identify rig.csv absent.csv --out out", "absent.csv: no such file"),
        ("identify rig.csv --position y --out out", "no column 'y'"),
        ("identify text.csv --out out", "line 3: column 'x' holds 'n/a?'"),
        ("identify back.csv --out out", "line 4: time goes back"),
        ("identify rig.csv --window 5 --out out", "--window is two times"),
        ("identify rig.csv --method best --out out", "unknown method 'best'"),
        ("identify rig.csv --out rig.csv/out", "must be a folder"),
        ("validate damaged.json rig.csv", "damaged"),
        ("validate model.json rig.csv --init-samples 900", "--init-samples is 900"),
        ("simulate newer.json --duration 1 --out out", "newer ccpipe"),
        ("simulate model.json rig.csv --duration 41 --out out", "last sample is at t = 40"),
        ("simulate model.json rig.csv --out rig.csv", "would replace an input"),
        ("simulate model.json --out out", "Give --duration"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_no_output(cli, tmp_path, arguments, message):
    files = {
        "text.csv": "t,x\n0,1\n1,n/a?\n",
        "back.csv": "t,x\n0,1\n2,1\n1,1\n",
        "model.json": MODEL.read_text(),
        "damaged.json": MODEL.read_text()[:99],
        "newer.json": MODEL.read_text().replace('"version": 1', '"version": 99'),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    code, out, error = cli(*arguments.split())
    assert (code, out, error.count("\n")) == (2, "", 1)
    assert message in error
    assert {path.name for path in tmp_path.iterdir()} == {*files, "rig.csv"}


@pytest.mark.parametrize(
    ("method", "millivolts"), [("poly", 2.5), pytest.param("nn", 5.0, marks=pytest.mark.slow)]
)
def test_silverbox_multisine_is_predicted_from_an_earlier_slice(cli, data, method, millivolts):
    file = [data / "silverbox/SNLS80mV.csv", "--rate", 610.35, "--position", "V2", "--force", "V1"]
    cli("identify", *file, "--window", "66.6:80", "--method", method, "--out", "fit")
    _, out, _ = cli("validate", "fit/model.json", *file, "--window", "173.198:208.732", "--json")
    assert json.loads(out)["rmse"] < millivolts / 1000


def test_priors_and_terms_reach_the_fit(cli, tmp_path):
    truth = rig("0.3*v / (1 + (v / 0.7)^2)", "1.5*x")[1]
    path = write_csv(tmp_path / "rig.csv", "t,x,F", truth.t, with_noise(truth.x), truth.force)
    told = ["--known", "restoring=1.5*x", "--odd", "damping", "--method", "law"]
    cli("identify", path, "--out", tmp_path, *told, "--term", "damping=v/(1+(v/w)^2); w=0.1:2")
    model = ccpipe.load(tmp_path / "model.json")
    assert model.restoring(2.0) == 3
    law = model.damping.law
    assert law.parameters.keys() == {"own1", "w"}
    for name, true in {"own1": 0.3, "w": 0.7}.items():
        assert abs(law.parameters[name] - true) < 3 * law.errors[name] < 0.15 * true


def test_an_option_that_takes_one_value_is_refused_twice(cli, tmp_path):
    code, _, error = cli("identify", "rig.csv", "--out", "a", "--mass", "1", "--mass=2")
    assert code == 2 and "--mass is given 2 times" in error
    assert not (tmp_path / "a").exists()


def test_unclear_columns_get_whole_commands_to_paste_and_the_fit_names_them(cli):
    write_csv("my rig.csv", "t,Voltage_0,Voltage_1", T, swept().force, swept().x)
    code, _, error = cli("identify", "my rig.csv", "--out", "fit", "--method", "poly")
    assert code == 2
    program, *arguments = shlex.split(error.splitlines()[-1])
    code, out, _ = cli(*arguments)
    assert (program, code) == ("ccpipe", 0)
    assert "Columns: time 't'; position 'Voltage_1'; force 'Voltage_0'." in out


def test_a_force_and_a_motion_in_two_files_are_one_run(cli):
    write_csv("motion.csv", "t,x", T, swept().x)
    write_csv("drive.csv", "t,F", T, swept().force)
    options = "--out", "fit", "--method", "poly", "--json"
    code, out, error = cli("identify", "motion.csv", "drive.csv", *options)
    assert code == 0 and "joined on time" in error
    assert json.loads(out)["mass"] == pytest.approx(2, rel=1e-3)
    code, out, _ = cli("validate", "fit/model.json", "motion.csv", "drive.csv", "--json")
    assert code == 0 and json.loads(out)["nrmse"] < 1e-3
