"""The lesson on simulation: its explorers, figures and checks."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from ..._checks import Array
from ..._drawing import style
from ..._value import counted
from ...datasets import grasshopper, ridgecrest
from ...events import Events
from ...models import Exponential, Hawkes, Shape
from ...models._plots import draw_families
from ..exercise import call, compare, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import (
    AREA,
    EVENT,
    INTENSITY,
    RATE,
    REFUSED,
    TIME,
    Look,
    color_of,
    curve,
    dots,
    marks,
    rows_of,
)


class Candidate(NamedTuple):
    """One round of thinning, which began at the time `since`."""

    since: float
    bound: float
    time: float
    height: float
    intensity: float


def candidates(branching: float, decay: float, n: int, seed: int) -> list[Candidate]:
    """The first `n` rounds of Ogata's thinning, with a baseline of 1."""
    rng, now, bound, rounds = np.random.default_rng(seed), 0.0, 1.0, []
    for _ in range(n):
        wait = rng.exponential(1 / bound)
        intensity = 1 + (bound - 1) * np.exp(-decay * wait)
        rounds.append(Candidate(now, bound, now + wait, rng.uniform(0, bound), intensity))
        now, bound = now + wait, intensity + branching * decay * (rounds[-1].height < intensity)
    return rounds


class Thinning(Explorer):
    """Ogata's thinning, a candidate at a time."""

    name = "thinning"
    seed = 58  # its first candidates are far enough apart to be seen one by one
    sliders = {
        "step": Slider("candidate number", range(1, 31), 12),
        "branching": Slider("branching ratio", np.arange(9) / 10, 0.6),
        "decay": Slider("decay (per s)", [0.5, 1, 1.5, 2], 2),
    }
    END = 10.0
    BOUND: Look = {"color": style.GUIDE, "linewidth": 2.5}
    KEPT = dots(style.DATA)

    def set_up(self, figure: Figure) -> None:
        key = {"intensity": INTENSITY, "bound": self.BOUND, "kept": self.KEPT, "rejected": REFUSED}
        self.ax = figure.add_subplot()
        frame(self.ax, key, xlim=(0, self.END), ylim=(-0.7, 8), xlabel=TIME, ylabel=RATE)

    def draw(self, step: float, branching: float, decay: float) -> str:
        rounds = [
            each
            for each in candidates(branching, decay, int(step), self.seed)
            if each.since < self.END
        ]
        since, bounds, times, heights, levels = np.array(rounds).T
        kept, last = heights < levels, rounds[-1]
        model = Hawkes(1.0, Exponential(branching, decay))
        self.ax.axvspan(last.since, last.time, color=style.GUIDE, alpha=0.15, linewidth=0)
        style.segments(self.ax, since, bounds, times, bounds, **self.BOUND)
        style.segments(self.ax, times, 0, times, bounds, color=style.GUIDE, linewidth=0.5)
        self.ax.plot(*curve(model, Events(times[kept], end=last.time), self.END), **INTENSITY)
        self.ax.plot(times[kept], heights[kept], **self.KEPT)
        self.ax.plot(times[~kept], heights[~kept], **REFUSED)
        self.ax.plot(last.time, last.height, **dots(style.DATA, size=13, fillstyle="none"))
        marks(self.ax, times[kept], -0.35, EVENT)

        wait = f"Candidate {len(rounds)}: the bound is {last.bound:.2f}, and a wait at that rate"
        inside = kept[times <= self.END]
        tally = f"{inside.sum()} kept, {(~inside).sum()} rejected."
        if last.time > self.END:
            return f"{wait} passes the end of the window.\nThe simulation is over: {tally}"
        side, fate = ("below", "kept") if kept[-1] else ("above", "rejected")
        return (
            f"{wait} ends at {last.time:.2f} s.\nIts random height, {last.height:.2f}, is {side} "
            f"the intensity there, {last.intensity:.2f}: {fate}. So far: {tally}"
        )


