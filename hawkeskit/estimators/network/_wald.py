"""Tests of one target's links, from one record.

Sources enter a working model by their score tests, which keeps it small however many there are.
Those inside it are then tested from the observed information, and the others keep their scores.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from ..._checks import Array
from ..fit import EVENTS_PER_PARAMETER
from ..mle._costs import OCTAVE, ExponentialCost
from ..mle._records import Timeline
from ..mle._search import Point, Problem
from ..mle._target import LASTING, Target, free_row

# A kernel must fade this many times within the record. Slower terms wander like random walks, and
# a regression on those finds effects that are not there.
MEMORIES = 30
ROUNDS, ENTRANTS = 6, 8  # of screening; the most sources that one round admits
PROMISING = 2.5  # the z-score that admits a source
SURE = 4.5  # the z-score that no luck explains
# The least number of events that a constant baseline explains. Over a baseline of zero the cost has
# a corner at each absent link, where no score is defined and Newton's method crawls.
FAINT = 0.1
CLEAR = 1.5  # below this z-score, Wald's test needs no second opinion


def link_pvalues(timeline: Timeline, target: int, links: Array | None, inhibition: bool) -> Array:
    """A p-value for each source, given the target's other `links`. None means: find those too."""
    counts, d = timeline.counts, len(timeline.counts)
    if counts[target] < EVENTS_PER_PARAMETER:
        return np.ones(d)
    room, rounds = int(most_links(counts[target])), ROUNDS * (links is None)
    if links is None:
        links = _admitted(np.zeros(d, bool), _screen(timeline, target, inhibition), room)
    theta = None
    for remaining in range(rounds, -1, -1):
        task, point, theta, scores = _working_model(timeline, target, links, inhibition, theta)
        more = _admitted(links, scores, room)
        if not remaining or (more == links).all():
            break
        links = more
    if not links.any():
        return np.ones(d)
    scores[task.sources] = _fitted_scores(task.problem, point)
    scores[task.sources[_outlasting(task, point)]] = 0.0
    best = searched(scores[links].max(), task.problem.upper[-1] - task.problem.lower[-1])
    sure = links & (scores > SURE)
    if sure.any() and (sure != links).any():
        # Lucky links flatter each other, so each doubtful one must also stand with the sure alone.
        alone = _working_model(timeline, target, sure, inhibition, theta)[-1]
        scores = np.where(sure, scores, np.minimum(scores, alone))
    if rounds and links.sum() >= room:
        # Those left out were not tested given each other, and may all stand for one cause.
        scores[~links] = 0.0
    return np.maximum(special.erfc(scores / 2**0.5), best)


