"""Warnings that the frequency and the damping ratio do not mean what they usually do."""

from collections.abc import Iterator, Sequence

import numpy as np

from ccpipe.analysis.equilibrium import equilibria
from ccpipe.analysis.mode_errors import own_mode_with_errors, typical_errors
from ccpipe.model.model import Model
from ccpipe.notices import percent
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import Record
from ccpipe.records.units import cycles, time_unit

RELIABLE = np.array([0.025, 0.075])
"""The largest standard errors of a frequency and of a damping ratio, over their values."""
STEADY = 0.03
"""A swing that loses less than this share in a whole record may be kept up by a drive."""


def mode_warnings(model: Model, records: Sequence[Record]) -> Iterator[FitWarning]:
    if model.is_one_mass and model.drive != "imposed" and model.mass:
        rests = equilibria(model)
        if rests and all(each.stiffness < 0 and not each.restores for each in rests):
            yield FitWarning(
                "unstable",
                "The spring pushes away from the equilibrium, so the plant is unstable, and was "
                "held there by feedback. It was judged on short runs, since a long one diverges. "
                "Simulate it inside its loop.",
            )
    if not (model.coordinates and (mode := own_mode_with_errors(model))):
        return
    radians = mode.frequency * max(np.ptp(record.t) for record in records)
    steady = not model.swings or model.swings.low > (1 - 2 * STEADY) * model.swings.high
    if (
        all(record.is_free for record in records)
        and steady
        and mode.damping_ratio * radians < STEADY
    ):
        value, unit = cycles(mode.frequency, time_unit(model.units))
        most = max(mode.damping_ratio, 0) + 2 * (mode.damping_ratio_error or STEADY / radians)
        yield FitWarning(
            "no_decay",
            f"Nothing decays, so {value:.4g} {unit} may be the frequency of a drive that is not in "
            f"the record. If the rig does swing freely, its damping ratio is under {most:.2g}. "
            "Give the drive as --force, or switch it off and record the decay.",
        )
    elif model.drive != "imposed":
        yield from uncertain_mode(model)


def uncertain_mode(model: Model) -> Iterator[FitWarning]:
    errors = typical_errors(model) if model.coordinates else None
    if errors is not None and (errors > RELIABLE).any():
        worse = int(np.argmax(errors / RELIABLE))
        yield FitWarning(
            "uncertain_mode",
            f"The {('frequency', 'damping')[worse]} is uncertain by {percent(errors[worse])}. "
            "Record more swings, or with less noise.",
        )