class Families(Explorer):
    """The branching construction, above the record that an observer gets."""

    name = "families"
    height = 4.4
    sliders = {
        "branching": Slider("branching ratio", [*np.arange(10) / 10, 0.95], 0.7),
        "decay": Slider("decay (per s)", [0.25, 0.5, 1, 2, 4, 8], 1),
        "baseline": Slider("baseline (per s)", [0.1, 0.2, 0.5, 1, 2], 0.5),
    }
    END = 30.0

    def set_up(self, figure: Figure) -> None:
        self.tree, self.seen = figure.subplots(2, sharex=True, height_ratios=(7, 1))
        key = {"immigrant": dots(style.DATA, "s", 4), "offspring": dots(style.HIDDEN, size=3.5)}
        frame(self.tree, key, xlim=(0, self.END), ylim=(-0.5, 12.5), ylabel="generation")
        frame(self.seen, ylim=(-1, 1), yticks=[], xlabel=TIME, ylabel="seen")

    def draw(self, branching: float, decay: float, baseline: float) -> str:
        tree = Hawkes(baseline, Exponential(branching, decay)).family_tree(self.END, rng=self.seed)
        draw_families(self.tree, tree)
        marks(self.seen, tree.times, 0, EVENT | {"markersize": 18, "markeredgewidth": 0.6})
        sizes = np.bincount(tree.families)
        if not len(sizes):
            return "No immigrant came, so nothing else did. Try a new sample."
        return (
            f"{counted(len(sizes), 'immigrant')} and {sizes.sum() - len(sizes)} offspring. "
            f"Mean cluster: {sizes.mean():.1f} events (in theory {1 / (1 - branching):.1f}).\n"
            f"The largest has {sizes.max()}. Immigrants with no child: {(sizes == 1).sum()}."
        )


class Criticality(Explorer):
    """Many runs of one model, as its branching nears and passes 1."""

    name = "criticality"
    sliders = {
        "branching": Slider(
            "branching ratio",
            [0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 1, 1.02, 1.05, 1.1, 1.2],
            0.5,
        ),
        "decay": Slider("decay (per s)", [0.5, 1, 2, 4], 2),
    }
    END, RUNS, CAP = 100.0, 20, 30_000

    def set_up(self, figure: Figure) -> None:
        self.paths, self.totals = figure.subplots(1, 2, width_ratios=(1.7, 1), sharey=True)
        run: Look = {"color": style.MODEL, "linewidth": 0.8}
        frame(self.paths, {"one run": run}, xlim=(0, self.END), xlabel=TIME, yscale="log")
        self.paths.set(ylim=(10, 1.3 * self.CAP), ylabel="events so far")
        self.paths.yaxis.set_major_formatter("{x:,.0f}")
        key = {"after 100 s": dots(style.MODEL), "100 / (1 - b)": style.TRUTH}
        frame(self.totals, key, xlim=(-0.05, 1.25), xlabel="branching ratio")
        stable = 1 - np.geomspace(1, 1e-3, 100)
        self.totals.plot(stable, self.END / (1 - stable), **style.TRUTH)
        self.totals.axvspan(1, 1.25, color=style.GUIDE, alpha=0.2, linewidth=0)
        self.totals.text(1.125, 13, "explosive", rotation=90, ha="center", color="0.3")

    def draw(self, branching: float, decay: float) -> str:
        model, rng = Hawkes(1.0, Exponential(branching, decay)), np.random.default_rng(self.seed)
        runs = [model.simulate(self.END, n_events=self.CAP, rng=rng) for _ in range(self.RUNS)]
        for run in runs:
            at = np.linspace(0, run.end, 200)
            so_far = run.times().searchsorted(at, side="right")
            self.paths.plot(at, so_far, color=style.MODEL, linewidth=0.8, alpha=0.6)
        totals = np.array([run.n_events for run in runs])
        self.totals.plot(np.full(self.RUNS, branching), totals, **dots(style.MODEL, alpha=0.4))
        spread = f"{self.RUNS} runs made from {totals.min():,} to {totals.max():,} events"
        if totals.min() == self.CAP:
            return f"All {self.RUNS} runs exploded, and were stopped at {self.CAP:,} events."
        if branching < 1:
            self.totals.axhline(self.END / (1 - branching), color=style.GUIDE, linewidth=0.8)
            return f"{spread}.\nAt the long-run rate, 100 s hold {self.END / (1 - branching):,.0f}."
        stopped = f"; {(totals == self.CAP).sum()} were stopped at the cap" * (self.CAP in totals)
        return f"{spread}{stopped}.\nThere is no long-run rate: it grows for ever."


