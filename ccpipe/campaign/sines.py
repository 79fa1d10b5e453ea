"""Runs under one sine each. Alone, such a run cannot tell the mass from the spring.

So those that share their conditions are pooled, and count as a few runs at several frequencies.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ccpipe.arrays import Array
from ccpipe.campaign.members import Member
from ccpipe.preparation.prepare import GAP
from ccpipe.records.spectrum import cycles_of_sine

ALIKE = 0.3
"""How much a column's ratio to the frequency may vary, beside how much the frequency does."""
FREQUENCIES = 4
"""The fewest in a replicate. Each gives two numbers, and a plain law has three."""


def pools_of(members: Sequence[Member]) -> list[list[Member]]:
    """The groups of sine-driven runs that share their conditions and differ in frequency."""
    groups: dict[object, list[Member]] = {}
    for member in (each for each in members if _frequency(each) and not each.changes):
        held = frozenset(member.records[0].conditions.items())
        groups.setdefault((member.validation, held), []).append(member)
    return [own for own in groups.values() if _differ_in_frequency(own)]


def replicates(pool: Sequence[Member]) -> list[list[Member]]:
    """Parts that each span its frequencies, so that a trend can be told from scatter."""
    ordered, count = sorted(pool, key=_frequency), max(len(pool) // FREQUENCIES, 1)
    return [ordered[n::count] for n in range(count)]


def with_frequency_as_label(members: Sequence[Member]) -> list[Member]:
    """A column with the drive's frequency, in any unit, is no condition of the rig."""
    runs = [each for each in members if each.records]
    frequencies = np.array([*map(_frequency, runs)])
    if not (frequencies.all() and _differ_in_frequency(runs)):
        return list(members)
    given = [each.records[0].conditions for each in runs]
    spread = np.ptp(frequencies) / frequencies.mean()

    def is_frequency(name: str) -> bool:
        ratios = np.array([each.get(name, 0.0) for each in given]) / frequencies
        return bool(np.ptp(ratios) < ALIKE * spread * ratios.min())

    names = list(filter(is_frequency, given[0]))

    def relabelled(member: Member) -> Member:
        held = member.records[0].conditions
        others = {name: value for name, value in held.items() if name not in names}
        records = [replace(each, conditions=others) for each in member.records]
        labels = {**member.labels, **{name: held[name] for name in names}}
        return replace(member, records=records, labels=labels)

    return [relabelled(each) if each.records and names else each for each in members]


def _differ_in_frequency(runs: Sequence[Member]) -> bool:
    """Whether their drives differ by over half a cycle within the shortest run."""
    shortest = min((np.ptp(each.records[0].t) for each in runs), default=0.0)
    return bool(runs) and bool(np.ptp([*map(_frequency, runs)]) * shortest > 0.5)


def _frequency(member: Member) -> float:
    """In cycles per unit of time; or 0, unless it is one record under one sine."""
    if len(member.records) != 1 or (record := member.records[0]).has_changing_conditions:
        return 0.0
    record = record[_longest_unbroken(record.t)]
    drives = [each for each in record.drives.values() if np.ptp(each)]
    return cycles_of_sine(drives[0]) / np.ptp(record.t) if len(drives) == 1 else 0.0


def _longest_unbroken(t: Array) -> slice:
    """The longest stretch with no gap in time. A spectrum would take a gap for a jump in phase."""
    steps = np.diff(t)
    gaps = np.flatnonzero(steps > GAP * np.quantile(steps, 0.95))
    cuts = [0, *(gaps + 1).tolist(), t.size]
    return slice(*max(pairwise(cuts), key=lambda ends: ends[1] - ends[0]))
