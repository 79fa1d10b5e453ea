from ccpipe.paper.studies.unconstrained import score_unconstrained
from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.preparation.samples import Samples
from ccpipe.regression.settings import SindySettings
from ccpipe.tables import write_rows


def main(job: Job) -> None:
    (derived,), (validation,) = map(store.read_cases, (job.input.derivatives, job.input.validation))
    samples, settings = Samples.of(derived.records), SindySettings(**job.settings)
    write_rows(job.output[0], score_unconstrained(samples, validation, settings))


run(main)
