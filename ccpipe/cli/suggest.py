import io
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Option

from ccpipe.cli import options
from ccpipe.cli.outputs import check_outputs, replacing
from ccpipe.cli.terminal import print_json, progress_bar


def suggest(
    model: options.ModelFile,
    out: Annotated[Path, Option(metavar="DIR", help="For drive.csv and plan.png.")],
    duration: Annotated[float, Option(metavar="T", help="How long the test may take.")],
    rate: Annotated[float, Option(metavar="HZ", help="The sampling rate of drive and record.")],
    max_force: Annotated[
        float | None, Option(metavar="F", help="The limit on the force. Not for a free decay.")
    ] = None,
    max_position: Annotated[
        float | None,
        Option(metavar="X", help="The travel each way from rest. Default: that of the records."),
    ] = None,
    over: Annotated[
        float | None,
        Option(
            metavar="X", help="The amplitude that the model is wanted for. Default: the travel."
        ),
    ] = None,
    at: options.At = None,
    json: options.Json = False,
) -> None:
    """Design the next test: the drive, or the release, that best narrows the bands.

    \b
    Example:
      ccpipe suggest rig/model.json --duration 20 --rate 200 --max-force 5 --out next
    """
    import numpy as np
    from matplotlib.figure import Figure

    import ccpipe
    from ccpipe.arrays import rms
    from ccpipe.files import write_files
    from ccpipe.report.facts import labels_of
    from ccpipe.report.plan import describe_plan
    from ccpipe.tables import to_csv

    check_outputs([out / "drive.csv", out / "plan.png"], [model])
    loaded, picture = options.loaded_at(model, at), io.BytesIO()
    with progress_bar() as progress:
        plan = ccpipe.suggest(
            loaded, duration, rate, max_force, max_position, over=over, progress=progress
        )
        figure, count = Figure((10, 8), layout="constrained"), len(plan.bands)
        # Names with a space, which no curve has. Many bands go three to a row.
        width = min(count, 3) or 1
        bands = [*plan.bands, *"." * (-count % width)]
        rows = [bands[n : n + width] for n in range(0, count, width)]
        axes = figure.subplot_mosaic([["the drive"] * width, ["the motion"] * width, *rows])
        ccpipe.plot_plan(plan, loaded, list(axes.values()))
        figure.savefig(picture, format="png", dpi=120)
    drive = to_csv({"t": plan.t, "force": plan.force + 0.0}).encode()
    outputs = {out / "drive.csv": drive, out / "plan.png": picture.getvalue()}
    with replacing(out, outputs):
        write_files(outputs)
    if json:
        widths = {
            n: {name: rms(band.half_width) for name, band in getattr(plan, n).items()}
            for n in ("bands_now", "bands")
        }
        told = {
            n: getattr(plan, n) for n in ("release", "gain", "gain_over_sweep", "rivals", "notes")
        }
        print_json({"peak_force": float(np.abs(plan.force).max())} | told | widths)
    else:
        print(
            *(textwrap.fill(each, 100) for each in describe_plan(plan, labels_of(loaded))), sep="\n"
        )
        print(f"\nDrive: {out / 'drive.csv'}\nPlot: {out / 'plan.png'}")