def _dispersions(events: Events, bins: Array) -> Array:
    """The variance over the mean of the counts, for each number of equal bins."""
    edges = (np.linspace(events.start, events.end, n + 1) for n in bins)
    counts = (np.diff(events.times().searchsorted(each)) for each in edges)
    return np.array([each.var() / each.mean() for each in counts])


def _plain_logs(ax: Axes) -> None:
    ax.set(xscale="log", yscale="log")
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter("{x:g}")


class BinWidth(Explorer):
    """The dispersion of one long record, in bins from far shorter than a cluster to far longer."""

    name = "dispersion and bin width"
    height = 3.7
    sliders = {
        "branching": Slider("branching ratio", [0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8], 0),
        "decay": Slider("decay (per s)", [0.5, 1, 2, 4, 8], 2),
    }
    END, WIDTHS = 40_000.0, np.array([0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100])

    def set_up(self, figure: Figure) -> None:
        self.ax = figure.add_subplot()
        _plain_logs(self.ax)
        key = {
            "one record of 40,000 s": dots(style.MODEL),
            "1 / (1 - b)²": style.TRUTH,
            "relaxation time": {"color": style.GUIDE},
        }
        frame(self.ax, key, xlim=(0.08, 125), ylim=(0.7, 40), yticks=[1, 2, 4, 10, 25])
        self.ax.set(xlabel="bin width (s)", ylabel="dispersion")

    def draw(self, branching: float, decay: float) -> str:
        model = Hawkes(1 - branching, Exponential(branching, decay))
        events = model.simulate(self.END, rng=self.seed)
        found = _dispersions(events, np.rint(self.END / self.WIDTHS).astype(int))
        limit, relaxation = (1 - branching) ** -2, 1 / (decay * (1 - branching))
        self.ax.axhline(limit, **style.TRUTH)
        self.ax.axvline(relaxation, color=style.GUIDE)
        self.ax.plot(self.WIDTHS, found, marker="o", **INTENSITY)
        return (
            f"The dispersion is {found[0]:.2f} in bins of 0.1 s, and {found[-1]:.2f} in bins of "
            f"100 s.\nThe formula gives {limit:.2f}. The relaxation time is {relaxation:.2f} s."
        )


def by_thinning(
    baseline: float,
    kernel: Callable[[Array], Array],
    ceiling: Callable[[Array], Array],
    end: float,
    rng: np.random.Generator,
) -> Array:
    """The simulator that the student writes, which trusts its ceiling."""
    now, times = 0.0, np.array([])
    while now < end:
        bound = baseline + ceiling(now - times).sum()
        now += rng.exponential(1 / bound)
        if rng.uniform(0, bound) < baseline + kernel(now - times).sum():
            times = np.append(times, now)
    return times[times < end]


def delayed(lags: Array) -> Array:
    """A kernel that is not its own ceiling."""
    return np.where((lags > 1) & (lags <= 2), 0.5, 0.0)


@still
def careless_thinning() -> None:
    """A delayed kernel, and the count when thinning takes it for its own ceiling."""
    shape, count = style.new_figure(8.6, 3.0).subplots(1, 2, width_ratios=(1, 2))
    shape.stairs([0, 0.5, 0], [0, 1, 2, 3], baseline=None, **INTENSITY)
    style.bare(shape).set(xlabel="lag (s)", ylabel="kernel (per s)")
    end, at = 3000, np.linspace(0, 3000, 300)
    exact = Hawkes(1.0, Shape(delayed, support=2)).simulate(end, rng=3).times()
    careless = by_thinning(1.0, delayed, delayed, end, np.random.default_rng(3))
    count.plot(at, 2 * at, label="2 a second", **style.TRUTH)
    runs = ("the library", exact, style.MODEL), ("kernel as its own ceiling", careless, style.RIVAL)
    for label, times, color in runs:
        label += f": {len(times) / end:.2f} a second"
        count.plot(at, times.searchsorted(at), color=color, label=label)
    style.bare(count).set(xlabel=TIME, ylabel="events so far")
    style.legend(count)


