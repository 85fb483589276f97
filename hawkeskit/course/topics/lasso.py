"""The lesson on the Lasso: its explorers, figures and checks."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..._checks import Array
from ..._drawing import graphs, maps, style
from ..._value import counted
from ...datasets import scenarios
from ...datasets.scenarios import chain, spiking_network
from ...estimators import LassoFit, fit_lasso
from ...events import Events
from ..exercise import call, compare, compare_arrays, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import AREA, EVENT, VERDICTS, Look, draw_verdicts, marks

NETWORK = spiking_network(3)
LINKS, HEIGHTS = NETWORK.branching > 0, NETWORK.kernel([0.005, 0.015, 0.025, 0.035])


class IndirectLink(Explorer):
    """What the correlogram and least squares make of a link that passes through a third neuron."""

    name = "indirect link"
    height = 3.8
    sliders = {
        "relay": Slider("A to B, and B to C", [0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], 0.7),
        "direct": Slider("A straight to C", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3], 0),
        "end": Slider("length (s)", [5, 10, 30, 100, 300], 100),
    }
    PAIRS: Look = {"color": style.RIVAL, "linewidth": 1.8}
    FIT: Look = {"color": style.MODEL, "linewidth": 1.8}

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(1, 2, sharey=True)
        keys = {"correlogram, less C's mean rate": self.PAIRS}, {"least squares": self.FIT}
        for ax, key in zip(self.panels, keys, strict=True):
            frame(ax, key | {"true kernel": style.TRUTH}, xlim=(0, 40), ylim=(-60, 125))
            ax.set_xlabel("lag from A to C (ms)")
        self.panels[0].set_ylabel("change in C's rate (per s)")

    def draw(self, relay: float, direct: float, end: float) -> str:
        model = chain(relay, direct)
        events = model.simulate(end, rng=self.seed)
        pairs, fit = events.correlogram(0.04, 8), fit_lasso(events, support=0.04, gamma=0)
        curves = pairs.rates[2, 0] - pairs.mean_rates[2], fit.coefficients[2, 0]
        edges, truth = 1000 * pairs.edges, model.kernel(pairs.edges[1:] - 0.001)[2, 0]
        for ax, curve, look in zip(self.panels, curves, (self.PAIRS, self.FIT), strict=True):
            ax.stairs(curve, edges, baseline=None, **look)
            ax.stairs(truth, edges, baseline=None, **style.TRUTH)
        areas = (f"{round(0.005 * curve.sum(), 2) + 0:.2f}" for curve in curves)
        return "Area from A to C: correlogram {}, least squares {}, truth {:g}.".format(
            *areas, direct
        )


@lru_cache(maxsize=12)
def _fitted(seed: int, end: float, unit: float = 1.0) -> LassoFit:
    """A record of the eight neurons, on a clock that counts in `unit` seconds, and its contrast."""
    events = NETWORK.simulate(end, burn_in=1, rng=seed)
    scaled = Events([events.times(i) / unit for i in range(8)], end=end / unit)
    return fit_lasso(scaled, support=0.04 / unit, bins=4)


class Gamma(Explorer):
    """The Lasso's kernels and graph along its path."""

    name = "gamma"
    height = 4.7
    sliders = {
        "gamma": Slider("gamma", [0, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50], 0),
        "end": Slider("length (s)", [1, 2, 5, 20, 100], 20),
        "stage": Slider("show", ["shrunken", "refitted", "pruned"], "shrunken"),
    }

    def set_up(self, figure: Figure) -> None:
        self.kernels, self.graph = figure.subplots(1, 2, width_ratios=(1.05, 1))
        maps.map_frame(self.kernels, NETWORK.names, 0.04, "s")
        scale = ScalarMappable(Normalize(-40, 40), style.SIGNED)
        figure.colorbar(scale, ax=self.kernels, label="kernel (per s)", pad=0.02)
        graphs.draw_nodes(self.graph, NETWORK.names)
        frame(self.graph, {label: {"color": color} for label, color in VERDICTS.items()})

    def draw(self, gamma: float, end: float, stage: str) -> str:
        options = {"refit": stage != "shrunken", "prune": stage == "pruned"}
        fit = _fitted(self.seed, end).retune(gamma=gamma, **options)
        maps.draw_map(self.kernels, fit.coefficients, 40)
        true, false = draw_verdicts(self.graph, fit.graph, LINKS, fit.model.branching)
        return (
            f"{true} of the 9 true links and {counted(false, 'false link')}, "
            f"in {counted(len(fit.groups), 'group')} (truly 3).\nThe true bins, which are 25 per s "
            f"high, come out at {fit.coefficients[HEIGHTS > 0].mean():.1f} on average."
        )


