"""Lesson 0: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "mean rate": [(" / (quakes.end - quakes.start)", "", "number of events")],
}
