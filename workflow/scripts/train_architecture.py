import time

from ccpipe.pipeline import store
from ccpipe.pipeline.fits import settings_for
from ccpipe.pipeline.job import Job, run
from ccpipe.regression.nn.method import fit_together
from ccpipe.regression.settings import NetworkSettings
from ccpipe.selection.options import pose


def main(job: Job) -> None:
    (case,), network = store.read_cases(job.input.derivatives), NetworkSettings(**job.settings)
    problem = pose(case.records, case.records, settings_for(case, {}))
    # One epoch first, so that imports and compilation are not timed.
    fit_together([problem], network.model_copy(update={"epochs": 1}))
    start = time.perf_counter()
    ((_, trained),) = fit_together([problem], network)
    result = {
        "loss": trained.loss,
        "epochs": trained.epochs,
        "seconds": time.perf_counter() - start,
    }
    store.write_json(
        job.output[0], result | {"trainer": "compiled" if network.compiled else "torch"}
    )


run(main)
