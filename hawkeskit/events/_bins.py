"""Records that hold counts in equal bins: how they are made, and their operations."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks as check
from .. import _memory as memory
from .._checks import Array
from .._notes import Note
from .._value import counted
from ._doubts import clock, resolution
from ._inputs import Names, streams_of
from .dates import SECONDS, amount, moment

if TYPE_CHECKING:
    import pandas as pd

    from .container import Events

MAX_BINS = 100_000_000  # over all streams and trials
SLACK = 1e-6  # of a bin; an end this near an edge is on it


def checked_counts(counts: Any) -> tuple[Array, Names | None]:
    """`[trial, stream, bin]`, with the streams' names if they carry any."""
    keys, index = None, getattr(counts, "index", [])
    if getattr(getattr(index, "dtype", None), "kind", "") == "M" and len(set(np.diff(index))) > 1:
        raise ValueError(
            "the dates of counts are not evenly spaced; read them with "
            "hk.read_events(counts.reset_index(), count=...), which allows for months and for "
            "missing rows."
        )
    by_size = getattr(counts, "is_monotonic_decreasing", False) and np.ndim(counts) == 1
    if by_size and not getattr(index, "is_monotonic_increasing", True):
        raise ValueError(
            "counts is in order of size, as from value_counts, and not of time; give the times "
            "to hk.Events, and call binned."
        )
    if np.ma.is_masked(counts):
        raise ValueError("counts has masked bins; give a stretch in which every bin was counted.")
    if {"time", "date"} & set(map(str, getattr(counts, "columns", ()))):
        raise ValueError("counts is a table with times; read it with hk.read_events(count=...).")
    if hasattr(counts, "keys") and not (hasattr(counts, "ndim") and counts.ndim == 1):
        counts, keys = streams_of(counts)
    array = check.finite("counts", counts, least=0)
    if not 1 <= array.ndim <= 3 or not array.size:
        raise ValueError(
            f"counts has shape {array.shape}; give [bin], [stream, bin] or [trial, stream, bin]."
        )
    if array.ndim == 2 and keys is None and array.shape[1] == 1:
        array = array.T
    array = array.reshape((1,) * (3 - array.ndim) + array.shape)
    if keys is None and array.shape[1] > array.shape[2]:
        raise ValueError(
            f"counts has {array.shape[1]:,} streams of {counted(array.shape[2], 'bin')}. The bins "
            "must run along its last axis, so pass counts.T; or name the streams in a dict."
        )
    if (broken := array % 1 != 0).any() or array.sum() >= 2**53:
        found = f"{array[broken][0]:g}" if broken.any() else "too many events"
        raise ValueError(f"counts must be whole numbers of events, and not rates; it has {found}.")
    return array.astype(np.int64), keys


def require_room(n: float, width: float) -> None:
    """Refuse a width that is so narrow that it must be a slip."""
    if n > MAX_BINS:
        raise ValueError(f"a width of {width:g} makes over {MAX_BINS:,} bins; check its unit.")
    memory.require(32 * n, f"{n:,.0f} bins of width {width:g}", "use a larger width")


def tallied(events: Events, width: float, *, reaching: bool = False) -> list[Array]:
    """Each trial's counts in its whole bins. With `reaching`, a bin may start at the very end."""
    sizes = np.diff(events.windows)[:, 0] / width
    require_room(sizes.sum() * events.n_streams, width)
    if (sizes < 1 - SLACK).any():
        raise ValueError(
            f"width ({width:g}) must be at most the length of a trial ({width * sizes.min():g}); "
            "give it in the same unit as the times."
        )
    trials, nudge = [], max(1e-9 * width, resolution(events))  # rounded times lie on the edges
    for k, size in enumerate(sizes):
        n, whole = int(size + SLACK), _is_whole(size)
        if events.step:
            factor = round(width / events.step)
            counts = events._bins[k][:, : n * factor].reshape(events.n_streams, n, factor)
            trials.append(counts.sum(axis=2))
            continue
        edges = events.windows[k, 0] + width * np.arange(n + 1 + (whole and reaching)) - nudge
        if whole:
            edges[-1] = np.inf
        trials.append(np.diff([times.searchsorted(edges) for times in events._trials[k]]))
    return trials


