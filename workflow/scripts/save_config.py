from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run


def main(job: Job) -> None:
    store.write_json(job.output[0], job.settings)


run(main)
