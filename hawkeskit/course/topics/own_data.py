"""The lesson on one's own data: its explorers and checks."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._checks import Array
from ..._drawing import style
from ..._value import counted
from ...estimators import Fit, fit_mle
from ...events import Events
from ...gof import rescaling
from ...models import Exponential, Hawkes
from ..exercise import call, compare, exercise, expect
from ..explorer import Explorer, Slider, frame
from ._shared import AREA, INTENSITY, RATE, TIME, Look, dots, triple
from .rhythms import DAY, help_desk


class WrongWindow(Explorer):
    """Silence that was never observed, added to a record that has no interaction."""

    name = "wrong window"
    sliders = {
        "extra": Slider("unwatched time (s)", [0, 5, 10, 25, 50, 100], 0),
        "place": Slider("where", ["before", "in the middle", "after"], "after"),
    }
    BLIND: Look = {"color": style.GUIDE, "alpha": 0.3}

    def set_up(self, figure: Figure) -> None:
        key = {
            "fitted intensity": INTENSITY,
            "true rate": style.TRUTH,
            "not watched": AREA | self.BLIND,
        }
        self.ax = frame(
            figure.subplots(), key, xlim=(0, 200), ylim=(-1, 9), xlabel=TIME, ylabel=RATE
        )

    def draw(self, extra: float, place: str) -> str:
        gap = {"before": 0, "in the middle": 50, "after": 100}[place]
        times = Hawkes(4.0, Exponential(0, 1)).simulate(100, rng=self.seed).times()
        events = Events(times + extra * (times > gap), end=100 + extra)
        fit, at = fit_mle(events), np.linspace(0, events.end, 1500)
        self.ax.axvspan(gap, gap + extra, linewidth=0, **self.BLIND)
        self.ax.plot(at, fit.model.intensity(events, at)[0], **INTENSITY)
        self.ax.plot([0, events.end], [4, 4], **style.TRUTH)
        style.segments(self.ax, events.times(), -0.9, events.times(), -0.4, linewidth=0.4)
        gain = fit.log_likelihood - events.n_events * (np.log(events.n_events / events.end) - 1)
        return (
            f"Branching ratio {triple(fit.model)[1]:.2f} (truly 0). The fit beats a constant rate "
            f"by {gain:.1f} in log-likelihood;\nchance seldom gives more than 5."
        )


class CoarseClock(Explorer):
    """Rounded times, with and without jitter."""

    name = "coarse clock"
    height = 3.8
    sliders = {
        "step": Slider("clock's step (s)", [0.001, 0.01, 0.03, 0.1, 0.3, 1, 2, 5], 0.001),
        "remedy": Slider("remedy", ["none", "jitter"], "none"),
    }
    TRUTH, LAGS = Hawkes(0.5, Exponential(0.6, 1.0)), np.linspace(1e-6, 5, 200)

    def set_up(self, figure: Figure) -> None:
        self.kernel, self.gaps = figure.subplots(1, 2, width_ratios=(1.4, 1))
        key = {"fitted": INTENSITY, "truth": style.TRUTH}
        frame(
            self.kernel, key, xlim=(0, 5), ylim=(-0.3, 1), xlabel="lag (s)", ylabel="kernel (per s)"
        )
        frame(self.gaps, xlim=(0, 1), ylim=(0, 1), xlabel="uniform quantile")
        self.gaps.set_ylabel("1 - exp(-rescaled gap)")
        self.kernel.plot(self.LAGS, self.TRUTH.kernel(self.LAGS)[0, 0], **style.TRUTH)
        self.gaps.plot([0, 1], [0, 1], **style.TRUTH)

    def draw(self, step: float, remedy: str) -> str:
        times = self.TRUTH.simulate(1500, rng=self.seed).times()
        events = Events((step * (times / step).round()).clip(max=1500), end=1500)
        events = events.jitter(step, rng=self.seed) if remedy == "jitter" else events
        model = fit_mle(events).model
        test = rescaling(model, events)
        self.kernel.plot(self.LAGS, model.kernel(self.LAGS)[0, 0].clip(-1, 2), **INTENSITY)
        levels = np.sort(-np.expm1(-test.pooled_gaps))
        self.gaps.plot(np.linspace(0, 1, len(levels)), levels, **INTENSITY)
        _, branching, decay = triple(model)
        return (
            f"Branching ratio {branching:,.2f} (truly 0.6), decay {decay:.3g} per s (truly 1).\n"
            f"The time-rescaling test gives a p-value of {test.pvalue:.2g}."
        )


def folded(times: Array, end: float, period: float, slots: int) -> Array:
    """Counts as [cycle, slot], over the whole cycles between 0 and `end`."""
    cycles = int(end // period)
    edges = np.linspace(0, cycles * period, cycles * slots + 1)
    return np.histogram(times, edges)[0].reshape(cycles, slots)


def rhythm_scores(table: Array) -> tuple[float, float]:
    """The scatter of the slots' means, over that of Poisson counts and over that between cycles."""
    between = len(table) * table.mean(axis=0).var(ddof=1)
    return float(between / table.mean()), float(between / table.var(axis=0, ddof=1).mean())


