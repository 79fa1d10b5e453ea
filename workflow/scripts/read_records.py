from dataclasses import replace

from ccpipe.paper.studies.case import Case
from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.records.agreement import in_common_units
from ccpipe.records.read import read_files


def main(job: Job) -> None:
    (source,) = job.settings
    records = [
        replace(record, imposed=source["imposed"])
        for file in source["files"]
        for record in read_files(
            [file["path"]], name=file["name"], **source["options"] | file["options"]
        )
    ]
    store.write_cases(job.output[0], [Case(source["name"], in_common_units(records))])


run(main)
