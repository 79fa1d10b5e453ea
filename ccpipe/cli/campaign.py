"""What `ccpipe identify` does with a run sheet, a pattern or a condition."""

import sys
from collections.abc import Sequence
from shutil import get_terminal_size

from joblib import Parallel, cpu_count, delayed, parallel_config

from ccpipe.assessment.validation import INIT_SAMPLES
from ccpipe.cli.interrupt import uninterrupted
from ccpipe.cli.terminal import print_json, progress_bar
from ccpipe.files import setting_aside, write_texts
from ccpipe.pipeline.campaign import Campaign
from ccpipe.progress import part_of
from ccpipe.records.sheet import Entry
from ccpipe.report.console import describe_fit

RUNS_A_WORKER = 4
"""A worker takes about as long to start as so many runs do."""


def identify_campaign(campaign: Campaign, entries: Sequence[Entry], json: bool) -> None:
    campaign.settings.for_campaign()
    workers = max(min(cpu_count(), len(entries) // RUNS_A_WORKER), 1)
    with progress_bar(keeps="The runs that are finished are kept.") as progress:
        with parallel_config("loky", inner_max_num_threads=1):
            done = Parallel(workers, return_as="generator_unordered")(
                map(delayed(campaign.fit_run), entries)
            )
            for count, _ in enumerate(done, start=1):
                progress("Fitting each run alone", 0.7 * count / len(entries))
        fit = campaign.fit_together(entries, part_of(progress, 0.7, 1), INIT_SAMPLES)
        outputs = campaign.outputs(fit)
    with uninterrupted(), setting_aside(campaign.folder, outputs):
        campaign.share_script()
        write_texts(outputs)
    if json:
        print_json(fit.summary())
    else:
        print(describe_fit(fit, min(get_terminal_size().columns, 100)))
        print(f"\nRuns: {campaign.folder / 'runs.csv'}\nReport: {campaign.folder / 'report.html'}")
    if failed := [row for row in fit.runs if row["error"]]:
        print(
            *(f"Failed: {row['run']}: {row['error']}" for row in failed), sep="\n", file=sys.stderr
        )
        sys.exit(1)
