"""Every pair of events within a support, listed once for all sweeps of the sampler."""

import numpy as np

from ..._checks import Array
from ...events import Events
from ._loops import BETA, EXPONENTIAL, NODES, Record

MAX_PAIRS = 30_000_000


def laid_out(events: Events, support: float, kind: int, likelihood: bool) -> Record:
    """The events in supports. With no `likelihood`, nothing was watched and nothing seen."""
    d, duration = events.n_streams, likelihood * events.n_trials * events.duration / support
    pooled = [(t, s) if likelihood else (t[:0], s[:0]) for t, s in events._pooled]
    streams = np.concatenate([each for _, each in pooled])
    remaining = (events.end - np.concatenate([times for times, _ in pooled])) / support
    counts, in_trial = np.bincount(streams, minlength=d), _firsts([len(t) for t, _ in pooled])

    lags, later, earlier = _pairs(pooled if kind != EXPONENTIAL else [], in_trial, support)
    keys = (streams[later] * d + streams[earlier]).astype(np.min_scalar_type(d * d))
    order = np.argsort(lags)
    order = order[np.argsort(keys[order], kind="stable")]
    ranks = np.empty(len(streams), np.uint32)
    ranks[np.argsort(streams, kind="stable")] = _ramps(counts)

    late = [np.sort(remaining[(remaining < 1) & (streams == j)]) for j in range(d)]
    return Record(
        float(duration),
        counts,
        _firsts(counts),
        _firsts(np.bincount(keys, minlength=d * d)),
        lags[order],
        ranks[later[order]],
        _firsts([len(each) for each in late]),
        np.concatenate([np.column_stack([each, each.cumsum()]) for each in late]),
        np.array([_hats(*each) if kind == BETA else [] for each in zip(late, counts, strict=True)]),
        remaining,
        streams,
        in_trial,
    )


def _firsts(lengths: Array | list[int]) -> Array:
    return np.append(0, np.cumsum(lengths)).astype(np.int64)


def _ramps(lengths: Array) -> Array:
    """0 up to each length, end to end."""
    return np.arange(lengths.sum()) - np.repeat(_firsts(lengths)[:-1], lengths)


def _pairs(pooled: list[tuple[Array, Array]], firsts: Array, support: float) -> list[Array]:
    """The lags in supports, and the positions of the later and the earlier events."""
    spans = [(t.searchsorted(t - support), t.searchsorted(t)) for t, _ in pooled]
    if (total := sum(int((now - oldest).sum()) for oldest, now in spans)) > MAX_PAIRS:
        raise ValueError(
            f"support={support:g} holds {total:,} pairs of events, over the sampler's limit of "
            f"{MAX_PAIRS:,}; shorten it, fit a part of the record, or use prior='exponential'."
        )
    parts = [(np.empty(0), np.empty(0, int), np.empty(0, int))]
    for (times, _), (oldest, now), first in zip(pooled, spans, firsts, strict=False):
        later = np.repeat(np.arange(len(times)), now - oldest)
        earlier = oldest[later] + _ramps(now - oldest)
        lags = np.minimum((times[later] - times[earlier]) / support, 1.0)
        parts.append((lags, later + first, earlier + first))
    return [np.concatenate(each) for each in zip(*parts, strict=True)]


def _hats(late: Array, count: int) -> Array:
    """For each node, the integral over the watched lags of the triangle that peaks there."""
    cells, parts = np.divmod(late * (NODES - 1), 1)
    cells = cells.astype(int)
    whole = (count - np.bincount(cells, minlength=NODES - 1).cumsum()) / 2
    left = whole + np.bincount(cells, parts - parts**2 / 2, NODES - 1)
    right = whole + np.bincount(cells, parts**2 / 2, NODES - 1)
    return (np.append(left, 0) + np.append(0, right)) / (NODES - 1)
