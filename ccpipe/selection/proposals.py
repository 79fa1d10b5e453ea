"""A law as a part for one problem: in its units, and at each guess of its inner parameters."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, get_args

import numpy as np

from ccpipe.estimation.parts import CENTRE, UNCHANGED, MemoryPart, Parameter, Shape, Values
from ccpipe.estimation.structure import Proposal, Selectable
from ccpipe.model.curve import Extent, Range
from ccpipe.model.element import GAP, KNOWN, PLACE, CurveLaw, Inner, MemoryLaw
from ccpipe.model.elements import CURVE_LAWS
from ccpipe.model.formula import Formula
from ccpipe.model.prior_odds import COMMON, LINEAR, USUAL
from ccpipe.model.rigs import MASS
from ccpipe.model.terms import GROUND, CurveName, Link, Term
from ccpipe.selection.method_settings import OwnTerm

FEATURES = 4
JUMP_WIDTH = 1e-3
"""A jump away from ẋ = 0 is a ramp over this share of the range, so that it can be placed."""
OWN_GUESSES = 40

_TAKEN = {MASS, CENTRE, "x_ref", "v_ref"} | {
    name for law in CURVE_LAWS for name in (law.weight, *law.inner)
}


def features(term: Term) -> list[CurveLaw]:
    """The kinks and jumps that a spline can have. {u} is the argument, and {w} a ramp's width."""
    laws, letter = [], term.curve[0]
    form: Any = term.form
    for n in range(1, FEATURES + 1):
        at, to, gap = f"at_{letter}{n}", f"to_{letter}{n}", f"gap_{letter}{n}"
        ramp = f"min(max(({{u}} - {to}) / {{w}}, -1), 1)"
        pair = f"(max({{z}} - {gap}, 0) + min({{z}} + {gap}, 0))"
        laws += [
            CurveLaw(
                f"kink_{n}", form, f"bend_{letter}{n}", f"abs({{u}} - {at})", LINEAR, {at: PLACE}
            ),
            CurveLaw(f"kinks_{n}", form, f"bends_{letter}{n}", pair, COMMON, {gap: GAP}),
            CurveLaw(f"jump_{n}", form, f"rise_{letter}{n}", ramp, USUAL, {to: PLACE}),
        ]
    return laws


def of_curve_law(
    law: CurveLaw,
    term: Term,
    span: Range,
    centre: float | None,
    one_way: bool,
    permanent: bool,
    tag: str | None = None,
) -> Iterator[Proposal]:
    """`centre` is None where it is to be fitted. `tag` ends each name, to set it apart."""
    reach = span.width / 2 if centre is None else span.symmetric_about(centre).width / 2
    # Few rigs of one mass have more than a family's two curves, so another needs more evidence.
    rarity = law.rarity + (USUAL if tag is None and _tag(term) else 0.0)
    tag = tag or _tag(term)
    reference, ramp = f"{term.argument}_ref{tag}", f"{term.argument}_ramp"
    middle = CENTRE + tag if term.link == GROUND else CENTRE
    z = term.argument if centre == 0 else f"(x - {middle})"
    names = {name: name + tag for name in (law.weight, *law.inner)}
    shape = _renamed(law.formula, names).format(z=z, u=term.argument, r=reference, w=ramp)
    weight = Parameter(names[law.weight], 0.0 if law.positive or one_way else -np.inf)
    text = weight.name if shape == "1" else f"{weight.name} * {shape}"
    text = text.replace(f"({z})", z) if centre != 0 else text

    kinds = {names[key]: each for key, each in law.inner.items()}
    inner = {key: scaled(key, each, span, reach) for key, each in kinds.items()}
    offered = {reference: reach, ramp: JUMP_WIDTH * span.width, middle: centre}
    constants = {k: v for k, v in offered.items() if k in text and v is not None}
    if middle in text and centre is None:
        inner[middle] = Parameter(middle, *span.widened(1.0), span.width / 2), [span.middle]

    def knots(values: Values) -> Iterator[float]:
        about = values.get(middle, span.middle) if centre is None else centre
        if law.kinked:
            yield about
        for key, each in kinds.items():
            if each.kind == "place":
                half = constants.get(ramp, 0.0)
                yield from (values[key] - half, values[key] + half)
            elif each.kind == "distance":
                yield from (about - values[key], about + values[key])
            elif each.kind == "width":
                steps = values[key] * 2.0 ** np.arange(5)
                yield from about + np.outer([-1, 1], steps[steps < reach]).ravel()

    parameters = (weight, *(parameter for parameter, _ in inner.values()))
    formula = Formula(text, term.argument, (weight.name, *inner, *constants))
    part = Shape(law.name, term.curve, formula, parameters, constants, knots, rarity, permanent)
    return _at_each_guess(part, [guesses for _, guesses in inner.values()])


