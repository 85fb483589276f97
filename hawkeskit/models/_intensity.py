"""A Hawkes model's intensity on a record, or its integral, each by the quickest exact way."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from .._checks import Array, warn
from ..events import Events
from . import _loops
from ._table import Table
from .base import Evaluator
from .baselines import Baseline
from .kernels import Kernel, Steps

DEEPEST = 1e12  # each event then puts an error of 1e-4 into the compensator


def evaluator(
    baseline: Array | Baseline, kernel: Kernel, events: Events, integrate: bool, clip: bool,
    weights: list[Array] | None = None,
) -> Evaluator:  # fmt: skip
    """For a trial, a stream and sorted times, the values there.

    Each trial's events may have `weights`, which multiply their effects.
    """
    swept = partial(_swept, kernel, events, weights)
    if integrate and clip and kernel.inhibits:
        _warn_if_too_deep(kernel, isinstance(baseline, Baseline))
    if isinstance(baseline, Baseline):
        return _varying(baseline, kernel, events, integrate, clip, swept)
    # With many streams and few steps, following the steps' changes beats summing recent events.
    crowded = isinstance(kernel, Steps) and kernel.n_streams > 2 * len(kernel.edges)
    clip = clip and (kernel.inhibits or crowded or not integrate)
    return lambda trial, i, at: swept(baseline[i], trial, i, at, integrate, clip)


def _warn_if_too_deep(kernel: Kernel, varying: bool) -> None:
    """On a constant baseline, steps and one exponential are integrated exactly at any depth."""
    exact = isinstance(kernel, Steps) or kernel._packed.rates.shape[1] == 1
    deepest = (kernel.branching - kernel.excitation).min()
    if deepest < -DEEPEST and (varying or not exact):
        warn(
            f"The kernel's inhibition has an integral of {deepest:.3g}, beside which the rest of "
            "the compensator is lost to rounding. For a dead time, a step of -1e6 times the "
            "baseline silences a stream just as well."
        )


def _swept(
    kernel: Kernel, events: Events, weights: list[Array] | None, baseline: float, trial: int,
    i: int, at: Array, integrate: bool, clip: bool, varying: _loops.Varying | None = None,
) -> Array:  # fmt: skip
    times, sources, past, start, _ = events._acting[trial]
    # The sweep begins with the history, and the integral only with the window.
    first, at = (float(times[0]), np.append(start, at)) if past else (start, at.copy())
    if integrate and clip and isinstance(kernel, Steps) and varying is None:
        values = _clipped_steps(baseline, kernel, i, times - first, sources, at - first)
    else:
        own = None if weights is None else weights[trial]
        values = _loops.sweep(
            kernel._packed, i, baseline, times, sources, first, at, integrate, clip, varying, own
        )
    if not past:
        return values
    return values[1:] - values[0] if integrate else values[1:]


def _varying(
    baseline: Baseline,
    kernel: Kernel,
    events: Events,
    integrate: bool,
    clip: bool,
    swept: Callable[..., Array],
) -> Evaluator:
    starts = events.windows[:, 0]

    def intensity(trial: int, i: int, at: Array) -> Array:
        values = swept(0.0, trial, i, at, False, False)
        values += baseline.values(at, starts[trial], i)
        return values.clip(0) if clip else values

    @cache
    def prepared(start: float, end: float) -> tuple[Table, Array, _loops.Varying | None]:
        table = baseline.table(start, end, start)
        dips = baseline.basis.signed and table.samples()[0].min() < -1e-9 * table.ceilings().max()
        if not (clip and (kernel.inhibits or dips)):
            return table, table.areas(), None
        return table, np.empty(0), _as_a_kernel(table, start - events._longest_lag)

    def integral(trial: int, i: int, at: Array) -> Array:
        window = events.windows[trial] if baseline.basis.per_trial else (events.start, events.end)
        table, areas, varying = prepared(*window)
        values = swept(0.0, trial, i, at, True, varying is not None, varying)
        if varying is not None:
            return values
        own = Table(table.knots, table.pieces[i]).integral(np.append(starts[trial], at), areas[i])
        return values + (own[1:] - own[0])

    return integral if integrate else intensity


def _as_a_kernel(table: Table, earliest: float) -> _loops.Varying:
    """A first piece of zero reaches back to `earliest`, for the sweep through a history."""
    knots = np.append(earliest, table.knots) - earliest
    padded = Table(knots, np.insert(table.pieces, 0, 0.0, axis=1)[:, None])
    parts = knots, padded.pieces, padded.areas(), padded.rises()
    packed = _loops.Packed(np.empty((0, 0)), np.empty((0, 0, 0)), *(p.copy() for p in parts))
    return _loops.Varying(packed, np.array([earliest]), np.zeros(1, np.int32))


def _clipped_steps(
    baseline: float, kernel: Steps, i: int, times: Array, sources: Array, at: Array
) -> Array:
    """The exact integral from 0 of target `i`'s intensity, which is constant between changes."""
    # Any deeper step silences no more than this one, and would swamp the running sum.
    deepest = -baseline - len(times) * kernel.heights[i].max(initial=0)
    changes = np.diff(kernel.heights[i].clip(deepest), prepend=0.0, append=0.0)[sources].T
    moments = np.append(0.0, (kernel.edges[:, None] + times)[changes != 0])
    order = np.argsort(moments, kind="stable")
    moments = moments[order]
    levels = np.cumsum(np.append(baseline, changes[changes != 0])[order]).clip(0)
    areas = np.append(0.0, np.cumsum(levels[:-1] * np.diff(moments)))
    last = moments.searchsorted(at, side="right") - 1
    return areas[last] + levels[last] * (at - moments[last])
