"""Compiled loops for one target stream's likelihood under an exponential kernel.

The parameters are `theta = (baseline, branching of each source..., log decay)`, and the *cost* is
minus the log-likelihood. With `tau = decay * lag`, each source's past is held in the sums
`A = sum of exp(-tau)` and `B = sum of tau * exp(-tau)`. The scalars `x`, `y` and `z` are the
branching-weighted totals of `A`, `B` and `sum of tau**2 * exp(-tau)`, so that the underlying
intensity is `baseline + decay * x`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ..._compile import compiled

CHUNK = 256
# Added to fading sums, which would otherwise turn subnormal and slow the processor down.
FLOOR = 1e-100
# exp(-FADED) is nothing, yet far from subnormal.
FADED = 200.0


class Record(NamedTuple):
    """Events in order, as one target sees them. A last entry of weight zero closes each trial."""

    gaps: Array  # time since the previous entry; infinite where a trial starts afresh
    watched: Array  # whether that gap counts in the compensator
    hits: Array  # how many of the target's events are scored at its end
    sources: Array  # the position of the entry's stream among the sources
    weights: Array  # how many events the entry then adds to that source's past


@compiled(fastmath={"reassoc", "contract"})
def _add_rows(rows: Array, used: int, gradient: Array, hessian: Array) -> None:
    """Add buffered rank-one terms. The last two rows weigh the gradient and the Hessian."""
    size = len(gradient)
    for a in range(size):
        total = 0.0
        for k in range(used):
            total += rows[a, k] * rows[size, k]
        gradient[a] -= total
        for b in range(a + 1):
            total = 0.0
            for k in range(used):
                total += rows[a, k] * rows[b, k] * rows[size + 1, k]
            hessian[a, b] += total


@compiled(fastmath={"contract"})
def cost(
    record: Record, fades: Array, theta: Array, clip: bool, gradient: Array, hessian: Array
) -> float:
    """The cost, infinite if an event is impossible; fills in its gradient and Hessian.

    `fades` is `exp(-decay * gaps)`, which NumPy computes several times faster than a loop.
    """
    gaps, watched, hits, sources, weights = record
    p = len(theta) - 2
    baseline, decay = theta[0], math.exp(theta[-1])
    A, B, linear, mixed = np.zeros(p), np.zeros(p), np.zeros(p), np.zeros(p)
    rows = np.empty((p + 4, CHUNK + 8))
    for a in range(p + 2):
        gradient[a] = 0.0
        for b in range(p + 2):
            hessian[a, b] = 0.0
    x = y = z = active = curvature = logs = 0.0
    product, used = 1.0, np.int64(0)

    for k in range(len(gaps)):
        tau, fade = min(decay * gaps[k], FADED), fades[k]
        # The changes, over the part of the gap where the intensity is positive, in
        # -exp(-tau), tau * exp(-tau) and tau**2 * exp(-tau).
        d0 = d1 = d2 = 0.0
        if watched[k]:
            if not clip or baseline + decay * x >= 0.0:
                d0, d1, d2 = 1.0 - fade, tau * fade, tau * tau * fade
                active += gaps[k]
            elif baseline + decay * x * fade > 0.0:
                then = -baseline / (decay * x)
                restart = -math.log(then)
                d0, d1 = then - fade, tau * fade - restart * then
                d2 = tau * tau * fade - restart * restart * then
                active += gaps[k] - restart / decay
                # The restart time moves with the parameters, which bends the compensator.
                rows[0, used] = 1.0
                for j in range(p):
                    rows[j + 1, used] = decay * A[j] * then
                rows[p + 1, used] = decay * (x - y - restart * x) * then
                rows[p + 2, used], rows[p + 3, used] = 0.0, 1.0 / (decay * baseline)
                used += 1
        curvature += x * (d1 - d2) - y * (d0 + 2.0 * d1) + z * d0
        z = (z + tau * (2.0 * y + tau * x)) * fade + FLOOR
        y = (y + tau * x) * fade + FLOOR
        x = x * fade + FLOOR

        share = 0.0
        if hits[k] > 0:
            intensity = baseline + decay * x
            if not intensity > 1e-70:  # any less is only the floor
                return np.inf
            inverse = 1.0 / intensity
            share = hits[k] * inverse
            # One logarithm serves the product of many intensities.
            product *= intensity
            if hits[k] > 1 or not 1e-100 < product < 1e100:
                logs += math.log(product) + (hits[k] - 1) * math.log(intensity)
                product = 1.0
            curvature -= share * decay * (x - 3.0 * y + z)
            rows[0, used], rows[p + 1, used] = 1.0, decay * (x - y)
            rows[p + 2, used], rows[p + 3, used] = share, share * inverse
        for j in range(p):
            first, second = A[j], B[j]
            linear[j] += first * d0
            moved, carried = first * fade + FLOOR, (second + tau * first) * fade + FLOOR
            mixed[j] += first * d1 - second * d0 - share * decay * (moved - carried)
            A[j], B[j] = moved, carried
        if hits[k] > 0:
            for j in range(p):
                rows[j + 1, used] = decay * A[j]
            used += 1
        if used >= CHUNK:
            _add_rows(rows, used, gradient, hessian)
            used = 0
        A[sources[k]] += weights[k]
        x += theta[sources[k] + 1] * weights[k]

    _add_rows(rows, used, gradient, hessian)
    total = baseline * active - logs - math.log(product)
    gradient[0] += active
    gradient[p + 1] = 0.0  # rebuilt below from `mixed`, which holds the events' terms too
    hessian[p + 1, p + 1] += curvature
    for j in range(p):
        total += theta[j + 1] * linear[j]
        gradient[j + 1] += linear[j]
        gradient[p + 1] += theta[j + 1] * mixed[j]
        hessian[p + 1, j + 1] += mixed[j]
    for a in range(p + 2):
        for b in range(a):
            hessian[b, a] = hessian[a, b]
    return total


@compiled(fastmath={"reassoc", "contract"})
def _solve(factor: Array, vector: Array, size: int) -> None:
    """Cholesky's solution, in place. A pivot that is not positive is replaced by a tiny one."""
    for a in range(size):
        for b in range(a + 1):
            total = 0.0
            for c in range(b):
                total += factor[a, c] * factor[b, c]
            if b < a:
                factor[a, b] = (factor[a, b] - total) / factor[b, b]
                vector[a] -= factor[a, b] * vector[b]
            else:
                least = 1e-13 * abs(factor[a, a]) + FLOOR
                factor[a, a] = math.sqrt(max(factor[a, a] - total, least))
        vector[a] /= factor[a, a]
    for a in range(size - 1, -1, -1):
        vector[a] /= factor[a, a]
        for b in range(a):
            vector[b] -= factor[a, b] * vector[a]


