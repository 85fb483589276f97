"""The lesson on rhythms and echoes: its explorers, figures and checks."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._checks import Array, quiet
from ..._drawing import style
from ...datasets import coal
from ...estimators import Fit, fit_mle
from ...events import Events
from ...models import Exponential, Hawkes
from ...models.bases import Pieces
from ..exercise import Mistake, call, exercise, expect
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import AREA, EVENT, Look, dots, marks

DAY, MONTH = 24.0, 672.0  # hours
MEAN_RATE = 6.0  # calls an hour, whatever their cause
CALLS = "calls per hour"
CONSTANT: Look = {"color": style.RIVAL, "linewidth": 1.6}
VARYING: Look = {"color": style.MODEL, "linewidth": 1.6}
COUNTED: Look = {"color": "0.82"}


def help_desk(rhythm: float, branching: float) -> Hawkes:
    """Calls that peak at nine in the morning, with echoes that come ten minutes later."""

    def baseline(times: Array) -> Array:
        return MEAN_RATE * (1 - branching) * (1 + rhythm * np.cos(2 * np.pi * (times - 9) / DAY))

    return Hawkes(baseline, Exponential(branching, 6.0), time_unit="h")


def draw_rates(ax: Axes, times: Array, edges: Array, repeats: float = 1.0) -> None:
    """Counts in bins as grey bars, scaled to a rate. Each bin was watched `repeats` times."""
    rates = np.histogram(times, edges)[0] / np.diff(edges) / repeats
    ax.fill_between(edges, np.append(rates, 0), step="post", linewidth=0, **COUNTED)


def estimate(fit: Fit) -> tuple[float, float]:
    """One stream's branching ratio, and half the width of its 95% interval, or 0 if none."""
    error = np.nan_to_num(fit.standard_errors["branching"]).item()
    return fit.model.branching.item(), 1.96 * error


def in_words(fit: Fit) -> str:
    """One stream's echo, for a caption."""
    if any(note.kind == "chance" for note in fit.notes):
        return "no more echo than chance would give"
    if fit.model.branching.item() < -100:
        return "a freak kernel, which imitates a dead time"
    minutes = 60 / fit.model._parameters()["decay"].item()
    return f"branching ratio {fit.model.branching.item():.2f}, mean delay {minutes:,.0f} min"


class RhythmAndEcho(Explorer):
    """A record with any mix of a daily rhythm and triggering, and two fits of it."""

    name = "rhythm and echo"
    height = 4.7
    sliders = {
        "rhythm": Slider("rhythm a", np.arange(10) / 10, 0),
        "branching": Slider("branching ratio b", np.arange(9) / 10, 0.4),
    }
    SHOWN = 3 * DAY
    LOWEST, HIGHEST = -0.2, 1.05

    def set_up(self, figure: Figure) -> None:
        panels = figure.subplot_mosaic("RR;DB", height_ratios=(1, 1.5), width_ratios=(1.7, 1))
        self.record, self.day, self.found = panels.values()
        frame(self.record, xlim=(0, self.SHOWN), ylim=(0, 30), xticks=range(0, 73, 12))
        self.record.set(xlabel="time (h): the first 3 days of 28", ylabel=CALLS)
        key = {"all calls": COUNTED | AREA, "true baseline": style.TRUTH}
        key |= {"constant": CONSTANT, "24 steps": VARYING}
        frame(
            self.day,
            key,
            xlim=(0, DAY),
            ylim=(0, 15),
            yticks=range(0, 16, 5),
            xticks=range(0, 25, 3),
        )
        self.day.set(xlabel="hour of the day", ylabel=CALLS)
        frame(self.found, {"truth": style.TRUTH}, xlim=(-0.6, 1.6), ylabel="fitted branching ratio")
        self.found.set(ylim=(self.LOWEST, self.HIGHEST), xlabel="baseline of the fit")
        self.found.set_xticks([0, 1], ["constant", "24 steps"])

    def draw(self, rhythm: float, branching: float) -> str:
        truth = help_desk(rhythm, branching)
        events = truth.simulate(MONTH, rng=self.seed)
        constant = fit_mle(events, progress=False)
        varying = fit_mle(events, baseline="steps", pieces=24, period=DAY, progress=False)

        draw_rates(self.record, events.times(), np.arange(self.SHOWN + 1))
        draw_rates(self.day, events.times() % DAY, np.arange(DAY + 1), MONTH / DAY)
        hours = np.linspace(0, DAY, 960, endpoint=False)
        self.day.plot(hours, truth.baseline_at(hours)[0], zorder=3, **style.TRUTH)
        self.found.axhline(branching, **style.TRUTH)
        for place, (fit, look) in enumerate([(constant, CONSTANT), (varying, VARYING)]):
            self.day.plot(hours, fit.model.baseline_at(hours)[0], **look)
            value, reach = estimate(fit)
            self.found.plot([place, place], [value - reach, value + reach], **look)
            self.found.plot(place, value, **dots(look["color"]))
        return (
            f"Constant baseline: {in_words(constant)}.\n"
            f"24 steps: {in_words(varying)}. "
            f"Its log-likelihood is {varying.log_likelihood - constant.log_likelihood:.0f} higher."
        )


