"""Kernels: how much an event of a source adds to a target's intensity, at each lag."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import _checks as check
from .._checks import Array
from .._saved import Fields, saved_as
from .._units import in_unit, own_unit, with_units
from .._value import Summary, Value, counted, summarise
from ._loops import Packed
from ._table import TOLERANCE, Table, sample, tabulate

FEW_STREAMS = 4  # up to here, thinning sums the steps afresh, which carries no rounding over


class Kernel(Value):
    """The interaction functions `h[target, source]` of `d` streams.

    Attributes
    ----------
    branching : (d, d)
        The branching ratios: the signed integral of each function. For one that is non-negative,
        this is the mean number of direct offspring in the target of one event of the source.
    excitation : (d, d)
        The integral of each function's positive part, which decides stability.
    inhibits : bool
        Whether any function is negative anywhere.
    reach : float
        A lag by which most of the effect is over; plots stop there by default.
    time_unit : str or None
        The unit of its parameters, if they were given as quantities.
    """

    branching: Array
    excitation: Array
    inhibits: bool
    reach: float
    time_unit: str | None = None
    _mixed_signs = False  # whether it is a sum of exponentials of which some are negative
    _finest = 0.0  # its shortest time scale, if it has several that call for a logarithmic axis

    def _plain(self, **parameters: Any) -> list[Any]:
        """The parameters as plain numbers, in the unit of the first that is a quantity."""
        self._set(time_unit=own_unit(**parameters))
        return [in_unit(name, value, self.time_unit) for name, value in parameters.items()]

    @property
    def n_streams(self) -> int:
        """The number of streams, `d`."""
        return len(self.branching)

    @with_units
    def __call__(self, lags: ArrayLike) -> Array:
        """The values `[target, source, lag]`; zero at lags of zero or less."""
        points = check.vector("lags", lags)
        return np.where(points > 0, self._values(points.clip(0)), 0.0)

    def _values(self, lags: Array) -> Array:
        raise NotImplementedError

    def _within(self, lag: float) -> Array:
        """The `excitation`, less any part of a heavy tail that lies beyond this lag."""
        return self.excitation

    def _transform(self, frequencies: Array) -> Array:
        """The integral of `h(t) * exp(-2j * pi * frequency * t)`, `[target, source, frequency]`."""
        raise NotImplementedError

    @cached_property
    def _packed(self) -> Packed:
        raise NotImplementedError

    @cached_property
    def _links(self) -> tuple[Array, Array]:
        """For thinning by running totals: where each source's targets begin, and the targets."""
        return np.empty(0, np.intp), np.empty(0, np.intp)

    def _parameters(self) -> dict[str, Array]:
        """What a summary lists: each of shape (d,), by target, or (d, d)."""
        return {"branching": self.branching}

    def _outline(self) -> str:
        return f"{type(self).__name__} kernel"

    def summary(self) -> Summary:
        """The parameters, by target and source."""
        names = [str(i) for i in range(self.n_streams)]
        title = f"{self._outline()}, {counted(self.n_streams, 'stream')}"
        return summarise(title, *parameter_table(names, {"value": self._parameters()}))


def parameter_table(
    names: Sequence[str], columns: dict[str, dict[str, Array]], *, brief: bool = True
) -> tuple[list[str], list[list[Any]]]:
    """A header and rows, from columns that each hold an array for every parameter.

    A brief table leaves out the target and source where there is only one stream. A third axis is
    numbered from 1.
    """
    roles = [] if brief and len(names) == 1 else ["target", "source"]
    rows = []
    for parameter, values in next(iter(columns.values())).items():
        for index in np.ndindex(values.shape):
            label = " ".join([parameter, *(str(k + 1) for k in index[2:])])
            streams = [names[index[k]] if k < len(index) else "" for k in range(len(roles))]
            rows.append([label, *streams, *(each[parameter][index] for each in columns.values())])
    return ["parameter", *roles, *columns], rows


def _square(name: str, value: ArrayLike) -> Array:
    matrix = check.finite(name, value)
    if matrix.shape in ((), (1,)):
        return matrix.reshape(1, 1)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(
            f"{name} must be a number or a square matrix [target, source], "
            f"but has shape {matrix.shape}."
        )
    return matrix


def _by_target(name: str, value: ArrayLike, d: int) -> Array:
    """A positive parameter as (d,), or as (d, d) if it differs between one target's sources."""
    array = check.finite(name, value, above=0)
    if array.shape == (d, d):
        return array[:, 0].copy() if (array == array[:, :1]).all() else array
    return check.per_stream(name, array, d)


