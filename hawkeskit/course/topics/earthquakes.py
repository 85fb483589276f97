"""The Ridgecrest catalogue: explorers, figures and checks for the lessons on forecasts and ETAS."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._checks import Array
from ..._drawing import style
from ..._value import counted
from ...datasets import ridgecrest
from ...estimators import Fit, fit_mle, fit_rate
from ...events import Events
from ...events._plots import time_axis
from ...models import ETAS, Exponential, Forecast, Hawkes, Model, PowerLaw
from ...models._plots import draw_families
from ..exercise import Mistake, call, compare, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import AREA, Look, dots

QUAKES = ridgecrest()


class LongMemory(Explorer):
    """A power law beside the exponential that has the same median delay."""

    name = "long memory"
    sliders = {
        "exponent": Slider("exponent", [0.2, 0.3, 0.5, 0.7, 1, 2, 5, 20], 20),
        "median": Slider("median delay (min)", [5, 10, 20, 40, 80, 160], 40),
    }
    LOOKS: list[Look] = [{"color": style.MODEL, "linewidth": 1.8}, {"color": style.RIVAL}]
    LAGS = np.geomspace(0.01, 1000, 200)

    def set_up(self, figure: Figure) -> None:
        self.curves, self.children = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        key = dict(zip(["power law", "exponential"], self.LOOKS, strict=True))
        frame(self.curves, key, xscale="log", yscale="log", xlim=(0.01, 1000), ylim=(1e-7, 100))
        self.curves.set_ylabel("kernel (per h)")
        frame(self.children, xlabel="lag (h)", ylim=(1.7, -0.7), yticks=[], ylabel="100\noffspring")
        self.children.xaxis.set_major_formatter("{x:g}")

    def draw(self, exponent: float, median: float) -> str:
        scale, decay = median / 60 / (2 ** (1 / exponent) - 1), np.log(2) / (median / 60)
        kernels = PowerLaw(1, scale, exponent), Exponential(1, decay)
        waits = np.random.default_rng(self.seed).standard_exponential(100)
        delays = scale * np.expm1(waits / exponent), waits / decay
        for row, (kernel, own, look) in enumerate(zip(kernels, delays, self.LOOKS, strict=True)):
            self.curves.plot(self.LAGS, kernel(self.LAGS)[0, 0].clip(1e-9), **look)
            self.children.plot(own, np.full(100, row), **dots(look["color"], "|", 12))
        late = (1 + 24 / scale) ** -exponent, np.exp(-24 * decay)
        return "Offspring that come after over a day: power law {:.1%}, exponential {:.1%}.".format(
            *late
        )


class Parents(Explorer):
    """What the times alone reveal of a simulated family tree."""

    name = "parents"
    height = 4.4
    sliders = {
        "branching": Slider("branching ratio", [0.2, 0.4, 0.6, 0.8, 0.9], 0.6),
        "delay": Slider("mean delay (day)", [0.01, 0.03, 0.1, 0.3, 1, 3], 0.1),
    }
    KINDS = {
        "true immigrant": dots(style.DATA, "s", 4),
        "true offspring": dots(style.HIDDEN, size=3.5),
    }

    def set_up(self, figure: Figure) -> None:
        self.tree, self.chances = figure.subplots(2, sharex=True)
        frame(
            self.tree,
            self.KINDS,
            xlim=(0, 15),
            ylim=(-0.5, 7),
            ylabel="generation\n(hidden)",
            yticks=[0, 2, 4, 6],
        )
        frame(
            self.chances,
            ylim=(-0.06, 1.06),
            xlabel="time (day)",
            ylabel="probability of\nbeing an immigrant",
        )

    def draw(self, branching: float, delay: float) -> str:
        model = Hawkes(1.0, Exponential(branching, 1 / delay))
        tree = model.family_tree(15, rng=self.seed)
        draw_families(self.tree, tree)
        chances, real = model.background_probability(tree.events), tree.parents < 0
        for own, look in zip((real, ~real), self.KINDS.values(), strict=True):
            self.chances.plot(tree.times[own], chances[own], **look)
        right = (model.likeliest_parent(tree.events)[0] == tree.parents).sum()
        return (
            f"The probabilities add up to {chances.sum():.1f} immigrants (truly "
            f"{real.sum()}).\nThe likeliest cause is the true one for {right} of "
            f"{counted(len(real), 'event')}."
        )


@cache
def _fitted(model: str, day: float) -> Model:
    past = QUAKES.window(0, day)
    if model == "Poisson":
        return fit_rate(past, method="constant").model
    return fit_mle(past, kernel=model.replace(" ", "_")).model


class Tomorrow(Explorer):
    """A forecast of Ridgecrest from what was known on the day, against what came."""

    name = "tomorrow"
    sliders = {
        "day": Slider("made on day", [1, 2, 3, 4, 5, 6], 5),
        "model": Slider("model", ["Poisson", "exponential", "power law"], "power law"),
    }
    BAND: Look = {"color": style.MODEL, "alpha": 0.25}

    def set_up(self, figure: Figure) -> None:
        key = {"observed": {"color": style.DATA}, "90% band": AREA | self.BAND}
        key["ten of the paths"] = {"color": style.MODEL, "linewidth": 0.7}
        self.ax = frame(figure.subplots(), key, xlim=(0, 7), ylim=(0, 1050))
        self.ax.set(xlabel="time since the main shock (day)", ylabel="aftershocks so far")
        self.ax.plot(QUAKES.times(), np.arange(1, QUAKES.n_events + 1), color=style.DATA)

    def draw(self, day: float, model: str) -> str:
        past, at = QUAKES.window(0, day), np.linspace(day, day + 1, 50)
        forecast = _fitted(model, day).forecast(past, 1, paths=200, rng=self.seed)
        paths = past.n_events + forecast.cumulative(at)[:, 0]
        self.ax.fill_between(
            at, *np.quantile(paths, [0.05, 0.95], axis=0), linewidth=0, **self.BAND
        )
        self.ax.plot(at, paths[:10].T, color=style.MODEL, linewidth=0.7)
        (low,), (high,) = forecast.interval()
        came = forecast.outcome(QUAKES)[0]
        return f"The forecast for the next day is {low} to {high}. There came {came}."


class MissedShocks(Explorer):
    """The b-value of a simulated sequence whose small, early events went unrecorded."""

    name = "missed shocks"
    sliders = {
        "threshold": Slider("threshold", np.arange(2.5, 4.8, 0.25), 2.5),
        "recovery": Slider("recovery (day)", [0.001, 0.01, 0.1, 0.3, 1, 3], 1),
    }
    LEAST, SIZE, FIRST, LAST = 2.5, 4000, 0.001, 7.0
    RECORDED, MISSED = dots(style.DATA, ".", 2.5), dots(style.HIDDEN, ".", 2.5, alpha=0.35)
    FITTED: Look = {"color": style.MODEL, "linewidth": 1.8}

    def set_up(self, figure: Figure) -> None:
        self.record, self.law = figure.subplots(1, 2, width_ratios=(1.3, 1))
        key = {"recorded": dots(style.DATA), "missed": dots(style.HIDDEN), "threshold": self.FITTED}
        frame(self.record, key, xscale="log", xlim=(self.FIRST, self.LAST), ylim=(2.4, 7))
        self.record.set(xlabel="time since the main shock (day)", ylabel="magnitude")
        self.record.xaxis.set_major_formatter("{x:g}")
        key = {"fitted law": self.FITTED, "true law": style.TRUTH}
        frame(self.law, key, yscale="log", xlim=(2.4, 7), ylim=(0.7, 8000))
        self.law.set(xlabel="magnitude", ylabel="events this large or larger")
        ends = np.array([self.LEAST, 7])
        self.law.plot(ends, self.SIZE * 10 ** (self.LEAST - ends), **style.TRUTH)

    def draw(self, threshold: float, recovery: float) -> str:
        rng = np.random.default_rng(self.seed)
        times = self.FIRST * (self.LAST / self.FIRST) ** rng.random(self.SIZE)  # a rate of 1 / t
        sizes = self.LEAST + rng.exponential(np.log10(np.e), self.SIZE)
        seen = sizes >= self.LEAST + 0.5 * np.log10(recovery / times)
        self.record.plot(times[~seen], sizes[~seen], **self.MISSED)
        self.record.plot(times[seen], sizes[seen], **self.RECORDED)
        self.record.plot([self.FIRST, self.LAST], [threshold] * 2, **self.FITTED)
        self.law.plot(np.sort(sizes[seen])[::-1], np.arange(1, seen.sum() + 1), **self.RECORDED)

        used = sizes[seen & (sizes >= threshold)]
        b, ends = np.log10(np.e) / (used.mean() - threshold), np.array([threshold, 7])
        self.law.plot(ends, len(used) * 10 ** (-b * (ends - threshold)), **self.FITTED)
        return (
            f"Above the threshold, {len(used)} events were recorded and "
            f"{np.sum(~seen & (sizes >= threshold))} were missed.\nThe b-value is {b:.2f}, with a "
            f"standard error of {b / np.sqrt(len(used)):.2f}. The truth is 1."
        )


class Productivity(Explorer):
    """How `alpha` shares the triggering between small and large shocks, at one branching ratio."""

    name = "productivity"
    sliders = {
        "alpha": Slider("alpha", [0, 0.5, 1, 1.5, 2, 2.3, 2.6, 3], 1),
        "ratio": Slider("branching ratio", [0.2, 0.4, 0.6, 0.8], 0.6),
    }
    EDGES = np.arange(3, 8)
    SHOCK = Events([0.0], marks=[6.0], end=1e-6)

    def set_up(self, figure: Figure) -> None:
        self.record, self.shares = figure.subplots(1, 2, width_ratios=(1.7, 1))
        key = {"main shock": dots(style.HISTORY, size=7), "later events": dots(style.DATA, size=3)}
        frame(self.record, key, xlim=(-0.5, 20), ylim=(2.9, 7.1))
        self.record.set(xlabel="time since the main shock (day)", ylabel="magnitude")
        self.record.plot(0, 6, **key["main shock"])
        frame(self.shares, xlim=(3, 7), ylim=(0, 100), xticks=self.EDGES)
        self.shares.set(xlabel="magnitude of the parent", ylabel="share of all offspring (%)")

    @staticmethod
    def model(alpha: float, ratio: float) -> ETAS:
        """The model with this branching ratio, a b-value of 1, and magnitudes from 3 to 7."""
        shape: dict[str, Any] = {"c": 0.02, "alpha": alpha, "p": 1.3, "threshold": 3, "largest": 7}
        return ETAS(1.0, K=ratio / ETAS(1.0, K=1.0, **shape).spectral_radius, **shape)

    def draw(self, alpha: float, ratio: float) -> str:
        model = self.model(alpha, ratio)
        path = model.forecast(self.SHOCK, 20, paths=1, rng=self.seed, max_events=100_000).paths
        self.record.plot(path.times(), path.marks(), **dots(style.DATA, size=3))
        weights = np.exp((alpha - np.log(10)) * self.EDGES[:-1])
        shares = 100 * weights / weights.sum()
        self.shares.bar(self.EDGES[:-1] + 0.5, shares, width=0.9, color=style.MODEL)
        least = model.K * model.c ** (1 - model.p) / (model.p - 1)
        return (
            f"On average a magnitude 3 has {least:.2f} offspring, and a magnitude 6 has "
            f"{least * np.exp(3 * alpha):.1f}.\nThis sample has {counted(path.n_events, 'event')}."
        )


@still
def daily_bands(forecasts: Mapping[str, Sequence[Forecast]], came: Sequence[int]) -> None:
    """A panel for each model, with its 90% band for each day and the count that came."""
    figure = style.new_figure(8.6, 3.2)
    panels = figure.subplots(1, len(forecasts), sharey=True, squeeze=False)[0]
    for ax, (name, own) in zip(panels, forecasts.items(), strict=True):
        days = [forecast.history.end for forecast in own]
        low, high = np.array([forecast.interval()[:, 0] for forecast in own]).T
        color = style.MODEL if name.startswith("ETAS") else style.RIVAL
        ax.vlines(days, low, high, color=color, alpha=0.45, linewidth=8, label="90% band")
        ax.plot(days, came, **dots(style.DATA, size=4), label="came")
        ax.set_yscale("symlog", linthresh=5)
        style.bare(ax).set(xticks=days, xlabel="made on day", xmargin=0.1)
        ax.set_title(name, loc="left", fontsize="medium")
    panels[0].set_yticks([0, 2, 5, 10, 30, 100], ["0", "2", "5", "10", "30", "100"])
    panels[0].set(ylim=(-0.4, None), ylabel="earthquakes in the next day")
    style.legend(panels[-1])


@still
def magnitudes(events: Events, sizes: Array) -> None:
    """Each earthquake's magnitude, against its date and against the logarithm of its time."""
    dated, early = style.panels(None, 8.6, 3, (1.3, 1), "")
    for ax in (dated, early):
        ax.plot(events.times(), sizes, ".", color=style.DATA, markersize=3)
    time_axis(dated, events)
    dated.set(xlim=(events.start, events.end), ylabel="magnitude")
    early.set(xscale="log", xlabel="time since the main shock (day)")
    early.xaxis.set_major_formatter("{x:g}")