@still
def dispersion_by_width(events: Events, simulated: list[Events]) -> None:
    """For a week in days, the dispersion at several bin widths, over that of simulated weeks."""
    ax, hours = style.axes(None, 8.6, 3.2), np.array([0.25, 0.5, 1, 3, 6, 12, 24])
    bins = np.rint(24 * events.duration / hours).astype(int)
    low, high = np.quantile([_dispersions(each, bins) for each in simulated], [0.025, 0.975], 0)
    band: Look = {"color": style.MODEL, "alpha": 0.25}
    ax.fill_between(hours, low, high, linewidth=0, **band)
    ax.plot([], [], label="95% of the simulated weeks", **band, **AREA)
    ax.plot(hours, _dispersions(events, bins), label="the record", **dots(style.DATA))
    ax.axhline(1, color=style.RIVAL, label="Poisson")
    _plain_logs(ax)
    ax.set(xticks=hours, xlabel="bin width (hours)", ylabel="dispersion")
    style.legend(ax, above=True)


@still
def hourly_counts(records: Mapping[str, Events]) -> None:
    """The number of events in each hour, for records whose time is in days."""
    for ax, (label, events) in zip(rows_of(records, 1.5), records.items(), strict=True):
        hours = np.linspace(events.start, events.end, round(24 * events.duration) + 1)
        ax.stairs(np.histogram(events.times(), hours)[0], hours, fill=True, color=color_of(label))
        ax.set(xlim=(events.start, events.end), ylabel="events an hour")
    ax.set_xlabel("time (day)")


def _simulated(answer: Any, baseline: float, jump: float, decay: float, end: float) -> Array:
    """A learner's thinning of an exponential kernel, stopped if it does not get to the end."""
    calls: Counter[str] = Counter()

    def watched(name: str) -> Callable[[Array], Array]:
        def bump(lags: Array) -> Array:
            calls[name] += 1
            if calls[name] > 10_000:
                raise RuntimeError("far too many candidates. Is the mean wait 1 / bound?")
            return np.asarray(jump * np.exp(-decay * np.asarray(lags)))

        return bump

    functions, rng = (watched("kernel"), watched("ceiling")), np.random.default_rng(0)
    times = call(answer, baseline, *functions, end, rng, advice="The lags are now - times.")
    expect(times.ndim == 1, "Return one flat array of times.")
    expect(len(times), "No event came. Is the baseline in both the bound and the intensity?")
    expect(calls["ceiling"], "Take the bound from the ceiling. Not every kernel is its own.")
    expect(calls["kernel"], "Take the intensity at the candidate from the kernel.")
    ordered = (np.diff(times, prepend=0) > 0).all() and times[-1] <= end
    expect(ordered, "The times must increase, and lie between 0 and the end.")
    return times


@exercise("Ogata's thinning")
def ogatas_thinning(answer: Any) -> str:
    # The bounds are five standard errors. First no kernel at all, which tests the waits alone.
    waits = np.diff(_simulated(answer, 4.0, 0.0, 1.0, 100.0), prepend=0)
    rate = len(waits) / 100
    expect(
        abs(rate - 4) < 1,
        f"With a baseline of 4 and a kernel of zero, your rate is {rate:.2f}. NumPy's exponential "
        "takes the mean, which is 1 / bound, and here every candidate should be kept.",
    )
    expect(waits.std() > 0.01, "Your waits are all alike. Draw each from the exponential law.")
    # Keeping too many shows under a mild kernel, before it runs away; too few, under a strong one.
    for branching, end in [(0.5, 250.0), (0.7, 400.0)]:
        model = Hawkes(2.0, Exponential(branching, 10.0))
        times = _simulated(answer, 2.0, 10 * branching, 10.0, end)
        clock = model.compensator(Events(times, end=end), np.append(times, end))[0]
        surplus = (len(times) - clock[-1]) / np.sqrt(clock[-1])
        expect(
            surplus < 5,
            "Too many candidates are kept. Draw the height between 0 and the bound, and compare it "
            "with the intensity at the candidate's own time.",
        )
        expect(
            surplus > -5,
            "Too few events come. Both the bound and the intensity are the baseline plus a sum "
            "over all earlier events.",
        )
    expect(
        stats.kstest(np.diff(clock[:-1], prepend=0), "expon").pvalue > 1e-6,
        "The number of events is about right, but their gaps are not. Is each wait exponential?",
    )
    return "Your events pass the time-rescaling test of lesson 1, under the true intensity."


