from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.studies.generate import generate
from ccpipe.studies.recipe import Recipe


def main(job: Job) -> None:
    store.write_cases(job.output[0], job.map(generate, [Recipe(**each) for each in job.settings]))


run(main)
