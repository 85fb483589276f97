"""What `baseline=`, `pieces=` and `period=` stand for, and the choices that they leave open."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import _checks as check
from ..._checks import Array
from ..._notes import Note
from ..._units import seconds_in
from ...events import Events
from ...events._local_time import day_length, follows_the_wall, last_monday
from ...events.dates import to_duration
from ...models import Exponential, Hawkes
from ...models._table import sample
from ...models.baselines import Baseline
from ...models.bases import Basis, Functions, Pieces, Product
from .._variation import Line, Series, imitates_a_trend, round_period
from ._families import EXPONENTIAL, Family
from ._knots import SIZES, WEEKLY_SIZES, WEIGHT_PRICE, Candidate, Profile, evenly, spacing
from ._results import model_of
from ._target import Estimate

FORMS = ("constant", "auto", "steps", "linear")
MAX_PIECES = 1000
PROBES = 20_000  # events at which the table of a caller's functions is checked
MARGIN = 8.0  # what any varying baseline must gain beyond its price, in twice the log-likelihood
EVENTS_PER_WEIGHT = 10
SCREEN = 0.2  # the level at which a rhythm or a drift is worth a fit
# Each cycle of each trial gets knots of its own, so many trials make a fast rhythm costly to fit.
FEW_CYCLES = 2**15
CERTAIN = 1e-6  # the level at which a costly rhythm is worth a fit
MOST_KNOTS = 2_000_000  # over all cycles; to stay within this, fewer pieces are tried
RESPONSE = "a response within trials"
IMITATED = (
    "baseline='auto' chose {}. A constant scores about as well, but only with a kernel that lasts "
    "for much of the window; the record cannot tell the two apart."
)
TAKEN_UP = " A trend also takes up any slow echo, so the branching is that of the quick one alone."
# Fits every target with a basis, or with None for a constant; from other estimates, if given.
Fitter = Callable[[Basis | None, list[Estimate] | None], list[Estimate]]


class Choice(NamedTuple):
    """A basis, or None for a constant; what to say of it; and its fit, if the choice made one."""

    basis: Basis | None
    remarks: tuple[Note, ...] = ()
    estimates: list[Estimate] | None = None


def chosen(
    events: Events, baseline: Any, pieces: Any, period: Any, fit: Fitter,
    family: Family = EXPONENTIAL,
) -> Choice:  # fmt: skip
    """Check a caller's options, and settle what they leave open."""
    if not isinstance(baseline, str):
        if pieces is not None:
            raise ValueError("pieces is for baseline='steps' or 'linear', and not for functions.")
        return Choice(_functions(events, baseline, period))
    check.choice("baseline", baseline, FORMS)
    if baseline == "constant":
        if pieces is not None or period is not None:
            raise ValueError(
                "pieces and period describe a baseline that varies; give baseline='steps' or "
                "'linear' too."
            )
        return Choice(None)
    if baseline == "auto":
        if pieces is not None:
            raise ValueError("baseline='auto' chooses its pieces; use 'steps' or 'linear'.")
        return _Contest(events, fit, family).automatic(period)
    span = _span(events, period)
    if pieces is None:
        return Choice(_Contest(events, fit, family).knots(span, baseline)[0].basis)
    if np.ndim(pieces):
        basis = _between(span, baseline, check.vector("pieces", pieces))
    else:
        basis = span.like(baseline, min(check.count("pieces", pieces), 2 * MAX_PIECES))
    if len(basis.edges) - 1 > MAX_PIECES:
        raise ValueError(f"pieces must be at most {MAX_PIECES:,}; use fewer, or a period.")
    return Choice(basis if basis.size > 1 else None)