class Tuning(Explorer):
    """Where the best gamma lies, for two kinds of weight that are otherwise treated alike."""

    name = "tuning"
    UNITS = {"ms": 0.001, "s": 1.0, "minutes": 60.0}
    sliders = {
        "end": Slider("length (s)", [2, 5, 20, 100], 20),
        "unit": Slider("unit of time", list(UNITS), "s"),
        "stage": Slider("both methods", ["shrunken", "refitted"], "shrunken"),
    }
    GAMMAS = {"bernstein": np.logspace(-4 / 3, 2, 11), "adaptive": np.logspace(-2, 7, 28)}
    RECORDS, NEAR = 3, {"color": style.GUIDE, "alpha": 0.3}

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(1, 2, sharey=True, width_ratios=(1, 1.8))
        self.looks = [{"color": color, "marker": "."} for color in (style.MODEL, style.RIVAL)]
        keys: list[dict[str, Any]] = [{"Bernstein weights": self.looks[0]}]
        keys += [
            {"adaptive weights": self.looks[1], "within 50% of the least error": AREA | self.NEAR}
        ]
        for ax, key, gammas in zip(self.panels, keys, self.GAMMAS.values(), strict=True):
            frame(ax, key, xscale="log", yscale="log", xlim=gammas[[0, -1]], ylim=(0.0005, 10))
            ax.set_xlabel("gamma")
        self.panels[0].set_ylabel("relative squared error of the kernels")
        for axis in (self.panels[0].xaxis, self.panels[0].yaxis):
            axis.set_major_formatter("{x:g}")

    def errors(self, weights: str, end: float, unit: float, refit: bool) -> Array:
        """The mean error at each gamma."""
        options = {"weights": weights, "refit": refit, "prune": False}
        heights = np.zeros((self.RECORDS, len(self.GAMMAS[weights]), *HEIGHTS.shape))
        for k in range(self.RECORDS):
            fit = _fitted(self.RECORDS * self.seed + k, end, unit)
            for j, gamma in enumerate(self.GAMMAS[weights]):
                # `path` would also search every fit for a rhythm, which triples the time.
                fit = LassoFit(fit._contrast, options | {"gamma": float(gamma)}, fit.shrunken)
                heights[k, j] = fit.coefficients / unit
        return ((heights - HEIGHTS) ** 2).sum(axis=(2, 3, 4)).mean(axis=0) / (HEIGHTS**2).sum()

    def draw(self, end: float, unit: str, stage: str) -> str:
        best, least = [], []
        for ax, look, (weights, gammas) in zip(
            self.panels, self.looks, self.GAMMAS.items(), strict=True
        ):
            errors = self.errors(weights, end, self.UNITS[unit], stage == "refitted")
            least.append(errors.min())
            near = gammas[errors <= 1.5 * errors.min()]
            ax.axvspan(near[0] / 1.2, near[-1] * 1.2, linewidth=0, **self.NEAR)
            ax.plot(gammas, errors, **look)
            best += [f"{float(f'{gamma:.2g}'):,.10g}" for gamma in near[[0, -1]]]
        return (
            f"Least error, over three records: Bernstein {least[0]:.3f}, adaptive {least[1]:.3f}.\n"
            f"Good gammas: Bernstein {best[0]} to {best[1]}, adaptive {best[2]} to {best[3]}."
        )


@still
def dictionary_features() -> None:
    """Four bins of lag, and the feature that each makes of a few spikes."""
    spikes, at = np.array([4.0, 31, 33.5, 62]), np.arange(0, 90, 0.05)
    figure = style.new_figure(8.6, 4.2)
    panels = figure.subplots(5, 2, sharex="col", width_ratios=(1, 3.2))
    for ax in panels[0]:
        ax.set_axis_off()
    marks(panels[0, 1], spikes, 0, EVENT | {"markersize": 18, "markeredgewidth": 2})
    panels[0, 1].set_title("spikes of the source, and the four features", fontsize="medium")
    panels[0, 0].set_title("the dictionary", fontsize="medium")
    lags = at[:, None] - spikes
    for j, (left, right) in enumerate(panels[1:]):
        left.stairs(np.eye(4)[j], np.arange(5) * 5, fill=True, color=style.MODEL, alpha=0.6)
        counts = ((lags > 5 * j) & (lags <= 5 * j + 5)).sum(axis=1)
        right.fill_between(at, counts, color=style.MODEL, alpha=0.6, linewidth=0)
        style.segments(right, spikes, 0, spikes, 2.3, color=style.GUIDE, linestyle=":")
        style.bare(left).set(ylim=(0, 2.3), yticks=[0, 1], ylabel=f"bin {j + 1}", xlim=(0, 20))
        style.bare(right).set(ylim=(0, 2.3), yticks=[0, 1, 2], ylabel=rf"$\phi_{j + 1}(t)$")
    left.set(xlabel="lag (ms)", xticks=np.arange(5) * 5)
    right.set(xlabel="time (ms)", xlim=(0, 90))


