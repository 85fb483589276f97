"""The lesson on Bayesian estimation: its explorers, figures and checks."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..._checks import Array
from ..._drawing import style
from ..._value import counted
from ...datasets.scenarios import exciting_network
from ...estimators import BayesFit, Fit, fit_bayes
from ...estimators.bayes._plots import BAND, edge_probabilities
from ...events import Events
from ...models import Hawkes, Steps
from ..exercise import call, compare, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import AREA, INTENSITY, Look

PAIR, LAGS = exciting_network(1), (np.arange(200) + 0.5) / 5000
LAG, KERNEL = "lag (ms)", "kernel (per s)"


def _sampled(events: Events, seed: int, **options: Any) -> BayesFit:
    return fit_bayes(events, support=0.04, chains=1, rng=seed, progress=False, **options)


@lru_cache(maxsize=2)
def _record(seed: int) -> Events:
    return PAIR.simulate(20, burn_in=1, rng=seed)


class PriorDraws(Explorer):
    """Kernels that a prior believes in, before it has seen an event."""

    name = "prior draws"
    sliders = {
        "prior": Slider("prior", ["regular", "random", "beta"], "random"),
        "steps": Slider("mean parts", [1.5, 2, 4, 8, 16], 4),
        "positive": Slider("chance above zero", [0.1, 0.25, 0.5, 0.75, 1], 0.5),
        "spread": Slider("spread of sizes", [0.1, 0.5, 1, 2], 1),
    }

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(2, 4, sharex=True, sharey=True).ravel()
        for ax in self.panels:
            frame(ax, xlim=(0, 40), ylim=(-4, 150))
        figure.supxlabel(LAG, size="medium")
        for ax in self.panels[::4]:
            ax.set_ylabel(KERNEL)

    def draw(self, prior: str, steps: float, positive: float, spread: float) -> str:
        size = {"branching": (0.5, spread)} if prior == "beta" else {"height": (30, spread)}
        given = {"edge": 1, "steps": (3, 3 / (steps - 1)), "positive": positive, **size}
        options = {"prior": prior, "hyperparameters": given, "likelihood": False, "draws": 1600}
        fit = _sampled(Events([], end=1), self.seed, **options)
        for ax, model in zip(self.panels, fit.models(8), strict=True):
            ax.plot(1000 * LAGS, model.kernel(LAGS)[0, 0], **INTENSITY)
        low, high = fit.intervals(0.8)["branching"].ravel()
        return (
            f"Eight kernels from the prior, given that there is a link.\nFour in five have a "
            f"branching ratio between {low:.2f} and {high:.2f}."
        )


class BirthAndDeath(Explorer):
    """One chain, a sweep at a time."""

    name = "birth and death"
    height = 3.8
    sliders = {
        "sweep": Slider("sweep", [*range(1, 31), 50, 100, 150, 200, 250, 300], 1),
        "end": Slider("length (s)", [1, 2, 5, 20], 5),
    }
    EARLIER: Look = {"color": style.GUIDE, "linewidth": 0.8, "alpha": 0.6}
    NOW: Look = {"color": style.MODEL, "linewidth": 2, "marker": "o", "markersize": 4}

    def set_up(self, figure: Figure) -> None:
        self.kernel, self.trace = figure.subplots(1, 2, width_ratios=(1.3, 1))
        key = {"this sweep": self.NOW, "the ten before": self.EARLIER, "truth": style.TRUTH}
        frame(self.kernel, key, xlim=(0, 40), ylim=(-3, 70), xlabel=LAG, ylabel=KERNEL)
        frame(
            self.trace, xlim=(0.9, 310), ylim=(0, 14), xscale="log", xlabel="sweep", ylabel="steps"
        )
        self.trace.xaxis.set_major_formatter("{x:g}")
        self.kernel.plot(1000 * LAGS, PAIR.kernel(LAGS)[0, 0], **style.TRUTH)

    @staticmethod
    @lru_cache(maxsize=8)
    def chain(seed: int, end: float) -> BayesFit:
        lone = Hawkes(20.0, Steps([30.0], [0, 0.02])).simulate(end, burn_in=1, rng=seed)
        return _sampled(lone, seed, draws=300, warmup=0)

    def draw(self, sweep: float, end: float) -> str:
        fit, n = self.chain(self.seed, end), int(sweep)
        for k in range(max(n - 11, 0), n - 1):
            self.kernel.plot(1000 * LAGS, fit.draw(0, k).kernel(LAGS)[0, 0], **self.EARLIER)
        kernel = fit.draw(0, n - 1).kernel
        assert isinstance(kernel, Steps)
        corners = 1000 * kernel.edges.repeat(2)[1:-1], kernel.heights[0, 0].repeat(2)
        self.kernel.plot(*corners, **self.NOW)
        steps = fit.posterior["steps"][0, :n, 0, 0]
        self.trace.plot(
            np.arange(1, n + 1), steps, **self.NOW | {"linewidth": 1, "markevery": [-1]}
        )
        return (
            f"{counted(int(steps[-1]), 'step')}, with a branching ratio of "
            f"{kernel.branching[0, 0]:.2f} "
            f"(truly 0.6).\nThe chain accepts {fit.acceptance['parts changed']:.0%} of the splits "
            "and merges."
        )


class Tightening(Explorer):
    """The posterior of two neurons' kernels, as the record grows."""

    name = "tightening"
    height = 4.6
    sliders = {
        "end": Slider("length (s)", [0.2, 0.5, 1, 2, 5, 10, 20], 1),
        "prior": Slider("prior", ["regular", "random"], "random"),
        "height": Slider("prior height (per s)", [3, 10, 30, 100, 300], 30),
    }

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(2, 2, sharex=True, sharey=True)
        key = {
            "posterior mean": INTENSITY,
            "95% band": AREA | {"color": style.MODEL, "alpha": 0.25},
        }
        for (i, j), ax in np.ndenumerate(self.panels):
            own = {(0, 0): key, (0, 1): {"truth": style.TRUTH}}.get((i, j))
            frame(ax, own, xlim=(0, 40), ylim=(-3, 110), xlabel=LAG * i, ylabel=KERNEL * (1 - j))
            ax.plot(1000 * LAGS, PAIR.kernel(LAGS)[i, j], **style.TRUTH)

    def draw(self, end: float, prior: str, height: float) -> str:
        events, given = _record(self.seed).window(0, end), {"height": (height, 1)}
        fit = _sampled(events, self.seed, prior=prior, hyperparameters=given, draws=600, warmup=150)
        mean, (low, high) = fit.model.kernel(LAGS), fit.kernel_band(LAGS, n=120)
        for (i, j), ax in np.ndenumerate(self.panels):
            ax.fill_between(1000 * LAGS, low[i, j], high[i, j], **BAND)
            ax.plot(1000 * LAGS, mean[i, j], **INTENSITY)
            label = f"source {j}, target {i}: P(link) = {fit.edge_probability[i, j]:.2f}"
            ax.text(39.5, 108, label, ha="right", va="top", size="small")
        ends = fit.intervals()["branching"][:, 0, 0]
        return (
            f"{counted(events.n_events, 'spike')}. Neuron 0's branching ratio on itself lies "
            "between {:.2f} and {:.2f} (truly 0.6).".format(*ends)
        )


