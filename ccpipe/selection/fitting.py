"""The middle stage: from records with derivatives to a model without edges."""

from collections.abc import Sequence
from dataclasses import replace

from ccpipe.deadline import out_of_time, time_limit
from ccpipe.model.machine import MACHINES
from ccpipe.model.model import Model
from ccpipe.preparation.relevance import is_nonsense
from ccpipe.progress import Progress, silent
from ccpipe.records.record import Record
from ccpipe.regression import methods
from ccpipe.regression.settings import NetworkSettings, PolySettings, SindySettings
from ccpipe.selection.findings import Findings
from ccpipe.selection.options import pose
from ccpipe.selection.settings import FitSettings


def is_coupled(records: Sequence[Record], settings: FitSettings) -> bool:
    """Whether a rig of one mass is out of the question."""
    return settings.asks_for_coupling or any(record.is_multichannel for record in records)


def fit_curves(
    records: Sequence[Record],
    derived: Sequence[Record],
    settings: FitSettings,
    progress: Progress = silent,
) -> tuple[Model, Findings]:
    with time_limit(settings.time_limit):
        # No search could mend such records, so the first fit is all that they get.
        with time_limit(0.0 if all(map(is_nonsense, records)) else None):
            model, findings = _fitted(records, derived, settings, progress)
        stopped = out_of_time() and not settings.is_plain
    return model, replace(findings, out_of_time=stopped, untried=settings.untried)


def _fitted(
    records: Sequence[Record], derived: Sequence[Record], settings: FitSettings, progress: Progress
) -> tuple[Model, Findings]:
    if not settings.equations and (
        any(each.inputs or each.is_multichannel for each in records)
        or {*settings.require} & {*MACHINES}
    ):
        from ccpipe.selection.machines.choice import MachineSearch, idle_inputs

        machines = MachineSearch(records, derived, settings, progress)
        if machines.required or any(each.inputs for each in records):
            model, findings = machines.alone()
            if not (idle := idle_inputs(model, records[0])):
                return model, findings
            rest = [each.without_inputs(idle) for each in records]
            return _fitted(
                rest, [each.without_inputs(idle) for each in derived], settings, progress
            )
        return machines.or_masses()
    if is_coupled(records, settings):
        from ccpipe.selection.coupled.choice import fit_coupled

        return fit_coupled(records, settings, progress)
    settings.check_curves_of_one_mass()
    first, *others = settings.options()
    if not others and isinstance(first.method, PolySettings | SindySettings | NetworkSettings):
        return methods.fit(pose(records, derived, first), first.method, progress), Findings()
    # Imported only here, so that a plain fit depends on no simulation code.
    from ccpipe.selection.choice import select

    return select(records, derived, settings, progress)
