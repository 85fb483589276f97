"""The lesson on short records: shrinkage, the ridge penalty and thinned copies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize

from ..._checks import Array, quiet
from ..._drawing import style
from ...datasets import coal
from ...estimators import fit_whittle
from ...events import Events
from ...models import Exponential, Hawkes
from ..exercise import call, compare, compare_arrays, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import AREA, triple
from .spectra import hawkes_spectrum, whittle

BOUNDS = [(0.01, 10), (0.01, 0.99), (0.01, 100)]


class Shrinkage(Explorer):
    """An unbiased estimate of 1, multiplied by a factor."""

    name = "shrinkage"
    sliders = {
        "factor": Slider("factor s", np.arange(1, 11) / 10, 1),
        "scatter": Slider("standard error", [0.1, 0.3, 0.5, 0.8, 1], 0.8),
    }
    RECORDS, EDGES = 20_000, np.linspace(-2, 4, 61)

    def set_up(self, figure: Figure) -> None:
        self.law, self.bars = figure.subplots(1, 2, width_ratios=(1.5, 1))
        key = {"plain": {"color": style.RIVAL}, "multiplied by s": AREA | {"color": style.MODEL}}
        frame(self.law, key | {"truth": style.TRUTH}, xlim=(-2, 4), ylim=(0, 1.5))
        self.law.set(xlabel="estimate", ylabel="density (cut off at the top)")
        frame(self.bars, xlim=(-0.6, 2.6), ylim=(0, 1.1), ylabel="of the multiplied estimate")
        self.bars.set_xticks(range(3), ["squared\nbias", "variance", "mean squared\nerror"])

    def draw(self, factor: float, scatter: float) -> str:
        plain = np.random.default_rng(self.seed).normal(1, scatter, self.RECORDS)
        shrunk, scale = factor * plain, self.RECORDS * np.diff(self.EDGES)
        before, after = (np.histogram(each, self.EDGES)[0] / scale for each in (plain, shrunk))
        self.law.stairs(after, self.EDGES, fill=True, color=style.MODEL, alpha=0.7)
        self.law.stairs(before, self.EDGES, color=style.RIVAL, linewidth=1.5)
        self.law.axvline(1, **style.TRUTH)
        bias, variance = shrunk.mean() - 1, shrunk.var()
        self.bars.bar(range(3), [bias**2, variance, bias**2 + variance], color=style.MODEL)
        unshrunk = np.mean((plain - 1) ** 2)
        self.bars.axhline(unshrunk, color=style.RIVAL)
        return (
            f"Squared bias {bias**2:.2f} + variance {variance:.2f} = mean squared error "
            f"{bias**2 + variance:.2f}.\nThe plain estimate's (the orange line) is {unshrunk:.2f}."
        )


def profile(events: Events, decays: Array) -> Array:
    """Whittle's log-likelihood at each decay, at the best baseline and branching ratio for it."""
    seen = events.periodogram(round(10 * events.duration))
    at, values = seen.frequencies, seen.values[0, 0].real

    def cost(x: Array, decay: float) -> float:
        return -whittle(values, hawkes_spectrum(at, x[0], x[1], decay))

    fits = [optimize.minimize(cost, [1, 0.5], (decay,), bounds=BOUNDS[:2]) for decay in decays]
    return -np.array([fit.fun for fit in fits])


@still
def decay_profiles(records: Mapping[str, Events], truth: float) -> None:
    """For each record, how far the log-likelihood at each decay lies below its highest value."""
    decays = np.geomspace(0.1, 100, 28)
    panels = style.new_figure(8.6, 3).subplots(1, len(records), sharey=True, squeeze=False)[0]
    for ax, (label, events) in zip(panels, records.items(), strict=True):
        heights = profile(events, decays)
        ax.plot(decays, heights - heights.max(), color=style.MODEL)
        ax.axhspan(-2, 0, color=style.GUIDE, alpha=0.25, linewidth=0)
        ax.axvline(truth, **style.TRUTH)
        style.bare(ax).set(xscale="log", ylim=(-10, 0.5), xlabel="decay (per s)")
        ax.set_title(style.plain(f"{label}: {events.n_events:,} events", limit=60), size="medium")
        ax.xaxis.set_major_formatter("{x:g}")
    panels[0].set_ylabel("log-likelihood, less its maximum")


