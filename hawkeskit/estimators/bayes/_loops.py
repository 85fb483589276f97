"""The compiled reversible-jump sampler. Time is measured in supports.

A kernel is a table of `size + 1` rows, and is absent if `size` is zero. Row `s` from 1 on holds a
step's right edge and height, or a Beta density's mean and signed mass, or an exponential's
branching. Row 0 starts with the first left edge, which is zero, or with the densities' sharpness.

The intensity at every event is kept, so a move costs one pass over its target's events and over
the pairs whose lags it changes; where those are many, running totals stand in for most of them.
Nothing is integrated numerically.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._checks import Array
from ..._compile import compiled

RANDOM, REGULAR, BETA, EXPONENTIAL = range(4)
BIRTH, DEATH, RESIZE, PLACE, HEIGHT, BASELINE, DECAY = range(7)
MOST_STEPS = 64
CELLS = 240  # of the grid that holds the mean of step kernels; many step counts divide it
WIDE = 5.0  # one proposed height in twenty strays this much further, in case the guide is wrong
NODES = 121  # a Beta mixture is a straight line between this many lags


class Record(NamedTuple):
    """The events as the likelihood needs them. The last four serve exponential kernels only."""

    duration: float  # of all trials together
    counts: Array  # [stream]
    first_event: Array  # [target + 1]: where its events start among the intensities
    first_pair: Array  # [target * d + source + 1]: where their pairs start
    lags: Array  # increasing for each target and source
    owners: Array  # the position of a pair's later event among its target's
    first_tally: Array  # [target * d + source + 1]: where their `tallies` start
    # Empty unless the pairs far outnumber the target's `n` events. Then entry `k * n + event` is
    # how many of the first `k * n` pairs that event owns.
    tallies: Array
    first_late: Array  # [source + 1]: where its rows of `late` start
    # Each lag under a support at which an event leaves its window, or a history's enters it, in
    # order; then the running totals of those lags and of their number. An entry counts negatively.
    late: Array
    hats: Array  # [source, node]: the compensator of a kernel that is 1 at one node
    remaining: Array  # of all events, trial by trial and in order
    waits: Array  # until the window starts, for an event in a history; -1 for one that is scored
    streams: Array
    first_in_trial: Array


class Prior(NamedTuple):
    """Log-normal laws are `[..., 2]`: the mean and the standard deviation of the logarithm."""

    kind: int
    baseline: Array  # [target, 2]
    size: Array  # [target, source, 2]: of a step's height, or of a kernel's mass
    decay: Array  # [target, 2]
    edge: Array  # [target, source]
    positive: float
    shape: float  # with `rate`, the gamma law of the mean number of further steps
    rate: float
    concentration: float


class State(NamedTuple):
    """One chain. Its proposals follow `guide` and `moves`, which only the warm-up changes."""

    baseline: Array
    decay: Array
    more_steps: Array  # one number: eta
    sizes: Array  # [target, source]
    kernels: Array  # [target, source, row, 2]
    curves: Array  # [target, source, node]: a Beta mixture's values
    intensity: Array  # at each event, target by target
    guide: Array  # [target, source, cell + 1, 2]: running totals of information, and times height
    moves: Array  # [target, source]: how many to try in a sweep
    tally: Array  # [move, 2]: tried and accepted


@compiled(forceinline=True)
def _log_normal(value: float, mean: float, spread: float) -> float:
    log = math.log(value)
    return -0.5 * ((log - mean) / spread) ** 2 - log - math.log(2.5066282746310002 * spread)


@compiled()
def _log_layout(kind: int, k: Array, n: int, eta: float, concentration: float) -> float:
    """The prior density of a kernel's size, and of where its parts lie."""
    if kind == EXPONENTIAL:
        return 0.0
    total, c = (n - 1) * math.log(eta) - eta - math.lgamma(n), concentration
    if kind == RANDOM:
        total += math.lgamma(n * c) - n * math.lgamma(c)
    elif kind == BETA:
        total += n * (math.lgamma(2 * c) - 2 * math.lgamma(c)) - math.sqrt(k[0, 0]) - math.log(2)
    for s in range(1, n + 1 if kind != REGULAR else 0):
        room = k[s, 0] - k[s - 1, 0] if kind == RANDOM else k[s, 0] * (1.0 - k[s, 0])
        if not room > 0.0:
            return -np.inf
        total += (c - 1) * math.log(room)
    return total


