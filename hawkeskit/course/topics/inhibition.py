"""The lesson on inhibition: its explorers, figures and checks."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from ..._checks import Array, quiet
from ..._drawing import style
from ..._value import counted
from ...datasets import grasshopper, ridgecrest
from ...estimators import Fit, fit_mle
from ...events import Events
from ...events._plots import curve_times
from ...gof import rescaling
from ...models import Exponential, Hawkes
from ..exercise import call, compare, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import (
    AREA,
    EVENT,
    INTENSITY,
    RATE,
    TIME,
    UNDERLYING,
    Look,
    color_of,
    coupled,
    curve,
    dots,
    marks,
    triple,
)

NEGATIVE: Look = AREA | {"color": style.RIVAL, "alpha": 0.3}
CLIPPED = {"intensity": INTENSITY, "underlying": UNDERLYING, "negative area": NEGATIVE}


def after_events(events: Events, decay: float) -> tuple[Array, Array]:
    """For a branching of 1: the kernels' sum just after each event, and the gap that follows."""
    times = events.times()
    before = Hawkes(0.0, Exponential(1.0, decay)).intensity(events, times)[0]
    return before + decay, np.diff(times, append=events.end)


def silences(baseline: float, levels: Array, decay: float, gaps: Array) -> Array:
    """How long the intensity stays zero after events that leave the kernels' sum at `levels`."""
    return np.minimum(np.log(np.maximum(-levels / baseline, 1)) / decay, gaps)


def _draw_clipped(ax: Axes, model: Hawkes, events: Events, end: float, row: float) -> None:
    at, level = curve(model, events, end)
    ax.fill_between(at, level.clip(max=0), color=style.RIVAL, alpha=NEGATIVE["alpha"], lw=0)
    ax.plot(at, level, **UNDERLYING)
    ax.plot(at, level.clip(0), **INTENSITY)
    marks(ax, events.times(), row, EVENT)


class Restarts(Explorer):
    """The underlying intensity, its restart times, and the two compensators."""

    name = "restarts"
    height = 5.0
    sliders = {
        "branching": Slider("branching ratio", np.arange(-16, -1) / 4, -0.5),
        "decay": Slider("decay (per s)", [0.25, 0.5, 0.75, 1, 1.25, 1.5], 1.25),
        "baseline": Slider("baseline (per s)", [0.5, 1, 1.5, 2], 2),
    }
    END = 10.0
    RESTART = dots(style.HIDDEN, "^", 7)

    def set_up(self, figure: Figure) -> None:
        self.top, self.bottom = figure.subplots(2, sharex=True, height_ratios=(1.1, 1))
        key = CLIPPED | {"event": EVENT, "restart": self.RESTART}
        frame(self.top, key, xlim=(0, self.END), ylim=(-6.1, 3.1), ylabel=RATE)
        key = {"exact": INTENSITY, "with the negative area counted": {"color": style.RIVAL}}
        key["silence"] = AREA | {"color": style.GUIDE, "alpha": 0.2}
        frame(self.bottom, key, ylim=(-4, 17), xlabel=TIME, ylabel="compensator (events)")
        self.bottom.axhline(0, color=style.GUIDE, linewidth=0.6)

    def draw(self, branching: float, decay: float, baseline: float) -> str:
        model = Hawkes(baseline, Exponential(branching, decay))
        events = coupled(baseline, branching, decay, self.END, self.seed)
        _draw_clipped(self.top, model, events, self.END, 2.6)
        levels, gaps = after_events(events, decay)
        silent = silences(baseline, branching * levels, decay, gaps)
        marks(self.top, (events.times() + silent)[(silent > 0) & (silent < gaps)], 0, self.RESTART)
        at = np.linspace(0, self.END, 400)
        exact, rough = (model.compensator(events, at, clip=clip)[0] for clip in (True, False))
        for start, length in zip(events.times()[silent > 0], silent[silent > 0], strict=True):
            self.bottom.axvspan(start, start + length, color=style.GUIDE, alpha=0.2, linewidth=0)
        self.bottom.plot(at, rough, color=style.RIVAL)
        self.bottom.plot(at, exact, **INTENSITY)
        return (
            f"{counted(events.n_events, 'event')}, and the intensity is zero for "
            f"{silent.sum() / self.END:.0%} of the time.\nThe compensator expects {exact[-1]:.1f} "
            f"events; with the negative area counted, {rough[-1]:.1f}."
        )


