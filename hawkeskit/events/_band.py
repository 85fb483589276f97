"""How far up a periodogram must go to cover the kernel, judged without a model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from .._checks import Array
from ._doubts import resolution

if TYPE_CHECKING:
    from .container import Events

FLAT = 0.03  # a departure from the floor that may be left beyond the band
LEVEL = 1e-3  # of each test for widening it


def first_and_widest(events: Events) -> tuple[int, int]:
    """The number of frequencies to start with, and the most that a default may take."""
    first = max(int(events.counts.mean(axis=0).max()), 64)
    affordable = min(2**27, max(256 * first, 2**22 // events.n_trials))
    # A clock that ticks repeats the spectrum, so stop halfway to its rate. No tick is longer than
    # the shortest gap, and if times are often tied, it is the tied ones that lie on the ticks.
    trials, rounding = [events.pooled(k)[0] for k in range(events.n_trials)], resolution(events)
    tied = [times[1:][np.diff(times) <= rounding] for times in trials]
    ticks = tied if sum(map(len, tied)) > max(20, 0.05 * events.n_events) else trials
    gaps = np.concatenate([np.diff(times) for times in ticks])
    tick = gaps.min(where=gaps > rounding, initial=events.duration / 128)
    widest = min(affordable, int(events.duration / tick / 2 + 0.01))
    return min(first, widest), widest


def covers(
    events: Events, last: int, centres: Array, counts: Array, values: Array, rates: Array
) -> bool:
    """Whether the first `last` frequencies, given here in bands, reach the spectrum's floor."""
    d, lag = events.n_streams, events.duration / (2 * last)  # half a cycle at the top
    groups = [[events.times(i, k) for k in range(events.n_trials)] for i in range(d)]
    if d > 1:
        groups.append([events.pooled(k)[0] for k in range(events.n_trials)])
    ties, near, far = np.array(
        [
            [_pairs(trials, reach) for trials in groups]
            for reach in (resolution(events), lag / 4, lag)
        ]
    )
    near, far = near - ties, far - ties
    # A weak, fast kernel barely lifts the spectrum, but crowds pairs into the very shortest lags.
    if ((4 * near > 1.1 * far) & (special.bdtrc(near - 1, far, 1 / 4) < LEVEL / d)).any():
        return False

    # Close pairs tie neighbouring ordinates together, and so widen the scatter of their means.
    totals = np.append(rates, rates.sum())[: len(groups)].clip(1e-300)
    crowding = (
        far / totals / (totals * lag * events.duration * events.n_trials).clip(1e-300)
    ).clip(1)
    scatter = np.where(np.eye(d), crowding[:d], crowding[-1])[..., None]
    scale = np.sqrt(np.where(rates > 0, rates, 1.0))
    excess = (values - np.diag(rates)[..., None]) / np.outer(scale, scale)[..., None]
    octave = np.log2(centres[-1] / centres).astype(int)
    members = octave == np.unique(octave)[:, None]
    # For each entry and octave, a chi-squared statistic and the departure that it stands for.
    statistic, freedom = counts * np.abs(excess) ** 2 @ members.T, members.sum(axis=1)
    real = statistic > scatter * special.chdtri(freedom, LEVEL / d**2)
    departure = np.sqrt(real * (statistic - scatter * freedom) / (members @ counts)).max(
        axis=(0, 1)
    )
    return bool(departure[0] <= FLAT * min(1.0, departure.max()))


def _pairs(trials: list[Array], lag: float) -> int:
    """The number of pairs of events, within a trial, that are at most this far apart."""
    return sum(
        int(times.searchsorted(times + lag, side="right").sum())
        - len(times) * (len(times) + 1) // 2
        for times in trials
    )
