"""The lessons' still figures. Records are passed as a dict, by label."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Rectangle
from scipy import stats

from .._checks import Array
from ..datasets import grasshopper, ridgecrest, scenarios
from ..estimators import BayesFit, Fit, RateFit, fit_lasso
from ..events import Events
from ..models import Hawkes, Poisson
from ..plots import edge_probabilities, periodogram, raster, spectrum, style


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


def true_and_false(hidden: Events, seen: Events, end: float) -> None:
    """The start of a record with its true and false events told apart, and as it is seen."""
    real, mixed = (events.window(0, end).times() for events in (hidden, seen))
    rows = {"true": real, "false": np.setdiff1d(mixed, real), "recorded": mixed}
    ax = style.axes(None, 8.6, 2.0)
    for row, (times, color) in enumerate(
        zip(rows.values(), (style.HIDDEN, style.GUIDE, style.DATA), strict=True)
    ):
        style.segments(ax, times, row - 0.35, times, row + 0.35, color=color)
    ax.set_yticks(range(3), list(rows))
    ax.set(xlim=(0, end), ylim=(2.6, -0.6), xlabel="time (s)")


def arrows(records: Mapping[str, Events], frequency: float) -> None:
    """Each event as a unit arrow turned by its phase, laid head to tail."""
    figure = style.new_figure(8.6, 3.6)
    panels = figure.subplots(1, len(records), sharex=True, sharey=True)
    for ax, (label, events) in zip(panels, records.items(), strict=True):
        path = np.append(0, np.exp(-2j * np.pi * frequency * events.times()).cumsum())
        steps = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.005}
        ax.quiver(path.real[:-1], path.imag[:-1], np.diff(path.real), np.diff(path.imag), **steps)
        ax.plot([0, path[-1].real], [0, path[-1].imag], "o-", color=style.MODEL, markersize=4)
        ax.update_datalim(np.column_stack([path.real, path.imag]))
        title = f"{label}: the reach is {abs(path[-1]):.1f}"
        style.bare(ax).set(aspect="equal", xlabel="real part")
        ax.set_title(style.plain(title, limit=60), fontsize="medium")
    ax.autoscale()
    panels[0].set_ylabel("imaginary part")


def thinned_estimates(estimates: Mapping[str, Mapping[float, Any]], whole: float) -> None:
    """For two methods, the median and the middle 80% of the branchings at each kept fraction."""
    ax = style.axes(None, 7, 3.4)
    ax.axhline(whole, label="the whole record", **style.TRUTH)
    looks = ((style.RIVAL, "D"), (style.MODEL, "o"))
    for (label, by_share), (color, marker) in zip(estimates.items(), looks, strict=True):
        low, middle, high = np.quantile(list(by_share.values()), [0.1, 0.5, 0.9], axis=1)
        ax.fill_between(list(by_share), low, high, color=color, alpha=0.2, linewidth=0)
        ax.plot(list(by_share), middle, color=color, marker=marker, label=label)
    ax.set(xlabel="kept fraction", ylabel="branching", xlim=(0, 1))
    style.legend(ax)


def thinned_spectra(model: Hawkes, records: Mapping[float, Events]) -> None:
    """Averaged periodograms by kept fraction, each with the spectrum that the model predicts."""
    ax = style.axes(None, 7, 3.6)
    for (keep, events), fill in zip(records.items(), ("full", "none"), strict=True):
        result = events.periodogram(
            np.arange(0.004 * events.duration, 5 * events.duration) / events.duration
        )
        periodogram(
            result, per_octave=2, ax=ax, fillstyle=fill, markersize=5, label=f"{keep:.0%} kept"
        )
        spectrum(model, result.frequencies, keep=keep, ax=ax, **style.TRUTH)
    ax.lines[-1].set_label("formula")
    width = model._parameters()["decay"].item() * (1 - model.branching.item())
    ax.axvline(width / (2 * np.pi), color=style.GUIDE, linewidth=0.8)
    style.legend(ax)


def noise_and_weights(lengths: Sequence[float]) -> None:
    """For the eight neurons' absent terms: the noise in `b`, as a share of the term's weight."""
    model = scenarios.spiking_network(3)
    heights = model.kernel([0.005, 0.015, 0.025, 0.035]).reshape(8, -1)
    truth = np.column_stack([model.baseline, heights])
    panels = style.new_figure(8.6, 2.6).subplots(1, len(lengths), sharex=True, sharey=True)
    for ax, length in zip(panels, lengths, strict=True):
        fit = fit_lasso(model.simulate(length, rng=0), support=0.04, bins=4, refit=False)
        noise = (fit._contrast.sums - truth @ fit._contrast.gram)[truth == 0]
        ax.hist(noise / fit.weights[truth == 0], np.arange(-15, 16) / 10, color=style.HIDDEN)
        style.segments(ax, [-1, 1], 0, [-1, 1], 1, transform=ax.get_xaxis_transform())
        title = f"{length:g} s: noise of about {noise.std():.0f} pairs"
        style.bare(ax).set_title(title, fontsize="medium")
        ax.set_xlabel("noise / weight")
    panels[0].set_ylabel("absent terms")


def along_the_genome(events: Events) -> None:
    """A stretch of the record, beside as many places drawn at random."""
    shown = events.window(0, 1e6)
    chance = np.random.default_rng(0).uniform(0, 1e6, shown.n_events)
    records = {events.names[0]: shown, "Poisson": Events(chance, end=1e6)}
    for ax, (label, each) in zip(_rows(records, 0.85), records.items(), strict=True):
        raster(each, ax=ax, color=_color(label)).set(yticks=[], xlabel="")
        ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_xlabel("position (bp)")


def with_truth(ax: Axes, truth: Callable[[Array], Array]) -> Axes:
    """Add a true rate to a drawing of its estimate."""
    at = np.linspace(*ax.get_xlim(), 2000)
    ax.plot(at, truth(at), label="truth", **style.TRUTH)
    style.legend(ax, above=True)
    return ax


def rates(fits: Mapping[str, RateFit]) -> Axes:
    """Several estimates of one rate, a row each."""
    panels = _rows({label: fit.events for label, fit in fits.items()}, 1.6)
    for ax, fit in zip(panels, fits.values(), strict=True):
        fit.plot(ax=ax).label_outer()
    return ax


def two_clocks(events: Events, clock: Array) -> Axes:
    """A record in real time, and on a model's clock."""
    rescaled = Events(clock, end=clock[-1], time_unit="expected events")
    records = {"real time": events, "the model's clock": rescaled}
    panels = style.new_figure(11, 2.6).subplots(2)
    for ax, (label, each), color in zip(
        panels, records.items(), (style.DATA, style.MODEL), strict=True
    ):
        raster(each, ax=style.bare(ax), color=color).set(yticks=[])
        ax.spines["left"].set_visible(False)
        ax.set_title(label, loc="left", fontsize="medium")
    return ax


