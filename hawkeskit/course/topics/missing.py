"""The lesson on thinned records and counts: its explorers, figures and checks."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._checks import Array
from ..._drawing import style
from ...datasets import grasshopper
from ...estimators import SpectralFit, fit_mle, fit_whittle
from ...events import Events
from ...models import Exponential, Hawkes
from ...plots import periodogram, spectrum
from ..exercise import call, compare, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import EVENT, TIME, Look, dots, marks, power_axes, triple

SHARES = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]


class BrokenLinks(Explorer):
    """A family tree from which events go missing."""

    name = "broken links"
    height = 4.2
    sliders = {
        "keep": Slider("kept fraction", SHARES, 1),
        "branching": Slider("branching ratio", [0.3, 0.4, 0.5, 0.6, 0.7, 0.8], 0.7),
    }
    END = 30.0
    SEEN, MISSED = dots(style.DATA), dots(style.HIDDEN, fillstyle="none")
    INTACT: Look = {"color": style.DATA, "linewidth": 1.4}
    BROKEN: Look = {"color": style.HIDDEN, "linewidth": 0.8, "linestyle": ":"}

    def set_up(self, figure: Figure) -> None:
        self.tree, self.row = figure.subplots(2, sharex=True, height_ratios=(7, 1))
        key = {"seen": self.SEEN, "missed": self.MISSED}
        key |= {"both ends seen": self.INTACT, "an end missed": self.BROKEN}
        frame(self.tree, key, xlim=(0, self.END), ylim=(-0.5, 7.5), ylabel="generation")
        frame(self.row, ylim=(-1, 1), yticks=[], xlabel=TIME, ylabel="seen")

    def draw(self, keep: float, branching: float) -> str:
        rng = np.random.default_rng(self.seed)
        tree = Hawkes(0.7, Exponential(branching, 1.0)).family_tree(self.END, rng=rng)
        x, y, child = tree.times, tree.generations, np.flatnonzero(tree.parents >= 0)
        seen, parent = rng.random(len(x)) < keep, tree.parents[child]
        intact = seen[child] & seen[parent]
        for links, look in ((~intact, self.BROKEN), (intact, self.INTACT)):
            ends = parent[links], child[links]
            style.segments(self.tree, x[ends[0]], y[ends[0]], x[ends[1]], y[ends[1]], **look)
        self.tree.plot(x[~seen], y[~seen], **self.MISSED)
        self.tree.plot(x[seen], y[seen], **self.SEEN)
        marks(self.row, x[seen], 0, EVENT | {"markersize": 18, "markeredgewidth": 0.6})
        return (
            f"Seen: {seen.sum()} of {len(x)} events, and both ends of {intact.sum()} of "
            f"{len(child)} links.\nIn the long run: {keep:.0%} of the events, and {keep**2:.0%} "
            "of the links."
        )


def _table(records: list[Events], seed: int = 0, **options: Any) -> Array:
    """Baseline, branching and decay, with a row for each record's fit."""
    rng = np.random.default_rng(seed)
    return np.array([triple(fit_whittle(each, rng=rng, **options).model) for each in records])


class Correction(Explorer):
    """Fits that ignore the missed events, beside fits that allow for them."""

    name = "correction"
    sliders = {
        "keep": Slider("true kept fraction", SHARES, 0.3),
        "factor": Slider("assumed / true", [0.25, 0.5, 0.7, 1, 1.4, 2], 1),
        "end": Slider("length (s)", [200, 500, 1000, 2000, 4000], 2000),
    }
    TRUTH, RECORDS = (1.0, 0.7, 2.0), 12
    LOOKS = {"ignored": dots(style.RIVAL, "D", 4), "allowed for": dots(style.MODEL)}

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(1, 3)
        labels = ("baseline (per s)", "branching ratio", "decay (per s)")
        for ax, label, true, top in zip(self.panels, labels, self.TRUTH, (2.5, 1, 5), strict=True):
            key = {"truth": style.TRUTH} if label == labels[0] else None
            frame(ax, key, xlim=(-0.6, 1.6), ylim=(0, top), ylabel=label, xlabel="missed events")
            ax.set_xticks([0, 1], list(self.LOOKS))
            ax.axhline(true, **style.TRUTH)

    def draw(self, keep: float, factor: float, end: float) -> str:
        model = Hawkes(self.TRUTH[0], Exponential(*self.TRUTH[1:]))
        streams = np.random.default_rng(self.seed).spawn(self.RECORDS)
        records = [model.simulate(end, burn_in=30, rng=rng).thin(keep, rng=rng) for rng in streams]
        assumed, spread = min(keep * factor, 1.0), np.linspace(-0.25, 0.25, self.RECORDS)
        tables = [_table(records, keep=share) for share in (1.0, assumed)]
        for side, (table, look) in enumerate(zip(tables, self.LOOKS.values(), strict=True)):
            for ax, column in zip(self.panels, table.T, strict=True):
                ax.plot(side + spread, column.clip(*ax.get_ylim()), clip_on=False, **look)
        ignored, allowed = (np.median(table[:, 1]) for table in tables)
        return (
            f"{self.RECORDS} records keep {keep:.0%} of their events, and the blue fits assume "
            f"{assumed:.0%}.\nMedian branching ratio: ignored {ignored:.2f}, "
            f"allowed for {allowed:.2f}."
        )


