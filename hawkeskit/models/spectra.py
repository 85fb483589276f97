"""The Bartlett spectrum of a linear model, and the models that it cannot tell apart."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from .._units import with_units
from .._value import Summary, Value, summarise
from .kernels import Exponential, Kernel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .hawkes import Hawkes


def checked_flaws(noise: ArrayLike, keep: ArrayLike, d: int) -> tuple[Array, Array]:
    """Each stream's rate of false events, and its chance of recording a true one."""
    kept = check.kept_fractions(keep, d, zero=False)
    return check.per_stream("noise", check.finite("noise", noise, least=0), d), kept


def bartlett(baseline: Array, kernel: Kernel, at: Array, noise: Array, keep: Array) -> Array:
    """The spectrum `[stream, stream, frequency]` of a stable model, by the linear theory."""
    identity = np.eye(len(baseline))
    rates = np.linalg.solve(identity - kernel.branching, baseline)
    response = keep[:, None] * np.linalg.inv(identity - np.moveaxis(kernel._transform(at), -1, 0))
    result = np.einsum("fik,k,fjk->ijf", response, rates, response.conj())
    np.einsum("iif->if", result).imag[...] = 0
    return result + np.diag(keep * (1 - keep) * rates + noise)[..., None]


class EqualSpectra(Value):
    """All the exponential models that give one spectrum, each with its own noise and thinning.

    The spectrum of one stream is a flat floor and a bump with a height and a width: three
    numbers. They fix the baseline, branching and decay only once `noise` and `keep` are given.

    Attributes
    ----------
    max_noise
        The noise beyond which there is no such model, at the original `keep`.

    Reference: Martinez Herrera (2024), Inference of non-linear or imperfectly observed Hawkes
    processes, equations 5.19, 5.32 and 6.9.
    """

    original: Hawkes
    noise: Array
    keep: Array
    _rates: Array  # read at once, which refuses an explosive model

    def __init__(self, original: Hawkes, noise: ArrayLike, keep: ArrayLike) -> None:
        kernel, d = original.kernel, original.n_streams
        if not isinstance(kernel, Exponential) or kernel.inhibits or kernel.decay.ndim > 1:
            raise ValueError(
                "equal spectra are known only for an Exponential kernel with a decay per target "
                "and no inhibition."
            )
        links = original.branching > 0
        across = links & ~np.eye(d, dtype=bool)
        sources, targets = across.any(axis=0), across.any(axis=1)
        if (
            links[sources].any()
            or across.sum(axis=0).max() > 1
            or not links.diagonal()[targets].all()
        ):
            raise ValueError(
                "no family of equal spectra is known for these links. There is one if every link "
                "between streams goes from a Poisson stream to one self-exciting stream."
            )
        rates, kept = checked_flaws(noise, keep, d)
        self._set(original=original, noise=rates, keep=kept, _rates=original.mean_rate)

    def _solve(self, noise: Array, keep: Array) -> tuple[Array, Array, Array] | None:
        """Baseline, branching and decay, from what the spectrum fixes; None if not admissible."""
        kernel: Any = self.original.kernel
        before, own = self._rates, kernel.branching.diagonal()
        rates = (self.keep * before + self.noise - noise) / keep
        if (rates <= 0).any():
            return None
        width, jumps = kernel.decay * (1 - own), kernel.jump - np.diag(kernel.jump.diagonal())
        ratio = self.keep / keep
        height = ratio**2 * (before * (kernel.decay**2 - width**2) + jumps**2 @ before)
        jumps = jumps * np.outer(ratio, ratio * before / rates)
        room = (height - jumps**2 @ rates) / rates
        decay = np.sqrt(width**2 + room.clip(0))
        branching = jumps / decay[:, None] + np.diag(1 - width / decay)
        baseline = rates - branching @ rates
        return (baseline, branching, decay) if min(room.min(), baseline.min()) >= 0 else None

    @property
    def time_unit(self) -> str | None:
        """The unit of the model's times."""
        return self.original.time_unit

    @with_units
    def model(self, *, noise: ArrayLike | None = None, keep: ArrayLike | None = None) -> Hawkes:
        """The member with this noise and this kept fraction; by default, the original's."""
        original = self.original
        asked = self.noise if noise is None else noise, self.keep if keep is None else keep
        found = self._solve(*checked_flaws(*asked, original.n_streams))
        if found is None:
            raise ValueError(
                f"no model has this spectrum with noise={noise!r} and keep={keep!r}; at the "
                f"original keep, the noise must be below {self.max_noise:.4g}."
            )
        labels: dict[str, Any] = {"names": original.names, "time_unit": original.time_unit}
        return type(original)(found[0], Exponential(*found[1:]), **labels)

    @property
    def max_noise(self) -> float:
        low, high = 0.0, float((self.keep * self._rates + self.noise).min())
        for _ in range(50):
            middle = (low + high) / 2
            admissible = self._solve(np.full(len(self.keep), middle), self.keep) is not None
            low, high = (middle, high) if admissible else (low, middle)
        return low

    def plot(self, **options: Any) -> Axes:
        """Draw the parameters along the family; see `hawkeskit.plots.equal_spectra`."""
        from . import _plots

        return _plots.equal_spectra(self, **options)

    @property
    def _stream(self) -> int:
        return int(self.original.branching.diagonal().argmax())

    def _own(self, member: Hawkes) -> list[float]:
        """The baseline, branching and decay of the most self-exciting stream."""
        return [value[(self._stream,) * value.ndim] for value in member._parameters().values()]

    def summary(self) -> Summary:
        """Five members, from no noise towards the most."""
        noises = self.max_noise * np.arange(5) / 5
        rows = [[noise, *self._own(self.model(noise=noise))] for noise in noises]
        where = f": stream {self.original.names[self._stream]!r}" if len(self.keep) > 1 else ""
        header = ["noise", "baseline", "branching", "decay"]
        return summarise(f"Some of the models with one spectrum{where}", header, rows)
