"""The time-rescaling test."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import _checks as check
from .._checks import Array
from .._notes import Note
from .._value import Summary, Value, summarise
from ..events import Events
from ..models.base import Model
from ..models.clocks import gap_tests, rescaled_gaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Rescaling(Value):
    """The result of `rescaling`.

    Attributes
    ----------
    pvalues, statistics : (d,)
        Each stream's p-value and Kolmogorov-Smirnov distance.
    pvalue, statistic : float
        The same for all streams pooled, on the clock of their total compensator. Pooling ignores
        which stream fired, so read `pvalues` too.
    gaps, pooled_gaps
        The rescaled gaps: an array for each stream, and one for the pool.
    expected : (d,)
        Each stream's compensator, summed over trials: the number of events that the model expects.
    """

    names: tuple[str, ...]
    gaps: tuple[Array, ...]
    pooled_gaps: Array
    expected: Array
    statistics: Array
    pvalues: Array
    statistic: float
    pvalue: float
    notes: tuple[Note, ...]

    def __init__(self, events: Events, gaps: list[Array], pooled: Array, expected: Array) -> None:
        statistics, pvalues, notes = gap_tests(events, gaps, pooled, expected)
        self._set(
            names=events.names,
            gaps=tuple(gaps),
            pooled_gaps=pooled,
            expected=expected,
            statistics=statistics[:-1],
            pvalues=pvalues[:-1],
            statistic=float(statistics[-1]),
            pvalue=float(pvalues[-1]),
            notes=notes,
        )

    @property
    def _adjusted(self) -> float:
        """The least p-value, with Bonferroni's correction. One stream is its own pool."""
        d = len(self.names)
        tests = 1 if d == 1 else d + 1
        return min(min(self.pvalue, self.pvalues.min()) * tests, 1.0)

    def summary(self) -> Summary:
        """Each stream's count, distance and p-value, and what follows from them."""
        counts = [len(each) for each in self.gaps]
        columns = (self.names, counts, self.expected, self.statistics, self.pvalues)
        rows = list(zip(*columns, strict=True))
        if len(rows) > 1:
            total = self.expected.sum()
            rows.insert(0, ("(pooled)", sum(counts), total, self.statistic, self.pvalue))
        if self._adjusted < 0.05:
            verdict = "Rejected at the 5% level{}: the model does not explain these events."
        else:
            verdict = (
                "Not rejected at the 5% level{}. If the model was fitted to these same events, "
                "the test is too lenient; gof.bootstrap and gof.cumulated allow for that."
            )
        return summarise(
            "Time rescaling: are the gaps unit exponential on the model's clock?",
            ["stream", "events", "expected", "KS distance", "p-value"],
            [(name, n, f"{mean:,.1f}", *test) for name, n, mean, *test in rows],
            lines=[verdict.format(f", allowing for {len(rows)} tests" if len(rows) > 1 else "")],
            notes=self.notes,
            more="result.pvalues",
        )

    def plot(self, **options: Any) -> Axes:
        """Draw a Q-Q plot of the gaps; see `hawkeskit.plots.qq`."""
        from . import _plots

        return _plots.qq(self, **options)


def rescaling(model: Model, events: Events) -> Rescaling:
    """Test a model by the gaps between events on the clock of its own compensator.

    By the time-rescaling theorem, if the model is right (the null hypothesis), the gaps
    `compensator(t[k]) - compensator(t[k - 1])` are independent and exponential with mean 1.
    A Kolmogorov-Smirnov test checks that law, for each stream and for all of them pooled.
    Rescaled trials are laid end to end, so that short ones cause no bias.

    The p-values assume that the model was chosen without these events. For a model fitted to
    them they are too large; see `bootstrap` and `cumulated`.

    Reference: Martinez Herrera (2024), Inference of non-linear or imperfectly observed Hawkes
    processes, sections 3.4 and 4.3.6.

    >>> import hawkeskit as hk
    >>> spikes = hk.datasets.grasshopper()
    >>> hk.gof.rescaling(hk.Poisson(92.9), spikes).pvalue < 1e-6
    True
    """
    result = Rescaling(events, *rescaled_gaps(model, events))
    check.warn_of(result.notes)
    return result
