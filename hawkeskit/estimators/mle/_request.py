"""A caller's options as fits of all targets, and the choices of how many scales or bins."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import _checks as check
from ... import _memory as memory
from ..._checks import Array
from ..._notes import Note
from ..._tasks import side_by_side
from ..._value import counted
from ...events import Events
from ...events.pairs import Lags
from ...models.bases import Basis
from .._known import known_values
from ..fit import EVENTS_PER_PARAMETER
from . import _doubts as doubt
from ._families import EXPONENTIAL, Family
from ._records import Timeline
from ._scales import MOST, Scales, padded
from ._steps import Histograms, ever_finer, given_edges
from ._target import Estimate, Target, free_row
from .baselines import Choice, chosen

FULL_GRAPH = 10  # streams, up to which a baseline is chosen with all links
MAX_COLUMNS = 2000
PAIR_BYTES = 90  # for each pair of streams: the known values, estimates, errors and the model
DEAD_TIMES = [doubt.worded(each, "decay") for each in (doubt.FAST, doubt.RAN_OFF)]


def require_room(events: Events, fixed: Any, graph: Any) -> None:
    """Refuse more streams than could be fitted, before any table of their pairs is made."""
    d, sources = events.n_streams, np.count_nonzero(events._sources)
    memory.require(
        PAIR_BYTES * d * d,
        f"a fit of the {d:,} streams in events",
        "choose fewer with events.select(streams=...)",
    )
    # A step of each target's search costs the cube of its parameters, so this would take days.
    given = graph is not None or (isinstance(fixed, Mapping) and "branching" in fixed)
    if sources > MAX_COLUMNS and not given:
        raise ValueError(
            f"events has {sources:,} active streams, so a target has over {MAX_COLUMNS:,} "
            "parameters; give the possible links with graph=, or use events.select(streams=...)."
        )


class Found(NamedTuple):
    """Every target's estimate with one kind of kernel and one baseline."""

    family: Family
    basis: Basis | None
    estimates: list[Estimate]
    remarks: tuple[Note, ...] = ()

    def score(self, price: float) -> float:
        """Twice the log-likelihood, less this much for each parameter."""
        return sum(2 * each.log_likelihood - price * each.n_free for each in self.estimates)

    def saying(self, text: str) -> Found:
        return self._replace(remarks=(*self.remarks, Note("method", text)))


