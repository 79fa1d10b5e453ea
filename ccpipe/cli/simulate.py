import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ccpipe.cli import options
from ccpipe.errors import InputError

MAX_SAMPLES = 10_000_000


@options.reads_files(without=options.MOTION)
def simulate(
    model: options.ModelFile,
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A file with the force to apply.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="CSV", help="Where to write t, force, x, v. Default: stdout.")
    ] = None,
    x0: Annotated[float, Option(metavar="X", help="The position at the start.")] = 0.0,
    v0: Annotated[float, Option(metavar="V", help="The velocity at the start.")] = 0.0,
    duration: Annotated[
        float | None, Option(metavar="T", help="How long to run. Default: as long as FILE.")
    ] = None,
    samples: Annotated[
        int, Option(metavar="N", min=2, max=MAX_SAMPLES, help="Output samples, with --duration.")
    ] = 1001,
    harmonic: Annotated[
        tuple[float, float] | None, Option(metavar="A Ω", help="Apply the force A·cos(Ω·t).")
    ] = None,
    hold: Annotated[
        bool, Option("--hold", help="Hold each of FILE's samples until the next.")
    ] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Predict a run: free, under a harmonic force, or under the force in a file.

    \b
    Examples:
      ccpipe simulate rig/model.json --x0 0.02 --duration 5 --out decay.csv
      ccpipe simulate rig/model.json --harmonic 3 12.5 --duration 10 --out forced.csv
      ccpipe simulate rig/model.json drive.csv --force F --out run.csv
    """
    import numpy as np

    import ccpipe
    from ccpipe.arrays import as_number
    from ccpipe.files import is_same_file, write_text
    from ccpipe.records.read import read_force
    from ccpipe.tables import to_csv

    if file and harmonic:
        raise InputError("Give the force as a FILE or with --harmonic, not both.")
    if not file and (reading or hold):
        raise InputError("The column options describe a FILE with the force, and none is given.")
    if not file and duration is None:
        raise InputError("Give --duration, or a FILE with the force.")
    if is_same_file(out, model) or is_same_file(out, file):
        raise InputError(f"{out}: --out would replace an input. Choose another name.")
    loaded = ccpipe.load(model)

    amplitude, frequency = harmonic or (0.0, 0.0)
    t, drive = np.zeros(1), lambda t: amplitude * np.cos(frequency * t)
    if file:
        t, values = read_force(file, **reading)
        drive = ccpipe.sampled_force(t, values, hold=hold or loaded.held_force)
    if duration is not None:
        t = t[0] + np.linspace(0, as_number("--duration", duration, positive=True), samples)

    run = ccpipe.simulate(loaded, t, drive, x0, v0)
    text = to_csv({"t": t, "force": drive(t) + 0.0, "x": run.x, "v": run.v})
    if out:
        write_text(out, text)
    else:
        sys.stdout.write(text)
    if run.status != "ok":
        ended = t[np.isfinite(run.x)][-1]
        print(f"The run ended after t = {ended:g}, with the status {run.status}.", file=sys.stderr)
        sys.exit(1)
    if run.excursion:
        print(f"The run left the training range by {run.excursion:.1%} of it.", file=sys.stderr)
