"""The Hawkes process, with excitation and inhibition."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .. import _memory as memory
from .._checks import Array, Seed
from .._notes import Note
from .._saved import Fields, saved_as, shaped
from .._units import in_unit, own_unit, units_differ, with_units
from .._value import Summary, counted, read_only, summarise
from ..events import Events
from ._intensity import evaluator
from ._table import Table
from .base import (
    Evaluator,
    Model,
    Sampler,
    most_events,
    require_an_end,
    require_room,
    too_many_events,
)
from .baselines import Baseline
from .bases import Basis
from .kernels import Exponential, Kernel, parameter_table
from .simulation import FamilyTree, by_branching, by_gillespie, by_thinning, continuing
from .spectra import EqualSpectra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEAN_RATE_TOLERANCE = 0.005


def _radius(masses: Array) -> float:
    return float(masses.item() if masses.size == 1 else np.abs(np.linalg.eigvals(masses)).max())


@saved_as("Hawkes")
class Hawkes(Model):
    """A point process whose events raise or lower the rate of later events.

    The conditional intensity of stream `i` is `max(0, baseline[i](t) + sum of h[i, j](t - s))`,
    over the events `s` of every stream `j` that are strictly before `t`. With several streams the
    process is multivariate; with a negative kernel, the clipping makes it nonlinear.

    Parameters
    ----------
    baseline
        The rate with no past (mu), per unit of time: a number or a function of time, or a list
        of them with one for each stream. A function is treated as `Poisson` treats it.
    kernel
        `Exponential`, `Exponentials`, `PowerLaw`, `Steps` or `Shape`: `h[target, source]`.
    names, time_unit
        Labels for summaries, plots and simulated events.

    Reference: Martinez Herrera (2024), Inference of non-linear or imperfectly observed Hawkes
    processes, chapters 2 to 4.

    >>> import hawkeskit as hk
    >>> model = hk.Hawkes(1.0, hk.Exponential(branching=0.75, decay=2.0))
    >>> model.spectral_radius, model.mean_rate
    (0.75, array([4.]))
    """

    kernel: Kernel
    _baseline: Array | Baseline

    def __init__(
        self,
        baseline: ArrayLike | Callable[[Any], Any] | Any,
        kernel: Kernel,
        *,
        names: Iterable[Any] | None = None,
        time_unit: str | None = None,
    ) -> None:
        if not isinstance(kernel, Kernel):
            raise TypeError(
                "kernel must be an Exponential, Exponentials, PowerLaw, Steps or Shape, not "
                f"{kernel!r:.60}; wrap a function as hk.Shape(function, support)."
            )
        if units_differ(kernel.time_unit, time_unit):
            raise ValueError(
                f"the kernel's parameters are in {kernel.time_unit!r}, and time_unit is "
                f"{time_unit!r}; give both in one unit."
            )
        time_unit = time_unit or kernel.time_unit or own_unit(baseline=baseline)
        baseline, d = in_unit("baseline", baseline, time_unit), kernel.n_streams
        rates = Baseline.given(baseline, d) or check.per_stream(
            "baseline", check.finite("baseline", baseline, least=0), d
        )
        self._set(_baseline=rates, kernel=kernel)
        self._label(names, d, time_unit)

    def _fields(self) -> dict[str, Any]:
        """`baseline` is an array, or a `Baseline` if it varies."""
        labels = {"names": self.names, "time_unit": self.time_unit}
        return {"baseline": self._baseline, "kernel": self.kernel, **labels}

    def _restore(self, saved: Fields) -> None:
        baseline, kernel, names, unit = map(
            saved.take, ("baseline", "kernel", "names", "time_unit")
        )
        Hawkes.__init__(self, baseline, kernel, names=names, time_unit=unit)
        if not self._varies:  # the constructor spreads one number over all streams
            shaped("baseline", baseline, (self.n_streams,))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from before baselines could vary has the public name.
        self._set(**{"_baseline" if k == "baseline" else k: v for k, v in state.items()})

    @property
    def _varies(self) -> bool:
        return isinstance(self._baseline, Baseline)

    @property
    def _basis(self) -> Basis | None:
        return self._baseline.basis if isinstance(self._baseline, Baseline) else None

    @property
    def baseline(self) -> Array:
        """The rates with no past, shape (d,). For a fitted one that varies, its mean."""
        if not isinstance(self._baseline, Baseline):
            return self._baseline
        if self._baseline.mean is None:
            raise ValueError(
                "this model's baseline is a function of time, so it has no single value or mean "
                "rate; use model.baseline_at(times)."
            )
        return self._baseline.mean

    def _rebased(self, baseline: Array | Baseline) -> Self:
        """The same model on another baseline."""
        other = copy.copy(self)
        other._set(_baseline=baseline)
        return other

    def _require(self, events: Events) -> Events:
        super()._require(events)
        if isinstance(self._baseline, Baseline):
            self._baseline.require_origin(events.origin)
        return events

    def _baseline_at(self, times: Array, start: float = 0.0) -> Array:
        if isinstance(self._baseline, Baseline):
            return self._baseline.values(times, start)
        return np.repeat(self._baseline[:, None], len(times), axis=1)

    def _assumptions(self, end: float, start: float) -> list[Note]:
        own = self._baseline
        return own.assumptions(end, start) if isinstance(own, Baseline) else []

    def _ahead(self, start: float, now: float, burn_in: float) -> Callable[[float], Array | Table]:
        """For a length of time, the baseline on a clock that starts `now`."""

        @cache
        def baseline(length: float) -> Array | Table:
            if not isinstance(self._baseline, Baseline):
                return self._baseline
            require_an_end(length)
            knots, pieces = self._baseline.table(now - burn_in, now + length, start)
            return Table((knots - now).clip(max=length), pieces)

        return baseline

    @property
    def branching(self) -> Array:
        """The branching ratio, or matrix: the kernel's signed integrals, `[target, source]`."""
        return self.kernel.branching

    @cached_property
    def spectral_radius(self) -> float:
        """The largest eigenvalue of the integrals of the kernel's positive part.

        Below 1 the process is stable. At 1 or more it explodes, unless inhibition holds it back.
        """
        return _radius(self.kernel.excitation)

    @with_units
    def radius_within(self, length: float) -> float:
        """The spectral radius without the part of a power law's tail that lies beyond this lag.

        That part cannot act in a window of this length. Below 1, the model is stable there.

        >>> import hawkeskit as hk
        >>> hk.Hawkes(1.0, hk.PowerLaw(4.0, scale=1.0, exponent=0.05)).radius_within(10.0) < 0.5
        True
        """
        return self._radius_within(check.number("length", length, above=0))

    def _radius_within(self, length: float) -> float:
        return _radius(self.kernel._within(length))

    def _radius_value(self, length: float) -> str:
        whole, part = self.spectral_radius, self._radius_within(length)
        text = "infinite" if whole == np.inf else f"{whole:.4g}"
        if part < 0.95 * whole or part < 1 <= whole:
            text += f" ({part:.4g} within the window)"
        return text

    def _notes_within(self, length: float) -> tuple[Note, ...]:
        if not self._explosive or self._radius_within(length) < 1 - 1e-12:
            return ()
        return (Note("explosive", f"The model {self._instability(length)}."),)

    @property
    def _explosive(self) -> bool:
        return self.spectral_radius >= 1 - 1e-12

    def _instability(self, length: float = np.inf) -> str:
        verb = "may be explosive" if self.kernel.inhibits else "is explosive"
        return f"{verb}: its {self._radius_is(length)}, not below 1"

    @cached_property
    def mean_rate(self) -> Array:
        """Each stream's stationary (long-run) number of events per unit of time, shape (d,).

        Without inhibition it is `inverse(I - branching) @ baseline`. Clipping leaves no closed
        form, so with inhibition it comes from seeded simulations, to a standard error of 0.5% of
        each rate; a warning says if that was not reached.
        """
        if self._explosive:
            raise ValueError(f"the model has no mean rate to rely on. It {self._instability()}.")
        if self.kernel.inhibits and self.baseline.any():
            self._require_constant("under inhibition, mean_rate")
            return read_only(self._simulated_rate())
        return read_only(np.linalg.solve(np.eye(self.n_streams) - self.branching, self.baseline))

    def _simulated_rate(self) -> Array:
        rng, runs = np.random.default_rng(0), 16
        decays, jumps = self.kernel._packed.rates, self.kernel._packed.jumps
        length = self.simulate(n_events=2000, rng=rng).end
        for end in length * 4.0 ** np.arange(4):
            rates = self.simulate(end, trials=runs, burn_in=end / 4, rng=rng).counts / end
            mean, error = rates.mean(axis=0), rates.std(axis=0, ddof=1) / np.sqrt(runs)
            worst = (error[mean > 0] / mean[mean > 0]).max()
            # The branching at lags longer than the burn-in has not had time to act.
            tail = np.abs(jumps / decays * np.exp(-decays * end / 4)).sum(axis=(0, 2)).max()
            # Sixteen runs measure their own error only roughly, hence the margin.
            if max(2 * worst, tail) <= MEAN_RATE_TOLERANCE:
                return mean
        if max(worst, tail) > MEAN_RATE_TOLERANCE:
            check.warn(
                f"mean_rate is simulated. Its standard error is up to {worst:.1%}, and a "
                f"branching of {tail:.2g} lies at lags too long for the simulation."
            )
        return mean

    def _evaluator(self, events: Events, *, integrate: bool, clip: bool = True) -> Evaluator:
        return evaluator(self._baseline, self.kernel, events, integrate, clip)

    def _require_branching(self, length: float) -> None:
        if self.kernel.inhibits:
            raise ValueError(
                "the branching construction needs a kernel that is nowhere negative, since an "
                "event cannot have fewer than no children; simulate with method='thinning'."
            )
        if self._notes_within(length):
            raise ValueError(
                f"the model {self._instability(length)}. Simulate it with method='thinning' and "
                "a cap, such as max_events=10_000."
            )

    def _require_stable(self, length: float, burn_in: float, capped: bool) -> None:
        if not capped and self._notes_within(length):
            raise ValueError(
                f"the model {self._instability(length)}. Lower the branching, or set a cap such as "
                "max_events=10_000."
            )
        if self._explosive and burn_in:
            raise ValueError(f"burn_in needs a stable model, and this one {self._instability()}.")

    def _sampler(
        self, start: float, burn_in: float, method: str, capped: bool, rng: np.random.Generator
    ) -> Sampler:
        self._require_stable(np.finfo(float).tiny, burn_in, capped)  # all but a heavy tail
        method = self._method(method, capped)
        if burn_in:
            require_room(self._expected_events(burn_in, 1), 1, self.n_streams, "lower burn_in")
        least = 0.0 if self.kernel.inhibits or self._varies else self.baseline.sum()
        baseline = self._ahead(start, start, burn_in)

        def draw(end: float, limit: int) -> tuple[Array, Array]:
            self._require_stable(end, burn_in, capped)
            if least * (burn_in + (0 if capped else end)) > most_events():
                raise too_many_events()
            if not (self._varies or self.baseline.any()):
                return np.empty(0), np.empty(0, dtype=np.int32)
            if method == "branching":
                times, streams, _ = by_branching(baseline(end), self.kernel, burn_in, end, rng)
            elif method == "gillespie":
                times, streams = by_gillespie(self.baseline, self.kernel, burn_in, end, limit, rng)
            else:
                times, streams = by_thinning(baseline(end), self.kernel, burn_in, end, limit, rng)
            seen = times >= 0 if burn_in else slice(None)
            return times[seen], streams[seen]

        return draw

    def _continuation(
        self, events: Events, trial: int, n: int, now: float, rng: np.random.Generator
    ) -> Sampler:
        times, sources, _, start, _ = events._acting[trial]
        return continuing(
            self._ahead(start, now, 0.0), self.kernel, now - times[:n], sources[:n], rng
        )

    def _baselines(self, events: Events, rates: Array) -> Array:
        if not self._varies:
            return self.baseline[np.concatenate([streams for _, streams in events._pooled])]
        parts = [
            self._baseline_at(times, start)[streams, np.arange(len(times))]
            for (times, streams), start in zip(events._pooled, events.windows[:, 0], strict=True)
        ]
        return np.concatenate(parts).clip(0)

    def _method(self, asked: str, capped: bool) -> str:
        """The method asked for, if it applies; for "auto", the fastest that does."""
        kernel = self.kernel
        memoryless = isinstance(kernel, Exponential) and kernel.decay.ndim == 1 and not self._varies
        if asked == "auto":
            if kernel.inhibits or kernel._mixed_signs or (capped and not memoryless):
                return "thinning"
            return "gillespie" if memoryless else "branching"
        if asked == "gillespie" and (kernel.inhibits or not memoryless):
            raise ValueError(
                "method='gillespie' needs an Exponential kernel with one decay a target, no "
                "inhibition and a constant baseline; use method='auto'."
            )
        if asked == "branching":
            self._require_branching(np.finfo(float).tiny)
            if capped:
                raise ValueError(
                    "method='branching' does not make events in order of time, so it cannot stop "
                    "at n_events or max_events; use method='auto'."
                )
        return asked

    @with_units
    def family_tree(self, end: float, *, rng: Seed = None) -> FamilyTree:
        """Simulate from 0 to `end` by the cluster representation, keeping who triggered whom.

        Reference: Hawkes and Oakes (1974), A cluster process representation of a self-exciting
        process.

        >>> import hawkeskit as hk
        >>> tree = hk.Hawkes(1.0, hk.Exponential(0.5, 2.0)).family_tree(100, rng=0)
        >>> children = tree.parents >= 0
        >>> bool((tree.times[tree.parents[children]] < tree.times[children]).all())
        True
        """
        end = check.number("end", end, above=0)
        self._require_branching(end)
        n = self._expected_events(end, 1)
        memory.require(64 * n, f"a family tree of about {n:,.0f} events", "lower end")
        drawn = by_branching(
            self._ahead(0.0, 0.0, 0.0)(end), self.kernel, 0.0, end, check.generator(rng)
        )
        return FamilyTree(self._as_events([drawn[:2]], 0.0, end), *drawn)

    @with_units
    def equal_spectra(self, *, noise: ArrayLike = 0.0, keep: ArrayLike = 1.0) -> EqualSpectra:
        """The models that, with other noise or thinning, have the spectrum that this one has.

        >>> import hawkeskit as hk
        >>> family = hk.Hawkes(1.0, hk.Exponential(0.5, 1.0)).equal_spectra(noise=1.6)
        >>> family.model(noise=0.0).branching.round(3)
        array([[0.388]])
        """
        self._require_constant("equal_spectra")
        return EqualSpectra(self, noise, keep)

    def plot(self, **options: Any) -> Axes:
        """Draw the kernels; see `hawkeskit.plots.kernels`."""
        from . import _plots

        return _plots.kernels(self, **options)

    def _parameters(self) -> dict[str, Array]:
        if isinstance(self._baseline, Baseline) and self._baseline.mean is None:
            return self.kernel._parameters()
        return {"baseline": self.baseline, **self.kernel._parameters()}

    def _baseline_lines(self) -> list[str]:
        if not isinstance(own := self._baseline, Baseline):
            return []
        if own.mean is None:
            return ["The baseline is a function of time."]
        return [f"The baseline varies, as {own.basis._outline()}; its mean is shown."]

    @property
    def notes(self) -> tuple[Note, ...]:
        """Reasons to doubt the model: that it is explosive."""
        return self._notes_within(np.inf)

    def _title(self) -> str:
        return f"Hawkes model, {counted(self.n_streams, 'stream')}, {self.kernel._outline()}"

    def summary(self) -> Summary:
        """The parameters, and the spectral radius, which ETAS calls the branching ratio."""
        return summarise(
            self._title(),
            *parameter_table(self.names, {"value": self._parameters()}),
            lines=[self._radius_words(), *self._baseline_lines()],
            notes=self.notes,
        )
