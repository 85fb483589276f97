"""The lesson on histogram selection: its explorers, figures and checks."""

import itertools
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._checks import Array
from ..._drawing import style
from ..._value import counted
from ...datasets import genes, tataat
from ...datasets.scenarios import favoured_distances
from ...estimators import HistogramFit, fit_histogram, fit_lasso
from ...estimators.least_squares._plots import draw_curves
from ...events import Events
from ...models import Hawkes, Shape, Steps
from ...plots import raster
from ..exercise import Mistake, call, compare, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import Look, color_of, rows_of

LAGS = np.arange(0.5, 1000)
TRUTHS = {
    "block": favoured_distances("f1", strength=0.5),
    "peak and dip": Hawkes(0.001, Steps([0.003, 0, -0.001], np.array([3, 4, 10, 11]) * 1000 / 15)),
    "smooth": Hawkes(0.001, Shape(lambda lag: 0.0022 * np.exp(-lag / 250), 1000)),
    "none": favoured_distances("f1", strength=0),
}
LENGTH = Slider("length (million bp)", [0.1, 0.2, 0.5, 1, 2, 5], 0.5)
KERNEL = Slider("true kernel", list(TRUTHS), "block")
FIT: Look = {"color": style.MODEL, "linewidth": 1.8}
CHORD: Look = {"color": style.RIVAL, "linewidth": 1.2}


def _record(kernel: str, length: float, seed: int) -> Events:
    return TRUTHS[kernel].simulate(1e6 * length, rng=seed)


def _kernel_axes(ax: Axes, key: dict[str, Look] | None) -> None:
    frame(ax, key, xlim=(0, 1000), ylim=(-0.002, 0.004), xlabel="distance (bp)")
    ax.set_yticks([-0.002, 0, 0.002, 0.004], ["-2", "0", "2", "4"])
    ax.set_ylabel("kernel (per 1,000 bp)")


def _compare(ax: Axes, model: Hawkes, kernel: str) -> float:
    """Draw an estimate and the truth; give the integral of their squared difference, in 1e-6."""
    found, truth = (each.kernel(LAGS)[0, 0] for each in (model, TRUTHS[kernel]))
    ax.plot(LAGS, found, **FIT)
    ax.plot(LAGS, truth, **style.TRUTH)
    return float(1e6 * ((found - truth) ** 2).sum())


class Bins(Explorer):
    """Plain least squares with few bins, and with many."""

    name = "how many bins"
    height = 3.7
    COUNTS = [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 45, 60, 100]
    sliders = {
        "bins": Slider("bins", COUNTS, 45),
        "kernel": Slider("true kernel", list(TRUTHS)[:3], "smooth"),
        "length": LENGTH,
    }

    def set_up(self, figure: Figure) -> None:
        self.kernel, self.curve = figure.subplots(1, 2, width_ratios=(1.4, 1))
        _kernel_axes(self.kernel, {"least squares": FIT, "truth": style.TRUTH})
        key = {"error": {"color": style.HIDDEN}, "bins / length": {"color": style.GUIDE}}
        frame(self.curve, key, xscale="log", yscale="log", xlim=(0.8, 120), ylim=(0.1, 3000))
        self.curve.set(xlabel="bins", ylabel="squared error (millionths per bp)")
        for axis in (self.curve.xaxis, self.curve.yaxis):
            axis.set_major_formatter("{x:g}")

    @classmethod
    @lru_cache(maxsize=4)
    def _models(cls, kernel: str, length: float, seed: int) -> list[Hawkes]:
        events = _record(kernel, length, seed)
        return [fit_lasso(events, support=1000, bins=k, gamma=0).model for k in cls.COUNTS]

    def draw(self, bins: int, kernel: str, length: float) -> str:
        models, truth = self._models(kernel, length, self.seed), TRUTHS[kernel].kernel(LAGS)
        errors = [1e6 * ((model.kernel(LAGS) - truth) ** 2).sum() for model in models]
        error = _compare(self.kernel, models[self.COUNTS.index(bins)], kernel)
        self.curve.plot(self.COUNTS, np.divide(self.COUNTS, length), color=style.GUIDE)
        self.curve.plot(self.COUNTS, errors, ".-", color=style.HIDDEN)
        self.curve.plot(bins, error, "o", color=style.MODEL, markersize=8)
        return (
            f"With {counted(int(bins), 'bin')} the error is {error:,.1f}. The least on this record "
            f"is {min(errors):,.1f}, with {counted(self.COUNTS[np.argmin(errors)], 'bin')}."
        )


