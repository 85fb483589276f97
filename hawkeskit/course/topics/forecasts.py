"""The lesson on forecasts: what the past still owes, simulated futures, and proper scores.

Its explorers of kernels, parents and daily forecasts are with the catalogue, in `earthquakes`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._checks import Array
from ..._drawing import style
from ...events import Events
from ...models import Model
from ..exercise import Mistake, call, compare, exercise, expect
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import AREA, EVENT, Look, dots, marks


class HonestForecast(Explorer):
    """One stated law for a daily count, scored in three ways over many days."""

    name = "honest forecast"
    sliders = {
        "centre": Slider("stated centre", np.arange(35, 66, 5), 40),
        "spread": Slider("stated spread", [1, 2, 4, 7, 10, 14, 20], 4),
    }
    COUNTS, DAYS = np.arange(101), 2000
    CAME: Look = {"color": "0.65"}
    STATED: Look = {"color": style.MODEL, "linewidth": 1.8}

    def set_up(self, figure: Figure) -> None:
        key = {"2,000 days": AREA | self.CAME, "true law": style.TRUTH, "forecast": self.STATED}
        self.ax = frame(figure.subplots(), key, xlim=(0, 100), ylim=(0, 0.11))
        self.ax.set(xlabel="events in a day", ylabel="probability")
        self.ax.plot(self.COUNTS, np.exp(self.log_law(50, 10)), **style.TRUTH)

    @classmethod
    def log_law(cls, centre: float, spread: float) -> Array:
        """The logarithms of bell-shaped probabilities for the counts from 0 to 100."""
        logs = -0.5 * ((cls.COUNTS - centre) / spread) ** 2
        return logs - np.log(np.exp(logs).sum())

    @classmethod
    def scores(cls, centre: float, spread: float) -> Array:
        """For each outcome: a path's mean error, the log score and the ranked probability score."""
        logs = cls.log_law(centre, spread)
        errors = np.abs(cls.COUNTS[:, None] - cls.COUNTS) @ np.exp(logs)
        return np.array([errors, logs, errors - np.exp(logs) @ errors / 2])

    def draw(self, centre: float, spread: float) -> str:
        days = np.random.default_rng(self.seed).multinomial(self.DAYS, np.exp(self.log_law(50, 10)))
        shares = days / self.DAYS
        self.ax.fill_between(
            self.COUNTS, shares, step="mid", linewidth=0, zorder=0, alpha=0.6, **self.CAME
        )
        self.ax.plot(self.COUNTS, np.exp(self.log_law(centre, spread)), **self.STATED)
        error, log_score, ranked = self.scores(centre, spread) @ shares
        return (
            f"Lower is better: mean error of a path {error:.2f}, ranked probability score "
            f"{ranked:.2f}.\nHigher is better: log score {log_score:.2f}. Each is an average over "
            "the days."
        )


@still
def owed_offspring() -> None:
    """A sketch of an intensity that is continued past the present with no further event."""
    times, now, baseline, jump, decay = np.array([0.6, 1.1, 2.9, 3.4, 3.8]), 4.0, 1.0, 1.2, 1.5
    ax, at = style.axes(None, 8.6, 3), np.linspace(0, 7, 1401)
    lags = at[:, None] - times
    rate = baseline + (jump * (lags > 0) * np.exp(-decay * np.abs(lags))).sum(axis=1)
    ahead = at >= now
    ax.plot(at[~ahead], rate[~ahead], color=style.MODEL, label="intensity so far")
    owed: Look = {"color": style.MODEL, "alpha": 0.4, "linewidth": 0}
    ax.fill_between(at[ahead], baseline, rate[ahead], label="offspring still owed", **owed)
    ax.fill_between(at[ahead], 0, baseline, color="0.85", linewidth=0, label="new immigrants")
    marks(ax, times, -0.25, EVENT | {"label": "past event"})
    ax.axvline(now, color=style.GUIDE, linewidth=1)
    ax.set_xticks([0, now, 7], ["0", "now, T", "T + w"])
    ax.set(xlim=(0, 7), ylim=(-0.5, 3.6), xlabel="time (day)", ylabel="intensity (per day)")
    style.legend(ax, above=True)


