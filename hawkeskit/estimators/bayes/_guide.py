"""A rough likelihood for step kernels on a fine grid, which starts the chains and steers them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._checks import Array
from ..._tasks import checkpoint
from ._loops import CELLS, Record
from ._record import BLOCK

Pairs = list[tuple[Array, Array]]


def _targets(record: Record, bins: int) -> Iterator[Pairs]:
    """For each target, blocks of its pairs: the later event, and `source * bins + bin`."""
    d = len(record.counts)
    for i in range(d):
        firsts, blocks = record.first_pair[i * d : (i + 1) * d + 1], []
        for a in range(firsts[0], firsts[-1], BLOCK):
            checkpoint()
            b = min(a + BLOCK, firsts[-1])
            cells = (record.lags[a:b] * CELLS).astype(int).clip(max=CELLS - 1)
            cells += np.repeat(CELLS * np.arange(d), np.diff(firsts.clip(a, b)))
            cells //= CELLS // bins
            blocks.append((record.owners[a:b], cells.astype(np.min_scalar_type(d * bins))))
        yield blocks


def _watched(record: Record) -> Array:
    """For how long each `[source, cell]` was watched."""
    late, middles = np.split(record.late, record.first_late[1:-1]), (np.arange(CELLS) + 0.5) / CELLS
    cut = [np.append(0, each[:, 2])[each[:, 0].searchsorted(middles)] for each in late]
    return (record.counts[:, None] - np.array(cut)) / CELLS


def _inverse(baseline: float, heights: Array, pairs: Pairs, n: int) -> Array:
    """One over the intensity at each of a target's events."""
    totals = np.zeros(n)
    for owners, cells in pairs:
        np.add.at(totals, owners, heights.take(cells))
    return 1 / (baseline + totals)


def _by_cell(values: Array, pairs: Pairs, d: int, bins: int) -> Array:
    """For each `[source, bin]`, the total over its pairs of the later event's value."""
    totals = np.zeros(d * bins)
    for owners, cells in pairs:
        np.add.at(totals, cells, values.take(owners))
    return totals.reshape(d, bins)


def first_guess(record: Record, allowed: Array, bins: int) -> tuple[Array, Array]:
    """Baselines and heights `[target, source, bin]`, by expectation-maximisation."""
    d, watched = len(allowed), _watched(record)
    baseline = (record.counts + 1) / (2 * record.duration + 2)
    heights = np.repeat((allowed * baseline[:, None] / (2 * baseline.sum()))[..., None], bins, 2)
    exposure = watched.reshape(d, bins, -1).sum(axis=2).clip(1e-9)
    for i, pairs in enumerate(_targets(record, bins)):
        for _ in range(25):
            checkpoint()
            inverse = _inverse(baseline[i], heights[i], pairs, record.counts[i])
            baseline[i] = (baseline[i] * inverse.sum() + 1) / (record.duration + 1)
            heights[i] *= _by_cell(inverse, pairs, d, bins) / exposure
    return baseline, heights


def guide(record: Record, baseline: Array, heights: Array) -> Array:
    """The likelihood of each cell's height, as the parabola that Newton's method would use here."""
    d, watched = len(baseline), _watched(record)
    totals = np.zeros((d, d, CELLS + 1, 2))
    for i, pairs in enumerate(_targets(record, CELLS)):
        inverse = _inverse(baseline[i], heights[i], pairs, record.counts[i])
        seen, information = (_by_cell(each, pairs, d, CELLS) for each in (inverse, inverse**2))
        # This keeps a cell with no pairs from pulling infinitely hard.
        information = information + 0.05 * watched * record.duration / (record.counts[i] + 1)
        pull = information * heights[i] + seen - watched
        totals[i, :, 1:] = np.stack([information, pull], axis=-1).cumsum(axis=1)
    return totals


class Peak(NamedTuple):
    """A run of lags, in supports, that holds far more pairs than the rest."""

    target: int
    source: int
    first: float
    last: float
    pairs: int

    @property
    def exact(self) -> bool:
        """Whether the lags are all the same."""
        return self.last - self.first < 1e-7


def narrow_peaks(record: Record) -> list[Peak]:
    """For each pair of streams, the most surprising peak that is too narrow for the grid."""
    peaks = []
    for pair, lags in enumerate(np.split(record.lags, record.first_pair[1:-1])):
        best, least = None, 1e-6 / (len(record.lags) + 1)
        for count in 2 ** np.arange(3, max(len(lags), 1).bit_length()):
            widths = lags[count - 1 :] - lags[: len(lags) - count + 1]
            at = int(widths.argmin())
            expected = len(lags) * max(widths[at], 1e-9)
            if widths[at] > 2 / CELLS:
                break
            if count > 5 * expected and (chance := special.gammainc(count - 1, expected)) <= least:
                ends = float(lags[at]), float(lags[at + count - 1])
                best, least = Peak(*divmod(pair, len(record.counts)), *ends, int(count)), chance
        if best:
            peaks.append(best)
    return peaks