def binned(events: Events, width: float) -> Events:
    """See `Events.binned`."""
    events._require_no_history("binned", "the times as they are")
    if events.step and not _is_whole(width / events.step, least=1):
        raise ValueError(
            f"width must be a multiple of the bins' own, {events.step:.15g}, but is {width:.15g}."
        )
    trials = tallied(events, width, reaching="end" in events._guessed)
    doubts = [note for note in events.notes if note.kind not in ("clock", "ties")]
    doubts = [note for note in doubts if note != _drawn_at_random(events, width)]  # it is undone
    if lost := events.n_events - sum(int(counts.sum()) for counts in trials):
        text = f"Left out {counted(lost, 'event')} after the last whole bin."
        doubts.append(Note("left out", text))
    tick = 0.0 if events.step else clock(events)[0]
    if tick and width < 30 * tick and not _is_whole(width / tick, least=1, slack=0.01):
        text = (
            f"The times are multiples of {tick:.6g}, so bins of {width:.6g} hold unequal numbers "
            "of ticks, which looks like a rhythm. Use a multiple of the clock's step."
        )
        doubts.append(Note("clock", text))
    starts = events.windows[:, 0]
    return events._with_bins(trials, starts, width, _reading=events._reading, _doubts=tuple(doubts))


def _drawn_at_random(events: Events, width: float) -> Note:
    return Note(
        "bins",
        f"The times were drawn at random within bins of {amount(events, width)}. An effect "
        "that is not several times slower than that is smeared, and looks slower than it is; "
        "fit_whittle on the counts allows for the bins.",
    )


def _is_whole(x: float, least: float = -np.inf, slack: float = SLACK) -> bool:
    return abs(x - round(x)) <= slack and round(x) >= least


def cut(events: Events, stretches: Array) -> Events:
    """A trial for each trial's part of each stretch. No bin may be divided."""
    trials, starts, step = [], [], events._width
    months = step * SECONDS[events.time_unit or ""] / (SECONDS["year"] / 12) if events.origin else 0
    slack = 0.15 / months if _is_whole(months, least=1) else SLACK  # real months are not equal
    for counts, (start, end) in zip(events._bins, events.windows, strict=True):
        for a, b in stretches.clip(start, end):
            for time in (a, b):
                if not _is_whole(place := (time - start) / step, slack=slack):
                    raise ValueError(
                        f"{time:.15g} is inside a bin, whose events cannot be shared out; use an "
                        f"edge, such as {start + step * round(place):.15g}."
                    )
            if (first := round((a - start) / step)) < (last := round((b - start) / step)):
                trials.append(counts[:, first:last])
                starts.append(start + step * first)
    if not trials:
        raise ValueError("no trial has a bin in that time.")
    return events._with_bins(trials, starts, step)