class Bins(Explorer):
    """One process counted in ever wider bins: what is left of its spectrum, and of its fits."""

    name = "bins"
    height = 5.6
    sliders = {
        "width": Slider("width of a bin (s)", [0.125, 0.25, 0.5, 1, 2, 4, 8], 1),
        "decay": Slider("true decay (per s)", [0.25, 0.5, 1, 2, 4], 1),
    }
    BRANCHING, END, SHOWN, RECORDS, DECAYS = 0.6, 1200, 48, 8, (0.05, 20)
    COUNTS: Look = {"color": style.MODEL, "linewidth": 1.8}
    LOOKS = {"invented times": dots(style.RIVAL, "D", 4), "spectrum of counts": dots(style.MODEL)}

    def set_up(self, figure: Figure) -> None:
        axes = figure.subplot_mosaic("RR;SF", height_ratios=(1, 2))
        self.record, self.power, self.fits = axes["R"], axes["S"], axes["F"]
        key = {"events, which we do not see": EVENT, "count / width": self.COUNTS}
        frame(self.record, key, xlim=(0, self.SHOWN), ylim=(-4, 25), xlabel=TIME)
        self.record.set(ylabel="events per s", yticks=[0, 10, 20])
        power_axes(self.power, {"exact times": style.TRUTH, "counts": self.COUNTS}, 17, (0.002, 5))
        frame(self.fits, self.LOOKS, xscale="log", xlim=self.DECAYS, ylim=(0.45, 0.75))
        self.fits.set(
            xlabel="fitted decay (per s); the star is the truth", ylabel="branching ratio"
        )
        self.fits.xaxis.set_major_formatter("{x:g}")

    def draw(self, width: float, decay: float) -> str:
        model = Hawkes(1.0, Exponential(self.BRANCHING, decay))
        streams = np.random.default_rng(self.seed).spawn(self.RECORDS)
        exact = [model.simulate(self.END, burn_in=100, rng=rng) for rng in streams]
        records = [each.binned(width) for each in exact]
        shown = records[0].window(0, self.SHOWN)
        marks(self.record, exact[0].window(0, self.SHOWN).times(), -2, EVENT | {"markersize": 7})
        self.record.stairs(shown.bin_counts() / width, shown.bin_edges(), **self.COUNTS)

        every, seen = np.geomspace(0.002, 5, 200), np.geomspace(0.002, 0.5 / width, 100)
        self.power.plot(every, model.spectrum(every)[0, 0].real, **style.TRUTH)
        self.power.plot(seen, model.spectrum(seen, step=width)[0, 0].real, **self.COUNTS)
        self.power.axvspan(0.5 / width, 5, color=style.GUIDE, alpha=0.25, linewidth=0)

        spread = (each.jitter(width, rng=rng) for each, rng in zip(records, streams, strict=True))
        invented = [triple(fit_mle(each, inhibition=False).model) for each in spread]
        tables = [np.array(invented), _table(records)]
        for table, look in zip(tables, self.LOOKS.values(), strict=True):
            at = table[:, 2].clip(*self.DECAYS), table[:, 1].clip(0.45, 0.75)
            self.fits.plot(*at, clip_on=False, **look)
        self.fits.plot(decay, self.BRANCHING, **dots("black", "*", 12))
        naive, allowed = (np.median(table, axis=0) for table in tables)
        return (
            f"Width times decay is {width * decay:g}. The truth: branching {self.BRANCHING}, decay "
            f"{decay:g}. Medians of {self.RECORDS} records:\ninvented times: branching "
            f"{naive[1]:.2f}, decay {naive[2]:.2g}. Spectrum of counts: branching "
            f"{allowed[1]:.2f}, decay {allowed[2]:.2g}."
        )


