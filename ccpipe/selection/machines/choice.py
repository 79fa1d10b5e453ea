"""Which machines the records could be of, and whether the best of them beats a plain rig."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ccpipe.deadline import out_of_time
from ccpipe.errors import InputError
from ccpipe.estimation.misfit import DOUBTFUL
from ccpipe.model.expression import variables_in
from ccpipe.model.machine import MACHINES
from ccpipe.model.model import Model
from ccpipe.model.prior_odds import DISCREPANCY, IMPERFECTION, IMPLAUSIBLE, PARAMETER
from ccpipe.model.wishes import INSTRUMENT_KINDS, Wish
from ccpipe.preparation.samples import Samples
from ccpipe.progress import Progress
from ccpipe.records.record import Record
from ccpipe.selection.coupled.choice import best_structure, finished, fit_coupled
from ccpipe.selection.coupled.parts import Dictionary
from ccpipe.selection.findings import Findings
from ccpipe.selection.machines import (
    controlled,
    hysteresis,
    lags,
    linkage,
    servo,
    tanks,
    varying_inertia,
)
from ccpipe.selection.machines.fitting import MachineFit, as_machine, fit_form
from ccpipe.selection.machines.form import Form
from ccpipe.selection.machines.response import LagFit, lags_of
from ccpipe.selection.plausibility import rings
from ccpipe.selection.score import Scored
from ccpipe.selection.settings import FitSettings

AS_WELL = 1.2
"""Lags are taken to do as well as a resonance if they miss by under so many times as much."""


@dataclass(frozen=True, eq=False)
class MachineSearch:
    """A regression says which machines are worth a fit, so an ordinary rig costs little more."""

    records: Sequence[Record]
    derived: Sequence[Record]
    settings: FitSettings
    progress: Progress

    @property
    def required(self) -> str:
        return self.settings.machine

    @cached_property
    def best(self) -> MachineFit | None:
        found: MachineFit | None = None
        for form in filter(self._is_wanted, self._forms() if self.settings.seeks_machines else ()):
            if out_of_time() and (found or not (self.required or self.records[0].inputs)):
                break
            self.progress(f"Fitting {MACHINES[form.name]}", 0.5)
            rival = fit_form(form, self.records, self.settings)
            found = rival if rival and (not found or rival.fit.lead(found.fit) > 0) else found
        return found

    def alone(self) -> tuple[Model, Findings]:
        """Where no plain rig will do: a machine is required, or there are further inputs."""
        if self.best:
            model, findings = as_machine(self.best, self.records, self.progress)
            met = Wish(self.required, "required", "met", None, f"{self.required} is required.")
            return model, replace(findings, wishes=[*[met] * bool(self.required), *findings.wishes])
        if self.required:
            raise InputError(
                f"These records cannot be fitted as {MACHINES[self.required]}. See what it needs "
                "in the manual's page on machines, or write your own equations."
            )
        name = min(name for each in self.records for name in each.inputs)
        raise InputError(
            f"The input {name} is given, but with these settings and "
            "sensors only your own equations can say how it acts. Name it in --equation, give it "
            "as --force, or leave it out."
        )

    def beating(self, plain: Scored | None) -> tuple[Model, Findings] | None:
        """With no `plain` fit, a machine has to reproduce the records by itself."""
        if not self.best:
            return None
        if not plain:
            return self.alone() if self.best.fit.misfit < IMPERFECTION else None
        lead, structure = self.best.fit.lead_on_other_samples(plain), plain.estimate.structure
        if structure.is_one_mass:
            # Its score leaves out the mass; and a resonance that leaves no sign is unlikely.
            lead += PARAMETER + IMPLAUSIBLE * bool(self._lags and rings(structure))
        return self.alone() if lead > 0 else None

    def or_masses(self) -> tuple[Model, Findings]:
        """For several sensors: the best machine, or coupled masses if those score better."""
        if not self.best:
            return fit_coupled(self.records, self.settings, self.progress)
        if machine := self.beating(None):
            return machine
        plain = best_structure(self.records, dictionary := Dictionary(self.settings), self.progress)
        return self.beating(plain) or finished(plain, self.records, dictionary, self.progress)

    def _is_wanted(self, form: Form) -> bool:
        """The laws that are written into its equations cannot leave, unless they are optional."""
        written = {law for law, (_, own) in form.laws.items() if own[0] in form.guesses}
        ruled_out = ({form.name} | written - {*INSTRUMENT_KINDS}) & {*self.settings.exclude}
        return not ruled_out and self.required in ("", form.name)

    def _forms(self) -> Iterator[Form]:
        records, first = self.records, self.records[0]
        if first.is_multichannel:
            yield from linkage.forms(records, self.required == "linkage")
        elif any(each.inputs for each in records):
            _check_same_inputs(records)
            loops = list(filter(self._is_wanted, servo.forms(records, self.derived)))
            yield from loops or controlled.forms(records, self.derived, self.settings)
        elif not (
            first.imposed or first.has_base or self.settings.mass or self.settings.parameters
        ):
            if self._is_driven or self.required:
                yield from varying_inertia.forms(Samples.of(self.derived), bool(self.required))
            if found := self._lags:
                yield from lags.forms(found)
                yield from tanks.forms(found, records)
                yield from hysteresis.forms(found, records, bool(self.required))

    @property
    def _is_driven(self) -> bool:
        return all(each.measured == "x" and not each.is_free for each in self.records)

    @cached_property
    def _lags(self) -> LagFit | None:
        """The best fit by first-order lags. None if it is poor, or a resonance fits better."""
        if not self._is_driven:
            return None
        found = lags_of(self.records)
        most = min(2 * DOUBTFUL, np.hypot(AS_WELL * found.ringing_miss, DISCREPANCY))
        return found if found.miss < most or self.required else None


def _check_same_inputs(records: Sequence[Record]) -> None:
    every = {name for record in records for name in record.inputs}
    for record in records:
        for name in sorted(every - record.inputs.keys()):
            raise InputError(
                f"{record.name}: the input {name} is missing, which other records have."
            )


def idle_inputs(model: Model, record: Record) -> list[str]:
    """Those that reach the first equation neither by themselves nor through a lag."""
    sides = map(model.dynamics.expanded, model.dynamics.sides[0])
    names = {name.removeprefix(controlled.LAGGED) for side in sides for name in variables_in(side)}
    return [name for name in record.inputs if name not in names]
