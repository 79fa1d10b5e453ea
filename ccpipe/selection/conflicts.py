"""Settings that are each valid, but not together."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ccpipe.model.dynamics import dynamics_of
from ccpipe.model.machine import MACHINES
from ccpipe.model.rigs import MASS
from ccpipe.selection.instrument_settings import KnownInstruments
from ccpipe.selection.steering import MEMORIES, SPLINE, check_names

if TYPE_CHECKING:
    from ccpipe.selection.settings import FitSettings


def check_together(settings: FitSettings) -> None:
    _check_coupling(settings)
    _check_wishes(settings)
    for conflict in _conflicts(settings):
        raise ValueError(f"{conflict}. Leave one of them out.")
    _check_memory_has_a_method(settings)
    _check_instruments_have_a_method(settings)
    _check_terms(settings)


def _check_coupling(settings: FitSettings) -> None:
    for name, given in settings.parameters.items():
        low, high = given if isinstance(given, tuple) else (None, None)
        if low is not None and high is not None and not low < high:
            raise ValueError(f"the bounds of {name} must run from low to high.")
    if settings.equations:
        dynamics_of(settings.lines, tuple(settings.outputs or ()))
    elif settings.outputs:
        raise ValueError("outputs belong to your own equations. Give those too.")
    if settings.asks_for_coupling:
        settings.check_coupling()


def _check_wishes(settings: FitSettings) -> None:
    wishes, unknowns = settings.wishes, settings.priors.with_unknown_numbers.values()
    if settings.is_plain and (wishes or settings.start or unknowns):
        raise ValueError(
            f"{settings.method.method} searches for no laws, so it takes no start, no numbers to "
            "set or fit by name, and nothing to require or exclude. Use auto or law."
        )
    if settings.refit and not settings.start:
        raise ValueError("refit needs the earlier model. Give it as the start.")
    own_numbers = [name for formula in unknowns for name in formula.parameters]
    for number, term in enumerate(settings.own_terms, start=1):
        own_numbers += [f"own{number}", *term.parameters]
    check_names(wishes, [each.name or each.formula for each in settings.own_terms], own_numbers)


def _conflicts(settings: FitSettings) -> Iterator[str]:
    method, wishes = settings.method.method, settings.wishes
    if method == SPLINE and (settings.wishes_for_laws or SPLINE in settings.exclude):
        yield "the method spline fits no laws, but a wish asks for some"
    if method != SPLINE and SPLINE in settings.require:
        yield f"a spline is required, but the method is {method}"
    if settings.memory in wishes.excluded:
        yield f"{settings.memory} is excluded, but the memory or one of its numbers asks for it"
    if (
        settings.mass
        and (span := wishes.bounds.get(MASS))
        and not span.low <= settings.mass <= span.high
    ):
        yield f"the mass is {settings.mass:g}, which the parameter {MASS} rules out"
    if isinstance(settings.instruments, KnownInstruments):
        for kind in sorted(wishes.excluded & {*settings.instruments.model_dump(exclude_none=True)}):
            yield f"{kind} is excluded, but is also a known instrument"
    for other in sorted({*settings.require} & {*MACHINES} - {settings.machine}):
        yield f"both {settings.machine} and {other} are required, but a rig is one machine"
    if settings.machine and (
        settings.equations or settings.start or settings.is_plain or method == SPLINE
    ):
        yield (
            f"{settings.machine} is required, which writes its own equations, but equations, a "
            "start or a method that fits no laws is given too"
        )


def _check_memory_has_a_method(settings: FitSettings) -> None:
    if settings.is_plain and settings.memory in MEMORIES:
        raise ValueError(
            f"{settings.method.method} fits two curves and no memory. For {settings.memory}, use "
            "the method auto, law or spline."
        )


def _check_instruments_have_a_method(settings: FitSettings) -> None:
    if settings.is_plain and isinstance(settings.instruments, KnownInstruments):
        raise ValueError(
            f"{settings.method.method} takes the record as it is. To allow for instruments, use "
            "the method auto, law or spline."
        )


def _check_terms(settings: FitSettings) -> None:
    for term in settings.own_terms:
        wanted = "velocity" if term.variable == "v" else "position"
        if (
            term.curve == "damping"
            and not term.is_mixed
            and settings.family not in ("auto", wanted)
        ):
            raise ValueError(
                f"the term {term.formula!r} is damping in {term.variable}, which only the "
                f"{wanted} family has."
            )
