"""A first rig in modal coordinates, with room for the couplings that its modes could have."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product

import numpy as np

from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.structure import Pickup, Structure
from ccpipe.model.element import COUPLING
from ccpipe.model.rigs import left_side, terms_on
from ccpipe.model.terms import Link
from ccpipe.records.record import FORCES
from ccpipe.selection.coupled.parts import Dictionary
from ccpipe.selection.coupled.prony import LinearMode
from ccpipe.selection.coupled.rig import rig_of
from ccpipe.selection.coupled.spectra import Spectra

MOST_COUPLINGS = 48
"""Two modes are offered every product. More are offered those that are nearest to resonance."""


def modal_rig(
    experiments: Sequence[Experiment],
    spectra: Spectra,
    modes: Sequence[LinearMode],
    dictionary: Dictionary,
) -> Structure:
    """A sensor that sets a mode's scale reads all of it, so a modal mass is the one felt there."""
    mass = dictionary.settings.mass
    driven = bool(spectra.names) and spectra.names[0] in FORCES
    masses = np.array([1 / abs(mode.loads[0]) if driven else mass or 1.0 for mode in modes])
    masses[0] = mass or masses[0]
    terms = [term for n in range(len(modes)) for term in terms_on(Link(n), "modes")]
    couplings = _couplings(np.array([mode.frequency for mode in modes]))
    spreads = np.nanstd(np.concatenate([experiment.readings for experiment in experiments]), axis=0)
    equations, pickups, numbers, swings = [], [], {}, []
    for n, mode in enumerate(modes):
        drives = ["-" * bool(mode.loads[0] < 0) + spectra.names[0]] if driven else []
        for name, load in list(zip(spectra.names, mode.loads, strict=True))[driven:]:
            numbers[weight := f"load{n + 1}_{name}"] = load * masses[n]
            drives.append(f"{weight}*{name}")
        products = (
            f" + {COUPLING}{n + 1}_{''.join(factors).replace(chr(39), 'd')}*{'*'.join(factors)}"
            for own, factors in couplings
            if own == n
        )
        equations.append(
            f"{left_side('modes', n, terms)}{''.join(products)} = {' + '.join(drives) or 0}"
        )
        scale = int(np.argmax(mode.shape == 1))
        for sensor, share in enumerate(mode.shape.tolist()):
            name = "" if sensor == scale else f"shape {sensor} {n}"
            pickups.append(Pickup(sensor, f"q{n + 1}", float(not name), name))
            numbers |= {name: share} if name else {}
        size = spreads[scale] / mode.frequency ** spectra.orders[scale]
        swings.append([size, size * mode.frequency])
    held = int(bool(mass)) if driven else len(modes)
    rig = rig_of(
        "modes",
        experiments,
        equations,
        terms,
        masses,
        held,
        np.array(swings),
        pickups,
        numbers,
        spectra.period / (2 * np.pi),
    )
    weights = {}
    for n, (frequency, ratio, *_) in enumerate(modes):
        damping, restoring = terms_on(Link(n), "modes")
        weights[damping.curve] = {"viscous": 2 * ratio * frequency * masses[n]}
        weights[restoring.curve] = {"spring": frequency**2 * masses[n]}
    dictionary.check(rig)
    return dictionary.with_laws(rig, weights)


def _couplings(frequencies: np.ndarray) -> list[tuple[int, tuple[str, ...]]]:
    """Each as the mode that it acts on, and its factors."""
    ranked = []
    for n, own in enumerate(frequencies):
        for degree in (1, 2, 3):
            for members in combinations_with_replacement(range(frequencies.size), degree):
                tones = np.array([*product((-1, 1), repeat=degree)]) @ frequencies[list(members)]
                detuning = np.abs(tones / own - 1).min() * (degree > 1)
                for factors in _with_velocities(members):
                    rates = sum(each.endswith("'") for each in factors)
                    in_a_curve = {*members} == {n} and rates in (0, degree)
                    # A linear spring between two modes would only turn them into two others.
                    if not in_a_curve and (degree > 1 or rates):
                        ranked.append((detuning + 0.2 * rates, n, factors))
    return [(n, factors) for _, n, factors in sorted(ranked)[:MOST_COUPLINGS]]


def _with_velocities(members: tuple[int, ...]) -> Iterator[tuple[str, ...]]:
    """The product of the positions; with one of them a velocity; and of the velocities."""
    places = range(len(members))
    variants = (
        tuple(sorted(f"q{mode + 1}" + "'" * (k in primed) for k, mode in enumerate(members)))
        for primed in ((), *((k,) for k in places), places)
    )
    return iter(dict.fromkeys(variants))