def _span(events: Events, period: Any) -> Pieces:
    """One piece over the window, over the longest trial, or over a period."""
    unit = events.time_unit
    if period is None:
        return Pieces("steps", [events.start, events.end], "never", None, unit)
    if isinstance(period, str) and period == "trial":
        return Pieces("steps", [0, np.diff(events.windows).max()], "trial", None, unit)
    if isinstance(period, str) and not any(map(str.isdigit, period)):
        period = f"1 {period}"  # as in "day"
    if isinstance(period, str) and seconds_in(period) is None:
        raise ValueError(
            f"period must be a number, 'trial', or a duration such as '1d'; not {period!r:.60}."
        )
    length = to_duration(events, "period", period)
    if length > (events.end - events.start) * (1 + 1e-9):
        raise ValueError(
            f"period ({length:g}) is longer than the window ({events.end - events.start:g}); "
            "check its unit, or leave it out for a trend."
        )
    if events.origin and follows_the_wall(events, length):
        first = last_monday(events.origin, unit)
        return Pieces("steps", [first, first + length], "period", events.origin, unit)
    return Pieces("steps", [events.start, events.start + length], "period", None, unit)


def _between(span: Pieces, form: str, inner: Array) -> Pieces:
    """The pieces that meet at these times, or at these phases of a period."""
    first, last = span.edges
    if span.repeats == "period":
        if not len(inner) or inner.min() < 0 or inner.max() > span.span * (1 + 1e-9):
            raise ValueError(
                f"with a period, pieces must list phases from 0 to {span.span:.15g}, in the "
                "record's unit of time."
            )
        edges = np.unique((0.0 if span.origin is None else first) + inner % span.span)
        edges = np.append(edges, edges[:1] + span.span)
    elif ((inner < first) | (inner > last)).any():
        raise ValueError(f"the times in pieces must lie from {first:.15g} to {last:.15g}.")
    else:
        edges = np.unique(np.append(inner, span.edges))
    return Pieces(form, edges, span.repeats, span.origin, span.time_unit)


