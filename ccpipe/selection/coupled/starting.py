"""The samples that a coupled structure is fitted on, and its first short runs."""

from collections.abc import Sequence

import numpy as np

from ccpipe.estimation.coupled.objective import SensorError
from ccpipe.estimation.coupled.structure import Coupled
from ccpipe.estimation.coupled.take import Take
from ccpipe.estimation.objective import Estimate
from ccpipe.records.record import Record
from ccpipe.records.sensors import sensors_of
from ccpipe.records.spectrum import bridged
from ccpipe.selection.coupled.spectra import Spectra

MOST_READINGS = 50_000
"""Of all sensors together. Past it, readings are thinned as far as the fastest motion allows."""
MOST_SAMPLES = 12_000
LONGEST = 1.5
"""How many times those numbers may be left after thinning. Past that, a record is cut."""
SHORTEST = 30


def laid_out(records: Sequence[Record]) -> tuple[list[Take], Spectra]:
    takes = [Take(record) for record in records]
    spectra, samples = Spectra.of(takes), sum(map(len, records))
    wanted = max(samples / MOST_SAMPLES, samples * spectra.orders.size / MOST_READINGS)
    longest = np.pi / abs(spectra.s[-1]) / max(np.ptp(r.t) / (len(r) - 1) for r in records)
    step = max(int(min(np.ceil(wanted), longest)), 1)
    share = LONGEST * step / wanted
    return [_liveliest(record, step, share) for record in records], spectra


def _liveliest(record: Record, step: int, share: float) -> Take:
    """The stretch of this share of a record over which its first sensor moves most."""
    if (length := max(int(share * len(record)), MOST_SAMPLES)) >= len(record):
        return Take(record, step)
    signal = bridged(sensors_of(record)[0].values)
    energy = np.cumsum((signal - signal.mean()) ** 2)
    start = int(np.argmax(energy[length:] - energy[:-length]))
    return Take(record[start : start + length], step, late=start > 0)


def horizon_of(takes: Sequence[Take], spectra: Spectra, periods: float) -> int:
    return max(int(periods * spectra.period * takes[0].t.size / takes[0].t[-1]), SHORTEST)


def begun(structure: Coupled, takes: Sequence[Take], horizon: int) -> Estimate:
    objective = SensorError.of(takes, horizon)
    return objective.begin(objective.with_biases(structure, range(len(structure.motions))))
