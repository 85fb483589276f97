"""The drawing of a spectral fit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..._checks import Array
from ..._drawing import style
from ..._units import with_units
from ...events import Periodogram
from ...events._plots import periodogram
from ...models import Hawkes
from ...models._plots import kernels, spectrum

__all__ = ["spectral_overview"]


@with_units
def spectral_overview(
    model: Hawkes,
    result: Periodogram,
    *,
    noise: ArrayLike = 0.0,
    keep: ArrayLike = 1.0,
    step: float | None = None,
    ax: Sequence[Axes] | None = None,
) -> Array:
    """A periodogram under the model's spectrum, and the model's kernels, on two axes.

    >>> import hawkeskit as hk
    >>> len(hk.fit_whittle(hk.datasets.ridgecrest()).plot())
    2
    """
    size = min(model.n_streams, 3)
    ax = style.panels(ax, 7 + 2 * size, 2 + 1.5 * size, (1.5, 1), "the spectrum and the kernels")
    periodogram(result, ax=ax[0], label="periodogram")
    spectrum(model, result.frequencies, noise=noise, keep=keep, step=step, ax=ax[0], label="fit")
    return np.array([ax[0], kernels(model, ax=ax[1])], dtype=object)