class Angle(Explorer):
    """The contrast curve, and what a penalty for each bin chooses on it."""

    name = "angle"
    height = 3.8
    sliders = {
        "penalty": Slider("penalty per bin", [0, 0.5, 1, 2, 4, 8, 15, 30, 60, 120, 250, 500], 30),
        "kernel": KERNEL,
    }
    LOOKS = {
        "contrast": {"color": style.DATA, "marker": "."},
        "with the penalty": {"color": style.MODEL, "marker": "."},
        "chord": CHORD,
    }

    def set_up(self, figure: Figure) -> None:
        self.curve, self.kernel = figure.subplots(1, 2)
        frame(self.curve, self.LOOKS, xlim=(-0.5, 15.5), ylim=(-1.08, 0.5), xlabel="bins kept")
        self.curve.set(xticks=range(0, 16, 3), ylabel="contrast, as a share of its whole fall")
        _kernel_axes(self.kernel, {"chosen": FIT, "truth": style.TRUTH})

    @staticmethod
    @lru_cache(maxsize=4)
    def _fit(kernel: str, seed: int) -> HistogramFit:
        return fit_histogram(_record(kernel, 0.5, seed), support=1000)

    def draw(self, penalty: float, kernel: str) -> str:
        auto = self._fit(kernel, self.seed)
        fit, angle = auto.retune(penalty=penalty), auto.retune(penalty="angle")
        fall = fit.contrasts[0] - fit.contrasts[-1]
        draw_curves(self.curve, fit, fall)
        self.curve.plot([1, 15], (fit.contrasts[[1, 15]] - fit.contrasts[0]) / fall, **CHORD)
        _compare(self.kernel, fit.model, kernel)
        return (
            f"All 15 bins gain {fall / fit._contrast.rates[0]:.0f}. Your penalty keeps "
            f"{counted(fit.size, 'bin')}.\nThe angle rule charges {angle.penalty:.3g} and keeps "
            f"{angle.size}; the library's default charges {auto.penalty:.3g} and keeps {auto.size}."
        )


class Strategies(Explorer):
    """The four families of histograms, on one record."""

    name = "strategies"
    height = 5.0
    sliders = {"kernel": KERNEL, "length": LENGTH}
    NAMES = ("nested", "regular", "irregular", "islands")

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
        for ax, name in zip(self.panels, self.NAMES, strict=True):
            _kernel_axes(ax, {name: FIT} | ({"truth": style.TRUTH} if name == "nested" else {}))
            ax.label_outer()

    def draw(self, kernel: str, length: float) -> str:
        events, results = _record(kernel, length, self.seed), []
        for ax, name in zip(self.panels, self.NAMES, strict=True):
            fit = fit_histogram(events, support=1000, strategy=name)
            results.append((name, fit.size, _compare(ax, fit.model, kernel)))
        sizes = ", ".join(f"{name} {size}" for name, size, _ in results)
        errors = ", ".join(f"{name} {error:,.0f}" for name, _, error in results)
        return f"Intervals: {sizes}.\nSquared error: {errors}."


@still
def along_the_genome(events: Events) -> None:
    """A stretch of the record, beside as many places drawn at random."""
    shown = events.window(0, 1e6)
    chance = np.random.default_rng(0).uniform(0, 1e6, shown.n_events)
    records = {events.names[0]: shown, "Poisson": Events(chance, end=1e6)}
    for ax, (label, each) in zip(rows_of(records, 0.85), records.items(), strict=True):
        raster(each, ax=ax, color=color_of(label)).set(yticks=[], xlabel="")
        ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_xlabel("position (bp)")


@still
def contrast_elbow(fit: HistogramFit) -> None:
    """The angle rule: the contrast curve with its chord, and the same curve with the penalty."""
    fit = fit.retune(penalty="angle")
    curve, criterion = (
        (each - fit.contrasts[0])[1:] / fit._contrast.rates[0]
        for each in (fit.contrasts, fit.criteria)
    )
    sizes, best = fit.sizes[1:], fit.size - 1
    chord = np.linspace(curve[0], curve[-1], len(sizes))
    left, right = style.new_figure(8.6, 3.3).subplots(1, 2)
    left.plot(sizes, curve, ".-", color=style.DATA, label="contrast curve")
    left.plot(sizes, chord, label="chord", **CHORD)
    right.plot(sizes, criterion, ".-", color=style.MODEL, label="with the penalty")
    right.plot(sizes[[0, -1]], criterion[[0, -1]], **CHORD)
    gaps = (curve[best], chord[best]), (criterion[best], criterion[0])
    for ax, gap in zip((left, right), gaps, strict=True):
        ax.plot([fit.size] * 2, gap, ":", color=style.MODEL, linewidth=2, label="widest gap")
        style.bare(ax).set(xlabel="bins kept", ylabel="scaled contrast")
        ax.locator_params(axis="x", integer=True)
        style.legend(ax, above=True)


