"""Drawings of a record, and the axis of time that other drawings share."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator
from scipy import stats

from .. import _checks as check
from .. import _memory as memory
from .._checks import Array
from .._drawing import style
from .._drawing.curves import draw_spectra
from .._drawing.maps import draw_keyed_map
from ._calendar import Calendar
from ._inputs import stream_position
from .dates import amount

if TYPE_CHECKING:
    from .container import Events
    from .pairs import Correlogram
    from .periodogram import Periodogram
# More strokes than this in a row cannot be told apart, even in print.
COLUMNS = 5000
GROUPS = 50  # of streams in a raster; a line costs far more than a stroke, but one can be too long


def raster(events: Events, *, ax: Axes | None = None, color: str = style.DATA) -> Axes:
    """A stroke for each event, with a row for each stream and, within it, each trial.

    Time outside the windows is shaded, and stretches of one clock share a row. If the events have
    marks, a stroke's height shows its mark; with one row, on an axis of its own. A record of counts
    is drawn as steps, for its first six streams.

    >>> import hawkeskit as hk
    >>> hk.plots.raster(hk.datasets.ridgecrest()).get_xlabel()
    'time (day)'
    """
    check.made_by("events", events, "Events", "hk.Events(times, end=...)")
    if events.step:
        return _count_steps(events, style.axes(ax, 8, 2.8), color)
    d = events.n_streams
    places = np.zeros(events.n_trials) if events._has_breaks else np.arange(events.n_trials)
    trials, left = int(places[-1]) + 1, events.start - lead(events)
    known = np.concatenate(events._acting_marks) if events.has_marks else np.empty(0)
    known = known[~np.isnan(known)]
    strokes = int(events.counts.clip(max=COLUMNS).sum())
    memory.require(
        150 * strokes,
        f"a raster of {strokes:,} strokes",
        "draw a part, with events.select or events.window",
    )
    ax = style.axes(ax, 8, min(1.1 + 0.3 * d * min(trials**0.5, 10) + 1.2 * bool(len(known)), 7))
    # The marks at the foot and at the top of a row.
    ends = known.min() + (np.ptp(known) or 1.0) * np.array([-0.1, 1]) if len(known) else None
    by_trial = d == 1 and trials > 1
    height = 1.0 if by_trial else (0.8 if trials == 1 else 0.9) / trials
    # In a row under two pixels high, a stroke would fade away; its square ends make it a dot.
    dots = (
        {"linewidth": 1.4, "solid_capstyle": "projecting"} if trials > 100 else {"linewidth": 0.6}
    )
    for group in np.array_split(np.arange(d), min(d, GROUPS)):
        first = group[0]
        centres = (
            places[None] if by_trial else group[:, None] + height * (places - trials / 2 + 0.5)
        )
        layers: list[Any] = [(events._trials, {"color": color})]
        if events._past:
            layers.append(
                (events._past, {"color": style.HISTORY, "label": None if first else "history"})
            )
        for every, look in layers:
            history = every is events._past
            rows = [
                _strokes(own[i], events._marks_of(i, k, history=history), ends, left, events.end)
                for i in group
                for k, own in enumerate(every)
            ]
            x, shares = map(np.concatenate, zip(*rows, strict=True))
            y = np.repeat(centres, [len(row[0]) for row in rows]) + 0.45 * height
            style.segments(ax, x, y - 0.9 * height * shares, x, y, **look, **dots)
        if events._windows is not None or events._past:
            _shade_unwatched(ax, events, left, centres, height, first=not first)
        if first and trials > 1 and d <= GROUPS:  # more would hide the events
            ax.axhline(first - 0.5, color=style.GUIDE, linewidth=0.6)
    names = [str(k) for k in range(trials)] if by_trial else events.names
    if by_trial:
        ax.locator_params(axis="y", integer=True, nbins=6)
    else:
        ax.set_yticks(*style.some_ticks(np.arange(d), names))
    ax.set(xlim=(left, events.end), ylim=(len(names) - 0.5, -0.5))
    if ends is not None and d == trials == 1:
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(*ends)
        ticks = ticks[(ticks >= ends[0]) & (ticks <= ends[1])]
        ax.set_yticks(np.interp(ticks, ends, [0.36, -0.36]), [f"{tick:.6g}" for tick in ticks])
        ax.set(ylim=(0.36, -0.4), ylabel="mark")
    time_axis(ax, events)
    if len(names) > 1:
        ax.set_ylabel("trial" if by_trial else "stream" + ", a row a trial" * (trials > 1))
    if events._windows is not None or events._past:
        style.legend(ax, above=True)
    return ax


def _count_steps(events: Events, ax: Axes, color: str) -> Axes:
    """Each bin's count. Bins too narrow to see are joined, and show their largest."""
    chosen = shown_streams(events, None)
    for k, (row, i) in itertools.product(range(min(events.n_trials, 100)), enumerate(chosen)):
        counts, edges = events.bin_counts(i, k), events.bin_edges(k)
        firsts = np.arange(0, len(counts), 1 + len(counts) // COLUMNS)
        look: dict[str, Any] = {"color": color, "fill": events.n_trials == 1 or events._has_breaks}
        if len(chosen) > 1:
            label = None if k else f"stream {style.plain(events.names[i])}"
            look = {"color": style.STREAMS[row], "label": label}
        ax.stairs(np.maximum.reduceat(counts, firsts), edges[[*firsts, -1]], **look)
    ax.set(xlim=(events.start, events.end), ylim=(0, None))
    label_rates(ax, events, "", True)
    hidden = f"\n{len(chosen)} of {events.n_streams} streams" * (len(chosen) < events.n_streams)
    ax.set_ylabel(style.plain(f"events in {amount(events, events._width)}", 40) + hidden)
    return ax


def _strokes(times: Array, marks: Any, ends: Any, left: float, end: float) -> tuple[Array, Array]:
    """The times to draw, and their shares of a row's height. Of overlapping ones, the tallest."""
    x = distinct(times[(first := times.searchsorted(left)) :], left, end)
    if ends is None or not len(x):
        return x, np.ones(len(x))
    own = np.nan_to_num((marks[first:] - ends[0]) / (ends[1] - ends[0]), nan=0.03)
    return x, np.maximum.reduceat(own, times[first:].searchsorted(x))


def lead(events: Events) -> float:
    """How far before the start to draw, so as to show the end of any history."""
    if events._past is None:
        return 0.0
    first, span = (
        min(trial.times[0] for trial in events._acting if trial.past),
        events.end - events.start,
    )
    return float(np.clip(events.start - first + 0.01 * span, 0, span / 4))


def _shade_unwatched(
    ax: Axes, events: Events, left: float, centres: Array, height: float, first: bool
) -> None:
    """Within each row, at `centres[stream, trial]`, a grey box wherever no window reaches."""
    boxes = []
    for own in centres:
        for y in np.unique(own):
            edges = [left, *np.sort(events.windows[own == y], axis=None), events.end]
            low, high = y - height / 2, y + height / 2
            boxes += [
                [(a, low), (b, low), (b, high), (a, high)]
                for a, b in np.reshape(edges, (-1, 2))
                if a < b
            ]
    label = "outside the window" if first else None
    ax.add_collection(PolyCollection(boxes, label=label, **style.UNWATCHED), autolim=False)


def distinct(times: Array, start: float, end: float) -> Array:
    """The times, less those that would be drawn on top of another."""
    if len(times) <= COLUMNS:
        return times
    columns = ((times - start) * (COLUMNS / (end - start))).astype(int)
    return times[np.diff(columns, prepend=-1) > 0]


def curve_times(events: Events, start: float, end: float, trial: int = 0) -> Array:
    """Times at which to draw an intensity: a grid, and both sides of each event's jump."""
    times = events.pooled(trial)[0]
    jumps = distinct(times[(times >= start) & (times < end)], start, end)
    return np.sort(np.concatenate([np.linspace(start, end, 1500), jumps, np.nextafter(jumps, end)]))


def shown_streams(events: Events, stream: int | str | None) -> list[int]:
    """One stream, or as many of the first as there are colours."""
    every = list(range(events.n_streams))
    return every[: len(style.STREAMS)] if stream is None else [events.index(stream)]


def label_rates(ax: Axes, events: Events, name: str, every: bool) -> None:
    """Name the axes and the curves, and say so if `every` stream was asked for but is not shown."""
    most, d = len(style.STREAMS), events.n_streams
    time_axis(ax, events)
    hidden = f"\n{most} of {d} streams" if every and d > most else ""
    ax.set_ylabel(style.per_time(name, events.time_unit) + hidden)
    style.legend(ax, above=True)


def time_axis(ax: Axes, events: Events) -> None:
    """Label the horizontal axis with the record's time, or with its dates."""
    ax.set_xlabel(style.in_time("time", events.time_unit))
    if events.origin and events.time_unit:
        calendar = Calendar(events.origin, events.time_unit)
        ax.xaxis.set(major_locator=calendar, major_formatter=calendar)
        ax.set_xlabel(style.in_time("date", str(events.origin.tzinfo or "")))


def correlogram(
    result: Correlogram,
    *,
    target: int | str | None = None,
    source: int | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The target's rate around the source's events, in the 95% band of independent Poisson streams.

    For one pair of streams, negative lags are those at which the target came first. With no pair
    named, all make a grid; beyond five streams, a map of the excess in standard deviations.

    >>> import hawkeskit as hk
    >>> hk.datasets.grasshopper().correlogram(0.02).plot().get_xlabel()
    'lag (s)'
    """
    check.made_by("result", result, "Correlogram", "events.correlogram()")
    if (target is None) != (source is None):
        raise TypeError("give both target and source, or neither.")
    d, unit = len(result.names), result.time_unit
    lag, rate = style.in_time("lag", unit), style.per_time("target's rate", unit)
    if target is not None and source is not None:
        i, j = (stream_position(each, result.names) for each in (target, source))
        ax = style.axes(ax, 6, 3)
        draw_pair(ax, result, i, j, both_sides=i != j)
        names = (style.plain(result.names[k]) for k in (j, i))
        ax.set_title("source {}, target {}".format(*names), fontsize="medium")
        ax.set(xlabel=lag, ylabel=rate)
    elif d > style.MAX_PANELS:
        ax = style.axes(ax, 8, 5)
        excess = 2 * (result.counts**0.5 - result.expected**0.5)
        draw_keyed_map(
            ax,
            excess,
            result.names,
            result.edges[-1],
            unit,
            "excess of pairs (standard deviations)",
        )
    else:
        ax = style.axes(ax, 4.3 + 1.2 * d, 1.7 + 1.3 * d)
        panels = [ax] if d == 1 else style.grid(ax, result.names, "target", "source")
        for panel, (i, j) in zip(panels, np.ndindex(d, d), strict=True):
            draw_pair(panel, result, i, j, both_sides=False)
        ax.set_xlabel(lag, labelpad=4 if d == 1 else 20)
        ax.set_ylabel(rate, labelpad=4 if d == 1 else 56)
    return ax


def draw_pair(ax: Axes, result: Correlogram, i: int, j: int, *, both_sides: bool) -> None:
    """One correlogram's bars and band, without labels."""
    counts, expected, edges = result.counts[i, j], result.expected[i, j], result.edges
    if both_sides:
        counts = np.append(result.counts[j, i, ::-1], counts)
        expected = np.append(result.expected[j, i, ::-1], expected)
        edges = np.append(-edges[:0:-1], edges)
        ax.axvline(0, color=style.DATA, linewidth=0.6)
    scale = result.mean_rates[i] / np.where(expected > 0, expected, np.inf)
    low, high = scale * stats.poisson.ppf([[0.025], [0.975]], expected)
    ax.stairs(high, edges, baseline=low, fill=True, color=style.GUIDE, alpha=0.4, linewidth=0)
    ax.stairs(scale * counts, edges, baseline=None, color=style.DATA, linewidth=1.4)
    ax.update_datalim([(0, 0)])
    ax.margins(x=0)


def periodogram(
    result: Periodogram, *, per_octave: int | None = 3, ax: Axes | None = None, **line: Any
) -> Axes:
    """A periodogram, averaged into `per_octave` bands for each doubling of the frequency.

    Several streams make a grid: power on the diagonal, the real part of each cross-periodogram
    above it, and the imaginary part below. Beyond five streams, only the power is drawn.

    >>> import hawkeskit as hk
    >>> hk.datasets.ridgecrest().periodogram().plot().get_xlabel()
    'frequency (cycles per day)'
    """
    check.made_by("result", result, "Periodogram", "events.periodogram()")
    bands = result._bands.merged(per_octave and check.count("per_octave", per_octave))
    at = bands.centres * (result.frequencies[0] / result._bands.centres[0])
    look = {"color": style.DATA, "marker": "o", "markersize": 3, "linestyle": "", **line}
    return draw_spectra(at, bands.values, result.names, result.time_unit, ax, look)
