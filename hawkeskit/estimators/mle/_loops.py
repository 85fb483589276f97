"""Compiled loops for one target stream's *cost*: minus its log-likelihood.

The parameters are `theta = (the baseline's weights..., branching of each source..., shape...)`.
The loops share the baseline's terms and the search for silences, so they share a file: numba's
cache does not look across files.

A *row* is the derivative of the intensity at one time, in `(a constant baseline, branching...,
shape...)`, followed by its weights in the gradient and in the Hessian.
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
LEAST_INTENSITY = 1e-70  # any less is only the floor
LOG_2 = math.log(2)
TAYLOR = tuple(1 / math.factorial(power) for power in range(12, 0, -1))  # of exp(x) - 1


class Record(NamedTuple):
    """Events in order, as one target sees them. A last entry of weight zero closes each trial."""

    gaps: Array  # time since the previous entry; infinite where a trial starts afresh
    watched: Array  # whether that gap counts in the compensator
    hits: Array  # how many of the target's events are scored at its end
    sources: Array  # the position of the entry's stream among the sources
    weights: Array  # how many events the entry then adds to that source's past
    entries: Array  # its position in the `Columns`


class Scored(NamedTuple):
    """The entries that have hits, with the baseline's functions there; and their integrals."""

    hits: Array
    members: Array
    values: Array
    areas: Array


class Segments(NamedTuple):
    """The stretches on which a kernel of steps is constant. Each begins as an event moves on."""

    enters: Array  # the column that gains it, or their number for none
    leaves: Array
    lengths: Array
    members: Array  # [segment, slot]: the baseline's functions at its middle
    values: Array


class Columns(NamedTuple):
    """A baseline's functions along a record. Every knot is an entry, so no gap spans two pieces."""

    members: Array  # [entry, slot]: the functions that are not zero there
    values: Array  # [entry, slot]
    piece: Array  # [entry]: the piece that holds the gap before it
    place: Array  # [entry]: where it lies in that piece, from 0 to 1
    widths: Array  # [piece]
    piece_members: Array  # [piece, slot]
    powers: Array  # [piece, slot, power]
    areas: Array  # [function]: its integral over the watched gaps


@compiled(fastmath={"reassoc", "contract"})
def _add_rows(rows: Array, used: int, gradient: Array, hessian: Array) -> None:
    """Add the buffered rows' terms, to the last of the parameters."""
    size = len(rows) - 2
    first = len(gradient) - size
    for a in range(size):
        total = 0.0
        for k in range(used):
            total += rows[a, k] * rows[size, k]
        gradient[first + a] -= total
        for b in range(0, a + 1, 3):  # three at a time read the rows half as often
            one = two = three = 0.0
            for k in range(used):
                weighed = rows[a, k] * rows[size + 1, k]
                one += weighed * rows[b, k]
                two += weighed * rows[b + 1, k]
                three += weighed * rows[b + 2, k]
            hessian[first + a, first + b] += one
            if b + 1 <= a:
                hessian[first + a, first + b + 1] += two
            if b + 2 <= a:
                hessian[first + a, first + b + 2] += three


@compiled(forceinline=True, fastmath={"contract"})
def _add_functions(
    members: Array, values: Array, at: int, rows: Array, row: int, gradient: Array, hessian: Array
) -> None:
    """Add a row's terms in a varying baseline's functions, which take the constant's place."""
    size = len(rows) - 2
    first, rows[0, row] = len(gradient) - size, 0.0
    for s in range(members.shape[1]):
        a, weighed = members[at, s], values[at, s] * rows[size + 1, row]
        gradient[a] -= values[at, s] * rows[size, row]
        for other in range(members.shape[1]):
            hessian[a, members[at, other]] += weighed * values[at, other]
        for b in range(1, size):
            hessian[first + b, a] += weighed * rows[b, row]


@compiled(forceinline=True, fastmath={"contract"})
def _add_areas(
    widths: Array, members: Array, powers: Array, piece: int, a: float, b: float, areas: Array
) -> None:
    """Add the integrals of a piece's functions, from the place `a` to the place `b`."""
    low = high = widths[piece]
    for power in range(powers.shape[2]):
        low, high = low * a, high * b
        for s in range(members.shape[1]):
            areas[members[piece, s]] += powers[piece, s, power] * (high - low) / (power + 1)


