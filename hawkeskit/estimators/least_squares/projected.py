"""The contrast that is left when a varying baseline is always at its best."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._checks import Array
from ..._saved import Fields, saved_as
from ...models import Hawkes
from ...models.baselines import Baseline
from ...models.bases import Basis, Layout
from .contrast import DEPENDENT, Contrast, solve, unit_scales


@saved_as("ProjectedContrast")
class Projected(Contrast):
    """A `plain` contrast, with each kernel's term replaced by what a `basis` cannot imitate.

    That is Frisch and Waugh's way to keep regressors unpenalised. Term 0 stays, so that the
    searches need not change, but it is cut off from the others and no model uses it.

    Attributes
    ----------
    imitations : (functions, terms)
        The weights of each term's least-squares imitation.
    alone : (d, functions)
        Each target's weights if it has no kernel.
    """

    def __init__(self, plain: Contrast, basis: Basis) -> None:
        events = plain.events
        self._place(events, plain.dictionary, plain.starts)
        self._plain, self.basis, self.squares = plain, basis, plain.squares
        self.zeros = basis.zeros(events.windows[:, 0])
        starts, ends = plain.starts - self.zeros, events.windows[:, 1] - self.zeros
        layout = basis.layout((events.windows[:, 0] - self.zeros).min(), ends.max())
        products = layout.products(basis.size, starts, ends)
        cross = self._cross(layout, starts, ends)
        scales = unit_scales(products)
        self.watched = basis.signed | (np.diag(products) > 1e-9 * self.duration)
        scales = np.outer(scales * self.watched, scales * self.watched)
        self.inverse = np.linalg.pinv(products * scales, 1e-10, hermitian=True) * scales
        self.shares = basis.areas(events.windows) / events.exposure
        self.totals = np.zeros((events.n_streams, basis.size))
        for i, row in enumerate(self.totals):
            members, values = basis.at(np.concatenate(list(self._scored(i))))
            row += np.bincount(members.ravel(), values.ravel(), basis.size)
        self.imitations, self.alone = self.inverse @ cross, self.totals @ self.inverse
        self.gram = plain.gram - cross.T @ self.imitations
        flat = np.diag(self.gram) <= DEPENDENT * np.diag(plain.gram)
        flat[0] = True
        self.gram[flat] = self.gram[:, flat] = 0.0
        self.gram[0, 0] = self.duration
        self.sums = plain.sums - self.totals @ self.imitations
        self.sums[:, 0] = self.counts
        self.n_hidden = int((self.counts > 0).sum() * (self.watched.sum() - 1))

    @property
    def plain(self) -> Contrast:
        return self._plain

    def _scored(self, target: int) -> Iterator[Array]:
        for trial, first, zero in zip(self.events._trials, self.firsts, self.zeros, strict=True):
            yield trial[target][trial[target].searchsorted(first) :] - zero

    def _cross(self, layout: Layout, starts: Array, ends: Array) -> Array:
        """`[function, term]`: the integrals of their products. Term 0's are left at zero."""
        acting, size = self.events._acting, self.basis.size
        trial = np.repeat(np.arange(len(acting)), [len(each.times) for each in acting])
        times = np.concatenate([each.times for each in acting]) - self.zeros[trial]
        streams = np.concatenate([t.streams for t in acting])
        edges, heights = self.dictionary.steps()
        parts = [np.zeros((size, 1))]
        for j in range(self.events.n_streams):
            own = times[streams == j]
            bounds = starts[trial[streams == j]], ends[trial[streams == j]]
            moments = [layout.moments((own + edge).clip(*bounds)) for edge in edges]
            parts.append(
                np.array([layout.spread(size, m) for m in np.diff(moments, axis=0)]).T @ heights
            )
        return np.column_stack(parts)

    def _fields(self) -> dict[str, Any]:
        return {"plain": self.plain, "basis": self.basis}

    def _restore(self, saved: Fields) -> None:
        Projected.__init__(self, saved.take("plain", Contrast), saved.take("basis", Basis))

    def value(self, coefficients: Array) -> float:
        kernels = coefficients * (np.arange(len(self.gram)) > 0)
        return super().value(kernels) - float((self.alone * self.totals).sum())

    def model(self, coefficients: Array) -> Hawkes:
        """Least squares can take a piece of the baseline below zero, and it is then raised."""
        weights = self.alone - coefficients @ self.imitations.T
        weights = weights if self.basis.signed else weights.clip(0)
        weights[:, ~self.watched] = (weights @ self.shares)[:, None]
        baseline = Baseline(self.basis, weights, weights @ self.shares, self.events.origin)
        return self._model(baseline, coefficients)

    def covariances(self, target: int, basis: Array) -> tuple[Array, Array | None]:
        """Term 0's place has the baseline's mean."""
        mixtures, size = self._mixtures(basis), self.basis.size
        spread = np.zeros((basis.shape[-1] + size,) * 2)
        for trial, at, terms in self._at_events(target, mixtures):
            functions = self.basis.dense(at - self.zeros[trial])
            terms = np.column_stack([terms - functions @ (self.imitations @ mixtures), functions])
            spread += terms.T @ terms
        bread = np.pad(solve(self.within(basis), mixtures.T), ((0, size), (0, 0)))
        weights = -bread @ self.imitations.T
        weights[-size:] = self.inverse
        bread[:, 0] = weights @ self.shares
        return bread.T @ spread @ bread, weights.T @ spread @ weights