class Imitation(Explorer):
    """Triggering, and a wandering rate that looks like it, under ever more flexible baselines."""

    name = "imitation"
    height = 4.0
    PIECES = [1, 2, 4, 7, 14, 28, 56, 112]
    sliders = {
        "pieces": Slider("pieces", PIECES, 1),
        "delay": Slider("mean delay (h)", [0.1, 0.25, 0.5, 1, 2, 4], 2),
    }
    BRANCHING, SHOWN = 0.6, 7 * DAY
    LOOKS: dict[str, Look] = {
        "echo": {"color": style.MODEL, "marker": "o"},
        "drift": {"color": style.MODEL, "marker": "s", "markerfacecolor": "white", "ls": ":"},
    }

    def set_up(self, figure: Figure) -> None:
        panels = figure.subplot_mosaic("EB;DB", width_ratios=(1.5, 1))
        self.rows, self.found = [panels["E"], panels["D"]], panels["B"]
        keys = [{"all calls": COUNTED | AREA, "fitted baseline": VARYING}, {}]
        for ax, name, key in zip(self.rows, self.LOOKS, keys, strict=True):
            frame(ax, key, xlim=(0, self.SHOWN), ylim=(0, 20), xticks=range(0, 169, 24))
            ax.set_ylabel(f"{name}: {CALLS}")
        self.rows[1].set_xlabel("time (h): the first week of 4")
        frame(self.found, self.LOOKS, xscale="log", xlim=(0.8, 140), ylim=(-0.3, 0.9))
        self.found.set(xlabel="pieces of the baseline", ylabel="fitted branching ratio")
        self.found.set_xticks(self.PIECES, map(str, self.PIECES))
        self.found.minorticks_off()
        for name, truth in zip(self.LOOKS, (self.BRANCHING, 0), strict=True):
            self.found.axhline(truth, **style.TRUTH)
            height = 0.8 if truth else -0.1
            self.found.text(0.9, height, f"the {name}'s truth is {truth:g}", size="small")

    @classmethod
    @lru_cache(maxsize=8)
    def records(cls, seed: int, delay: float) -> list[Events]:
        """A Hawkes process, and one with no triggering that has the same mean and covariance."""
        b, rng = cls.BRANCHING, np.random.default_rng(seed)
        fade = delay / (1 - b)  # how long a whole family lasts
        echo = Hawkes(MEAN_RATE * (1 - b), Exponential(b, 1 / delay))
        # Hidden causes each raise the rate for a while. This many calls a cause gives the echo's
        # dispersion, 1 / (1 - b)^2.
        size, first = 1 / (1 - b) ** 2 - 1, -10 * fade
        causes = rng.uniform(first, MONTH, rng.poisson(MEAN_RATE / size * (MONTH - first)))
        times = np.repeat(causes, rng.poisson(size, len(causes)))
        times = np.sort(times + rng.exponential(fade, len(times)))
        drift = Events(times[times < MONTH], start=first, end=MONTH)
        both = echo.simulate(MONTH, start=first, rng=rng), drift
        # Earlier calls stay as a history: without them, a slow kernel comes out too weak.
        return [events.window(0, MONTH, history=True) for events in both]

    @classmethod
    @lru_cache(maxsize=64)
    def fits(cls, seed: int, delay: float, pieces: int) -> list[Fit]:
        """Of the echo, and of the drift."""
        fit = partial(fit_mle, baseline="steps", pieces=pieces, progress=False)
        return [fit(events) for events in cls.records(seed, delay)]

    def draw(self, pieces: float, delay: float) -> str:
        so_far = [each for each in self.PIECES if each <= pieces]
        paths = zip(*(self.fits(self.seed, delay, each) for each in so_far), strict=True)
        at, said = np.linspace(0, self.SHOWN, 1500), []
        for ax, (name, look), fits in zip(self.rows, self.LOOKS.items(), paths, strict=True):
            draw_rates(ax, fits[-1].events.times(), np.arange(0, self.SHOWN + 1, 2))
            ax.plot(at, fits[-1].model.baseline_at(at)[0], **VARYING)
            self.found.plot(so_far, [fit.model.branching.item() for fit in fits], **look)
            said.append(f"{name.capitalize()}: {in_words(fits[-1])}.")
        return "\n".join(said) + f" A piece is {MONTH / pieces:g} h long."