@compiled()
def watched_areas(record: Record, columns: Columns) -> Array:
    """What `columns.areas` must be for this record."""
    _, _, pieces, places, widths, members, powers, _ = columns
    areas = np.zeros(len(columns.areas))
    for k in range(len(record.gaps)):
        if record.watched[k]:
            piece, end = pieces[record.entries[k]], places[record.entries[k]]
            start = end - record.gaps[k] / widths[piece]
            _add_areas(widths, members, powers, piece, start, end, areas)
    return areas


@compiled()
def _polynomials(columns: Columns, theta: Array) -> tuple[Array, Array]:
    """The baseline on each piece, and a level that it stays above there."""
    members, powers = columns.piece_members, columns.powers
    totals, floors = np.zeros((len(powers), powers.shape[2])), np.zeros(len(powers))
    for piece in range(len(powers)):
        for power in range(powers.shape[2]):
            for s in range(powers.shape[1]):
                totals[piece, power] += theta[members[piece, s]] * powers[piece, s, power]
            floors[piece] += min(totals[piece, power], 0.0) if power else totals[piece, 0]
    return totals, floors


@compiled(forceinline=True, fastmath={"contract"})
def _faded(age: float) -> tuple[float, float]:
    """`exp(-age)` and one minus that, to full precision.

    A loop that calls `math.exp` takes one rate at a time. With this, it takes four or eight.
    """
    age = min(age, FADED)
    halvings = np.int32(age * (1 / LOG_2) + 0.5)
    rest, series = halvings * LOG_2 - age, 0.0
    for coefficient in TAYLOR:
        series = (series + coefficient) * rest
    scale = np.int64((1023 - halvings) << 52).view(np.float64)  # the bits of 2 ** -halvings
    return scale + scale * series, 1.0 - scale - scale * series


@compiled(forceinline=True, fastmath={"reassoc", "contract"})
def _parts(
    baseline: Array, start: float, width: float, levels: Array, rates: Array, t: float
) -> tuple[float, float, float, float, float, float]:
    """A time `t` into a gap: the baseline, the excitation and the inhibition; then their slopes."""
    x, value, slope = start + t / width, 0.0, 0.0
    for power in range(len(baseline) - 1, -1, -1):
        value, slope = value * x + baseline[power], slope * x + value
    above = below = fall = rise = 0.0
    for m in range(len(levels)):
        term = levels[m] * _faded(rates[m] * t)[0]
        above, fall = above + max(term, 0.0), fall - max(term, 0.0) * rates[m]
        below, rise = below + min(term, 0.0), rise - min(term, 0.0) * rates[m]
    return value, above, below, slope / width, fall, rise


