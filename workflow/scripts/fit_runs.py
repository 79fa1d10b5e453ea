from pathlib import Path

from ccpipe.pipeline import store
from ccpipe.pipeline.campaign import of_job
from ccpipe.pipeline.job import Job, run


def main(job: Job) -> None:
    campaign, entries = of_job(job.settings, Path(job.output[0]).parents[1])
    for entry in entries:
        print(entry.name, "was fitted" if campaign.fit_run(entry) else "is unchanged", flush=True)
    store.write_json(job.output[0], [entry.name for entry in entries])


run(main)