@still
def days_and_hours(records: Mapping[str, Events]) -> None:
    """For each record in hours, its first four days, and all its days laid on top of each other."""
    figure = style.new_figure(8.6, 0.5 + 1.6 * len(records))
    panels = figure.subplots(
        len(records), 2, width_ratios=(2.4, 1), sharex="col", sharey=True, squeeze=False
    )
    for (days, hours), (label, events) in zip(panels, records.items(), strict=True):
        draw_rates(days, events.times(), np.arange(4 * DAY + 1))
        draw_rates(hours, events.times() % DAY, np.arange(DAY + 1), events.duration / DAY)
        style.bare(days).set(xlim=(0, 4 * DAY), xticks=range(0, 97, 12), ylabel=CALLS)
        style.bare(hours).set(xlim=(0, DAY), xticks=range(0, 25, 3))
        days.set_title(f"{style.plain(label)}: the first four days", loc="left", size="medium")
        hours.set_title("the average day", loc="left", size="medium")
    days.set(xlabel="time (h)", ylim=(0, None))
    hours.set_xlabel("hour of the day")


@still
def chasing_the_clock(fit: Fit, rate: Callable[[Array], Array]) -> None:
    """Two days of a constant-baseline fit's intensity, beside the true rate."""
    ax, at = style.axes(None, 8.6, 3.0), np.linspace(0, 2 * DAY, 4000)
    times = fit.events.times()
    ax.plot(at, fit.model.intensity(fit.events, at)[0], style.RIVAL, lw=1, label="fitted intensity")
    ax.plot(at, fit.model.baseline_at(at)[0], style.RIVAL, ls=":", label="fitted baseline")
    ax.plot(at, rate(at), label="true rate", **style.TRUTH)
    marks(ax, times[times < at[-1]], -1, EVENT | {"markersize": 7, "label": "call"})
    ax.set(xlim=at[[0, -1]], xticks=range(0, 49, 6), xlabel="time (h)", ylabel=CALLS)
    style.legend(ax, above=True)


@still
def two_areas(model: Hawkes, events: Events) -> None:
    """The intensity of one exciting stream, with its area split between baseline and kernels."""
    ax, at = style.axes(None, 8.6, 2.8), np.linspace(events.start, events.end, 4000)[:-1]
    baseline, intensity = model.baseline_at(at)[0], model.intensity(events, at)[0]
    ax.plot(at, intensity, color=style.MODEL, label="intensity")
    ax.fill_between(at, baseline, linewidth=0, label="area under the baseline", **COUNTED)
    shade: Look = {"color": style.MODEL, "alpha": 0.25, "linewidth": 0}
    ax.fill_between(at, baseline, intensity, label="area under the kernels", **shade)
    heights = model.intensity(events, events.times())[0]
    ax.plot(events.times(), heights, label="intensity at a call", **dots(style.DATA))
    ax.set(xlim=(events.start, events.end), ylim=(0, None), xlabel="time (h)", ylabel=CALLS)
    style.legend(ax, above=True)


