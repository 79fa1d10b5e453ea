"""True records of a known system, from the reference solver."""

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.paper.systems.excitation import Tones
from ccpipe.paper.systems.system import System
from ccpipe.records.record import Record
from ccpipe.simulation.reference import CREEP, lsoda, lsoda_with_sticking

MAX_SQUARED_RESIDUAL = 1e-16


def true_record(system: System, t: Array, force: Tones, x0: float, v0: float) -> Record:
    """x, v, a and the force at t."""
    acceleration = system.acceleration(force.at)
    sticks = system.friction == "sticking"
    x, v = (lsoda_with_sticking if sticks else lsoda)(acceleration, t, x0, v0)
    if not np.isfinite([x, v]).all():
        raise InputError("The system's motion grows without bound.")

    def at_sample(t: float, x: float, v: float) -> float:
        if sticks and v == 0:
            return max(acceleration(t, x, CREEP), 0) + min(acceleration(t, x, -CREEP), 0)
        return acceleration(t, x, v)

    a = np.array(list(map(at_sample, t.tolist(), x.tolist(), v.tolist())))
    record = Record(t=t, x=x, v=v, a=a, force=force(t))
    check_residual(system, record)
    return record


def check_residual(system: System, record: Record) -> None:
    """The paper's check that each sample meets the equation, read a second way."""
    assert record.v is not None and record.a is not None and record.force is not None
    inertia = system.mass * record.a
    residual = inertia + system.internal_force(record.signal, record.v) - record.force
    if system.friction == "sticking":
        residual[record.v == 0] = 0  # At rest the friction is a range, not a value.
    # Large forces have large rounding errors, so the bound is relative above 1.
    squared = (residual / max(1.0, np.abs(inertia).max(), np.abs(record.force).max())) ** 2
    if (bad := np.flatnonzero(~(squared < MAX_SQUARED_RESIDUAL))).size:
        raise InputError(
            f"The simulated data miss their equation at t = {record.t[bad[0]]:g}: the squared "
            f"residual is {squared[bad[0]]:.1e}, above {MAX_SQUARED_RESIDUAL:g}."
        )
