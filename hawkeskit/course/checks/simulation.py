"""The checks of the lesson on simulation."""

from typing import Any

import numpy as np

from ...datasets import grasshopper, ridgecrest
from ...events import Events
from ..exercise import call, compare, exercise, expect, one_number


@exercise("children")
def children(answer: Any) -> str:
    # Parents far apart, so that each child's parent is plain. The bounds are five standard errors.
    n, branching, decay, spacing = 4000, 0.6, 4.0, 1000.0
    parents = spacing * np.arange(1, n + 1)
    born = call(answer, parents, branching, decay, np.random.default_rng(0))
    expect(born.ndim == 1, f"Return one flat array of times, not shape {born.shape}.")
    expect(not np.isin(born, parents).any(), "Return only the children, each after its parent.")
    expect(
        abs(len(born) / n - branching) < 5 * (branching / n) ** 0.5,
        f"With a branching of {branching}, your parents had {len(born) / n:.2f} children each. "
        "The mean number of children is the branching itself.",
    )
    expect(born.min() > spacing, "These are delays, not times. Add each to its parent's time.")
    family, delays = np.divmod(born, spacing)
    sizes = np.bincount(family.astype(int), minlength=n + 1)[1:]
    expect(
        abs((sizes == 0).mean() - np.exp(-branching)) < 5 * (0.25 / n) ** 0.5,
        "The mean is right, but each parent's number of children must have a Poisson law.",
    )
    error = 5 / len(born) ** 0.5
    expect(
        abs(delays.mean() * decay - 1) < error,
        f"With a decay of {decay:g}, the mean delay should be {1 / decay}, and yours is "
        f"{delays.mean():.2f}. NumPy's exponential takes the mean, which is 1 / decay.",
    )
    expect(
        abs((delays > 1 / decay).mean() - 1 / np.e) < error / 2
        and len(np.unique(born)) > 0.99 * len(born),
        "The mean delay is right, but each child needs an exponential delay of its own.",
    )
    return "Apply it to its own result until no child is left, and you have simulated the process."


@exercise("ceiling")
def ceiling(answer: Any) -> str:
    lags = np.array([0.0, 0.4, 0.99, 1.01, 1.5, 1.99, 2.01, 5.0, 100.0])
    found = call(answer, lags, advice="The lags are an array: use np.where, and not if.")
    expect(
        found.shape == lags.shape, "Each past event needs its own ceiling: return one for each lag."
    )
    for lag, value in zip(lags, found, strict=True):
        expect(
            value >= 0.5 or lag > 2,
            f"At lag {lag:g} your ceiling is {value:g}, but the kernel "
            f"{'has yet to rise to' if lag < 1 else 'is'} 0.5.",
        )
        expect(value >= 0, f"At lag {lag:g} your ceiling is below the kernel, which is zero.")
    expect(
        found[-1] < 1e-3,
        "That is a valid bound, but every old event adds to it for ever, so nearly all candidates "
        "would be rejected. Once the kernel is over, the ceiling can be zero.",
    )
    return "Run thinning again with this ceiling, and the rate comes out near 2."


def _dispersion(events: Events, bins: int) -> float:
    counts = events.split(bins).counts
    return float(counts.var() / counts.mean())


@exercise("dispersion")
def dispersion(answer: Any) -> str:
    spikes = grasshopper()
    right = _dispersion(spikes, 100)
    slips = {
        "That is for bins of 1 s. Ten seconds hold 100 of 0.1 s.": _dispersion(spikes, 10),
        "That is for the earthquakes. Use the spikes.": _dispersion(ridgecrest(), 100),
        "That is the mean over the variance. Turn it over.": 1 / right,
    }
    compare(one_number(answer), right, slips, "Count in 100 bins; divide variance by mean.")
    return (
        f"{right:.2f} is well below 1: these spikes are more regular than Poisson events. Children "
        "can only add bursts, so no positive branching can do this."
    )
