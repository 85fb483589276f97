"""The global search for one target's parameters, under any kernel and baseline.

At a fixed shape the cost is convex, so only the shape needs searching. Its profile can have
several valleys: scan the speed, then descend into each valley that might be deepest.
Time is measured in the target's mean gap, so that nothing here depends on the caller's unit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ...._checks import Array
from ...._tasks import checkpoint
from .._costs import OCTAVE, Cost, Evaluation
from ._loops import newton_step

SCAN_TOLERANCE = 0.02
# With so many weights that the last steps are dear, this share of the gain over Poisson will do.
MANY, SCAN_SLACK = 8, 0.005
LONG = 10_000  # events of a target, from which a sketch of the record comes first


class Point(NamedTuple):
    """Parameters with their cost and its derivatives, and the Newton step left at this shape."""

    theta: Array
    cost: float
    gradient: Array
    hessian: Array
    step: Array
    gain: float
    converged: bool = False

    @property
    def depth(self) -> float:
        """The least cost at this shape, by the quadratic model."""
        return self.cost - self.gain


def _line_search(
    evaluate: Evaluation, start: Point, lower: Array, upper: Array, sizes: Array
) -> tuple[Array, float, Array, Array] | None:
    """Parameters on the way of a Newton step that lower the cost; with it and its derivatives."""
    theta, n, step, gain, length = start.theta, len(start.theta), start.step, start.gain, 1.0
    while length >= 1e-12:
        trial = np.minimum(np.maximum(theta + length * step, lower), upper)
        gradient, hessian = np.zeros(n), np.zeros((n, n))
        cost = evaluate(trial, gradient, hessian)
        slope = gradient @ step if cost < np.inf else np.inf
        if length == 1.0 and step is start.step and slope > 100 * gain:
            # The quadratic model misses the logarithm's wall, where a positive term nears zero.
            # Each step back from there would only double it, so try a step that stays away.
            away, short = np.where(theta > 0, np.maximum(lower, theta / 8), lower), np.empty(n)
            if (trial < away).any():
                kept = newton_step(theta, start.gradient, start.hessian, away, upper, sizes, short)
                if kept > gain / 4:
                    step, gain = short, kept
                    continue
        if cost <= start.cost - 0.01 * length * gain:
            return trial, cost, gradient, hessian
        # Over a baseline of zero the cost has corners. The two ends' tangents meet near one.
        corner = np.inf
        if 0 < slope < np.inf:
            corner = (start.cost - cost + slope * length) / (slope - start.gradient @ step)
        length = min(0.4 * length, max(1.001 * corner, 1e-3 * length))
    return None


@dataclass(frozen=True)
class Problem:
    """One target's cost, within bounds on its parameters.

    `simpler` is the optimum of a kernel that this one extends, to start from and to be judged by.
    """

    cost: Cost
    lower: Array
    upper: Array
    simpler: Array | None = None

    def slope(self, point: Point) -> float:
        """The derivative of a point's `depth` in the log speed."""
        speed = self.cost.n_linear
        return float(point.gradient[speed] + point.hessian[speed] @ point.step)

    def dead_time(self, point: Point) -> bool:
        """Whether one event inhibits a hundred times more than it takes to silence the target."""
        theta, cost = point.theta, self.cost
        jump = (theta[cost.branching] * cost.jumps(theta)).min()
        return bool(jump < -100 * max(theta[cost.weights].mean(), 1))

    def lifted(self, guess: Array) -> Array:
        """A copy whose baseline is off zero, which Newton's method is slow to leave."""
        guess, own = guess.copy(), self.cost.weights
        if not self.cost.signed:
            guess[own] = np.maximum(guess[own], 0.01 * self.cost.rough_weights)
        return guess

    def _sizes(self, theta: Array) -> Array:
        sizes = np.ones(self.cost.n_linear)
        sizes[self.cost.branching] = 1 / self.cost.jumps(theta)
        return sizes

    def solve(
        self, guess: Array, tolerance: float, rival: float = np.inf, slack: float = 0.0
    ) -> Point:
        """Minimise at the guess's shape. An impossible guess is first moved towards safety."""
        cost, linear = self.cost, self.cost.n_linear
        guess = guess.clip(self.lower, self.upper)
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[linear:] = upper[linear:] = guess[linear:]
        evaluate = cost.at_shape(guess[linear:])
        # A Poisson process is safe, unless the caller has fixed an inhibition. Then a higher
        # baseline, or failing that more excitation, can make every event possible.
        safe, rough = np.zeros(len(guess)), cost.rough_weights
        safe[cost.weights] = rough if cost.signed else np.maximum(rough, guess[cost.weights])
        if self.simpler is not None:
            safe[:linear] = self.simpler[:linear]
        for retreat in (0.0, 0.1, 0.4, 0.8, *[1.0] * 12):
            theta = (guess + retreat * (safe - guess)).clip(lower, upper) if retreat else guess
            point = self._newton(evaluate, theta, lower, upper, tolerance, rival, slack)
            if point.cost < np.inf:
                break
            if retreat == 1.0:
                safe[cost.branching] = safe[cost.branching].clip(0)
                safe *= 8
                safe[cost.branching] += cost.signed or lower[0] == upper[0]
        return point

    def _newton(
        self, evaluate: Evaluation, theta: Array, lower: Array, upper: Array,
        tolerance: float, rival: float, slack: float,
    ) -> Point:  # fmt: skip
        """Newton's method, until a step would gain too little.

        That is under `tolerance`, under `slack` times the gain over Poisson so far, or far short
        of what it takes to reach `rival`.
        """
        n, sizes = len(theta), self._sizes(theta)
        gradient, hessian, step, gain = np.zeros(n), np.zeros((n, n)), np.zeros(n), 0.0
        value = evaluate(theta, gradient, hessian)
        for remaining in range(200, -1, -1):
            checkpoint()
            if value == np.inf:
                break
            gain = newton_step(theta, gradient, hessian, lower, upper, sizes, step)
            if gain <= tolerance or 50 * gain < value - rival or not remaining:
                break
            if slack and gain <= slack * (self.poisson_cost - value):
                break
            start = Point(theta, value, gradient, hessian, step, gain)
            if (better := _line_search(evaluate, start, lower, upper, sizes)) is None:
                break
            theta, value, gradient, hessian = better
        return Point(theta, value, gradient, hessian, step, gain)

    def point_at(self, theta: Array) -> Point:
        """The cost of exactly these parameters, with its derivatives."""
        n = len(theta)
        gradient, hessian = np.zeros(n), np.zeros((n, n))
        value = self.cost.at_shape(theta[self.cost.n_linear :])(theta, gradient, hessian)
        return Point(theta, value, gradient, hessian, np.zeros(n), 0.0)

    def _convex(self, point: Point) -> Array:
        """The Hessian, raised if need be so that the profile bends upwards in every direction.

        With one parameter of shape the Newton step copes by itself, and goes to its bound.
        """
        theta, linear = point.theta, self.cost.n_linear
        pushed = np.where(point.gradient > 0, theta <= self.lower, theta >= self.upper)
        free = np.flatnonzero(~pushed & (self.lower < self.upper))
        inner, shape = free[free < linear], free[free >= linear]
        if len(shape) < 2:
            return point.hessian
        hessian, cross = point.hessian.copy(), point.hessian[np.ix_(inner, shape)]
        explained = cross.T @ np.linalg.lstsq(hessian[np.ix_(inner, inner)], cross, rcond=None)[0]
        least = np.linalg.eigvalsh(hessian[np.ix_(shape, shape)] - explained)[0]
        hessian[shape, shape] += max(-1.1 * least, 0.0)
        return hessian

    def descend(self, guess: Array) -> Point:
        """Go down to the nearest minimum in all parameters, by Newton steps on the profile."""
        n_hits, linear = self.cost.n_hits, self.cost.n_linear
        tolerance, shape = 1e-10 + 1e-13 * n_hits, slice(linear, None)
        point, radius = self.solve(guess, np.inf), OCTAVE
        lower, upper, step = self.lower.copy(), self.upper.copy(), np.empty(len(guess))
        for _ in range(200):
            if point.cost == np.inf:
                break
            theta = point.theta
            least, most = self.cost.room(theta[shape])
            lower[shape] = np.maximum(self.lower[shape], np.maximum(theta[shape] - radius, least))
            upper[shape] = np.minimum(self.upper[shape], np.minimum(theta[shape] + radius, most))
            gain = newton_step(
                theta, point.gradient, self._convex(point), lower, upper, self._sizes(theta), step
            )
            reach = np.abs(step[shape]).max()
            if gain <= min(1e-7 * n_hits, 0.1) and reach < 1e-3:
                # This close, the quadratic model is exact enough to spare a pass over the record.
                theta = (theta + step).clip(self.lower, self.upper)
                if (np.abs(step) <= 1e-3 * np.abs(theta))[:linear].all():
                    return point._replace(theta=theta, cost=point.cost - gain, converged=True)
            if max(gain, point.gain) <= tolerance:
                return point._replace(converged=True)
            trial = self.solve(point.theta + step, max(0.05 * gain, tolerance))
            if trial.cost < point.cost:
                point, radius = trial, min(2 * radius, OCTAVE)
                continue
            if point.gain > tolerance:
                trial = self.solve(point.theta, tolerance)
                if trial.cost < point.cost:
                    point = trial
                    continue
            radius = reach / 4
            if radius < 1e-9:
                # No step helps. That is the minimum if the promised gain is only rounding.
                return point._replace(converged=gain < 1e-4)
        return point

    def scan(self, grid: Array, guess: Array, floor: float) -> list[Point]:
        """The profile on a grid of log speeds, walking outwards from the guess's.

        Where it is far shallower than at the best speed above `floor`, the steps are longer.
        """
        speed, points = self.cost.n_linear, dict[int, Point]()
        best = proper = np.inf
        slack = SCAN_SLACK if self.cost.n_linear >= MANY else 0.0

        def visit(k: int, theta: Array, leap: bool = False) -> None:
            nonlocal best, proper
            if k not in points:
                theta, branching = self.lifted(theta), self.cost.branching
                if leap and grid[k] > theta[speed]:
                    # So much faster, an inhibition of the same area would make events impossible.
                    theta[branching] = theta[branching].clip(0)
                theta[speed] = grid[k]
                lead = 0.0 if self.simpler is None else self.poisson_cost - best - 2
                points[k] = self.solve(theta, max(SCAN_TOLERANCE, lead / 10), best + 2, slack)
                best = min(best, points[k].depth)
                if grid[k] >= floor:
                    proper = min(proper, points[k].depth)

        visit(middle := int(np.abs(grid - guess[speed]).argmin()), guess)
        for direction, end in ((1, len(grid) - 1), (-1, 0)):
            k = middle
            while k != end:
                # A part that gains nothing is best judged from zero, where nothing is clipped.
                last = points[k]
                idle = self.simpler is not None and last.depth > self.poisson_cost - 2
                theta, span = self._plainest.theta if idle else last.theta, self._span(last, proper)
                steps = max(int((np.abs(grid[k::direction] - grid[k]) < span + 1e-9).sum()) - 1, 1)
                visit(far := k + direction * steps, theta, leap=steps > 1)
                if abs(grid[far] - grid[k]) > self._span(points[far], proper) + 1e-9:
                    visit(far := k + direction, theta)
                k = far
        return [points[k] for k in sorted(points)]

    def _span(self, point: Point, best: float) -> float:
        """How far apart two points this shallow may lie, with no valley as deep as `best` between.

        Valleys are wide: one, two and three octaves from the bottom, 89%, 64% and 40% of the gain
        over Poisson is left. That holds only for a kernel that stands alone and is free in size.
        """
        linear = slice(self.cost.n_linear)
        if self.simpler is not None or (self.lower == self.upper)[linear].any():
            return 0.0
        if max(point.cost, best) == np.inf:
            return 0.0
        gain = max(self.poisson_cost - point.depth + point.gain, 1.0)
        return min(1.5 * self._sure(self.poisson_cost - best) / gain, 4.0) * OCTAVE

    def _sure(self, gain: float) -> float:
        """The least that a scan would show of this gain over Poisson.

        A log-likelihood ratio's variance is about twice its mean. Any rest of the shape may yet
        double a gain.
        """
        return 0.9 * (gain - 6 * max(gain, 9) ** 0.5) / (2 if self.cost.rows[0] else 1)

    def minimum(self, floor: float, is_fluke: Callable[[Point], bool]) -> tuple[Point, Point]:
        """The estimate, and the lowest minimum. Two kinds of minimum are set aside.

        A kernel slower than the log decay `floor` outlasts the window, and can imitate any trend
        in the rate. It is the estimate only if the faster decays are at their best on the floor.

        A fluke is a gain that any record would give. It is the estimate only if there is no other.
        """
        cost, speed = self.cost, self.cost.n_linear
        low, high, stride = self.lower[speed], self.upper[speed], cost.stride
        floor = min(max(floor, low), high)
        guess = np.zeros(len(self.lower))
        guess[cost.weights] = cost.rough_weights
        guess = guess if self.simpler is None else self.simpler.copy()
        guess[speed] = max(0.0, floor)
        steps = np.arange(np.floor((low - floor) / stride), np.ceil((high - floor) / stride) + 1)
        grid = floor + stride * steps
        grid[(steps > 0) & (grid > high - stride / 4)] = high  # or two points would share a valley
        grid = cost.admitted(np.unique(grid.clip(low, high)))
        found, grid, guess = self._by_sketch(grid, guess, floor)
        if found is not None and not is_fluke(found):
            return found, found

        others = slice(speed + 1, None)
        rows = {tuple(np.clip(row, self.lower[others], self.upper[others])) for row in cost.rows}
        scans = [self.scan(grid, np.append(guess[: speed + 1], row), floor) for row in sorted(rows)]
        points = [point for scan in scans for point in scan]
        starts = [start for scan in scans for start in self._valleys(scan)]

        def is_proper(point: Point) -> bool:
            return cost.log_decay(point.theta) >= floor

        def is_idle(point: Point) -> bool:
            """A dead time by luck, which is slow to descend beside other terms."""
            beside = cost.n_weights > 1 or self.simpler is not None
            return beside and self.dead_time(point) and is_fluke(point)

        minima: list[Point] = []
        flukes: list[Point] = []
        for start in sorted(starts, key=lambda point: (is_idle(point), point.depth)):
            if minima and is_idle(start):
                break
            deepest = start.depth - start.gain - abs(self.slope(start)) * stride - 0.5
            if cost.rows[0]:  # the rest of the shape may yet double its gain
                deepest = min(start.depth, 2 * start.depth - self.poisson_cost) - 0.5
            if all(deepest < found.cost for found in filter(is_proper, minima)):
                found = self.descend(start.theta)
                (flukes if is_fluke(found) else minima).append(found)
        minima = sorted(minima or flukes or points, key=lambda found: found.cost)
        edge = min((p.depth for p in points if cost.log_decay(p.theta) == floor), default=np.inf)
        proper = (found for found in minima if is_proper(found) and found.cost <= edge)
        return next(proper, minima[0]), minima[0]

    def _by_sketch(
        self, grid: Array, guess: Array, floor: float
    ) -> tuple[Point | None, Array, Array]:
        """On a long record, the minimum if a sketch settles it; else a narrower grid and a guess.

        A sketch rules most decays out. If all that remain lie in one valley, the full record need
        only finish the descent. Two octaves apart, its points still see nine tenths of any
        valley's depth.
        """
        cost, n_hits = self.cost, self.cost.n_hits
        n_kernel = len(guess) - cost.n_weights
        fraction = min((7900 + 2000 * n_kernel + 100 * cost.n_weights) / max(n_hits, 1), 0.15)
        worthwhile = n_hits >= LONG and (len(grid) > 1 or fraction < 0.15)
        if not worthwhile or (sketch := cost.sketch(fraction)) is None:
            return None, grid, guess
        small = replace(self, cost=sketch)
        points = small.scan(grid[:: (skip := round(2 * OCTAVE / cost.stride))], guess, floor)
        fast = [point for point in points if point.theta[cost.n_linear] >= floor] or points
        guess = min(fast, key=lambda point: point.depth).theta.copy()
        rough = small.descend(guess)
        start = rough.theta.copy()
        if cost.n_weights > 1 and not cost.signed:  # the sketch sees too little of each piece
            share = start[cost.weights] @ sketch.columns.areas / sketch.n_hits  # type: ignore[union-attr]
            start[cost.weights] = guess[cost.weights] = share * cost.rough_weights
        found = self.descend(start)
        # If the two disagree, the sketch has missed something, such as one great burst.
        ours = small._reweighted(found.theta) if cost.n_weights > 1 else small.point_at(found.theta)
        if ours.cost - rough.cost < special.chdtri(len(guess), 1e-4) / 2:
            # A better valley would have shown in the sketch, with about this share of its gain.
            share = min(
                (self.poisson_cost - found.cost) * sketch.n_hits / n_hits,
                small.poisson_cost - rough.cost,
            )
            least = self._sure(share)
            rivals = np.flatnonzero([small.poisson_cost - p.depth >= least for p in points])
            near = points[rivals[0] : rivals[-1] + 1] if len(rivals) else points
            first, last = grid.searchsorted([near[k].theta[cost.n_linear] for k in (0, -1)])
            if last - first < 4 * skip and len(self._valleys(near)) == 1:
                return found, grid, guess
            grid = grid[max(first - 1, 0) : last + 2]
        return None, grid, guess

    @cached_property
    def poisson_cost(self) -> float:
        """The cost of the best baseline with no kernel, or else with the `simpler` one."""
        cost, record = self.cost, self.cost.record
        if self.simpler is not None:
            return self._plainest.depth
        if cost.columns is None:
            rate = max(cost.n_hits, 1) / record.gaps.sum(where=record.watched)
            return float(cost.n_hits * (1 - np.log(rate)))
        guess = np.zeros(len(self.lower))
        guess[cost.weights] = cost.rough_weights
        return self._reweighted(guess).depth

    @cached_property
    def _plainest(self) -> Point:
        assert self.simpler is not None
        return self._reweighted(self.simpler)

    def _reweighted(self, guess: Array) -> Point:
        """The best baseline for the guess's kernel."""
        lower, upper, kernel = self.lower.copy(), self.upper.copy(), self.cost.branching
        lower[kernel] = upper[kernel] = guess[kernel]
        return Problem(self.cost, lower, upper).solve(guess, 0.2)

    def _valleys(self, points: list[Point]) -> list[Point]:
        """The points from which the profile falls but is no lower at the next."""
        starts = []
        for k, point in enumerate(points):
            if point.cost < np.inf:
                towards = k + (1 if self.slope(point) < 0 else -1)
                if not 0 <= towards < len(points) or points[towards].depth >= point.depth:
                    starts.append(point)
        return starts
