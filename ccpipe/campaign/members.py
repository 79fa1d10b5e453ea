"""A campaign's runs, each with the fit that it got alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ccpipe.campaign.refit import Segment
from ccpipe.errors import InputError
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.model.trend import MOST_CONDITIONS, Condition
from ccpipe.preparation.sensors import prepare_any
from ccpipe.records.record import CONDITION, Record
from ccpipe.records.sensors import channels_of
from ccpipe.records.spectrum import dominant_period
from ccpipe.selection.settings import FitSettings

SWINGS, FEWEST, MOST_SEGMENTS = 5, 120, 24
"""A run whose conditions change is cut into segments of at least so many swings and samples."""


class Change(NamedTuple):
    """How a condition moves within the segment of a run in which it moves most."""

    low: float
    high: float
    deviation: float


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
    changes: Mapping[str, Change] = field(default_factory=dict)
    """For each condition that was logged."""

    def segments(self, settings: FitSettings) -> list[Segment]:
        groups: dict[tuple[tuple[str, float], ...], list[Record]] = {}
        for record in self.records:
            held = tuple((name, float(value)) for name, value in record.conditions.items())
            groups.setdefault(held, []).append(record)
        return [Segment(own, dict(held), settings.derivatives) for held, own in groups.items()]


def is_campaign(records: Sequence[Record]) -> bool:
    """Whether some condition is not the same throughout."""
    names = {name for record in records for name in record.conditions}
    return any(
        np.ptp(np.hstack([record.conditions.get(name, np.nan) for record in records])) != 0
        for name in names
    )


def held_still(
    records: Sequence[Record], settings: FitSettings
) -> tuple[list[Record], dict[str, Change]]:
    """Short stretches of records whose conditions change, each at their means; and what is lost."""
    pieces = []
    prepared = (
        prepare_any([each], settings.find_release, settings.asks_for_coupling, settings.saturates)
        for each in records
    )
    for run in (run for each in prepared for run in each.records):
        length = max(
            SWINGS * dominant_period(channels_of(run)[0].signal), FEWEST, len(run) / MOST_SEGMENTS
        )
        parts = np.array_split(np.arange(len(run)), max(int(len(run) / length), 1))
        pieces += [run[own[0] : own[-1] + 1] for own in parts]
    logs = [pair for piece in pieces for pair in piece.conditions.items() if np.ndim(pair[1])]
    changes = {
        name: Change(float(log.min()), float(log.max()), float(log.std()))
        for name, log in sorted(logs, key=lambda pair: np.std(pair[1]))  # The widest stays.
    }
    means = ({name: np.mean(log) for name, log in each.conditions.items()} for each in pieces)
    return [
        replace(piece, conditions=own) for piece, own in zip(pieces, means, strict=True)
    ], changes


def no_training_run(members: Sequence[Member]) -> InputError:
    causes = "".join(f" {each.name}: {each.error}" for each in members[:3] if each.error)
    return InputError(f"No run is left to train on.{causes}")


def check_condition_count(names: Sequence[str]) -> None:
    if len(names) > MOST_CONDITIONS:
        raise InputError(
            f"The runs differ in {len(names)} conditions, past the limit of {MOST_CONDITIONS}: "
            f"{', '.join(names)}. Leave out those that do not act on the rig."
        )


def conditions_of(segments: Sequence[Segment]) -> tuple[Condition, ...]:
    """Those that differ from segment to segment."""
    found = []
    for name in dict.fromkeys(name for segment in segments for name in segment.conditions):
        if lacking := [segment for segment in segments if name not in segment.conditions]:
            raise InputError(f"{lacking[0].records[0].name} has no {name}, but other runs have.")
        span = Range.of(np.array([segment.conditions[name] for segment in segments]))
        unit = segments[0].records[0].units.get(CONDITION + name, "")
        found += [Condition(name, span, unit)] * bool(span.width)
    check_condition_count([each.name for each in found])
    return tuple(found)
