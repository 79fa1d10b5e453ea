"""Two masses and the user's own equations, from their files to their predictions."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks import chains
from tests.cli.test_cli import cli as cli
from tests.coupled import two_masses
from tests.helpers import PROJECT, write_csv

FILE, SENSORS = (
    PROJECT / "examples/simulated_two_masses.csv",
    ("--position", "left", "--position", 3),
)


def test_the_example_goes_from_its_file_to_its_law_and_back(cli):
    code, out, _ = cli("identify", FILE, *SENSORS, "--out", "fit")
    assert code == 0 and "Nonlinear: cubic between masses 1 and 2." in out
    page = Path("fit/report.html").read_text(encoding="utf-8")
    assert page.count('<path class="mass"') == 2 and ">cubic</text>" in page
    assert "frequency of mode 2" in page and "amplitude over F" in page
    assert "link_1_2_restoring" in pd.read_csv("fit/curves.csv")

    scores = json.loads(cli("validate", "fit/model.json", FILE, *SENSORS, "--json")[1])
    assert scores["nrmse"] < 0.005
    assert cli("simulate", "fit/model.json", FILE, "--out", "run.csv")[0] == 0
    run, true = pd.read_csv("run.csv"), pd.read_csv(FILE)
    assert list(run) == ["t", "force", "x1", "x2", "v1", "v2"]
    assert run.x2.to_numpy() == pytest.approx(true["right (m)"], abs=5e-4)


def test_inspect_gives_each_sensor_its_role(cli):
    found = json.loads(cli("inspect", FILE, *SENSORS, "--json")[1])
    assert [each["role"] for each in found["columns"]] == ["time", "position", "position", "force"]


def test_simulate_takes_a_start_for_each_sensor(cli):
    two_masses().save("model.json")
    cli("simulate", "model.json", "--x0", 1, "--x0", -2, "--duration", 1, "--out", "run.csv")
    assert pd.read_csv("run.csv").loc[0, ["x1", "x2"]].tolist() == pytest.approx([1, -2])
    code, _, error = cli("simulate", "model.json", *("--x0", 1) * 3, "--duration", 1)
    assert code == 2 and "x0 has 3 values" in error


def test_equations_with_a_hidden_state_are_fitted_and_run(cli):
    record = chains.fitzhugh_nagumo(0, 1, 1500)
    write_csv("cell.csv", "t,u,F", record.t, record.x, record.force)
    equations = [word for text in chains.FITZHUGH_NAGUMO for word in ("--equation", text)]
    out = cli("identify", "cell.csv", "--position", "u", *equations, "--out", "fit", "--json")[1]
    assert json.loads(out)["parameters"] == pytest.approx(chains.RECOVERY, rel=0.01)
    cli("simulate", "fit/model.json", "cell.csv", "--x0", -1, "--x0", -0.5, "--out", "run.csv")
    run = pd.read_csv("run.csv")
    assert "state w" in run and np.std(run.x - record.x) < 0.05
