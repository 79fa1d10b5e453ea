"""The structure of several masses or modes, with no parts yet."""

from collections.abc import Mapping, Sequence

from ccpipe.arrays import Array
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.parts import Parameter
from ccpipe.estimation.structure import Pickup, Structure
from ccpipe.model.curve import Range
from ccpipe.model.dynamics import Layout, dynamics_of
from ccpipe.model.rigs import mass_names
from ccpipe.model.terms import Term
from ccpipe.selection.coupled.ranges import with_guessed_ranges

CREST = 3.0
"""The peak of a motion over its standard deviation, until a run shows better."""


def mass_parameter(name: str, guess: float) -> Parameter:
    return Parameter(name, 1e-6 * guess, 1e6 * guess, 1.0, logarithmic=True)


def rig_of(
    layout: Layout,
    experiments: Sequence[Experiment],
    equations: Sequence[str],
    terms: Sequence[Term],
    masses: Array,
    held: int,
    swings: Array,
    pickups: Sequence[Pickup],
    numbers: Mapping[str, float],
    time_scale: float,
) -> Structure:
    """The first masses are `held`, and `swings` has a row of x and v for each."""
    named = list(zip(mass_names(layout, masses.size), masses.tolist(), strict=True))
    dynamics = dynamics_of((*equations, *(f"{n} = {m!r}" for n, m in named[:held])), layout=layout)
    fitted = [mass_parameter(*pair) for pair in named[held:]]
    sizes = zip(dynamics.states, swings.ravel().tolist(), strict=True)
    structure = Structure(
        tuple(terms),
        extents={},
        drive="base" if any(each.drive == "base" for each in experiments) else "force",
        numbers=(*fitted, *map(Parameter, numbers)),
        parts=(),
        values=dict(named) | dict(numbers),
        pickups=tuple(pickups),
        known=dynamics.known,
        dynamics=dynamics,
        ranges={state: Range(-CREST * size, CREST * size) for state, size in sizes},
        time_scale=time_scale,
    )
    return with_guessed_ranges(structure, experiments)
