"""Drawings of what comes next, and of what came from what."""

import numpy as np
from matplotlib.axes import Axes

from ..events import Events
from ..models import Forecast, Model
from ..models.base import require_model
from . import style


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
    if not isinstance(result, Forecast):
        raise TypeError(f"result must come from model.forecast, not be a {type(result).__name__}.")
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
        result.outcome(observed)  # refuses a record that does not cover the forecast
        ax.plot(after, running(observed, after), color=style.DATA)
    ax.axvline(paths.start, color=style.GUIDE, linewidth=0.8)
    ax.set(xlim=(before[0], paths.end), ylabel="events since the forecast")
    style.time_axis(ax, paths)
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
    require_model(model)
    model._require(events)
    events, ax = events.select(trials=trial), style.axes(ax, 7, 3.2)
    at = np.linspace(events.start, events.end, 1500)
    counts = events.pooled()[0].searchsorted(at, "right")
    own = np.append(0, model.background_probability(events).cumsum())[counts]
    ax.plot(at, counts, color=style.DATA, label="all")
    ax.fill_between(at, own, counts, color=style.HIDDEN, alpha=0.25, lw=0, label="triggered")
    ax.fill_between(at, own, color=style.DATA, alpha=0.35, lw=0, label="background")
    ax.set(xlim=(events.start, events.end), ylim=(0, None), ylabel="events so far")
    style.time_axis(ax, events)
    style.legend(ax, above=True)
    return ax
