"""The lesson on noisy spectra: its explorers, figures and checks."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._drawing import style
from ...datasets import ridgecrest
from ...estimators import SpectralFit, fit_whittle
from ...events import Events
from ...models import Exponential, Hawkes
from ..exercise import call, compare, exercise, expect, one_number
from ..explorer import Explorer, Slider, frame
from ..figures import still
from ._shared import AREA, INTENSITY, Look, dots, power_axes, triple

SPAN = (0.005, 5.0)
GRID = np.geomspace(*SPAN, 200)
AVERAGED = dots(style.DATA, size=4)
NOISE: Look = {"color": style.GUIDE, "alpha": 0.35}


@lru_cache(maxsize=8)
def _hidden(branching: float, decay: float, end: float, seed: int) -> Events:
    """A record whose mean rate is 3, whatever its branching."""
    model = Hawkes(3 * (1 - branching), Exponential(branching, decay))
    return model.simulate(end, burn_in=100, rng=seed)


class Reading(Explorer):
    """What the branching, the decay and the noise each do to a periodogram."""

    name = "periodogram"
    sliders = {
        "branching": Slider("branching ratio", np.arange(8) / 10, 0.6),
        "decay": Slider("decay (per s)", [0.5, 1, 2, 4, 8], 2),
        "noise": Slider("noise (per s)", range(11), 0),
        "end": Slider("length (s)", [200, 500, 1000, 2000, 5000, 10_000], 2000),
    }
    RAW = dots("0.4", size=1.5, alpha=0.5, markeredgewidth=0)

    def set_up(self, figure: Figure) -> None:
        self.ax = figure.add_subplot()
        key = {"periodogram": dots(style.GUIDE, size=2), "averaged": AVERAGED}
        power_axes(self.ax, key | {"spectrum": style.TRUTH, "noise": AREA | NOISE}, 55, SPAN)

    def draw(self, branching: float, decay: float, noise: float, end: float) -> str:
        events = _hidden(branching, decay, end, self.seed).add_noise(noise, rng=self.seed + 1)
        raw = events.periodogram(round(SPAN[1] * end))
        # At high frequencies there are more ordinates than pixels.
        shown = np.unique(np.geomspace(1, len(raw.frequencies), 6000).astype(int)) - 1
        self.ax.plot(raw.frequencies[shown], raw.values[0, 0, shown].real, **self.RAW)
        bands = raw._bands.merged(2)
        self.ax.plot(bands.centres / end, bands.values[0, 0].real, **AVERAGED)
        model = Hawkes(3 * (1 - branching), Exponential(branching, decay))
        self.ax.plot(GRID, model.spectrum(GRID, noise=noise)[0, 0].real, **style.TRUTH)
        self.ax.axhspan(0, noise, linewidth=0, **NOISE)
        bump = 3 / (1 - branching) ** 2 - 3
        corner = f", at half height by {decay * (1 - branching) / (2 * np.pi):.2f} cycles per s"
        return (
            f"{events.n_events:,} events. The floor is {3 + noise:g}: 3 true events a second, and "
            f"{noise:g} false.\nThe bump above it is {bump:.1f} high{corner * (bump > 0)}."
        )


class Family(Explorer):
    """Fits that assume different amounts of noise, and all draw the same curve."""

    name = "one spectrum"
    sliders = {
        "assumed": Slider("assumed noise (per s)", np.arange(15) / 2, 5),
        "end": Slider("length (s)", [500, 1000, 2000, 5000, 10_000], 5000),
    }
    BRANCHING, DECAY, NOISE = 0.7, 2.0, 5.0
    ESTIMATE = dots(style.MODEL, size=8)

    def set_up(self, figure: Figure) -> None:
        self.power, self.path = figure.subplots(1, 2, width_ratios=(1.4, 1))
        key = {"averaged": AVERAGED, "fit": INTENSITY, "assumed noise": AREA | NOISE}
        power_axes(self.power, key, 55, SPAN)
        key = {"fit": self.ESTIMATE, "other fits": {"color": style.GUIDE}}
        key["truth"] = dots("black", "*", 10)
        frame(self.path, key, xlim=(-0.3, 8), ylim=(0.4, 1), xlabel="noise (per s)")
        self.path.set_ylabel("branching ratio")
        self.path.plot(self.NOISE, self.BRANCHING, **key["truth"])

    def draw(self, assumed: float, end: float) -> str:
        hidden = _hidden(self.BRANCHING, self.DECAY, end, self.seed)
        fit = fit_whittle(hidden.add_noise(self.NOISE, rng=self.seed + 1), noise=assumed)
        bands, model = fit.periodogram._bands.merged(2), fit.model
        self.power.plot(bands.centres / end, bands.values[0, 0].real, **AVERAGED)
        self.power.plot(GRID, fit.spectrum(GRID)[0, 0].real, **INTENSITY)
        self.power.axhspan(0, assumed, linewidth=0, **NOISE)
        family = model.equal_spectra(noise=assumed)
        noises = 0.995 * family.max_noise * (1 - np.linspace(1, 0, 30) ** 2)
        along = [family.model(noise=noise).branching.item() for noise in noises]
        self.path.plot(noises, along, color=style.GUIDE)
        self.path.plot(assumed, model.branching.item(), **self.ESTIMATE)
        peak, floor = fit.spectrum([0, 1e9])[0, 0].real
        return (
            "The fit has baseline {:.2f}, branching ratio {:.2f} and decay {:.2f}.\n"
            "Its spectrum falls from {:.1f} to a floor of {:.1f}."
        ).format(*triple(model), peak, floor)


class Pair(Explorer):
    """The cross-periodogram of two noisy streams, and what it says about their noise."""

    name = "two streams"
    height = 3.8
    sliders = {
        "forward": Slider("A excites B by", np.arange(7) / 10, 0.6),
        "backward": Slider("B excites A by", np.arange(7) / 10, 0),
        "noise": Slider("noise (per s)", [0, 0.5, 1, 1.5], 1),
    }
    END = 20_000
    PARTS = {
        "real part": dots(style.DATA, size=4),
        "imaginary part": dots(style.DATA, "s", 4, fillstyle="none"),
    }

    def set_up(self, figure: Figure) -> None:
        self.own, self.cross = figure.subplots(1, 2)
        key = {
            "A": AVERAGED,
            "B": dots(style.DATA, "^", 4, fillstyle="none"),
            "spectrum": style.TRUTH,
        }
        self.looks = key["A"], key["B"]
        power_axes(self.own, key, 6, SPAN)
        self.own.set_ylim(bottom=1.5)
        power_axes(self.cross, self.PARTS | {"spectrum": style.TRUTH}, 4, SPAN)
        self.cross.set(ylim=(-1.2, 3), ylabel="cross power of B with A (per s)")
        self.cross.axhline(0, color=style.GUIDE, linewidth=0.6)

    def draw(self, forward: float, backward: float, noise: float) -> str:
        # Each stream has a mean rate of 2, whatever the links.
        links = [[0, backward], [forward, 0]]
        model = Hawkes([2 - 2 * backward, 2 - 2 * forward], Exponential(links, 2.0))
        rng = np.random.default_rng(self.seed)
        events = model.simulate(self.END, burn_in=50, rng=rng).add_noise(noise, rng=rng)
        seen = events.periodogram(round(SPAN[1] * self.END), per_octave=2)
        spectrum = model.spectrum(GRID, noise=noise)
        for i, look in enumerate(self.looks):
            self.own.plot(seen.frequencies, seen.values[i, i].real, **look)
            self.own.plot(GRID, spectrum[i, i].real, **style.TRUTH)
        for part, look in zip((np.real, np.imag), self.PARTS.values(), strict=True):
            self.cross.plot(seen.frequencies, part(seen.values[1, 0]), **look)
            self.cross.plot(GRID, part(spectrum[1, 0]), **style.TRUTH)
        if not forward and not backward:
            return "With no link, every curve is flat. Nothing tells true events from false ones."
        fit = fit_whittle(events, noise="fit", graph=np.array(links) > 0)
        found = fit.model.branching
        return (
            "A fit that knows which links exist, and nothing else, finds:\n"
            f"A to B {found[1, 0]:.2f}, B to A {found[0, 1]:.2f}, and noise {fit.noise:.2f} per s."
        )


@still
def true_and_false(hidden: Events, seen: Events, end: float) -> None:
    """The start of a record with its true and false events told apart, and as it is seen."""
    real, mixed = (events.window(0, end).times() for events in (hidden, seen))
    rows = {"true": real, "false": np.setdiff1d(mixed, real), "recorded": mixed}
    ax = style.axes(None, 8.6, 2.0)
    for row, (times, color) in enumerate(
        zip(rows.values(), (style.HIDDEN, style.GUIDE, style.DATA), strict=True)
    ):
        style.segments(ax, times, row - 0.35, times, row + 0.35, color=color)
    ax.set_yticks(range(3), list(rows))
    ax.set(xlim=(0, end), ylim=(2.6, -0.6), xlabel="time (s)")


@still
def arrows(records: Mapping[str, Events], frequency: float) -> None:
    """Each event as a unit arrow turned by its phase, laid head to tail."""
    figure = style.new_figure(8.6, 3.6)
    panels = figure.subplots(1, len(records), sharex=True, sharey=True)
    for ax, (label, events) in zip(panels, records.items(), strict=True):
        path = np.append(0, np.exp(-2j * np.pi * frequency * events.times()).cumsum())
        steps = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.005}
        ax.quiver(path.real[:-1], path.imag[:-1], np.diff(path.real), np.diff(path.imag), **steps)
        ax.plot([0, path[-1].real], [0, path[-1].imag], "o-", color=style.MODEL, markersize=4)
        ax.update_datalim(np.column_stack([path.real, path.imag]))
        title = f"{label}: the reach is {abs(path[-1]):.1f}"
        style.bare(ax).set(aspect="equal", xlabel="real part")
        ax.set_title(style.plain(title, limit=60), fontsize="medium")
    ax.autoscale()
    panels[0].set_ylabel("imaginary part")


@exercise("read the spectrum")
def read_the_spectrum(answer: Any) -> str:
    for floor, peak, noise in [(8.0, 38.0, 5.0), (3.0, 9.0, 1.0), (2.0, 50.0, 0.0)]:
        ratio = (floor - noise) / (peak - noise)
        slips = {
            "That ignores the noise. Take it off both heights.": 1 - (floor / peak) ** 0.5,
            "Take the noise off the peak as well as the floor.": 1
            - ((floor - noise) / peak) ** 0.5,
            "The heights differ by the square of 1 - b: take a square root.": 1 - ratio,
            "That is 1 - b, and not b.": ratio**0.5,
        }
        found, right = one_number(call(answer, floor, peak, noise)), 1 - ratio**0.5
        case = f"With floor {floor:g}, peak {peak:g} and noise {noise:g}"
        compare(
            found,
            right,
            slips,
            f"{case}, the branching ratio is {right:.3f}, not {found:.3f}.",
            0.005,
        )
    return "Each noise below the floor gives another branching ratio."


@exercise("echoes")
def echoes(answer: Any) -> str:
    expect(isinstance(answer, SpectralFit), "Pass the result of hk.fit_whittle.")
    expect(6000 < answer.events.n_events < 7000, "Fit the record named echoed.")
    expect(
        abs(answer.noise - 0.3) < 0.03,
        "Tell the fit the true rate of false events: 30% of one event a second.",
    )
    return (
        f"The true b is 0, and the fit finds {answer.model.branching.item():.2f}. False "
        "events that follow true ones are not flat noise: they look just like offspring."
    )


@exercise("noisy quakes")
def noisy_quakes(answer: Any) -> str:
    noisy: Events = ridgecrest().add_noise(300, rng=0)
    right, ignored = (fit_whittle(noisy, noise=noise).model.branching.item() for noise in (300, 0))
    slips = {"That is the fit that ignores the noise. Pass noise= to it.": ignored}
    clean = fit_whittle(ridgecrest()).model.branching.item()
    slips["That is the clean record's branching ratio. Fit the noisy one."] = clean
    found = one_number(answer)
    expect(found > 0, "A negative answer is fit_mle's. Use fit_whittle, with noise=.")
    compare(found, right, slips, "Fit noisy_quakes with fit_whittle, and the noise known.", 0.008)
    return (
        f"{right:.2f}, where the clean record gives {clean:.2f} and ignoring the noise gives "
        f"{ignored:.2f}, although most of the events are false."
    )
