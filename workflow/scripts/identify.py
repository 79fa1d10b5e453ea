from ccpipe.pipeline import notes, store
from ccpipe.pipeline.fits import fit_case, fit_stacked, settings_for
from ccpipe.pipeline.job import Job, run
from ccpipe.regression.settings import NetworkSettings


def main(job: Job) -> None:
    training, derived = map(store.read_cases, (job.input.training, job.input.derivatives))
    settings = [settings_for(case, job.settings) for case in training]
    method, settled = settings[0].method, len(settings[0].options()) == 1
    if isinstance(method, NetworkSettings) and method.device != "cpu" and settled:
        fits = fit_stacked(derived, settings)
    else:
        compiled = isinstance(method, NetworkSettings) and method.walks
        fits = job.map(fit_case, training, derived, settings, compiled=compiled)
    models, findings, seconds = zip(*fits, strict=True)
    store.write_models(job.output.models, models)
    notes.write_findings(job.output.notes, job.output.corrected, findings, seconds)


run(main)