@compiled()
def newton_step(
    theta: Array, gradient: Array, hessian: Array, lower: Array, upper: Array, step: Array
) -> float:
    """Fill in the step that minimises the quadratic model within bounds; return its gain."""
    n = len(theta)
    model, factor = np.empty((n, n)), np.empty((n, n))
    slope, move = np.empty(n), np.empty(n)
    free, held = np.empty(n, np.int64), np.empty(n, np.int64)
    for a in range(n):
        for b in range(n):
            model[a, b] = hessian[a, b]
        # The cost is flat along a source that no event follows, until clipping sets in. This
        # damping keeps such a step to a few times the parameter, and vanishes at the optimum.
        if a < n - 1:
            size = abs(theta[a]) + (1.0 if a == 0 else math.exp(-theta[-1]))
            model[a, a] = max(model[a, a], abs(gradient[a]) / (8.0 * size))
        step[a], slope[a] = 0.0, gradient[a]
        held[a] = theta[a] <= lower[a] or theta[a] >= upper[a]

    for _ in range(4 * n + 4):
        count = np.int64(0)
        for a in range(n):
            if not held[a]:
                free[count], move[count] = a, -slope[a]
                count += 1
                for c in range(count):
                    factor[count - 1, c] = model[a, free[c]]
        _solve(factor, move, count)
        length, blocked = 1.0, -1
        for c in range(count):
            a = free[c]
            room = (upper[a] if move[c] > 0.0 else lower[a]) - theta[a] - step[a]
            if abs(room) < length * abs(move[c]):
                length, blocked = abs(room / move[c]), c
        for c in range(count):
            step[free[c]] += length * move[c]
            for b in range(n):
                slope[b] += length * move[c] * model[free[c], b]
        if blocked >= 0:
            a = free[blocked]
            held[a], step[a] = True, (upper[a] if move[blocked] > 0.0 else lower[a]) - theta[a]
            continue
        released, keenest = -1, 1e-14
        for a in range(n):
            room = (upper[a] if slope[a] < 0.0 else lower[a]) - theta[a] - step[a]
            urge = min(slope[a] ** 2 / (abs(model[a, a]) + FLOOR), -slope[a] * room)
            if held[a] and urge > keenest:
                released, keenest = a, urge
        if released < 0:
            break
        held[released] = False

    gain = 0.0
    for a in range(n):
        gain -= 0.5 * step[a] * (gradient[a] + slope[a])
    return gain


