"""What users call to fit: it checks what they give, and picks one fit or a campaign."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from ccpipe.api.campaign import fit_alone, fit_campaign
from ccpipe.api.fit import Fit, fit_records
from ccpipe.campaign.members import Member, is_campaign
from ccpipe.campaign.sines import pools_of, with_frequency_as_label
from ccpipe.deadline import time_limit
from ccpipe.errors import InputError
from ccpipe.preparation.prepare import numbered
from ccpipe.progress import Progress, part_of, silent
from ccpipe.records.agreement import in_common_units, in_units
from ccpipe.records.record import Record
from ccpipe.records.sweep import Sweep
from ccpipe.selection.settings import FitSettings


def identify(
    record: Record | Sweep | Sequence[Record | Sweep],
    family: str = "auto",
    method: Any = "auto",
    mass: float | None = None,
    *,
    imposed: bool = False,
    progress: Progress = silent,
    **options: Any,
) -> Fit:
    """Find the law of motion of one record or sweep, or of several of one system.

    `method` is a name, or a mapping such as {"method": "nn", "epochs": 5000}. With no `mass`, it
    is estimated if there is a force, and is 1 otherwise. With `imposed`, a machine imposed the
    position, and the force is the response. The options are the other fields of FitSettings:
    `memory`, `instruments`, `coordinates`, `equations`, `outputs`, `parameters`,
    `require`, `exclude`, `start`, `refit`,
    `priors`, `gauge`, `derivatives`, `edges`,
    `band`, `find_release` and `time_limit`.

    Records whose `conditions` differ give one law, whose numbers follow trends: see `model.at`.
    """
    sources: list[Any] = list(record) if isinstance(record, list | tuple) else [record]
    records = [each for each in sources if isinstance(each, Record)]
    sweeps = [each for each in sources if isinstance(each, Sweep)]
    if len(records) + len(sweeps) < len(sources):
        raise InputError(
            "identify takes a Record, a Sweep or a list of them. Read a file with ccpipe.read or "
            "ccpipe.read_sweep."
        )
    given = {"family": family, "method": method, "mass": mass, **options}
    settings = FitSettings.parse(given, "identify")

    if imposed not in (True, False):
        raise InputError(f"identify: imposed is True or False, not {imposed!r}.")
    if imposed:
        records = [replace(each, imposed=True) for each in records]
    if len({each.imposed for each in records}) > 1:
        raise InputError(
            "Only some of the records are of imposed motion. Identify each kind apart."
        )

    if earlier := settings.earlier:
        records = [in_units(each, earlier.units) for each in records]
    with time_limit(settings.time_limit):
        if not sweeps:
            return _identified(in_common_units(records), settings, progress)
        if imposed or is_campaign(records):
            raise InputError("A sweep is of a drive, under one condition. Fit it by itself.")
        from ccpipe.api.sweeps import fit_sweeps

        return fit_sweeps(sweeps, in_common_units(records), settings, progress)


def _identified(records: Sequence[Record], settings: FitSettings, progress: Progress) -> Fit:
    if not is_campaign(records):
        return fit_records(records, settings, progress)
    members = with_frequency_as_label([Member(r.name, records=[r]) for r in numbered(records)])
    settings, pooled = settings.for_campaign(), {*chain(*pools_of(members))}
    for n, each in enumerate(members):
        progress("Fitting each run alone", 0.6 * n / len(records))
        if each not in pooled:
            members[n] = replace(
                fit_alone(each.records, settings, each.name)[0], labels=each.labels
            )
    return fit_campaign(members, settings, part_of(progress, 0.6, 1))
