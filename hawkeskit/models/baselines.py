"""A baseline that varies in time."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import numpy as np

from .. import _checks as check
from .._checks import Array
from .._notes import Note
from .._saved import saved_as
from .._value import Summary, Value, summarise
from ._table import Table, require_non_negative
from .bases import Basis, Functions


@saved_as("Baseline", "basis", "weights", "mean", "origin")
class Baseline(Value):
    """For each stream, the sum of a basis's functions with the `weights[stream, function]`.

    `mean` is over the time that a fit's record was watched, and None for a caller's functions.
    `origin` is the date from which that record's times count, if it has dates.
    """

    basis: Basis
    weights: Array
    mean: Array | None
    origin: datetime | None

    def __init__(
        self, basis: Basis, weights: Any, mean: Any = None, origin: datetime | None = None
    ) -> None:
        weights = check.finite("weights", weights)
        if not isinstance(basis, Basis) or weights.shape[1:] != (basis.size,):
            raise ValueError("weights must have a row a stream, and a column a function.")
        if mean is not None:
            mean = check.per_stream("mean", check.finite("mean", mean), len(weights))
        if not isinstance(origin, datetime | None):
            raise ValueError(f"origin must be a date, not {origin!r:.40}.")
        self._set(basis=basis, weights=weights, mean=mean, origin=origin)

    @classmethod
    def given(cls, baseline: Any, n_streams: int) -> Baseline | None:
        """What a caller's `baseline` stands for; None if it has only numbers."""
        if isinstance(baseline, Baseline):
            check.per_stream("baseline", baseline.weights[:, 0], n_streams)
            return baseline
        if callable(baseline):
            return cls(Functions([baseline]), np.ones((n_streams, 1)))
        if not isinstance(baseline, list | tuple) or not any(map(callable, baseline)):
            return None
        if len(baseline) != n_streams:
            raise ValueError(
                f"baseline has {len(baseline)} entries and the kernel {n_streams} streams; give "
                "one function for all, or a function or a number for each."
            )
        own = [f if callable(f) else check.number("baseline", f, least=0) for f in baseline]
        return cls(Functions(own), np.eye(n_streams))

    def values(self, times: Array, start: float = 0.0, streams: Any = slice(None)) -> Array:
        """`[stream, time]`, in a trial that began at `start`."""
        members, values = self.basis.at(times - self.basis.zeros(start))
        result = (self.weights[streams][..., members] * values).sum(axis=-1)
        if self.mean is None:  # a fit's sum may go below zero, where the intensity is clipped
            require_non_negative("baseline", result, times)
        return result

    def table(self, a: float, b: float, start: float) -> Table:
        """The same from `a` to `b`, as polynomial pieces."""
        zero = self.basis.zeros(start)
        knots, pieces = self.basis.layout(a - zero, b - zero).table(self.weights)
        if self.mean is None:
            self.values(knots[:-1] + np.diff(knots) / 2)  # refuses a negative one
        return Table(knots + zero, pieces)

    def require_origin(self, origin: datetime | None) -> None:
        """Refuse times that count from another date, which would be out of phase."""
        if origin and self.origin and origin != self.origin and not self.basis.per_trial:
            raise ValueError(
                f"the baseline's times count from {self.origin} and the events' from {origin}, so "
                f"they are out of phase. Read the events with start={str(self.origin)!r}, and cut "
                "them with events.window; or drop their dates with events.split(1)."
            )

    def assumptions(self, end: float, start: float) -> list[Note]:
        """What a forecast up to `end` takes for granted."""
        if end - self.basis.zeros(start) <= self.basis.ends:
            return []
        text = (
            "The baseline's trend is not carried on: it is assumed to stay at the level where it "
            "ended. The bands do not allow for a further change, or for the error in that level."
        )
        return [Note("trend", text)]

    def summary(self) -> Summary:
        """What it is made of."""
        return summarise(f"Baseline of {self.basis._outline()}")