class ShortRecords(Explorer):
    """What a penalty, and averaging over thinned copies, do to fits of short records."""

    name = "short records"
    height = 4.2
    sliders = {
        "penalty": Slider("penalty", [0, 0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3], 0),
        "subsample": Slider("share in each copy", [0.2, 0.4, 0.6, 0.8, 1], 1),
    }
    TRUTH, RECORDS, DECAYS = np.array([1.25, 0.5, 1.5]), 20, (0.1, 30)
    PLAIN, SHRUNK, TRUE = dots(style.RIVAL, "D", 4), dots(style.MODEL), dots("black", "*", 12)

    def set_up(self, figure: Figure) -> None:
        key = {"plain fit": self.PLAIN, "with your settings": self.SHRUNK, "truth": self.TRUE}
        self.ax = frame(figure.add_subplot(), key, xscale="log", xlim=self.DECAYS, ylim=(0, 1))
        self.ax.set(
            xlabel="decay (per s); fits off the scale sit on its ends", ylabel="branching ratio"
        )
        self.ax.xaxis.set_major_formatter("{x:g}")

    @classmethod
    @lru_cache(maxsize=2)
    def _sample(cls, seed: int) -> tuple[list[Events], Array]:
        model, rng = Hawkes(cls.TRUTH[0], Exponential(*cls.TRUTH[1:])), np.random.default_rng(seed)
        records = [model.simulate(50, burn_in=30, rng=rng) for _ in range(cls.RECORDS)]
        return records, _table(records)

    def draw(self, penalty: float, subsample: float) -> str:
        records, plain = self._sample(self.seed)
        shrunk = _table(records, self.seed, penalty=penalty, subsample=subsample)
        points = [(table[:, 2].clip(*self.DECAYS), table[:, 1]) for table in (plain, shrunk)]
        style.segments(self.ax, *points[0], *points[1], color=style.GUIDE, linewidth=0.5)
        self.ax.plot(*points[0], clip_on=False, **self.PLAIN)
        self.ax.plot(*points[1], clip_on=False, **self.SHRUNK)
        self.ax.plot(self.TRUTH[2], self.TRUTH[1], **self.TRUE)
        errors = np.linalg.norm(np.array([plain, shrunk]) - self.TRUTH, axis=2)
        errors /= np.linalg.norm(self.TRUTH)
        lines = []
        for label, each in zip(("Plain fits", "With your settings"), errors, strict=True):
            # The digits of a larger mean say only where the search for a runaway decay stopped.
            mean = "over 200%" if each.mean() > 2 else f"{each.mean():.0%}"
            lines.append(
                f"{label}: mean error {mean}, median {np.median(each):.0%}; "
                f"{(each > 1).sum()} of {self.RECORDS} are out by over 100%."
            )
        return "\n".join(lines)


@still
def thinned_estimates(estimates: Mapping[str, Mapping[float, Any]], whole: float) -> None:
    """For two methods, the median and the middle 80% of the branchings at each kept fraction."""
    ax = style.axes(None, 7, 3.4)
    ax.axhline(whole, label="the whole record", **style.TRUTH)
    looks = ((style.RIVAL, "D"), (style.MODEL, "o"))
    for (label, by_share), (color, marker) in zip(estimates.items(), looks, strict=True):
        low, middle, high = np.quantile(list(by_share.values()), [0.1, 0.5, 0.9], axis=1)
        ax.fill_between(list(by_share), low, high, color=color, alpha=0.2, linewidth=0)
        ax.plot(list(by_share), middle, color=color, marker=marker, label=label)
    ax.set(xlabel="kept fraction", ylabel="branching ratio", xlim=(0, 1))
    style.legend(ax)


@still
def thinned_spectra(model: Hawkes, records: Mapping[float, Events]) -> None:
    """Averaged periodograms by kept fraction, each with the spectrum that the model predicts."""
    ax = style.axes(None, 7, 3.6)
    for (keep, events), fill in zip(records.items(), ("full", "none"), strict=True):
        result = events.periodogram(
            np.arange(0.004 * events.duration, 5 * events.duration) / events.duration
        )
        periodogram(
            result, per_octave=2, ax=ax, fillstyle=fill, markersize=5, label=f"{keep:.0%} kept"
        )
        spectrum(model, result.frequencies, keep=keep, ax=ax, **style.TRUTH)
    ax.lines[-1].set_label("formula")
    width = model._parameters()["decay"].item() * (1 - model.branching.item())
    ax.axvline(width / (2 * np.pi), color=style.GUIDE, linewidth=0.8)
    style.legend(ax)


