"""Full-batch Adam for two-layer (leaky) ReLU networks of one input, at N + H² an epoch.

Such a network is a broken line. Walk along the sorted samples, and between two kinks of the first
layer the second layer's input is A·z + B, where the vectors A and B change by one row of weights at
each kink. A second-layer unit flips on or off only where its line crosses zero. So the output is
set by a few hundred changes of slope, and each gradient is a sum of the residual r, and of r·z,
between two such changes: a difference of prefix sums. No step costs N·H.

It is one file because numba's cache does not notice an edit to a kernel in another.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.compiled import vector_helper, vector_kernel
from ccpipe.regression.nn.network import ADAM_BETAS, ADAM_EPSILON

Floats = NDArray[np.float32]
Indices = NDArray[np.int32]

# A network is one matrix: these rows, then the second layer's weights, a row a first-layer unit.
W1, B1, B2, W3, B3, W2 = range(6)
# The rows of a walk's vectors, which run over the second layer.
A, B, GATE, FIRST_GATE, TOTAL_0, TOTAL_1, PASSED_0, PASSED_1 = range(8)
# The columns of a flip.
UNIT, SAMPLE, KINK, SIGN = range(4)


class Data(NamedTuple):
    """A Task. The first three have a row a network, sorted by that network's input."""

    inputs: Floats
    factors: Floats
    order: NDArray[np.uint32]
    target: Floats
    free: Floats


class Walk(NamedTuple):
    """Working memory. The first five have a row a network: the forward pass's notes."""

    kinks: Floats
    units: Indices
    """The first layer's units, in order of their kinks."""
    samples: Indices
    """The first sample above each unit's kink, or −1 if the kink is outside the samples."""
    flips: Indices
    vectors: Floats
    changes: Array
    """At each sample, the change of the output's intercept and slope. Zero between passes."""
    sums: Floats
    residual: Floats


class Best(NamedTuple):
    """The networks with the lowest loss seen after `start` steps. That loss is an array of one."""

    nets: Floats
    loss: Array
    start: int


@vector_helper
def _first_above(z: Floats, level: float, base: int, end: int) -> int:
    """Among the samples from `base` up to `end`, which is the answer if none is."""
    size = end - base
    while size > 1:
        half = size >> 1
        base = base + half if z[np.uint64(base + half)] <= level else base
        size -= half
    return base + (size > 0 and z[np.uint64(base)] <= level)


@vector_helper
def _sort_kinks(net: Floats, kinks: Floats, units: Indices) -> None:
    for j in range(units.size):
        kinks[j] = -net[B1, j] / net[W1, j]
    # An insertion sort, since the order hardly changes from one epoch to the next.
    for placed in range(1, units.size):
        j, slot = units[placed], placed
        while slot > 0 and kinks[units[slot - 1]] > kinks[j]:
            units[slot] = units[slot - 1]
            slot -= 1
        units[slot] = j


@vector_helper
def _first_gate(w: f32, kink: f32, lowest: f32, leak: f32) -> f32:
    """A first-layer unit's slope factor at the lowest sample."""
    return f32(1) if (kink < lowest) == (w >= 0) else leak


