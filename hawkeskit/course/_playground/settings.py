"""What can be set in the playground, and the experiments that it offers to start from."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..explorer import Slider

Settings = Mapping[str, Any]
NAMES = "ABC"
OWN = "a model of my own"
DATA = {  # with the longest lag that matters, in the record's own unit
    "earthquakes (Ridgecrest)": ("ridgecrest", 0.2),
    "a neuron (grasshopper)": ("grasshopper", 0.016),
    "a neuron with a stimulus (motoneurone)": ("motoneurone", 120),
    "explosions (coal mines)": ("coal", 8),
    "a motif in a genome (tataat)": ("tataat", 10_000),
}
KERNELS = ["exponential", "two exponentials", "power law", "delayed step", "smooth bump"]
# An estimator's function and options. The script adds those that depend on other settings.
ESTIMATORS: dict[str, tuple[str, dict[str, Any]]] = {
    "likelihood": ("fit_mle", {}),
    "varying baseline": ("fit_mle", {"baseline": "auto"}),
    "two exponentials": ("fit_mle", {"scales": 2}),
    "power law": ("fit_mle", {"kernel": "power_law"}),
    "steps": ("fit_mle", {"kernel": "steps", "bins": 10}),
    "tested links": ("fit_network", {}),
    "Lasso": ("fit_lasso", {}),
    "islands": ("fit_histogram", {}),
    "Bayes": ("fit_bayes", {"rng": 0}),
    "spectrum": ("fit_whittle", {"rng": 0}),
}
BOUNDED = ("steps", "Lasso", "islands", "Bayes")  # these take a support
BRANCHINGS = [-2, -1.5, *np.arange(-10, 10) / 10]


def link(target: str, source: str) -> str:
    """The name of one entry of the branching matrix."""
    return f"{source} to {target}"


MENUS = {
    "source": ("events come from", [OWN, *DATA]),
    "kernel": ("kernel", KERNELS),
    "hidden": ("not recorded", ["nothing", "stream A"]),
}
LINKS = {
    link(target, source): Slider(f"branching, {link(target, source)}", BRANCHINGS, 0)
    for source in NAMES
    for target in NAMES
}
SLIDERS = {
    "streams": Slider("streams", [1, 2, 3], 1),
    "baseline": Slider("baseline (per s)", [0.1, 0.2, 0.5, 1, 2, 5], 1),
    "delay": Slider("mean delay (s)", [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2], 0.2),
    "length": Slider("length (s)", [20, 50, 100, 200, 500, 1000, 2000, 5000], 500),
    "rhythm": Slider("depth of a rhythm", np.arange(11) / 10, 0),
    "period": Slider("its period (s)", [2, 5, 10, 20, 50, 100], 20),
    **LINKS,
    "noise": Slider("false events (per s)", [0, 0.1, 0.2, 0.5, 1, 2, 3, 5, 10], 0),
    "missed": Slider("share missed", np.arange(10) / 10, 0),
    "step": Slider("clock's step (s)", [0, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5], 0),
    "repeats": Slider("repeats", [10, 20, 50, 100, 200], 20),
}
# A data set has its own unit of time, so its damage is measured in its mean gap.
LABELS_FOR_DATA = {"noise": "false events (per gap)", "step": "clock's step (gaps)"}

BLANK: dict[str, Any] = {name: options[0] for name, (_, options) in MENUS.items()}
BLANK |= {name: slider.default for name, slider in SLIDERS.items()}
BLANK |= dict.fromkeys(ESTIMATORS, False) | {"likelihood": True}
EXPERIMENTS: dict[str, dict[str, Any]] = {
    "one stream, and nothing wrong": {"A to A": 0.5},
    "noise biases the likelihood": {"A to A": 0.6, "noise": 5, "length": 1000, "spectrum": True},
    "a rhythm fakes excitation": {"baseline": 2, "rhythm": 0.9, "varying baseline": True},
    "a hidden stream fakes a link": {
        "streams": 3,
        "A to B": 0.8,
        "A to C": 0.8,
        "length": 1000,
        "hidden": "stream A",
        "likelihood": False,
        "tested links": True,
    },
    "a coarse clock slows the kernel": {"A to A": 0.6, "step": 1, "length": 2000, "spectrum": True},
    "an exponential misses a delay": {"A to A": 0.5, "kernel": "delayed step", "steps": True},
}


def in_use(settings: Settings) -> set[str]:
    """The names of the menus and sliders that have an effect, given the others."""
    names = {"source", "noise", "missed", "step", "repeats"}
    if settings["source"] != OWN:
        return names
    streams = NAMES[: int(settings["streams"])]
    names |= {"kernel", "streams", "baseline", "delay", "length", "rhythm"}
    names |= {link(target, source) for target in streams for source in streams}
    if settings["rhythm"]:
        names.add("period")
    if len(streams) > 1:
        names.add("hidden")
    return names