@compiled()
def _log_values(kind: int, k: Array, n: int, law: Array, chance: float) -> float:
    """The prior density of the heights or masses, given that at least one is positive."""
    total, mass, positive = 0.0, 0.0, 0
    for s in range(1, n + 1):
        mass += abs(k[s, 1])
        positive += k[s, 1] > 0.0
        if kind <= REGULAR and k[s, 1] > 0.0:
            total += _log_normal(k[s, 1], law[0], law[1])
    if not positive:
        return -np.inf
    if kind > REGULAR:  # a log-normal total, shared out uniformly
        total = _log_normal(mass, law[0], law[1]) + math.lgamma(n) - (n - 1) * math.log(mass)
    if kind == EXPONENTIAL:
        return total
    odds = chance**positive * (1.0 - chance) ** (n - positive)
    return total + math.log(odds / (1.0 - (1.0 - chance) ** n))


@compiled()
def _slab(
    guide: Array, a: float, b: float, law: Array, chance: float
) -> tuple[float, float, float]:
    """Roughly, the posterior of a step from `a` to `b`: its chance, and its logarithm's law.

    The guide stands in for the likelihood with a parabola in the height.
    """
    information = pull = 0.0
    for end, sign in ((a, -1.0), (b, 1.0)):
        cell = min(int(end * CELLS), CELLS - 1)
        part = end * CELLS - cell
        information += sign * (guide[cell, 0] + part * (guide[cell + 1, 0] - guide[cell, 0]))
        pull += sign * (guide[cell, 1] + part * (guide[cell + 1, 1] - guide[cell, 1]))
    information, stiffness = max(information, 1e-12), law[1] ** -2
    x = math.log(max(pull / information, min(information**-0.5, math.exp(law[0]))))
    height = precision = 1.0
    for _ in range(4):
        height = math.exp(x)
        slope = height * (pull - information * height)
        precision = information * height**2 + max(-slope, 0.0) + stiffness
        x += (slope - stiffness * (x - law[0])) / precision
    gain = height * (pull - information * height / 2) - stiffness * (x - law[0]) ** 2 / 2
    odds = chance * math.exp(min(gain, 50.0)) * math.sqrt(stiffness / precision)
    return 0.03 + 0.94 * odds / (odds + 1.0 - chance + 1e-300), x, 1.2 / math.sqrt(precision)


@compiled()
def _heights(
    k: Array, first: int, last: int, guide: Array, law: Array, chance: float, rng: Generator,
    draw: bool,
) -> float:  # fmt: skip
    """The density of proposing these steps' heights from the guide. It can draw them first."""
    total = 0.0
    for s in range(first, last + 1):
        positive, mean, spread = _slab(guide, k[s - 1, 0], k[s, 0], law, chance)
        if draw:
            k[s, 1] = 0.0
            if rng.random() < positive:
                k[s, 1] = rng.lognormal(mean, spread * (WIDE if rng.random() < 0.05 else 1.0))
        if k[s, 1] > 0.0:
            near, far = (
                _log_normal(k[s, 1], mean, spread),
                _log_normal(k[s, 1], mean, WIDE * spread),
            )
            total += math.log(positive) + far + math.log(0.05 + 0.95 * math.exp(near - far))
        else:
            total += math.log(1.0 - positive)
    return total


@compiled(forceinline=True)
def _pick(n: int, rng: Generator) -> int:
    return int(rng.random() * n)


@compiled(forceinline=True)
def _stride(finest: float, rng: Generator) -> float:
    """A symmetric step whose scale is anything from `finest` to 2, so that none needs tuning."""
    return 2.0 * (finest / 2.0) ** rng.random() * rng.standard_normal()


@compiled(forceinline=True)
def _copy(source: Array, first: int, last: int, target: Array, shift: int) -> None:
    for s in range(first, last + 1):
        target[s + shift, 0], target[s + shift, 1] = source[s, 0], source[s, 1]