def _by_pair(array: Array) -> Array:
    """A parameter from `_by_target`, as [target, source, 1]."""
    d = len(array)
    return np.broadcast_to(array.reshape(d, -1, 1), (d, d, 1))


def _trapezoid_step(power: float, error: float) -> float:
    """The step in the log of the rate at which exponentials give this power within `error`."""
    frequencies = np.arange(1.0, 400.0)
    aliasing = special.loggamma(power + 1j * frequencies) - special.gammaln(power)
    return float(2 * np.pi / frequencies[np.argmax(aliasing.real < np.log(error))])


class _Mixture(Kernel):
    """A kernel that is a mixture of exponentials."""

    def _set_branching(self, branching: ArrayLike) -> None:
        matrix = _square("branching", branching)
        self._set(branching=matrix, excitation=matrix.clip(0), inhibits=bool((matrix < 0).any()))

    def _modes(self) -> tuple[Array, Array]:
        """Rates `[target, mode]`, and the modes' integrals `[target, source, mode]`."""
        raise NotImplementedError

    def _transform(self, frequencies: Array) -> Array:
        rates, masses = self._modes()
        turns = 2j * np.pi * frequencies
        kept = np.zeros((*self.branching.shape, len(turns)), complex)
        for rate, mass in zip(rates.T[..., None, None], np.moveaxis(masses, -1, 0), strict=True):
            kept += mass[..., None] * (rate / (rate + turns))
        return np.where(frequencies == 0, self.branching[..., None], kept)

    @cached_property
    def _packed(self) -> Packed:
        rates, masses = self._modes()
        jumps = masses * rates[:, None, :]
        empty = (np.empty((0, 0, 0, 0)), np.empty((0, 0, 0)), np.empty((0, 0, 0, 0)))
        return Packed(rates.copy(), jumps.transpose(1, 0, 2).copy(), np.zeros(1), *empty)


@saved_as("Exponential", "branching", "decay")
class Exponential(_Mixture):
    """The kernel `branching[i, j] * decay[i] * exp(-decay[i] * t)`, for target i and source j.

    Parameters
    ----------
    branching : number or (d, d)
        The signed integral; negative for inhibition.
    decay : number, (d,) or (d, d)
        Per unit of time, for each target or for each pair. The attribute has shape (d,), unless
        some target's decays differ between its sources.

    Reference: Hawkes (1971), Spectra of some self-exciting and mutually exciting point processes.

    >>> Exponential(0.5, 2.0)([0.0, 1.0]).round(3)
    array([[[0.   , 0.135]]])
    """

    decay: Array

    def __init__(self, branching: ArrayLike, decay: ArrayLike) -> None:
        branching, decay = self._plain(branching=branching, decay=decay)
        self._set_branching(branching)
        rates = _by_target("decay", decay, self.n_streams)
        self._set(decay=rates, reach=5 / float(rates.min()))

    @classmethod
    def from_jump(cls, jump: ArrayLike, decay: ArrayLike) -> Exponential:
        """The kernel `jump[i, j] * exp(-decay[i] * t)`, often written with alpha and beta.

        >>> Exponential.from_jump(1.0, 4.0).branching
        array([[0.25]])
        """
        matrix = _square("jump", in_unit("jump", jump, own_unit(decay=decay)))
        return cls(matrix / _by_pair(_by_target("decay", decay, len(matrix)))[..., 0], decay)

    @property
    def jump(self) -> Array:
        """The change in the intensity just after an event, `[target, source]`."""
        return self.branching * _by_pair(self.decay)[..., 0]

    def _values(self, lags: Array) -> Array:
        return self.jump[..., None] * np.exp(-_by_pair(self.decay) * lags)

    def _modes(self) -> tuple[Array, Array]:
        if self.decay.ndim == 1:
            return self.decay[:, None], self.branching[..., None]
        return self.decay, self.branching[..., None] * np.eye(self.n_streams)

    def _parameters(self) -> dict[str, Array]:
        return {"branching": self.branching, "decay": self.decay}


