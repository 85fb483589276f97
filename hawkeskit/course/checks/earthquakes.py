"""The checks of the lesson on earthquakes."""

from typing import Any

import numpy as np

from ...estimators import Fit
from ...models import Forecast
from ..exercise import call, compare, exercise, expect, one_number


@exercise("chance of more")
def chance_of_more(answer: Any) -> str:
    slips = {
        "That is a number of paths. Divide it by how many there are.": 3,
        "A path with exactly that many counts too.": 0.25,
        "That is the chance of fewer.": 0.625,
    }
    found = one_number(call(answer, np.array([3, 9, 0, 7, 4, 12, 2, 5]), 7))
    compare(found, 0.375, slips, f"Three of eight paths reach the level, but you gave {found:g}.")
    return "A forecast is a set of possible futures, so every question about it is a count."


@exercise("larger quakes")
def larger_quakes(answer: Any) -> str:
    expect(isinstance(answer, Fit), "Pass the result of hk.fit_mle.")
    expect(answer.events.n_events < 829, "That is the whole catalogue. Keep only some rows.")
    expect(answer.events.n_events < 300, "Keep magnitudes of 3.5 and above, and no smaller ones.")
    expect(answer.events.duration == 7, "Give the same start and end as before.")
    return (
        f"With {answer.events.n_events} earthquakes the branching is "
        f"{answer.model.branching.item():.2f}. It describes a catalogue, and not only the Earth."
    )


@exercise("coal forecast")
def coal_forecast(answer: Any) -> str:
    expect(isinstance(answer, Forecast), "Pass the result of model.forecast.")
    expect(answer.history.end == 1890, "Forecast from the record up to 1890, and no later.")
    expect(answer.paths.end == 1910, "The horizon is a length of time: 20 years.")
    (low,), (high,) = answer.interval()
    return f"The forecast is {low} to {high}. No model of the past can foresee a change of regime."
