from pathlib import Path

from ccpipe.files import setting_aside, write_files
from ccpipe.pipeline.campaign import of_job
from ccpipe.pipeline.job import Job, run
from ccpipe.progress import silent


def main(job: Job) -> None:
    campaign, entries = of_job(job.settings, Path(job.output.page).parent)
    for entry in entries:  # This does nothing, unless a run's folder has been deleted.
        campaign.fit_run(entry)
    fit = campaign.fit_together(entries, silent, job.settings["init_samples"])
    outputs, keys = campaign.outputs(fit), campaign.keys(entries)
    with setting_aside(campaign.folder, campaign.runs.superseded(keys)):
        write_files(outputs)
        campaign.runs.publish(keys)


run(main)
