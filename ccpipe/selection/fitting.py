"""The middle stage: from records with derivatives to a model without edges."""

from collections.abc import Sequence
from dataclasses import replace

from ccpipe.deadline import out_of_time, time_limit
from ccpipe.errors import InputError
from ccpipe.model.model import Model
from ccpipe.model.rigs import MASS
from ccpipe.preparation.relevance import is_nonsense
from ccpipe.progress import Progress, silent
from ccpipe.records.record import Record
from ccpipe.records.sensors import sensors_of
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
    _check_wishes_suit(records, settings)
    with time_limit(settings.time_limit):
        # No search could mend such records, so the first fit is all that they get.
        with time_limit(0.0 if all(map(is_nonsense, records)) else None):
            model, findings = _fitted(records, derived, settings, progress)
        stopped = out_of_time() and not settings.is_plain
    return model, replace(findings, out_of_time=stopped, untried=settings.untried)


def _fitted(
    records: Sequence[Record], derived: Sequence[Record], settings: FitSettings, progress: Progress
) -> tuple[Model, Findings]:
    # The searches are imported where they are needed, so a plain fit depends on no simulation.
    beyond_one_mass = any(each.inputs or each.is_multichannel for each in records)
    if settings.machine or (beyond_one_mass and not settings.equations):
        return _as_machine_or_masses(records, derived, settings, progress)
    if is_coupled(records, settings):
        from ccpipe.selection.coupled.choice import fit_coupled

        return _as_started(*fit_coupled(records, settings, progress), settings)
    settings.check_curves_of_one_mass()
    first, *others = settings.options()
    if not others and isinstance(first.method, PolySettings | SindySettings | NetworkSettings):
        return methods.fit(pose(records, derived, first), first.method, progress), Findings()
    from ccpipe.selection.choice import select

    return select(records, derived, settings, progress)


def _as_machine_or_masses(
    records: Sequence[Record], derived: Sequence[Record], settings: FitSettings, progress: Progress
) -> tuple[Model, Findings]:
    from ccpipe.selection.machines.choice import MachineSearch, idle_inputs

    machines = MachineSearch(records, derived, settings, progress)
    if not (settings.machine or any(each.inputs for each in records)):
        return machines.or_masses()
    model, findings = machines.alone()
    if not (idle := idle_inputs(model, records[0])):
        return model, findings
    records, derived = ([each.without_inputs(idle) for each in own] for own in (records, derived))
    return _fitted(records, derived, settings, progress)


def _as_started(model: Model, findings: Findings, settings: FitSettings) -> tuple[Model, Findings]:
    """A machine that is fitted again stays that machine, and its bounds are no user's wishes."""
    earlier = settings.earlier
    if not (earlier and earlier.machine and settings.equations == [*earlier.dynamics.texts]):
        return model, findings
    own = earlier.dynamics.bounds.keys() - settings.parameters.keys()
    wishes = [each for each in findings.wishes if each.name not in own]
    return replace(model, machine=earlier.machine), replace(findings, wishes=wishes)


def _check_wishes_suit(records: Sequence[Record], settings: FitSettings) -> None:
    count, earlier = len(sensors_of(records[0])), settings.earlier
    if earlier and not settings.equations and len(earlier.sensors) != count:
        raise InputError(
            f"The start was fitted to {len(earlier.sensors)} sensor(s), and the record has "
            f"{count}. Read the same sensors, or leave the start out."
        )
    is_bounded = MASS in settings.wishes.bounds and not (settings.mass or settings.equations)
    if is_bounded and all(each.is_free for each in records):
        raise InputError(f"A free decay says nothing of the mass. Fix {MASS}, or leave it out.")
