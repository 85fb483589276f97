"""The lesson on networks: its explorers and checks, and two that the next lesson uses."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import special

from ... import gof
from ..._checks import Array, quiet
from ..._drawing import graphs, style
from ..._tasks import side_by_side
from ..._value import counted
from ...datasets import genes, ridgecrest, ridgecrest_file, tataat
from ...datasets.scenarios import power_law_pair, ten_neurons
from ...estimators import NetworkFit, fit_mle, fit_network
from ...estimators.network._selection import adjusted, largest, trial_jumps, trial_pvalues
from ...estimators.network._wald import searched
from ...events import Events
from ...events._plots import curve_times
from ...models import Exponential, Hawkes, PowerLaw
from ..exercise import call, compare, compare_arrays, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ._shared import EVENT, RATE, TIME, VERDICTS, Look, dots, draw_verdicts, marks
from .false_links import draw_table, table_frame

EFFECTS = [-2, -1, -0.5, 0, 0.2, 0.4, 0.6, 0.8, 1.2]


class FourEffects(Explorer):
    """Two streams, and what each does to itself and to the other."""

    name = "four effects"
    height = 4.2
    sliders = {
        "aa": Slider("X on itself", EFFECTS, 0),
        "ab": Slider("Y on X", EFFECTS, 0),
        "ba": Slider("X on Y", EFFECTS, 0.8),
        "bb": Slider("Y on itself", EFFECTS, 0),
    }
    END, MOST = 20.0, 600

    def set_up(self, figure: Figure) -> None:
        panels = figure.subplot_mosaic("AG;BG", width_ratios=(3.2, 1))
        self.rows, self.graph = [panels["A"], panels["B"]], panels["G"]
        for ax, name in zip(self.rows, "XY", strict=True):
            frame(
                ax, xlim=(0, self.END), ylim=(-1.6, 12), yticks=[0, 5, 10], ylabel=f"{name}: {RATE}"
            )
        self.rows[1].set_xlabel(TIME)
        graphs.draw_nodes(self.graph, "XY")
        self.graph.set_xlim(-0.6, 0.6)

    def draw(self, aa: float, ab: float, ba: float, bb: float) -> str:
        model = Hawkes(1.5, Exponential([[aa, ab], [ba, bb]], 3.0))
        events = model.simulate(self.END, max_events=self.MOST, rng=self.seed)
        at = curve_times(events, 0.0, events.end)
        for i, (ax, curve) in enumerate(zip(self.rows, model.intensity(events, at), strict=True)):
            ax.plot(at, curve, color=style.MODEL, linewidth=1.2)
            marks(ax, events.times(i), -0.8, EVENT | {"markersize": 8})
        graphs.draw_links(self.graph, model.branching != 0, model.branching)
        a, b = events.counts[0]
        ending = ""
        if events.end < self.END:
            ending = f"The run was stopped at {events.end:.1f} s, with {self.MOST} events."
        return (
            f"X has {counted(a, 'event')} and Y has {b}; with no effects, about 30 each.\n"
            f"The spectral radius is {model.spectral_radius:.2f}. {ending}"
        )


class ManyTests(Explorer):
    """Three rules for keeping links, on z-scores that are independent and normal."""

    name = "many tests"
    height = 3.7
    sliders = {
        "absent": Slider("absent links", [20, 80, 400, 2000], 80),
        "rule": Slider("rule", ["p ≤ 0.05", "Bonferroni", "BH"], "p ≤ 0.05"),
        "strength": Slider("mean z of a real link", [2, 3, 4, 5], 4),
    }
    REAL, REPEATS, FLOOR = 20, 200, 1e-8

    def set_up(self, figure: Figure) -> None:
        self.ax = figure.subplots()
        key = {
            "real link": dots(style.MODEL),
            "absent link": dots(style.RIVAL, "x"),
            "the rule's line": {"color": style.DATA},
            "kept": {"color": "0.9", "linewidth": 7},
        }
        frame(self.ax, key, xscale="log", yscale="log", xlim=(0.8, 2200), ylim=(self.FLOOR / 2, 1))
        self.ax.set(xlabel="rank of the p-value, from the smallest", ylabel="p-value")
        self.ax.xaxis.set_major_formatter("{x:g}")

    def draw(self, absent: float, rule: str, strength: float) -> str:
        tests = self.REAL + int(absent)
        z = np.random.default_rng(self.seed).normal(size=(self.REPEATS, tests))
        z[:, : self.REAL] += strength
        order, ranks = np.argsort(-np.abs(z)), np.arange(1, tests + 1)
        pvalues = special.erfc(np.abs(np.take_along_axis(z, order, axis=1)) / 2**0.5)
        real = order < self.REAL
        lines = {"Bonferroni": np.full(tests, 0.05 / tests), "BH": 0.05 * ranks / tests}
        line = lines.get(rule, np.full(tests, 0.05))
        kept = np.where(pvalues <= line, ranks, 0).max(axis=1)
        true = np.sum(real & (ranks <= kept[:, None]), axis=1)
        false = kept - true

        shown = pvalues[0].clip(self.FLOOR)
        self.ax.axvspan(0.5, kept[0] + 0.5, color="0.5", alpha=0.15, linewidth=0)
        self.ax.plot(ranks, line, color=style.DATA, linewidth=1)
        self.ax.plot(ranks[~real[0]], shown[~real[0]], **dots(style.RIVAL, "x", 4))
        self.ax.plot(ranks[real[0]], shown[real[0]], **dots(style.MODEL, "o", 4))
        return (
            f"Here the rule keeps {true[0]} of the {self.REAL} real links, and {false[0]} false.\n"
            f"Over {self.REPEATS} experiments it finds {true.mean() / self.REAL:.0%} of the real "
            f"links, and on average {np.mean(false / kept.clip(1)):.1%} of those kept are false."
        )


class LuckyDecay(Explorer):
    """The z-score of a link between independent Poisson streams, at each decay that is tried."""

    name = "lucky decay"
    height = 3.6
    sliders = {
        "span": Slider("fastest / slowest decay", [1, 4, 16, 64, 256], 1),
        "threshold": Slider("threshold for z", [1.96, 2.25, 2.5, 3], 1.96),
    }
    DECAYS, RECORDS, SHOWN = 2 ** np.linspace(1, 9, 25), 400, 20
    RATE, EVENTS = 10.0, 1000

    def set_up(self, figure: Figure) -> None:
        self.curves, self.best = figure.subplots(1, 2, width_ratios=(1.5, 1))
        key = {"stays inside": {"color": style.GUIDE}, "false alarm": {"color": style.RIVAL}}
        frame(self.curves, key, xscale="log", xlim=(1.7, 600), ylim=(-4, 4))
        self.curves.set(xlabel="decay (per s)", ylabel="z-score of an absent link")
        self.curves.xaxis.set_major_formatter("{x:g}")
        key = {"best tried": {"color": style.DATA}, "one normal z": style.TRUTH}
        frame(self.best, key, xlim=(0, 4), ylim=(0, 1), xlabel="size of z", ylabel="density")
        sizes = np.linspace(0, 4, 100)
        self.best.plot(sizes, np.sqrt(2 / np.pi) * np.exp(-(sizes**2) / 2), **style.TRUTH)

    @classmethod
    @lru_cache(maxsize=4)
    def scores(cls, seed: int) -> Array:
        """The score test's z, `[record, decay]`. All records advance together, event by event."""
        rng, decays = np.random.default_rng(seed), cls.DECAYS
        gaps = rng.exponential(1 / (2 * cls.RATE), (cls.EVENTS, cls.RECORDS, 1))
        of_source = rng.random(gaps.shape) < 0.5
        trace, at_targets, area, square = np.zeros((4, cls.RECORDS, len(decays)))
        for gap, source in zip(gaps, of_source, strict=True):
            faded = trace * np.exp(-decays * gap)
            area += trace - faded
            square += trace**2 - faded**2
            at_targets += faded * ~source
            trace = faded + decays * source
        end, n = gaps.sum(axis=0), np.sum(~of_source, axis=0)
        mean = area / decays / end
        return (at_targets - n * mean) / np.sqrt(n * (square / (2 * decays * end) - mean**2))

    def draw(self, span: float, threshold: float) -> str:
        tried = np.abs(np.log(self.DECAYS / 32)) <= np.log(span) / 2 + 1e-9
        z = self.scores(self.seed)[:, tried]
        best = np.abs(z).max(axis=1)
        for curve, size in zip(z[: self.SHOWN], best[: self.SHOWN], strict=True):
            color = style.RIVAL if size > threshold else style.GUIDE
            self.curves.plot(self.DECAYS[tried], curve, ".-", color=color, linewidth=1, ms=3)
        for height in (-threshold, threshold):
            self.curves.axhline(height, color=style.MODEL, linewidth=1)
        self.best.axvline(threshold, color=style.MODEL, linewidth=1)
        edges = np.linspace(0, 4, 17)
        shares = np.histogram(best, edges)[0] / len(best)
        self.best.stairs(shares / np.diff(edges), edges, color=style.DATA)
        return (
            f"The left shows {self.SHOWN} records with no link, and the right all {len(z)}.\n"
            f"The threshold is passed in {np.mean(best > threshold):.1%} of them. "
            f"Davies's bound is {searched(threshold, np.log(span)):.1%}."
        )


