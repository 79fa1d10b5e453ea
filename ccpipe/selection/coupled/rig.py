"""What a rig of several masses and one of several modes share: names, equations and ranges."""

from collections.abc import Mapping, Sequence

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.coupled.structure import Coupled, Pickup
from ccpipe.estimation.coupled.take import Take
from ccpipe.estimation.parts import Parameter
from ccpipe.model.coupled import Layout
from ccpipe.model.curve import Range
from ccpipe.model.dynamics import dynamics_of
from ccpipe.model.terms import Link, Term
from ccpipe.records.sensors import sensors_of
from ccpipe.selection.coupled.parts import extents_of, guessed_motion, span_of

LETTERS = {"masses": "x", "modes": "q"}
CREST = 3.0
"""The peak of a motion over its standard deviation, until a run shows better."""


def terms_on(link: Link, layout: Layout) -> tuple[Term, Term]:
    """Its damping and its restoring curve. The first coordinate's keep those plain names."""
    own, other = link
    if isinstance(other, int):
        place = f"link_{own + 1}_{other + 1}_"
    else:
        place = f"{'mass' if layout == 'masses' else 'mode'}_{own + 1}_" * bool(own)
    return Term(f"{place}damping", "v", link=link), Term(f"{place}restoring", "x", link=link)


def left_side(n: int, terms: Sequence[Term], layout: Layout) -> str:
    """A link pushes its two ends equally, and in opposite ways."""
    text = f"m{n + 1}*{LETTERS[layout]}{n + 1}''"
    for term in (each for each in terms if n in each.link):
        primes = "'" * (term.argument == "v")
        ends = [f"{LETTERS[layout]}{end + 1}{primes}" for end in term.link if isinstance(end, int)]
        text += f" {'+' if term.link.coordinate == n else '-'} {term.curve}({' - '.join(ends)})"
    return text


def rig_of(
    layout: Layout,
    takes: Sequence[Take],
    equations: Sequence[str],
    terms: Sequence[Term],
    masses: Array,
    held: int,
    swings: Array,
    pickups: Sequence[Pickup],
    numbers: Mapping[str, float],
    period: float,
) -> Coupled:
    """With no parts. The first masses are `held`, and `swings` has a row of x and v for each."""
    names = [f"m{n + 1}" for n in range(masses.size)]
    known = [
        f"{name} = {mass!r}" for name, mass in zip(names[:held], masses.tolist(), strict=False)
    ]
    dynamics = dynamics_of((*equations, *known))
    ranges = {
        state: Range(-CREST * size, CREST * size)
        for state, size in zip(dynamics.states, swings.ravel(), strict=True)
    }
    ranges |= {name: span_of(each) for name, each in takes[0].signals(dynamics).items()}
    fitted = [
        Parameter(name, 1e-6 * mass, 1e6 * mass, 1.0, logarithmic=True)
        for name, mass in list(zip(names, masses, strict=True))[held:]
    ]
    return Coupled(
        terms=tuple(terms),
        extents=extents_of(dynamics, terms, guessed_motion(ranges)),
        drive="base" if any(take.base for take in takes) else "force",
        parts=(),
        values=dict(zip(names, masses.tolist(), strict=True)) | dict(numbers),
        layout=layout,
        dynamics=dynamics,
        numbers=(*fitted, *map(Parameter, numbers)),
        motions=tuple(sensor.motion for sensor in sensors_of(takes[0].record)),
        pickups=tuple(pickups),
        ranges=ranges,
        time_scale=period / (2 * np.pi),
    )