def soft(r: Any, d: float) -> Any:
    """Move `r` towards zero by `d`, and stop at zero."""
    return np.sign(r) * np.maximum(np.abs(r) - d, 0)


@still
def soft_thresholding() -> None:
    """The Lasso in one coefficient, with a Gram entry and a weight of 1."""
    *bowls, rule = style.new_figure(8.6, 3.1).subplots(1, 3)
    a, r = np.linspace(-1, 3, 401), np.linspace(-3, 3, 601)
    for name, color, d in [("least squares", style.RIVAL, 0.0), ("Lasso", style.MODEL, 1.0)]:
        for ax, pull in zip(bowls, (0.7, 2.0), strict=True):
            cost = a**2 - 2 * pull * a + 2 * d * np.abs(a)
            ax.plot(a, cost, color=color)
            ax.plot(a[cost.argmin()], cost.min(), "o", color=color)
            style.bare(ax).set(ylim=(-4.5, 4), xlabel="coefficient $a_j$")
            ax.set_title(f"$r_j$ = {pull:g}", fontsize="medium")
        rule.plot(r, soft(r, d), color=color, label=name)
    for ax in bowls:
        ax.axvline(0, color=style.GUIDE, linewidth=0.6, zorder=0)
    bowls[0].set_ylabel("what is minimised")
    rule.axvspan(-1, 1, color="0.92", zorder=0)
    style.bare(rule).set(xlabel="$r_j$", ylabel="best $a_j$", xticks=range(-3, 4))
    style.legend(rule, above=True)


def descent(gram: Array, sums: Array, weights: Array, sweeps: int = 200, slip: str = "") -> Array:
    """Every point that coordinate descent visits, from zero; or with a learner's slip in it."""
    a = np.zeros(len(sums))
    path = [a.copy()]
    for j in np.tile(np.arange(len(sums)), sweeps):
        r = sums[j] - gram[j] @ a + (0 if slip == "own" else gram[j, j] * a[j])
        r = sums[j] if slip == "alone" else r
        moved = {
            "hard": r * (abs(r) > weights[j]),
            "sign": max(abs(r) - weights[j], 0),
            "positive": max(r - weights[j], 0),
            "stop": np.sign(r) * (abs(r) - weights[j]),
            "late": gram[j, j] * soft(r / gram[j, j], weights[j]),
        }.get(slip, soft(r, weights[j]))
        a[j] = moved if slip == "divide" else moved / gram[j, j]
        path.append(a.copy())
    return np.array(path)


@still
def descent_path() -> None:
    """Coordinate descent on two features that overlap, without a penalty and with one."""
    gram, sums = np.array([[1, 0.7], [0.7, 1]]), np.array([2.5, 3.2])
    grid = np.stack(np.meshgrid(np.linspace(-0.8, 3, 191), np.linspace(-0.4, 3.4, 191)), axis=-1)
    panels = style.new_figure(7.6, 3.5).subplots(1, 2, sharey=True)
    cases = [("least squares", style.RIVAL, 0.0), ("Lasso, with weights of 1", style.MODEL, 1.0)]
    for ax, (name, color, d) in zip(panels, cases, strict=True):
        cost = ((grid @ gram - 2 * sums) * grid + 2 * d * np.abs(grid)).sum(axis=-1)
        heights = cost.min() + np.arange(0.3, 4, 0.4) ** 2
        ax.contour(*grid.transpose(2, 0, 1), cost, heights, colors="0.8", linestyles="-")
        path = descent(gram, sums, np.full(2, d), 30)
        ax.plot(*path.T, ".-", color=color)
        ax.plot(*path[-1], "*", color=color, markersize=14)
        ax.axvline(0, color=style.GUIDE, linewidth=0.6, zorder=0)
        style.bare(ax).set(xlabel="$a_1$")
        ax.set_title(name, fontsize="medium")
    panels[0].set_ylabel("$a_2$")


@still
def noise_and_weights(lengths: Sequence[float]) -> None:
    """For the eight neurons' absent features: the noise in each sum, as a share of its weight."""
    model = scenarios.spiking_network(3)
    heights = model.kernel([0.005, 0.015, 0.025, 0.035]).reshape(8, -1)
    truth = np.column_stack([model.baseline, heights])
    panels = style.new_figure(8.6, 2.6).subplots(1, len(lengths), sharex=True, sharey=True)
    for ax, length in zip(panels, lengths, strict=True):
        fit = fit_lasso(model.simulate(length, rng=0), support=0.04, bins=4, refit=False)
        noise = (fit._contrast.sums - truth @ fit._contrast.gram)[truth == 0]
        ax.hist(noise / fit.weights[truth == 0], np.arange(-15, 16) / 10, color=style.HIDDEN)
        style.segments(ax, [-1, 1], 0, [-1, 1], 1, transform=ax.get_xaxis_transform())
        title = f"{length:g} s: noise of about {noise.std():.0f} pairs"
        style.bare(ax).set_title(title, fontsize="medium")
        ax.set_xlabel("noise / weight")
    panels[0].set_ylabel("absent features")


