"""The first half of the lesson on Bayesian estimation: one neuron, two unknowns, and a chain."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._checks import Array
from ..._drawing import style
from ..._value import counted
from ...models import Hawkes, Steps
from ..exercise import call, compare, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ._shared import Look, dots

SUPPORT, BASELINE, HEIGHT = 0.02, 20.0, 10.0
LONE = Hawkes(BASELINE, Steps([HEIGHT], [0, SUPPORT]))
# The grid is even in the logarithms, where the prior is normal.
BASELINES, HEIGHTS = np.geomspace(2, 200, 301), np.geomspace(0.05, 500, 301)
LEFT, RIGHT, LOW, HIGH = 5, 80, 0.5, 200  # the part of it that is drawn
TRUE: Look = dots("black", "+", 11, markeredgewidth=1.6)


@lru_cache(maxsize=8)
def lone_likelihood(seed: int, end: float) -> tuple[Callable[[Any, Any], Any], int]:
    """The log-likelihood of a baseline and a height on the lone neuron's record, and its size."""
    times = LONE.simulate(end, rng=seed).times()
    recent = np.arange(len(times)) - np.searchsorted(times, times - SUPPORT)
    tally, time_on = np.bincount(recent), np.minimum(SUPPORT, end - times).sum()

    def log_likelihood(baseline: Any, height: Any) -> Any:
        reward = sum(n * np.log(baseline + height * count) for count, n in enumerate(tally))
        return reward - baseline * end - height * time_on

    return log_likelihood, len(times)


def log_prior(baseline: Any, height: Any, median: float = 20, spread: float = 1) -> Any:
    """The log density of the two logarithms, up to a constant."""
    return -(np.log(baseline / 20) ** 2 + (np.log(height / median) / spread) ** 2) / 2


def height_quantiles(log_density: Array) -> Array:
    """The 2.5%, 50% and 97.5% points of the height, from a log density `[height, baseline]`."""
    shares = np.exp(log_density - log_density.max()).sum(axis=1)
    below = (shares.cumsum() - shares / 2) / shares.sum()
    return np.interp([0.025, 0.5, 0.975], below, HEIGHTS)


def _plane(ax: Axes, key: dict[str, Look]) -> None:
    frame(ax, key, xscale="log", yscale="log", xlim=(LEFT, RIGHT), ylim=(LOW, HIGH))
    ax.set(xlabel="baseline (per s)", ylabel="height (per s)")
    ax.set_xticks([5, 10, 20, 40, 80])
    ax.minorticks_off()
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")


def _shade(ax: Axes, log_density: Array, color: str) -> None:
    """Darker where the density is higher. A normal law has 95% inside the outermost shade."""
    below_peak = (log_density - log_density.max()).clip(-30)
    for drop in (3, 1.5, 0.5):
        ax.contourf(BASELINES, HEIGHTS, below_peak, [-drop, 1], colors=[color], alpha=0.28)


class BayesRule(Explorer):
    """The prior, the likelihood and their product, on a grid."""

    name = "prior times likelihood"
    height = 3.7
    sliders = {
        "end": Slider("length (s)", [0.5, 1, 2, 7, 20, 80], 7),
        "median": Slider("prior height (per s)", [2, 5, 10, 20, 50, 100], 20),
        "spread": Slider("prior spread", [0.1, 0.25, 0.5, 1], 1),
    }
    COLORS = {"prior": "0.35", "likelihood": style.RIVAL, "posterior": style.MODEL}

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(1, 3, sharey=True)
        for ax, (label, color) in zip(self.panels, self.COLORS.items(), strict=True):
            _plane(ax, {label: dots(color, "s", 9, alpha=0.6), "truth": TRUE})
            ax.label_outer()

    def draw(self, end: float, median: float, spread: float) -> str:
        log_likelihood, n = lone_likelihood(self.seed, end)
        prior = log_prior(BASELINES, HEIGHTS[:, None], median, spread)
        likelihood = log_likelihood(BASELINES, HEIGHTS[:, None])
        surfaces = prior, likelihood, prior + likelihood
        for ax, surface, color in zip(self.panels, surfaces, self.COLORS.values(), strict=True):
            _shade(ax, surface, color)
            ax.plot(BASELINE, HEIGHT, **TRUE)
        low, middle, high = height_quantiles(prior + likelihood)
        return (
            f"{counted(n, 'spike')}. The posterior puts the height near {middle:.1f}, and between "
            f"{low:.1f} and {high:.1f} with probability 0.95."
        )


def metropolis(
    log_density: Callable[[Array], float], start: Array, stride: float, moves: int, rng: Any
) -> Array:
    """The states `[move, coordinate]` of a random-walk Metropolis chain."""
    shifts, bars = rng.normal(0, stride, (moves, len(start))), np.log(rng.random(moves))
    here, score, states = start, log_density(start), np.empty((moves, len(start)))
    for k in range(moves):
        proposed = log_density(here + shifts[k])
        if bars[k] < proposed - score:
            here, score = here + shifts[k], proposed
        states[k] = here
    return states


