"""Cutting trials to stretches of time, which are given outright or by the hour and the day."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from .._checks import Array, number_or_text
from ._base import Record
from .dates import SECONDS, in_words, require_unit, span, to_time

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
R = TypeVar("R", bound=Record)
MAX_DAYS = 200_000
Parts = tuple[list[list[Array]], list[tuple[float, float]], list[list[Array]], list[Any]]


def parted(
    trials: Iterable[Iterable[Array]], starts: Array
) -> tuple[list[list[Array]], list[list[Array]]]:
    """Each trial's events after its start, and those up to and at it."""
    later, earlier = [], []
    for trial, start in zip(trials, starts, strict=True):
        pairs = [np.split(times, [times.searchsorted(start, "right")]) for times in trial]
        earlier.append([pair[0] for pair in pairs])
        later.append([pair[1] for pair in pairs])
    return later, earlier


def cut(
    events: Record, stretches: Array, closed: Array, history: bool | None, breaks: bool = False
) -> Parts:
    """The events, windows, histories and any marks of each trial's part of each stretch.

    The stretches are in order, and apart. One that is `closed` includes its end, and so does one
    that reaches the end of its trial. `history` is as in `Events.window`; but across `breaks`, a
    trial's first stretch keeps its history wherever that starts.
    """
    trials, windows, past, marks = [], [], [], []
    firsts = stretches[:, 1].searchsorted(events.windows[:, 0], "right").tolist()
    lasts = stretches[:, 0].searchsorted(events.windows[:, 1]).tolist()
    every = list(zip(stretches.tolist(), closed.tolist(), strict=True))
    none = [np.empty(0)] * events.n_streams
    left: Any = "right" if history else "left"
    for k, (start, end) in enumerate(events.windows.tolist()):
        own, before = events._trials[k], events._past[k] if events._past else none
        for m, ((a, b), with_end) in enumerate(every[firsts[k] : lasts[k]]):
            right: Any = "right" if with_end or b >= end else "left"
            spans = [slice(t.searchsorted(a, left), t.searchsorted(b, right)) for t in own]
            trials.append([t[part] for t, part in zip(own, spans, strict=True)])
            windows.append((max(a, start), min(b, end)))
            if history:
                earlier = (times[: times.searchsorted(a, "right")] for times in own)
                past.append(list(map(np.append, before, earlier)))
            else:
                keeps = history is None and (a <= start or (breaks and m == 0))
                past.append(list(before) if keeps else none)
            if events._marks:  # a history is always the first of the events
                rows = zip(events._marks[k], before, past[-1], spans, strict=True)
                marks.append([np.append(x[: len(p)], x[len(o) :][s]) for x, o, p, s in rows])
    if not trials:
        raise ValueError(f"no trial was watched in that time; the record runs {span(events)}.")
    return trials, windows, past, marks


def given_stretches(events: Record, stretches: Any) -> Array:
    """`[stretch, 2]` in order, from pairs of times or dates, or text like "0 to 6, 8 to 9"."""
    if isinstance(stretches, str):
        parts = (re.split(r"\s+to\s+", part.strip()) for part in re.split("[,;]", stretches))
        stretches = [list(map(number_or_text, pair)) for pair in parts]
    pairs = np.asarray(stretches, dtype=None if hasattr(stretches, "shape") else object)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(
            "stretches must be pairs of a start and an end, such as [(0, 6.5), (24, 30.5)] or "
            f"'0 to 6.5, 24 to 30.5', not {stretches!r:.60}."
        )
    ends = np.array([[to_time(events, "stretches", t) for t in pair] for pair in pairs])
    ends = ends[np.argsort(ends[:, 0])]
    if (backward := ends[:, 1] <= ends[:, 0]).any():
        a, b = ends[backward.argmax()]
        raise ValueError(f"the stretch from {a:.15g} to {b:.15g} must end later than it starts.")
    if (overlaps := ends[1:, 0] < ends[:-1, 1]).any():
        k = overlaps.argmax()
        raise ValueError(
            f"two stretches overlap, from {ends[k + 1, 0]:.15g} on, so events there would count "
            "twice; join them."
        )
    return ends


