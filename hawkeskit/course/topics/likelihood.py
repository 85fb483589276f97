"""The lesson on the linear Hawkes likelihood and EM: its explorers, figures and checks."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._checks import Array, quiet
from ..._drawing import style
from ...datasets import coal
from ...estimators import fit_mle
from ...events import Events
from ...models import Exponential, Hawkes, Poisson
from ..exercise import call, compare, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import AREA, INTENSITY, Look, dots


class Guess(NamedTuple):
    """The parameters of one exponential stream."""

    baseline: float
    branching: float
    decay: float


def faded_sums(times: Array, decay: float) -> tuple[Array, Array]:
    """At each event, the sums over earlier ones of exp(-decay lag) and of lag exp(-decay lag)."""
    plain, weighted = [0.0], [0.0]
    for gap in np.diff(times).tolist():
        fade = math.exp(-decay * gap)
        weighted.append(fade * (weighted[-1] + gap * (1 + plain[-1])))
        plain.append(fade * (1 + plain[-1]))
    return np.array(plain), np.array(weighted)


def em_path(times: Array, end: float, guess: Guess, steps: int) -> tuple[list[Guess], Array]:
    """EM's guesses, from the first, and the log-likelihood that it climbs.

    As in the lesson, every kernel counts in full: the compensator is `baseline end + branching n`.
    """
    guesses, scores = [], []
    for _ in range(steps + 1):
        baseline, branching, decay = guess
        plain, weighted = faded_sums(times, decay)
        intensity = baseline + branching * decay * plain
        guesses.append(guess)
        scores.append(np.log(intensity).sum() - baseline * end - branching * len(times))
        immigrants = (baseline / intensity).sum()
        offspring, delay = len(times) - immigrants, (branching * decay * weighted / intensity).sum()
        guess = Guess(immigrants / end, offspring / len(times), offspring / delay)
    return guesses, np.array(scores)


def _arcs(ax: Axes, parents: Array, children: Array, side: int, **look: Any) -> None:
    """Half ellipses from parents to children, above the axis or below, taller for longer lags."""
    angle = np.append(np.linspace(0, np.pi, 25), np.nan)
    lags = (children - parents)[:, None]
    x = parents[:, None] + lags * (1 - np.cos(angle)) / 2
    y = side * (0.09 + 0.88 * np.tanh(lags / 3.5) * np.sin(angle))
    ax.plot(x.ravel(), y.ravel(), **look)


class ExpectationMaximisation(Explorer):
    """EM's belief about who triggered whom, a step at a time, above the true family tree."""

    name = "EM steps"
    seed = 18  # its first events hold several clusters, and their printed times all differ
    height = 4.2
    sliders = {
        "step": Slider("steps taken", [*range(11), 15, 20, 30, 40], 0),
        "branching": Slider("first branching ratio", [0.05, 0.2, 0.5, 0.9], 0.2),
        "decay": Slider("first decay (per s)", [0.3, 1, 3, 10, 30], 0.3),
    }
    TRUE = Guess(0.4, 0.6, 3.0)
    END, SHOWN, STEPS = 400.0, 12, 40

    def set_up(self, figure: Figure) -> None:
        self.tree, self.climb = figure.subplots(1, 2, width_ratios=(2, 1))
        key = {
            "possible parent (thick: likely)": INTENSITY,
            "true parent": {"color": style.HIDDEN},
        }
        frame(self.tree, key, xlim=(-0.6, self.SHOWN - 0.4), ylim=(-1, 1), xticks=[], yticks=[])
        self.tree.set_xlabel(
            f"the times (s) of the first {self.SHOWN} events, in order and not to scale"
        )
        frame(self.climb, xlim=(-2, self.STEPS + 2), ylim=(-220, 10), xlabel="steps taken")
        self.climb.set_ylabel("log-likelihood, from its last value")

    def draw(self, step: float, branching: float, decay: float) -> str:
        truth = Hawkes(self.TRUE.baseline, Exponential(self.TRUE.branching, self.TRUE.decay))
        tree, taken = truth.family_tree(self.END, rng=self.seed), int(step)
        first = Guess(len(tree.times) / self.END * (1 - branching), branching, decay)
        guesses, scores = em_path(tree.times, self.END, first, self.STEPS)
        now, heights = guesses[taken], scores[: taken + 1] - scores[-1]
        self.climb.plot(heights, **INTENSITY)
        self.climb.plot(taken, heights[-1], **dots(style.MODEL))

        times, parents = tree.times[: self.SHOWN], tree.parents[: self.SHOWN]
        lags = times[:, None] - times
        bumps = now.branching * now.decay * np.exp(-now.decay * np.abs(lags)) * (lags > 0)
        chances = bumps / (now.baseline + bumps.sum(axis=1, keepdims=True))
        x = np.arange(self.SHOWN)
        for child, parent in np.argwhere(chances > 0.02):
            chance = chances[child, parent]
            look = {"color": style.MODEL, "linewidth": 0.3 + 3 * chance, "alpha": chance**0.4}
            _arcs(self.tree, x[[parent]], x[[child]], 1, **look)
        _arcs(self.tree, x[parents[parents >= 0]], x[parents >= 0], -1, color=style.HIDDEN)
        for place, time in enumerate(times):
            self.tree.text(place, 0, f"{time:.2f}", ha="center", va="center", size="small")
        return (
            f"Step {taken}: baseline {now.baseline:.2f}, branching ratio {now.branching:.2f}, "
            f"decay {now.decay:.2f}; log-likelihood {scores[taken]:.1f}.\n"
            f"The truth is 0.4, 0.6 and 3. The fit uses all {len(tree.times)} events of 400 s."
        )


