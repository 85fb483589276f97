"""The lessons' still figures. Records are passed as a dict, by label."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..datasets import grasshopper, ridgecrest
from ..events import Events
from ..models import Poisson
from ..plots import raster, style


def _color(label: str) -> str:
    """Keep a colour's meaning: labels that start with a model's name take that model's colour."""
    return {"Poisson": style.RIVAL, "Hawkes": style.MODEL}.get(label.split()[0], style.DATA)


def _rows(records: Mapping[str, Events], height: float) -> list[Axes]:
    figure = style.new_figure(8.6, 0.4 + height * len(records))
    panels = figure.subplots(len(records), sharex=True, sharey=True, squeeze=False)[:, 0]
    for ax, label in zip(panels, records, strict=True):
        style.bare(ax).set_title(style.plain(label, limit=90), loc="left", fontsize="medium")
    return list(panels)


def which_is_chance() -> None:
    """A hundred events each from chance, a neuron and earthquakes, without their names."""
    records = {"A": Poisson(1.0).simulate(200, rng=0), "B": grasshopper()}
    records["C"] = ridgecrest().window(0.5, 7)
    for ax, events in zip(_rows(records, 0.75), records.values(), strict=True):
        times = events.times() - events.start
        raster(Events(100 * times[:100] / times[100], end=100), ax=ax).set(yticks=[], xlabel="")
        ax.spines["left"].set_visible(False)
    ax.set_xlabel("time (mean gaps)")


def hourly_counts(records: Mapping[str, Events]) -> None:
    """The number of events in each hour, for records whose time is in days."""
    for ax, (label, events) in zip(_rows(records, 1.5), records.items(), strict=True):
        hours = np.linspace(events.start, events.end, round(24 * events.duration) + 1)
        ax.stairs(np.histogram(events.times(), hours)[0], hours, fill=True, color=_color(label))
        ax.set(xlim=(events.start, events.end), ylabel="events an hour")
    ax.set_xlabel("time (day)")


def gaps(records: Mapping[str, Events]) -> None:
    """Histograms of the gaps between spikes, for records whose time is in seconds."""
    ax, edges = style.axes(None, 8.6, 3.0), np.arange(31.0)
    for label, events in records.items():
        # Rounding keeps a gap of exactly 4 ms from falling on either side of its edge.
        lengths = [np.diff(events.times(trial=k)) for k in range(events.n_trials)]
        counts = np.histogram((1000 * np.concatenate(lengths)).round(6), edges)[0]
        color = _color(label)
        look: dict[str, Any] = (
            {"fill": True, "alpha": 0.3} if color == style.DATA else {"linewidth": 1.8}
        )
        ax.stairs(counts / events.n_trials, edges, color=color, label=label, **look)
    ax.set(xlim=(0, 30), xlabel="gap between spikes (ms)", ylabel="gaps in each 1 ms bin")
    style.legend(ax)
