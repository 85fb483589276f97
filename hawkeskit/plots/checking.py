"""Drawings that show whether a model fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from .. import _checks as check
from .._checks import Array
from ..events import Events
from ..events.container import stream_position
from ..gof import Rescaling, Test, rescaling
from ..gof.result import Picture
from ..models import Hawkes, Poisson
from . import style
from .interactions import kernels
from .timelines import intensity

POINTS = 2000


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
    if not isinstance(result, Rescaling):
        raise TypeError(f"result must come from gof.rescaling, not be a {type(result).__name__}.")
    check.choice("scale", scale, ("uniform", "exponential"))
    gaps, pvalue = result.pooled_gaps, result.pvalue
    if stream is not None:
        i = stream_position(stream, result.names)
        gaps, pvalue = result.gaps[i], result.pvalues[i]
    ax, n = style.axes(ax, 4, 3.8), len(gaps)
    law = stats.expon if scale == "exponential" else stats.uniform

    if n:
        # On a long record, even steps through the ranks, and all of the sparse upper tail.
        ranks = np.union1d(np.linspace(0, n - 1, POINTS).astype(int), np.arange(n)[-POINTS:])
        shares, gaps = (ranks + 0.5) / n, np.sort(gaps)[ranks]
        x, y = law.ppf(shares), gaps if scale == "exponential" else stats.expon.cdf(gaps)
        top = 1.05 * max(x[-1], y[-1]) if scale == "exponential" else 1.0
        if ax.lines:
            top = max(top, ax.get_ylim()[1])
        else:
            width = stats.kstwo.isf(0.05, n) - 0.5 / n
            low, high = (law.ppf((shares + side).clip(0, 1)) for side in (-width, width))
            ax.fill_between(x, low, high.clip(max=10 * top), color=style.GUIDE, alpha=0.3, lw=0)
            ax.axline((0, 0), slope=1, **style.TRUTH)
        name = line.pop("label", "pooled" if stream is None and len(result.names) > 1 else "")
        dots = "." if scale == "exponential" or n < 100 else ""
        label = f"{name}{', ' * bool(name)}p = {pvalue:.2g}"
        ax.plot(
            x, y, **{"color": style.MODEL, "marker": dots, "markersize": 3, **line}, label=label
        )
        ax.set(xlim=(0, 1.05 * x[-1] if scale == "exponential" else 1), ylim=(0, top))
        style.legend(ax)
    else:
        ax.text(0.5, 0.5, "no events", ha="center", transform=ax.transAxes)
    ax.set_xlabel(f"{scale} quantile")
    ax.set_ylabel("rescaled gap" if scale == "exponential" else "1 - exp(-rescaled gap)")
    return ax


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
    if not isinstance(result, Test):
        raise TypeError(f"result must be a test's result, not a {type(result).__name__}.")
    worst = int(np.lexsort([-result.statistics, result.pvalues])[0])
    i = worst if stream is None else stream_position(stream, result.names)
    ax, picture = style.axes(ax, 5.5, 3.6), result._pictures[i]
    if picture is None:
        ax.text(0.5, 0.5, "too few events", ha="center", transform=ax.transAxes)
    else:
        name = line.pop("label", f"stream {style.plain(result.names[i])}" * (len(result.names) > 1))
        label = f"{name}{', ' * bool(name)}p = {result.pvalues[i]:.2g}"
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


def overview(model: Hawkes | Poisson, events: Events, *, ax: Sequence[Axes] | None = None) -> Array:
    """The intensity on the first trial, the kernels and the Q-Q plot, on three axes.

    The intensity stops after 1,000 events, or after 100 if inhibition makes it a comb.

    >>> import hawkeskit as hk
    >>> len(hk.fit_mle(hk.datasets.ridgecrest()).plot())
    3
    """
    result = rescaling(model, events)
    height, lower = (6, 1.3) if model.n_streams == 1 else (7.5, 2)
    purpose = "the intensity, the kernels and the Q-Q plot"
    ax = style.panels(ax, 9, height, "AA;BC", purpose, (1, lower))
    later = events.pooled()[0][100 if model.kernel.inhibits else 1000 :]
    end = later[0] if len(later) and later[0] > events.start else events.end
    drawn = [
        intensity(model, events, window=(events.start, end), ax=ax[0]),
        kernels(model, ax=ax[1]),
        qq(result, ax=ax[2]),
    ]
    return np.array(drawn, dtype=object)
