"""Where a baseline's knots should go, judged quickly on binned counts.

The counts less a fitted kernel's part are the baseline's integral plus noise that is independent
from bin to bin. So weighted least squares can compare many sets of knots for the price of one fit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ...events import Events
from ...models import Hawkes
from ...models.bases import Pieces

# Prices, in twice the log-likelihood. AIC's is 2; BIC's is so high that it would leave enough of
# the baseline unexplained to bias the branching.
WEIGHT_PRICE = 3.0  # for each stream
KNOT_PRICE = 8.0  # for a knot whose place was chosen
SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
WEEKLY_SIZES = (7, 14, 21, 28, 42, 56, 84, 168)
# The edges of so many pieces, as shares of a span.
Spacing = Callable[[int], Array]


class Candidate(NamedTuple):
    """A basis, and the price of having looked for it, beside that of its weights."""

    basis: Pieces
    search: float = 0.0


def spacing(events: Events, span: Pieces) -> Spacing:
    """Knots that crowd where the events do, as after a mainshock. Over a period, equal ones."""
    if span.repeats == "period":
        return evenly
    marks, zeros = np.linspace(0, 1, 4097), span.zeros(events.windows[:, 0])
    times = [trial.times[trial.past :] - z for trial, z in zip(events._acting, zeros, strict=True)]
    counts = np.histogram(np.concatenate(times), len(marks) - 1, tuple(span.edges))[0]
    shares = 0.8 * np.append(0, counts.cumsum()) / counts.sum() + 0.2 * marks
    return lambda n: np.interp(evenly(n), shares / shares[-1], marks)


def evenly(n: int) -> Array:
    """The edges of equal pieces."""
    return np.linspace(0, 1, n + 1)


def _totals_by_bin(events: Events, model: Hawkes, bins: Pieces) -> tuple[Array, Array, Array]:
    """The time watched in each bin; and each stream's events there, and those its kernel expects.

    It takes one trial at a time, since a fast rhythm has far more bins than there are events.
    """
    d, n, zeros = events.n_streams, bins.size, bins.zeros(events.windows[:, 0])
    starts, ends = events.windows.T - zeros
    layout = bins.layout(starts.min(), ends.max())
    integral = model._rebased(np.zeros(d))._evaluator(events, integrate=True, clip=False)
    counts, triggered = np.empty((d, n)), np.zeros((d, n))
    for k, knots in enumerate(layout.cuts(starts, ends)):
        edges = np.concatenate([[starts[k]], knots, [ends[k]]])
        first = layout.knots.searchsorted(starts[k], "right") - 1
        which = layout.members[first : first + len(knots) + 1, 0]
        for i in range(d):
            triggered[i] += np.bincount(which, np.diff(integral(k, i, edges + zeros[k])), n)
    for i in range(d):
        times = [trial[i] - zero for trial, zero in zip(events._trials, zeros, strict=True)]
        counts[i] = np.bincount(bins.at(np.concatenate(times))[0][:, 0], minlength=n)
    return layout.areas(n, starts, ends), counts, triggered


class Profile:
    """Each stream's baseline in bins of a span, scaled to have noise of variance 1.

    There are `n` equal bins, which are split where the `crowded` spacing is much finer.
    """

    def __init__(
        self, events: Events, model: Hawkes, span: Pieces, n: int, crowded: Spacing
    ) -> None:
        fine = crowded(n // 2)
        fine = fine[1:][(np.diff(fine) < 0.5 / n) & (np.abs(fine * n % 1 - 0.5) < 0.49)[1:]]
        self.edges = np.union1d(evenly(n), fine)
        self.span, bins = span, span.like("steps", self.edges)
        watched, counts, triggered = _totals_by_bin(events, model, bins)
        # A bin's variance is its mean count, which its neighbours help to estimate.
        window, totals = np.ones(5), np.maximum(counts.sum(axis=1), 1)
        near = np.convolve(counts.sum(axis=0), window, "same") + 1
        rates = near / (np.convolve(watched, window, "same") + 1e-3 * watched.mean())
        watched[watched < 1e-6 * watched.mean()] = 0.0
        self.scales = np.sqrt(watched / rates)
        own = (counts - triggered) / np.where(watched > 0, watched, np.inf)
        self.values = (own * self.scales).T * np.sqrt(totals.sum() / totals)
        self.places = self.edges[:-1] + np.diff(self.edges) / 2
        self.price = WEIGHT_PRICE * (totals > 1).sum()

    def spaced(self, form: str, sizes: list[int], edges: Spacing) -> tuple[float, Candidate]:
        """The best number of pieces, after its score: the misfit plus the price."""
        scores: list[float] = []
        for size in sizes:
            at = np.interp(self.places, edges(size), np.arange(size + 1))
            if form == "steps":
                design = np.equal.outer(at.astype(int), np.arange(size)) * 1.0
            else:
                design = (1 - np.abs(np.subtract.outer(at, range(size + 1)))).clip(0)
                if self.span.repeats == "period":
                    design[:, 0] += design[:, -1]
                    design = design[:, :-1]
            design = design * self.scales[:, None]
            gram, sums = design.T @ design, design.T @ self.values
            used = np.count_nonzero(np.diag(gram))
            gram += 1e-10 * gram.max() * np.eye(len(gram))
            scores.append(self.price * used - float((sums * np.linalg.solve(gram, sums)).sum()))
        best = int(np.argmin(scores))
        return scores[best], Candidate(self.span.like(form, edges(sizes[best])))

    def placed(self, form: str, most: int) -> tuple[float, Candidate]:
        """The same for knots that are added one by one, each where it explains most."""
        n, linear = len(self.places), form == "linear"
        lags = np.subtract.outer(self.places, self.edges[:-1])
        atoms = (lags.clip(0) if linear else lags > 0) * self.scales[:, None]
        squares, left = (atoms**2).sum(axis=0), self.values.copy()
        floors, taken = 1e-9 * squares + 1e-300, np.empty((n, 0))
        chosen, scores, score, new = [], [], 0.0, self.scales
        for count in range(most + linear):
            new = new - taken @ (new @ taken)
            new = new / max(np.linalg.norm(new), 1e-300)
            taken, along = np.column_stack([taken, new]), new @ left
            left, squares = left - np.outer(new, along), squares - (new @ atoms) ** 2
            score += self.price + KNOT_PRICE * (count > linear) - along @ along
            scores.append(score if count >= linear else np.inf)
            gains = ((atoms.T @ left) ** 2).sum(axis=1) / np.where(
                squares > floors, squares, np.inf
            )
            if not gains.any() or count >= np.argmin(scores) + 4:
                break
            chosen.append(0 if linear and not count else int(gains.argmax()))
            new = atoms[:, chosen[-1]]
        best = int(np.argmin(scores))
        shares = self.edges[np.unique([0, *chosen[:best], n])]
        return scores[best], Candidate(self.span.like(form, shares), KNOT_PRICE * (len(shares) - 2))