@still
def marked_intensity(model: ETAS, events: Events) -> None:
    """A few earthquakes that start with a main shock, above the intensity that they cause."""
    sizes, rate = style.new_figure(8.6, 3.6).subplots(2, sharex=True, height_ratios=(1, 1.6))
    times, heights = events.times(), events.marks()
    for own, height, color, label in [
        (events.history(), events.marks(history=True), style.HISTORY, "main shock"),
        (times, heights, style.DATA, "later earthquakes"),
    ]:
        sizes.vlines(own, model.threshold - 0.5, height, color=color)
        sizes.plot(own, height, label=label, **dots(color))
    style.bare(sizes).set(ylabel="magnitude", ymargin=0.15)
    style.legend(sizes, above=True)
    at = np.linspace(events.start, events.end, 801)[1:]
    rate.plot(at, model.intensity(events, at)[0], color=style.MODEL)
    rate.plot(times, model.intensity(events, times)[0], **dots(style.DATA))
    style.bare(rate).set(ylim=(0, None), xlabel="time (day)", ylabel="intensity (per day)")


@exercise("chance of more")
def chance_of_more(answer: Any) -> str:
    slips = {
        "That is a number of paths. Divide it by how many there are.": 3,
        "A path with exactly that many counts too.": 0.25,
        "That is the chance of fewer.": 0.625,
    }
    found = one_number(call(answer, np.array([3, 9, 0, 7, 4, 12, 2, 5]), 7))
    compare(found, 0.375, slips, f"Three of eight paths reach the level, but you gave {found:g}.")
    return "A forecast is a set of possible futures, so every question about it is a count."


