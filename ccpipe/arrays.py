"""The array type of the library, and the checks that let a user's numbers in."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ccpipe.errors import InputError

Array = NDArray[np.float64]
Complex = NDArray[np.complexfloating]


def as_signal(name: str, values: ArrayLike, *, blanks: bool = False) -> Array:
    """A read-only copy of `values` as one row of finite numbers, and of NaN if `blanks`."""
    try:
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError("it holds complex numbers, dates or durations")
        signal = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}.") from None
    if signal.ndim == 2 and 1 in signal.shape:
        signal = signal.ravel()
    if signal.ndim != 1:
        raise InputError(f"{name} must be one row of samples, but its shape is {signal.shape}.")
    if (bad := np.flatnonzero(np.isinf(signal) if blanks else ~np.isfinite(signal))).size:
        raise InputError(
            f"{name}[{bad[0]}] is {signal[bad[0]]}, and {bad.size} of its {signal.size} samples "
            "are not finite. Remove those samples; uneven steps are fine."
        )
    signal.flags.writeable = False
    return signal


def as_signals(name: str, values: ArrayLike, *, blanks: bool = False) -> Array:
    """The same for a signal, or for several as the columns of a table."""
    try:
        table = np.asarray(values)
    except ValueError:
        table = np.empty(0)
    if table.ndim != 2 or 1 in table.shape:
        return as_signal(name, values, blanks=blanks)
    if not 0 < table.shape[1] <= table.shape[0]:
        raise InputError(
            f"{name} needs a row a sample and a column a sensor, but its shape is {table.shape}."
        )
    signals = np.column_stack([as_signal(name, each, blanks=blanks) for each in table.T])
    signals.flags.writeable = False
    return signals


def columns_of(signals: Array) -> Array:
    """A column for each signal, also if there is only one."""
    return signals.reshape(len(signals), -1)


def squeezed(columns: Array) -> Array:
    """One column as a plain signal."""
    return columns[:, 0] if columns.shape[1] == 1 else columns


def as_times(values: ArrayLike) -> Array:
    """`values` as a signal that increases at every step."""
    t = as_signal("t", values)
    if t.size < 2:
        raise InputError(f"Too few samples: t has {t.size}, and at least 2 are needed.")
    if (stall := first_stall(t)) is not None:
        raise InputError(f"t[{stall}]: {describe_stall(t, stall)}. Time must increase.")
    return t


def as_number(name: str, value: float, *, positive: bool = False) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or (positive and number <= 0):
        kind = "positive" if positive else "finite"
        raise InputError(f"{name} must be a {kind} number, not {value!r}.")
    return number


def as_numbers(name: str, given: ArrayLike, count: int) -> Array:
    """One number for all, or one for each."""
    values: Any = [given] * count if np.ndim(given) == 0 else given
    if len(values) != count:
        raise InputError(f"{name} has {len(values)} values, but the model has {count} such states.")
    return np.array([as_number(name, value) for value in values])


def first_stall(t: Array) -> int | None:
    """The first index at which time fails to advance."""
    stalls = np.flatnonzero(np.diff(t) <= 0)
    return int(stalls[0]) + 1 if stalls.size else None


def describe_stall(t: Array, index: int) -> str:
    before, after = t[index - 1], t[index]
    if before == after:
        return f"time repeats at {after:.12g}"
    return f"time goes back from {before:.12g} to {after:.12g}"


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def to_digits(value: float, digits: int) -> float:
    """The value rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")