@saved_as("Exponentials", "branchings", "decays")
class Exponentials(_Mixture):
    """A sum of exponentials, each on a time scale of its own and of either sign.

    Parameters
    ----------
    branchings : (scales,) or (d, d, scales)
        Each one's signed integral, as `[target, source, scale]`. `branching` is their total.
    decays : (scales,) or (d, scales)
        Per unit of time, for all targets or for each.

    It `inhibits` only if the sum is negative somewhere. A negative part may just delay the effect.

    >>> burst = Exponentials([0.8, -0.3], decays=[10, 100])
    >>> burst.branching, burst([0.001, 0.05]).round(1)
    (array([[0.5]]), array([[[-19.2,   4.7]]]))
    """

    branchings: Array
    decays: Array

    def __init__(self, branchings: ArrayLike, decays: ArrayLike) -> None:
        branchings, decays = self._plain(branchings=branchings, decays=decays)
        masses = check.finite("branchings", branchings)
        rates = check.finite("decays", decays, above=0)
        masses = masses.reshape(1, 1, -1) if masses.ndim <= 1 else masses
        d, n = len(masses), masses.shape[-1]
        if not masses.size or masses.shape != (d, d, n) or rates.shape not in ((n,), (d, n)):
            raise ValueError(
                f"branchings has shape {np.shape(branchings)} and decays {rates.shape}; give "
                "(scales,) or (d, d, scales), and (scales,) or (d, scales)."
            )
        self._set_branching(masses.sum(axis=2))
        self._set(branchings=masses, decays=np.broadcast_to(rates, (d, n)).copy())
        acting = self.decays[masses.any(axis=1) | (not masses.any())]
        self._set(reach=5 / float(acting.min()), _finest=1 / float(acting.max()))
        if (masses < 0).any():
            lags = np.append(0, np.geomspace(1e-4 * self._finest, 8 * self.reach, 2000))
            faded = np.exp(-self.decays[..., None] * lags)
            terms = self.decays[..., None] * faded
            inhibits = bool((masses @ terms < -1e-12 * (np.abs(masses) @ terms)).any())
            self._set(inhibits=inhibits, _mixed_signs=True)
            if inhibits:
                self._set(excitation=(-np.diff(masses @ faded)).clip(0).sum(axis=2))

    def _values(self, lags: Array) -> Array:
        return self.branchings @ (self.decays[..., None] * np.exp(-self.decays[..., None] * lags))

    def _modes(self) -> tuple[Array, Array]:
        return self.decays, self.branchings

    def _parameters(self) -> dict[str, Array]:
        own = {"branching": self.branching}
        for k, decay in enumerate(self.decays.T):
            own |= {f"branching_{k + 1}": self.branchings[..., k], f"decay_{k + 1}": decay}
        return own

    def _outline(self) -> str:
        return f"Kernel of {counted(self.decays.shape[1], 'exponential')}"


@saved_as("PowerLaw", "branching", "scale", "exponent")
class PowerLaw(_Mixture):
    """The kernel `branching * exponent / scale * (1 + t / scale) ** -(1 + exponent)`.

    This is the Omori-Utsu law of aftershocks, with `c = scale` and `p = 1 + exponent`.

    Parameters
    ----------
    branching : number or (d, d)
        The signed integral.
    scale, exponent : number, (d,) or (d, d)
        Positive, for each target or for each pair. The scale is in units of time.

    Sums over a record use a mixture of exponentials, so their cost is linear in the events. It is
    within a relative 1e-12 of the formula for lags up to 1e10 scales, or until the kernel has
    fallen to 1e-30 of its peak.

    Reference: Ogata (1988), Statistical models for earthquake occurrences and residual analysis
    for point processes.

    >>> PowerLaw(0.5, scale=1.0, exponent=2.0)([1.0])
    array([[[0.125]]])
    """

    scale: Array
    exponent: Array

    def __init__(self, branching: ArrayLike, scale: ArrayLike, exponent: ArrayLike) -> None:
        branching, scale = self._plain(branching=branching, scale=scale)
        self._set_branching(branching)
        self._set(
            scale=_by_target("scale", scale, self.n_streams),
            exponent=_by_target("exponent", exponent, self.n_streams),
        )
        if self.exponent.max() > 1000:
            raise ValueError(
                f"exponent must be at most 1000, but is {self.exponent.max():g}; a power law that "
                "steep is Exponential(branching, decay=exponent / scale)."
            )
        fall = np.expm1(5 / (1 + _by_pair(self.exponent)))
        self._set(reach=float((_by_pair(self.scale) * fall).max()))

    def _values(self, lags: Array) -> Array:
        scale, exponent = _by_pair(self.scale), _by_pair(self.exponent)
        return self.branching[..., None] * exponent / scale * (1 + lags / scale) ** -(1 + exponent)

    def _within(self, lag: float) -> Array:
        beyond = (1 + lag / _by_pair(self.scale)) ** -_by_pair(self.exponent)
        return self.excitation * (1 - beyond[..., 0])

    def _modes(self) -> tuple[Array, Array]:
        # The power law is an exponential whose rate has a gamma law. The trapezoid rule in the
        # log of the rate converges geometrically, with an error given by the gamma function.
        scale, exponent, error = _by_pair(self.scale), _by_pair(self.exponent), 1e-14
        power = 1 + exponent
        step = _trapezoid_step(power.max(), error)
        longest = scale * np.minimum(1e10, 1e30 ** (1 / power))
        slowest = (special.gammaincinv(power, error) / longest).min()
        fastest = (special.gammainccinv(power, error) / scale).max()
        rates = slowest * np.exp(step * np.arange(np.log(fastest / slowest) / step + 1))
        x = rates * scale
        shares = step * np.exp(exponent * np.log(x) - x - special.gammaln(exponent))
        return np.tile(rates, (self.n_streams, 1)), self.branching[..., None] * shares

    def _parameters(self) -> dict[str, Array]:
        return {"branching": self.branching, "scale": self.scale, "exponent": self.exponent}


