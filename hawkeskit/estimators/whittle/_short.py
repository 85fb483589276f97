"""For a short record: a penalty, averages over subsamples, and the choice of the penalty."""

from dataclasses import replace

import numpy as np

from ..._checks import Array
from ...events import Events
from ._request import Request
from ._search import Problem

# In units of 1 / sqrt(events), at which a penalty moves a parameter of order 1 by its own error.
CANDIDATES = np.geomspace(1e-8, 10, 19)


class Subsamples:
    """The records whose penalised estimates are averaged: parts of the window, thinned or not."""

    def __init__(
        self,
        request: Request,
        events: Events,
        whole: Problem,
        partitions: int,
        subsample: float,
        repeats: int,
        rng: np.random.Generator,
    ) -> None:
        self.request, self.whole, self.subsample, self.problems = request, whole, subsample, [whole]
        if partitions == 1 and subsample == 1:
            return
        pieces = events.split(partitions)
        records = [pieces.select(trials=slice(k, None, partitions)) for k in range(partitions)]
        if subsample < 1:
            records = [each.thin(subsample, rng=rng) for each in records for _ in range(repeats)]
        self.problems = [
            request.problem(each, request.periodogram(each, subsample / partitions), subsample)
            for each in records
        ]

    def estimate(self, penalty: float, penalty_unit: float) -> tuple[Array, bool]:
        """The mean of the estimates, and whether every search converged."""
        request, unit = self.request, penalty_unit / self.request.unit
        points = [replace(p, penalty=penalty, penalty_unit=unit).minimum() for p in self.problems]
        values = np.mean([request.values(point.theta) for point in points], axis=0)
        values[request.at.noise] /= self.subsample
        values = np.where(np.isnan(request.known), values, request.known)
        return values, all(point.converged for point in points)

    def choose(self, penalty_unit: float) -> float:
        """The strongest penalty whose estimate the whole record finds nearly as likely as any.

        A loss of 0.5 in log-likelihood is one standard error, so the penalty moves an estimate
        far only along a direction that the record leaves open, and fades as the record grows.
        """
        request, whole = self.request, self.whole
        n_events = whole.rates.sum() * whole.duration * whole.n_trials
        penalties = np.append(0.0, CANDIDATES / n_events**0.5)
        estimates = (request.theta(self.estimate(each, penalty_unit)[0]) for each in penalties)
        costs = np.array([whole.evaluate(theta, whole.free[:0])[0] for theta in estimates])
        return float(penalties[costs <= costs.min() + 0.5].max())
