"""Coupled models put together by hand, and records of two masses with a known law."""

from dataclasses import replace
from functools import cache

import numpy as np

import ccpipe
from benchmarks.chains import Chain, Nonlinear, measured, multisine
from ccpipe.model.curve import Curve, Range
from ccpipe.model.dynamics import dynamics_of
from ccpipe.model.law import Law
from ccpipe.model.model import Coordinate, Sensor
from ccpipe.model.terms import Link, Term
from tests.helpers import UNIT, line

T = np.linspace(0, 150, 1000)
PAIR = Chain(
    np.array([1.0, 0.6]),
    {(0, None): 1.0, (0, 1): 0.8, (1, None): 0.3},
    {(0, None): 0.06, (0, 1): 0.04},
    (Nonlinear((0, 1), "cubic", lambda x, v: 0.5 * x**3),),
)
HARDENING = Law("k * x + k3 * x^3", "x", {"k": 2.0, "k3": 0.5}, (-4, 0, 4))


def _model(layout, texts, terms, curves, parameters, coordinates=()):
    dynamics = replace(dynamics_of(tuple(texts)), layout=layout)
    shapes = np.eye(len(dynamics.orders))
    return ccpipe.Model(
        coordinates=coordinates,
        terms=terms,
        curves={term.curve: Curve(curve) for term, curve in zip(terms, curves, strict=True)},
        extents=dict.fromkeys([Link(), Link(1), *(term.link for term in terms)], UNIT),
        gauge=None,
        dynamics=dynamics,
        parameters=parameters,
        sensors=tuple(Sensor(f"s{n}", "x", tuple(row)) for n, row in enumerate(shapes.tolist())),
        ranges=dict.fromkeys((*dynamics.states, *dynamics.inputs), Range(-1, 1)),
        time_scale=1.0,
    )


def two_masses(link_damping=None, friction=None, spring=None):
    """Masses 1 and 2, on springs of 1 and 3, joined by a spring of 2."""
    link = "damper(x1' - x2') {} spring(x1 - x2)"
    texts = [
        f"m1*x1'' + damping(x1') + restoring(x1) + {link.format('+')} = force",
        f"m2*x2'' + own(x2) - {link.format('-')} = 0",
    ]
    terms = (
        Term("damping", "v"),
        Term("restoring", "x"),
        Term("own", "x", link=Link(1)),
        Term("damper", "v", link=Link(0, 1)),
        Term("spring", "x", link=Link(0, 1)),
    )
    curves = friction or line(0, 0), line(0, 1), line(0, 3), link_damping or line(0, 0.2)
    masses = Coordinate(1.0), Coordinate(2.0)
    numbers = {"m1": 1.0, "m2": 2.0}
    return _model("masses", texts, terms, (*curves, spring or line(0, 2)), numbers, masses)


def of_equations(texts, curves=None, **parameters):
    terms = tuple(Term(name, "x", link=Link(n)) for n, name in enumerate(curves or ()))
    return _model("equations", texts, terms, (curves or {}).values(), parameters)


@cache
def driven_pair(seed=0):
    """The force, then the exact x, v and ẍ."""
    force = multisine(np.random.default_rng(seed), 0.3, 2.4, 0.2)
    return force(T), *PAIR.run(T, force)


def with_noise(signals, seed=0):
    return measured(np.random.default_rng(seed), signals)


@cache
def fitted_pair():
    force, x, _, _ = driven_pair()
    return ccpipe.identify(ccpipe.Record(T, with_noise(x), force))
