"""The result of `fit_network`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._checks import Array
from ..._notes import Note
from ..._saved import PROBABILITY, Fields, saved_as
from ..._value import Summary, counted, read_only, summarise
from ...events import Events
from ...models.bases import Basis
from ..fit import Fit
from ..mle._results import fit_arguments
from ..mle._target import Estimate
from . import _selection

if TYPE_CHECKING:
    import pandas as pd

TITLES = {
    "wald": "Wald tests",
    "student": "Student's tests over trials",
    "quantile": "the quantiles of trials",
    "threshold": "a threshold",
    "diagonal": "the diagonal alone",
}


@saved_as("NetworkFit")
class NetworkFit(Fit):
    """A `Fit` on a chosen graph. Its intervals treat that graph as fixed in advance.

    Attributes
    ----------
    pvalues, adjusted : (d, d)
        For each link `[target, source]`, its p-value, and the same after Benjamini and Hochberg's
        correction. For "threshold" and "diagonal" they are Wald's, and did not choose the graph.
    level, epsilon
        As given, or as chosen. `epsilon` is None unless the method is "threshold".
    """

    pvalues: Array
    adjusted: Array
    level: float
    epsilon: float | None

    def __init__(
        self,
        events: Events,
        estimates: list[Estimate],
        method: str,
        level: float,
        epsilon: float | None,
        pvalues: Array,
        adjusted: Array,
        notes: list[Note],
        remarks: list[Note],
        basis: Basis | None = None,
    ) -> None:
        tested = method not in ("threshold", "diagonal")
        self._set(pvalues=pvalues, adjusted=adjusted, level=level, epsilon=epsilon)
        setting = (
            f", level {level:g}" if tested else "" if epsilon is None else f", epsilon {epsilon:g}"
        )
        parts = fit_arguments(events, estimates, basis)
        parts["notes"] += notes
        parts["remarks"] += remarks
        super().__init__(**parts, method=f"Network by {TITLES[method]}{setting}")

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {
            "pvalues": self.pvalues,
            "level": self.level,
            "epsilon": self.epsilon,
        }

    def _restore(self, saved: Fields) -> None:
        super()._restore(saved)
        pvalues = saved.array("pvalues", self.graph.shape, within=PROBABILITY)
        self._set(pvalues=pvalues, adjusted=_selection.adjusted(pvalues))
        self._set(level=saved.number("level", PROBABILITY))
        self._set(epsilon=saved.number("epsilon", PROBABILITY, optional=True))

    @property
    def signs(self) -> Array:
        """For each link `[target, source]`: 1 excites, -1 inhibits, and 0 is absent."""
        return read_only(np.sign(self.model.branching).astype(int))

    def _edges(self, confidence: float) -> dict[str, Any]:
        targets, sources = np.nonzero(self.graph)
        order = np.lexsort([-np.abs(self.model.branching[self.graph]), self.pvalues[self.graph]])
        at, names = (targets[order], sources[order]), np.array(self.model.names, dtype=object)
        lower, upper = self.intervals(confidence)["branching"]
        columns = {"branching": self.model.branching, "lower": lower, "upper": upper}
        columns["adjusted_pvalue"] = self.adjusted
        return {"source": names[at[1]], "target": names[at[0]]} | {
            k: v[at] for k, v in columns.items()
        }

    def edges(self, confidence: float = 0.95) -> pd.DataFrame:
        """A row for each link, surest first: source, target, branching, interval and p-value.

        networkx takes it as `from_pandas_edgelist(edges, edge_attr=True, create_using=DiGraph)`.
        """
        import pandas as pd

        return pd.DataFrame(self._edges(confidence))

    def summary(self) -> Summary:
        """The links, surest first, with the scores and any notes."""
        rows, d = list(zip(*self._edges(0.95).values(), strict=True)), self.model.n_streams
        state = "converged" if self.converged else "NOT CONVERGED"
        return summarise(
            f"{self.method}: {self.events._outline()}",
            ["target", "source", "branching", "95% from", "to", "adjusted p"],
            [
                (row[1], row[0], *row[2:-1], f"{row[-1]:.2g}" if row[-1] > 1e-99 else "< 1e-99")
                for row in rows
            ],
            lines=[
                f"{counted(len(rows), 'link')} of {d * d:,}, {(self.signs < 0).sum():,} inhibit; "
                f"spectral radius {self.model.spectral_radius:.4g}",
                f"{self._scores()}; {state}",
                *self._findings(),
            ],
            notes=self.notes,
            more="fit.edges()",
        )

    def plot(self, **options: Any) -> Array:
        """Draw the links and their evidence; see `hawkeskit.plots.network_overview`."""
        from .._plots import with_baseline
        from . import _plots

        return with_baseline(self, partial(_plots.network_overview, self), **options)
