"""The lessons on spectra: arrows, the covariance density, and the estimators built from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._checks import Array
from ..._drawing import style
from ...events import Events
from ...models import Hawkes
from ..exercise import call, compare, compare_arrays, exercise, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import TIME, Look, dots, triple


def hawkes_spectrum(frequencies: Array, baseline: float, branching: float, decay: float) -> Array:
    """Bartlett's spectrum of one exponential stream."""
    transform = branching * decay / (decay + 2j * np.pi * frequencies)
    return baseline / (1 - branching) / np.abs(1 - transform) ** 2


def whittle(values: Array, expected: Array) -> float:
    """Whittle's log-likelihood of a periodogram's values."""
    return -float(np.sum(np.log(expected) + values / expected))


class Arrows(Explorer):
    """Three records as clock hands, and the same hands laid head to tail."""

    name = "arrows"
    height = 4.9
    sliders = {
        "frequency": Slider(
            "frequency (per s)", [0.125, 0.25, 0.375, 0.5, 0.75, 1, 1.5, 2, 3, 5], 0.125
        ),
    }
    END, EVENTS, BURSTS, SPREAD = 8.0, 16, 4, 0.1
    LABELS = ("even", "chance", "bursts")
    HAND: Look = {"units": "inches", "width": 0.012, "headwidth": 7, "headlength": 6}

    def set_up(self, figure: Figure) -> None:
        self.rows, self.paths = figure.subplots(2, 3, height_ratios=(1, 3.6))
        for row, path, label in zip(self.rows, self.paths, self.LABELS, strict=True):
            frame(row, xlim=(-0.6, self.END + 0.6), ylim=(-1, 1), yticks=[], xlabel=TIME)
            row.set_title(label, fontsize="medium")
            row.axhline(0, color=style.GUIDE, linewidth=0.5)
            path.set(xlim=(-8.5, 8.5), ylim=(-8.5, 8.5), xticks=[], yticks=[], aspect="equal")
        self.paths[1].set_xlabel("the same arrows, head to tail; the blue line is their sum")

    def samples(self, count: int) -> list[Array]:
        """For each kind of record, `count` rows of times."""
        rng, shape = np.random.default_rng(self.seed), (count, self.EVENTS)
        even = (np.arange(self.EVENTS) + rng.random((count, 1))) * self.END / self.EVENTS
        centres = rng.uniform(0, self.END, (count, self.BURSTS))
        bursts = centres.repeat(self.EVENTS // self.BURSTS, 1) + rng.normal(0, self.SPREAD, shape)
        return [
            np.sort(each % self.END) for each in (even, rng.uniform(0, self.END, shape), bursts)
        ]

    def draw(self, frequency: float) -> str:
        here, means = [], []
        for row, ax, times in zip(self.rows, self.paths, self.samples(2000), strict=True):
            hands = np.exp(-2j * np.pi * frequency * times)
            x, y, level = hands[0].real, hands[0].imag, np.zeros(self.EVENTS)
            row.quiver(times[0], level, x, y, scale=4.5, scale_units="inches", **self.HAND)
            path = np.append(0, hands[0].cumsum())
            path -= (
                complex(path.real.max() + path.real.min(), path.imag.max() + path.imag.min()) / 2
            )
            steps: Look = {"angles": "xy", "scale_units": "xy", "scale": 1, "zorder": 3}
            ax.quiver(path.real[:-1], path.imag[:-1], x, y, **steps, **self.HAND)
            ends = path[[0, -1]]
            ax.plot(ends.real, ends.imag, "o-", color=style.MODEL, markersize=4)
            squares = np.abs(hands.sum(axis=1)) ** 2
            here.append(squares[0])
            means.append(squares.mean())
        return (
            "Squared length of the sum of 16 arrows: even {:.0f}, chance {:.0f}, bursts {:.0f}.\n"
            "Its mean over 2,000 such records: even {:.0f}, chance {:.0f}, bursts {:.0f}."
        ).format(*here, *means)


@still
def covariance_densities(records: Mapping[str, Events], model: Hawkes) -> None:
    """The covariance density of a hidden and of a seen record, beside the model's."""
    ax, width, steps = style.axes(None, 7, 3.2), 0.25, np.arange(1, 33)
    looks = dots(style.HIDDEN, fillstyle="none", size=7), dots(style.DATA, size=4)
    for (label, events), look in zip(records.items(), looks, strict=True):
        counts = events.binned(width).bin_counts()
        centred = counts - counts.mean()
        covariances = np.array([np.mean(centred[k:] * centred[:-k]) for k in steps])
        ax.plot(steps * width, covariances / width**2, label=label, **look)
    (_, b, decay), lags = triple(model), np.linspace(0, 8, 200)
    height = model.mean_rate.item() * decay * b * (2 - b) / (2 * (1 - b))
    ax.plot(lags, height * np.exp(-decay * (1 - b) * lags), label="theory", **style.TRUTH)
    ax.axhline(0, color=style.GUIDE, linewidth=0.6)
    ax.set(xlabel="lag (s)", ylabel="covariance density (per s²)")
    style.legend(ax)


@exercise("sum of arrows")
def sum_of_arrows(answer: Any) -> str:
    times, end, count = np.array([0.3, 0.5, 1.9, 2.2, 2.3, 5.1, 6.4]), 8.0, 5
    turns = np.arange(1, count + 1)

    def sums(frequencies: Array) -> Array:
        return np.exp(-2j * np.pi * np.outer(frequencies, times)).sum(axis=1)

    def power(frequencies: Array) -> Array:
        return np.abs(sums(frequencies)) ** 2 / end

    right = power(turns / end)
    slips = {
        "Start at one turn in the window. At 0, every arrow points one way.": (
            power((turns - 1) / end)
        ),
        "The frequencies are j / end, not j.": power(turns),
        "A whole turn is an angle of 2 pi.": power(turns / end / (2 * np.pi)),
        "Square the length of the sum.": np.abs(sums(turns / end)) / end,
        "Divide by the length of the window.": right * end,
        "Divide by the length of the window, not by the count.": right * end / len(times),
        "Add the arrows first, and take the length afterwards.": np.full(count, len(times) / end),
    }
    found = call(answer, times, end, count, advice="Use abs for a complex number's length.")
    compare_arrays(found, right, slips, "Add the events' arrows, square the length, divide by end.")
    return "That is the periodogram. The library gets the same from a fast Fourier transform."


@exercise("Whittle score")
def whittle_score(answer: Any) -> str:
    at, values = np.array([0.02, 0.1, 0.3, 1.0]), np.array([31.0, 4.0, 12.0, 2.5])
    for baseline, b, decay, noise in [(0.9, 0.7, 2.0, 1.5), (2.0, 0.4, 0.5, 3.0)]:
        clean, rate = hawkes_spectrum(at, baseline, b, decay), baseline / (1 - b)
        right = whittle(values, clean + noise)
        slips = {
            "That is minus the log-likelihood. Change its sign.": -right,
            "Add the noise to the spectrum.": whittle(values, clean),
            "The spectrum has the mean rate on top, not the baseline.": (
                whittle(values, clean * (1 - b) + noise)
            ),
            "Square the length of 1 - H.": whittle(values, np.sqrt(clean * rate) + noise),
            "The transform has 2 pi f in it, not f.": (
                whittle(values, hawkes_spectrum(at / (2 * np.pi), baseline, b, decay) + noise)
            ),
            "Add the terms up, rather than averaging them.": right / len(at),
        }
        found = one_number(call(answer, at, values, baseline, b, decay, noise))
        otherwise = f"On a small case the log-likelihood is {right:.3f}, not {found:.3f}."
        compare(found, right, slips, otherwise, 1e-6)
    return "Maximise that over the baseline, branching ratio and decay, and you have Whittle's fit."


@exercise("corrected estimator")
def corrected_estimator(answer: Any) -> str:
    baseline, b, decay, keep = 1.2, 0.6, 1.5, 0.4
    at, rate = np.arange(1, 401) / 400, baseline / (1 - b)
    # A periodogram with no scatter, so that the right estimator returns the truth itself.
    values = keep * rate + keep**2 * (hawkes_spectrum(at, baseline, b, decay) - rate)

    def best(floor: float, bump: float) -> Array:
        """The fit of one who scales the floor and the bump by these factors."""
        found_rate = keep * rate / floor
        ratio = keep**2 * rate * ((1 - b) ** -2 - 1) / (bump * found_rate)
        rest = (1 + ratio) ** -0.5
        return np.array([found_rate * rest, 1 - rest, decay * (1 - b) / rest])

    slips = {
        "That is the naive fit. Use keep in the spectrum.": best(1, 1),
        "A pair needs both of its events: the bump shrinks by keep squared.": best(keep, keep),
        "The floor counts single events, so it shrinks by keep alone.": best(keep**2, keep**2),
        "The bump is the spectrum minus the mean rate.": best(keep + keep**2, keep**2),
    }
    found = call(answer, at, values, keep, advice="Return the .x of the search's result.")
    otherwise = (
        "That misses the true 1.2, 0.6 and 1.5. Minimise minus Whittle's log-likelihood, and "
        "return the baseline, the branching ratio and the decay in that order."
    )
    compare_arrays(found, best(keep, keep**2), slips, otherwise, 0.02)
    return "From the spectrum of 40% of the events, it finds the hidden process."
