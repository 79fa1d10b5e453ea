"""A shaker test and a damper test, from their files to their predictions."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cli.test_cli import cli as cli
from tests.helpers import with_noise, write_csv
from tests.selection.test_rigs import LAWS, TEXTBOOK, T, base, solved


@pytest.fixture
def shaker(cli):
    x, _ = solved(lambda t, s: (s[1], -0.2 * (s[1] - base(t, 1)) - 1.5 * (s[0] - base(t))))
    write_csv("shaker.csv", "t (s),x (mm),y (mm)", T, 1e3 * with_noise(x), 1e3 * base(T))
    return x


def test_a_shaker_test_is_identified_validated_and_replayed(cli, shaker):
    reading = ["--base", "y", "--position-scale", 0.001]
    code, out, _ = cli(
        "identify",
        "shaker.csv",
        *reading,
        "--family",
        "velocity",
        "--method",
        "law",
        "--out",
        "fit",
    )
    assert code == 0 and "ẍ + damping(ẋ − ẏ) + restoring(x − y) = 0" in out and "x in m" in out
    assert (
        json.loads(cli("validate", "fit/model.json", "shaker.csv", *reading, "--json")[1])["nrmse"]
        < 0.015
    )
    assert "Give --base" in cli("validate", "fit/model.json", "shaker.csv", "--position", "x")[2]
    assert cli("simulate", "fit/model.json", "shaker.csv", *reading, "--out", "run.csv")[0] == 0
    assert pd.read_csv("run.csv").x.to_numpy() == pytest.approx(shaker, abs=0.01)


def test_a_damper_test_gives_its_law_its_loops_and_its_force(cli):
    (z,) = solved(lambda t, z: [TEXTBOOK["dahl"](base(t, 1), z[0], **LAWS["dahl"])[1]], 1)
    write_csv("damper.csv", "t (s),x (m),F (N)", T, base(T), with_noise(3 * z))
    code, out, _ = cli(
        "identify", "damper.csv", "--imposed", "--memory", "dahl", "--out", "fit", "--json"
    )
    (element,) = json.loads(out)["elements"]
    assert (code, element["law"], element["kind"]) == (0, "dahl", "memory")
    assert element["parameters"] == pytest.approx(LAWS["dahl"], rel=0.02) and element["errors"]
    page = Path("fit/report.html").read_text(encoding="utf-8")
    assert "Force against position" in page and "ż = ẋ − sigma/Fc·|ẋ|·z" in page
    assert json.loads(cli("validate", "fit/model.json", "damper.csv", "--json")[1])["nrmse"] < 0.012
    assert cli("simulate", "fit/model.json", "damper.csv", "--imposed", "--out", "run.csv")[0] == 0
    assert pd.read_csv("run.csv")[["force", "z"]].to_numpy() == pytest.approx(
        np.outer(z, [3, 1]), abs=0.01
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--base", "y", "--force", "y"], "given twice"),
        (["--base", "y", "--imposed"], "cannot be imposed"),
        (["--base", "y", "--base-acceleration", "y"], "not both"),
        (["--base-acceleration", "table"], "--base-acceleration COL"),
        (["--base", "y", "--memory", "prandtl"], "unknown memory law"),
    ],
)
def test_bad_options_write_nothing(cli, shaker, options, message):
    code, out, said = cli("identify", "shaker.csv", "--position", "x", *options, "--out", "fit")
    assert (code, out) == (2, "") and message in said and not Path("fit").exists()