class Request(NamedTuple):
    """What a caller asked of a likelihood fit. `baseline` is `(baseline, pieces, period)`."""

    events: Events
    baseline: tuple[Any, Any, Any]
    fixed: Any
    graph: Any
    inhibition: bool
    run: Callable[..., Any]

    def known(self, family: Family) -> Array:
        """A row for each target, laid out like an `Estimate`, with NaN for what is free."""
        d, n, fixed, graph = self.events.n_streams, family.parts, self.fixed, self.graph
        if n == 1 and not isinstance(family, Histograms):
            return known_values(fixed, graph, d, inhibition=self.inhibition, shape=family.names)
        shape, mask = np.full((d, len(family.names)), np.nan), np.ones((d, d, n))
        if isinstance(fixed, Mapping) and "branching" in fixed:
            raise ValueError("with steps or several scales, no branching can be fixed; use graph=.")
        if isinstance(family, Histograms):
            shape[:] = family.edges[-1]
            if np.ndim(graph) == 3:
                if np.shape(graph) != mask.shape or not np.isin(graph, (0, 1)).all():
                    raise ValueError(
                        f"a graph of bins must be True or False, with shape {mask.shape}."
                    )
                mask, graph = np.asarray(graph), None
        if isinstance(fixed, Mapping) and "decay" in fixed:
            decays = check.finite("fixed['decay']", fixed["decay"], above=0)
            if isinstance(family, Histograms) or decays.shape not in ((n,), (d, n)):
                raise ValueError("fixed['decay'] must list a decay for each of a number of scales.")
            shape[:], fixed = decays, {key: fixed[key] for key in fixed if key != "decay"}
        plain = known_values(fixed, graph, d, inhibition=self.inhibition)
        columns = np.where(mask, plain[:, 1:-1, None], 0.0)
        if np.isnan(columns).sum(axis=(1, 2)).max() > MAX_COLUMNS:
            raise ValueError(
                f"a target has over {MAX_COLUMNS:,} parameters; use fewer bins=, or graph=."
            )
        return np.column_stack([plain[:, 0], columns.reshape(d, -1), shape])

    def estimates(
        self, family: Family, known: Array, basis: Basis | None,
        near: list[Estimate] | None = None, exact: bool = True,
    ) -> list[Estimate]:  # fmt: skip
        """On one baseline; from other estimates, if they are given."""
        if basis is not None and not np.isnan(known[:, 0]).all():
            raise ValueError("fixed['baseline'] is a constant rate; drop it, or drop baseline=.")
        timeline = Timeline(self.events, basis)
        return self.run(
            partial(_one, timeline, known, self.inhibition, family, near, exact), len(known)
        )

    def on(self, family: Family, basis: Basis | None) -> Found:
        """The fit on one baseline."""
        return Found(family, basis, self.estimates(family, self.known(family), basis))

    def fit(self, family: Family, *, exact: bool = True, known: Array | None = None) -> Found:
        """The fit on the baseline that the caller asked for."""
        fit = partial(self.estimates, family, self.known(family) if known is None else known)
        basis, said, estimates = chosen(self.events, *self.baseline, fit, family)
        if estimates is None or not exact:
            estimates = fit(basis, exact=exact)
        return Found(family, basis, estimates, said)


def _one(
    timeline: Timeline, known: Array, inhibition: bool, family: Family,
    near: list[Estimate] | None, exact: bool, i: int,
) -> Estimate:  # fmt: skip
    own, row = family.of_target(i, known[i])
    estimate = Target(timeline, i, row, inhibition, own).estimate(
        exact=exact, near=near[i] if near else None
    )
    return estimate if own is family else padded(estimate, own.parts, family.parts)


def choose_baseline(
    events: Events, baseline: Any, pieces: Any, period: Any, run: Callable[..., Any] | None = None
) -> Choice:
    """The options' meaning for another estimator, with exponential kernels as its stand-in.

    Among many streams, each has only its effect on itself, which keeps the choice quick.
    """
    d, run = events.n_streams, run or partial(side_by_side, threads=None, progress=False)
    known = np.array([free_row(links) for links in np.eye(d, dtype=bool) | (d <= FULL_GRAPH)])
    request = Request(events, (baseline, pieces, period), None, None, True, run)
    return chosen(events, *request.baseline, partial(request.estimates, EXPONENTIAL, known))


def best_scales(request: Request) -> Found:
    """Give each target more scales for as long as one lowers its BIC."""
    if isinstance(request.fixed, Mapping) and {"decay", "branching"} & set(request.fixed):
        raise ValueError("scales='auto' chooses the kernel, so only 'baseline' can be fixed.")
    best, (form, pieces, _) = request.fit(EXPONENTIAL), request.baseline
    counts, reason = request.events.counts.sum(axis=0), "that is the most"
    sizes = np.ones(len(counts), int)
    for n in range(2, MOST + 1):
        more = request.on(Scales(n, sizes + (sizes == n - 1)), best.basis)
        pairs = list(zip(more.estimates, best.estimates, strict=True))
        gains = np.array([a.log_likelihood - b.log_likelihood for a, b in pairs])
        added = np.array([a.n_free - b.n_free for a, b in pairs])
        pays = (added > 0) & (
            2 * gains > added * np.log(counts.clip(100)) + 2 * np.log(len(counts))
        )
        hard = np.array([any(each in DEAD_TIMES for each in a.doubts) for a, _ in pairs])
        if not (grows := pays & ~hard).any():
            reason = (
                f"one more gains {max(gains.max(), 0):.1f} in log-likelihood, which is too little"
            )
            if pays.any():
                reason = "one more only imitates a clock's step, or a dead time for kernel='steps'"
            break
        family = Scales(n, sizes := sizes + grows)
        if isinstance(form, str) and form != "constant" and pieces is None:
            best = request.fit(family)  # the baseline may have stood in for a slow scale
        else:
            kept = [
                a if own else padded(b, n - 1, n) for (a, b), own in zip(pairs, grows, strict=True)
            ]
            best = Found(family, best.basis, kept)
    chosen = ", ".join(map(str, sizes)) + " for the streams in turn" if np.ptp(sizes) else sizes[0]
    return best.saying(f"scales='auto' chose {chosen}: {reason}.")