class Curvature(Explorer):
    """The log-likelihood over baseline and branching ratio, and the ellipse from its curvature."""

    name = "curvature"
    height = 4.3
    sliders = {
        "length": Slider("record length (s)", [25, 50, 100, 200, 400, 800, 1600], 100),
        "branching": Slider("true branching ratio", [0.2, 0.35, 0.5, 0.65], 0.5),
    }
    RATE, DECAY, DROP = 2.0, 3.0, 3.0
    ELLIPSE: Look = {"color": style.RIVAL, "linewidth": 1.5}
    TRUE = dots("black", "+", 11, markeredgewidth=1.5)

    def set_up(self, figure: Figure) -> None:
        key = {
            "within 3 of the maximum": {"color": style.MODEL, "alpha": 0.35} | AREA,
            "quadratic approximation": self.ELLIPSE,
            "estimate": dots(style.MODEL),
            "truth": self.TRUE,
        }
        self.ax = frame(figure.add_subplot(), key, xlim=(0, 2.8), ylim=(0, 1.1))
        self.ax.set(xlabel="baseline (per s)", ylabel="branching ratio")

    def draw(self, length: float, branching: float) -> str:
        baseline = self.RATE * (1 - branching)
        truth = Hawkes(baseline, Exponential(branching, self.DECAY))
        # A longer record continues the shorter one.
        events = truth.simulate(1600, rng=self.seed).window(0, length)
        model = fit_mle(events, fixed={"decay": self.DECAY}, inhibition=False).model
        best, times = np.array([model.baseline[0], model.branching[0, 0]]), events.times()
        # The intensity and the compensator are both linear in the two parameters.
        slopes = np.array([np.ones(len(times)), self.DECAY * faded_sums(times, self.DECAY)[0]])
        areas = np.array([length, -np.expm1(-self.DECAY * (length - times)).sum()])

        def score(at: Array) -> Array:
            return np.asarray(np.log(at @ slopes).sum(axis=-1) - at @ areas)

        relative = slopes / (best @ slopes)
        covariance = np.linalg.inv(relative @ relative.T)
        errors = np.sqrt(covariance.diagonal())
        sides = np.linspace(np.maximum(best - 3 * errors, 1e-6), best + 4 * errors, 30)
        grid = np.stack(np.meshgrid(*sides.T), axis=-1)
        drops = score(best) - score(grid)
        self.ax.contourf(*sides.T, drops, [-1, self.DROP], colors=[style.MODEL], alpha=0.35)
        angle = np.linspace(0, 2 * np.pi, 100)
        circle = np.sqrt(2 * self.DROP) * np.array([np.cos(angle), np.sin(angle)])
        self.ax.plot(*(best[:, None] + np.linalg.cholesky(covariance) @ circle), **self.ELLIPSE)
        self.ax.plot(*best, **dots(style.MODEL))
        self.ax.plot(baseline, branching, **self.TRUE)
        drop = score(best) - score(np.array([baseline, branching]))
        return (
            f"{len(times):,} events. Branching ratio {best[1]:.3f}, with a standard error of "
            f"{errors[1]:.3f}.\nThe two estimates have the correlation "
            f"{covariance[0, 1] / errors.prod():.2f}. The truth is {drop:.1f} below the maximum."
        )


