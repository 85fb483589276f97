"""What every model can do: simulate, and give its intensity, compensator and likelihood."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .. import _memory as memory
from .._checks import Array, Seed
from .._notes import Note
from .._units import units_differ, with_units
from .._value import Value, counted
from ..events import Events
from ..events._bins import aliases
from ..events._inputs import by_key, checked_names, checked_window, trial_bytes
from ..events.container import require_events
from ..events.dates import to_duration
from . import _loops
from .bases import Basis
from .forecasts import Forecast
from .kernels import Kernel, Shape
from .spectra import bartlett, checked_flaws

MAX_EVENTS = 200_000_000  # in one simulation, however much memory there is
EVENT_BYTES = 36  # a time and a stream, in a buffer and in the one of twice its size that follows
PILOT = 20_000  # events of the trial run that measures a model's rate
# Makes one trial on a clock that starts at zero, given its length and a limit on its events.
# It gives their times, their streams and any marks.
Sampler = Callable[[float, int], tuple[Array, ...]]
# Takes a trial, a stream and sorted times within the window, and gives a value at each time.
Evaluator = Callable[[int, int, Array], Array]


class Model(Value):
    """A point process of `d` streams, defined by its intensity."""

    names: tuple[str, ...]
    time_unit: str | None
    _radius_name = "spectral radius"
    if TYPE_CHECKING:

        @property
        def notes(self) -> tuple[str, ...]: ...
        @property
        def baseline(self) -> Array: ...
        @property
        def _varies(self) -> bool: ...
        @property
        def kernel(self) -> Kernel: ...
        @property
        def spectral_radius(self) -> float: ...

    def _label(self, names: Any, n_streams: int, time_unit: str | None) -> None:
        self._set(names=checked_names(names, n_streams), time_unit=time_unit)

    @property
    def n_streams(self) -> int:
        """The number of streams, `d`."""
        return len(self.names)

    def _evaluator(self, events: Events, *, integrate: bool, clip: bool = True) -> Evaluator:
        """The intensity on these events, or its integral, prepared once for all their trials."""
        raise NotImplementedError

    def _sampler(
        self, start: float, burn_in: float, method: str, capped: bool, rng: np.random.Generator
    ) -> Sampler:
        raise NotImplementedError

    def _continuation(
        self, events: Events, trial: int, n: int, now: float, rng: np.random.Generator
    ) -> Sampler:
        """What follows the first `n` events that act in a trial, on a clock that starts `now`.

        Here, the past has no say.
        """
        return self._sampler(now, 0.0, "auto", True, rng)

    def _baselines(self, events: Events, rates: Array) -> Array:
        """The part of the events' intensities that is not due to earlier events. Here, all."""
        return rates

    def _strongest(self, events: Events, trial: int) -> tuple[Array, Array]:
        """For each event that acts, the earlier one that adds most to its rate; and how much."""
        acting, kernel = events._acting[trial], self.kernel
        if kernel._mixed_signs:  # it may rise before it falls, so every recent event is a candidate
            kernel = Shape(kernel._values, 5 * kernel.reach)
        return _loops.strongest(kernel._packed, acting.times, acting.streams)

    def _notes_within(self, length: float) -> tuple[Note, ...]:
        """Those of the `notes` that still hold in a window of this length."""
        return ()

    def _radius_within(self, length: float) -> float:
        return 0.0

    def _radius_value(self, length: float) -> str:
        return "0"

    def _radius_words(self, length: float = np.inf) -> str:
        return f"{self._radius_name} {self._radius_value(length)}"

    def _radius_is(self, length: float) -> str:
        return f"{self._radius_name} is {self._radius_value(length)}"

    @property
    def _marks(self) -> tuple[float, float] | None:
        """The least and the largest mark that it gives to events, if it gives any."""
        return None

    def _assumptions(self, end: float, start: float) -> list[Note]:
        """What a forecast up to `end` takes for granted, in a trial from `start`."""
        return []

    @property
    def _basis(self) -> Basis | None:
        """The functions that a Hawkes model's varying baseline is made of."""
        return None

    def _baseline_lines(self) -> list[str]:
        """What a summary says of a baseline that varies."""
        return []

    def _baseline_at(self, times: Array) -> Array:
        raise NotImplementedError

    @with_units
    def baseline_at(self, times: ArrayLike) -> Array:
        """The rate with no past, `[stream, time]`, whether or not it varies.

        For a baseline fitted with `period="trial"`, the times count from a trial's start.

        >>> import hawkeskit as hk
        >>> hk.Hawkes(lambda t: 1 + t, hk.Exponential(0.5, 2.0)).baseline_at([0, 2])
        array([[1., 3.]])
        """
        return self._baseline_at(check.vector("times", times))

    def _require_constant(self, what: str) -> None:
        if self._varies:
            raise ValueError(
                f"{what} needs a constant baseline, and this model's varies in time; for the "
                "kernel's part alone, use hk.Hawkes(a constant rate, model.kernel)."
            )

    def _require(self, events: Events) -> Events:
        """The events that the model describes. It refuses a record of another kind."""
        require_events(events)
        if events.n_streams != self.n_streams:
            raise ValueError(
                f"events has {counted(events.n_streams, 'stream')} but the model has "
                f"{self.n_streams}; choose the model's streams with events.select(streams=...)."
            )
        unnamed = checked_names(None, self.n_streams) in (self.names, events.names)
        misplaced = {a for a, b in zip(self.names, events.names, strict=True) if a != b}
        if not unnamed and misplaced.intersection(events.names):
            raise ValueError(
                f"events has the streams {events.names} but the model has them as {self.names}; "
                "reorder them with events.select(streams=model.names)."
            )
        if units_differ(self.time_unit, events.time_unit):
            check.warn(
                f"The model's time is in {self.time_unit!r} and the events' in "
                f"{events.time_unit!r}. Units are only labels: nothing was converted."
            )
        return events

    def _at(self, events: Events, at: ArrayLike, trial: int, integrate: bool, clip: bool) -> Array:
        events = self._require(events)
        events.times(trial=trial)  # refuses a trial that does not exist
        points, (start, end) = check.vector("at", at), events.windows[trial]
        if len(outside := points[(points < start) | (points > end)]):
            whose = "" if events._windows is None else f" of trial {trial}"
            raise ValueError(
                f"at has {outside[0]:.15g}, outside the window [{start:.15g}, {end:.15g}]{whose}; "
                "the events there are not known, so stay within it."
            )
        order = np.argsort(points, kind="stable")
        result = np.empty((self.n_streams, len(points)))
        evaluate = self._evaluator(events, integrate=integrate, clip=bool(clip))
        result[:, order] = [evaluate(trial, i, points[order]) for i in range(self.n_streams)]
        return result

    @with_units
    def intensity(
        self, events: Events, at: ArrayLike, *, trial: int = 0, clip: bool = True
    ) -> Array:
        """The conditional intensity `[stream, time]`, given the events strictly before each time.

        With `clip=False`, the underlying intensity, which inhibition can make negative.

        >>> import hawkeskit as hk
        >>> model = hk.Hawkes(1.0, hk.Steps([2.0], edges=[0, 0.25]))
        >>> model.intensity(hk.Events([1.0], end=2), [1.0, 1.1, 1.5])
        array([[1., 3., 1.]])
        """
        return self._at(events, at, trial, False, clip)

    @with_units
    def compensator(
        self, events: Events, at: ArrayLike, *, trial: int = 0, clip: bool = True
    ) -> Array:
        """The integral of the intensity from the trial's start to each time, `[stream, time]`.

        With `clip=False`, the integral of the underlying intensity, negative parts included.

        >>> import hawkeskit as hk
        >>> model = hk.Hawkes(1.0, hk.Steps([-4.0], edges=[0, 0.25]))
        >>> model.compensator(hk.Events([1.0], end=2), [2.0])
        array([[1.75]])
        """
        return self._at(events, at, trial, True, clip)

    def log_likelihood(self, events: Events, *, compensator: str = "exact") -> float:
        """The sum of `log intensity` over events, minus the compensator at the end of the window.

        It is summed over streams and trials. A trial's only past is its history. It is `-inf`
        if an event falls where the intensity is zero. `compensator="approximate"` integrates
        the underlying intensity instead, which is wrong wherever that is negative.

        >>> import hawkeskit as hk
        >>> hk.Poisson(1.0).log_likelihood(hk.Events([0.5, 2.0], end=3))
        -3.0
        """
        events = self._require(events)
        check.choice("compensator", compensator, ("exact", "approximate"))
        intensity = self._evaluator(events, integrate=False)
        integral = self._evaluator(events, integrate=True, clip=compensator == "exact")
        total = 0.0
        for trial, i in np.ndindex(events.n_trials, self.n_streams):
            rates = intensity(trial, i, events.times(i, trial))
            if (rates <= 0).any():
                return -np.inf
            total += np.log(rates).sum() - integral(trial, i, events.windows[trial, 1:])[0]
        return float(total)

    def _at_events(self, events: Events) -> Array:
        """Each event's own intensity, in the order of `events.to_frame()`."""
        if self._require(events).n_events < events.n_events:
            raise ValueError(
                "some events are below the model's threshold, so it cannot say what caused them; "
                "use events.above(model.threshold)."
            )
        if self.kernel.inhibits:
            raise ValueError(
                "this model inhibits, so its events have no parents to be shared out among; fit "
                "one with inhibition=False."
            )
        intensity, parts = self._evaluator(self._require(events), integrate=False), []
        for trial, (times, streams) in enumerate(events._pooled):
            parts.append(rates := np.empty(len(times)))
            for i in range(self.n_streams):
                rates[streams == i] = intensity(trial, i, events.times(i, trial))
        if not (rates := np.concatenate(parts)).all():
            raise ValueError(
                f"the model gives event {rates.argmin()} an intensity of zero, so it cannot "
                "explain it; raise the baseline."
            )
        return rates

    def background_probability(self, events: Events) -> Array:
        """The chance that each event is an immigrant: its baseline over its intensity.

        This is stochastic declustering, and the E step of EM. The events are in the order of
        `events.to_frame()`: by trial, then by time.

        Reference: Zhuang, Ogata and Vere-Jones (2002), Stochastic declustering of space-time
        earthquake occurrences.

        >>> import hawkeskit as hk
        >>> model = hk.Hawkes(1.0, hk.Steps([3.0], edges=[0, 0.25]))
        >>> model.background_probability(hk.Events([1.0, 1.1], end=2))
        array([1.  , 0.25])
        """
        rates = self._at_events(events)
        return self._baselines(events, rates) / rates

    def likeliest_parent(self, events: Events) -> tuple[Array, Array]:
        """Each event's likeliest cause, and its probability, in the order of `events.to_frame()`.

        A cause is the position of an earlier event in that order, or -1 for the background, or -2
        for an event in the history.

        >>> import hawkeskit as hk
        >>> model = hk.Hawkes(1.0, hk.Steps([3.0], edges=[0, 0.25]))
        >>> model.likeliest_parent(hk.Events([1.0, 1.1], end=2))
        (array([-1,  0]), array([1.  , 0.75]))
        """
        rates, counts = self._at_events(events), events.counts.sum(axis=1)
        found = []
        events = self._require(events)
        for trial, first in enumerate(counts.cumsum() - counts):
            past = events._acting[trial].past
            own, effects = (each[past:] for each in self._strongest(events, trial))
            found.append((np.where(own < past, -2, own - past + first), effects))
        parents, effects = map(np.concatenate, zip(*found, strict=True))
        baselines = self._baselines(events, rates)
        return np.where(effects > baselines, parents, -1), np.maximum(effects, baselines) / rates

    @with_units
    def forecast(
        self,
        events: Events,
        horizon: Any,
        paths: int = 1000,
        rng: Seed = None,
        *,
        trial: int = 0,
        max_events: int | None = None,
    ) -> Forecast:
        """Simulate what follows a record, many times, given all of its history.

        The bands hold the randomness of the process, and take the model as known;
        `Fit.forecast` adds the uncertainty of its parameters.

        Parameters
        ----------
        horizon
            How far beyond the trial's end, in its unit. With dates, "36h" serves too.
        trial
            The one to continue. For a record with breaks, -1 is the latest stretch.
        max_events
            A path stops here. By default it is 100 times what the record's mean rate would bring,
            and at least 10,000. If over a twentieth of the paths do, the forecast is refused.

        >>> import hawkeskit as hk
        >>> quakes = hk.datasets.ridgecrest()
        >>> forecast = hk.fit_mle(quakes).model.forecast(quakes, 1, rng=0)
        >>> forecast.counts.shape, forecast.interval(0.9).shape
        ((1000, 1), (2, 1))
        """
        return self._forecast([self], events, horizon, paths, rng, trial, max_events)

    def _forecast(
        self, models: Sequence[Model], events: Events, horizon: Any, paths: int, rng: Seed,
        trial: int, max_events: int | None, notes: Sequence[Note] = (),
    ) -> Forecast:  # fmt: skip
        """The same, with paths from each of the `models` in turn."""
        events, random = self._require(events), check.generator(rng)
        horizon, paths = to_duration(events, "horizon", horizon), check.count("paths", paths)
        usual = events.n_events / events.n_trials * horizon / events.duration
        limit = check.count("max_events", max_events or min(max(100 * usual // 1, 1e4), 1e7))
        own = events.select(trials=trial)
        n = len(own._acting[0].times)
        draws = [model._continuation(own, 0, n, own.end, random) for model in models]
        drawn, total, stopped = [], 0, 0
        for path in range(paths):
            drawn.append(draws[path % len(draws)](horizon, limit))
            total, stopped = total + len(drawn[-1][0]), stopped + (len(drawn[-1][0]) >= limit)
            if stopped > max(len(drawn) / 2, 4) or stopped > paths / 20:
                raise ValueError(
                    f"over a twentieth of the paths reach max_events={limit:,}, and the model's "
                    f"{self._radius_is(horizon)}; shorten the horizon, or raise max_events."
                )
            if path % 100 == 4 and not stopped:
                expected = total / len(drawn) * paths
                require_room(expected, paths, own.n_streams, "lower paths or the horizon")
        future = self._as_events(drawn, own.end, own.end + horizon)
        assumed = self._assumptions(future.end, own.start)
        future = events._with(future._trials, future.windows, None, future._marks)
        return Forecast(own, future, stopped, [*assumed, *notes], self._marks, len(models))

    @with_units
    def spectrum(
        self,
        frequencies: ArrayLike,
        *,
        noise: ArrayLike = 0.0,
        keep: ArrayLike = 1.0,
        step: float | None = None,
    ) -> Array:
        """The Bartlett spectrum, or mean periodogram: complex `[stream, stream, frequency]`.

        It is `G diag(mean_rate) G*`, where `G = inverse(I - H)` and `H` holds the kernels' Fourier
        transforms. Frequencies are in cycles per unit of time. The record may first have each
        event kept with probability `keep`, and then gain false events at the rate `noise`. With a
        `step`, it is the spectrum of counts in bins of that width, which mixes each frequency with
        those `1 / step` apart.

        Reference: Hawkes (1971), Spectra of some self-exciting and mutually exciting point
        processes; Martinez Herrera (2024), Propositions 5.2.1 and 6.3.1.

        >>> import hawkeskit as hk
        >>> model = hk.Hawkes(1.0, hk.Exponential(0.5, 1.0))
        >>> model.spectrum([0, 1e6], noise=1.0).real.round(6)
        array([[[9., 3.]]])
        """
        at = check.vector("frequencies", frequencies)
        flaws = checked_flaws(noise, keep, self.n_streams)
        self._require_constant("a spectrum")
        if self.spectral_radius >= 1:
            raise ValueError(
                f"only a stable model has a spectrum, and this one's spectral radius is "
                f"{self.spectral_radius:.4g}, not below 1."
            )
        if self.kernel.inhibits:
            check.warn(
                "The kernel inhibits, and the spectrum's formula ignores clipping: it holds only "
                "if the intensity is rarely zero."
            )
        if step is None:
            return bartlett(self.baseline, self.kernel, at, *flaws)
        places, weights, _ = aliases(at, check.number("step", step, above=0))
        parts = (bartlett(self.baseline, self.kernel, each, *flaws) for each in places.T)
        return np.asarray(sum(part * own for part, own in zip(parts, weights.T, strict=True)))

    @with_units
    def simulate(
        self,
        end: float | None = None,
        *,
        trials: int = 1,
        burn_in: float = 0.0,
        method: str = "auto",
        rng: Seed = None,
        start: float = 0.0,
        n_events: int | None = None,
        max_events: int | None = None,
    ) -> Events:
        """Draw independent trials of the process, exactly.

        Parameters
        ----------
        end, start
            The window. `end` may be left out if `n_events` is given.
        burn_in
            How long the process has run before `start`. Those events act, but are not returned.
        method
            "thinning" (Ogata 1981) works for every model. "branching" (Hawkes and Oakes 1974) is
            faster, but needs a stable kernel without inhibition and no limit on the events.
            "gillespie" is the fastest, for an `Exponential` kernel without inhibition and with
            one decay a target, on a constant baseline. "auto" takes the fastest that applies.
        n_events
            Stop at this many events, counted over all streams and trials, or at `end` if that
            comes first. The window then closes on the last event.
        max_events
            A cap that stops in the same way, and warns if it is reached. An explosive model is
            refused unless `max_events` or `n_events` is set.

        >>> import hawkeskit as hk
        >>> hk.Hawkes(1.0, hk.Exponential(0.5, 2.0)).simulate(n_events=100, rng=0).n_events
        100
        """
        if end is None and n_events is None:
            raise TypeError("simulate needs to know when to stop; give end, n_events or both.")
        if end is None:
            start, end = check.number("start", start), np.inf
        else:
            start, end = checked_window(start, end)
        trials, burn_in = check.count("trials", trials), check.number("burn_in", burn_in, least=0)
        check.choice("method", method, ("auto", "thinning", "branching", "gillespie"))
        wanted = np.inf if n_events is None else check.count("n_events", n_events)
        cap = np.inf if max_events is None else check.count("max_events", max_events)
        limit = int(min(wanted, cap, most_events()))
        draw = self._sampler(
            start, burn_in, method, min(wanted, cap) < np.inf, check.generator(rng)
        )

        length, total, drawn = end - start, 0, []
        expected = min(wanted, cap)
        if limit < expected:
            expected = min(expected, self._expected_events(length, trials))
        elif end < np.inf:  # there is room for the cap, and the window may close long before it
            expected = 0
        remedy = "lower end or max_events, and check that the rates are in the same unit of time"
        remedy = "lower n_events" if expected == wanted else remedy
        remedy = f"lower trials, or {remedy}" if trials > 1 else remedy
        require_room(expected, trials, self.n_streams, remedy)
        for _ in range(trials):
            own = draw(length, limit)
            # Each is the start of a longer buffer, and many of those would waste the memory.
            drawn.append(own if trials == 1 else tuple(each.copy() for each in own))
            total += len(own[0])
            if total >= limit and len(own[0]):
                if limit < min(wanted, cap):
                    raise too_many_events(limit)
                length, drawn = _earliest(drawn, limit)
                end, total = min(end, start + length), limit
        if end == np.inf:
            raise ValueError(f"the model never reaches n_events={n_events}: its rate is zero.")
        if total == cap < wanted:
            check.warn(
                f"The simulation reached max_events={limit:,} at time {end:.6g}, so the window "
                "ends there. Raise max_events to go further."
            )
        return self._as_events(drawn, start, end)

    def _expected_events(self, length: float, trials: int) -> float:
        """Roughly how many events a long simulation makes; if in doubt, too few."""
        if length == np.inf:
            return np.inf
        if self._varies or self._notes_within(length):  # an explosive model has its own refusal
            return 0.0
        if (background := self.baseline.sum() * length * trials) < 100 * PILOT:
            return 0.0
        # No formula covers inhibition, or a kernel too slow to act in the window.
        if (taken := self.simulate(n_events=PILOT, rng=0).end) < length:
            return float(PILOT / taken * length * trials)
        return 0.0 if self.kernel.inhibits else float(background)

    def simulate_like(
        self, events: Events, *, rng: Seed = None, max_events: int | None = None
    ) -> Events:
        """Draw a record with the windows and the history of `events`, and new events in them.

        With `max_events`, an explosive model is tried too, and a trial that reaches it is an error.

        >>> import hawkeskit as hk
        >>> seed = hk.Events([0.0], end=50, history=True)
        >>> cascade = hk.Hawkes(0, hk.Exponential(0.9, 1)).simulate_like(seed, rng=0)
        >>> cascade.history(), cascade.end
        (array([0.]), 50.0)
        """
        events, random = self._require(events), check.generator(rng)
        capped, trials, marks = max_events is not None, list[Any](), list[Any]()
        if events._windows is None and events._past is None and not capped:
            made = self.simulate(events.end, start=events.start, trials=events.n_trials, rng=random)
            return events._like(made._trials, made._marks)
        if not capped and (notes := self._notes_within(events._longest_lag)):
            raise ValueError(f"{notes[0]} To simulate it all the same, set max_events.")
        most = most_events()
        limit, total = min(check.count("max_events", max_events or most), most), 0
        for k, (_, _, past, start, end) in enumerate(events._acting):
            if past:
                draw = self._continuation(events, k, past, start, random)
            else:
                draw = self._sampler(start, 0.0, "auto", capped, random)
            drawn = draw(end - start, limit)
            if (total := total + len(drawn[0])) >= most:
                raise too_many_events()
            if len(drawn[0]) >= limit:
                raise ValueError(f"a trial reached max_events={limit:,} before its end; raise it.")
            made = self._as_events([drawn], start, end)
            trials += made._trials
            marks += made._marks or ()
        return events._like(trials, marks)

    def _as_events(self, drawn: Sequence[tuple[Array, ...]], start: float, end: float) -> Events:
        """Sort each trial's times, counted from `start`, into their streams."""
        trials, marks = [], []
        for times, streams, *more in drawn:
            marks += [[own[times.argsort()]] for own in more]  # a marked model has one stream
            times = np.minimum(times + start, end) if start else times
            trials.append(by_key(times, streams, self.n_streams))
        return Events._trusted(
            trials, (start, end), None, marks, names=self.names, time_unit=self.time_unit
        )


def require_an_end(length: float) -> None:
    """Refuse to simulate a varying rate without limit."""
    if length == np.inf:
        raise TypeError("a rate that varies in time needs a window; give end as well.")


def require_room(n: float, trials: int, n_streams: int, remedy: str) -> None:
    """Refuse at once a simulation that is expected to make `n` events in all."""
    number = f"{n:,.0f}" if n < 1e15 else f"{n:.2g}"
    job = f"simulating about {number} events" if n else "simulating"
    if trials > 1:
        job += f" in {trials:,} trials"
    memory.require(n * EVENT_BYTES + trials * trial_bytes(n_streams), job, remedy)
    if n > MAX_EVENTS:
        raise ValueError(f"{job} would make more than the limit of {MAX_EVENTS:,}; {remedy}.")


def most_events() -> int:
    """Where a simulation gives up, if its size could not be foreseen."""
    return _most_events(int(time.monotonic()))


@lru_cache(1)  # asking the system takes longer than a short simulation
def _most_events(second: int) -> int:
    return int(min(MAX_EVENTS, memory.available() / EVENT_BYTES))


def too_many_events(most: float | None = None) -> ValueError:
    """The error for a simulation that would exhaust the memory."""
    return ValueError(
        f"this simulation would make more than {most or most_events():,.0f} events, which is all "
        "that there is room for; shorten the window, check that the rates are in the same unit of "
        "time as end, or set a lower max_events."
    )


def _earliest(drawn: list[tuple[Array, ...]], n: int) -> tuple[float, list[tuple[Array, ...]]]:
    """The time of the `n`-th event of all trials together, and the trials cut there."""
    if len(drawn) == 1 and len(drawn[0][0]) == n:
        return float(drawn[0][0].max()), drawn
    pooled = np.concatenate([own[0] for own in drawn])
    first = np.argpartition(pooled, n - 1)[:n]
    keep = np.zeros(len(pooled), dtype=bool)
    keep[first] = True
    masks = np.split(keep, np.cumsum([len(own[0]) for own in drawn])[:-1])
    cut = [tuple(each[mask] for each in own) for own, mask in zip(drawn, masks, strict=True)]
    return float(pooled[first[-1]]), cut
