"""Curves that are drawn alike for a record and for a model: spectra and quantiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter
from scipy import stats

from .._checks import Array
from . import style

POINTS = 2000


def draw_spectra(
    at: Array,
    values: Array,
    names: Sequence[str],
    unit: str | None,
    ax: Axes | None,
    look: dict[str, Any],
) -> Axes:
    """The values `[stream, stream, frequency]`: a grid for a few streams, and else their power."""
    d = len(values)
    gridded = 1 < d <= style.MAX_PANELS
    ax = style.axes(ax, *((3 + 2.2 * d, 1.6 + 1.6 * d) if gridded else (6.5, 3.4)))
    panels: Any = [ax]
    if gridded:
        panels = style.grid(ax, names, "stream", "stream", shared=False)
        for panel, (i, j) in zip(panels, np.ndindex(d, d), strict=True):
            panel.plot(at, values[i, j].real if i <= j else values[i, j].imag, **look)
            if i != j and not panel.texts:
                part = "real" if i < j else "imaginary"
                panel.text(
                    1, 1, part, ha="right", va="top", size="small", transform=panel.transAxes
                )
                panel.axhline(0, color=style.GUIDE, linewidth=0.6)
    else:
        power = np.einsum("iif->fi", values).real
        for k, curve in enumerate(power.T):
            ax.plot(at, curve, **(look | {"label": None} if k else look))
        if power.min() > 0:
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.4)))
    for panel in panels:
        panel.set_xscale("log")
    ax.set_xlabel(
        style.in_time("frequency", unit and f"cycles per {unit}"), labelpad=20 if gridded else 4
    )
    ax.set_ylabel(style.per_time("power", unit), labelpad=56 if gridded else 4)
    style.legend(panels[0])
    return ax


def with_pvalue(name: str, pvalue: float) -> str:
    """A curve's label: 'pooled, p = 0.03', or 'p = 0.03' if it has no name."""
    return f"{name}, p = {pvalue:.2g}" if name else f"p = {pvalue:.2g}"


def draw_qq(
    gaps: Array, pvalue: float, name: str, scale: str, ax: Axes | None, line: dict[str, Any]
) -> Axes:
    """The quantiles of gaps against the unit exponential's, in the test's band."""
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
        dots = "." if scale == "exponential" or n < 100 else ""
        label = with_pvalue(name, pvalue)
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
