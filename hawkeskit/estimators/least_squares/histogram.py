"""Histogram kernels, chosen by a penalised contrast."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ... import _checks as check
from ..._checks import Array
from ..._notes import Note
from ..._saved import NON_NEGATIVE, Fields, saved_as, shaped
from ..._value import Summary, counted, summarise
from ...events import Events
from ...events.pairs import Lags
from .._halves import halves
from ..fit import estimator
from . import _loops
from .contrast import DEPENDENT, Contrast, checked, eliminations, solve
from .dictionaries import Histogram
from .result import LeastSquaresFit

MAX_BINS = {"islands": 60, "irregular": 50, "regular": 200, "nested": 1024}
EQUAL_BINS = ("regular", "nested")
FEWEST_SIZES = {"auto": 1, "holdout": 1, "angle": 2, "minimal": 3}
CERTAIN = 3  # times what chance gains, is a gain that "auto" never turns down
MAX_ROUNDS = 200  # of the search: about half a minute


@estimator
def fit_histogram(
    events: Events,
    *,
    support: float | None = None,
    bins: int = 15,
    strategy: str = "islands",
    penalty: str | float = "auto",
    lead_in: float | None = None,
) -> HistogramFit:
    """Fit one stream's kernel as a signed histogram, and let the record choose its intervals.

    This is nonparametric estimation by penalised model selection. For each number of intervals,
    an exact search finds those whose least-squares contrast is lowest. The fit is the one that
    minimises `contrast + penalty * mean rate * intervals`; a penalty of 2 is Mallows' Cp.

    Parameters
    ----------
    events
        One stream, in any number of trials.
    support
        The longest lag at which events interact, in their unit of time. By default it is the mean
        gap, which is only a first guess.
    bins
        The number of equal bins in the finest partition of the support.
    strategy
        "islands" keeps any subset of the bins, of up to 60. "irregular" merges neighbours, of up
        to 50. "regular" tries 1, 2, 3, ... equal bins, up to 200, and "nested" 1, 2, 4, ...
    penalty
        "angle" is the contrast's mean fall from one interval to the most; it never answers "no
        interaction". "auto" holds the angle between the most that a bin gains by chance, at the 5%
        level, and a gain that is beyond doubt; with equal bins it is the former. "minimal" is
        twice the slope over the larger half of the sizes. "holdout" searches on half of the
        record, and takes the size that does best on the other half. A number is used as it is.
    lead_in
        The length of a first stretch of each trial whose events only serve as the past. By
        default it is the support, but at most a quarter of the window; and 0 after a history.

    Reference: Reynaud-Bouret and Schbath (2010), Adaptive estimation for Hawkes processes;
    application to genome analysis, sections 2 and 4.

    >>> import hawkeskit as hk
    >>> fit = hk.fit_histogram(hk.datasets.tataat(), support=10_000, bins=15)
    >>> fit.model.kernel.heights.nonzero()[2], fit.model.baseline.round(7)
    (array([0, 1, 2, 4, 5]), array([7.85e-05]))
    """
    check.choice("strategy", strategy, list(MAX_BINS))
    if check.count("bins", bins) > MAX_BINS[strategy]:
        raise ValueError(
            f"strategy={strategy!r} takes at most {MAX_BINS[strategy]} bins, not {bins}; shorten "
            "the support for finer detail, or use fit_lasso."
        )
    lags, starts = checked(events, support, bins, lead_in)
    if events.n_streams > 1:
        raise ValueError(
            f"fit_histogram takes one stream, and events has {events.n_streams}; choose one with "
            "events.select(streams=...), or use fit_lasso."
        )
    _check_penalty(penalty, len(_sizes(strategy, lags.bins)) - 1)
    return HistogramFit(_search(events, lags, starts, strategy), penalty)


def _check_penalty(penalty: str | float, sizes: int) -> None:
    if not isinstance(penalty, str):
        check.number("penalty", penalty, least=0)
        return
    check.choice("penalty", penalty, list(FEWEST_SIZES))
    if sizes < FEWEST_SIZES[penalty]:
        raise ValueError(
            f"penalty={penalty!r} reads a slope from at least {FEWEST_SIZES[penalty]} sizes of "
            f"histogram, and there are {sizes}; raise bins, or use penalty='auto'."
        )


def _sizes(strategy: str, bins: int) -> Array:
    if strategy == "nested":
        return np.append(0, 2 ** np.arange(bins.bit_length()))
    return np.arange(bins + 1)


class Family(NamedTuple):
    """The best histogram of each size: a contrast, and a basis `[term, baseline or interval]`."""

    strategy: str
    lags: Lags
    members: list[tuple[Contrast, Array]]
    contrasts: Array
    exact: bool


def _search(events: Events, lags: Lags, starts: Array, strategy: str) -> Family:
    exact, members = True, []
    if strategy in EQUAL_BINS:
        for size in _sizes(strategy, lags.bins):
            own = Lags(events, lags.support, max(size, 1))
            own.guessed = lags.guessed
            members.append(
                (Contrast(events, Histogram(own), starts), np.eye(own.bins + 1, size + 1))
            )
    else:
        contrast, terms = Contrast(events, Histogram(lags), starts), np.eye(lags.bins + 1)
        forced = 1
        if strategy == "irregular":
            # A partition is the whole support, and a subset of the steps that end at inner edges.
            members, forced = [(contrast, terms[:, :1])], 2
            terms[1:, 1:] = np.roll(np.tri(lags.bins).T, 1, axis=1)
        subsets, exact = best_subsets(contrast.within(terms), contrast.sums[0] @ terms, forced)
        members += [(contrast, terms[:, subset]) for subset in subsets]
    return _family(strategy, lags, members, exact)


def _family(
    strategy: str, lags: Lags, members: list[tuple[Contrast, Array]], exact: bool
) -> Family:
    values = [contrast.value(contrast.minimum(0, basis)[0]) for contrast, basis in members]
    return Family(strategy, lags, members, np.array(values), exact)


def best_subsets(gram: Array, sums: Array, forced: int) -> tuple[list[Array], bool]:
    """The best subset of each size with the first `forced` terms, and whether that is proved."""
    scales = np.where(np.diag(gram) > 0, np.diag(gram), 1.0) ** -0.5
    # The ridge makes a redundant term harmless, and is too small to reorder anything else.
    inverse = solve(
        gram * np.outer(scales, scales) + DEPENDENT * np.eye(len(gram)), np.eye(len(gram))
    )
    n = len(gram) - forced
    stack, state = np.zeros((n + 1, n + 1, n)), np.zeros((n + 2, 3))
    stack[0, :n], stack[0, n] = inverse[forced:, forced:], (inverse @ (sums * scales))[forced:]
    state[0], labels = (n, n, 0.0), np.tile(np.append(np.arange(n), 0), (n + 1, 1))
    losses, masks = np.zeros(n + 1), np.zeros(n + 1, np.int64)
    # A greedy path gives the search something to beat, and an answer if it is cut short.
    for size, (k, loss) in zip(
        range(n, 0, -1), eliminations(stack[0, :n], stack[0, n], 0), strict=True
    ):
        losses[size - 1], masks[size - 1] = losses[size] + loss, masks[size] | (1 << k)
    exact = not n or any(
        not _loops.best_subsets(stack, labels, state, losses, masks) for _ in range(MAX_ROUNDS)
    )
    kept = (masks[:, None] >> np.arange(n)) & 1 == 0
    return [np.append(np.ones(forced, bool), row) for row in kept], exact


def _held_out(family: Family) -> Array:
    """For each size, the contrast on one half of the record of the best fit to the other half."""
    whole = family.members[0][0]
    train, test = halves(whole.events, whole.starts[0])
    firsts, seconds = whole.starts[::2], whole.starts[1::2]
    if train._longest_lag < family.lags.support:
        raise ValueError("penalty='holdout' needs a window of at least twice the support.")
    if not (train.n_events and test._sources.any()):
        raise ValueError("penalty='holdout' needs events in both halves of the record; use 'auto'.")
    scores, tests, seconds = [], {}, seconds if len(seconds) else test.windows[:, 0]
    for contrast, basis in _search(train, family.lags, firsts, family.strategy).members:
        if contrast not in tests:
            tests[contrast] = Contrast(test, contrast.dictionary, seconds)
        scores.append(tests[contrast].value(contrast.minimum(0, basis)[0]))
    return np.array(scores)


@saved_as("HistogramFit")
class HistogramFit(LeastSquaresFit):
    """The result of `fit_histogram`. It keeps the search, so other penalties cost little.

    Attributes
    ----------
    size
        The number of intervals chosen. The paper's dimension, which counts the baseline, is 1 more.
    sizes, contrasts
        The contrast curve: each number of intervals, and the lowest contrast that it reaches.
    criteria
        What the choice minimised, for each size: the penalised or the held-out contrast.
    penalty
        The cost of an interval, in mean rates; None for "holdout".
    """

    size: int
    sizes: Array
    contrasts: Array
    criteria: Array
    penalty: float | None
    _family: Family

    def __init__(self, family: Family, penalty: str | float) -> None:
        sizes, curve = _sizes(family.strategy, family.lags.bins), family.contrasts
        rate, chance = family.members[0][0].rates[0], _chance(family)
        if penalty == "holdout":
            cost, criteria = None, _held_out(family)
        else:
            cost = _cost(penalty, sizes, curve / rate)
            if penalty == "auto" and family.strategy in EQUAL_BINS:
                cost = chance  # such a curve is jagged, and has no angle
            elif penalty == "auto":
                cost = min(max(cost, chance), CERTAIN * chance * _burstiness(family))
            criteria = curve + cost * rate * sizes
        # Among equals the smallest wins, whatever the rounding.
        best = int(np.argmax(criteria <= criteria.min() + 1e-12 * np.abs(curve).max()))
        self._set(
            size=int(sizes[best]),
            sizes=sizes,
            contrasts=curve,
            criteria=criteria,
            penalty=cost,
            _family=family,
        )
        contrast, basis = family.members[best]
        values, used = contrast.minimum(0, basis)
        plain = np.argmin(curve + chance * rate * sizes)
        notes, remarks = list[Note](), list[Note]()
        if not family.exact:
            notes.append(
                Note(
                    "not converged",
                    "The search was cut short, so a better histogram may exist; use fewer bins.",
                )
            )
        if self.size and not plain:
            remarks.append(
                Note(
                    "chance",
                    "No interval gains more than chance would: this may be a Poisson process.",
                )
            )
        elif plain > best:
            # The angle assumes that most bins are empty. On a broad kernel it drops real ones.
            share, more = abs((curve[best] - curve[0]) / (curve[plain] - curve[0])), sizes[plain]
            (notes if share < 0.8 and penalty == "auto" else remarks).append(
                Note(
                    "selection",
                    f"This choice has {share:.0%} of the gain of {counted(more, 'interval')} that "
                    f"all beat chance; retune(penalty={chance:.1f}) keeps those.",
                )
            )
        rule = f"{penalty} penalty" if isinstance(penalty, str) else f"penalty {penalty:g}"
        self._fill(
            contrast,
            values[None],
            [used],
            method=f"Histogram selection, {family.strategy} strategy, {rule}",
            converged=family.exact,
            notes=notes,
            remarks=remarks,
        )

    def _fields(self) -> dict[str, Any]:
        """`candidates` has the contrast and the basis of the best histogram of each size."""
        return super()._fields() | {
            "strategy": self._family.strategy,
            "lags": self._family.lags,
            "candidates": self._family.members,
            "criteria": self.criteria,
            "size": self.size,
            "penalty": self.penalty,
        }

    def _restore(self, saved: Fields) -> None:
        super()._restore(saved)
        strategy, lags = saved.take("strategy"), saved.take("lags", Lags)
        check.choice("strategy", strategy, list(MAX_BINS))
        sizes, size = _sizes(strategy, lags.bins), saved.take("size", int)
        candidates = saved.take("candidates", list)
        if len(candidates) != len(sizes) or size not in sizes:
            raise ValueError(f"candidates must cover the sizes {sizes}, and size be one of them")
        members = [
            (self._checked(contrast), shaped("a basis", basis, (len(contrast.gram), own + 1)))
            for (contrast, basis), own in zip(candidates, sizes.tolist(), strict=True)
        ]
        family = _family(strategy, lags, members, self.converged)
        self._set(_family=family, sizes=sizes, contrasts=family.contrasts, size=size)
        self._set(criteria=saved.array("criteria", sizes.shape, finite=False))
        self._set(penalty=saved.number("penalty", NON_NEGATIVE, optional=True))

    def retune(self, *, penalty: str | float) -> HistogramFit:
        """The fit with another penalty, from the same search.

        >>> import hawkeskit as hk
        >>> hk.fit_histogram(hk.datasets.tataat(), support=10_000).retune(penalty=50).size
        2
        """
        _check_penalty(penalty, len(self.sizes) - 1)
        return self._retuned(HistogramFit(self._family, penalty), penalty=penalty)

    def summary(self) -> Summary:
        """The intervals that are not zero, with their heights and errors, and any notes."""
        heights, errors = self.coefficients[0, 0], self.coefficient_errors[0, 0]
        edges = self._contrast.dictionary.lags.edges
        cuts = np.flatnonzero(np.diff(heights, prepend=np.inf, append=np.inf))
        rows = [
            (f"{edges[a]:.4g}", edges[b], heights[a], errors[a], heights[a] * (edges[b] - edges[a]))
            for a, b in itertools.pairwise(cuts)
            if heights[a]
        ]
        estimates = ", ".join(
            f"{name} {value.item():.4g} (standard error {self.standard_errors[name].item():.2g})"
            for name, value in self._estimates().items()
            if value.item()
        )
        chosen = counted(self.size, "interval") if self.size else "No interaction"
        cost = "" if self.penalty is None else f" at a penalty of {self.penalty:.3g} an interval"
        return summarise(
            f"{self.method}: {self.events._outline()}",
            ["from lag", "to", "height", "standard error", "integral"],
            rows,
            lines=[f"{chosen}{cost}; {estimates}", self._scores(), *self.remarks],
            notes=self.notes,
            more="fit.coefficients",
        )

    def plot(self, **options: Any) -> Array:
        """Draw the contrast curve and the kernel; see `hawkeskit.plots.histogram_overview`."""
        from . import _plots

        return _plots.histogram_overview(self, **options)


def _chance(family: Family) -> float:
    """The gain, in mean rates, that on a Poisson record any one bin exceeds 5% of the time."""
    contrast, level = family.members[0][0], 0.05 / (len(family.members) - 1)
    normal = special.chdtri(1, level)
    mean = contrast.counts[0] * contrast.rates[0] * family.lags.width
    if family.strategy != "islands" or mean > 1e4:
        return float(normal)
    # A bin with few pairs has a skewed count, whose gain is large more often than a normal one's.
    pairs = np.arange(int(mean + 10 * mean**0.5) + 20)
    gains = (pairs - mean) ** 2 / mean
    chances = np.exp(special.xlogy(pairs, mean) - mean - special.gammaln(pairs + 1))
    order = np.argsort(-gains)
    edge = np.argmax(np.cumsum(chances[order]) > level)
    return float(max(normal, gains[order[edge - 1 : edge + 1]].mean()))


def _cost(penalty: str | float, sizes: Array, curve: Array) -> float:
    """The cost of an interval, in the unit of the curve."""
    if not isinstance(penalty, str):
        return float(penalty)
    if penalty == "minimal":
        large = slice(len(sizes) // 2, None)
        return max(-2 * float(np.polyfit(sizes[large], curve[large], 1)[0]), 0.0)
    return max(float(curve[1] - curve[-1]) / max(sizes[-1] - 1, 1), 0.0)


def _burstiness(family: Family) -> float:
    """How much noisier than in a Poisson record a bin's count is, since it fills in bursts."""
    contrast = family.members[-1][0]
    poisson = contrast.rates[0] * np.diag(contrast.gram)[1:].sum()
    return max(float(contrast.squares[0, 1:].sum() / poisson), 1.0) if poisson else 1.0
