"""Piecewise polynomials: how a Python function becomes something that compiled code can use."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial, legendre, polynomial
from scipy import special

from .._checks import Array, floats

TOLERANCE = 1e-10
MAX_COEFFICIENTS = 30_000_000
_DEGREE = 7
# Chebyshev nodes fix a piece, and points between them, out to both ends, test it.
_GRID = (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 3))).clip(1e-12, 1 - 1e-12)
_NODES, _PROBES = _GRID[1::2], _GRID[::2]


class Table(NamedTuple):
    """Polynomial pieces between knots, each in a variable that runs from 0 to 1."""

    knots: Array
    pieces: Array  # [..., piece, power]

    def _locate(self, at: Array) -> tuple[Array, Array]:
        piece = (self.knots.searchsorted(at) - 1).clip(0, len(self.knots) - 2)
        left, right = self.knots[piece], self.knots[piece + 1]
        return piece, ((at - left) / (right - left)).clip(0, 1)

    def values(self, at: Array) -> Array:
        """The function at points between the first knot and the last."""
        piece, x = self._locate(at)
        return _horner(self.pieces[..., piece, :], x)

    def areas(self) -> Array:
        """The integral up to each knot."""
        each = self._means().sum(axis=-1) * np.diff(self.knots)
        return np.cumsum(np.insert(each, 0, 0.0, axis=-1), axis=-1)

    def integral(self, at: Array, areas: Array | None = None) -> Array:
        """The integral from the first knot to each point. Repeated calls can share `areas()`."""
        piece, x = self._locate(at)
        means = self.pieces[..., piece, :] / np.arange(1, self.pieces.shape[-1] + 1)
        part = _horner(means, x) * x * (self.knots[piece + 1] - self.knots[piece])
        return (self.areas() if areas is None else areas)[..., piece] + part

    def cut(self, a: float, b: float) -> "Table":
        """One function's pieces between two points."""
        if (a, b) == (self.knots[0], self.knots[-1]):
            return self
        first = min(int(self.knots.searchsorted(a, side="right")), len(self.knots) - 1) - 1
        last = min(int(self.knots.searchsorted(b)), len(self.knots) - 1)
        knots, pieces = self.knots[first : last + 1].copy(), self.pieces[first:last].copy()
        for end, own, point in ((0, knots[:2], a), (-1, knots[-2:], b)):
            left, right = own
            knots[end] = point
            low, high = (own - left) / (right - left)
            inner = Polynomial(pieces[end])(Polynomial([low, high - low])).coef
            pieces[end] = np.pad(inner, (0, pieces.shape[1] - len(inner)))
        return Table(knots, pieces)

    def transform(self, frequencies: Array) -> Array:
        """The exact Fourier transform. A Legendre polynomial's is a spherical Bessel function."""
        nodes, weights = legendre.leggauss(n := self.pieces.shape[-1])
        orders, widths = np.arange(n), np.diff(self.knots)
        projection = legendre.legvander(nodes, n - 1) * weights[:, None] * (orders + 0.5)
        series = _horner(self.pieces[..., None, :], (nodes + 1) / 2) @ projection * (-1j) ** orders
        result = np.zeros((*self.pieces.shape[:-2], len(frequencies)), complex)
        for width in np.unique(widths):  # equal widths share their waves
            waves = special.spherical_jn(orders[:, None], np.pi * frequencies * width)
            for k in np.flatnonzero(widths == width):
                shift = np.exp(-2j * np.pi * frequencies * (self.knots[k] + width / 2))
                result += series[..., k, :] @ waves * (width * shift)
        return result

    def _means(self) -> Array:
        return self.pieces / np.arange(1, self.pieces.shape[-1] + 1)

    def samples(self) -> tuple[Array, Array]:
        """Values at Gauss nodes, `[..., piece, node]`, and the weights that integrate them."""
        nodes, weights = legendre.leggauss(4 * self.pieces.shape[-1] - 3)
        values = _horner(self.pieces[..., None, :], (nodes + 1) / 2)
        return values, np.outer(np.diff(self.knots), weights / 2)

    def climbs(self) -> Array:
        """A bound on each piece's upward slope, and so on how far it climbs."""
        slopes = self.pieces[..., 1:] * np.arange(1, self.pieces.shape[-1])
        return (slopes[..., :1].sum(axis=-1) + slopes[..., 1:].clip(0).sum(axis=-1)).clip(0)

    def ceilings(self) -> Array:
        """A bound on each piece's values, at least zero."""
        return (self.pieces[..., 0] + self.climbs()).clip(0)

    def rises(self) -> Array:
        """How much the function, zero after the last knot, can climb after each end of a piece."""
        following = np.zeros(self.pieces.shape[:-1])
        following[..., :-1] = self.pieces[..., 1:, 0]
        climbs, leaps = self.climbs(), (following - self.pieces.sum(axis=-1)).clip(0)
        before = np.cumsum((climbs + leaps)[..., ::-1], axis=-1)[..., ::-1]
        return np.stack([before, before - climbs], axis=-1)


