"""One target stream's problem, its estimate, and the estimate's errors and doubts."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._checks import Array
from ..._notes import Note
from ..fit import EVENTS_PER_PARAMETER
from . import _doubts as doubt
from ._costs import ExponentialCost
from ._families import EXPONENTIAL, Family
from ._records import Timeline
from ._search import Point, Problem

# Limits, in the target's mean gap. An estimate that reaches one has no finite optimum.
LEAST_BASELINE = 1e-9
RUNAWAY = 1e6
# Below this many times 1 / window, over 5% of a kernel lies at lags that are never observed. A
# varying baseline's pieces bound the speed in the same way.
LASTING = 3.0
DOUBTFUL = 10.0  # below this many, one record holds too few fluctuations to tell from a trend
# An approximate fit has run off if its compensator is wrong by this share of the events.
NEGATIVE_AREA = 0.1


class Estimate(NamedTuple):
    """Arrays run over `(baseline, each source's columns..., shape...)`, in the caller's unit.

    If the baseline varies, that is its mean, and its `weights` have this `covariance`.
    """

    values: Array
    errors: Array  # zero where fixed; NaN where one of the doubts says why there is none
    n_free: int
    log_likelihood: float
    converged: bool
    doubts: list[Note]
    remarks: list[Note]
    weights: Array
    covariance: Array
    totals: Array  # the error of each source's branching, over all its columns
    theta: Array  # the kernel's parameters, as the search has them


def free_row(links: Array, n_shape: int = 1) -> Array:
    """The known values of a target that has only these sources: the others' zeros."""
    return np.concatenate([[np.nan], np.where(links, np.nan, 0.0), [np.nan] * n_shape])


