"""Runs under one sine each. Alone, such a run cannot tell the mass from the spring.

So those that share their conditions are pooled, and count as a few runs at several frequencies.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ccpipe.campaign.members import Member
from ccpipe.records.spectrum import cycles_of_sine

ALIKE = 0.1
"""The share by which frequencies may differ, and still be one."""
FREQUENCIES = 4
"""The fewest in a replicate. Each gives two numbers, and a plain law has three."""


def pools_of(members: Sequence[Member]) -> list[list[Member]]:
    """Each of sines under the same conditions, at more than one frequency."""
    groups: dict[object, list[Member]] = {}
    for member in (each for each in members if _frequency(each) and not each.changes):
        held = frozenset(member.records[0].conditions.items())
        groups.setdefault((member.validation, held), []).append(member)
    return [own for own in groups.values() if not _are_alike([*map(_frequency, own)])]


def replicates(pool: Sequence[Member]) -> list[list[Member]]:
    """Parts that each span its frequencies, so that a trend can be told from scatter."""
    ordered, count = sorted(pool, key=_frequency), max(len(pool) // FREQUENCIES, 1)
    return [ordered[n::count] for n in range(count)]


def with_frequency_as_label(members: Sequence[Member]) -> list[Member]:
    """A column with the drive's frequency, in any unit, is no condition of the rig."""
    frequencies = [_frequency(each) for each in members if each.records]
    if not all(frequencies) or _are_alike(frequencies):
        return list(members)
    given = [each.records[0].conditions for each in members if each.records]
    names = [
        name
        for name in given[0]
        if _are_alike(
            [each.get(name, 0) / own for each, own in zip(given, frequencies, strict=True)]
        )
    ]

    def relabelled(member: Member) -> Member:
        held = member.records[0].conditions
        others = {name: value for name, value in held.items() if name not in names}
        records = [replace(each, conditions=others) for each in member.records]
        labels = {**member.labels, **{name: held[name] for name in names}}
        return replace(member, records=records, labels=labels)

    return [relabelled(each) if each.records and names else each for each in members]


def _are_alike(values: Sequence[float]) -> bool:
    return not values or bool(np.ptp(values) < ALIKE * abs(np.mean(values)))


def _frequency(member: Member) -> float:
    """In cycles per unit of time; or 0, unless it is one record under one sine."""
    if len(member.records) != 1 or (record := member.records[0]).has_changing_conditions:
        return 0.0
    drives = [each for each in record.drives.values() if np.ptp(each)]
    return cycles_of_sine(drives[0]) / np.ptp(record.t) if len(drives) == 1 else 0.0