@compiled(fastmath={"contract"})
def _next_change(
    baseline: Array, start: float, width: float, levels: Array, rates: Array,
    a: float, end: float, sign: float,
) -> tuple[float, float]:  # fmt: skip
    """When the intensity, which has this sign from `a` on, next changes it; and its slope then.

    The time is `end` if it does not. Excitation, inhibition and their slopes are monotone, so their
    values at the two ends of a step bound them within it. Steps are halved until that settles it.
    """
    bend = 0.0
    for power in range(3, len(baseline)):
        bend += power * (power - 1) * abs(baseline[power]) / width**2
    left, step = _parts(baseline, start, width, levels, rates, a), end - a
    if left[1] > 0.0 > left[2] and left[0] >= 0.0:  # about as far as the inhibition matters
        folds = math.log(-left[2] / (left[0] + left[1])) + (1.0 if sign < 0.0 else 3.0)
        step = min(step, -left[2] / left[5] * folds) if folds > 0.5 else step
    while True:
        b = min(a + step, end)
        right, step = _parts(baseline, start, width, levels, rates, b), b - a
        low, high, least = -bend * step, bend * step, 0.0
        for k in range(3):
            low += min(sign * left[3 + k], sign * right[3 + k])
            high += max(sign * left[3 + k], sign * right[3 + k])
            least += min(sign * left[k], sign * right[k])
        first, last = sign * (left[0] + left[1] + left[2]), sign * (right[0] + right[1] + right[2])
        negligible = not (step * step * (high - low) > 1e-14 and a < a + step / 2)
        # A line less a fading inhibition is concave: it rises through zero once, and never dips.
        concave = len(baseline) <= 2 and left[1] == 0.0
        if last < 0.0 and (high < 0.0 or negligible or (concave and sign < 0.0)):
            break
        certain = low >= 0.0 or high <= 0.0 or first + low * step > 0.0 or last > high * step
        certain |= len(baseline) <= 2 and least >= 0.0
        if negligible or (last >= 0.0 and (certain or (concave and sign > 0.0))):
            if b >= end:
                return end, 0.0
            a, left, step = b, right, (2 if negligible else 64) * step
        else:
            step /= 2

    t, (value, above, below, slope, fall, rise) = a, left
    for _ in range(100):
        if value + above > 0.0 > below:  # a step in the log of their ratio suits a steep kernel
            ratio = -below / (value + above)
            moved = t - math.log(ratio) / (rise / below - (slope + fall) / (value + above))
        else:
            moved = t - (value + above + below) / (slope + fall + rise)
        if not a < moved <= b:
            moved = (a + b) / 2
        t, settled = moved, abs(moved - t) <= 1e-8 * moved
        value, above, below, slope, fall, rise = _parts(baseline, start, width, levels, rates, t)
        if settled or abs(value + above + below) <= 1e-11 * (abs(value) + above):
            break
        a, b = (t, b) if sign * (value + above + below) > 0.0 else (a, t)
    return t, slope + fall + rise


@compiled(forceinline=True, fastmath={"reassoc", "contract"})
def _restart(baseline: float, levels: Array, rates: Array, end: float) -> tuple[float, float]:
    """`_next_change` from the start of a silent gap, if a constant baseline is only inhibited.

    Each step goes to where a power law with the inhibition's value, slope and bend would end.
    """
    low, high, t = 0.0, np.inf, 0.0
    for _ in range(100):
        depth = rise = bend = 0.0
        for m in range(len(levels)):
            term = -levels[m] * (_faded(rates[m] * t)[0] if t > 0.0 else 1.0)
            depth, rise, bend = depth + term, rise + term * rates[m], bend + term * rates[m] ** 2
        folds, heaviness = math.log(depth / baseline), max(bend * depth / rise**2 - 1.0, 1e-9)
        if t == end and folds >= 0.0:
            break
        step = depth / rise * math.expm1(min(heaviness * folds, FADED)) / heaviness
        if abs(step) * bend < 1e-4 * rise:  # what is left is about the cube of that
            return min(max(t + step, 0.0), end), rise - bend * step
        low, high = (t, high) if folds > 0.0 else (low, t)
        t = min(t + step if low < t + step < high else (low + high) / 2, end)
    return t, rise


@compiled(forceinline=True)
def _add_crossing(
    members: Array, powers: Array, piece: int, place: float, slope: float, values: Array,
    rows: Array, row: int, gradient: Array, hessian: Array,
) -> None:  # fmt: skip
    """Complete the row of a time at which the intensity changes its sign.

    That time moves with the parameters, which bends the compensator.
    """
    for s in range(members.shape[1]):
        values[piece, s] = 0.0
        for power in range(powers.shape[2] - 1, -1, -1):
            values[piece, s] = values[piece, s] * place + powers[piece, s, power]
    rows[len(rows) - 2, row], rows[len(rows) - 1, row] = 0.0, 1.0 / max(abs(slope), 1e-30)
    _add_functions(members, values, piece, rows, row, gradient, hessian)


@compiled()
def _finish(theta: Array, areas: Array, silent: Array, gradient: Array, hessian: Array) -> float:
    """Add the baseline's integral over the time that was not silent, and mirror the Hessian."""
    total = 0.0
    for a in range(len(areas)):
        gradient[a] += areas[a] - silent[a]
        total += theta[a] * (areas[a] - silent[a])
    for a in range(len(theta)):
        for b in range(a):
            hessian[b, a] = hessian[a, b]
    return total


