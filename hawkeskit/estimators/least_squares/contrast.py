"""The least-squares contrast, computed once and exactly, and its minimum over chosen terms."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from ... import _checks as check
from ..._checks import Array
from ..._saved import NON_NEGATIVE, Fields, saved_as, shaped
from ..._value import counted
from ...events import Events
from ...events.container import require_events
from ...events.pairs import Lags
from ...models import Hawkes
from .dictionaries import DICTIONARIES, Histogram

MAX_TERMS = 5000  # a Gram matrix of 200 MB
DEPENDENT = 1e-10  # a term is redundant if the others leave less than this share of its square


def checked(
    events: Events, support: float | None, bins: int, lead_in: float | None
) -> tuple[Lags, Array]:
    """The bins, and the time at which the contrast starts in each trial."""
    require_events(events, empty=False)
    if events.n_streams * check.count("bins", bins) > MAX_TERMS:
        raise ValueError(
            f"bins={bins} for each of {counted(events.n_streams, 'stream')} makes more than "
            f"{MAX_TERMS:,} terms for a target; use fewer bins or streams."
        )
    lags = Lags(events, support, bins)
    (starts, ends), usual = events.windows.T, np.diff(events.windows)[:, 0] / 4
    if lead_in is None:  # a trial with a history has its past already
        lengths = np.where(events.history_counts.any(axis=1), 0.0, usual.clip(max=lags.support))
    else:
        lengths = np.full(events.n_trials, check.number("lead_in", lead_in, least=0))
    starts = np.minimum(starts + lengths, ends)
    lasts = np.array([times[-1] if len(times) else -np.inf for times, _ in events._pooled])
    if not ((lasts >= starts) & (starts < ends)).any():
        raise ValueError(
            f"no event comes after the lead-in, which ends at {starts[0]:.15g}; lower lead_in, or "
            "check the window."
        )
    return lags, starts


@saved_as("Contrast")
class Contrast:
    """For each target, `a' gram a - 2 a' sums[target]` as a function of its coefficients `a`.

    The candidate intensity is `a' psi(t)`. Term 0 of `psi` is the constant 1, and term
    `1 + source * bins + k` is function `k` summed over the lags of the source's earlier events.
    The contrast is the integral of its square less twice its sum over the target's events, from
    each trial's entry in `starts` to the end of its window, summed over trials.

    Attributes
    ----------
    gram : (terms, terms)
        The integral of `psi psi'`.
    sums, squares : (d, terms)
        The sums of `psi` and of its square over each target's events.
    """

    n_hidden = 0  # parameters that are fitted beside the terms

    def __init__(self, events: Events, dictionary: Histogram, starts: Array) -> None:
        self._place(events, dictionary, starts)
        d = events.n_streams
        totals = dictionary.lags.sums(events, self.firsts, dictionary.kind, dictionary.table)
        self.sums, self.squares = (np.column_stack([self.counts, x.reshape(d, -1)]) for x in totals)
        watched, half = dictionary.integrals(events, starts)
        self.gram = np.pad(half.reshape(watched.size, -1), (1, 0))
        self.gram[0] = np.append(self.duration / 2, watched)
        self.gram += self.gram.T
        # A term that is on for no longer than rounding would get a coefficient without bound.
        idle = np.diag(self.gram) <= dictionary.lags.slack
        idle[0] = False
        self.gram[idle] = self.gram[:, idle] = 0.0

    def _place(self, events: Events, dictionary: Histogram, starts: Array) -> None:
        self.events, self.dictionary, d = events, dictionary, events.n_streams
        self.start, lengths = starts if np.ptp(starts) else starts[0], events.windows[:, 1] - starts
        self.duration = float(lengths.sum() if np.ptp(lengths) else lengths[0] * len(lengths))
        self.counts = events.counts.sum(axis=0)
        for (times, streams), first in zip(events._pooled, self.firsts, strict=True):
            self.counts -= np.bincount(streams[: times.searchsorted(first)], minlength=d)
        self.rates = self.counts / self.duration

    @property
    def plain(self) -> "Contrast":
        """The contrast of the terms themselves, from which their noise is judged."""
        return self

    @property
    def starts(self) -> Array:
        """Where the contrast starts in each trial. `start` is one number if they agree."""
        return np.full(self.events.n_trials, self.start)

    @cached_property
    def firsts(self) -> Array:
        """The same; but a trial that is all lead-in scores no event, even on its very end."""
        return np.where(self.starts < self.events.windows[:, 1], self.starts, np.inf)

    def _fields(self) -> dict[str, Any]:
        """The three sums are kept, since they take a pass over every pair of events."""
        return {
            "events": self.events,
            "dictionary": self.dictionary.name,
            "lags": self.dictionary.lags,
            "start": self.start,
            "gram": self.gram,
            "sums": self.sums,
            "squares": self.squares,
        }

    def _restore(self, saved: Fields) -> None:
        events, lags = saved.take("events", Events), saved.take("lags", Lags)
        d, terms = events.n_streams, 1 + events.n_streams * lags.bins
        self.gram = saved.array("gram", (terms, terms))
        self.sums = saved.array("sums", (d, terms))
        self.squares = saved.array("squares", (d, terms), within=NON_NEGATIVE)
        name, start = saved.take("dictionary"), saved.take("start", float | np.ndarray)
        check.choice("dictionary", name, list(DICTIONARIES))
        starts = np.full(events.n_trials, start) if isinstance(start, float) else start
        shaped("start", starts, (events.n_trials,))
        if ((starts < events.windows[:, 0]) | (starts > events.windows[:, 1])).any():
            raise ValueError("start must lie within the window")
        self._place(events, DICTIONARIES[name](lags), starts)

    @cached_property
    def peaks(self) -> Array:
        """A bound on each term's size. For a histogram it is reached, the window's ends aside."""
        spans, which = np.unique(self.dictionary.spans, return_inverse=True)
        most = np.array([self.dictionary.lags.crowding(self.events, span)[0] for span in spans])
        return np.append(1.0, most[which].T)

    @cached_property
    def centred(self) -> Array:
        """The Gram matrix that is left when the baseline is always at its best."""
        centred = self.gram - np.outer(self.gram[0], self.gram[0] / self.duration)
        flat = np.diag(centred) <= DEPENDENT * np.diag(self.gram)
        centred[flat] = centred[:, flat] = 0.0
        return centred

    @cached_property
    def usable(self) -> Array:
        """Which terms make a largest set in which none is a combination of the others."""
        return np.isin(np.arange(len(self.gram)), independent(self.gram))

    def value(self, coefficients: Array) -> float:
        """The contrast of the coefficients `[target, term]`."""
        return float(((coefficients @ self.gram - 2 * self.sums) * coefficients).sum())

    def model(self, coefficients: Array) -> Hawkes:
        """The model with the coefficients `[target, term]`."""
        return self._model(coefficients[:, 0], coefficients)

    def _model(self, baseline: Any, coefficients: Array) -> Hawkes:
        d, events = self.events.n_streams, self.events
        kernel = self.dictionary.kernel(coefficients[:, 1:].reshape(d, d, -1))
        return Hawkes(baseline, kernel, names=events.names, time_unit=events.time_unit)

    def minimum(self, target: int, basis: Array) -> tuple[Array, Array]:
        """The best mixture of the terms with these numbers, or of the columns of a matrix.

        The first must be the baseline, which is held at zero if it would be negative. Also
        returned is the basis that was used, less whatever was redundant.
        """
        gram, sums = self.within(basis), _project(self.sums[target], basis)
        kept = independent(gram)
        values = solve(gram[np.ix_(kept, kept)], sums[kept])
        if values[0] < 0:
            kept = kept[1:]
            values = solve(gram[np.ix_(kept, kept)], sums[kept])
        used = basis[..., kept]
        return used @ values if used.ndim > 1 else np.bincount(used, values, len(self.gram)), used

    def null_rates(self, target: int, terms: Array, evidence: Array) -> Array:
        """The variance, per unit of Gram matrix, of each term's evidence if the term is absent.

        It is the target's rate while the term is on, less the share that the term itself explains,
        and at least the mean rate. In bursts that is far more than the mean.
        """
        sums, areas = self.sums[target, terms], self.dictionary.areas
        counting = (areas[(terms - 1) % len(areas)] > 0) & (sums > 0)
        others = 1 - evidence / np.where(counting, sums, np.inf)
        local = self.squares[target, terms] / self.gram[terms, terms] * others.clip(max=1)
        return np.maximum(local, self.rates[target])

    def within(self, basis: Array) -> Array:
        """The Gram matrix of some terms, or of mixtures of them."""
        return _project(_project(self.gram, basis).T, basis)

    def covariances(self, target: int, basis: Array) -> tuple[Array, Array | None]:
        """The sandwich estimate, `[term, term]`, for a minimum over a basis fixed in advance.

        The second is that of a varying baseline's weights.
        """
        mixtures, spread = self._mixtures(basis), np.zeros((basis.shape[-1],) * 2)
        for _, _, terms in self._at_events(target, mixtures):
            spread += terms.T @ terms
        bread = solve(self.within(basis), mixtures.T)
        return bread.T @ spread @ bread, None

    def _mixtures(self, basis: Array) -> Array:
        return basis if basis.ndim > 1 else np.equal.outer(np.arange(len(self.gram)), basis) * 1.0

    def _at_events(self, target: int, mixtures: Array) -> Iterator[tuple[int, Array, Array]]:
        """For each batch of the target's events: its trial, its times and the mixtures there."""
        bins = self.dictionary.lags.bins
        sources = np.unique(np.flatnonzero(mixtures[1:].any(axis=1)) // bins)
        for trial, acting in enumerate(self.events._acting):
            times = self.events.times(target, trial)
            times = times[times.searchsorted(self.firsts[trial]) :]
            every = {j: acting.times[acting.streams == j] for j in sources}
            for at in np.split(times, np.arange(2000, len(times), 2000)):
                terms = np.tile(mixtures[0], (len(at), 1))
                for j in sources:
                    own = self._terms(every[j], at)
                    terms += own @ mixtures[1 + j * bins : 1 + (j + 1) * bins]
                yield trial, at, terms

    def _terms(self, source: Array, at: Array) -> Array:
        """One source's part of `psi`, `[time, function]`."""
        lags = self.dictionary.lags
        oldest = source.searchsorted(at - lags.support - lags.slack)
        newest = source.searchsorted(at)
        terms = np.zeros((len(at), lags.bins))
        for back in range((newest - oldest).max(initial=0)):
            rows = np.flatnonzero(newest - oldest > back)
            terms[rows] += self.dictionary.values(at[rows] - source[newest[rows] - 1 - back])
        return terms


def _project(array: Array, basis: Array) -> Array:
    return array @ basis if basis.ndim > 1 else array[..., basis]


def unit_scales(gram: Array) -> Array:
    """The factors that give each term a square of 1; zero for a term that has none."""
    return np.where(np.diag(gram) > 0, np.diag(gram), np.inf) ** -0.5


def independent(gram: Array) -> Array:
    """The positions of a largest set of independent terms, in order. It has the first term."""
    scales = unit_scales(gram)
    scales[0] *= 2  # the pivoting takes the largest first
    _, order, rank, _ = linalg.lapack.dpstrf(gram * np.outer(scales, scales), tol=DEPENDENT)
    return np.sort(order[:rank] - 1)


def solve(gram: Array, right: Array) -> Array:
    """`inverse(gram) @ right`, with an accuracy that does not depend on the terms' units."""
    scales = unit_scales(gram)
    return (np.linalg.solve(gram * np.outer(scales, scales), (right.T * scales).T).T * scales).T


def eliminations(
    inverse: Array, values: Array, forced: int, noise: Callable[[Array, Array], Array] | None = None
) -> Iterator[tuple[int, float]]:
    """Each term in turn that a least-squares fit misses least, and the rise in its contrast.

    The fit is given by its inverse Gram matrix and its values. The first `forced` terms stay.
    `noise` gives each rise's unit, from the terms' positions and the sums that only they explain.
    """
    kept = np.arange(forced, len(values))
    while len(kept):
        evidence = values[kept] / inverse[kept, kept]
        losses = values[kept] * evidence / (noise(kept, evidence) if noise else 1.0)
        k = int(kept[losses.argmin()])
        yield k, losses.min()
        column, kept = inverse[k] / inverse[k, k], kept[kept != k]
        values, inverse = values - column * values[k], inverse - np.outer(column, inverse[k])
