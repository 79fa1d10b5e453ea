"""Fewer points that draw the same picture."""

import numpy as np

from ccpipe.arrays import Array

PATH_STEP = 0.025
"""The longest step between the kept points of a path, as a share of the picture."""
PATH_PARTS = 12


def extremes(t: Array, values: Array, most: int) -> tuple[Array, Array]:
    """The lowest and the highest sample of each stretch, which keeps the outline and any spike."""
    if t.size <= most:
        return t, values
    length = -(-t.size // (most // 2))
    rows = np.pad(values, (0, -t.size % length), constant_values=np.nan).reshape(-1, length)
    blank = np.isnan(rows)
    lows, highs = np.where(blank, np.inf, rows).argmin(1), np.where(blank, -np.inf, rows).argmax(1)
    kept = np.unique(np.array([lows, highs]) + length * np.arange(len(rows)))
    return t[kept], values[kept]


def path(x: Array, y: Array, size: tuple[float, float], most: int) -> tuple[Array, Array]:
    """Points evenly spaced along a trajectory, in a picture of this width and height.

    Of one that is too long for that, whole parts are kept: sparser points would cut across orbits.
    """
    if x.size <= most:
        return x, y
    steps = np.nan_to_num(np.hypot(np.diff(x) / size[0], np.diff(y) / size[1]))
    travelled = np.append(0, np.cumsum(steps))
    step = np.clip(travelled[-1] / (most - 1), PATH_STEP / 100, PATH_STEP)
    _, kept = np.unique(travelled // step, return_index=True)
    if kept.size <= most:
        return x[kept], y[kept]
    length = most // PATH_PARTS - 1
    starts = np.linspace(0, kept.size - length, PATH_PARTS).astype(int)
    parts = kept[starts[:, None] + np.arange(length)]
    gaps = np.full((PATH_PARTS, 1), np.nan)
    return np.hstack([x[parts], gaps]).ravel(), np.hstack([y[parts], gaps]).ravel()


def scatter(x: Array, y: Array, most: int) -> tuple[Array, Array]:
    """Drawn at random, since every n-th sample can fall in step with the motion."""
    kept = np.random.default_rng(0).choice(x.size, min(most, x.size), replace=False)
    return x[kept], y[kept]