def _selected(gram: Array, sums: Array, penalty: float, slip: str = "") -> list[int]:
    """The subset with the lowest penalised contrast; or what a learner's slip makes of it."""
    bins, scores = len(sums) - 1, {}
    rate = 1.0 if slip == "rate" else sums[0] / gram[0, 0]
    for size in range(slip == "empty", bins + (slip != "full")):
        for subset in itertools.combinations(range(1, bins + 1), size):
            kept = list(subset) if slip == "baseline" else [0, *subset]
            fall = np.linalg.solve(gram[np.ix_(kept, kept)], sums[kept]) @ sums[kept] / rate
            charge = penalty if slip == "flat" else penalty * size
            scores[subset] = charge + (fall if slip == "sign" else -fall)
    return list(min(scores, key=lambda subset: scores[subset]))


@exercise("select islands")
def select_islands(answer: Any) -> str:
    means, apart = np.append(1, np.full(5, 0.5)), np.abs(np.subtract.outer(range(5), range(5)))
    gram = 100 * (np.outer(means, means) + np.pad(0.5 ** (1 + apart), (1, 0)))
    sums, penalties = gram @ [4, 1.5, 0.2, -0.6, 0.9, 0.1], [0.0, 1.0, 6.0, 100.0]
    found = [sorted(call(answer, gram, sums, each).ravel().tolist()) for each in penalties]
    expect(all(0 not in each for each in found), "Return only the bins: leave out the baseline, 0.")
    slips = {
        "rate": "Divide the contrast by the mean rate before you add the penalty.",
        "empty": "Try the empty subset too: with a high penalty, no bin is worth keeping.",
        "full": "Try the subset of all the bins too. The sizes run from 0 to len(y) - 1 inclusive.",
        "baseline": "Every fit needs the baseline: solve on feature 0 and the subset together.",
        "flat": "The penalty is charged for each bin: multiply it by the size of the subset.",
        "sign": "At its minimum the contrast is minus a @ y. Check the sign.",
    }
    right = [_selected(gram, sums, each) for each in penalties]
    for penalty, got, wanted in zip(penalties, found, right, strict=True):
        if got != wanted:
            for slip, diagnosis in slips.items():
                expect(found != [_selected(gram, sums, p, slip) for p in penalties], diagnosis)
            raise Mistake(
                f"On a problem with five bins and a penalty of {penalty:g}, the bins to keep are "
                f"{wanted}. Return their numbers, counted from 1."
            )
    return "That is the whole Islands estimator, but for the choice of the penalty."


@exercise("angle rule")
def angle_rule(answer: Any) -> str:
    for curve in np.array([[0, -50, -80, -88, -89, -90.0], [0, -400, -410, -413, -414, -415.0]]):
        bins, fall = len(curve) - 1, curve[1] - curve[-1]
        slips = {
            "The penalty must be positive: subtract the other way round.": -fall / (bins - 1),
            "The chord starts at one bin, not at none.": [
                -curve[-1] / bins,
                -curve[-1] / (bins - 1),
            ],
            "From 1 bin to all of them there are len(curve) - 2 steps.": fall / bins,
        }
        found, right = one_number(call(answer, curve)), fall / (bins - 1)
        case = f"For the curve {curve.tolist()}"
        compare(found, right, slips, f"{case}, the penalty is {right:g}, not {found:g}.")
    return "It is the mean gain of the bins after the first, so the better-than-average ones stay."


@exercise("patchy genome")
def patchy_genome(answer: Any) -> str:
    expect(isinstance(answer, HistogramFit), "Pass the result of hk.fit_histogram.")
    expect(answer.events != tataat(), "That is the real motif. Fit the record named patchy.")
    expect(answer.support == 10_000, "Use the same support as for the motif, 10,000.")
    expect(answer.size > 0, "Nothing was chosen. Fit patchy, with the default penalty.")
    return (
        f"The fit keeps {answer.size} bins, with a branching ratio of "
        f"{answer.model.branching[0, 0]:.2f}, although no event affects another. A rate that "
        "varies looks like excitation."
    )


@exercise("gene spacing")
def gene_spacing(answer: Any) -> str:
    expect(isinstance(answer, HistogramFit), "Pass the result of hk.fit_histogram.")
    expect(answer.events == genes(), "Fit the record hk.datasets.genes().")
    width = answer.support / answer.coefficients.size
    expect(width <= 201, f"Your bins are {width:.0f} bp wide. Raise bins, or shorten the support.")
    expect(
        answer.support >= 5000, "Keep a support of at least 5,000 bp, so that most bins are empty."
    )
    heights = answer.coefficients[0, 0]
    end = width * np.argmax(heights >= 0)
    return (
        f"Starts avoid each other for {end:.0f} bp. That is our own doing: we only kept genes of "
        "600 bp or more, and genes on one strand rarely overlap."
    )
