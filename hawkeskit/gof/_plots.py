"""Drawings that show whether a model fits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from scipy import special

from .. import _checks as check
from .._drawing import style
from .._drawing.curves import draw_qq, with_pvalue
from .._drawing.maps import draw_map, map_frame
from ..events._inputs import stream_position

if TYPE_CHECKING:
    from .leftovers import Leftovers
    from .residuals import Rescaling
    from .result import Picture, Test

WORST = 15  # targets and sources in the map of a large network


def qq(
    result: Rescaling,
    *,
    stream: int | str | None = None,
    scale: str = "uniform",
    ax: Axes | None = None,
    **line: Any,
) -> Axes:
    """The quantiles of the rescaled gaps against those of the unit exponential law.

    The test rejects at 5% when the curve leaves the grey band.

    Parameters
    ----------
    stream
        One stream; by default all of them pooled.
    scale
        "uniform" maps both axes through `1 - exp(-gap)`, which shows the short gaps and the
        Kolmogorov-Smirnov distance. "exponential" leaves them as they are, and shows the long gaps.
    line
        Passed to `Axes.plot`, such as `color=` and `label=`.

    >>> import hawkeskit as hk
    >>> result = hk.gof.rescaling(hk.Poisson(92.9), hk.datasets.grasshopper())
    >>> hk.plots.qq(result, scale="exponential").get_ylabel()
    'rescaled gap'
    """
    check.made_by("result", result, "Rescaling", "gof.rescaling")
    check.choice("scale", scale, ("uniform", "exponential"))
    gaps, pvalue = result.pooled_gaps, result.pvalue
    if stream is not None:
        i = stream_position(stream, result.names)
        gaps, pvalue = result.gaps[i], result.pvalues[i]
    name = line.pop("label", "pooled" if stream is None and len(result.names) > 1 else "")
    return draw_qq(gaps, pvalue, name, scale, ax, line)


def evidence(
    result: Test, *, stream: int | str | None = None, ax: Axes | None = None, **line: Any
) -> Axes:
    """What a test saw, in the band that its hypothesis allows; by default for the worst stream.

    The upper test rejects at 5% when the curve leaves the band. For `gof.counts`, the band holds
    95% at each count separately. `line` goes to `Axes.plot`.

    >>> import hawkeskit as hk
    >>> hk.gof.uniformity(hk.datasets.coal()).plot().get_xlabel()
    'time, as a share of the window'
    """
    check.made_by("result", result, "Test", "a test such as gof.bootstrap")
    worst = int(np.lexsort([-result.statistics, result.pvalues])[0])
    i = worst if stream is None else stream_position(stream, result.names)
    ax, picture = style.axes(ax, 5.5, 3.6), result._pictures[i]
    if picture is None:
        ax.text(0.5, 0.5, "too few events", ha="center", transform=ax.transAxes)
    else:
        name = f"stream {style.plain(result.names[i])}" if len(result.names) > 1 else ""
        label = with_pvalue(line.pop("label", name), result.pvalues[i])
        draw_evidence(ax, picture, band=not ax.lines, **{"color": style.MODEL, **line}, label=label)
        ax.margins(x=0)
        style.legend(ax, above=True)
    ax.set(xlabel=result._wording.axes[0], ylabel=result._wording.axes[1].replace(", ", ",\n"))
    return ax


def draw_evidence(ax: Axes, picture: Picture, *, band: bool = True, **line: Any) -> None:
    """The curves of `evidence`, without its labels."""
    if band:
        ax.fill_between(picture.at, picture.low, picture.high, color=style.GUIDE, alpha=0.3, lw=0)
        ax.plot(picture.at, picture.expected, **style.TRUTH)
    ax.plot(picture.at, picture.seen, **line)


def leftovers(result: Leftovers, *, ax: Axes | None = None) -> Axes:
    """The pairs that a model leaves unexplained. Chance seldom passes 3 standard deviations.

    Of over 30 streams it shows the 15 targets and sources with the largest excess, and says how
    far chance goes among so many.

    >>> import hawkeskit as hk
    >>> hk.gof.leftovers(hk.Poisson(92.9), hk.datasets.grasshopper()).plot().get_xlabel()
    'lags up to (s)'
    """
    check.made_by("result", result, "Leftovers", "gof.leftovers")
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
    if len(result.names) > 2 * WORST:
        image = _draw_worst(ax, result)
    else:
        image = draw_map(ax, result.excess, 5)
        map_frame(ax, result.names, result.edges[-1], result.time_unit)
    ax.figure.colorbar(image, ax=ax, label="excess of pairs (standard deviations)", extend="both")
    label = f"source; within a cell, lags up to {', '.join(ends)}"
    ax.set_xlabel(style.in_time(label, result.time_unit))
    return ax


def _draw_worst(ax: Axes, result: Leftovers) -> AxesImage:
    """The corner of the map that matters, for in the whole a link would be less than a pixel."""
    sizes = np.abs(result.excess).max(axis=2)
    targets = np.argsort(-sizes.max(axis=1), kind="stable")[:WORST]
    sources = np.argsort(-sizes[targets].max(axis=0), kind="stable")[:WORST]
    chance = -special.ndtri(0.025 / max(int(np.count_nonzero(result.excess)), 1))
    image = draw_map(ax, result.excess[np.ix_(targets, sources)], 2 * chance)
    map_frame(ax, [result.names[i] for i in targets], result.edges[-1], result.time_unit)
    names = [style.plain(result.names[j]) for j in sources]
    ax.set_xticks(range(WORST), names, rotation=90 * (max(map(len, names)) > 3))
    title = f"The worst {WORST} of {len(sizes):,} streams; chance seldom passes {chance:.1f}"
    ax.set_title(title, fontsize="medium")
    return image