@compiled()
def minimise(
    record: Record,
    fades: Array,
    theta: Array,
    lower: Array,
    upper: Array,
    clip: bool,
    tolerance: float,
    rival: float,
    gradient: Array,
    hessian: Array,
    step: Array,
) -> tuple[float, float]:
    """Newton's method in place at a fixed decay, where the cost is convex.

    Stops when a further step would gain less than `tolerance`, or far less than it takes to reach
    the cost `rival`. Returns the cost and that gain, and leaves the untaken step in `step`.
    """
    value = cost(record, fades, theta, clip, gradient, hessian)
    trial, gain = np.empty(len(theta)), 0.0
    for iteration in range(201):
        if value == np.inf:
            break
        gain = newton_step(theta, gradient, hessian, lower, upper, step)
        if gain <= tolerance or 50.0 * gain < value - rival or iteration == 200:
            break
        length = 1.0
        while True:
            for a in range(len(theta)):
                trial[a] = min(max(theta[a] + length * step[a], lower[a]), upper[a])
            reached = cost(record, fades, trial, clip, gradient, hessian)
            if reached <= value - 0.01 * length * gain:
                break
            length *= 0.4
            if length < 1e-12:
                return cost(record, fades, theta, clip, gradient, hessian), gain
        value = reached
        for a in range(len(theta)):
            theta[a] = trial[a]
    return value, gain


@compiled()
def sketch(record: Record, starts: Array, length: int, p: int, out: Record) -> int:
    """Copy blocks of a record into `out`, with the past between them merged into few entries.

    Works from the end, and returns the first position filled. Events of one source are merged
    when their distances from the next block agree within a sixteenth.
    """
    gaps, watched, hits, sources, weights = record
    heads, reaches = np.zeros(p, np.int64), np.zeros(p, np.int64)
    block, n = len(starts) - 1, len(gaps)
    fence = origin = n
    for k in range(starts[-1] + length - 1, -1, -1):
        j, inside = sources[k], block >= 0 and k < starts[block] + length
        fresh = inside or gaps[k] == np.inf
        if fresh or heads[j] >= fence or k < reaches[j] or heads[j] < n:
            n -= 1
            out.gaps[n], out.sources[n], out.weights[n] = 0.0, j, 0
            out.watched[n], out.hits[n] = inside and watched[k], inside * hits[k]
            if fresh:
                fence, origin = n, k
            heads[j], reaches[j] = n, k - (origin - k) // 16
        out.weights[heads[j]] += weights[k]
        out.gaps[n] += gaps[k]
        if block >= 0 and k == starts[block]:
            block -= 1
    return n