def best_steps(request: Request, support: float | None, bins: Any) -> tuple[Found, list[Note]]:
    """The fit with the caller's bins, or with those of the lowest AIC; and doubts about them."""
    events, listed = request.events, bool(np.ndim(bins))
    edges = given_edges(bins, support) if listed else None
    lags = Lags(
        events, support if edges is None else edges[-1], 1 if listed or bins is None else bins
    )
    basis, said, _ = choose_baseline(events, *request.baseline, request.run)
    if bins is not None:
        best = request.on(Histograms(lags.edges.copy() if edges is None else edges), basis)
    elif np.ndim(request.graph) == 3:
        raise ValueError("a graph of bins needs those bins; give bins=.")
    else:
        tried = [
            fit for power in (1, 2) for fit in _finer_fits(request, basis, lags.support, power)
        ]
        family = max(tried, key=lambda fit: fit.score(2)).family
        assert isinstance(family, Histograms)
        best = request.on(Histograms(family.edges), basis)
        best = best.saying(
            f"AIC chose {counted(best.family.parts, 'bin')}, among {len(tried)} sets of bins."
        )
    assert isinstance(best.family, Histograms)
    shown = ", ".join(f"{edge:.4g}" for edge in best.family.edges)
    best = best._replace(remarks=(*said, *best.remarks))
    best = best.saying(f"The bins' edges are {shown}.") if best.family.parts <= 48 else best
    if lags.guessed:
        best = best.saying(
            f"No support was given; {lags.support:.4g} comes from a stream's mean gap."
        )
    return best, [*lags.notes, *_cut_short(best, lags.support)]


def _finer_fits(request: Request, basis: Basis | None, support: float, power: int) -> list[Found]:
    """With ever more bins, until three in a row have failed to pay or the events are too few."""
    fits, counts = list[Found](), request.events.counts.sum(axis=0)
    for edges in ever_finer(request.events, support, power):
        if fits and len(edges) - 1 <= fits[-1].family.parts:
            continue
        scores = [fit.score(2) for fit in fits]
        size = max((each.n_free for each in fits[-1].estimates), default=0) if fits else 0
        if fits and (
            len(fits) - np.argmax(scores) > 3 or 1.5 * size * EVENTS_PER_PARAMETER > counts.max()
        ):
            break
        fit = request.on(Histograms(edges, rough=True), basis)
        if fits and any(doubt.UNBOUNDED in each.doubts for each in fit.estimates):
            break
        fits.append(fit)
    return fits


def _cut_short(found: Found, support: float) -> list[Note]:
    n = found.family.parts
    last = np.array([(each.values[n:-1:n], each.errors[n:-1:n]) for each in found.estimates])
    if not (clear := ((np.abs(last[:, 0]) > 4 * last[:, 1]) & (last[:, 1] > 0)).sum()):
        return []
    text = (
        f"The last bin of {counted(int(clear), 'kernel')} is clearly not zero, so the effect may "
        f"outlast support={support:.4g}, and the branching be too small. Try a longer one."
    )
    return [Note("support", text)]
