"""Several fits of one record, side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks as check
from .._checks import Array
from .._notes import Note, as_notes
from .._value import Summary, Value, counted, summarise
from ..estimators import Fit
from ..events import Events
from ..gof import rescaling

if TYPE_CHECKING:
    import pandas as pd


class Comparison(Value):
    """The result of `compare`. Arrays have an entry a fit, which is NaN where a note says why.

    Attributes
    ----------
    log_likelihood, aic
        On the record that was fitted. A lower AIC is better.
    held_out
        The log-likelihood of events that the fit had not seen. Higher is better.
    pvalues
        Of time rescaling, for the worst stream, allowing for their number.
    """

    names: tuple[str, ...]
    n_parameters: Array
    log_likelihood: Array
    aic: Array
    held_out: Array
    pvalues: Array
    notes: tuple[Note, ...]
    _split: str

    def __init__(self, rows: dict[str, list[float]], split: str, notes: Iterable[str]) -> None:
        sizes, scores, held_out, pvalues = np.array(list(rows.values())).T
        self._set(names=tuple(rows), n_parameters=sizes.astype(int), log_likelihood=scores)
        self._set(aic=2 * (sizes - scores), held_out=held_out, pvalues=pvalues)
        self._set(notes=as_notes(notes), _split=split)

    def to_frame(self) -> pd.DataFrame:
        """A row for each fit."""
        import pandas as pd

        columns = {
            name: getattr(self, name)
            for name in ("n_parameters", "log_likelihood", "aic", "held_out")
        }
        return pd.DataFrame({"fit": self.names, **columns, "pvalue": self.pvalues})

    def summary(self) -> Summary:
        """The scores, and which fit each prefers."""
        scores = np.column_stack([self.log_likelihood, self.aic, self.held_out])
        rows = [
            (name, size, *("n/a" if np.isnan(x) else f"{x:.1f}" for x in own), p)
            for name, size, own, p in zip(
                self.names, self.n_parameters, scores, self.pvalues, strict=True
            )
        ]
        best = [
            self._best("by AIC", -self.aic),
            self._best("on the held-out events", self.held_out),
        ]
        return summarise(
            f"Comparison of {counted(len(rows), 'fit')}",
            ["fit", "parameters", "log-likelihood", "AIC", "held out", "rescaling p"],
            rows,
            lines=filter(None, [" ".join(best).strip(), self._split]),
            notes=self.notes,
            more="comparison.to_frame()",
        )

    def _best(self, what: str, scores: Array) -> str:
        """The winner, unless some fit could not be judged; and whether it is rejected."""
        if not np.isfinite(scores).any():
            return ""
        if unscored := [self.names[k] for k in np.flatnonzero(~np.isfinite(scores))]:
            return f"No best {what}, since there is no finite score for {' or '.join(unscored)}."
        pvalue = self.pvalues[best := int(scores.argmax())]
        rejected = f", though time rescaling rejects it (p = {pvalue:.2g})" if pvalue < 0.05 else ""
        return f"Best {what}: {self.names[best]}{rejected}."


def compare(fits: Mapping[str, Fit] | Iterable[Fit], *, held_out: Any = 0.25) -> Comparison:
    """Compare fits of one record by AIC, held-out likelihood and goodness of fit.

    Parameters
    ----------
    fits
        A list, or a dict by name.
    held_out
        A share: each estimator is run again without the last part of the window, or of the trials,
        and is scored on that part given what came before. Or `Events`: the fits are scored as they
        are, on another record, or on the new part of one that continues theirs. Or None.

    >>> import hawkeskit as hk
    >>> quakes = hk.datasets.ridgecrest()
    >>> fits = {"Poisson": hk.fit_rate(quakes, method="constant"), "Hawkes": hk.fit_mle(quakes)}
    >>> hk.compare(fits).aic.round()
    array([-6256., -6626.])
    """
    named = _named(fits)
    events = next(iter(named.values())).events
    events._require_times("compare")
    if any(fit.events != events for fit in named.values()):
        problem = "the fits are of different records, so their scores cannot be compared."
        if events.has_marks:
            problem += " With a threshold, fit the others to events.above(threshold)."
        raise ValueError(problem)
    seen, unseen, split = _parts(events, held_out)
    rows, notes = {}, []
    for name, fit in named.items():
        if not fit._has_likelihood:
            rows[name] = [fit.n_parameters, np.nan, np.nan, np.nan]
            notes.append(
                Note(
                    "no score",
                    f"{name}: a noisy or thinned record has no likelihood under its model.",
                )
            )
            continue
        with check.quiet():
            pvalue = rescaling(fit.model, events)._adjusted
            score, held_out_score = fit.log_likelihood, np.nan
            try:
                if unseen is not None:
                    model = fit.model if seen is None else fit.refit(seen).model
                    held_out_score = model.log_likelihood(unseen)
            except (ValueError, TypeError) as error:
                notes.append(Note("no score", f"{name} has no held-out score: {error}"))
        rows[name] = [fit.n_parameters, score, held_out_score, pvalue]
        if -np.inf in (score, held_out_score):
            refits = score == -np.inf and hasattr(fit, "by_likelihood")
            remedy = " Compare fit.by_likelihood() in its place." if refits else ""
            notes.append(
                Note(
                    "no score",
                    f"{name} gives some event an intensity of zero, and so scores -inf.{remedy}",
                )
            )
    return Comparison(rows, split, notes)


def _named(fits: Any) -> dict[str, Fit]:
    listed = list(
        fits.values() if isinstance(fits, Mapping) else fits if isinstance(fits, Iterable) else ()
    )
    if not listed or not all(isinstance(fit, Fit) for fit in listed):
        raise TypeError(f"fits must be a list or a dict of fits, not {fits!r:.60}.")
    if isinstance(fits, Mapping):
        return dict(zip(map(str, fits), listed, strict=True))
    named = {}
    for k, fit in enumerate(listed, 1):
        kernel = f", {type(fit.model.kernel).__name__}" if type(fit) is Fit else ""
        named[f"{k}. {fit.method}{kernel}"] = fit
    return named


def _parts(events: Events, held_out: Any) -> tuple[Events | None, Events | None, str]:
    """What to fit again, what to score, and a description."""
    if held_out is None:
        return None, None, ""
    if isinstance(held_out, Events):
        if held_out == events:
            raise ValueError(
                "held_out is the record that was fitted; give other events, or a share."
            )
        if (new := _new_part(held_out, events)) is not None:
            new_trials = f", in {counted(new.n_trials, 'trial')}" if new.n_trials > 1 else ""
            return None, new, f"Held out: from {new.start:.6g} to {new.end:.6g}{new_trials}."
        return None, held_out, f"Held out: {held_out._outline()}."
    share = check.fraction("held_out", held_out)
    if (n := events.n_trials) > 1:
        last = min(max(round(share * n), 1), n - 1)
        seen, rest = events.select(trials=slice(-last)), events.select(trials=slice(-last, None))
        return seen, rest, f"Held out: the last {counted(last, 'trial')}, after fitting the others."
    cut = events.end - share * events.duration
    text = f"Held out: the last {share:.0%} of the window, after fitting the rest."
    return events.window(events.start, cut), events._rest(cut), text


def _new_part(longer: Events, fitted: Events) -> Events | None:
    """What follows the fitted trials, given all before it; None if `longer` is another record."""
    if longer.names != fitted.names:
        return None
    inside: list[list[int]] = [[] for _ in range(longer.n_trials)]
    for k in np.argsort(fitted.windows[:, 0], kind="stable").tolist():
        if (host := _host(longer, fitted, k)) is None:
            return None
        inside[host].append(k)
    parts = []
    for host, own in enumerate(inside):
        trial = longer.select(trials=host)
        if not own:
            parts.append(trial)
        for k, until in zip(own, [*fitted.windows[own[1:], 0], trial.end], strict=False):
            if (end := fitted.windows[k, 1]) < until:
                # An event exactly at the end belongs to whichever of the two records has it.
                had, part = end in fitted.pooled(k)[0][-1:], trial.window(trial.start, until)
                parts.append(part.window(end, until, history=True) if had else part._rest(end))
    if not parts:
        raise ValueError(
            "held_out has the fitted events and none after them; give others, or a share."
        )
    pasts = [[part.history(i) for i in range(part.n_streams)] for part in parts]
    marks = [part._marks[0] for part in parts if part._marks]
    return longer._with([p._trials[0] for p in parts], [p.windows[0] for p in parts], pasts, marks)


def _host(longer: Events, fitted: Events, k: int) -> int | None:
    """The trial of `longer` that has the time and the events of the fitted trial `k`."""
    (start, end), (firsts, lasts) = fitted.windows[k], longer.windows.T
    covering = np.flatnonzero((firsts <= start) & (lasts >= end)).tolist()
    for host in sorted(covering, key=lambda each: each != k):
        pairs = zip(fitted._trials[k], longer._trials[host], strict=True)
        if all(np.array_equal(*(t[(t > start) & (t < end)] for t in pair)) for pair in pairs):
            return host
    return None
