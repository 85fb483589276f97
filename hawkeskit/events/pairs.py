"""Pairs of events, counted by their lag: the cross-correlogram, and the sums behind it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks as check
from .. import _memory as memory
from .._checks import Array
from .._notes import Note, as_notes
from .._saved import NON_NEGATIVE, Fields, saved_as
from .._tasks import in_slices
from .._value import Summary, Value, counted, summarise
from . import _loops
from ._doubts import clock, resolution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .container import Events

MAX_PAIRS = 10**10  # about a minute's work


class Bins:
    """Equal bins `(edges[k], edges[k + 1]]` up to `support`. Within `slack` of an edge is on it."""

    guessed, notes = False, tuple[Note, ...]()

    def __init__(self, support: float, bins: int, slack: float) -> None:
        self.support, self.bins, self.slack = support, bins, slack
        self.width, self.edges = support / bins, np.linspace(0, support, bins + 1)

    def crowding(self, events: Events, span: float) -> tuple[Array, int]:
        """Each stream's largest count in a half-open stretch of this length, and the pairs."""
        most = np.zeros(events.n_streams)
        pairs = sum(
            _loops.crowding(*trial[:2], span - self.slack, most) for trial in events._acting
        )
        return most, pairs

    def sums(
        self, events: Events, starts: Array, kind: int = _loops.BINS, table: Array | None = None
    ) -> tuple[Array, Array]:
        """`_loops.pair_sums` over all trials, for the targets from each one's start on."""
        shape = (events.n_streams, events.n_streams, self.bins)
        totals = np.zeros(shape), np.zeros(shape)
        table = np.empty((0, 0)) if table is None else table
        for (times, streams, past, *_), start in zip(events._acting, starts, strict=True):
            first = max(int(times.searchsorted(start)), past)
            options = self.support, self.slack, kind, table
            in_slices(_loops.pair_sums, first, times, streams, *options, *totals)
        return totals


@saved_as("Lags")
class Lags(Bins):
    """Bins of lags, checked against a record.

    With no support given, it is the mean gap between one stream's events, moved so that a bin is
    a whole number of the clock's steps.
    """

    def __init__(self, events: Events, support: float | None, bins: int) -> None:
        self.bins, self.guessed = check.count("bins", bins), support is None
        step, stray = clock(events)
        memory.require(
            24 * events.n_streams * (events.n_streams + 1) * self.bins,
            f"bins={self.bins:,} for each pair of {counted(events.n_streams, 'stream')}",
            "use fewer bins or streams",
        )
        if support is None:
            active = max(int(events.counts.any(axis=0).sum()), 1) * events.n_trials
            support = events.duration * active / max(events.n_events, 4 * active)
            if 0 < step * self.bins <= 2 * support:
                support = step * self.bins * np.ceil(support / self.bins / step - 1e-6)
        support = check.number("support", support, above=0)
        # Times that were shifted or rescaled carry more rounding than their size shows.
        stray = min(max(1.5 * stray, 1e-9 * support / self.bins), 0.1 * support / self.bins)
        super().__init__(support, self.bins, resolution(events) + stray)
        if self.support > events._longest_lag:
            raise ValueError(
                f"support ({self.support:g}) is longer than the window ({events._longest_lag:g}); "
                "give the longest lag at which events interact, in the same unit as the times."
            )
        if self.width < 100 * resolution(events):
            raise ValueError(
                f"a bin of {self.width:g} is too short to tell from the rounding of times near "
                f"{events.end:g}; raise support, lower bins, or count time from the window's start."
            )
        if (pairs := self.crowding(events, self.support)[1]) > MAX_PAIRS:
            raise ValueError(
                f"support={self.support:g} holds {pairs:.2g} pairs of events, over the limit of "
                f"{MAX_PAIRS:.0e}; shorten it, and check that it is in the same unit as the times."
            )
        self.notes = self._aliasing(step, pairs / self.bins / events.n_streams**2)

    def _fields(self) -> dict[str, Any]:
        """A lag within `tolerance` of an edge is on it. `guessed`: no support was given."""
        return {
            "support": self.support,
            "bins": self.bins,
            "tolerance": self.slack,
            "guessed": self.guessed,
            "notes": self.notes,
        }

    def _restore(self, saved: Fields) -> None:
        bins = check.count("bins", saved.take("bins"))
        memory.require(16 * bins, f"{bins:,} bins", "the file may be damaged")
        support = check.number("support", saved.take("support"), above=0)
        super().__init__(support, bins, saved.number("tolerance", NON_NEGATIVE))
        self.guessed, self.notes = saved.take("guessed", bool), as_notes(saved.take("notes", tuple))

    def _aliasing(self, step: float, pairs: float) -> tuple[Note, ...]:
        """Bins that hold different numbers of a clock's steps make a pattern out of nothing."""
        steps = self.width / step if step else np.inf
        if steps > max(20, pairs**0.5):  # one step more or less is lost in a bin's noise
            return ()
        if steps > 0.5 and abs(steps - round(steps)) * self.bins * step <= self.slack + 1e-3 * step:
            return ()
        return (
            Note(
                "clock",
                f"Times are multiples of {step:.6g}, and a bin is {steps:.4g} such steps, so some "
                "bins hold more possible lags than others. Make support / bins a whole number of "
                f"steps, or use events.jitter({step:.6g}).",
            ),
        )


