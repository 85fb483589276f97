"""Drawings for kernels of unknown shape: correlograms, and what the two selections chose."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from scipy import stats

from .._checks import Array
from ..estimators import HistogramFit, LassoFit
from ..events import Correlogram
from ..events.container import stream_position
from ..gof import Leftovers
from . import style
from .graphs import network
from .interactions import kernels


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
    if not isinstance(result, Correlogram):
        raise TypeError(f"result must come from events.correlogram(), not be {result!r:.60}.")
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
        _map(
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


def map_frame(ax: Axes, names: Sequence[str], support: float, unit: str | None) -> None:
    """The labels of a map with a row for each target and a run of lags for each source."""
    d = len(names)
    style.label_pairs(ax, names)
    lags = f"lags from 0 to {support:.4g} {style.plain(unit or '')}".rstrip()
    ax.set(xlabel=f"source; within a cell, {lags}", ylabel="target")
    ax.set(xlim=(-0.5, d - 0.5), ylim=(d - 0.5, -0.5))
    ax.tick_params(length=0)


def draw_map(ax: Axes, values: Array, limit: float) -> AxesImage:
    """The values `[target, source, lag]`, in the cells of `map_frame`."""
    d = len(values)
    box, cuts = (-0.5, d - 0.5, d - 0.5, -0.5), np.arange(d + 1) - 0.5
    look: dict[str, Any] = {"aspect": "auto", "interpolation": "nearest" if d <= 40 else "auto"}
    image = ax.imshow(
        values.reshape(d, -1), style.SIGNED, vmin=-limit, vmax=limit, extent=box, **look
    )
    if d <= 40:
        style.segments(ax, cuts, -0.5, cuts, d - 0.5, color=style.GUIDE)
        style.segments(ax, -0.5, cuts, d - 0.5, cuts, color=style.GUIDE)
    return image


def _map(
    ax: Axes, values: Array, names: Sequence[str], support: float, unit: str | None, label: str
) -> None:
    ax.figure.colorbar(draw_map(ax, values, np.abs(values).max() or 1.0), ax=ax, label=label)
    map_frame(ax, names, support, unit)


def leftovers(result: Leftovers, *, ax: Axes | None = None) -> Axes:
    """The pairs that a model leaves unexplained. Chance seldom passes 3 standard deviations.

    >>> import hawkeskit as hk
    >>> hk.gof.leftovers(hk.Poisson(92.9), hk.datasets.grasshopper()).plot().get_xlabel()
    'lags up to (s)'
    """
    if not isinstance(result, Leftovers):
        raise TypeError(f"result must come from gof.leftovers, not be a {type(result).__name__}.")
    ax = style.axes(ax, *((6.5, 3.6) if len(result.names) <= style.MAX_PANELS else (8, 5)))
    ends = [f"{float(f'{edge:.2g}'):g}" for edge in result.edges[1:]]
    if len(result.names) == 1:
        excess = result.excess[0, 0]
        ax.axhspan(-3, 3, color=style.GUIDE, alpha=0.3, linewidth=0)
        ax.bar(range(len(ends)), excess, color=np.where(excess < 0, style.INHIBITS, style.MODEL))
        ax.set_xticks(range(len(ends)), ends)
        ax.set(xlabel=style.in_time("lags up to", result.time_unit))
        ax.set(ylabel="excess of pairs (standard deviations)")
        return ax
    image = draw_map(ax, result.excess, 5)
    ax.figure.colorbar(image, ax=ax, label="excess of pairs (standard deviations)", extend="both")
    map_frame(ax, result.names, result.edges[-1], result.time_unit)
    label = f"source; within a cell, lags up to {', '.join(ends)}"
    ax.set_xlabel(style.in_time(label, result.time_unit))
    return ax


def lasso_overview(fit: LassoFit, *, ax: Sequence[Axes] | None = None) -> Array:
    """The kernels and the graph, on two axes. For one stream, the second shows the correlogram.

    Beyond five streams, the kernels are drawn as a map.

    >>> import hawkeskit as hk
    >>> len(hk.fit_lasso(hk.datasets.grasshopper(), support=0.02).plot())
    2
    """
    if not isinstance(fit, LassoFit):
        raise TypeError(f"fit must come from fit_lasso, not be a {type(fit).__name__}.")
    model, d, bins = fit.model, fit.model.n_streams, fit.coefficients.shape[2]
    size = (9, 3.2) if d == 1 else (10, 4.6) if d <= 30 else (14, 6.5)
    left, right = style.panels(ax, *size, (1 if d == 1 else 1.4, 1), "the kernels and the graph")
    if d > style.MAX_PANELS:
        heights = model.kernel((np.arange(3 * bins) + 0.5) * fit.support / (3 * bins))
        label = style.per_time("kernel", model.time_unit)
        _map(left, heights, model.names, fit.support, model.time_unit, label)
    else:
        kernels(model, ax=left)
    if d == 1:
        correlogram(fit.events.correlogram(fit.support, bins), ax=right)
    else:
        network(fit, ax=right)
    return np.array([left, right], dtype=object)


def contrast_curve(fit: HistogramFit, *, ax: Axes | None = None) -> Axes:
    """The lowest contrast for each number of intervals, and the criterion that chose among them.

    Both are counted from the fit with no interaction, in mean rates: chance gains about 1 a bin.

    >>> import hawkeskit as hk
    >>> hk.plots.contrast_curve(hk.fit_histogram(hk.datasets.tataat(), support=1e4)).get_xlabel()
    'intervals'
    """
    if not isinstance(fit, HistogramFit):
        raise TypeError(f"fit must come from fit_histogram, not be a {type(fit).__name__}.")
    ax = style.axes(ax, 5, 3.4)
    draw_curves(ax, fit, fit._contrast.rates[0])
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="intervals", ylabel="contrast (mean rates)")
    style.legend(ax, above=True)
    return ax


def draw_curves(ax: Axes, fit: HistogramFit, unit: float) -> None:
    """The lines of `contrast_curve`."""
    plain, criteria = ((curve - curve[0]) / unit for curve in (fit.contrasts, fit.criteria))
    ax.plot(fit.sizes, plain, ".-", color=style.DATA, label="contrast")
    label = "held out" if fit.penalty is None else "with the penalty"
    ax.plot(fit.sizes, criteria, ".-", color=style.MODEL, label=label)
    chosen = criteria[fit.sizes == fit.size]
    ax.plot(
        fit.size, chosen, "o", color=style.MODEL, markersize=10, fillstyle="none", label="chosen"
    )


def histogram_overview(fit: HistogramFit, *, ax: Sequence[Axes] | None = None) -> Array:
    """The contrast curve, and the chosen kernel with 95% intervals, on two axes.

    >>> import hawkeskit as hk
    >>> len(hk.fit_histogram(hk.datasets.tataat(), support=1e4).plot())
    2
    """
    left, right = style.panels(ax, 9, 3.4, (1, 1.2), "the contrast curve and the kernel")
    contrast_curve(fit, ax=left)
    heights, right.use_sticky_edges = fit.coefficients[0, 0], False
    edges = np.linspace(0, fit.support, len(heights) + 1)
    low, high = heights + 1.96 * np.multiply.outer([-1, 1], fit.coefficient_errors[0, 0])
    right.stairs(high, edges, baseline=low, fill=True, color=style.MODEL, alpha=0.2, linewidth=0)
    right.axhline(0, color=style.GUIDE, linewidth=0.6, zorder=0)
    right.stairs(heights, edges, color=style.MODEL, linewidth=1.8)
    unit = fit.model.time_unit
    right.set(xlabel=style.in_time("lag", unit), ylabel=style.per_time("kernel", unit))
    right.set_xlim(0, fit.support)
    return np.array([left, right], dtype=object)
