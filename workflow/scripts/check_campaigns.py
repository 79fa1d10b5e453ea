import csv
from pathlib import Path

from ccpipe.errors import InputError
from ccpipe.files import write_text
from ccpipe.pipeline.job import Job, run


def main(job: Job) -> None:
    failed = [
        f"\n  {table}: {row['run']}: {row['error']}"
        for table in job.input.runs
        for row in csv.DictReader(Path(table).read_text(encoding="utf-8").splitlines(keepends=True))
        if row["error"]
    ]
    if failed:
        raise InputError(f"{len(failed)} run(s) failed. All else is finished.{''.join(failed)}")
    write_text(job.output[0], "Every run of every campaign was fitted.\n")


run(main)
