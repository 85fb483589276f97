"""Signs that a record's rate follows the clock: a rhythm, a trend, or a response within trials.

A fit bends its kernel to explain such things, so the tests look at binned counts, and measure them
against the record's own noise. The fitted model only gets a say in excusing what they find.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache, cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from .._checks import Array
from .._notes import Note
from .._value import listed
from ..events import Events
from ..events._doubts import clock, resolution
from ..events._local_time import day_length
from ..events.dates import SECONDS, unit_named
from ..models import Hawkes
from ..models.baselines import Baseline
from ..models.bases import period_in_words

LEVEL = 0.005  # of each of the three tests, over all streams and frequencies
FEWEST_EVENTS, FEWEST_BINS = 50, 24
NEIGHBOURS = 24  # frequencies on each side of a line, which give the level of the noise
SLOW = np.array([1, 2, 4, 8, 16])  # how many of the window's slowest cosines a trend may take
COSINES, CELLS = 80, 256  # those beyond the slow ones give the level of the noise
OVERDISPERSED = 2.5  # chance gives a mean of 1 to within 0.16; the rest is for the errors of a fit
TRIAL_CELLS = 64
FEWEST_TRIALS = 4
INSEPARABLE = Note(
    "trend",
    "The rate drifts, and the fit explains that by a memory that lasts for much of the window. "
    "Such a slow kernel is hard to tell from a baseline that varies; compare with "
    "baseline='auto' in fit_mle.",
)
WANDERING = Note(
    "trend",
    "The rate rises and falls over long stretches far more than this model allows. One record "
    "cannot tell whether a slower kernel or a wandering baseline does that, and either biases the "
    "branching and can link streams falsely. Try baseline='linear' with many pieces=, in fit_mle.",
)

DIFFERING = Note(
    "varying rate",
    "The rate differs between trials more than this model allows, which can pass for triggering. "
    "If they were cut from one record, fit that with baseline='auto' in fit_mle; if not, compare "
    "fits of the early and the late trials, or of the quiet and the busy ones.",
)


class Line(NamedTuple):
    """A peak of the periodogram in the series `row`: its height over the noise and Poisson's.

    The `pvalue` allows for the search over all frequencies and rows.
    """

    frequency: float
    ratio: float
    power: float
    row: int
    pvalue: float


class Series:
    """Counts in equal bins, less what is expected: by a constant rate, or else by a `model`.

    Trials that share a clock are added up. With several streams, a last row has all together.
    """

    def __init__(
        self, events: Events, model: Hawkes | None = None, edges: Array | None = None
    ) -> None:
        self.events, self.model, self.span = events, model, events.end - events.start
        self.edges = edges = _edges(events) if edges is None else edges
        self.length = edges[-1] - edges[0]
        inside = edges.clip(events.start, events.end)
        watched = events._watched_until(inside) if events._windows is not None else inside
        self.shares = (watched - watched[0]) / (watched[-1] - watched[0])
        totals = events.counts.sum(axis=0)
        counts = np.array([_counted(events, i, edges) for i in range(events.n_streams)])
        if model is None:
            expected = np.outer(totals, np.diff(self.shares))
        else:
            expected = reduce(np.add, _compensated(model, events, [edges] * events.n_trials))
        self.values, self.totals = _with_total(counts - expected), _with_total(totals)

    def lines(self, level: float = LEVEL, padding: int = 2) -> list[Line]:
        """The significant peaks, highest first. Each has three or more cycles in the window."""
        found = self._peaks(level, padding)
        # Bins that hold unequal numbers of ticks beat against the clock.
        if (
            found
            and not self.events.step
            and (edges := _on_ticks(self.events, len(self.edges) - 1)) is not None
        ):
            return Series(self.events, self.model, edges)._peaks(level, padding)
        return found

    def _peaks(self, level: float, padding: int) -> list[Line]:
        n, rows = len(self.edges) - 1, np.flatnonzero(self.totals >= FEWEST_EVENTS)
        if n < FEWEST_BINS:
            return []
        size = padding * fft.next_fast_len(n, real=True)
        powers = np.abs(fft.rfft(self.values[rows], size)) ** 2
        # With breaks, neighbouring frequencies say the same, so more of them are needed.
        guard, spread = 2 * padding, max(self.span / self.events.exposure, 1.0)
        reach = guard + int(min(NEIGHBOURS * padding * spread, powers.shape[1] / 4))
        terms = 2 * (reach - guard) / (padding * spread)
        tests = 1.5 * len(rows) * n / 2
        # Few frequencies come near the mark, so only those need their own level.
        marks = np.minimum(np.median(powers[:, :: 1 + n // 128], axis=1), self.totals[rows])
        row, at = np.nonzero(powers[:, 3 * padding - 1 : -1] > 8 * marks[:, None])
        at += 3 * padding - 1
        peaks = (powers[row, at] > powers[row, at - 1]) & (powers[row, at] >= powers[row, at + 1])
        row, at = row[peaks], at[peaks]
        running, last = powers.cumsum(axis=1), powers.shape[1] - 1
        a, b, c, d = np.add.outer([-reach, -guard, guard, reach], at).clip(padding, last)
        noise = running[row, b] - running[row, a] + running[row, d] - running[row, c]
        ratios = powers[row, at] / np.maximum(
            noise / (b - a + d - c), 1e-3 * self.totals[rows][row]
        )
        terms = terms * (b - a + d - c) / (2 * (reach - guard))
        found: list[Line] = []
        pvalues = tests * (1 + ratios / terms) ** -terms
        significant = np.flatnonzero(pvalues < level)
        for k in significant[np.argsort(-ratios[significant])]:
            power, top = powers[row[k]], at[k]
            # A trend or a slow kernel has its power at the lowest frequencies, and only falls.
            before = power[max(top - 6 * padding, padding // 2) : top - padding - padding // 2 + 1]
            if power[top] < 3 * before.max() or len(found) >= 20:
                continue
            left, middle, right = np.sqrt(power[top - 1 : top + 2])
            cycles = (top + (right - left) / (2 * (2 * middle - left - right))) * n / size
            if all(abs(cycles - line.frequency * self.length) > 2 for line in found):
                own = int(rows[row[k]])
                height = power[top] / self.totals[own]
                found.append(Line(cycles / self.length, ratios[k], height, own, pvalues[k]))
        return found

    @cached_property
    def cosines(self) -> Array:
        """`[row, k - 1]`: the power in a cosine of `k` half-cycles over the time watched.

        For Poisson events it averages 1.
        """
        running = np.pad(self.values.cumsum(axis=1), ((0, 0), (1, 0)))
        marks = np.linspace(0, 1, CELLS + 1)
        cells = np.diff([np.interp(marks, self.shares, row) for row in running])
        return (cells @ _waves(CELLS, COSINES)) ** 2 / np.maximum(self.totals, 1)[:, None]

    def drifting(self, level: float = LEVEL, allowed: Array | None = None) -> Array:
        """The rows whose slow cosines outweigh the others, and what a model has `allowed` them."""
        powers, rest = self.cosines, COSINES - SLOW[-1]
        noise = np.maximum(powers[:, SLOW[-1] :].mean(axis=1, keepdims=True), 0.1)
        scaled = powers[:, : SLOW[-1]] / (noise if allowed is None else np.maximum(noise, allowed))
        pvalues = special.fdtrc(SLOW, rest, scaled.cumsum(axis=1)[:, SLOW - 1] / SLOW)
        pvalues[self.totals < FEWEST_EVENTS] = 1.0
        return np.flatnonzero(pvalues.min(axis=1) * 3 * len(pvalues) < level)

    def wanders(self, model: Hawkes | None) -> bool:
        """Whether all the cosines together far outweigh what a model, or else Poisson, gives."""
        # With fewer events than this, the cosines are not slow.
        if self.totals[-1] < 10 * COSINES or self.cosines[-1].mean() <= OVERDISPERSED:
            return False
        allowed = 1.0 if model is None else np.maximum(self.allowed(model, COSINES)[-1], 1)
        return bool((self.cosines[-1] / allowed).mean() > OVERDISPERSED)

    def allowed(self, model: Hawkes, n: int) -> Array:
        """`[row, k - 1]`: what a model's kernel gives to the first `n` of the `cosines`."""
        watched = min(self.events.exposure, self.span)
        return _spectrum(model, self.events, np.arange(1, n + 1) / (2 * watched))


