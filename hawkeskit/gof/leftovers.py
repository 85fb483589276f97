"""What a model leaves unexplained: the correlogram of its residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from .. import _checks as check
from .._checks import Array
from .._notes import Note
from .._units import with_units
from .._value import MAX_ROWS, Summary, summarise
from ..events import Events
from ..models.base import Evaluator, Model
from .result import Outcome, Test, Wording, coarse_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RATIO = 4.0  # of one bin's upper edge to the last one's
MAX_JOINT = 400  # terms, of a source and a bin each, that one chi-squared test combines
MAX_EXCESS = 5_000_000  # terms of all targets together
BLOCK, FEW_STREAMS = 5_000, 10
FEWEST = 15  # pairs that a term must expect, for its excess to be near normal
FEWEST_CORRECTED = 3  # the same, once its skew is allowed for


class Leftovers(Test):
    """The result of `leftovers`.

    Attributes
    ----------
    edges : (bins + 1,)
        The bins of lags.
    excess : (d, d, bins)
        For `[target, source, bin]`, the pairs beyond what the model expects, in standard
        deviations. Zero where too few are expected. With over 400 streams times bins, it is
        corrected for skew.
    """

    edges: Array
    excess: Array
    time_unit: str | None

    def summary(self) -> Summary:
        """Each stream's p-value, and what follows. Of many streams, the worst and their causes."""
        if len(self.names) <= MAX_ROWS:
            return super().summary()
        sizes = np.abs(self.excess).reshape(len(self.names), -1)
        rows = []
        for i in np.lexsort([-self.statistics, self.pvalues]):
            j, k = np.unravel_index(sizes[i].argmax(), self.excess.shape[1:])
            worst = [self.excess[i, j, k], self.names[j], self.edges[k + 1]]
            shown = worst if sizes[i].any() else [""] * 3
            rows.append([self.names[i], self.sizes[i], self.pvalues[i], self.adjusted[i], *shown])
        return summarise(
            f"{self._wording.title} The worst streams come first.",
            ["stream", "events", "p-value", "adjusted", "largest excess", "source", "lags up to"],
            rows,
            lines=[self._verdict()],
            notes=self.notes,
            more="result.pvalues",
        )

    def plot(self, **options: Any) -> Axes:
        """Draw the excess; see `hawkeskit.plots.leftovers`."""
        from . import _plots

        return _plots.leftovers(self, **options)


@with_units
def leftovers(
    model: Model, events: Events, *, support: float | None = None, bins: int = 4
) -> Leftovers:
    """Test whether any stream's past still helps to predict a target, once the model has spoken.

    For each source and bin of lags, it counts the pairs with the target's events, and subtracts
    what the model's intensity expects. A chi-squared test combines them for each target. It sees a
    missing link or a kernel of the wrong shape, which hardly show in the gaps. It ignores a wrong
    overall rate, which the gaps do show.

    With over 400 streams times bins, a few missing links would be lost in that sum. Each target is
    then judged by its largest excess, allowing for how many there are.

    The p-values are right for a known model. They are too large for one that was fitted to these
    events, so a rejection then stands.

    Parameters
    ----------
    support, bins
        The longest lag, by default 16 of a stream's mean gaps, or less on a short record; and the
        number of bins. Each bin ends at four times the lag of the one before.

    >>> import hawkeskit as hk
    >>> events = hk.datasets.scenarios.chain().simulate(20, rng=0)
    >>> hk.gof.leftovers(hk.Poisson([20, 34, 43.8]), events).rejected(0.001)
    array([False,  True,  True])
    """
    check.model(model)
    events = model._require(events)
    d, bins = events.n_streams, check.count("bins", bins)
    if d * d * bins > MAX_EXCESS or bins > 12:
        raise ValueError(
            f"bins must be at most 12, and bins times pairs of streams at most {MAX_EXCESS:,}; "
            f"they are {bins} and {d * d * bins:,}. Use fewer bins, or a model of fewer streams."
        )
    joint = d * bins <= MAX_JOINT
    # Many slow terms wander like random walks, and some then follow any target by luck.
    longest, notes = events.exposure / (5 * d**1.5 if joint else 50), []
    if support is None:
        gap = events.duration * d * events.n_trials / max(events.n_events, 1)
        support = min(16 * gap, events.duration / 4, longest)
    elif check.number("support", support) > 2.5 * longest:
        notes.append(
            Note(
                "support",
                f"support={support:g} is long for this record and this many streams, so the test "
                f"rejects too often; keep it under {longest:.3g}.",
            )
        )
    edges = check.number("support", support, above=0) * np.append(
        0, RATIO ** np.arange(1 - bins, 1)
    )
    test = _jointly if joint else _one_by_one
    outcomes, excess = test(model._evaluator(events, integrate=True), events, edges)
    wording = Wording(
        "Does any stream's past predict what the model leaves over?",
        "the model",
        "A link is missing, or a kernel has the wrong shape; the plot shows where.",
        ("", ""),
        statistic="chi-squared" if joint else "largest excess",
    )
    result = Leftovers(
        events, wording, outcomes, "upper", notes=notes + coarse_note(events, outcomes)
    )
    result._set(edges=edges, excess=excess.reshape(d, d, bins), time_unit=events.time_unit)
    return result


