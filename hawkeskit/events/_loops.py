"""Compiled passes over the pairs of events that lie within a support of each other."""

import math

import numpy as np

from .._checks import Array
from .._compile import compiled

BINS, TABLE, WAVES = 0, 1, 2  # the functions of the lag that `pair_sums` can sum


@compiled()
def pair_sums(
    first: int,
    budget: int,
    times: Array,
    streams: Array,
    support: float,
    slack: float,
    kind: int,
    table: Array,
    sums: Array,
    squares: Array,
) -> int:
    """Add each event from `first` on to `sums` and `squares`, `[target, source, function]`.

    An event's term is a function's total over the lags of the source's earlier events. The
    functions are the bins' indicators, the columns of `table[bin, function]`, or 1, cos, sin, ...
    A lag within `slack` of an edge is on it, and belongs to the bin below. It is run by
    `_tasks.in_slices`.
    """
    d, size = sums.shape[1:]
    totals, owner = np.zeros((d, size)), np.full((d, size), -1)
    values, scale = np.ones(size + 1), size / support
    oldest = first
    while oldest > 0 and times[first] - times[oldest - 1] - slack <= support:
        oldest -= 1
    for n in range(first, len(times)):
        if budget <= 0:
            return n
        now, i = times[n], streams[n]
        while now - times[oldest] - slack > support:
            oldest += 1
        budget -= (n - oldest) * (1 if kind == BINS else size)
        for m in range(oldest, n):
            lag, j = now - times[m], streams[m]
            if lag <= 0.0:
                break
            at = min(max(math.ceil((lag - slack) * scale) - 1, 0), size - 1)
            if kind == WAVES:
                cos, sin = (
                    math.cos(2 * np.pi * lag / support),
                    math.sin(2 * np.pi * lag / support),
                )
                x, y = 1.0, 0.0
                for k in range(1, size, 2):
                    x, y = x * cos - y * sin, x * sin + y * cos
                    values[k], values[k + 1] = x, y
            for k in range(at if kind == BINS else 0, at + 1 if kind == BINS else size):
                value = table[at, k] if kind == TABLE else values[k]
                before = totals[j, k] * (owner[j, k] == n)
                totals[j, k], owner[j, k] = before + value, n
                sums[i, j, k] += value
                squares[i, j, k] += value * (2 * before + value)
    return len(times)


@compiled()
def crowding(times: Array, streams: Array, span: float, most: Array) -> int:
    """Raise `most` to each stream's largest count in less than `span`, and count such pairs."""
    inside, oldest, pairs = np.zeros(len(most)), 0, 0
    for n in range(len(times)):
        while oldest < n and times[n] - times[oldest] >= span:
            inside[streams[oldest]] -= 1
            oldest += 1
        inside[streams[n]] += 1
        most[streams[n]] = max(most[streams[n]], inside[streams[n]])
        pairs += n - oldest
    return pairs


@compiled()
def deal(times: Array, keys: Array, n: int) -> tuple[Array, Array]:
    """The times by key, each key's in their order; and where each key's times end."""
    ends, dealt = np.zeros(n + 1, np.int64), np.empty(len(times))
    for key in keys:
        ends[key + 1] += 1
    for k in range(n):
        ends[k + 1] += ends[k]
    for k in range(len(times)):
        dealt[ends[keys[k]]] = times[k]
        ends[keys[k]] += 1
    return dealt, ends[:-1]
