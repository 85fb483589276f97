"""Drawings of who affects whom."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .. import _checks as check
from ..models import Hawkes, Poisson
from ..models.base import require_model
from . import style


def kernels(
    model: Hawkes | Poisson, *, reach: float | None = None, ax: Axes | None = None, **line: Any
) -> Axes:
    """The kernels up to the lag `reach`, with a row for each target and a column for each source.

    Drawing a second model on the same axes overlays it; `line` goes to `Axes.plot`. Beyond five
    streams, curves are unreadable, and the drawing is a map of the branching matrix.

    >>> import hawkeskit as hk
    >>> len(hk.plots.kernels(hk.datasets.scenarios.signed_pair(1)).child_axes)
    4
    """
    require_model(model)
    d = model.n_streams
    reach = model.kernel.reach if reach is None else check.number("reach", reach, above=0)
    size = min(d, style.MAX_PANELS - 1)
    ax = style.axes(ax, 2.6 + 1.7 * size, 1.6 + 1.4 * size)
    if d > style.MAX_PANELS:
        return heat_map(model, ax=ax)

    lags = np.linspace(0, reach, 600)
    lags[0] = 1e-9 * reach
    values, look = model.kernel(lags), {"color": style.MODEL, **line}
    panels = [ax] if d == 1 else style.grid(ax, model.names, "target", "source")
    for panel, curve in zip(panels, values.reshape(d * d, -1), strict=True):
        panel.axhline(0, color=style.GUIDE, linewidth=0.6)
        panel.plot(lags, curve, **look)
        panel.set_xlim(0, reach)
    lag, effect = style.in_time("lag", model.time_unit), style.per_time("kernel", model.time_unit)
    ax.set_xlabel(lag, labelpad=4 if d == 1 else 20)
    ax.set_ylabel(effect, labelpad=4 if d == 1 else 56)
    style.legend(panels[d - 1])
    return ax


def heat_map(model: Hawkes | Poisson, *, ax: Axes | None = None) -> Axes:
    """The signed branching matrix, with targets down and sources across.

    The colours cover all but the largest twentieth of many links, so that a few cannot drown them.

    >>> import hawkeskit as hk
    >>> hk.plots.heat_map(hk.datasets.scenarios.ten_neurons()).get_xlabel()
    'source'
    """
    require_model(model)
    d, sizes = model.n_streams, np.abs(model.branching[model.branching != 0])
    ax = style.axes(ax, *((5, 4.2) if d <= 40 else (9, 8)))
    limit = np.quantile(sizes, 0.95 if len(sizes) > 40 else 1) if len(sizes) else 1.0
    image = ax.imshow(model.branching, style.SIGNED, vmin=-limit, vmax=limit, interpolation="none")
    style.label_pairs(ax, model.names)
    ax.spines[:].set_visible(True)
    extend = "both" if sizes.max(initial=0) > limit else "neither"
    ax.figure.colorbar(image, ax=ax, label="branching", extend=extend, shrink=0.8)
    return ax