@compiled()
def _born(
    kind: int, k: Array, n: int, guide: Array, law: Array, chance: float, concentration: float,
    rng: Generator, draw: bool,
) -> float:  # fmt: skip
    """The density of proposing a whole kernel's values. It can first draw them, and its layout."""
    if draw:
        k[0, 0], k[0, 1] = rng.standard_gamma(2.0) ** 2 if kind == BETA else 0.0, 0.0
        total = 0.0
        for s in range(1, n + 1):
            share = 1.0 if kind == REGULAR else rng.standard_gamma(concentration)
            if kind <= REGULAR:
                k[s, 0] = total = total + share
            else:
                k[s, 0] = share / (share + rng.standard_gamma(concentration))
                k[s, 1] = rng.standard_exponential()
                total += k[s, 1]
        mass = rng.lognormal(law[0], law[1])
        for s in range(1, n + 1):
            if kind <= REGULAR:
                k[s, 0] /= total
            else:
                k[s, 1] *= mass / total * (1 if kind != BETA or rng.random() < chance else -1)
    if kind <= REGULAR:
        return _heights(k, np.int64(1), n, guide, law, chance, rng, draw)
    some_positive = 1.0 - (1.0 - chance) ** n if kind == BETA else 1.0
    return _log_values(kind, k, n, law, chance) + math.log(some_positive)


@compiled()
def _resplit(
    few: Array, many: Array, n: int, s: int, kept: int, guide: Array, law: Array, chance: float,
    rng: Generator, split: bool,
) -> float:  # fmt: skip
    """Step `s` of `few`, which has `n`, is two steps of `many`. Make one kernel from the other.

    If `kept` is 0 or 1, the left or right part has the height of the whole; all other heights come
    from the guide. Gives the log of the chance of merging over the density of splitting.
    """
    if split:
        _copy(few, s, n, many, 1)
        many[s, 0] = few[s - 1, 0] + rng.random() * (few[s, 0] - few[s - 1, 0])
    else:
        _copy(many, s + 1, n + 1, few, -1)
        few[s, 1] = many[s + (kept == 1), 1]
    ratio = math.log(few[s, 0] - few[s - 1, 0])
    if kept > 1:
        ratio += _heights(few, s, s, guide, law, chance, rng, not split)
    return ratio - _heights(many, s + (kept == 0), s + (kept != 1), guide, law, chance, rng, split)


@compiled()
def _propose(
    kind: int, move: int, old: Array, n: int, new: Array, guide: Array, law: Array, chance: float,
    eta: float, concentration: float, finest: float, rng: Generator,
) -> tuple[int, float]:  # fmt: skip
    """Fill in a new kernel. Gives its size, or -1 for no move, and the log of Hastings's ratio."""
    _copy(old, 0, n, new, 0)
    s, grow, yes = 1 + _pick(n, rng), rng.random() < 0.5, np.bool_(True)
    if move == DEATH:
        layout = _log_layout(kind, old, n, eta, concentration)
        return 0, layout + _born(kind, old, n, guide, law, chance, concentration, rng, not yes)
    if move == BIRTH or (move == RESIZE and kind == REGULAR):
        if move == BIRTH:
            m = 1 + (rng.poisson(eta) if kind != EXPONENTIAL else 0)
        else:
            m = n + (2 * grow - 1) * (1 + int(rng.exponential(2.5)))
        if not 1 <= m <= MOST_STEPS:
            return -1, 0.0
        ratio = -_born(kind, new, m, guide, law, chance, concentration, rng, yes)
        if move == BIRTH:
            return m, ratio - _log_layout(kind, new, m, eta, concentration)
        return m, ratio + _born(kind, old, n, guide, law, chance, concentration, rng, not yes)

    if move == RESIZE:
        if n == (MOST_STEPS if grow else 1):
            return -1, 0.0
        if kind == RANDOM:
            s, kept = s if grow else 1 + _pick(n - 1, rng), _pick(3, rng)
            few, many = (old, new) if grow else (new, old)
            ratio = _resplit(few, many, n - 1 + grow, s, kept, guide, law, chance, rng, grow)
            return (n + 1, ratio) if grow else (n - 1, -ratio)
        # A density comes or goes, and the others make room, so that the total mass stays.
        mass, c = 0.0, concentration
        for t in range(1, n + 1):
            mass += abs(old[t, 1])
        if grow:
            share, odds = 1.0 - rng.random() ** (1.0 / n), rng.standard_gamma(c)
            place = odds / (odds + rng.standard_gamma(c))
            value = mass * share * (1 if rng.random() < chance else -1)
            new[n + 1, 0], new[n + 1, 1], factor = place, value, 1.0 - share
        else:
            place, value = old[s, 0], old[s, 1]
            _copy(old, n, n, new, s - n)
            factor = mass / (mass - abs(value))
        for t in range(1, n + grow):
            new[t, 1] *= factor
        ratio = math.log(mass / (n - 1 + grow) / (chance if value > 0.0 else 1.0 - chance))
        ratio -= math.lgamma(2 * c) - 2 * math.lgamma(c) + (c - 1) * math.log(place * (1 - place))
        return (n + 1, ratio) if grow else (n - 1, -ratio)

    stride = _stride(finest, rng)
    if move == PLACE and kind == RANDOM:
        if n == 1:
            return -1, 0.0
        new[1 + _pick(n - 1, rng), 0] += 0.3 * stride * abs(stride)
        return n, 0.0
    if move == PLACE:
        if rng.random() < 0.3:
            new[0, 0] *= math.exp(stride)
            return n, stride
        new[s, 0] = 1.0 / (1.0 + (1.0 / old[s, 0] - 1.0) * math.exp(stride))
        return n, math.log(new[s, 0] * (1.0 - new[s, 0]) / (old[s, 0] * (1.0 - old[s, 0])))
    if kind <= REGULAR:
        if grow or old[s, 1] == 0.0:
            if not grow:
                return -1, 0.0
            back = _heights(old, s, s, guide, law, chance, rng, not yes)
            return n, back - _heights(new, s, s, guide, law, chance, rng, yes)
        stride = _slab(guide, old[s - 1, 0], old[s, 0], law, chance)[2] * 2 * _stride(0.2, rng)
    elif kind == BETA and grow:
        for t in range(1, n + 1):
            new[t, 1] *= math.exp(stride)
        return n, n * stride
    new[s, 1] *= math.exp(stride)
    return n, stride