class Correlogram(Value):
    """The result of `Events.correlogram`.

    Attributes
    ----------
    edges : (bins + 1,)
        Bin `k` holds the lags in `(edges[k], edges[k + 1]]`.
    counts : (d, d, bins)
        The pairs `[target, source, bin]` in which the target's event is the later.
    expected : (d, d, bins)
        The mean counts for independent Poisson streams of the same rates.
    rates : (d, d, bins)
        The target's rate at each lag after an event of the source; zero where none was observed.
    """

    edges: Array
    counts: Array
    expected: Array
    rates: Array
    mean_rates: Array
    names: tuple[str, ...]
    time_unit: str | None
    notes: tuple[Note, ...]

    def __init__(self, events: Events, support: float | None, bins: int) -> None:
        lags = Lags(events, support, bins)
        counts = lags.sums(events, events.windows[:, 0])[0].astype(np.int64)
        totals = events.counts.sum(axis=0)
        watched = np.outer(totals, np.full(lags.bins, lags.width))
        for times, streams, past, start, end in events._acting:
            # The window's end cuts the last events' bins. Those of a history may reach into it.
            late = max(int(times.searchsorted(end - lags.support)), past)
            cut = len(times) - late + past - times[:past].searchsorted(start - lags.support)
            memory.require(
                16 * float(cut) * lags.bins,
                f"bins={lags.bins:,} for {cut:,} events within a support of the window's ends",
                "use fewer bins, or a shorter support",
            )
            lost = (times[late:, None] - end + lags.edges[1:]).clip(0, lags.width)
            np.subtract.at(watched, streams[late:], lost)
            if past:
                recent = slice(times.searchsorted(start - lags.support), past)
                inside = (times[recent, None] + lags.edges).clip(start, end)
                np.add.at(watched, streams[recent], np.diff(inside))
        watched[watched < lags.slack] = 0.0
        mean_rates = totals / events.exposure
        self._set(
            edges=lags.edges,
            counts=counts,
            expected=np.multiply.outer(mean_rates, watched),
            rates=counts / np.where(watched > 0, watched, np.inf),
            mean_rates=mean_rates,
            names=events.names,
            time_unit=events.time_unit,
            notes=(*events.notes, *lags.notes),
        )
        check.warn_of(self.notes)

    def summary(self) -> Summary:
        """For each ordered pair of streams, the pairs found and expected; most surprising first."""
        found, expected = self.counts.sum(axis=2), self.expected.sum(axis=2)
        order = np.argsort(-np.abs(found**0.5 - expected**0.5), axis=None, kind="stable")
        rows = [
            (self.names[i], self.names[j], found[i, j], f"{expected[i, j]:,.1f}")
            for i, j in zip(*np.unravel_index(order, found.shape), strict=True)
        ]
        title = f"Correlogram, {counted(len(self.edges) - 1, 'bin')} up to lag {self.edges[-1]:.4g}"
        header = ["target", "source", "pairs", "expected by chance"]
        return summarise(title, header, rows, notes=self.notes, more="result.counts")

    def plot(self, **options: Any) -> Axes:
        """Draw the rates; see `hawkeskit.plots.correlogram`."""
        from . import _plots

        return _plots.correlogram(self, **options)
