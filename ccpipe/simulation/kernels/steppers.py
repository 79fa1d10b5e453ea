"""One step within one mode: Dormand–Prince 5(4), or RODAS 4(3) where the equation is stiff.

Both are from Hairer and Wanner, Solving Ordinary Differential Equations I and II. Each starts
from the rates in `stages[0]`, fills in each state's path, and returns its relative error and h
times the fastest rate of decay.
"""

import numpy as np

from ccpipe.arrays import Array
from ccpipe.compiled import helper, inlined_helper
from ccpipe.simulation.kernels.layout import SPARE, Tables, Work
from ccpipe.simulation.kernels.paths import EPSILON
from ccpipe.simulation.kernels.rates import differentiate, evaluate, solve

_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_WEIGHTS = np.array([
    [0, 0, 0, 0, 0, 0],
    [1 / 5, 0, 0, 0, 0, 0],
    [3 / 40, 9 / 40, 0, 0, 0, 0],
    [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
])  # fmt: skip
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_DENSE = np.array([
    -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
    701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
])  # fmt: skip


_GAMMA = 0.25
_STIFF_NODES = np.array([0, 0.386, 0.21, 0.63, 1, 1])
_STIFF_TIME = np.array([0.25, -0.1043, 0.1035, -0.0362, 0, 0])
_STIFF_WEIGHTS = np.array([
    [0, 0, 0, 0, 0],
    [1.544, 0, 0, 0, 0],
    [0.9466785280815826, 0.2557011698983284, 0, 0, 0],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0],
    [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 0],
    [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1],
])  # fmt: skip
_STIFF_COUPLINGS = np.array([
    [0, 0, 0, 0, 0],
    [-5.6688, 0, 0, 0, 0],
    [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616, 0],
    [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
     -6.058818238834054],
])  # fmt: skip
_STIFF_DENSE = np.array([
    [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823,
     1.025137723295662],
    [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386,
     -6.594389125716872],
])  # fmt: skip


@inlined_helper
def size_of(eq: Tables, work: Work, state: int) -> float:
    return max(eq.scale[state], abs(work.state[state] - eq.middle[state]))


@helper
def explicit_step(eq: Tables, pieces: Array, work: Work, t: float, h: float) -> tuple[float, float]:
    state, stages, paths, slots = work.state, work.stages, work.paths, work.slots
    for stage in range(1, 7):
        for i in range(eq.states):
            rate = 0.0
            for earlier in range(stage):
                rate += _WEIGHTS[stage, earlier] * stages[earlier, i]
            paths[i, 0], slots[i] = slots[i], state[i] + h * rate
        evaluate(eq, pieces, work, t + _NODES[stage] * h, stage)
    error, pull, apart = 0.0, 0.0, 1e-300
    for i in range(eq.states):
        miss, top, unit = 0.0, 0.0, 1 / size_of(eq, work, i)
        for stage in range(7):
            miss += _ERROR[stage] * stages[stage, i]
            top += h * _DENSE[stage] * stages[stage, i]
        error += abs(h * miss) * unit
        # The last two stages share a time, so their difference shows the fastest decay.
        gap = (slots[i] - paths[i, 0]) * unit
        pull, apart = pull + (stages[5, i] - stages[6, i]) * unit * gap, apart + gap * gap
        rise, first = slots[i] - state[i], h * stages[0, i]
        bend = first - rise
        twist = rise - h * stages[6, i] - bend
        paths[i, 0], paths[i, 1], paths[i, 2] = state[i], first, twist + top - bend
        paths[i, 3], paths[i, 4] = -twist - 2 * top, top
    return error, h * pull / apart


@helper
def stiff_step(eq: Tables, pieces: Array, work: Work, t: float, h: float) -> tuple[float, float]:
    n, state, paths, system = eq.states, work.state, work.paths, work.system
    moves, drift, rates = work.stages[1:], work.stages[SPARE - 1], work.stages[SPARE]
    for i in range(n):
        work.slots[i] = state[i]
    nudge = max(1e-4 * h, 8 * EPSILON * t)
    evaluate(eq, pieces, work, t + nudge, SPARE - 1)
    evaluate(eq, pieces, work, t - nudge, SPARE)
    for i in range(n):
        drift[i] = (drift[i] - rates[i]) / ((t + nudge) - (t - nudge))
    evaluate(eq, pieces, work, t, SPARE)
    differentiate(eq, pieces, work)
    decay = 0.0
    for i in range(n):
        decay -= work.slopes[i, i]
        for k in range(n):
            system[i, k] = (i == k) / (_GAMMA * h) - work.slopes[k, i]
            system[i, n + k] = i == k
    solve(work, n, 2 * n)

    for stage in range(6):
        if stage:
            for i in range(n):
                work.slots[i] = state[i]
                for earlier in range(stage):
                    work.slots[i] += _STIFF_WEIGHTS[stage, earlier] * moves[earlier, i]
            evaluate(eq, pieces, work, t + _STIFF_NODES[stage] * h, SPARE)
        for i in range(n):
            rates[i] += h * _STIFF_TIME[stage] * drift[i]
            for earlier in range(stage):
                rates[i] += _STIFF_COUPLINGS[stage, earlier] * moves[earlier, i] / h
        for i in range(n):
            moves[stage, i] = 0.0
            for k in range(n):
                moves[stage, i] += system[i, n + k] * rates[k]
    error = 0.0
    for i in range(n):
        rise, bend, twist = work.slots[i] + moves[5, i] - state[i], 0.0, 0.0
        for stage in range(5):
            bend += _STIFF_DENSE[0, stage] * moves[stage, i]
            twist += _STIFF_DENSE[1, stage] * moves[stage, i]
        paths[i, 0], paths[i, 1], paths[i, 2] = state[i], rise + bend, twist - bend
        paths[i, 3], paths[i, 4] = -twist, 0.0
        error += abs(moves[5, i]) / size_of(eq, work, i)
    return error, h * decay
