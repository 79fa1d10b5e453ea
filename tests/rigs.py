"""A small rig for each law that an element can follow, and each law written out by hand."""

from dataclasses import replace
from functools import cache

import numpy as np

from ccpipe import Model, Record
from ccpipe.model.elements import CURVE_LAWS, MEMORY_LAWS
from ccpipe.model.model import Coordinate
from ccpipe.model.rigs import MASS
from ccpipe.model.terms import BASE
from ccpipe.selection.library import Library
from ccpipe.selection.method_settings import LawSettings
from ccpipe.selection.options import pose
from ccpipe.selection.proposals import of_memory_law
from ccpipe.selection.settings import FitSettings, Reach

T = np.linspace(0, 12, 241)
ELEMENTS = [*(f"{law.name} {law.form}" for law in CURVE_LAWS), *MEMORY_LAWS]


def drive(t):
    return 0.25 * np.sin(1.1 * t) + 0.3 * np.sin(2.3 * t + 1)


def base(t, derivative=0):
    return 0.4 * 1.7**derivative * np.sin(1.7 * t + derivative * np.pi / 2)


@cache
def library(family="velocity", moving=False):
    """That of a record whose x and v fill about ±1."""
    swing = {"x": np.sin(T), "v": np.cos(T), "a": -np.sin(T), "base": base(T) if moving else None}
    record = Record(t=T, force=drive(T), **swing)
    return Library(
        pose([record], [record], FitSettings(family=family)), LawSettings(), Reach(curves=moving)
    )


def structure_with(element, link=BASE):
    """ẍ + 0.2·ẋ + x, and the element, at a middling guess that is off every usual value."""
    name, _, form = element.partition(" ")
    own = library("position" if form == "f(x)·v" else "velocity", moving=link != BASE)
    structure = own.first_structure.with_values({MASS: 1.0, "c": 0.2, "k": 1.0, "x0": 0.05})
    if form:
        curve = next(t.curve for t in own.terms if (t.form, t.link) == (form, link))
        offers = [p for p in own.proposals if (p.shape.name, p.shape.curve) == (name, curve)]
    else:
        offers = list(of_memory_law(MEMORY_LAWS[name], 1, link, own.extents[link], 1.0))
    part, guess, _ = offers[len(offers) // 2]
    if part in structure.parts:
        return structure
    weight, *inner = part.parameters
    values = {each.name: each.moved(guess[each.name], each.stride / 5) for each in inner}
    values = {name: value for name, value in values.items() if name != "x0"} | {weight.name: 0.15}
    return replace(structure.with_part(part).with_values(values), freed=frozenset(part.names))


def model_with(element, link=BASE):
    """The same, as a finished model of laws."""
    from ccpipe.model.curve import Curve
    from ccpipe.selection.result import law_of

    structure = structure_with(element, link)
    errors = dict.fromkeys(structure.index, 0.01)
    curves = {term.curve: Curve(law_of(structure, term, errors)) for term in structure.terms}
    coordinates = (Coordinate(structure.values[MASS]),)
    return Model(coordinates, structure.terms, curves, structure.extents, structure.hidden())


def bouc_wen(v, z, alpha, beta, gamma, n):
    return z, alpha * v - beta * abs(v) * abs(z) ** (n - 1) * z - gamma * v * abs(z) ** n


def dahl(v, z, sigma, Fc):
    return sigma * z, v * (1 - np.sign(v) * sigma * z / Fc)


def lugre(v, z, sigma0, sigma1, Fc, Fs, vs):
    rate = v - sigma0 * abs(v) * z / (Fc + (Fs - Fc) * np.exp(-((v / vs) ** 2)))
    return sigma0 * z + sigma1 * rate, rate


def maxwell(v, z, k, tau):
    return k * z, v - z / tau


def jenkins(v, z, k, Fs):
    return Fs * z, 0.0 if abs(z) >= 1 and z * v > 0 else k * v / Fs


def play(v, z, k, g, Fs, Fr):
    low, high = -g - Fr / k, g + Fs / k
    stretch = low + (z + 1) / 2 * (high - low)
    force = k * np.sign(stretch) * max(abs(stretch) - g, 0)
    return force, 0.0 if abs(z) >= 1 and z * v > 0 else 2 * v / (high - low)


TEXTBOOK = {law.__name__: law for law in (bouc_wen, dahl, lugre, maxwell, jenkins, play)}
"""From v and z to the force and the rate of z."""
