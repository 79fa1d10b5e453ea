"""Run each library on each problem, in its own environment, and print the table."""

import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from .exchange import Outcome, Task, read, write
from .problems import REGRESSORS, SIMULATORS, Problem, bouc_wen, pendulums, silverbox, stick_slip
from .table import HEADER, LEGEND, Row, lines

ROOT = Path(__file__).parents[2]
RESULT = ROOT / "benchmarks/tables/peers.md"
PYTHONS = {
    "ccpipe": Path(sys.executable),
    **dict.fromkeys(REGRESSORS, ROOT / ".venv-peers/bin/python"),
    **dict.fromkeys(SIMULATORS, ROOT / ".venv-jax/bin/python"),
}
ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
# With more, XLA hands each step of a long run to another thread, and takes twenty times as long.
ONE_THREAD |= {"NPROC": "1", "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false"}


class LibraryError(Exception):
    """A library's process failed. The message is its last word."""


def solve(library: str, task: Task) -> list[Outcome]:
    with TemporaryDirectory() as folder:
        source, target = Path(folder, "task.npz"), Path(folder, "outcomes.npz")
        write(source, [task])
        done = subprocess.run(
            [PYTHONS[library], "-m", f"{__package__}.with_{library}", source, target],
            cwd=ROOT,
            env=os.environ | ONE_THREAD,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            print(done.stderr, file=sys.stderr)
            cause = done.stderr.strip().rpartition("\n")[2]
            raise LibraryError(f"{library} failed with status {done.returncode}: {cause}")
        return [Outcome(**fields) for fields in read(target)]


def rows(problem: Problem) -> Iterator[Row]:
    for library in ("ccpipe", *problem.peers):
        try:
            first = solve(library, problem.tasks[0])
            picked = {outcome.method: outcome.settings for outcome in first}
            rest = [solve(library, replace(task, picked=picked)) for task in problem.tasks[1:]]
        except LibraryError as error:
            if library == "ccpipe":
                raise  # Every other row is measured against it.
            yield Row(library, "–", str(error).replace("|", r"\|"))
        else:
            for draws in zip(first, *rest, strict=True):
                yield Row.of(problem, library, draws)


def page() -> Iterator[str]:
    data = os.environ.get("CCPIPE_DATA")
    problems = stick_slip() + [
        each(Path(data)) for each in (silverbox, bouc_wen, pendulums) if data
    ]
    yield HEADER
    for problem in problems:
        yield from lines(problem, list(rows(problem)))
    if not data:
        yield "| The public records | – | – | – | – | – | – | skipped: CCPIPE_DATA is not set |"
    yield LEGEND


def main() -> None:
    for python in (each for each in PYTHONS.values() if not each.exists()):
        sys.exit(f"{python} is missing. `make peers` builds the peers' environments.")
    text = ""
    for line in page():
        print(line, flush=True)
        text += line + "\n"
    RESULT.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
