"""A force that is over in a few samples, which then miss part of its impulse."""

import numpy as np
from scipy.ndimage import find_objects, label, median_filter

from ccpipe.arrays import Array, rms
from ccpipe.records.record import Record
from ccpipe.records.spectrum import bridged

QUIET = 0.02
"""Between pulses the force is under this share of their peak."""
WANDER = 0.1
"""The same for its slow zero."""
WIDEST = 12
"""The samples of a pulse that count as enough."""


def pulses(record: Record) -> list[slice]:
    """Each short pulse, if the force is nothing else."""
    if record.force is None or record.imposed or not np.ptp(force := _above_rest(record)):
        return []
    loud = np.abs(force) > 2.5 * QUIET * np.abs(force).max()
    if loud.mean() > 0.1 or rms(force[~loud]) > QUIET * np.abs(force).max():
        return []
    if np.nanstd(record.force[~loud]) > WANDER * np.abs(force).max():
        return []
    found = [each for (each,) in find_objects(label(loud)[0])]
    return found if all(each.stop - each.start < WIDEST for each in found) else []


def impulse_error(record: Record) -> float:
    """Its standard error, as a share. n samples of a half sine miss up to π²/12n² of its area."""
    own = [np.abs(_above_rest(record)[each]) for each in pulses(record)]
    if not own:
        return 0.0
    strongest = max(own, key=np.sum)
    return float(np.pi**2 / 12 / (np.pi / 2 * strongest.sum() / strongest.max()) ** 2)


def _above_rest(record: Record) -> Array:
    """A load cell's zero may wander, but far more slowly than a pulse."""
    force = bridged(record.channels["force"])
    return force - median_filter(force, min(8 * WIDEST + 1, force.size), mode="mirror")
