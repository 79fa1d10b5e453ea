"""Fit a machine's equations as a user's own are, and keep the terms that pay."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccpipe.errors import DomainError, InputError
from ccpipe.estimation.instruments.timing import Delay
from ccpipe.estimation.structure import Structure
from ccpipe.model.dynamics import dynamics_of
from ccpipe.model.machine import MACHINES
from ccpipe.model.model import Model
from ccpipe.progress import Progress
from ccpipe.records.record import Record
from ccpipe.regression.priors import Priors
from ccpipe.selection.coupled import observer, own
from ccpipe.selection.coupled.choice import finished
from ccpipe.selection.coupled.parts import Dictionary
from ccpipe.selection.coupled.ranges import as_run
from ccpipe.selection.coupled.search import first_fit, refined, with_memory
from ccpipe.selection.coupled.starting import horizon_of, instrumented, laid_out
from ccpipe.selection.findings import Findings
from ccpipe.selection.machines.form import Form, without_zeros
from ccpipe.selection.method_settings import LawSettings
from ccpipe.selection.score import Scored
from ccpipe.selection.settings import FitSettings


class MachineFit(NamedTuple):
    form: Form
    fit: Scored
    dictionary: Dictionary


def fit_form(form: Form, records: Sequence[Record], settings: FitSettings) -> MachineFit | None:
    """None if its runs cannot start, or if the fit is no machine that could be built."""
    _check_names(form, records[0].inputs)
    form = form.leaving(settings.parameters)
    as_equations = {"equations": form.lines, "outputs": form.outputs, "mass": None}
    priors = Priors(dissipative=form.is_passive)
    settings = settings.model_copy(
        update=as_equations | {"priors": priors, "method": LawSettings()}
    )
    dictionary = Dictionary(settings, form.offered(settings.exclude), form.positive)
    experiments, spectra = laid_out(records)
    try:
        dynamics = settings.dynamics_for(records)
        structure = own.first_structure(
            dynamics, experiments, spectra.period, dictionary, form.curves
        )
        structure = instrumented(
            replace(structure, rarity=form.rarity), experiments, settings.instruments
        )
        has_lags = not records[0].is_multichannel
        setups = tuple(
            replace(each, has_lags=has_lags, sprung=form.may_drift) for each in structure.setups
        )
        structure = _with_dead_time(replace(structure, setups=setups), form.dead_time)
        afresh = any(each.name not in form.guesses for each in structure.numbers)
        start = observer.begun(structure, experiments, horizon_of(experiments, spectra, 1), afresh)
        start = start.objective.attempt(as_run(start), start.starts)
        fit = with_memory(refined(first_fit(start, dictionary), dictionary), dictionary)
    except (DomainError, InputError, np.linalg.LinAlgError):
        return None
    numbers = {name: fit.estimate.structure.number(name) for name in dynamics.numbers}
    return MachineFit(form, fit, dictionary) if form.is_physical(numbers) else None


def _check_names(form: Form, inputs: Collection[str]) -> None:
    defined = (re.match(r"(\w+) = ", line) for line in form.equations)
    taken = {*form.guesses, *form.optional, *form.curves, *(each[1] for each in defined if each)}
    for name in sorted({*inputs} & {*taken, "x", "z"}):
        raise InputError(
            f"The equations of {MACHINES[form.name]} have their own {name}. Rename that input."
        )


def _with_dead_time(structure: Structure, guess: float) -> Structure:
    if not (guess and structure.setups) or any(p.kind == Delay.kind for p in structure.instruments):
        return structure
    (number,) = (delay := Delay(structure.setups[0])).parameters
    return structure.with_part(delay).with_values({number.name: number.clipped(guess)})


def as_machine(
    found: MachineFit, records: Sequence[Record], progress: Progress
) -> tuple[Model, Findings]:
    form, fit, dictionary = found
    model, findings = finished(fit, records, dictionary, progress)
    wishes = [each for each in findings.wishes if each.name not in model.dynamics.bounds]
    return _tidied(model, form), replace(findings, wishes=wishes)


def _tidied(model: Model, form: Form) -> Model:
    """With no guesses in its equations, and no term that did not pay."""
    old, known = model.dynamics, model.uncertainty
    zeros = [name for name in form.optional if name not in model.errors]
    zeros += [name for name, curve in model.curves.items() if curve.law and not curve.law.terms]
    lines, outputs = without_zeros(old, zeros)
    numbers = dynamics_of(tuple(lines), tuple(outputs), old.named_inputs).numbers
    lines += [
        f"{n} = {value!r}"
        for n, value in old.known.items()
        if n in numbers and n not in model.errors
    ]
    for name, ends in old.bounds.items():
        limits = zip("><", ends, strict=True)
        lines += [
            f"{name} {sign} {end!r}" for sign, end in limits if np.isfinite(end) and name in numbers
        ]
    dynamics = dynamics_of(tuple(lines), tuple(outputs), old.named_inputs)
    terms = tuple(term for term in model.terms if term.curve in dynamics.curves)
    # A number that only stood in such a term keeps its row of the covariance, so both stay.
    if model.errors.keys() - dynamics.numbers.keys():
        return replace(model, machine=form.machine(model.errors))
    return replace(
        model,
        dynamics=dynamics,
        terms=terms,
        curves={term.curve: model.curve(term) for term in terms},
        parameters={n: value for n, value in model.parameters.items() if n in dynamics.numbers},
        uncertainty=known and replace(known, rivals=tuple(_tidied(r, form) for r in known.rivals)),
        machine=form.machine(dynamics.numbers),
    )