class Selection(Explorer):
    """Four ways to choose the links of ten neurons, on one record."""

    name = "selection"
    height = 3.3
    sliders = {
        "end": Slider("each trial (s)", [4, 8, 16], 16),
        "level": Slider("level", [0.001, 0.01, 0.05, 0.2, 0.5], 0.05),
        "epsilon": Slider("epsilon", [0.02, 0.05, 0.1, 0.2, 0.4, 0.6], 0.2),
    }
    METHODS, TRUTH, TRIALS = ("threshold", "quantile", "student", "wald"), ten_neurons(), 10

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(1, 4)
        for ax, method in zip(self.panels, self.METHODS, strict=True):
            graphs.draw_nodes(ax, self.TRUTH.names)
            ax.set_title(method, fontsize="medium")
        handles = [Line2D([], [], color=color, label=label) for label, color in VERDICTS.items()]
        figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False)

    @classmethod
    @lru_cache(maxsize=8)
    def _fits(cls, seed: int, end: float) -> tuple[Array, Array, Array, Array]:
        """The full fit's branchings, then each test's adjusted p-values. Sliders only cut these."""
        events = cls.TRUTH.simulate(end, trials=cls.TRIALS, rng=seed)
        jumps = trial_jumps(events, True, partial(side_by_side, threads=1, progress=False))
        quantile, student = (
            adjusted(trial_pvalues(jumps, each, cls.TRIALS, 1)) for each in cls.METHODS[1:3]
        )
        full, wald = fit_mle(events, progress=False), fit_network(events, progress=False)
        return full.model.branching, quantile, student, wald.adjusted

    def draw(self, end: float, level: float, epsilon: float) -> str:
        full, *tests = self._fits(self.seed, end)
        chosen, counts = [largest(full, epsilon), *(each <= level for each in tests)], []
        for ax, graph in zip(self.panels, chosen, strict=True):
            counts.append(draw_verdicts(ax, graph, self.TRUTH.branching != 0, 0.4 * full))
        true, false = (
            ", ".join(f"{method} {n}" for method, n in zip(self.METHODS, column, strict=True))
            for column in zip(*counts, strict=True)
        )
        return f"True links found, of 22: {true}.\nFalse links: {false}."


