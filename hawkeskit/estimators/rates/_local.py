"""Estimates that are fine where the rate changes fast, and coarse elsewhere."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from ..._checks import Array
from ...events.pairs import Bins
from ...models._table import tabulate
from ..least_squares import _loops
from ..least_squares.contrast import independent, solve
from ..least_squares.dictionaries import DICTIONARIES
from ..least_squares.lasso import BUDGET, bernstein
from ._sample import SLACK, Estimate, Sample, steps

DEGREE, CELLS, FEWEST = 3, 32, 8  # of a polynomial; that its fit sees; events that it needs
FLOOR = 0.01  # the least value, as a share of the mean, that keeps an event possible


def haar(sample: Sample, gamma: float) -> Estimate:
    """Halve the window again and again; keep the differences of halves that beat their noise."""
    depth = sample.depth(20)
    counts, heights, kept = sample.counts(2**depth), np.array([float(len(sample.points))]), 1
    for level in range(depth):
        left, right = counts.reshape(2**level, 2, -1).sum(axis=2).T
        real = np.abs(left - right) > bernstein(left + right, np.ones(1), gamma * sample.level)
        change = real * (left - right) * 2.0**level
        heights = np.column_stack([heights + change, heights - change]).ravel()
        kept = kept + real.sum()
    return steps(_positive(heights, counts), kept)


def _positive(heights: Array, counts: Array) -> Array:
    """Cut off what is negative, but leave every event possible; then keep the expected count."""
    cut = np.where((heights <= 0) & (counts > 0), FLOOR * heights.mean(), heights.clip(0))
    return cut * (heights.sum() / cut.sum())


def polynomial(sample: Sample, gamma: float) -> Estimate:
    """The dyadic partition and degrees with the best penalised likelihood, from the leaves up."""
    n, depth = len(sample.points), max(sample.depth(17) - 3, 0)
    price, fine = gamma * math.log(max(n, 10)) / 2, sample.counts(CELLS * 2**depth)
    levels, below = [], np.full(2 ** (depth + 1), -np.inf)
    for level in range(depth, -1, -1):
        cells = fine.reshape(2**level, CELLS, -1).sum(axis=2)
        totals = cells.sum(axis=1)
        node = np.repeat(np.arange(2**level), totals)
        basis = legendre.legvander(2 * (sample.points * 2**level - node) - 1, DEGREE)
        flat = totals * np.log(np.maximum(totals, 1) * 2.0**level)
        scores, shapes = flat - price, np.tile(np.eye(DEGREE + 1)[0], (2**level, 1))
        for degree in range(1, DEGREE + 1):
            if totals.max() < FEWEST:
                break
            tried = _shapes(cells, degree)
            gains = np.bincount(node, np.log(np.einsum("ek,ek->e", basis, tried[node])), 2**level)
            score = flat + gains - (degree + 1) * price
            better = score > scores
            scores[better], shapes[better] = score[better], tried[better]
        halves = below[::2] + below[1::2] - gamma * math.log(4)  # two bits describe a split
        levels.append((halves > scores, shapes * (totals * 2.0**level)[:, None]))
        below = np.maximum(scores, halves)

    starts, series, open_nodes = [], [], np.zeros(1, int)
    for level, (split, shapes) in enumerate(reversed(levels)):
        leaves = open_nodes[~split[open_nodes]]
        starts.append(leaves / 2**level)
        series.append(shapes[leaves])
        open_nodes = (2 * open_nodes[split[open_nodes], None] + [0, 1]).ravel()
    knots, chosen = np.concatenate(starts), np.concatenate(series)
    order, powers = np.argsort(knots), np.zeros((DEGREE + 1, DEGREE + 1))
    for k in range(DEGREE + 1):
        powers[k, : k + 1] = Legendre.basis(k, domain=[0, 1]).convert(kind=Polynomial).coef
    parameters = len(knots) + (chosen[:, 1:] != 0).sum()
    return Estimate(np.append(knots[order], 1.0), chosen[order] @ powers, parameters)


def _shapes(cells: Array, degree: int) -> Array:
    """For each row of counts, the Legendre series of a positive density, by Fisher scoring."""
    series, rows = np.tile(np.eye(DEGREE + 1)[0], (len(cells), 1)), cells.sum(axis=1) >= FEWEST
    terms = legendre.legvander((2 * np.arange(CELLS) + 1) / CELLS - 1, degree)[:, 1:]
    probes = legendre.legvander(np.linspace(-1, 1, 129), degree)[:, 1:]
    products = (terms[:, :, None] * terms[:, None, :]).reshape(CELLS, -1)
    shares = cells[rows] / cells[rows].mean(axis=1, keepdims=True)
    values = np.zeros((len(shares), degree))
    for _ in range(6):
        weights = 1 / (1 + values @ terms.T)
        fisher = (weights @ products).reshape(-1, degree, degree)
        values = np.linalg.solve(fisher, ((shares - 1) * weights @ terms)[..., None])[..., 0]
        values /= np.maximum(-(values @ probes.T).min(axis=1, keepdims=True) / (1 - FLOOR), 1.0)
    series[rows, 1 : degree + 1] = values
    return series


def weighted_lasso(gram: Array, sums: Array, weights: Array, refit: bool) -> tuple[Array, bool]:
    """The minimum of `a'Ga - 2 a'b + 2 weights'|a|`, whose first term is a free constant."""
    values, weights = np.zeros(len(sums)), np.append(0.0, weights[1:])
    tolerance = 1e-20 * sums[0] / gram[0, 0]
    converged = _loops.descend(gram, sums.copy(), weights, values, tolerance, BUDGET)
    if refit:
        kept = np.union1d(0, np.flatnonzero(values))
        kept, values = kept[independent(gram[np.ix_(kept, kept)])], np.zeros(len(sums))
        values[kept] = solve(gram[np.ix_(kept, kept)], sums[kept])
    return values, converged


def lasso(sample: Sample, gamma: float, bins: int, names: Sequence[str], refit: bool) -> Estimate:
    """The Lasso on a constant and one or more dictionaries, which may overlap."""
    bins = min(bins, 2 ** max(int(-math.log2(4 * sample.step)), 0))  # several steps of the clock
    dictionaries = [
        DICTIONARIES[name](Bins(1.0, min(bins, 33) if name == "fourier" else bins, SLACK))
        for name in names
    ]

    def terms(at: Array) -> Array:
        own = (
            each.values(at)[:, int(name != "histogram") :]
            for name, each in zip(names, dictionaries, strict=True)
        )
        return np.column_stack([np.ones(len(at)), *own])

    # Gauss's rule is exact here: a cell lies within a bin, and holds at most half a cycle.
    smooth = "fourier" in names
    cells = bins * math.ceil(32 / bins) if smooth else bins
    nodes, masses = legendre.leggauss(12 if smooth else 1)
    design = terms(((np.arange(cells)[:, None] + (nodes + 1) / 2) / cells).ravel())
    gram = design.T * np.tile(masses, cells) / (2 * cells) @ design
    sums, squares = np.zeros((2, len(gram)))
    for block in np.array_split(sample.points, 1 + len(sample.points) // 10_000):
        seen = terms(block)
        sums, squares = sums + seen.sum(axis=0), squares + (seen**2).sum(axis=0)
    weights = bernstein(squares, np.ones(1), gamma * sample.level)
    values, converged = weighted_lasso(gram, sums, weights, refit)
    if not smooth:
        result = steps(_positive(design @ values, sample.counts(cells)), (values != 0).sum())
        return result._replace(converged=converged)
    least = FLOOR * len(sample.points)
    table = tabulate("rate", lambda at: (terms(at) @ values).clip(least), 0.0, 1.0, cells)
    pieces = table.pieces * (len(sample.points) / table.areas()[-1])
    return Estimate(table.knots, pieces, (values != 0).sum(), converged=converged)
