"""The lesson on firing rates: its explorers, figures and checks."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage

from ..._checks import Array
from ..._drawing import style
from ..._value import counted
from ...datasets import coal
from ...datasets.scenarios import bumps
from ...estimators import RateFit, fit_rate
from ...estimators.rates._plots import rate_curve
from ...estimators.rates._sample import Sample
from ...estimators.rates._smoothing import lepski_terms
from ...events import Events
from ...models import Curve, Poisson
from ..exercise import call, compare, compare_arrays, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import TIME, Look, rows_of

EDGES = np.linspace(0, 2, 2001)
AT = (EDGES[:-1] + EDGES[1:]) / 2
TRUTHS = {
    "bumps": bumps(AT),
    "wave": 22 - 15 * np.cos(2 * np.pi * AT),
    "burst": 12 + 45 * np.exp(-(((AT - 0.9) / 0.02) ** 2) / 2),
    "flat": np.full(len(AT), 20.0),
}
TRIALS = Slider("trials", [1, 3, 10, 40, 100, 400], 40)
TRUTH = Slider("true rate", list(TRUTHS), "bumps")
FIT: Look = {"color": style.MODEL, "linewidth": 1.6}


def _record(truth: str, trials: float, rng: Any) -> Events:
    rate = bumps if truth == "bumps" else Curve(EDGES, TRUTHS[truth])  # as the lesson's own cell
    return Poisson(rate).simulate(2, trials=int(trials), rng=rng)


def _pooled(events: Events) -> Array:
    return np.concatenate([events.times(trial=k) for k in range(events.n_trials)])


def _rate_axes(ax: Axes, key: dict[str, Look]) -> None:
    frame(ax, key, xlim=(0, 2), ylim=(0, 70), xlabel=TIME, ylabel="rate (per s)")


def _compare(ax: Axes, fit: RateFit, truth: str) -> float:
    """Draw an estimate and the truth, and give their mean squared difference."""
    ax.plot(*rate_curve(fit), **FIT)
    ax.plot(AT, TRUTHS[truth], **style.TRUTH)
    return float(((fit.rate(AT) - TRUTHS[truth]) ** 2).mean())


class Bandwidth(Explorer):
    """Gaussian smoothing of several records, and the two parts of its error."""

    name = "bandwidth"
    height = 3.9
    WIDTHS = [0.003, 0.005, 0.01, 0.015, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5]
    sliders = {"bandwidth": Slider("bandwidth (s)", WIDTHS, 0.01), "trials": TRIALS, "truth": TRUTH}
    PARTS: dict[str, Look] = {
        "bias²": {"color": style.HIDDEN, "linestyle": ":"},
        "variance": {"color": style.HIDDEN, "linestyle": "-."},
        "sum": {"color": style.HIDDEN},
    }

    def set_up(self, figure: Figure) -> None:
        self.rates, self.errors = figure.subplots(1, 2, width_ratios=(1.6, 1))
        _rate_axes(self.rates, {"five experiments": FIT, "truth": style.TRUTH})
        frame(
            self.errors,
            self.PARTS,
            xscale="log",
            yscale="log",
            xlim=(0.0025, 0.6),
            ylim=(0.03, 3000),
        )
        self.errors.set(xlabel="bandwidth (s)", ylabel="mean squared error (rate²)")
        for axis in (self.errors.xaxis, self.errors.yaxis):
            axis.set_major_formatter("{x:g}")

    def parts(self, truth: str, trials: float) -> Array:
        """The expected squared bias and variance at each bandwidth, and their sum."""
        rate, widths = TRUTHS[truth], np.array(self.WIDTHS)
        bias = [((ndimage.gaussian_filter1d(rate, 1000 * h) - rate) ** 2).mean() for h in widths]
        variance = rate.mean() / trials * (1 / (2 * np.sqrt(np.pi) * widths) + 0.25)
        return np.array([bias, variance, bias + variance])

    def draw(self, bandwidth: float, trials: float, truth: str) -> str:
        for rng in np.random.default_rng(self.seed).spawn(5):
            fit = fit_rate(_record(truth, trials, rng), method="gaussian", bandwidth=bandwidth)
            self.rates.plot(*rate_curve(fit), **FIT | {"linewidth": 0.9, "alpha": 0.6})
        self.rates.plot(AT, TRUTHS[truth], **style.TRUTH)
        parts, k = self.parts(truth, trials), self.WIDTHS.index(bandwidth)
        for curve, look in zip(parts, self.PARTS.values(), strict=True):
            self.errors.plot(self.WIDTHS, curve.clip(1e-3), **look)
        self.errors.plot(bandwidth, parts[2, k], "o", color=style.MODEL)
        return (
            f"Squared bias {parts[0, k]:.1f} + variance {parts[1, k]:.1f} = {parts[2, k]:.1f}. "
            f"The least is {parts[2].min():.1f}, at {self.WIDTHS[parts[2].argmin()]:g} s."
        )


class Lepski(Explorer):
    """One comparison of Lepski's rule, and the criterion that all of them add up to."""

    name = "Lepski's rule"
    height = 4.1
    WIDTHS = [0.005, 0.007, 0.01, 0.014, 0.02, 0.028, 0.04, 0.057, 0.08, 0.11, 0.16, 0.23, 0.32]
    sliders = {
        "judged": Slider("w, to be judged (s)", WIDTHS, 0.16),
        "pilot": Slider("v, of the pilot (s)", WIDTHS, 0.02),
        "truth": TRUTH,
    }
    PILOT: Look = {"color": style.GUIDE, "linewidth": 1.2}
    PARTS: dict[str, Look] = {
        "A(w)": {"color": style.MODEL, "linestyle": ":"},
        "3 V(w)": {"color": style.MODEL, "linestyle": "-.", "linewidth": 1},
        "sum": {"color": style.MODEL, "linewidth": 2},
        "true error": {"color": style.HIDDEN},
    }

    def set_up(self, figure: Figure) -> None:
        self.rates, self.errors = figure.subplots(1, 2)
        _rate_axes(self.rates, {"pilot": self.PILOT, "pilot smoothed again by w": FIT})
        frame(self.errors, self.PARTS, xscale="log", xlim=(0.0047, 0.34), ylim=(-1, 60))
        self.errors.set(xlabel="bandwidth w (s)", ylabel="mean square (rate²)")
        self.errors.xaxis.set_major_formatter("{x:g}")

    @classmethod
    def terms(cls, events: Events) -> tuple[Array, Array]:
        """The changes `[judged, pilot]` and the variances, in squared spikes per second."""
        sample = Sample(np.sort(_pooled(events)) / 2, events.n_trials, 0.0)
        changes, variances = lepski_terms(sample, np.array(cls.WIDTHS) / 2)
        return changes / events.exposure**2, variances / events.exposure**2

    def draw(self, judged: float, pilot: float, truth: str) -> str:
        events = _record(truth, 40, self.seed)
        fine = np.histogram(_pooled(events), EDGES)[0] * 1000 / events.n_trials

        def smoothed(width: float) -> Array:
            return np.asarray(ndimage.gaussian_filter1d(fine, 1000 * width))

        self.rates.plot(AT, smoothed(pilot), **self.PILOT)
        self.rates.plot(AT, smoothed(np.hypot(pilot, judged)), **FIT)
        changes, variances = self.terms(events)
        biases = (changes - variances).max(axis=1).clip(0)
        criterion = biases + 3 * variances
        errors = np.array([np.mean((smoothed(w) - TRUTHS[truth]) ** 2) for w in self.WIDTHS])
        curves = biases, 3 * variances, criterion, errors
        for curve, look in zip(curves, self.PARTS.values(), strict=True):
            self.errors.plot(self.WIDTHS, curve, **look)
        w, v = self.WIDTHS.index(judged), self.WIDTHS.index(pilot)
        self.errors.plot(judged, criterion[w], "o", color=style.MODEL)
        return (
            f"The change is {changes[w, v]:.1f}, and the pilot's variance {variances[v]:.1f}. Over "
            f"all pilots, A(w) = {biases[w]:.1f}.\nThe sum is least at "
            f"{self.WIDTHS[criterion.argmin()]:g} s, and the true error at "
            f"{self.WIDTHS[errors.argmin()]:g} s."
        )


