"""The table of accuracy and speed: its jobs, its cache, its comparison and its field scores."""

import json
import math
import os
import subprocess
import sys

import pytest

from benchmarks.__main__ import RELEASE, STORED
from benchmarks.accuracy.field import judge
from benchmarks.cases import catalogue, field
from benchmarks.harness.case import Case, at_most, median
from benchmarks.harness.comparison import change, compare
from benchmarks.harness.job import Job, over_seeds
from benchmarks.harness.table import Row, read_table, row_of, write_table
from benchmarks.harness.versions import Version
from tests.helpers import PROJECT


def row(value, error=0.0, ideal=0.0, high=math.inf, case="a/b"):
    return Row(case, value, error, -math.inf, high, ideal, 1, 2.0, 'a "note", with | marks')


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (row(0.010), row(0.0102), "same"),
        (row(0.010), row(0.012), "worse"),
        (row(0.010, 0.002), row(0.012, 0.002), "same"),
        (row(1e-5), row(2e-5, high=0.01), "same"),
        (row(0.9, 0.02, 1), row(0.8, 0.03, 1), "worse"),
        (row(0, ideal=1), row(1, ideal=1), "better"),
        (row(0.95, ideal=0.95), row(1.0, ideal=0.95), "worse"),
        (row(0.5), row(math.nan), "worse"),
        (row(math.nan), row(0.5), "better"),
    ],
)
def test_a_change_counts_once_it_is_beyond_the_scatter(before, after, expected):
    assert change(before, after) == expected


def test_a_table_reads_back_and_a_comparison_counts_the_rows_that_one_side_lacks(tmp_path):
    write_table(tmp_path / "table.csv", rows := [row(0.25), row(1.5, case="a/c")])
    table = read_table(tmp_path / "table.csv")
    assert list(table.values()) == rows
    text, is_worse = compare(table, {"a/b": row(0.5)})
    assert is_worse and "1 worse" in text and "1 rows are in the first table alone" in text


def test_a_trial_that_failed_fails_its_row_and_a_job_that_has_not_run_gives_none(tmp_path):
    jobs, version = over_seeds(judge, seeds=range(4), per_job=2), Version("", tmp_path)
    case = Case("a/b", jobs, median("miss"), at_most(3))
    version.outcomes("").parent.mkdir()

    def finish(job, *outcomes):
        version.outcomes(job.name).write_text(json.dumps([{"seconds": 1} | o for o in outcomes]))

    finish(jobs[0], {"miss": 1}, {"miss": 2})
    assert row_of(case, version) is None and row_of(case.quick(), version).value == 1.5
    finish(jobs[1], {"miss": 3}, {"miss": 9})
    found = row_of(case, version)
    assert (found.value, found.trials, found.missed) == (2.5, 4, False) and found.standard_error > 0
    finish(jobs[1], {"miss": 3}, {"error": "ValueError: no"})
    assert row_of(case, version).missed and "ValueError: no" in row_of(case, version).note


def test_a_jobs_name_changes_with_its_arguments_and_its_data(tmp_path, monkeypatch):
    monkeypatch.setenv("CCPIPE_DATA", str(tmp_path))
    assert not Job(judge, data=("a.csv",)).has_data
    names = set()
    for content, argument in [("1", 0), ("1", 1), ("2", 1), ("2", 1)]:
        monkeypatch.setenv("CCPIPE_DATA", str(folder := tmp_path / f"{len(names)}"))
        folder.mkdir()
        (folder / "a.csv").write_text(content)
        names.add(Job(judge, ((argument,),), ("a.csv",)).name)
    assert len(names) == 3


REFERENCE = {"rig": "r", "clean": True, "hz": [1.9, 2.1], "zeta": [0.01, 0.02], "nrmse": 0.02}
REFERENCE |= {"modes": 1, "also": ["dahl"]}
MODE = {"frequency": 4 * math.pi, "damping_ratio": 0.024}
SUMMARY = {
    "natural_frequency": 4 * math.pi,
    "damping_ratio": 0.024,
    "modes": [MODE],
    "nrmse": 0.049,
}
SUMMARY |= {"elements": [{"law": "spring"}, {"law": "dahl"}], "instruments": [], "verdict": "good"}


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        ({}, None),
        ({"damping_ratio": 0.026}, "numbers"),
        ({"natural_frequency": None}, "numbers"),
        ({"nrmse": 0.051}, "fit"),
        ({"modes": [MODE, MODE]}, "2 modes"),
        ({"instruments": [{"kind": "low_pass"}, {"kind": "hum"}]}, "low_pass"),
    ],
)
def test_a_field_file_is_right_only_if_its_numbers_its_parts_and_its_fit_hold(changed, fault):
    outcome = judge(SUMMARY | changed, REFERENCE)
    assert outcome["right"] == (fault is None)
    assert outcome["account"].partition("Wrong: ")[2] == (fault or "")


def test_two_files_with_no_answer_do_not_have_the_same_laws():
    outcomes = [judge(None, REFERENCE)] * 2 + [judge(SUMMARY, REFERENCE | {"rig": "s"})] * 2
    assert field.repeats_with_the_same_laws(outcomes) == 0.5


def test_no_case_of_the_releases_table_is_gone_and_quick_has_every_simulated_trial():
    cases = {case.name: case for case in catalogue.catalogue()}
    assert len(cases) == len(catalogue.catalogue())
    released = read_table(STORED / f"{RELEASE}.csv")
    assert len(released) > 100 and not any(each.failed for each in released.values())
    assert [name for name in released if name not in cases and "field/files/" not in name] == []
    trials = {
        kind: {
            c.jobs[0].trial for n, c in cases.items() if n.startswith(kind) and not c.jobs[0].data
        }
        for kind in ("accuracy", "quick")
    }
    assert trials["quick"] == trials["accuracy"]


@pytest.mark.slow
@pytest.mark.skipif(not (PROJECT / ".git").exists(), reason="a version is named by git")
def test_a_case_runs_by_name_resumes_and_is_compared(tmp_path):
    def benchmarks(*words):
        command = [sys.executable, "-m", "benchmarks", *words, "--results", tmp_path]
        without_data = {k: v for k, v in os.environ.items() if k != "CCPIPE_DATA"}
        return subprocess.run(
            command, cwd=PROJECT, env=without_data, capture_output=True, text=True
        )

    first = benchmarks("run", "paper/poly", "field")
    assert first.returncode == 0 and "Skipped" in first.stdout, first.stderr
    (finished,) = tmp_path.glob("*/jobs/*.json")
    date = finished.stat().st_mtime_ns
    finished.with_name("killed.partial").write_text("[{")
    assert benchmarks("run", "paper/poly", "paper/sindy").returncode == 0
    assert finished.stat().st_mtime_ns == date and len([*tmp_path.glob("*/jobs/*.json")]) == 2
    compared = benchmarks("compare", "--only", "accuracy")
    assert compared.returncode == 0 and "0 worse, 4 the same" in compared.stdout
    assert benchmarks("run", "no-such-case").returncode == 2