def _jointly(integral: Evaluator, events: Events, edges: Array) -> tuple[list[Outcome], Array]:
    """For each target, a chi-squared test of all its terms; and their excess."""
    d = events.n_streams
    size = 1 + d * (len(edges) - 1)
    sums, grams = np.zeros((d, size)), np.zeros((d, size, size))
    for trial, streams in enumerate(events._trials):
        sources = (np.append(events.history(j, trial), times) for j, times in enumerate(streams))
        shifted = [np.add.outer(edges, times) for times in sources]
        cuts = _cuts(events, trial, edges)
        means = np.empty((d, len(cuts)))
        for i in range(d):
            means[i] = np.diff(integral(trial, i, cuts), prepend=0.0)
        for first in range(0, len(cuts), BLOCK):
            part = slice(first, first + BLOCK)
            older = np.array([[row.searchsorted(cuts[part]) for row in each] for each in shifted])
            terms = np.insert(-np.diff(older, axis=1).reshape(size - 1, -1), 0, 1, axis=0) * 1.0
            bounds = np.append(cuts[first - 1] if first else -np.inf, cuts[part])
            seen: Array = np.diff([times.searchsorted(bounds, side="right") for times in streams])
            sums += (seen - means[:, part]) @ terms.T
            _add_products(grams, terms, means[:, part])

    outcomes, excess = [], np.zeros((d, size - 1))
    for own, half, row, n in zip(sums, grams, excess, events.counts.sum(axis=0), strict=True):
        gram = (half + half.T) / 2
        # A wrong overall rate is not the question, so each term is measured from its mean.
        shares = gram[0] / max(gram[0, 0], 1e-300)
        own, centred = (own - shares * own[0])[1:], (gram - np.outer(gram[0], shares))[1:, 1:]
        used = (gram[0, 1:] >= FEWEST) & (np.diag(centred) > 1e-9 * np.diag(gram)[1:])
        if not used.any():
            outcomes.append(Outcome())
            continue
        spread = np.diag(centred)[used] ** 0.5
        row[used], joint = (
            own[used] / spread,
            centred[np.ix_(used, used)] / np.outer(spread, spread),
        )
        solved, _, freedom, _ = np.linalg.lstsq(joint, row[used], rcond=1e-9)
        value = float(row[used] @ solved)
        outcomes.append(
            Outcome(n, value, special.chdtrc(freedom, value), special.chdtr(freedom, value))
        )
    return outcomes, excess


def _cuts(events: Events, trial: int, edges: Array) -> Array:
    """The terms are constant between these times, so sums over the stretches are exact."""
    times, _, _, start, end = events._acting[trial]
    cuts = np.append([start, end], np.add.outer(edges, times))
    return np.unique(cuts[(cuts >= start) & (cuts <= end)])