_LAGS = np.linspace(0, 1, NODES).clip(0.25 / NODES, 1 - 0.25 / NODES)  # a density can be infinite
_LOGS = np.log([_LAGS, 1 - _LAGS])


@compiled(fastmath={"reassoc", "contract"})
def mixture(k: Array, n: int, curve: Array) -> None:
    """Fill in the positive part of a signed mixture of Beta densities, at the nodes.

    A density counts as zero below exp(-20) of its peak.
    """
    density = np.empty(NODES)
    curve[:] = 0.0
    for s in range(1, n + 1):
        a, b, peak = k[0, 0] / (1.0 - k[s, 0]) - 1.0, k[0, 0] / k[s, 0] - 1.0, -np.inf
        for g in range(NODES):
            density[g] = a * _LOGS[0, g] + b * _LOGS[1, g]
            peak = max(peak, density[g])
        total = 0.0
        for g in range(NODES):
            density[g] = math.exp(density[g] - peak) if density[g] > peak - 20.0 else 0.0
            total += density[g]
        weight = k[s, 1] * (NODES - 1) / (total - (density[0] + density[-1]) / 2)
        for g in range(NODES):
            curve[g] += weight * density[g]
    for g in range(NODES):
        curve[g] = max(curve[g], 0.0)


@compiled(forceinline=True)
def _up_to(values: Array, low: int, high: int, limit: float) -> int:
    """The first position from `low` at which increasing values exceed the limit."""
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if values[middle] <= limit else (low, middle)
    return low


