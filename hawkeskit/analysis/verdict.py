"""A fit with its checks: what the command line and the form both make."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from .. import _checks as check
from .._value import Summary, Value, summarise
from ..estimators import (
    Fit,
    completeness,
    fit_bayes,
    fit_etas,
    fit_lasso,
    fit_mle,
    fit_network,
    fit_rate,
    fit_whittle,
)
from ..events import Events
from ..gof import Leftovers, Rescaling, leftovers, rescaling
from ..models import Forecast
from .comparison import Comparison, compare
from .ladder import Ladder, varying_rate, without_kernel

METHODS: dict[str, tuple[Callable[..., Fit], dict[str, Any]]] = {
    "exponential": (fit_mle, {}),
    "exponentials": (fit_mle, {"scales": "auto"}),
    "power_law": (fit_mle, {"kernel": "power_law"}),
    "steps": (fit_mle, {"kernel": "steps"}),
    "etas": (fit_etas, {}),
    "network": (fit_network, {}),
    "lasso": (fit_lasso, {}),
    "bayes": (fit_bayes, {"rng": 0}),
    "spectral": (fit_whittle, {"rng": 0}),
    "rate": (fit_rate, {}),
    "auto": (fit_mle, {}),  # a ladder of those that take these options
}


SCORES = ("log_likelihood", "aic", "bic")  # counts have none
LUCK = 7.0  # what a kernel gains in AIC on about one Poisson record in fifty
# Those that take a baseline.
VARYING = tuple(name for name in METHODS if name not in ("bayes", "spectral", "rate"))
BOUNDED = ("lasso", "bayes", "steps")  # take a support

PASSES = "It passes two lenient checks."
NO_EVIDENCE = "This fit gives no evidence that the events affect each other."
AS_WELL = "A {} rate with no kernel does as well or better, allowing for chance"
ONE_SEQUENCE = (
    "The fit beats a constant rate by AIC, and a varying rate with no kernel does about as well. "
    "One sequence cannot tell aftershocks from a rate that fades, though only ETAS can forecast."
)
ABSORBS = "A baseline that varies can absorb slow triggering, which then goes uncounted."


def options_of(
    method: str,
    support: float | None,
    baseline: str | None = None,
    pieces: int | None = None,
    period: Any = None,
) -> tuple[Callable[..., Fit], dict[str, Any]]:
    """A method's estimator, and the options to call it with."""
    check.choice("method", method, list(METHODS))
    if support is not None and method not in BOUNDED:
        raise ValueError(
            f"support is for the methods 'lasso', 'bayes' and 'steps', not for {method!r}."
        )
    given = {"support": support, "pieces": pieces, "period": period}
    if method in VARYING:
        given["baseline"] = baseline or ("auto" if pieces is None else "steps")
    elif baseline not in (None, "constant") or pieces is not None or period is not None:
        raise ValueError(
            f"the method {method!r} takes no varying baseline; use one of {', '.join(VARYING)}."
        )
    function, options = METHODS[method]
    return function, options | {name: value for name, value in given.items() if value is not None}


def least_mark(events: Events, threshold: Any) -> float:
    """A threshold as a number; "auto" is the magnitude of completeness."""
    events._require_marks("threshold")
    if not isinstance(threshold, str):
        return check.number("threshold", threshold)
    check.choice("threshold", threshold, ["auto"])
    return completeness(events).required()


def latest(events: Events) -> int:
    """The trial to forecast from: the first of those that end last."""
    return int(events.windows[:, 1].argmax())