class Threshold(Explorer):
    """Haar thresholding, from keeping every difference to keeping none."""

    name = "threshold"
    height = 3.6
    sliders = {
        "gamma": Slider("gamma", [0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.5, 2, 5, 20, 100], 5),
        "trials": TRIALS,
        "truth": TRUTH,
    }

    def set_up(self, figure: Figure) -> None:
        self.ax = figure.add_subplot()
        _rate_axes(self.ax, {"Haar thresholding": FIT, "truth": style.TRUTH})

    def draw(self, gamma: float, trials: float, truth: str) -> str:
        fit = fit_rate(_record(truth, trials, self.seed), method="haar", gamma=gamma)
        error = _compare(self.ax, fit, truth)
        kept = counted(fit.n_parameters - 1, "Haar coefficient")
        return f"It keeps {kept}, and its mean squared error is {error:.1f}."


class FourRates(Explorer):
    """A rule of thumb and three adaptive estimates, on one record."""

    name = "four estimates"
    height = 5.0
    seed = 1  # of the samples 0 to 20, the one whose four errors are nearest to their medians
    sliders = {"truth": TRUTH, "trials": TRIALS}
    METHODS = {
        "Silverman": "gaussian",
        "Lepski": "lepski",
        "Haar": "haar",
        "polynomial": "polynomial",
    }

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
        for k, (ax, label) in enumerate(zip(self.panels, self.METHODS, strict=True)):
            _rate_axes(ax, {label: FIT} | ({} if k else {"truth": style.TRUTH}))
            ax.label_outer()

    def draw(self, truth: str, trials: float) -> str:
        events = _record(truth, trials, self.seed)
        fits = [fit_rate(events, method=method) for method in self.METHODS.values()]
        errors = ", ".join(
            f"{label} {_compare(ax, fit, truth):.1f}"
            for label, ax, fit in zip(self.METHODS, self.panels, fits, strict=True)
        )
        thumb, lepski = (fit.bandwidth[0] for fit in fits if fit.bandwidth is not None)
        return (
            f"Mean squared error: {errors}.\n"
            f"Bandwidth: Silverman {thumb:.2g} s, Lepski {lepski:.2g} s."
        )


