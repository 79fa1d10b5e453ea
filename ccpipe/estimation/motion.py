"""A known motion, along which runs are started and memory is replayed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.experiment import Experiment, every_few, spacing_for
from ccpipe.estimation.structure import Structure
from ccpipe.model.dynamics import BASE_MOTION, Dynamics
from ccpipe.model.expression import evaluate
from ccpipe.model.memory import Memory
from ccpipe.model.system import across
from ccpipe.model.terms import Link
from ccpipe.records.record import Record
from ccpipe.simulation.passive import Passive, at_velocity
from ccpipe.simulation.tables import Packed
from ccpipe.threads import threaded_map

HISTORY_TOLERANCE = 1e-3
"""A history only starts a fit, or ranks its candidates."""


class Trajectory(NamedTuple):
    t: Array
    channels: Mapping[str, Array]
    """The first variable and its rate as x and v, as a record with its derivatives has them."""
    states: Mapping[str, Array]


Motion = Record | Trajectory


def states_along(motion: Motion, dynamics: Dynamics, t: Array) -> dict[str, Array]:
    """A record gives those of one coordinate."""
    first = dict(zip(dynamics.states, (motion.channels[name] for name in "xv"), strict=False))
    states = motion.states if isinstance(motion, Trajectory) else first
    return {name: np.interp(t, motion.t, each) for name, each in states.items()}


def histories(
    memory: Sequence[Memory],
    structure: Structure,
    experiments: Sequence[Experiment],
    motions: Sequence[Motion],
) -> list[Array]:
    """Each element's force and its scaled state, if its link moved so."""
    dynamics = structure.dynamics
    inputs: dict[Link, list[Packed]] = {each.link: [] for each in memory}
    for experiment, motion in zip(experiments, motions, strict=True) if memory else ():
        values = states_along(motion, dynamics, experiment.channels[0].t)
        base = experiment.given[1, :: experiment.step] if experiment.drive == "base" else 0.0
        for link, own in inputs.items():
            v = evaluate(across(dynamics, link, 1), {**values, BASE_MOTION[1]: base}, {})
            kept = every_few(v.size, spacing_for(experiment.t, structure.extents[link].time_scale))
            own.append(at_velocity(experiment.t[kept], v[kept]))

    def history(element: Memory) -> Array:
        extent = structure.extents[element.link]
        passive = Passive.of([element], extent, HISTORY_TOLERANCE)
        times = (experiment.t for experiment in experiments)
        forces, states = zip(*map(passive.answer, times, inputs[element.link]), strict=True)
        return np.array([np.concatenate(forces), np.hstack(states)[0] / element.size(extent)])

    return threaded_map(history, memory)
