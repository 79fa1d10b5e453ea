"""A planar chain of arms under gravity, from the angle of each.

With θ from straight down, the torque of the joints on arm i is
Σⱼ Aᵢⱼ·[cos(θᵢ − θⱼ)·θ̈ⱼ + sin(θᵢ − θⱼ)·θ̇ⱼ²] + Gᵢ·sin θᵢ.
The mass matrix is the Hadamard product of A and a correlation matrix, so it is positive definite in
every pose if A is (Schur).
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array, columns_of, rms
from ccpipe.least_squares import least_squares
from ccpipe.model.machine import Laws
from ccpipe.model.prior_odds import USUAL
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.records.record import Record
from ccpipe.selection.machines.form import Form

MOST_ARMS, SAMPLES = 5, 20_000
WIDE = 0.5
"""Radians. In narrower swings, a chain cannot be told from linear modes."""
AS_WELL = 1.15
"""It is fitted if its equations leave under this share of what linear ones do, which have more
numbers. Most of what both leave is the noise of the accelerations."""


class Angles(NamedTuple):
    """Each has a column for each sensor."""

    x: Array
    v: Array
    a: Array
    torque: Array
    """On the first joint."""


def forms(records: Sequence[Record], required: bool) -> Iterator[Form]:
    """Each sensor may count either way, and from the vertical or from the arm before its own."""
    first = records[0]
    if first.v is not None or first.a is not None or first.drives.keys() - {"force"}:
        return
    count, forces = columns_of(first.channels["x"]).shape[1], first.channels.get("force", first.t)
    if not 1 < count <= MOST_ARMS or first.imposed or columns_of(forces).shape[1] > 1:
        return
    angles = _angles(records)
    rests = np.angle(np.mean(np.exp(1j * (angles.x - np.median(angles.x, axis=0))), axis=0))
    rests += np.median(angles.x, axis=0)
    sums, signs = (np.eye(count), np.tri(count)), product(*[(1,), *[(1, -1)] * (count - 1)])
    fits = []
    for to_absolute in (each * sign for sign in signs for each in sums):
        miss, guesses = _regressed(angles, rests, to_absolute)
        fits.append((miss / _linear_miss(angles, to_absolute), guesses, to_absolute))
    share, guesses, to_absolute = min(fits, key=lambda each: each[0])
    if required or (share < AS_WELL and np.ptp(angles.x, axis=0).max() > WIDE):
        yield _form(to_absolute, guesses, rests, driven=bool(np.ptp(angles.torque)))


def _angles(records: Sequence[Record]) -> Angles:
    parts, samples = [], 0
    for record in sorted(records, key=lambda each: -np.nanvar(each.channels["x"], axis=0).sum()):
        record = record[:SAMPLES]
        own = [
            estimate_derivatives(Record(record.t, x)) for x in columns_of(record.channels["x"]).T
        ]
        t = record.t[np.all([np.isin(record.t, each.t) for each in own], axis=0)]
        motions = [np.column_stack([e.channels[m][np.isin(e.t, t)] for e in own]) for m in "xva"]
        parts.append([*motions, record.channels.get("force", 0 * record.t)[np.isin(record.t, t)]])
        if (samples := samples + t.size) >= SAMPLES:
            break
    return Angles(*map(np.concatenate, zip(*parts, strict=True)))


def _regressed(angles: Angles, rests: Array, to_absolute: Array) -> tuple[float, dict[str, float]]:
    """The share of the accelerations that is missed, and the numbers. Each arm is fitted alone."""
    x, v, a = (each @ to_absolute.T for each in (angles.x - rests, angles.v, angles.a))
    count, misses = rests.size, []
    ratios, own = np.eye(count), np.zeros((count, 2))
    for i in range(count):
        between, others = x[:, [i]] - x, np.arange(count) != i
        inertial = (np.cos(between) * a + np.sin(between) * v**2)[:, others]
        columns = np.column_stack(
            [inertial, np.sin(x[:, i]), angles.torque * (i == 0), v, np.cos(x[:, i])]
        )
        weights = least_squares(columns, -a[:, i])
        ratios[i, others], own[i] = weights[: count - 1], weights[count - 1 : count + 1]
        misses.append(rms(columns @ weights + a[:, i]) / rms(a[:, i]))
    # A is symmetric, which gives the ratio of two neighbours' inertias.
    diagonal = np.cumprod([1.0, *np.abs(np.diag(ratios, 1) / np.diag(ratios, -1))])
    inertia = ratios * diagonal[:, None]
    pairs = combinations_with_replacement(range(count), 2)
    guesses = {f"A{i + 1}{j + 1}": (inertia[i, j] + inertia[j, i]) / 2 for i, j in pairs if j}
    guesses |= {f"G{i + 1}": own[i, 0] * diagonal[i] for i in range(count)} | {"drive": -own[0, 1]}
    return float(np.prod(misses) ** (1 / count)), guesses


def _linear_miss(angles: Angles, to_absolute: Array) -> float:
    x, v, a = (each @ to_absolute.T for each in angles[:3])
    misses = []
    for i, own in enumerate(a.T):
        columns = np.column_stack([np.delete(a, i, axis=1), x, v, angles.torque, np.ones(len(x))])
        misses.append(rms(columns @ least_squares(columns, own) - own) / rms(own))
    return float(np.prod(misses) ** (1 / len(misses)))


def _form(to_absolute: Array, guesses: dict[str, float], rests: Array, driven: bool) -> Form:
    arms = range(1, rests.size + 1)

    def combined(row: Array, each: str) -> str:
        """Of the sensors' angles or rates, of which `each` writes one."""
        terms = (f"{'+' if w > 0 else '-'} {each.format(n)}" for n, w in enumerate(row, 1) if w)
        return " ".join(terms).removeprefix("+ ")

    def inertial(i: int, j: int) -> str:
        v, a = (f"({combined(to_absolute[j - 1], 'q{}' + primes)})" for primes in ("'", "''"))
        if i == j:
            return f"A{i}{i}*{a}" if i > 1 else a
        between = f"angle{i} - angle{j}"
        return f"A{min(i, j)}{max(i, j)}*(cos({between})*{a} + sin({between})*{v}^2)"

    turning = np.diff(to_absolute, axis=0, prepend=0)
    joints = [f"joint_{n}({combined(row, 'q{}' + chr(39))})" for n, row in enumerate(turning, 1)]
    own = [" + ".join([*(inertial(i, j) for j in arms), f"G{i}*sin(angle{i})"]) for i in arms]
    drives = ["drive*force" if driven else "0", *["0"] * (rests.size - 1)]
    if np.count_nonzero(to_absolute) == rests.size:
        further = [*(f" - {each}" for each in joints[1:]), ""]
        lines = [
            f"{a} + {j}{n} = {d}" for a, j, n, d in zip(own, joints, further, drives, strict=True)
        ]
    else:  # A joint carries all the arms beyond it, which keeps the mass matrix symmetric.
        beyond = (" + ".join(f"arm{j}" for j in arms[i:]) for i in range(rests.size))
        lines = [f"{b} + {j} = {d}" for b, j, d in zip(beyond, joints, drives, strict=True)]
        lines += [f"arm{i} = {each}" for i, each in zip(arms, own, strict=True)]
    lines += [f"angle{i} = {combined(to_absolute[i - 1], '(q{0} - rest{0})')}" for i in arms]
    guesses = {name: value for name, value in guesses.items() if driven or name != "drive"}
    guesses |= {f"rest{n}": rest for n, rest in zip(arms, rests.tolist(), strict=True)}
    laws: Laws = {
        "inertia": ("inertia", tuple(name for name in guesses if name.startswith(("A", "drive")))),
        "gravity": ("spring", tuple(name for name in guesses if name.startswith(("G", "rest")))),
    }
    curves = {f"joint_{n}": {"viscous": 0.0} for n in arms}
    is_physical = partial(_is_positive_definite, rests.size)
    return Form(
        "linkage",
        lines,
        guesses,
        USUAL,
        laws,
        curves=curves,
        is_physical=is_physical,
        is_passive=True,
    )


def _is_positive_definite(count: int, numbers: Mapping[str, float]) -> bool:
    arms = range(1, count + 1)
    inertia = [[numbers.get(f"A{min(i, j)}{max(i, j)}", 1.0) for j in arms] for i in arms]
    return bool(np.linalg.eigvalsh(inertia)[0] > 0)
