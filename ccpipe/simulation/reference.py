"""The reference solver: SciPy's LSODA at tight tolerance, on any equation written in Python."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.integrate import ODEintWarning, odeint, solve_ivp

from ccpipe.arrays import Array
from ccpipe.errors import InputError

Acceleration = Callable[[float, float, float], float]
"""ẍ as a function of t, x and ẋ."""

TOLERANCE = 1e-12
MAX_STEPS_A_SAMPLE = 200_000
MAX_SLIPS = 10_000
CREEP = 1e-300
"""A velocity that has a sign and no size."""


def lsoda(
    acceleration: Acceleration, t: Array, x0: float, v0: float, tolerance: float = TOLERANCE
) -> tuple[Array, Array]:
    """x and v at t, for an equation that is continuous in v."""

    def rates(state: Array, time: float) -> tuple[float, float]:
        x, v = state.tolist()
        return v, acceleration(time, x, v)

    with warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        try:
            states = odeint(
                rates, [x0, v0], t, rtol=tolerance, atol=tolerance, mxstep=MAX_STEPS_A_SAMPLE
            )
        except ODEintWarning as warning:
            raise InputError(f"LSODA gave up: {str(warning).split('.')[0]}.") from None
    return states[:, 0], states[:, 1]


def lsoda_with_sticking(
    acceleration: Acceleration, t: Array, x0: float, v0: float
) -> tuple[Array, Array]:
    """x and v at t, for an equation with a jump at v = 0. LSODA solves one slip at a time."""
    states = np.zeros((2, t.size))
    time, x, v = t[0], x0, v0
    for _ in range(MAX_SLIPS):
        direction = np.sign(v)
        if v == 0:
            states[:, t >= time] = [[x], [0.0]]
            time, direction = _break_away(acceleration, t, time, x)
            if direction == 0:
                return states[0], states[1]
        slip = _slip(acceleration, direction, (time, t[-1]), x, v)
        if (covered := (t >= time) & (t <= slip.t[-1])).any():
            states[:, covered] = slip.sol(t[covered])
        if slip.status == 0:
            return states[0], states[1]
        time, x, v = slip.t[-1], slip.y[0, -1], 0.0
    raise InputError(f"LSODA gave up: the mass stuck and slipped over {MAX_SLIPS} times.")


def _slip(
    acceleration: Acceleration, direction: float, span: tuple[float, float], x: float, v: float
) -> "solve_ivp":
    def rates(time: float, state: Array) -> tuple[float, float]:
        x, v = state.tolist()
        # The friction keeps its direction past the stop, so the solver never meets the jump.
        return v, acceleration(time, x, direction * max(direction * v, CREEP))

    def stopped(time: float, state: Array) -> float:
        return direction * state[1] + TOLERANCE

    stopped.terminal = True  # type: ignore[attr-defined]
    slip = solve_ivp(
        rates, span, [x, v], "LSODA", events=stopped, dense_output=True,
        rtol=TOLERANCE, atol=TOLERANCE,
    )  # fmt: skip
    if not slip.success:
        raise InputError(f"LSODA gave up: {slip.message}")
    return slip


def _break_away(acceleration: Acceleration, t: Array, stuck: float, x: float) -> tuple[float, int]:
    """When a mass at rest starts to move, and which way; 0 if it does not before t ends."""

    def direction(time: float) -> int:
        return next((way for way in (1, -1) if way * acceleration(time, x, way * CREEP) > 0), 0)

    probes = np.linspace(t[0], t[-1], 16 * t.size)
    for free in [stuck, *probes[probes > stuck].tolist()]:
        if direction(free):
            while stuck < (middle := (stuck + free) / 2) < free:
                stuck, free = (stuck, middle) if direction(middle) else (middle, free)
            return free, direction(free)
        stuck = free
    return stuck, 0