@compiled(fastmath={"contract"})
def exponential_cost(
    record: Record, columns: Columns | None, fades: Array, clip: bool, theta: Array,
    gradient: Array, hessian: Array,
) -> float:  # fmt: skip
    """The cost, infinite if an event is impossible; adds its gradient and Hessian to zeros.

    The shape is the log decay. With `tau = decay * lag`, each source's past is held in the sums
    `A = sum of exp(-tau)` and `B = sum of tau * exp(-tau)`. The scalars `x`, `y` and `z` are the
    branching-weighted totals of `A`, `B` and `sum of tau**2 * exp(-tau)`, so that the underlying
    intensity is `baseline + decay * x`. With no `columns` the baseline is constant.

    The gaps up to the next hit or silence are crossed as one `span`, and the events within it join
    the sums at its end, as `new`. So most entries cost the same for any number of sources.

    `fades` is `exp(-decay * gaps)`, which NumPy computes several times faster than a loop.
    """
    gaps, watched, hits, sources, weights, entries = record
    baseline, decay, areas = theta[0], math.exp(theta[-1]), np.zeros(1)
    lowest = baseline
    if columns is not None:
        members, values, pieces, places, widths, piece_members, powers, areas = columns
        polynomials, floors = _polynomials(columns, theta)
        spare, level, rate = np.empty(piece_members.shape), np.empty(1), np.full(1, decay)
        lowest = floors.min()
    w, last = len(areas), len(theta) - 1
    p, silent = last - w, np.zeros(w)
    A, B, linear, mixed = np.zeros(p), np.zeros(p), np.zeros(p), np.zeros(p)
    new_A, new_B, new_counts = np.zeros(p), np.zeros(p), np.zeros(p)
    branching, limit = theta[w:], -np.inf
    if clip:  # while x stays above this, nothing is clipped
        limit = -lowest / decay if lowest >= 0.0 else np.inf
    rows = np.empty((p + 4, CHUNK + 8))
    x = y = z = active = curvature = logs = 0.0
    product, used = 1.0, np.int64(0)

    # Unsigned indices spare a test of their sign at each use.
    k, one, n = np.uint64(0), np.uint64(1), np.uint64(len(gaps))
    while k < n:
        begin, ahead = k, x
        while hits[k] == 0 and k + one < n and watched[k] and watched[k + one]:
            after = ahead * fades[k] + (branching[np.uint64(sources[k])] * weights[k] + FLOOR)
            if ahead < limit or after < limit:
                break
            ahead, k = after, k + one
        span, fade, m = gaps[k], fades[k], k
        new_x = new_y = new_z = 0.0
        while m > begin:
            m -= one
            source, left, age = np.uint64(sources[m]), weights[m] * fade, decay * span
            new_counts[source] += weights[m]
            new_A[source] += left
            new_B[source] += left * age
            left *= branching[source]
            new_x, new_y, new_z = new_x + left, new_y + left * age, new_z + left * age * age
            span, fade = span + gaps[m], fade * fades[m] + FLOOR
        tau = min(decay * span, FADED)
        # The changes, over the part of the gap where the intensity is positive, in
        # -exp(-tau), tau * exp(-tau) and tau**2 * exp(-tau).
        d0 = d1 = d2 = 0.0
        if columns is not None:
            piece = pieces[entries[k]]
            if watched[k]:
                d0, d1, d2 = 1.0 - fade, tau * fade, tau * tau * fade
            if watched[k] and clip and floors[piece] + min(decay * x, 0.0) < 0.0:
                own, width, level[0], a = polynomials[piece], widths[piece], decay * x, 0.0
                start = places[entries[k]] - gaps[k] / width
                sign = math.copysign(1.0, _parts(own, start, width, level, rate, a)[0] + level[0])
                age, then = 0.0, 1.0
                while a < gaps[k]:
                    b, slope = _next_change(own, start, width, level, rate, a, gaps[k], sign)
                    young, before, age = age, then, min(decay * b, FADED)
                    then, place = math.exp(-age), start + b / width
                    if sign < 0.0:
                        d0, d1 = d0 - before + then, d1 - age * then + young * before
                        d2 -= age * age * then - young * young * before
                        _add_areas(
                            widths, piece_members, powers, piece, start + a / width, place, silent
                        )
                    if b < gaps[k] and used < CHUNK + 6:
                        for j in range(p):
                            rows[j + 1, used] = decay * A[j] * then
                        rows[p + 1, used] = decay * (x - y - age * x) * then
                        _add_crossing(
                            piece_members, powers, piece, place, slope, spare,
                            rows, used, gradient, hessian,
                        )  # fmt: skip
                        used += 1
                    a, sign = b, -sign
        elif watched[k]:
            if not clip or baseline + decay * x >= 0.0:
                d0, d1, d2 = 1.0 - fade, tau * fade, tau * tau * fade
                active += span
            elif baseline + decay * x * fade > 0.0:
                then = -baseline / (decay * x)
                restart = -math.log(then)
                d0, d1 = then - fade, tau * fade - restart * then
                d2 = tau * tau * fade - restart * restart * then
                active += span - restart / decay
                # The restart time moves with the parameters, which bends the compensator.
                rows[0, used] = 1.0
                for j in range(p):
                    rows[j + 1, used] = decay * A[j] * then
                rows[p + 1, used] = decay * (x - y - restart * x) * then
                rows[p + 2, used], rows[p + 3, used] = 0.0, 1.0 / (decay * baseline)
                used += 1
        curvature += x * (d1 - d2) - y * (d0 + 2.0 * d1) + z * d0 + new_y - new_z
        z = (z + tau * (2.0 * y + tau * x)) * fade + (new_z + FLOOR)
        y = (y + tau * x) * fade + (new_y + FLOOR)
        x = x * fade + (new_x + FLOOR)

        share = 0.0
        if hits[k] > 0:
            if columns is not None:
                baseline = 0.0
                for s in range(members.shape[1]):
                    baseline += theta[members[entries[k], s]] * values[entries[k], s]
            intensity = baseline + decay * x
            if not intensity > LEAST_INTENSITY:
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
            moved = first * fade + new_A[j] + FLOOR
            carried = (second + tau * first) * fade + new_B[j] + FLOOR
            linear[j] += first * d0 + (new_counts[j] - new_A[j])
            mixed[j] += first * d1 - second * d0 + new_B[j] - share * decay * (moved - carried)
            A[j], B[j], rows[j + 1, used] = moved, carried, decay * moved
            new_A[j] = new_B[j] = new_counts[j] = 0.0
        if hits[k] > 0:
            if columns is not None:
                _add_functions(members, values, entries[k], rows, used, gradient, hessian)
            used += 1
        if used >= CHUNK:
            _add_rows(rows, used, gradient, hessian)
            used = 0
        A[np.uint64(sources[k])] += weights[k]
        x += branching[np.uint64(sources[k])] * weights[k]
        k += one

    _add_rows(rows, used, gradient, hessian)
    if columns is None:
        areas[0] = active
    total = -logs - math.log(product)
    gradient[last] = 0.0  # rebuilt below from `mixed`, which holds the events' terms too
    hessian[last, last] += curvature
    for j in range(p):
        total += theta[j + w] * linear[j]
        gradient[j + w] += linear[j]
        gradient[last] += theta[j + w] * mixed[j]
        hessian[last, j + w] += mixed[j]
    return total + _finish(theta, areas, silent, gradient, hessian)


