"""Where a record with no drive is a free decay: after each release or hit, and before any catch."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from ccpipe.arrays import Array
from ccpipe.records.spectrum import bridged, dominant_period, noise_level

LEAP = 1.5
"""Swings that widen by this factor within a period were not left alone."""
STILL = 0.3
"""The share of a swing that a catch leaves."""
FAINT = 0.05
"""Of the widest swing in the record."""
HALFWAY = 0.6
"""Of the first swing: a fall that no unevenness of a drive explains."""
FEWEST_SWINGS = 1.5


def free_decays(signal: Array) -> list[slice]:
    period, decays = dominant_period(signal), []
    values = uniform_filter1d(bridged(signal), max(int(period / 20), 1), mode="nearest")
    cuts = [0, *_disturbances(values, int(period), noise_level(signal)), signal.size]
    for first, end in pairwise(cuts):
        start = (
            first + _widest_swing(values[first:end], 1)[2] if first else _first_start(signal[:end])
        )
        end = start + _catch(values[start:end], int(period))
        start += _switch_off(values[start:end], int(period))
        if len(cuts) == 2 or _swings(values[start:end], period):
            decays.append(slice(start, end))
    return decays or [slice(0, signal.size)]


def _swings(values: Array, period: float) -> bool:
    """Whether a stretch rings as the record does. A recharge or a nudge only relaxes."""
    return values.size > FEWEST_SWINGS * period and dominant_period(values) < 2 * period


def _switch_off(values: Array, period: int) -> int:
    """Where a steady drive ends, at a knee of the envelope.

    Damping takes more from a wide swing than from a narrow one, so a decay's envelope is convex.
    """
    if values.size < 6 * period:
        return 0
    envelope = uniform_filter1d(_spans(values, period)[period:], period, mode="nearest")
    if not (fallen := envelope < HALFWAY * envelope[:1]).any():
        return 0
    early = envelope[: (end := int(np.argmax(fallen))) + 1]
    knee = int(np.argmax(early - np.linspace(early[0], early[-1], early.size)))
    before, after = (early[0] - early[knee]) * (end - knee), (early[knee] - early[-1]) * knee
    beats = envelope[end:].max() > (early[knee] + early[-1]) / 2
    steady = knee > 2 * period and abs(before) < STILL * after and early[knee] > 0.85 * early[0]
    return knee + period if steady and not beats and values.size - knee > 4 * period else 0


def _spans(values: Array, window: int) -> Array:
    """From the lowest to the highest of the `window` samples that end at each one."""
    how = {"size": window, "mode": "nearest", "origin": (window - 1) // 2}
    return maximum_filter1d(values, **how) - minimum_filter1d(values, **how)


def _disturbances(values: Array, period: int, noise: float) -> Iterator[int]:
    """Where each lift or hit begins that comes after a decay."""
    spans = _spans(values, window := 5 * period // 2)
    before, after = spans[:-period], spans[period:]
    leaps = after > np.maximum(LEAP * before + 8 * noise, FAINT * spans.max())
    last = 0
    for leap in np.flatnonzero(leaps & ~np.append(False, leaps[:-1])).tolist():
        widest = spans[last + window : leap].max() if leap >= last + 2 * window else 0.0
        if widest < max(1.3 * spans[leap], FAINT * spans.max()):
            continue
        # Two modes that beat go on widening, or were as wide a moment ago. A hit is neither.
        soon, later = (np.ptp(values[leap : leap + n * period]) for n in (3, 6))
        if soon > max(0.85 * later, LEAP * spans[leap - 2 * period]):
            yield last + window + _onset(values[last + window : leap + period + 1], period, noise)
            last = leap


def _onset(values: Array, period: int, noise: float) -> int:
    """A period before the signal last leaves the narrowest band that it kept to."""
    reach = np.abs(values - np.median(values))
    reach = maximum_filter1d(reach, period, mode="nearest", origin=(period - 1) // 2)[period:]
    inside = np.flatnonzero(reach <= 1.2 * np.minimum.accumulate(reach) + 2 * noise)
    return int(inside[-1])


def _catch(values: Array, period: int) -> int:
    """Where a decay ends, if the swings stop far more suddenly than they had been shrinking."""
    if values.size < 5 * period:
        return values.size
    spans, ahead = _spans(values, period), values[::-1]
    rest = (np.maximum.accumulate(ahead) - np.minimum.accumulate(ahead))[::-1]
    n = np.arange(5 * period, values.size - period // 2)
    then = spans[n - 2 * period]
    caught = (rest[n] < STILL * then) & (then > FAINT * spans.max())
    steady = _spans(spans, 3 * period)[n - 2 * period] < then / 4
    caught &= steady & (rest[n] < STILL * spans[n - period // 2])
    return int(n[np.argmax(caught)]) - 3 * period // 2 if caught.any() else values.size


def _first_start(signal: Array) -> int:
    return _release(signal) or _tap(bridged(signal))


def _tap(values: Array) -> int:
    """Where a short stillness ends in a ringing that is wide at once, and that decays."""
    span = np.ptp(values)
    start = int(np.argmax(np.abs(values - values[0]) > 0.02 * span))
    sudden = start >= 5 and np.ptp(values[start : start + max(start // 4, 3)]) > STILL * span
    return start if sudden and np.ptp(values[-(values.size // 4) :]) < 0.8 * span else 0


def _release(signal: Array) -> int:
    """Where the first decay begins: at its widest swing, if something else came first."""
    # The lead-in can outweigh the swings in the spectrum, so their period is taken from after it.
    period = dominant_period(signal[min(_widest_swing(signal, 5)[2], signal.size // 2) :])
    values, top, start = _widest_swing(signal, max(int(period / 20), 1))
    swing = values - values[start + (values.size - start) // 2 :].mean()
    peak = np.abs(swing).max()
    if not start or swing.size - start < 1.5 * period:
        return 0
    window = max(int(0.3 * period), 5)
    spread = maximum_filter1d(values, window) - minimum_filter1d(values, window)
    quiet = np.flatnonzero(spread[window // 2 : max(start - window // 2, 0)] < 0.04 * peak)
    # A motion that builds up by itself is neither sudden nor followed by a decay.
    sudden = quiet.size > 0 and start - quiet[-1] - window < period / 2
    decays = np.abs(swing[-((swing.size - start) // 4) :]).max() < 0.8 * peak
    # A free swing takes no longer to reach its top than to fall back, and a hand does.
    side = np.sign(swing[top])
    peak_at, height = (top + start) // 2, side * swing[0]
    back = np.argmax(side * swing[peak_at:] < height)
    lifted = height < 0.85 * peak and peak_at > LEAP * back + 2
    builds_up = (
        top > period
        and np.std(swing[: int(period)]) < np.std(swing[top : top + int(period)]) / LEAP
    )
    return (
        start
        if sudden or (decays and (quiet.size > 0 or builds_up or (lifted and top <= period)))
        else 0
    )


def _widest_swing(signal: Array, smoothing: int) -> tuple[Array, int, int]:
    """The smoothed signal, and where the top of its widest swing begins and ends."""
    values = uniform_filter1d(bridged(signal), smoothing, mode="nearest")
    swing = values - np.median(values[-(values.size // 3) :])
    peak = np.abs(swing).max()
    top = int(np.argmax(np.abs(swing) >= 0.95 * peak))
    swing = swing[top:] * np.sign(swing[top])
    if not (fallen := swing < 0.5 * peak).any():
        return values, 0, 0
    return values, top, top + int(np.flatnonzero(swing[: np.argmax(fallen)] >= 0.9 * peak)[-1])
