"""What every workflow script shares: its settings, its log and its workers."""

import json
import os
import sys
import traceback
from collections.abc import Callable, Iterable
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from ccpipe.errors import InputError
from ccpipe.garbage import collect_seldom
from ccpipe.notices import show_notices

Result = TypeVar("Result")
UNTRACKED = "Warning: an edit would not rerun this job, though it imported"


@dataclass(frozen=True)
class Job:
    input: Any
    output: Any
    settings: Any
    threads: int

    def map(
        self, function: Callable[..., Result], *arguments: Iterable[Any], compiled: bool = False
    ) -> list[Result]:
        """Like `map`, on the job's threads. Compiled work frees the GIL, so threads will do."""
        calls = list(zip(*arguments, strict=True))
        workers = min(self.threads, len(calls))
        if workers <= 1:
            return [function(*call) for call in calls]
        from joblib import Parallel, delayed

        parallel = Parallel(workers, prefer="threads" if compiled else "processes")
        return parallel(delayed(function)(*call) for call in calls)


def run(main: Callable[[Job], None]) -> None:
    """Run a script's `main` on the job that Snakemake put in its globals."""
    snakemake = sys.modules["__main__"].snakemake
    stamp = json.loads(snakemake.params.stamp)
    # One thread a worker: workers then fit the job's threads, and sums keep one order.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    threadpool_limits(1)
    show_notices(sys.stderr)  # On the terminal, where the wait is noticed, and not in the log.

    log_path = Path(snakemake.log[0])
    collect_seldom()
    with log_path.open("w", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
        print(f"{snakemake.rule} on {snakemake.threads} thread(s): {json.dumps(stamp['settings'])}")
        try:
            main(Job(snakemake.input, snakemake.output, stamp["settings"], snakemake.threads))
        except InputError as error:
            print(f"Error: {error}")
            sys.exit(2)
        except Exception:
            traceback.print_exc()
            sys.exit(1)
        imported = {name for name in sys.modules if name.startswith("ccpipe.")}
        if untracked := sorted(imported - set(stamp["code"])):
            print(UNTRACKED, ", ".join(untracked))
