"""Run the jobs that a version has not finished, through Snakemake."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from benchmarks.harness.job import Job, data_folder
from benchmarks.harness.versions import PROJECT, Version

# A job's name holds all that it depends on, and its file appears whole or not at all. So Snakemake
# need keep no record or lock of its own, which a kill would leave stale.
STATELESS = ("--nolock", "--drop-metadata", "--ignore-incomplete", "--rerun-triggers", "mtime")


def run_jobs(jobs: Iterable[Job], version: Version, cores: int) -> None:
    waiting = {
        job.name: job.plan()
        for job in jobs
        if job.has_data and not version.outcomes(job.name).exists()
    }
    if not waiting:
        return
    version.check_out()
    (version.folder / "plan.json").write_text(json.dumps(waiting))
    variables = {"PYTHONPATH": version.code, "BENCHMARKS_REPOSITORY": PROJECT}
    variables |= {"CCPIPE_DATA": folder} if (folder := data_folder()) else {}
    snakemake = [sys.executable, "-m", "snakemake", "--cores", str(cores), "--keep-going"]
    snakemake += ["--snakefile", str(Path(__file__).with_name("Snakefile")), *STATELESS]
    subprocess.run(
        [*snakemake, "--scheduler", "greedy", "--quiet", "rules", "host"],
        cwd=version.folder,
        env=os.environ | {name: str(path) for name, path in variables.items()},
        stdout=sys.stderr,
        check=False,  # A job that died has no file, and its rows say so.
    )
