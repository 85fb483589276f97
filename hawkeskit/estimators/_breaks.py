"""Doubts about a likelihood on a record with breaks or a history."""

import numpy as np

from .._checks import Array
from .._notes import Note
from ..events import Events
from ..models import Hawkes


def lost_past(model: Hawkes, events: Events) -> list[Note]:
    """A note if the events in the breaks would have accounted for more than a standard error."""
    cold = int((~events.history_counts.any(axis=1)).sum())
    if not (events._has_breaks and events.n_events and cold):
        return []
    # Events at a steady rate before a stretch add to it the rate times the integral of `lag * h`.
    lags = events.duration * np.geomspace(1e-4, 1, 40)
    rates = events.counts.sum(axis=0) / events.exposure
    effects = np.array([np.abs(model.kernel([lag])[..., 0]).sum(axis=0) @ rates for lag in lags])
    share = np.trapezoid(effects * lags**2, np.log(lags)) * cold / events.n_events
    if share < max(0.01, events.n_events**-0.5):
        return []
    return [
        Note(
            "cold start",
            "The kernel is long for these stretches. If the process ran on during the breaks, what "
            f"happened there accounts for about {share:.0%} of the events or more, and the "
            "branching is too near zero. Use longer stretches, or fit_lasso, whose lead-in allows "
            "for that.",
        )
    ]


def faded_sources(events: Events, branching: Array, errors: Array) -> list[Note]:
    """A note on streams that act only through a history, and whose effect is not known."""
    unknown = (errors != 0) & ~(errors < np.maximum(np.abs(branching) / 2, 1))
    faded = unknown.any(axis=0) & ~events.counts.any(axis=0) & events.history_counts.any(axis=0)
    if not faded.any():
        return []
    text = (
        "its events are all in the history, which says too little of its effect; ignore that "
        "branching."
    )
    return [Note("unidentified", text).about(np.array(events.names, dtype=object)[faded])]
