"""The real workflow, on the tiny config, in a copy of the project whose sources can be edited."""

import contextlib
import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import ccpipe
from ccpipe.pipeline.job import UNTRACKED
from tests.helpers import PROJECT

# One worker runs them all, and so makes the finished run once.
pytestmark = pytest.mark.xdist_group("workflow")

COMMAND = [sys.executable, "-m", "snakemake", "--cores", "2", "--configfile", "config/tiny.yaml"]
CONFIG = "config/tiny.yaml"
FOLDERS = "ccpipe", "workflow", "config", "profiles", "examples"
SCORES = "results/studies/stop/rmse.csv"


def copy_project(folder):
    for name in FOLDERS:
        shutil.copytree(PROJECT / name, folder / name)
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(PROJECT / name, folder)
    return folder


def start(folder, *arguments):
    return subprocess.Popen(
        [*COMMAND, "--nocolor", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def snakemake(folder, *arguments, succeeds=True):
    process = start(folder, *arguments)
    output, _ = process.communicate()
    assert (process.returncode == 0) == succeeds, output
    return output


def jobs_in(output):
    """Jobs, by their logs' names."""
    return set(re.findall(r"^ +log: logs/(\S+)\.log$", output, re.MULTILINE))


@contextlib.contextmanager
def edited(path, old, new):
    """The file keeps its date, so that only its contents can tell of the edit."""
    text, dates = path.read_text(), (path.stat().st_atime_ns, path.stat().st_mtime_ns)
    assert old in text
    try:
        path.write_text(text.replace(old, new, 1))
        os.utime(path, ns=dates)
        yield
    finally:
        path.write_text(text)
        os.utime(path, ns=dates)


@pytest.fixture(scope="module")
def done(tmp_path_factory, pytestconfig):
    """The slow tests go on from the run that the quick ones made, if no source has changed."""
    sources = sorted(each for name in FOLDERS for each in (PROJECT / name).rglob("*"))
    sources = [each for each in sources if each.is_file() and "__pycache__" not in each.parts]
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()
    made, earlier = pytestconfig.cache.get("workflow", ["", ""])
    pytestconfig.cache.set("workflow", ["", ""])  # The slow tests may spoil it.
    is_slow = pytestconfig.option.markexpr == "slow"
    reused = is_slow and made == digest and Path(earlier).exists()
    folder = Path(earlier) if reused else copy_project(tmp_path_factory.mktemp("with space"))
    snakemake(folder)
    if pytestconfig.option.markexpr == "not slow":
        pytestconfig.cache.set("workflow", [digest, str(folder)])
    return folder


def test_a_study_scores_every_run_of_every_method(done):
    scores = pd.read_csv(done / SCORES)
    assert scores[["method", "system", "run"]].values.tolist() == [
        [method, system, run]
        for method in ("poly", "nn")
        for system in range(3)
        for run in range(2)
    ]
    assert (scores.status == "ok").all() and scores.inside.dtype == bool
    summary = pd.read_csv(done / "results/studies/stop/summary.csv", index_col="method")
    assert summary["median"].to_dict() == pytest.approx(
        scores.groupby("method").rmse.median().to_dict()
    )
    # The spring has a kink, which a network can follow and a cubic cannot.
    assert summary["median"]["nn"] < min(summary["median"]["poly"], 0.05)


def test_the_worked_example_reaches_the_comparison_with_the_paper(done):
    ours = pd.read_csv(done / "results/paper/comparison.csv", index_col="quantity").ours
    assert float(ours["van der Pol example: μ, Poly"]) == pytest.approx(0.501, abs=1e-8)
    assert float(ours["van der Pol example: RMSE, Poly"]) < 1e-7
    assert ours["Family that predicts van der Pol"] == "position"


def test_a_users_record_gets_the_model_and_score_that_the_library_gives(done):
    training, test = (ccpipe.read(done / f"examples/simulated_rig{s}.csv") for s in ("", "_test"))
    expected = ccpipe.identify(training, "velocity", "poly").model
    assert ccpipe.load(done / "results/records/rig/poly/model.json").mass == pytest.approx(
        expected.mass
    )
    (rmse,) = pd.read_csv(done / "results/records/rig/rmse.csv").rmse
    assert rmse == pytest.approx(ccpipe.validate(expected, test).rmse, rel=1e-4)


def test_two_sensors_of_a_record_give_two_masses(done):
    model = ccpipe.load(done / "results/records/two_masses/law/model.json")
    assert [each.mass for each in model.coordinates] == pytest.approx([1, 0.5], rel=0.01)
    assert pd.read_csv(done / "results/records/two_masses/rmse.csv").nrmse[0] < 0.005


def test_a_sweep_is_fitted_and_scored_in_its_band(done):
    model = ccpipe.load(done / "results/records/sweep/law/model.json")
    assert model.band == (9, 12) and "cubic" in [each.law for each in model.elements]
    assert pd.read_csv(done / "results/records/sweep/rmse.csv").nrmse[0] < 0.05


@pytest.mark.slow
def test_a_record_is_steered_from_a_start_whose_contents_are_tracked(tmp_path):
    folder, target = copy_project(tmp_path), "results/records/rig/law/model.json"
    record = ccpipe.read(folder / "examples/simulated_rig.csv")
    steered = "start: earlier.json\n    refit: true\n    parameters: {m: 0.51}\n    methods: [law]"
    with edited(folder / CONFIG, "methods: [poly]\n  two_masses", f"{steered}\n  two_masses"):
        for wishes in ({}, {"require": "coulomb"}):
            earlier = ccpipe.identify(record, method="law", **wishes).model
            earlier.save(folder / "earlier.json")
            snakemake(folder, "--", target)
            model = ccpipe.load(folder / target)
            assert {e.law for e in model.elements} == {e.law for e in earlier.elements}
            assert model.mass == pytest.approx(0.51)


def test_every_job_has_a_log_and_a_benchmark_and_tracks_all_the_code_it_ran(done):
    logs = {
        path.relative_to(done / "logs").with_suffix(".tsv"): path
        for path in done.glob("logs/**/*.log")
    }
    assert len(logs) > 50
    for name, path in logs.items():
        assert (done / "results/benchmarks" / name).is_file()
        assert UNTRACKED not in path.read_text(), path


def test_a_second_run_does_nothing_even_if_files_are_touched(done):
    (done / "examples/simulated_rig.csv").touch()
    (done / CONFIG).touch()
    assert "Nothing to be done" in snakemake(done)


def each(rules, *places):
    return {f"{rule}/{place}" for rule in rules.split() for place in places}


STUDY = "studies/stop"
STUDY_END = each("summarise draw_scores", STUDY)
NETWORKS = [f"{STUDY}/0-nn", f"{STUDY}/1-nn", "catalogue/sticking/0-nn"]
AFTER_NETWORKS = (
    each("fit_extrapolation validate", *NETWORKS)
    | STUDY_END
    | {"summarise/catalogue/sticking", "draw_catalogue/catalogue/sticking/nn"}
)
ARCHITECTURE = {"train_architecture/8x2-relu", "tabulate_architectures", "compare_with_paper"}
STUDY_FITS = [f"{STUDY}/{batch}-{method}" for batch in "01" for method in ("poly", "nn")]
STUDY_VALIDATION = each("generate_data", f"{STUDY}/0-validation", f"{STUDY}/1-validation")
FIGURES = each("draw_example draw_families", "examples/van_der_pol") | {
    f"draw_scores/{STUDY}",
    "draw_catalogue/catalogue/sticking/nn",
}
RIG_END = {"validate/records/rig/0-poly", "summarise/records/rig"}
POLY_FITS = [
    f"{STUDY}/0-poly",
    f"{STUDY}/1-poly",
    "examples/van_der_pol/0-poly",
    "records/rig/0-poly",
]

CAMPAIGN = {"fit_runs/mount/0", "fit_campaign/mount"}

CHANGES = {
    "a plot style": (CONFIG, "dpi: 60", "dpi: 60, palette: deep", FIGURES),
    "the plot style's source": ("ccpipe/paper/charts/style.py", "7.2", "7.0", FIGURES),
    "the report's style": (
        "ccpipe/report/page.css.jinja", "66rem", "60rem",
        each("report_fit", "records/rig/poly", "records/two_masses/law")
        | {"fit_whole/records/sweep/law", "summarise/records/sweep"} | CAMPAIGN,
    ),
    "an edge window": (CONFIG, "window: 0.1", "window: 0.2", AFTER_NETWORKS),
    "one method's setting": (
        CONFIG, "epochs: 1500", "epochs: 1400",
        each("identify", *NETWORKS) | AFTER_NETWORKS | ARCHITECTURE,
    ),
    "two swapped numbers": (
        CONFIG, "amplitude: 0.5, low: 0.3", "amplitude: 0.3, low: 0.5",
        STUDY_VALIDATION | each("validate", *STUDY_FITS) | STUDY_END,
    ),
    "one study's range": (
        CONFIG, "k: [0.8, 1.2]", "k: [0.8, 1.3]",
        STUDY_VALIDATION
        | each("generate_data", f"{STUDY}/0-training", f"{STUDY}/1-training")
        | each("estimate_derivatives", f"{STUDY}/0", f"{STUDY}/1")
        | each("identify fit_extrapolation validate", *STUDY_FITS)
        | STUDY_END,
    ),
    "a user's training file": (
        "examples/simulated_rig.csv", "\n0.01,", "\n0.011,",
        each("identify fit_extrapolation", "records/rig/0-poly")
        | {"read_records/records/rig/0-training", "estimate_derivatives/records/rig/0"}
        | {"report_fit/records/rig/poly"}
        | RIG_END,
    ),
    "a user's validation file": (
        "examples/simulated_rig_test.csv", "\n0.01,", "\n0.011,",
        {"read_records/records/rig/0-validation"} | RIG_END,
    ),
    "one method's source": (
        "ccpipe/regression/poly.py", "least squares", "regression",
        each("identify fit_extrapolation validate", *POLY_FITS)
        | each("summarise tabulate_coefficients", "examples/van_der_pol")
        | each("compare_families draw_families draw_example", "examples/van_der_pol")
        | {"summarise/records/rig", "report_fit/records/rig/poly", "compare_with_paper"}
        | STUDY_END,
    ),
    "one run of a campaign": (
        "examples/simulated_campaign/mount_20C.csv", "\n0.01,", "\n0.011,",
        {"fit_runs/mount/0", "fit_campaign/mount"},
    ),
    "a method that is not used": ("ccpipe/regression/sindy.py", "100", "99", set()),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_reruns_what_depends_on_it_and_nothing_else(done, change):
    file, old, new, expected = CHANGES[change]
    with edited(done / file, old, new):
        planned = jobs_in(snakemake(done, "--dry-run")) - {"check_campaigns"}
    assert planned == expected | ({"save_config"} if file == CONFIG else set())


@pytest.mark.slow
def test_a_campaigns_bad_file_fails_the_run_once_all_else_is_finished(done, tmp_path):
    folder = shutil.copytree(done, tmp_path / "copy")
    (folder / CONFIG).write_text((done / CONFIG).read_text().replace("[246]0C", "[2346]0C"))
    (folder / "examples/simulated_campaign/mount_30C.csv").write_text("t,x\n")
    output = snakemake(folder, succeeds=False)
    assert "1 run(s) failed" in output and "fit_runs/mount/0" not in jobs_in(output)
    table = pd.read_csv(folder / "results/campaigns/mount/runs.csv")
    assert table.verdict.tolist() == ["good", "failed", "good", "good"]


def test_a_mistyped_key_stops_the_run_and_is_named(done):
    with edited(done / CONFIG, "runs: 2", "rusn: 2"):
        assert "studies.stop: unknown key 'rusn'" in snakemake(done, succeeds=False)


def test_the_workflow_passes_snakemakes_lint(done):
    assert "good condition" in snakemake(done, "--lint")


def test_the_report_holds_the_figures_with_their_captions(done):
    snakemake(done, "--report", "report.html")
    page = (done / "report.html").read_text()
    assert all(text in page for text in ("Figure 1.", "Figure 3.", "Figure 5.", "appendix_e.png"))


@pytest.mark.slow
def test_a_gpu_job_asks_for_one_and_fails_clearly_without(done, tmp_path):
    folder = tmp_path / "copy"
    shutil.copytree(done, folder)
    with edited(folder / CONFIG, "epochs: 1500", "epochs: 1500, device: 'cuda:99'"):
        output = snakemake(folder, "results/catalogue/sticking/rmse.csv", succeeds=False)
    assert re.search(r"rule identify_on_gpu:.*?resources: [^\n]*gpu=1", output, re.DOTALL)
    assert "finds no such GPU" in output


def test_comparing_families_asks_for_a_gpu_if_its_method_starts_on_one(tmp_path):
    start = "  warm: {identify: {method: law, start: {method: nn, device: cuda}}}\n"
    config = (folder := copy_project(tmp_path)) / CONFIG
    text = config.read_text().replace("\nmethods:\n", "\nmethods:\n" + start)
    config.write_text(re.sub(r"compare_families: \w+", "compare_families: warm", text))
    output = snakemake(folder, "results/examples/van_der_pol/families.csv", "--dry-run")
    assert re.search(r"rule compare_families:.*?resources: [^\n]*gpu=1", output, re.DOTALL)


@pytest.mark.slow
def test_a_killed_run_resumes_and_its_batches_and_workers_change_no_score(done, tmp_path):
    folder, stages = copy_project(tmp_path), tmp_path / "results/studies/stop/stages/0"
    # One batch, where `done` has two, so that jobs here get two workers.
    with edited(folder / CONFIG, "batch: 2", "batch: 3"):
        process = start(folder, SCORES)
        while not (folder / f"logs/identify/{STUDY}/0-nn.log").exists():
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGKILL)
        log, _ = process.communicate()
        started = dict(re.findall(r"log: logs/(\S+)\.log\n +jobid: (\d+)", log))
        finished = {job for job, number in started.items() if f"Finished jobid: {number} " in log}
        (stages / "nn/fitted-on-cpu.jsonl").write_text('{"format": "ccpi')
        (stages / "nn/fitted-on-cpu.json").write_text("[")
        resumed = jobs_in(snakemake(folder, SCORES))

    assert f"estimate_derivatives/{STUDY}/0" in finished
    assert f"identify/{STUDY}/0-nn" in resumed
    assert not finished & resumed
    assert (folder / SCORES).read_text() == (done / SCORES).read_text()


def test_a_folder_takes_one_run_at_a_time(done):
    from ccpipe.pipeline.lock import claim

    with claim(done / ".snakemake/ccpipe.lock"):
        assert "Another run" in snakemake(done, "--forcerun", "save_config", succeeds=False)