def _horner(coefficients: Array, x: Array) -> Array:
    return polynomial.polyval(x, np.moveaxis(coefficients, -1, 0), tensor=False)


def _numbers(name: str, values: Any) -> Array:
    """As floats. A condition, such as `t < 3`, is 0 or 1."""
    with suppress(ValueError):
        if np.asarray(values).dtype == bool:
            return np.array(values, float)
    return floats(name, values)


def sample(name: str, function: Callable[[Any], Any], at: Array) -> Array:
    """A caller's function at many points, `[..., point]`, whether or not it takes arrays."""
    try:
        values = _numbers(name, function(at.copy()))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape[-1:] != at.shape:
        values = np.moveaxis(_numbers(name, [function(point) for point in at.tolist()]), 0, -1)
    if not np.isfinite(values).all():
        index = tuple(np.argwhere(~np.isfinite(values))[0])
        raise ValueError(f"{name} must be bounded, but gives {values[index]} at {at[index[-1]]:g}.")
    return values


def require_non_negative(name: str, values: Array, at: Array) -> None:
    """Refuse a caller's rate, `[..., point]`, that falls below zero."""
    if values.size and values.min() < 0:
        raise ValueError(
            f"{name} must not be negative, but gives {values.min():g} at time "
            f"{at[values.argmin() % len(at)]:g}; clip it with np.maximum(rate, 0)."
        )


def tabulate(name: str, function: Callable[[Array], Array], a: float, b: float, n: int) -> Table:
    """Approximate a function on `[a, b]` to `TOLERANCE` times its peak.

    Starts from `n` equal pieces and halves those that fail, which closes in on jumps and kinks.
    """
    rounding = np.spacing(max(abs(a), abs(b)))
    narrowest = max(1e-13 * (b - a), 8 * rounding)
    edges = np.unique(np.linspace(a, b, n + 1))
    left, right = edges[:-1], edges[1:]
    lefts, pieces, peak, size = [], [], np.zeros(1), 0
    peaks = []
    while len(left):
        width = right - left
        values = function((left[:, None] + width[:, None] * _GRID).ravel())
        values = values.reshape(*values.shape[:-1], len(left), len(_GRID))
        peak = np.maximum(peak, np.abs(values).max(axis=(-2, -1))[..., None])
        middle = values[..., _DEGREE + 1]
        offsets = (values[..., 1::2] - middle[..., None]).reshape(-1, len(_NODES))
        fitted = np.linalg.solve(polynomial.polyvander(_NODES, _DEGREE), offsets.T).T
        fitted = fitted.reshape(*middle.shape, -1)
        fitted[..., 0] += middle
        error = np.abs(_horner(fitted[..., None, :], _PROBES) - values[..., ::2]).max(axis=-1)
        # Far from zero the points themselves are rounded, which no piece can beat. The median
        # slope measures that effect without mistaking a jump for it.
        slope = np.median(np.abs(np.diff(values)) / np.diff(_GRID), axis=-1) / width
        failed = error > TOLERANCE * peak + 8 * rounding * slope
        flat = failed & (width <= narrowest)
        peaks.append(peak)
        # Closing in on a jump finds no new heights; closing in on a pole does.
        if flat.any() and (peak > 2 * peaks[max(len(peaks) - 10, 0)]).any():
            near = left[np.abs(middle).reshape(-1, len(left)).max(axis=0).argmax()]
            raise ValueError(f"{name} must be bounded, but grows without limit near {near:g}.")
        fitted[flat] = middle[flat][:, None] * (np.arange(_DEGREE + 1) == 0)
        again = (failed & ~flat).reshape(-1, len(left)).any(axis=0)
        lefts.append(left[~again])
        pieces.append(fitted[..., ~again, :])
        size += pieces[-1].size
        if size + 2 * fitted[..., again, :].size > MAX_COEFFICIENTS:
            raise ValueError(
                f"{name} is too rough to approximate between {a:g} and {b:g}; it must be "
                "piecewise smooth, deterministic and computed in double precision."
            )
        centre = (left + width / 2)[again]
        left, right = np.append(left[again], centre), np.append(centre, right[again])
    knots = np.concatenate(lefts)
    order = np.argsort(knots)
    return Table(np.append(knots[order], b), np.concatenate(pieces, axis=-2)[..., order, :])