class Omori(_Mixture):
    """The kernel `K / (t + c) ** p` of one stream. With `p` of 1 or less its integral is infinite.

    Its mixture of exponentials is within a relative 1e-10 for lags up to 1e10 times `c`.
    """

    K: float
    c: float
    p: float

    def __init__(self, K: float, c: float, p: float) -> None:
        c, p = check.number("c", c, above=0), check.number("p", p, least=0.05)
        if p > 20:
            raise ValueError(f"p must be at most 20, but is {p:g}; use an Exponential kernel.")
        total = np.full((1, 1), K * c ** (1 - p) / (p - 1) if p > 1 else np.inf if K else 0.0)
        self._set(K=K, c=c, p=p, branching=total, excitation=total, inhibits=False)
        self._set(reach=c * float(np.expm1(min(10 / p, 12))), _finest=c)

    def _values(self, lags: Array) -> Array:
        return self.K * (lags[None, None] + self.c) ** -self.p

    def _area(self, ages: Any, spans: Any) -> Array:
        """The integrals from these lags, over these further lengths of time."""
        growth, q = np.log1p(spans / (ages + self.c)), 1 - self.p
        return self.K * (ages + self.c) ** q * growth * special.exprel(q * growth)

    def _wait(self, ages: Array, spans: Array, shares: Array) -> Array:
        """How far into those spans the integrals reach these shares."""
        growth, q = np.log1p(spans / (ages + self.c)), 1 - self.p or 1e-30
        return (ages + self.c) * np.expm1(np.log1p(shares * np.expm1(q * growth)) / q)

    def _within(self, lag: float) -> Array:
        return self.excitation if lag == np.inf else np.full((1, 1), self._area(0.0, lag))

    def _modes(self) -> tuple[Array, Array]:
        p, step = self.p, _trapezoid_step(self.p, 1e-11)
        x = np.exp(np.arange(np.log(1e-15), np.log(special.gammainccinv(p, 1e-11)) + step, step))
        jumps = step * np.exp(p * np.log(x) - x - special.gammaln(p))
        # All slower modes are lumped into the first, at their mean rate.
        lump = jumps[0] / -np.expm1(-p * step)
        x[0], jumps[0] = x[0] * jumps[0] / -np.expm1(-(p + 1) * step) / lump, lump
        return x[None] / self.c, (self.K * self.c ** (1 - p) * jumps / x)[None, None]

    def _outline(self) -> str:
        return "Omori kernel"


class _Tabled(Kernel):
    """A kernel of polynomial pieces, which is zero beyond its `support`."""

    support: float
    _table: Table

    def _set_table(self, table: Table, noise: float) -> None:
        """Values that are negative by less than `noise` times the peak count as zero."""
        values, weights = table.samples()
        floor = -noise * np.abs(values).max(axis=(2, 3), keepdims=True)
        self._set(
            _table=table,
            branching=table.areas()[..., -1],
            excitation=(values.clip(0) * weights).sum(axis=(2, 3)),
            inhibits=bool((values < floor).any()),
            support=float(table.knots[-1]),
            reach=float(table.knots[-1]),
        )

    def _values(self, lags: Array) -> Array:
        return np.where(lags <= self.support, self._table.values(lags), 0.0)

    def _transform(self, frequencies: Array) -> Array:
        return self._table.transform(frequencies)

    @cached_property
    def _packed(self) -> Packed:
        table, d = self._table, self.n_streams
        parts = (table.knots, table.pieces, table.areas(), table.rises())
        return Packed(np.empty((d, 0)), np.empty((d, d, 0)), *(part.copy() for part in parts))

    def _outline(self) -> str:
        return f"{type(self).__name__} kernel up to lag {self.support:.4g}"


