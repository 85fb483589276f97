"""Who excites and who inhibits whom: choosing the links of an exponential Hawkes model."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from ... import _checks as check
from ..._checks import Array, Seed
from ..._notes import Note
from ..._tasks import side_by_side
from ..._value import counted
from ...events import Events
from ...events._doubts import clock
from ...events.container import require_events
from ..fit import EVENTS_PER_PARAMETER, estimator
from ..mle import choose_baseline
from ..mle._records import Timeline
from . import _selection
from ._wald import link_pvalues, most_links
from .result import NetworkFit

__all__ = ["NetworkFit", "fit_network"]
METHODS = ("wald", "student", "quantile", "threshold", "diagonal")
FEWEST_TRIALS = {"student": 3, "quantile": 6}
MAX_STREAMS = 2000


@estimator
def fit_network(
    events: Events,
    *,
    method: str = "wald",
    level: float = 0.05,
    baseline: Any = "constant",
    pieces: Any = None,
    period: Any = None,
    inhibition: bool = True,
    epsilon: float | None = None,
    resample: tuple[int, int] | None = None,
    rng: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> NetworkFit:
    """Choose a signed graph, and fit an exponential Hawkes model on it by maximum likelihood.

    A link of this multivariate process is Granger causality: the source's past helps to predict
    the target, given the other recorded streams.

    Parameters
    ----------
    method
        "wald" tests each link from the observed information, so one record is enough. "student"
        and "quantile" fit every trial, and keep the links whose estimates have a clear mean, or
        agree in sign. "threshold" drops the smallest links. "diagonal" keeps only each stream's
        effect on itself, as a reference.
    level
        For the first three methods, the mean share of false links among those kept that Benjamini
        and Hochberg's rule aims at.
    baseline, pieces, period
        As for `fit_mle`. Streams that share a rhythm or a stimulus look linked without them.
    inhibition
        Whether a branching may be negative.
    epsilon
        For "threshold", the share of the total absolute branching to drop. By default it is the
        one whose fit to half of the record best passes time rescaling on the other half.
    resample, rng
        For "student" and "quantile" with few, short trials: `(3, 20)` fits 20 records, each made
        of 3 random trials end to end.
    threads, executor, progress
        As for `fit_mle`.

    Reference: Martinez Herrera (2024), Inference of non-linear or imperfectly observed Hawkes
    processes, sections 4.3.5 and 4.5.2.

    >>> import hawkeskit as hk
    >>> events = hk.datasets.scenarios.signed_pair(2).simulate(10_000, rng=0)
    >>> hk.fit_network(events).signs
    array([[ 1,  0],
           [-1,  1]])
    """
    require_events(events, empty=False)
    check.choice("method", method, METHODS)
    check.choice("inhibition", inhibition, (True, False))
    level, d = check.fraction("level", level), events.n_streams
    if epsilon is not None:
        if method != "threshold":
            raise ValueError(f"epsilon is for method='threshold', not {method!r}.")
        if check.number("epsilon", epsilon, least=0) >= 1:
            raise ValueError(f"epsilon is a share, and must be below 1, not {epsilon!r}.")
    if resample is not None and (method not in FEWEST_TRIALS or np.shape(resample) != (2,)):
        raise ValueError(
            "resample is a pair such as (3, 20), for method='student' or 'quantile', "
            f"not {resample!r} for {method!r}."
        )
    if d > MAX_STREAMS:
        raise ValueError(f"events has {d:,} streams, and at most {MAX_STREAMS:,} can be fitted.")
    run = partial(side_by_side, threads=threads, executor=executor, progress=progress)
    judged, remarks = _off_the_clock(events, rng)
    basis, said, _ = choose_baseline(judged, baseline, pieces, period, run)
    graph, notes = None, []
    if method in FEWEST_TRIALS:
        records, joined = _records(judged, method, resample, rng)
        if basis is not None and resample is not None:
            raise ValueError(
                "resample joins trials end to end, which takes them off the baseline's clock; "
                "drop it, or use method='wald'."
            )
        jumps = _selection.trial_jumps(records, inhibition, run, basis)
        pvalues = _selection.trial_pvalues(jumps, method, events.n_trials, joined)
        notes += _too_few(events, records.counts.mean(axis=0))
    else:
        if method == "diagonal":
            graph = np.eye(d, dtype=bool) & _selection.testable(events)
        elif method == "threshold":
            if epsilon is None:
                scores = _selection.held_out_scores(judged, basis, inhibition, run)
                epsilon = _selection.EPSILONS[np.flatnonzero(scores >= scores.max() - 1e-6)[-1]]
            full = _selection.Refits(judged, basis, inhibition, run)(_selection.testable(events))
            graph = _selection.largest(full.branching, epsilon)
            notes += _too_few(events, events.counts.sum(axis=0) / 2)
        rows, timeline = [None] * d if graph is None else list(graph), Timeline(judged, basis)
        pvalues = np.array(run(partial(_pvalues, timeline, rows, inhibition), d))

    adjusted, timeline = _selection.adjusted(pvalues), Timeline(events, basis)
    chosen = adjusted <= level if graph is None else graph
    if method == "quantile" and (
        lost := (~chosen & (pvalues == 2.0 ** (1 - events.n_trials))).sum()
    ):
        notes.append(
            Note(
                "selection",
                f"The trials all agree on the sign of {counted(lost, 'dropped link')}, but "
                f"{events.n_trials} trials are too few to rule out luck. Use method='wald'.",
            )
        )
    if method == "threshold" and (lost := (~chosen & (adjusted < 1e-6)).sum()):
        notes.append(
            Note(
                "selection",
                f"The threshold drops {counted(lost, 'link')} that Wald's test is sure of.",
            )
        )
    if method == "wald":
        notes += _crowded(events, chosen)
    estimates = run(partial(_selection.on_graph, timeline, chosen, inhibition), d)
    return NetworkFit(
        events,
        estimates,
        method,
        level,
        epsilon,
        pvalues,
        adjusted,
        notes,
        [*remarks, *said],
        basis,
    )


def _pvalues(timeline: Timeline, rows: list[Any], inhibition: bool, i: int) -> Array:
    return link_pvalues(timeline, i, rows[i], inhibition)


def _off_the_clock(events: Events, rng: Seed) -> tuple[Events, list[Note]]:
    """On a clock no lag is shorter than a step, which looks like inhibition between all streams."""
    step, most = clock(events)[0], events.counts.sum(axis=0).max()
    if step * most**2 / events.exposure < 0.25:  # the pairs that are missing
        return events, []
    remark = Note(
        "clock",
        f"Times are multiples of {step:.6g}, so links were chosen with them spread over a step.",
    )
    return events.jitter(step, rng=0 if rng is None else rng), [remark]


def _records(
    events: Events, method: str, resample: tuple[int, int] | None, rng: Seed
) -> tuple[Events, int]:
    """The records to fit one by one, and how many trials each joins."""
    if events.n_trials < FEWEST_TRIALS[method]:
        raise ValueError(
            f"method={method!r} needs at least {FEWEST_TRIALS[method]} trials, and events has "
            f"{counted(events.n_trials, 'trial')}; use method='wald', or events.split(n)."
        )
    if resample is None:
        return events, 1
    joined, n = (check.count("each entry of resample", each) for each in resample)
    if joined >= events.n_trials or n < 3:
        raise ValueError(
            f"resample={resample!r} must join fewer than all {events.n_trials} trials, into at "
            "least 3 records."
        )
    events._require_one_window("resample", "resample=None")
    events._require_no_history("resample", "resample=None")
    return events.resample(joined, n, rng=rng), joined


def _crowded(events: Events, graph: Array) -> list[Note]:
    """A note on the targets that have no room for a further source."""
    kept, candidates = graph.sum(axis=1), _selection.testable(events).sum(axis=1)
    full = (kept >= most_links(events.counts.sum(axis=0))) & (kept < candidates)
    if not full.any():
        return []
    note = Note(
        "few events",
        f"no more links can be tested, at about one for every {EVENTS_PER_PARAMETER} events, so "
        "some may be missing. A longer record would tell.",
    )
    return [note.about(np.array(events.names, dtype=object)[full])]


def _too_few(events: Events, fitted: Array) -> list[Note]:
    """A note on the streams that have too few events, in each fit, for all of their links."""
    size = events.n_streams + 2
    few = np.diag(_selection.testable(events)) & (fitted < EVENTS_PER_PARAMETER * size)
    if not few.any():
        return []
    note = Note(
        "few events",
        f"this method fits {size} parameters to too few events at a time, and may find false "
        "links. Use method='wald'.",
    )
    return [note.about(np.array(events.names, dtype=object)[few])]
