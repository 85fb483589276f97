"""Drawings along the axis of time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._checks import Array
from ..events import Events
from ..events.container import require_events
from ..models import FamilyTree, Model
from ..models.base import require_model
from . import style

# More marks than this in a row cannot be told apart, even in print.
COLUMNS = 5000


def raster(events: Events, *, ax: Axes | None = None, color: str = style.DATA) -> Axes:
    """A mark for each event, with a row for each stream and, within it, each trial.

    >>> import hawkeskit as hk
    >>> hk.plots.raster(hk.datasets.ridgecrest()).get_xlabel()
    'time (day)'
    """
    require_events(events)
    d, trials = events.n_streams, events.n_trials
    ax = style.axes(ax, 8, min(1.1 + 0.3 * d * min(trials**0.5, 10), 7))
    by_trial = d == 1 and trials > 1
    height = 1.0 if by_trial else (0.8 if trials == 1 else 0.9) / trials
    # In a row under two pixels high, a stroke would fade away; its square ends make it a dot.
    dots = (
        {"linewidth": 1.4, "solid_capstyle": "projecting"} if trials > 100 else {"linewidth": 0.6}
    )
    for i in range(d):
        rows = [_distinct(events.times(i, k), events.start, events.end) for k in range(trials)]
        centres = (
            np.arange(trials) if by_trial else i + height * (np.arange(trials) - trials / 2 + 0.5)
        )
        x, y = np.concatenate(rows), np.repeat(centres, [len(row) for row in rows])
        style.segments(ax, x, y - 0.45 * height, x, y + 0.45 * height, color=color, **dots)
        if i and trials > 1:
            ax.axhline(i - 0.5, color=style.GUIDE, linewidth=0.6)
    names = [str(k) for k in range(trials)] if by_trial else events.names
    if by_trial:
        ax.locator_params(axis="y", integer=True, nbins=6)
    else:
        ax.set_yticks(*style.some_ticks(np.arange(d), names))
    ax.set(xlim=(events.start, events.end), ylim=(len(names) - 0.5, -0.5))
    style.time_axis(ax, events)
    if len(names) > 1:
        ax.set_ylabel("trial" if by_trial else "stream" + ", a row a trial" * (trials > 1))
    return ax


def _distinct(times: Array, start: float, end: float) -> Array:
    """The times, less those that would be drawn on top of another."""
    if len(times) <= COLUMNS:
        return times
    columns = ((times - start) * (COLUMNS / (end - start))).astype(int)
    return times[np.diff(columns, prepend=-1) > 0]


def curve_times(events: Events, start: float, end: float, trial: int = 0) -> Array:
    """Times at which to draw an intensity: a grid, and both sides of each event's jump."""
    times = events.pooled(trial)[0]
    jumps = _distinct(times[(times >= start) & (times < end)], start, end)
    return np.sort(np.concatenate([np.linspace(start, end, 1500), jumps, np.nextafter(jumps, end)]))


def shown_streams(events: Events, stream: int | str | None) -> list[int]:
    """One stream, or as many of the first as there are colours."""
    every = list(range(events.n_streams))
    return every[: len(style.STREAMS)] if stream is None else [events.index(stream)]


def label_rates(ax: Axes, events: Events, name: str, every: bool) -> None:
    """Name the axes and the curves, and say so if `every` stream was asked for but is not shown."""
    most, d = len(style.STREAMS), events.n_streams
    style.time_axis(ax, events)
    ax.set_ylabel(
        style.per_time(name, events.time_unit) + f"\n{most} of {d} streams" * (every and d > most)
    )
    style.legend(ax, above=True)


def intensity(
    model: Model,
    events: Events,
    *,
    stream: int | str | None = None,
    trial: int = 0,
    window: tuple[float, float] | None = None,
    underlying: bool = False,
    ax: Axes | None = None,
    **line: Any,
) -> Axes:
    """The model's intensity on a record, with the events marked beneath it.

    Parameters
    ----------
    stream
        One stream; by default the first six.
    window
        The stretch of time to show. Events before it still act.
    underlying
        Also draw the intensity before it is clipped at zero.
    line
        Passed to `Axes.plot`, such as `color=` and `label=`.

    >>> import hawkeskit as hk
    >>> spikes = hk.datasets.grasshopper()
    >>> hk.plots.intensity(hk.fit_mle(spikes).model, spikes, window=(0, 0.1)).get_ylabel()
    'intensity (per s)'
    """
    require_model(model)
    model._require(events)
    shown = events if window is None else events.window(*window)
    chosen = shown_streams(events, stream)
    at = curve_times(events, shown.start, shown.end, trial)
    levels = model.intensity(events, at, trial=trial, clip=False)
    ax = style.axes(ax, 8, 2.8)
    for row, i in enumerate(chosen):
        look: dict[str, Any] = {"color": style.STREAMS[row], "linewidth": 1.2}
        if len(chosen) > 1:
            look["label"] = f"stream {style.plain(events.names[i])}"
        if underlying:
            color, label = (
                (look["color"], None) if "label" in look else (style.HIDDEN, "underlying")
            )
            ax.plot(at, levels[i], color=color, linestyle=":", label=label)
        ax.plot(at, levels[i].clip(0), **(look | line))
        x, top = _distinct(shown.times(i, trial), shown.start, shown.end), 0.05 + 0.04 * row
        color = look["color"] if len(chosen) > 1 else style.DATA
        style.segments(ax, x, top - 0.04, x, top, color=color, transform=ax.get_xaxis_transform())
    ax.update_datalim([(shown.start, 0.0)])
    ax.margins(y=0.06 + 0.06 * len(chosen))
    if not underlying:  # the space below zero is only there for the events
        ax.yaxis.set_major_formatter(lambda level, _: f"{level:g}" if level >= 0 else "")
    ax.set_xlim(shown.start, shown.end)
    label_rates(ax, events, "intensity", stream is None)
    return ax


def family_tree(tree: FamilyTree, *, ax: Axes | None = None) -> Axes:
    """Each event at its time and generation, joined to its parent.

    >>> import hawkeskit as hk
    >>> tree = hk.Hawkes(0.5, hk.Exponential(0.7, 1.0)).family_tree(20, rng=0)
    >>> hk.plots.family_tree(tree).get_ylabel()
    'generation'
    """
    if not isinstance(tree, FamilyTree):
        raise TypeError(f"tree must come from model.family_tree(end), not be {tree!r:.60}.")
    ax = style.axes(ax, 8, 3)
    draw_families(ax, tree)
    ax.set_xlim(tree.events.start, tree.events.end)
    ax.set(xlabel=style.in_time("time", tree.events.time_unit), ylabel="generation")
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    style.legend(ax, above=True)
    return ax


def draw_families(ax: Axes, tree: FamilyTree) -> None:
    """The dots and strokes of `family_tree`, without touching the axes' labels or limits."""
    x, y, child = tree.times, tree.generations, tree.parents >= 0
    parent = tree.parents[child]
    style.segments(ax, x[parent], y[parent], x[child], y[child], color=style.HIDDEN, alpha=0.6)
    ax.plot(x[~child], y[~child], "s", color=style.DATA, markersize=4, label="background")
    ax.plot(x[child], y[child], "o", color=style.HIDDEN, markersize=3.5, label="triggered")
