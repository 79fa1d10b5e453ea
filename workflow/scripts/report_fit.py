from pathlib import Path

from ccpipe.assessment.verdict import assess
from ccpipe.files import write_files
from ccpipe.model.instrument import Instrument
from ccpipe.pipeline import notes, store
from ccpipe.pipeline.job import Job, run
from ccpipe.preparation.prepare import Prepared
from ccpipe.preparation.warning import FitWarning
from ccpipe.report.origin import from_workflow
from ccpipe.report.outputs import render_outputs


def main(job: Job) -> None:
    (model,), (derived,) = (
        store.read_models(job.input.models),
        store.read_cases(job.input.derivatives),
    )
    (findings,) = notes.read_findings(job.input.notes, job.input.corrected)
    (training,), (trimmed,) = map(store.read_cases, (job.input.training, job.input.trimmed))
    (noted,) = store.read_json(job.input.warnings)
    warnings = [FitWarning(*each) for each in noted["warnings"]]
    instruments = [Instrument(**each) for each in noted["instruments"]]
    prepared = Prepared(training.records, warnings, instruments, trimmed.records)
    fit = assess(model, prepared, derived.records, findings, **job.settings)
    folder = Path(job.output.page).parent
    _, group, name, _ = folder.parts[-4:]
    origin = from_workflow(f"{group}.{name}", f"results/{group}/{name}/{folder.name}/report.html")
    write_files(render_outputs(fit, folder, origin))


run(main)