@compiled(forceinline=True)
def _join(state: Array, source: int, count: int, amounts: Array | None, k: int) -> None:
    if amounts is None:
        for m in range(state.shape[1]):
            state[source, m] += count
    else:
        for j in range(len(state)):
            for m in range(state.shape[1]):
                state[j, m] += amounts[k, j]


@compiled(fastmath={"contract"})
def remember(
    record: Record, amounts: Array | None, rates: Array, sums: Array, areas: Array
) -> Array:
    """For a mixture of exponentials, total each source's `exp(-rate * lag)` over its past.

    That is `sums[entry with a hit, source, rate]`; `areas` gains its integral, times the rate.
    With `amounts[entry, source]`, each entry adds those to the past. It returns each sum's peak.
    """
    state, lost, n = np.zeros(areas.shape), np.empty(len(rates)), 0
    peaks = np.zeros(areas.shape)
    for k in range(len(record.gaps)):
        gap, watched = record.gaps[k], 1.0 * record.watched[k]
        for m in range(len(rates)):
            lost[m] = _faded(rates[m] * gap)[1]
        for j in range(len(state)):
            for m in range(len(rates)):
                areas[j, m] += state[j, m] * lost[m] * watched
                state[j, m] = state[j, m] * (1.0 - lost[m]) + FLOOR
            if record.hits[k] > 0:
                for m in range(len(rates)):  # single precision turns subnormal sooner
                    sums[n, j, m] = state[j, m] if abs(state[j, m]) > 1e-30 else 0.0
        n += record.hits[k] > 0
        j = record.sources[k]
        _join(state, j, record.weights[k], amounts, k)
        for m in range(len(rates)):
            peaks[j, m] = max(peaks[j, m], state[j, m])
    return peaks


