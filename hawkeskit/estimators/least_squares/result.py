"""What the results of the Lasso and of histogram selection share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ..._notes import Note
from ..._saved import Fields, shaped
from ..._value import counted, read_only
from ..fit import EVENTS_PER_PARAMETER, Fit, guessed_support
from ..mle import fit_mle
from .contrast import Contrast
from .dictionaries import Fourier


class _Spreads(NamedTuple):
    terms: Array  # standard errors, [target, term]
    branchings: Array  # standard errors, [target, source]
    baseline_covariance: Array | None  # of a varying baseline's weights


class LeastSquaresFit(Fit):
    """A `Fit` whose kernels are mixtures of a dictionary's functions.

    Standard errors are computed on request. They treat the chosen terms as fixed in advance, so
    they leave out the uncertainty of the choice. A dropped term has zero, and a shrunken one NaN.

    Attributes
    ----------
    coefficients : (d, d, bins)
        `[target, source, function]`, per unit of time. For a histogram they are its heights.
    support
        As given, or as chosen.
    """

    coefficients: Array
    support: float
    _contrast: Contrast
    _values: Array
    _bases: tuple[Array, ...] | None  # what each target's least squares used

    def _fill(
        self,
        contrast: Contrast,
        values: Array,
        bases: Sequence[Array] | None,
        *,
        method: str,
        converged: bool,
        notes: Iterable[str] = (),
        remarks: Iterable[str] = (),
    ) -> None:
        self._hold(contrast, values, bases)
        lags = contrast.dictionary.lags
        sizes = (values != 0).sum(axis=1) if bases is None else [each.shape[-1] for each in bases]
        if lags.guessed:  # a support that the caller chose earns no warning
            notes = [*notes, *self._cut_short()]
        else:
            remarks = [*remarks, *self._cut_short()]
        super().__init__(
            contrast.model(values),
            contrast.events,
            method=method,
            n_parameters=int(np.sum(sizes)) + contrast.n_hidden,
            converged=converged,
            notes=[*lags.notes, *self._doubts(np.array(sizes)), *notes],
            remarks=[*remarks, *self._choices()],
        )

    def _hold(self, contrast: Contrast, values: Array, bases: Sequence[Array] | None) -> None:
        self._set(
            _contrast=contrast,
            _values=values,
            _bases=None if bases is None else tuple(bases),
            coefficients=values[:, 1:].reshape(len(values), len(values), -1),
            support=contrast.dictionary.lags.support,
        )

    def _fields(self) -> dict[str, Any]:
        """`bases` has what each target's least squares used, or is None with no refit."""
        return super()._fields() | {
            "contrast": self._contrast,
            "coefficients": self.coefficients,
            "bases": self._bases,
        }

    def _restore(self, saved: Fields) -> None:
        super()._restore(saved)
        contrast, d = self._checked(saved.take("contrast")), self.events.n_streams
        coefficients = saved.array("coefficients", (d, d, contrast.dictionary.lags.bins))
        values = np.column_stack([self.model.baseline, coefficients.reshape(d, -1)])
        if (bases := saved.take("bases", tuple | None)) is not None:
            n_terms = self.n_parameters - contrast.n_hidden
            if len(bases) != d or sum(np.shape(each)[-1] for each in bases) != n_terms:
                raise ValueError("bases must have an entry a target, and a term a parameter")
            bases = list(map(_checked_basis, bases, values))
        self._hold(contrast, values, bases)

    def _checked(self, contrast: Any) -> Contrast:
        if not isinstance(contrast, Contrast) or contrast.events is not self.events:
            raise ValueError("a contrast must be of the fit's own events")
        return contrast

    def _doubts(self, sizes: Array) -> Iterator[Note]:
        contrast = self._contrast
        names, silent = np.array(contrast.events.names, dtype=object), contrast.counts == 0
        redundant = ~contrast.usable[1:].reshape(len(names), -1).all(axis=1)
        for streams, note in [
            (
                silent,
                Note("no events", "no events, so its baseline is zero and nothing acts on it."),
            ),
            (
                redundant & (contrast.events.counts.sum(axis=0) > 0),
                Note(
                    "unidentified",
                    "the Gram matrix is singular, so the record cannot tell some of its effects "
                    "from others, and one of the equally good fits is returned. Look for a "
                    "duplicated or periodic stream, or one with hardly any events.",
                ),
            ),
            (
                ~silent & (contrast.counts < EVENTS_PER_PARAMETER * np.maximum(sizes, 1)),
                Note(
                    "few events",
                    f"fewer than {EVENTS_PER_PARAMETER} events for each fitted term; trust it "
                    "little.",
                ),
            ),
            (
                ~silent & (self._values[:, 0] == 0) & (contrast.plain is contrast),
                Note(
                    "bound",
                    "the baseline is at its bound of zero. The rate may drift, or the penalty may "
                    "be too strong.",
                ),
            ),
        ]:
            if streams.any():
                yield note.about(names[streams])

    def _cut_short(self) -> Iterator[Note]:
        dictionary = self._contrast.dictionary
        ends = self.coefficients @ dictionary.values(np.array([self.support]))[0]
        if ends.any() and dictionary.lags.bins > 1 and not isinstance(dictionary, Fourier):
            yield Note(
                "support",
                f"The last bin of {counted(len(ends[ends != 0]), 'kernel')} is not zero, so "
                f"the effect may outlast support={self.support:.4g}. Try a longer one.",
            )

    def _choices(self) -> Iterator[Note]:
        events = self._contrast.events
        if self._contrast.dictionary.lags.guessed:
            yield guessed_support(self.support)
        short = self._contrast.starts < events.windows[:, 0] + self.support
        if (
            short & ~events.history_counts.any(axis=1)
        ).any() and self.support > events.duration / 10:
            yield Note(
                "cold start",
                "The lead-in is shorter than the support. If the process was already running "
                "at the start, the events before it are missing, which biases the fit.",
            )

    @property
    def graph(self) -> Array:
        """Which kernels `[target, source]` are not zero, even if their integral is."""
        return read_only(self.coefficients.any(axis=2))

    @property
    def contrast(self) -> float:
        """The integral of the unclipped intensity's square, less twice its sum over the events."""
        return self._contrast.value(self._values)

    @cached_property
    def _spreads(self) -> _Spreads:
        d, areas = self.events.n_streams, self._contrast.dictionary.areas
        if self._bases is None:
            unknown = np.where(self._values != 0, np.nan, 0.0)
            return _Spreads(unknown, np.where(self.graph, np.nan, 0.0), None)
        terms, branchings, baselines = np.zeros(self._values.shape), np.zeros((d, d)), []
        for i, basis in enumerate(self._bases):
            covariance, baseline = self._contrast.covariances(i, basis)
            if baseline is not None:
                baselines.append(baseline)
            blocks = covariance[1:, 1:].reshape(d, len(areas), d, len(areas))
            terms[i] = np.diag(covariance)
            branchings[i] = np.einsum("jkjl->jkl", blocks) @ areas @ areas
        spreads = _Spreads(terms.clip(0) ** 0.5, branchings.clip(0) ** 0.5, np.array(baselines))
        return read_only(spreads)

    def _weight_covariance(self) -> Array | None:
        return self._spreads.baseline_covariance

    @property
    def standard_errors(self) -> dict[str, Array]:
        """Of "baseline" and "branching", given the chosen terms."""
        return {"baseline": self._spreads.terms[:, 0], "branching": self._spreads.branchings}

    @property
    def coefficient_errors(self) -> Array:
        """The standard errors of `coefficients`, given the chosen terms."""
        return self._spreads.terms[:, 1:].reshape(self.coefficients.shape)

    def by_likelihood(self) -> Fit:
        """The steps that were kept, fitted again by `fit_mle`, on the same baseline.

        Least squares can put the intensity below zero at an event, and then scores minus infinity.
        This fit's score is finite. Its errors and its AIC take the choice of steps as given. From
        Fourier's dictionary it keeps the links, each with all its bins.

        >>> import hawkeskit as hk
        >>> lasso = hk.fit_lasso(hk.datasets.scenarios.chain().simulate(20, rng=0), support=0.04)
        >>> bool(lasso.by_likelihood().log_likelihood > lasso.log_likelihood)
        True
        """
        edges = self._contrast.dictionary.lags.edges
        if isinstance(self._contrast.dictionary, Fourier):
            graph = self.graph
        else:  # neighbours that were fitted as one stay one
            heights = self.model.kernel((edges[1:] + edges[:-1]) / 2)
            firsts = np.append(
                True,
                ~np.isclose(np.diff(heights), 0, atol=1e-9 * np.abs(heights).max()).all(
                    axis=(0, 1)
                ),
            )
            edges, graph = edges[np.append(firsts, True)], heights[..., firsts] != 0
        baseline = self.model._basis or "constant"
        return fit_mle(self.events, kernel="steps", bins=edges, graph=graph, baseline=baseline)

    def _scores(self) -> str:
        state = "" if self.converged else "; NOT CONVERGED"
        return (
            f"{self.model.kernel._outline()}, {counted(self.n_parameters, 'free parameter')}, "
            f"spectral radius {self.model.spectral_radius:.4g}{state}"
        )


def _checked_basis(basis: Any, values: Array) -> Array:
    """What one target's `values` were fitted on: the numbers of terms, or a matrix of mixtures."""
    if np.ndim(basis) > 1:
        used = shaped("a basis", basis, (len(values), None)).any(axis=1)
    else:
        used = np.isin(np.arange(len(values)), shaped("a basis", basis, (None,), int))
        if used.sum() < len(basis):
            raise ValueError(f"a basis must number different terms, from 0 to {len(values) - 1}")
    if values[~used].any():
        raise ValueError("a basis must hold every term that is not zero")
    return basis
