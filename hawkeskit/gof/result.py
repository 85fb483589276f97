"""The result of a test that allows for an estimated model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _checks as check
from .._checks import Array
from .._notes import Note, as_notes
from .._value import Summary, Value, listed, read_only, summarise
from ..events import Events
from ..events._doubts import clock
from ..models.clocks import ks_test

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TAILS = ("upper", "lower")
POINTS = 500  # in a picture


class Picture(NamedTuple):
    """What was seen, what the hypothesis expects, and the band that it allows at the 5% level."""

    at: Array
    seen: Array
    expected: Array
    low: Array
    high: Array


class Outcome(NamedTuple):
    """One stream's test. With nothing to test, there is no picture."""

    size: int = 0
    statistic: float = 0.0
    upper: float = 1.0
    lower: float = 1.0
    picture: Picture | None = None


class Wording(NamedTuple):
    """A test in words."""

    title: str
    hypothesis: str  # completes "The record contradicts..."
    advice: str  # follows a rejection
    axes: tuple[str, str]
    unit: str = "events"
    statistic: str = "KS distance"
    too_good: str = "fits better than chance allows, as events that are too regular do"


def distance(values: Array, size: int | None = None) -> Outcome:
    """The Kolmogorov-Smirnov test of values that should be uniform on (0, 1), with its picture."""
    if not (n := len(values)):
        return Outcome()
    values, ranks = np.sort(values), np.arange(n + 1) / n
    (statistic, upper), above = ks_test(values, size), ranks[1:] - values
    shown = np.union1d(np.linspace(0, n - 1, POINTS).astype(int), [above.argmax(), above.argmin()])
    at = np.concatenate([[0], np.repeat(values[shown], 2), [1]])
    seen = (
        np.concatenate([[0], np.column_stack([ranks[shown], ranks[shown + 1]]).ravel(), [1]]) - at
    )
    root = (size or n) ** 0.5
    band = np.full(len(at), 1.358 / (root + 0.12 + 0.11 / root))  # Stephens's approximation
    return Outcome(n, statistic, upper, 1 - upper, Picture(at, seen, 0 * at, -band, band))


def coarse_note(
    events: Events, outcomes: Sequence[Outcome], rates: Array | None = None
) -> list[Note]:
    """A clock's steps make a staircase, which a large test mistakes for misfit.

    `rates` are the densities of what is tested; by default those of the shortest gaps.
    """
    step = clock(events)[0]
    rates = events.counts.mean(axis=0) / events.duration if rates is None else rates
    if max(step * rate * each.size**0.5 for rate, each in zip(rates, outcomes, strict=True)) < 0.5:
        return []
    return [
        Note(
            "clock",
            f"Times are multiples of {step:.6g}, which is coarse enough to cause a rejection by "
            f"itself. Fit and test events.jitter({step:.6g}).",
        )
    ]


class Test(Value):
    """The result of a goodness-of-fit test.

    Attributes
    ----------
    statistics, sizes : (d,)
        Each stream's statistic, and how many values it rests on.
    upper_pvalues, lower_pvalues : (d,)
        The chances of a statistic at least as large, and at least as small.
    pvalues, adjusted : (d,)
        Those of the `tail` that was asked for, and the same after Benjamini and Hochberg's
        correction for the number of streams. The bootstrap's ranks each among the draws' worst.
    pvalue : float
        For all streams together: the least adjusted one.
    subsample : array or None
        The positions of the trials that were tested, where a test draws some.
    """

    __test__ = False  # for pytest, which would collect it by its name
    names: tuple[str, ...]
    tail: str
    statistics: Array
    sizes: Array
    upper_pvalues: Array
    lower_pvalues: Array
    pvalues: Array
    adjusted: Array
    pvalue: float
    subsample: Array | None
    notes: tuple[Note, ...]
    _wording: Wording
    _pictures: tuple[Picture | None, ...]
    _remarks: tuple[str, ...]

    def __init__(
        self,
        events: Events,
        wording: Wording,
        outcomes: Sequence[Outcome],
        tail: str,
        *,
        adjusted: Array | None = None,
        subsample: Array | None = None,
        notes: Iterable[str] = (),
        remarks: Iterable[str] = (),
    ) -> None:
        from scipy import stats

        check.choice("tail", tail, TAILS)
        *columns, pictures = zip(*outcomes, strict=True)
        sizes, statistics, upper, lower = map(np.array, columns)
        pvalues = (upper if tail == "upper" else lower).clip(0, 1)
        if adjusted is None:
            adjusted = np.atleast_1d(stats.false_discovery_control(pvalues))
        notes = [*events.notes, *notes]
        if empty := [name for name, size in zip(events.names, sizes, strict=True) if not size]:
            notes.append(Note("few events", "too few events to test.").about(empty))
        self._set(
            names=events.names,
            tail=tail,
            statistics=statistics,
            sizes=sizes,
            upper_pvalues=upper,
            lower_pvalues=lower,
            pvalues=pvalues,
            adjusted=adjusted,
            pvalue=float(adjusted.min()),
            subsample=subsample,
            notes=as_notes(notes),
            _wording=wording,
            _pictures=pictures,
            _remarks=tuple(remarks),
        )
        check.warn_of(self.notes)

    def rejected(self, level: float = 0.05) -> Array:
        """Which streams are rejected, with at most this share of false rejections on average."""
        return read_only(self.adjusted <= check.fraction("level", level))

    def _verdict(self) -> str:
        if not self.sizes.any() and self.pvalue > 0.05:
            return "Nothing could be tested: there are too few events, or too few pairs of them."
        words, several = self._wording, len(self.names) > 1
        whose = " for all streams together" if several else ""
        outcome = f"at the 5% level (p = {self.pvalue:.2g}{whose})"
        if self.pvalue > 0.05:
            if self.tail == "lower":
                return f"Not rejected {outcome}: the fit is not suspiciously close."
            if self.lower_pvalues.min() * len(self.names) < 1e-3:
                return f"Not rejected {outcome}, but the record {words.too_good}; see tail='lower'."
            return (
                f"Not rejected {outcome}. The record is consistent with {words.hypothesis}, "
                "which does not prove it."
            )
        who = [name for name, bad in zip(self.names, self.rejected(), strict=True) if bad]
        where = f" {listed('See stream', who)}." if several and who else ""
        if self.tail == "lower":
            return (
                f"Rejected {outcome}. For {words.hypothesis}, the record {words.too_good}.{where}"
            )
        return (
            f"Rejected {outcome}. The record contradicts {words.hypothesis}.{where} {words.advice}"
        )

    def summary(self) -> Summary:
        """What was tested, each stream's p-value, and what follows."""
        words = self._wording
        columns: dict[str, Any] = {
            "stream": self.names,
            words.unit: self.sizes,
            words.statistic: self.statistics,
        }
        columns["p-value"] = self.pvalues
        if len(self.names) > 1:
            columns["adjusted"] = self.adjusted
        return summarise(
            f"{words.title} (by lower values)" if self.tail == "lower" else words.title,
            list(columns),
            list(zip(*columns.values(), strict=True)),
            lines=[self._verdict(), *self._remarks],
            notes=self.notes,
            more="result.pvalues",
        )

    def plot(self, **options: Any) -> Axes:
        """Draw the evidence in its band; see `hawkeskit.plots.evidence`."""
        from . import _plots

        return _plots.evidence(self, **options)
