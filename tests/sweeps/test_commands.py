import json
from pathlib import Path

import numpy as np

from tests.cli.test_cli import cli as cli
from tests.helpers import PROJECT, write_csv
from tests.sweeps.rigs import HZ, noisy, receptance

EXAMPLE = PROJECT / "examples/simulated_sweep.csv"


def test_a_sweep_goes_from_its_file_to_a_report_and_is_validated(cli):
    assert "sweep" in cli("inspect", EXAMPLE)[1]
    code, out, _ = cli("identify", EXAMPLE, "--out", "fit")
    assert code == 0 and "cubic" in out and "a lag negative" in " ".join(out.split())
    assert 'id="sweep' in Path("fit/report.html").read_text()
    assert json.loads(cli("validate", "fit/model.json", EXAMPLE, "--json")[1])["nrmse"] < 0.05


def test_a_lock_ins_log_needs_only_its_columns(cli):
    response = noisy(1j * HZ * receptance())
    write_csv("log.txt", "", np.arange(HZ.size), HZ, response.real, response.imag)
    columns = "--frequency", 2, "--in-phase", 3, "--quadrature", 4, "--motion", "v"
    summary = json.loads(cli("identify", "log.txt", *columns, "--out", "fit", "--json")[1])
    assert summary["verdict"] == "good" and abs(summary["natural_frequency"] - 63.246) < 0.05
    code, _, error = cli("identify", "log.txt", "--frequency", 2, "--out", "other")
    assert code and "--amplitude COL" in error and not Path("other").exists()
