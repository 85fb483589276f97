"""The explorers of the lesson on noisy records."""

from functools import lru_cache

import numpy as np
from matplotlib.figure import Figure

from ...estimators import fit_whittle
from ...events import Events
from ...models import Exponential, Hawkes
from ...plots import style
from ..explorer import Explorer, Slider, frame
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
        "branching": Slider("branching", np.arange(8) / 10, 0.6),
        "decay": Slider("decay (per s)", [0.5, 1, 2, 4, 8], 2),
        "noise": Slider("noise (per s)", range(11), 2),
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
        "assumed": Slider("assumed noise (per s)", np.arange(15) / 2, 2),
        "end": Slider("length (s)", [500, 1000, 2000, 5000, 10_000], 5000),
    }
    BRANCHING, DECAY, NOISE = 0.7, 2.0, 5.0
    ESTIMATE = dots(style.MODEL, size=8)

    def set_up(self, figure: Figure) -> None:
        self.power, self.path = figure.subplots(1, 2, width_ratios=(1.4, 1))
        key = {"averaged": AVERAGED, "fit": INTENSITY, "assumed noise": AREA | NOISE}
        power_axes(self.power, key, 55, SPAN)
        key = {"fit": self.ESTIMATE, "same spectrum": {"color": style.GUIDE}}
        key["truth"] = dots("black", "*", 10)
        frame(self.path, key, xlim=(-0.3, 8), ylim=(0.4, 1), xlabel="noise (per s)")
        self.path.set_ylabel("branching")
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
            "The fit has baseline {:.2f}, branching {:.2f} and decay {:.2f}.\n"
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