@exercise("undo thinning")
def undo_thinning(answer: Any) -> str:
    for apparent, keep in [(0.5, 0.3), (0.2, 0.6), (0.8, 0.1)]:
        ratio = 1 / (1 - apparent) ** 2 - 1
        slips = {
            "Dividing b by keep overshoots, and can pass 1. Divide the bump-to-floor ratio.": (
                apparent / keep
            ),
            "That thins it again. Divide the ratio by keep.": 1 - (1 + ratio * keep) ** -0.5,
            "The bump shrinks by keep squared, but the floor shrinks by keep too.": (
                1 - (1 + ratio / keep**2) ** -0.5
            ),
            "Subtract 1 to get the ratio, before dividing.": 1 - (1 + (1 + ratio) / keep) ** -0.5,
        }
        found, right = one_number(call(answer, apparent, keep)), 1 - (1 + ratio / keep) ** -0.5
        case = f"With an apparent branching ratio of {apparent} and keep {keep}"
        compare(found, right, slips, f"{case}, the truth is {right:.3f}, not {found:.3f}.", 0.003)
    return "An apparent 0.5, with 30% of the events seen, is really 0.70."


@exercise("aliases")
def aliases(answer: Any) -> str:
    model, k = Hawkes(1.0, Exponential(0.6, 1.0)), np.arange(-200, 201)
    for frequency, width in [(0.2, 2.0), (0.05, 4.0), (0.7, 0.5)]:
        weights = np.sinc(frequency * width + k) ** 2

        def power(at: Any) -> Array:
            return model.spectrum(at)[0, 0].real

        own = power(frequency + k / width)
        slips = {
            "The aliases are 1 / width apart, not width.": weights @ power(frequency + k * width),
            "np.sinc(x) has the pi in it already: it is sin(pi x) / (pi x).": (
                np.sinc(np.pi * (frequency * width + k)) ** 2 @ own
            ),
            "Square the sinc: a spectrum is a squared size.": np.sinc(frequency * width + k) @ own,
            "That is the term j = 0 alone. Add all of them up.": weights[200] * own[200],
        }
        found, right = one_number(call(answer, model, frequency, width)), weights @ own
        case = f"At the frequency {frequency}, with a width of {width}"
        compare(found, right, slips, f"{case}, it is {right:.3f}, not {found:.3f}.", 0.01)
    return "That is the curve that fit_whittle lays through the periodogram of the counts."


@exercise("batches")
def batches(answer: Any) -> str:
    expect(isinstance(answer, SpectralFit), "Pass the result of hk.fit_whittle.")
    expect(answer.events.step, "Fit the counts, made with hk.Events.from_counts.")
    expect(not (answer.events.bin_counts() % 3).any(), "Fit the counts named reported, in batches.")
    return (
        f"No event triggered any other, and the fit finds a branching ratio of "
        f"{answer.model.branching.item():.2f}. Counts cannot tell a batch from a family that lives "
        "and dies within one bin."
    )


@exercise("blinded")
def blinded(answer: Any) -> str:
    expect(isinstance(answer, SpectralFit), "Pass the result of hk.fit_whittle.")
    shortest = np.diff(answer.events.times()).min(initial=np.inf)
    expect(shortest >= 0.1, "This record has gaps under 0.1 s. Fit the one named blinded.")
    expect(answer.keep != 1, "Give the fit the true kept fraction, with keep=.")
    expect(
        0.5 < answer.keep < 0.6,
        f"keep is {answer.keep:.2f}. It is the events seen over the events that happened.",
    )
    return (
        f"The true b is 0.7, and the fit finds {answer.model.branching.item():.2f}. This "
        "detector misses the events in bursts, which are the very evidence of excitation."
    )


@exercise("thinned spikes")
def thinned_spikes(answer: Any) -> str:
    spikes = grasshopper().thin(0.5, rng=0)

    def power(low: float, high: float) -> float:
        result = spikes.periodogram(round(10 * high))
        return float(result.values[0, 0, round(10 * low) :].real.mean())

    rate = spikes.n_events / spikes.duration
    right = power(0, 20) / rate
    slips = {
        "That is the mean power. Divide it by the mean rate.": power(0, 20),
        "That uses 20 frequencies. They are 0.1 apart, so 20 cycles a second need 200.": (
            power(0, 2) / rate
        ),
        "Divide by the thinned record's own rate.": power(0, 20) / 92.9,
    }
    compare(one_number(answer), right, slips, "Average the 200 lowest values; divide by the rate.")
    return (
        f"{right:.2f} is below 1: a dip where excitation would make a bump. At the lowest "
        "frequencies no excitation, noise or thinning can do that, so fit_whittle warns that it "
        "does not apply."
    )