def surface(
    events: Events, baseline: float, branchings: Array, decays: Array
) -> tuple[Array, Array]:
    """One stream's log-likelihood `[decay, branching]`, and the least branching at each decay."""
    result, cliff = np.full((len(decays), len(branchings)), -np.inf), []
    for row, decay in zip(result, decays, strict=True):
        after, gaps = after_events(events, decay)
        cliff.append(-baseline / (after - decay).max())
        possible = branchings > cliff[-1]
        b = branchings[possible, None]
        silent = silences(baseline, b * after, decay, gaps)
        areas = b * after / decay * (np.exp(-decay * silent) - np.exp(-decay * gaps))
        terms = np.log(baseline + b * (after - decay)) + baseline * silent - areas
        row[possible] = terms.sum(axis=1) - baseline * events.duration
    return result, np.array(cliff)


class Surface(Explorer):
    """The log-likelihood over branching and decay, with a guess to move across it."""

    name = "likelihood"
    height = 4.3
    sliders = {
        "branching": Slider("guess: branching", np.arange(-25, 5) / 10, -0.4),
        "decay": Slider("guess: decay (per s)", [0.5, 0.7, 1, 1.4, 2, 2.5, 3, 3.5, 4, 5, 7, 10], 1),
        "n": Slider("number of events", [30, 100, 300, 1000], 100),
    }
    BASELINE, BRANCHING, DECAY = 2.0, -1.2, 3.0
    BRANCHINGS, DECAYS = np.linspace(-2.6, 0.5, 125), np.geomspace(0.45, 11, 90)
    DROPS, SHOWN = (0, 3, 10, 30, 100), 4.0
    SHADES = ListedColormap(colormaps["Blues"]([0.75, 0.55, 0.38, 0.22, 0.08]))
    TRUE, BEST = dots("black", "*", 10), dots("white", markeredgecolor="black")
    GUESS = dots("black", "o", 13, fillstyle="none", markeredgewidth=1.5)
    IMPOSSIBLE = dots(style.DATA, "X", 8)

    def set_up(self, figure: Figure) -> None:
        self.map, self.record = figure.subplots(1, 2, width_ratios=(1.15, 1))
        key = {"truth": self.TRUE, "maximum": self.BEST, "guess": self.GUESS}
        key["impossible"] = AREA | {"color": "0.75"}
        frame(self.map, key, xlabel="branching ratio", ylabel="decay (per s)")
        self.map.set(yscale="log", xlim=self.BRANCHINGS[[0, -1]], ylim=self.DECAYS[[0, -1]])
        self.map.set_yticks([0.5, 1, 2, 5, 10], ["0.5", "1", "2", "5", "10"])
        self.map.minorticks_off()
        shades = ScalarMappable(BoundaryNorm(self.DROPS, 5, extend="max"), self.SHADES)
        figure.colorbar(shades, ax=self.map, label="log-likelihood below the maximum", pad=0.02)
        key = {"guess's intensity": INTENSITY, "impossible event": self.IMPOSSIBLE}
        frame(self.record, key, xlim=(-self.SHOWN, self.SHOWN), ylim=(-0.5, 4), ylabel=RATE)
        self.record.set_xlabel("time from the most crowded event (s)")

    @classmethod
    @lru_cache(maxsize=8)
    def _sample(cls, n: int, seed: int) -> tuple[Events, Fit, Array, Array]:
        truth = Hawkes(cls.BASELINE, Exponential(cls.BRANCHING, cls.DECAY))
        events = truth.simulate(n_events=n, rng=seed)
        fit = fit_mle(events, fixed={"baseline": cls.BASELINE})
        return events, fit, *surface(events, cls.BASELINE, cls.BRANCHINGS, cls.DECAYS)

    def draw(self, branching: float, decay: float, n: float) -> str:
        events, fit, heights, cliff = self._sample(int(n), self.seed)
        # Continuing each row under the grey cliff keeps the grid's staircase out of sight.
        edge = heights[np.arange(len(heights)), np.isfinite(heights).argmax(axis=1), None]
        drops = (fit.log_likelihood - np.where(np.isinf(heights), edge, heights)).clip(1e-9, 1e3)
        levels, colors = [*self.DROPS, 1e4], self.SHADES(range(5))
        self.map.contourf(self.BRANCHINGS, self.DECAYS, drops, levels, colors=colors)
        self.map.fill_betweenx(self.DECAYS, self.BRANCHINGS[0], cliff, color="0.75", zorder=1.5)
        best = fit.model._parameters()
        self.map.plot(self.BRANCHING, self.DECAY, **self.TRUE)
        self.map.plot(best["branching"].item(), best["decay"].item(), **self.BEST)
        self.map.plot(branching, decay, **self.GUESS)

        guess = Hawkes(self.BASELINE, Exponential(branching, decay))
        centre = events.times()[after_events(events, decay)[0].argmax()]
        at = curve_times(events, max(centre - self.SHOWN, 0), min(centre + self.SHOWN, events.end))
        self.record.plot(at - centre, guess.intensity(events, at)[0], **INTENSITY)
        impossible = events.times()[guess.intensity(events, events.times())[0] == 0]
        marks(self.record, events.times() - centre, -0.25, EVENT)
        marks(self.record, impossible - centre, 0, self.IMPOSSIBLE)
        peak = (
            f"The maximum is {fit.log_likelihood:.1f}, at branching {best['branching'].item():.3g} "
            f"and decay {best['decay'].item():.3g}."
        )
        if len(impossible):
            return (
                f"Your guess gives zero intensity to {len(impossible)} of the {n:.0f} events, so "
                f"its log-likelihood is minus infinity.\n{peak}"
            )
        return f"Your guess has a log-likelihood of {guess.log_likelihood(events):.1f}.\n{peak}"