@compiled(fastmath={"contract"})
def fade(record: Record, decay: float, fades: Array, past: Array, totals: Array) -> Array:
    """For one exponential, fill `column_cost`'s `past` and `totals` for each source.

    The sums are those of `exponential_cost`. It returns the peak of each source's first.
    """
    gaps, watched, hits, sources, weights, _ = record
    state, peaks, n = np.zeros((len(totals), 3)), np.zeros(len(totals)), 0
    for k in range(len(gaps)):
        tau, left = min(decay * gaps[k], FADED), fades[k]
        for j in range(len(totals)):
            A, B, C = state[j, 0], state[j, 1], state[j, 2]
            a, b = A * left + FLOOR, (B + tau * A) * left + FLOOR
            c = (C + tau * (2.0 * B + tau * A)) * left + FLOOR
            state[j, 0], state[j, 1], state[j, 2] = a, b, c
            if watched[k]:
                totals[j, 0] += A - a
                totals[j, 1] += b - B
                totals[j, 2] += C - B - c + b
            if hits[k] > 0:
                past[n, j, 0], past[n, j, 1] = decay * a, decay * (a - b)
                past[n, j, 2] = decay * (a - 3.0 * b + c)
        n += hits[k] > 0
        state[sources[k], 0] += weights[k]
        peaks[sources[k]] = max(peaks[sources[k]], state[sources[k], 0])
    return peaks


@compiled(fastmath={"reassoc", "contract"})
def weigh(sums: Array, weights: Array) -> Array:
    """Those sums with each of six rows of weights: `[entry, source, row]`, in double precision."""
    result = np.empty((sums.shape[0], sums.shape[1], 6))
    for n in range(sums.shape[0]):
        for j in range(sums.shape[1]):
            a = b = c = d = e = f = 0.0
            for m in range(sums.shape[2]):
                x = np.float64(sums[n, j, m])
                a, b, c = a + x * weights[0, m], b + x * weights[1, m], c + x * weights[2, m]
                d, e, f = d + x * weights[3, m], e + x * weights[4, m], f + x * weights[5, m]
            result[n, j, 0], result[n, j, 1], result[n, j, 2] = a, b, c
            result[n, j, 3], result[n, j, 4], result[n, j, 5] = d, e, f
    return result


