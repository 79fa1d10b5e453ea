"""The equations of masses and of modes, written from the curves that act on them."""

import re
from collections.abc import Sequence
from functools import cache

from ccpipe.model.dynamics import BASE_ACCELERATION, BASE_MOTION, Dynamics, Layout, dynamics_of
from ccpipe.model.terms import GROUND, Link, Term

MASS = "m"


def mass_names(layout: Layout, count: int) -> list[str]:
    return [MASS] if layout == "mass" else [f"{MASS}{n + 1}" for n in range(count)]


def variable_name(layout: Layout, coordinate: int) -> str:
    return "x" if layout == "mass" else f"{'q' if layout == 'modes' else 'x'}{coordinate + 1}"


def terms_on(link: Link, layout: Layout) -> tuple[Term, Term]:
    """Its damping and its restoring curve. The first coordinate's keep those plain names."""
    own, other = link
    if isinstance(other, int):
        place = f"link_{own + 1}_{other + 1}_"
    else:
        place = f"{'mode' if layout == 'modes' else 'mass'}_{own + 1}_" * bool(own)
    return Term(f"{place}damping", "v", link=link), Term(f"{place}restoring", "x", link=link)


def left_side(layout: Layout, coordinate: int, terms: Sequence[Term]) -> str:
    """A coordinate's inertia and curves. A link pushes its two ends equally and oppositely."""

    def across(link: Link, order: int) -> str:
        ends = (variable_name(layout, end) + "'" * order for end in link if isinstance(end, int))
        return " - ".join(ends) + f" + {BASE_MOTION[order]}" * (link == GROUND)

    text = f"{mass_names(layout, coordinate + 1)[-1]}*{variable_name(layout, coordinate)}''"
    for term in (each for each in terms if coordinate in each.link):
        sign = "+" if term.link.coordinate == coordinate else "-"
        text += f" {sign} {term.curve}({across(term.link, int(term.argument == 'v'))})"
        text += f"*({across(term.link, 1)})" * term.times_velocity
        if term.factor:
            text += "*(" + re.sub(r"\bv\b", across(term.link, 1), term.factor) + ")"
    return text


@cache
def one_mass(terms: tuple[Term, ...]) -> Dynamics:
    """x is relative to the base, which may be still."""
    text = f"{left_side('mass', 0, terms)} = force - {MASS}*{BASE_ACCELERATION}"
    return dynamics_of((text,), inputs=BASE_MOTION[:2], layout="mass")
