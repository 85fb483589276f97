"""Drawings of a catalogue of earthquakes, and of its model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from ... import _checks as check
from ..._checks import Array
from ..._drawing import style
from ...events import Events
from ...events._plots import raster
from ...models import ETAS, Model
from ...models.clocks import rescaled_clocks

if TYPE_CHECKING:
    from .magnitudes import Completeness

__all__ = ["catalogue", "completeness", "transformed_time"]
POINTS = 3000


def transformed_time(model: Model, events: Events, *, ax: Axes | None = None) -> Axes:
    """The number of events so far against the number that the model expects: Ogata's plot.

    If the model is right, the curve follows the diagonal. A flatter stretch is a quiescence, and a
    steeper one an activation. The band takes the number of events as given, so it leads to the
    curve's own end. It holds a whole curve 95 times in 100, and is lenient for a model fitted to
    these events. Trials are laid end to end, and streams are pooled.

    >>> import hawkeskit as hk
    >>> quakes = hk.datasets.ridgecrest()
    >>> hk.plots.transformed_time(hk.fit_mle(quakes).model, quakes).get_ylabel()
    'events so far'
    """
    check.model(model)
    events, ax = model._require(events), style.axes(ax, 4.6, 4.2)
    clocks, expected = rescaled_clocks(model, events, pool=True)
    times, total, n = clocks[-1], expected.sum(), events.n_events
    width, ends = n * stats.kstwo.isf(0.05, max(n, 1)), np.array([0, total])
    low, high = [-width, n - width], [width, n + width]
    ax.fill_between(ends, low, high, color=style.GUIDE, alpha=0.3, lw=0, label="95% band")
    ax.plot(ends, ends, **style.TRUTH, label="expected")
    shown = np.unique(np.linspace(0, n - 1, min(n, POINTS)).astype(int))
    x, y = np.hstack([0, times[shown], total]), np.hstack([0, shown + 1, n])
    ax.step(x, y, where="post", color=style.MODEL, label="observed")
    if events.has_marks and events.n_streams == 1 and n:
        marks = np.nan_to_num(events._all_marks(), nan=-np.inf)
        labelled = list[int]()
        for k in np.argsort(-marks, kind="stable")[:5].tolist():  # the largest shocks
            if all(abs(k - other) > n / 12 for other in labelled):
                labelled.append(k)
                ax.plot(times[k], k + 1, "o", color=style.DATA, markersize=3)
                look: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8}
                ax.annotate(f"M {marks[k]:.3g}", (times[k], k + 1), (6, -4), **look)
    ax.set(xlim=(0, total or 1), ylim=(0, 1.03 * max(n, total, 1)))
    ax.set(xlabel="transformed time (events expected so far)", ylabel="events so far")
    style.legend(ax)
    return ax


def catalogue(model: ETAS, events: Events, *, ax: Sequence[Axes] | None = None) -> Array:
    """The magnitudes in time, the transformed time, and Gutenberg and Richter's law.

    >>> import hawkeskit as hk
    >>> model = hk.ETAS(1.0, K=0.02, c=0.01, alpha=1.0, p=1.2, threshold=3)
    >>> len(hk.plots.catalogue(model, model.simulate(100, rng=0)))
    3
    """
    check.made_by("model", model, "ETAS", "hk.fit_etas(events).model")
    events = model._require(events)
    purpose = "the magnitudes, the transformed time and their law"
    top, left, right = style.panels(ax, 9, 6, "AA;BC", purpose, (1, 1.5))
    raster(events, ax=top)
    if top.get_ylabel() == "mark":
        top.set_ylabel("magnitude")
    transformed_time(model, events, ax=left)
    sizes, counts = np.unique(events._all_marks(), return_counts=True)
    counts = counts[::-1].cumsum()[::-1]
    shown = np.unique(len(sizes) - np.geomspace(1, max(len(sizes), 1), POINTS).astype(int))[
        : len(sizes)
    ]
    right.semilogy(
        sizes[shown], counts[shown], ".", color=style.DATA, markersize=4, label="observed"
    )
    ends = np.array([model.threshold, sizes.max(initial=model.threshold + 1)])
    law = max(events.n_events, 1) * 10 ** (-model.b * (ends - ends[0]))
    right.plot(ends, law, color=style.MODEL, label=f"b = {model.b:.2f}")
    right.set(xlabel="magnitude", ylabel="events this large or larger")
    style.legend(right)
    return np.array([top, left, right], dtype=object)


def completeness(result: Completeness, *, ax: Axes | None = None) -> Axes:
    """The b-value against the threshold, in its 95% band. It levels off where none is missing.

    >>> import hawkeskit as hk
    >>> quakes = hk.ETAS(5.0, K=0.02, c=0.01, alpha=1.0, p=1.2, threshold=3).simulate(100, rng=0)
    >>> hk.estimators.completeness(quakes).plot().get_ylabel()
    'b-value'
    """
    check.made_by("result", result, "Completeness", "hk.estimators.completeness")
    ax, reach = style.axes(ax, 6.5, 3.2), 1.96 * result.b_errors
    x, b = result.thresholds, result.b
    ax.fill_between(x, b - reach, b + reach, color=style.MODEL, alpha=0.2, lw=0, label="95% band")
    ax.plot(x, b, ".-", color=style.MODEL)
    if result.threshold is not None:
        ax.axvline(result.threshold, **style.TRUTH, label=f"complete from {result.threshold:g}")
    ax.set(xlabel="threshold (magnitude)", ylabel="b-value")
    style.legend(ax)
    return ax