class WrongShape(Explorer):
    """An exponential fit to two streams whose kernels are power laws."""

    name = "wrong shape"
    height = 3.9
    sliders = {
        "slow": Slider("A on B: slower by", [1, 2, 5, 10, 20], 5),
        "n": Slider("events", [1000, 2500, 5000, 10_000, 20_000], 10_000),
    }
    FIT: Look = {"color": style.MODEL}

    def set_up(self, figure: Figure) -> None:
        self.kernels, self.left = figure.subplots(1, 2, width_ratios=(1, 1.2))
        frame(
            self.kernels,
            {"exponential fit": self.FIT, "truth": style.TRUTH},
            xscale="log",
            xlim=(0.02, 30),
        )
        self.kernels.set(
            ylim=(-0.3, 0.3), xlabel="lag (s)", ylabel="area of the kernel up to that lag"
        )
        self.kernels.xaxis.set_major_formatter("{x:g}")
        self.kernels.axhline(0, color=style.GUIDE, linewidth=0.6)
        for height, text in ((0.275, "A on B"), (-0.105, "B on itself")):
            self.kernels.text(25, height, text, ha="right")
        table_frame(self.left, "AB", np.array([0, 0.1875, 0.75, 3, 12]), "s")

    def draw(self, slow: float, n: float) -> str:
        pair = power_law_pair(4, uneven=True).kernel
        scales = np.array([[1, 0.5], [slow, 1]])
        truth = Hawkes(1.0, PowerLaw(pair.branching, scales, 4))
        events = truth.simulate(n_events=int(n), rng=self.seed)
        model, lags = fit_mle(events, progress=False).model, np.geomspace(0.02, 30, 100)
        for j in range(2):
            fitted = -np.expm1(-model._parameters()["decay"][1] * lags)
            self.kernels.plot(lags, model.branching[1, j] * fitted, **self.FIT)
            self.kernels.plot(
                lags, truth.branching[1, j] * (1 - (1 + lags / scales[1, j]) ** -4), **style.TRUTH
            )
        result = gof.leftovers(model, events, support=12)
        draw_table(self.left, result.excess)
        return (
            f"The fit puts A on B at {model.branching[1, 0]:.2f}, and it is truly 0.25.\n"
            f"For B, the gaps give p = {gof.rescaling(model, events).pvalues[1]:.2g}, and "
            f"the leftovers p = {result.pvalues[1]:.2g}."
        )


