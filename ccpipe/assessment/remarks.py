"""What a user should know of the instruments and the modes that were found."""

from collections.abc import Iterator, Sequence

import numpy as np

from ccpipe.assessment.validation import Validation, by_sensor, sensed
from ccpipe.model.instrument import Instrument
from ccpipe.model.model import Model
from ccpipe.notices import percent
from ccpipe.preparation.pulses import impulse_error
from ccpipe.preparation.quantisation import quantum
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import Record, channel_name
from ccpipe.records.sensors import sensors_of
from ccpipe.records.units import cycles, time_unit

MOST_LISTED = 8
"""The disturbances whose times one warning lists, so that it stays readable."""
NOTICEABLE = 0.01
"""Of a signal's spread, or of an impulse."""


BENDS = (
    FitWarning(
        "sensor_curve",
        "The sensor's reading is not in proportion to the motion. The model is of the motion, "
        "with the sensor's gain in mid-range. Calibrate the sensor over this range.",
    ),
    FitWarning(
        "actuator_curve",
        "The drive is not linear: the force is not in proportion to its column. The model takes "
        "the force that the curve gives. Measure the force itself if you can.",
    ),
)


def quantisation(
    model: Model, given: Sequence[Record], used: Sequence[Record], replays: Sequence[Validation]
) -> Iterator[Instrument]:
    """The coarsest steps, if rounding to them is much of what a model misses."""
    steps = [
        (step, sensors_of(channel)[0].name if len(model.sensors) > 1 else channel.measured)
        for whole, own, run in zip(given, used, replays, strict=True)
        for channel, (_, replay) in zip(
            sensed(model, whole), by_sensor(model, own, run), strict=True
        )
        if (step := quantum(channel.signal))
        > max(replay.rmse, NOTICEABLE * np.nanstd(channel.signal))
    ]
    if steps:
        step, channel = max(steps)
        yield Instrument("quantisation", channel, {"step": step})


def disturbance_warnings(
    given: Sequence[Record], used: Sequence[Record], blanked: Sequence[Sequence[float]]
) -> Iterator[FitWarning]:
    for whole, own, times in zip(given, used, blanked or [()] * len(used), strict=True):
        places = [f"before t = {own.t[0]:.6g}"] * bool(own.t[0] > whole.t[0])
        places += [f"around t = {', '.join(f'{t:.4g}' for t in times[:MOST_LISTED])}"] * bool(times)
        places += [f"after t = {own.t[-1]:.6g}"] * bool(own.t[-1] < whole.t[-1])
        if places:
            yield FitWarning(
                "disturbed",
                f"{whole.name}: the samples {' and '.join(places)} follow the law far less well "
                "than the rest, as in a rattle or a touch, and were left out. Give --window to "
                "choose for yourself.",
            )


def idle_input(name: str) -> FitWarning:
    text = f"No element follows the input {name}, so the model does not take it. Leave it out."
    return FitWarning("unused_input", text)


def instrument_warnings(
    model: Model, records: Sequence[Record], fitted: Sequence[Instrument]
) -> Iterator[FitWarning]:
    for each in (each for each in fitted if each.kind == "clipping"):
        limits = " and ".join(f"{limit:.4g}" for limit in each.parameters.values())
        yield FitWarning(
            "clipping",
            f"The {channel_name(each.channel)} is clipped at {limits}, and was taken as unknown "
            "there. Widen the sensor's range, or drive less hard.",
        )
    yield from (each for each in BENDS if any(part.kind == each.code for part in fitted))
    share = min((impulse_error(sensed(model, r)[0]) for r in records if not r.is_free), default=0.0)
    if share > NOTICEABLE:
        yield FitWarning(
            "short_pulse",
            f"The force is a pulse of a few samples, so its impulse is uncertain by "
            f"{percent(share)}. "
            + "So are the mass and every force, and their errors allow for it. "
            * bool(model.is_one_mass and model.mass_error)
            + "The frequency and the damping ratio are not. Sample faster, or use a softer tip.",
        )
    if model.further_modes:
        rings = [cycles(m.frequency, time_unit(records[0].units)) for m in model.further_modes]
        listed, unit = ", ".join(f"{value:.5g}" for value, _ in rings), rings[0][1]
        yield FitWarning(
            "further_modes",
            f"The signal also rings at {listed} {unit}. Each mode is a coordinate of the model, "
            "and the first is the strongest. Give --coordinates 1 to fit one mass alone. "
            "A whole multiple of the first frequency may be the sensor's own distortion.",
        )
