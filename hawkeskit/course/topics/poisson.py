"""The lesson on Poisson processes and the conditional intensity: its explorers and checks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from ..._checks import Array
from ..._drawing import style
from ...datasets import coal, grasshopper
from ...events import Events
from ...events._plots import curve_times
from ...models import Exponential, Hawkes, Poisson
from ..exercise import call, compare, compare_arrays, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import AREA, EVENT, INTENSITY, RATE, TIME, Look, dots, marks

COUNT: Look = {"color": style.DATA, "linewidth": 1.2}
SEEN: Look = {"color": "0.8"}
# Four ways to make about one event a second.
SOURCES: dict[str, Hawkes | Poisson] = {
    "constant": Poisson(1.0),
    "rhythm": Poisson(lambda t: 0.1 + 2.4 * np.sin(np.pi * t / 8) ** 4),
    "bursts": Hawkes(0.4, Exponential(0.6, 3.0)),
    "pauses": Hawkes(2.5, Exponential(-2.0, 2.0)),
}


def staircase(ax: Axes, times: Array, start: float, end: float, unit: float = 1.0) -> None:
    """A curve that rises by `unit` at each of the sorted times."""
    heights = unit * np.append(np.arange(len(times) + 1), len(times))
    ax.step([start, *times, max([end, *times[-1:]])], heights, where="post", **COUNT)


class TinyBins(Explorer):
    """A coin tossed in each bin, and the law of the number of heads."""

    name = "tiny bins"
    height = 3.6
    sliders = {
        "bins": Slider("bins in the year", [6, 8, 12, 24, 52, 120, 365], 6),
        "rate": Slider("rate (per year)", [1, 2, 3, 4, 5], 4),
    }
    YEARS, ROWS, MOST = 5000, 8, 13

    def set_up(self, figure: Figure) -> None:
        self.years, self.law = figure.subplots(1, 2, width_ratios=(1.2, 1))
        frame(self.years, {"event": dots(style.DATA)}, xlim=(0, 1), ylim=(0.5, self.ROWS + 0.5))
        self.years.set(xlabel="time within the year", ylabel="year")
        key = {f"{self.YEARS:,} years": SEEN | AREA, "Poisson law": dots(style.RIVAL)}
        frame(self.law, key, xlim=(-0.6, self.MOST - 0.4), ylim=(0, 0.45))
        self.law.set(xlabel="events in a year", ylabel="share of years")

    def draw(self, bins: float, rate: float) -> str:
        heads = np.random.default_rng(self.seed).random((self.YEARS, int(bins))) < rate / bins
        edges = np.arange(bins + 1) / bins
        style.segments(self.years, edges, 0, edges, self.ROWS + 1, color="0.85", linewidth=0.5)
        rows, columns = np.nonzero(heads[: self.ROWS])
        self.years.plot((columns + 0.5) / bins, rows + 1, **dots(style.DATA))
        counts, k = heads.sum(axis=1), np.arange(self.MOST)
        shares = (counts[:, None] == k).mean(axis=0)
        style.segments(self.law, k, 0, k, shares, linewidth=13, **SEEN)
        self.law.plot(k, stats.poisson.pmf(k, rate), **dots(style.RIVAL))
        return (
            f"Each bin holds an event with probability {rate:g}/{bins:g} = {rate / bins:.3f}.\n"
            f"The yearly count has mean {counts.mean():.2f} and variance {counts.var():.2f}."
        )


def two_rates(times: Array, end: float, change: float, early: float, late: float) -> float:
    """The log-likelihood on [0, end] of a Poisson process whose rate changes once."""
    area = early * change + late * (end - change)
    return float(np.log(np.where(times < change, early, late)).sum() - area)


class TwoRates(Explorer):
    """A rate with one step, to fit by hand to the explosions in coal mines."""

    name = "two rates"
    height = 3.7
    sliders = {
        "early": Slider("early rate (per year)", np.arange(3, 46) / 10, 1.7),
        "late": Slider("late rate (per year)", np.arange(3, 46) / 10, 1.7),
        "change": Slider("year of the change", range(1860, 1951, 5), 1920),
    }

    def set_up(self, figure: Figure) -> None:
        self.rate, self.count = figure.subplots(1, 2, sharex=True)
        self.events = coal()
        key = {"intensity": INTENSITY, "explosion": EVENT}
        frame(self.rate, key, xlim=(self.events.start, self.events.end), ylim=(-0.5, 5))
        self.rate.set(xlabel="year", ylabel="intensity (per year)")
        key = {"count N(t)": COUNT, "compensator Λ(t)": INTENSITY}
        frame(self.count, key, ylim=(0, 260), xlabel="year", ylabel="events so far")

    def draw(self, early: float, late: float, change: float) -> str:
        start, end = self.events.start, self.events.end
        # The first sample is the real record. Later ones come from a model like its best fit.
        like = Poisson(lambda t: np.where(t < 1890, 3.15, 0.93))
        times = (like.simulate(end, start=start, rng=self.seed) if self.seed else coal()).times()
        edges = [start, change, end]
        self.rate.stairs([early, late], edges, baseline=None, **INTENSITY)
        self.rate.stairs([early, late], edges, fill=True, color=style.MODEL, alpha=0.15)
        marks(self.rate, times, -0.25, EVENT | {"markeredgewidth": 0.5})
        areas = np.cumsum([0, *(np.diff(edges) * [early, late])])
        staircase(self.count, times, start, end)
        self.count.plot(edges, areas, **INTENSITY)
        score = two_rates(times - start, end - start, change - start, early, late)
        return (
            f"{'A simulated' if self.seed else 'The real'} record, with {len(times)} events.\n"
            f"Sum of log intensities {score + areas[-1]:.1f}, minus the area {areas[-1]:.1f}: "
            f"log-likelihood {score:.1f}."
        )


def gap_axes(ax: Axes) -> None:
    """Axes for the distribution function of rescaled gaps, with the one that it should follow."""
    key = {"observed": COUNT, "unit exponential": style.TRUTH}
    frame(ax, key, xlim=(0, 4), ylim=(0, 1), xlabel="rescaled gap x", ylabel="share of gaps ≤ x")
    x = np.linspace(0, 4, 100)
    ax.plot(x, -np.expm1(-x), **style.TRUTH)


def draw_gaps(ax: Axes, gaps: Array) -> str:
    """Add their distribution function and its largest error. Gives the test's result in words."""
    test = stats.kstest(gaps, "expon")
    staircase(ax, np.sort(gaps), 0, 4, unit=1 / len(gaps))
    x = test.statistic_location
    law = -np.expm1(-x)
    ax.plot([x, x], [law, law + test.statistic_sign * test.statistic], style.RIVAL, linewidth=2.5)
    chance = "below 0.001" if test.pvalue < 0.001 else f"{test.pvalue:.3f}"
    return f"D = {test.statistic:.3f}, p-value {chance}"