@still
def decay_profile(events: Events) -> None:
    """For a record in days, the profile over the decay; and the intensity at its highest peak."""
    profile, rate = style.new_figure(8.6, 3.5).subplots(1, 2)
    decays = np.concatenate([np.geomspace(0.02, 1, 17), np.geomspace(1.4, 2000, 19)])
    with quiet():
        fits = [fit_mle(events, fixed={"decay": decay}) for decay in decays]
    scores = np.array([fit.log_likelihood for fit in fits])
    excites = np.array([fit.model.branching[0, 0] >= 0 for fit in fits])
    profile.plot(decays, scores, color=style.GUIDE, linewidth=1)
    profile.plot(decays[excites], scores[excites], label="b > 0", **dots(style.MODEL, size=4))
    profile.plot(decays[~excites], scores[~excites], label="b < 0", **dots(style.INHIBITS, "s", 4))
    style.bare(profile).set(xscale="log", xlabel="decay (per day)", ylabel="profile log-likelihood")
    profile.xaxis.set_major_formatter("{x:g}")
    edges = np.linspace(events.start, events.end, round(8 * events.duration) + 1)
    seen = np.histogram(events.times(), edges)[0] / np.diff(edges)
    rate.stairs(seen, edges, color=style.DATA, label="observed")
    at, model = np.linspace(events.start, events.end, 400), fits[scores.argmax()].model
    label = f"the highest peak, b = {model.branching[0, 0]:.0f}"
    rate.plot(at, model.intensity(events, at)[0], color=style.INHIBITS, linewidth=2, label=label)
    style.bare(rate).set(xlabel="time (day)", ylabel="events a day")
    for ax in profile, rate:
        style.legend(ax, above=True)


@still
def em_climb(events: Events, starts: list[tuple[float, float, float]]) -> None:
    """For a record in days, 60 steps of EM from each (baseline, branching ratio, decay)."""
    panels = style.new_figure(8.6, 2.8).subplots(1, 3, sharex=True)
    for start in starts:
        guesses, scores = em_path(events.times(), events.end, Guess(*start), 60)
        _, branchings, decays = np.transpose(guesses)
        for ax, values in zip(panels, (scores, branchings, decays), strict=True):
            ax.plot(values, **INTENSITY)
    labels = "log-likelihood", "branching ratio", "decay (per day)"
    for ax, label in zip(panels, labels, strict=True):
        style.bare(ax).set(xlabel="steps taken", ylabel=label)
    panels[2].set_yscale("log")
    panels[2].yaxis.set_major_formatter("{x:g}")


TIMES, END, GUESS = np.array([0.4, 1.1, 1.3, 2.2, 2.3, 3.6]), 4.0, Guess(0.7, 0.6, 2.5)
_CASE = f"For the times {TIMES.tolist()} and then {END:g}, {', '.join(map(str, GUESS))}"


@exercise("Hawkes recursion")
def hawkes_recursion(answer: Any) -> str:
    baseline, branching, decay = GUESS
    found = call(answer, TIMES, END, *GUESS)
    expect(found.size == 1, "Return one number: add the logarithms up over the events.")
    sums, jump = faded_sums(TIMES, decay)[0], branching * decay
    fades = np.append(0, np.exp(-decay * np.diff(TIMES)))
    area = baseline * END - branching * np.expm1(-decay * (END - TIMES)).sum()
    unfaded = [0.0]
    for fade in fades[1:]:
        unfaded.append(1 + fade * unfaded[-1])

    def reward(bumps: Array) -> float:
        return float(np.log(baseline + bumps).sum())

    logs = reward(jump * sums)
    slips = {
        "Every A is 0. The event just before adds 1 to the sum.": reward(0 * sums) - area,
        "Only the last event counts in your A. Carry the earlier sum too.": (
            reward(jump * fades) - area
        ),
        "The newest event fades too: add its 1 first, and then multiply.": (
            reward(jump * np.array(unfaded)) - area
        ),
        "A bump starts at branching * decay, not at the branching ratio.": (
            reward(branching * sums) - area
        ),
        "The compensator is missing.": logs,
        "The compensator lacks the baseline's area, baseline * end.": logs - area + baseline * END,
        "The compensator lacks the area of the bumps.": logs - baseline * END,
        "The window cuts each bump short, so its area is less than the branching ratio.": (
            logs - baseline * END - branching * len(TIMES)
        ),
    }
    otherwise = (
        f"{_CASE}, A is {sums.round(3).tolist()}, the logarithms add up to {logs:.3f} and the "
        f"compensator is {area:.3f}."
    )
    compare(found.item(), logs - area, slips, otherwise, within=1e-6)
    return "One pass over the events. The library runs this same loop, compiled."


