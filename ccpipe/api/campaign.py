"""The two halves of a campaign: each run alone, and then all together."""

from collections.abc import Sequence
from dataclasses import replace

from ccpipe.api.fit import Fit, fit_records
from ccpipe.api.model import Model
from ccpipe.assessment.validation import INIT_SAMPLES
from ccpipe.assessment.verdict import OUT_OF_TIME, Verdict
from ccpipe.campaign import assessment
from ccpipe.campaign.joint import Joint, fit_jointly
from ccpipe.campaign.members import Member, held_still
from ccpipe.campaign.sines import pools_of, replicates, with_frequency_as_label
from ccpipe.deadline import out_of_time, time_limit
from ccpipe.errors import InputError
from ccpipe.preparation.prepare import numbered
from ccpipe.progress import Progress, part_of, silent
from ccpipe.records.agreement import in_common_units, in_units
from ccpipe.records.record import Record
from ccpipe.selection.fitting import is_coupled
from ccpipe.selection.settings import FitSettings
from ccpipe.threads import one_thread

FIXED = ("--method auto", "--coordinates auto")
"""Every run must have the same law, so neither splines nor further modes are sought."""


class CampaignFit(assessment.CampaignFit, Fit):
    model: Model


def fit_alone(records: Sequence[Record], settings: FitSettings, name: str) -> tuple[Member, Fit]:
    """Of a run whose conditions change, the segment in the middle is fitted."""
    if not is_coupled(records, settings):  # Modes are not sought, since every run must agree.
        settings = settings.model_copy(update={"coordinates": 1})
    records = in_common_units(records)
    if any(record.has_changing_conditions for record in records):
        kept, changes = held_still(records, settings)
        whole = settings.model_copy(update={"find_release": False})
        fit = fit_records([kept[len(kept) // 2]], whole, silent, FIXED)
    else:
        kept, changes = list((fit := fit_records(records, settings, silent, FIXED)).records), {}
    return Member(name, records=kept, model=fit.model, summary=fit.summary(), changes=changes), fit


@one_thread()
def fit_campaign(
    members: Sequence[Member],
    settings: FitSettings,
    progress: Progress,
    init_samples: int = INIT_SAMPLES,
) -> CampaignFit:
    first = next((each.records[0] for each in members if each.records), None)
    members = [_in_units_of(first, each, settings) if first else each for each in members]
    with time_limit(settings.time_limit):
        joint, members = _fit_pooled(members, settings, part_of(progress, 0, 0.8))
        stopped = out_of_time()
    progress("Simulating each run", 0.8)
    fit = assessment.assess_campaign(joint, members, init_samples)
    if stopped:
        verdict: Verdict = "poor" if fit.verdict == "poor" else "doubtful"
        warnings, model = [OUT_OF_TIME, *fit.warnings], fit.model.without_claims()
        fit = replace(fit, verdict=verdict, warnings=warnings, model=model)
    return CampaignFit(**vars(replace(fit, model=Model.of(fit.model))))


def _fit_pooled(
    members: Sequence[Member], settings: FitSettings, progress: Progress
) -> tuple[Joint, list[Member]]:
    """With several sines as one run. Each of those then takes that run's fit."""
    members = with_frequency_as_label(members)
    runs_of, refitted = dict[Member, list[Member]](), dict[Member, Member]()
    for pool in pools_of(members):
        progress("Fitting the sines under each condition", 0.0)
        whole = settings.model_copy(update={"find_release": False})
        sines = list(numbered([each.records[0] for each in pool]))
        one, _ = fit_alone(sines, whole, pool[0].name)
        for each, sine in zip(pool, sines, strict=True):
            # The fit may have cut a disturbed stretch out of it.
            record = max((r for r in one.records if r.part_of == sine.name), key=len, default=sine)
            refitted[each] = replace(each, records=[record], model=one.model, summary=one.summary)
        for runs in replicates([refitted[each] for each in pool]):
            runs_of[replace(runs[0], records=[each.records[0] for each in runs])] = runs
    joint = fit_jointly([*runs_of, *(m for m in members if m not in refitted)], settings, progress)
    placed = [each for each in joint.placed if each.member not in runs_of]
    for pooled in (each for each in joint.placed if each.member in runs_of):
        for run in runs_of[pooled.member]:
            placed.append(replace(pooled, member=run, segment=run.segments(settings)[0]))
    return replace(joint, placed=placed), [refitted.get(each, each) for each in members]


def _in_units_of(first: Record, member: Member, settings: FitSettings) -> Member:
    """A run that was fitted alone in other units is fitted again."""
    try:
        records = [in_units(each, first.units) for each in member.records]
        if records == list(member.records):
            return member
        alone, _ = fit_alone(records, settings, member.name)
    except InputError as error:
        return replace(member, records=(), model=None, summary={}, error=str(error))
    return replace(
        alone, validation=member.validation, labels=member.labels, changes=member.changes
    )
