"""The Poisson process: events that ignore each other."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .. import _memory as memory
from .._checks import Array
from .._notes import Note
from .._saved import Fields, saved_as
from .._units import in_unit, own_unit, with_units
from .._value import Summary, counted, read_only, summarise
from ..events import Events
from ._table import Table, require_non_negative, sample, tabulate
from .base import Evaluator, Model, Sampler, require_an_end
from .curves import Curve
from .hawkes import Hawkes
from .kernels import Exponential, Kernel
from .simulation import scattered

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@saved_as("Poisson")
class Poisson(Model):
    """A process whose intensity is `rate`, or `rate(t)` if inhomogeneous, whatever the past.

    Parameters
    ----------
    rate
        Events per unit of time: a number or a function of time, or a list of them with one for
        each stream. A function may take one time or an array, and must be bounded, piecewise
        smooth and never negative.
    names, time_unit
        Labels for summaries, plots and simulated events.

    A function is integrated through polynomial pieces within 1e-10 of its peak. Jumps are found
    without help, but a spike narrower than 1/8000 of the window can be missed. The model pickles
    if its functions do.

    >>> import hawkeskit as hk
    >>> hk.Poisson(lambda t: 2 * t).compensator(hk.Events([], end=3), [3.0]).round(9)
    array([[9.]])
    """

    spectral_radius = 0.0
    notes: tuple[Note, ...] = ()
    _rates: tuple[float | Callable[[Any], Any], ...]

    def __init__(
        self,
        rate: ArrayLike | Callable[[Any], Any] | Iterable[Any],
        *,
        names: Iterable[Any] | None = None,
        time_unit: str | None = None,
    ) -> None:
        time_unit = time_unit or own_unit(rate=rate)
        given = np.array(in_unit("rate", rate, time_unit), dtype=object, ndmin=1)
        if given.ndim > 1 or not given.size:
            raise ValueError(f"rate must have one entry a stream, but has shape {given.shape}.")
        rates = [each if callable(each) else check.number("rate", each, least=0) for each in given]
        self._set(_rates=tuple(rates))
        self._label(names, len(rates), time_unit)

    def _fields(self) -> dict[str, Any]:
        return {"rate": self._rates, "names": self.names, "time_unit": self.time_unit}

    def _restore(self, saved: Fields) -> None:
        rate, names, time_unit = map(saved.take, ("rate", "names", "time_unit"))
        Poisson.__init__(self, rate, names=names, time_unit=time_unit)

    @property
    def _varies(self) -> bool:
        return any(map(callable, self._rates))

    @property
    def baseline(self) -> Array:
        """The constant rates, shape (d,). A rate that varies in time has none."""
        if self._varies:
            raise ValueError(
                "this model's rate varies in time, so it has no single baseline or mean rate; "
                "use model.baseline_at(times)."
            )
        return read_only(np.array(self._rates))

    mean_rate = baseline

    @cached_property
    def kernel(self) -> Kernel:
        """The kernel that is zero everywhere."""
        memory.require(
            40 * self.n_streams**2,
            f"the kernel between {self.n_streams:,} streams",
            "give rate fewer entries, and join the records of several such models",
        )
        return Exponential(np.zeros((self.n_streams, self.n_streams)), 1.0)

    @property
    def branching(self) -> Array:
        """Zeros, shape (d, d)."""
        return self.kernel.branching

    def _rate(self, i: int, at: Array) -> Array:
        rate = self._rates[i]
        if not callable(rate):
            return np.full(len(at), rate)
        if not len(at):
            return np.empty(0)
        values = sample("rate", rate, at)
        if values.ndim > 1:
            raise ValueError("rate must give one number at each time; list a function a stream.")
        require_non_negative("rate", values, at)
        return values

    def _baseline_at(self, times: Array) -> Array:
        return np.array([self._rate(i, times) for i in range(self.n_streams)])

    def _table(self, i: int, start: float, end: float) -> Table:
        if isinstance(rate := self._rates[i], Curve):
            return rate._within(start, end)
        if not callable(rate):
            return Table(np.array([start, end]), np.array([[rate]]))
        return tabulate("rate", lambda at: self._rate(i, at), start, end, 1024)

    def _evaluator(self, events: Events, *, integrate: bool, clip: bool = True) -> Evaluator:
        if not integrate:
            return lambda trial, i, at: self._rate(i, at)
        tables = [self._table(i, events.start, events.end) for i in range(self.n_streams)]
        areas = [table.areas() for table in tables]
        if events._windows is None:
            return lambda trial, i, at: tables[i].integral(at, areas[i])
        before = [table.integral(events.windows[:, 0]) for table in tables]
        return lambda trial, i, at: tables[i].integral(at, areas[i]) - before[i][trial]

    def _sampler(
        self, start: float, burn_in: float, method: str, capped: bool, rng: np.random.Generator
    ) -> Sampler:
        if not self._varies:
            return Hawkes(self.baseline, self.kernel)._sampler(start, 0.0, method, capped, rng)

        @cache
        def tables(length: float) -> list[Table]:
            require_an_end(length)
            return [self._table(i, start, start + length) for i in range(self.n_streams)]

        def draw(length: float, limit: int) -> tuple[Array, Array]:
            kept = [np.minimum(scattered(table, rng) - start, length) for table in tables(length)]
            return np.concatenate(kept), np.repeat(np.arange(len(kept)), list(map(len, kept)))

        return draw

    @with_units
    def plot(self, end: float | None = None, *, start: float = 0.0, **options: Any) -> Axes:
        """Draw the rates from `start` to `end`; an estimated one by default over its own window."""
        from . import _plots

        if end is None and isinstance(curve := self._rates[0], Curve):
            start, end = start or curve.knots[0], curve.knots[-1]
        end = start + 1 if end is None else end
        nothing = Events(
            [[]] * self.n_streams, end, start=start, names=self.names, time_unit=self.time_unit
        )
        return _plots.intensity(self, nothing, **options)

    def summary(self) -> Summary:
        """Each stream's rate."""
        rates = ["a function of time" if callable(rate) else rate for rate in self._rates]
        title = f"Poisson model, {counted(self.n_streams, 'stream')}"
        return summarise(title, ["stream", "rate"], list(zip(self.names, rates, strict=True)))