@still
def fading_rate(events: Events, model: Model, levels: Mapping[str, float]) -> None:
    """The observed rate and a Poisson model's, on logarithmic axes, with some constant rates."""
    ax, edges = style.axes(None, 8.6, 3.4), np.geomspace(0.004, events.end, 19)
    rates = np.histogram(events.times(), edges)[0] / np.diff(edges)
    ax.plot(np.sqrt(edges[1:] * edges[:-1]), rates, label="observed", **dots(style.DATA))
    at = np.geomspace(edges[0], events.end, 200)
    ax.plot(at, model.intensity(events, at)[0], color=style.RIVAL, label="main shock only")
    for label, level in levels.items():
        ax.axhline(level, color=style.MODEL, label=label)
    ax.set(xscale="log", yscale="log", xlabel="time since the main shock (day)")
    ax.set_ylabel("earthquakes per day")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter("{x:g}")
    style.legend(ax, above=True)


def _path_counts(answer: Any, history: Array, *model: float) -> Array:
    """The sizes of a learner's futures from time 10 to 10.75, for a baseline, ratio and decay."""
    rng, counts = np.random.default_rng(0), []
    for _ in range(100):
        times = call(answer, history, 10.0, 0.75, *model, rng)
        expect(times.ndim == 1, "Return an array with the time of each future event.")
        expect(
            (times >= 10).all(),
            "Some events are before now. Immigrants and owed offspring both start from now.",
        )
        expect((times <= 10.75).all(), "Some events are beyond the horizon, at now + horizon.")
        counts.append(len(times))
    return np.array(counts)


@exercise("one future")
def one_future(answer: Any) -> str:
    # Each source is tried alone. Every 6% below is over five standard errors of its mean.
    history = np.linspace(9, 10, 2000, endpoint=False)
    counts = _path_counts(answer, history[:1], 400.0, 0.0, 4.0)
    slips = {"The mean number of immigrants is the baseline times the horizon.": 400}
    otherwise = f"With no offspring, 300 immigrants are expected, and you had {counts.mean():.0f}."
    compare(counts.mean(), 300, slips, otherwise, within=0.06)
    expect(counts.var() > 100, "The number of immigrants is random: draw it with rng.poisson.")

    b, beta, reach = 0.6, 4.0, 3.0  # the reach is the decay times the horizon
    found = _path_counts(answer, history, 0.0, b, beta).mean()
    owed, direct = b * np.exp(-beta * (10 - history)).sum(), 1 - np.exp(-reach)
    family = (1 - np.exp(-(1 - b) * reach)) / (1 - b)
    slips = {
        "With no baseline you had no events. The history still owes offspring.": 0,
        "The future's own events have offspring too.": owed * direct,
        "Offspring have offspring too: go on until a generation is empty.": (
            owed * (direct + b * (direct - reach * np.exp(-reach)))
        ),
        "An old event owes less than b: only its kernel's area beyond its age.": (
            b * len(history) * family
        ),
        "What an event owes has the factor b, as its kernel has.": owed / b * family,
        "rng.exponential takes the mean delay, which is 1 / beta.": (
            owed * (1 - np.exp(-(1 - b) * 0.75 / beta)) / (1 - b)
        ),
    }
    otherwise = (
        f"With no baseline, the test's history owes {owed:.0f} offspring. With their descendants, "
        f"{owed * family:.0f} events are expected within the horizon, and you had {found:.0f}."
    )
    compare(found, owed * family, slips, otherwise, within=0.06)

    found = _path_counts(answer, history[:1], 400.0, b, beta).mean()
    right = 400 / (1 - b) * (0.75 - b * family / beta)
    if abs(found - right) > 0.06 * right:
        raise Mistake(
            f"Immigrants have families too. With almost nothing owed, {right:.0f} events are "
            f"expected, and you had {found:.0f}."
        )
    return "Run it a thousand times, and you have a forecast."


@exercise("ranked score")
def ranked_score(answer: Any) -> str:
    counts, came = np.array([3, 9, 0, 7, 4, 12, 2, 5]), 8
    found = call(answer, counts, came)
    expect(found.size == 1, "Return one number: each of the two terms is a mean.")
    error, apart = np.abs(counts - came).mean(), np.abs(counts[:, None] - counts).mean()
    slips = {
        "That is the first term alone, which rewards false certainty.": error,
        "Subtract only half of the mean distance between paths.": error - apart,
        "The distance between paths is subtracted.": error + apart / 2,
        "Take each path's distance from the outcome, and then the mean.": (
            abs(counts.mean() - came) - apart / 2
        ),
    }
    otherwise = (
        f"For the counts {counts.tolist()} and the outcome {came}, the two means are {error:.3f} "
        f"and {apart:.3f}. The second is over all 64 pairs, a path with itself too."
    )
    compare(found.item(), error - apart / 2, slips, otherwise, within=1e-6)
    return "That is what forecast.score computes."
