"""Events laid out for the compiled likelihood, and a small stand-in for a long record."""

import numpy as np
from numpy.typing import ArrayLike

from ... import _memory as memory
from ..._checks import Array
from ...events import Events
from ...events._base import Trial
from ...events._doubts import resolution
from ...models._table import Table
from ...models.bases import Basis
from . import _loops
from ._loops import Columns, Record

BLOCKS = 64
KNOT_BYTES = 110  # at the peak of a fit, beside the values of the functions


class Timeline:
    """All trials end to end, shared by the targets; with a `basis`, for a baseline that varies."""

    columns: Columns | None = None
    peaks = np.ones(1)  # what the basis's functions are divided by in the `columns`

    def __init__(self, events: Events, basis: Basis | None = None) -> None:
        self.events, self.names, self.counts = events, events.names, events.counts.sum(axis=0)
        self.sources, self.basis = events._sources, basis
        self.duration, self.exposure = events._longest_lag, events.exposure
        self.n_trials, trials = events.n_trials, events._acting
        if basis is not None:
            trials = self._with_knots(events, basis)
        # A trial is a fresh start, any history and the window's start, its events, and its end.
        sizes = [len(trial.times) + 2 + (trial.past > 0) for trial in trials]
        self.gaps, self.streams = np.empty(sum(sizes)), np.full(sum(sizes), -1, dtype=np.int32)
        self.watched, position = np.ones(sum(sizes), bool), 0
        for (times, streams, past, start, end), size in zip(trials, sizes, strict=True):
            if past:
                times, streams = np.insert(times, past, start), np.insert(streams, past, -1)
            gaps = self.gaps[position : position + size]
            gaps[0], gaps[1:-1], gaps[-1] = np.inf, times, end
            gaps[2:] -= times
            gaps[1] -= times[0] if past else start
            self.streams[position + 1 : position + size - 1] = streams
            self.watched[position : position + (past + 2 if past else 1)] = False
            position += size
        self.entries = (np.zeros if basis is None else np.arange)(sum(sizes), dtype=np.int32)
        self.has_history = events._past is not None
        # Two times that differ only by rounding say nothing about how fast a kernel can be.
        self.resolution = resolution(events)
        self.tied = np.flatnonzero(self.gaps == 0)

    def _with_knots(self, events: Events, basis: Basis) -> tuple[Trial, ...]:
        """Set the `columns`. The trials gain an entry of no stream at each knot."""
        zeros = basis.zeros(events.windows[:, 0])
        starts, ends = events.windows.T - zeros
        layout, trials, entries = basis.layout(starts.min(), ends.max()), [], list[ArrayLike]()
        knots, cuts = layout.knots, list(layout.cuts(starts, ends))
        n_knots = sum(map(len, cuts))
        memory.require(
            n_knots * (KNOT_BYTES + 24 * layout.members.shape[1]),
            f"a baseline with {n_knots:,} knots over all trials",
            "give fewer pieces=, a longer period=, or baseline='constant'",
        )
        for trial, zero, own in zip(events._acting, zeros, cuts, strict=True):
            start, end = trial.start - zero, trial.end - zero
            order = (times := np.concatenate([trial.times - zero, own])).argsort(kind="stable")
            streams = np.concatenate([trial.streams, np.full(len(own), -1, trial.streams.dtype)])
            times, streams = times[order], streams[order]
            trials.append(Trial(times, streams, trial.past, start, end))
            entries += [[start] * (trial.past + 2 if trial.past else 1), times[trial.past :], [end]]
        times = np.concatenate(entries)
        (members, values), powers = basis.at(times), layout.powers
        if basis.signed:
            self.peaks = np.where(values.any(axis=0), np.abs(values).max(axis=0), 1.0)
            values, powers = values / self.peaks, powers / self.peaks[:, None]
        piece, place = Table(knots, powers)._locate(times)
        areas = layout.areas(basis.size, starts, ends) / self.peaks
        self.columns = Columns(
            members, values, piece, place, np.diff(knots), layout.members, powers, areas
        )
        return tuple(trials)

    def columns_in(self, unit: float) -> Columns | None:
        """The `columns`, with time measured in `unit`."""
        own = self.columns
        return own and own._replace(widths=own.widths / unit, areas=own.areas / unit)

    def record(self, target: int, sources: Array, unit: float) -> Record:
        """What a target sees of the streams in `sources`, with time measured in `unit`."""
        hits = (self.streams == target).astype(np.int32)
        if self.has_history:
            hits *= self.watched
        if len(self.tied):
            # Score simultaneous events at the first of them, before any joins the past.
            leads = np.diff(self.tied, prepend=-2) > 1
            np.add.at(hits, (self.tied[leads] - 1)[np.cumsum(leads) - 1], hits[self.tied])
            hits[self.tied] = 0
        if len(sources) == len(self.names):
            columns = self.streams
        else:
            lookup = np.full(len(self.names) + 1, -1, dtype=np.int32)
            lookup[sources] = np.arange(len(sources))
            columns = lookup[self.streams]
        weights = (columns >= 0).astype(np.int32)
        record = Record(
            self.gaps / unit, self.watched, hits, np.maximum(columns, 0), weights, self.entries
        )
        if len(sources) == len(self.names):
            return record
        needed = np.flatnonzero((weights > 0) | (hits > 0) | (self.streams < 0))
        if 4 * len(needed) > 3 * len(hits):
            return record
        # Events that are neither scored nor remembered only cut a gap in two.
        gaps = np.add.reduceat(record.gaps, np.append(0, needed[:-1] + 1))
        return Record(gaps, *(array[needed] for array in record[1:]))

    def shortest_lag(self, record: Record, unit: float) -> float:
        """The least time from an earlier entry to an event of the target, at most 1."""
        gaps, hits = record.gaps, record.hits
        short = np.flatnonzero(gaps < 1e-3)  # on a long record, the answer is among these few
        for part in (short, slice(None)):
            counts = (hits[part] > 0) & (gaps[part] > self.resolution / unit)
            if counts.any():
                return float(gaps[part].min(where=counts, initial=1.0))
        return 1.0