def step_likelihoods(
    times: Array, end: float, weights: Array, period: float, branching: float, decay: float
) -> tuple[float, dict[str, float]]:
    """The log-likelihood under a periodic step baseline, and what each usual slip makes of it."""
    width, repeats = period / len(weights), end / period
    steps = weights[(times % period // width).astype(int)]
    lags = np.subtract.outer(times, times)
    echoes = branching * decay * np.exp(-decay * np.where(lags > 0, lags, np.inf)).sum(axis=1)
    logs, base = np.log(steps + echoes).sum(), weights.sum() * width * repeats
    kernels = branching * -np.expm1(-decay * (end - times)).sum()
    right = logs - base - kernels

    def with_intensity(intensity: Array) -> float:
        return np.log(intensity).sum() - base - kernels

    return right, {
        "That is minus the log-likelihood. Return the log-likelihood itself.": -right,
        "Both areas are subtracted: they are the charge for intensity.": logs + base + kernels,
        "The kernels' area is subtracted, like the baseline's.": right + 2 * kernels,
        "The area under the kernels is missing.": right + kernels,
        "The area under the baseline is missing.": right + base,
        "Each step is watched once in every period, and there are end / period of them.": (
            logs - base / repeats - kernels
        ),
        "A step's area is its height times its width, and the width need not be 1.": (
            logs - base / width - kernels
        ),
        "The window's end cuts off each kernel, so a late event's area is less than b.": (
            logs - base - branching * len(times)
        ),
        "An event must not excite itself. Sum over strictly earlier events.": with_intensity(
            steps + echoes + branching * decay
        ),
        "The kernel starts at branching * decay, so that its area is the branching ratio.": (
            with_intensity(steps + echoes / decay)
        ),
        "The intensity at an event is its step plus the kernels of earlier events.": (
            with_intensity(steps)
        ),
        "Take the logarithm of the intensity at each event, and then add up.": (
            right - logs + (steps + echoes).sum()
        ),
    }


@exercise("step likelihood")
def step_likelihood(answer: Any) -> str:
    times, weights = np.array([0.4, 1.7, 2.1, 2.3, 5.2, 6.6, 7.8, 8.7]), np.array([0.5, 3.0])
    advice = "A step's number is an integer, and starts again from 0 in each period."
    # The case with no kernel comes first, so that a wrong answer can be traced to one half.
    halves = {
        0.0: "Even with a branching ratio of 0",
        0.6: "The baseline's part is right. With a kernel",
    }
    for branching, half in halves.items():
        case = times, 9.0, weights, 3.0, branching, 2.0
        found, (right, slips) = call(answer, *case, advice=advice), step_likelihoods(*case)
        expect(found.size == 1, "Return one number: add up over the events and over the steps.")
        if not np.isclose(found.item(), right):
            for diagnosis, value in slips.items():
                expect(not np.isclose(found.item(), value), diagnosis)
            raise Mistake(
                f"{half}, it gives {found.item():.4f} where {right:.4f} is right. The arguments "
                f"were {times.tolist()}, 9, {weights.tolist()}, 3, {branching:g} and 2."
            )
    return "That is the function that fit_mle maximises when it is given steps and a period."


def fitted_pieces(answer: Any) -> Pieces:
    """The pieces of a learner's fit, which must have a baseline that varies."""
    expect(isinstance(answer, Fit), "Pass the result of hk.fit_mle, and not its model.")
    basis = answer.model._basis
    if not isinstance(basis, Pieces):
        raise Mistake('That baseline is not made of pieces. Give baseline="steps" and pieces=.')
    return basis


@exercise("second desk")
def second_desk(answer: Any) -> str:
    pieces = fitted_pieces(answer)
    expect(answer.events.names == ("South",), "Fit the record named south.")
    expect(
        pieces.repeats == "period",
        "Those pieces are spread over the whole window, so they cannot follow a day. Give period=.",
    )
    expect(
        np.isclose(pieces.span, DAY),
        f"The period is {pieces.span:g} h. The record is in hours, and its rhythm is daily.",
    )
    expect(pieces.size >= 12, "Such wide pieces leave some of the rhythm to the kernel. Use 24.")
    value, reach = estimate(answer)
    return f"South has a real echo: {in_words(answer)}, and an interval of {_span(value, reach)}."


def _span(value: float, reach: float) -> str:
    return f"{value - reach:.2f} to {value + reach:.2f}"


@exercise("wrong period")
def wrong_period(answer: Any) -> str:
    pieces = fitted_pieces(answer)
    expect(answer.events.names == ("office",), "Fit the record named office.")
    expect(pieces.repeats == "period", "The rate repeats, so give period=.")
    expect(
        not np.isclose(pieces.span, DAY),
        f"With a daily baseline: {in_words(answer)}. Is a Sunday like a Monday?",
    )
    expect(np.isclose(pieces.span, 7 * DAY), "After how many hours does the whole pattern repeat?")
    expect(pieces.size >= 84, "Such wide pieces miss part of the rhythm. Make them 2 h or less.")
    return f"With a weekly baseline: {in_words(answer)}."


@exercise("coal trend")
def coal_trend(answer: Any) -> str:
    pieces = fitted_pieces(answer)
    expect(answer.events == coal(), "Fit the record named explosions.")
    expect(pieces.repeats != "period", "A trend does not repeat. Leave out period=.")
    with quiet():
        constant = fit_mle(answer.events, progress=False)
    expect(pieces.size > 2, "Try more pieces. Has the branching ratio settled yet?")
    expect(pieces.size < 20, "That leaves under ten explosions for each weight. Try fewer pieces.")
    return (
        f"The branching ratio goes from {estimate(constant)[0]:.2f} to {estimate(answer)[0]:.2f}, "
        f"with an interval of {_span(*estimate(answer))}."
    )
