"""The Lasso with data-driven weights."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ... import _checks as check
from ..._checks import Array
from ..._notes import Note
from ..._saved import NON_NEGATIVE, Fields, saved_as
from ..._value import Summary, counted, summarise
from ...events import Events
from ..fit import estimator
from ..mle import choose_baseline
from . import _loops
from .contrast import Contrast, checked, eliminations, independent, solve
from .dictionaries import DICTIONARIES
from .projected import Projected
from .result import LeastSquaresFit

WEIGHTS = ("bernstein", "centred", "published", "adaptive")
PRUNING = 2.5  # times the level, is the squared z-score that a refitted term must reach
BUDGET = 3e9  # operations for one target's descent: a second or two
STUCK = Note(
    "not converged", "The descent did not converge; some streams may be near copies of others."
)


@estimator
def fit_lasso(
    events: Events,
    *,
    support: float | None = None,
    bins: int = 8,
    baseline: Any = "constant",
    pieces: Any = None,
    period: Any = None,
    gamma: float = 1.0,
    weights: str = "bernstein",
    refit: bool = True,
    prune: bool | None = None,
    dictionary: str = "histogram",
    lead_in: float | None = None,
) -> LassoFit:
    """Fit signed kernels of any shape, most of them zero, and so find the graph.

    Each target's coefficients `a` minimise `a'Ga - 2 a'b + 2 d'|a|`: the least-squares contrast of
    the intensity, plus a penalty whose weights `d` measure the noise in each entry of `b`.
    The estimate is nonparametric: each term of `a` is one feature of a dictionary. It is found by
    coordinate descent with soft thresholding.

    Parameters
    ----------
    events
        Any number of streams and trials.
    support
        The longest lag at which events interact, in their unit of time. By default it is a
        stream's mean gap, which is only a first guess.
    bins
        The number of functions for each kernel.
    baseline, pieces, period
        As for `fit_mle`, whose exponential kernels make any choice among them. A baseline that
        varies is not penalised.
    gamma
        The strength of the penalty. 1 needs no tuning, and 0 is plain least squares.
    weights
        "bernstein" is `sqrt(2 x V) + x B / 3`, where `V` sums a term's square over the target's
        events, `B` is its largest value, and `x = gamma * log(total duration / support)`.
        "centred" measures each term from its mean and leaves the baseline free, which is fairer
        to inhibition. "published" is twice "bernstein", with `x = gamma * log(total duration)`.
        "adaptive" is `gamma / (2 |least squares|)`. Those two depend on the unit of time.
    refit
        Undo the shrinkage by least squares on the baseline and the terms that the Lasso kept.
    prune
        Drop refitted terms, weakest first, until each has a squared z-score of `2.5 x` against
        the noise that it would have if absent. By default this is done for "bernstein" and
        "centred". For "bernstein" the terms that "centred" keeps are candidates too.
    dictionary
        "histogram", "haar" (`bins` must be a power of 2), or "fourier" for smooth kernels.
    lead_in
        The length of a first stretch of each trial whose events only serve as the past. By
        default it is the support, but at most a quarter of the window; and 0 after a history.

    Reference: Hansen, Reynaud-Bouret and Rivoirard, Lasso and probabilistic inequalities for
    multivariate point processes (arXiv:1208.0570), sections 2 and 6.

    >>> import hawkeskit as hk
    >>> events = hk.datasets.scenarios.spiking_network(3).simulate(20, rng=0)
    >>> hk.fit_lasso(events, support=0.04, bins=4).groups
    (('0', '1', '2'), ('3',), ('4', '5', '6', '7'))
    """
    options = _checked_options(gamma=gamma, weights=weights, refit=refit, prune=prune)
    check.choice("dictionary", dictionary, list(DICTIONARIES))
    lags, starts = checked(events, support, bins, lead_in)
    basis, said, _ = choose_baseline(events, baseline, pieces, period)
    contrast = Contrast(events, DICTIONARIES[dictionary](lags), starts)
    return LassoFit(contrast if basis is None else Projected(contrast, basis), options, None, said)


def _checked_options(
    *, gamma: float, weights: str, refit: bool, prune: bool | None
) -> dict[str, Any]:
    check.choice("weights", weights, WEIGHTS)
    check.choice("refit", refit, (True, False))
    if prune is not None:
        check.choice("prune", prune, (True, False))
        if prune and not refit:
            raise ValueError("prune=True drops terms of the refit, so it needs refit=True.")
    gamma = check.number("gamma", gamma, least=0)
    return {"gamma": gamma, "weights": weights, "refit": bool(refit), "prune": prune}


def bernstein(squares: Array, peaks: Array, level: float) -> Array:
    """How far a sum over events strays from its mean with a probability near `exp(-level)`."""
    return np.sqrt(2 * level * squares.clip(0)) + level * peaks / 3


@saved_as("LassoFit")
class LassoFit(LeastSquaresFit):
    """The result of `fit_lasso`. It keeps the contrast, so other settings cost little.

    Attributes
    ----------
    gamma
        The strength of the penalty.
    weights, shrunken : (d, 1 + d * bins)
        The penalty's weights, and its minimum before any refit. A target's row has its baseline,
        then each source's functions in turn.
    """

    gamma: float
    weights: Array
    shrunken: Array
    _options: dict[str, Any]

    def __init__(
        self,
        contrast: Contrast,
        options: dict[str, Any],
        guess: Array | None = None,
        said: Iterable[Note] = (),
    ) -> None:
        gamma, name, prune = options["gamma"], options["weights"], options["prune"]
        level = gamma * max(np.log(contrast.duration / contrast.dictionary.lags.support), 1.0)
        if prune is None:
            prune = options["refit"] and name in ("bernstein", "centred")
        weights = _weights(contrast, name, gamma, level) if gamma else np.zeros(contrast.sums.shape)
        if gamma:
            shrunken, converged = _lasso(contrast, weights, guess)
            values, bases = shrunken, None
            if options["refit"]:
                chosen = shrunken != 0
                if prune and name == "bernstein":
                    # Its shrunken baseline favours excitation, and hides inhibition in full bins.
                    centred = _weights(contrast, "centred", gamma, level)
                    chosen |= _lasso(contrast, centred, shrunken)[0] != 0
                values, bases = _refit(contrast, chosen, PRUNING * level if prune else 0.0)
        else:
            (values, bases), converged = _least_squares(contrast), True
            shrunken = values
        self._set(gamma=gamma, weights=weights, shrunken=shrunken, _options=options)
        steps = f"Lasso with {name} weights, gamma {gamma:g}"
        if options["refit"]:
            steps += ", refitted and pruned" if prune else ", refitted"
        self._fill(
            contrast,
            values,
            bases,
            method=steps if gamma else "Least squares",
            converged=converged,
            notes=() if converged else [STUCK],
            remarks=[*said, *(_luck(values[:, 1:].size, level) if gamma and prune else ())],
        )

    def _fields(self) -> dict[str, Any]:
        """`settings` are the options that `retune` may change."""
        return super()._fields() | {
            "settings": self._options,
            "weights": self.weights,
            "shrunken": self.shrunken,
        }

    def _restore(self, saved: Fields) -> None:
        super()._restore(saved)
        settings, shape = saved.part("settings"), self._values.shape
        names = "gamma", "weights", "refit", "prune"
        options = _checked_options(**{name: settings.take(name) for name in names})
        self._set(gamma=options["gamma"], _options=options, shrunken=saved.array("shrunken", shape))
        self._set(weights=saved.array("weights", shape, finite=False, within=NON_NEGATIVE))

    def retune(self, **changes: Any) -> LassoFit:
        """The fit with another `gamma`, `weights`, `refit` or `prune`, started from this one.

        >>> import hawkeskit as hk
        >>> fit = hk.fit_lasso(hk.datasets.grasshopper(), support=0.02)
        >>> fit.n_parameters, fit.retune(gamma=0).n_parameters
        (3, 9)
        """
        for key in changes:
            check.choice("each option of retune", key, list(self._options))
        options = _checked_options(**self._options | changes)
        said = [remark for remark in self.remarks if remark.kind == "baseline"]
        return self._retuned(LassoFit(self._contrast, options, self.shrunken, said), **options)

    def path(self, gammas: ArrayLike) -> tuple[LassoFit, ...]:
        """A fit for each gamma, each started from the one before."""
        fits = [self]
        for gamma in check.vector("gammas", gammas):
            fits.append(fits[-1].retune(gamma=gamma))
        return tuple(fits[1:])

    def summary(self) -> Summary:
        """The links, strongest first, then the baselines, the groups and any notes."""
        model, names, lags = self.model, self.model.names, self._contrast.dictionary.lags
        at = lags.edges[1:] - 0.382 * lags.width  # where no wave has a node
        shapes = self.coefficients[self.graph] @ self._contrast.dictionary.values(at).T
        links = zip(*np.nonzero(self.graph), model.branching[self.graph], shapes, strict=True)
        rows = []
        for i, j, branching, shape in sorted(links, key=lambda link: -np.abs(link[3]).sum()):
            used = np.flatnonzero(shape)
            rows.append((names[i], names[j], branching, *lags.edges[[used[0], used[-1] + 1]]))
        shown = [f"{rate:.4g}" for rate in model.baseline[:10]]
        if len(names) > 10:
            shown.append("...")
        lines = [
            f"{counted(len(rows), 'link')} of {len(names) ** 2:,}; baseline {', '.join(shown)}"
        ]
        if len(names) > 1:
            groups = " ".join(f"{{{', '.join(group)}}}" for group in self.groups)
            if len(groups) > 300:
                groups = f"{groups:.300}..."
            lines.append(f"{counted(len(self.groups), 'group')}: {groups}")
        return summarise(
            f"{self.method}: {self.events._outline()}",
            ["target", "source", "branching", "from lag", "to"],
            rows,
            lines=[*lines, self._scores(), *self._findings()],
            notes=self.notes,
            more="fit.to_frame()",
        )

    def plot(self, **options: Any) -> Array:
        """Draw the kernels and the graph; see `hawkeskit.plots.lasso_overview`."""
        from .._plots import with_baseline
        from . import _plots

        return with_baseline(self, partial(_plots.lasso_overview, self), **options)


def _weights(contrast: Contrast, name: str, gamma: float, level: float) -> Array:
    if name == "bernstein":
        return bernstein(contrast.squares, contrast.peaks, level)
    if name == "centred":
        means, sums = contrast.plain.gram[0] / contrast.duration, contrast.plain.sums
        squares = contrast.squares - means * (2 * sums - means * sums[:, :1])
        weights = bernstein(squares, np.maximum(contrast.peaks - means, np.abs(means)), level)
        weights[:, 0] = 0.0
        return weights
    if name == "adaptive":
        with np.errstate(divide="ignore"):
            return gamma / (2 * np.abs(_least_squares(contrast)[0]))
    if contrast.duration <= 1:
        raise ValueError(
            f"weights='published' needs a total duration over 1, not {contrast.duration:g}, for "
            "its logarithm; weights='bernstein' does not depend on the unit of time."
        )
    return 2 * bernstein(contrast.squares, contrast.peaks, gamma * np.log(contrast.duration))


def _lasso(contrast: Contrast, weights: Array, guess: Array | None) -> tuple[Array, bool]:
    """Each target's minimum among baselines of zero or more, and whether all were reached."""
    values = np.zeros(weights.shape) if guess is None else guess.copy()
    means, converged = contrast.gram[0] / contrast.duration, True
    for row, sums, own, rate in zip(values, contrast.sums, weights, contrast.rates, strict=True):
        # A positive baseline has a closed form. Eliminating it removes the one direction along
        # which all terms move together, and which makes coordinate descent crawl.
        excess, others, row[0] = sums[0] - own[0], np.append(np.inf, own[1:]), 0.0
        if excess > 0:
            slopes = sums - means * excess - contrast.centred @ row
            done = _loops.descend(contrast.centred, slopes, others, row, 1e-22 * rate, BUDGET)
            row[0] = excess / contrast.duration - means @ row
        if row[0] <= 0:
            row[0] = 0.0
            slopes = sums - contrast.gram @ row
            done = _loops.descend(contrast.gram, slopes, others, row, 1e-22 * rate, BUDGET)
        converged &= done
    return values, converged


def _least_squares(contrast: Contrast) -> tuple[Array, list[Array]]:
    """The minimum over all terms. The targets share one factorisation."""
    terms, values = np.flatnonzero(contrast.usable), np.zeros(contrast.sums.shape)
    values[:, terms] = solve(contrast.within(terms), contrast.sums[:, terms].T).T
    bases = [terms if count else terms[:1] for count in contrast.counts]
    for i in np.flatnonzero(values[:, 0] < 0).tolist():
        values[i], bases[i] = contrast.minimum(i, terms)
    return values, bases


def _refit(contrast: Contrast, chosen: Array, threshold: float) -> tuple[Array, list[Array]]:
    """Least squares on the chosen terms, less those whose squared z-score is under a threshold."""
    fits = []
    for i, row in enumerate(chosen):
        terms = np.append(0, 1 + np.flatnonzero(row[1:]))
        if threshold and len(terms) > 1:
            terms = _pruned(contrast, i, terms[independent(contrast.within(terms))], threshold)
        fits.append(contrast.minimum(i, terms))
    return np.array([values for values, _ in fits]), [basis for _, basis in fits]


def _pruned(contrast: Contrast, target: int, terms: Array, threshold: float) -> Array:
    inverse = solve(contrast.within(terms), np.eye(len(terms)))
    scores = eliminations(
        inverse,
        inverse @ contrast.sums[target, terms],
        forced=1,
        noise=lambda kept, evidence: contrast.plain.null_rates(target, terms[kept], evidence),
    )
    return np.delete(terms, [k for k, _ in takewhile(lambda each: each[1] <= threshold, scores)])


def _luck(terms: int, level: float) -> list[Note]:
    if (lucky := terms * special.chdtrc(1, PRUNING * level)) <= 2:
        return []
    return [
        Note(
            "selection",
            f"Of {terms:,} terms, about {lucky:,.0f} would pass the pruning by chance; raise gamma "
            "for a stricter graph.",
        )
    ]
