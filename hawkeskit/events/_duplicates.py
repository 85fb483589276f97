"""Tiny gaps that no process made: events counted twice, and ties that were nudged apart.

A fit takes them for a very fast kernel. A real one gives short gaps of all lengths, and leaves the
longer ones as common as chance makes them. These are all alike, or have a void above them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._checks import Array
from .._notes import Note
from ._doubts import MERGE, lattice, resolution
from .dates import amount

if TYPE_CHECKING:
    from .container import Events

MOST = 50_000  # events of a stream that are looked at
FEWEST = 5  # gaps that make a pile
VOID = 12.0  # gaps that chance would have put in a void; it leaves one empty 6 times in a million


def duplicate_note(events: Events) -> Note | None:
    """A note on the stream with the most such gaps, if any has them."""
    rounding, found = resolution(events), []
    for i in np.flatnonzero(events.counts.sum(axis=0) >= 4 * FEWEST).tolist():
        rows = events.counts[:, i].cumsum().searchsorted(MOST) + 1
        gaps = np.concatenate([np.diff(trial[i][:MOST]) for trial in events._trials[:rows]])
        if len(gaps) > 2 * FEWEST and (size := _odd_ones(gaps, rounding)):
            found.append((size, i, np.sort(gaps)))
    if not found:
        return None
    size, i, gaps = max(found, key=lambda each: each[0])
    longest = amount(events, gaps[size - 1])
    where = f" of stream {events.names[i]!r}" if events.n_streams > 1 else ""
    which = f"{size:,} of {len(gaps):,} gaps{where}"
    if (tick := lattice(gaps[size:], rounding)[0]) > 4 * gaps[size - 1] > 4 * rounding:
        tick = float(f"{tick:.2g}") if abs(float(f"{tick:.2g}") / tick - 1) < 0.005 else tick
        return Note(
            "clock",
            f"The clock is coarser than it looks: {which} are at most {longest}, and the rest are "
            f"multiples of {tick:.4g}. Probably ties were nudged apart, and a fit takes that for a "
            f"very fast kernel. Fit the counts, events.binned({tick:.4g}), with fit_whittle.",
        )
    tied = gaps[size - 1] <= rounding
    how = "zero" if tied else f"tiny and stand apart (at most {longest})"
    return Note(
        "duplicates",
        f"{which} are {how}. Those events may be duplicates, as when a spike is detected twice or "
        "a row is repeated, and a fit can take them for excitation. If so, drop the second of "
        f"each pair.{MERGE if tied else ''}",
    )


def _odd_ones(gaps: Array, rounding: float) -> int:
    """How many of the shortest gaps are out of keeping with the rest."""
    mean, n = gaps.mean(), len(gaps)
    if np.count_nonzero(short := gaps < mean / 10) < FEWEST:
        return 0
    tiny = np.append(np.sort(gaps[short]), gaps.min(where=~short, initial=np.inf))
    ties, sizes = int(tiny.searchsorted(rounding, "right")), np.arange(1, len(tiny))
    # Between one of these gaps and the next, a Poisson process would have had this many.
    expected = (n - sizes) * np.diff(tiny) * (n - sizes) / (n * mean)
    voids = (expected > VOID) & (tiny[1:] > 2.5 * tiny[:-1]) & (sizes >= max(FEWEST, ties + 1))
    if voids.any():
        return int(sizes[voids][-1])

    # A pile has gaps within a quarter of each other, and far fewer of up to five times that.
    own = tiny[ties:-1]
    own = own[: own.searchsorted(mean / 50)]
    low, top = (own.searchsorted(factor * own, "right") for factor in (0.5, 1.25))
    far = tiny[ties:].searchsorted(5.5 * own, "right")
    pile = top - own.searchsorted(own)
    piles = pile >= 2 * FEWEST + (far - top) + 2 * (top - pile - low)
    # On a clock, the gaps of one step are all alike, and those of two steps follow them.
    tick = tiny[ties]
    if np.allclose(tiny[:-1] / tick, np.round(tiny[:-1] / tick), atol=0.05):
        piles &= np.count_nonzero(np.abs(tiny / tick - 2) < 0.1) < pile / 20
    if piles.any():
        return ties + int(top[piles][pile[piles].argmax()])

    # On a clock, chance makes about half as many ties as gaps of one step.
    steps = np.count_nonzero(gaps <= 1.01 * tiny[ties]) - ties
    return ties if ties >= FEWEST + 3 * (steps - 1) else 0
