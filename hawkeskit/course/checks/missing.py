"""The checks of the lesson on thinned records."""

from typing import Any

import numpy as np

from ...datasets import grasshopper
from ...estimators import SpectralFit
from ..exercise import call, compare, exercise, expect, one_number


@exercise("undo thinning")
def undo_thinning(answer: Any) -> str:
    for apparent, keep in [(0.5, 0.3), (0.2, 0.6), (0.8, 0.1)]:
        excess = 1 / (1 - apparent) ** 2 - 1
        slips = {
            "Dividing the branching by keep overshoots, and can pass 1. Divide the excess.": (
                apparent / keep
            ),
            "That thins it again. Divide the excess by keep.": 1 - (1 + excess * keep) ** -0.5,
            "The bump shrinks by keep squared, but the floor shrinks by keep too.": (
                1 - (1 + excess / keep**2) ** -0.5
            ),
            "Subtract 1 to get the excess, before dividing.": 1 - (1 + (1 + excess) / keep) ** -0.5,
        }
        found, right = one_number(call(answer, apparent, keep)), 1 - (1 + excess / keep) ** -0.5
        case = f"With an apparent branching of {apparent} and keep {keep}"
        compare(found, right, slips, f"{case}, the truth is {right:.3f}, not {found:.3f}.", 0.003)
    return "An apparent 0.5, with 30% of the events seen, is really 0.70."


@exercise("blinded")
def blinded(answer: Any) -> str:
    expect(isinstance(answer, SpectralFit), "Pass the result of hk.fit_whittle.")
    shortest = np.diff(answer.events.times()).min(initial=np.inf)
    expect(shortest >= 0.1, "This record has gaps under 0.1 s. Fit the one named blinded.")
    expect(answer.keep != 1, "Give the fit the true kept fraction, with keep=.")
    expect(
        0.5 < answer.keep < 0.6,
        f"keep is {answer.keep:.2f}. It is the events seen over the events that happened.",
    )
    return (
        f"The true branching is 0.7, and the fit finds {answer.model.branching.item():.2f}. This "
        "detector misses the events in bursts, which are the very evidence of excitation."
    )


@exercise("thinned spikes")
def thinned_spikes(answer: Any) -> str:
    spikes = grasshopper().thin(0.5, rng=0)

    def level(low: float, high: float) -> float:
        result = spikes.periodogram(round(10 * high))
        return float(result.values[0, 0, round(10 * low) :].real.mean())

    rate = spikes.n_events / spikes.duration
    right = level(0, 20) / rate
    slips = {
        "That is the mean power. Divide it by the mean rate.": level(0, 20),
        "That uses 20 frequencies. They are 0.1 apart, so 20 cycles a second need 200.": (
            level(0, 2) / rate
        ),
        "Divide by the thinned record's own rate.": level(0, 20) / 92.9,
    }
    compare(one_number(answer), right, slips, "Average the 200 lowest values; divide by the rate.")
    return (
        f"{right:.2f} is below 1: a dip where excitation would make a bump. No excitation, noise "
        "or thinning can do that, so fit_whittle warns that it does not apply."
    )
