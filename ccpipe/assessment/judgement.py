"""How well a model replays one record, and what to say if it does not."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.assessment.residuals import Pattern, Residual
from ccpipe.assessment.validation import Validation, run_from
from ccpipe.estimation.following import follow, predictable
from ccpipe.estimation.misfit import GOOD, structured
from ccpipe.model.coupled import CoupledModel, Layout
from ccpipe.model.model import Model
from ccpipe.preparation.quantisation import quantum
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import Record
from ccpipe.records.spectrum import input_noise, shaken

FOLLOWED = 30_000
"""The samples that place the start of a run over a whole record."""
MOST_NOISE = 0.25
"""The largest NRMSE that coloured noise or an unmeasured force is taken to explain."""

CAUSES: dict[Pattern | None, str] = {
    "drive": "What they miss follows the drive, so the likely cause lies between it and the "
    "response: a further mode, a filter or a delay. Check the force's column and its scale, give "
    "what you know with --instruments, or give a shaker's motion as --base.",
    "motion": "What they miss follows the motion, so the likely cause is a force that no law here "
    "describes. Try --method spline, a law of your own with --term, or --memory auto.",
    "unsteady": "What they miss is far larger in one part of the record, so the rig was likely "
    "disturbed there, or has further modes. Leave that part out with --window.",
    None: "What they miss follows neither the drive nor the motion, so the likely cause is noise, "
    "a force that was not measured, or memory that was not looked for. Check the columns with "
    "`ccpipe inspect`, try --memory auto, or drive the rig harder.",
}
COUPLED_CAUSES: dict[Layout, str] = {
    "masses": "The likely cause is a mass with no sensor, memory, or a sensor's delay or filter, "
    "none of which is fitted with several sensors. Check that the force acts at the first sensor.",
    "modes": "The likely cause is a force that these modes' curves and couplings cannot describe, "
    "or a further mode. Put a sensor on each mass, or give their number with --coordinates.",
    "equations": "The equations may lack a term, or the fit may have started too far off. Check "
    "that the sensors are the first variables, and give guesses in further lines, as a ~ 0.5.",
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


def judge(model: Model, record: Record, motion: Record) -> Judged:
    horizons = follow(model, [record[:FOLLOWED]], [motion])
    horizon = horizons[predictable(horizons)]
    if horizons[-1].nrmse < 1.5 * horizon.nrmse:  # Sensitive, perhaps, but it follows all the same.
        horizon = horizons[-1]
    replay = run_from(model, record, horizon.start, horizon.bias)
    if horizon is not horizons[-1]:
        return Judged(replay, horizon.nrmse, horizon.misfit, chaotic=True)

    def shaken_run() -> Array:
        return run_from(model, shaken(record), horizon.start, horizon.bias).predicted

    noisy = any(map(input_noise, record.inputs.values())) and not record.imposed
    return judge_replay(model, record, replay, shaken_run if noisy else None)


def judge_replay(
    model: Model, record: Record, replay: Validation, shaken_run: Callable[[], Array] | None = None
) -> Judged:
    """At one sensor. `shaken_run` is the same under a second draw of the inputs' noise."""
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


def run_warnings(
    model: Model, records: Sequence[Record], judged: Sequence[Judged], good: bool
) -> Iterator[FitWarning]:
    for record, each in zip(records, judged, strict=True):
        if (status := each.replay.run.status) != "ok":
            yield FitWarning(
                status,
                f"A free run over {record.name} ended early, with the status {status}. "
                "Try --edges linear, or another method.",
            )
    nrmse = max(each.nrmse for each in judged)
    if any(each.chaotic for each in judged):
        yield FitWarning(
            "chaotic",
            "The model's runs depend sharply on their start, as in chaos, so it was judged on "
            f"short runs, with an NRMSE of {nrmse:.2g}. "
            "Trust its curves and short predictions, and not the details of long ones.",
        )
    if not good:
        cause = CAUSES[max(judged, key=lambda each: each.misfit).pattern]
        if isinstance(model, CoupledModel):
            cause = COUPLED_CAUSES[model.layout]
        if model.method in ("poly", "sindy", "nn"):
            cause = (
                f"{model.method} takes the record as it is, so --method law or spline will do "
                "better if it is noisy, or was taken with flawed instruments."
            )
        yield FitWarning(
            "poor_prediction", f"Free runs miss the record by an NRMSE of {nrmse:.2g}. {cause}"
        )
