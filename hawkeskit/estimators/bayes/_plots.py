"""Drawings of a posterior: bands, the probabilities of links, and the chains themselves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from ... import _checks as check
from ..._checks import Array
from ..._drawing import style
from ..._units import with_units
from ...events._plots import curve_times
from ...models._plots import intensity, kernels

if TYPE_CHECKING:
    from .result import BayesFit

__all__ = ["edge_probabilities", "intensity_band", "kernel_bands", "posterior_overview", "traces"]
BAND: dict[str, Any] = {"color": style.MODEL, "alpha": 0.25, "linewidth": 0}
CHANCES = LinearSegmentedColormap.from_list("chances", ["white", style.MODEL])


def kernel_bands(fit: BayesFit, *, confidence: float = 0.95, ax: Axes | None = None) -> Axes:
    """The mean kernels in their credible bands. Beyond five streams, a map of the branching.

    >>> import hawkeskit as hk
    >>> fit = hk.fit_bayes(hk.datasets.ridgecrest(), prior="exponential", rng=0)
    >>> hk.plots.kernel_bands(fit).get_xlabel()
    'lag (day)'
    """
    check.made_by("fit", fit, "BayesFit", "fit_bayes")
    model, d = fit.model, fit.model.n_streams
    reach = model.kernel.reach
    if fit.prior == "exponential" and fit.graph.any():  # an unlinked target's decay is arbitrary
        reach = 5 / model._parameters()["decay"][fit.graph.any(axis=1)].min()
    ax = kernels(model, reach=reach, ax=ax)
    if d <= style.MAX_PANELS:
        lags = (np.arange(240) + 0.5) * reach / 240
        low, high = fit.kernel_band(lags, confidence=confidence, n=400).reshape(2, d * d, -1)
        panels = [ax] if d == 1 else style.grid(ax, model.names, "target", "source")
        for panel, *ends in zip(panels, low, high, strict=True):
            panel.fill_between(lags, *ends, **BAND)
    return ax


@with_units
def intensity_band(
    fit: BayesFit,
    *,
    stream: int | str = 0,
    trial: int = 0,
    window: tuple[float, float] | None = None,
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """One stream's mean intensity in its credible band, over a stretch of the record."""
    check.made_by("fit", fit, "BayesFit", "fit_bayes")
    ax = intensity(fit.model, fit.events, stream=stream, trial=trial, window=window, ax=ax)
    at = curve_times(fit.events, *ax.get_xlim(), trial)
    ends = fit.intensity_band(at, trial=trial, confidence=confidence)[:, fit.events.index(stream)]
    ax.fill_between(at, *ends, **BAND)
    return ax


def edge_probabilities(fit: BayesFit, *, ax: Axes | None = None) -> Axes:
    """The probability of each link, with targets down and sources across."""
    check.made_by("fit", fit, "BayesFit", "fit_bayes")
    names, chances, ax = fit.model.names, fit.edge_probability, style.axes(ax, 4.6, 4)
    image = ax.imshow(chances, CHANCES, vmin=0, vmax=1, interpolation="none")
    if len(names) > 10:
        ax.figure.colorbar(image, ax=ax, shrink=0.8)
    else:
        for (i, j), chance in np.ndenumerate(chances):
            color = "white" if chance > 0.6 else style.DATA
            size = "medium" if len(names) < 6 else "x-small"
            ax.text(j, i, f"{chance:.2f}", ha="center", va="center", color=color, size=size)
    style.label_pairs(ax, names)
    ax.spines[:].set_visible(True)
    ax.set_title("probability of a link", fontsize="medium")
    return ax


def posterior_overview(fit: BayesFit, *, ax: Sequence[Axes] | None = None) -> Array:
    """The kernels in their bands, and the links' probabilities or one stream's branching."""
    check.made_by("fit", fit, "BayesFit", "fit_bayes")
    d = fit.model.n_streams
    size = (9, 3.2) if d == 1 else (10, 4.4)
    left, right = style.panels(ax, *size, (1.6 if d <= 5 else 1.1, 1), "the kernels and the links")
    kernel_bands(fit, ax=left)
    if d > 1:
        edge_probabilities(fit, ax=right)
    else:
        right.hist(fit.posterior["branching"].ravel(), 40, color=style.MODEL)
        right.set(xlabel="branching", ylabel="draws")
    return np.array([left, right], dtype=object)


def traces(
    fit: BayesFit,
    *,
    target: int | str | None = None,
    source: int | str | None = None,
    ax: Sequence[Axes] | None = None,
) -> Array:
    """The log-likelihood, and one link's branching and steps (or decay), in a colour a chain.

    By default the link is the one with the fewest effective draws.
    """
    check.made_by("fit", fit, "BayesFit", "fit_bayes")
    if (target is None) != (source is None):
        raise TypeError("give both target and source, or neither.")
    i, j = divmod(int(fit.effective_size["branching"].argmin()), fit.model.n_streams)
    if target is not None and source is not None:
        i, j = fit.events.index(target), fit.events.index(source)
    draws, names = fit.posterior, [style.plain(name) for name in fit.model.names]
    series = {"log-likelihood": draws["log_likelihood"], "branching": draws["branching"][..., i, j]}
    if "decay" in draws:
        series[style.per_time("decay", fit.model.time_unit)] = draws["decay"][..., i]
    else:
        series["densities" if fit.prior == "beta" else "steps"] = draws["steps"][..., i, j]
    ax = style.panels(ax, 8, 4.4, "A;B;C", "the log-likelihood, the branching and the steps")
    for panel, (label, chains) in zip(ax, series.items(), strict=True):
        panel.set_prop_cycle(color=style.STREAMS)
        panel.plot(chains.T, linewidth=0.5, alpha=0.8)
        panel.set(ylabel=label, xlim=(0, chains.shape[1] - 1))
    ax[0].set_title(f"a colour a chain; source {names[j]}, target {names[i]}", fontsize="medium")
    ax[-1].set_xlabel("draw")
    return np.array(ax, dtype=object)