@vector_helper
def _forward(net: Floats, leak: f32, z: Floats, walk: Walk, c: int) -> None:
    """Note where the output's line changes, and by how much."""
    kinks, units, samples, flips = walk.kinks[c], walk.units[c], walk.samples[c], walk.flips[c]
    vectors, changes = walk.vectors[c], walk.changes
    a, b, gate, w3 = vectors[A], vectors[B], vectors[GATE], net[W3]
    lanes, jump = a.size, f32(1) - leak
    _sort_kinks(net, kinks, units)

    for k in range(lanes):
        a[k], b[k] = 0, net[B2, k]
    for j in range(units.size):
        on = _first_gate(net[W1, j], kinks[j], z[0], leak)
        if on != 0:
            w, bias, row = on * net[W1, j], on * net[B1, j], net[W2 + j]
            for k in range(lanes):
                a[k] += w * row[k]
                b[k] += bias * row[k]
    changes[0, 0] = net[B3, 0]
    for k in range(lanes):
        gate[k] = vectors[FIRST_GATE, k] = f32(1) if a[k] * z[0] + b[k] > 0 else leak
        changes[0, 0] += gate[k] * w3[k] * b[k]
        changes[0, 1] += gate[k] * w3[k] * a[k]

    count, sample = 0, 0
    for rank in range(units.size + 1):
        last = rank == units.size
        j = units[rank - last]
        if not last and not z[0] <= kinks[j] < z[-1]:
            samples[j] = -1
            continue
        at = z[-1] if last else kinks[j]
        # A kink seldom passes a sample from one epoch to the next.
        previous, sample = sample, z.size if last else samples[j]
        if not last and not (sample > 0 and z[sample - 1] <= at < z[sample]):
            sample = _first_above(z, at, previous, z.size)

        k = _next_flip(a, b, gate, at)
        while k >= 0:
            sign = -1 if gate[k] == 1 else 1
            gate[k] = f32(1) if sign > 0 else leak
            flipped = _first_above(z, -b[k] / a[k], previous, sample)
            changes[flipped, 0] += sign * jump * w3[k] * b[k]
            changes[flipped, 1] += sign * jump * w3[k] * a[k]
            flips[count, UNIT], flips[count, SAMPLE] = k, flipped
            flips[count, KINK], flips[count, SIGN] = rank, sign
            count += 1
            k = _next_flip(a, b, gate, at)
        if last:
            break

        change = jump if net[W1, j] >= 0 else -jump
        w, bias, row, gain = change * net[W1, j], change * net[B1, j], net[W2 + j], f32(0)
        for k in range(lanes):
            a[k] += w * row[k]
            b[k] += bias * row[k]
            gain += row[k] * gate[k] * w3[k]
        changes[sample, 0] += gain * bias
        changes[sample, 1] += gain * w
        samples[j] = sample
    flips[count, KINK] = -1


@vector_helper
def _next_flip(a: Floats, b: Floats, gate: Floats, at: f32) -> int:
    """The highest unit whose gate is wrong at this input, or −1. A maximum, so it vectorises."""
    found = np.int32(-1)
    for k in range(a.size):
        wrong = (a[k] * at + b[k] > 0) != (gate[k] == 1)
        found = max(found, np.int32(k) if wrong else np.int32(-1))
    return int(found)


@vector_helper
def _backward(net: Floats, leak: f32, lowest: f32, walk: Walk, c: int, gradient: Floats) -> None:
    """Walk again. A unit's Σ gate·r up to a sample is gate·sums, less what its flips passed."""
    kinks, units, samples, flips = walk.kinks[c], walk.units[c], walk.samples[c], walk.flips[c]
    vectors, sums = walk.vectors[c], walk.sums
    gate, total_0, total_1 = vectors[GATE], vectors[TOTAL_0], vectors[TOTAL_1]
    passed_0, passed_1, w3, w3_gradient = (
        vectors[PASSED_0],
        vectors[PASSED_1],
        net[W3],
        gradient[W3],
    )
    lanes, jump = gate.size, f32(1) - leak

    for k in range(lanes):
        total_0[k], total_1[k] = gate[k] * sums[-1, 0], gate[k] * sums[-1, 1]
        gate[k], passed_0[k], passed_1[k] = vectors[FIRST_GATE, k], 0, 0
    flip = 0
    while flips[flip, KINK] >= 0:
        k, change = flips[flip, UNIT], f32(flips[flip, SIGN]) * jump
        total_0[k] -= change * sums[flips[flip, SAMPLE], 0]
        total_1[k] -= change * sums[flips[flip, SAMPLE], 1]
        flip += 1
    gradient[B3, 0] = sums[-1, 0]
    for k in range(lanes):
        gradient[B2, k], w3_gradient[k] = w3[k] * total_0[k], net[B2, k] * total_0[k]

    flip = 0
    for rank in range(units.size):
        while flips[flip, KINK] == rank:
            k, change = flips[flip, UNIT], f32(flips[flip, SIGN]) * jump
            gate[k] = f32(1) if change > 0 else leak
            passed_0[k] += change * sums[flips[flip, SAMPLE], 0]
            passed_1[k] += change * sums[flips[flip, SAMPLE], 1]
            flip += 1
        j = units[rank]
        w, bias, row, row_gradient = net[W1, j], net[B1, j], net[W2 + j], gradient[W2 + j]
        change = f32(0) if samples[j] < 0 else jump if w >= 0 else -jump
        after = _first_gate(w, kinks[j], lowest, leak) + change
        sum_0, sum_1 = sums[samples[j], 0], sums[samples[j], 1]
        bias_gradient, w_gradient = f32(0), f32(0)
        for k in range(lanes):
            d0 = after * total_0[k] - change * (gate[k] * sum_0 - passed_0[k])
            d1 = after * total_1[k] - change * (gate[k] * sum_1 - passed_1[k])
            row_gradient[k] = w3[k] * (w * d1 + bias * d0)
            w3_gradient[k] += row[k] * (w * d1 + bias * d0)
            bias_gradient += row[k] * w3[k] * d0
            w_gradient += row[k] * w3[k] * d1
        gradient[B1, j], gradient[W1, j] = bias_gradient, w_gradient


