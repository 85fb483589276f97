"""What a record holds: its times, each trial's window and history, and its labels."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from datetime import datetime
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from .._notes import Note, as_notes
from .._saved import Fields, shaped
from .._units import with_units
from .._value import Value, read_only
from ._inputs import (
    checked_names,
    checked_position,
    checked_trials,
    checked_window,
    checked_windows,
    in_order,
    nested,
    pooled,
    stream_position,
)
from .dates import to_dates

if TYPE_CHECKING:
    import pandas as pd

Trials = tuple[tuple[Array, ...], ...]  # [trial][stream]
Nested = Iterable[Iterable[Array]]
# From one array's times, marks or None, stream, start and end, to times in any order and marks.
Change = Callable[[Array, Any, int, float, float], tuple[Array, Any]]


class Trial(NamedTuple):
    """All the events that act in one trial, in order. The first `past` of them are not scored."""

    times: Array
    streams: Array
    past: int
    start: float
    end: float


class NoTimes:
    """Stands in for the times of a record that has only counts, so that nothing can misuse it."""

    def __get__(self, record: Record | None, kind: Any = None) -> Any:
        if record is not None:
            record._require_times("this")
        return self


class Record(Value):
    """The contents of `Events`, without its operations."""

    start: float
    end: float
    names: tuple[str, ...]
    time_unit: str | None
    origin: datetime | None = None
    step: float | None = None  # the bins' width, for a record of counts
    _trials: Trials = NoTimes()  # type: ignore[assignment]
    _bins: tuple[Array, ...] = ()  # in their place: each trial's counts, [stream, bin]
    _windows: Array | None = None  # None if all trials run from `start` to `end`
    _past: Trials | None = None  # None if no trial has a history
    _marks: Trials | None = None  # of the history and then of the events
    # From `read_events`: how the file was read, and reasons for doubt.
    _reading: tuple[str, ...] = ()
    _doubts: tuple[Note, ...] = ()
    _guessed: tuple[str, ...] = ()  # "start" and "end", if they were taken from the events

    @classmethod
    def _trusted(
        cls,
        trials: Nested,
        windows: Any,
        past: Nested | None = None,
        marks: Nested | None = None,
        **labels: Any,
    ) -> Self:
        """Wrap arrays that the library has made, sorted and within their windows, without a copy.

        `windows` is one pair of times for all trials, or a pair for each.
        """
        events = cls.__new__(cls)
        events._hold(trials, windows, past, marks)
        events._set(**labels)
        return events

    def _hold(
        self, trials: Nested, windows: Any, past: Nested | None, marks: Nested | None
    ) -> None:
        self._hold_windows(windows)
        self._set(_trials=tuple(map(tuple, trials)))
        earlier = tuple(map(tuple, past or ()))
        if any(len(times) for trial in earlier for times in trial):
            self._set(_past=earlier)
        if marks:
            self._set(_marks=tuple(map(tuple, marks)))

    def _hold_windows(self, windows: Any) -> None:
        windows = np.array(windows, float, ndmin=2)
        start, end = windows[0].tolist()
        if len(windows) > 1 and (windows != windows[0]).any():
            start, end = float(windows[:, 0].min()), float(windows[:, 1].max())
            self._set(_windows=windows)
        self._set(start=start, end=end)

    @classmethod
    def _of_bins(cls, trials: Iterable[Array], starts: Any, step: float, **labels: Any) -> Self:
        """Wrap each trial's counts, `[stream, bin]`, whose first bins begin at `starts`."""
        events, bins = cls.__new__(cls), tuple(trials)
        ends = starts + step * np.array([counts.shape[1] for counts in bins])
        events._hold_windows(np.column_stack(np.broadcast_arrays(starts, ends)))
        events._set(_bins=bins, step=float(step), **labels)
        return events

    def _with_bins(self, trials: Iterable[Array], starts: Any, step: float, **changes: Any) -> Self:
        """A record of counts with the same labels."""
        labels = {"names": self.names, "time_unit": self.time_unit, "origin": self.origin}
        return self._of_bins(trials, starts, step, **(labels | changes))

    def _with(
        self,
        trials: Nested,
        windows: Any,
        past: Nested | None = None,
        marks: Nested | None = None,
        **changes: Any,
    ) -> Self:
        """Another record with the same labels."""
        labels = {"names": self.names, "time_unit": self.time_unit, "origin": self.origin}
        return self._trusted(trials, windows, past, marks, **(labels | changes))

    def _like(self, trials: Nested, marks: Nested | None = None) -> Self:
        """Other events in the same windows, after the same history; with `marks`, or with none."""
        marks = marks and [
            [np.append(self.marks(i, k, history=True), each) for i, each in enumerate(trial)]
            for k, trial in enumerate(marks)
        ]
        return self._with(trials, self.windows, self._past, marks)

    def _marks_of(self, i: int, k: int, *, history: bool = False) -> Any:
        return self.marks(i, k, history=history) if self._marks else None

    def _map(self, change: Change, **changes: Any) -> Self:
        """With a change made to each array, and to each history."""

        def changed(every: Trials, windows: Array, history: bool) -> list[list[tuple[Array, Any]]]:
            return [
                [
                    together(*change(times, self._marks_of(i, k, history=history), i, *window))
                    for i, times in enumerate(trial)
                ]
                for k, (trial, window) in enumerate(zip(every, windows.tolist(), strict=False))
            ]

        trials = changed(self._trials, self.windows, False)
        past = changed(self._past or (), self.windows[:, [0, 0]] - [np.inf, 0], True)
        return self._of_pairs(trials, self.windows, past, **changes)

    def _of_pairs(self, trials: Any, windows: Any, past: Any = (), **changes: Any) -> Self:
        """As `_with`, from a pair of times and marks `[trial][stream]`. Those may be None."""
        marks = self._marks and [
            [np.append(past[k][i][1] if past else [], own) for i, (_, own) in enumerate(trial)]
            for k, trial in enumerate(trials)
        ]
        trials, past = ([[pair[0] for pair in trial] for trial in each] for each in (trials, past))
        return self._with(trials, windows, past, marks, **changes)

    def _fields(self) -> dict[str, Any]:
        """`times` run by trial, then stream. `reading` and `notes` are what `read_events` said.

        `marks` run in the same way, each stream's history first. A record of counts has `bins`,
        `[stream, bin]` with the trials end to end, and their `step`, in place of times.
        """
        if self.step:
            fields: dict[str, Any] = {"bins": np.hstack(self._bins), "step": self.step}
        else:
            fields = {"times": np.concatenate([t for trial in self._trials for t in trial])}
        fields |= {
            "counts": self.counts,
            "start": self.start,
            "end": self.end,
            "names": self.names,
            "time_unit": self.time_unit,
            "origin": self.origin,
            "reading": self._reading,
            "notes": self._doubts,
        }
        if self._windows is not None:
            fields["windows"] = self._windows
        if self._past is not None:
            times = np.concatenate([times for trial in self._past for times in trial])
            fields["history"] = {"times": times, "counts": self.history_counts}
        if self._marks is not None:
            fields["marks"] = np.concatenate([marks for trial in self._marks for marks in trial])
        return fields

    def _restore(self, saved: Fields) -> None:
        span = checked_window(saved.take("start"), saved.take("end"))
        counts = saved.array("counts", (None, None), int)
        windows = saved.take("windows", default=np.tile(span, (len(counts), 1)))
        starts, ends = shaped("windows", windows, (len(counts), 2)).T
        windows = checked_windows(starts, ends, len(counts))
        if "bins" in saved:
            self._restore_bins(saved, counts, windows)
        else:
            self._restore_times(saved, counts, windows)
        if (self.start, self.end) != span:
            raise ValueError("windows must run from start to end")
        self._set(
            names=checked_names(saved.take("names"), counts.shape[1]),
            time_unit=saved.take("time_unit", str | None),
            origin=saved.take("origin", datetime | None),
            _reading=saved.take("reading", tuple),
            _doubts=as_notes(saved.take("notes", tuple)),
        )

    def _restore_times(self, saved: Fields, counts: Array, windows: Array) -> None:
        (starts, ends), past = windows.T, None
        trials = checked_trials(saved.take("times"), counts, starts, ends)
        if "history" in saved:
            history = saved.part("history")
            sizes = history.array("counts", counts.shape, int)
            past = checked_trials(history.take("times"), sizes, starts - np.inf, starts)
        self._hold(trials, windows, past, None)
        if "marks" in saved:
            sizes = self.counts + self.history_counts
            marks = saved.array("marks", (sizes.sum(),), finite=False)
            if np.isinf(marks).any():
                raise ValueError("marks must be finite, or NaN")
            self._set(_marks=nested(marks, sizes))

    def _restore_bins(self, saved: Fields, counts: Array, windows: Array) -> None:
        step = check.number("step", saved.take("step"), above=0)
        sizes = np.round(np.diff(windows)[:, 0] / step).clip(1, 2**40).astype(np.int64)
        bins = saved.array("bins", (counts.shape[1], int(sizes.sum())), int).astype(np.int64)
        self._hold_windows(windows)
        self._set(step=step, _bins=tuple(np.split(bins, sizes.cumsum()[:-1], axis=1)))
        if (bins < 0).any() or not np.array_equal(self.counts, counts):
            raise ValueError("bins must be numbers from 0 up, whose totals are counts")

    @property
    def n_streams(self) -> int:
        """The number of streams."""
        return len(self.names)

    @property
    def n_trials(self) -> int:
        """The number of trials."""
        return len(self._bins or self._trials)

    @property
    def n_events(self) -> int:
        """The number of events in all streams and trials together, less any history."""
        return int(self.counts.sum())

    @cached_property
    def windows(self) -> Array:
        """Each trial's start and end, `[trial, 2]`. `start` and `end` are the extremes."""
        if self._windows is not None:
            return self._windows
        return read_only(np.tile([self.start, self.end], (self.n_trials, 1)))

    @property
    def duration(self) -> float:
        """The length of one trial's window; if they differ, their mean length."""
        if self._windows is None:
            return self.end - self.start
        return float(np.diff(self._windows).mean())

    @property
    def exposure(self) -> float:
        """The time for which the streams were watched, over all trials."""
        return self.duration * self.n_trials

    @cached_property
    def _longest_lag(self) -> float:
        """The longest window, or the longest lag from a history to the end of its window."""
        if self._past is None:
            return float(np.diff(self.windows).max())
        return max(trial.end - trial.times[:1].min(initial=trial.start) for trial in self._acting)

    @property
    def _has_breaks(self) -> bool:
        """Whether the trials are stretches of one clock, no two of which overlap."""
        starts, ends = self.windows[np.argsort(self.windows[:, 0])].T
        return self.n_trials > 1 and bool((starts[1:] >= ends[:-1]).all())

    def _watched_until(self, at: Array) -> Array:
        """How much of the `exposure` lies before each of these times."""
        totals = []
        for ends in np.sort(self.windows - self.start, axis=0).T:
            passed = ends.searchsorted(at - self.start)
            totals.append(passed * (at - self.start) - np.append(0, ends.cumsum())[passed])
        return totals[0] - totals[1]

    @cached_property
    def counts(self) -> Array:
        """The numbers of events, `[trial, stream]`."""
        if self.step:
            return read_only(np.array([counts.sum(axis=1) for counts in self._bins]))
        return read_only(np.array([[len(times) for times in trial] for trial in self._trials]))

    @cached_property
    def history_counts(self) -> Array:
        """The numbers of events in the history, `[trial, stream]`."""
        if self._past is None:
            return read_only(np.zeros_like(self.counts))
        return read_only(np.array([[len(times) for times in trial] for trial in self._past]))

    @property
    def _sources(self) -> Array:
        """For each stream, how many of its events act: those in the history too."""
        return (self.counts + self.history_counts).sum(axis=0)

    def times(self, stream: int | str = 0, trial: int = 0) -> Array:
        """One stream's times in one trial, sorted and read-only.

        An integer is always a position and a string always a name.
        """
        self._require_times("events.times")
        return self._trials[checked_position("trial", trial, self.n_trials)][self.index(stream)]

    def bin_counts(self, stream: int | str = 0, trial: int = 0) -> Array:
        """For a record of counts: one stream's number of events in each bin of one trial."""
        self._require_bins("events.bin_counts")
        return self._bins[checked_position("trial", trial, self.n_trials)][self.index(stream)]

    def bin_edges(self, trial: int = 0) -> Array:
        """The times at which those bins start, and the last one ends."""
        self._require_bins("events.bin_edges")
        n = len(self.bin_counts(0, trial))
        return self.windows[trial, 0] + self._width * np.arange(n + 1)

    @property
    def _width(self) -> float:
        """The `step`, and zero for exact times."""
        return self.step or 0.0

    def _require_bins(self, what: str) -> None:
        if not self.step:
            raise ValueError(f"{what} needs counts in bins; make them with events.binned(width).")

    def _require_times(self, what: str) -> None:
        if self.step:
            raise ValueError(
                f"{what} needs exact times, and events has only counts in bins of {self.step:.6g}. "
                "Fit counts with fit_whittle. Or, if the effects last for many bins, give each "
                f"event a random time in its bin, with events.jitter({self.step:.6g})."
            )

    def history(self, stream: int | str = 0, trial: int = 0) -> Array:
        """One stream's history in one trial: the times that act, and are not scored."""
        trial, i = checked_position("trial", trial, self.n_trials), self.index(stream)
        return self._past[trial][i] if self._past else self._trials[trial][i][:0]

    @property
    def has_marks(self) -> bool:
        """Whether each event carries a number, such as a magnitude."""
        return self._marks is not None

    def marks(self, stream: int | str = 0, trial: int = 0, *, history: bool = False) -> Array:
        """The marks that go with `times`, or with `history`. NaN is a mark that is not known.

        >>> import hawkeskit as hk
        >>> hk.Events([2.0, 1.0], marks=[4.5, 3.1], end=3).marks()
        array([3.1, 4.5])
        """
        past = len(self.history(stream, trial))
        own = self._require_marks("events.marks")[trial][self.index(stream)]
        return own[:past] if history else own[past:]

    def _require_marks(self, what: str) -> Trials:
        if self._marks is None:
            raise ValueError(
                f"{what} needs marks, and events has none; give them with hk.Events(times, "
                "marks=...), or name their column with mark= as you read the file."
            )
        return self._marks

    @cached_property
    def _acting_marks(self) -> tuple[Array, ...]:
        """For each trial, the marks that go with the times of `_acting`."""
        rows = []
        for k, trial in enumerate(self._trials):
            parts, streams = [], range(len(trial))
            for history, times in ((True, [self.history(i, k) for i in streams]), (False, trial)):
                marks = np.concatenate([self.marks(i, k, history=history) for i in streams])
                parts.append(marks[np.concatenate(times).argsort(kind="stable")])
            rows.append(np.concatenate(parts))
        return read_only(tuple(rows))

    def _all_marks(self) -> Array:
        """Those of all scored events, in the order of `to_frame`."""
        pairs = zip(self._acting_marks, self._acting, strict=True)
        return np.concatenate([marks[trial.past :] for marks, trial in pairs])

    def index(self, stream: int | str) -> int:
        """The position of a stream given by position or by name."""
        return stream_position(stream, self.names)

    def pooled(self, trial: int = 0) -> tuple[Array, Array]:
        """All of one trial's times in order, and the position of the stream of each."""
        return self._pooled[checked_position("trial", trial, self.n_trials)]

    @cached_property
    def _pooled(self) -> tuple[tuple[Array, Array], ...]:
        return read_only(tuple(map(_in_one, self._trials)))

    @cached_property
    def _acting(self) -> tuple[Trial, ...]:
        rows = self._pooled
        if self._past:
            pairs = zip(map(_in_one, self._past), rows, strict=True)
            rows = read_only(
                tuple((np.append(a[0], b[0]), np.append(a[1], b[1])) for a, b in pairs)
            )
        pasts, windows = self.history_counts.sum(axis=1).tolist(), self.windows.tolist()
        return tuple(Trial(*row, n, *own) for row, n, own in zip(rows, pasts, windows, strict=True))

    def _require_one_window(self, what: str, other: str) -> None:
        """Refuse trials with windows of their own, and name what does take them."""
        if self._windows is not None:
            shortest = np.diff(self._windows).min()
            cut = (
                f".window(0, {shortest * (1 - 1e-5):.6g})"
                if shortest < 0.99999 * self.duration
                else ""
            )
            raise ValueError(
                f"{what} needs one window for all trials, and those of events differ; use {other}, "
                f"or put them on one clock with events.split(1){cut}."
            )

    def _require_no_history(self, what: str, other: str) -> None:
        """The same for a history."""
        if self._past is not None:
            raise ValueError(
                f"{what} cannot use a history, and events has one; use {other}, or drop it with "
                "events.window(events.start, events.end, history=False)."
            )

    @with_units
    def dates(self, times: ArrayLike) -> pd.DatetimeIndex:
        """The dates of these times, for a record that has an `origin`.

        >>> import hawkeskit as hk
        >>> hk.Events([1.5], end=2, time_unit="day", origin="2024-02-28").dates([1.5])[0]
        Timestamp('2024-02-29 12:00:00')
        """
        return to_dates(self.origin, self.time_unit, check.vector("times", times))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Record)
            and self.names == other.names
            and np.array_equal(self.windows, other.windows)
            and self.step == other.step
            and _same(self._bins or self._trials, other._bins or other._trials)
            and _same(self._past or (), other._past or ())
            and _same(self._marks or (), other._marks or ())
        )

    def __hash__(self) -> int:
        return hash((self.start, self.end, self.names, self.n_events))


def together(times: Array, marks: Any) -> tuple[Array, Any]:
    """Times in order, with their marks or None. It may sort the times in place."""
    if marks is None:
        return in_order(times), None
    order = times.argsort(kind="stable")
    return times[order], marks[order]


def _in_one(trial: tuple[Array, ...]) -> tuple[Array, Array]:
    if len(trial) == 1:
        return trial[0], np.zeros(len(trial[0]), np.int32)
    streams = np.arange(len(trial), dtype=np.int32).repeat(list(map(len, trial)))
    return pooled(np.concatenate(trial), streams)


def _same(ours: Any, theirs: Any) -> bool:
    pairs, equal = zip(ours, theirs, strict=True), partial(np.array_equal, equal_nan=True)
    return len(ours) == len(theirs) and all(all(map(equal, *pair)) for pair in pairs)
