"""Run each library on each problem, in its own environment, and print the table."""

import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from .exchange import Outcome, Task, read, write
from .problems import Problem, silverbox, stick_slip
from .table import HEADER, LEGEND, Row, lines

ROOT = Path(__file__).parents[2]
RESULT = ROOT / "results/benchmarks/peers.md"
PEERS = ROOT / ".venv-peers/bin/python"
LIBRARIES = {"ccpipe": Path(sys.executable), "pycc": PEERS, "pysindy": PEERS, "sysidentpy": PEERS}
ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


class LibraryError(Exception):
    """A library's process failed. The message is its last word."""


def solve(library: str, task: Task) -> list[Outcome]:
    with TemporaryDirectory() as folder:
        source, target = Path(folder, "task.npz"), Path(folder, "outcomes.npz")
        write(source, [task])
        done = subprocess.run(
            [LIBRARIES[library], "-m", f"{__package__}.with_{library}", source, target],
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
    for library in LIBRARIES:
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
    problems = stick_slip() + ([silverbox(Path(data))] if data else [])
    yield HEADER
    for problem in problems:
        yield from lines(problem, list(rows(problem)))
    if not data:
        yield "| Silverbox | – | – | – | – | – | – | skipped: CCPIPE_DATA is not set |"
    yield LEGEND


def main() -> None:
    if not PEERS.exists():
        sys.exit(f"{PEERS} is missing. `make peers` builds the peers' environment.")
    text = ""
    for line in page():
        print(line, flush=True)
        text += line + "\n"
    RESULT.parent.mkdir(parents=True, exist_ok=True)
    RESULT.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
