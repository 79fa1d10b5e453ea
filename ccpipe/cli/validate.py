import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ccpipe.cli import options
from ccpipe.cli.terminal import print_fields, print_json


@options.reads_files()
def validate(
    model: options.ModelFile,
    file: Annotated[Path, Argument(metavar="FILE", help="A run that the model has not seen.")],
    reading: dict[str, Any],
    init_samples: Annotated[
        int, Option(metavar="N", help="Fit the start on this many samples, and score the rest.")
    ] = 50,
    json: options.Json = False,
) -> None:
    """Score a model by a free run against a record.

    A model that was fitted with --imposed is scored on the force, and its hidden start is fitted
    to the record at large.

    \b
    Example:
      ccpipe validate rig/model.json another_run.csv
    """
    import numpy as np

    import ccpipe
    from ccpipe.records.record import NAMES

    loaded = ccpipe.load(model)
    record = ccpipe.read(file, **reading)
    result = ccpipe.validate(loaded, record, init_samples)
    for channel, values in replace(record, imposed=loaded.drive == "imposed").inputs.items():
        if blanks := np.isnan(values).sum():
            print(
                f"{blanks} blank samples of the {NAMES[channel]} were bridged by straight lines. "
                "If they span much of a swing, leave them out with --window.",
                file=sys.stderr,
            )
    scores = {"rmse": result.rmse, "nrmse": result.nrmse}
    run = {"status": result.run.status, "excursion": result.run.excursion}
    (print_json if json else print_fields)(scores | run)