@saved_as("Steps", "heights", "edges")
class Steps(_Tabled):
    """A histogram kernel: `heights[i, j, k]` at lags in `(edges[k], edges[k + 1]]`, else zero.

    Parameters
    ----------
    heights : (bins,) or (d, d, bins)
        Signed, per unit of time, as `[target, source, bin]`.
    edges : (bins + 1,)
        Increasing lags, from zero or later.

    Reference: Reynaud-Bouret and Schbath (2010), Adaptive estimation for Hawkes processes;
    application to genome analysis.

    >>> Steps([-1.0, 0.25], edges=[0, 1, 3]).branching
    array([[-0.5]])
    """

    heights: Array
    edges: Array

    def __init__(self, heights: ArrayLike, edges: ArrayLike) -> None:
        edges, heights = self._plain(edges=edges, heights=heights)
        levels, knots = check.finite("heights", heights), check.vector("edges", edges)
        if len(knots) < 2 or knots[0] < 0 or (np.diff(knots) <= 0).any():
            raise ValueError(f"edges must be two or more increasing lags from 0 up, not {knots}.")
        if levels.ndim <= 1:
            levels = levels.reshape(1, 1, -1)
        if levels.shape != (max(len(levels), 1), len(levels), len(knots) - 1):
            raise ValueError(
                f"heights has shape {np.shape(heights)}, but {len(knots)} edges call for "
                f"({len(knots) - 1},) or, as [target, source, bin], (d, d, {len(knots) - 1})."
            )
        self._set(heights=levels, edges=knots)
        if knots[0] > 0:
            levels, knots = np.insert(levels, 0, 0.0, axis=2), np.insert(knots, 0, 0.0)
        self._set_table(Table(knots, levels[..., None]), noise=0.0)

    @cached_property
    def _links(self) -> tuple[Array, Array]:
        if self.n_streams <= FEW_STREAMS:
            return super()._links
        sources, targets = np.nonzero(np.abs(self.heights).max(axis=2).T)
        return sources.searchsorted(np.arange(self.n_streams + 1)), targets.copy()


@saved_as("Shape")
class Shape(_Tabled):
    """A kernel of any bounded, piecewise smooth form, at lags in `(0, support]`.

    Parameters
    ----------
    function
        Maps lags to values, of shape (lags,) for one stream or (d, d, lags) for several. It may
        take one lag at a time. A nested list of functions, `[target][source]`, serves too.
    support : number
        The lag beyond which the kernel is zero.

    The function is replaced once by polynomial pieces within 1e-10 of its peak, so that compiled
    code can use it and the kernel pickles. Jumps are found without help, but a spike narrower
    than `support / 2000` can be missed.

    >>> Shape(lambda lag: lag * (1 - lag), support=1.0).branching.round(6)
    array([[0.166667]])
    """

    def __init__(self, function: Callable[[Any], Any] | Any, support: float) -> None:
        support = check.number("support", *self._plain(support=support), above=0)
        functions = np.array(function, dtype=object)
        if not functions.size or not all(map(callable, functions.flat)):
            raise TypeError(
                "function must be a function of the lag, or a nested list of them, "
                f"not {function!r:.60}."
            )

        def values(lags: Array) -> Array:
            result = np.array([sample("function", each, lags) for each in functions.flat])
            shape = functions.shape + result.shape[1:-1] or (1, 1)
            if shape != (shape[0], shape[0]):
                raise ValueError(
                    f"function gives shape {shape} at each lag; it must give one number, or a "
                    "square matrix [target, source]."
                )
            return result.reshape(*shape, len(lags))

        self._set_table(tabulate("function", values, 0.0, support, 256), noise=10 * TOLERANCE)

    def _fields(self) -> dict[str, Any]:
        """`pieces[target, source, piece, power]`, in a variable from 0 to 1 between two `knots`."""
        return {"knots": self._table.knots, "pieces": self._table.pieces}

    def _restore(self, saved: Fields) -> None:
        knots = saved.edges("knots")
        pieces = saved.array("pieces", (None, None, len(knots) - 1, None))
        if knots[0] != 0 or not pieces.size or pieces.shape[0] != pieces.shape[1]:
            raise ValueError("knots must start at 0, and pieces be there for every pair of streams")
        self._set_table(Table(knots, pieces), noise=10 * TOLERANCE)

    @classmethod
    def _from_table(cls, table: Table) -> Shape:
        kernel = cls.__new__(cls)
        kernel._set_table(table, noise=10 * TOLERANCE)
        return kernel
