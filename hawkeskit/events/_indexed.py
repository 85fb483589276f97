"""Counts that bring their own bins: pandas' with an index of dates, and pynapple's."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from .._checks import number
from .._notes import Note
from .._units import SECONDS, in_unit, unit_named
from ._foreign import is_sampled
from .dates import as_origin

UNUSED = Note(
    "left out",
    "The dates of the counts were not used, since they are not one width apart. For months or "
    "missing rows, use hk.read_events(counts.reset_index(), count=...).",
)


class Grid(NamedTuple):
    """Where the bins lie. A `width` of 1 is the default, which gives way to the counts' own."""

    width: Any
    start: Any
    unit: str | None
    origin: datetime | None
    notes: tuple[Note, ...] = ()


def with_own_grid(counts: Any, given: Grid) -> tuple[Any, Grid]:
    """The counts in order of time, and the caller's grid completed by their own."""
    if is_sampled(counts) and given[:3] in [(1, 0, None), (1, 0, "s")]:
        if len(counts.time_support) > 1:
            raise ValueError("these counts have several epochs; restrict them to one.")
        width = float(f"{counts.t[1] - counts.t[0]:.9g}")
        values: Any = np.transpose(counts.values)
        if hasattr(counts, "columns"):
            values = dict(zip(counts.columns, values, strict=True))
        return values, Grid(width, round(counts.t[0] - width / 2, 9), "s", given.origin)
    dates = _dates_in(getattr(counts, "index", None))
    if dates is None or given.origin:
        return counts, given
    counts, dates = counts.iloc[dates.argsort()], dates.sort_values()
    steps = min(_steps(dates), _steps(dates.tz_localize(None)), key=len)  # days follow the wall
    if len(steps) != 1 or not (seconds := float(*steps)):
        return counts, given._replace(notes=(UNUSED,) if steps else ())

    # The unit is the caller's; or the one in which the caller's width is right; or a handy one.
    plain = isinstance(given.width, int | float | np.number)
    fitting = (unit for unit, size in SECONDS.items() if plain and given.width * size == seconds)
    handy = next((unit for unit in ("day", "h", "min") if seconds >= SECONDS[unit]), "s")
    unit = given.unit or next(fitting, handy)
    if not (size := SECONDS.get(unit_named(unit) or "")):
        return counts, given._replace(notes=(UNUSED,))
    width = number("width", in_unit("width", given.width, unit))
    if not (np.isclose(width * size, seconds) or (plain and width == 1)):
        return counts, given._replace(notes=(UNUSED,))
    before = timedelta(seconds=size * number("start", in_unit("start", given.start, unit)))
    grid = Grid(seconds / size, given.start, unit, as_origin(dates[0] - before))
    return counts.reset_index(drop=True), grid


def _steps(dates: Any) -> set[float]:
    return set((dates[1:] - dates[:-1]).total_seconds())


def _dates_in(index: Any) -> Any:
    """A pandas index of dates or periods, as a DatetimeIndex; None for any other."""
    if getattr(index, "inferred_type", "") not in ("datetime64", "datetime", "date", "period"):
        return None
    import pandas as pd

    return index.to_timestamp() if index.inferred_type == "period" else pd.DatetimeIndex(index)
