"""Compiled loops: the Gram matrices, coordinate descent, and the search over subsets."""

import math

import numpy as np

from ..._checks import Array
from ..._compile import compiled


@compiled()
def bin_overlaps(
    first: int,
    budget: int,
    times: Array,
    streams: Array,
    start: float,
    end: float,
    width: float,
    watched: Array,
    shifts: Array,
    cut: Array,
) -> int:
    """Add how long each event's bins overlap those of itself and of later events, in widths.

    Unless the window cuts the earlier event's bins, an overlap depends only on the difference of
    the two bins' numbers, so a pair costs two additions to `shifts[earlier, later, difference]`.
    Other pairs go to `cut[earlier, bin, later, bin]`. An event with itself counts half.
    It is run by `_tasks.in_slices`.
    """
    bins = watched.shape[1]
    for a in range(first, len(times)):
        if budget <= 0:
            return a
        i, low, high = streams[a], (start - times[a]) / width, (end - times[a]) / width
        if low >= bins:
            continue
        for k in range(bins):
            watched[i, k] += max(min(k + 1, high) - max(k, low), 0.0)
        whole = low <= 0.0 and high >= bins
        for b in range(a, len(times)):
            lag, j, weight = (times[b] - times[a]) / width, streams[b], 0.5 if a == b else 1.0
            if lag >= bins:
                break
            shift = int(lag)
            part = lag - shift
            budget -= 1 if whole else bins - shift
            if whole:
                shifts[i, j, shift] += weight * (1 - part)
                shifts[i, j, shift + 1] += weight * part
                continue
            for k in range(shift, bins):
                cut[i, k, j, k - shift] += weight * max(min(k + 1, high) - max(k + part, low), 0.0)
                if k > shift:
                    cut[i, k, j, k - shift - 1] += max(min(k + part, high) - max(k, low), 0.0)
    return len(times)


@compiled()
def wave_overlaps(
    first: int,
    budget: int,
    times: Array,
    streams: Array,
    start: float,
    end: float,
    support: float,
    watched: Array,
    sums: Array,
) -> int:
    """The same for the waves `e[m](lag) = exp(2j * pi * m * lag / support)`, in supports.

    `sums[earlier, later, m, top + n]` gains the integral of the earlier event's `e[m]` times the
    conjugate of the later one's `e[n]`, for `m` from 0 to `top` and `n` from `-top` to `top`.
    """
    top = watched.shape[1] - 1
    areas, phases = np.empty(4 * top + 1, np.complex128), np.ones(2 * top + 1, np.complex128)
    for a in range(first, len(times)):
        if budget <= 0:
            return a
        i, high = streams[a], min((end - times[a]) / support, 1.0)
        closing = np.exp(2j * np.pi * high)
        for b in range(a, len(times)):
            lag = (times[b] - times[a]) / support
            low = max((start - times[a]) / support, lag)
            if low >= high:
                break
            budget -= (top + 1) * (2 * top + 1)
            turn = np.exp(2j * np.pi * lag)
            opening = turn if low == lag else np.exp(2j * np.pi * low)
            areas[2 * top], upper, lower = high - low, 1.0 + 0j, 1.0 + 0j
            for m in range(1, 2 * top + 1):
                upper, lower = upper * closing, lower * opening
                areas[2 * top + m] = (upper - lower) * (-0.5j / (np.pi * m))
                areas[2 * top - m] = areas[2 * top + m].conjugate()
            phases[top] = 0.5 if a == b else 1.0
            for m in range(1, top + 1):
                phases[top + m] = phases[top + m - 1] * turn
                phases[top - m] = phases[top + m].conjugate()
            for m in range(top + 1):
                if a == b:
                    watched[i, m] += areas[2 * top + m]
                for n in range(2 * top + 1):
                    sums[i, streams[b], m, n] += phases[n] * areas[3 * top + m - n]
    return len(times)