def _functions(events: Events, baseline: Any, period: Any) -> Basis:
    if isinstance(baseline, Basis):  # as a saved fit remembers it
        return baseline
    own = list(baseline) if isinstance(baseline, list | tuple) else [baseline]
    if not any(map(callable, own)) or len(own) > 100:
        raise TypeError(
            f"baseline must be one of {FORMS}, or a list of up to 100 functions of time, not "
            f"{baseline!r:.60}; for a known rate, use fixed={{'baseline': rate}}."
        )
    own = [each if callable(each) else check.number("baseline", each) for each in own]
    span = _span(events, period)
    if span.repeats == "period":
        cycle = span if span.origin else _between(span, "steps", np.zeros(1))
        own = [partial(_of_phase, each, cycle) if callable(each) else each for each in own]
        span = _span(events, None)
    zeros = span.zeros(events.windows[:, 0])
    times = np.concatenate([events.pooled(k)[0] - zero for k, zero in enumerate(zeros)])
    probes = times[:: 1 + len(times) // PROBES]
    return Functions(own, tuple(span.edges), per_trial=span.per_trial, probes=probes)


def _of_phase(function: Callable[[Any], Any], cycle: Pieces, times: Array) -> Array:
    return sample("baseline", function, cycle.phases(np.atleast_1d(times)) - cycle.edges[0])


class _Entry(NamedTuple):
    score: float  # twice the log-likelihood, less the prices
    name: str
    basis: Basis | None
    estimates: list[Estimate]
    search: float = 0.0


class _Contest:
    """Baselines for one record, each scored by its fit."""

    def __init__(self, events: Events, fit: Fitter, family: Family) -> None:
        self.events, self.fit, self.family = events, fit, family
        totals = events.counts.sum(axis=0)
        self.most = max(int(totals[totals > 0].mean()) // EVENTS_PER_WEIGHT, 2)

    def entry(
        self, name: str, basis: Basis | None, search: float, near: list[Estimate] | None = None
    ) -> _Entry:
        estimates = self.fit(basis, near)
        score = sum(2 * each.log_likelihood - WEIGHT_PRICE * each.n_free for each in estimates)
        return _Entry(score - search, name, basis, estimates, search)

    def model(self, entry: _Entry) -> Hawkes:
        return model_of(self.events, entry.estimates, entry.basis, self.family)

    def knots(
        self, span: Pieces, form: str | None = None, near: list[Estimate] | None = None
    ) -> tuple[Candidate, _Entry]:
        """The best pieces on a span, and the fit that judged them. With a `form`, equal ones."""
        events, day = self.events, day_length(self.events) or np.inf
        weekly = span.repeats == "period" and abs(span.span / day - 7) < 1e-9
        passes = events.n_trials if span.per_trial else max(events.exposure / span.span, 1)
        cells = 336 if weekly else int(np.clip(8 * events.n_events / passes // 48, 1, 4)) * 48
        affordable = max(int(MOST_KNOTS / passes), 4)
        most = min(self.most, cells // 2, 32 if passes < 2 else 168, affordable)
        sizes = [size for size in (WEEKLY_SIZES if weekly else SIZES) if size <= most] or [7]
        # A generous baseline gives a kernel that has not had to bend.
        plenty = sizes[-1] if weekly else min(most, 12 if passes < 2 else 24)
        crowded = spacing(events, span)
        generous = self.entry("", span.like("linear", crowded(plenty)), 0.0, near)
        profile = Profile(events, self.model(generous), span, cells, crowded)
        if form is not None:
            several = [size for size in sizes if span.like(form, size).size > 1]
            return profile.spaced(form, several, evenly)[1], generous
        found = [profile.spaced("steps", [1], evenly)]
        found += [
            profile.spaced("linear", sizes, each) for each in dict.fromkeys([evenly, crowded])
        ]
        found += [profile.placed(each, min(most, 24)) for each in ("steps", "linear")]
        return min(found, key=lambda each: each[0])[1], generous

    def on(
        self, name: str, span: Pieces, price: float = 0.0, near: list[Estimate] | None = None
    ) -> list[_Entry]:
        """The generous baseline on a span; and the best one, unless that is a constant."""
        (basis, search), generous = self.knots(span, near=near)
        price += MARGIN
        entries = [generous._replace(score=generous.score - price, name=name, search=price)]
        if basis.size > 1:
            entries.append(self.entry(name, basis, price + search, generous.estimates))
        return entries

    def automatic(self, period: Any) -> Choice:
        """The best of a constant, a trend, a response within trials, a rhythm, and the last two."""
        events, series = self.events, Series(self.events)
        repeated = events.n_trials > 1 and not events._has_breaks
        periods = _periods(events, series) if period is None else [(period, 0.0)]
        if period is None and events._has_breaks:
            periods.append(("trial", 0.0))
        constant = self.entry("a constant", None, 0.0)
        entries, tried = [constant], [RESPONSE if repeated else "a trend"]
        for each, price in periods:
            span = _span(events, each)
            tried.append(RESPONSE if span.per_trial else "a rhythm")
            entries += self.on(tried[-1], span, price)
        rhythms = [entry for entry in entries if entry.name == "a rhythm"]
        rhythm = max(rhythms, key=lambda entry: entry.score, default=constant)
        drifts = rhythm is not constant and self._drifts_about(rhythm)
        if repeated or drifts or rhythm.score <= constant.score:
            # Beside a rhythm that pays, a quick kernel is already found.
            quick = rhythm.score > constant.score and not imitates_a_trend(
                self.model(rhythm), events
            )
            entries += self.on(
                tried[0], _span(events, None), near=rhythm.estimates if quick else None
            )
        if drifts:
            entries += self._with_trends(rhythm)
        best = max(entries, key=lambda entry: entry.score)
        remark = _remark(best, constant, tried)
        # A kernel that imitates a trend scores as well as the trend, and is the less likely.
        if best is constant and len(series.drifting()):
            rival = max(entries[1:], key=lambda entry: entry.score)
            close = rival.score + 2 * MARGIN > constant.score
            if close and imitates_a_trend(self.model(constant), events):
                best, remark = rival, Note("baseline", IMITATED.format(rival.name))
        return Choice(best.basis, (remark,), best.estimates)

    def _drifts_about(self, rhythm: _Entry) -> bool:
        """Whether the counts drift about the rhythm alone, since a kernel could hide that."""
        events, own = self.events, self.model(rhythm)._baseline
        assert isinstance(own, Baseline)
        rates = events.counts.sum(axis=0) / events.exposure
        means = np.array([each.values[0] for each in rhythm.estimates])
        weights = own.weights * (rates / np.maximum(means, 1e-300))[:, None]
        alone = Hawkes(Baseline(own.basis, weights, rates), Exponential(np.diag(0 * rates), 1))
        return bool(len(Series(events, alone).drifting(SCREEN)))

    def _with_trends(self, rhythm: _Entry) -> list[_Entry]:
        """The rhythm times ever finer trends, until that has twice failed to pay."""
        entries, window = [rhythm], _span(self.events, None)
        assert isinstance(rhythm.basis, Pieces)
        for size in (1, 2, 4, 8, 16):
            basis = Product(rhythm.basis, window.like("linear", size))
            stale = len(entries) - np.argmax([entry.score for entry in entries]) > 2
            if stale or basis.size > min(self.most, 400):
                break
            price = rhythm.search + MARGIN
            entries.append(self.entry("a rhythm and a trend", basis, price, rhythm.estimates))
        return entries[1:]


def _periods(events: Events, series: Series) -> list[tuple[Any, float]]:
    """The periods to try, each with the price of having found it."""
    span, day, periods = events.end - events.start, day_length(events), {}
    if day and events.n_events > span / day / 10:
        gaps = np.diff(events.pooled(0)[0][:1000]) / day
        by_day = len(gaps) > 20 and np.allclose(gaps, gaps.round(), atol=0.05)  # dates with no hour
        periods = {p: 0.0 for p in ([7 * day] if by_day else [day, 7 * day]) if span >= 2 * p}
    if lines := series.lines(SCREEN, padding=4):
        for frequency in _fundamentals(lines, series.length):
            period = round_period(events, frequency, lines[0].ratio)
            harmonic = any(
                abs(frequency * p - round(frequency * p)) * span < p / 2 for p in periods
            )
            cheap = events.exposure / period < max(events.n_events / 10, FEW_CYCLES)
            worth_a_fit = cheap or lines[0].pvalue < CERTAIN
            if worth_a_fit and not harmonic and events.n_events > span / period / 10:
                periods[period] = 2 * np.log(len(series.edges))
    return list(periods.items())


def _fundamentals(lines: list[Line], length: float) -> list[float]:
    """The highest line's frequency; and a fraction of it, if that has more lines as harmonics."""
    frequencies, ratios = np.array(lines)[:, :2].T
    found, most = [], 0.0
    for divisor in range(1, 8):
        base = frequencies[0] / divisor
        orders = (frequencies / base).round()
        fits = (np.abs(frequencies - orders * base) * length < 0.4) & (orders > 0)
        if base * length > 2.5 and (total := ratios[fits].sum()) > 1.05 * most:
            # A higher harmonic gives the frequency more exactly.
            weights = (ratios * orders)[fits]
            found.append(weights @ frequencies[fits] / (weights @ orders[fits]))
            most = total
    return [*found[:1], *found[1:][-1:]]


def _remark(best: _Entry, constant: _Entry, names: list[str]) -> Note:
    if best.basis is None:
        tried = " or ".join(dict.fromkeys(names))
        unseen = "" if "rhythm" in tried else ", and no rhythm showed"
        return Note("baseline", f"baseline='auto' chose a constant: {tried} did not pay{unseen}.")
    gain = sum(
        ours.log_likelihood - theirs.log_likelihood
        for ours, theirs in zip(best.estimates, constant.estimates, strict=True)
    )
    text = f"baseline='auto' chose {best.name}, which scores {gain:,.1f} higher than a constant."
    return Note("baseline", text + TAKEN_UP * ("trend" in best.name))