class Target:
    """One target's problem. `fixed` is laid out like an `Estimate`, with NaN for a free parameter.

    The problem's own parameters are the baseline's weights, those of the `sources`' columns and
    the logarithms of the shape, with time measured in `unit`.
    """

    def __init__(
        self,
        timeline: Timeline,
        target: int,
        fixed: Array,
        inhibition: bool,
        family: Family = EXPONENTIAL,
    ) -> None:
        self.timeline, self.target, self.inhibition = timeline, target, inhibition
        self.n = n = int(timeline.counts[target])
        self.unit = unit = timeline.exposure / max(n, 1)
        self.fixed, self.family, parts = (fixed := fixed.copy()), family, family.parts
        linear, shape = fixed[: -len(family.names)], fixed[-len(family.names) :]
        unseen = np.append(n == 0, ((timeline.sources == 0) | (n == 0)).repeat(parts))
        linear[np.isnan(linear) & unseen] = 0.0
        sources = np.flatnonzero((linear[1:] != 0).reshape(-1, parts).any(axis=1))
        if not (n and len(sources)):  # the shape has no effect
            shape[:] = np.where(
                np.isnan(shape), family.outward(np.zeros(len(shape)), unit)[0], shape
            )
        self.sources = sources = sources if len(sources) else np.array([target])
        self.places = 1 + np.add.outer(sources * parts, np.arange(parts)).ravel()

        record, columns = timeline.record(target, sources, unit), timeline.columns_in(unit)
        signed = timeline.basis is not None and timeline.basis.signed
        cost = family.cost(self, record, columns, len(self.places), signed=signed)
        weights, speed = np.full(cost.n_weights, linear[0] * unit), cost.n_linear
        self.watched = np.ones(cost.n_weights, bool)
        if columns is not None and not signed:
            self.watched = columns.areas > 1e-9 * max(n, 1)
            weights[~self.watched] = min(n, 1)
        given = np.concatenate([weights, linear[self.places], family.inward(shape, unit)])
        self.free = free = np.isnan(given)
        self.n_new = max(free[cost.n_weights :].sum(), 1)  # what it has beyond the simpler model

        lower = np.full(len(given), -RUNAWAY if inhibition else 0.0)
        upper = np.full(len(given), RUNAWAY)
        lower[cost.weights] = -RUNAWAY if signed else LEAST_BASELINE
        slowest = np.log(family.slowest * unit / timeline.duration)
        fastest = np.log(family.fastest / timeline.shortest_lag(record, unit))
        # The time watched for each of the baseline's weights, in mean gaps.
        self.piece = max(n, 1) / self.watched.sum() if cost.n_weights > 1 else np.inf
        if cost.n_weights > 1:
            slowest = np.clip(np.log(LASTING / self.piece), slowest, fastest)
        for k, (_, most) in enumerate(family.limits, start=family.speeds):
            if shape[k] > most:
                raise ValueError(
                    f"fixed[{family.names[k]!r}] must be at most {most:g}; use an exponential."
                )
        ends = np.array([(1.0, 1.0)] * family.speeds + [*family.limits]).T
        lower[speed:], upper[speed:] = family.inward(ends, unit)
        self.speeds = slice(speed, speed + family.speeds)
        lower[self.speeds], upper[self.speeds] = slowest, fastest
        lower, upper = np.where(free, lower, given), np.where(free, upper, given)
        cost.prepare(lower[speed], upper[speed])
        self.cost, self.problem = cost, Problem(cost, lower, upper)

    @property
    def chance(self) -> float:
        """The cost that Poisson events reach in about one record in fifty.

        The nominal level is stricter, to allow for the search.
        """
        return self.problem.poisson_cost - special.chdtri(self.n_new, 0.005) / 2

    def _is_fluke(self, point: Point) -> bool:
        """Whether a minimum gains no more than its kind does on any record.

        One kind is an endless inhibition that ends just short of the shortest lag. The other is a
        slow kernel beside a varying baseline. The weights take up the slowest fluctuations, and
        their lack passes for inhibition: Nickell's bias.
        """
        theta, cost = point.theta, self.cost
        if np.exp(cost.log_decay(theta)) * self.piece < 3 * DOUBTFUL:
            return point.cost > self.chance - self.watched.sum() * (theta[cost.branching].min() < 0)
        return self.problem.dead_time(point) and point.cost > self.chance

    def nearest(self, guess: Array) -> Point | None:
        """The minimum below a guess, unless it is too shallow to be trusted without a search."""
        point = self.problem.descend(guess)
        clear = point.converged and point.cost < self.chance and not self._is_fluke(point)
        return point if clear else None

    def search(self, near: Estimate | None = None) -> tuple[Point, Point]:
        """The estimate, and the lowest minimum; or the one `near` that of a similar baseline."""
        if near is not None and not near.doubts:
            weights = self.cost.rough_weights * near.values[0] * self.unit
            if (point := self.nearest(np.append(weights, near.theta))) is not None:
                return point, point
        point, lowest = self.family.search(self)
        if point.cost == np.inf:
            problem = doubt.NO_FUNCTION if self.cost.signed else doubt.IMPOSSIBLE
            raise ValueError(problem.format(self.timeline.names[self.target]))
        return point, lowest

    def minimum(self) -> tuple[Point, Point]:
        """The same, by a scan of the speed."""
        floor = np.log(LASTING * self.unit / self.timeline.duration)
        return self.problem.minimum(floor, self._is_fluke)

    def estimate(self, *, exact: bool = True, near: Estimate | None = None) -> Estimate:
        """Search, and then judge the result. Unless `exact`, use the approximate compensator."""
        (point, lowest), family, speeds = self.search(near), self.family, self.speeds
        cost, problem, free, n = self.cost, self.problem, self.free, self.n
        value, remarks, name, rest = point.cost, [], family.names[0], slice(speeds.stop, None)
        searched = free[speeds.start :].any() or (family.parts > 1 and free[cost.branching].any())
        by_chance = searched and self.chance < value <= problem.poisson_cost + 1e-3
        if lowest.cost < value - 2:
            speed = family.outward(lowest.theta[speeds.start :], self.unit)[0][
                : family.speeds
            ].min()
            remarks.append(doubt.set_aside(name, speed, value - lowest.cost))
        if not exact and isinstance(cost, ExponentialCost):
            # The approximate likelihood is unbounded at fast decays for any record, so the only
            # meaningful estimate is the local maximum that the exact one leads to.
            cost.clip = False
            point = problem.descend(point.theta)
            cost.clip = True
            value = problem.point_at(point.theta).cost

        theta, margin = point.theta, 1e-12 * (1 + np.abs(point.theta))
        low, high = (
            free & (theta <= problem.lower + margin),
            free & (theta >= problem.upper - margin),
        )
        too_fast = high[speeds].any()
        ran_off = bool((free & (np.abs(theta) >= 0.99 * RUNAWAY)).any())
        # The approximate cost falls short of the exact one by the area of negative intensity.
        ran_off |= not exact and bool(too_fast or value - point.cost > NEGATIVE_AREA * n)
        converged, acts = point.converged and not ran_off, theta[cost.branching].any()
        inner = free & ~low & ~high & ~too_fast & cost.determined(theta)
        if family.weak_baseline and cost.n_weights == 1 and low[0] and not too_fast:
            wider = np.append(True, inner[1:])  # it could as well be above zero
            inner = inner if np.isnan(inverse(point.hessian[np.ix_(wider, wider)])).any() else wider
        covariance = np.zeros(point.hessian.shape)
        covariance[np.ix_(inner, inner)] = (
            inverse(point.hessian[np.ix_(inner, inner)]) if converged else np.nan
        )
        if converged and inner[cost.n_weights :].all() and problem.dead_time(point):
            remarks.append(doubt.DEAD_TIME)

        if cost.columns is not None and not cost.signed and n:
            areas = cost.columns.areas  # in mean gaps, so about the events that fix each weight
            remarks += [doubt.UNSEEN] * bool(areas.min() < min(1, np.median(areas[areas > 0]) / 20))

        decay, timeline = np.exp(cost.log_decay(theta)), self.timeline
        # Many trials can measure a kernel that outlasts each of them.
        slow = decay * timeline.duration / self.unit < DOUBTFUL and timeline.n_trials == 1
        slow = low[speeds].any() or (inner[speeds].any() and slow)
        inseparable = free[speeds].any() and acts and decay * self.piece < DOUBTFUL
        trend = timeline.n_trials == 1 and timeline.basis and timeline.basis.ends < np.inf
        checks = {
            doubt.ONLY_PAST if timeline.sources[self.target] else doubt.SILENT: n == 0,
            doubt.ABSORBED if trend else doubt.POISSON: by_chance,
            doubt.FEW: 0 < n < EVENTS_PER_PARAMETER * free.sum(),
            doubt.RAN_OFF if exact else doubt.RAN_OFF_APPROXIMATE: ran_off,
            doubt.STUCK: not point.converged and not ran_off,
            doubt.HEAVY: acts and low[rest].any(),
            doubt.LIGHT: not by_chance and high[rest].any(),
            doubt.INSEPARABLE: inseparable,
            doubt.SLOW: self.piece == np.inf and slow and not by_chance,
            doubt.FAST: too_fast and not ran_off,
            doubt.NO_BASELINE: low[cost.weights][self.watched].all(),
            doubt.NO_BRANCHING: not self.inhibition and low[cost.branching].any(),
            doubt.SINGULAR: converged and np.isnan(covariance).any(),
        }
        found = [each for each, applies in checks.items() if applies] + family.doubts(self, theta)
        doubts, remarks = (
            [doubt.worded(own, name) for each in notes if (own := family.wording.get(each, each))]
            for notes in (found, remarks)
        )
        values, errors, *others = self._in_units(
            np.where(low, problem.lower, theta), covariance, inner
        )
        score = -value - n * np.log(self.unit)
        return Estimate(values, errors, int(free.sum()), score, converged, doubts, remarks, *others)

    def _in_units(self, theta: Array, covariance: Array, inner: Array) -> tuple[Array, ...]:
        """The arrays of an `Estimate`."""
        cost, timeline, own = self.cost, self.timeline, self.cost.weights
        spreads = np.where(inner | ~self.free, np.sqrt(np.diag(covariance)), np.nan)
        columns, between = cost.reported(theta, covariance)
        scales, shares = 1 / (self.unit * timeline.peaks), np.ones(1)
        if timeline.columns is not None:
            shares = timeline.columns.areas * timeline.peaks / timeline.exposure
        weights, covariance = theta[own] * scales, covariance[own, own] * np.outer(scales, scales)
        if self.free[own].any() and not inner[own].any():
            covariance[:] = np.nan
        weights[~self.watched] = mean = weights @ shares
        shape, slopes = self.family.outward(theta[cost.n_linear :], self.unit)
        at, parts = np.append(self.places, np.arange(-len(shape), 0)), self.family.parts
        found, errors = self.fixed.copy(), np.zeros(len(self.fixed))
        found[0], found[at] = mean, np.append(columns, shape)
        errors[0] = np.sqrt(np.maximum(shares @ covariance @ shares, 0))
        covariance[~self.watched, ~self.watched] = np.nan
        between = between + np.diag(np.where(np.isnan(spreads[cost.branching]), np.nan, 0))
        errors[at] = np.append(np.diag(between) ** 0.5, spreads[cost.n_linear :] * slopes)
        totals, blocks = (
            np.zeros(len(timeline.counts)),
            between.reshape(2 * (len(self.sources), parts)),
        )
        totals[self.sources] = np.einsum("jajb->j", blocks).clip(0) ** 0.5
        found = np.where(np.isnan(self.fixed), found, self.fixed)
        return found, errors, weights, covariance, totals, theta[cost.n_weights :]


def inverse(information: Array) -> Array:
    """The covariance that goes with the observed information; NaN if that is singular."""
    if len(information) and (np.diag(information) > 0).all():
        spread = np.diag(information) ** -0.5
        strengths, directions = np.linalg.eigh(information * np.outer(spread, spread))
        if strengths[0] > 1e-12:
            return (directions / strengths) @ directions.T * np.outer(spread, spread)
    return np.full(information.shape, np.nan)
