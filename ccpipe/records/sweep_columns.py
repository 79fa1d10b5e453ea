"""Which columns of a table are a sweep's frequency, drive and response."""

import numpy as np

from ccpipe.errors import InputError
from ccpipe.records import units
from ccpipe.records.names import is_usual, is_usual_with_symbol, mentions, words_of
from ccpipe.records.roles import MOTION_ROLES, Choice
from ccpipe.records.sweep_options import QUANTITIES, Quantity, SweepOptions, flag_of
from ccpipe.records.table import Column, Table

Found = dict[Quantity, Column]

_SPELLED: dict[Quantity, str] = {
    "frequency": "frequency frequencies freq frequenz fréquence frecuencia frequenza omega ω hz",
    "drive": "drive excitation force load level input source base shaker control anregung kraft",
    "phase": "phase phi φ theta θ arg lag fase phasenverschiebung",
    "in_phase": "real re inphase",
    "quadrature": "imag imaginary im quadrature",
    "amplitude": "amplitude ampl amp magnitude mag modulus abs gain response frf betrag amplitud "
    "transmissibility receptance mobility accelerance inertance",
}
_WORDS = {quantity: set(words.split()) for quantity, words in _SPELLED.items()}
_LETTERS: dict[Quantity, tuple[str, ...]] = {
    "frequency": ("f", "w"),
    "in_phase": ("x", "in phase"),
    "quadrature": ("y",),
    "amplitude": ("r", "a", "h"),
}
"""Names that mean this only as a whole, and only if no column has a plainer one."""
_ERRORS = {"error", "err", "std", "sigma", "uncertainty", "fit", "fehler"}
_MOST_LISTED = 30


def is_sweep(table: Table) -> bool:
    """By its names. Beside a time, they may be a logger's spectrum, or an angle and its rate."""
    named = {quantity: _candidates(table, quantity, {}) for quantity in QUANTITIES}
    has_response = bool(named["phase"] or named["amplitude"])
    has_response |= bool(named["in_phase"] and named["quadrature"])
    plain = [each for each in table.columns if _is_plainly(each, "frequency")]
    if times := [each for each in table.columns if _is_time(each)]:
        return has_response and any(_are_cycles_apart(times[0], each) for each in plain)
    is_bare = len(table.columns) == 2 and bool(plain)
    return (has_response or is_bare) and any(map(_is_stepped, named["frequency"]))


def _is_stepped(frequency: Column) -> bool:
    """It changes, and is never negative, as a force F would be."""
    cells = frequency.cells
    return cells.nunique() > 2 and not (cells.dtype.kind in "fi" and (cells < 0).any())


def _are_cycles_apart(time: Column, frequency: Column) -> bool:
    """Then the rows cannot be samples of a motion at that frequency."""
    if not _is_stepped(frequency):
        return False
    hertz = np.nan_to_num(units.ratio(frequency.unit or "Hz", "Hz"), nan=1)
    try:
        step = np.nanmedian(np.diff(time.numbers())) * (units.seconds_in(time.unit or "s") or 1)
        return bool(step * np.nanmedian(frequency.numbers()) * hertz > 1)
    except InputError:  # Times of day.
        return frequency.unit.endswith("Hz")


def is_complex(column: Column) -> bool:
    return bool(column.cells.dtype.kind == "c")


def columns_of_sweep(table: Table, options: SweepOptions) -> Found:
    """The response is an amplitude with any phase, two parts, or one complex column."""
    found: Found = {}
    given = {q: key for q in QUANTITIES if (key := getattr(options, q)) is not None}
    choice = Choice(table.source, dict(enumerate(table.columns, start=1)))
    for quantity, key in given.items():
        if len(own := choice.find(key)) == 1 and own[0] not in found.values():
            found[quantity] = own[0]
        elif own or quantity not in ("drive", "phase") or units.fold(str(key)) != "none":
            cause = f"column {key!r} is not clear" if own else f"there is no column {key!r}"
            raise _error(table, cause, quantity)

    def settle(quantity: Quantity, required: bool = False) -> None:
        own = [] if quantity in given else _candidates(table, quantity, found)
        if len(own) > 1:
            raise _error(table, f"several columns could be the {_spoken(quantity)}", quantity)
        found.update(dict.fromkeys([quantity], own[0]) if own else {})
        if required and quantity not in found:
            raise _error(table, f"no column is recognised as the {_spoken(quantity)}", quantity)

    settle("frequency", required=True)
    settle("drive")
    parts: tuple[Quantity, ...] = ("in_phase", "quadrature")
    has_parts = all(_candidates(table, each, found) for each in parts)
    if given.keys() & parts or (has_parts and not given.keys() & {"amplitude", "phase"}):
        for each in parts:
            settle(each, required=True)
    else:
        settle("phase")
        settle("amplitude", required=True)
    return found


