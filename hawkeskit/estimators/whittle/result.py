"""The result of a spectral fit, and its parametric bootstrap."""

from __future__ import annotations

import copy
import math
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ... import _checks as check
from ..._checks import Array, Seed
from ..._notes import Note
from ..._saved import NON_NEGATIVE, Fields, saved_as, shaped
from ..._tasks import checkpoint
from ..._units import with_units
from ..._value import Summary, read_only
from ...events import Events, Periodogram
from ...events._bins import tallied
from ..fit import Fit
from ._counts import gaussian_counts
from ._request import PER_OCTAVE, Request

DRAWS = 200
LONGEST, SHORTEST = 30_000, 1000  # events in a bootstrap record, if the real one allows
FEWEST_BINS, BUSY = 2000, 30  # bins in such a record; and events in a bin
BIASED = Note(
    "method", "A penalised or averaged estimate is biased on purpose, so it has no intervals."
)


class Search(NamedTuple):
    """What a spectral fit has beyond any `Fit`."""

    request: Request
    values: Array
    periodogram: Periodogram
    penalty: float
    quantiles: Array | None
    seed: int | None  # of the bootstrap; None if there are no intervals
    biased: bool = False  # on purpose


@saved_as("SpectralFit")
class SpectralFit(Fit):
    """A `Fit` whose `model` is the hidden process, before thinning and noise.

    Standard errors and intervals come from a parametric bootstrap, which runs when they are first
    asked for; printing the fit asks only if it is quick. `log_likelihood`, `aic` and `bic` score
    the model on the events as if they were clean, so they mean nothing with noise or thinning.
    Counts have none of the three.

    Attributes
    ----------
    noise, keep
        As given, or as estimated.
    penalty
        As given, or as chosen.
    periodogram
        The averaged ordinates that were fitted.
    quantiles : (d, d) or None
        With `graph="quantile"`, the 5% quantile of each branching over the trials.
    """

    noise: float | Array
    keep: float | Array
    penalty: float
    periodogram: Periodogram
    quantiles: Array | None
    _request: Request
    _values: Array
    _seed: int | None

    @classmethod
    def _of(cls, events: Events, search: Search, converged: bool, notes: list[Note]) -> SpectralFit:
        """The fit that a search comes to. The constructor itself is any `Fit`'s."""
        request = search.request
        fit = cls(
            request.model(search.values, names=events.names, time_unit=events.time_unit),
            events,
            method="Whittle's spectral fit",
            n_parameters=int(np.isnan(request.known).sum()),
            converged=converged,
            notes=notes,
            remarks=[BIASED] if search.biased else (),
        )
        fit._hold(search)
        return fit

    def _hold(self, search: Search) -> None:
        flaws = search.request.flaws(search.values)
        noise, keep = (each.item(0) if np.ptp(each) == 0 else each for each in flaws)
        self._set(noise=noise, keep=keep, penalty=search.penalty, quantiles=search.quantiles)
        self._set(periodogram=search.periodogram, _request=search.request)
        self._set(_values=search.values, _seed=search.seed)

    def _fields(self) -> dict[str, Any]:
        """`seed` is the bootstrap's, or None if there are no intervals."""
        own = {
            "periodogram": self.periodogram._fields(),
            "penalty": self.penalty,
            "quantiles": self.quantiles,
            "seed": self._seed,
        }
        return super()._fields() | self._request.fields(self._values) | own

    def _restore(self, saved: Fields) -> None:
        super()._restore(saved)
        request, values = Request.restored(saved, self.events)
        periodogram = Periodogram._restored(saved.part("periodogram"), self.events)
        if isinstance(request.frequencies, np.ndarray):
            shaped("frequencies", request.frequencies, (int(periodogram._bands.sizes.sum()),))
        quantiles = saved.array("quantiles", self.graph.shape, optional=True)
        penalty, seed = saved.number("penalty", NON_NEGATIVE), saved.take("seed", int | None)
        self._hold(Search(request, values, periodogram, penalty, quantiles, seed))

    @with_units
    def spectrum(self, frequencies: Any) -> Array:
        """The fitted spectrum of the record, with its noise, its thinning and its bins."""
        return self.model.spectrum(frequencies, **self._flaws)

    @property
    def _flaws(self) -> dict[str, Any]:
        return {"noise": self.noise, "keep": self.keep, "step": self.events.step}

    def simulate(self, *, rng: Seed = None) -> Events:
        """A record like the observed one: in its long-run state, thinned, noisy and binned."""
        return self._record(self.events.start, self.events.end, self.events.n_trials, rng)

    def _record(self, start: float, end: float, trials: int, rng: Seed) -> Events:
        rng = check.generator(rng)
        burn_in = 10 * min(self._request.memory(self._values), end - start)
        events = self.model.simulate(end, start=start, trials=trials, burn_in=burn_in, rng=rng)
        events = events.thin(self.keep, rng=rng).add_noise(self.noise, rng=rng)
        if step := self.events.step:
            return self.events._with_bins(tallied(events, step), start, step)
        return events

    @property
    def _is_busy(self) -> bool:
        """Whether the bins hold so many events that their counts are as good as Gaussian."""
        return bool(self.model.mean_rate.mean() * self.events._width > BUSY)

    @property
    def _work(self) -> float:
        """What one full-size bootstrap record costs, roughly, in events."""
        ordinates = self.periodogram.counts.sum() * self.events.n_streams
        if self._is_busy:
            return 2 * ordinates
        return max(self.events.n_events / np.min(self.keep) ** 0.5, ordinates / 2)

    def _shortened(self) -> tuple[float, int]:
        """The length and the number of trials of a bootstrap record."""
        events = self.events
        share = max(LONGEST / self._work, SHORTEST / events.n_events)
        if events.step:
            share = max(share, FEWEST_BINS * events.step / events.exposure)
        wanted = events.n_trials * min(1.0, share)
        length = max(wanted * events.duration, 200 * self._request.memory(self._values))
        if events.step:
            length = math.ceil(length / events.step) * events.step
        return min(length, events.duration), math.ceil(wanted)

    @cached_property
    def _draws(self) -> dict[str, Array]:
        """Estimates from records simulated from the fit, by name, with the draws first."""
        request, events, free = self._request, self.events, np.isnan(self._request.known)
        if self._seed is None:
            return request.named(np.tile(np.where(free, np.nan, self._values), (2, 1)))
        rng, theta = np.random.default_rng(self._seed), request.theta(self._values)
        whole, (length, trials) = request.problem(events, self.periodogram), self._shortened()
        if np.ndim(band := request.frequencies):
            length = events.duration
        else:
            band = math.ceil(whole.bands.sizes.sum() * length / events.duration)
        if events.step:
            band = min(band, (round(length / events.step) - 1) // 2)
        share = trials / events.n_trials * length / events.duration
        share, draws = 1 if share > 1 - 1e-9 else share, np.tile(theta, (DRAWS, 1))
        simulate: Any = partial(self._record, 0.0, length, trials)
        if self._is_busy:
            simulate = gaussian_counts(events, self.spectrum, length, trials)
        for draw in draws:
            checkpoint()
            record = simulate(rng)
            problem = request.problem(record, record.periodogram(band, per_octave=PER_OCTAVE))
            if request.rectangle:  # its cost is too rough for a local search
                draw[:] = problem.minimum().theta
            elif share == 1:
                draw[:] = problem.descend(theta, tolerance=1e-3).theta
            else:
                # A long record's estimate is linear in its periodogram, even if that of this
                # shorter one would not be. So take one scoring step, and no more.
                _, gradient, fisher = problem.evaluate(theta, problem.free)
                draw[free] -= np.linalg.lstsq(fisher, gradient, rcond=1e-14)[0]
        if share < 1:
            draws = (theta + (draws - draws.mean(axis=0)) * share**0.5).clip(*whole.bounds)
        return request.named(np.array([request.values(draw) for draw in draws]))

    @property
    def _has_likelihood(self) -> bool:
        return not (np.any(self.noise) or np.any(self.keep != 1) or self.events.step)

    @property
    def standard_errors(self) -> dict[str, Array]:
        """The spread of the bootstrap's estimates. Zero if fixed; NaN if a note says why."""
        return {name: (draws - draws[0]).std(axis=0, ddof=1) for name, draws in self._draws.items()}

    def intervals(self, confidence: float = 0.95) -> dict[str, Array]:
        """Quantiles of the bootstrap's 200 estimates, with the two ends on the first axis."""
        ends = check.central(confidence)
        found = {
            name: np.quantile(draws, ends, axis=0, method="weibull")
            for name, draws in self._draws.items()
        }
        if self.events.step and not self._request.rectangle:
            # The search's own bound is no limit on the decay.
            fastest = self._request.problem(self.events, self.periodogram).fastest
            upper, free = found["decay"][1], np.isnan(self._request.known[self._request.at.decay])
            upper[free & (upper * self._request.unit > 0.5 * fastest)] = np.inf
        return found

    def _printed(self) -> Summary:
        """The summary, less its intervals if they would keep the reader waiting."""
        length, trials = self._shortened()
        share = length / self.events.duration * trials / self.events.n_trials
        slow = (
            self._request.rectangle or self.events.n_streams > 3 or share * self._work > 2 * LONGEST
        )
        if not slow or self._seed is None or "_draws" in vars(self):
            return self.summary()
        brief = copy.copy(self)
        brief._set(_seed=None, remarks=("For intervals, which take a while, call fit.summary().",))
        return brief.summary()

    def _estimates(self) -> dict[str, Array]:
        return self._request.named(read_only(self._values))

    def _scores(self) -> str:
        flaws = {"noise": self.noise, "keep": self.keep, "penalty": self.penalty}
        shown = (
            f"{name} {' / '.join(f'{x:.4g}' for x in np.ravel(value))}"
            for name, value in flaws.items()
        )
        return f"{self.periodogram._outline()}; {', '.join(shown)}"

    def plot(self, **options: Any) -> Array:
        """Draw the spectrum and the kernels; see `hawkeskit.plots.spectral_overview`."""
        from . import _plots

        return _plots.spectral_overview(self.model, self.periodogram, **self._flaws, **options)
