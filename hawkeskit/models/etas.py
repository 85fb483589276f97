"""The epidemic-type aftershock sequence: a Hawkes process in which larger events trigger more."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import special

from .. import _checks as check
from .._checks import Array
from .._saved import Fields, saved_as, shaped
from .._units import in_unit, own_unit
from ..events import Events
from . import _loops
from ._intensity import evaluator
from ._table import Table
from .base import MAX_EVENTS, Evaluator, Sampler, most_events, too_many_events
from .hawkes import Hawkes
from .kernels import Omori
from .simulation import scattered

PARAMETERS = ("K", "c", "alpha", "p", "threshold", "reference", "b", "largest", "step")


@saved_as("ETAS")
class ETAS(Hawkes):
    """One stream of earthquakes, whose marks are their magnitudes.

    A shock of magnitude `M` adds `K * exp(alpha * (M - reference)) / (lag + c) ** p` to the
    intensity. Each magnitude is drawn from Gutenberg and Richter's law, whatever the past. The
    likelihood has no term for the magnitudes, and events below the threshold are left out.

    Parameters
    ----------
    baseline
        As for `Hawkes`.
    K, c, alpha, p
        Ogata's parameters. `c` is in units of time. With `p` of 1 or less, the branching ratio is
        infinite, and only `radius_within` a window is finite.
    threshold, reference
        The least magnitude, and the one that `K` refers to; by default the threshold.
    b, largest, step
        Shocks one unit larger are `10 ** b` times rarer, up to `largest`, which by default is five
        units above the threshold. With a `step`, such as 0.1, they rise from the threshold by it.

    `kernel` and `branching` are those of the mean shock.

    Reference: Ogata (1988), Statistical models for earthquake occurrences and residual analysis
    for point processes.

    >>> import hawkeskit as hk
    >>> model = hk.ETAS(1.0, K=0.02, c=0.01, alpha=1.0, p=1.2, threshold=3)
    >>> round(model.spectral_radius, 2), bool(model.simulate(100, rng=0).marks().min() >= 3)
    (0.44, True)
    """

    kernel: Omori
    K: float
    c: float
    alpha: float
    p: float
    threshold: float
    reference: float
    b: float
    largest: float
    step: float
    _radius_name = "branching ratio"

    def __init__(
        self, baseline: Any, K: float, c: float, alpha: float, p: float, *, threshold: float,
        reference: float | None = None, b: float = 1.0, largest: float | None = None,
        step: float = 0.0, names: Iterable[Any] | None = None, time_unit: str | None = None,
    ) -> None:  # fmt: skip
        threshold = check.number("threshold", threshold)
        largest = threshold + 5 if largest is None else largest
        self._set(
            K=check.number("K", K, least=0),
            alpha=check.number("alpha", alpha),
            threshold=threshold,
            reference=threshold if reference is None else check.number("reference", reference),
            b=check.number("b", b, above=0),
            largest=check.number("largest", largest, above=threshold),
            step=check.number("step", step, least=0),
        )
        if max(abs(self.alpha), self.b) * np.ptp([threshold, largest, self.reference]) > 200:
            raise ValueError(
                f"alpha ({alpha:g}) or b ({b:g}) is too large for magnitudes from {threshold:g} to "
                f"{largest:g}; marks must be on a logarithmic scale, as magnitudes are."
            )
        time_unit = time_unit or own_unit(c=c, baseline=baseline)
        kernel = Omori(self.K * self._mean_effect, in_unit("c", c, time_unit), p)
        self._set(c=kernel.c, p=kernel.p)
        super().__init__(baseline, kernel, names=names, time_unit=time_unit)

    def _fields(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in (*PARAMETERS, "names", "time_unit")}
        return {"baseline": self._baseline, **own}

    def _restore(self, saved: Fields) -> None:
        names = ("baseline", *PARAMETERS, "names", "time_unit")
        ETAS.__init__(self, **(fields := {name: saved.take(name) for name in names}))
        if not self._varies:  # the constructor takes a plain number too
            shaped("baseline", fields["baseline"], (1,))

    @cached_property
    def _width(self) -> float:
        """The range of the magnitudes, before they are rounded down."""
        span = self.largest - self.threshold
        return (np.floor(span / self.step + 1e-4) + 1) * self.step if self.step else span

    @cached_property
    def _mean_effect(self) -> float:
        """The mean of `exp(alpha * (M - reference))`."""
        least, width, beta = self.threshold, self._width, self.b * np.log(10)
        widths = np.array([width, self.step])
        whole, one = special.exprel((self.alpha - beta) * widths) / special.exprel(-beta * widths)
        return float(np.exp(self.alpha * (least - self.reference)) * whole / one)

    def _magnitudes(self, n: int, rng: np.random.Generator) -> Array:
        least, width, beta = self.threshold, self._width, self.b * np.log(10)
        excess = -np.log1p(rng.random(n) * np.expm1(-beta * width)) / beta
        return (least + excess // self.step * self.step).round(10) if self.step else least + excess

    def _weights(self, marks: Array) -> Array:
        """Each shock's effect, as a multiple of the mean one's."""
        return np.exp(self.alpha * (marks - self.reference)) / self._mean_effect

    @property
    def _marks(self) -> tuple[float, float]:
        return self.threshold, self.largest

    def _require(self, events: Events) -> Events:
        marks = super()._require(events)._require_marks("an ETAS model")
        complete = all((trial[0] >= self.threshold).all() for trial in marks)
        return events if complete else events.above(self.threshold)

    def _require_constant(self, what: str) -> None:
        raise ValueError(f"{what} is for a model with no marks; fit one with fit_mle.")

    def _require_branching(self, length: float) -> None:
        raise ValueError("ETAS keeps no family tree; simulate, and then use likeliest_parent.")

    def _evaluator(self, events: Events, *, integrate: bool, clip: bool = True) -> Evaluator:
        weights = list(map(self._weights, events._acting_marks))
        return evaluator(self._baseline, self.kernel, events, integrate, clip, weights)

    def _strongest(self, events: Events, trial: int) -> tuple[Array, Array]:
        sizes = self.kernel.K * self._weights(events._acting_marks[trial])
        return _loops.strongest_shock(events._acting[trial].times, sizes, self.c, self.p)

    def _sampler(
        self, start: float, burn_in: float, method: str, capped: bool, rng: np.random.Generator
    ) -> Sampler:
        if method not in ("auto", "branching"):
            raise ValueError(f"ETAS is simulated by branching, and not with method={method!r}.")
        baseline, none = self._ahead(start, start, burn_in), np.empty(0)
        cascades = self._cascades(baseline, -burn_in, none, none, rng)

        def draw(end: float, limit: int) -> tuple[Array, ...]:
            self._require_stable(burn_in + end, burn_in, capped)
            return cascades(end, limit)

        return draw

    def _continuation(
        self, events: Events, trial: int, n: int, now: float, rng: np.random.Generator
    ) -> Sampler:
        own, marks = events._acting[trial], events._acting_marks[trial][:n]
        return self._cascades(
            self._ahead(own.start, now, 0.0), 0.0, own.times[:n] - now, marks, rng
        )

    def _cascades(
        self, baseline: Callable[[float], Array | Table], start: float, past: Array, marks: Array,
        rng: np.random.Generator,
    ) -> Sampler:  # fmt: skip
        """Generation by generation from `start`, after a past. It keeps what follows time 0."""

        def prospects(times: Array, sizes: Array, end: float) -> tuple[Array, ...]:
            """For each parent: from when, at which age, and for how long it can have children."""
            firsts = np.maximum(times, start)
            ages, spans = firsts - times, end - firsts
            return (
                firsts,
                ages,
                spans,
                (self._weights(sizes) * self.kernel._area(ages, spans)).cumsum(),
            )

        def children(firsts: Array, ages: Array, spans: Array, totals: Array) -> Array:
            if (total := totals[-1] if len(totals) else 0.0) > _most():
                raise too_many_events(_most())
            own = totals.searchsorted(total * rng.random(rng.poisson(total)), "right")
            return firsts[own] + self.kernel._wait(ages[own], spans[own], rng.random(len(own)))

        earlier = cache(lambda end: prospects(past, marks, end))

        def draw(end: float, limit: int) -> tuple[Array, ...]:
            new = np.append(
                _background(baseline(end), start, end, limit, rng), children(*earlier(end))
            )
            found, total = [np.empty((2, 0))], 0
            while len(new):
                found.append(np.array([new, self._magnitudes(len(new), rng)]))
                if (total := total + (new >= 0).sum()) >= limit:  # nothing later can matter
                    times = np.hstack(found)[0]
                    end = np.partition(times[times >= 0], limit - 1)[limit - 1]
                    found, total = [each[:, each[0] <= end] for each in found], limit
                if total > _most():
                    raise too_many_events(_most())
                new = children(*prospects(found[-1][0], found[-1][1], end))
            times, sizes = np.hstack(found)
            return times[times >= 0], np.zeros((times >= 0).sum(), np.int32), sizes[times >= 0]

        return draw

    def _parameters(self) -> dict[str, Array]:
        own = {name: np.array([getattr(self, name)]) for name in ("K", "c", "alpha", "p", "b")}
        return {k: v for k, v in super()._parameters().items() if k == "baseline"} | own

    def _baseline_lines(self) -> list[str]:
        text = (
            f"K is for magnitude {self.reference:g}. Magnitudes start at {self.threshold:g}, and "
            f"simulated ones stop at {self.largest:g}."
        )
        return [text, *super()._baseline_lines()]

    def _title(self) -> str:
        return "ETAS model"


def _most() -> float:
    """A cascade costs several times the memory and the time of an unmarked event."""
    return min(MAX_EVENTS / 10, most_events() / 3)


def _background(
    baseline: Array | Table, start: float, end: float, limit: int, rng: np.random.Generator
) -> Array:
    """The events with no parent, in no order; or enough of the first to reach the `limit`."""
    if isinstance(baseline, Table):
        return scattered(Table(baseline.knots, baseline.pieces[0]), rng)
    if not (rate := baseline[0]):
        return np.empty(0)
    if rate * -start + min(rate * end, limit) > _most():
        raise too_many_events(_most())
    if rate * end > 2 * limit + 100:
        before = rng.uniform(start, 0, rng.poisson(-rate * start))
        return np.append(before, rng.exponential(1 / rate, limit).cumsum())
    return rng.uniform(start, end, rng.poisson(rate * (end - start)))
