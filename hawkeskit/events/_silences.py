"""Silences in all streams at once, which suggest that nobody was watching.

No model is asked, since a fit bends to explain them. However events excite each other, the long
gaps of a steady record have an exponential tail, whose scale is the background's mean gap. So a
silence is a gap far beyond the tail that the next longest ones mark out.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from .._checks import Array
from .._notes import Note
from .._value import counted
from ._cuts import DAYS
from ._doubts import BLOCK, resolution
from .dates import amount, moment

if TYPE_CHECKING:
    from .container import Events

TAIL = 20  # gaps, which measure the scale
BEYOND = 15.0  # scales: an exponential tail goes this far past its longest gap once in 100,000
BURSTIEST = 0.9  # the branching that `_as_bursts` allows for
LONG = 20_000  # events, from which only the longer gaps are looked at


def silence_notes(events: Events) -> list[Note]:
    """Notes on silences between events, and on trials that stop early or start late."""
    breaks, ends = _silences(events)
    notes = [_breaks_note(events, breaks)] if len(breaks) else []
    return [*notes, _ends_note(events, ends)] if ends.any() else notes


def stops_early(events: Events) -> bool:
    """Whether some trials fall silent long before their end."""
    return bool(_silences(events)[1][:, 1].any())


def _silences(events: Events) -> tuple[Array, Array]:
    """Those between events, as pairs of times; and the lengths of those at each trial's ends."""
    breaks, ends = np.empty((0, 2)), np.zeros((events.n_trials, 2))
    if events.n_events <= 2 * TAIL:
        return breaks, ends
    sizes = events.counts.sum(axis=1)
    times = np.concatenate([t for t, _ in events._pooled]) if len(sizes) > 1 else events.pooled()[0]
    # Each trial's first and last event. An empty one is silent from its start on.
    spans, stops = events.windows[:, [0, 0]], sizes.cumsum()[sizes > 0]
    spans[sizes > 0] = np.column_stack([times[stops - sizes[sizes > 0]], times[stops - 1]])
    joins = stops[:-1] - 1  # the differences of `times` that are not gaps
    longest, scales = _tail(times, joins, float(np.diff(spans).sum()), resolution(events))
    if len(scales) < TAIL:
        return breaks, ends

    # Setting `n` gaps aside must leave a step below them, though many need less of one.
    n = np.arange(1, len(scales))
    above, below = longest[n - 1], longest[n]
    steps = n[above - below > np.maximum(scales[n] * np.maximum(BEYOND / n**0.5, 3), below / 3)]
    for aside in steps[::-1][:5]:
        cuts = np.setdiff1d(np.flatnonzero(np.diff(times) >= longest[aside - 1]), joins)
        chance = _as_bursts(np.diff(np.union1d(cuts + 1, stops), prepend=0))
        # The gaps between bursts have all lengths, so silences that are alike need less proof.
        alike = longest[aside - 1] / longest[aside // 2]
        regular = aside >= (8 if alike > 0.75 else TAIL) and alike > 0.5
        if regular or chance < (1e-3 if alike > 0.5 else 1e-6):
            breaks = np.column_stack([times[cuts], times[cuts + 1]])
            break

    if not _may_die_out(events):
        quiet = np.abs(spans - events.windows)
        silent = quiet > longest[len(breaks)] + BEYOND * scales[len(breaks)]
        if silent.any() and _as_bursts(sizes) < 0.01:
            ends = quiet * silent
    return breaks, ends


def _may_die_out(events: Events) -> bool:
    """Whether it may be a cascade: a lone trial with a history, or trials with only their seeds."""
    if events._past is None:
        return False
    return events.n_trials == 1 or all(t.times[0] == t.start for t in events._acting if t.past)


def _tail(times: Array, joins: Array, total: float, tie: float) -> tuple[Array, Array]:
    """The gaps, longest first; and the tail's scale if 0, 1, 2... of them are set aside.

    All gaps add up to `total`. A scale is at least their mean.
    """
    least = max(tie, 7 * total / len(times)) if len(times) > LONG else tie
    kept, number = [], 0
    for first in range(0, len(times), BLOCK):
        gaps = np.diff(times[first : first + BLOCK + 1])
        gaps[joins[slice(*joins.searchsorted([first, first + BLOCK]))] - first] = 0.0
        number += int(np.count_nonzero(gaps > tie))
        kept.append(gaps[gaps > least])
    found = -np.sort(-np.concatenate(kept))
    longest = np.append(found, np.full(2 * TAIL, least))  # the shorter ones, at their longest
    totals, n = np.append(0, longest.cumsum()), np.arange(min(len(found) + TAIL, number // 2))
    # The shorter tail serves a record with so few bursts that the longer one reaches inside them.
    excess = np.maximum(
        *((totals[n + m] - totals[n]) / m - longest[n + m] for m in (TAIL // 2, TAIL))
    )
    return longest, np.maximum(excess, (total - totals[n]) / (number - n))


def _as_bursts(sizes: Array) -> float:
    """The p-value of pieces of these sizes being one family each.

    A record of a few bursts has long gaps too, and too few to mark out a tail. A family's size
    follows Borel's law, whose tail is taken by Stirling's formula. Fisher's method joins them.
    """
    sizes, cost = sizes[sizes > 0] - 0.5, BURSTIEST - 1 - np.log(BURSTIEST)
    area = sizes**-0.5 - np.sqrt(np.pi * cost) * special.erfcx(np.sqrt(cost * sizes))
    logs = np.log(area * np.sqrt(2 / np.pi) / BURSTIEST) - cost * sizes
    return float(special.gammaincc(len(sizes), -logs.clip(max=0).sum()))


def _breaks_note(events: Events, breaks: Array) -> Note:
    start, end = breaks[0]
    where, remedy = f"from {moment(events, start)} to {moment(events, end)}", "stretches"
    if len(breaks) > 1:
        shortest, remedy = amount(events, np.diff(breaks).min()), _schedule(events)
        where = f"{len(breaks):,} times for {shortest} or more, first {where}"
    zone = ""
    if remedy != "stretches" and events.origin and events.origin.tzinfo:
        zone = (
            f" Those are times in {events.origin.tzinfo}; for another clock, read with timezone=."
        )
    return Note(
        "unwatched",
        f"The record falls silent {where}, far longer than its other gaps allow. That counts as "
        "observed, and a fit will take it for excitation. If nobody was watching, keep the rest "
        f"with events.during({remedy}).{zone}",
    )


def _schedule(events: Events) -> str:
    """The hours and the days that hold all the events, if that leaves any out."""
    if not events.origin:
        return "stretches"
    dates = events.dates(np.concatenate([times for times, _ in events._pooled]))
    quarters = np.unique(4 * dates.hour + dates.minute // 15)
    empty, options = np.diff(quarters, append=quarters[0] + 96) - 1, []
    if empty.max() >= 4:
        opens, closes = np.roll(quarters, -1)[empty.argmax()], quarters[empty.argmax()] + 1
        options.append(
            "hours='{:02}:{:02}-{:02}:{:02}'".format(
                *divmod(15 * opens, 60), *divmod(15 * closes, 60)
            )
        )
        dates = dates - np.timedelta64(15 * opens, "m")  # a night belongs to the day that it starts
    if len(days := np.unique(dates.day_of_week)) < 7 <= (dates.max() - dates.min()).days:
        options.append(f"days='{','.join(DAYS[day][:3] for day in days)}'")
    return ", ".join(options) or "stretches"


def _ends_note(events: Events, ends: Array) -> Note:
    parts, names = [], []
    for side, (words, name) in enumerate([("after the start", "start"), ("before the end", "end")]):
        if n := int(np.count_nonzero(ends[:, side])):
            length = amount(events, ends[:, side].max())
            who = f" in {counted(n, 'trial')}" if events.n_trials > 1 else ""
            parts.append(f"for {'up to ' if n > 1 else ''}{length} {words}{who}")
            names.append(name)
    remedy = f"correct {' and '.join(f'{name}=' for name in names)}"
    if events.n_trials > 1:
        words = " ".join(f"{name}='{'first' if name == 'start' else 'last'}'" for name in names)
        remedy = (
            f"give each trial its own {' and '.join(names)}: in Python a list of them, and for a "
            f"file the name of a column or {words.replace(' ', ' and ')}"
        )
    return Note(
        "unwatched",
        f"The record is silent {' and '.join(parts)}, far longer than its other gaps allow. That "
        "counts as observed, and a fit will take it for excitation. If nobody was watching, "
        f"{remedy}.",
    )