class TimeRescaling(Explorer):
    """Events carried through a compensator, which moves from a constant rate's to the true one."""

    name = "time rescaling"
    height = 4.7
    sliders = {
        "share": Slider("weight of the truth", np.arange(11) / 10, 0),
        "source": Slider("events come from", SOURCES, "rhythm"),
    }
    END, SHOWN, TOP = 500.0, 20.0, 30.0

    def set_up(self, figure: Figure) -> None:
        panels = figure.subplot_mosaic("CG;IG", width_ratios=(1.6, 1), height_ratios=(2.3, 1))
        self.clock, self.gaps, self.rate = panels.values()
        key = {"the model's compensator": INTENSITY, "rescaled event": dots(style.DATA, "_", 9)}
        frame(self.clock, key, xlim=(-0.8, self.SHOWN), ylim=(0, self.TOP), ylabel="rescaled time")
        frame(self.rate, xlim=(-0.8, self.SHOWN), ylim=(-1.2, 6), xlabel=TIME, ylabel=RATE)
        for ax in self.clock, self.rate:
            ax.set_xticks(range(0, 21, 5))
        gap_axes(self.gaps)

    def draw(self, share: float, source: str) -> str:
        truth = SOURCES[source]
        events = truth.simulate(self.END, rng=self.seed)
        times, mean = events.times(), events.n_events / self.END

        def compensator(at: Array) -> Array:
            return share * truth.compensator(events, at)[0] + (1 - share) * mean * at

        at, rescaled = curve_times(events, 0.0, self.SHOWN), compensator(times)
        intensity = share * truth.intensity(events, at)[0] + (1 - share) * mean
        self.rate.plot(at, intensity, **INTENSITY)
        self.clock.plot(at, compensator(at), **INTENSITY)
        t, tau = times[times < self.SHOWN], rescaled[times < self.SHOWN]
        style.segments(self.clock, t, 0, t, tau, color="0.75", linewidth=0.5)
        style.segments(self.clock, 0, tau, t, tau, color="0.75", linewidth=0.5)
        self.clock.plot(np.full(len(t), -0.4), tau, **dots(style.DATA, "_", 9))
        marks(self.rate, t, -0.6, EVENT | {"markersize": 7})
        result = draw_gaps(self.gaps, np.diff(rescaled, prepend=0))
        return (
            f"The model's intensity is {share:.0%} the true one and {1 - share:.0%} a constant.\n"
            f"The left shows 20 s, and the right all {len(times)} gaps of 500 s: {result}."
        )


@still
def counting_process(events: Events) -> None:
    """One stream's events, their count so far, and the count that a constant rate would give."""
    ax, times = style.axes(None, 8.6, 3.2), events.times()
    staircase(ax, times, events.start, events.end)
    ax.lines[-1].set_label("count N(t)")
    ends = [events.start, events.end]
    ax.plot(ends, [0, len(times)], color=style.RIVAL, label="a constant rate")
    marks(ax, times, -0.05 * len(times), EVENT | {"markeredgewidth": 0.5, "label": "event"})
    ax.set(xlim=ends, xlabel=style.in_time("time", events.time_unit), ylabel="events so far")
    style.legend(ax, above=True)


