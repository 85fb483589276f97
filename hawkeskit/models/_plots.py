"""Drawings of a model: its kernels, intensity and spectrum, and what it simulates."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from .._drawing import style
from .._drawing.curves import draw_spectra
from .._units import with_units
from ..events import Events
from ..events._plots import curve_times, distinct, label_rates, shown_streams, time_axis

if TYPE_CHECKING:
    from .base import Model
    from .forecasts import Forecast
    from .hawkes import Hawkes
    from .poisson import Poisson
    from .simulation import FamilyTree
    from .spectra import EqualSpectra


@with_units
def kernels(
    model: Hawkes | Poisson, *, reach: float | None = None, ax: Axes | None = None, **line: Any
) -> Axes:
    """The kernels up to the lag `reach`, with a row for each target and a column for each source.

    Drawing a second model on the same axes overlays it; `line` goes to `Axes.plot`. Beyond five
    streams, curves are unreadable, and the drawing is a map of the branching matrix. A link that
    hardly moves its target's rate sets neither axis, so that it cannot hide one that does.

    >>> import hawkeskit as hk
    >>> len(hk.plots.kernels(hk.datasets.scenarios.signed_pair(1)).child_axes)
    4
    """
    check.model(model)
    d = model.n_streams
    given = None if reach is None else check.number("reach", reach, above=0)
    size = min(d, style.MAX_PANELS - 1)
    ax = style.axes(ax, 2.6 + 1.7 * size, 1.6 + 1.4 * size)
    if d > style.MAX_PANELS:
        return heat_map(model, ax=ax)

    reach, finest, (faint, reaches) = model.kernel.reach, model.kernel._finest, _faint_links(model)
    if len(own := reaches[~faint & (reaches > 0)]) and d > 1:
        reach = own.max() if 3 * own.max() < reach else reach
        finest = finest or (own.min() / 5 if 30 * own.min() < reach else 0.0)
    reach, fresh = given or reach, not ax.child_axes
    lags = np.linspace(0, reach, 600)
    lags[0] = 1e-9 * reach
    if wide := 0 < 100 * finest < reach:  # a linear axis would hide the quick part
        lags = np.geomspace(finest / 30, reach, 600)
    values, look = model.kernel(lags), {"color": style.MODEL, **line}
    panels = [ax] if d == 1 else style.grid(ax, model.names, "target", "source")
    for panel, curve in zip(panels, values.reshape(d * d, -1), strict=True):
        panel.axhline(0, color=style.GUIDE, linewidth=0.6)
        panel.plot(lags, curve, **look)
        if wide:
            panel.set(xlim=(lags[0], reach), xscale="log")
        else:
            panel.set_xlim(0, reach)
    for i, j in np.argwhere(faint & (reaches > 3 * reach) & fresh):
        place = {"ha": "right", "va": "top", "transform": panels[i * d + j].transAxes}
        panels[i * d + j].text(1, 1, "faint, and lasts longer", size="x-small", **place)
    for i in np.flatnonzero((faint | (reaches == 0)).all(axis=1) & faint.any(axis=1) & fresh):
        panels[i * d].update_datalim(
            [(lags[0], v) for v in (values[~faint].min(), values[~faint].max())]
        )
        panels[i * d].autoscale_view(scalex=False)
    lag, effect = style.in_time("lag", model.time_unit), style.per_time("kernel", model.time_unit)
    ax.set_xlabel(lag, labelpad=4 if d == 1 else 20)
    ax.set_ylabel(effect, labelpad=4 if d == 1 else 56)
    style.legend(panels[d - 1])
    return ax


def _faint_links(model: Hawkes | Poisson) -> tuple[Array, Array]:
    """Which links a record could hardly show, beside others that it could; and each one's reach.

    What one event tells of a link is about the integral of its square, over the target's rate.
    """
    lags = model.kernel.reach * np.geomspace(1e-9, 1, 1500)
    values, widths = np.abs(model.kernel(lags)), np.gradient(lags)
    masses = (values * widths).cumsum(axis=2)
    reaches = lags[(masses >= 0.993 * masses[..., -1:]).argmax(axis=2)] * (masses[..., -1] > 0)
    if model.n_streams == 1 or not reaches.any():
        return np.zeros(reaches.shape, bool), reaches
    rates = model.baseline + np.abs(model.branching).clip(max=1) @ model.baseline
    evidence = values**2 @ widths / np.maximum(rates, 1e-3 * rates.max() + 1e-300)[:, None]
    return (reaches > 0) & (evidence < min(0.01, evidence.max() / 20)), reaches


def heat_map(model: Hawkes | Poisson, *, ax: Axes | None = None) -> Axes:
    """The signed branching matrix, with targets down and sources across.

    The colours cover all but the largest twentieth of many links, so that a few cannot drown them.

    >>> import hawkeskit as hk
    >>> hk.plots.heat_map(hk.datasets.scenarios.ten_neurons()).get_xlabel()
    'source'
    """
    check.model(model)
    d, sizes = model.n_streams, np.abs(model.branching[model.branching != 0])
    ax = style.axes(ax, *((5, 4.2) if d <= 40 else (9, 8)))
    limit = np.quantile(sizes, 0.95 if len(sizes) > 40 else 1) if len(sizes) else 1.0
    image = ax.imshow(model.branching, style.SIGNED, vmin=-limit, vmax=limit, interpolation="none")
    style.label_pairs(ax, model.names)
    ax.spines[:].set_visible(True)
    extend = "both" if sizes.max(initial=0) > limit else "neither"
    ax.figure.colorbar(image, ax=ax, label="branching", extend=extend, shrink=0.8)
    return ax


@with_units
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
    check.model(model)
    events = model._require(events).select(trials=trial)
    shown = events if window is None else events.window(*window)
    chosen = shown_streams(events, stream)
    at = curve_times(events, shown.start, shown.end)
    levels = model.intensity(events, at, clip=False)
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
        x, top = distinct(shown.times(i), shown.start, shown.end), 0.05 + 0.04 * row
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
    check.made_by("tree", tree, "FamilyTree", "model.family_tree(end)")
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


@with_units
def spectrum(
    model: Model,
    frequencies: ArrayLike,
    *,
    noise: ArrayLike = 0.0,
    keep: ArrayLike = 1.0,
    step: float | None = None,
    ax: Axes | None = None,
    **line: Any,
) -> Axes:
    """A model's spectrum over the range of `frequencies`, laid out as `periodogram` is.

    >>> import hawkeskit as hk
    >>> hk.plots.spectrum(hk.Hawkes(1, hk.Exponential(0.5, 1)), [0.01, 10]).get_xscale()
    'log'
    """
    check.model(model)
    ends = check.finite("frequencies", frequencies, above=0)
    at = np.geomspace(ends.min(), ends.max(), 400)
    values = model.spectrum(at, noise=noise, keep=keep, step=step)
    return draw_spectra(
        at, values, model.names, model.time_unit, ax, {"color": style.MODEL, **line}
    )


def equal_spectra(family: EqualSpectra, *, along: str = "noise", ax: Axes | None = None) -> Axes:
    """How the parameters must move to keep one spectrum, as the "noise" or the "keep" changes.

    Each is a multiple of its value in the original model, for the most self-exciting stream.

    >>> import hawkeskit as hk
    >>> hk.Hawkes(1, hk.Exponential(0.5, 1)).equal_spectra(noise=1.6).plot().get_xlabel()
    'noise'
    """
    check.made_by("family", family, "EqualSpectra", "model.equal_spectra()")
    check.choice("along", along, ("noise", "keep"))
    ax, own = style.axes(ax, 6.5, 3.4), family._own(family.original)
    grid = (
        np.linspace(0, 0.95 * family.max_noise, 96) if along == "noise" else np.arange(5, 101) / 100
    )
    table = np.full((len(grid), 3), np.nan)
    for row, value in zip(table, grid, strict=True):
        with suppress(ValueError):  # with several streams, not every value has a model
            row[:] = family._own(family.model(**{along: value}))
    names, dashes = ("baseline", "branching", "decay"), ("-", "-.", ":")
    for name, dash, curve, original in zip(names, dashes, table.T, own, strict=True):
        if original > 0:
            ax.plot(grid, curve / original, color=style.MODEL, linestyle=dash, label=name)
    ax.plot(getattr(family, along).mean(), 1, "o", color=style.DATA, label="original")
    unit = family.original.time_unit
    ax.set_xlabel(style.per_time("noise", unit) if along == "noise" else "kept fraction")
    ax.set_ylabel("multiple of the original")
    style.legend(ax)
    return ax


def forecast(
    result: Forecast,
    *,
    stream: int | str | None = None,
    observed: Events | None = None,
    ax: Axes | None = None,
    color: str = style.MODEL,
) -> Axes:
    """The running count: the end of the history, then the median in its 50% and 90% bands.

    By default all streams are added up. `observed` is a record that shows what really followed.

    >>> import hawkeskit as hk
    >>> hk.Poisson(3.0).forecast(hk.Events([1, 2], end=3), 2, rng=0).plot().get_ylabel()
    'events since the forecast'
    """
    check.made_by("result", result, "Forecast", "model.forecast")
    history, paths, ax = result.history, result.paths, style.axes(ax, 7, 3.4)
    chosen = list(range(paths.n_streams)) if stream is None else [paths.index(stream)]
    before = np.linspace(max(history.start, history.end - paths.duration), history.end, 200)
    after = np.linspace(paths.start, paths.end, 101)

    def running(events: Events, at: np.ndarray) -> np.ndarray:
        own = (events.times(paths.names[i]) for i in chosen)
        counts = [t.searchsorted(at, "right") - t.searchsorted(paths.start, "right") for t in own]
        return np.sum(counts, axis=0)

    levels = np.quantile(
        result.cumulative(after)[:, chosen].sum(axis=1), [0.05, 0.25, 0.5, 0.75, 0.95], axis=0
    )
    ax.plot(before, running(history, before), color=style.DATA, label="observed")
    ax.plot(after, levels[2], color=color, label="median")
    ax.fill_between(after, levels[0], levels[4], color=color, alpha=0.2, lw=0, label="90%")
    ax.fill_between(after, levels[1], levels[3], color=color, alpha=0.35, lw=0, label="50%")
    if observed is not None:
        ax.plot(after, running(result._covering(observed), after), color=style.DATA)
    ax.axvline(paths.start, color=style.GUIDE, linewidth=0.8)
    ax.set(xlim=(before[0], paths.end), ylabel="events since the forecast")
    time_axis(ax, paths)
    style.legend(ax, above=True)
    return ax


def background(model: Model, events: Events, *, trial: int = 0, ax: Axes | None = None) -> Axes:
    """The running count of all events, and of the expected background among them.

    If the baseline is really constant, the lower curve is straight.

    >>> import hawkeskit as hk
    >>> quakes = hk.datasets.ridgecrest()
    >>> hk.plots.background(hk.fit_mle(quakes).model, quakes).get_ylabel()
    'events so far'
    """
    check.model(model)
    model._require(events)
    events, ax = events.select(trials=trial), style.axes(ax, 7, 3.2)
    at = np.linspace(events.start, events.end, 1500)
    counts = events.pooled()[0].searchsorted(at, "right")
    own = np.append(0, model.background_probability(events).cumsum())[counts]
    ax.plot(at, counts, color=style.DATA, label="all")
    ax.fill_between(at, own, counts, color=style.HIDDEN, alpha=0.25, lw=0, label="triggered")
    ax.fill_between(at, own, color=style.DATA, alpha=0.35, lw=0, label="background")
    ax.set(xlim=(events.start, events.end), ylim=(0, None), ylabel="events so far")
    time_axis(ax, events)
    style.legend(ax, above=True)
    return ax