@still
def with_truth(ax: Axes, truth: Callable[[Array], Array]) -> Axes:
    """Add a true rate to a drawing of its estimate."""
    at = np.linspace(*ax.get_xlim(), 2000)
    ax.plot(at, truth(at), label="truth", **style.TRUTH)
    style.legend(ax, above=True)
    return ax


@still
def rates(fits: Mapping[str, RateFit]) -> Axes:
    """Several estimates of one rate, a row each."""
    panels = rows_of({label: fit.events for label, fit in fits.items()}, 1.6)
    for ax, fit in zip(panels, fits.values(), strict=True):
        fit.plot(ax=ax).label_outer()
    return ax


@still
def haar_functions() -> None:
    """The first Haar functions, a depth to a row, beside what they make of the bumps."""
    panels = style.new_figure(8.6, 5.2).subplots(4, 2, sharex=True, sharey="col")
    for depth, (left, right) in enumerate(panels):
        width = 2 / 2**depth
        for k in range(2**depth):
            edges, color = width * (k + np.array([0, 0.5, 1])), (style.MODEL, "#56B4E9")[k % 2]
            left.stairs([1, -1], edges, fill=True, color=color)
        means = TRUTHS["bumps"].reshape(2 ** (depth + 1), -1).mean(axis=1)
        right.stairs(means, np.linspace(0, 2, len(means) + 1), baseline=None, **FIT)
        right.plot(AT, TRUTHS["bumps"], **style.TRUTH)
        style.bare(left).set(ylabel=f"depth {depth}", yticks=[-1, 0, 1], ylim=(-1.3, 1.3))
        style.bare(right).set(ylabel="rate (per s)", xlim=(0, 2))
    panels[0, 0].set_title("the Haar functions of each depth", fontsize="medium")
    panels[0, 1].set_title("the true rate, built up to that depth", fontsize="medium")
    for ax in panels[-1]:
        ax.set_xlabel(TIME)


