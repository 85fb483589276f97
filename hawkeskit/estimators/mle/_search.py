"""The global search for one target's parameters.

At a fixed decay the cost is convex, so only the decay needs searching. Its profile can have
several valleys: scan it an octave at a time, then descend into each valley that might be deepest.
Time is measured in the target's mean gap, so that nothing here depends on the caller's unit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._checks import Array
from ..._tasks import checkpoint
from . import _loops, _records
from ._loops import Record

OCTAVE = float(np.log(2))
SCAN_TOLERANCE = 0.02
LONG = 10_000  # events of a target, from which a sketch of the record comes first


class Point(NamedTuple):
    """Parameters with their cost and its derivatives, and the Newton step left at this decay."""

    theta: Array
    cost: float
    gradient: Array
    hessian: Array
    step: Array
    gain: float
    converged: bool = False

    @property
    def depth(self) -> float:
        """The least cost at this decay, by the quadratic model."""
        return self.cost - self.gain

    @property
    def slope(self) -> float:
        """The derivative of `depth` in the log of the decay."""
        return float(self.gradient[-1] + self.hessian[-1] @ self.step)

    @property
    def dead_time(self) -> bool:
        """Whether one event inhibits a hundred times more than it takes to silence the target."""
        return bool(self.theta[1:-1].min() * np.exp(self.theta[-1]) < -100 * max(self.theta[0], 1))


@dataclass(frozen=True)
class Problem:
    """One target's cost within bounds on `(baseline, branching..., log decay)`."""

    record: Record
    lower: Array
    upper: Array
    clip: bool = True

    @cached_property
    def n_hits(self) -> int:
        return int(self.record.hits.sum())

    @cached_property
    def _fades(self) -> Array:
        return np.empty(len(self.record.gaps))

    def solve(self, guess: Array, tolerance: float, rival: float = np.inf) -> Point:
        """Minimise at the guess's decay. An impossible guess is first moved towards safety."""
        checkpoint()
        guess = guess.clip(self.lower, self.upper)
        lower, upper, fades = self.lower.copy(), self.upper.copy(), self._fades
        lower[-1] = upper[-1] = guess[-1]
        np.multiply(self.record.gaps, -np.exp(guess[-1]), out=fades)
        np.exp(np.maximum(fades, -_loops.FADED, out=fades), out=fades)
        n = len(guess)
        gradient, hessian, step = np.zeros(n), np.zeros((n, n)), np.zeros(n)
        # A Poisson process is safe, unless the caller has fixed an inhibition. Then a higher
        # baseline, or failing that more excitation, can make every event possible.
        safe = np.zeros(n)
        safe[0] = max(1.0, guess[0])
        for retreat in (0.0, 0.1, 0.4, 0.8, *[1.0] * 12):
            theta = (guess + retreat * (safe - guess)).clip(lower, upper)
            cost, gain = _loops.minimise(
                self.record, fades, theta, lower, upper, self.clip, tolerance, rival,
                gradient, hessian, step,
            )  # fmt: skip
            if cost < np.inf:
                break
            if retreat == 1.0:
                safe[:-1] = 8 * safe[:-1] + (lower[0] == upper[0])
        return Point(theta, cost, gradient, hessian, step, gain)

    def cost_at(self, theta: Array) -> float:
        """The cost of exactly these parameters."""
        return replace(self, lower=theta, upper=theta).solve(theta, np.inf).cost

    def descend(self, guess: Array) -> Point:
        """Go down to the nearest minimum in all parameters, by Newton steps on the profile."""
        tolerance = 1e-10 + 1e-13 * self.n_hits
        point, radius = self.solve(guess, np.inf), OCTAVE
        lower, upper, step = self.lower.copy(), self.upper.copy(), np.empty(len(guess))
        for _ in range(200):
            if point.cost == np.inf:
                break
            lower[-1] = max(self.lower[-1], point.theta[-1] - radius)
            upper[-1] = min(self.upper[-1], point.theta[-1] + radius)
            gain = _loops.newton_step(
                point.theta, point.gradient, point.hessian, lower, upper, step
            )
            if gain <= min(1e-7 * self.n_hits, 0.1) and abs(step[-1]) < 1e-3:
                # This close, the quadratic model is exact enough to spare a pass over the record.
                theta = (point.theta + step).clip(self.lower, self.upper)
                if (np.abs(step) <= 1e-3 * np.abs(theta))[:-1].all():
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
            radius = abs(step[-1]) / 4
            if radius < 1e-9:
                # No step helps. That is the minimum if the promised gain is only rounding.
                return point._replace(converged=gain < 1e-4)
        return point

    def scan(self, grid: Array, guess: Array) -> list[Point]:
        """The profile on a grid of log decays, walking outwards from the guess's."""
        middle = int(np.abs(grid - guess[-1]).argmin())
        points = {middle: self.solve(np.append(guess[:-1], grid[middle]), SCAN_TOLERANCE)}
        best = points[middle].depth
        for direction, stop in ((1, len(grid)), (-1, -1)):
            for k in range(middle + direction, stop, direction):
                theta = points[k - direction].theta.copy()
                theta[-1] = grid[k]
                points[k] = self.solve(theta, SCAN_TOLERANCE, rival=best + 2)
                best = min(best, points[k].depth)
        return [points[k] for k in range(len(grid))]

    def minimum(self, floor: float, chance: float) -> tuple[Point, Point]:
        """The estimate, and the lowest minimum. Two kinds of minimum are set aside.

        A kernel slower than the log decay `floor` outlasts the window, and can imitate any trend
        in the rate. It is the estimate only if the faster decays are at their best on the floor.

        An endless inhibition, ending just short of the shortest lag, gains a little on any
        record. Such a dead time counts only if its cost is below `chance`.
        """
        low, high = self.lower[-1], self.upper[-1]
        floor = min(max(floor, low), high)
        guess = np.zeros(len(self.lower))
        guess[0], guess[-1] = 1.0, max(0.0, floor)
        steps = np.arange(np.floor((low - floor) / OCTAVE), np.ceil((high - floor) / OCTAVE) + 1)
        grid = np.unique((floor + OCTAVE * steps).clip(low, high))
        fraction = min((6000 + 2000 * len(guess)) / max(self.n_hits, 1), 0.15)
        if self.n_hits >= LONG and (len(grid) > 1 or fraction < 0.15):
            # On a long record, a sketch rules most decays out. If all that remain lie in one
            # valley, the full record need only finish the descent. Two octaves apart, its points
            # still see nine tenths of any valley's depth.
            small = replace(self, record=_records.sketch(self.record, len(guess) - 2, fraction))
            points = small.scan(grid[::2], guess)
            fast = [point for point in points if point.theta[-1] >= floor] or points
            guess = min(fast, key=lambda point: point.depth).theta
            rough = small.descend(guess)
            found = self.descend(rough.theta)
            # If the two disagree, the sketch has missed something, such as one great burst.
            if small.cost_at(found.theta) - rough.cost < special.chdtri(len(guess), 1e-4) / 2:
                # A log-likelihood ratio's variance is about twice its mean. So a better valley
                # would have shown at least this much of its gain over Poisson.
                share = min(
                    (self.poisson_cost - found.cost) * small.n_hits / self.n_hits,
                    small.poisson_cost - rough.cost,
                )
                least = 0.9 * (share - 6 * max(share, 9) ** 0.5)
                alive = np.flatnonzero([small.poisson_cost - p.depth >= least for p in points])
                first, last = alive[[0, -1]] if len(alive) else (0, len(points))
                if last - first < 4 and len(_valleys(points[first : last + 1])) == 1:
                    return found, found
                grid = grid[max(2 * first - 1, 0) : 2 * last + 2]

        points = self.scan(grid, guess)
        minima: list[Point] = []
        flukes: list[Point] = []
        for start in _valleys(points):
            hope = start.depth - abs(start.slope) * OCTAVE - 0.5
            if all(hope < found.cost for found in minima if found.theta[-1] >= floor):
                found = self.descend(start.theta)
                is_fluke = found.cost > chance and found.dead_time
                (flukes if is_fluke else minima).append(found)
        minima = sorted(minima or flukes or points, key=lambda found: found.cost)
        edge = min((point.depth for point in points if point.theta[-1] == floor), default=np.inf)
        proper = (found for found in minima if found.theta[-1] >= floor and found.cost <= edge)
        return next(proper, minima[0]), minima[0]

    @cached_property
    def poisson_cost(self) -> float:
        """The cost of the best constant rate."""
        rate = max(self.n_hits, 1) / self.record.gaps.sum(where=self.record.watched)
        return float(self.n_hits * (1 - np.log(rate)))


def _valleys(points: list[Point]) -> list[Point]:
    """The points from which the profile falls but is no lower at the next, deepest first."""
    starts = []
    for k, point in enumerate(points):
        if point.cost < np.inf:
            towards = k + (1 if point.slope < 0 else -1)
            if not 0 <= towards < len(points) or points[towards].depth >= point.depth:
                starts.append(point)
    return sorted(starts, key=lambda point: point.depth)
