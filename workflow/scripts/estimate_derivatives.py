from dataclasses import asdict, replace

from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.preparation.sensors import prepare_any
from ccpipe.preparation.settings import DerivativeSettings


def main(job: Job) -> None:
    settings = DerivativeSettings(**job.settings["derivatives"])
    prepared, trimmed, derived, warnings = [], [], [], []
    for case in store.read_cases(job.input.training):
        ready = prepare_any(
            case.records, *(job.settings[name] for name in ("find_release", "apart", "saturates"))
        )
        estimates = [estimate_derivatives(record, settings) for record in ready.records]
        prepared.append(replace(case, records=ready.records))
        derived.append(replace(case, records=estimates))
        trimmed.append(replace(case, records=ready.trimmed))
        instruments = list(map(asdict, ready.instruments))
        warnings.append({"warnings": ready.warnings, "instruments": instruments})
    store.write_cases(job.output.prepared, prepared)
    store.write_cases(job.output.trimmed, trimmed)
    store.write_cases(job.output.derivatives, derived)
    store.write_json(job.output.warnings, warnings)


run(main)