def longest_lag(record: Record) -> float:
    """The length of its longest trial, with any history."""
    fresh = record.gaps == np.inf
    return float(np.add.reduceat(np.where(fresh, 0, record.gaps), np.flatnonzero(fresh)).max())


def constant(record: Record) -> Columns:
    """The columns of a constant baseline, for a record that has none."""
    first, one = np.zeros((1, 1), np.int32), np.ones((1, 1))
    exposure = np.array([record.gaps.sum(where=record.watched)])
    return Columns(first, one, np.zeros(1, int), one[0], exposure, first, one[None], exposure)


def sketch(
    record: Record, columns: Columns | None, n_sources: int, fraction: float
) -> tuple[Record, Columns | None]:
    """A record that scores only `fraction` of the events, in blocks, but remembers all the past.

    Its likelihood is a sample of the terms of the full one, at slow decays as well as fast.
    """
    # Each block needs its own summary of every source's past, so a smaller record gets fewer.
    skipped = (
        int(record.watched.argmax()) - 1
    )  # a first trial's history, which has nothing to score
    blocks = int(np.clip((len(record.gaps) - skipped) * fraction / (150 * n_sources), 16, BLOCKS))
    period = (len(record.gaps) - skipped) // blocks
    length = int(fraction * period)
    # Golden-ratio offsets keep the blocks out of step with trials and with any rhythm.
    offsets = (np.arange(blocks) * (5**0.5 - 1) / 2) % 1 * (period - length)
    starts = skipped + np.arange(blocks) * period + offsets.astype(np.int64)
    out = Record(*map(np.empty_like, record))
    first = _loops.sketch(record, starts, length, n_sources, out)
    small = Record(*(array[first:] for array in out))
    return small, columns and columns._replace(areas=_loops.watched_areas(small, columns))
