"""Compiled sums over a record's past, at a fixed set of exponential rates."""

import math

import numpy as np

from ...._checks import Array
from ...._compile import compiled


@compiled(forceinline=True, fastmath={"contract"})
def _lost(age: float) -> float:
    """`1 - exp(-age)`. Most rates are so slow or so fast that it needs no exponential."""
    if age < 0.02:
        return age * (1 - age * (1 / 2 - age * (1 / 6 - age * (1 / 24 - age * (1 / 120)))))
    return 1.0 - math.exp(-age) if age < 37.0 else 1.0


@compiled(fastmath={"contract"})
def remember(times: Array, columns: Array, scored: Array, rates: Array, sums: Array) -> None:
    """Fill in `[scored event, source, rate]`: the total of `exp(-rate * lag)` over the past.

    `columns` is each event's source, or -1 if it has no effect.
    """
    state, seen, now, n = np.zeros(sums.shape[1:]), 0, -np.inf, 0
    for k in range(len(times)):
        while True:
            # The past is brought up to date one event at a time, and last of all to this one.
            is_event = times[seen] < times[k] if scored[k] else False
            if is_event and columns[seen] < 0:
                seen += 1
                continue
            then = times[seen] if is_event else times[k]
            if scored[k] and then > now:
                for m in range(len(rates)):
                    fade = 1.0 - _lost(rates[m] * (then - now))
                    for j in range(len(state)):
                        state[j, m] = state[j, m] * fade + 1e-30  # far from subnormal
                now = then
            if not is_event:
                break
            for m in range(len(rates)):
                state[columns[seen], m] += 1.0
            seen += 1
        if scored[k]:
            for j in range(len(state)):
                for m in range(len(rates)):
                    sums[n, j, m] = state[j, m]
            n += 1


@compiled(fastmath={"reassoc", "contract"})
def weigh(sums: Array, weights: Array) -> Array:
    """`[kind of weight, event, source]`. The sums are single precision, and these totals double."""
    result = np.empty((3, sums.shape[0], sums.shape[1]))
    for n in range(sums.shape[0]):
        for j in range(sums.shape[1]):
            a = b = c = 0.0
            for m in range(sums.shape[2]):
                value = np.float64(sums[n, j, m])
                a, b, c = (
                    a + value * weights[0, m],
                    b + value * weights[1, m],
                    c + value * weights[2, m],
                )
            result[0, n, j], result[1, n, j], result[2, n, j] = a, b, c
    return result


@compiled(fastmath={"reassoc", "contract"})
def silences(
    sums: Array, before: Array, ties: Array, gaps: Array, rates: Array, weights: Array,
    scale: float, exponent: float, level: float,
) -> Array:  # fmt: skip
    """Totals over the times at which one stream's past, `g(t)`, exceeds `level`.

    They are the time, the integral of `g` and its two derivatives, and the sum of `1 / |g'|` at
    the restarts. After an event, `g` is its own `ties` kernels plus the modes, and only falls.
    """
    totals, peak = np.zeros(5), exponent / scale
    first, last = 0, len(rates)
    while last > 1 and weights[0, last - 1] < 1e-14 * peak:
        last -= 1
    while first < last - 1 and weights[0, first] * len(gaps) < 1e-11 * level:
        first += 1
    for n in range(len(gaps)):
        if gaps[n] == 0.0 or before[n] + ties[n] * peak <= level:
            continue
        top = last
        while top > first and weights[0, top - 1] * sums[n, 0, top - 1] < 1e-10 * level:
            top -= 1
        # The event's own kernels alone would keep the stream silent until then.
        t = scale * max((ties[n] * peak / level) ** (1.0 / (1.0 + exponent)) - 1.0, 0.0)
        slope = 1.0
        for _ in range(100):  # g is log-convex, so Newton's steps on its logarithm never overshoot
            value = ties[n] * peak * (1.0 + t / scale) ** -(1.0 + exponent)
            slope = value * (1.0 + exponent) / (scale + t)
            for m in range(first, top):
                term = weights[0, m] * sums[n, 0, m] * (1.0 - _lost(rates[m] * t))
                value, slope = value + term, slope + term * rates[m]
            step = math.log(value / level) * value / slope
            t += step
            if t >= gaps[n] or step <= 1e-4 * t:
                break
        totals[4] += (t < gaps[n]) / slope
        t = min(t, gaps[n])
        log = math.log1p(t / scale)
        left = ties[n] * math.exp(-exponent * log)
        totals[0] += t
        totals[1] += ties[n] - left
        totals[2] -= left * exponent * t / (scale + t)
        totals[3] += left * exponent * log
        for m in range(first, top):
            area = sums[n, 0, m] * _lost(rates[m] * t) / rates[m]
            for kind in range(3):
                totals[1 + kind] += weights[kind, m] * area
    return totals
