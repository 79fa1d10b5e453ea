"""Dates and clock times, as seconds since the first of them."""

import math
import re
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa

from ccpipe.arrays import Array
from ccpipe.records.cells import BLANKS, DATE, as_text

DAY = 86_400
_STAMP = (
    rf"^(?:(?P<date>{DATE})(?:T|,? +|$))?"
    r"(?:(?P<first>[0-9]{1,6}):(?P<second>[0-5]?[0-9])(?::(?P<third>[0-5]?[0-9]|60))?"
    r"(?:[.,:](?P<fraction>[0-9]+))? ?(?P<half>[AaPp][Mm])?"
    r" ?(?:Z|UTC|GMT)?(?:(?P<zone>[-+][0-9]{2}):?(?P<zone_minutes>[0-9]{2}))?)?$"
)
_DATE_ORDERS = (
    "%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y",
    "%d %b %Y", "%d %b %y", "%d %B %Y", "%b %d %Y", "%B %d %Y",
)  # fmt: skip


class UnclearTime(Exception):
    def __init__(self, row: int, cause: str) -> None:
        self.row, self.cause = row, cause


def holds_clock(cells: pd.Series) -> bool:
    if cells.dtype.kind in "mMfiub":
        return cells.dtype.kind in "mM"
    text = as_text(cells.dropna().head(100))
    return bool(2 * text[text != ""].str.fullmatch(_STAMP).sum() > len(text))


def to_seconds(cells: pd.Series) -> Array:
    if cells.dtype.kind in "mM":
        return ((cells - cells.dropna().min()) / pd.Timedelta(seconds=1)).to_numpy(float)
    text = as_text(cells)
    filled = ~text.str.lower().isin(BLANKS).to_numpy(bool)
    rows = np.flatnonzero(filled)
    try:
        whole, fraction = _parse(text[filled])
    except UnclearTime as error:
        raise UnclearTime(rows[error.row], error.cause) from None
    seconds = np.full(len(text), np.nan)
    # Whole seconds and fractions stay apart until here, or a date would cost the microseconds.
    seconds[rows] = np.round((whole - whole[0]) + (fraction - fraction[0]), 9)
    return seconds


def unrounded(times: Array, step: float) -> Array:
    """An even clock of this step, if the times differ from one by no more than their rounding."""
    even = times[0] + step * np.arange(times.size)
    if not np.isfinite(times).all() or np.abs(times).max() > 1e9:
        return times
    resolution = np.gcd.reduce(np.round(1e9 * (times - times[0])).astype(np.int64)) / 1e9
    if math.isclose(resolution, step, rel_tol=1e-6):
        return times  # Nothing was rounded, so a step that differs is a lost sample.
    # The step is written to about seven digits, so its own rounding adds up too.
    allowed = max(resolution, step / 2) + 1e-6 * (even - even[0])
    return even if (np.abs(times - even) <= allowed).all() else times


def _parse(text: pd.Series) -> tuple[Array, Array]:
    parts = text.astype(pd.ArrowDtype(pa.string())).str.extract(_STAMP)
    _refuse(parts["date"].isna(), "is not a date or a clock time. Correct the cell")
    dated, short = parts["date"] != "", (parts["first"] != "") & (parts["third"] == "")
    _refuse(dated != dated.iloc[0], "is not written as the first time is. Write all times alike")
    stopwatch = short & ~dated & (parts["half"] == "")
    if stopwatch.any() and (parts["fraction"] == "").all():
        _refuse(stopwatch, "may be hours:minutes or minutes:seconds. Give --rate, or write h:mm:ss")

    def number(text: pd.Series) -> Array:
        return text.replace("", "0").astype("float64[pyarrow]").to_numpy(float)

    first, second, third = (number(parts[name]) for name in ("first", "second", "third"))
    half = parts["half"].str.lower()
    hours = np.where(half != "", first % 12 + 12 * (half == "pm").to_numpy(bool), first)
    whole = np.where(stopwatch, 60 * first + second, 3600 * hours + 60 * second + third)
    zone = number(parts["zone"])
    whole -= 3600 * zone + np.copysign(60 * number(parts["zone_minutes"]), zone)
    if dated.iloc[0]:
        whole += DAY * _days(parts["date"])
    else:
        midnights = (np.diff(whole) < -DAY / 2) & (whole[:-1] < DAY)
        whole[1:] += DAY * np.cumsum(midnights)
    return whole, number("0." + parts["fraction"] + "0")


def _days(dates: pd.Series) -> Array:
    """Each date's day number. Whether the day or the month comes first rarely changes it."""
    which, distinct = pd.factorize(dates)
    if len(distinct) == 1:
        return np.zeros(len(dates))
    readings = set()
    for order in _DATE_ORDERS:
        with suppress(ValueError):
            days = [datetime.strptime(re.sub("[-./, ]+", " ", date), order) for date in distinct]
            readings.add(tuple((day - days[0]).days for day in days))
    readings = {each for each in readings if each == tuple(range(len(each)))} or readings
    if len(readings) != 1:
        _refuse(which == 1, "has no clear order of day and month. Write dates as 2024-12-31")
    return np.array(readings.pop(), dtype=float)[which]


def _refuse(wrong: pd.Series, cause: str) -> None:
    if wrong.any():
        raise UnclearTime(int(np.argmax(wrong)), cause)
