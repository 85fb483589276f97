"""The lesson on false links: its explorers, figures and checks."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._checks import Array
from ..._drawing import style
from ...events import Events
from ..exercise import call, exercise, expect
from ..explorer import Explorer, Slider, frame
from ._shared import dots


class ShufflePredictor(Explorer):
    """Pairs of spikes of two neurons, by lag, before and after their trials are shuffled."""

    name = "shuffle predictor"
    height = 3.7
    sliders = {
        "stimulus": Slider("stimulus (per s)", [0, 10, 20, 30, 40], 0),
        "link": Slider("A on B", [0, 0.1, 0.2, 0.3, 0.4], 0),
        "wander": Slider("onset varies by (s)", [0, 0.1, 0.2, 0.4, 0.6], 0),
    }
    TRIALS, END, ROWS, DECAY = 200, 2.0, 20, 50.0
    LAGS = np.linspace(-0.4, 0.4, 41)

    def set_up(self, figure: Figure) -> None:
        panels = figure.subplot_mosaic("AP;BP", width_ratios=(1, 1.25))
        self.rasters, self.pairs = [panels["A"], panels["B"]], panels["P"]
        for ax, name in zip(self.rasters, "AB", strict=True):
            frame(ax, xlim=(0, self.END), ylim=(0, self.ROWS + 1), yticks=[1, 10, self.ROWS])
            ax.set_ylabel(f"{name}: trial")
        self.rasters[1].set_xlabel("time within the trial (s)")
        key = {"as recorded": {"color": style.DATA}, "shuffled": {"color": style.RIVAL}}
        frame(self.pairs, key, xlim=self.LAGS[[0, -1]], ylim=(0, 55))
        self.pairs.set(xlabel="lag from a spike of A (s)", ylabel="rate of B (per s)")
        self.pairs.axvline(0, color=style.GUIDE, linewidth=0.6)

    def sample(self, stimulus: float, link: float, wander: float) -> Events:
        """Both neurons answer one stimulus, which comes up to `wander` early or late."""
        rng, trials = np.random.default_rng(self.seed), []
        for onset in 1 + wander * rng.uniform(-1, 1, self.TRIALS):
            a, b = (self._response(stimulus, onset, rng) for _ in "AB")
            parents = np.repeat(a, rng.poisson(link, len(a)))
            b = np.append(b, parents + rng.exponential(1 / self.DECAY, len(parents)))
            trials.append([np.sort(times[(times > 0) & (times < self.END)]) for times in (a, b)])
        return Events.from_trials(trials, end=self.END)

    def _response(self, height: float, onset: float, rng: np.random.Generator) -> Array:
        """Poisson spikes at 5 a second, plus a bell of this height."""
        width = 0.1
        resting = rng.uniform(0, self.END, rng.poisson(5 * self.END))
        evoked = rng.normal(onset, width, rng.poisson(height * width * np.sqrt(2 * np.pi)))
        return np.append(resting, evoked)

    def rates(self, events: Events) -> Array:
        """The rate of B at each lag from a spike of A."""
        lags = [
            np.subtract.outer(events.times(1, k), events.times(0, k)).ravel()
            for k in range(events.n_trials)
        ]
        counts = np.histogram(np.concatenate(lags), self.LAGS)[0]
        return counts / np.diff(self.LAGS) / events.counts[:, 0].sum()

    def draw(self, stimulus: float, link: float, wander: float) -> str:
        events = self.sample(stimulus, link, wander)
        for i, ax in enumerate(self.rasters):
            rows = [events.times(i, k) for k in range(self.ROWS)]
            heights = np.repeat(np.arange(1, self.ROWS + 1), [len(row) for row in rows])
            ax.plot(np.concatenate(rows), heights, **dots(style.DATA, "|", 3))
        recorded, shuffled = self.rates(events), self.rates(events.shuffled(rng=self.seed))
        self.pairs.stairs(recorded, self.LAGS, baseline=None, color=style.DATA, linewidth=1.5)
        self.pairs.stairs(shuffled, self.LAGS, baseline=None, color=style.RIVAL, linewidth=1.5)
        soon = (self.LAGS[:-1] > -1e-9) & (self.LAGS[1:] < 0.1 + 1e-9)
        seen, expected = (each[soon] @ np.diff(self.LAGS)[soon] for each in (recorded, shuffled))
        return (
            f"In the 0.1 s after a spike of A, B fires {seen:.2f} times on average, "
            f"and {expected:.2f} after shuffling.\n"
            f"The difference is {seen - expected:.2f}, and the true link is {link:g}."
        )


@exercise("shuffle trials")
def shuffle_trials(answer: Any) -> str:
    expect(callable(answer), "Pass the function itself, without parentheses after its name.")
    n, orders = 6, set()
    for seed in range(20):
        # A spike's time tells its stream and its trial, wherever it is moved.
        a, b = ([np.array([0.1, 0.2]) + k + half for k in range(n)] for half in (0, 0.5))
        pairs = call(answer, a, b, np.random.default_rng(seed), advice="Lists take one index.")
        expect(
            pairs.shape == (n, 2, 2),
            "Return a list with as many trials as were given, each a pair [A's times, B's times].",
        )
        in_a, in_b = (pairs[:, i, 0] - first for i, first in enumerate((0.1, 0.6)))
        expect(
            np.allclose([in_a, in_b], np.round([in_a, in_b])) and np.allclose(np.diff(pairs), 0.1),
            "Each pair is a whole trial of A and then one of B, with their times unchanged.",
        )
        in_a, in_b = in_a.round().astype(int), in_b.round().astype(int)
        expect(
            sorted(in_a) == sorted(in_b) == list(range(n)),
            "Some trials are used twice and others never. Use each exactly once.",
        )
        expect(
            (in_a != in_b).any(),
            "Every trial of A still has its own trial of B. The two need different orders.",
        )
        expect(
            (in_a != in_b).all(),
            "Some trial of A kept its own trial of B, as a plain permutation often allows.",
        )
        orders.add(tuple(in_b[in_a.argsort()]))
    if len(orders) == 1:
        return "That is a fair control. Draw the pairs with rng, and you could repeat it too."
    return "Every trial is used once, and none keeps its partner."
