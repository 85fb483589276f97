"""Compiled loops for every kernel: intensity, compensator and simulation.

They call each other, so they share a file: numba's cache does not look across files.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compile import compiled

# The most that the compensator, a pure number, may lose at one change of the intensity's sign.
CROSSING_TOLERANCE = 1e-11
# A running total is summed afresh once it has held this many times its size, over all its changes.
# Its rounding then stays near 1e-10 of that size, also after a huge step has come and gone.
MOST_WEAR = 1e6
DEEP = 1e9  # an inhibition this many times the baseline makes rounding matter to a bound
VALUE, RISE, WEAR = 0, 1, 2  # the rows of the running totals


class Packed(NamedTuple):
    """A kernel as a sum of exponential modes plus a table of polynomial pieces.

    One of the two parts is empty. The *rise* at a lag bounds how much the kernel can still climb
    at later lags, so that both `rise` and `kernel + rise` only fall. That brackets the intensity
    between two times, which is all that thinning and clipping need.
    """

    rates: Array  # [target, mode]
    jumps: Array  # [source, target, mode]
    knots: Array  # [piece + 1]; a piece includes its right end
    pieces: Array  # [target, source, piece, power], in a variable that runs from 0 to 1
    areas: Array  # [target, source, piece + 1]: the integral up to each knot
    rises: Array  # [target, source, piece, 2]: at the two ends of each piece


class Varying(NamedTuple):
    """A baseline that varies, as the kernel of one imaginary event at the `start` of its table."""

    table: Packed
    start: Array
    source: Array


@compiled(forceinline=True)
def _mode_sums(rates: Array, state: Array, i: int, ahead: float) -> tuple[float, float, float]:
    """Value, rise and integral of the modes of target `i`, a time `ahead` from now."""
    value = rise = area = 0.0
    for m in range(rates.shape[1]):
        level = state[i, m]
        if ahead > 0.0:
            exponent = -rates[i, m] * ahead
            if exponent > -0.1:
                lost = -math.expm1(exponent)
                left = 1.0 - lost
            else:
                left = math.exp(exponent)
                lost = 1.0 - left
            area += level * lost / rates[i, m]
            level *= left
        value += level
        rise -= min(level, 0.0)
    return value, rise, area


@compiled()
def _table_sums(
    kernel: Packed, i: int, times: Array, sources: Array, now: float, ahead: float, slack: float
) -> tuple[float, float, float]:
    """The same for the table, over the given events. A lag within `slack` of a knot is on it."""
    knots, pieces, areas, rises = kernel.knots, kernel.pieces, kernel.areas, kernel.rises
    value = rise = area = 0.0
    for k in range(len(times)):
        j, lag = sources[k], now - times[k] + ahead
        if lag - slack > knots[-1]:
            area += areas[i, j, -1]
            continue
        piece, above = 0, len(knots) - 1
        while above - piece > 1:
            middle = (piece + above) // 2
            if knots[middle] < lag - slack:
                piece = middle
            else:
                above = middle
        width = knots[piece + 1] - knots[piece]
        x = min((lag - knots[piece]) / width, 1.0)
        height = mean = 0.0
        for power in range(pieces.shape[3] - 1, -1, -1):
            height = height * x + pieces[i, j, piece, power]
            mean = mean * x + pieces[i, j, piece, power] / (power + 1)
        value += height
        rise += rises[i, j, piece, 0] * (1.0 - x) + rises[i, j, piece, 1] * x
        area += areas[i, j, piece] + mean * x * width
    return value, rise, area


@compiled(forceinline=True)
def _one_mode_area(baseline: float, level: float, rate: float, span: float, clip: bool) -> float:
    """The integral of `baseline + level * exp(-rate * t)`, from the restart time if clipped."""
    if clip and baseline + level < 0.0:
        span -= math.log(-level / baseline) / rate if baseline > 0.0 else np.inf
        level = -baseline
        if span <= 0.0:
            return 0.0
    return baseline * span - level * math.expm1(-rate * span) / rate


@compiled()
def _bracketed_area(
    kernel: Packed,
    state: Array,
    i: int,
    baseline: float,
    times: Array,
    sources: Array,
    now: float,
    span: float,
    clip: bool,
    varying: Varying | None,
) -> float:
    """The integral over a span without events, halving steps until the sign is certain on each."""
    total = a = b = value_a = rise_a = area_a = 0.0
    step = span
    while a < span:
        value, rise, area = _mode_sums(kernel.rates, state, i, b)
        if kernel.knots[-1] > 0.0:
            value, rise, area = _table_sums(kernel, i, times, sources, now, b, 0.0)
        if varying is not None:
            more = _table_sums(varying.table, i, varying.start, varying.source, now, b, 0.0)
            value, rise, area = value + more[0], rise + more[1], area + more[2]
        value += baseline
        if b > 0.0:
            highest, lowest = value_a + rise_a - rise, value - (rise_a - rise)
            doubt = (b - a) * min(highest, -lowest)
            if clip and doubt > CROSSING_TOLERANCE and a < a + (b - a) / 2 < b:
                step = (b - a) / 2
                b = a + step
                continue
            signed = baseline * (b - a) + area - area_a
            if not clip:
                total += signed
            elif highest > 0.0:
                total += max(signed, 0.0)
            step *= 2
        a, value_a, rise_a, area_a = b, value, rise, area
        b = min(a + step, span)
    return total


@compiled()
def sweep(
    kernel: Packed,
    i: int,
    baseline: float,
    times: Array,
    sources: Array,
    start: float,
    at: Array,
    integrate: bool,
    clip: bool,
    varying: Varying | None,
    weights: Array | None,
) -> Array:
    """Target `i`'s intensity, or its integral from `start`, at the sorted times `at`.

    Only the integral includes the `varying` part of the baseline. Events may have `weights`, which
    multiply their modes.
    """
    rates, jumps, support = kernel.rates, kernel.jumps, kernel.knots[-1]
    state = np.zeros(rates.shape)
    result = np.empty(len(at))
    now, total = start, 0.0
    oldest = seen = done = np.int64(0)
    while done < len(at):
        # A query comes before an event at the same time: that is the strict-past rule.
        is_event = seen < len(times) and times[seen] < at[done]
        then = times[seen] if is_event else at[done]
        if then > now:
            if integrate and rates.shape[1] == 1 and varying is None:
                total += _one_mode_area(baseline, state[i, 0], rates[i, 0], then - now, clip)
            elif integrate:
                past, origins = times[oldest:seen], sources[oldest:seen]
                total += _bracketed_area(
                    kernel, state, i, baseline, past, origins, now, then - now, clip, varying
                )
            for m in range(rates.shape[1]):
                state[i, m] *= math.exp(-rates[i, m] * (then - now))
            now = then
        # Sampled times put lags exactly on knots, and rounding must not choose the side.
        slack = 4.5e-16 * (abs(now) + support)
        while support > 0.0 and oldest < seen and now - times[oldest] - slack > support:
            oldest += 1
        if is_event:
            weight = 1.0 if weights is None else weights[seen]
            for m in range(rates.shape[1]):
                state[i, m] += jumps[sources[seen], i, m] * weight
            seen += 1
            continue
        if not integrate:
            total = baseline + _mode_sums(rates, state, i, 0.0)[0]
            if support > 0.0:
                past, origins = times[oldest:seen], sources[oldest:seen]
                total += _table_sums(kernel, i, past, origins, now, 0.0, slack)[0]
            if clip:
                total = max(total, 0.0)
        result[done] = total
        done += 1
    return result


@compiled()
def strongest(kernel: Packed, times: Array, streams: Array) -> tuple[Array, Array]:
    """For each event, the earlier one that adds most to its intensity, or -1; and how much.

    Modes only fall, so with them it is some stream's latest event.
    """
    rates, jumps, support = kernel.rates, kernel.jumps, kernel.knots[-1]
    parents, effects = np.full(len(times), -1), np.zeros(len(times))
    latest, seen, oldest = np.full(len(rates), -1), 0, 0
    for n in range(len(times)):
        now, i, slack = times[n], np.int64(streams[n]), 4.5e-16 * (abs(times[n]) + support)
        while times[seen] < now:
            latest[streams[seen]] = seen
            seen += 1
        while now - times[oldest] - slack > support:
            oldest += 1
        for c in range(seen - oldest if support > 0.0 else len(latest)):
            k, effect = oldest + c if support > 0.0 else latest[c], 0.0
            if support > 0.0:
                one = slice(k, k + 1)
                effect = _table_sums(kernel, i, times[one], streams[one], now, 0.0, slack)[0]
            for m in range(rates.shape[1] if k >= 0 else 0):
                effect += jumps[c, i, m] * math.exp(-rates[i, m] * (now - times[k]))
            if effect > 0.0 and effect >= effects[n]:
                parents[n], effects[n] = k, effect
    return parents, effects


@compiled()
def strongest_shock(times: Array, sizes: Array, c: float, p: float) -> tuple[Array, Array]:
    """The same for `sizes / (lag + c) ** p`. A shock is out once a later one is as large."""
    parents, effects = np.full(len(times), -1), np.zeros(len(times))
    rivals, top, seen = np.empty(len(times), np.int64), 0, 0
    for n in range(len(times)):
        while times[seen] < times[n]:
            while top and sizes[rivals[top - 1]] <= sizes[seen]:
                top -= 1
            rivals[top] = seen
            top, seen = top + 1, seen + 1
        for k in rivals[:top]:
            effect = sizes[k] * (times[n] - times[k] + c) ** -p
            if effect >= effects[n]:
                parents[n], effects[n] = k, effect
    return parents, effects


@compiled()
def _doubled(array: Array) -> Array:
    larger = np.empty(2 * len(array), array.dtype)
    for k in range(len(array)):
        larger[k] = array[k]
    return larger


@compiled()
def _follow_steps(
    kernel: Packed,
    links: tuple[Array, Array],
    baseline: Array,
    times: Array,
    sources: Array,
    now: float,
    ahead: float,
    passed: Array,
    totals: Array,
) -> None:
    """Bring every target's running `totals` of a kernel of steps up to a time `ahead` from now.

    They change only when an event's lag passes a knot, and only for the targets of its source.
    `passed` counts the events that are beyond each knot.
    """
    knots, pieces, rises = kernel.knots, kernel.pieces, kernel.rises
    firsts, targets = links
    for knot in range(len(knots)):
        k = passed[knot]
        while k < len(times) and (knot == 0 or now - times[k] + ahead > knots[knot]):
            j = sources[k]
            for link in range(firsts[j], firsts[j + 1]):
                i = targets[link]
                value, rise = totals[VALUE, i], totals[RISE, i]
                totals[WEAR, i] += abs(value) + abs(rise)
                if knot > 0:
                    value, rise = value - pieces[i, j, knot - 1, 0], rise - rises[i, j, knot - 1, 0]
                if knot < len(knots) - 1:
                    value, rise = value + pieces[i, j, knot, 0], rise + rises[i, j, knot, 0]
                totals[VALUE, i], totals[RISE, i] = value, rise
            k += 1
        passed[knot] = k
    for i in range(len(baseline)):
        if totals[WEAR, i] > MOST_WEAR * (abs(baseline[i]) + abs(totals[VALUE, i])):
            past, origins = times[passed[-1] :], sources[passed[-1] :]
            value, rise, _ = _table_sums(kernel, i, past, origins, now, ahead, 0.0)
            totals[VALUE, i], totals[RISE, i], totals[WEAR, i] = value, rise, 0.0


@compiled(forceinline=True)
def _ceiling(baseline: float, value: float, rise: float) -> float:
    """A bound on the intensity, which is `baseline + value` now and can climb by `rise`."""
    rounding = 1e-14 * rise if rise > DEEP * baseline else 0.0
    return max(baseline + value + rise + rounding, 0.0)


@compiled()
def thin(
    kernel: Packed,
    links: tuple[Array, Array],
    baseline: Array,
    state: Array,
    history: Array,
    sources: Array,
    burn_in: float,
    end: float,
    limit: int,
    rng: np.random.Generator,
    varying: tuple[Array, Array, Array] | None,
) -> tuple[Array, Array]:
    """Ogata's thinning from `-burn_in`, until `end` or until `limit` events follow time 0.

    The past is `state`, the modes' levels, which it changes; or else the events in `history`,
    which it returns with the new ones. A baseline that is `varying` comes as knots, pieces and
    their ceilings, and a bound then holds only up to the next knot.

    Steps may come with `links`: where each source's targets begin, and the targets. Their sums over
    the recent events are then kept as running totals, and not made anew for each candidate.
    """
    rates, jumps, support = kernel.rates, kernel.jumps, kernel.knots[-1]
    d = len(baseline)
    n, now, ahead = len(history), -burn_in, np.inf
    times, streams = np.empty(n + 1024), np.empty(n + 1024, np.int32)
    for k in range(n):
        times[k], streams[k] = history[k], sources[k]
    oldest = kept = misses = piece = np.int64(0)
    knot, running = np.inf, len(links[1]) > 0
    totals, passed = np.zeros((3, d)), np.zeros(len(kernel.knots), np.int64)
    behind = True  # whether the totals have yet to take in the latest events
    while True:
        while n < len(times):
            if kept >= limit:
                return times[:n], streams[:n]
            bound = 0.0
            if varying is not None:
                knots, _, ceilings = varying
                while piece < len(knots) - 2 and knots[piece + 1] <= now:
                    piece += 1
                knot = knots[piece + 1] if piece < len(knots) - 2 else np.inf
                for i in range(d):
                    baseline[i] = ceilings[i, piece]
            if running:
                past, origins = times[:n], streams[:n]
                if behind:
                    _follow_steps(kernel, links, baseline, past, origins, now, 0.0, passed, totals)
                later = totals
                if ahead < np.inf:
                    later, beyond = totals.copy(), passed.copy()
                    _follow_steps(kernel, links, baseline, past, origins, now, ahead, beyond, later)
                for i in range(d):
                    rise = totals[RISE, i] - (later[RISE, i] if ahead < np.inf else 0.0)
                    bound += _ceiling(baseline[i], totals[VALUE, i], rise)
            else:
                for i in range(d):
                    value, rise, _ = _mode_sums(rates, state, i, 0.0)
                    if ahead < np.inf:
                        rise -= _mode_sums(rates, state, i, ahead)[1]
                    if support > 0.0:
                        past, origins = times[oldest:n], streams[oldest:n]
                        more = _table_sums(kernel, i, past, origins, now, 0.0, 0.0)
                        value, rise = value + more[0], rise + more[1]
                        if ahead < np.inf:
                            rise -= _table_sums(kernel, i, past, origins, now, ahead, 0.0)[1]
                    bound += _ceiling(baseline[i], value, rise)

            wait = rng.standard_exponential() / bound if bound > 0.0 else np.inf
            step = min(wait, ahead)
            if misses > 8:  # as a deep silence ends, a step can be too short to move the clock
                step = max(step, 2.3e-16 * abs(now))
            on_knot = now + step >= knot
            step, now = (knot - now, knot) if on_knot else (step, now + step)
            if now >= end:
                return times[:n], streams[:n]
            for i in range(d):
                for m in range(rates.shape[1]):
                    state[i, m] *= math.exp(-rates[i, m] * step)
            while support > 0.0 and oldest < n and now - times[oldest] > support:
                oldest += 1
            if running:
                past, origins, behind = times[:n], streams[:n], False
                _follow_steps(kernel, links, baseline, past, origins, now, 0.0, passed, totals)
            if on_knot:
                continue
            if wait > ahead:
                ahead *= 2
                continue
            if varying is not None:
                knots, pieces, _ = varying
                x = (now - knots[piece]) / (knots[piece + 1] - knots[piece])
                for i in range(d):
                    baseline[i] = 0.0
                    for power in range(pieces.shape[2] - 1, -1, -1):
                        baseline[i] = baseline[i] * x + pieces[i, piece, power]

            height, chosen = rng.random() * bound, -1
            for i in range(d):
                value = baseline[i] + _mode_sums(rates, state, i, 0.0)[0]
                if running:
                    value += totals[VALUE, i]
                elif support > 0.0:
                    past, origins = times[oldest:n], streams[oldest:n]
                    value += _table_sums(kernel, i, past, origins, now, 0.0, 0.0)[0]
                height -= max(value, 0.0)
                if height < 0.0:
                    chosen = i
                    break
            if chosen < 0:
                # In a long silence nearly all candidates fail. A bound that need only hold for a
                # short time ahead is tighter, and is zero for most of the silence.
                misses += 1
                if misses > 8:
                    ahead = ahead / 2 if ahead < np.inf else 4 / bound
                continue
            for i in range(d):
                for m in range(rates.shape[1]):
                    state[i, m] += jumps[chosen, i, m]
            times[n], streams[n] = now, chosen
            n += 1
            kept += now >= 0.0
            misses, ahead, behind = 0, np.inf, True
        times, streams = _doubled(times), _doubled(streams)


@compiled(forceinline=True)
def _part_at(masses: Array, source: int, position: float) -> int:
    """The first of a source's running totals that exceeds `position`, found without branching."""
    found, size = 0, masses.shape[1]
    while size > 1:
        half = size // 2
        found += half * (masses[source, found + half - 1] <= position)
        size -= half
    return found


