"""A command that is refused changes nothing on disk, and none ever replaces an input."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock, patch

import pytest
import typer

from ccpipe import InputError
from ccpipe.cli.main import app
from ccpipe.pipeline.batches import Batches
from ccpipe.pipeline.campaign import Campaign
from ccpipe.pipeline.config import CampaignEntry
from ccpipe.pipeline.lock import claim
from tests.cli.test_cli import MODEL
from tests.cli.test_cli import cli as cli
from tests.helpers import PROJECT
from tests.release.programs import command, stored

SHEET = "file,temperature\nmount_0C.csv,0\nmount_80C.csv,80\n"
QUICK = "--family velocity --instruments ideal"
CAMPAIGN = f"identify --sheet runs.csv {QUICK}"
LIMITS = "--duration 2 --rate 100 --max-force 1"
LONG = "q" * 300
REFUSED = {
    "inspect": ["inspect missing.csv", "inspect rig.csv --window 1"],
    "identify": [
        "identify rig.csv --position xx --out done",
        "identify rig.csv --window 0:0.3 --out new/deeper",
        "identify rig.csv --out rig.csv/inside",
        "identify done/curves.csv --out done",
        "identify rig.csv --method poly --out blocked",
        f"identify rig.csv --method poly --out new/{LONG}",
        f"{CAMPAIGN} --position xx --out done",
        f"{CAMPAIGN} --position xx --out new/deeper",
        f"{CAMPAIGN} --window 0:0.05 --out done",
        f"{CAMPAIGN} --window 0:0.05 --out new/deeper",
        f"{CAMPAIGN} --out .",
        f"{CAMPAIGN} --out done/..",
        "identify --sheet rig.csv --out done",
    ],
    "validate": ["validate model.json rig.csv --position xx", "validate rig.csv rig.csv"],
    "simulate": [
        "simulate model.json rig.csv --out rig.csv",
        "simulate model.json --duration 1 --out model.json",
        "simulate model.json --duration -1 --out new/run.csv",
        f"simulate model.json --duration 1 --out new/{LONG}.csv",
    ],
    "suggest": [
        f"suggest joint.json {LIMITS} --out blocked",
        f"suggest model.json {LIMITS} --out done",
        "suggest joint.json --duration 2 --rate 100 --out new",
    ],
    "export": [
        "export model.json --to python --out model.json",
        "export model.json --to fortran --out new/law.f",
        f"export model.json --out new/{LONG}.py",
    ],
    "compare": [
        "compare model.json joint.json --out model.json",
        "compare model.json missing.json --out new/page.html",
    ],
    "init": ["init project", "init blocked"],
    "run": ["run", "run --directory project --workflow-profile nowhere"],
}


def on_disk(folder="."):
    """Each file with its contents and its date, and each folder."""
    paths = Path(folder).rglob("*")
    return {str(p): p.is_file() and (p.read_bytes(), p.stat().st_mtime_ns) for p in paths}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    for celsius in (0, 80):
        shutil.copy(PROJECT / f"examples/simulated_campaign/mount_{celsius}C.csv", folder)
    (folder / "runs.csv").write_text(SHEET)
    command("identify", "--sheet", folder / "runs.csv", *QUICK.split(), "--out", folder / "done")
    return folder


@pytest.fixture
def folder(cli, finished):
    """With a finished campaign, two models, a project, and a folder whose outputs are blocked."""
    shutil.copytree(finished, ".", dirs_exist_ok=True)
    shutil.copy(MODEL, "model.json")
    shutil.copy(stored("memory"), "joint.json")
    for name in ("project/config", "blocked/report.html", "blocked/plan.png"):
        Path(name).mkdir(parents=True)
    for name in ("project/config/config.yaml", "blocked/model.json", "blocked/profiles"):
        Path(name).write_text("mine")


def test_every_command_has_its_refusals_here():
    assert REFUSED.keys() == typer.main.get_command(app).commands.keys()


@pytest.mark.parametrize(
    "words", [each for own in REFUSED.values() for each in own], ids=lambda words: words[:90]
)
@pytest.mark.usefixtures("folder")
def test_a_command_that_exits_with_2_changes_nothing(cli, words):
    before = on_disk()
    code, out, error = cli(*words.split())
    assert (code, out) == (2, "") and "Error: " in error
    assert on_disk() == before


@pytest.mark.usefixtures("folder")
def test_a_campaign_that_is_refused_after_its_runs_were_fitted_changes_nothing(cli, monkeypatch):
    monkeypatch.setattr(Campaign, "fit_together", Mock(side_effect=InputError("No law is shared.")))
    before = on_disk()
    assert cli(*f"{CAMPAIGN} --window 0:4 --out done".split())[0] == 2
    assert on_disk() == before


@pytest.mark.usefixtures("folder")
def test_an_interrupted_refit_keeps_the_old_runs_and_resumes_and_they_are_then_set_aside(cli):
    before, again = on_disk("done"), f"{CAMPAIGN} --window 0:4 --out done".split()
    with (
        patch.object(Campaign, "fit_together", side_effect=MemoryError),
        pytest.raises(MemoryError),
    ):
        cli(*again)
    assert before.items() <= on_disk("done").items()
    waiting = {each.stat().st_mtime_ns for each in Path("done/.pending").glob("*/model.json")}

    code, _, error = cli(*again)
    assert code == 0 and "The earlier result is kept in done/earlier-1" in error
    assert {each.stat().st_mtime_ns for each in Path("done/runs").glob("*/model.json")} == waiting
    kept = {
        name.replace("earlier-1/", ""): file for name, file in on_disk("done/earlier-1").items()
    }
    assert kept == before
    assert len(waiting) == 2 and not list(Path("done").glob(".*"))


@pytest.mark.usefixtures("folder")
def test_a_second_campaign_in_one_folder_is_refused_and_told_of_the_lock(cli):
    with claim(Path("done/.ccpipe.lock")):
        before = on_disk("done").keys()
        code, _, error = cli(*f"{CAMPAIGN} --position-scale 1000 --out done".split())
        assert code == 2 and on_disk("done").keys() == before
    assert "Another run is working" in error and str(Path("done/.ccpipe.lock").absolute()) in error


@pytest.mark.parametrize("words", [CAMPAIGN, "identify rig.csv", f"suggest joint.json {LIMITS}"])
@pytest.mark.usefixtures("folder")
def test_a_read_only_folder_is_refused_before_any_fit(cli, monkeypatch, words):
    # Root may write anywhere, so the system's answer is stood in for.
    monkeypatch.setattr(
        os, "access", lambda path, mode: not (mode & os.W_OK and str(path) == "done")
    )
    monkeypatch.setattr("ccpipe.cli.terminal.quitting_on_interrupt", None)  # All work starts so.
    code, _, error = cli(*words.split(), "--out", "done")
    assert code == 2 and "cannot be written: done is read-only" in error


WITHOUT_FLOCK = f"""
import fcntl, os, pathlib, sys
def flock(*_):
    raise OSError({errno.ENOSYS}, "Function not implemented")
