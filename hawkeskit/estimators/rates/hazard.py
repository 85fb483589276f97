"""The hazard of right-censored lifetimes with a covariate: Aalen's multiplicative model."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._checks import Array
from ..._notes import Note, as_notes
from ..._saved import NON_NEGATIVE, Fields, saved_as
from ..._units import own_unit, with_units
from ..._value import Summary, counted, summarise
from ...models import Curve, Poisson
from ..fit import EVENTS_PER_PARAMETER
from ..least_squares.dictionaries import haar_table
from ..least_squares.lasso import bernstein
from ..saving import Saved
from ._local import weighted_lasso

MAX_CELLS = 2048


def fit_hazard(
    times: ArrayLike,
    observed: ArrayLike,
    covariate: ArrayLike | None = None,
    *,
    bins: int = 8,
    groups: int = 4,
    gamma: float = 1.0,
    refit: bool = True,
) -> HazardFit:
    """Estimate a hazard as a function of time and one covariate, by the weighted Lasso.

    A person's intensity is `hazard(t, covariate)` until they leave, and zero after. The hazard is
    a mixture of products of Haar functions of the ranks of the time and of the covariate, so it
    need not be proportional. The contrast and the weights are those of `fit_lasso`, with
    `x = gamma * log(people)`.

    Parameters
    ----------
    times
        How long each person was followed, from 0.
    observed
        True if that ended with the event, False if it was censored.
    covariate
        A number for each person. Only its order matters.
    bins, groups
        The finest division: bins of time with about equally many events, and groups of about
        equally many people. Powers of 2 do best, since the first cut is then at the median.
    gamma, refit
        The strength of the penalty, and whether to undo its shrinkage. With `gamma=0`, the hazard
        in each cell is its events over its time at risk.

    Reference: Hansen, Reynaud-Bouret and Rivoirard, Lasso and probabilistic inequalities for
    multivariate point processes (arXiv:1208.0570), section 4.2.

    >>> import hawkeskit as hk
    >>> table = hk.datasets.melanoma()
    >>> fit = hk.fit_hazard(table.years, table.died, table.thickness)
    >>> fit.survival([5.0], covariate=[1.0, 5.0]).round(2)
    array([[0.92],
           [0.67]])
    """
    exits = check.finite("times", check.vector("times", times), least=0)
    flags = np.asarray(observed)
    if flags.dtype.kind == "O" and all(isinstance(flag, bool | np.bool_) for flag in flags.flat):
        flags = flags.astype(bool)
    if flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise ValueError(
            "observed must be True or False for each person; turn a status code into that, as in "
            "status == 1."
        )
    scores = np.zeros(len(exits)) if covariate is None else _numbers(covariate)
    if not exits.shape == flags.shape == scores.shape:
        raise ValueError(
            f"times, observed and covariate need an entry for each person, but have the shapes "
            f"{exits.shape}, {flags.shape} and {scores.shape}."
        )
    if not flags.any() or not exits.any():
        raise ValueError("no event was observed, or no time passed, so there is nothing to fit.")
    if check.count("bins", bins) * check.count("groups", groups) > MAX_CELLS:
        raise ValueError(f"bins times groups must be at most {MAX_CELLS:,}, not {bins * groups:,}.")
    check.choice("refit", refit, (True, False))

    cuts = _cuts(scores, int(groups))
    edges = np.union1d(_cuts(exits[(flags > 0) & (exits > 0)], int(bins)), [0.0, exits.max()])
    group, last = cuts.searchsorted(scores), (edges.searchsorted(exits) - 1).clip(0)
    deaths, leavers, exposure = np.zeros((3, len(cuts) + 1, len(edges) - 1))
    np.add.at(deaths, (group, last), flags)
    np.add.at(leavers, (group, last), 1)
    np.add.at(exposure, (group, last), exits - edges[last])
    exposure += np.diff(edges) * (leavers.sum(axis=1, keepdims=True) - leavers.cumsum(axis=1))

    level = check.number("gamma", gamma, least=0) * np.log(max(len(exits), 3))
    hazard, converged = deaths / np.where(exposure > 0, exposure, np.inf), True
    if level:
        design = np.kron(_contrasts(exposure.sum(axis=1)), _contrasts(exposure.sum(axis=0)))
        gram, sums = design.T * exposure.ravel() @ design, deaths.ravel() @ design
        # A side with no event shows no variance, so that of a constant hazard is a floor.
        squares = np.maximum(deaths.ravel() @ design**2, np.diag(gram) * sums[0] / gram[0, 0])
        values, converged = weighted_lasso(gram, sums, bernstein(squares, np.ones(1), level), refit)
        fitted = (design @ values).reshape(deaths.shape)
        hazard = np.where(fitted > 0, fitted, hazard)  # never zero where there were events
    fit = HazardFit(edges, None if covariate is None else cuts, hazard, deaths, exposure, converged)
    fit._set(time_unit=own_unit(times=times))
    return fit


def _cuts(values: Array, parts: int) -> Array:
    """The largest value of each part but the last, for parts of about equal size that keep ties."""
    levels, sizes = np.unique(values, return_counts=True)
    if len(levels) <= parts:
        return levels[:-1]
    shares, wanted = np.cumsum(sizes)[:-1] / len(values), np.arange(1, parts) / parts
    return np.unique(levels[np.interp(wanted, shares, np.arange(len(shares))).round().astype(int)])


def _contrasts(exposure: Array) -> Array:
    """Haar's functions, with their two sides scaled to cancel over the time at risk."""
    table = haar_table(len(exposure))
    up, down = exposure @ (table > 0), exposure @ (table < 0)
    table[:, 1:] = np.where(table > 0, down, up)[:, 1:] * table[:, 1:]
    return table / np.abs(table).max(axis=0).clip(1e-300)


