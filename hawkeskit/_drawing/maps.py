"""Maps with a row for each target, and a run of lags for each source."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from .._checks import Array
from . import style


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
    # None is matplotlib's smoothing, which has another name before 3.10.
    look: dict[str, Any] = {"aspect": "auto", "interpolation": "nearest" if d <= 40 else None}
    image = ax.imshow(
        values.reshape(d, -1), style.SIGNED, vmin=-limit, vmax=limit, extent=box, **look
    )
    if d <= 40:
        style.segments(ax, cuts, -0.5, cuts, d - 0.5, color=style.GUIDE)
        style.segments(ax, -0.5, cuts, d - 0.5, cuts, color=style.GUIDE)
    return image


def draw_keyed_map(
    ax: Axes, values: Array, names: Sequence[str], support: float, unit: str | None, label: str
) -> None:
    """A whole map: its values, its frame, and a bar of colours with this label."""
    ax.figure.colorbar(draw_map(ax, values, np.abs(values).max() or 1.0), ax=ax, label=label)
    map_frame(ax, names, support, unit)