class FoldedDays(Explorer):
    """Three weeks cut into cycles and stacked, with two scores for a pattern that repeats."""

    name = "folded days"
    height = 3.9
    sliders = {
        "rhythm": Slider("rhythm's strength", [0, 0.1, 0.2, 0.3, 0.6, 0.9], 0),
        "branching": Slider("branching ratio b", [0, 0.2, 0.4, 0.6], 0),
        "period": Slider("fold at (h)", [20, 23, 23.5, 24, 24.5, 25, 28, 48], 24),
    }
    END, SLOTS = 21 * DAY, 12

    def set_up(self, figure: Figure) -> None:
        self.table, self.means = figure.subplots(1, 2)
        frame(self.table, xlim=(0, 1), ylim=(self.END / DAY, 0), yticks=range(0, 22, 7))
        self.table.set(xlabel="place in the cycle", ylabel="day on which the cycle starts")
        self.table.set_title("a row for each cycle; darker is busier", loc="left", size="medium")
        key = {"one cycle": dots("0.7", size=3), "mean of the slot": dots(style.DATA)}
        frame(self.means, key, xlim=(0, 1), ylim=(-0.5, 22), yticks=range(0, 21, 5))
        self.means.set(xlabel="place in the cycle", ylabel="events per hour")

    def draw(self, rhythm: float, branching: float, period: float) -> str:
        times = help_desk(rhythm, branching).simulate(self.END, rng=self.seed).times()
        table = folded(times, self.END, period, self.SLOTS)
        rates, edges = table / (period / self.SLOTS), np.linspace(0, 1, self.SLOTS + 1)
        starts = np.arange(len(table) + 1) * period / DAY
        self.table.pcolormesh(edges, starts, rates, cmap="Greys", vmin=0, vmax=16)
        middles = (edges[:-1] + edges[1:]) / 2
        self.means.plot(np.tile(middles, len(table)), rates.ravel(), **dots("0.7", size=3))
        self.means.plot(middles, rates.mean(axis=0), **dots(style.DATA))
        naive, fair = rhythm_scores(table)
        return (
            f"Score against Poisson scatter: {naive:.1f}. "
            f"Score against the scatter between cycles: {fair:.1f}.\n"
            "Pure chance gives about 1, and seldom more than 2.5."
        )


@exercise("read the log")
def read_the_log(answer: Any) -> str:
    expect(isinstance(answer, Events) and answer.origin, "Pass the result of hk.read_events.")
    expect(answer.names == ("east", "west"), "The column named Gate should give the streams.")
    expect(answer.n_events == 4, "Some alarms fell outside the window. The day comes first.")
    whole = str(answer.dates([answer.start, answer.end]).date[1]) == "2024-04-01"
    expect(whole, "All of March means until the start of 1 April.")
    return "Nothing in the file says whether the day or the month is first, so you had to."