@exercise("Lepski's criterion")
def lepski_criterion(answer: Any) -> str:
    widths, variances = np.array([0.01, 0.03, 0.1, 0.3]), np.array([6.0, 2.0, 0.6, 0.2])

    def estimate(width: float) -> Array:
        # Smoothing damps each wave by a known factor. The fastest one plays the part of noise.
        turns, sizes = np.pi * np.array([1, 4, 40]), np.array([9.0, 6.0, 4.0])
        return 20 + np.cos(np.outer(AT[::10], turns)) @ (
            sizes * np.exp(-((turns * width) ** 2) / 2)
        )

    def changes(combined: Callable[[float, float], float]) -> Array:
        return np.array(
            [
                [np.mean((estimate(combined(v, w)) - estimate(v)) ** 2) for v in widths]
                for w in widths
            ]
        )

    def criterion(beyond_noise: Array) -> Array:
        return np.asarray(beyond_noise.max(axis=1).clip(0) + 3 * variances)

    found, change = call(answer, estimate, widths, variances), changes(np.hypot)
    right = criterion(change - variances)
    slips = {
        "Smoothing twice adds the squares: the bandwidth is the root of v² + w².": (
            criterion(changes(np.add) - variances)
        ),
        "Take the pilot's variance off each change. That much would come from noise alone.": (
            criterion(change)
        ),
        "Take off the variance of the pilot v, and not that of w.": (
            criterion(change - variances[:, None])
        ),
        "A(w) stands for a squared bias, so it is never below 0.": (
            (change - variances).max(axis=1) + 3 * variances
        ),
        "Add three times the variance of w.": right - 2 * variances,
        "The change is a mean over the grid, and not a sum.": (
            criterion(change * len(AT[::10]) - variances)
        ),
    }
    otherwise = f"In a test with four bandwidths, the criterion is {right.round(2).tolist()}."
    compare_arrays(found, right, slips, otherwise)
    return "The bandwidth with the least value is Lepski's choice. It never saw the true rate."


@exercise("hazard")
def hazard(answer: Any) -> str:
    years, died = np.array([0.5, 1.5, 2.5, 3.0, 3.5, 6.0, 9.0]), np.array([1, 0, 1, 0, 1, 1, 0]) > 0
    found = call(answer, years, died, 2.0, 5.0)
    expect(found.size == 1, "Return one number: all the deaths over all the time at risk.")
    slips = {
        "A patient who left alive is not a death. Use died.": 3 / 9,
        "Those who died or left were not at risk for the whole stretch.": [2 / 21, 2 / 15],
        "Someone who was gone before the start adds no time at risk, and not a negative one.": 2
        / 7,
        "Count the time at risk only up to the end of the stretch.": 2 / 14,
    }
    otherwise = f"With the years {years.tolist()}, the time at risk from 2 to 5 is 9."
    compare(found.item(), 2 / 9, slips, otherwise, within=1e-6)
    return "It is a histogram of a rate, with the time at risk in place of the time watched."


@exercise("sliding window")
def sliding_window(answer: Any) -> str:
    spikes = np.array([0.1, 0.85, 0.9, 0.95, 1.05, 1.3, 1.9])
    for trials, at, half in [(5, 1.0, 0.2), (3, 1.2, 0.4)]:
        right = np.sum(np.abs(spikes - at) <= half) / (2 * half * trials)
        slips = {
            "The window reaches both ways, so its length is 2 * half.": 2 * right,
            "That is the rate of all trials together. Divide by their number.": trials * right,
            "Count the spikes on both sides: take the distance's absolute value.": (
                np.sum(spikes - at <= half) / (2 * half * trials)
            ),
        }
        found = one_number(call(answer, spikes, trials, at, half))
        compare(found, right, slips, f"In a test, the rate is {right:.3g}, not {found:.3g}.")
    return 'That is method="window". Its estimate jumps whenever a spike enters or leaves.'


@exercise("bursts")
def bursts(answer: Any) -> str:
    expect(isinstance(answer, RateFit), "Pass the result of hk.fit_rate.")
    expect(answer.events.n_trials == 1, "Fit the record named bursty, which has one trial.")
    expect(answer.method == "Haar thresholding", 'Use method="haar".')
    rates = answer.rate(np.linspace(answer.events.start, answer.events.end, 5000))
    return (
        f"The estimate runs from {rates.min():.1f} to {rates.max():.1f} per s, although nothing "
        "outside the process ever changed. The threshold assumes Poisson noise."
    )


@exercise("coal")
def coal_mines(answer: Any) -> str:
    early, late = fit_rate(coal()).rate([1870, 1920])[0]
    slips = {
        "That is 1920 over 1870. Divide the other way round.": late / early,
        "That is the difference. Give the ratio.": early - late,
    }
    compare(
        one_number(answer), early / late, slips, "Use the default method's .rate([1870, 1920])."
    )
    return f"Explosions fell from {early:.1f} to {late:.1f} a year."