@exercise("children")
def children(answer: Any) -> str:
    # Parents far apart, so that each child's parent is plain. The bounds are five standard errors.
    n, branching, decay, spacing = 4000, 0.6, 4.0, 1000.0
    parents = spacing * np.arange(1, n + 1)
    born = call(answer, parents, branching, decay, np.random.default_rng(0))
    expect(born.ndim == 1, f"Return one flat array of times, not shape {born.shape}.")
    expect(not np.isin(born, parents).any(), "Return only the children, each after its parent.")
    expect(
        abs(len(born) / n - branching) < 5 * (branching / n) ** 0.5,
        f"Your parents had {len(born) / n:.2f} children each. The mean number of children is the "
        f"branching ratio itself, which was {branching}.",
    )
    expect(born.min() > spacing, "These are delays, not times. Add each to its parent's time.")
    family, delays = np.divmod(born, spacing)
    sizes = np.bincount(family.astype(int), minlength=n + 1)[1:]
    expect(
        abs((sizes == 0).mean() - np.exp(-branching)) < 5 * (0.25 / n) ** 0.5,
        "The mean is right, but each parent's number of children must have a Poisson law.",
    )
    error = 5 / len(born) ** 0.5
    expect(
        abs(delays.mean() * decay - 1) < error,
        f"With a decay of {decay:g}, the mean delay should be {1 / decay}, and yours is "
        f"{delays.mean():.2f}. NumPy's exponential takes the mean, which is 1 / decay.",
    )
    expect(
        abs((delays > 1 / decay).mean() - 1 / np.e) < error / 2
        and len(np.unique(born)) > 0.99 * len(born),
        "The mean delay is right, but each child needs an exponential delay of its own.",
    )
    return "Apply it to its own result until no child is left, and you have simulated the process."


@exercise("ceiling")
def ceiling(answer: Any) -> str:
    lags = np.array([0.0, 0.4, 0.99, 1.01, 1.5, 1.99, 2.01, 5.0, 100.0])
    found = call(answer, lags, advice="The lags are an array: use np.where, and not if.")
    expect(
        found.shape == lags.shape, "Each past event needs its own ceiling: return one for each lag."
    )
    for lag, value in zip(lags, found, strict=True):
        expect(
            value >= 0.5 or lag > 2,
            f"At lag {lag:g} your ceiling is {value:g}, but the kernel "
            f"{'has yet to rise to' if lag < 1 else 'is'} 0.5.",
        )
        expect(value >= 0, f"At lag {lag:g} your ceiling is below the kernel, which is zero.")
    expect(
        found[-1] < 1e-3,
        "That is a valid bound, but every old event adds to it for ever, so nearly all candidates "
        "would be rejected. Once the kernel is over, the ceiling can be zero.",
    )
    return "Run thinning again with this ceiling, and the rate comes out near 2."


def _dispersion(events: Events, bins: int) -> float:
    counts = events.split(bins).counts
    return float(counts.var() / counts.mean())


@exercise("dispersion")
def dispersion(answer: Any) -> str:
    spikes = grasshopper()
    right = _dispersion(spikes, 100)
    slips = {
        "That is for bins of 1 s. Ten seconds hold 100 of 0.1 s.": _dispersion(spikes, 10),
        "That is for the earthquakes. Use the spikes.": _dispersion(ridgecrest(), 100),
        "That is the mean over the variance. Turn it over.": 1 / right,
    }
    compare(one_number(answer), right, slips, "Count in 100 bins; divide variance by mean.")
    return (
        f"{right:.2f} is well below 1: these spikes are more regular than Poisson events. Children "
        "can only add bursts, so no positive branching ratio can do this."
    )
