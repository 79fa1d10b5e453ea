from pathlib import Path

from ccpipe.assessment.verdict import assess
from ccpipe.files import write_texts
from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.preparation.prepare import Prepared
from ccpipe.preparation.warning import FitWarning
from ccpipe.report.origin import from_workflow
from ccpipe.report.outputs import render_outputs
from ccpipe.selection.options import Candidate


def main(job: Job) -> None:
    (model,), (notes,) = store.read_models(job.input.models), store.read_json(job.input.notes)
    (training,), (derived,) = map(store.read_cases, (job.input.training, job.input.derivatives))
    candidates = [Candidate.of(*each) for each in notes["candidates"]]
    (warnings,) = store.read_json(job.input.warnings)
    prepared = Prepared(training.records, [FitWarning(*each) for each in warnings])
    fit = assess(model, prepared, derived.records, candidates, **job.settings)
    folder = Path(job.output.page).parent
    _, group, name, _ = folder.parts[-4:]
    origin = from_workflow(f"{group}.{name}", f"results/{group}/{name}/{folder.name}/report.html")
    write_texts(render_outputs(fit, folder, origin))


run(main)
