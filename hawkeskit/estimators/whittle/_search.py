"""Minimising the spectral cost, from no starting values.

Time is measured in the record's mean gap, so that nothing here depends on the caller's unit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ...events._bins import aliases
from ...events.periodogram import Bands
from . import _loops
from ._loops import Observed

# Beyond the kernel's band every ordinate only estimates the mean rate, which is known exactly. So
# the endless flat part is one more band, with this many times the weight of all the others.
FLAT_WEIGHT = 64.0
LEAST_BASELINE, LEAST_KEEP = 1e-6, 1e-4


class Layout:
    """Where each parameter of `d` streams lies in the vector."""

    def __init__(self, d: int) -> None:
        self.d, self.size = d, d * d + 2 * d + 2
        self.baseline, self.branching = slice(0, d), slice(d, d + d * d)
        self.decay, self.noise, self.keep = slice(d + d * d, -2), -2, -1
        self.flaws = slice(-2, None)  # the noise and the kept fraction together

    def matrix(self, theta: Array) -> Array:
        """A view of the branching, as `[target, source]`."""
        return theta[self.branching].reshape(self.d, self.d)

    def parts(self, vector: Array) -> dict[str, Array]:
        """All of it, by name."""
        return {
            "baseline": vector[self.baseline],
            "branching": self.matrix(vector),
            "decay": vector[self.decay],
            "noise": vector[self.noise],
            "keep": vector[self.keep],
        }


class Point(NamedTuple):
    theta: Array
    cost: float
    converged: bool = False


@dataclass(frozen=True)
class Problem:
    """A periodogram, and the models that may explain it."""

    bands: Bands
    duration: float
    n_trials: int
    rates: Array
    endless: bool  # whether the flat part beyond the bands counts
    known: Array  # laid out like the parameters, with NaN where one is free
    noise: Array  # what is known of these two, by stream
    keep: Array
    rectangle: bool
    penalty: float = 0.0
    penalty_unit: float = 1.0
    step: float = 0.0  # the width of the bins, for counts

    @cached_property
    def at(self) -> Layout:
        return Layout(len(self.rates))

    @cached_property
    def free(self) -> Array:
        return np.flatnonzero(np.isnan(self.known))

    @cached_property
    def observed(self) -> Observed:
        centres, sizes, values = self.bands
        at, counts = centres / self.duration, sizes * self.n_trials
        ranges, values = (sizes - 1) / self.duration, np.moveaxis(values, -1, 0)
        at, weights, spans = (
            _aliases(tuple(at), self.step)
            if self.step
            else (at[:, None], np.ones((len(at), 1)), 0.0)
        )
        parts = [2 * np.pi * at, 2 * np.pi * (ranges[:, None] + spans), weights, counts, values]
        if self.endless:
            far = np.ones((1, at.shape[1]))
            beyond: tuple[Any, ...] = (
                1e100 * far,
                1e100 * far,
                far / far.size,
                [self._flat_weight * counts.sum()],
                [np.diag(self.rates)],
            )
            parts = [np.concatenate(pair) for pair in zip(parts, beyond, strict=True)]
        return Observed(*(np.array(part, order="C") for part in parts))

    @property
    def _flat_weight(self) -> float:
        """Busy bins fix the mean rate far better than their few frequencies would."""
        return FLAT_WEIGHT * float(np.clip(self.rates.max() * self.step, 1, 1e3))

    @cached_property
    def fastest(self) -> float:
        """The bound on the decays. Counts still show the size of bursts that fit within a bin."""
        return (100 if self.step else 10) * self.top

    @cached_property
    def top(self) -> float:
        """The highest angular frequency."""
        return 2 * np.pi * (self.bands.centres[-1] + self.bands.sizes[-1] / 2) / self.duration

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        at, lower, upper = self.at, np.zeros(self.at.size), np.full(self.at.size, np.inf)
        lower[at.baseline], lower[at.keep], upper[at.keep] = LEAST_BASELINE, LEAST_KEEP, 1.0
        lower[at.decay], upper[at.decay] = np.log(1 / self.duration), np.log(self.fastest)
        np.fill_diagonal(at.matrix(upper), 1.0)
        free = np.isnan(self.known)
        return np.where(free, lower, self.known), np.where(free, upper, self.known)

    def evaluate(self, theta: Array, free: Array) -> tuple[float, Array, Array]:
        """The cost, with its gradient and its expected Hessian in `theta[free]`."""
        gradient, fisher = np.zeros(len(free)), np.zeros((len(free), len(free)))
        cost = _loops.cost(
            self.observed, theta, self.noise, self.keep, self.rectangle, free, gradient, fisher
        )
        if self.penalty and cost < np.inf:
            at, weights = self.at, np.isnan(self.known) * self.penalty * self.duration
            weights *= self.n_trials / self.penalty_unit
            weights[at.baseline] *= self.penalty_unit**2
            weights[at.decay] *= self.penalty_unit**2 * np.exp(2 * theta[at.decay])
            weights[at.flaws] = 0.0
            # Each term, and its two derivatives; a decay's are in its logarithm.
            terms = weights * np.array([theta**2, 2 * theta, np.full(len(theta), 2.0)])
            terms[:, at.decay] = np.outer([1, 2, 4], weights[at.decay])
            cost, gradient = cost + float(terms[0].sum()), gradient + terms[1, free]
            fisher += np.diag(terms[2, free])
        return cost, gradient, fisher

    def descend(self, theta: Array, *, scanning: bool = False, tolerance: float = 1e-6) -> Point:
        """Fisher scoring within the bounds, with Levenberg's damping. A scan holds the decays."""
        free = self.free
        if scanning:
            # A rectangle's support shows whatever the noise, so its scans hold that too.
            flaws = (free >= len(theta) - 2) & (not self.rectangle)
            free = free[(free < self.at.decay.start) | flaws]
        tolerance, damping = max(tolerance, 1e-14 * self.observed.counts.sum()), 0.1

        def stepped(theta: Array, gradient: Array, fisher: Array) -> tuple[Array, Array]:
            trial = theta.copy()
            return trial, _loops.step(trial, free, gradient, fisher, damping, *self.bounds)

        theta = theta.clip(*self.bounds)
        cost, gradient, fisher = self.evaluate(theta, free)
        for _ in range(30 if scanning else 500):
            if cost == np.inf or not len(free):
                return Point(theta, cost, cost < np.inf)
            trial, step = stepped(theta, gradient, fisher)
            gain = -step @ (gradient + fisher @ step / 2)
            if gain <= tolerance * (1 if damping <= 1 else 1e-3):
                return Point(theta, cost, True)
            outcome = self.evaluate(trial, free)
            if cost - gain / 2 < outcome[0] < np.inf:
                # The mean rate makes a narrow, curved valley. A second step returns to its floor.
                trial, _ = stepped(trial, *outcome[1:])
                outcome = self.evaluate(trial, free)
            ratio = (cost - outcome[0]) / gain
            if ratio > 0:
                theta, (cost, gradient, fisher) = trial, outcome
            if ratio < 0.25:
                damping = max(4 * damping, 0.3 * gain / (step @ step))
            elif ratio > 0.5:
                damping /= 5
        return Point(theta, cost)

    def guess(self, log_decays: Array | float, share: float = 0.3) -> Array:
        """A stable model with the observed rates. `share` of them is noise, or is lost."""
        at, theta = self.at, np.zeros(self.at.size)
        theta[at.decay], theta[at.keep] = log_decays, 1 - share
        theta[at.noise] = share * self.rates.min()
        at.matrix(theta)[...] = 0.2 * np.eye(at.d) + 0.1 / at.d
        theta = theta.clip(*self.bounds)
        branching, loose = at.matrix(theta), np.isnan(at.matrix(self.known))
        for _ in range(20):
            if np.abs(np.linalg.eigvals(branching)).max() < 0.95:
                break
            branching[loose] /= 2
        true = (self.rates - self.noise - theta[at.noise]).clip(0.01 * self.rates)
        true /= self.keep * theta[at.keep]
        theta[at.baseline] = np.maximum(true - branching @ true, 0.05 * true)
        return theta.clip(*self.bounds)

    def minimum(self) -> Point:
        """Scan the decays on coarse bands, together and then one by one; descend from the best."""
        at = self.at
        loose = (np.flatnonzero(np.isnan(self.known[at.decay])) + at.decay.start).tolist()
        coarse = replace(self, bands=self.bands.merged(2))
        grid = np.arange(np.log(2 * self.top), np.log(3 / self.duration), -np.log(4))
        grid = grid if len(loose) and len(grid) else np.zeros(1)
        starts = _dips([coarse._settle(self.guess(decay)) for decay in grid])[:3]
        if np.isnan(self.known[at.flaws]).any():
            decays = starts[0].theta[at.decay]
            starts += [coarse._settle(self.guess(decays, share)) for share in (0.05, 0.7)]
        best = _lowest([coarse.descend(start.theta, tolerance=1e-3) for start in starts])
        if at.d > 1:
            for k in loose:
                best = coarse._rescan(best, k, grid)
        # A sharp edge gives the cost ripples at every scale, so close in on it by stages.
        stages = [(4, 1.5, 15), (16, 0.2, 9)] if self.rectangle else []
        for per_octave, reach, steps in stages:
            finer = replace(self, bands=self.bands.merged(per_octave))
            best = finer._settle(best.theta)
            for k in loose:
                best = finer._rescan(best, k, best.theta[k] + np.linspace(-reach, reach, steps))
        return self.descend(best.theta)

    def _settle(self, theta: Array) -> Point:
        return self.descend(theta, scanning=True, tolerance=0.05)

    def _rescan(self, best: Point, k: int, grid: Array) -> Point:
        """The best point so far, or a lower one from a scan of the log decay `theta[k]`."""
        moved = np.tile(best.theta, (len(grid), 1))
        moved[:, k] = grid
        starts = _dips([self._settle(theta) for theta in moved])[:2]
        return _lowest([best, *(self.descend(start.theta, tolerance=1e-3) for start in starts)])


@lru_cache(maxsize=4)
def _aliases(frequencies: tuple[float, ...], step: float) -> tuple[Array, Array, Array]:
    """All the bootstrap's records have the same."""
    return aliases(np.array(frequencies), step)


def _lowest(points: list[Point]) -> Point:
    """The first point that is as low as any, so that rounding does not choose between equals."""
    least = min(point.cost for point in points)
    return next(point for point in points if point.cost <= least + 0.01)


def _dips(points: list[Point]) -> list[Point]:
    """The points that are no higher than their neighbours, lowest first."""
    costs = np.array([np.inf, *(point.cost for point in points), np.inf])
    dips = np.flatnonzero((costs[1:-1] <= costs[:-2]) & (costs[1:-1] <= costs[2:]))
    return sorted((points[k] for k in dips), key=lambda point: point.cost)
