"""The lesson on goodness of fit: its explorers, figures and checks."""

from functools import cache, lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from ... import gof
from ..._checks import Array, quiet
from ..._drawing import style
from ...datasets import coal
from ...datasets.scenarios import spike_trains
from ...estimators import Fit, fit_lasso, fit_rate
from ...events import Events
from ...gof import Test
from ...gof._plots import draw_evidence
from ...plots import raster
from ..exercise import call, compare, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import AREA, Look

RUNS = 2000


def distances(gaps: Array, means: Array | float) -> Array:
    """For each row of gaps, the Kolmogorov-Smirnov distance from an exponential law."""
    shares, n = -np.expm1(-np.sort(gaps, axis=1) / means), gaps.shape[1]
    return np.abs(shares - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n


@cache
def _law(n: int) -> tuple[Array, Array]:
    grid = np.linspace(0, min(2.2 / n**0.5, 1), 150)
    return grid, stats.kstwo.sf(grid, n)


def pvalues(gaps: Array, means: Array | float) -> Array:
    """The test's p-value for each row, as if its mean were known. All rows share one table."""
    return np.interp(distances(gaps, means), *_law(gaps.shape[1]))


class NullPValues(Explorer):
    """The p-values of a true hypothesis, for each way of getting its mean."""

    name = "p-values"
    height = 3.7
    sliders = {"n": Slider("gaps", [10, 20, 40, 100, 300, 1000], 40)}
    COLORS = {
        "mean known": style.HIDDEN,
        "plug-in": style.RIVAL,
        "held-out": style.RIVAL,
        "subsample": style.MODEL,
    }

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(1, 4, sharey=True)
        for ax, label in zip(self.panels, self.COLORS, strict=True):
            frame(ax, xlim=(0, 1), ylim=(0, 16), xticks=[0, 0.5, 1], xlabel="p-value", title=label)
            ax.xaxis.set_major_formatter("{x:g}")
        self.panels[0].set_ylabel(f"share of {RUNS:,} experiments (%)")

    def draw(self, n: float) -> str:
        gaps = np.random.default_rng(self.seed).exponential(size=(RUNS, int(n)))
        means, (first, second) = gaps.mean(axis=1, keepdims=True), np.hsplit(gaps, 2)
        size = int(n ** (2 / 3) + 1e-9)
        found = [pvalues(gaps, 1.0), pvalues(gaps, means)]
        found += [
            pvalues(second, first.mean(axis=1, keepdims=True)),
            pvalues(gaps[:, :size], means),
        ]
        edges, rates = np.linspace(0, 1, 21), []
        for ax, (label, color), values in zip(self.panels, self.COLORS.items(), found, strict=True):
            shares = 100 * np.histogram(values, edges)[0] / RUNS
            ax.stairs(shares, edges, fill=True, color=color, alpha=0.35)
            ax.stairs(shares[:1], edges[:2], fill=True, color=color)
            ax.axhline(5, **style.TRUTH)
            rates.append(f"{label} {shares[0]:.1f}%")
        return (
            f"The dark bars are false rejections: {', '.join(rates)}.\n"
            f"The subsample has {size} of the {n:g} gaps."
        )


class LevelAndPower(Explorer):
    """What the size of the subsample does to false rejections and to true ones."""

    name = "level and power"
    height = 3.9
    SIZES = [5, 10, 20, 34, 50, 75, 100, 150, 200]
    sliders = {
        "size": Slider("gaps tested", SIZES, 34),
        "dead": Slider("dead time / gap", [0.04, 0.06, 0.08, 0.1, 0.15, 0.2, 0.3], 0.2),
    }
    SUBSAMPLE: Look = {"color": style.MODEL, "marker": "."}
    BOOTSTRAP: Look = {"color": style.STREAMS[3], "linestyle": "-."}

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(1, 2)
        keys = (
            {"subsample": self.SUBSAMPLE, "the promised 5%": style.TRUTH},
            {"bootstrap": self.BOOTSTRAP},
        )
        labels = "level: true hypotheses rejected (%)", "power: false ones rejected (%)"
        for ax, key, top, label in zip(self.panels, keys, (8, 103), labels, strict=True):
            frame(ax, key, xlim=(0, 205), ylim=(0, top), xlabel="gaps tested", ylabel=label)
        self.panels[0].axhline(5, **style.TRUTH)

    @classmethod
    @lru_cache(maxsize=16)
    def _rates(cls, seed: int, dead: float) -> tuple[list[float], Array]:
        """How often each size rejects, and the distances of whole records."""
        gaps = np.random.default_rng(seed).exponential(size=(2 * RUNS, 200))
        gaps = dead + (1 - dead) * gaps[:RUNS] if dead else gaps
        means = gaps.mean(axis=1, keepdims=True)
        rates = [100 * np.mean(pvalues(gaps[:, :k], means) < 0.05) for k in cls.SIZES]
        return rates, distances(gaps, means)

    def draw(self, size: float, dead: float) -> str:
        worlds, chosen = [self._rates(self.seed, each) for each in (0, dead)], []
        for ax, (rates, _) in zip(self.panels, worlds, strict=True):
            chosen.append(rates[self.SIZES.index(int(size))])
            ax.plot(self.SIZES, rates, **self.SUBSAMPLE)
            ax.plot(size, chosen[-1], "o", color=style.MODEL, markersize=9)
        best = 100 * np.mean(worlds[1][1] > np.quantile(worlds[0][1], 0.95))
        self.panels[1].axhline(best, **self.BOOTSTRAP)
        return (
            f"Testing {size:g} gaps: level {chosen[0]:.1f}%, power {chosen[1]:.0f}%. "
            f"The bootstrap has the level 5% and the power {best:.0f}%."
        )


class Ladder(Explorer):
    """Three ever richer models, each tested on the record that it was fitted to."""

    name = "ladder"
    height = 3.9
    RECORDS = {"steady": "S-HomPoi", "bumps": "S-InPoi", "wired pair": "S-Haw"}
    sliders = {
        "record": Slider("record", list(RECORDS), "steady"),
        "trials": Slider("trials", [8, 20, 40, 100, 200], 40),
        "statistic": Slider("statistic", ["gaps", "uniform"], "gaps"),
    }
    RUNGS = ("constant rate", "varying rate", "Hawkes")

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(1, 3, sharey=True)
        for ax, rung in zip(self.panels, self.RUNGS, strict=True):
            frame(
                ax, xlim=(0, 1), ylim=(-0.2, 0.2), xticks=[0, 0.5, 1], xlabel="quantile", title=rung
            )
        self.panels[0].set_ylabel("share below it, less the expected share")
        self.panels[0].plot([], [], label="95% band", color=style.GUIDE, alpha=0.3, **AREA)
        self.panels[0].legend(frameon=False, fontsize="small", loc="upper left")

    def draw(self, record: str, trials: float, statistic: str) -> str:
        rng = np.random.default_rng(self.seed)
        events = spike_trains(self.RECORDS[record]).simulate(2, trials=int(trials), rng=rng)
        fits = (
            fit_rate(events, method="constant"),
            fit_rate(events),
            fit_lasso(events, support=0.04),
        )
        verdicts = []
        for ax, rung, fit in zip(self.panels, self.RUNGS, fits, strict=True):
            result = gof.cumulated(fit.model, events, statistic=statistic, rng=self.seed)
            pvalue, picture = result.pvalues[-1], result._pictures[-1]
            if picture is not None:
                draw_evidence(ax, picture, color=style.MODEL if rung == "Hawkes" else style.RIVAL)
            verdicts.append(f"{rung} {pvalue:.2g}" + (" (rejected)" if pvalue < 0.05 else ""))
        return (
            f"p-values: {', '.join(verdicts)}.\nIn the Hawkes fit, the tested cell's branching "
            f"ratio is {fits[2].model.branching[-1, -1]:.2f}."
        )


@still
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


@still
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
    ax.plot(
        fine,
        stats.kstwobign.pdf(fine, scale=n**-0.5),
        color=style.RIVAL,
        label="law for a known model",
    )
    ax.axvline(observed, color=style.DATA, label="the real record")
    ax.set(xlim=(0, at[-1]), xlabel="Kolmogorov-Smirnov distance", ylabel="density")
    style.legend(ax)
    return ax


@still
def refitted_distances(fit: Fit, draws: int, rng: int = 0) -> Axes:
    """The distances of records that are simulated from a fit and refitted, and the real one's."""

    def measure(each: Fit) -> float:
        return float(gof.rescaling(each.model, each.events).statistics[0])

    with quiet():  # the real fit has given its warnings
        streams = np.random.default_rng(rng).spawn(draws)
        simulated = np.array([measure(fit.refit(fit.simulate(rng=each))) for each in streams])
    ax = null_distances(simulated, measure(fit), fit.events.n_events)
    beyond = np.sum(simulated >= measure(fit))
    ax.set_title(f"{beyond} of {draws} draws are as far out as the real record", fontsize="medium")
    return ax


@still
def misses(n: int = 100, samples: int = 30) -> None:
    """What the KS test sees in exponential gaps, for three ways of getting their mean."""
    gaps, others = np.random.default_rng(0).exponential(size=(2, samples, n))
    means = {
        "mean known": np.ones(samples),
        "plug-in": gaps.mean(axis=1),
        "held-out": others.mean(axis=1),
    }
    at, limit = np.linspace(0, 4, 120), stats.kstwo.isf(0.05, n)
    seen = (gaps[:, :, None] <= at).mean(axis=1)
    panels = style.new_figure(8.6, 2.9).subplots(1, 3, sharey=True)
    for ax, (label, mean) in zip(panels, means.items(), strict=True):
        style.bare(ax).axhspan(-limit, limit, color=style.GUIDE, alpha=0.2, linewidth=0)
        curves = seen + np.expm1(-at / mean[:, None])
        ax.plot(at, curves.T, color=NullPValues.COLORS[label], linewidth=0.6, alpha=0.7)
        ax.set(xlim=(0, 4), ylim=(-0.22, 0.22), xlabel="gap x (true mean gaps)", title=label)
    panels[0].set_ylabel("share of gaps up to x,\nless the model's share")


@exercise("bootstrap p-value")
def bootstrap_pvalue(answer: Any) -> str:
    simulated = np.array([0.03, 0.09, 0.05, 0.04, 0.07, 0.02, 0.06, 0.01, 0.08])
    for observed in (0.075, 0.5):
        beyond = np.sum(simulated >= observed)
        slips = {
            "Count the distances that are at least as large, not the smaller ones.": (10 - beyond)
            / 10,
            "The real record is a draw too: add 1 to the count and to the total.": [
                beyond / 9,
                beyond / 10,
                (beyond + 1) / 9,
            ],
        }
        found, right = one_number(call(answer, observed, simulated)), (beyond + 1) / 10
        compare(
            found,
            right,
            slips,
            f"With {beyond} of 9 draws beyond it, p is {right}, not {found:.3g}.",
        )
    return "With 19 draws the least p-value is 0.05, and with 199 it is 0.005. It is never 0."


@exercise("uneven trials")
def uneven_trials(answer: Any) -> str:
    expect(isinstance(answer, Test), "Pass the result of one of the tests in hk.gof.")
    expect(answer._wording.unit == "trials", "Use the test that compares the trials' counts.")
    expect(answer.tail == "upper", "These counts vary too much, which is the upper tail.")
    expect(answer.pvalue < 0.001, "Test the record named tiring.")
    return (
        f"The counts vary {answer.statistics[0] / (answer.sizes[0] - 1):.1f} times as much as a "
        "Poisson law allows. The spikes are independent within a trial, but the trials differ."
    )


@exercise("coal ladder")
def coal_ladder(answer: Any) -> str:
    results = list(answer.values()) if isinstance(answer, dict) else []
    expect(len(results) == 3, "Give a dict with a result for each of the three fits.")
    expect(
        all(
            isinstance(each, Test) and each._wording.statistic == "scaled distance"
            for each in results
        ),
        "There is one trial, and each model was fitted to it, so use hk.gof.bootstrap.",
    )
    expect(all(each.names == coal().names for each in results), "Test the fits of the explosions.")
    shown = ", ".join(f"{name} {result.pvalue:.2g}" for name, result in answer.items())
    return f"The p-values: {shown:.200}. Two different stories survive, so neither is proved."


@exercise("whole bootstrap")
def whole_bootstrap(answer: Any) -> str:
    # A record is 30 gaps and a model is their mean, so the check can see how each piece is used.
    draws, rng = 39, np.random.default_rng(0)
    record = 3 * rng.gamma(1.3, size=30)
    sources: list[float] = []
    made: list[Array] = []
    measured: list[tuple[float, float]] = []

    def fit(gaps: Array) -> float:
        return float(gaps.mean())

    def simulate(mean: float) -> Array:
        sources.append(mean)
        made.append(rng.exponential(mean, size=30))
        return made[-1]

    def measure(mean: float, gaps: Array) -> float:
        measured.append((mean, fit(gaps)))
        return float(distances(gaps[None], mean)[0])

    found = one_number(call(answer, record, fit, simulate, measure, draws))
    expect(len(made) == draws, f"Simulate one record for each draw: {draws}, not {len(made)}.")
    expect(
        all(mean == fit(record) for mean in sources),
        "Simulate every draw from the fit to the real record. Did you overwrite that model?",
    )
    expect(
        all(used == own for used, own in measured),
        "Refit each record, and measure it against its own fit, as the real record was.",
    )
    observed = measure(fit(record), record)
    beyond = sum(measure(fit(gaps), gaps) >= observed for gaps in made)
    slips = {
        "The real record is a draw too: add 1 to the count and to the total.": [
            beyond / draws,
            beyond / (draws + 1),
            (beyond + 1) / draws,
        ],
        "Count the distances that are at least as large, not the smaller ones.": (
            1 - beyond / (draws + 1)
        ),
    }
    right = (beyond + 1) / (draws + 1)
    otherwise = f"{beyond} of {draws} draws are as far out, so p is {right:.3g}, not {found:.3g}."
    compare(found, right, slips, otherwise, within=1e-6)
    return "Nothing in it is about gaps or Hawkes processes: it tests any model that you can fit."


@exercise("subsampled test")
def subsampled_test(answer: Any) -> str:
    # Nine gaps have only 126 subsamples of four, so any way of drawing one can be recognised.
    gaps = np.array([0.31, 5.93, 1.27, 2.11, 0.73, 9.41, 3.37, 1.69, 4.57])
    parts = np.array(list(combinations(gaps, 4)))
    found = np.array([one_number(call(answer, gaps, np.random.default_rng(k))) for k in range(12)])

    def among(values: Array) -> bool:
        return bool(np.isclose(found[:, None], values, rtol=1e-6, atol=0).any(axis=1).all())

    right = distances(parts, gaps.mean())
    if not among(stats.kstwo.sf(right, 4)):
        own = distances(parts, parts.mean(axis=1, keepdims=True))
        slips = {
            "Take the mean of all the gaps, not of the subsample.": stats.kstwo.sf(own, 4),
            "Divide the gaps by the estimated mean.": stats.kstwo.sf(distances(parts, 1.0), 4),
            "That tests all the gaps, which is the plug-in test.": stats.kstwo.sf(
                distances(gaps[None], gaps.mean()), 9
            ),
            "That is the distance. Return the p-value.": right,
        }
        for diagnosis, values in slips.items():
            expect(not among(values), diagnosis)
        expect(False, "Of 9 gaps, test 4, drawn without replacement, against the mean of all 9.")
    expect(np.ptp(found) > 0, "Draw the subsample at random, with the rng that is passed in.")
    return "Each rng gives another p-value, so choose the seed before you look."


@exercise("tiring cell")
def tiring_cell(answer: Any) -> str:
    def pvalue(counts: Array) -> float:
        return one_number(call(answer, counts, np.random.default_rng(0)))

    # These counts have a Fano factor of 1.25, and so a p-value near 0.11.
    counts = np.tile([30, 35, 40, 45, 50], 8)
    right, found = stats.chi2.sf(40 * counts.var() / counts.mean(), 39), pvalue(counts)
    error = 5 * (right * (1 - right) / 999) ** 0.5
    expect(abs(found - (1 - right)) > error, "Count the draws that vary more, not less.")
    expect(
        abs(found - right) < error,
        f"For our counts p should be near {right:.2f}, not {found:.2g}. Draw whole sets of "
        "Poisson counts with the fitted mean, and compute the Fano factor of each set.",
    )
    expect(pvalue(np.tile([10, 70], 20)) > 0, "The real record is a draw too, so p is never 0.")
    return "Now try it on the tiring cell: counts_test(tiring.counts[:, 0], rng)."
