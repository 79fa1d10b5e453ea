"""A campaign and the next test, from the command line."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cli.test_cli import cli as cli
from tests.helpers import PROJECT

SHEET = """file,name,temperature
mount_0C.csv,=cold,0
mount_40C.csv,<b>warm</b>,40
mount_80C.csv,,80
missing.csv,,20
rig.txt,,60
"""


@pytest.mark.slow
def test_a_bad_file_costs_only_its_row_and_a_second_go_fits_only_what_is_new(cli):
    shutil.copytree(PROJECT / "examples/simulated_campaign", ".", dirs_exist_ok=True)
    Path("sheet.csv").write_text(SHEET)
    Path("rig.txt").write_text("t,x\n0,1\n1,oops\n")
    command = "identify", "--sheet", "sheet.csv", "--family", "velocity", "--out", "out"
    code, out, error = cli(*command)
    table = pd.read_csv("out/runs.csv")
    assert code == 1 and "c (arrhenius), k (line)" in out and "Failed: missing" in error
    assert table.run.tolist() == ["'=cold", "<b>warm</b>", "mount_80C", "missing", "rig"]
    assert table.verdict.tolist() == ["good"] * 3 + ["failed"] * 2
    assert table.k[:3].tolist() == pytest.approx([88, 80, 72], rel=0.002)
    assert "no such file" in table.error[3] and "<b>warm" not in Path("out/report.html").read_text()
    pages = {page: page.stat().st_mtime_ns for page in Path("out/runs").glob("*/report.html")}
    assert len(pages) == 3 and all(page.stat().st_size < 1e6 for page in pages)

    shutil.copy("mount_20C.csv", "missing.csv")
    shutil.copy("mount_60C.csv", "rig.txt")
    code, out, _ = cli(*command, "--json")
    assert code == 0 and [row["verdict"] for row in json.loads(out)["runs"]] == ["good"] * 5
    assert pages == {page: page.stat().st_mtime_ns for page in pages}

    model, at = "out/model.json", ("--at", "temperature=50")
    assert json.loads(cli("validate", model, "mount_50C.csv", *at, "--json")[1])["nrmse"] < 0.005
    assert "--at temperature=VALUE" in cli("simulate", model, "--duration", 1)[2]
    assert "def damping(v):" in cli("export", model, *at)[1]


def test_suggest_writes_a_drive_within_the_limit_and_a_plot(cli):
    model = PROJECT / "tests/formats/model-2-campaign.json"
    limits = "--duration", 30, "--rate", 10, "--max-force", 0.7, "--max-position", 1
    code, out, _ = cli("suggest", model, "--at", "temperature=20", *limits, "--out", "next")
    drive = pd.read_csv("next/drive.csv")
    assert code == 0 and "times narrower" in out
    assert len(drive) == 301 and 0.1 < np.abs(drive.force).max() <= 0.7
    assert Path("next/plan.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "--max-force"
        in cli("suggest", model, "--at", "temperature=20", *limits[:4], "--out", "b")[2]
    )
    assert not Path("b").exists()
