"""The families of functions of time that a varying baseline is a weighted sum of.

Few of a family's functions are non-zero at any one time, so values come as a pair of arrays
`[time, slot]`: which functions those are, and their values.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from .. import _checks as check
from .._checks import Array
from .._saved import Fields, saved_as
from .._value import Summary, Value, counted, summarise
from ..events._local_time import clock_changes, on_the_wall
from ..events.dates import SECONDS, unit_named
from ._table import Table, sample, tabulate

MAX_PIECES = 5_000_000


class Layout(NamedTuple):
    """A basis over a stretch of time, as polynomial pieces in a variable from 0 to 1."""

    knots: Array
    members: Array  # [piece, slot]: the functions that are not zero
    powers: Array  # [piece, slot, power]

    def table(self, weights: Array) -> Table:
        """The sums with the weights `[stream, function]`."""
        return Table(self.knots, np.einsum("ips,psq->ipq", weights[:, self.members], self.powers))

    def areas(self, size: int, starts: Array, ends: Array) -> Array:
        """Each function's integral over these windows together."""
        moments = self.moments(ends) - self.moments(starts)
        return self.spread(size, moments)

    def cuts(self, starts: Array, ends: Array) -> Iterator[Array]:
        """For each window, the knots that lie inside it."""
        firsts, lasts = self.knots.searchsorted(starts, "right"), self.knots.searchsorted(ends)
        return (self.knots[first:last] for first, last in zip(firsts, lasts, strict=True))

    def products(self, size: int, starts: Array, ends: Array) -> Array:
        """The same for the product of each two functions."""
        orders, result = np.arange(self.powers.shape[-1]), np.zeros((size, size))
        moments = self.moments(ends, 2 * len(orders)) - self.moments(starts, 2 * len(orders))
        each = self.powers @ moments[:, np.add.outer(orders, orders)] @ self.powers.mT
        np.add.at(result, (self.members[:, :, None], self.members[:, None, :]), each)
        return result

    def moments(self, at: Array, n_powers: int | None = None) -> Array:
        """`[piece, power]`: the integral of each power up to a time, summed over the times."""
        piece, x = Table(self.knots, self.powers)._locate(at)
        n, orders = len(self.members), 1 + np.arange(n_powers or self.powers.shape[-1])
        beyond = len(at) - np.bincount(piece, minlength=n).cumsum()
        parts = np.column_stack([np.bincount(piece, x**order, n) for order in orders])
        return (beyond[:, None] + parts) / orders * np.diff(self.knots)[:, None]

    def spread(self, size: int, moments: Array) -> Array:
        """The functions' integrals, from those of the powers."""
        each = np.einsum("psq,pq->ps", self.powers, moments)
        return np.bincount(self.members.ravel(), each.ravel(), size)