def phase_of_drive(table: Table, found: Found) -> Column | None:
    free = (each for each in table.columns if each not in found.values())
    return next(filter(_is_phase_of_drive, free), None)


def stepped_columns(table: Table, found: Found) -> list[Column]:
    """If there is no drive, the columns of numbers that hold a few levels, as one would."""
    free = [c for c in table.columns if c not in found.values() and c.cells.dtype.kind in "fi"]
    return [c for c in free if "drive" not in found and 1 < c.cells.nunique() <= len(c.cells) / 8]


def _is_phase_of_drive(column: Column) -> bool:
    words = words_of(column.stem)
    return "phase" in words and not _WORDS["drive"].isdisjoint(words)


def _candidates(table: Table, quantity: Quantity, taken: Found) -> list[Column]:
    free = [c for c in table.columns if c not in taken.values() and not _is_time(c)]
    free = [c for c in free if _ERRORS.isdisjoint(words_of(c.stem)) and not _is_phase_of_drive(c)]
    unnamed = [each for each in free if not any(_is_plainly(each, q) for q in QUANTITIES)]
    tiers = [
        [each for each in free if is_complex(each) and quantity == "amplitude"],
        # A controller logs its amplifier's drive beside the motion that it holds.
        [c for c in free if quantity == _meaning(c) == "drive" and "control" in words_of(c.stem)],
        [each for each in free if _meaning(each) == quantity],
        [c for c in unnamed if " ".join(words_of(c.stem)) in _LETTERS.get(quantity, ())],
    ]
    if quantity == "phase" and any(_meaning(each) == "amplitude" for each in table.columns):
        tiers.append([each for each in unnamed if "angle" in words_of(each.stem)])
    if quantity == "amplitude":
        tiers.append([c for c in unnamed if any(mentions(c.stem, c.unit, r) for r in MOTION_ROLES)])
        tiers.append(unnamed * (len(unnamed) == 1 and bool(taken)))
    return next(filter(None, tiers), [])


def _meaning(column: Column) -> Quantity | None:
    """The first that fits: a drive frequency is a frequency, and a drive amplitude a drive."""
    return next((each for each in QUANTITIES if _is_plainly(column, each)), None)


def _is_plainly(column: Column, quantity: Quantity) -> bool:
    words = words_of(column.stem)
    if quantity == "frequency" and units.ratio(column.unit or "-", "Hz") > 0:
        return "bandwidth" not in words
    if quantity == "drive" and units.base(column.unit or "-") == "N":
        return True
    if "in phase" in " ".join(words):
        return quantity == "in_phase"
    return not _WORDS[quantity].isdisjoint(words)


def _is_time(column: Column) -> bool:
    return is_usual(column.stem, column.unit, "time") or is_usual_with_symbol(column.stem, "time")


def _spoken(quantity: Quantity) -> str:
    return {"in_phase": "part in phase", "quadrature": "part in quadrature"}.get(quantity, quantity)


def _error(table: Table, cause: str, quantity: Quantity) -> InputError:
    listed = [f"{n} {each.name!r}" for n, each in enumerate(table.columns[:_MOST_LISTED], start=1)]
    other = " (or --in-phase COL and --quadrature COL)" * (quantity == "amplitude")
    return InputError(
        f"{table.source}: as a sweep, {cause}. The columns are: {', '.join(listed)}. "
        f"Give {flag_of(quantity)} COL{other}, by name or number."
    )
