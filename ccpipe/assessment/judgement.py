"""How well a model replays one record, and what to say if it does not."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array, columns_of, rms
from ccpipe.assessment.residuals import Pattern, Residual
from ccpipe.assessment.start import fitted_start
from ccpipe.assessment.validation import INIT_SAMPLES, Validation, by_sensor, run_from, sensed
from ccpipe.estimation.following import follow, predictable
from ccpipe.estimation.misfit import GOOD, structured
from ccpipe.estimation.motion import Motion, Trajectory
from ccpipe.model.dynamics import Layout
from ccpipe.model.model import Model
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.preparation.quantisation import quantum
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import Record
from ccpipe.records.sensors import drives_of, with_more_input_noise
from ccpipe.records.spectrum import input_noise

FOLLOWED = 30_000
"""The samples that place the start of a run over a whole record."""
MOST_NOISE = 0.25
"""The largest NRMSE that coloured noise or an unmeasured force is taken to explain."""

CAUSES: dict[Pattern | None, str] = {
    "drive": "What they miss follows the drive, so the likely cause lies between it and the "
    "response: a further mode, a filter or a delay. Check the force's column and its scale, give "
    "what you know with --instruments, or give a shaker's motion as --base.",
    "motion": "What they miss follows the motion, so the likely cause is a force that no law here "
    "describes. If you know its form, give it with --term or --equation.",
    "unsteady": "What they miss is far larger in one part of the record, so the rig was likely "
    "disturbed there, or has further modes. Set --window so that it leaves that part out.",
    None: "What they miss does not follow the motion, so the likely cause is noise, or something "
    "that shook the rig and was not measured. Check the columns with `ccpipe inspect`, or record "
    "wider swings.",
}
LAYOUT_CAUSES: dict[Layout, str] = {
    "masses": "The likely cause is a mass with no sensor. Put one on each mass, and check that any "
    "force acts at the first.",
    "modes": "The likely cause is a force that these modes' curves and couplings cannot describe, "
    "or a further mode. Put a sensor on each mass, or give their number with --coordinates.",
    "equations": "The equations may lack a term, or the fit may have started too far off. Check "
    "that the sensors are the first variables or give --output, and give guesses, as a ~ 0.5.",
}


class Judged(NamedTuple):
    replay: Validation
    nrmse: float
    misfit: float
    """What white noise does not explain. Under chaos, both are of short runs."""
    pattern: Pattern | None = "motion"
    chaotic: bool = False
    coloured: bool = False
    """Whether the misfit passes every test of a coloured noise."""

    @property
    def unexplained(self) -> float:
        return 0.0 if self.coloured else self.misfit


def judge(
    model: Model,
    record: Record,
    derived: Record,
    start: Sequence[float] | Array | None = None,
    biases: Sequence[float] | None = None,
) -> Judged:
    """By its worst sensor. With no `start`, runs are lengthened until they reach the whole record.

    `derived` is the first sensor's record with its derivatives.
    """
    if start is None:
        early = record[:FOLLOWED]
        horizons = follow(model, [early], [estimated_motion(model, early, derived)])
        horizon = horizons[predictable(horizons)]
        # It may be sensitive to its start, and follow the record all the same.
        horizon = horizons[-1] if horizons[-1].nrmse < 1.5 * horizon.nrmse else horizon
        start, biases = horizon.start, horizon.biases
        if horizon is not horizons[-1]:
            replay = run_from(model, record, start, biases)
            return Judged(replay, horizon.nrmse, horizon.misfit, chaotic=True)
    replay = run_from(model, record, start, biases)

    @cache
    def shaken_run() -> Array:
        return columns_of(run_from(model, with_more_input_noise(record), start, biases).predicted)

    def shaken_sensor(n: int) -> Array:
        return shaken_run()[:, n]

    noisy = not record.imposed and any(map(input_noise, drives_of(record).values()))
    own = (
        _judge_sensor(model, *seen, partial(shaken_sensor, n) if noisy else None)
        for n, seen in enumerate(by_sensor(model, record, replay))
    )
    return max(own, key=lambda each: (each.unexplained, each.misfit))._replace(replay=replay)


def estimated_motion(model: Model, record: Record, derived: Record) -> Motion:
    """Each state along a record: from a sensor that reads it alone, or else from a free run."""
    if model.is_one_mass:
        return derived
    run = run_from(
        model, record, fitted_start(model, record, min(4 * INIT_SAMPLES, len(record)))
    ).run
    names, variables = model.dynamics.states, list(model.dynamics.orders)
    states = dict(zip(names, np.nan_to_num(run.states).T, strict=False))
    for n, (sensor, channel) in enumerate(zip(model.sensors, sensed(model, record), strict=True)):
        read = np.flatnonzero(sensor.shape)
        if read.size == 1 and channel.has_origin and n not in model.dynamics.readings:
            own, name = estimate_derivatives(channel) if n else derived, variables[read[0]]
            for state, values in (
                (name, own.channels["x"] - sensor.zero),
                (f"{name}'", own.channels["v"]),
            ):
                states[state] = np.interp(record.t, own.t, values) / sensor.shape[read[0]]
    first = {"x": states[names[0]], "v": np.gradient(states[names[0]], record.t)}
    return Trajectory(record.t, first, states)


def _judge_sensor(
    model: Model, record: Record, replay: Validation, shaken_run: Callable[[], Array] | None
) -> Judged:
    """`shaken_run` is the same under a second draw of the inputs' noise."""
    if replay.run.status != "ok":
        return Judged(replay, np.inf, np.inf)
    spread = np.nanstd(record.signal)
    miss = (replay.predicted - record.signal)[~np.isnan(record.signal)] / spread
    # A few wild samples are the sensor's fault, and not the model's.
    limit = 5 * np.quantile(np.abs(miss), 0.95)
    misfit, excused = structured(np.clip(miss, -limit, limit)), quantum(record.signal) / spread / 3
    if misfit > GOOD and shaken_run:
        excused += 1.5 * rms(np.nan_to_num(shaken_run() - replay.predicted)) / spread
    misfit = np.sqrt(max(misfit**2 - excused**2, 0))
    pattern = Residual(record, replay.run, replay.predicted).pattern
    # Only a band can say whether noise has left the curves determined.
    coloured = (
        any(curve.band for curve in model.curves.values()) and not pattern and misfit < MOST_NOISE
    )
    return Judged(replay, replay.nrmse, misfit, pattern, coloured=bool(coloured))


