"""The runs in a table: side by side, in cells or on sheets, and one after another."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ccpipe.arrays import Array, describe_stall
from ccpipe.errors import InputError
from ccpipe.records import limits
from ccpipe.records.joining import on_one_clock
from ccpipe.records.names import Role, is_usual
from ccpipe.records.options import Options
from ccpipe.records.roles import ALL_ROLES, MOTION_ROLES, Choice, ColumnError, Roles
from ccpipe.records.table import Column, Table
from ccpipe.records.units import fold

SETTLED, SLIGHT = 10, 0.1
"""A slip has so many even steps on each side, and is under this share of the time before it."""


class OnlyOneRun(InputError):
    """A later run is asked of a file that has one."""


@dataclass(frozen=True)
class Stretch:
    """The rows of some columns that are one run."""

    roles: Roles
    rows: slice
    t: Array
    """As the file has it, with NaN for blanks."""
    notes: tuple[tuple[str, str], ...] = ()


def choices(table: Table, options: Options) -> list[Choice]:
    """The columns of each run that has its own. With --run, their numbers count within the run."""
    columns = dict(enumerate(table.columns, 1))
    groups = _labelled_groups(columns) or _repeated_groups(columns) or [columns]
    if options.run is not None:
        groups = [dict(enumerate(group.values(), 1)) for group in groups]
    return [Choice(table.source, group) for group in groups]


def find_runs(
    table: Table, options: Options, wanted: tuple[Role, ...] = ALL_ROLES
) -> dict[int, Stretch | ColumnError]:
    """Each run by its number, or why it lacks the columns. At least one has them."""
    outcomes: list[Roles | ColumnError] = []
    for choice in choices(table, options):
        try:
            roles = choice.assign(options, wanted)
        except ColumnError as error:
            outcomes.append(error)
        else:
            outcomes += [roles] * (roles not in outcomes)
    errors = [each for each in outcomes if isinstance(each, ColumnError)]
    if len(errors) == len(outcomes):
        outcomes = [_across_runs(table, options, wanted, errors)]
    runs: list[Stretch | ColumnError] = []
    for each in outcomes:
        runs += [each] if isinstance(each, ColumnError) else _one_after_another(each, options)
    limits.check(table.source, "runs", len(runs), limits.MAX_RUNS)
    return dict(enumerate(runs, 1))


def pick(
    runs: dict[int, Stretch | ColumnError], options: Options, source: str
) -> dict[int, Stretch]:
    """The runs that the options ask for. Without numbers, one with no such columns is passed by."""
    # A number or a full name points into one run, but "all" must not lose a run that has a motion.
    excuses = ALL_ROLES if options.run is None else MOTION_ROLES
    numbers = options.run_numbers or [
        number
        for number, run in runs.items()
        if isinstance(run, Stretch) or run.absent.isdisjoint(excuses)
    ]
    picked = {}
    for number in numbers:
        if number not in runs:
            kind = OnlyOneRun if len(runs) == 1 else InputError
            raise kind(f"{source}: there is no run {number}. The last is --run {len(runs)}.")
        if isinstance(run := runs[number], ColumnError):
            raise InputError(f"Run {number} of {run}")
        picked[number] = run
    if options.run is None and len(picked) > 1:
        raise _several_runs(list(picked.values()), len(runs), options, source)
    return picked


def _labelled_groups(columns: dict[int, Column]) -> list[dict[int, Column]]:
    labels = dict.fromkeys(column.run for column in columns.values() if column.run)
    return [
        {number: column for number, column in columns.items() if column.run in (label, "")}
        for label in labels
    ]


def _repeated_groups(columns: dict[int, Column]) -> list[dict[int, Column]]:
    """Names that come again in the same order, as in t,x,t,x or t1,x1,t2,x2."""
    # An empty column may part the runs.
    filled = [number for number, column in columns.items() if column.cells.notna().any()]
    bare = {number: re.sub(r"[\s_.#]*\d+$", "", columns[number].stem) for number in filled}
    stems = [fold(stem) for stem in bare.values()]
    width = stems.index(stems[0], 1) if stems and stems[0] in stems[1:] else 0
    if width < 2 or any(each.clock for each in columns.values()):
        return []
    if stems != stems[:width] * (len(stems) // width):
        return []
    # Numbered names without a time each, such as x1,F1,x2,F2, may be two masses in one run.
    numbered = any(bare[number] != columns[number].stem for number in filled)
    if numbered and not any(is_usual(stem, "", "time") for stem in stems):
        return []
    renamed = [
        (number, replace(column, stem=bare[number], aliases=(*column.aliases, column.stem)))
        for number, column in columns.items()
        if number in bare
    ]
    return [dict(renamed[start : start + width]) for start in range(0, len(renamed), width)]


def _across_runs(
    table: Table, options: Options, wanted: tuple[Role, ...], errors: list[ColumnError]
) -> Roles:
    """What looks like runs may be channels, as in a cell array {t, x, F}, if the user says so."""
    given = [role for role in wanted if getattr(options, role) is not None]
    if options.run is None and len(given) > 1:
        with suppress(ColumnError):
            return Choice(table.source, dict(enumerate(table.columns, 1))).assign(options, wanted)
    if len(errors) == 1:
        raise errors[0]
    error = ColumnError(
        f"{errors[0]} These are the first of {len(errors)} runs: pick with --run N or --run all."
    )
    error.options = tuple(each + " --run 1" * (options.run is None) for each in errors[0].options)
    raise error


def _one_after_another(roles: Roles, options: Options) -> list[Stretch]:
    first, *others = (roles := on_one_clock(roles)).values()
    for other in others:
        if len(other.cells) != len(first.cells):
            raise InputError(
                f"{first.origin.place}: columns of unequal length: {first.name!r} has "
                f"{len(first.cells)} samples and {other.name!r} has {len(other.cells)}. "
                "Pick columns that were sampled together."
            )
    if options.rate is not None:
        edges = [0, *first.origin.breaks, len(first.cells)]
        return [
            Stretch(roles, slice(start, end), np.arange(end - start) / options.rate)
            for start, end in pairwise(edges)
        ]
    t = roles["time"].times()
    known = np.flatnonzero(~np.isnan(t))
    back = np.flatnonzero(np.diff(t[known]) < 0) + 1
    if back.size == 1 and (slip := _slip(t[known], back[0])):
        row, mended = known[back[0]], t.copy()
        mended[row:] += slip
        text = f"the clock slips back by {slip:.6g} at {t[row]:.6g}, and was put right from there."
        return [Stretch(roles, slice(0, t.size), mended, (("clock_slip", text),))]
    if 2 * back.size > known.size:
        raise InputError(
            f"{roles['time'].locate(known[back[0]])}: {describe_stall(t[known], back[0])}, and "
            f"does so {back.size} times. Sort the rows by time, or pick another column with --time."
        )
    if back.size >= limits.MAX_RUNS:
        raise InputError(
            f"{roles['time'].locate(known[back[0]])}: {describe_stall(t[known], back[0])}. That "
            f"makes {back.size + 1:,} runs, past the limit of {limits.MAX_RUNS:,}. If the clock "
            "wraps around, give --rate instead."
        )
    edges = [0, *known[back].tolist(), t.size]
    return [Stretch(roles, slice(start, end), t[start:end]) for start, end in pairwise(edges)]


def _slip(t: Array, back: int) -> float:
    """How far a steady clock was set back at this sample, if that is too little for a new run."""
    if not SETTLED <= back <= t.size - SETTLED:
        return 0.0
    before, after = np.diff(t[back - SETTLED : back]), np.diff(t[back : back + SETTLED])
    step = float(np.median(before))
    steady = np.abs(np.append(before, after) - step).max() < step / 2
    slip = float(t[back - 1] - t[back]) + step
    return slip if steady and slip < SLIGHT * (t[back - 1] - t[0]) else 0.0


def _several_runs(runs: list[Stretch], last: int, options: Options, source: str) -> InputError:
    cure = f"pick one with --run N, from 1 to {last}, or use them together with --run all"
    first, second = runs[:2]
    if first.roles is not second.roles:
        return InputError(f"{source}: it holds {len(runs)} runs: {cure}.")
    if options.rate is None:
        ends = np.array([np.nanmax(first.t), second.t[0]])
        column, cause = second.roles["time"], describe_stall(ends, 1)
    else:
        column, cause = next(iter(second.roles.values())), "the samples go on below a line of words"
    return InputError(
        f"{column.locate(second.rows.start)}: {cause}. If the file holds several runs, {cure}."
    )
