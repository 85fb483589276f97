"""Local times in a zone, whose clocks skip an hour in spring and repeat one in autumn."""

from contextlib import suppress
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dates import is_date, stamp
from ._doubts import refuse


class Rows(NamedTuple):
    """What helps to place a local time: the window, and each row's stream and trial."""

    start: Any = None
    end: Any = None
    groups: Array | None = None
    distinct: bool = False  # whether a group has each time once, as counts do


def localized(dates: pd.Series, cells: pd.Series, name: str, rows: Rows) -> pd.Series:
    """The dates in a zone. A time that is left out in any case need not be certain."""
    zone = ZoneInfo(name)
    summer, winter = (
        dates.dt.tz_localize(zone, ambiguous=np.full(len(dates), dst), nonexistent="shift_forward")
        for dst in (True, False)
    )
    outside = np.zeros(len(dates), bool)
    for end, beyond in ((rows.start, winter.lt), (rows.end, summer.gt)):
        with suppress(ValueError):  # such as a column's name
            outside |= is_date(end) and beyond(stamp("", end, zone)).to_numpy()
    if (skipped := (summer.dt.tz_localize(None) != dates).to_numpy() & ~outside).any():
        refuse(cells, skipped, f"which the clocks of {name} skipped")
    twice = (summer != winter).to_numpy()
    if not (twice & ~outside).any():
        return summer

    walls, every = dates.to_numpy(), np.arange(len(dates))
    readings = np.array([each.dt.tz_convert(None).to_numpy() for each in (summer, winter)])
    late, unsure = _passes(every, walls, readings, outside, False)
    if len(unsure) and rows.groups is not None and len(rows.groups) == len(dates):
        groups = [np.flatnonzero(rows.groups == k) for k in np.unique(rows.groups[twice])]
        found = [_passes(own, walls, readings, outside, rows.distinct) for own in groups]
        late, unsure = map(np.concatenate, zip(*found, strict=True))
    if len(unsure):
        k = unsure[0]
        raise ValueError(
            f"row {cells.index[k]}: {cells.iloc[k]!s} came twice in {name}, and the rows' order "
            "does not tell which is meant; add the offset to that hour's times, as in +01:00."
        )
    return summer.where(~np.isin(every, late), winter.array)


def _passes(
    rows: Array, walls: Array, readings: Array, outside: Array, distinct: bool
) -> tuple[Array, Array]:
    """Of these rows, those in an hour's second pass; and those that their order does not place."""
    rows = rows[:: 1 if walls[rows[-1]] >= walls[rows[0]] else -1]
    twice = rows[readings[0, rows] != readings[1, rows]]
    days, late, unsure = walls[twice].astype("datetime64[D]"), [rows[:0]], [rows[:0]]
    for day in np.unique(days[~outside[twice]]):
        hour = twice[days == day]
        before, after = walls[hour[:-1]], walls[hour[1:]]
        if (back := (after < before) | (distinct & (after == before))).sum() == 1:
            late.append(hour[back.argmax() + 1 :])
        else:
            unsure.append(hour)
    kept = rows[~outside[rows]]
    placed = readings[np.isin(kept, np.concatenate(late)).astype(int), kept]
    if (placed[1:] < placed[:-1]).any():
        unsure.append(twice[~outside[twice]])
    return np.concatenate(late), np.concatenate(unsure)
