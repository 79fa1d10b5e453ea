"""A campaign's runs, each with the fit that it got alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ccpipe.campaign.refit import Stint
from ccpipe.errors import InputError
from ccpipe.model.conditioned import MOST_CONDITIONS, Condition
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.preparation.prepare import prepare
from ccpipe.records.record import Record
from ccpipe.records.spectrum import dominant_period
from ccpipe.selection.settings import FitSettings

SWINGS, FEWEST, MOST_STINTS = 5, 120, 24
"""A run whose conditions change is cut into stints of at least so many swings and samples."""


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    validation: bool = False
    """Whether it is only scored, and has no say in the law."""
    records: Sequence[Record] = ()
    """As they were fitted, each with conditions that hold still. With none, the run failed."""
    model: Model | None = None
    summary: Mapping[str, Any] = field(default_factory=dict)
    """That of its own fit."""
    error: str = ""
    labels: Mapping[str, Any] = field(default_factory=dict)
    """Whatever else its row of a run sheet says."""

    def stints(self, settings: FitSettings) -> list[Stint]:
        groups: dict[tuple[tuple[str, float], ...], list[Record]] = {}
        for record in self.records:
            held = tuple((name, float(value)) for name, value in record.conditions.items())
            groups.setdefault(held, []).append(record)
        return [Stint(own, dict(held), settings.derivatives) for held, own in groups.items()]


def is_campaign(records: Sequence[Record]) -> bool:
    """Whether some condition is not the same throughout."""
    names = {name for record in records for name in record.conditions}
    return any(
        np.ptp(np.hstack([record.conditions.get(name, np.nan) for record in records])) != 0
        for name in names
    )


def held_still(record: Record, settings: FitSettings) -> list[Record]:
    """Short stretches of a record whose conditions change, each at their means."""
    pieces = []
    for run in prepare([record], settings.find_release).records:
        length = max(SWINGS * dominant_period(run.signal), FEWEST, len(record) / MOST_STINTS)
        for own in np.array_split(np.arange(len(run)), max(int(len(run) / length), 1)):
            piece = run[own[0] : own[-1] + 1]
            means = {name: float(np.mean(each)) for name, each in piece.conditions.items()}
            pieces.append(replace(piece, conditions=means))
    return pieces


def conditions_of(stints: Sequence[Stint]) -> tuple[Condition, ...]:
    """Those that differ from stint to stint."""
    found = []
    for name in dict.fromkeys(name for stint in stints for name in stint.conditions):
        if lacking := [stint for stint in stints if name not in stint.conditions]:
            raise InputError(f"{lacking[0].records[0].name} has no {name}, but other runs have.")
        span = Range.of(np.array([stint.conditions[name] for stint in stints]))
        unit = stints[0].records[0].units.get(f"condition {name}", "")
        found += [Condition(name, span, unit)] * bool(span.width)
    if len(found) > MOST_CONDITIONS:
        raise InputError(
            f"The runs differ in {len(found)} conditions, past the limit of {MOST_CONDITIONS}: "
            f"{', '.join(each.name for each in found)}. Leave out those that do not act on the rig."
        )
    return tuple(found)
