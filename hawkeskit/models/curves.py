"""A rate that is known exactly, as polynomial pieces."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from .._saved import Fields, saved_as
from .._value import Summary, Value, counted, summarise
from ._table import Table


@saved_as("Curve")
class Curve(Value):
    """An estimated function of time, never negative, which `Poisson` integrates exactly.

    Call it with times. Between two `knots` it is a polynomial, which includes its right end.
    """

    knots: Array
    _table: Table

    def __init__(self, knots: Array, pieces: Array) -> None:
        """`pieces` is `[piece, power]`, in a variable from 0 to 1; or the heights of steps."""
        pieces = pieces.reshape(len(knots) - 1, -1)
        kept = np.diff(knots) > 0
        knots, pieces = np.append(knots[0], knots[1:][kept]), pieces[kept]
        if pieces.shape[1] == 1:  # equal neighbours are one step
            changes = np.flatnonzero(np.diff(pieces[:, 0], prepend=-np.inf))
            knots, pieces = np.append(knots[changes], knots[-1]), pieces[changes]
        self._set(knots=knots, _table=Table(knots, pieces))

    def _fields(self) -> dict[str, Any]:
        return {"knots": self.knots, "pieces": self._table.pieces}

    def _restore(self, saved: Fields) -> None:
        knots = saved.edges("knots")
        pieces = saved.array("pieces", (len(knots) - 1, None))
        if not pieces.size:
            raise ValueError("pieces must not be empty")
        self._set(knots=knots, _table=Table(knots, pieces))

    def _require(self, first: float, last: float) -> None:
        start, end = self.knots[[0, -1]]
        if first < start or last > end:
            raise ValueError(
                f"this rate was estimated from {start:.15g} to {end:.15g}, and says nothing about "
                f"time {first if first < start else last:.15g}; stay within that window."
            )

    def __call__(self, at: ArrayLike) -> Array:
        """The values at these times."""
        times = check.finite("at", at)
        if times.size:
            self._require(times.min(), times.max())
        return self._table.values(times).clip(0)

    def _within(self, start: float, end: float) -> Table:
        rounding = 2 * np.spacing(abs(end) + abs(start))  # `end` may be `start + length`
        self._require(start, end - rounding)
        return self._table.cut(start, end)

    def summary(self) -> Summary:
        """The window and the number of pieces."""
        pieces = counted(len(self.knots) - 1, "piece")
        return summarise(f"Curve from {self.knots[0]:.12g} to {self.knots[-1]:.12g}, {pieces}")