def most_links(counts: Array) -> Array:
    """How many links a target with so many events can have tested together."""
    return np.maximum(counts // EVENTS_PER_PARAMETER - 2, 1)


def _working_model(
    timeline: Timeline, target: int, links: Array, inhibition: bool, near: Array | None = None
) -> tuple[Target, Point, Array, Array]:
    """The fit with these links, its parameters for all sources, and the others' z-scores.

    It starts `near` such parameters of a fit with a few links more or fewer, if there is one.
    """
    task = Target(timeline, target, free_row(links), inhibition)
    lower, upper = task.problem.lower, task.problem.upper
    if task.free[-1]:
        lower[-1] = min(max(lower[-1], np.log(MEMORIES / timeline.counts[target])), upper[-1])
    if timeline.basis is None:
        lower[0] = max(lower[0], FAINT / timeline.counts[target])
    w = task.cost.n_weights
    theta = np.zeros(w + len(links) + 1)
    own = np.concatenate([np.arange(w), w + task.sources, [-1]])
    point = None if near is None else task.nearest(task.problem.lifted(near[own]))
    if point is None:
        point = task.search()[0]
    theta[own] = point.theta
    if links.all():
        return task, point, theta, np.zeros(len(links))
    return (
        task,
        point,
        theta,
        _scores(timeline, _all_sources(timeline, target), theta, links, inhibition),
    )


def _outlasting(task: Target, point: Point) -> Array:
    """Which links get round `MEMORIES` by an inhibition so deep that it takes as long to fade."""
    decay, baseline = np.exp(point.theta[-1]), max(point.theta[task.cost.weights].mean(), 1)
    depths = -point.theta[task.cost.branching] * decay / baseline
    # A stream's own dead time is under its mean gap, however short the record.
    return (depths > 100) & (np.log(depths.clip(1)) / decay > max(task.n / MEMORIES, 1))


def searched(score: float, span: float) -> float:
    """The chance that an absent link reaches this z-score at any log decay within a span.

    Without it, a target with no input picks the decay at which some source looks best. This is
    Davies's bound, for scores whose correlation between two decays is `sech(log ratio / 2)`.
    """
    crossings = span / (2 * np.pi) * np.exp(-(score**2) / 2)
    return min(float(special.erfc(score / 2**0.5) + crossings), 1.0)


def _admitted(links: Array, scores: Array, room: int) -> Array:
    best = np.argsort(-scores)[: max(min(ENTRANTS, room - links.sum()), 0)]
    return links | np.isin(np.arange(len(links)), best[scores[best] > PROMISING])


def _screen(timeline: Timeline, target: int, inhibition: bool) -> Array:
    """Each source's best z-score against the baseline alone, over decays two octaves apart."""
    slowest = np.log(max(MEMORIES, timeline.n_trials) / timeline.counts[target])
    d, fastest = len(timeline.counts), np.log(10 * timeline.counts.max())
    best, none = np.zeros(d), np.zeros(d, bool)
    weights, cost = np.ones(1), _all_sources(timeline, target)
    if timeline.basis is not None:
        alone = Target(timeline, target, free_row(none), inhibition)
        weights = alone.search()[0].theta[alone.cost.weights]
        slowest = max(slowest, -np.log(alone.piece / LASTING))
    for log_decay in np.arange(slowest, fastest, 2 * OCTAVE):
        theta = np.concatenate([weights, np.zeros(d), [log_decay]])
        best = np.maximum(best, _scores(timeline, cost, theta, none, inhibition))
    return best


def _all_sources(timeline: Timeline, target: int) -> ExponentialCost:
    unit, d = timeline.exposure / timeline.counts[target], len(timeline.counts)
    record = timeline.record(target, np.arange(d), unit)
    return ExponentialCost(record, timeline.columns_in(unit), d)


def _scores(
    timeline: Timeline, cost: ExponentialCost, theta: Array, links: Array, inhibition: bool
) -> Array:
    """The z-score that each absent source would have if it alone were added, at this decay."""
    point, sources = Problem(cost, theta, theta).point_at(theta), cost.branching
    inner, hessian = np.flatnonzero(np.append(np.ones(cost.n_weights), links)), point.hessian
    cross = hessian[inner, sources]
    explained = cross * np.linalg.lstsq(hessian[np.ix_(inner, inner)], cross, rcond=None)[0]
    # A source that no event follows closely has no observed information, hence the floor.
    floor = timeline.counts * np.exp(theta[-1]) / 2
    information = np.maximum(np.diag(hessian)[sources] - explained.sum(axis=0), floor)
    information[links | (timeline.counts < EVENTS_PER_PARAMETER)] = np.inf
    pulls = np.abs(point.gradient[sources]) if inhibition else (-point.gradient[sources]).clip(0)
    return pulls / information**0.5


def _fitted_scores(problem: Problem, point: Point) -> Array:
    """Wald's z-scores at the fitted decay, each checked against the likelihood if it matters.

    The observed information overstates an inhibition that just misses an event, and understates
    one that silences the target altogether. The rise in the cost without the link does neither.
    """
    theta, information = point.theta, point.hessian[:-1, :-1]
    scales = np.diag(information).clip(1e-100) ** -0.5
    covariance = np.linalg.pinv(information * np.outer(scales, scales), hermitian=True)
    scores = np.abs(theta[:-1]) / (scales * np.diag(covariance).clip(1e-100) ** 0.5)
    first = problem.cost.n_weights
    silences = theta[:-1] * np.exp(theta[-1]) < -np.abs(theta[:first]).mean() / 2
    for k in first + np.flatnonzero(((scores > CLEAR) | silences)[first:]):
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[k] = upper[k] = 0.0
        without = replace(problem, lower=lower, upper=upper).solve(problem.lifted(theta), 1e-3)
        scores[k] = max(2 * (without.depth - point.cost), 0.0) ** 0.5
    return scores[first:]
