from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.preparation.samples import Samples
from ccpipe.regression.edges import fit_edges
from ccpipe.regression.priors import Priors
from ccpipe.regression.settings import EdgeSettings


def main(job: Job) -> None:
    settings = job.settings["edges"] and EdgeSettings(**job.settings["edges"])
    priors = Priors(**job.settings["priors"])
    fitted = zip(
        store.read_models(job.input.models), store.read_cases(job.input.derivatives), strict=True
    )
    models = [
        fit_edges(model, Samples.of(case.records), settings, priors) for model, case in fitted
    ]
    store.write_models(job.output[0], models)


run(main)
