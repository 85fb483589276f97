"""Whether chains agree, and how many independent draws they are worth.

Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Rank-normalization, folding, and
localization: an improved R-hat for assessing convergence of MCMC.
"""

import numpy as np
from scipy import special

from ..._checks import Array


def diagnose(draws: Array) -> tuple[Array, Array]:
    """The split R-hat and the bulk effective sample size of draws `[chain, draw, ...]`.

    A quantity that never changes has 1 and the number of draws.
    """
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    columns = np.moveaxis(halves.reshape(len(halves), half, -1), -1, 0)
    results = np.tile([1.0, len(halves) * half], (len(columns), 1))
    for result, column in zip(results, columns, strict=True):
        if np.ptp(column):
            scores, folded = _scores(column), _scores(np.abs(column - np.median(column)))
            result[:] = max(_r_hat(scores), _r_hat(folded)), _effective_size(scores)
    return results[:, 0].reshape(draws.shape[2:]), results[:, 1].reshape(draws.shape[2:])


def _scores(values: Array) -> Array:
    """Normal quantiles in place of ranks. Tied values share their mean rank."""
    _, position, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return special.ndtri((ranks - 0.375) / (values.size + 0.25))[position].reshape(values.shape)


def _variances(chains: Array) -> tuple[float, float]:
    """Within a chain, and of all together."""
    within = chains.var(axis=1, ddof=1).mean()
    return within, chains.var(axis=1).mean() + chains.mean(axis=1).var(ddof=1)


def _r_hat(chains: Array) -> float:
    within, overall = _variances(chains)
    return float(np.sqrt(overall / within)) if within > 1e-20 else np.inf if overall else 1.0


def _effective_size(chains: Array) -> float:
    """By Geyer's rule: sum pairs of autocorrelations while they stay positive and falling."""
    n, (within, overall) = chains.shape[1], _variances(chains)
    waves = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * n)
    covariances = np.fft.irfft((np.abs(waves) ** 2).mean(axis=0))[: n - n % 2] / n
    correlations = np.append(1, 1 - (within - covariances[1:]) / overall)
    pairs = np.minimum.accumulate(correlations.reshape(-1, 2).sum(axis=1)).clip(0)
    return float(chains.size / max(2 * pairs.sum() - 1, 1 / np.log10(chains.size)))
