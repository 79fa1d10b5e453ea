from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.tables import write_rows


def main(job: Job) -> None:
    rows = [
        {"varied": varied, "value": value, **store.read_json(path)}
        for (varied, value), path in zip(job.settings, job.input, strict=True)
    ]
    write_rows(job.output[0], rows)


run(main)
