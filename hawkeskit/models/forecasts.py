"""What a model expects after the end of a record."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from .._notes import Note
from .._units import with_units
from .._value import Summary, Value, counted, summarise
from ..events import Events
from ..events.container import require_events
from ..events.dates import span

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Forecast(Value):
    """The result of `model.forecast`.

    Attributes
    ----------
    history, paths : Events
        The record, and its simulated futures with a trial for each.
    counts : (paths, d)
        The number of events that each path brings to each stream.
    """

    history: Events
    paths: Events
    counts: Array
    notes: tuple[Note, ...]
    _marks: tuple[float, float] | None = None  # the least and the largest that a path can have
    _n_models = 1

    def __init__(
        self,
        history: Events,
        paths: Events,
        stopped: int,
        assumed: Iterable[Note] = (),
        marks: tuple[float, float] | None = None,
        n_models: int = 1,
    ) -> None:
        notes = list(assumed)
        if stopped:
            notes.append(
                Note(
                    "left out",
                    f"{counted(stopped, 'path')} stopped at max_events, so the mean and the "
                    "highest quantiles are too low.",
                )
            )
        self._set(history=history, paths=paths, counts=paths.counts, notes=tuple(notes))
        self._set(_marks=marks, _n_models=n_models)
        check.warn_of(notes)

    @property
    def time_unit(self) -> str | None:
        """The unit of the record's times."""
        return self.history.time_unit

    @property
    def mean(self) -> Array:
        """The expected number of events in each stream."""
        return self.counts.mean(axis=0)

    @with_units
    def cumulative(self, at: ArrayLike) -> Array:
        """The events since the end of the record, up to each time, `[path, stream, time]`."""
        times, paths = check.vector("at", at), self.paths
        if ((times < paths.start) | (times > paths.end)).any():
            raise ValueError(f"at must lie within [{paths.start:.15g}, {paths.end:.15g}].")
        return np.array(
            [[own.searchsorted(times, "right") for own in path] for path in paths._trials]
        )

    def band(self, at: ArrayLike, confidence: float = 0.9) -> Array:
        """The central range of `cumulative`, as `[side, stream, time]`."""
        return _quantiles(self.cumulative(at), check.central(confidence))

    def interval(self, confidence: float = 0.9) -> Array:
        """The central range of the counts at the horizon, as `[side, stream]`."""
        return _quantiles(self.counts, check.central(confidence))

    def chance(self, mark: float) -> float:
        """The chance of at least one event with this mark or more, as a share of the paths.

        >>> import hawkeskit as hk
        >>> model = hk.ETAS(1.0, K=0.02, c=0.01, alpha=1.0, p=1.2, threshold=3)
        >>> shock = hk.Events([0.0], marks=[7.0], end=0.1)
        >>> 0.1 < model.forecast(shock, 7, rng=0).chance(5.0) < 0.2
        True
        """
        if self._marks is None:
            raise ValueError("this model gives events no marks; forecast with one from fit_etas.")
        if not self._marks[0] <= check.number("mark", mark) < self._marks[1]:
            raise ValueError(
                f"mark must be from the model's threshold, {self._marks[0]:g}, to below its cap, "
                f"{self._marks[1]:g}; to ask of a larger shock, fit again with a higher largest=."
            )
        return float(self.paths.above(mark).counts.any(axis=1).mean())

    def _covering(self, events: Events) -> Events:
        """The first of a record's trials that covers the forecast."""
        require_events(events)
        paths, (starts, ends) = self.paths, events.windows.T
        slack = 1e-9 * paths.duration
        covers = (starts <= paths.start) & (ends >= paths.end - slack)
        if not covers.any() or events.origin != paths.origin:
            raise ValueError(
                f"events must cover the forecast, from {paths.start:.12g} to {paths.end:.12g} on "
                "the same clock, without a break."
            )
        own = events.select(trials=int(covers.argmax()))
        return own.above(self._marks[0]) if self._marks else own

    def outcome(self, events: Events) -> Array:
        """Each stream's count over the forecast's window, in a record that covers it."""
        events, paths, counts = self._covering(events), self.paths, []
        start, end = paths.start, paths.end + 1e-9 * paths.duration
        for name in paths.names:
            times = events.times(name)
            count = times.searchsorted(end, "right") - times.searchsorted(start)
            if start in times:  # an event just at the start may be the history's own
                count -= np.sum(self.history.times(name)[-1000:] == start)
            counts.append(count)
        return np.array(counts)

    def score(self, events: Events) -> Array:
        """Each stream's ranked probability score: a distance, in events, from what happened.

        It is the mean of `|path - outcome|`, less half of that between two paths. Lower is better,
        and an honest forecast has the lowest on average (Gneiting and Raftery 2007).
        """
        n, ordered = len(self.counts), np.sort(self.counts, axis=0)
        spread = (2 * np.arange(1, n + 1) - n - 1) @ ordered / n**2
        return np.abs(ordered - self.outcome(events)).mean(axis=0) - spread

    def to_frame(self, steps: int = 20, confidence: float = 0.9) -> pd.DataFrame:
        """The running count's mean, median and band, for each stream at evenly spaced times."""
        import pandas as pd

        paths = self.paths
        at = np.linspace(paths.start, paths.end, check.count("steps", steps) + 1)[1:]
        counts, (low, high) = self.cumulative(at), check.central(confidence)
        columns: dict[str, Any] = {"stream": np.repeat(paths.names, len(at))}
        columns["time"] = np.tile(at, paths.n_streams)
        if paths.origin:
            columns["date"] = paths.dates(columns["time"])
        columns["mean"] = counts.mean(axis=0).ravel()
        ends = _quantiles(counts, [low, 0.5, high]).reshape(3, -1)
        return pd.DataFrame(columns | dict(zip(["lower", "median", "upper"], ends, strict=True)))

    def summary(self) -> Summary:
        """Each stream's expected count and its 90% range, and the chance of any event."""
        paths, names, counts = self.paths, self.paths.names, self.counts
        if len(names) > 1:
            names, counts = ("(all)", *names), np.column_stack([counts.sum(axis=1), counts])
        columns = (
            counts.mean(axis=0),
            *_quantiles(counts, [0.05, 0.5, 0.95]),
            (counts > 0).mean(axis=0),
        )
        lines = []
        if self._marks:
            marks = np.arange(np.floor(self._marks[0]) + 1, self._marks[1])[:8]
            chances = ", ".join(f"{mark:g} or more: {self.chance(mark):.1%}" for mark in marks)
            if chances:
                lines.append(f"Chance of a magnitude of {chances}.")
        if self._marks and counts.mean() > 1.5 * np.median(counts) + 1:
            lines.append("A few large cascades rule the mean, so go by the median and the band.")
        if self._n_models > 1:
            lines.append(f"The paths come from {self._n_models} models that the record allows.")
        return summarise(
            f"Forecast {span(paths)}, by {counted(paths.n_trials, 'path')}",
            ["stream", "mean", "5%", "median", "95%", "chance of any"],
            list(zip(names, *columns, strict=True)),
            lines=lines,
            notes=self.notes,
            more="forecast.to_frame()",
        )

    def plot(self, **options: Any) -> Axes:
        """Draw the running count and its bands; see `hawkeskit.plots.forecast`."""
        from . import _plots

        return _plots.forecast(self, **options)


def _quantiles(counts: Array, levels: list[float]) -> Array:
    return np.quantile(counts, levels, axis=0, method="inverted_cdf")