class Basis(Value):
    """`size` functions of time.

    Attributes
    ----------
    per_trial
        Whether time counts from the start of each trial, and not on the record's clock.
    signed
        Whether a weight may be negative. If not, the functions add up to 1 everywhere.
    ends
        The time after which the functions keep their last values.
    """

    size: int
    degree: int
    per_trial = False
    signed = False
    ends = np.inf

    def at(self, times: Array) -> tuple[Array, Array]:
        """The functions that are not zero at each time, and their values."""
        raise NotImplementedError

    def _breaks(self, a: float, b: float) -> Array:
        """Times, in any order, that include all those from `a` to `b` where a piece ends."""
        raise NotImplementedError

    def layout(self, a: float, b: float) -> Layout:
        """The functions from `a` to `b`."""
        breaks = self._breaks(a, b)
        knots = np.unique(np.append(breaks[(breaks > a) & (breaks < b)], [a, b]))
        nodes = (np.arange(self.degree + 1) + 0.5) / (self.degree + 1)
        members, values = self.at((knots[:-1] + np.outer(nodes, np.diff(knots))).ravel())
        values = values.reshape(len(nodes), len(knots) - 1, -1)
        inverse = np.linalg.inv(polynomial.polyvander(nodes, self.degree))
        powers = np.einsum("qn,nps->psq", inverse, values)
        middle = members.reshape(values.shape)[len(nodes) // 2]
        return Layout(knots, np.ascontiguousarray(middle), np.ascontiguousarray(powers))

    def zeros(self, starts: Any) -> Any:
        """Where its time is zero, for trials with these starts."""
        return starts if self.per_trial else 0.0 * starts

    def areas(self, windows: Array) -> Array:
        """Each function's integral over the windows `[trial, 2]`."""
        starts, ends = windows.T - self.zeros(windows[:, 0])
        return self.layout(starts.min(), ends.max()).areas(self.size, starts, ends)

    def dense(self, times: Array) -> Array:
        """All values, `[time, function]`."""
        members, values = self.at(times)
        result = np.zeros((len(times), self.size))
        np.add.at(result, (np.arange(len(times))[:, None], members), values)
        return result

    def _outline(self) -> str:
        raise NotImplementedError

    def summary(self) -> Summary:
        """What the functions are."""
        return summarise(self._outline())


@saved_as("Pieces", "form", "edges", "repeats", "origin", "time_unit")
class Pieces(Basis):
    """Steps between `edges`, each with its left end; or the hats that make a broken line.

    Parameters
    ----------
    form
        "steps" or "linear".
    repeats
        "never": the first and last values hold outside the edges. "trial": so too, but in the time
        since each trial's start. "period": the edges span one period.
    origin, time_unit
        With an origin, the period follows its local time. Without, the unit is only a label.
    """

    form: str
    edges: Array
    repeats: str
    origin: datetime | None
    time_unit: str | None

    def __init__(
        self,
        form: str,
        edges: Any,
        repeats: str = "never",
        origin: datetime | None = None,
        time_unit: str | None = None,
    ) -> None:
        check.choice("form", form, ("steps", "linear"))
        check.choice("repeats", repeats, ("never", "trial", "period"))
        edges, degree = check.vector("edges", edges), int(form == "linear")
        if len(edges) < 2 or (np.diff(edges) <= 0).any():
            raise ValueError(f"edges must be two or more increasing times, not {edges}.")
        self._set(form=form, edges=edges, repeats=repeats, origin=origin, time_unit=time_unit)
        self._set(degree=degree, size=len(edges) - 1 + degree * (repeats != "period"))
        self._set(per_trial=repeats == "trial", ends=np.inf if repeats == "period" else edges[-1])

    @property
    def span(self) -> float:
        """From the first edge to the last: the period, if there is one."""
        return float(self.edges[-1] - self.edges[0])

    def like(self, form: str, pieces: int | Array) -> Pieces:
        """Others on the same clock: so many equal pieces, or between these shares of the span."""
        shares = np.linspace(0, 1, pieces + 1) if isinstance(pieces, int) else pieces
        edges = np.append(self.edges[0] + self.span * shares[:-1], self.edges[-1])
        return Pieces(form, edges, self.repeats, self.origin, self.time_unit)

    def phases(self, times: Array) -> Array:
        """The times among the edges. One within rounding of an edge is just after it."""
        first = self.edges[0]
        slack = 2 * np.spacing(np.abs(times).max(initial=np.abs(self.edges).max()))
        if self.repeats != "period":
            return (times + slack).clip(first, self.edges[-1])
        turns = (on_the_wall(self.origin, self.time_unit, times) + (2 * slack - first)) / self.span
        return first + (turns - np.floor(turns)) * self.span

    def at(self, times: Array) -> tuple[Array, Array]:
        phases = self.phases(times)
        piece = self.edges[1:-1].searchsorted(phases, "right").astype(np.int32)
        if not self.degree:
            return piece[:, None], np.ones((len(times), 1))
        x = (phases - self.edges[piece]) / np.diff(self.edges)[piece]
        following = np.roll(np.arange(self.size, dtype=np.int32), -1)[piece]
        return np.column_stack([piece, following]), np.column_stack([1 - x, x])

    def _breaks(self, a: float, b: float) -> Array:
        if self.repeats != "period":
            return self.edges
        if (b - a) / self.span * len(self.edges) > MAX_PIECES:
            raise ValueError(
                f"a period of {self.span:g} makes over {MAX_PIECES:,} pieces from {a:g} to {b:g}; "
                "use fewer pieces, and check the period's unit."
            )
        changes, leads = clock_changes(self.origin, self.time_unit, a, b)
        bounds, breaks = np.concatenate([[a], changes.clip(a, b), [b]]), [changes]
        for start, end, lead in zip(bounds, bounds[1:], leads, strict=False):
            first, last = (np.array([start, end]) + lead - self.edges[0]) // self.span
            own = np.add.outer(np.arange(first, last + 1) * self.span - lead, self.edges[:-1])
            breaks.append(own[(own > start) & (own < end)])
        return np.concatenate(breaks)

    def _outline(self) -> str:
        pieces = counted(len(self.edges) - 1, "linear piece" if self.degree else "step")
        if self.repeats == "period":
            period = period_in_words(self.span, self.time_unit, self.origin)
            return f"{pieces} over {period}"
        return f"{pieces} over {'the time within a trial' if self.per_trial else 'the window'}"


def period_in_words(period: float, unit: str | None, origin: datetime | None) -> str:
    """'the day', or 'a period of 3.2 s'. UTC is named, since it is seldom the local time."""
    if origin and (known := unit_named(unit)):
        for name in ("day", "week"):
            if abs(period * SECONDS[known] / SECONDS[name] - 1) < 1e-9:
                return f"the {name} in UTC" if origin.tzname() == "UTC" else f"the {name}"
    return f"a period of {period:.5g} {unit or ''}".rstrip()


@saved_as("Product", "rhythm", "trend")
class Product(Basis):
    """Each function of a rhythm times each of a trend: a rhythm whose size and shape drift."""

    rhythm: Pieces
    trend: Pieces

    def __init__(self, rhythm: Pieces, trend: Pieces) -> None:
        self._set(rhythm=rhythm, trend=trend, size=rhythm.size * trend.size)
        self._set(degree=rhythm.degree + trend.degree, ends=trend.ends)

    def at(self, times: Array) -> tuple[Array, Array]:
        (fast, first), (slow, second) = self.rhythm.at(times), self.trend.at(times)
        members = slow[:, :, None] * np.int32(self.rhythm.size) + fast[:, None, :]
        shape = len(times), fast.shape[1] * slow.shape[1]
        return members.reshape(shape), (second[:, :, None] * first[:, None, :]).reshape(shape)

    def _breaks(self, a: float, b: float) -> Array:
        return np.append(self.rhythm._breaks(a, b), self.trend._breaks(a, b))

    def _outline(self) -> str:
        return f"{self.rhythm._outline()}, times {self.trend._outline()}"


@saved_as("Functions")
class Functions(Basis):
    """A caller's functions, or numbers. A file keeps their values over a `window`, and no code."""

    signed = True
    _functions: tuple[Any, ...] | None = None
    _window: tuple[float, float] | None = None
    _table: Table  # over the window
    _pieces = 1024  # from which a table starts

    def __init__(
        self,
        functions: Sequence[Callable[[Any], Any] | float],
        window: Any = None,
        *,
        per_trial: bool = False,
        probes: Array | None = None,
    ) -> None:
        self._set(_functions=tuple(functions), size=len(functions), _window=window)
        self._set(per_trial=per_trial)
        if window is not None:
            self._tabulate(window[0], window[1], np.empty(0) if probes is None else probes)

    def _tabulate(self, a: float, b: float, probes: Array) -> None:
        """Set the table, ever finer until it misses no short pulse at the `probes`."""
        true = self._values(probes)
        allowed = 1e-4 * np.abs(true).max(axis=1, keepdims=True, initial=0)
        for pieces in (2**10, 2**13, 2**16):
            table = tabulate("baseline", self._values, a, b, pieces)
            # A probe that is on a jump may get the value of either side.
            near = probes + np.array([[-1e-11], [0], [1e-11]]) * max(b - a, abs(a) / 1e4)
            missed = np.all([np.abs(table.values(at) - true) > allowed for at in near], axis=0)
            if not missed.any():
                return self._set(_table=table, _pieces=pieces)
        raise ValueError(
            f"a function in baseline has a pulse at time {probes[missed.any(axis=0)][0]:.15g} that "
            "is too short to integrate; use baseline='steps' with its edges in pieces=, or cut the "
            "record into trials."
        )

    def _fields(self) -> dict[str, Any]:
        """`pieces[function, piece, power]`, in a variable from 0 to 1 between two `knots`."""
        if self._window is None:
            raise TypeError("this model's baseline is a function, and only data can be saved.")
        return {
            "knots": self._table.knots,
            "pieces": self._table.pieces,
            "per_trial": self.per_trial,
        }

    def _restore(self, saved: Fields) -> None:
        knots = saved.edges("knots")
        pieces = saved.array("pieces", (None, len(knots) - 1, None))
        self._set(_table=Table(knots, pieces), size=len(pieces), _window=(knots[0], knots[-1]))
        self._set(per_trial=saved.take("per_trial", bool))

    def _require_kept(self, first: float, last: float) -> None:
        start, end = self._table.knots[[0, -1]]
        if first < start or last > end + 4 * np.spacing(abs(end) + abs(start)):
            raise ValueError(
                f"a saved fit has its baseline's functions only from {start:.15g} to {end:.15g}; "
                "to go beyond, fit again with the functions themselves."
            )

    def _values(self, times: Array) -> Array:
        if not len(times):
            return np.empty((self.size, 0))
        if self._functions is None:
            self._require_kept(times.min(), times.max())
            return self._table.values(times)
        rows = [
            sample("baseline", each, times) if callable(each) else np.full(len(times), each)
            for each in self._functions
        ]
        if any(row.ndim > 1 for row in rows):
            raise ValueError("each function in baseline must give one number at each time.")
        return np.array(rows)

    def at(self, times: Array) -> tuple[Array, Array]:
        members = np.tile(np.arange(self.size, dtype=np.int32), (len(times), 1))
        return members, np.ascontiguousarray(self._values(times).T)

    def layout(self, a: float, b: float) -> Layout:
        if self._functions is None:
            self._require_kept(a, b)
        if (a, b) == self._window:
            knots, pieces = self._table
        elif self._functions is None:
            cuts = [Table(self._table.knots, own).cut(a, b) for own in self._table.pieces]
            knots, pieces = cuts[0].knots, np.array([cut.pieces for cut in cuts])
        else:
            knots, pieces = tabulate("baseline", self._values, a, b, self._pieces)
        members = np.tile(np.arange(self.size, dtype=np.int32), (len(knots) - 1, 1))
        return Layout(knots.copy(), members, pieces.transpose(1, 0, 2).copy())

    def _outline(self) -> str:
        return f"{counted(self.size, 'function')} of time"
