"""A first linear rig with a mass at each sensor, by regression on the equations of motion."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from ccpipe.arrays import Array
from ccpipe.errors import DomainError
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.structure import Pickup, Structure
from ccpipe.least_squares import least_squares
from ccpipe.model.dynamics import BASE_ACCELERATION
from ccpipe.model.rigs import left_side, terms_on
from ccpipe.model.terms import Link
from ccpipe.records.record import FORCES
from ccpipe.selection.coupled.parts import Dictionary
from ccpipe.selection.coupled.rig import rig_of
from ccpipe.selection.coupled.spectra import Spectra, without

Pair = tuple[int, int]
LIGHTEST = 1e-3
"""The damping ratio that each link starts with at least."""


def first_rigs(
    experiments: Sequence[Experiment], spectra: Spectra, dictionary: Dictionary
) -> Iterator[Structure]:
    """A chain in the sensors' order; the tree of the strongest links; and, of a few, all links."""
    count = spectra.orders.size
    pairs = list(combinations(range(count), 2))
    stiffness = _regression(spectra, pairs)[0]
    own = np.abs(np.diag(stiffness))
    strength = np.maximum(stiffness * stiffness.T, 0) / np.outer(own, own)
    tree = np.argwhere(minimum_spanning_tree(np.triu(1 / (strength + 1e-12), 1)).toarray())
    shapes = [[*pairwise(range(count))], sorted((min(p), max(p)) for p in tree.tolist())]
    for links in dict.fromkeys(map(tuple, [*shapes, *[pairs] * (count == 3)])):
        yield _rig(experiments, spectra, links, dictionary)


def _regression(spectra: Spectra, links: Sequence[Pair]) -> tuple[Array, Array, Array]:
    """M⁻¹K, M⁻¹C, and what a unit of its own force does to each mass."""
    s, count = spectra.s[:, None], spectra.orders.size
    x = spectra.responses / s**spectra.orders
    # Lines with little but noise would shrink every weight.
    power = np.mean(np.abs(spectra.responses / spectra.sizes) ** 2, axis=(0, 2))[:, None]
    weights = (
        power / (power + 0.01 * power.max()) / (1 + np.abs(s * spectra.period / np.pi / 2) ** 2)
    )
    # The lowest power is that of a zero which drifts.
    transients = weights * s ** np.arange(-int(spectra.orders.max()) - 1, 3)
    stiffness, damping, loads = np.zeros((count, count)), np.zeros((count, count)), np.zeros(count)
    inputs = dict(zip(spectra.names, np.moveaxis(spectra.inputs, 2, 0), strict=True))
    for n in range(count):
        ends = sorted({n, *(end for pair in links if n in pair for end in pair)})
        own = [-inputs[name][..., None] for name in FORCES[n : n + 1] if name in inputs]
        inertia = s**2 * x[..., [n]] + np.expand_dims(inputs.get(BASE_ACCELERATION, 0), -1)
        columns = np.concatenate([x[..., ends], s * x[..., ends], *own, inertia], axis=2)
        table = without(transients, weights * columns).reshape(-1, columns.shape[2])
        found = least_squares(table[:, :-1], -table[:, -1])
        stiffness[n, ends], damping[n, ends], load = np.split(found, [len(ends), 2 * len(ends)])
        loads[n] = load.sum()
    return stiffness, damping, loads


def _rig(
    experiments: Sequence[Experiment],
    spectra: Spectra,
    links: Sequence[Pair],
    dictionary: Dictionary,
) -> Structure:
    """Sensors that are ideal all have a gain of 1."""
    mass, ideal = dictionary.settings.mass, dictionary.settings.instruments == "ideal"
    stiffness, damping, loads = _regression(spectra, links)
    count, frequency = loads.size, 2 * np.pi / spectra.period
    # Action and reaction give the ratio of two linked masses. A sensor may face the other way.
    masses, signs = np.ones(count), np.ones(count)
    order, parents = breadth_first_order(stiffness != 0, 0, directed=False)
    for n in order[1:]:
        there, back = stiffness[parents[n], n], stiffness[n, parents[n]]
        masses[n] = masses[parents[n]] * np.clip(abs(there / back), 1e-4, 1e4)
        signs[n] = 1 if ideal else -signs[parents[n]] * np.sign(back)
    driven = np.flatnonzero(loads)
    masses *= mass or (1 / abs(loads * masses)[driven[0]] if driven.size else 1.0)
    if not (np.isfinite(masses) & (masses > 0)).all():
        raise DomainError("The sensors do not each show a mass of their own.")
    stiffness, damping = (
        masses[:, None] * np.outer(signs, signs) * m for m in (stiffness, damping)
    )

    places = [*map(Link, range(count)), *(Link(*pair) for pair in combinations(range(count), 2))]
    terms = [term for link in places for term in terms_on(link, "masses")]
    shaken = any(experiment.movement for experiment in experiments)
    drives = [
        (FORCES[n] if n in driven else "0") + f" - m{n + 1}*{BASE_ACCELERATION}" * shaken
        for n in range(count)
    ]
    spreads = np.nanstd(np.concatenate([experiment.readings for experiment in experiments]), axis=0)
    rig = rig_of(
        "masses",
        experiments,
        [f"{left_side('masses', n, terms)} = {drives[n].removeprefix('0 ')}" for n in range(count)],
        terms,
        masses,
        held=int(bool(mass) or not driven.size),
        swings=np.outer(spreads / frequency**spectra.orders, [1, frequency]),
        pickups=[
            Pickup(n, f"x{n + 1}", signs[n], f"gain {n}" if n and not (shaken or ideal) else "")
            for n in range(count)
        ],
        numbers={},
        time_scale=1 / frequency,
    )
    springs = _by_link(stiffness, links)
    weights = {}
    for link, rate in _by_link(damping, links).items():
        least = LIGHTEST * abs(springs[link]) / frequency
        for term, laws in zip(
            terms_on(link, "masses"),
            ({"viscous": max(rate, least)}, {"spring": springs[link]}),
            strict=True,
        ):
            weights[term.curve] = laws
    dictionary.check(rig)
    return dictionary.with_laws(rig, weights)


def _by_link(matrix: Array, links: Sequence[Pair]) -> dict[Link, float]:
    between = {Link(i, j): -(matrix[i, j] + matrix[j, i]) / 2 for i, j in links}
    return {Link(n): float(row.sum()) for n, row in enumerate(matrix)} | between