@vector_kernel
def walked(nets: Floats, leak: f32, data: Data, walk: Walk, gradients: Floats) -> float:
    """Return the loss, and fill in its gradients."""
    residual, changes, sums, size = walk.residual, walk.changes, walk.sums, data.target.size
    for n in range(size):
        residual[n] = -data.target[n]
    for c in range(len(nets)):
        z, factor, order = data.inputs[c], data.factors[c], data.order[c]
        _forward(nets[c], leak, z, walk, c)
        intercept, slope = 0.0, 0.0
        for n in range(size):
            intercept, slope = intercept + changes[n, 0], slope + changes[n, 1]
            changes[n, 0], changes[n, 1] = 0, 0
            residual[order[n]] += factor[n] * f32(intercept + slope * z[n])
        changes[size, 0], changes[size, 1] = 0, 0

    for row in range(len(data.free)):
        direction, along = data.free[row], f32(0)
        for n in range(size):
            along += direction[n] * residual[n]
        for n in range(size):
            residual[n] -= along * direction[n]
    loss = f32(0)
    for n in range(size):
        loss += residual[n] * residual[n]

    for c in range(len(nets)):
        z, factor, order = data.inputs[c], data.factors[c], data.order[c]
        sum_0, sum_1 = 0.0, 0.0
        for n in range(size):
            r = f32(2 / size) * factor[n] * residual[order[n]]
            sum_0, sum_1 = sum_0 + r, sum_1 + r * z[n]
            sums[n + 1, 0], sums[n + 1, 1] = sum_0, sum_1
        _backward(nets[c], leak, z[0], walk, c, gradients[c])
    return float(loss / size)


@vector_kernel
def adam(weights: Floats, gradient: Floats, moments: Floats, rate: float, step: int) -> None:
    mean, square = moments[0], moments[1]
    beta_1, beta_2 = ADAM_BETAS
    correction = np.sqrt(1 - beta_2**step)
    size, epsilon = f32(rate * correction / (1 - beta_1**step)), f32(ADAM_EPSILON * correction)
    for i in range(weights.size):
        mean[i] = m = mean[i] + f32(1 - beta_1) * (gradient[i] - mean[i])
        square[i] = s = square[i] + f32(1 - beta_2) * (gradient[i] * gradient[i] - square[i])
        weights[i] -= size * m / (np.sqrt(s) + epsilon)
    # A dead unit's moments would decay into denormals, which are very slow to compute with.
    for i in range(0 if step % 64 else weights.size):
        mean[i] = mean[i] if abs(mean[i]) > f32(1e-25) else f32(0)
        square[i] = square[i] if square[i] > f32(1e-30) else f32(0)


@vector_kernel
def descend(
    nets: Floats,
    leak: f32,
    data: Data,
    walk: Walk,
    gradients: Floats,
    moments: Floats,
    rates: Array,
    done: int,
    target_loss: float,
    best: Best,
) -> int:
    """Take a step for each rate, after `done` earlier ones. Return the new count of steps."""
    weights, gradient = nets.reshape(-1), gradients.reshape(-1)
    kept = best.nets.reshape(-1)
    for rate in rates:
        loss = walked(nets, leak, data, walk, gradients)
        if not loss > target_loss:
            break
        if done >= best.start and loss < best.loss[0]:
            best.loss[0] = loss
            for i in range(weights.size):
                kept[i] = weights[i]
        done += 1
        adam(weights, gradient, moments, rate, done)
    return done
