import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from ccpipe.analysis.swings import SLACK
from ccpipe.api.identify import identify
from ccpipe.api.validate import validate
from ccpipe.files import write_files
from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.records.read import read_files
from ccpipe.records.record import Record
from ccpipe.records.sweep import Sweep
from ccpipe.records.sweep_file import read_sweep
from ccpipe.records.sweep_options import SHARED
from ccpipe.report.origin import from_workflow
from ccpipe.report.outputs import render_outputs


def read(source: dict[str, Any]) -> list[Record | Sweep]:
    found: list[Record | Sweep] = []
    for file in source["files"]:
        options = source["options"] | file["options"]
        if (sweep := file["sweep"]) is not None:
            shared = {name: each for name, each in options.items() if name in SHARED}
            found.append(read_sweep(file["path"], name=file["name"], **shared | sweep))
        else:
            own = read_files([file["path"]], name=file["name"], **options)
            found += [replace(each, imposed=source["imposed"]) for each in own]
    return found


def main(job: Job) -> None:
    case, start = job.settings["case"], time.perf_counter()
    fit = identify(read(case["training"]), **job.settings["fitting"])
    model, name, seconds = fit.model, case["training"]["name"], time.perf_counter() - start
    rows = []
    for each in read(case["validation"]):
        scored = validate(model, each, job.settings["init_samples"])
        state = {"status": scored.status, "inside": scored.excursion <= SLACK}
        rows.append(
            {"system": name, "run": each.name, "rmse": scored.rmse, "nrmse": scored.nrmse} | state
        )
    summary = fit.summary()
    row = {"system": name, "family": summary["family"], "fitted_by": model.method}
    row |= {"mass": summary["mass"], "seconds": seconds}
    store.write_json(job.output.scores, {"rmse": rows, "curve_errors": [], "fits": [row]})
    folder = Path(job.output.page).parent
    origin = from_workflow(f"records.{name}", f"results/records/{name}/{folder.name}/report.html")
    write_files(render_outputs(fit, folder, origin))


run(main)