@compiled(fastmath={"reassoc", "contract"})
def mixture_silences(
    record: Record, amounts: Array | None, columns: Columns, rates: Array, effects: Array,
    slopes: Array, theta: Array, silent: Array, gradient: Array, hessian: Array,
) -> Array:  # fmt: skip
    """The part of `remember`'s `areas` that lies where the intensity is not clipped.

    The intensity gains `effects[source, rate]` times those sums, and `slopes` has the derivative of
    that in each of the kernel's parameters. `silent` gains the baseline's clipped integrals.
    """
    gaps, watched, _, sources, counts, entries = record
    _, _, pieces, places, widths, members, powers, _ = columns
    polynomials, floors = _polynomials(columns, theta)
    (p, n), rows = effects.shape, np.zeros((len(slopes) + 3, CHUNK))
    degree, used = polynomials.shape[1] - 1, np.int64(0)
    state, active, levels = np.zeros((p, n)), np.zeros((p, n)), np.empty(n)
    before, lost, spare = np.empty(n), np.empty(n), np.empty(members.shape)
    for k in range(len(gaps)):
        piece, a, past, least, most = pieces[entries[k]], 0.0, 0.0, 0.0, 0.0
        for m in range(n):
            levels[m] = lost[m] = 0.0
        for j in range(p):
            for m in range(n):
                levels[m] += state[j, m] * effects[j, m]
        for m in range(n):
            past, least = past + levels[m], least + min(levels[m], 0.0)
            most += max(levels[m], 0.0)
        if watched[k] and floors[piece] + least < 0.0:
            width, baseline = widths[piece], 0.0
            start = places[entries[k]] - gaps[k] / width
            for power in range(degree, -1, -1):
                baseline = baseline * start + polynomials[piece, power]
            sign = math.copysign(1.0, baseline + past)
            while a < gaps[k]:
                if most > 0.0 or degree > 0 or baseline <= 0.0:
                    own = polynomials[piece]
                    b, slope = _next_change(own, start, width, levels, rates, a, gaps[k], sign)
                elif sign < 0.0:
                    b, slope = _restart(baseline, levels, rates, gaps[k])
                else:
                    b, slope = gaps[k], 0.0
                place = start + b / width
                for m in range(n):
                    before[m], lost[m] = lost[m], _faded(rates[m] * b)[1]
                if sign < 0.0:
                    _add_areas(widths, members, powers, piece, start + a / width, place, silent)
                else:
                    for j in range(p):
                        for m in range(n):
                            active[j, m] += state[j, m] * (lost[m] - before[m])
                if b < gaps[k]:
                    for q in range(len(slopes)):
                        value = 0.0
                        for j in range(p):
                            for m in range(n):
                                value += state[j, m] * (1.0 - lost[m]) * slopes[q, j, m]
                        rows[q + 1, used] = value
                    _add_crossing(
                        members, powers, piece, place, slope, spare, rows, used, gradient, hessian
                    )
                    used += 1
                    if used == CHUNK:
                        _add_rows(rows, used, gradient, hessian)
                        used = 0
                a, sign = b, -sign
        else:
            for m in range(n):
                lost[m] = _faded(rates[m] * gaps[k])[1]
            for j in range(p if watched[k] else 0):
                for m in range(n):
                    active[j, m] += state[j, m] * lost[m]
        for j in range(p):
            for m in range(n):
                state[j, m] = state[j, m] * (1.0 - lost[m]) + FLOOR
        _join(state, sources[k], counts[k], amounts, k)
    _add_rows(rows, used, gradient, hessian)
    return active


@compiled(fastmath={"contract"})
def column_cost(
    scored: Scored, past: Array, totals: Array, firsts: Array, silent: Array, theta: Array,
    gradient: Array, hessian: Array,
) -> float:  # fmt: skip
    """As `exponential_cost`, for any kernel that is a weighted sum of columns.

    `past[entry, column, row]` has their values, and `totals[column, row]` their integrals. After
    the value come any derivatives in the parameters of shape from `firsts[column]` on, and then
    the lower triangle of the second derivatives.
    """
    hits, members, values, areas = scored
    w, (p, depth) = len(areas), totals.shape
    size, own = len(theta) - w, int(math.sqrt(2 * depth)) - 1
    rows, pulls = np.zeros((size + 3, CHUNK)), np.zeros((p, depth))
    total, product, used = 0.0, 1.0, np.int64(0)
    for n in range(len(hits)):
        intensity = 0.0
        for s in range(members.shape[1]):
            intensity += theta[members[n, s]] * values[n, s]
        for q in range(p, size):
            rows[q + 1, used] = 0.0
        for j in range(p):
            rows[j + 1, used] = past[n, j, 0]
            intensity += theta[w + j] * past[n, j, 0]
            for a in range(own):
                rows[p + 1 + firsts[j] + a, used] += theta[w + j] * past[n, j, 1 + a]
        if not intensity > LEAST_INTENSITY:
            return np.inf
        share, product = hits[n] / intensity, product * intensity
        if hits[n] > 1 or not 1e-100 < product < 1e100:
            total -= math.log(product) + (hits[n] - 1) * math.log(intensity)
            product = 1.0
        for j in range(p if own else 0):
            for row in range(1, depth):
                pulls[j, row] += share * past[n, j, row]
        rows[size + 1, used], rows[size + 2, used] = share, share / intensity
        _add_functions(members, values, n, rows, used, gradient, hessian)
        used += 1
        if used == CHUNK:
            _add_rows(rows, used, gradient, hessian)
            used = 0
    _add_rows(rows, used, gradient, hessian)
    for j in range(p):
        total += theta[w + j] * totals[j, 0]
        gradient[w + j] += totals[j, 0]
        shape, row = w + p + firsts[j], 1 + own
        for a in range(own):
            gradient[shape + a] += theta[w + j] * totals[j, 1 + a]
            hessian[shape + a, w + j] += totals[j, 1 + a] - pulls[j, 1 + a]
            for b in range(a + 1):
                hessian[shape + a, shape + b] += theta[w + j] * (totals[j, row] - pulls[j, row])
                row += 1
    return total - math.log(product) + _finish(theta, areas, silent, gradient, hessian)


