"""Kernels of signed steps: a column for each bin of each source, and no shape to search."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ... import _checks as check
from ..._checks import Array
from ..._notes import Note
from ...events import Events
from ...events._doubts import clock
from ...models import Kernel, Steps
from . import _doubts as doubt
from . import _loops
from ._costs import Cost, Evaluation
from ._families import Family
from ._loops import Scored, Segments
from ._search import Point, Problem
from ._target import Target

SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
CORNERS = 10.0 ** -np.arange(1, 7)  # in the target's mean rate
MAX_CELLS = 200_000_000  # events times columns


class StepsCost(Cost):
    """A column's weight is its bin's integral. The one parameter of shape is fixed, and idle."""

    corner = 0.0

    def lay_out(self, target: Target, edges: Array) -> None:
        """Count, at each of the target's events, the earlier ones in each bin."""
        self.timeline, self.unit, self.edges = target.timeline, target.unit, edges
        events, d, widths = self.timeline.events, len(target.sources), np.diff(edges) / self.unit
        if target.n * d * len(widths) > MAX_CELLS:
            raise ValueError(
                f"{target.n:,} events times {d * len(widths):,} steps are more than {MAX_CELLS:,}; "
                "use fewer bins=, a graph= with fewer links, or fit_lasso."
            )
        self.scales, self.trials = np.tile(1 / widths, d), []
        self.past, self.totals = (
            np.zeros((target.n, len(self.scales), 1)),
            np.zeros((d, len(widths))),
        )
        lookup = np.full(events.n_streams, -1, np.int32)
        lookup[target.sources], done, hits = np.arange(d), 0, []
        for own, (times, streams, _, start, end) in zip(
            events._trials, events._acting, strict=True
        ):
            acts, at = lookup[streams] >= 0, own[target.target].copy()
            times, sources = times[acts], lookup[streams[acts]]
            _loops.count_lags(times, sources, at, edges, widths, self.past[done : done + len(at)])
            cut = (times < start) | (times > end - edges[-1])  # whose bins pass the window's ends
            inside = np.diff(np.add.outer(times[cut], edges).clip(start, end)) / np.diff(edges)
            np.add.at(self.totals, sources[cut], inside)
            self.totals += np.bincount(sources[~cut], minlength=d)[:, None]
            self.trials.append((times, sources, start, end))
            hits.append(at - self._zero(start))
            done += len(at)
        self.totals = self.totals.reshape(-1, 1)
        watched = np.array([events.exposure / self.unit])
        areas = watched if self.columns is None else self.columns.areas
        self.scored = Scored(
            np.ones(target.n, np.int32), *self._functions(np.concatenate(hits)), areas
        )
        self.empty = np.zeros(len(self.scales), bool)

    def _zero(self, start: float) -> float:
        return self.timeline.basis.zeros(start) if self.timeline.basis else 0.0

    def _functions(self, at: Array) -> tuple[Array, Array]:
        if (basis := self.timeline.basis) is None:
            return np.zeros((len(at), 1), np.int32), np.ones((len(at), 1))
        members, values = basis.at(at)
        return np.ascontiguousarray(members), values / self.timeline.peaks

    @cached_property
    def _crowds(self) -> Array:
        """For each column, a bound on how many events its bin ever holds."""
        most, width = np.zeros(len(self.scales) // (len(self.edges) - 1)), np.diff(self.edges).max()
        for times, sources, *_ in self.trials:
            for j in range(len(most)):
                own = times[sources == j]
                counts = own.searchsorted(own + width, "right") - np.arange(len(own))
                most[j] = counts.max(initial=most[j])
        return most.repeat(len(self.edges) - 1)

    @cached_property
    def segments(self) -> Segments:
        """A baseline is taken at each one's middle. Under a slope, that misses a change of sign."""
        n, none, basis = len(self.edges) - 1, len(self.scales), self.timeline.basis
        parts, (starts, ends) = (
            [],
            (self.timeline.events.windows - [[self._zero(t[2])] for t in self.trials]).T,
        )
        knots = basis.layout(starts.min(), ends.max()).knots if basis else np.empty(0)
        for (times, sources, start, end), zero in zip(
            self.trials, (self._zero(t[2]) for t in self.trials), strict=True
        ):
            own = knots + zero
            own = np.append(start, own[(own > start) & (own < end)])
            moments = np.append(own, np.add.outer(self.edges, times).clip(start, end))
            columns, idle = np.add.outer(np.arange(n), sources * n).ravel(), np.full(len(own), none)
            enters = np.concatenate([idle, columns, np.full(len(times), none)], dtype=np.int32)
            leaves = np.concatenate([idle, np.full(len(times), none), columns], dtype=np.int32)
            order = moments.argsort(kind="stable")
            lengths = np.diff(moments[order], append=end)
            parts.append(
                (enters[order], leaves[order], lengths, moments[order] + lengths / 2 - zero)
            )
        enters, leaves, lengths, middles = map(np.concatenate, zip(*parts, strict=True))
        return Segments(enters, leaves, lengths / self.unit, *self._functions(middles))

    def _along(self, values: Array) -> Array:
        """On each segment, the total of the columns' values over the events in their bins."""
        values = np.append(values, 0)
        return (values[self.segments.enters] - values[self.segments.leaves]).cumsum()

    def close(self, free: Array) -> None:
        """A free bin with no event is best at minus infinity, so leave its time out."""
        self.empty = free & ~self.past.any(axis=(0, 2)) & (self.totals[:, 0] > 0)
        if self.empty.any():
            enters, leaves, lengths, members, values = self.segments
            lengths[self._along(self.empty) > 0] = 0.0
            before, size = lengths.cumsum() - lengths, len(self.scales) + 1
            spans = np.bincount(leaves, before, size) - np.bincount(enters, before, size)
            self.totals = (np.where(self.empty, 0, spans[:-1]) * self.scales)[:, None]
            areas = np.bincount(
                members.ravel(), (values * lengths[:, None]).ravel(), self.n_weights
            )
            self.scored = self.scored._replace(areas=areas)

    def silenced(self, theta: Array) -> Array:
        """The parameters, with each `empty` bin just low enough to silence the target."""
        theta, own = theta.copy(), self.segments
        levels = self._along(theta[self.branching] * self.scales)
        base = (theta[own.members] * own.values).sum(axis=1)
        # A baseline that slopes is higher somewhere than at the middle of a segment.
        levels += base + np.ptp(base) * (self.signed or own.members.shape[1] > 1)
        for c in np.flatnonzero(self.empty):
            held = self._along(np.arange(len(self.scales)) == c) > 0
            theta[self.n_weights + c] = -levels.max(where=held, initial=0.0) / self.scales[c]
        return theta

    def at_shape(self, shape: Array) -> Evaluation:
        firsts, silent = np.zeros(len(self.scales), np.int64), np.zeros(self.n_weights)

        def cost(theta: Array, gradient: Array, hessian: Array) -> float:
            parts = theta, gradient, hessian
            value = _loops.column_cost(self.scored, self.past, self.totals, firsts, silent, *parts)
            dips = (theta[self.branching] * self.scales).clip(max=0)
            if value < np.inf and (
                self.signed or (dips.any() and theta[self.weights].min() + dips @ self._crowds < 0)
            ):
                value += _loops.step_silences(self.segments, self.scales, self.corner, *parts)
            return value

        return cost

    def jumps(self, theta: Array) -> Array:
        return self.scales

    def determined(self, theta: Array) -> Array:
        return np.concatenate([np.ones(self.n_weights, bool), ~self.empty, [False]])


class Histograms(Family):
    """Steps between given edges. A `rough` fit is good enough to be compared by AIC."""

    names, signs, exact = ("support",), (-1,), False
    wording = {  # noqa: RUF012
        doubt.POISSON: doubt.FLAT_STEPS,
        doubt.ABSORBED: doubt.FLAT_STEPS,
        doubt.RAN_OFF: doubt.UNBOUNDED,
        doubt.DEAD_TIME: None,
    }

    def __init__(self, edges: Array, *, rough: bool = False) -> None:
        self.edges, self.parts, self.rough = edges, len(edges) - 1, rough

    def cost(self, target: Target, *arguments: Any, **options: Any) -> Cost:
        cost = StepsCost(*arguments, **options)
        cost.lay_out(target, self.edges)
        return cost

    def search(self, target: Target) -> tuple[Point, Point]:
        """The cost is convex. Its corners are rounded for Newton's sake, and ever less."""
        cost, problem = target.cost, target.problem
        assert isinstance(cost, StepsCost)
        _ = problem.poisson_cost  # it is cached, and must be worked out before `close`
        cost.close(target.free[cost.branching] & target.inhibition)
        theta = np.zeros(len(target.free))
        theta[cost.weights] = cost.rough_weights
        held = np.isin(np.arange(len(theta)), cost.n_weights + np.flatnonzero(cost.empty))
        problem = Problem(cost, np.where(held, 0, problem.lower), np.where(held, 0, problem.upper))
        for cost.corner in CORNERS[: 3 if self.rough else None]:
            theta = (point := problem.descend(theta)).theta
            if "segments" not in vars(cost):  # nothing was clipped
                break
        cost.corner = 0.0
        point = problem.point_at(theta)._replace(converged=point.converged)
        point = point._replace(theta=cost.silenced(theta)) if cost.empty.any() else point
        return point, point

    def doubts(self, target: Target, theta: Array) -> list[Note]:
        return [doubt.EMPTY_BIN] * (not target.cost.determined(theta)[:-1].all())

    def kernel(self, columns: Array, shape: Array) -> Kernel:
        return Steps(columns / np.diff(self.edges), self.edges)

    def named(self, totals: Array, columns: Array, shape: Array) -> dict[str, Array]:
        return {"branching": totals, "heights": columns / np.diff(self.edges)}


def given_edges(bins: Any, support: float | None) -> Array:
    """The edges that a caller lists."""
    edges = Steps(np.zeros(max(np.size(bins) - 1, 1)), check.vector("bins", bins)).edges.copy()
    if support is not None and not np.isclose(support, edges[-1], rtol=1e-9, atol=0):
        raise ValueError(f"bins ends at {edges[-1]:g}, and support is {support:g}; leave it out.")
    return edges


def ever_finer(events: Events, support: float, power: int) -> Iterator[Array]:
    """Edges of more and more bins, which widen with the lag if `power` is above 1.

    On a clock they lie between two ticks, so that no bin is narrow enough to fit one lag for free.
    """
    step = clock(events)[0]
    for size in SIZES[power > 1 :]:
        inner = support * (np.arange(1, size) / size) ** power
        if step:
            inner = step * (np.floor(inner / step + 1e-6).clip(1) + 0.5)
        yield np.unique([0, *inner[inner < support - step], support])
