"""The models behind published simulation studies, numbered as in their tables."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from ..models import Exponential, Hawkes, Poisson, PowerLaw, Shape, Steps

# Baseline, jump and decay.
_SELF_INHIBITING = {
    1: (0.5, -0.001, 0.4),
    2: (0.5, -0.2, 0.4),
    3: (1.05, -0.75, 0.8),
    4: (2.43, -0.98, 0.4),
    5: (2.85, -2.5, 1.8),
    6: (1.6, -0.75, 0.1),
}
_SIGNED_PAIRS = {
    1: ([0.5, 1.0], [[-1.9, 3.0], [1.2, 1.5]], [5.0, 8.0]),
    2: ([0.7, 1.0], [[0.2, 0.0], [-0.6, 1.2]], [3.0, 2.0]),
    3: ([1.2, 1.0], [[-1.0, 0.1], [0.0, -0.8]], [0.3, 0.5]),
}
_NOISY_PAIRS = {
    1: (1.0, [[0.5, 0.0], [0.4 * 1.3, 0.0]], [1.0, 1.3]),
    2: (1.0, [[0.5, 0.0], [0.4 * 1.3, 0.4 * 1.3]], [1.0, 1.3]),
}


def _model(name: str, key: int, table: dict[int, Any]) -> Hawkes:
    if key not in table:
        raise ValueError(f"{name} must be from 1 to {len(table)}, not {key!r}.")
    baseline, jump, decay = table[key]
    return Hawkes(baseline, Exponential.from_jump(jump, decay))


def self_inhibiting(row: int) -> Hawkes:
    """One stream that is silent ever more of the time, from row 1 to row 6.

    Martinez Herrera (2024), Inference of non-linear or imperfectly observed Hawkes processes,
    Table 3.1, which fits records of 200 events.

    >>> self_inhibiting(6).branching
    array([[-7.5]])
    """
    return _model("row", row, _SELF_INHIBITING)


def signed_pair(scenario: int) -> Hawkes:
    """Two streams that excite and inhibit; in scenario 3 both are often silent.

    Martinez Herrera (2024), Table 4.1, which fits records of 5,000 events.

    >>> signed_pair(2).kernel.decay
    array([3., 2.])
    """
    return _model("scenario", scenario, _SIGNED_PAIRS)


def noisy_pair(scenario: int) -> Hawkes:
    """Stream 0 excites itself and stream 1, which in scenario 2 also excites itself.

    Martinez Herrera (2024), section 5.5.2, which adds noise at the rate 0.5.

    >>> noisy_pair(1).mean_rate
    array([2. , 1.8])
    """
    return _model("scenario", scenario, _NOISY_PAIRS)


def spiking_network(experiment: int) -> Hawkes:
    """Neurons that interact for at most 0.04 s.

    Experiment 1 has two with step kernels, 2 has two with smooth kernels, 3 has eight in three
    groups, and 4 is 2 with inhibition for excitation. Hansen, Reynaud-Bouret and Rivoirard, Lasso
    and probabilistic inequalities for multivariate point processes, section 6.1. In 2 and 4 the
    step ends at 0.01 s, which gives the spectral radius stated there; the printed 0.02 s does not.

    >>> round(spiking_network(2).spectral_radius, 3)
    0.711
    """
    if experiment not in (1, 2, 3, 4):
        raise ValueError(f"experiment must be from 1 to 4, not {experiment!r}.")
    if experiment in (2, 4):
        return _smooth_pair(20.0, 1, 0.01) if experiment == 2 else _smooth_pair(60.0, -1, 0.01)
    heights = np.array([[[30.0, 30.0], [30.0, 0.0]], [[0.0, 30.0], [0.0, 0.0]]])
    if experiment == 3:
        heights = np.zeros((8, 8, 2))
        heights[[0, 0, 1, 2, 2, 4, 5, 6, 7], [1, 2, 1, 0, 1, 7, 4, 5, 6]] = 25.0
    return Hawkes(20.0, Steps(heights, [0, 0.01, 0.02]), time_unit="s")


def _smooth_pair(baseline: float, sign: int, step_end: float) -> Hawkes:
    def smooth(lag: Array) -> Array:
        bump = np.exp(-(((lag - 0.02) / 0.004) ** 2) / 2) / (0.008 * np.sqrt(2 * np.pi))
        step = 30 * (lag <= step_end)
        return sign * np.array([[100 * np.exp(-200 * lag), step], [bump, 0 * lag]])

    return Hawkes(baseline, Shape(smooth, 0.04), time_unit="s")


def exciting_network(scenario: int) -> Hawkes:
    """Neurons that excite for at most 0.04 s: two by steps, eight by steps, or two smoothly.

    Donnet, Rivoirard and Rousseau, Nonparametric Bayesian estimation of multivariate Hawkes
    processes, section 3.1. Scenario 3 as printed explodes, so its exponential has the decay 200 of
    `spiking_network(2)`, not 100.

    >>> round(exciting_network(3).spectral_radius, 3)
    0.852
    """
    if scenario not in (1, 2, 3):
        raise ValueError(f"scenario must be from 1 to 3, not {scenario!r}.")
    if scenario == 2:
        links = spiking_network(3).branching > 0
        return Hawkes(20.0, Steps(30.0 * links[..., None], [0, 0.02]), time_unit="s")
    return spiking_network(1) if scenario == 1 else _smooth_pair(20.0, 1, 0.02)


def favoured_distances(kernel: str = "f1", *, strength: float = 1.0) -> Hawkes:
    """Places along a genome, with a baseline of 0.001 and a kernel on 15 bins up to 1,000 bp.

    "f1" favours the distances from 200 to 400, and has the integral 0.8. "f2" favours one bin and
    avoids another. `strength` multiplies the kernel. Reynaud-Bouret and Schbath (2010), Adaptive
    estimation for Hawkes processes; application to genome analysis, section 4.2.

    >>> favoured_distances("f1", strength=0.5).branching.round(3)
    array([[0.4]])
    """
    check.choice("kernel", kernel, ("f1", "f2"))
    heights = np.zeros(15)
    if kernel == "f1":
        heights[3:6] = 0.004
    else:
        heights[[3, 10]] = 0.003, -0.003
    steps = Steps(check.number("strength", strength) * heights, np.linspace(0, 1000, 16))
    return Hawkes(0.001, steps, time_unit="bp")


def chain(relay: float = 0.7, direct: float = 0.0) -> Hawkes:
    """A excites B, and B excites C, after 5 to 10 ms. A may excite C too, after 10 to 20 ms.

    `relay` and `direct` are the branchings. Reynaud-Bouret, Rivoirard, Grammont and Tuleau-Malot
    (2014) describe such a chain in section 3.3.2; the numbers are ours.

    >>> chain().mean_rate
    array([20. , 34. , 43.8])
    """
    heights = np.zeros((3, 3, 3))
    heights[1, 0, 1] = heights[2, 1, 1] = relay / 0.005
    heights[2, 0, 2] = direct / 0.01
    return Hawkes(20.0, Steps(heights, [0, 0.005, 0.01, 0.02]), names=list("ABC"), time_unit="s")


def bumps(at: ArrayLike) -> Array:
    """The rate of "S-InPoi", per second: three bumps, with jumps at 0.75 s and 1.75 s.

    >>> bumps([0.7499, 0.75, 1.25]).round(1)
    array([ 5., 30., 45.])
    """
    floor, height = np.array([5, 30, 0]), np.array([12.5, 15, 12.5])
    x = (check.finite("at", at)[..., None] - [0.375, 1.25, 1.825]) / [0.375, 0.5, 0.125]
    bump = np.exp(-4 * x**2 / (1 - x**2).clip(1e-9))
    return ((floor + height * bump) * ((x >= -1) & (x < 1))).sum(axis=-1)


def spike_trains(name: str) -> Hawkes | Poisson:
    """A model for trials of 2 s: "S-HomPoi", "S-InPoi" or "S-Haw".

    The first has the rate 20 and the second the rate `bumps`. The third is two neurons that each
    inhibit themselves for 5 ms; the second excites the first. Reynaud-Bouret, Rivoirard, Grammont
    and Tuleau-Malot (2014), Goodness-of-fit tests and nonparametric adaptive estimation for spike
    train analysis, section 4.1.2.

    >>> spike_trains("S-Haw").branching
    array([[-0.1,  0.6],
           [ 0. , -0.1]])
    """
    check.choice("name", name, ("S-HomPoi", "S-InPoi", "S-Haw"))
    if name != "S-Haw":
        return Poisson(20.0 if name == "S-HomPoi" else bumps, time_unit="s")
    heights = [[[-20, 0], [60, 60]], [[0, 0], [-20, 0]]]
    return Hawkes(20.0, Steps(heights, [0, 0.005, 0.01]), time_unit="s")


def ten_neurons() -> Hawkes:
    """A sparse network with 13 exciting and 9 inhibiting links. Two are faint, and 9 has no input.

    It is our own: Martinez Herrera (2024), section 4.4.2, gives such a network only as a picture.

    >>> int((ten_neurons().branching != 0).sum())
    22
    """
    by_target = [
        {0: 0.3, 3: -0.3},
        {0: 0.5, 1: -0.25},
        {1: 0.45, 2: 0.2, 9: 0.08},
        {2: 0.5, 3: -0.2},
        {0: 0.35, 4: -0.3, 5: 0.15},
        {4: -0.3, 5: 0.35},
        {5: 0.4, 6: -0.2, 7: -0.15},
        {6: 0.45, 8: -0.08, 9: 0.3},
        {7: -0.35, 8: 0.25},
        {},
    ]
    branching = [[links.get(source, 0.0) for source in range(10)] for links in by_target]
    baseline = [10.0, 8.0, 4.0, 7.0, 8.0, 10.0, 9.0, 4.0, 11.0, 10.0]
    decay = [40.0, 30.0, 50.0, 35.0, 25.0, 30.0, 40.0, 60.0, 20.0, 30.0]
    return Hawkes(baseline, Exponential(branching, decay), time_unit="s")


def power_law_pair(exponent: float = 4.0, *, uneven: bool = False) -> Hawkes:
    """Two streams with power-law kernels: of similar scales, or with one ten times as slow.

    Martinez Herrera (2024), section 4.4.3: Scenarios gamma and, if `uneven`, Scenario beta.

    >>> power_law_pair(2).branching
    array([[ 0.05,  0.75],
           [ 0.5 , -0.25]])
    """
    speeds = np.array([[1.0, 2.0], [0.1, 1.0]] if uneven else [[1.0, 1.1], [1.2, 1.0]])
    branching = np.array([[0.1, 1.5], [1.0, -0.5]]) / check.number("exponent", exponent, above=0)
    return Hawkes(1.0, PowerLaw(branching, 1 / speeds, exponent))