def _add_products(grams: Array, terms: Array, means: Array) -> None:
    """Add `terms * means[target] @ terms.T` to the symmetric part of each target's gram."""
    if len(means) <= FEW_STREAMS:
        for gram, weights in zip(grams, means, strict=True):
            gram += terms * weights @ terms.T
        return
    # A term of one stream among many seldom changes, so sum by parts: each change of a product,
    # times all that the target expects from there on.
    remaining = np.cumsum(means[:, ::-1], axis=1)[:, ::-1]
    for term, values in enumerate(terms):
        changes = np.diff(values, prepend=0.0)
        at = np.flatnonzero(changes)
        both_sides = terms[:, at] + terms[:, at - 1] * (at > 0)
        grams[:, term] += remaining[:, at] * changes[at] @ both_sides.T


def _one_by_one(integral: Evaluator, events: Events, edges: Array) -> tuple[list[Outcome], Array]:
    """For each target, a test of its largest excess among the terms; and their excess."""
    d, counts = events.n_streams, events.counts.sum(axis=0)
    size = d * (len(edges) - 1)
    expected, pairs, moments = np.zeros((d, 1)), np.zeros((d, size)), np.zeros((3, d, size))
    for trial, streams in enumerate(events._trials):
        cuts = _cuts(events, trial, edges)
        powers = _integrators(events, trial, edges, cuts)
        for i, times in enumerate(streams):
            clock = np.append(0.0, integral(trial, i, cuts))
            expected[i] += clock[-1]
            stays = np.diff(cuts.searchsorted(times) + 1, prepend=0, append=len(clock))
            pairs[i] += powers[0] @ np.repeat(np.arange(len(times) + 1.0), stays)
            moments[:, i] += [power @ clock for power in powers]

    first, second, third = moments
    mean = first / expected.clip(1e-300)
    variance, cubes = second - mean * first, third - 3 * mean * second + 2 * mean**2 * first
    used = (first >= FEWEST_CORRECTED) & (variance > 1e-9 * second)
    excess = np.zeros((d, size))
    excess[used] = _normal_scores(
        (pairs - mean * counts[:, None])[used], variance[used], cubes[used]
    )
    outcomes = []
    for n, largest, tried in zip(counts, np.abs(excess).max(axis=1), used.sum(axis=1), strict=True):
        # Sidak's rule errs on the safe side for correlated terms, so it leaves no lower tail.
        upper = -np.expm1(tried * special.log1p(-2 * special.ndtr(-largest))) if tried else 1.0
        outcomes.append(Outcome(n, largest, upper) if tried else Outcome())
    return outcomes, excess


def _integrators(events: Events, trial: int, edges: Array, cuts: Array) -> list[Any]:
    """Sparse matrices that integrate each term, its square and its cube against a running total.

    They take a zero followed by the total at the cuts. This is summation by parts: a term starts
    and ends at zero, so only its changes count.
    """
    from scipy import sparse

    times, sources = events._acting[trial][:2]
    bins = len(edges) - 1
    places = cuts.searchsorted(np.add.outer(edges, times), side="right")
    terms = np.tile((np.arange(bins)[:, None] + bins * sources).ravel(), 2)
    places, signs = np.append(places[:-1], places[1:]), np.repeat([1.0, -1.0], bins * len(times))
    order = np.lexsort([places, terms])
    levels = np.append(0.0, np.cumsum(signs[order]))
    # In order of time, a product reads the long total straight through.
    by_time = np.argsort(places[order], kind="stable")
    cells = terms[order][by_time].astype(np.int32), places[order][by_time].astype(np.int32)
    shape = events.n_streams * bins, len(cuts) + 1
    return [sparse.coo_array((-np.diff(levels**p)[by_time], cells), shape) for p in (1, 2, 3)]


def _normal_scores(excess: Array, variance: Array, cubes: Array) -> Array:
    """In standard deviations, less what the skew adds: the largest of many lies far in its tail.

    This is the signed root of the deviance of a Poisson count with the same three moments.
    """
    ratio = (excess * cubes / variance**2).clip(1e-6)
    return excess / variance**0.5 * (2 * ((1 + ratio) * np.log1p(ratio) - ratio)) ** 0.5 / ratio