@exercise("b-value")
def b_value(answer: Any) -> str:
    sizes, threshold, step = np.array([2.6, 3.0, 3.4, 2.8, 3.1, 4.2, 3.0, 3.7]), 3.0, 0.1
    used, factor = sizes[sizes >= threshold], np.log10(np.e)
    edge = threshold - step / 2
    slips = {
        "That is gamma, the rate. Multiply it by log10(e) for the b-value.": 1
        / (used.mean() - edge),
        "Leave out the magnitudes below the threshold.": factor / (sizes.mean() - edge),
        "A magnitude equal to the threshold counts.": factor / (used[used > 3].mean() - edge),
        "Allow for the rounding: the law starts half a step below the threshold.": [
            factor / (used.mean() - threshold + shift) for shift in (0, -step / 2, step)
        ],
        "Measure the mean from the threshold, and not from 0.": factor / used.mean(),
    }
    found = one_number(call(answer, sizes, threshold, step))
    right = factor / (used.mean() - edge)
    otherwise = (
        f"For {sizes.tolist()}, a threshold of 3 and a step of 0.1, the b-value is {right:.3f}, "
        f"but you gave {found:.3f}."
    )
    compare(found, right, slips, otherwise, within=0.005)
    return "That is the estimate behind each dot of the plot of completeness."


