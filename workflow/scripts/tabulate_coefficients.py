from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.tables import write_rows


def main(job: Job) -> None:
    paths = zip(job.settings, job.input, strict=True)
    models = {method: store.read_models(path)[0] for method, path in paths}
    rows = [
        {"method": method, "curve": term.curve, "power": power, "coefficient": coefficient}
        for method, model in models.items()
        for term in model.terms[:2]
        if (curve := model.curve(term).polynomial)
        for power, coefficient in enumerate(curve.plain_coefficients())
    ]
    write_rows(job.output[0], rows)


run(main)
