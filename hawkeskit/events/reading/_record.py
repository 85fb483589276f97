"""A record's parts from a table's columns: labels, window, origin, unit and sorted arrays."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _checks as check
from ..._checks import Array
from ..._value import counted
from .._inputs import by_key, checked_names, checked_window, merged_spellings
from ..dates import SECONDS, as_origin, is_date, require_unit, stamp
from ._doubts import refuse
from ._words import EARLIEST, FIRST_DAY, LAST_DAY, LATEST, UNIX

MAX_STREAMS, MAX_SERIES = 10_000, 2_000_000  # the second is streams times trials


class Timed(NamedTuple):
    """Times as numbers in their window."""

    times: Array
    start: float
    end: float
    unit: str | None
    origin: Any


def labels(cells: pd.Series, what: str, limit: int) -> tuple[Array, list[str]]:
    """Each row's position among the labels, and those in natural order: 2 comes before 10."""
    try:
        small = cells.dtype == np.int64 and 0 <= cells.min() <= cells.max() < 1000
        codes, found = _counted(cells.to_numpy()) if small else pd.factorize(cells)
    except TypeError:
        raise ValueError(
            f"{cells.name!r} holds lists, and not labels; choose {what}= again."
        ) from None
    found = found[: 2 * limit]  # enough to be refused
    texts = [re.sub(r"^(-?\d+)\.0$", r"\1", str(label).strip()) for label in found]
    texts = list(map(merged_spellings(texts).__getitem__, texts))
    names = sorted(set(texts) - {""}, key=_natural)
    if len(names) > limit:
        raise ValueError(
            f"{cells.name!r} has more than {limit:,} different labels, the limit on {what}s; "
            f"choose another column with {what}=, or none with {what}=False."
        )
    position = {name: k for k, name in enumerate(names)}
    codes = np.array([position.get(text, -1) for text in texts] + [-1], np.int32)[codes]
    if (blank := codes < 0).any():
        refuse(cells, blank, "which is blank")
    return codes, names


def crossed(frame: pd.DataFrame, what: str, limit: int) -> tuple[Array, list[str]]:
    """The same for each combination of labels in several columns, named as in "buy / 3"."""
    codes, names = labels(frame.iloc[:, 0], what, limit)
    for k in range(1, frame.shape[1]):
        own, more = labels(frame.iloc[:, k], what, limit)
        pairs, codes = np.unique(codes.astype(np.int64) * len(more) + own, return_inverse=True)
        if len(pairs) > limit:
            raise ValueError(f"those columns make over {limit:,} {what}s; give fewer in {what}=.")
        names = [f"{names[pair // len(more)]} / {more[pair % len(more)]}" for pair in pairs]
    return codes.astype(np.int32, copy=False), list(checked_names(names, len(names)))


def with_empty(codes: Array, names: list[str], more: set[str]) -> tuple[Array, list[str]]:
    """The result of `labels`, with further labels that no row has."""
    if not more:
        return codes, names
    every = sorted(more.union(names), key=_natural)
    position = {name: k for k, name in enumerate(every)}
    return np.array([position[name] for name in names], np.int32)[codes], every


def _counted(codes: Array) -> tuple[Array, list[Any]]:
    """Small numbers are their own codes, which is several times quicker than hashing them."""
    present = np.zeros(1000, bool)
    present[codes] = True
    return codes, [k if seen else "" for k, seen in enumerate(present)]


def _natural(name: str) -> tuple[list[Any], str]:
    parts = re.split(r"(\d{1,30})", name)
    return [int(part) if k % 2 else part.casefold() for k, part in enumerate(parts)], name


def from_numbers(times: Array, start: Any, end: Any, unit: str | None) -> Timed:
    """With no start, 0 if the first event comes soon after it, and otherwise the first event."""
    if is_date(start) or is_date(end):
        raise TypeError(
            f"the times are plain numbers, so start and end must be too, not {start!r} and {end!r}."
        )
    first, last = float(times.min()), float(times.max())
    if start is None:
        soon = max(0.05, 10 / len(times)) * (last - first) or np.inf
        start = 0.0 if 0 <= first <= soon else first
    if end is None and last <= check.number("start", start):
        raise ValueError(f"no event comes after the start, {start:.15g}; give start= and end=.")
    return Timed(times, *checked_window(start, last if end is None else end), unit, None)


def as_date(name: str, value: Any, zone: Any) -> Any:
    """An end of the window, written as a date, as 20240131 or as a Unix time."""
    if is_date(value):
        return stamp(name, value, zone)
    if FIRST_DAY <= check.number(name, value) <= LAST_DAY:
        return stamp(name, str(int(value)), zone)
    for word, size in UNIX.items() if zone is not None else ():
        if EARLIEST * size <= check.number(name, value) < LATEST * size:
            return pd.Timestamp(value, unit=word, tz="UTC").round("us").tz_convert(zone)
    raise TypeError(
        f"the times are dates, so {name} must be one, such as '2024-01-31', not {value!r}."
    )


def suiting_unit(unit: str | None, seconds: float) -> str:
    """The caller's unit, or else one that suits a window of this length."""
    longest = next((each for each in ("day", "h") if seconds > 3 * SECONDS[each]), "s")
    return require_unit(unit or longest)


def from_dates(dates: pd.Series, start: Any, end: Any, unit: str | None) -> Timed:
    """Time 0 is the start of the window. With no unit, one that suits the window's length."""
    zone = dates.dt.tz
    origin = dates.min() if start is None else as_date("start", start, zone)
    last = dates.max() if end is None else as_date("end", end, zone)
    if (span := (last - origin).total_seconds()) <= 0:
        raise ValueError(
            f"the window runs from {origin} to {last}; give a start= and a later end=."
        )
    length = pd.Timedelta(seconds=SECONDS[unit := suiting_unit(unit, span)])
    origin = origin.replace(nanosecond=0)
    times = ((dates - origin) / length).to_numpy()
    # The same division as the events', so that one at the very end is not lost to rounding.
    closing = ((pd.Series([last]) - origin) / length).item()
    closing = times.max(where=(dates <= last).to_numpy(), initial=closing)
    return Timed(times, 0.0, float(closing), unit, as_origin(origin))


def grouped(
    times: Array, streams: Array, n_streams: int, trials: Array, n_trials: int
) -> list[list[Array]]:
    """Sorted arrays `[trial][stream]`."""
    if (n := n_streams * n_trials) > MAX_SERIES:
        raise ValueError(
            f"{counted(n_streams, 'stream')} in {counted(n_trials, 'trial')} are over the limit "
            f"of {MAX_SERIES:,} series; check stream= and trial=."
        )
    parts = by_key(
        np.ascontiguousarray(times), trials * n_streams + streams if n_trials > 1 else streams, n
    )
    return [parts[k : k + n_streams] for k in range(0, n, n_streams)]
