"""The families of functions of the lag from which a kernel is put together."""

import numpy as np

from ..._checks import Array
from ..._tasks import in_slices
from ...events import Events
from ...events import _loops as pair_loops
from ...events.pairs import Bins
from ...models import Kernel, Shape, Steps
from ...models._table import Table, tabulate
from . import _loops

MAX_WAVES = 65


class Histogram:
    """The indicators of equal bins. As in every dictionary, each function's largest size is 1.

    Attributes
    ----------
    areas
        The functions' integrals.
    spans
        For each function, the length of a stretch of lags that holds all of its values of one sign.
    """

    name = "histogram"
    kind: int = pair_loops.BINS
    table: Array | None = None  # [bin, function], if they are not the bins themselves

    def __init__(self, lags: Bins) -> None:
        self.lags = lags
        self.areas = self.spans = np.full(lags.bins, lags.width)

    def values(self, at: Array) -> Array:
        """The functions `[lag, function]`, at lags within the support."""
        bins = (self.lags.edges.searchsorted(at - self.lags.slack) - 1).clip(0, self.lags.bins - 1)
        return (np.eye(self.lags.bins) if self.table is None else self.table)[bins]

    def steps(self) -> tuple[Array, Array]:
        """The functions as steps: the edges, and the heights `[step, function]`."""
        return self.lags.edges, np.eye(self.lags.bins) if self.table is None else self.table

    def kernel(self, coefficients: Array) -> Kernel:
        """The kernel with the coefficients `[target, source, function]`."""
        heights = coefficients if self.table is None else coefficients @ self.table.T
        return Steps(heights, self.lags.edges)

    def integrals(self, events: Events, starts: Array) -> tuple[Array, Array]:
        """From `starts` on: those of each source's terms, and half of those of their products.

        The second result, `[source, function, source, function]`, is completed by its transpose.
        """
        d, bins, width = events.n_streams, self.lags.bins, self.lags.width
        watched, shifts = np.zeros((d, bins)), np.zeros((d, d, bins + 1))
        half = np.zeros((d, bins, d, bins))
        for trial, start in zip(events._acting, starts.tolist(), strict=True):
            window = start, trial.end
            in_slices(_loops.bin_overlaps, 0, *trial[:2], *window, width, watched, shifts, half)
        for k in range(bins):
            half[:, k, :, : k + 1] += shifts[:, :, k::-1]
        if self.table is not None:
            watched, half = watched @ self.table, _in_basis(half, self.table, self.table)
        return width * watched, width * half


def haar_table(bins: int) -> Array:
    """Haar's functions `[bin, function]`, coarsest first. An odd stretch is halved unevenly."""
    table, stretches = np.ones((bins, bins)), [(0, bins)]
    for column in table.T[1:]:
        a, b = stretches.pop(0)
        middle = (a + b) // 2
        column[:a], column[middle:b], column[b:] = 0, -1, 0
        stretches += [(low, high) for low, high in ((a, middle), (middle, b)) if high - low > 1]
    return table


class Haar(Histogram):
    """A constant, then square waves of one cycle on the support, its halves, its quarters..."""

    name, kind = "haar", pair_loops.TABLE

    def __init__(self, lags: Bins) -> None:
        if lags.bins & (lags.bins - 1):
            raise ValueError(f"the Haar dictionary needs bins to be a power of 2, not {lags.bins}.")
        table = haar_table(lags.bins)
        self.lags, self.table = lags, table
        self.areas = lags.width * table.sum(axis=0)
        self.spans = lags.width * (table > 0).sum(axis=0)


class Fourier(Histogram):
    """A constant, then the cosine and the sine of one cycle on the support, of two cycles..."""

    name, kind = "fourier", pair_loops.WAVES

    def __init__(self, lags: Bins) -> None:
        if lags.bins > MAX_WAVES:
            raise ValueError(
                f"the Fourier dictionary takes at most {MAX_WAVES} bins, not {lags.bins}; "
                "for finer detail use the histogram or the Haar dictionary."
            )
        order = np.arange(lags.bins)
        self.lags, self.spans = lags, np.full(lags.bins, lags.support)
        self.areas = self.spans * (order == 0)
        # A function is the real part of its phase times a complex wave.
        self.cycles = (order + 1) // 2
        self.phases = np.where((order % 2 == 0) & (order > 0), -1j, 1)
        self.pieces = tabulate("waves", lambda at: self.values(at).T, 0.0, lags.support, 1)

    def values(self, at: Array) -> Array:
        turns = np.multiply.outer(at / self.lags.support, self.cycles)
        return (self.phases * np.exp(2j * np.pi * turns)).real

    def steps(self) -> tuple[Array, Array]:
        """Means over fine steps, which serve for products with a baseline that is slower."""
        edges = np.linspace(0, self.lags.support, 16 * self.lags.bins + 1)
        return edges, (np.diff(self.pieces.integral(edges)) / np.diff(edges)).T

    def kernel(self, coefficients: Array) -> Kernel:
        knots, pieces = self.pieces
        return Shape._from_table(Table(knots, np.tensordot(coefficients, pieces, 1)))

    def integrals(self, events: Events, starts: Array) -> tuple[Array, Array]:
        d, top, support = events.n_streams, self.cycles[-1], self.lags.support
        watched = np.zeros((d, top + 1), complex)
        sums = np.zeros((d, d, top + 1, 2 * top + 1), complex)
        for trial, start in zip(events._acting, starts.tolist(), strict=True):
            in_slices(_loops.wave_overlaps, 0, *trial[:2], start, trial.end, support, watched, sums)
        waves = self.phases * (np.arange(-top, top + 1)[:, None] == self.cycles)
        half = _in_basis(sums.transpose(0, 2, 1, 3), waves[top:], (waves.conj() + waves[::-1]) / 2)
        return support * (watched @ waves[top:]).real, support * half.real


def _in_basis(products: Array, left: Array, right: Array) -> Array:
    return np.einsum("iajb,ak,bl->ikjl", products, left, right, optimize=True)


DICTIONARIES = {each.name: each for each in (Histogram, Haar, Fourier)}