def widened(events: R, stretches: Array) -> R:
    """Refuse stretches beyond the window. Where that was only guessed, they replace the guess."""
    first, last = stretches[0, 0], stretches[-1, 1]
    start = min(first, events.start) if "start" in events._guessed else events.start
    end = max(last, events.end) if "end" in events._guessed else events.end
    if first < start or last > end or last <= events.start or first >= events.end:
        counting = (
            f" Numbers count {in_words(events.time_unit)} from its origin; dates serve too."
            if events.origin
            else ""
        )
        raise ValueError(
            f"the stretches run from {first:.15g} to {last:.15g}, beyond the record's window from "
            f"{events.start:.15g} to {events.end:.15g}; keep them within it.{counting}"
        )
    if events._windows is not None or events.step:  # each trial keeps its own
        return events
    return events._with(events._trials, (start, end), events._past, events._marks)


def scheduled(events: Record, hours: Any, days: Any) -> Array:
    """The stretches `[stretch, 2]` of these local hours on these days. Those that touch are one."""
    import pandas as pd

    if events.origin is None:
        raise ValueError(
            "hours and days need a record with dates, and these times are plain numbers; give the "
            "stretches themselves, or read the times as dates."
        )
    shifts = np.array([(0.0, 24.0)] if hours is None else sorted(_hours(hours)))
    first, last = events.dates([events.start, events.end]).tz_localize(None).normalize()
    if (last - first).days > MAX_DAYS:
        raise ValueError(f"hours and days serve a window of at most {MAX_DAYS:,} days; cut it.")
    dates = pd.date_range(first - pd.Timedelta(days=1), last)  # a night may begin the day before
    if days is not None:
        dates = dates[dates.day_of_week.isin(list(_days(days)))]
    steps = np.round(shifts * 3600).astype("timedelta64[s]")
    walls = pd.DatetimeIndex(np.add.outer(dates.to_numpy(), steps).ravel())
    if zone := events.origin.tzinfo:
        # In the hour that comes twice, a stretch starts at the first pass and ends at the second.
        summer = np.arange(len(walls)) % 2 == 0
        walls = walls.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
    # The division is the reader's own, so that an event on the hour lies exactly on the edge.
    unit = pd.Timedelta(seconds=SECONDS[require_unit(events.time_unit)])
    joined: list[list[float]] = []
    for a, b in ((walls - pd.Timestamp(events.origin)) / unit).to_numpy().reshape(-1, 2):
        if joined and a <= joined[-1][1]:
            joined[-1][1] = max(b, joined[-1][1])
        elif a < b:
            joined.append([a, b])
    return np.reshape(joined, (-1, 2))


def _hours(hours: Any) -> Iterator[tuple[float, float]]:
    """Each range as hours from midnight. One that passes midnight ends after 24."""
    problem = ValueError(
        "hours must be ranges of the day, such as '09:30-16:00', '9-12, 13-17' or (9.5, 16), "
        f"not {hours!r:.60}."
    )

    def hour(value: Any) -> float:
        if found := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", str(value).strip()):
            value = int(found[1]) + int(found[2]) / 60 + int(found[3] or 0) / 3600
        elif isinstance(value, str) and not value.strip().isdigit():  # 9.30 could be either
            raise problem
        if not 0 <= float(value) <= 24:
            raise problem
        return float(value)

    try:
        ranges: list[Any] = hours.split(",") if isinstance(hours, str) else list(hours)
        if not isinstance(hours, str) and not any(np.ndim(x) or "-" in str(x) for x in ranges):
            ranges = [ranges]  # one pair
        pairs = [each.split("-") if isinstance(each, str) else each for each in ranges]
        found = [(hour(a), hour(b)) for a, b in pairs]
    except (TypeError, ValueError):
        raise problem from None
    if not found or any(a == b for a, b in found):
        raise problem
    return ((a, b if a < b else b + 24) for a, b in found)


def _days(days: Any) -> Iterator[int]:
    """Monday is 0. A range such as "fri-mon" may pass the weekend."""

    def day(word: str) -> int:
        found = [k for k, name in enumerate(DAYS) if name.startswith(word.strip().lower())]
        if len(found) != 1:
            raise ValueError(
                "days must name days of the week, such as 'mon-fri' or 'sat, sun', not "
                f"{days!r:.60}."
            )
        return found[0]

    for part in ",".join(map(str, np.ravel(days))).split(","):
        first, dash, last = part.partition("-")
        count = (day(last) - day(first)) % 7 + 1 if dash else 1
        yield from ((day(first) + k) % 7 for k in range(count))