@exercise("radius and rates")
def radius_and_rates(answer: Any) -> str:
    def joined(branching: Array, baseline: Array) -> Array:
        radius, rates = answer(branching, baseline)
        if radius is ... or rates is ...:
            return np.zeros(0)
        return np.real(np.append(radius, rates))  # a loop has complex eigenvalues

    expect(callable(answer), "Pass the function itself, without parentheses after its name.")
    branching = np.array([[0.1, 0.0, 1.3], [0.6, 0.2, 0.0], [0.1, 0.4, 0.2]])
    baseline, gap = np.array([1.0, 0.5, 2.0]), np.eye(3) - branching
    found = call(joined, branching, baseline, advice="It should return the radius and the rates.")
    expect(found.size, "")
    expect(found.size == 4, "Return one number for the radius, and one rate for each stream.")
    slips = {
        "That is the largest entry. The radius is the largest size of an eigenvalue.": 1.3,
        "That is the largest sum of a row or a column, which only bounds the radius.": [1.4, 1.5],
    }
    radius = np.abs(np.linalg.eigvals(branching)).max()
    otherwise = f"For the matrix {branching.tolist()}, the radius is {radius:.3f}."
    compare(found[0], radius, slips, otherwise, within=1e-6)
    rates = np.linalg.solve(gap, baseline)
    wrong = {
        "The matrix is transposed. A row is a target, and a column a source.": (
            np.linalg.solve(gap.T, baseline)
        ),
        "1 - B subtracts every entry from 1. The identity matrix is np.eye.": (
            np.linalg.solve(1 - branching, baseline)
        ),
        "That multiplies by I - B. Solve the equations (I - B) m = μ instead.": gap @ baseline,
        "That stops at the children. Count all the generations.": baseline + branching @ baseline,
    }
    otherwise = f"The radius is right. The rates should be {rates.round(2).tolist()}."
    compare_arrays(found[1:], rates, wrong, otherwise)
    return f"One entry of this matrix is 1.3, and yet its radius is only {radius:.2f}."


@exercise("Benjamini-Hochberg")
def benjamini_hochberg(answer: Any) -> str:
    pvalues = np.array([0.9, 0.028, 0.001, 0.045, 0.025])
    found = call(answer, pvalues, 0.05)
    expect(found.shape == (5,), "Return True or False for each p-value, in the order given.")
    slips = {
        "That is the plain test, with no allowance for their number.": pvalues <= 0.05,
        "That keeps only the smallest. The line rises with the rank, which starts at 1, and the "
        "last p-value under it decides.": pvalues <= 0.01,
        "That keeps only those under the line. Keep every one up to the last of them.": (
            np.isin(pvalues, [0.001, 0.028])
        ),
        "Those are in sorted order. Return them in the order given.": np.arange(5) < 3,
        "The p-value at the cut-off is kept too.": pvalues < 0.028,
    }
    otherwise = f"Of {pvalues.tolist()} at the level 0.05, it keeps the three smallest."
    compare_arrays(found, pvalues <= 0.028, slips, otherwise)
    none = call(answer, np.array([0.5, 0.04, 0.9]), 0.05, advice="What if none is under the line?")
    expect(not none.any(), "When no p-value is under the line, keep none.")
    looser = call(answer, pvalues, 0.2)
    compare_arrays(looser, pvalues < 0.5, {}, "At the level 0.2 it keeps four. Use the argument.")
    return "It kept 0.025, which is above the line, because 0.028 is under it."


