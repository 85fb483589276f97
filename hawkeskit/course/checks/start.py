"""The check of the opening notebook's warm-up."""

from typing import Any

from ...datasets import ridgecrest
from ..exercise import compare, exercise, one_number


@exercise("mean rate")
def mean_rate(answer: Any) -> str:
    quakes = ridgecrest()
    rate = quakes.n_events / quakes.duration
    slips = {
        "That is the mean gap in days. A rate is the other way up.": 1 / rate,
        "That is the number of events. Divide by the length of the window.": quakes.n_events,
        "That is the rate per hour. The question asks for it per day.": rate / 24,
    }
    compare(one_number(answer), rate, slips, "Divide the number of events by the window's length.")
    return f"{rate:.0f} aftershocks a day, or one every {24 * 60 / rate:.0f} minutes."
