"""The code that is measured: a frozen copy of a commit, or of the working tree as it is now.

A copy is named by its contents. So commits that differ only in docs or tests share their results,
and an edit during a run does not reach it.
"""

import hashlib
import io
import os
import shutil
import subprocess
import tarfile
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

PROJECT = Path(__file__).parents[2]
RELEASE = "283abb0"
MEASURED = (
    *("ccpipe", "Snakefile", "workflow", "config", "profiles", "examples"),
    *("environment.yml", "environment.post-deploy.sh"),
)


class UnknownCommitError(Exception):
    pass


@dataclass(frozen=True)
class Version:
    tree: str
    folder: Path
    """It holds the code, each job's outcomes and log, and the table."""

    @classmethod
    def of(cls, commit: str | None, results: Path) -> "Version":
        """With no commit, the working tree."""
        tree = _working_tree() if commit is None else _tree_of(commit)
        contents = _git("ls-tree", tree, "--", *MEASURED)
        return cls(tree, results / hashlib.sha256(contents).hexdigest()[:12])

    @property
    def code(self) -> Path:
        return self.folder / "code"

    @property
    def table(self) -> Path:
        return self.folder / "table.csv"

    def outcomes(self, job: str) -> Path:
        return self.folder / "jobs" / f"{job}.json"

    def check_out(self) -> None:
        """Its own package, beside today's trials."""
        if not self.code.exists():
            with TemporaryDirectory(dir=self.folder) as scratch:
                extract(self.tree, Path(scratch, "code"))
                _lend_kernels(Path(scratch, "code"))
                Path(scratch, "code").rename(self.code)
        trials = self.code / "benchmarks"
        shutil.rmtree(trials, ignore_errors=True)
        shutil.copytree(PROJECT / "benchmarks", trials)


def extract(commit: str, folder: Path) -> None:
    with tarfile.open(fileobj=io.BytesIO(_git("archive", commit, *MEASURED))) as archive:
        archive.extractall(folder, filter="data")


def _lend_kernels(code: Path) -> None:
    """Those that the project has compiled. A copy compiles again any whose source differs."""
    for path in PROJECT.glob("ccpipe/**/__pycache__/*.nb[ci]"):
        if (copy := code / path.relative_to(PROJECT)).parents[1].exists():
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(path, copy)


def _tree_of(commit: str) -> str:
    try:
        return _git("rev-parse", "--verify", "--end-of-options", f"{commit}^{{tree}}").decode()[:-1]
    except subprocess.CalledProcessError:
        raise UnknownCommitError(f"{commit!r} is no commit of this repository.") from None


def _working_tree() -> str:
    with TemporaryDirectory() as scratch:
        index = {"GIT_INDEX_FILE": str(Path(scratch, "index"))}  # The user's own is left alone.
        _git("add", "--", *MEASURED, **index)
        return _git("write-tree", **index).decode().strip()


def _git(*arguments: str, **variables: str) -> bytes:
    # A trial runs in a copy, which is told where the repository is.
    repository = os.environ.get("BENCHMARKS_REPOSITORY", PROJECT)
    command, environment = ["git", "-C", repository, *arguments], os.environ | variables
    return subprocess.run(command, env=environment, check=True, capture_output=True).stdout