def etas_likelihoods(
    times: Array, excess: Array, end: float, mu: float, K: float, c: float, alpha: float, p: float
) -> tuple[float, dict[str, float]]:
    """The log-likelihood after a main shock at `times[0] = 0`, and what each slip makes of it."""
    sizes, lags = K * np.exp(alpha * excess), times[:, None] - times

    def logs(sizes: Array, acting: Array = lags > 0, first: int = 1) -> float:
        rates = mu + (acting * sizes / (np.abs(lags) + c) ** p).sum(axis=1)
        return float(np.log(rates[first:]).sum())

    def area(sizes: Array, spans: Array = end - times) -> float:
        return float(sizes @ (c ** (1 - p) - (spans + c) ** (1 - p)) / (p - 1))

    def total(sizes: Array) -> float:
        return logs(sizes) - mu * end - area(sizes)

    right = total(sizes)
    no_logs, no_kernels = right - logs(sizes), right + area(sizes)
    return right, {
        "An earthquake must not trigger itself: use only strictly earlier ones.": (
            no_logs + logs(sizes, lags >= 0)
        ),
        "The main shock acts, but is not scored: leave out its own logarithm.": (
            no_logs + logs(sizes, first=0)
        ),
        "The productivity must grow with the magnitude.": total(np.full(len(times), K)),
        "Our alpha goes with exp, and not with a power of 10.": total(K * 10 ** (alpha * excess)),
        "The area under the baseline is missing.": right + mu * end,
        "The area under the kernels is missing.": no_kernels,
        "The area under the kernels has the wrong sign.": no_kernels + area(sizes),
        "The end of the window cuts off each kernel.": (
            no_kernels - area(sizes, np.full(len(times), np.inf))
        ),
        "Each kernel acts from its own event to the end, for end - times.": (
            no_kernels - area(sizes, times)
        ),
        "Integrating the power law brings a factor 1 / (p - 1).": (
            no_kernels - area(sizes) * (p - 1)
        ),
        "The main shock's kernel has an area too.": no_kernels - area(sizes * (times > 0)),
    }