class Stride(Explorer):
    """A Metropolis chain on the lone neuron's posterior, with short strides or long ones."""

    name = "Metropolis"
    height = 3.8
    sliders = {
        "stride": Slider("stride", [0.01, 0.03, 0.1, 0.2, 0.5, 1, 3], 0.2),
        "moves": Slider("moves", [10, 30, 100, 300, 1000, 3000], 100),
    }
    START = np.log([60.0, 100.0])
    PATH: Look = {"color": style.DATA, "linewidth": 0.5, "marker": ".", "markersize": 2.5}

    def set_up(self, figure: Figure) -> None:
        self.plane, self.trace = figure.subplots(1, 2, sharey=True, width_ratios=(1, 1.5))
        _plane(self.plane, {"chain": self.PATH, "posterior": dots(style.MODEL, "s", 9, alpha=0.6)})
        frame(self.trace, xlim=(0, 100), xlabel="share of the moves made (%)")
        surface = self.log_posterior(np.log(BASELINES), np.log(HEIGHTS)[:, None])
        _shade(self.plane, surface, style.MODEL)
        self.exact = height_quantiles(surface)

    @staticmethod
    def log_posterior(log_baseline: Any, log_height: Any) -> Any:
        """On the lesson's record, which stays the same: a new sample is a new chain."""
        both = np.exp(log_baseline), np.exp(log_height)
        return lone_likelihood(0, 7)[0](*both) + log_prior(*both)

    def draw(self, stride: float, moves: float) -> str:
        rng, n = np.random.default_rng(self.seed), int(moves)
        states = metropolis(lambda logs: self.log_posterior(*logs), self.START, stride, n, rng)
        path = np.exp(np.vstack([self.START, states]))
        self.plane.plot(*path.T, **self.PATH)
        self.trace.plot(np.linspace(0, 100, n + 1), path[:, 1], color=style.DATA, linewidth=0.7)
        low, high = np.quantile(path[n // 3 :, 1], [0.025, 0.975])
        return (
            f"It accepted {np.mean(np.diff(path[:, 1]) != 0):.0%} of the proposals. Without its "
            f"first third, it puts the height between {low:.1f} and {high:.1f}.\n"
            f"The grid says {self.exact[0]:.1f} to {self.exact[2]:.1f}."
        )


@exercise("Metropolis chain")
def metropolis_chain(answer: Any) -> str:
    centre, start, moves, stride = np.array([3.0, -1.0]), np.array([0.0, 0.0]), 6000, 1.5

    def log_density(theta: Array) -> float:
        # Independent normal laws. The constant is harmless only if ratios are taken in logarithms.
        return float(-2000 - np.sum((theta - centre) ** 2) / 2)

    states = call(answer, log_density, start, stride, moves, np.random.default_rng(0))
    expect(
        states.ndim == 2 and states.shape[1] == 2,
        "Return the states, as a row for each move and a column for each parameter.",
    )
    expect(
        len(states) >= moves,
        f"There are {len(states):,} states for {moves:,} moves. After a refusal, record the old "
        "state again: waiting is how the chain gives weight to a good place.",
    )
    shifts = np.diff(states, axis=0)
    moved = shifts.any(axis=1)
    expect(
        moved.any(),
        "The chain never moved. Compare the logarithm of a uniform number with the difference of "
        "the log densities, and replace the state when you accept.",
    )
    expect(
        not moved.all(),
        "Every proposal was accepted. The logarithm of a ratio is a difference, and a refused "
        "proposal must not be recorded.",
    )
    expect(
        not np.allclose(shifts[:, 0], shifts[:, 1]),
        "Both parameters got the same shift, so the chain is stuck on a line. Draw one for each.",
    )
    kept = states[500:]
    expect(
        np.abs(kept - centre).mean() < 10,
        "The chain runs away from the peak. The gain is the proposal's log density minus the "
        "current one.",
    )
    expect(
        kept.std(axis=0).min() > 0.3,
        "The chain climbs to the peak and stays there. It must sometimes accept a move downhill.",
    )
    # These 5,500 states are worth about 700 independent ones, so each bound is 5 standard errors.
    means, spreads = kept.mean(axis=0), kept.std(axis=0)
    expect(
        np.abs(means - centre).max() < 0.2 and np.abs(spreads - 1).max() < 0.13,
        f"On a normal law with the means 3 and -1 and standard deviations of 1, your chain gave "
        f"{means.round(2).tolist()} and {spreads.round(2).tolist()}. Propose around the current "
        "state, and accept with the probability min(1, ratio).",
    )
    return (
        f"On a normal law with the means 3 and -1, your chain found {means[0]:.2f} and "
        f"{means[1]:.2f}, and it never needed the constant in front of the density."
    )


@exercise("R-hat")
def r_hat(answer: Any) -> str:
    chains = np.array([[1.0, 3, 2, 6, 3], [4, 9, 5, 6, 8], [2, 2, 7, 1, 4]])
    found = call(answer, chains)
    expect(found.size == 1, "Return one number: average the chains' variances.")

    def ratio(rows: Array) -> float:
        return float(1 + rows.mean(axis=1).var() / rows.var(axis=1).mean())

    right = ratio(chains) ** 0.5
    slips = {
        "That is a ratio of variances. Take its square root.": ratio(chains),
        "Each row is a chain, so its mean and variance are along axis 1.": ratio(chains.T) ** 0.5,
        "The top is the whole variance: within plus between.": (ratio(chains) - 1) ** 0.5,
    }
    otherwise = f"For the chains {chains.tolist()}, it is {right:.3f}. Use NumPy's plain .var()."
    compare(one_number(found), right, slips, otherwise, within=1e-6)
    return "It is 1 when the chains have the same mean, and grows as they disagree."