@compiled()
def count_lags(
    times: Array, sources: Array, at: Array, edges: Array, widths: Array, counts: Array
) -> None:
    """Add to `counts[time, source * bins + bin, 0]` the earlier events in each bin, over its width.

    A lag on an edge goes where the model puts it.
    """
    seen = 0
    for n in range(len(at)):
        while seen < len(times) and times[seen] < at[n]:
            seen += 1
        b, slack = -1 if edges[0] > 0.0 else 0, 4.5e-16 * (abs(at[n]) + edges[-1])
        for k in range(seen - 1, -1, -1):
            lag = at[n] - times[k] - slack
            if lag > edges[-1]:
                break
            while edges[b + 1] < lag:
                b += 1
            if b >= 0:
                counts[n, sources[k] * len(widths) + b, 0] += 1.0 / widths[b]


@compiled(fastmath={"contract"})
def step_silences(
    segments: Segments, scales: Array, corner: float, theta: Array, gradient: Array, hessian: Array
) -> float:
    """The area of the negative intensity under steps, whose heights are `scales` times `theta`.

    It is piecewise linear, so its corner is rounded over the intensities down to `-corner`.
    """
    enters, leaves, lengths, members, values = segments
    p = len(scales)
    w = len(theta) - p - 1
    heights, counts, pulls = np.zeros(p + 1), np.zeros(p + 1), np.zeros(p + 1)
    for c in range(p):
        heights[c] = theta[w + c] * scales[c]
    where, row = np.empty(p + members.shape[1], np.int64), np.empty(p + members.shape[1])
    total = level = running = 0.0
    for k in range(len(lengths)):
        level += heights[enters[k]] - heights[leaves[k]]
        counts[enters[k]], pulls[enters[k]] = counts[enters[k]] + 1, pulls[enters[k]] - running
        counts[leaves[k]], pulls[leaves[k]] = counts[leaves[k]] - 1, pulls[leaves[k]] + running
        depth = -level
        for s in range(members.shape[1]):
            depth -= theta[members[k, s]] * values[k, s]
        if depth <= 0.0 or lengths[k] == 0.0:
            continue
        slope = lengths[k] * (depth / corner if depth < corner else 1.0)
        total += slope * (depth - min(depth, corner) / 2)
        running, used = running + slope, members.shape[1]
        for s in range(used):
            gradient[members[k, s]] -= slope * values[k, s]
            where[s], row[s] = members[k, s], values[k, s]
        if depth < corner:
            for c in range(p):
                if counts[c] != 0.0:
                    where[used], row[used] = w + c, counts[c] * scales[c]
                    used += 1
            for a in range(used):
                for b in range(used):
                    hessian[where[a], where[b]] += row[a] * row[b] * lengths[k] / corner
    for c in range(p):
        gradient[w + c] -= pulls[c] * scales[c]
    return total


@compiled()
def sketch(record: Record, starts: Array, length: int, p: int, out: Record) -> int:
    """Copy blocks of a record into `out`, with the past between them merged into few entries.

    Works from the end, and returns the first position filled. Events of one source are merged
    when their distances from the next block agree within a sixteenth.
    """
    gaps, watched, hits, sources, weights, entries = record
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
            out.entries[n] = entries[k]
            if fresh:
                fence, origin = n, k
            heads[j], reaches[j] = n, k - (origin - k) // 16
        out.weights[heads[j]] += weights[k]
        out.gaps[n] += gaps[k]
        if block >= 0 and k == starts[block]:
            block -= 1
    return n