@still
def four_intensities() -> None:
    """For four processes, the conditional intensity beside the count and its compensator."""
    panels = style.new_figure(8.6, 5.6).subplots(4, 2, sharex=True, width_ratios=(1.7, 1))
    for (rate, count), (name, model) in zip(panels, SOURCES.items(), strict=True):
        events = model.simulate(16, rng=1)
        at = curve_times(events, 0.0, 16.0)
        rate.plot(at, model.intensity(events, at)[0], **INTENSITY)
        marks(rate, events.times(), -0.8, EVENT | {"markersize": 7})
        style.bare(rate).set(xlim=(0, 16), ylim=(-1.5, 6), ylabel="λ(t) (per s)")
        rate.set_title(name, loc="left", size="medium")
        staircase(count, events.times(), 0, 16)
        count.plot(at, model.compensator(events, at)[0], **INTENSITY)
        style.bare(count).set(ylim=(0, None), ylabel="events")
    panels[0, 1].legend(["count N(t)", "compensator Λ(t)"], frameon=False, fontsize="small")
    for ax in panels[-1]:
        ax.set_xlabel(TIME)


@still
def rescaled_gaps(gaps: Mapping[str, Array]) -> None:
    """Side by side, the distribution of each set of rescaled gaps against the unit exponential."""
    panels = style.new_figure(8.6, 3.2).subplots(1, len(gaps), squeeze=False)[0]
    for ax, (label, each) in zip(panels, gaps.items(), strict=True):
        gap_axes(ax)
        said = f"{style.plain(label)}\n{draw_gaps(ax, each)}"
        ax.text(0.97, 0.06, said, ha="right", transform=ax.transAxes)


@exercise("Poisson likelihood")
def poisson_likelihood(answer: Any) -> str:
    times, (end, change, early, late) = np.array([0.4, 1.1, 1.3, 2.2, 5.0, 7.5]), (9, 3, 1.5, 0.4)
    found = call(answer, times, end, change, early, late)
    expect(found.size == 1, "Return one number: add the logarithms up over the events.")
    right, area = two_rates(times, end, change, early, late), early * change + late * (end - change)
    rates = np.where(times < change, early, late)
    slips = {
        "The area is missing: the silent stretches are evidence too.": right + area,
        "The area is subtracted. It is the price of a high intensity.": right + 2 * area,
        "Take the logarithm of the intensity at each event, then add up.": rates.sum() - area,
        "Add up the logarithms. That is the logarithm of a sum.": np.log(rates.sum()) - area,
        "The late rate lasts from the change to the end: end - change.": right - late * change,
        "The events before the change take the early rate, and the others the late one.": (
            np.log(early + late - rates).sum() - area
        ),
    }
    otherwise = (
        f"For the times {times.tolist()} and then {end}, {change}, {early} and {late}, the "
        f"logarithms add up to {right + area:.3f} and the area is {area:.1f}."
    )
    compare(found.item(), right, slips, otherwise, within=1e-6)
    return "Every likelihood in this course has these two terms. Only the intensity changes."


@exercise("rescale")
def rescale(answer: Any) -> str:
    times = np.array([0.5, 1.0, 3.0, 3.5])
    found, right = call(answer, times, np.square), np.diff(times**2, prepend=0)
    expect(found.shape != (3,), "One gap is missing: the first runs from the start, where Λ is 0.")
    slips = {
        "Those are the rescaled times. Return the gaps between them.": times**2,
        "Those are the gaps in real time. Carry the times through the compensator first.": (
            np.diff(times, prepend=0)
        ),
        "Rescale the times, and then take differences: Λ(t - s) is not Λ(t) - Λ(s).": (
            np.diff(times, prepend=0) ** 2
        ),
    }
    otherwise = f"With Λ(t) = t² and the times {times.tolist()}, the gaps are {right.tolist()}."
    compare_arrays(found, right, slips, otherwise)
    return "If the compensator is the true one, these are independent unit exponentials."


@exercise("straight count")
def straight_count(answer: Any) -> str:
    spikes = grasshopper()
    gaps = np.diff(spikes.times(), prepend=0)
    rescaled = gaps * spikes.n_events / spikes.duration
    slips = {
        "Those gaps are still in seconds. Multiply the times by the rate.": (
            stats.kstest(gaps, "expon").statistic
        ),
        "That is the p-value. Give the distance D.": stats.kstest(rescaled, "expon").pvalue,
    }
    right = stats.kstest(rescaled, "expon").statistic
    compare(one_number(answer), right, slips, "Rescale by the mean rate, and give the statistic.")
    return (
        f"D = {right:.2f}, where chance rarely passes {1.36 / len(gaps) ** 0.5:.3f}. The shortest "
        f"rescaled gap is {rescaled.min():.2f}: the cell pauses after each spike."
    )
