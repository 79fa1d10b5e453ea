from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ccpipe.cli import options
from ccpipe.cli.terminal import print_fields, print_json


def validate(
    model: options.ModelFile,
    file: Annotated[Path, Argument(metavar="FILE", help="A run that the model has not seen.")],
    time: options.Time = None,
    rate: options.Rate = None,
    position: options.Position = None,
    force: options.Force = None,
    velocity: options.Velocity = None,
    acceleration: options.Acceleration = None,
    force_scale: options.ForceScale = 1.0,
    window: options.Window = None,
    init_samples: Annotated[
        int, Option(metavar="N", help="Fit the start on this many samples, and score the rest.")
    ] = 50,
    json: options.Json = False,
) -> None:
    """Score a model by a free run against a record.

    \b
    Example:
      ccpipe validate rig/model.json another_run.csv
    """
    import ccpipe

    loaded = ccpipe.load(model)
    record = ccpipe.read(
        file,
        time=time,
        rate=rate,
        position=position,
        force=force,
        velocity=velocity,
        acceleration=acceleration,
        force_scale=force_scale,
        window=options.parse_window(window),
    )
    result = ccpipe.validate(loaded, record, init_samples)
    scores = {"rmse": result.rmse, "nrmse": result.nrmse}
    run = {"status": result.run.status, "excursion": result.run.excursion}
    (print_json if json else print_fields)(scores | run)