fcntl.flock = flock
from ccpipe.pipeline.lock import claim
lock = claim(pathlib.Path("run.lock"))
os.kill(os.getpid(), 9) if sys.argv[1:] else print("ran")
"""


def test_a_killed_run_where_there_is_no_flock_blocks_the_next_only_until_the_named_file_goes(
    tmp_path,
):
    def run(*words):
        command = [sys.executable, "-c", WITHOUT_FLOCK, *words]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert run("killed").returncode == -9
    if (done := run()).returncode:  # A newer filelock sees that the holder is dead.
        Path(done.stderr.rpartition("delete ")[2].strip().removesuffix(".")).unlink()
        done = run()
    assert done.stdout == "ran\n"


def test_the_workflow_refuses_a_sheet_that_stands_where_its_table_would(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (sheet := Path("results/campaigns/rig/runs.csv")).parent.mkdir(parents=True)
    sheet.write_text(SHEET)
    with pytest.raises(InputError, match="would replace this input"):
        Batches.of("rig", CampaignEntry(sheet=str(sheet)))


@pytest.mark.usefixtures("folder")
def test_the_runs_of_an_earlier_campaign_are_set_aside_and_a_users_own_folder_stays(cli):
    Path("done/runs/raw").mkdir()
    Path("runs.csv").write_text("name,file,temperature\ncold,mount_0C.csv,0\n,mount_80C.csv,80\n")
    assert cli(*f"{CAMPAIGN} --out done".split())[0] == 0

    def runs_in(folder):
        return sorted(each.name.partition("-")[0] for each in Path(folder, "runs").iterdir())

    assert (runs_in("done"), runs_in("done/earlier-1")) == (
        ["cold", "mount_80C", "raw"],
        ["mount_0C"],
    )
