from dataclasses import replace

from ccpipe.identification.derivatives import estimate_derivatives
from ccpipe.identification.settings import DerivativeSettings
from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run


def main(job: Job) -> None:
    settings = DerivativeSettings(**job.settings)
    derived = [
        replace(case, records=[estimate_derivatives(each, settings) for each in case.records])
        for case in store.read_cases(job.input.training)
    ]
    store.write_cases(job.output[0], derived)


run(main)
