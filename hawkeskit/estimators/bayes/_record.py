"""Every pair of events within a support, listed once for all sweeps of the sampler."""

import numpy as np

from ... import _memory as memory
from ..._checks import Array
from ...events import Events
from ...events._base import Trial
from ._loops import BETA, EXPONENTIAL, NODES, REGULAR, Record

MAX_PAIRS = 30_000_000  # sorting them, and steering each chain by them, takes seconds
CROWDED = 64  # pairs an event, from which running totals are far quicker than the pairs themselves
BLOCK = 2**18  # pairs that are worked on at once, which bounds the temporary arrays


def laid_out(events: Events, support: float, kind: int, likelihood: bool) -> Record:
    """The events in supports. With no `likelihood`, nothing was watched and nothing seen."""
    d, duration = events.n_streams, likelihood * events.exposure / support
    trials = [
        trial
        if likelihood
        else trial._replace(times=trial.times[:0], streams=trial.streams[:0], past=0)
        for trial in events._acting
    ]
    streams = np.concatenate([trial.streams for trial in trials])
    scored = np.concatenate([np.arange(len(trial.times)) >= trial.past for trial in trials])
    remaining = np.concatenate([trial.end - trial.times for trial in trials]) / support
    waits = np.concatenate([trial.start - trial.times for trial in trials]) / support
    counts = np.bincount(streams[scored], minlength=d)
    in_trial = _firsts([len(trial.times) for trial in trials])

    ranks = np.zeros(len(streams), np.uint32)
    ranks[np.argsort(np.where(scored, streams, d), kind="stable")[: counts.sum()]] = _ramps(counts)
    lags, owners, keys = _pairs(trials if kind != EXPONENTIAL else [], ranks, d, support)
    order = np.argsort(lags)
    if d > 1:
        order = order[np.argsort(keys[order], kind="stable")]
    keys = keys[order]
    first_pair = np.append(keys.searchsorted(np.arange(d * d, dtype=keys.dtype)), len(keys))
    lags, owners = lags[order], owners[order]
    tallies = [
        _tallies(own, counts[pair // d]) if kind <= REGULAR else np.empty(0, np.int32)
        for pair, own in enumerate(np.split(owners, first_pair[1:-1]))
    ]

    late = [_late(remaining[streams == j], waits[~scored & (streams == j)]) for j in range(d)]
    return Record(
        float(duration),
        counts,
        _firsts(counts),
        first_pair,
        lags,
        owners,
        _firsts([len(each) for each in tallies]),
        np.concatenate(tallies),
        _firsts([len(each) for each in late]),
        np.concatenate(late),
        np.array([_hats(*each) if kind == BETA else [] for each in zip(late, counts, strict=True)]),
        remaining,
        np.where(scored, -1.0, waits),
        streams,
        in_trial,
    )


def _tallies(owners: Array, n: int) -> Array:
    """The part of `Record.tallies` for one source, and a target of `n` events."""
    if len(owners) <= CROWDED * n:
        return np.empty(0, np.int32)
    totals = np.zeros((len(owners) // n + 1, n), np.int32)
    for k in range(1, len(totals)):
        totals[k] = totals[k - 1] + np.bincount(owners[(k - 1) * n : k * n], minlength=n)
    return totals.ravel()


def _late(remaining: Array, waits: Array) -> Array:
    """One source's rows of `Record.late`: the lags at which its events leave or enter a window."""
    lags, signs = np.append(remaining, waits), np.repeat([1.0, -1.0], [len(remaining), len(waits)])
    order = np.flatnonzero(lags < 1)
    order = order[np.argsort(lags[order])]
    return np.column_stack([lags[order], (lags * signs)[order].cumsum(), signs[order].cumsum()])


def _firsts(lengths: Array | list[int]) -> Array:
    return np.append(0, np.cumsum(lengths)).astype(np.int64)


def _ramps(lengths: Array) -> Array:
    """0 up to each length, end to end."""
    return np.arange(lengths.sum()) - np.repeat(_firsts(lengths)[:-1], lengths)


def _pairs(trials: list[Trial], ranks: Array, d: int, support: float) -> tuple[Array, Array, Array]:
    """The lags in supports, the `ranks` of the later events, and `target * d + source`."""
    spans = [
        (t.searchsorted(t[past:] - support), t.searchsorted(t[past:])) for t, _, past, *_ in trials
    ]
    if (total := sum(int((now - oldest).sum()) for oldest, now in spans)) > MAX_PAIRS:
        raise ValueError(
            f"support={support:g} holds {total:,} pairs of events, over the sampler's limit of "
            f"{MAX_PAIRS:,}; shorten it, fit a part of the record, or use prior='exponential'."
        )
    memory.require(
        40 * total,
        f"support={support:g} holds {total:,} pairs of events, which",
        "shorten it, fit a part of the record, or use prior='exponential'",
    )
    lags, owners = np.empty(total), np.empty(total, np.uint32)
    keys, done, first = np.empty(total, np.min_scalar_type(d * d)), 0, 0
    for (times, streams, past, *_), (oldest, now) in zip(trials, spans, strict=True):
        sizes = now - oldest
        for block in np.array_split(np.arange(len(sizes)), 1 + sizes.sum() // BLOCK):
            later = np.repeat(block + past, sizes[block])
            earlier = oldest[later - past] + _ramps(sizes[block])
            part = slice(done, done := done + len(later))
            lags[part] = np.minimum((times[later] - times[earlier]) / support, 1.0)
            owners[part], keys[part] = ranks[later + first], streams[later] * d + streams[earlier]
        first += len(times)
    return lags, owners, keys


def _hats(late: Array, count: int) -> Array:
    """For each node, the integral over the watched lags of the triangle that peaks there."""
    (cells, parts), signs = np.divmod(late[:, 0] * (NODES - 1), 1), np.diff(late[:, 2], prepend=0)
    cells = cells.astype(int)
    whole = (count - np.bincount(cells, signs, NODES - 1).cumsum()) / 2
    left = whole + np.bincount(cells, signs * (parts - parts**2 / 2), NODES - 1)
    right = whole + np.bincount(cells, signs * parts**2 / 2, NODES - 1)
    return (np.append(left, 0) + np.append(0, right)) / (NODES - 1)
