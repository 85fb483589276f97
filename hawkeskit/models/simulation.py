"""The ways to draw a Hawkes process, and the family tree that one of them leaves."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _memory as memory
from .._checks import Array
from .._tasks import SLICE, checkpoint
from .._value import Summary, Value, counted, read_only, summarise
from ..events import Events
from . import _loops
from ._table import Table
from .base import Sampler, most_events, too_many_events
from .kernels import Kernel

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _thinned(baseline: Array | Table) -> tuple[Array, Any]:
    """A baseline as the compiled loop takes it."""
    if not isinstance(baseline, Table):
        return baseline.copy(), None
    parts = baseline.knots, baseline.pieces, baseline.ceilings()
    return np.zeros(len(baseline.pieces)), tuple(part.copy() for part in parts)


def scattered(table: Table, rng: np.random.Generator) -> Array:
    """Poisson events, in no order, whose rate is a table of one function."""
    widths, ceilings = np.diff(table.knots), table.ceilings()
    if (n := ceilings @ widths) > most_events():
        raise too_many_events()
    memory.require(56 * n, f"about {n:,.0f} events at a varying rate", "lower end, or the rate")
    piece = np.repeat(np.arange(len(widths)), rng.poisson(ceilings * widths))
    times = table.knots[piece] + widths[piece] * rng.random(len(piece))
    return times[rng.random(len(piece)) * ceilings[piece] < table.values(times)]


def by_thinning(
    baseline: Array | Table,
    kernel: Kernel,
    burn_in: float,
    end: float,
    limit: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Times from `-burn_in`, in order, and their streams."""
    nothing = np.zeros(kernel._packed.rates.shape), np.empty(0), np.empty(0, np.int32)
    return _thin_from(-burn_in, *nothing, baseline, kernel, end, limit, rng)


