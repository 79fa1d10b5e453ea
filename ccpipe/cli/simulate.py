import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ccpipe.cli import options
from ccpipe.cli.outputs import check_outputs
from ccpipe.errors import InputError
from ccpipe.notices import percent

if TYPE_CHECKING:
    from ccpipe.model.model import Model
    from ccpipe.simulation.run import Run

MAX_SAMPLES = 10_000_000


@options.reads_files(without=options.RATES)
def simulate(
    model: options.ModelFile,
    file: Annotated[
        Path | None,
        Argument(metavar="[FILE]", help="A file with the force, the base or the motion."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="CSV", help="Where to write t, force, x, v. Default: stdout.")
    ] = None,
    x0: Annotated[
        list[float] | None,
        Option(metavar="X", help="The position at the start; one for each sensor. Default: 0."),
    ] = None,
    v0: Annotated[
        list[float] | None, Option(metavar="V", help="The velocity at the start, likewise.")
    ] = None,
    z0: Annotated[
        list[float] | None, Option(metavar="Z", help="A hidden state at the start; one for each.")
    ] = None,
    duration: Annotated[
        float | None, Option(metavar="T", help="How long to run. Default: as long as FILE.")
    ] = None,
    samples: Annotated[
        int, Option(metavar="N", min=2, max=MAX_SAMPLES, help="Output samples, with --duration.")
    ] = 1001,
    harmonic: Annotated[
        tuple[float, float] | None,
        Option(
            metavar="A Ω", help="Apply the force A·cos(Ω·t), with Ω in radians per unit of time."
        ),
    ] = None,
    hold: Annotated[
        bool, Option("--hold", help="Hold each of FILE's samples until the next.")
    ] = False,
    imposed: Annotated[
        bool, Option("--imposed", help="Impose FILE's position, or --harmonic, and find the force.")
    ] = False,
    at: options.At = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Predict a run: free, under a harmonic force, or under the force or the base in a file.

    \b
    Examples:
      ccpipe simulate rig/model.json --x0 0.02 --duration 5 --out decay.csv
      ccpipe simulate rig/model.json --harmonic 3 12.5 --duration 10 --out forced.csv
      ccpipe simulate rig/model.json drive.csv --force F --out run.csv
      ccpipe simulate mount/model.json quake.csv --base-acceleration table --out run.csv
      ccpipe simulate damper/model.json --imposed --harmonic 0.02 6 --duration 5 --out loop.csv
    """
    import numpy as np

    import ccpipe
    from ccpipe.arrays import as_number
    from ccpipe.files import write_text
    from ccpipe.tables import to_csv

    if file and harmonic:
        raise InputError("Give the force as a FILE or with --harmonic, not both.")
    if not file and (reading or hold):
        raise InputError("The column options describe a FILE with the force, and none is given.")
    if not file and duration is None:
        raise InputError("Give --duration, or a FILE with the force.")
    check_outputs([out] if out else [], [model, file])
    if imposed and (
        any(x0 or ()) or any(v0 or ()) or hold or {"base", "base_acceleration"} & set(reading)
    ):
        raise InputError(
            "--imposed sets the whole motion. Leave out --x0, --v0, --hold and any base."
        )
    if "position" in reading and not imposed:
        raise InputError("--position names a motion to impose. Add --imposed, or leave it out.")
    loaded = options.loaded_at(model, at)

    amplitude, frequency = harmonic or (0.0, 0.0)
    t = np.zeros(1)
    given: dict[str, Any] = {
        "motion" if imposed else "force": lambda t: amplitude * np.cos(frequency * t)
    }
    if file:
        t, given = _from_file(file, reading, loaded.units, imposed, hold or loaded.held_force)
    if duration is not None:
        t = t[0] + np.linspace(0, as_number("--duration", duration, positive=True), samples)

    given |= {name: np.squeeze(each) for name, each in (("x0", x0), ("v0", v0)) if each}
    run = ccpipe.simulate(loaded, t, z0=z0 or None, **given)
    text = to_csv(_columns(loaded, run))
    if out:
        write_text(out, text)
    else:
        sys.stdout.write(text)
    if run.status != "ok":
        ended = t[np.isfinite(np.column_stack([run.x, run.force])).all(axis=1)][-1]
        print(f"The run ended after t = {ended:g}, with the status {run.status}.", file=sys.stderr)
        sys.exit(1)
    if run.excursion:
        share = percent(run.excursion, 1)
        print(f"The run left the training range by {share} of it.", file=sys.stderr)


def _columns(model: "Model", run: "Run") -> dict[str, Any]:
    """Several forces or sensors are numbered. States other than the sensors' come last."""
    from ccpipe.arrays import columns_of

    table = {"t": run.t}
    for name in ("force", "x", "v"):
        own = columns_of(getattr(run, name) + 0.0).T
        table |= {f"{name}{n + 1}" if len(own) > 1 else name: each for n, each in enumerate(own)}
    if model.layout in ("modes", "equations"):
        states = zip(model.dynamics.states, run.states.T, strict=False)
        table |= {f"state {name}": values for name, values in states}
    return table | dict(zip(model.memory_states, run.z.T, strict=True))


def _from_file(
    file: Path, reading: dict[str, Any], units: Mapping[str, str], imposed: bool, hold: bool
) -> tuple[Any, dict[str, Any]]:
    """Its times, and what it drives the rig with, as keywords for `simulate`."""
    import numpy as np

    from ccpipe.preparation.derivatives import MIN_SAMPLES
    from ccpipe.preparation.smoothing import smoothed
    from ccpipe.records.agreement import in_units
    from ccpipe.records.read import read, read_inputs
    from ccpipe.records.record import INPUT
    from ccpipe.simulation.inputs import sampled_force, sampled_motion

    if imposed:
        reading = {"force": "none"} | reading
        record = in_units(read(file, **reading), units)
        if record.x is None:
            raise InputError(f"{file}: --imposed needs a position. Give --position.")
        t, x = record.t[~np.isnan(record.x)], record.x[~np.isnan(record.x)]
        motion = sampled_motion(t, smoothed(t, x) if t.size >= MIN_SAMPLES else x)
        named = {name: sampled_force(record.t, each) for name, each in record.inputs.items()}
        return t, {"motion": motion, "inputs": named}
    t, inputs = read_inputs(file, units, **reading)

    def function(name: str, samples: Any) -> Any:
        if samples.ndim > 1:
            return [function(name, each) for each in samples.T]
        if name == "base":
            return sampled_motion(t, samples)
        return sampled_force(t, samples, hold=hold and name != "base_acceleration")

    given = {name: function(name, each) for name, each in inputs.items()}
    named = {name.removeprefix(INPUT): given.pop(name) for name in inputs if name.startswith(INPUT)}
    return t, given | {"inputs": named}