def of_worst_record(model: Model, runs: Sequence[Record], misses: Sequence[float]) -> float:
    """From each run's miss over its own spread. Runs that were cut from one record are pooled."""
    energies = np.array([len(run) * np.nanvar(sensed(model, run)[0].signal) for run in runs])
    _, records = np.unique([run.part_of or run.name for run in runs], return_inverse=True)
    pooled = np.bincount(records, energies * np.square(misses)) / np.bincount(records, energies)
    return float(np.sqrt(pooled.max()))


def run_warnings(
    model: Model,
    records: Sequence[Record],
    judged: Sequence[Judged],
    good: bool,
    untried: Sequence[str] = (),
) -> Iterator[FitWarning]:
    for record, each in zip(records, judged, strict=True):
        if (status := each.replay.run.status) != "ok":
            yield FitWarning(
                status,
                f"A free run over {record.name} ended early, with the status {status}. "
                "Try --edges linear, or another method.",
            )
    nrmse = of_worst_record(model, records, [each.nrmse for each in judged])
    if any(each.chaotic for each in judged):
        yield FitWarning(
            "chaotic",
            "The model's runs depend sharply on their start, as in chaos, so it was judged on "
            f"short runs, with an NRMSE of {nrmse:.2g}. "
            "Trust its curves and short predictions, and not the details of long ones.",
        )
    if not good:
        pattern = max(judged, key=lambda each: each.misfit).pattern
        cause = LAYOUT_CAUSES.get(model.layout, CAUSES[pattern])
        if model.method in ("poly", "sindy", "nn"):
            cause = (
                f"{model.method} takes the record as it is, so --method law or spline will do "
                "better if it is noisy, or was taken with flawed instruments."
            )
        elif untried:
            cause += f" The search would try more with {' or '.join(untried)}."
        yield FitWarning(
            "poor_prediction", f"Free runs miss the record by an NRMSE of {nrmse:.2g}. {cause}"
        )