class Approximation(Explorer):
    """Exact and approximate fits to the same records, as the inhibition grows."""

    name = "approximation"
    height = 4.2
    sliders = {
        "branching": Slider("true branching ratio", [-5, -4, *np.arange(-12, -1) / 4], -0.5),
        "n": Slider("events in a record", [100, 200, 500, 1000], 200),
    }
    BASELINE, DECAY, RECORDS, SHOWN, RANGE = 2.0, 1.0, 20, 20.0, (1 / 4, 16)
    LOOKS = {"exact": dots(style.MODEL, size=4), "approximate": dots(style.RIVAL, "D", 3.5)}

    def set_up(self, figure: Figure) -> None:
        self.record, self.ratios = figure.subplots(1, 2, width_ratios=(1, 1.1))
        frame(
            self.record, CLIPPED, xlim=(0, self.SHOWN), ylim=(-5.1, 3.1), xlabel=TIME, ylabel=RATE
        )
        key = {"exact": self.LOOKS["exact"], "shortcut": self.LOOKS["approximate"]}
        key["off the scale"] = dots(style.DATA, "^")
        frame(self.ratios, key, xlim=(-0.5, 2.5), yscale="log", ylabel="estimate / truth")
        self.ratios.set_xticks(range(3), ["baseline", "branching", "decay"])
        self.ratios.set_yticks(2.0 ** np.arange(-2, 5), ["1/4", "1/2", "1", "2", "4", "8", "16"])
        self.ratios.set_ylim(self.RANGE[0] / 1.1, self.RANGE[1] * 1.1)
        self.ratios.minorticks_off()
        self.ratios.axhline(1, **style.TRUTH)

    def draw(self, branching: float, n: float) -> str:
        truth = Hawkes(self.BASELINE, Exponential(branching, self.DECAY))
        streams = np.random.default_rng(self.seed).spawn(self.RECORDS)
        records = [truth.simulate(n_events=int(n), rng=rng) for rng in streams]
        _draw_clipped(self.record, truth, records[0], self.SHOWN, 2.6)
        levels, gaps = after_events(records[0], self.DECAY)
        silent = (
            silences(self.BASELINE, branching * levels, self.DECAY, gaps).sum() / records[0].end
        )

        medians, failed = [], []
        for side, (compensator, look) in zip((-0.2, 0.2), self.LOOKS.items(), strict=True):
            fits = [fit_mle(events, compensator=compensator) for events in records]
            found = np.array([triple(fit.model) for fit in fits])
            ratios = found / (self.BASELINE, branching, self.DECAY)
            x = np.arange(3) + side + np.linspace(-0.12, 0.12, self.RECORDS)[:, None]
            y = ratios.clip(*self.RANGE)
            for marker, shown in (
                (look["marker"], y == ratios),
                ("^", y < ratios),
                ("v", y > ratios),
            ):
                self.ratios.plot(x[shown], y[shown], **look | {"marker": marker, "alpha": 0.7})
            medians.append(np.median(found[:, 1]).round(2))
            failed.append(sum(not fit.converged for fit in fits))
        return (
            "The intensity is zero for {:.0%} of the time. Median branching: exact {:,.7g}, "
            "shortcut {:,.7g}.\nFits marked as not converged, of {}: exact {}, shortcut {}."
        ).format(silent, *medians, self.RECORDS, *failed)


