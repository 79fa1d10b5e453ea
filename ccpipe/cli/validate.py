import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ccpipe.cli import options
from ccpipe.cli.terminal import print_fields, print_json


@options.reads_files(sweeps=True)
def validate(
    model: options.ModelFile,
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="The file, or files, of a run that is new."),
    ],
    reading: dict[str, Any],
    init_samples: Annotated[
        int, Option(metavar="N", help="Fit the start on this many samples, and score the rest.")
    ] = 50,
    instruments: options.Instruments = "auto",
    imposed: Annotated[
        bool, Option("--imposed", help="Score the force. It is implied for a model fitted so.")
    ] = False,
    at: options.At = None,
    json: options.Json = False,
) -> None:
    """Score a model by a free run against a record, or on a sweep.

    A model that was fitted with --imposed is scored on the force, and its hidden start is fitted
    to the record at large. If flawed instruments explain most of the error, they are allowed for.

    A campaign's model needs --at for each condition: a number, or the column that logs it.

    \b
    Example:
      ccpipe validate rig/model.json another_run.csv
    """
    import numpy as np

    import ccpipe
    from ccpipe.records.record import channel_name
    from ccpipe.records.sources import read_source
    from ccpipe.records.sweep import Sweep

    loaded = ccpipe.load(model)
    conditions = options.assignments("--at", at)
    record = read_source(files, **reading, conditions=conditions)
    if isinstance(record, Sweep):
        result: Any = ccpipe.validate(loaded.at(conditions), record, instruments=instruments)
    else:
        record = replace(record, imposed=imposed or loaded.drive == "imposed")
        result = ccpipe.validate(loaded, record, init_samples, instruments)
    for channel, values in getattr(record, "drives", {}).items():
        if blanks := np.isnan(values).sum():
            print(
                f"{blanks} blank samples of the {channel_name(channel)} were bridged by straight "
                "lines. If they span much of a swing, leave them out with --window.",
                file=sys.stderr,
            )
    scores = {"rmse": result.rmse, "nrmse": result.nrmse}
    run = {"status": result.status, "excursion": result.excursion}
    if json:
        print_json(scores | run | {"instruments": list(map(asdict, result.instruments))})
    else:
        print_fields(scores | run)