def of_own_term(
    own: OwnTerm, number: int, term: Term, one_way: bool, tag: str = ""
) -> Iterator[Proposal]:
    if own.variable != term.argument:
        return iter(())
    formula_of_curve = own.factors[0]
    # A name that a law uses too gets the term's number.
    names = {k: (f"{k}_{number}" if k in _TAKEN else k) + tag for k in own.parameters}
    given = {names[k]: v for k, v in own.parameters.items()}
    ranges = {k: v for k, v in given.items() if isinstance(v, tuple)}
    constants = {k: v for k, v in given.items() if not isinstance(v, tuple)}
    count = int(np.clip(OWN_GUESSES ** (1 / max(len(ranges), 1)), 2, 12))
    inner = [Parameter(k, low, high, (high - low) / count) for k, (low, high) in ranges.items()]
    weight = Parameter(f"own{number}{tag}", 0 if one_way else -np.inf)
    text = f"{weight.name} * ({_renamed(formula_of_curve, names)})"
    formula = Formula(text, term.argument, (weight.name, *given))
    name = own.name or own.formula
    part = Shape(name, term.curve, formula, (weight, *inner), constants, lambda values: [0.0])
    return _at_each_guess(part, [p.low + p.stride * np.arange(0.5, count) for p in inner])


def obeys(
    proposal: Proposal, term: Term, span: Range, parity: int, centre: float, passive: bool
) -> bool:
    """Whether a law is as odd or even as a prior says, and takes energy out if it must."""
    shape = proposal.shape
    assert isinstance(shape, Shape)
    if not (parity or passive):
        return True
    z = span.symmetric_about(centre).widened(2).grid(200)
    # A nudge to each inner parameter, since a guess may be symmetric by chance.
    nudged = {p.name: p.moved(proposal.values[p.name], p.stride / 7) for p in shape.parameters[1:]}
    values = shape.value(z, {**proposal.values, **nudged})
    if passive and (values * (z if term.argument == "v" else 1) < 0).any():
        return False
    mirrored = parity * values[::-1] if parity else values
    return bool(np.abs(values - mirrored).max() <= 1e-6 * np.abs(values).max())


def known_shape(curve: str, formula: Formula, guesses: Values = UNCHANGED) -> Shape:
    numbers = tuple(
        Parameter(name, stride=abs(guesses[name]) or 1.0) for name in formula.parameters
    )
    return Shape(KNOWN, curve, formula, numbers, {}, lambda values: [0.0], permanent=True)


def of_memory_law(
    law: MemoryLaw, number: int, link: Link, extent: Extent, force: float
) -> Iterator[Proposal]:
    """The law's `number`th element on a link, in a rig whose forces are about `force`."""
    name, (x_max, v_max) = f"{law.name}_{number}", extent.maxima.values()
    reaches, own = (
        {"x": x_max, "v": v_max, "t": x_max / v_max, None: 1.0},
        f"{link.coordinate} {link.against} {name}",
    )
    inner = [
        scaled(f"{own} {key}", each, extent.x, reaches[each.of], law.usual.get(key))
        for key, each in law.inner.items()
    ]
    weight = Parameter(f"{own} F", 1e-9 * force, 1e6 * force, stride=1.0, logarithmic=True)
    part = MemoryPart(name, law, link, (weight, *(each for each, _ in inner)), extent.maxima)
    return _at_each_guess(part, [guesses for _, guesses in inner])


def scaled(
    name: str, inner: Inner, span: Range, reach: float, usual: float | None = None
) -> tuple[Parameter, Sequence[float]]:
    """An inner parameter and its guesses, in the record's units."""
    zero, unit = {"number": (0.0, 1.0), "place": (span.low, span.width)}.get(inner.kind, (0, reach))
    logarithmic = inner.kind == "width"
    stride = inner.stride * (1 if logarithmic else unit)
    low, high, *guesses = (zero + unit * share for share in (inner.low, inner.high, *inner.guesses))
    usual = None if usual is None else zero + unit * usual
    return Parameter(name, low, high, stride, logarithmic, usual), guesses


def _at_each_guess(part: Selectable, guesses: Sequence[Iterable[float]]) -> Iterator[Proposal]:
    for guess in product(*guesses):
        yield Proposal(part, dict(zip(part.names, (1.0, *guess), strict=True)))


def tag_of(curve: str) -> str:
    """What sets the names in a curve apart, if there are several coordinates."""
    return f"_{curve}"


def _tag(term: Term) -> str:
    """What sets the names in a further curve apart from those in a family's."""
    if term.curve in get_args(CurveName):
        return ""
    return "_ground" if term.link == GROUND else f"_{term.argument}"


def _renamed(formula: str, names: Mapping[str, str]) -> str:
    return re.sub(r"(?<![\w.{])\w+", lambda word: names.get(word[0], word[0]), formula)
