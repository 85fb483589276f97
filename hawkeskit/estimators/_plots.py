"""The drawings that suit any fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator, ScalarFormatter

from .. import _checks as check
from .. import _memory as memory
from .._checks import Array
from .._drawing import style
from .._drawing.curves import draw_qq
from .._drawing.graphs import draw_links, draw_nodes
from ..events import Events
from ..events._local_time import day_length
from ..events._plots import label_rates, shown_streams
from ..models import Hawkes, Poisson
from ..models._plots import intensity, kernels
from ..models.bases import Pieces, Product
from ..models.clocks import gap_tests, rescaled_gaps

if TYPE_CHECKING:
    from .fit import Fit

WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]

MOST_LINKS = 5000  # in a drawing of a network; more only fill the circle with ink


def overview(model: Hawkes | Poisson, events: Events, *, ax: Sequence[Axes] | None = None) -> Array:
    """The intensity on the first trial, the kernels and the Q-Q plot, on three axes.

    The intensity stops after 1,000 events, or after 100 if inhibition makes it a comb, and says so.

    >>> import hawkeskit as hk
    >>> len(hk.fit_mle(hk.datasets.ridgecrest()).plot())
    3
    """
    gaps, pooled, expected = rescaled_gaps(model, events)
    _, pvalues, notes = gap_tests(events, gaps, pooled, expected)
    check.warn_of(notes)
    height, lower = (6, 1.3) if model.n_streams == 1 else (7.5, 2)
    purpose = "the intensity, the kernels and the Q-Q plot"
    ax = style.panels(ax, 9, height, "AA;BC", purpose, (1, lower))
    later = events.pooled()[0][100 if model.kernel.inhibits else 1000 :]
    start, end = events.windows[0]
    end = later[0] if len(later) and later[0] > start else end
    drawn = [
        intensity(model, events, window=(start, end), ax=ax[0]),
        kernels(model, ax=ax[1]),
        draw_qq(pooled, pvalues[-1], "pooled" if len(gaps) > 1 else "", "uniform", ax[2], {}),
    ]
    shown = int(events.pooled()[0].searchsorted(end))
    parts = [f"the first of {events.n_trials:,} trials"] if events.n_trials > 1 else []
    if end < events.windows[0, 1]:
        parts.append(f"the first {shown:,} of {len(events.pooled()[0]):,} events")
    if parts:
        label = f"{ax[0].get_xlabel()}: only {' in '.join(parts[::-1])}"
        ax[0].set_xlabel(label)
    return np.array(drawn, dtype=object)


def baseline(
    fit: Fit, *, stream: int | str | None = None, confidence: float = 0.95, ax: Axes | None = None
) -> Axes:
    """A fit's baseline in its band: over one period, within a trial, or over the window.

    By default the first six streams are drawn. For one, dots show the rate of all its events, so
    that the gap between the two is the kernels' doing. Time that was not watched is left blank. A
    rhythm with a trend is drawn as it was midway, and for one stream also first and last.

    >>> import hawkeskit as hk
    >>> events = hk.Hawkes(lambda t: 1 + t % 24 / 6, hk.Exponential(0.4, 5)).simulate(480, rng=0)
    >>> hk.plots.baseline(hk.fit_mle(events, baseline="steps", pieces=6, period=24)).get_xlabel()
    'time within the period'
    """
    check.made_by("fit", fit, "Fit", "fit_mle")
    events, ax = fit.events, style.axes(ax, 8, 2.8)
    basis, chosen = fit.model._basis, shown_streams(events, stream)
    if drifts := isinstance(basis, Product):
        basis = basis.rhythm
    periodic = isinstance(basis, Pieces) and basis.repeats == "period"
    if isinstance(basis, Pieces) and periodic:
        bins = basis.like("steps", 168 if basis.size > 24 else 48)
    elif basis is not None and basis.per_trial:
        bins = Pieces("steps", np.linspace(0, np.diff(events.windows).max(), 97), "trial")
    else:
        bins = Pieces("steps", np.linspace(events.start, events.end, 97))
    watched, first = bins.areas(events.windows), bins.edges[0]
    at = first + bins.span * (np.arange(4032) + 0.5) / 4032
    if drifts:  # the first whole period, the last, and the one midway
        turns = np.array([events.start + bins.span, events.end - bins.span]) - first
        turns = turns // bins.span * bins.span
        for turn, which, dashes in zip(turns, ("first", "last"), (":", "--"), strict=True):
            if len(chosen) == 1:
                x = np.sort(phases := bins.phases(at + turn)) - first
                y = fit.model.baseline_at(at + turn)[chosen[0], phases.argsort()]
                ax.plot(x, y, dashes, color=style.STREAMS[0], lw=0.9, label=f"{which} period")
        at = at + turns.mean() // bins.span * bins.span
    phases = bins.phases(at)  # summer time may set the wall clock ahead of `at`
    order = np.argsort(phases)
    offset = first if periodic else 0.0  # a period is drawn from zero
    at, x = at[order], phases[order] - offset
    blank = np.where(watched[bins.at(at)[0][:, 0]] > 1e-6 * watched.mean(), 1.0, np.nan)
    rates, band = fit.model.baseline_at(at) * blank, fit.baseline_band(at, confidence) * blank
    for row, i in enumerate(chosen):
        label = f"stream {style.plain(events.names[i])}" if len(chosen) > 1 else "baseline"
        ax.plot(x, rates[i], color=style.STREAMS[row], linewidth=1.4, label=label)
        shade = None if len(chosen) > 1 else f"{confidence:.0%} band"
        ax.fill_between(x, *band[:, i], color=style.STREAMS[row], alpha=0.22, lw=0, label=shade)
    if len(chosen) == 1:
        zeros = bins.zeros(events.windows[:, 0])
        times = np.concatenate([events.times(chosen[0], k) - z for k, z in enumerate(zeros)])
        counts = np.bincount(bins.at(times)[0][:, 0], minlength=bins.size)
        middles = (bins.edges[1:] + bins.edges[:-1]) / 2 - offset
        observed = counts / np.where(watched > 0.05 * watched.max(), watched, np.nan)
        ax.plot(middles, observed, ".", color=style.DATA, markersize=3, label="all events")
    ax.set(xlim=bins.edges[[0, -1]] - offset, ylim=(min(np.nanmin(rates), 0), None))
    label_rates(ax, events, "rate", stream is None)
    if periodic or bins.per_trial:
        _cycle_axis(ax, events, bins)
    return ax


def _cycle_axis(ax: Axes, events: Events, cycle: Pieces) -> None:
    """Label time within a trial or a period: by the hour or the weekday, for a day or a week."""
    ax.xaxis.set(major_locator=AutoLocator(), major_formatter=ScalarFormatter())
    within = "the trial" if cycle.per_trial else "the period"
    ax.set_xlabel(style.in_time(f"time within {within}", events.time_unit))
    days = round(cycle.span / (day_length(events) or np.inf), 6) if cycle.origin else 0
    if days in (1, 7):
        names = [f"{hour:02}:00" for hour in range(0, 24, 3)] if days == 1 else WEEKDAYS
        ax.set_xticks(np.arange(len(names)) * cycle.span / len(names), names)
        ax.set_xlabel("local time" if days == 1 else "day of the week, from midnight")


def with_baseline(fit: Fit, draw: Callable[..., Array], **options: Any) -> Array:
    """An overview on a figure of its own gains a last row for a baseline that varies."""
    drawn = draw(**options)
    if options.get("ax") is not None or fit.model._basis is None:
        return drawn
    figure, old = drawn[0].figure, drawn[0].get_gridspec()
    heights = np.array(old.get_height_ratios()) / sum(old.get_height_ratios())
    heights = [*(heights * figure.get_figheight()), 2.4]
    grid = figure.add_gridspec(
        old.nrows + 1, old.ncols, height_ratios=heights, width_ratios=old.get_width_ratios()
    )
    for ax in drawn:
        rows, columns = ax.get_subplotspec().rowspan, ax.get_subplotspec().colspan
        ax.set_subplotspec(grid[rows.start : rows.stop, columns.start : columns.stop])
    figure.set_figheight(sum(heights))
    last = baseline(fit, ax=style.bare(figure.add_subplot(grid[-1, :])))
    return np.array([*drawn, last], dtype=object)


def network(source: Fit | Hawkes | Poisson, *, ax: Axes | None = None) -> Axes:
    """A fit's or a model's links, from source to target, with the streams on a circle.

    An arrow excites and a bar inhibits, on balance. A link's width grows with its branching.
    Beyond 30 streams, linked ones are placed near each other. Of over 5,000 links, only that many
    of the strongest are drawn, and a label says so.

    >>> import hawkeskit as hk
    >>> len(hk.plots.network(hk.datasets.scenarios.spiking_network(3)).texts)
    8
    """
    fit: Any = source if check.is_a(source, "Fit") else None
    model: Any = fit.model if fit else source
    check.model(model)
    memory.require(
        48 * model.n_streams**2,
        f"placing the {model.n_streams:,} streams of source",
        "draw a model of fewer, or use plots.heat_map",
    )
    graph = fit.graph if fit else (model.branching != 0) | (model.kernel.excitation > 0)
    size = 4.5 if model.n_streams <= 30 else 8
    ax = style.axes(ax, size, size)
    if (links := int(graph.sum())) > MOST_LINKS:
        sizes = np.where(graph, np.abs(model.branching), -1.0)
        graph = np.zeros_like(graph)
        graph.flat[np.argsort(-sizes, axis=None, kind="stable")[:MOST_LINKS]] = True
        ax.set_xlabel(f"the strongest {MOST_LINKS:,} of {links:,} links")
    order = np.arange(model.n_streams)
    if model.n_streams > 30:
        order = _neighbourly(np.abs(model.branching).clip(max=1))
    draw_nodes(ax, [model.names[i] for i in order])
    draw_links(ax, graph[order][:, order], model.branching[order][:, order])
    key = [
        Line2D([], [], color=color, marker=marker, label=label)
        for label, color, marker, shown in [
            ("excites", style.MODEL, ">", (model.branching > 0).any()),
            ("inhibits", style.INHIBITS, "|", (model.branching < 0).any()),
        ]
        if shown
    ]
    style.legend(ax, key, above=True)
    return ax


def _neighbourly(strengths: Array) -> Array:
    """An order round the circle, by the angle of the two slowest modes of a walk on the links."""
    weights = (strengths + strengths.T) * (1 - np.eye(len(strengths))) + 0.02 / len(strengths)
    scales = weights.sum(axis=1) ** -0.5
    modes = np.linalg.eigh(weights * np.outer(scales, scales))[1]
    return np.argsort(np.arctan2(modes[:, -2], modes[:, -3]))