@compiled()
def _add_steps(
    old: Array, n: int, new: Array, m: int, lags: Array, owners: Array, tallies: Array, late: Array,
    count: int, change: Array,
) -> float:  # fmt: skip
    """Add the difference of two step kernels to the intensities. Gives that of the compensator."""
    s, t, a, area = 1, 1, 0.0, 0.0
    while a < 1.0:
        b = min(old[s, 0] if n else 1.0, new[t, 0] if m else 1.0)
        rise = (new[t, 1] if m else 0.0) - (old[s, 1] if n else 0.0)
        if rise != 0.0:
            first = _up_to(lags, 0, len(lags), a)
            last, size = _up_to(lags, first, len(lags), b), len(change)
            if len(tallies) and last - first > 2 * size:
                low, high = (first // size + 1) * size, last // size * size
                before, after = tallies[low : low + size], tallies[high : high + size]
                for e in range(size):
                    change[e] += rise * (after[e] - before[e])
                for owner in owners[high:last]:
                    change[owner] += rise
                last = low
            for owner in owners[first:last]:
                change[owner] += rise
            for end, sign in ((a, -rise), (b, rise)):
                short = _up_to(late[:, 0], 0, len(late), end)
                gone, total = (late[short - 1, 2], late[short - 1, 1]) if short else (0.0, 0.0)
                area += sign * (end * (count - gone) + total)
        s, t, a = s + (n > 0 and old[s, 0] == b), t + (m > 0 and new[t, 0] == b), b
    return area


@compiled(fastmath={"contract"})
def _add_curves(
    old: Array, new: Array, lags: Array, owners: Array, hats: Array, change: Array
) -> float:
    """The same for two Beta mixtures."""
    rise, area = np.zeros(NODES + 1), 0.0
    for g in range(NODES):
        rise[g] = new[g] - old[g]
        area += rise[g] * hats[g]
    for pair in range(len(lags)):
        x = lags[pair] * (NODES - 1)
        g = np.uint32(x)
        change[owners[pair]] += rise[g] + (x - g) * (rise[g + np.uint32(1)] - rise[g])
    return area


@compiled()
def _echoes(record: Record, i: int, decay: float, echoes: Array, areas: Array) -> None:
    """Fill in what a unit branching of each source adds at `i`'s events, and to its compensator."""
    remaining, streams, d = record.remaining, record.streams, len(areas)
    areas[:], sums, n = 0.0, np.empty(d), 0
    for trial in range(len(record.first_in_trial) - 1):
        seen = first = record.first_in_trial[trial]
        sums[:] = 0.0
        for k in range(first, record.first_in_trial[trial + 1]):
            tail = decay * remaining[k]
            areas[streams[k]] -= math.expm1(-tail) if tail < 40.0 else -1.0
            if record.waits[k] >= 0.0:
                areas[streams[k]] += math.expm1(-decay * record.waits[k])
            elif streams[k] == i:
                if remaining[seen] > remaining[k]:
                    fade = math.exp(-min(decay * (remaining[first] - remaining[k]), 200.0))
                    for j in range(d):
                        sums[j] = sums[j] * fade + 1e-100  # far from subnormal
                    while remaining[seen] > remaining[k]:
                        lag = remaining[seen] - remaining[k]
                        same = remaining[seen] == remaining[first]
                        sums[streams[seen]] += fade if same else math.exp(-decay * lag)
                        seen += 1
                    first = k
                for j in range(d):
                    echoes[j, n] = decay * sums[j]
                n += 1


@compiled(fastmath={"reassoc", "contract"})
def _gain(intensity: Array, change: Array, shift: float, floor: float) -> float:
    """The rise in the sum of log intensities. One logarithm serves a product of many ratios."""
    total = 0.0
    for first in range(0, len(intensity), 64):
        before, added, product = intensity[first : first + 64], change[first : first + 64], 1.0
        for n in range(len(before)):
            after = before[n] + added[n] + shift
            product *= (after if after > floor else floor) / before[n]
        if 1e-300 < product < 1e300:
            total += math.log(product)
        else:
            for n in range(len(before)):
                total += math.log(max(before[n] + added[n] + shift, floor) / before[n])
    return total


@compiled(forceinline=True)
def _apply(intensity: Array, change: Array, shift: float, floor: float) -> None:
    for n in range(len(intensity)):
        intensity[n] = max(intensity[n] + change[n] + shift, floor)


@compiled()
def _sweep_target(
    record: Record, prior: Prior, state: State, i: int, echoes: Array, areas: Array, spare: Array,
    rng: Generator,
) -> float:  # fmt: skip
    """Try to move each of a target's parameters. Gives the rise in the log-likelihood."""
    kind, d, eta = prior.kind, len(areas), state.more_steps[0]
    chance, concentration, tally = prior.positive, prior.concentration, state.tally
    intensity = state.intensity[record.first_event[i] : record.first_event[i + 1]]
    change, new, curve = np.empty(len(intensity)), np.empty((MOST_STEPS + 1, 2)), np.empty(NODES)
    baseline, (mean, spread), total = state.baseline[i], prior.baseline[i], 0.0
    finest = 1.0 / math.sqrt(len(intensity) + 1.0)

    for j in range(d):
        old, law, guide = state.kernels[i, j], prior.size[i, j], state.guide[i, j]
        pairs = slice(record.first_pair[i * d + j], record.first_pair[i * d + j + 1])
        lags, owners = record.lags[pairs], record.owners[pairs]
        tallies = record.tallies[record.first_tally[i * d + j] : record.first_tally[i * d + j + 1]]
        late, edge = record.late[record.first_late[j] : record.first_late[j + 1]], prior.edge[i, j]
        for attempt in range(state.moves[i, j]):
            n, move = state.sizes[i, j], RESIZE + _pick(3, rng)
            if attempt == 0 and rng.random() < 0.8:  # not always, or a link could only alternate
                move = DEATH if n else BIRTH
            elif n == 0:
                break
            elif kind == EXPONENTIAL or (kind == REGULAR and move == PLACE):
                move = HEIGHT
            m, odds = _propose(
                kind, move, old, n, new, guide, law, chance, eta, concentration, finest, rng
            )
            if m < 0:
                continue
            tally[move, 0] += 1
            for k, size, sign in ((new, m, 1.0), (old, n, -1.0)):
                own = math.log(edge if size else 1.0 - edge)
                if size:
                    own += _log_layout(kind, k, size, eta, concentration)
                    own += _log_values(kind, k, size, law, chance)
                odds += sign * own
            if not odds > -np.inf:
                continue

            change[:] = 0.0
            if kind == EXPONENTIAL:
                rise = (new[1, 1] if m else 0.0) - (old[1, 1] if n else 0.0)
                area = rise * areas[j]
                for e in range(len(change)):
                    change[e] = rise * echoes[j, e]
            elif kind == BETA:
                mixture(new, m, curve)
                area = _add_curves(state.curves[i, j], curve, lags, owners, record.hats[j], change)
            else:
                count = record.counts[j]
                area = _add_steps(old, n, new, m, lags, owners, tallies, late, count, change)
            # The events fix the baseline plus the kernels' share far better than either, so most
            # moves trade one for the other. That is a shear, whose Jacobian is 1.
            shift = -area / record.duration if area != 0.0 and rng.random() < 0.75 else 0.0
            if not baseline + shift > 0.0:
                continue
            gain = -area - shift * record.duration
            if area != 0.0 or kind > REGULAR:
                gain += _gain(intensity, change, shift, baseline + shift)
                odds += _log_normal(baseline + shift, mean, spread)
                odds -= _log_normal(baseline, mean, spread)
            if odds + gain > -rng.standard_exponential():
                baseline, total, state.sizes[i, j] = baseline + shift, total + gain, m
                _apply(intensity, change, shift, baseline)
                _copy(new, 0, m, old, 0)
                for g in range(state.curves.shape[2]):
                    state.curves[i, j, g] = curve[g]
                tally[move, 1] += 1

    new_areas = np.empty(d)
    for move in (BASELINE, BASELINE, DECAY, DECAY):
        stride, area = _stride(2 * finest, rng), 0.0
        change[:] = 0.0
        if move == BASELINE:
            value, law, shift = baseline, prior.baseline[i], baseline * math.expm1(stride)
        elif kind == EXPONENTIAL:
            value, law = state.decay[i], prior.decay[i]
            _echoes(record, i, value * math.exp(stride), spare, new_areas)
            for j in range(d):
                if state.sizes[i, j]:
                    branching = state.kernels[i, j, 1, 1]
                    area += branching * (new_areas[j] - areas[j])
                    for e in range(len(change)):
                        change[e] += branching * (spare[j, e] - echoes[j, e])
            shift = 0.0
        else:
            break
        odds = _log_normal(value * math.exp(stride), law[0], law[1]) + stride
        odds -= _log_normal(value, law[0], law[1])
        gain = _gain(intensity, change, shift, baseline + shift) - area - shift * record.duration
        tally[move, 0] += 1
        if odds + gain > -rng.standard_exponential():
            baseline, total = baseline + shift, total + gain
            _apply(intensity, change, shift, baseline)
            tally[move, 1] += 1
            if move == DECAY:
                state.decay[i] *= math.exp(stride)
                for j in range(d):
                    areas[j] = new_areas[j]
                    for e in range(len(change)):
                        echoes[j, e] = spare[j, e]
    state.baseline[i] = baseline
    return total


@compiled()
def _rebuild(record: Record, kind: int, state: State, i: int, echoes: Array, areas: Array) -> float:
    """Work a target's intensities out afresh, which clears rounding. Gives its log-likelihood."""
    intensity, d = state.intensity[record.first_event[i] : record.first_event[i + 1]], len(areas)
    intensity[:], total = state.baseline[i], -state.baseline[i] * record.duration
    if kind == EXPONENTIAL:
        _echoes(record, i, state.decay[i], echoes, areas)
    for j in range(d):
        k, n = state.kernels[i, j], state.sizes[i, j]
        pairs = slice(record.first_pair[i * d + j], record.first_pair[i * d + j + 1])
        lags, owners = record.lags[pairs], record.owners[pairs]
        if n and kind == EXPONENTIAL:
            total -= k[1, 1] * areas[j]
            for e in range(len(intensity)):
                intensity[e] += k[1, 1] * echoes[j, e]
        elif n and kind == BETA:
            curve = state.curves[i, j]
            total -= _add_curves(np.zeros(NODES), curve, lags, owners, record.hats[j], intensity)
        elif n:
            late, count = (
                record.late[record.first_late[j] : record.first_late[j + 1]],
                record.counts,
            )
            own = slice(record.first_tally[i * d + j], record.first_tally[i * d + j + 1])
            tallies, none = record.tallies[own], np.int64(0)
            total -= _add_steps(k, none, k, n, lags, owners, tallies, late, count[j], intensity)
    for level in intensity:
        total += math.log(level)
    return total


@compiled()
def _add_to_grid(kind: int, k: Array, n: int, curve: Array, grid: Array) -> float:
    """Add a kernel's mean on each cell, or its value at each node. Gives its integral."""
    if kind == EXPONENTIAL:
        return k[1, 1]
    area = 0.0
    for g in range(len(curve)):
        grid[g] += curve[g]
        area += curve[g] / (NODES - 1) / (2 if g in (0, NODES - 1) else 1)
    for s in range(1, n + 1 if kind != BETA else 0):
        a, b = k[s - 1, 0] * CELLS, k[s, 0] * CELLS
        area += k[s, 1] * (k[s, 0] - k[s - 1, 0])
        for cell in range(int(a), math.ceil(b) if k[s, 1] > 0.0 else 0):
            grid[cell] += k[s, 1] * (min(b, cell + 1.0) - max(a, 1.0 * cell))
    return area


@compiled()
def advance(
    record: Record, prior: Prior, state: State, scalars: Array, sizes: Array, branching: Array,
    rows: Array, grid: Array, rng: Generator,
) -> int:  # fmt: skip
    """Make a sweep for each row of `scalars`: eta, the log-likelihood, baselines and decays.

    The kernels that are present go end to end into `rows`; gives how many rows they fill.
    """
    kind, d, used, score = prior.kind, len(state.baseline), 0, 0.0
    n_events = len(state.intensity) if kind == EXPONENTIAL else 0
    echoes, areas, longest = np.empty(d * n_events), np.zeros((d, d)), 0
    blocks = record.first_event * d * (kind == EXPONENTIAL)
    for i in range(d):
        longest = max(longest, blocks[i + 1] - blocks[i])
        own = echoes[blocks[i] : blocks[i + 1]].reshape((d, -1))
        score += _rebuild(record, kind, state, i, own, areas[i])
    spare = np.empty(longest).reshape((d, -1))

    for sweep in range(len(scalars)):
        shape, rate = prior.shape, prior.rate
        for i in range(d):
            own = echoes[blocks[i] : blocks[i + 1]].reshape((d, -1))
            score += _sweep_target(record, prior, state, i, own, areas[i], spare, rng)
            scalars[sweep, 2 + i], scalars[sweep, 2 + d + i] = state.baseline[i], state.decay[i]
            for j in range(d):
                k, n = state.kernels[i, j], state.sizes[i, j]
                sizes[sweep, i, j], branching[sweep, i, j] = n, 0.0
                if n:
                    shape, rate = shape + n - 1, rate + 1
                    branching[sweep, i, j] = _add_to_grid(
                        kind, k, n, state.curves[i, j], grid[i, j]
                    )
                    _copy(k, 0, n, rows, used)
                    used += n + 1
        state.more_steps[0] = max(rng.standard_gamma(shape) / rate, 1e-300)
        scalars[sweep, 0], scalars[sweep, 1] = state.more_steps[0], score
    return used