@still
def gaps(records: Mapping[str, Events]) -> None:
    """Histograms of the gaps between spikes, for records whose time is in seconds."""
    ax, edges = style.axes(None, 8.6, 3.0), np.arange(31.0)
    for label, events in records.items():
        # Rounding keeps a gap of exactly 4 ms from falling on either side of its edge.
        lengths = [np.diff(events.times(trial=k)) for k in range(events.n_trials)]
        counts = np.histogram((1000 * np.concatenate(lengths)).round(6), edges)[0]
        color = color_of(label)
        look: dict[str, Any] = (
            {"fill": True, "alpha": 0.3} if color == style.DATA else {"linewidth": 1.8}
        )
        ax.stairs(counts / events.n_trials, edges, color=color, label=label, **look)
    ax.set(xlim=(0, 30), xlabel="gap between spikes (ms)", ylabel="gaps in each 1 ms bin")
    style.legend(ax)


@exercise("recovery")
def recovery(answer: Any) -> str:
    def lag(baseline: float, branching: float, decay: float, share: float) -> float:
        advice = "Is the argument of the logarithm positive? The jump itself is negative."
        return one_number(call(answer, baseline, branching, decay, share, advice=advice))

    for baseline, branching, decay, share in [
        (2, -3, 4, 0.5),
        (150, -1.5, 500, 0.9),
        (2, -3, 4, 0),
    ]:
        depth = -branching * decay / baseline
        slips = {
            "That is the restart time, whatever the share. Use the share.": np.log(depth) / decay,
            "The jump is branching * decay.": np.log(depth / decay / (1 - share)) / decay,
        }
        if share:
            slips["What is left of the inhibition is 1 - share of the baseline, not share."] = (
                np.log(depth / share) / decay
            )
        found, right = lag(baseline, branching, decay, share), np.log(depth / (1 - share)) / decay
        slips["Return the lag in seconds, and not in milliseconds."] = 1000 * right
        case = f"With baseline {baseline}, branching {branching}, decay {decay} and share {share}"
        compare(found, right, slips, f"{case}, the lag is {right:.3g}; yours is {found:.3g}.")
    expect(
        lag(10, -0.1, 2, 0.5) == 0,
        "A weak inhibition never takes the intensity down to that share, so the lag must be 0.",
    )
    return "For the grasshopper, the intensity is back to half after 4.2 ms, and to 90% after 7.1."


@exercise("false spikes")
def false_spikes(answer: Any) -> str:
    expect(isinstance(answer, Fit), "Pass the result of hk.fit_mle, not its model or the events.")
    real, seen = grasshopper().times(), answer.events.times()
    expect(np.isin(real, seen).all(), "The fitted record must keep all 929 of the real spikes.")
    added = len(seen) - len(real)
    expect(added, "This fit is to the clean spikes. add_noise returns a new record: fit that one.")
    expect(
        abs(added - 50) < 5 * 50**0.5,
        f"You added {added} false spikes, and about 50 are wanted. The rate is per second.",
    )
    model = answer.model
    lowest = model.baseline[0] + model.kernel([1e-9]).item()
    return (
        f"{added} false spikes take the branching ratio from -1.53 to "
        f"{model.branching.item():.2f}. Just "
        f"after a lone spike, the underlying intensity is {lowest:.0f} per s, where it was -694. "
        + ("There is no silence left." if lowest > 0 else "Little of the silence is left.")
    )