def _numbers(covariate: Any) -> Array:
    array = np.asarray(covariate)
    return check.vector("covariate", array.astype(float) if array.dtype == bool else array)


@saved_as("HazardFit")
class HazardFit(Saved):
    """The result of `fit_hazard`.

    Attributes
    ----------
    edges : (bins + 1,)
        The bins of time, which include their upper edge.
    cuts : (groups - 1,) or None
        The largest covariate of each group but the last.
    hazard, deaths, exposure : (groups, bins)
        The estimate, the events observed, and the total time at risk.
    """

    edges: Array
    cuts: Array | None
    hazard: Array
    deaths: Array
    exposure: Array
    converged: bool
    notes: tuple[Note, ...]
    time_unit: str | None = None  # of times that were given as a quantity

    def __init__(
        self,
        edges: Array,
        cuts: Array | None,
        hazard: Array,
        deaths: Array,
        exposure: Array,
        converged: bool,
    ) -> None:
        notes = []
        if not converged:
            notes.append(Note("not converged", "The Lasso did not converge; use fewer bins."))
        if deaths.sum() < EVENTS_PER_PARAMETER:
            notes.append(
                Note(
                    "few events",
                    f"Only {counted(int(deaths.sum()), 'event')}: the hazard is very uncertain.",
                )
            )
        self._set(edges=edges, cuts=cuts, hazard=hazard, deaths=deaths, exposure=exposure)
        self._set(converged=converged, notes=tuple(notes))
        check.warn_of(notes)

    def _fields(self) -> dict[str, Any]:
        names = "edges", "cuts", "hazard", "deaths", "exposure", "converged", "notes"
        fields = {name: getattr(self, name) for name in names}
        return fields | {"time_unit": self.time_unit} if self.time_unit else fields

    def _restore(self, saved: Fields) -> None:
        edges, cuts = saved.edges("edges"), saved.array("cuts", (None,), optional=True)
        shape = 1 if cuts is None else len(cuts) + 1, len(edges) - 1
        names = "hazard", "deaths", "exposure"
        tables = {name: saved.array(name, shape, within=NON_NEGATIVE) for name in names}
        self._set(edges=edges, cuts=cuts, **tables, converged=saved.take("converged", bool))
        self._set(notes=as_notes(saved.take("notes", tuple)))
        self._set(time_unit=saved.take("time_unit", str | None, default=None))

    def _curves(self, covariate: ArrayLike | None) -> list[Curve]:
        if (covariate is None) != (self.cuts is None):
            raise TypeError("give a covariate if the fit had one, and only then.")
        groups = [0] if self.cuts is None else self.cuts.searchsorted(_numbers(covariate))
        return [Curve(self.edges, row) for row in self.hazard[groups]]

    def model_for(self, covariate: ArrayLike | None = None) -> Poisson:
        """A stream for each covariate, with the hazard as its rate: its first event is a death."""
        return Poisson(self._curves(covariate), time_unit=self.time_unit)

    @with_units
    def survival(self, at: ArrayLike, *, covariate: ArrayLike | None = None) -> Array:
        """The chance of no event up to each time, `[covariate, time]`."""
        times, curves = check.vector("at", at), self._curves(covariate)
        curves[0](times)  # refuses a time beyond the follow-up
        return np.exp(-np.array([curve._table.integral(times) for curve in curves]))

    def _classes(self) -> list[tuple[str, slice]]:
        """The runs of groups that share a hazard, with a label for each."""
        ends = [
            0,
            *(1 + np.flatnonzero(np.diff(self.hazard, axis=0).any(axis=1))),
            len(self.hazard),
        ]
        classes, cuts = [], np.empty(0) if self.cuts is None else self.cuts
        for a, b in itertools.pairwise(ends):
            limits = [f"over {cuts[a - 1]:.4g}"] if a else []
            limits += [f"up to {cuts[b - 1]:.4g}"] if b < len(self.hazard) else []
            classes.append((", ".join(limits) or "all", slice(a, b)))
        return classes

    def summary(self) -> Summary:
        """Each stretch of constant hazard, with the events and the time at risk behind it."""
        rows = []
        for label, groups in self._classes():
            row = self.hazard[groups][0]
            for a, b in itertools.pairwise(np.flatnonzero(np.diff(row, prepend=-1, append=-1))):
                seen = int(self.deaths[groups, a:b].sum()), self.exposure[groups, a:b].sum()
                rows.append((label, self.edges[a], self.edges[b], row[a], *seen))
        return summarise(
            f"Hazard by the weighted Lasso: {counted(int(self.deaths.sum()), 'event')}",
            ["covariate", "from time", "to", "hazard", "events", "time at risk"],
            rows,
            notes=self.notes,
            more="fit.hazard",
        )

    def plot(self, **options: Any) -> Any:
        """Draw the hazards; see `hawkeskit.plots.hazard`."""
        from . import _plots

        return _plots.hazard(self, **options)
