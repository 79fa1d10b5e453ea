"""What `ccpipe identify` does with a run sheet, a pattern or a condition."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from shutil import get_terminal_size

from joblib import Parallel, cpu_count, delayed, parallel_config

from ccpipe.api.campaign import CampaignFit
from ccpipe.assessment.validation import INIT_SAMPLES
from ccpipe.cli.outputs import check_outputs, check_writable, replacing
from ccpipe.cli.terminal import print_json, progress_bar
from ccpipe.files import making_folder, write_files
from ccpipe.pipeline.campaign import OUTPUTS, SCRIPT, Campaign
from ccpipe.pipeline.lock import claim
from ccpipe.pipeline.run_store import RUNS
from ccpipe.progress import Progress, part_of
from ccpipe.records.sheet import Entry
from ccpipe.report.console import describe_fit

RUNS_A_WORKER = 4
"""A worker takes about as long to start as so many runs do."""


def identify_campaign(
    campaign: Campaign, sheet: Path | None, entries: Sequence[Entry], json: bool
) -> None:
    folder, runs = campaign.folder, campaign.runs
    check_outputs((folder / name for name in OUTPUTS), [sheet, *(each.path for each in entries)])
    check_writable(folder / RUNS)
    campaign.check(entries)
    keys = campaign.keys(entries)
    with _alone_in(folder), runs.undone_if_refused(keys):
        with progress_bar(keeps="The runs that are finished are kept.") as progress:
            fit = _fit(campaign, entries, progress)
            outputs = campaign.outputs(fit)
        results = [path for path in outputs if path.name != SCRIPT]
        with replacing(folder, [*results, *campaign.superseded(keys)]):
            write_files(outputs)
            runs.publish(keys)
    if json:
        print_json(fit.summary())
    else:
        print(describe_fit(fit, min(get_terminal_size().columns, 100)))
        print(f"\nRuns: {folder / 'runs.csv'}\nReport: {folder / 'report.html'}")
    if failed := [row for row in fit.runs if row["error"]]:
        print(
            *(f"Failed: {row['run']}: {row['error']}" for row in failed), sep="\n", file=sys.stderr
        )
        sys.exit(1)


def _fit(campaign: Campaign, entries: Sequence[Entry], progress: Progress) -> CampaignFit:
    workers = max(min(cpu_count(), len(entries) // RUNS_A_WORKER), 1)
    with parallel_config("loky", inner_max_num_threads=1):
        done = Parallel(workers, return_as="generator_unordered")(
            map(delayed(campaign.fit_run), entries)
        )
        for count, _ in enumerate(done, start=1):
            progress("Fitting each run alone", 0.7 * count / len(entries))
    return campaign.fit_together(entries, part_of(progress, 0.7, 1), INIT_SAMPLES)


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    with making_folder(folder):
        lock = claim(path := folder / ".ccpipe.lock")
        try:
            yield
        finally:
            with suppress(OSError):  # Windows deletes no file that is open.
                path.unlink()
            lock.release()