@exercise("ETAS likelihood")
def etas_likelihood(answer: Any) -> str:
    times, excess = np.array([0, 0.2, 0.5, 1.6, 1.7, 4.1]), np.array([3, 0.4, 1.1, 0, 0.7, 0.2])
    case = times, excess, 5.0, 0.4, 0.1, 0.05, 1.2, 1.3
    found, (right, slips) = call(answer, *case), etas_likelihoods(*case)
    expect(found.size == 1, "Return one number: add up over the events.")
    if not np.isclose(found.item(), right):
        for diagnosis, value in slips.items():
            expect(not np.isclose(found.item(), value), diagnosis)
        raise Mistake(
            f"It gives {found.item():.4f} where {right:.4f} is right. The arguments were "
            f"{times.tolist()}, {excess.tolist()} and {', '.join(f'{x:g}' for x in case[2:])}."
        )
    return "That is the function that fit_etas maximises."


@exercise("larger quakes")
def larger_quakes(answer: Any) -> str:
    expect(isinstance(answer, Fit), "Pass the result of hk.fit_mle.")
    expect(answer.events.n_events < 829, "That is the whole catalogue. Keep only some rows.")
    expect(answer.events.n_events < 300, "Keep magnitudes of 3.5 and above, and no smaller ones.")
    expect(answer.events.duration == 7, "Give the same start and end as before.")
    return (
        f"With {answer.events.n_events} earthquakes the branching ratio is "
        f"{answer.model.branching.item():.2f}. It describes a catalogue, and not only the Earth."
    )


@exercise("shuffled magnitudes")
def shuffled_magnitudes(answer: Any) -> str:
    expect(isinstance(answer, Fit) and isinstance(answer.model, ETAS), "Pass hk.fit_etas's result.")
    expect(answer.events.duration == 500, "Use the simulated catalogue, with its end at 500.")
    expect(answer.n_parameters == 5, "Leave all five parameters free.")
    alpha = answer.model.alpha
    expect(alpha < 1.2, f"Alpha is still {alpha:.2f}. Shuffle the magnitudes, and keep the times.")
    return f"Alpha is now {alpha:.2f}: a magnitude no longer says anything about what follows."


@exercise("coal forecast")
def coal_forecast(answer: Any) -> str:
    expect(isinstance(answer, Forecast), "Pass the result of model.forecast.")
    expect(answer.history.end == 1890, "Forecast from the record up to 1890, and no later.")
    expect(answer.paths.end == 1910, "The horizon is a length of time: 20 years.")
    (low,), (high,) = answer.interval()
    return f"The forecast is {low} to {high}. Now compare that with what came."
