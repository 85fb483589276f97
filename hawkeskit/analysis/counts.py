"""The analysis of counts in bins, which has a spectral fit and no likelihood."""

from typing import Any

from .. import _checks as check
from ..estimators import SpectralFit, fit_whittle
from ..estimators.whittle._counts import misfit
from ..events import Events
from .verdict import NO_EVIDENCE, Analysis

SPECTRAL = ("exponential", "spectral", "auto")  # the methods that mean this one, for counts
DOUBTS = {
    "varying rate": "The rate varies with the clock, which can pass for triggering.",
    "trend": "There are signs of a trend in the rate, which can pass for triggering.",
    "running totals": "The counts may be running totals; settle that first.",
    "unwatched": "Some bins may not have been watched; settle that first.",
    "missing rows": "Some bins have no row, and were taken for empty.",
    "inhibition": "The events look inhibited, which this fit cannot describe.",
}


def analyse(
    events: Events, method: str, support: Any = None, horizon: Any = None, **more: Any
) -> Analysis:
    """The analysis that suits the record."""
    if not events.step:
        return Analysis(events, method, support, horizon, **more)
    if method not in SPECTRAL:
        events._require_times(f"the method {method!r}")
    if horizon is not None:
        events._require_times("a forecast")
    for name, value in {"support": support, **more}.items():
        if value is not None and value is not False and value != "constant":
            events._require_times(f"{name}=")
    return CountAnalysis(events)


class CountAnalysis(Analysis):
    """Its one check is of the spectrum's shape. Nothing is compared, and nothing forecast."""

    fit: SpectralFit

    def __init__(self, events: Events) -> None:
        with check.quiet():
            fit = fit_whittle(events, rng=0)
        problem = fit._request.problem(events, fit.periodogram)
        self._set(fit=fit, gaps=None, pairs=None, comparison=None, forecast=None)
        self._set(_spectrum=misfit(fit._request, events, problem, fit._values))

    def verdict(self) -> str:
        """What the fit's notes and its check come to, in words."""
        kinds = {note.kind for note in self.fit.notes}
        sentences = ["These are counts, so they were fitted by their spectrum."]
        doubts = [text for kind, text in DOUBTS.items() if kind in kinds]
        if not self.fit.converged:
            sentences.append("The search did not settle, so do not quote the estimates.")
        elif "chance" in kinds:
            sentences += [NO_EVIDENCE, "A constant rate does as well, allowing for chance."]
        else:
            sentences.append("They cluster more than a constant rate allows.")
            if "bins" in kinds:
                doubts.append("The bins are too wide to see how long the effect lasts.")
            if (self._spectrum or 0) < 0.05:
                doubts.append("The fit fails the check of the spectrum, so it is a rough guide.")
            if not doubts:
                sentences.append("The fit passes one lenient check, of the spectrum's shape.")
        return " ".join(sentences + doubts)
