"""Signs that a record is not what its owner thinks it is."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._checks import Array
from .._notes import Note

if TYPE_CHECKING:
    from .container import Events

BLOCK = 32_768  # values that stay in the cache; fresh memory for all at once would cost more
MERGE = (
    " If the ties are parts of one event, as the fills of an order are, join them with "
    "events.merge_ties(), which adds up their marks."
)


def resolution(events: Events) -> float:
    """Two times this close differ only by rounding."""
    return 4 * float(np.spacing(max(abs(events.start), abs(events.end))))


def clock(events: Events) -> tuple[float, float]:
    """The step of the coarsest clock that the times show, and how far a lag can stray from it.

    Both are zero if there is none. The stray comes from rounding, as of video frames to 1 ms.
    """
    totals, some = events.counts.sum(axis=0), slice(None, None, 1 + events.n_trials // 200)
    records = [[times for times, _ in events._pooled[some]]]
    if events.n_streams > 1:  # one stream on a clock would hide among the others
        long = [i for i in np.argsort(-totals)[:20] if totals[i] >= 2000]
        records += [[trial[i] for trial in events._trials[some]] for i in long]
    return max(
        lattice(np.concatenate([np.diff(t) for t in trials]), resolution(events))
        for trials in records
    )


def lattice(gaps: Array, rounding: float) -> tuple[float, float]:
    """The longest period at which nearly all of the shorter gaps have the phase zero."""
    gaps = gaps[gaps > rounding]
    if len(gaps) > 4000:  # a fine clock shows best in the very shortest, and a coarse one in all
        parts = gaps[:: 1 + len(gaps) // 4000], np.partition(gaps, 2000)[:2000]
        return max(lattice(part, rounding) for part in parts)
    gaps = np.sort(gaps)
    if len(gaps) < 20:
        return 0.0, 0.0
    gaps = gaps[: max(gaps.searchsorted(4 * gaps[len(gaps) // 8]), len(gaps) // 2, 20)]
    cell, size = gaps[-1] / 4096, 2**16
    agreement = np.fft.rfft(np.bincount((gaps / cell).round().astype(int)), size).real / len(gaps)
    fallen = np.argmax(agreement < 0.3)
    if not (peaks := fallen + np.flatnonzero(agreement[fallen : size // 3] > 0.9)).size:
        return 0.0, 0.0
    steps = (gaps * peaks[peaks < peaks[0] + 4].mean() / (size * cell)).round()
    step = gaps.sum() / steps.sum()
    stray = np.abs(gaps - step * steps).max()
    # A cell that fires like a clock has a single kind of gap, or strays far.
    return (float(step), float(stray)) if steps[-1] > steps[0] and stray < step / 10 else (0.0, 0.0)


def tie_note(events: Events) -> Note | None:
    """Ties matter from 5% of the events, and sooner in a long stream, whose errors are small."""

    def tied(times: Array) -> int:
        blocks = (times[k : k + BLOCK + 1] for k in range(0, len(times), BLOCK))
        return sum(int(np.count_nonzero(np.diff(block) <= rounding)) for block in blocks)

    trials, rounding = range(events.n_trials), resolution(events)
    ties = sum(tied(events.pooled(k)[0]) for k in trials)
    if ties < 5 or (
        ties <= 0.05 * events.n_events
        and all(
            ties <= 2 * n**0.5 or sum(tied(events.times(i, k)) for k in trials) <= 2 * n**0.5
            for i, n in enumerate(events.counts.sum(axis=0))
        )
    ):
        return None
    own = any(tied(times) for trial in events._trials for times in trial)
    return Note(
        "ties",
        f"{ties:,} of {events.n_events:,} events are ties: they share their time with another. "
        "The usual causes are a coarse clock (rounded times) and duplicated rows. "
        "Simultaneous events do not see each other, which biases fits and tests. Drop the "
        "duplicates, or spread rounded times with events.jitter(width), where width is the "
        f"clock's step.{MERGE if own else ''}",
    )


def window_note(events: Events) -> Note | None:
    """Twenty or more events within 1% of the window suggest a slip in `start` or `end`."""
    if events.n_events < 20 or events._past:  # a cascade may well be over at once
        return None
    trials = [times for k in range(events.n_trials) if len(times := events.pooled(k)[0])]
    first, last = min(times[0] for times in trials), max(times[-1] for times in trials)
    if last - first >= 0.01 * events.duration:
        return None
    return Note(
        "empty window",
        f"All events lie between {first:.12g} and {last:.12g}, under 1% of the window from "
        f"{events.start:.12g} to {events.end:.12g}. The rest counts as observed silence; if it "
        "was not observed, correct start= and end=.",
    )


def coarse_note(events: Events) -> list[Note]:
    """A clock is coarse if a twentieth of the gaps are one step or none."""
    if events.n_trials == 1 and events.n_events > 200_000:  # the start is enough to tell
        last = events._pooled[0][0][200_000]
        events = events._like([[times[: times.searchsorted(last)] for times in events._trials[0]]])
    step, gaps = clock(events)[0], np.concatenate([np.diff(t) for t, _ in events._pooled])
    if not step or (short := np.mean(gaps < 1.5 * step)) < 0.05:
        return []
    size = f"{step:.6g} {events.time_unit or ''}".rstrip()
    return [
        Note(
            "clock",
            f"The timestamps are coarse: they are multiples of {size}, and {short:.0%} of the gaps "
            "are one step or none. That hides fast effects and upsets tests; spread them with "
            f"events.jitter({step:.6g}).",
        )
    ]