def null_distances(simulated: Array, observed: float, n: int) -> Axes:
    """The bootstrap's distances, beside the law for a known model and the real record's."""
    ax, at = style.axes(None, 7, 3), np.linspace(0, 2 / n**0.5, 41)
    ax.hist(
        simulated,
        at.tolist(),
        density=True,
        color=style.MODEL,
        alpha=0.5,
        label="simulated and refitted",
    )
    fine = np.linspace(0, at[-1], 200)
    ax.plot(fine, stats.kstwobign.pdf(fine, scale=n**-0.5), color=style.RIVAL, label="textbook law")
    ax.axvline(observed, color=style.DATA, label="the real record")
    ax.set(xlim=(0, at[-1]), xlabel="Kolmogorov-Smirnov distance", ylabel="density")
    style.legend(ax)
    return ax


def predictive_check(fits: Mapping[str, BayesFit], shorter: float) -> None:
    """The first stream's share of short gaps, in each record and in its posterior's imitations."""
    panels = style.new_figure(8.6, 2.8).subplots(1, len(fits), squeeze=False)[0]
    for ax, (label, fit) in zip(panels, fits.items(), strict=True):
        records = [fit.events, *fit.predictive(rng=0)]
        seen, *others = (100 * np.mean(np.diff(each.times()) < shorter) for each in records)
        style.bare(ax).hist(others, 15, color=style.MODEL, label="imitations")
        ax.axvline(seen, color=style.DATA, linewidth=2, label=label)
        ax.set(xlabel=f"gaps under {1000 * shorter:g} ms (%)", ylabel="records")
        style.legend(ax, above=True)


def walk(draws: Array) -> None:
    """A chain of (baseline, height), in order and as a cloud."""
    trace, cloud = style.panels(None, 8.6, 3, (1.7, 1), "")
    trace.plot(draws[:600, 1], color=style.MODEL, linewidth=0.9)
    trace.set(xlabel="move (the first 600)", ylabel="height (per s)")
    cloud.plot(*draws[500::5].T, ".", color=style.MODEL, markersize=2, alpha=0.4)
    cloud.set(xlabel="baseline (per s)", ylabel="height (per s)")


def lasso_and_posterior(lasso: Fit, posterior: BayesFit, truth: Hawkes) -> None:
    """The Lasso's graph beside the probabilities of the links, with the true ones outlined."""
    left, right = style.panels(None, 8.6, 4.2, (1, 1), "")
    left.imshow(lasso.graph, ListedColormap(["white", style.RIVAL]), vmin=0, vmax=1)
    left.set_title("the Lasso's links", fontsize="medium")
    left.spines[:].set_visible(True)
    style.label_pairs(left, truth.names)
    for ax in (left, edge_probabilities(posterior, ax=right)):
        for i, j in np.argwhere(truth.branching):
            ax.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, fill=False, **style.TRUTH))


def magnitudes(events: Events, sizes: Array) -> None:
    """Each earthquake's magnitude, against its date and against the logarithm of its time."""
    dated, early = style.panels(None, 8.6, 3, (1.3, 1), "")
    for ax in (dated, early):
        ax.plot(events.times(), sizes, ".", color=style.DATA, markersize=3)
    style.time_axis(dated, events)
    dated.set(xlim=(events.start, events.end), ylabel="magnitude")
    early.set(xscale="log", xlabel="time since the main shock (day)")
    early.xaxis.set_major_formatter("{x:g}")
