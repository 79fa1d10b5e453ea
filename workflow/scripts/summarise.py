from collections import defaultdict

import pandas as pd

from ccpipe.paper.studies.summary import summarise
from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.tables import write_rows


def main(job: Job) -> None:
    tables: defaultdict[str, list[dict[str, object]]] = defaultdict(list)
    for method, path in zip(job.settings, job.input, strict=True):
        for table, rows in store.read_json(path).items():
            tables[table] += [{"method": method, **row} for row in rows]
    tables["summary"] = summarise(pd.DataFrame(tables["rmse"])).to_dict("records")
    for table, path in job.output.items():
        write_rows(path, tables[table])


run(main)
