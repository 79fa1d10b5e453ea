"""From the rows of one run to its signals."""

import numpy as np

from ccpipe.arrays import Array, describe_stall, first_stall
from ccpipe.errors import InputError
from ccpipe.records.convert import Signal, Signals, convert
from ccpipe.records.options import Options
from ccpipe.records.roles import flag
from ccpipe.records.runs import Stretch


def signals_of(run: Stretch, options: Options) -> Signals:
    """The run's signals, converted, from the first row to the last in which all have a sample."""
    columns = {role: column.part(run.rows) for role, column in run.roles.items()}
    first = next(iter(columns.values()))
    source = first.origin.place
    time = columns.get("time")
    t = run.t - np.nanmin(run.t) if time and time.is_clock else run.t
    signals: Signals = {"time": Signal(t, "s" if not time or time.is_clock else time.unit)}
    for role, column in columns.items():
        if role != "time":
            signals[role] = Signal(column.numbers(), column.unit)
        if np.isnan(signals[role].values).all():
            cure = {"force": ", or give --force none", "time": ", or give --rate"}.get(role, "")
            raise InputError(
                f"{source}: column {column.name!r} has no samples. "
                f"Pick another with {flag(role)}{cure}."
            )
    signals = convert(signals, options, source)

    t = signals["time"].values
    start, end = _shared_span([signal.values for signal in signals.values()])
    timed = start + np.flatnonzero(~np.isnan(t[start:end]))
    if timed.size < 2:
        raise InputError(f"{source}: too few samples: the columns share {timed.size}.")
    if options.window:
        timed = timed[_within(t[timed], options.window, source)]
    if (stall := first_stall(t[timed])) is not None:
        cure = "Remove the repeated row; if times are rounded, give --rate instead"
        if time and time.is_clock and time.origin.rounds_clocks:
            cure = "A workbook's clock times are read to the millisecond only. Give --rate instead"
        raise InputError(
            f"{(time or first).locate(timed[stall])}: {describe_stall(t[timed], stall)}. {cure}."
        )
    # A sample without a time keeps its place, as a blank that is counted with the others.
    rows = np.arange(timed[0], timed[-1] + 1)
    untimed = np.isnan(t[rows])
    return {
        role: Signal(
            np.interp(rows, timed, t[timed])
            if role == "time"
            else np.where(untimed, np.nan, signal.values[rows]),
            signal.unit,
        )
        for role, signal in signals.items()
    }


def _shared_span(signals: list[Array]) -> tuple[int, int]:
    known = [~np.isnan(values) for values in signals]
    start = max(int(np.argmax(each)) for each in known)
    return start, min(each.size - int(np.argmax(each[::-1])) for each in known)


def _within(t: Array, window: tuple[float, float], source: str) -> slice:
    start, end = window
    kept = np.flatnonzero((t >= start) & (t <= end))
    if kept.size < 2:
        raise InputError(
            f"{source}: the window {start:g}:{end:g} holds {kept.size} samples. "
            f"Choose one within the record, which runs from {t[0]:g} to {t[-1]:g}."
        )
    return slice(kept[0], kept[-1] + 1)