@still
def predictive_check(fits: Mapping[str, BayesFit], shorter: float) -> None:
    """The first stream's share of short gaps, in each record and in its posterior's replicates."""
    panels = style.new_figure(8.6, 2.8).subplots(1, len(fits), squeeze=False)[0]
    for ax, (label, fit) in zip(panels, fits.items(), strict=True):
        records = [fit.events, *fit.predictive(n=100, rng=0)]
        seen, *others = (100 * np.mean(np.diff(each.times()) < shorter) for each in records)
        style.bare(ax).hist(others, 15, color=style.MODEL, label="replicates")
        ax.axvline(seen, color=style.DATA, linewidth=2, label=label)
        ax.set(xlabel=f"gaps under {1000 * shorter:g} ms (%)", ylabel="records")
        style.legend(ax, above=True)


@still
def walk(draws: Array) -> None:
    """A chain of (baseline, height), in order and as a cloud."""
    trace, cloud = style.panels(None, 8.6, 3, (1.7, 1), "")
    trace.plot(draws[:600, 1], color=style.MODEL, linewidth=0.9)
    trace.set(xlabel="move (the first 600)", ylabel="height (per s)")
    cloud.plot(*draws[500::5].T, ".", color=style.MODEL, markersize=2, alpha=0.4)
    cloud.set(xlabel="baseline (per s)", ylabel="height (per s)")


@still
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


@exercise("stronger link")
def stronger_link(answer: Any) -> str:
    first = np.array([[0.5, 0.2, 0.7, 0.4], [0.6, 0.0, 0.9, 0.3]])
    second = np.array([[0.4, 0.3, 0.1, 0.2], [0.5, 0.4, 0.2, 0.1]])
    slips = {
        "That is a number of draws. Divide it by how many there are.": 6,
        "That is the other way round.": 0.25,
        "Compare the two draw by draw, and not their means.": 1,
    }
    found = one_number(call(answer, first, second))
    compare(found, 0.75, slips, f"The first is larger in 6 of 8 draws, but you gave {found:g}.")
    return "Any question about the model is answered like this: ask each draw, and count."


@exercise("dogmatic prior")
def dogmatic_prior(answer: Any) -> str:
    expect(isinstance(answer, BayesFit), "Pass the result of hk.fit_bayes.")
    expect(answer.events.n_streams == 2, "Fit the two neurons, in the record named pair.")
    median, spread = answer.hyperparameters.get("height", (0, 0))
    expect(np.allclose(median, 3), "Give the heights a median of 3.")
    expect(spread <= 0.2, "That spread leaves room for the truth. Narrow it to 0.1.")
    low, high = answer.intervals()["branching"][:, 0, 0]
    return (
        f"Neuron 0's branching ratio on itself is now between {low:.2f} and {high:.2f}, and is "
        "truly 0.6. The interval is narrow, and wrong."
    )


@exercise("motif posterior")
def motif_posterior(answer: Any) -> str:
    ends = call(lambda: answer).ravel()
    expect(len(ends) == 2, "Give two numbers: the lower and the upper end.")
    low, high = ends
    expect(high > 0.01, "That is the baseline's interval. Use the draws of the branching ratio.")
    expect(high - low > 0.06, "That holds about half of the draws, or fewer. It should hold 95%.")
    near = abs(low - 0.25) < 0.02 and abs(high - 0.36) < 0.025
    expect(near, "Fit hk.datasets.tataat() with support=10_000, and take two quantiles.")
    return "This interval averages over every choice of steps. Lesson 17 picks a single one."
