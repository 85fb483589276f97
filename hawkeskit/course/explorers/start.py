"""The explorer of the opening notebook."""

import numpy as np
from matplotlib.figure import Figure

from ..._value import counted
from ...models import Exponential, Hawkes
from ...plots import style
from ..explorer import Explorer, Slider, frame
from ._shared import EVENT, INTENSITY, RATE, REFUSED, TIME, coupled, curve, marks

END = 30.0
TRIGGERED = EVENT | {"color": style.HIDDEN}


class FirstLook(Explorer):
    """One stream, from inhibited through Poisson to bursty."""

    name = "first look"
    height = 3.5
    sliders = {
        "branching": Slider("branching", [-2, -1.5, *np.arange(-10, 10) / 10], 0.6),
        "decay": Slider("decay (per s)", [0.5, 1, 1.5, 2, 3, 4], 2),
        "baseline": Slider("baseline (per s)", [0.5, 1, 1.5, 2, 3], 1),
    }

    def set_up(self, figure: Figure) -> None:
        self.effect, self.record = figure.subplots(1, 2, width_ratios=(1, 3.3))
        frame(self.effect, xlim=(0, 3), ylim=(-4, 4), xlabel="lag (s)", ylabel="kernel (per s)")
        self.effect.set_title("the effect of one event", fontsize="small")
        self.effect.axhline(0, color=style.GUIDE, linewidth=0.6)
        key = {"intensity": INTENSITY, "event": EVENT, "extra event": TRIGGERED}
        key["prevented event"] = REFUSED
        frame(
            self.record,
            key,
            xlim=(0, END),
            ylim=(-2.4, 12),
            yticks=range(0, 13, 3),
            xlabel=TIME,
            ylabel=RATE,
        )

    def draw(self, branching: float, decay: float, baseline: float) -> str:
        model = Hawkes(baseline, Exponential(branching, decay))
        lags = np.linspace(1e-9, 3, 200)
        self.effect.plot(lags, model.kernel(lags)[0, 0], **INTENSITY)
        self.effect.fill_between(lags, model.kernel(lags)[0, 0], color=style.MODEL, alpha=0.2)

        events = coupled(baseline, branching, decay, END, self.seed)
        times, alone = events.times(), coupled(baseline, 0.0, decay, END, self.seed).times()
        extra, prevented = np.setdiff1d(times, alone), np.setdiff1d(alone, times)
        at, level = curve(model, events, END)
        self.record.plot(at, level.clip(0), **INTENSITY)
        marks(self.record, prevented, -1.7, REFUSED)
        marks(self.record, extra, -1.7, TRIGGERED)
        marks(self.record, np.intersect1d(times, alone), -0.7, EVENT)
        total = counted(len(times), "event")
        if branching > 0:
            return f"{total}: {len(alone)} that would have come anyway, and {len(extra)} extra."
        if branching < 0:
            return f"{total}: {len(alone)} would have come, and {len(prevented)} were prevented."
        return f"{total}. With no branching they ignore each other: this is a Poisson process."
