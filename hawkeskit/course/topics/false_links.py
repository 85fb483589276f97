"""The lesson on false links: its explorers, figures and checks."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import gof
from ..._checks import Array, quiet
from ..._drawing import graphs, style
from ...datasets import genes, tataat
from ...estimators import fit_network
from ...events import Events
from ...gof.leftovers import Leftovers
from ...models import Exponential, Hawkes
from ..exercise import call, compare, compare_arrays, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import dots


class HiddenDriver(Explorer):
    """Two neurons with one common input, and the links that a fit finds between them."""

    name = "hidden driver"
    height = 3.6
    sliders = {
        "to_a": Slider("delay to A (ms)", [10, 20, 30, 50], 10),
        "to_b": Slider("delay to B (ms)", [10, 20, 30, 50], 50),
        "driver": Slider("the driver is", ["hidden", "recorded"], "hidden"),
    }
    LAGS = np.linspace(-0.2, 0.2, 41)
    RATE, BRANCHING, BASELINE, END = 5.0, 0.8, 2.0, 500.0

    def set_up(self, figure: Figure) -> None:
        self.truth, self.fitted, self.pairs = figure.subplots(1, 3, width_ratios=(1, 1, 2))
        for ax, title in ((self.truth, "the truth"), (self.fitted, "the fit")):
            graphs.draw_nodes(ax, ["D", "A", "B"])
            ax.set_title(title, fontsize="medium")
        key = {"as recorded": {"color": style.DATA}, "formula": style.TRUTH}
        frame(self.pairs, key, xlim=self.LAGS[[0, -1]], ylim=(0, 35))
        self.pairs.set(xlabel="lag from a spike of A (s)", ylabel="rate of B (per s)")
        self.pairs.set_xticks([-0.2, -0.1, 0, 0.1, 0.2])
        self.pairs.axvline(0, color=style.GUIDE, linewidth=0.6)

    @classmethod
    def model(cls, to_a: float, to_b: float) -> Hawkes:
        """The driver, A and B. A delay is the mean lag of an offspring, in milliseconds."""
        branching = np.zeros((3, 3))
        branching[1:, 0] = cls.BRANCHING
        kernel = Exponential(branching, [1, 1000 / to_a, 1000 / to_b])
        return Hawkes([cls.RATE, cls.BASELINE, cls.BASELINE], kernel, names=["D", "A", "B"])

    @classmethod
    def formula(cls, lags: Array, to_a: float, to_b: float) -> Array:
        """The rate of B at these lags from a spike of A: its mean rate, plus the siblings."""
        mean = cls.BASELINE + cls.BRANCHING * cls.RATE
        peak = cls.RATE * cls.BRANCHING**2 / mean * 1000 / (to_a + to_b)
        return mean + peak * np.exp(-1000 * np.abs(lags) / np.where(lags > 0, to_b, to_a))

    def draw(self, to_a: float, to_b: float, driver: str) -> str:
        truth = self.model(to_a, to_b)
        events = truth.simulate(self.END, rng=self.seed)
        counts = events.correlogram(self.LAGS[-1], len(self.LAGS) // 2).counts
        both_ways = np.append(counts[1, 2, ::-1], counts[2, 1])
        rates = both_ways / np.diff(self.LAGS) / events.counts[0, 1]
        self.pairs.stairs(rates, self.LAGS, baseline=None, color=style.DATA, linewidth=1.5)
        lags = np.linspace(self.LAGS[0], self.LAGS[-1], 401)
        self.pairs.plot(lags, self.formula(lags, to_a, to_b), **style.TRUTH)

        first = 1 if driver == "hidden" else 0
        seen, found = events.select(streams=list(events.names[first:])), np.zeros((3, 3))
        found[first:, first:] = fit_network(seen, progress=False).model.branching
        real, color = truth.branching != 0, style.HIDDEN if first else style.MODEL
        graphs.draw_links(self.truth, real, truth.branching, color)
        graphs.draw_links(self.fitted, (found != 0) & real, found, style.MODEL)
        graphs.draw_links(self.fitted, (found != 0) & ~real, found, style.RIVAL)
        return (
            f"The driver D is {driver}. Orange links are false.\n"
            f"The fit puts A on B at {found[2, 1]:.2f}, and B on A at {found[1, 2]:.2f}. "
            "Both are truly 0."
        )


class ShufflePredictor(Explorer):
    """Pairs of spikes of two neurons, by lag, before and after their trials are shuffled."""

    name = "shuffle predictor"
    height = 3.7
    sliders = {
        "stimulus": Slider("stimulus (per s)", [0, 10, 20, 30, 40], 0),
        "link": Slider("A on B", [0, 0.1, 0.2, 0.3, 0.4], 0),
        "wander": Slider("onset varies by (s)", [0, 0.1, 0.2, 0.4, 0.6], 0),
    }
    TRIALS, END, ROWS, DECAY = 200, 2.0, 20, 50.0
    LAGS = np.linspace(-0.4, 0.4, 41)

    def set_up(self, figure: Figure) -> None:
        panels = figure.subplot_mosaic("AP;BP", width_ratios=(1, 1.25))
        self.rasters, self.pairs = [panels["A"], panels["B"]], panels["P"]
        for ax, name in zip(self.rasters, "AB", strict=True):
            frame(ax, xlim=(0, self.END), ylim=(0, self.ROWS + 1), yticks=[1, 10, self.ROWS])
            ax.set_ylabel(f"{name}: trial")
        self.rasters[1].set_xlabel("time within the trial (s)")
        key = {"as recorded": {"color": style.DATA}, "shuffled": {"color": style.RIVAL}}
        frame(self.pairs, key, xlim=self.LAGS[[0, -1]], ylim=(0, 55))
        self.pairs.set(xlabel="lag from a spike of A (s)", ylabel="rate of B (per s)")
        self.pairs.axvline(0, color=style.GUIDE, linewidth=0.6)

    def sample(self, stimulus: float, link: float, wander: float) -> Events:
        """Both neurons answer one stimulus, which comes up to `wander` early or late."""
        rng, trials = np.random.default_rng(self.seed), []
        for onset in 1 + wander * rng.uniform(-1, 1, self.TRIALS):
            a, b = (self._response(stimulus, onset, rng) for _ in "AB")
            parents = np.repeat(a, rng.poisson(link, len(a)))
            b = np.append(b, parents + rng.exponential(1 / self.DECAY, len(parents)))
            trials.append([np.sort(times[(times > 0) & (times < self.END)]) for times in (a, b)])
        return Events.from_trials(trials, end=self.END)

    def _response(self, height: float, onset: float, rng: np.random.Generator) -> Array:
        """Poisson spikes at 5 a second, plus a bell of this height."""
        width = 0.1
        resting = rng.uniform(0, self.END, rng.poisson(5 * self.END))
        evoked = rng.normal(onset, width, rng.poisson(height * width * np.sqrt(2 * np.pi)))
        return np.append(resting, evoked)

    def rates(self, events: Events) -> Array:
        """The rate of B at each lag from a spike of A."""
        lags = [
            np.subtract.outer(events.times(1, k), events.times(0, k)).ravel()
            for k in range(events.n_trials)
        ]
        counts = np.histogram(np.concatenate(lags), self.LAGS)[0]
        return counts / np.diff(self.LAGS) / events.counts[:, 0].sum()

    def draw(self, stimulus: float, link: float, wander: float) -> str:
        events = self.sample(stimulus, link, wander)
        for i, ax in enumerate(self.rasters):
            rows = [events.times(i, k) for k in range(self.ROWS)]
            heights = np.repeat(np.arange(1, self.ROWS + 1), [len(row) for row in rows])
            ax.plot(np.concatenate(rows), heights, **dots(style.DATA, "|", 3))
        recorded, shuffled = self.rates(events), self.rates(events.shuffled(rng=self.seed))
        self.pairs.stairs(recorded, self.LAGS, baseline=None, color=style.DATA, linewidth=1.5)
        self.pairs.stairs(shuffled, self.LAGS, baseline=None, color=style.RIVAL, linewidth=1.5)
        soon = (self.LAGS[:-1] > -1e-9) & (self.LAGS[1:] < 0.1 + 1e-9)
        seen, expected = (each[soon] @ np.diff(self.LAGS)[soon] for each in (recorded, shuffled))
        return (
            f"In the 0.1 s after a spike of A, B fires {seen:.2f} times on average, "
            f"and {expected:.2f} after shuffling.\n"
            f"The difference is {seen - expected:.2f}, and the true link is {link:g}."
        )


def table_frame(ax: Axes, names: Sequence[str], edges: Array, unit: str | None) -> None:
    """The labels of a table with a row for each link and a column for each range of lags."""
    links = [f"{source} on {target}" for target in names for source in names]
    ends = [f"{float(f'{edge:.2g}'):g}" for edge in edges]
    ranges = [f"{low} to\n{high}" for low, high in pairwise(ends)]
    ax.set_xticks(range(len(ranges)), ranges)
    ax.set_yticks(range(len(links)), [style.plain(link) for link in links])
    ax.set(xlim=(-0.5, len(ranges) - 0.5), ylim=(len(links) - 0.5, -0.5))
    ax.set_xlabel(style.in_time("lag", unit))
    ax.set_title("leftover pairs, in standard deviations", fontsize="medium")
    ax.tick_params(length=0)


def draw_table(ax: Axes, scores: Array) -> None:
    """The z-scores `[target, source, lags]`, as shades and numbers in `table_frame`."""
    rows = scores.reshape(-1, scores.shape[-1])
    ax.imshow(rows, style.SIGNED, vmin=-6, vmax=6, aspect="auto", interpolation="nearest")
    for (row, column), score in np.ndenumerate(rows):
        color = "white" if abs(score) > 4 else style.DATA
        ax.text(column, row, f"{round(score, 1) + 0.0:.1f}", ha="center", va="center", color=color)


@still
def leftover_table(result: Leftovers) -> None:
    """What `gof.leftovers` found for a few streams, with a row for each link."""
    ax = style.axes(None, 6.0, 3.0)
    draw_table(ax, result.excess)
    table_frame(ax, result.names, result.edges, result.time_unit)


@exercise("cross-correlogram")
def cross_correlogram(answer: Any) -> str:
    of_a = [np.array([0.11, 0.52, 0.93]), np.array([0.34]), np.array([0.25, 0.66])]
    of_b = [np.array([0.17, 0.58, 0.75]), np.array([0.2, 0.39]), np.array([0.31, 0.83])]
    edges, width = np.linspace(-0.4, 0.4, 5), 0.2

    def count(sources: list[Array], targets: list[Array]) -> Array:
        lags = [np.subtract.outer(b, a).ravel() for a, b in zip(sources, targets, strict=True)]
        return np.histogram(np.concatenate(lags), edges)[0]

    found = call(answer, list(of_a), list(of_b), edges)
    pairs, spikes = count(of_a, of_b), sum(map(len, of_a))
    right, pooled = pairs / spikes / width, count([np.concatenate(of_a)], [np.concatenate(of_b)])
    slips = {
        "The lags are reversed. A lag is B's time minus A's.": right[::-1],
        "Those are counts of pairs. Divide by A's spikes, and by the bin's width.": pairs,
        "Divide by the width of a bin too, to get a rate.": pairs / spikes,
        "Divide by the number of A's spikes too.": pairs / width,
        "That divides by the number of trials. Count A's spikes.": pairs / len(of_a) / width,
        "That divides by B's spikes. Count A's.": pairs / sum(map(len, of_b)) / width,
        "Only the last trial is counted. Add up over the trials.": (
            count(of_a[-1:], of_b[-1:]) / spikes / width
        ),
        "That pairs spikes of different trials. Keep each trial apart.": pooled / spikes / width,
    }
    otherwise = (
        f"In the test, A has {spikes} spikes, the bins are {width} wide, and they hold "
        f"{pairs.tolist()} pairs. Your rates do not match that."
    )
    compare_arrays(found, right, slips, otherwise)
    return "For independent, stationary streams this would be flat, at B's mean rate."


@exercise("genome leftovers")
def genome_leftovers(answer: Any) -> str:
    found, word = one_number(answer), tataat()
    genome = Events([word.times(), genes().times()], end=word.end)
    with quiet():
        scores = gof.leftovers(fit_network(genome).model, genome, support=2000).excess
    slips = {
        "That is the genes' effect on the word. The order is [target, source].": scores[0, 1].max(),
        "That is a stream's effect on itself.": [scores[0, 0].max(), scores[1, 1].max()],
    }
    otherwise = "With support=2000, take the largest of the four scores of the word on the genes."
    compare(found, scores[1, 0].max(), slips, otherwise)
    return "Between 31 and 125 letters after the word, the fit leaves many genes unexplained."


@exercise("shuffle trials")
def shuffle_trials(answer: Any) -> str:
    expect(callable(answer), "Pass the function itself, without parentheses after its name.")
    n, orders = 6, set()
    for seed in range(20):
        # A spike's time tells its stream and its trial, wherever it is moved.
        a, b = ([np.array([0.1, 0.2]) + k + half for k in range(n)] for half in (0, 0.5))
        pairs = call(answer, a, b, np.random.default_rng(seed), advice="Lists take one index.")
        expect(
            pairs.shape == (n, 2, 2),
            "Return a list with as many trials as were given, each a pair [A's times, B's times].",
        )
        in_a, in_b = (pairs[:, i, 0] - first for i, first in enumerate((0.1, 0.6)))
        expect(
            np.allclose([in_a, in_b], np.round([in_a, in_b])) and np.allclose(np.diff(pairs), 0.1),
            "Each pair is a whole trial of A and then one of B, with their times unchanged.",
        )
        in_a, in_b = in_a.round().astype(int), in_b.round().astype(int)
        expect(
            sorted(in_a) == sorted(in_b) == list(range(n)),
            "Some trials are used twice and others never. Use each exactly once.",
        )
        expect(
            (in_a != in_b).any(),
            "Every trial of A still has its own trial of B. The two need different orders.",
        )
        expect(
            (in_a != in_b).all(),
            "Some trial of A kept its own trial of B, as a plain permutation often allows.",
        )
        orders.add(tuple(in_b[in_a.argsort()]))
    if len(orders) == 1:
        return "That is a fair control. Draw the pairs with rng, and you could repeat it too."
    return "Every trial is used once, and none keeps its partner."