@exercise("inhibited rate")
def inhibited_rate(answer: Any) -> str:
    # X's trace has the density c x^(a - 1) below 1, where a is X's rate over the decay (Dickman's
    # law), and Y's intensity is 4 - 4.5 x until it reaches zero.
    a = 2 / 3
    right = 4.5 * np.exp(-np.euler_gamma * a) * (4 / 4.5) ** (a + 1) / special.gamma(a + 2)
    slips = {
        "That is what the formula says. Simulate, and count Y's events.": 1.0,
        "That is X's rate. Y is the second stream.": 2.0,
        "That is a count. Divide it by the length of the record.": 5000 * right,
    }
    otherwise = "Simulate 5,000 s, and divide Y's number of events by that length."
    compare(one_number(answer), right, slips, otherwise, within=0.07)
    return "The formula gives 1. It counts inhibition that is wasted on an intensity of zero."


@exercise("large on small")
def large_on_small(answer: Any) -> str:
    found, times = one_number(answer), ridgecrest()
    magnitudes = np.loadtxt(ridgecrest_file(), delimiter=",", skiprows=1, usecols=4)[::-1]
    streams = [times.times()[magnitudes < 4], times.times()[magnitudes >= 4]]
    with quiet():
        branching = fit_network(Events(streams, end=times.end)).model.branching
    expect(found != 0, "That is the small shocks' effect on the large. Use [target, source].")
    slips = {"That is a stream's effect on itself, or the radius.": np.diag(branching)}
    compare(found, branching[0, 1], slips, "Take the small shocks' row, and the large's column.")
    return f"A large shock has {branching[0, 1]:.1f} small offspring, and the model is stable."


@exercise("discoveries")
def discoveries(answer: Any) -> str:
    cases = [
        (
            [0.9, 0.028, 0.001, 0.045, 0.025],
            3,
            {
                4: "That is the plain test, with no allowance for their number.",
                1: "Go on past a p-value above the line: the last one under it decides.",
                2: "That counts those under the line. Keep every one up to the last of them.",
            },
        ),
        ([0.5, 0.04, 0.9], 0, {}),
    ]
    for pvalues, right, slips in cases:
        found = one_number(
            call(answer, np.array(pvalues), 0.05, advice="What if none is under the line?")
        )
        expect(found not in slips, slips.get(int(found), ""))
        expect(found == right, f"Of {pvalues} at the level 0.05, it keeps {right}, not {found:g}.")
    return "A p-value above the line can be kept, if a larger one is under it."


@exercise("shared stimulus")
def shared_stimulus(answer: Any) -> str:
    expect(isinstance(answer, NetworkFit), "Pass the result of hk.fit_network.")
    expect(answer.events.names == ("left", "right"), "Fit the record named lit.")
    expect(
        not answer.method.endswith("alone"), "The diagonal model cannot join them. Use the default."
    )
    return (
        f"It finds {answer.graph.sum()} of the 4 possible links, and there are none. The hidden "
        "input need not be a neuron."
    )


@exercise("word on genes")
def word_on_genes(answer: Any) -> str:
    word = tataat()
    branching = fit_network(Events([word.times(), genes().times()], end=word.end)).model.branching
    slips = {
        "That is the genes' effect on the word. The matrix is [target, source].": branching[0, 1],
        "That is a stream's effect on itself.": np.diag(branching),
    }
    compare(
        one_number(answer), branching[1, 0], slips, "Take the genes' row, and the word's column."
    )
    return f"Each occurrence of the word comes with {branching[1, 0]:.2f} extra starts of genes."