@exercise("EM update")
def em_update(answer: Any) -> str:
    advice = "Does each event's total include the baseline? The first has no other source."
    found = call(answer, TIMES, END, *GUESS, advice=advice)
    expect(found.shape == (3,), "Return three numbers: the baseline, branching ratio and decay.")
    right, n = em_path(TIMES, END, GUESS, 1)[0][1], len(TIMES)
    immigrants, offspring = right.baseline * END, right.branching * n
    bumps = GUESS.branching * GUESS.decay * faded_sums(TIMES, GUESS.decay)[0]
    flat = GUESS.baseline / (GUESS.baseline + bumps / GUESS.decay)
    slips = {
        "The baseline is a rate: divide the immigrants by the window's length.": immigrants / n,
        "In the E step, a bump starts at branching * decay.": flat.sum() / END,
    }
    otherwise = f"{_CASE}, the E step should find {immigrants:.3f} immigrants in all."
    compare(found[0], right.baseline, slips, otherwise, within=1e-6)
    slips = {
        "Every event can be a parent, not only the immigrants: divide by n.": (
            offspring / immigrants
        ),
        "These are not probabilities yet. Divide each bump by the intensity.": bumps.sum() / n,
    }
    otherwise = f"The baseline is right. {_CASE}, there should be {offspring:.3f} offspring."
    compare(found[1], right.branching, slips, otherwise, within=1e-6)
    slips = {
        "That is the mean delay. The decay is one over it.": 1 / right.decay,
        "Only offspring have delays: their number goes on top, not n.": (
            right.decay / right.branching
        ),
    }
    otherwise = (
        "Only the decay is wrong. Weight each lag by its probability: the total delay should be "
        f"{offspring / right.decay:.3f}."
    )
    compare(found[2], right.decay, slips, otherwise, within=1e-6)
    return "Feed its result back in, again and again, and you have fitted a Hawkes process."


@exercise("confident and wrong")
def confident_and_wrong(answer: Any) -> str:
    found = one_number(answer)
    fading = Poisson(lambda t: 60 + 400 * np.exp(-t)).simulate(7, rng=0)
    with quiet():
        fit = fit_mle(fading, inhibition=False)
    estimate, error = fit.model.branching[0, 0], fit.standard_errors["branching"][0, 0]
    slips = {
        "That is the estimate. Divide it by its standard error.": estimate,
        "That is the standard error. Divide the estimate by it.": error,
        "Divide by the standard error, and not by the variance.": estimate / error**2,
    }
    compare(found, estimate / error, slips, "Divide the fitted branching ratio by its error.")
    return (
        f"The fit gives {estimate:.2f}, which is {estimate / error:.0f} standard errors from the "
        "true 0. A standard error measures noise, and knows nothing of a wrong model."
    )


@exercise("coal by AIC")
def coal_by_aic(answer: Any) -> str:
    found, events = one_number(answer), coal()
    early = np.sum(events.times() < 1890)
    counts = np.array([early, events.n_events - early])
    step = counts @ np.log(counts / [39, 73]) - events.n_events
    with quiet():
        right = 2 * (step - fit_mle(events).log_likelihood)
    slips = {
        "The sign is wrong: take the Hawkes model's AIC minus the other's.": -right,
        "That is the difference in log-likelihood. AIC doubles it.": right / 2,
        "The year of the change was fitted too, so both models have 3 parameters.": right + 2,
    }
    compare(found, right, slips, "Each AIC is 2 * (parameters - log-likelihood).")
    return f"The Hawkes model is worse by {right:.0f}: one fall in the rate beats triggering."
