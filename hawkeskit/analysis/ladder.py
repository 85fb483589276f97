"""A short ladder of models for one record, and the simplest of them that explains it."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from .._notes import Note
from .._value import Value
from ..estimators import Fit, fit_etas, fit_mle, fit_rate
from ..estimators.mle import _doubts as doubt
from ..estimators.mle._knots import WEIGHT_PRICE
from ..estimators.mle.baselines import MARGIN
from ..events import Events
from ..gof import Leftovers, leftovers, rescaling
from ..models import Exponentials

LEVEL = 0.01  # of each check
CLOSE = 10.0  # a score this far below the best is still in the running
MOST_SUMS = 2e6  # events times streams, for the rungs that keep sums for each
MOST_STREAMS = 10
INCOMPLETE = (
    "The catalogue has lost small events, which counts against ETAS; try threshold='auto', with "
    "the main shock as a history."
)
NAMED = {
    "constant rate": "a constant rate",
    "varying rate": "a varying rate with no kernel",
    "power law": "a power law",
}


def without_kernel(events: Events, **baseline: Any) -> Fit:
    """The best baseline alone."""
    return fit_mle(events, fixed={"branching": 0}, progress=False, **baseline)


def varying_rate(events: Events, options: dict[str, Any]) -> Fit:
    """The better of two fits with no kernel: with the pieces that were asked for, and with any."""
    fits = [without_kernel(events, baseline="auto", period=options.get("period"))]
    if options.get("baseline") in ("steps", "linear"):
        asked = {name: options.get(name) for name in ("baseline", "pieces", "period")}
        fits.append(without_kernel(events, **asked))
    return min(fits, key=lambda fit: fit.aic)


class Ladder(Value):
    """Each kind of model, fitted with these options for the baseline. Call it while quiet.

    Attributes
    ----------
    fits
        By name, the simplest first. A rung that comes down to a lower one is left out.
    name
        The best by score among those that pass the checks; if none does, the best.
    faults
        What that one leaves over, in words. With none, it explains the record.
    """

    fits: dict[str, Fit]
    scores: dict[str, float]
    name: str
    faults: tuple[str, ...]
    notes: tuple[Note, ...]

    def __init__(self, events: Events, options: dict[str, Any]) -> None:
        fits: dict[str, Fit] = {"constant rate": fit_rate(events, method="constant")}
        notes = []
        if (varying := varying_rate(events, options)).model._basis is not None:
            fits["varying rate"] = varying
        mle = partial(fit_mle, events, **options)
        rungs: dict[str, Callable[[], Fit]] = {"one exponential": mle}
        if events.n_streams <= MOST_STREAMS and events.n_events * events.n_streams <= MOST_SUMS:
            rungs["power law"] = partial(mle, kernel="power_law", inhibition=False)
            rungs["several exponentials"] = partial(mle, scales="auto")
        else:
            notes.append("The record is too large to try a power law or several exponentials.")
        if events.has_marks:
            rungs["ETAS"] = partial(fit_etas, events, **options)
        elif re.search(r"Unused .*'mag(nitude)?'", " ".join(events._reading), re.IGNORECASE):
            notes.append("The file seems to have magnitudes; name them with mark= to try ETAS too.")
        for name, rung in rungs.items():
            try:
                fit = rung()
            except ValueError as error:
                if name == "one exponential":  # the options themselves are at fault
                    raise
                notes.append(f"{name[0].upper()}{name[1:]} could not be fitted: {error}")
                continue
            if any(note.kind == "incomplete" for note in fit.notes):
                notes.append(INCOMPLETE)
            if fit.events != events:
                notes.append("ETAS leaves out events with no mark; give threshold= to compare it.")
            elif name != "several exponentials" or isinstance(fit.model.kernel, Exponentials):
                fits[name] = fit
        scores = {name: _score(name, fit) for name, fit in fits.items()}
        ranked = sorted(fits, key=lambda name: -scores[name])
        faults = {n: _faults(fits[n]) for n in ranked if scores[n] >= scores[ranked[0]] - CLOSE}
        name = next((name for name in faults if not faults[name]), ranked[0])
        self._set(fits=fits, scores=scores, name=name, faults=tuple(faults[name]))
        self._set(notes=tuple(Note("method", text) for text in notes))

    def verdict(self) -> list[str]:
        """The choice in sentences."""
        basis = self.fits[self.name].model._basis
        words = NAMED.get(self.name, self.name)
        if basis is not None and self.name != "varying rate":
            words += ", on a baseline that varies"
        if self.faults:
            return [
                f"None of these models explains the record. The nearest is {words}, so it is a "
                f"rough guide. Left over: {'; '.join(self.faults)}.",
                "A kernel of any shape may do better: kernel='steps'.",
                *self.notes,
            ]
        sentences = [f"The simplest model that explains the record is {words}."]
        sentences.append("It passes lenient checks at the 1% level, which does not prove it right.")
        near = [n for n, s in self.scores.items() if s > self.scores[self.name] - CLOSE / 2]
        if all(name.endswith("rate") for name in near):
            sentences.append("There is no evidence that the events affect each other.")
        if rivals := [NAMED.get(name, name) for name in near if name != self.name]:
            sentences.append(f"The record hardly tells it from {' or '.join(rivals)}.")
        return [*sentences, *self.notes]


def _score(name: str, fit: Fit) -> float:
    """Twice the log-likelihood, less the prices that `baseline="auto"` asks.

    One pair's kernel pays BIC's higher price. Asking that of all would hide a sparse network.
    """
    kernel = fit.model.kernel
    size = {"one exponential": 2, "power law": 3, "ETAS": 4}.get(name, 0)
    size = 2 * kernel.decays.shape[1] if isinstance(kernel, Exponentials) else size
    prices = WEIGHT_PRICE * fit.n_parameters
    if fit.model._basis is not None:
        prices += MARGIN
    prices += size * (np.log(max(fit.events.n_events, 100)) - WEIGHT_PRICE)
    return float(2 * fit.log_likelihood - prices)


def _faults(fit: Fit) -> list[str]:
    events, faults = fit.events, []
    gaps = rescaling(fit.model, events)
    if (pvalue := gaps._adjusted) < LEVEL:
        worst = int(gaps.pvalues.argmin())
        whose = f" of stream {events.names[worst]!r}" if gaps.pvalues[worst] < gaps.pvalue else ""
        kind = "regular" if gaps.gaps[worst].std() < gaps.gaps[worst].mean() else "bunched"
        faults.append(f"the gaps{whose} are more {kind} than it allows (p = {pvalue:.2g})")
    with suppress(ValueError):  # too many streams, or too few events
        if (pairs := leftovers(fit.model, events)).pvalue < LEVEL:
            faults.append(_worst_pairs(pairs, events))
    if any(note.kind in ("varying rate", "trend") for note in fit.notes):
        faults.append("the rate varies in a way that its baseline may miss, as its notes say")
    if any(doubt.HUMP in note for note in fit.notes):
        faults.append("an effect is delayed, which exponentials can only imitate")
    if not fit.converged:
        faults.append("its search did not converge")
    return faults


def _worst_pairs(pairs: Leftovers, events: Events) -> str:
    i, j, k = np.unravel_index(np.abs(pairs.excess).argmax(), pairs.excess.shape)
    whose = f" from {events.names[j]!r} to {events.names[i]!r}" if events.n_streams > 1 else ""
    lags = f"{pairs.edges[k]:.3g} to {pairs.edges[k + 1]:.3g} {events.time_unit or ''}".rstrip()
    amount = "many" if pairs.excess[i, j, k] > 0 else "few"
    return (
        f"there are too {amount} pairs of events{whose} at lags of {lags} (p = {pairs.pvalue:.2g})"
    )