@exercise("opening hours")
def opening_hours(answer: Any) -> str:
    expect(isinstance(answer, Events), "Pass the events, and not a fit to them.")
    expect(answer.names == ("sales",), "Start from the record named shop.")
    expect(answer.n_trials > 1, "That is still one unbroken window. Give the hours and the days.")
    expect(answer.n_trials <= 10, "The shop was shut at weekends too. Give days=.")
    expect(answer.n_trials != 2, "The shop was shut at night too. Give hours=.")
    expect(answer.n_trials == 10, "Two weeks from Monday to Friday are ten days.")
    expect(np.allclose(answer.windows % DAY, [9, 17]), "Each day runs from 9:00 to 17:00.")
    return "Ten trials of eight hours. Now fit them, and compare with your prediction."


@exercise("rhythm score")
def rhythm_score(answer: Any) -> str:
    rng, end, period, slots = np.random.default_rng(0), 15.0, 3.0, 4
    times = np.sort(
        np.append(rng.uniform(0, end, 90), rng.normal(1, 0.2, 30) + 3 * rng.integers(5, size=30))
    )
    advice = "The table has a row for each cycle, and reshape needs whole numbers."
    found = call(answer, times, end, period, slots, advice=advice)
    expect(found.size == 1, "Return one number: average the columns' variances.")
    table = folded(times, end, period, slots)
    (naive, right), cycles = rhythm_scores(table), len(table)
    top, bottom = (slots - 1) / slots, (cycles - 1) / cycles
    slips = {
        "That divides by the mean count, which is right only for Poisson counts.": naive,
        "A mean of J counts has 1/J of their variance, so multiply by J.": right / cycles,
        "Use ddof=1 in both variances.": [right * top, right / bottom, right * top / bottom],
        "That compares the cycles, and not the slots. Work down the columns: axis=0.": (
            rhythm_scores(table.T)[1] * np.array([1, cycles / slots])
        ),
        "The counts come cycle by cycle, so the table's shape is (cycles, slots).": (
            rhythm_scores(table.reshape(slots, cycles))[1] * np.array([1, cycles / slots])
        ),
        "Take the variance within each column, and not that of the whole table.": (
            naive * table.mean() / table.var(ddof=1)
        ),
    }
    otherwise = (
        f"With an end of 15, a period of 3 and 4 slots, it gives {found.item():.3f} where "
        f"{right:.3f} is right. The table of counts should be {table.tolist()}."
    )
    compare(found.item(), right, slips, otherwise, within=1e-6)
    return "Try it on your own times, with the period of a day and then of a week."


@exercise("daily rhythm")
def daily_rhythm(answer: Any) -> str:
    expect(isinstance(answer, dict) and len(answer) == 2, "Pass a dict of two fits.")
    expect(all(isinstance(fit, Fit) for fit in answer.values()), "Each value must be a fit.")
    hawkes, rate = sorted(answer.values(), key=lambda fit: not fit.graph.any())
    expect(hawkes.graph.any() and not rate.graph.any(), "One needs a kernel, and the other none.")
    expect(rate.events.n_trials > 1, "Cut the month into days, so that each is a trial.")
    expect(hawkes.events == rate.events, "Scores compare only on the same record: use days twice.")
    return (
        f"The Hawkes fit has a branching ratio of {hawkes.model.branching.item():.2f}, and nothing "
        f"here triggers anything. The varying rate wins by {hawkes.aic - rate.aic:.0f} in AIC."
    )


@exercise("your own file")
def your_own_file(answer: Any) -> str:
    expect(isinstance(answer, Fit), "Pass a fit, such as the result of hk.fit_mle.")
    expect(answer.events._reading, "Read the events with hk.read_events.")
    guessed = any(note.kind == "guessed window" for note in answer.notes)
    expect(not guessed, "The window was guessed. Give both start and end.")
    notes = counted(len(answer.notes), "note") if answer.notes else "no notes"
    return f"It has {notes}. Read any that there are before you quote it."
