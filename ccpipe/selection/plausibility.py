"""Which parts of a structure no real element could be."""

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.estimation.parts import CENTRE, Shape
from ccpipe.estimation.structure import Structure
from ccpipe.model.terms import BASE, Term

POINTS, FAR = 50, 30.0
CANCELLING = 3.0
"""How many times larger than their sum two parts may be. A double well's are about twice."""


def implausible(structure: Structure) -> list[Shape]:
    """Those that mostly cancel, ripples on another law, and damping that pushes the mass along."""
    found: list[Shape] = []
    for term in structure.terms:
        shapes = [part for part in structure.shapes if part.curve == term.curve]
        shapes = [part for part in shapes if not part.permanent]
        if shapes and not structure.precisions:
            z = structure.span(term).grid(POINTS)
            forces = {part: np.nan_to_num(part.value(z, structure.values)) for part in shapes}
            far = {part: part.value(FAR * z[[0, -1]], structure.values) for part in shapes}
            odd = [*_cancelling(term, forces), *_rippling(forces)]
            if term.argument == "v":
                odd += [*_pushing(forces, z), *_running_away(far, z[[0, -1]])]
            found += dict.fromkeys(odd)
    return found


def feeding(structure: Structure) -> list[Shape]:
    """Laws of friction or drag with a form of their own, but with the sign that feeds a swing."""
    dampers = (each for each in structure.shapes if each.formula.variable == "v" and each.bends)
    v = np.array([structure.extents[BASE].v.width / 4])
    return [each for each in dampers if each.value(v, structure.values)[0] < 0]


def off_centre(structure: Structure) -> list[Shape]:
    """Those that push a mass at rest at the centre. A spring is simpler about its equilibrium."""
    shapes = [each for each in structure.shapes if each.curve in ("damping", "restoring")]
    if structure.precisions or not any(
        s.curve == "restoring" and s.name != "offset" for s in shapes
    ):
        return []
    rest = {"restoring": structure.values[CENTRE] if CENTRE in structure.index else 0.0}
    rest |= {} if structure.terms[0].times_velocity else {"damping": 0.0}
    own = (each for each in shapes if each.curve in rest and not each.permanent)
    return [s for s in own if s.value(np.array([rest[s.curve]]), structure.values).any()]


def _cancelling(term: Term, forces: dict[Shape, Array]) -> list[Shape]:
    size = rms if term.times_velocity else np.std
    whole = size(np.sum(list(forces.values()), axis=0))
    return [part for part, force in forces.items() if size(force) > CANCELLING * whole]


def _rippling(forces: dict[Shape, Array]) -> list[Shape]:
    turns = {part: np.count_nonzero(np.diff(force > 0)) for part, force in forces.items()}
    return [part for part, count in turns.items() if count > 1 and part.bends and len(forces) > 1]


def _pushing(forces: dict[Shape, Array], v: Array) -> list[Shape]:
    """Damping may feed small swings or large ones, as a wind does, but friction never can."""
    friction = [
        part for part in forces if part.parameters[0].low == 0 or part.parameters[0].high == 0
    ]
    if not friction:
        return []
    power = v * np.sum([forces[part] for part in friction], axis=0)
    return friction if power.min() < -1e-3 * np.abs(power).max() else []


def _running_away(far: dict[Shape, Array], v: Array) -> list[Shape]:
    """Nor can any damping feed a motion far faster than the record's."""
    powers = {part: np.nan_to_num(force) * v for part, force in far.items()}
    feeds = np.sum(list(powers.values()), axis=0) < 0
    return [part for part, power in powers.items() if (feeds & (power < 0)).any()]