@exercise("ridge estimator")
def ridge_estimator(answer: Any) -> str:
    record = Hawkes(1.25, Exponential(0.5, 1.5)).simulate(50, burn_in=30, rng=1)
    seen, n, penalty = record.periodogram(500), record.n_events, 0.01
    at, values, gap = seen.frequencies, seen.values[0, 0].real, record.duration / n
    found = call(answer, record, penalty, advice="Return the .x of the search's result.")

    def fit(weight: float, unit: float) -> Array:
        def cost(x: Array) -> float:
            size = np.sum((x * [unit, 1, unit]) ** 2)
            return weight * size - whittle(values, hawkes_spectrum(at, *x))

        return optimize.minimize(cost, [1, 0.5, 1], bounds=BOUNDS).x

    slips = {
        "That is the plain fit. Add the penalty to the cost.": fit(0, gap),
        "Measure the baseline and the decay in mean gaps.": fit(penalty * n, 1),
        "A mean gap is the length over the count, not the reverse.": fit(penalty * n, 1 / gap),
        "Multiply the penalty by the number of events.": fit(penalty, gap),
    }
    otherwise = "The cost is minus the log-likelihood, plus penalty * n * the sum of squares."
    compare_arrays(found, fit(penalty * n, gap), slips, otherwise, 0.02)
    return "On the second record, that penalty brings the decay from above 9 down to 1.6."


@exercise("thinned copies")
def thinned_copies(answer: Any) -> str:
    record, share, copies = Events(np.arange(1, 2001) / 2, end=1001), 0.5, 4
    calls: list[tuple[Array, float]] = []
    results = np.array([[1.0, 0.2, 1.0], [2.0, 0.3, 2.0], [1.0, 0.4, 3.0], [4.0, 0.9, 14.0]])

    def fit(events: Events, keep: float = 1.0) -> Array:
        calls.append((events.times(), keep))
        return results[(len(calls) - 1) % copies].copy()

    found = call(answer, fit, record, share, copies, np.random.default_rng(0))
    expect(len(calls) == copies, f"Call fit once for each copy: {copies} times, not {len(calls)}.")
    expect(
        all(abs(len(times) / record.n_events - share) < 0.1 for times, _ in calls),
        "Each copy is the original record, thinned once with the probability share.",
    )
    expect(
        not np.array_equal(calls[0][0], calls[1][0]),
        "The copies are all the same. Pass the generator rng to thin, and not a fixed seed.",
    )
    expect(all(keep == share for _, keep in calls), "Correct each fit: give it keep=share.")
    slips = {"Average each parameter by itself, with axis=0.": np.array(results.mean())}
    compare_arrays(found, results.mean(axis=0), slips, "Return the mean of the copies' estimates.")
    return "That is what subsample= and repeats= do in the library."


@exercise("borrowed penalty")
def borrowed_penalty(answer: Any) -> str:
    found, model = one_number(answer), Hawkes(1.25, Exponential(0.5, 15.0))
    records = [model.simulate(50, burn_in=30, rng=seed) for seed in range(20)]

    def decays(penalty: float) -> list[float]:
        with quiet():
            fits = [fit_whittle(each, frequencies=500, penalty=penalty) for each in records]
        return [triple(fit.model)[2] for fit in fits]

    right, plain = float(np.median(decays(0.01))), float(np.median(decays(0)))
    slips = {"That is the median with no penalty. Pass penalty=0.01.": plain}
    compare(found, right, slips, "Take the median of the 20 decays, with penalty=0.01.")
    return f"The truth is 15. The median is {right:.1f} with the penalty, and {plain:.1f} without."


@exercise("penalised explosions")
def penalised_explosions(answer: Any) -> str:
    found, early = one_number(answer), coal().window(1851, 1890)
    with quiet():
        right, plain = (fit_whittle(early, penalty=p).model.branching.item() for p in (0.01, 0))
    slips = {"That is the plain fit. Pass penalty=0.01.": plain}
    compare(found, right, slips, "Give the branching ratio of early, fitted with penalty=0.01.")
    return f"{right:.2f}, where the plain fit gives {plain:.2f}. That figure is the penalty's own."