def _with_total(rows: Array) -> Array:
    return np.concatenate([rows, rows.sum(axis=0)[None]]) if len(rows) > 1 else rows


@cache
def _waves(cells: int, n: int) -> Array:
    return 2**0.5 * np.cos(np.outer(np.arange(cells) + 0.5, np.arange(1, n + 1)) * np.pi / cells)


def _edges(events: Events) -> Array:
    """About a bin for two events, and at least four a day."""
    if events.step:  # its own bins, since others would beat against them
        edges = events.bin_edges()
        return edges[:: 1 + len(edges) // 2**17]
    span, most = events.end - events.start, events.counts.sum(axis=0).max()
    wanted = max(min(most / 2, 2**13), CELLS, min(4 * span / (day_length(events) or np.inf), 2**16))
    return np.linspace(events.start, events.end, 2 ** int(np.ceil(np.log2(wanted))) + 1)


def _on_ticks(events: Events, n: int) -> Array | None:
    """About `n` bins of a whole number of ticks, if the times are on a clock that coarse."""
    span, first = events.end - events.start, events.pooled(0)[0][:1000]
    gaps = np.diff(first)
    least = gaps.min(where=gaps > resolution(events), initial=span)
    if not (least * events.n_events**0.5 > span / n and len(first) and (step := clock(events)[0])):
        return None
    width = step * np.ceil(span / n / step)
    start = first[0] - step * (np.ceil((first[0] - events.start) / step) + 0.5)
    return start + width * np.arange(max((events.end - start) // width + 2, 33))


def _rebinned(events: Events, i: int, k: int, edges: Array) -> Array:
    running = np.append(0, events.bin_counts(i, k).cumsum())
    return np.diff(np.interp(edges, events.bin_edges(k), running))


def _counted(events: Events, i: int, edges: Array) -> Array:
    if events.step:
        return np.sum([_rebinned(events, i, k, edges) for k in range(events.n_trials)], axis=0)
    if events.n_trials == 1:
        times = events.times(i)
    else:
        times = np.sort(np.concatenate([trial[i] for trial in events._trials]))
    return np.diff(times.searchsorted(edges[1:-1]), prepend=0, append=len(times))


def _compensated(model: Hawkes, events: Events, edges: Iterable[Array]) -> Iterator[Array]:
    """For each trial in turn, `[stream, bin]`: what a model expects between its `edges`."""
    integral = model._evaluator(events, integrate=True)
    for k, (at, (start, end)) in enumerate(zip(edges, events.windows, strict=True)):
        yield np.diff([integral(k, i, at.clip(start, end)) for i in range(model.n_streams)])


def responding(events: Events, model: Hawkes | None) -> Array:
    """The rows whose trials agree on a pattern: about a constant rate, or else about a model."""
    starts, ends = events.windows.T
    zeros = starts if events._has_breaks else np.full(len(starts), events.start)
    n, span = events.n_trials, (ends - zeros).max()
    edges = np.add.outer(zeros, np.linspace(0, span, TRIAL_CELLS + 1))
    counts = np.zeros((events.n_streams, n, TRIAL_CELLS))
    for i, sizes in enumerate(events.counts.T):
        if events.step:
            counts[i] = [_rebinned(events, i, k, own) for k, own in enumerate(edges)]
            continue
        times = np.concatenate([trial[i] for trial in events._trials]) - zeros.repeat(sizes)
        cells = np.minimum((times * (TRIAL_CELLS / span)).astype(int), TRIAL_CELLS - 1)
        cells += (TRIAL_CELLS * np.arange(n)).repeat(sizes)
        counts[i].flat = np.bincount(cells, minlength=n * TRIAL_CELLS)
    if model is None:
        watched = np.diff(edges.clip(starts[:, None], ends[:, None])) / (ends - starts)[:, None]
        residuals = counts - events.counts.T[..., None] * watched
    else:
        residuals = counts - np.stack(list(_compensated(model, events, edges)), axis=1)
    parts = _with_total(residuals) @ _waves(TRIAL_CELLS, TRIAL_CELLS - 1)
    sizes = np.array([1, 2, 4, 8, 16, 32, TRIAL_CELLS - 1])
    shared = (n * parts.mean(axis=1) ** 2).cumsum(axis=1)[:, sizes - 1]
    variances = np.maximum(parts.var(axis=1, ddof=1), 1e-9)
    noise = variances.cumsum(axis=1)[:, sizes - 1]
    # Satterthwaite's count of the cosines, whose variances differ.
    terms = noise**2 / (variances**2).cumsum(axis=1)[:, sizes - 1]
    pvalues = special.fdtrc(terms, terms * (n - 1), shared / noise)
    pvalues[_with_total(events.counts.sum(axis=0)) < FEWEST_EVENTS] = 1.0
    return np.flatnonzero(pvalues.min(axis=1) * 4 * len(pvalues) < LEVEL)


def _spectrum(model: Hawkes, events: Events, frequencies: Array) -> Array:
    """`[row, frequency]`: the power that the kernel gives to these events, over Poisson's."""
    rates, d = np.maximum(events.counts.sum(axis=0), 1), events.n_streams
    transform = np.moveaxis(model.kernel._transform(frequencies), -1, 0)
    response = _with_total(np.linalg.inv(np.eye(d) - transform).transpose(1, 0, 2))
    return np.abs(response) ** 2 @ rates / _with_total(rates)[:, None]


def imitates_a_trend(model: Hawkes, events: Events) -> bool:
    """Whether the kernel outlasts much of a trial, or its cascades much of the whole record."""
    if model._marks:  # its bursts follow the large shocks, which no trend does
        return False
    if model._explosive:
        return True
    span = np.diff(events.windows).max()
    whole, part = model.kernel._transform(np.array([1e-3, 1]) / span).sum(axis=(0, 1))
    lowest, low = _spectrum(model, events, np.array([1e-3, 4]) / events.exposure)[-1]
    return bool(whole.real > 2 * abs(part) or lowest > 2 * low)


def round_period(events: Events, frequency: float, ratio: float) -> float:
    """The period of a line this high over the noise, with no more digits than the record fixes.

    It is the day or the week if the window cannot tell it from theirs.
    """
    span, unit = events.end - events.start, unit_named(events.time_unit)
    known = [(SECONDS[name] / SECONDS[unit], 0.5) for name in ("day", "week") if unit]
    # The error of a frequency is about 0.4 / sqrt(ratio) cycles over the window.
    known += [(float(f"{1 / frequency:.{digits}e}"), ratio**-0.5) for digits in range(1, 12)]
    return next((p for p, most in known if abs(frequency - 1 / p) * span < most), 1 / frequency)


def _beyond(model: Hawkes, events: Events, line: Line) -> bool:
    """Near criticality the spectrum falls too steeply for a line's neighbours to be a guide."""
    return bool(line.power > 10 * _spectrum(model, events, np.array([line.frequency]))[line.row, 0])


def _end_to_end(events: Events, ends: Array) -> Events:
    if events.step:
        return events._with_bins([np.hstack(events._bins)], 0.0, events.step)
    shifts, streams = ends - events.windows[:, 1], zip(*events._trials, strict=True)
    joined = [
        np.concatenate(own) + shifts.repeat(sizes)
        for own, sizes in zip(streams, events.counts.T, strict=True)
    ]
    return Events._trusted([joined], (0, ends[-1]), names=events.names)


def _trials_differ(model: Hawkes, events: Events) -> bool:
    """Whether the trials, laid end to end, show what the model does not allow."""
    ends = np.diff(events.windows)[:, 0].cumsum()
    series = Series(_end_to_end(events, ends))
    for line in series.lines():
        cycles = line.frequency * ends[-1] / len(ends)  # whole, for what the trials share
        if abs(cycles - round(cycles)) * len(ends) > 0.5 and _beyond(model, events, line):
            return True
    if len(series.drifting()) and len(series.drifting(allowed=series.allowed(model, SLOW[-1]))):
        return True
    return series.wanders(model)


def variation_notes(model: Hawkes, events: Events, *, scores: bool = True) -> list[Note]:
    """What the model's baseline leaves out. Its residuals serve only if it `scores` them."""
    varying = model._baseline if isinstance(model._baseline, Baseline) else None
    if events.n_events < FEWEST_EVENTS or not (varying or model.baseline.any()):
        return []
    # A history, marks or a varying baseline explain a change in the rate, so residuals are tested.
    by_model = model if scores and (varying or events._past or model._marks) else None
    found, rows, excused = [], list[int](), False
    repeated = events.n_trials >= FEWEST_TRIALS
    # Trials that start with no past agree on a rise, which the model expects.
    if responds := repeated and bool(by_model or len(responding(events, None))):
        if len(own := responding(events, model if scores else None)):
            found, rows = ["a pattern that the trials share, as a stimulus gives"], own.tolist()
        excused = not by_model
    if events._has_breaks or not responds:
        series = Series(events, by_model)
        for line in sorted(series.lines(), key=lambda line: line.power)[-1:]:
            if by_model or _beyond(model, events, line):
                period = round_period(events, line.frequency, line.ratio)
                words = period_in_words(period, events.time_unit, events.origin)
                found.append(f"a rhythm over {words}")
                rows.append(line.row)
        if (events._has_breaks or not repeated) and len(drifting := series.drifting()):
            if not by_model:
                drifting, excused = series.drifting(allowed=series.allowed(model, SLOW[-1])), True
            if len(drifting):
                found.append("a trend or a slow drift")
                rows += drifting.tolist()
        if not (found or repeated) and series.wanders(None if by_model else model):
            return [WANDERING]
    apart = events.n_trials > 1 and not events._has_breaks
    if apart and not (found or by_model) and _trials_differ(model, events):
        return [DIFFERING]
    if excused and not found and imitates_a_trend(model, events):
        return [INSEPARABLE]
    return _note(events, found, rows, varying)


def _note(
    events: Events, found: list[str], rows: list[int], varying: Baseline | None
) -> list[Note]:
    if not found:
        return []
    names = [events.names[i] for i in sorted(set(rows)) if i < events.n_streams]
    whose = (
        f"The rate of {listed('stream', names)}" if names and events.n_streams > 1 else "The rate"
    )
    if varying:
        text = (
            f"{whose} still shows {' and '.join(found)}, beyond this baseline, which can pass for "
            "triggering. Try another baseline=, pieces= or period=; a second, slower kernel does "
            "this too."
        )
    else:
        links = " and makes false links" if events.n_streams > 1 else ""
        text = (
            f"{whose} shows {' and '.join(found)}. With a constant baseline the kernel has to "
            f"imitate that, which biases the branching{links}. Use baseline='auto', in fit_mle, "
            "fit_network or fit_lasso."
        )
    return [Note("varying rate", text)]
