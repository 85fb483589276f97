"""The `Events` container and its operations."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .. import _memory as memory
from .._checks import Array, Seed
from .._notes import Note
from .._saved import saved_as
from .._units import in_unit, own_unit, units_differ, with_units
from .._value import Summary, counted, summarise
from . import _bins
from ._base import Record, together
from ._cuts import cut, given_stretches, parted, scheduled, widened
from ._doubts import resolution, tie_note, window_note
from ._duplicates import duplicate_note
from ._foreign import with_own_window
from ._indexed import Grid, with_own_grid
from ._inputs import (
    checked_marks,
    checked_names,
    checked_position,
    checked_times,
    checked_windows,
    require_label,
    selection,
    streams_of,
    trial_bytes,
)
from ._shuffling import by_periods, by_trials
from ._silences import silence_notes
from .dates import (
    amount,
    checked_origin,
    clock_of,
    in_words,
    require_unit,
    span,
    to_duration,
    to_time,
)
from .pairs import Correlogram
from .periodogram import Periodogram

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

EARLIEST = -np.finfo(float).max  # a history may begin at any finite time


@saved_as("Events")
class Events(Record):
    """Event times in one or more streams and trials, observed from `start` to `end`.

    A trial is one realisation of a point process, and a stream is one of its components.

    Parameters
    ----------
    times
        An array for one stream, or a list or dict of arrays for several, in any order of time.
        A pandas Series is an array. A DataFrame has either a column a stream, or the columns
        `time` and `stream`. Neo's spike trains and pynapple's groups bring their window and unit,
        and each of pynapple's epochs is a trial. Arrays that have units are put in one. For counts
        in bins, see `from_counts`.
    end, start
        The window of observation, ends included. For trials with windows of their own, see
        `from_trials` and `during`.
    marks
        A number for each event, such as its magnitude, laid out as `times` is. NaN is one that is
        not known. They stay with their events through every operation.
    names
        A name for each stream; by default a dict's keys, or '0', '1', ...
    time_unit
        A label for summaries and axes, such as "s". It changes no number.
    origin
        The date of time 0, for summaries, plots and forecasts. It needs a known `time_unit`.
    history
        Whether the times up to and at `start` are a history, such as a main shock or the seed of
        a cascade: they act on the intensity, and are neither counted nor scored.

    Examples
    --------
    >>> events = Events({"north": [2.5, 0.5], "south": [1]}, end=4)
    >>> events.times("north")
    array([0.5, 2.5])
    >>> events.n_streams, events.n_trials, events.n_events
    (2, 1, 3)
    """

    def __init__(
        self,
        times: Any,
        end: float | None = None,
        *,
        start: float = 0.0,
        names: Iterable[Any] | None = None,
        time_unit: str | None = None,
        origin: Any = None,
        history: bool = False,
        marks: Any = None,
    ) -> None:
        self._read(
            [times], start, end, names, time_unit, history, None if marks is None else [marks]
        )
        if origin is not None:
            self._set(origin=checked_origin(origin), time_unit=require_unit(self.time_unit))
        check.warn_of(self.notes)

    @classmethod
    def from_trials(
        cls,
        trials: Iterable[Any],
        end: ArrayLike | None = None,
        *,
        start: ArrayLike = 0.0,
        names: Iterable[Any] | None = None,
        time_unit: str | None = None,
        history: bool = False,
        marks: Iterable[Any] | None = None,
    ) -> Events:
        """Repeated records of the same streams, as `trials[trial][stream]`.

        Each trial takes any form that `Events` takes. Dicts are matched by key. `start` and `end`
        are each one number for all trials, or a list with one for each. `marks` is like `trials`.

        >>> Events.from_trials([[[0.1], [0.4, 0.5]], [[], [1.2]]], end=2).counts
        array([[1, 2],
               [0, 1]])
        >>> Events.from_trials([[0.5], [0.5, 2.5]], end=[1, 3]).exposure
        4.0
        """
        if not isinstance(trials, Iterable) or hasattr(trials, "items"):
            raise TypeError(f"trials must be a list of trials, not a {type(trials).__name__}.")
        events = cls.__new__(cls)
        events._read(list(trials), start, end, names, time_unit, history, marks)
        check.warn_of(events.notes)
        return events

    @classmethod
    def from_counts(
        cls,
        counts: Any,
        width: Any = 1.0,
        start: float = 0.0,
        *,
        names: Iterable[Any] | None = None,
        time_unit: str | None = None,
        origin: Any = None,
    ) -> Events:
        """A record that has only the number of events in each of a row of equal bins.

        `fit_whittle` fits it. Whatever needs exact times refuses it.

        Parameters
        ----------
        counts
            Whole numbers, `[bin]`, `[stream, bin]` or `[trial, stream, bin]`; or a dict or a
            DataFrame with an entry for each stream. Dates in its index, or pynapple's times, give
            the bins' width and origin.
        width, start
            Bin `k` runs from `start + k * width` up to the next. The width becomes `events.step`.

        >>> weekly = Events.from_counts([3, 0, 5], width=7, time_unit="day")
        >>> weekly.n_events, weekly.step, weekly.end
        (8, 7.0, 21.0)
        """
        require_label(time_unit)
        if origin is not None:
            origin, time_unit = checked_origin(origin), require_unit(time_unit)
        time_unit = time_unit or own_unit(width=width, start=start)
        counts, grid = with_own_grid(counts, Grid(width, start, time_unit, origin))
        bins, keys = _bins.checked_counts(counts)
        width = check.number("width", in_unit("width", grid.width, grid.unit), above=0)
        start = check.number("start", in_unit("start", grid.start, grid.unit))
        checked_windows(start, start + width * bins.shape[2], 1)
        names = checked_names(keys if names is None else names, bins.shape[1])
        labels = {"time_unit": grid.unit, "origin": grid.origin, "_doubts": grid.notes}
        events = cls._of_bins(bins, start, width, names=names, **labels)
        check.warn_of(events.notes)
        return events

    @with_units
    def binned(self, width: Any) -> Events:
        """Only the counts in bins of this width, from each trial's start; marks are not kept.

        A bin includes its start, and the last its end too. Time after the last whole bin is left
        out. Bins can be joined into wider ones.

        >>> Events([0.1, 0.2, 2.5], end=3).binned(1).bin_counts()
        array([2, 0, 1])
        """
        return _bins.binned(self, to_duration(self, "width", width))

    def _read(
        self,
        trials: list[Any],
        start: Any,
        end: Any,
        names: Any,
        time_unit: str | None,
        history: bool,
        marks: Any,
    ) -> None:
        check.choice("history", history, (True, False))
        if not trials:
            raise ValueError("trials is empty; give at least one trial.")
        require_label(time_unit)
        if all(
            hasattr(t, "iloc") and {"time", "date"} <= set(getattr(t, "columns", ()))
            for t in trials
        ):
            (origin, unit), *others = {clock_of(t["time"], t["date"], time_unit) for t in trials}
            if origin and not others and not units_differ(unit, time_unit):  # as from `to_frame`
                self._set(origin=origin)
                time_unit = time_unit or unit
        if marks is None and all(
            {"time", "mark"} <= set(getattr(t, "columns", ())) for t in trials
        ):
            marks = [t.drop(columns="time").rename(columns={"mark": "time"}) for t in trials]
            trials = [t.drop(columns="mark") for t in trials]
        trials, start, end, time_unit = with_own_window(trials, start, end, time_unit, history)
        given = list(marks) if isinstance(marks, Iterable) else []
        if marks is not None and len(given) != len(trials):
            raise ValueError(
                f"marks must have an entry for each of {counted(len(trials), 'trial')}."
            )
        windows = checked_windows(start, end, len(trials))
        parsed = [streams_of(trial) for trial in trials]
        n_streams, keys = len(parsed[0][0]), parsed[0][1]
        names = checked_names(keys if names is None else names, n_streams)
        checked = []
        for trial, (streams, own_keys) in enumerate(parsed):
            if len(streams) != n_streams or set(own_keys or ()) != set(keys or ()):
                raise ValueError(
                    f"trial {trial} has {own_keys or counted(len(streams), 'stream')} but trial 0 "
                    f"has {keys or n_streams}; give every trial the same streams, with [] for "
                    "a stream without events."
                )
            if keys and own_keys:
                streams = [streams[own_keys.index(key)] for key in keys]
            where = f" of trial {trial}" if len(trials) > 1 else ""
            start, end = windows[trial]
            checked.append(
                tuple(
                    checked_times(
                        f"stream {name!r}{where}", times, EARLIEST if history else start, end
                    )
                    for name, times in zip(names, streams, strict=True)
                )
            )
            if given:
                given[trial] = checked_marks(given[trial], streams, keys, where)
        scored, past = parted(checked, windows[:, 0]) if history else (checked, None)
        self._hold(scored, windows, past, given)
        self._set(names=names, time_unit=time_unit)

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """Reasons to doubt the record: ties, duplicates, or time that perhaps nobody watched."""
        if self.step:
            return (*self._doubts, *_bins.count_notes(self))
        empty = window_note(self)
        found = [tie_note(self) or duplicate_note(self)]
        found += [empty] if empty else silence_notes(self)
        return (*self._doubts, *filter(None, found))

    @with_units
    def window(self, a: Any, b: Any, *, history: bool | None = None) -> Events:
        """The events from `a` up to `b`, at their own times, observed from `a` to `b`.

        An event exactly at `b` is left to the next window, unless `b` ends the record. With an
        `origin`, the ends may be dates. A trial that was not watched in that time is left out.

        Parameters
        ----------
        history
            With True, the events up to and at `a` act on the intensity and are not scored, and one
            at `b` belongs to this window. With False there is no history. By default a trial keeps
            the history that it has, unless its start is cut off.

        >>> Events([1, 2, 3], end=4).window(1, 3).times()
        array([1., 2.])
        >>> later = Events([1, 2, 3], end=4).window(1, 3, history=True)
        >>> later.history(), later.times()
        (array([1.]), array([2., 3.]))
        """
        a, b = (to_time(self, name, each) for name, each in (("a", a), ("b", b)))
        if not self.start <= a < b <= self.end:
            dated = f", {span(self)}" if self.origin else ""
            raise ValueError(
                f"window({a:.15g}, {b:.15g}) must have a < b and lie within the observed window "
                f"[{self.start:.15g}, {self.end:.15g}]{dated}."
            )
        if history is not None:
            check.choice("history", history, (True, False))
        if history:
            self._require_times("a history")
        if self.step:
            return _bins.cut(self, np.array([[a, b]]))
        return self._with(*cut(self, np.array([[a, b]]), np.array([bool(history)]), history))

    def _rest(self, a: float) -> Events:
        """What `window(start, a)` leaves, given that part. So an event exactly at `a` is scored."""
        return self.window(np.nextafter(a, -np.inf), self.end, history=True)

    @with_units
    def during(self, stretches: Any = None, *, hours: Any = None, days: Any = None) -> Events:
        """Only the time that was watched: a trial for each stretch, on the record's own clock.

        Events outside the stretches are dropped, so each starts with no past; the first keeps any
        history. Both ends belong to a stretch, unless the next starts there. Time that is kept
        meets all the arguments.

        Parameters
        ----------
        stretches
            Pairs of a start and an end, which may be dates if there is an `origin`; or text such
            as "0 to 6.5, 24 to 30.5".
        hours, days
            For a record with dates, in its local time: "09:30-16:00", "9-12, 13-17" or "22-6"; and
            "mon-fri" or "sat, sun". Hours that pass midnight belong to the day that they start on.

        >>> Events([1, 7, 25], end=48).during([(0, 6.5), (24, 30.5)]).counts
        array([[1],
               [1]])
        >>> week = Events([], end=168, time_unit="h", origin="2024-03-04")
        >>> week.during(hours="09:30-16:00", days="thu-fri").windows
        array([[ 81.5,  88. ],
               [105.5, 112. ]])
        """
        layers = [] if stretches is None else [given_stretches(self, stretches)]
        if hours is not None or days is not None:
            layers.append(scheduled(self, hours, days))
        if not layers:
            raise TypeError("during needs to know what was watched; give stretches, hours or days.")
        events = self if stretches is None else widened(self, layers[0])
        for ends in layers:
            closed = ends[:, 1] < np.append(ends[1:, 0], np.inf)
            if self.step:
                events = _bins.cut(events, ends)
            else:
                events = self._with(*cut(events, ends, closed, None, breaks=True))
        return events

    def select(self, *, streams: Any = None, trials: Any = None) -> Events:
        """Some streams and trials, in the order given: one, a list, a slice or a boolean mask.

        >>> Events({"a": [1], "b": [2]}, end=3).select(streams="b").names
        ('b',)
        """
        kept = [self.index(i) for i in selection("streams", streams, self.n_streams)]
        chosen = selection("trials", trials, self.n_trials)
        rows = [checked_position("trial", k, self.n_trials) for k in chosen]
        names = checked_names([self.names[i] for i in kept], len(kept))
        if self.step:
            bins = (self._bins[k][kept] for k in rows)
            return self._with_bins(bins, self.windows[rows, 0], self.step, names=names)
        own, past, marks = (
            [[every[k][i] for i in kept] for k in rows] if every else None
            for every in (self._trials, self._past, self._marks)
        )
        return self._with(own or (), self.windows[rows], past, marks, names=names)

    def above(self, mark: float) -> Events:
        """The events whose mark is this or more, in the history too.

        >>> Events([1, 2, 3], marks=[2.4, 2.5, 6.0], end=4).above(2.5).times()
        array([2., 3.])
        """
        self._require_marks("events.above")
        least = check.number("mark", mark)
        least -= 1e-6 * max(abs(least), 1e-3)  # 2.3 in single precision is just under 2.3

        def kept(times: Array, marks: Array, *_: Any) -> tuple[Array, Array]:
            return times[marks >= least], marks[marks >= least]

        return self._map(kept, _reading=self._reading, _doubts=self._doubts)

    def merge_ties(self) -> Events:
        """Join each stream's simultaneous events into one, such as the fills of one order.

        Their marks add up. Events of different streams stay apart.

        >>> merged = Events([1, 1, 2], marks=[30, 70, 5], end=3).merge_ties()
        >>> merged.times(), merged.marks()
        (array([1., 2.]), array([100.,   5.]))
        """
        self._require_times("merge_ties")
        rounding = resolution(self)

        def merged(times: Array, marks: Any, *_: Any) -> tuple[Array, Any]:
            firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > rounding)
            return times[firsts], None if marks is None else np.add.reduceat(marks, firsts)

        return self._map(merged, _reading=self._reading, _doubts=self._doubts)

    def split(self, n: int) -> Events:
        """Cut each trial into `n` equal pieces, which become trials with a clock that starts at 0.

        So `split(1)` lines up trials that start at different times. A first piece keeps the past.

        >>> pieces = Events([0.5, 2.5, 3.0], end=4).split(2)
        >>> pieces.end, pieces.times(trial=1)
        (2.0, array([0.5, 1. ]))
        """
        n = check.count("n", n)
        if self.step:
            return _bins.split(self, n)
        memory.require(
            n * self.n_trials * trial_bytes(self.n_streams) + 8 * self.n_events,
            f"n={n:,} pieces of {counted(self.n_trials, 'trial')}",
            "lower n, or count the events in each piece with events.binned(width)",
        )
        lengths = np.diff(self.windows)[:, 0] / n
        if np.ptp(lengths) <= resolution(self):  # equal, but for rounding
            lengths[:] = lengths.max()
        trials, past, marks = [], [], list[Any]()
        for k, (trial, length) in enumerate(zip(self._trials, lengths, strict=True)):
            origins = np.linspace(self.windows[k, 0], self.windows[k, 1], n + 1)[:-1]
            cuts = [times.searchsorted(origins[1:]) for times in trial]
            pieces = list(map(np.split, trial, cuts))
            if self._marks:
                marks += zip(
                    *map(np.split, self._marks[k], self.history_counts[k, :, None] + cuts),
                    strict=True,
                )
            for m, origin in enumerate(origins):
                trials.append([np.minimum(piece[m] - origin, length) for piece in pieces])
                if self._past:
                    past.append([times[: 0 if m else None] - origin for times in self._past[k]])
        return self._with(trials, np.outer(lengths.repeat(n), [0, 1]), past, marks, origin=None)

    def resample(self, size: int, n: int, *, rng: Seed = None) -> Events:
        """`n` longer trials, each made of `size` different trials, in random order, end to end.

        They share their events, so they are not independent.

        >>> Events.from_trials([[0.5], [0.5], [0.5]], end=2).resample(2, 10, rng=0).times(trial=9)
        array([0.5, 2.5])
        """
        size, n, random = check.count("size", size), check.count("n", n), check.generator(rng)
        self._require_times("resample")
        self._require_one_window("resample", "the trials as they are")
        self._require_no_history("resample", "the trials as they are")
        if size > self.n_trials:
            raise ValueError(
                f"cannot make {n:,} records of {size:,} from {counted(self.n_trials, 'trial')}; "
                "size is at most the number of trials."
            )
        memory.require(
            n * (trial_bytes(self.n_streams) + 8 * size * self.n_events / self.n_trials),
            f"n={n:,} records of {counted(size, 'trial')}",
            "lower n or size",
        )
        shifts, end, trials = self.duration * np.arange(size), self.start + size * self.duration, []
        for _ in range(n):
            chosen, row = random.choice(self.n_trials, size, replace=False), []
            for i in range(self.n_streams):
                times = np.concatenate(
                    list(map(np.add, (self._trials[k][i] for k in chosen), shifts))
                )
                marks = self._marks and np.concatenate([self._marks[k][i] for k in chosen])
                row.append(together(times.clip(max=end), marks))
            trials.append(row)
        return self._of_pairs(trials, (self.start, end), origin=None)

    @with_units
    def shuffled(self, period: Any = None, rng: Seed = None) -> Events:
        """Each stream with its trials, or its whole periods, in a random order of its own.

        Every stream keeps its rhythm, its response to a stimulus and its effect on itself, and
        loses any effect on the others. So every link between streams that is found in the result is
        false, and shows what a shared drive alone can make.

        Parameters
        ----------
        period
            A length of time; with dates, "1d" or "1w" serve too, and follow local time. Periods
            count from each trial's start, and a last part of one stays where it is.

        >>> pair = Events({"a": [0.25, 1.5], "b": [0.25, 1.5]}, end=2).shuffled(period=1, rng=0)
        >>> sorted([pair.times("a").tolist(), pair.times("b").tolist()])
        [[0.25, 1.5], [0.5, 1.25]]
        """
        self._require_times("shuffled")
        random = check.generator(rng)
        if period is not None:
            pairs = by_periods(self, to_duration(self, "period", period), random)
            trials, marks = ([[pair[m] for pair in trial] for trial in pairs] for m in (0, 1))
            return self._like(trials, self._marks and marks)
        trials, past, marks = by_trials(self, random)
        return self._with(trials, self.windows, past, marks)

    def thin(self, keep: ArrayLike, *, rng: Seed = None) -> Events:
        """Keep each event independently with probability `keep`: one number, or one a stream."""
        chance = check.kept_fractions(keep, self.n_streams, zero=True)
        random = check.generator(rng)
        if self.step:
            return _bins.changed(self, lambda counts: random.binomial(counts, chance[:, None]))

        def kept(times: Array, marks: Any, i: int, *_: float) -> tuple[Array, Any]:
            chosen = random.random(len(times)) < chance[i]
            return times[chosen], None if marks is None else marks[chosen]

        return self._map(kept)

    @with_units
    def add_noise(self, rate: ArrayLike, *, rng: Seed = None) -> Events:
        """Add Poisson events to each stream, at `rate` per unit of time: one, or one a stream.

        Their marks, if there are any, are drawn from those of the same stream and trial.
        """
        rates = check.per_stream("rate", check.finite("rate", rate, least=0), self.n_streams)
        random = check.generator(rng)
        if self.step:
            means = self.step * rates[:, None]
            return _bins.changed(self, lambda counts: counts + random.poisson(means, counts.shape))
        added = rates.sum() * self.exposure
        memory.require(
            16 * added,
            f"rate={rate!r} would add {added:.2g} events, which",
            "give it per unit of the record's time",
        )

        def add(times: Array, marks: Any, i: int, start: float, end: float) -> tuple[Array, Any]:
            if start == -np.inf:  # a history has no window to fill
                return times, marks
            noise = random.uniform(start, end, random.poisson(rates[i] * (end - start)))
            if marks is not None:  # a generator of their own leaves the times as they would be
                pool = marks if len(marks) else [np.nan]
                own = np.random.default_rng(noise[:1].view(np.uint64))
                marks = np.append(marks, own.choice(pool, len(noise)))
            return np.concatenate([times, noise]), marks

        return self._map(add)

    @with_units
    def jitter(self, width: Any, *, rng: Seed = None) -> Events:
        """Move each event uniformly by up to `width / 2` either way, to undo rounding.

        An event that would leave the window is reflected back into it, so none is lost. For
        counts, `width` is `events.step`, and each event gets a random time within its bin.
        """
        width = check.number("width", width, least=0)
        if self.step:
            return _bins.spread(self, width, check.generator(rng))
        if width > 2 * self.duration:
            raise ValueError(
                f"width ({width:g}) must be at most twice the window's length "
                f"({self.duration:g}); give it in the same unit as the times."
            )
        random = check.generator(rng)

        def move(times: Array, marks: Any, _: int, start: float, end: float) -> tuple[Array, Any]:
            moved = times + width * (random.random(len(times)) - 0.5)
            reflected = 2 * moved.clip(start, end) - moved
            return reflected.clip(start, end), marks

        doubts = tuple(note for note in self._doubts if note.kind != "clock")
        return self._map(move, _reading=self._reading, _doubts=doubts)

    @with_units
    def periodogram(self, frequencies: Any = None, *, per_octave: int | None = None) -> Periodogram:
        """The periodogram and cross-periodogram, averaged over trials.

        With `X[i] = sum of exp(-2j * pi * frequency * t)` over stream `i`'s events, the value
        `[i, j]` is `X[i] * conj(X[j]) / duration`. Its mean is the model's `spectrum`. For
        counts, each event lies at its bin's middle, and the band ends at half a cycle a bin.

        Parameters
        ----------
        frequencies
            A number `n` means `k / duration` for `k` from 1 to `n`. The default starts with as
            many as a stream has events, and doubles until the top octave is flat. A list gives
            increasing frequencies in cycles per unit of time; the mean rate's part is taken out.
        per_octave
            Average neighbours into this many bands for each doubling of the frequency.

        Reference: Bartlett (1963), The spectral analysis of point processes.

        >>> Events([0.0, 1.0], end=2).periodogram(2).values.real.round(6)
        array([[[0., 2.]]])
        """
        return Periodogram(self, frequencies, per_octave)

    @with_units
    def correlogram(self, support: float | None = None, bins: int = 20) -> Correlogram:
        """The auto- and cross-correlograms: pairs of events counted by lag, summed over trials.

        The lags up to `support` are cut into equal bins that include their upper edge.
        Simultaneous events make no pair. By default `support` is a stream's mean gap.

        Reference: Reynaud-Bouret, Rivoirard, Grammont and Tuleau-Malot (2014), Goodness-of-fit
        tests and nonparametric adaptive estimation for spike train analysis, section 3.3.2.

        >>> Events({"a": [1, 4], "b": [2, 3, 4]}, end=9).correlogram(3, 3).counts[1, 0]
        array([1, 1, 1])
        """
        self._require_times("a correlogram")
        return Correlogram(self, support, bins)

    def to_frame(self, *, history: bool = False) -> pd.DataFrame:
        """A table with a row an event and the columns `time`, `stream`, `trial`, `date` and `mark`.

        The last two are there if the record has them.
        Trials with windows of their own add `trial_start` and `trial_end`, which `read_events`
        knows. With `history`, its events have rows too, and a column `scored` tells them apart.
        An empty trial has no row. A record of counts has a row a bin, and a column `count`.
        """
        import pandas as pd

        if self.step:
            return _bins.to_frame(self)
        rows = [(t.times, t.streams) for t in self._acting] if history else self._pooled
        times, streams = map(np.concatenate, zip(*rows, strict=True))
        trials = np.repeat(np.arange(self.n_trials), [len(row[0]) for row in rows])
        columns = {
            "time": times,
            "stream": pd.Categorical.from_codes(streams, self.names),
            "trial": trials,
        }
        if self.origin:
            columns["date"] = self.dates(times)
        if self._marks:
            columns["mark"] = np.concatenate(self._acting_marks) if history else self._all_marks()
        if self._windows is not None or history:
            columns["trial_start"], columns["trial_end"] = self.windows[trials].T
        if history:
            columns["scored"] = np.concatenate(
                [np.arange(len(t.times)) >= t.past for t in self._acting]
            )
        return pd.DataFrame(columns)

    def plot(self, **options: Any) -> Axes:
        """Draw a raster; see `hawkeskit.plots.raster`."""
        from . import _plots

        return _plots.raster(self, **options)

    def _outline(self) -> str:
        trials = f" and {counted(self.n_trials, 'trial')}" if self.n_trials > 1 else ""
        unit = f", counted in {in_words(self.time_unit)}" if self.origin else ""
        counts = f"{counted(self.n_events, 'event')} in {counted(self.n_streams, 'stream')}"
        text = f"{counts}{trials}, {span(self)}{unit}"
        if self.step:
            text += f", in bins of {amount(self, self.step)}"
        if self._windows is not None:
            text += f", watched for {amount(self, self.exposure)} in all"
        if self._past is not None:
            text += f", after a history of {counted(int(self.history_counts.sum()), 'event')}"
        return text

    def summary(self) -> Summary:
        """The window, and each stream's count and mean rate."""
        totals = self.counts.sum(axis=0)
        rows = list(zip(self.names, totals, totals / self.exposure, strict=True))
        header = ["stream", "events", "rate"]
        lines = list(self._reading)
        if self._windows is not None:
            shortest, longest = (amount(self, f(np.diff(self._windows))) for f in (np.min, np.max))
            lengths = shortest if shortest == longest else f"{shortest} to {longest}"
            lines.append(f"Each trial has its own window, of {lengths}.")
        if self._marks and len(marks := self._all_marks()):
            known = marks[~np.isnan(marks)]
            text = f"run from {known.min():g} to {known.max():g}" if len(known) else "are missing"
            if 0 < len(known) < len(marks):
                text += f"; {len(marks) - len(known):,} not known"
            lines.append(f"The marks {text}.")
        return summarise(self._outline(), header, rows, lines=lines, notes=self.notes)


def require_events(events: Any, *, empty: bool = True, counts: bool = False) -> None:
    """Refuse bare times where a record is needed; and, unless allowed, no events or `counts`."""
    if not isinstance(events, Events):
        raise TypeError(
            f"events must be an Events, not a {type(events).__name__}; wrap the times with "
            "their window, as in hk.Events(times, end=...)."
        )
    if not counts:
        events._require_times("this method")
    if not (empty or events.n_events):
        raise ValueError("events is empty, so there is nothing to fit; check the window.")