@exercise("coordinate descent")
def coordinate_descent(answer: Any) -> str:
    # A diagonal near 1 lets every slip settle, so that each can be told by its result.
    gram = np.array([[9, 3, 1, 2], [3, 8, 2, 1], [1, 2, 12, 3], [2, 1, 3, 7]]) / 10
    sums, weights = np.array([4, 1.2, -3, 2]), np.array([0.5, 0.9, 0.4, 0.7])
    found = call(answer, gram, sums, weights)
    slips = {
        "r must leave out feature j itself: add G[j, j] * a[j] back to y[j] - G[j] @ a.": "own",
        "r is y[j] less what the other features explain. You used y[j] alone.": "alone",
        "That is hard thresholding. An r that passes must also move towards zero by d[j].": "hard",
        "The sign is lost: a negative r gives a negative coefficient.": "sign",
        "A coefficient may be negative. Threshold abs(r), and give it the sign of r.": "positive",
        "Stop at zero: if abs(r) is below d[j], the coefficient is exactly 0.": "stop",
        "Threshold r first, and divide by G[j, j] afterwards.": "late",
        "Divide the thresholded r by G[j, j].": "divide",
    }
    wrong = {text: descent(gram, sums, weights, slip=slip)[-1] for text, slip in slips.items()}
    path = descent(gram, sums, weights)
    wrong["One sweep is not enough: each update changes the others' r."] = path[len(sums)]
    wrong["That is plain least squares. The weights d are not used."] = np.linalg.solve(gram, sums)
    otherwise = (
        f"On a problem with four features the minimum is {path[-1].round(3).tolist()}, and you "
        "return something else. Check r, then the threshold, then the division."
    )
    compare_arrays(found, path[-1], wrong, otherwise, within=1e-3)
    return "That is a whole Lasso solver. One of the test's four coefficients is exactly zero."


@exercise("bernstein weight")
def bernstein_weight(answer: Any) -> str:
    for counts, x in [(np.array([0.0, 1, 3, 0, 2, 1]), 5.0), (np.array([4.0, 0, 0, 2, 1]), 2.0)]:
        squares, rest = (counts**2).sum(), x * 4 / 3
        slips = {
            "Square each count before you add them up.": np.sqrt(2 * x * counts.sum()) + rest,
            "Square first, then add: V is a sum of squares.": np.sqrt(2 * x) * counts.sum() + rest,
            "The second term, x * peak / 3, is missing.": np.sqrt(2 * x * squares),
            "The factor 2 under the root is missing.": np.sqrt(x * squares) + rest,
        }
        found, right = one_number(call(answer, counts, 4.0, x)), np.sqrt(2 * x * squares) + rest
        case = f"With the counts {counts.tolist()}, a peak of 4 and x = {x:g}"
        compare(found, right, slips, f"{case}, the weight is {right:.2f}, not {found:.2f}.", 0.003)
    return "Given x, the weight is read from the record: it needs no knowledge of the truth."


@exercise("hidden neuron")
def hidden_neuron(answer: Any) -> str:
    expect(isinstance(answer, LassoFit), "Pass the result of hk.fit_lasso.")
    expect("B" not in answer.events.names, "B is still in the record. Select only A and C.")
    expect(set(answer.events.names) == {"A", "C"}, "Fit the streams A and C of the chain.")
    expect(answer.support >= 0.02, "The two steps take up to 0.02 s, so the support must too.")
    expect(answer.gamma > 0, "With gamma=0 every link appears. Leave gamma at 1.")
    branching = answer.model.branching[answer.events.index("C"), answer.events.index("A")]
    return (
        f"The Lasso now finds a link from A to C, with a branching ratio of {branching:.2f}. "
        '"Direct" only means: not through any stream that was recorded.'
    )


@exercise("silent bins")
def silent_bins(answer: Any) -> str:
    slips = {
        "That is in seconds. Give it in milliseconds.": 0.005,
        "That counts bins. Each is 0.5 ms wide.": 10,
        "That is the whole support. Count only the bins that are negative.": 12,
    }
    compare(one_number(answer), 5, slips, "Count the negative bins, and multiply by their width.")
    return (
        "For 5 ms the kernel is negative: at first by the whole baseline, then by less. No "
        "exponential has that shape."
    )
