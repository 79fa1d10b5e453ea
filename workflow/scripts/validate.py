from ccpipe.paper.studies.curve_errors import curve_errors
from ccpipe.paper.studies.scores import score
from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.preparation.samples import Samples


def main(job: Job) -> None:
    models, cases = store.read_models(job.input.models), store.read_cases(job.input.validation)
    runs = [score(model, case, **job.settings) for model, case in zip(models, cases, strict=True)]
    curves = [
        {"system": case.name, **row}
        for model, case in zip(models, store.read_cases(job.input.derivatives), strict=True)
        if case.system
        for row in curve_errors(model, case.system, Samples.of(case.records))
    ]
    fits = [
        {
            "system": case.name,
            "family": model.family if model.coordinates else None,
            "fitted_by": model.method,
            "mass": model.mass if model.coordinates else None,
            "seconds": notes["seconds"],
        }
        for model, case, notes in zip(models, cases, store.read_json(job.input.notes), strict=True)
    ]
    rmse = [row for rows in runs for row in rows]
    store.write_json(job.output[0], {"rmse": rmse, "curve_errors": curves, "fits": fits})


run(main)
