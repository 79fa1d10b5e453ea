"""The reading options on the command line and in the config, and `ccpipe inspect`."""

import json
from dataclasses import fields
from inspect import signature

import numpy as np
import pytest
from typer.testing import CliRunner

import ccpipe
from ccpipe.cli.identify import identify
from ccpipe.cli.main import app
from ccpipe.pipeline.config import Columns, Config
from ccpipe.pipeline.plan import plan
from ccpipe.records.options import Options
from tests.files import ROWS, text
from tests.flawed import position, sweep, taken
from tests.helpers import PROJECT, T, swept, write_csv


def output(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_library_the_commands_and_the_config_have_the_same_options():
    options = {field.name for field in fields(Options)}
    assert options == set(signature(ccpipe.read).parameters) - {"path"}
    options.remove("conditions")  # The commands and the config take those from a run sheet.
    assert options == set(Columns.model_fields)
    assert options - {"inputs"} | {"input"} < set(signature(identify).parameters)


def test_inspect_measures_rate_gaps_blanks_and_noise(saved):
    t = np.delete(np.arange(4000) / 200, [1000, 1001, 3000])
    x = np.sin(t) + np.random.default_rng(0).normal(0, 0.01, t.size)
    x[[5, 50]] = np.nan
    path = saved("Time (s),x (mm)\n" + text(zip(t, x, strict=True)))
    found = json.loads(output("inspect", path, "--json"))
    roles = [(column["name"], column["unit"], column["role"]) for column in found["columns"]]
    assert roles == [("Time (s)", "s", "time"), ("x (mm)", "mm", "position")]
    (run,) = found["runs"]
    assert (run["samples"], run["gaps"], run["blanks"], found["problems"]) == (3997, 2, 2, [])
    assert run["rate"] == pytest.approx(200)
    assert run["noise"] == pytest.approx(0.01, rel=0.1)


def test_inspect_describes_columns_that_are_not_recognised(saved):
    path = saved("t,[red]<b>,\x1b[2J,note\n" + text([[t, x, -x, "ok"] for t, x, _ in ROWS]))
    lines = [line.split() for line in output("inspect", path).splitlines()]
    assert ["2", "[red]<b>", "numbers", "12", "0", "-3.75", "1200.5"] in lines
    assert ["3", "?[2J", "numbers", "12", "0", "-1200.5", "3.75"] in lines
    assert ["4", "note", "text", "12", "0"] in lines
    assert "--position" in lines[-1]
    assert any(line[:5] == ["1", "12", "0", "2.75", "4"] for line in lines)


def test_inspect_lists_the_runs_to_pick_from(saved):
    found = json.loads(output("inspect", saved("t,x,F\n" + text(ROWS + ROWS[:5])), "--json"))
    assert [(run["number"], run["samples"]) for run in found["runs"]] == [(1, 12), (2, 5)]
    assert "--run" in found["problems"][0]


def test_runs_and_conversions_reach_every_command(saved, tmp_path):
    rows = np.column_stack([1000 * T, np.degrees(swept().x), swept().force]).tolist()
    path = saved("t (ms),Angle (deg),F\n" + text(rows + rows[:300] + rows))
    timing = [path, "--time-scale", 0.001]
    fit = ["--degrees", "--method", "poly", "--out", tmp_path / "fit", "--json"]
    summary = json.loads(output("identify", *timing, "--run", 1, "--run", 2, *fit))
    assert summary["mass"] == pytest.approx(2, rel=1e-2)

    model = tmp_path / "fit/model.json"
    scores = json.loads(output("validate", model, *timing, "--degrees", "--run", 3, "--json"))
    assert scores["nrmse"] < 1e-2
    run = ccpipe.read(saved(output("simulate", model, *timing, "--run", 2), "run.csv"))
    assert run.t == pytest.approx(T[:300])


def test_in_the_config_a_file_can_have_options_of_its_own():
    path = str(PROJECT / "examples/simulated_rig.csv")
    entry = {"training": {"path": path, "run": [1, 2]}, "run": "all", "degrees": True}
    ((case,),) = plan(Config.parse({"records": {"rig": entry}}, "config"))["records/rig"].batches
    source = case["training"]
    assert source["options"] | source["files"][0]["options"] == {"run": [1, 2], "degrees": True}
    with pytest.raises(ccpipe.InputError, match=r"records\.rig: --run is a number"):
        Config.parse({"records": {"rig": entry | {"run": "first"}}}, "config")


def test_instruments_reach_identify_validate_and_the_report(tmp_path):
    late = taken(position(lambda t: sweep(t - 0.01)))
    file = write_csv(tmp_path / "late.csv", "t (s),x (m),F (N)", late.t, late.x, late.force)
    fit = ["identify", file, "--family", "velocity", "--method", "law", "--out", tmp_path]
    given = json.loads(output(*fit, "--instruments", "delay=1e-2", "--json"))["instruments"]
    assert given == [{"kind": "delay", "channel": "x", "parameters": {"delay": 0.01}, "errors": {}}]
    page = (tmp_path / "report.html").read_text()
    assert "delay, in the position: delay 0.01 s" in page and "<code>F (N)</code>" in page

    validate = ["validate", tmp_path / "model.json", file, "--json"]
    allowed, plain = (json.loads(output(*validate, "--instruments", c)) for c in ("auto", "ideal"))
    assert [each["kind"] for each in allowed["instruments"]] == ["delay"]
    assert plain["instruments"] == [] and plain["nrmse"] > 10 * allowed["nrmse"]


def test_a_config_gives_its_instruments_to_the_fit(tmp_path):
    record = taken()
    file = write_csv(tmp_path / "rig.csv", "t,x,F", record.t, record.x, record.force)
    entry = {"training": str(file), "instruments": {"high_pass": 0.5}}
    (experiment,) = plan(Config.parse({"records": {"rig": entry}}, "config")).values()
    assert experiment.fittings["auto"].options["instruments"].high_pass == 0.5
