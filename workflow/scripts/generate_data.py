from ccpipe.paper.studies.generate import generate
from ccpipe.paper.studies.recipe import Recipe
from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run


def main(job: Job) -> None:
    store.write_cases(job.output[0], job.map(generate, [Recipe(**each) for each in job.settings]))


run(main)
