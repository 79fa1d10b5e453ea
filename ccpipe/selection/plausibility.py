"""Which parts of a structure no real element could be."""

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.estimation.parts import CENTRE, Shape
from ccpipe.estimation.structure import Structure
from ccpipe.model.prior_odds import LINEAR
from ccpipe.model.rigs import MASS, mass_names
from ccpipe.model.terms import Term

POINTS, FAR = 50, 30.0
CANCELLING = 2.5
"""How many times larger than their sum two parts may be. A double well's are about twice."""


def implausible(structure: Structure) -> list[Shape]:
    """Those that mostly cancel, ripple on another law, drive the motion, or shift the rest."""
    found = _off_centre(structure)
    for term in structure.terms:
        shapes = [part for part in structure.shapes if part.curve == term.curve]
        shapes = [part for part in shapes if not part.permanent]
        if shapes and not structure.precisions:
            z = structure.span(term).grid(POINTS)
            forces = {part: np.nan_to_num(part.value(z, structure.values)) for part in shapes}
            far = {part: part.value(FAR * z[[0, -1]], structure.values) for part in shapes}
            odd = [*_cancelling(term, forces), *_rippling(forces)]
            if term.is_spring:  # Two bends that undo each other say nothing of smaller swings.
                bent = {p: _bend(z, force) for p, force in forces.items() if p.rarity > LINEAR}
                odd += _cancelling(term, bent) if len(bent) > 1 else []
            if term.argument == "v":
                odd += [*_pushing(forces, z), *_running_away(far, z[[0, -1]])]
            found += odd
    return [*dict.fromkeys(found)]


def swings_with_no_spring(structure: Structure) -> bool:
    """With no drive, only a spring can bring a mass back."""
    free = structure.is_one_mass and any(setup.drive is None for setup in structure.setups)
    return free and not structure.parts_of(structure.term("restoring"))


def implausible_modes(structure: Structure) -> int:
    if structure.dynamics.layout != "modes":
        return 0
    masses = np.array([*map(structure.number, mass_names("modes", len(structure.terms) // 2))])
    damping, stiffness = np.reshape([_chord(structure, t) for t in structure.terms], (-1, 2)).T
    frequencies = np.sqrt(np.abs(stiffness) / masses)
    ratios = np.divide(damping, 2 * masses * frequencies, out=0 * damping, where=stiffness > 0)
    duration = max((setup.duration for setup in structure.setups), default=np.inf)
    return count_implausible(frequencies, ratios, resolution=2 * np.pi / duration)


def count_implausible(frequencies: Array, ratios: Array, resolution: float) -> int:
    """Modes that do not fade or swing, and pairs whose half-power bands overlap."""
    order = np.argsort(frequencies)
    bandwidths = np.maximum(np.abs(ratios * frequencies)[order], resolution / 2)
    twins = np.diff(frequencies[order]) < bandwidths[1:] + bandwidths[:-1]
    return int(np.sum((ratios <= 0) | (ratios > 0.5) | (frequencies < resolution)) + np.sum(twins))


def rings(structure: Structure) -> bool:
    """Whether one mass has a resonance: its damping ratio is under 1/√2."""
    damping, stiffness = (_chord(structure, term) for term in structure.terms[:2])
    return damping**2 < 2 * structure.values[MASS] * stiffness


def _chord(structure: Structure, term: Term) -> float:
    """A curve's slope over the middle half of its range."""
    reach = structure.span(term).width / 4
    return float(np.diff(structure.curve(term, np.array([-reach, reach])))[0] / (2 * reach))


def _off_centre(structure: Structure) -> list[Shape]:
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


def _bend(z: Array, force: Array) -> Array:
    return force - np.polynomial.Polynomial.fit(z, force, 1)(z)


def _rippling(forces: dict[Shape, Array]) -> list[Shape]:
    turns = {part: np.count_nonzero(np.diff(force > 0)) for part, force in forces.items()}
    return [part for part, count in turns.items() if count > 1 and part.bends and len(forces) > 1]


def _pushing(forces: dict[Shape, Array], v: Array) -> list[Shape]:
    """A passive rig's damping takes energy out at every speed."""
    powers = {part: v * force for part, force in forces.items()}
    total = np.sum(list(powers.values()), axis=0)
    return [part for part, power in powers.items() if ((total < 0) & (power < 0)).any()]


def _running_away(far: dict[Shape, Array], v: Array) -> list[Shape]:
    """Nor can any damping feed a motion far faster than the record's."""
    powers = {part: np.nan_to_num(force) * v for part, force in far.items()}
    feeds = np.sum(list(powers.values()), axis=0) < 0
    return [part for part, power in powers.items() if (feeds & (power < 0)).any()]
