"""The samples that a structure of several coordinates is fitted on, and its first short runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ccpipe.estimation.experiment import Experiment, in_common_scale
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import Parameter
from ccpipe.estimation.readout import bias_name
from ccpipe.estimation.shooting import SimulationError
from ccpipe.estimation.structure import Structure
from ccpipe.model.system import zero_name
from ccpipe.records.record import Record
from ccpipe.records.sensors import sensors_of
from ccpipe.records.spectrum import bridged
from ccpipe.selection.coupled.spectra import Spectra
from ccpipe.selection.instrument_settings import InstrumentChoice
from ccpipe.selection.instruments import setups_of, with_instruments

MOST_READINGS = 50_000
"""Of all sensors together. Past it, readings are thinned as far as the fastest motion allows."""
MOST_SAMPLES = 12_000
LONGEST = 1.5
"""How many times those numbers may be left after thinning. Past that, a record is cut."""
SHORTEST = 30


def laid_out(records: Sequence[Record]) -> tuple[list[Experiment], Spectra]:
    """The spectra are those with the force as the drive, even if a machine imposed the motion."""
    driven = [replace(each, imposed=False) if each.imposed else each for each in records]
    spectra = Spectra.of([Experiment.of(each, apart=True) for each in driven])
    samples = sum(map(len, records))
    wanted = max(samples / MOST_SAMPLES, samples * spectra.orders.size / MOST_READINGS)
    longest = np.pi / abs(spectra.s[-1]) / max(np.ptp(r.t) / (len(r) - 1) for r in records)
    step = max(int(min(np.ceil(wanted), longest)), 1)
    share = LONGEST * step / wanted
    return in_common_scale([_liveliest(record, step, share) for record in records]), spectra


def _liveliest(record: Record, step: int, share: float) -> Experiment:
    """The stretch of this share of a record over which its first sensor moves most."""
    if (length := max(int(share * len(record)), MOST_SAMPLES)) >= len(record):
        return Experiment.of(record, True, step)
    signal = bridged(sensors_of(record)[0].values)
    energy = np.cumsum((signal - signal.mean()) ** 2)
    start = int(np.argmax(energy[length:] - energy[:-length]))
    return Experiment.of(record[start : start + length], True, step, late=start > 0)


def force_driven(experiments: Sequence[Experiment]) -> Sequence[Experiment]:
    """The same equations hold if the force that an imposed motion took is taken as the drive."""
    if experiments[0].drive != "imposed":
        return experiments
    return in_common_scale([e.with_record(replace(e.record, imposed=False)) for e in experiments])


def horizon_of(experiments: Sequence[Experiment], spectra: Spectra, periods: float) -> int:
    t = experiments[0].t
    return max(int(periods * spectra.period * t.size / t[-1]), SHORTEST)


def instrumented(
    structure: Structure, experiments: Sequence[Experiment], choice: InstrumentChoice
) -> Structure:
    """With the instruments that are known, and open to others unless they are ideal."""
    setups = setups_of(experiments, 2 * np.pi * structure.time_scale)
    return with_instruments(structure, choice, setups, [each.record for each in experiments])


def with_mean_offsets(structure: Structure, objective: SimulationError, zeros: bool) -> Structure:
    """With each rate's bias, and with the `zeros` of the positions, at the mean of the readings."""
    structure, means = objective.with_biases(structure), {}
    for n, experiment in enumerate(objective.experiments):
        for sensor, channel in enumerate(experiment.channels):
            name = zero_name(sensor) if channel.has_origin else bias_name(n, sensor)
            means[name] = float(np.nanmean(experiment.readings[:, sensor]))
    new = [name for name in means if zeros and name not in structure.index]
    structure = replace(structure, numbers=(*structure.numbers, *map(Parameter, new)))
    moved = (*new, *(each.name for each in structure.biases))
    return structure.with_values({name: means[name] for name in moved})


def begun(structure: Structure, experiments: Sequence[Experiment], horizon: int) -> Estimate:
    """With the starts that one Newton step finds, which are the best if the model is linear."""
    objective = SimulationError.over(experiments, horizon)
    structure = with_mean_offsets(structure, objective, zeros=True)
    states = len(objective.free_states(structure)) + len(structure.memory)
    estimate = objective.attempt(structure, np.zeros((objective.segments.size - 1, states)))
    better = objective.attempt(structure, estimate.starts - estimate.linear.normal()[1][..., -1])
    return min(estimate, better, key=lambda each: each.cost)