@compiled()
def gillespie(
    baseline: Array,
    decay: Array,
    masses: Array,
    burn_in: float,
    end: float,
    limit: int,
    room: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The branching construction in order of time, for an exponential kernel.

    An exponential wait has no memory, so it is enough to count each stream's unborn children:
    each is born at the rate `decay`. That needs no exp, no log and no sort.
    """
    d = len(baseline)
    unborn, totals = np.zeros(d), np.empty(d)
    times, streams = np.empty(room), np.empty(room, np.int32)
    now, position = -burn_in, rng.standard_exponential()
    n = kept = 0
    rate, fade, mass, owed = baseline[0], decay[0], masses[0, -1], 0.0
    while True:
        while d == 1 and n < len(times):  # the same steps as below, with no array in the way
            total = rate + fade * owed
            now += rng.standard_exponential() / total
            if not now < end or kept >= limit:
                return times[:n], streams[:n]
            owed -= total - rng.random() * total <= fade * owed
            times[n], streams[n] = now, 0
            n += 1
            kept += now >= 0.0
            while position < mass:
                owed += 1.0
                position += rng.standard_exponential()
            position -= mass
        while n < len(times):
            total = 0.0
            for i in range(d):
                total += baseline[i] + decay[i] * unborn[i]
                totals[i] = total
            now += rng.standard_exponential() / total
            if not now < end or kept >= limit:
                return times[:n], streams[:n]
            height, chosen = rng.random() * total, np.int64(0)
            for i in range(d - 1):
                chosen += totals[i] <= height
            unborn[chosen] -= totals[chosen] - height <= decay[chosen] * unborn[chosen]
            times[n], streams[n] = now, chosen
            n += 1
            kept += now >= 0.0
            while position < masses[chosen, -1]:
                unborn[_part_at(masses, chosen, position)] += 1.0
                position += rng.standard_exponential()
            position -= masses[chosen, -1]
        times, streams = _doubled(times), _doubled(streams)


@compiled()
def branch(
    kernel: Packed,
    masses: Array,
    ceilings: Array,
    times: Array,
    streams: Array,
    parents: Array,
    n: int,
    end: float,
    limit: int,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Append all descendants before `end` to the first `n` events, up to `limit` in all.

    `masses[source]` is the running total of the children expected from each part (a mode, or a
    piece under its ceiling) of each target's kernel. Laying all events' totals end to end under
    one unit-rate Poisson process gives each its children, and tells which part made each child.

    If some modes are negative, the positive ones make too many children, and those are thinned.
    """
    rates, jumps, knots, pieces = kernel.rates, kernel.jumps, kernel.knots, kernel.pieces
    signed = (jumps < 0.0).any()
    parts = masses.shape[1] // len(masses)
    parent, position = 0, rng.standard_exponential()
    while True:
        while n < len(times):
            if parent == n or n >= limit:
                return times[:n], streams[:n], parents[:n]
            source = np.int64(streams[parent])
            if position >= masses[source, -1]:
                position -= masses[source, -1]
                parent += 1
                continue
            target, part = divmod(_part_at(masses, source, position), parts)
            position += rng.standard_exponential()
            if rates.shape[1] > 0:
                lag = rng.standard_exponential() / rates[target, part]
                if signed:
                    height = ceiling = 0.0
                    for m in range(rates.shape[1]):
                        term = jumps[source, target, m] * math.exp(-rates[target, m] * lag)
                        height, ceiling = height + term, ceiling + max(term, 0.0)
                    if rng.random() * ceiling >= height:
                        continue
            else:
                x, height = rng.random(), 0.0
                for power in range(pieces.shape[3] - 1, -1, -1):
                    height = height * x + pieces[target, source, part, power]
                if rng.random() * ceilings[target, source, part] >= height:
                    continue
                lag = knots[part] + x * (knots[part + 1] - knots[part])
            if times[parent] + lag < end:
                times[n], streams[n], parents[n] = times[parent] + lag, target, parent
                n += 1
        times, streams, parents = _doubled(times), _doubled(streams), _doubled(parents)