def split(events: Events, n: int) -> Events:
    """See `Events.split`. Bins that are left over at a trial's end are dropped."""
    trials, spare = [], 0
    memory.require(250 * n * events.n_trials, f"n={n:,} pieces of each trial", "lower n")
    for counts in events._bins:
        if not (size := counts.shape[1] // n):
            raise ValueError(f"cannot cut {counted(counts.shape[1], 'bin')} into {n:,} pieces.")
        trials += np.split(counts[:, : n * size], n, axis=1)
        spare += counts.shape[1] - n * size
    text = f"Left out the last {counted(spare, 'bin')}, so that the pieces are equal."
    doubts = (Note("left out", text),) if spare else ()
    starts = np.zeros(len(trials))
    return events._with_bins(trials, starts, events._width, origin=None, _doubts=doubts)


def changed(events: Events, change: Callable[[Array], Array]) -> Events:
    """With a change made to each trial's counts, `[stream, bin]`."""
    return events._with_bins(map(change, events._bins), events.windows[:, 0], events._width)


def spread(events: Events, width: float, rng: np.random.Generator) -> Events:
    """A record with times, each drawn uniformly within its bin."""
    if abs(width / events._width - 1) > 1e-5:
        raise ValueError(
            f"the events are known to within their bins, so width must be {events.step:.15g}, "
            f"which is events.step, and not {width:.15g}."
        )
    memory.require(
        8 * events.n_events + 16 * int(events.counts.max()),
        f"times for the {events.n_events:,} events in the bins",
        "take a part with events.window, or fit the counts with fit_whittle",
    )

    def times(counts: Array, start: float, end: float) -> Array:
        places = np.arange(len(counts)).repeat(counts) + rng.random(counts.sum())
        return np.minimum(start + events._width * np.sort(places), end)

    trials = [
        [times(counts, *window) for counts in trial]
        for trial, window in zip(events._bins, events.windows, strict=True)
    ]
    doubts = (*events._doubts, _drawn_at_random(events, events._width))
    return events._with(trials, events.windows, _reading=events._reading, _doubts=doubts)


def count_notes(events: Events) -> list[Note]:
    """Signs of running totals, and of zeros that stand for time that nobody watched."""
    notes, counts = [], events._bins[0]
    steps = np.diff(counts)
    if (rising := (steps >= 0).all(axis=1) & ((steps > 0).sum(axis=1) >= 8)).any():
        note = Note(
            "running totals",
            "The counts never fall, so they may be running totals. If they are, give their "
            "differences: the new events in each bin.",
        )
        names = np.array(events.names, dtype=object)[rising]
        notes.append(note.about(names) if len(counts) > 1 else note)
    totals = counts.sum(axis=0)
    busy = np.flatnonzero(totals)
    # However bursty a record is, bins of one or two events come before those of none.
    if 10 <= len(busy) < len(totals) and np.quantile(totals[busy], 0.05) >= 15:
        first = events.bin_edges()[totals.argmin()]
        text = (
            f"{counted(len(totals) - len(busy), 'bin')} of the record had no event, the first at "
            f"{moment(events, first)}, though nearly all the others have many. If nobody was "
            "counting then, a fit takes that for excitation; cut the record, or use wider bins."
        )
        notes.append(Note("unwatched", text))
    return notes


def to_frame(events: Events) -> pd.DataFrame:
    """A row for each bin of each stream, with the time at which it starts."""
    import pandas as pd

    def flat(parts: Iterable[Array]) -> Array:
        return np.concatenate([part.ravel() for part in parts])

    d, every = events.n_streams, range(events.n_trials)
    times = flat(events.bin_edges(k)[:-1].repeat(d) for k in every)
    columns = {
        "time": times,
        "stream": pd.Categorical.from_codes(np.arange(len(times)) % d, events.names),
        "trial": np.repeat(every, [counts.size for counts in events._bins]),
    }
    if events.origin:
        columns["date"] = events.dates(times)
    return pd.DataFrame(columns | {"count": flat(counts.T for counts in events._bins)})


def aliases(frequencies: Array, step: float) -> tuple[Array, Array, Array]:
    """What the counts' spectrum mixes at each frequency: `[frequency, alias]` for all three.

    Frequency `f + k / step` has the weight `sinc(f * step + k) ** 2`, and those add up to 1. The
    far ones come in groups, each at the frequency with their mean `1 / f ** 2`, at which rate every
    spectrum nears its floor. The last result is the range of frequencies that a group covers.

    Reference: Cheysson and Lang (2022), Spectral estimation of Hawkes processes from count data.
    """
    from scipy.special import zeta

    whole = np.round(frequencies * step)[:, None]
    part, firsts = frequencies[:, None] * step - whole, np.array([1, 2, 3, 4, 6, 10, 20, 50, 150])
    places, weights, spans = [part], [np.sinc(part) ** 2], [0]
    for side in (1, -1):
        second, fourth = (
            -np.diff(zeta(power, firsts + side * part), append=0.0) for power in (2, 4)
        )
        places.append(side * np.sqrt(second / fourth))
        weights.append(second * (np.sin(np.pi * part) / np.pi) ** 2)
        spans += (np.diff(firsts, append=3 * firsts[-1]) - 1).tolist()
    at = np.hstack(places)
    return at / step, np.hstack(weights), np.broadcast_to(np.array(spans) / step, at.shape)
