"""What a caller asks for, and its translation to and from the search's own unit of time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks as check
from ..._checks import Array
from ..._saved import NON_NEGATIVE, Fields
from ...events import Events, Periodogram
from ...models import Exponential, Hawkes, Steps
from ...models.spectra import checked_flaws
from .._known import columns, known_values
from ._search import Layout, Problem

PER_OCTAVE = 16  # narrow enough that averaging changes an exponential spectrum by under 0.1%


@dataclass(frozen=True)
class Request:
    """A family of models. Its `values` are laid out like the search's, in the caller's unit."""

    known: Array  # NaN where free; a rectangle's decay is 1 / support
    noise: Array
    keep: Array
    rectangle: bool
    frequencies: Any
    unit: float  # the record's mean gap

    @classmethod
    def checked(
        cls,
        events: Events,
        rectangle: bool,
        noise: Any,
        keep: Any,
        fixed: Mapping[str, Any] | None,
        graph: Any,
        frequencies: Any,
    ) -> Request:
        d, rates = events.n_streams, events.counts.mean(axis=0) / events.duration
        if not rates.all():
            raise ValueError(
                f"stream {events.names[rates.argmin()]!r} has no events, and so no spectrum; "
                "leave it out with events.select(streams=...)."
            )
        for name, value in (("noise", noise), ("keep", keep)):
            if isinstance(value, str) and value != "fit":
                raise ValueError(f"{name} must be a number or 'fit', not {value!r}.")
        fit_noise, fit_keep = isinstance(noise, str), isinstance(keep, str)
        flaws = checked_flaws(0.0 if fit_noise else noise, 1.0 if fit_keep else keep, d)
        if (flaws[0] >= rates).any():
            i = int((flaws[0] - rates).argmax())
            raise ValueError(
                f"noise is {flaws[0][i]:.4g}, but stream {events.names[i]!r} has only "
                f"{rates[i]:.4g} events per unit of time in all; give a lower rate, in that unit."
            )
        last, unit = "support" if rectangle else "decay", float(1 / rates.mean())
        table = known_values(fixed, graph, d, inhibition=False, shape=(last,))
        baseline, branching, shape = (table[:, where] for where in columns(last).values())
        decay = 1 / shape if rectangle else shape
        radius = np.abs(np.linalg.eigvals(np.nan_to_num(branching))).max()
        if radius >= 0.999:
            raise ValueError(
                f"fixed['branching'] has a spectral radius of {radius:.4g}; only a stable model "
                "has a spectrum, so keep it below 0.999."
            )
        if not baseline.any():
            raise ValueError("fixed['baseline'] is zero throughout, so the model has no events.")
        decay[np.isnan(decay) & ~branching.any(axis=1)] = 1 / unit  # it would have no effect
        shared = [np.nan if fit_noise else 0.0, np.nan if fit_keep else 1.0]
        known = np.concatenate([baseline, branching.ravel(), decay, shared])
        if np.ndim(frequencies):  # the bootstrap reads them later, so they must be our own
            frequencies = check.vector("frequencies", frequencies)
        return cls(known, *flaws, rectangle, frequencies, unit)

    def fields(self, values: Array) -> dict[str, Any]:
        """What a saved fit keeps of this request, and of the estimate `values`."""
        at, free = self.at, np.isnan(self.known)
        noise, keep = self.flaws(values)
        return {
            "kernel": "rectangle" if self.rectangle else "exponential",
            "frequencies": self.frequencies,
            "estimates": at.parts(values) | {"noise": noise, "keep": keep},
            "free": at.parts(free),
        }

    @classmethod
    def restored(cls, saved: Fields, events: Events) -> tuple[Request, Array]:
        """The reverse of `fields`."""
        kernel, frequencies = saved.take("kernel"), saved.take("frequencies")
        check.choice("kernel", kernel, ("exponential", "rectangle"))
        estimates, free, d = saved.part("estimates"), saved.part("free"), events.n_streams
        shapes = {"baseline": (d,), "branching": (d, d), "decay": (d,)}
        parts = [
            estimates.array(name, shape, within=NON_NEGATIVE) for name, shape in shapes.items()
        ]
        masks = [free.array(name, shape, bool) for name, shape in shapes.items()]
        given = []
        for name, clean in (("noise", 0.0), ("keep", 1.0)):
            # A fitted flaw is one of the values, for all streams. A given one is the request's.
            flaw, fitted = estimates.array(name, (d,), within=NON_NEGATIVE), free.take(name, bool)
            given.append(clean if fitted else flaw)
            parts.append(flaw[0] if fitted else clean)
            masks.append(fitted)
        values = np.concatenate(parts, axis=None)
        known = np.where(np.concatenate(masks, axis=None), np.nan, values)
        noise, keep = checked_flaws(given[0], given[1], d)
        unit = float(1 / (events.counts.mean(axis=0) / events.duration).mean())
        return cls(known, noise, keep, kernel == "rectangle", frequencies, unit), values

    @property
    def at(self) -> Layout:
        return Layout(len(self.noise))

    @property
    def _scale(self) -> Array:
        at, scale = self.at, np.ones(self.at.size)
        scale[at.baseline] = scale[at.decay] = scale[at.noise] = self.unit
        return scale

    def theta(self, values: Array) -> Array:
        """The search's parameters for these values."""
        theta = values * self._scale
        theta[self.at.decay] = np.log(theta[self.at.decay])
        return theta

    def values(self, theta: Array) -> Array:
        """The reverse, with the known values exactly as they were given."""
        values = theta.copy()
        values[self.at.decay] = np.exp(theta[self.at.decay])
        return np.where(np.isnan(self.known), values / self._scale, self.known)

    def periodogram(self, events: Events, share: float = 1.0) -> Periodogram:
        """Of the record, or of a subsample that holds this share of one trial's events."""
        wanted = self.frequencies
        if share < 1 and wanted is not None and np.ndim(wanted) == 0:
            wanted = max(round(share * wanted), 4)
            if events.step:
                wanted = min(wanted, (len(events.bin_counts()) - 1) // 2)
        return events.periodogram(wanted, per_octave=PER_OCTAVE)

    def problem(self, events: Events, periodogram: Periodogram, thinned: float = 1.0) -> Problem:
        """The search for a record, which may have been thinned once more, noise included."""
        bands = periodogram._bands
        return Problem(
            bands._replace(values=bands.values * self.unit),
            events.duration / self.unit,
            events.n_trials,
            periodogram.rates * self.unit,
            self.frequencies is None,
            self.theta(self.known),
            thinned * self.noise * self.unit,
            thinned * self.keep,
            self.rectangle,
            step=events._width / self.unit,
        )

    def named(self, values: Array) -> dict[str, Array]:
        """By parameter name, along the last axis. Noise and keep appear if they are fitted."""
        at, decay = self.at, values[..., self.at.decay]
        named = {
            "baseline": values[..., at.baseline],
            "branching": values[..., at.branching].reshape(*values.shape[:-1], at.d, at.d),
            **({"support": 1 / decay} if self.rectangle else {"decay": decay}),
        }
        flaws = (("noise", at.noise), ("keep", at.keep))
        return named | {name: values[..., k] for name, k in flaws if np.isnan(self.known[k])}

    def flaws(self, values: Array) -> tuple[Array, Array]:
        """Each stream's noise and kept fraction."""
        return self.noise + values[self.at.noise], self.keep * values[self.at.keep]

    def model(self, values: Array, **labels: Any) -> Hawkes:
        baseline, branching, shape, *_ = self.named(values).values()
        if not self.rectangle:
            return Hawkes(baseline, Exponential(branching, shape), **labels)
        edges = np.union1d(0.0, shape)
        heights = (branching / shape[:, None])[..., None] * (edges[1:] <= shape[:, None, None])
        return Hawkes(baseline, Steps(heights, edges), **labels)

    def memory(self, values: Array) -> float:
        """The time in which the slowest fluctuation of the rate fades by a factor e."""
        branching, decay = self.at.matrix(values), values[self.at.decay] * (1 + self.rectangle)
        driven = np.flatnonzero(branching.any(axis=1))
        drift = (decay[:, None] * (np.eye(self.at.d) - branching))[np.ix_(driven, driven)]
        return float(1 / np.linalg.eigvals(drift).real.min(initial=np.inf))