class Analysis(Value):
    """A record's fit by one of `METHODS`, checked, compared with plain rates, and carried on.

    Where the method allows, the baseline is "auto" unless it is given. With a `threshold`, only
    events with that mark or more are used.
    Its doubts are in its summaries, and are not issued as warnings.
    """

    fit: Fit
    gaps: Rescaling
    pairs: Leftovers | None
    comparison: Comparison
    forecast: Forecast | None
    ladder: Ladder | None = None
    _spectrum: float | None = None  # for counts: the p-value of their one check
    _gain: float | None  # the kernel's, in AIC; None for the methods "rate" and "auto"

    def __init__(
        self,
        events: Events,
        method: str,
        support: float | None = None,
        horizon: Any = None,
        *,
        threshold: Any = None,
        uncertainty: bool = False,
        **baseline: Any,
    ) -> None:
        function, options = options_of(method, support, **baseline)
        if method == "rate" and horizon is not None:
            raise ValueError("a varying rate says nothing about the future; use another method.")
        with check.quiet():
            if threshold is not None:
                events = events.above(threshold := least_mark(events, threshold))
            if method == "auto":
                self._set(ladder=(ladder := Ladder(events, options)))
                fit, rivals = ladder.fits[ladder.name], ladder.fits
            else:
                fit = function(
                    events, **options | ({"threshold": threshold} if method == "etas" else {})
                )
                rivals = {"constant rate": fit_rate(fit.events, method="constant"), method: fit}
            events, pairs, gain = fit.events, None, None
            with suppress(ValueError):  # too many streams, or too few events
                pairs = leftovers(fit.model, events)
            if method not in ("rate", "auto"):
                rivals["varying rate"] = varying_rate(events, options)
                gain = _kernel_gain(fit, [rivals["constant rate"], rivals["varying rate"]])
            forecast = None
            if horizon is not None:
                forecast = fit.forecast(
                    horizon, rng=0, uncertainty=uncertainty, trial=latest(events)
                )
            self._set(
                fit=fit,
                gaps=rescaling(fit.model, events),
                pairs=pairs,
                comparison=compare(rivals),
                forecast=forecast,
                _gain=gain,
            )

    def verdict(self) -> str:
        """What the comparison and the checks come to, in words."""
        if self.ladder:
            sentences = self.ladder.verdict()
            if self.fit.model._basis is not None:
                sentences.append(ABSORBS)
        else:
            sentences = self._of_a_rate() if self._gain is None else self._of_a_kernel(self._gain)
        if any(note.kind == "unwatched" for note in self.fit.notes):
            sentences.append(
                "The record has silences that may not have been watched; settle those first."
            )
        return " ".join(sentences)

    def _of_a_rate(self) -> list[str]:
        plain, own = self.comparison.aic
        beats = "beats" if own < plain - 2 else "does not beat"
        return [f"The fit {beats} a constant rate by AIC.", self._failure() or PASSES]

    def _of_a_kernel(self, gain: float) -> list[str]:
        """A pass goes unsaid where the kernel is in doubt, since it would be read as support."""
        plain, own, varying = self.comparison.aic
        varies, followed = varying < plain - LUCK, self.fit.model._basis is not None
        doubt, failure = self._doubt(), self._failure()
        if gain > LUCK:
            also = " and a varying rate with no kernel" if varies else ""
            found = f"The fit beats a constant rate{also} by AIC"
            found += "." if doubt else ", so earlier events help to predict later ones."
            sentences = [found, doubt, failure or ("" if doubt else PASSES)]
        elif self.fit.model._marks and varies and own < plain - LUCK:
            sentences = [ONE_SEQUENCE, doubt, failure]
        else:
            reason = AS_WELL.format("varying" if varies or followed else "constant")
            reason += ", so do not quote the branching." if self.fit.graph.any() else "."
            sentences = [NO_EVIDENCE, reason, doubt, failure]
        if followed:
            sentences.append(ABSORBS)
        return [each for each in sentences if each]

    def _failure(self) -> str:
        """Which checks reject the fit; empty if none does."""
        failed = []
        if self.comparison.pvalues[1] < 0.05:
            failed.append("the gaps")
        if self.pairs and self.pairs.pvalue < 0.05:
            failed.append("the pairs of events")
        if not failed:
            return ""
        checks = " and of ".join(failed)
        return f"The fit fails the check of {checks}, so it is a rough guide; try another method."

    def _doubt(self) -> str:
        """Why the kernel may be following the clock; empty if there is no sign of that."""
        if any(note.kind == "varying rate" for note in self.fit.notes):
            return (
                "The rate varies in a way that the baseline misses, which can pass for triggering."
            )
        if any(note.kind == "trend" for note in (*self.fit.notes, *self.fit.remarks)):
            return "There are signs of a trend in the rate, which can pass for triggering."
        return ""

    def sections(self) -> dict[str, Summary]:
        """Each part's summary, by its name. A note appears only in the first that has it."""
        parts: dict[str, Any] = {
            "events": self.fit.events,
            "fit": self.fit,
            "gaps": self.gaps,
            "pairs": self.pairs,
        }
        parts |= {"comparison": self.comparison, "forecast": self.forecast}
        sections, said = {}, set[str]()
        for name, part in parts.items():
            if part is not None:
                sections[name] = part.summary().without(said)
                said.update(getattr(part, "notes", ()))
        return sections

    def summary(self) -> Summary:
        """All sections, and the verdict."""
        return Summary.joined([*self.sections().values(), summarise(self.verdict())])

    def to_dict(self) -> dict[str, Any]:
        """The same for scripts, in JSON's types. A number that is not finite is None."""
        fit, events, ahead = self.fit, self.fit.events, self.forecast
        record = {
            name: getattr(events, name)
            for name in ("n_events", "n_trials", "names", "start", "end", "time_unit", "step")
        }
        record |= {
            "origin": events.origin and events.origin.isoformat(),
            "reading": events._reading,
            "windows": events.windows,
            "n_history": events.history_counts.sum(),
        }
        result = {
            name: None if events.step and name in SCORES else getattr(fit, name)
            for name in (
                "method",
                "converged",
                "log_likelihood",
                "aic",
                "bic",
                "n_parameters",
                "notes",
                "remarks",
            )
        }
        result |= {"parameters": fit._estimates(), "standard_errors": fit.standard_errors}
        result |= {"spectral_radius": fit.model.spectral_radius, "graph": fit.graph}
        result["radius_within"] = fit.model._radius_within(events._longest_lag)
        result["baseline_form"] = fit.model._basis and fit.model._basis._outline()
        checks: dict[str, Any] = {
            name: test and {"pvalue": test.pvalue, "pvalues": test.pvalues}
            for name, test in (("rescaling", self.gaps), ("leftovers", self.pairs))
        }
        checks["spectrum"] = {"pvalue": self._spectrum} if events.step else None
        return _plain(
            {
                "events": record,
                "fit": result,
                "checks": checks,
                "comparison": [] if events.step else self.comparison.to_frame().to_dict("records"),
                "forecast": ahead
                and {"end": ahead.paths.end, "mean": ahead.mean, "interval_90": ahead.interval()},
                "ladder": self.ladder
                and {
                    "model": self.ladder.name,
                    "explains": not self.ladder.faults,
                    "left_over": self.ladder.faults,
                    "scores": self.ladder.scores,
                },
                "verdict": self.verdict(),
            }
        )


def _kernel_gain(fit: Fit, rivals: list[Fit]) -> float:
    """How far a fit's AIC is below that of every fit with no kernel."""
    if not fit.graph.any():
        return 0.0
    # The fit may have found better pieces than its rivals did, which is no merit of its kernel.
    if fit.model._basis is not None:
        rivals = [*rivals, without_kernel(fit.events, baseline=fit.model._basis)]
    return min(rival.aic for rival in rivals) - fit.aic


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not np.isfinite(value) else value
