from dataclasses import replace

from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.records.read import read
from ccpipe.studies.case import Case


def main(job: Job) -> None:
    (source,) = job.settings
    records = [
        replace(read(file["path"], window=file["window"], **source["columns"]), name=file["name"])
        for file in source["files"]
    ]
    store.write_cases(job.output[0], [Case(source["name"], records)])


run(main)