@compiled()
def descend(
    gram: Array, slopes: Array, weights: Array, values: Array, tolerance: float, budget: float
) -> bool:
    """Move `values` to the minimum of `a'Ga - 2 a'b + 2 weights'|a|`, a coordinate at a time.

    `slopes` holds `b - G values` throughout. The search ends when no move lowers the objective by
    more than `tolerance`, and fails after `budget` operations.
    """
    size, everything = len(values), True
    while budget > 0:
        largest = 0.0
        for k in range(size):
            if gram[k, k] <= 0.0 or not (everything or values[k] != 0.0):
                continue
            pull = slopes[k] + gram[k, k] * values[k]
            best = math.copysign(max(abs(pull) - weights[k], 0.0), pull) / gram[k, k]
            move = best - values[k]
            if move != 0.0:
                values[k], largest = best, max(largest, move * move * gram[k, k])
                for other in range(size):
                    slopes[other] -= move * gram[k, other]
                budget -= size
        budget -= size
        if everything and largest <= tolerance:
            return True
        everything = largest <= tolerance  # settle the non-zero values before trying the others
    return False


@compiled()
def best_subsets(stack: Array, labels: Array, state: Array, losses: Array, masks: Array) -> int:
    """Branch and bound: for each size, the subset of terms whose least-squares fit loses least.

    A node has dropped some terms, must keep some, and has `free` undecided ones. `stack[depth]`
    holds their inverse Gram matrix, then a row of their coefficients; `labels[depth]` numbers
    them; `state[depth]` is (free, size, loss). `masks[size]` has a bit for each dropped term.

    It returns after a few tenths of a second, so that an interrupt is seen. Call it again while
    the result, the number of nodes waiting, is not zero.
    """
    last = stack.shape[2]
    costs, scales = np.empty(last), np.empty(last)
    depth = int(state[-1, 0])
    for _ in range(200_000):
        if depth < 0:
            break
        matrix, names = stack[depth], labels[depth]
        free, size, loss = int(state[depth, 0]), int(state[depth, 1]), state[depth, 2]
        # Dropping several terms loses at least the sum of their `costs`, because the matrix is
        # at most the diagonal one whose entries also hold the sizes of the rest of their row.
        chosen, strongest = 0, -1.0
        for k in range(free):
            scales[k] = 1 / math.sqrt(matrix[k, k])
        for k in range(free):
            alone, row = (matrix[last, k] * scales[k]) ** 2, 0.0
            if alone > strongest:
                chosen, strongest = k, alone
            if loss + alone < losses[size - 1]:
                losses[size - 1], masks[size - 1] = loss + alone, names[last] | (1 << names[k])
            for other in range(free):
                row += abs(matrix[k, other]) * scales[other]
            cost, place = alone / (row * scales[k]), k
            while place > 0 and costs[place - 1] > cost:
                costs[place] = costs[place - 1]
                place -= 1
            costs[place] = cost
        bound, promising = loss + costs[0], False
        for k in range(1, free):
            bound += costs[k]
            promising |= max(bound, loss + strongest * (k == free - 1)) < losses[size - 1 - k]
        if not promising:
            depth -= 1
            continue

        # Move the strongest term to the end. The next node keeps it, and this one drops it.
        free -= 1
        names[chosen], names[free] = names[free], names[chosen]
        for k in range(free + 1):
            matrix[chosen, k], matrix[free, k] = matrix[free, k], matrix[chosen, k]
        for k in range(free + 2):
            row_at = last if k > free else k
            matrix[row_at, chosen], matrix[row_at, free] = (
                matrix[row_at, free],
                matrix[row_at, chosen],
            )
        for k in range(free + 1):
            row_at = last if k == free else k
            labels[depth + 1, row_at] = names[row_at]
            factor = matrix[row_at, free] / matrix[free, free]
            for other in range(free):
                stack[depth + 1, row_at, other] = matrix[row_at, other]
                matrix[row_at, other] -= factor * matrix[free, other]
        names[last] |= 1 << names[free]
        state[depth, 0], state[depth, 1], state[depth, 2] = free, size - 1, loss + strongest
        depth += 1
        state[depth, 0], state[depth, 1], state[depth, 2] = free, size, loss
    state[-1, 0] = depth
    return depth + 1