@exercise("held out")
def held_out(answer: Any) -> str:
    quakes = ridgecrest()
    early, late = quakes.window(0, 3.5), quakes.window(3.5, 7)
    with quiet():  # these fits are ours, and the learner's own has already warned
        first, whole = fit_mle(early).model, fit_mle(quakes).model
        own = [rescaling(fit_mle(half).model, half).pvalue for half in (early, late)]
    result = rescaling(first, late)
    slips: dict[str, Any] = {
        "That test includes the half that was fitted.": rescaling(first, quakes).pvalue,
        "That tests the half that was fitted. Fit one half, and test the other.": own,
        "That model has seen the second half. Fit the first only.": rescaling(whole, late).pvalue,
        "That fits and tests the whole week. Cut it in two.": rescaling(whole, quakes).pvalue,
    }
    otherwise = "Fit days 0 to 3.5 only, and test that same model on days 3.5 to 7 only."
    compare(one_number(answer), result.pvalue, slips, otherwise, within=0.15)
    return (
        f"p = {result.pvalue:.1g}: the model expects {result.expected[0]:.0f} events, and "
        f"{late.n_events} came. Its baseline is constant, while the real sequence is fading."
    )


IMPOSSIBLE = -1e300  # stands for minus infinity, which `call` would refuse


def _score(answer: Any, times: list[float], end: float, *parameters: float) -> float:
    """A learner's log-likelihood of one small record."""

    def finite(*arguments: Any) -> Any:
        result = answer(*arguments)
        return IMPOSSIBLE if isinstance(result, float) and result == -np.inf else result

    expect(callable(answer), "Pass the function itself, without parentheses after its name.")
    advice = "Take a logarithm only of a positive number: test for a silence first."
    return one_number(call(finite, np.array(times), end, *parameters, advice=advice))


@exercise("exact likelihood")
def exact_likelihood(answer: Any) -> str:
    # Each record adds one difficulty to those before it, so the first to fail locates the slip.
    cases = [
        ([1.0, 2.5], 4.0, 0.0, "Even with no kernel the result is wrong. Each event adds "
         "log(intensity), and each stretch subtracts its area."),
        ([1.0], 2.0, -0.5, "With one event and no silence the result is wrong. Check the jump, "
         "branching * decay, and the area, whose second term is divided by the decay."),
        ([1.0, 1.4, 2.1], 3.0, -0.5, "One event is right, and three are not. The kernel sum must "
         "fade over each gap, and then the new jump is added to what is left."),
        ([1.0, 2.5], 4.0, -3.0, "It is right without silences, and wrong with them. Check the "
         "restart, and integrate from there to the end of the gap."),
        ([1.0, 2.5], 2.7, -3.0, "This window ends during a silence. The restart cannot be later "
         "than the end of the stretch: take the smaller of the two."),
    ]  # fmt: skip
    for times, end, branching, otherwise in cases:
        model, events = Hawkes(2.0, Exponential(branching, 1.5)), Events(times, end=end)
        logs = np.log(model.intensity(events, times)[0]).sum()
        to_last, area = model.compensator(events, [times[-1], end])[0]
        unclipped = model.compensator(events, [end], clip=False).item()
        slips = {
            "The compensator is subtracted, not added.": logs + area,
            "The stretch from the last event to the end is missing.": logs - to_last,
            "That counts the negative area. Integrate only from the restart.": logs - unclipped,
        }
        found = _score(answer, times, end, 2.0, branching, 1.5)
        compare(found, logs - area, slips, otherwise, within=1e-6)
    expect(
        _score(answer, [1.0, 1.1], 2.0, 2.0, -3.0, 1.5) == IMPOSSIBLE,
        "An event inside a silence is impossible, so the result must be -np.inf.",
    )
    return "Try it on the grasshopper: log_likelihood(spikes.times(), 10, 150, -1, 400) is 3664.18."