def _thin_from(
    now: float, state: Array, times: Array, streams: Array, baseline: Array | Table, kernel: Kernel,
    end: float, limit: int, rng: np.random.Generator,
) -> tuple[Array, Array]:  # fmt: skip
    """The new events after a past: the modes' `state`, which it changes, and the recent events.

    The compiled loop stops now and then just after an event, so that Ctrl+C is seen.
    """
    (rates, varying), packed, parts = _thinned(baseline), kernel._packed, []
    size = max(SLICE // (10 * (state.size + len(rates))), 100)
    while True:
        n_past, wanted = len(times), min(size, limit)
        times, streams = _loops.thin(
            packed, kernel._links, rates, state, times, streams, -now, end, wanted, rng, varying
        )
        parts.append((times[n_past:], streams[n_past:]))
        limit -= wanted
        if not limit or np.count_nonzero(times[n_past:] >= 0) < wanted:
            break
        checkpoint()
        now = float(times[-1])
        recent = times.searchsorted(now - 2 * packed.knots[-1])
        times, streams = times[recent:], streams[recent:]
    every_time, every_stream = zip(*parts, strict=True)
    return np.concatenate(every_time), np.concatenate(every_stream)


def continuing(
    baseline: Callable[[float], Array | Table],
    kernel: Kernel,
    ages: Array,
    sources: Array,
    rng: np.random.Generator,
) -> Sampler:
    """Thinning from now on, after events of these ages, oldest first.

    `baseline` gives that of a stretch of some length.
    """
    packed = kernel._packed
    state, recent = np.zeros(packed.rates.shape), ages <= packed.knots[-1]
    for i, m in np.ndindex(state.shape):
        state[i, m] = packed.jumps[sources, i, m] @ np.exp(-packed.rates[i, m] * ages)
    past = -ages[recent], sources[recent]

    def draw(end: float, limit: int) -> tuple[Array, Array]:
        return _thin_from(0.0, state.copy(), *past, baseline(end), kernel, end, limit, rng)

    return draw


def by_gillespie(
    baseline: Array,
    kernel: Kernel,
    burn_in: float,
    end: float,
    limit: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The same, for an exponential kernel with a decay per target and no inhibition."""
    decay, masses = kernel._packed.rates.ravel(), np.cumsum(kernel.branching.T.copy(), axis=1)
    room = _room(min(limit, baseline.sum() * (burn_in + end)))
    return _loops.gillespie(baseline.copy(), decay, masses, burn_in, end, limit, room, rng)


def _room(background: float) -> int:
    """A buffer's first length. Pages never written cost nothing, and regrowing costs a copy."""
    return int(background + min(7 * background, 1e7)) + 64


def by_branching(
    baseline: Array | Table,
    kernel: Kernel,
    burn_in: float,
    end: float,
    rng: np.random.Generator,
    limit: int | None = None,
) -> tuple[Array, Array, Array]:
    """Times from `-burn_in`, generation by generation, with their streams and parents.

    At a `limit` it gives up, and leaves the caller to notice.
    """
    packed, d = kernel._packed, kernel.n_streams
    most = most_events() * 3 // 4  # an event has a parent to store too
    limit = min(limit or most, most)
    if packed.rates.size:
        ceilings, masses = np.empty((0, 0, 0)), packed.jumps.clip(0) / packed.rates
    else:
        ceilings = Table(packed.knots, packed.pieces).ceilings()
        masses = (ceilings * np.diff(packed.knots)).transpose(1, 0, 2)

    if isinstance(baseline, Table):
        background = [scattered(Table(baseline.knots, own), rng) for own in baseline.pieces]
        counts = np.array(list(map(len, background)))
    elif baseline.sum() * (burn_in + end) > most:
        raise too_many_events(most)
    else:
        counts = rng.poisson(baseline * (burn_in + end))
    n = int(counts.sum())
    room = _room(n)
    times, streams, parents = np.empty(room), np.empty(room, np.int32), np.empty(room, np.int32)
    if isinstance(baseline, Table):
        np.concatenate(background, out=times[:n])
    else:
        rng.random(out=times[:n])
        times[:n] *= burn_in + end
        times[:n] -= burn_in
    streams[:n], parents[:n] = np.repeat(np.arange(d, dtype=np.int32), counts), -1
    totals = np.cumsum(masses.reshape(d, -1), axis=1)
    drawn = _loops.branch(packed, totals, ceilings, times, streams, parents, n, end, limit, rng)
    if len(drawn[0]) >= most:
        raise too_many_events(most)
    return drawn


class FamilyTree(Value):
    """A simulated record in which each event knows the event that triggered it.

    Attributes
    ----------
    events : Events
        The record as an observer sees it, without the ancestry.
    times, streams : (n,)
        All events in order of time.
    parents : (n,)
        The position of each event's parent, or -1 for an immigrant (a background event).
    """

    events: Events
    times: Array
    streams: Array
    parents: Array

    def __init__(self, events: Events, times: Array, streams: Array, parents: Array) -> None:
        order = np.argsort(times, kind="stable")
        # The extra last entry maps "no parent" to itself.
        rank = np.append(np.argsort(order), -1)
        self._set(
            events=events, times=times[order], streams=streams[order], parents=rank[parents[order]]
        )

    @cached_property
    def _ancestry(self) -> tuple[Array, Array]:
        roots = np.where(self.parents < 0, np.arange(len(self.parents)), self.parents)
        depths = (self.parents >= 0).astype(int)
        while (self.parents[roots] >= 0).any():
            depths, roots = depths + depths[roots], roots[roots]
        return read_only((depths, np.cumsum(self.parents < 0)[roots] - 1))

    @property
    def generations(self) -> Array:
        """For each event: 0 for background, 1 for a child of the background, and so on."""
        return self._ancestry[0]

    @property
    def families(self) -> Array:
        """For each event, which background event it descends from, numbered in order from 0."""
        return self._ancestry[1]

    def plot(self, **options: Any) -> Axes:
        """Draw the tree; see `hawkeskit.plots.family_tree`."""
        from . import _plots

        return _plots.family_tree(self, **options)

    def summary(self) -> Summary:
        """The numbers of background and triggered events, and the largest family."""
        background = int((self.parents < 0).sum())
        largest = int(np.bincount(self.families, minlength=1).max())
        line = (
            f"{background:,} background and {len(self.times) - background:,} triggered; "
            f"the largest family has {counted(largest, 'event')}."
        )
        return summarise(f"Family tree of {self.events._outline()}", lines=[line])
