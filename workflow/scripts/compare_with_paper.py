from pathlib import Path

import pandas as pd
import yaml

from ccpipe.files import write_text
from ccpipe.paper.studies.published import as_markdown, compare
from ccpipe.pipeline.job import Job, run
from ccpipe.tables import write_rows


def main(job: Job) -> None:
    tables = {
        path.removeprefix("results/"): pd.read_csv(path, dtype=str)
        for path in job.input.tables
        if Path(path).read_text(encoding="utf-8").strip()
    }
    rows = list(compare(yaml.safe_load(Path(job.input.published).read_bytes()), tables))
    write_rows(job.output.table, rows)
    write_text(job.output.page, as_markdown(rows))


run(main)
