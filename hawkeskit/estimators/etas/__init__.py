"""The epidemic-type aftershock sequence, by maximum likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import numpy as np

from ... import _checks as check
from ..._checks import Array, Seed
from ..._notes import Note
from ..._saved import saved_as
from ..._tasks import side_by_side
from ..._value import counted
from ...events import Events
from ...models import ETAS, Hawkes
from ..fit import Fit, estimator, normal_ends
from ..mle._request import Request
from ..mle._results import fit_arguments
from ._family import Aftershocks
from .magnitudes import Completeness as Completeness
from .magnitudes import b_value, catalogue, excesses, incomplete, on_grid, step_of
from .magnitudes import completeness as completeness

# Each parameter that can be fixed, in the order of an estimate, with the rule for its value.
FIXABLE: dict[str, dict[str, float]] = {
    "baseline": {"least": 0},
    "K": {"least": 0},
    "c": {"above": 0},
    "p": {"above": 0},
    "alpha": {},
}


@saved_as("EtasFit")
class EtasFit(Fit):
    """The result of `fit_etas`. Its `events` are those from the threshold up."""

    model: ETAS

    def intervals(self, confidence: float = 0.95) -> dict[str, Array]:
        """As for any fit; but the baseline may well be zero, so its interval is a plain one."""
        reach = np.multiply.outer(normal_ends(confidence), self.standard_errors["baseline"])
        return super().intervals(confidence) | {"baseline": (self.model.baseline + reach).clip(0)}

    def refit(self, events: Events) -> Self:
        """The same on another record. The threshold and the reference magnitude are kept."""
        assert self._recipe is not None
        return self._recipe(events, threshold=self.model.threshold, reference=self.model.reference)

    def simulate(self, *, rng: Seed = None) -> Events:
        """A record like the observed one. It is an error if that runs to 100 times the events."""
        most = 100 * max(self.events.n_events, 100)
        return self.model.simulate_like(self.events, rng=rng, max_events=most)

    def _plausible(self, n: int, rng: np.random.Generator) -> list[Hawkes]:
        models = super()._plausible(n, rng)
        cap: dict[str, Any] = {"largest": self.model.largest}
        return [ETAS(**(each._fields() | cap)) for each in models]

    def plot(self, **options: Any) -> Array:
        """Draw the magnitudes, the transformed time and Gutenberg and Richter's law.

        See `hawkeskit.plots.catalogue`.
        """
        from .._plots import with_baseline
        from . import _plots

        return with_baseline(self, partial(_plots.catalogue, self.model, self.events), **options)


@estimator
def fit_etas(
    events: Events,
    *,
    threshold: float | str | None = None,
    reference: float | None = None,
    fixed: Mapping[str, float] | None = None,
    baseline: Any = "constant",
    pieces: Any = None,
    period: Any = None,
    largest: float | None = None,
) -> EtasFit:
    """Fit Ogata's temporal ETAS model to a catalogue. No starting values are needed.

    The intensity is `baseline + sum of K * exp(alpha * (M - reference)) / (lag + c) ** p`, with `p`
    from 0.2 to 10. Put a main shock in the history: `events.window(a, b, history=True)`.

    Parameters
    ----------
    events
        One stream whose marks are magnitudes, in any number of trials.
    threshold
        The least magnitude to use. By default all are used, and a note says if small events are
        missing. "auto" takes the magnitude of `completeness`.
    reference
        The magnitude that `K` refers to; by default the threshold.
    fixed
        Known values of "baseline", "K", "c", "alpha" and "p", in the events' unit.
    baseline, pieces, period
        As for `fit_mle`.
    largest
        The cap on simulated magnitudes; by default half a unit above the largest in the record.
        It changes the branching ratio and forecasts, and no estimate.

    Reference: Ogata (1988), Statistical models for earthquake occurrences and residual analysis
    for point processes.

    >>> import hawkeskit as hk
    >>> model = hk.ETAS(1.0, K=0.02, c=0.01, alpha=1.0, p=1.2, threshold=3)
    >>> fit = hk.fit_etas(model.simulate(5000, rng=0), threshold=3)
    >>> bool(abs(fit.model.p - 1.2) < 4 * fit.standard_errors["p"][0]), round(fit.model.b, 1)
    (True, 1.0)
    """
    known, marks, remarks = _known(fixed), catalogue(events), []
    if isinstance(threshold, str):
        check.choice("threshold", threshold, ["auto"])
        threshold = Completeness(events).required()
        remarks.append(Note("method", f"threshold='auto' chose {threshold:g}."))
    least = float(marks.min()) if threshold is None else check.number("threshold", threshold)
    used = events.above(least)
    if used.n_events < 2:
        raise ValueError(
            f"threshold={least:g} leaves {counted(used.n_events, 'event')} to fit; the magnitudes "
            f"run from {marks.min():g} to {marks.max():g}."
        )
    step = step_of(marks := catalogue(used))
    b, error = b_value(excesses(used._all_marks(), least, step), step)
    family = Aftershocks(
        threshold=on_grid(least, marks, step),
        reference=least if reference is None else check.number("reference", reference),
        largest=marks.max() + 0.5
        if largest is None
        else check.number("largest", largest, above=least),
        b=b,
        step=step,
    )
    run = partial(side_by_side, threads=1, progress=False)
    found = Request(used, (baseline, pieces, period), None, None, False, run).fit(
        family, known=known
    )
    parts = fit_arguments(used, found.estimates, found.basis, family)
    parts["standard_errors"]["b"] = np.array([error])
    parts["notes"] += incomplete(used, least, step)
    if unknown := int(np.isnan(np.concatenate(events._acting_marks)).sum()):
        parts["notes"].append(
            Note("left out", f"Left out {counted(unknown, 'event')} with no magnitude.")
        )
    if parts["model"].largest < marks.max():
        text = f"The record has a magnitude of {marks.max():g}, so largest= is too low."
        parts["notes"].append(Note("bound", text))
    parts["remarks"] += [*remarks, *found.remarks, *_led_by_the_cap(parts["model"])]
    return EtasFit(**parts, method="ETAS")


def _known(fixed: Any) -> Array:
    if not isinstance(fixed, Mapping | None):
        raise TypeError(f"fixed must be a dict such as {{'baseline': 0}}, not {fixed!r:.60}.")
    row = dict.fromkeys(FIXABLE, np.nan)
    for key, value in (fixed or {}).items():
        check.choice("each key of fixed", key, list(FIXABLE))
        row[key] = check.number(f"fixed[{key!r}]", np.squeeze(value)[()], **FIXABLE[key])
    for key, (least, most) in zip(("p", "alpha"), Aftershocks.limits, strict=True):
        if row[key] < least or row[key] > most:
            raise ValueError(
                f"fixed[{key!r}] must be from {least:g} to {most:g}, not {row[key]:g}."
            )
    return np.array([list(row.values())])


def _led_by_the_cap(model: ETAS) -> list[Note]:
    if not model.K or model.alpha < model.b * np.log(10):
        return []
    text = (
        f"alpha is above b * log(10) = {model.b * np.log(10):.3g}, so rare large shocks trigger "
        "most, and the branching ratio and a forecast's mean grow with largest=."
    )
    return [Note("method", text)]


def _warm_up(events: Events) -> None:
    quakes = ETAS(1.0, 0.02, 0.01, 1.0, 1.2, threshold=3).simulate(100, rng=0)
    fit_etas(quakes, baseline=[1, abs]).model.likeliest_parent(quakes)
