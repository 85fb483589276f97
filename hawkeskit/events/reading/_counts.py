"""Tables with a row a bin."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _checks as check
from ..._checks import Array
from ..._notes import Note
from ..._units import in_unit
from ..._value import counted
from .._bins import require_room
from ..dates import SECONDS, as_origin
from ._doubts import refuse
from ._record import as_date, suiting_unit

MONTH = SECONDS["year"] / 12
SLACK = 0.02  # of a bin, for times that were rounded when they were written
SLIP = 0.3  # the same for bins of several days, since the day of a weekly report can move


class Grid:
    """Times as positions on a regular grid. Days follow the wall clock, and months the calendar.

    Attributes
    ----------
    step
        In the numbers' unit, or in seconds or months for dates.
    offsets
        For each row, how far it is off the grid, in bins.
    """

    def __init__(self, values: pd.Series) -> None:
        self.first, self.by = values.min(), "number"
        if values.dtype.kind == "M":
            walls = values.dt.tz_localize(None)
            self.by = "day" if (walls - walls.dt.normalize()).nunique() == 1 else "second"
            if self.by == "day" and (walls.dt.day.nunique() == 1 or walls.dt.is_month_end.all()):
                self.by, self.first = "month", self.first.replace(day=1).normalize()
        at = self.along(values)
        at = np.floor(at) if self.by == "month" else at
        gaps = np.diff(np.unique(at))
        weekly = self.by == "day" and len(gaps) and np.median(gaps) >= 6 * SECONDS["day"]
        self.step = self._step(gaps) if len(gaps) else 1.0
        self.slack = SLACK
        if weekly and (np.abs(gaps / np.median(gaps) - 1) < SLIP).mean() > 0.9:
            self.step, self.slack = float(np.sort(gaps)[len(gaps) // 2]), SLIP
        self.positions = np.round(at / self.step)
        self.offsets = np.abs(at / self.step - self.positions)

    def along(self, values: pd.Series) -> Array:
        """How far these are from the first."""
        if self.by == "number":
            return (values - self.first).to_numpy(float)
        if self.by == "month":
            months = 12 * (values.dt.year - self.first.year) + values.dt.month - self.first.month
            return (months + (values.dt.day - 1) / values.dt.days_in_month).to_numpy(float)
        if self.by == "day":
            steps = values.dt.tz_localize(None) - self.first.tz_localize(None)
            return steps.dt.total_seconds().to_numpy()
        return (values - self.first).dt.total_seconds().to_numpy()

    def date(self, position: int) -> Any:
        """The start of a bin."""
        if self.by == "second":
            return self.first + pd.Timedelta(seconds=position * self.step)
        size = position * round(self.step)
        later = {"months": size} if self.by == "month" else {"days": size // 86_400}
        return self.first + pd.DateOffset(**later)

    @staticmethod
    def _step(gaps: Array) -> float:
        """The gap that most rows have; or, if the empty bins have no rows, the common divisor."""
        usual = np.sort(gaps)[len(gaps) // 2]
        if np.mean(np.abs(gaps / usual - 1) < SLACK) < 0.8:
            whole = not (gaps % 1).any() and gaps.max() < 2**53
            usual = np.gcd.reduce(gaps.astype(np.int64)) if whole else gaps.min()
        single = gaps[np.abs(gaps / usual - 1) < 2 * SLACK]
        step = single.mean() if len(single) else usual
        # The whole length gives a better measure, if it has no stray row.
        sizes = np.round(gaps / step)
        step = gaps.sum() / sizes.sum() if (np.abs(gaps / step - sizes) < 0.1).all() else step
        return float(f"{step:.12g}")


class Rows(NamedTuple):
    """Each row's time, count, stream and trial; and how many streams and trials there are."""

    values: pd.Series
    counts: Array
    streams: Array
    trials: Array
    n_streams: int
    n_trials: int
    pooled: bool  # whether the caller asked for one stream


def whole_numbers(cells: pd.Series, numbers: Array) -> Array:
    """A column of counts, from the numbers in its cells."""
    if (bad := ~((numbers >= 0) & (numbers % 1 == 0) & (numbers < 2**50))).any():
        refuse(cells, bad, "which is not a number of events")
    return numbers.astype(np.int64)


def in_bins(
    rows: Rows, window: dict[str, Any], unit: str | None, remarks: list[str]
) -> tuple[list[Array], Array, float, dict[str, Any]]:
    """Each trial's counts, its start, the bins' width, and the record's unit, origin and notes."""
    if rows.values.nunique() < 2:
        raise ValueError("one time does not show the bins' width; use hk.Events.from_counts.")
    grid, notes = Grid(rows.values), []
    if (strays := grid.offsets > grid.slack).any():
        refuse(rows.values, strays, "which does not start a bin as wide as the others")
    if (slipped := grid.offsets > SLACK).any():
        text = f"The dates slip at row {rows.values.index[slipped.argmax()]}, and the bins were"
        notes.append(Note("bins", f"{text} taken to be equally wide all the same."))
    require_room((grid.positions.max() + 1) * rows.n_streams * rows.n_trials, grid.step)
    places = grid.positions.astype(np.int64)
    spans = _spans(grid, rows, window, unit)
    sizes = spans[:, 1] - spans[:, 0]
    require_room(sizes.sum() * rows.n_streams, grid.step)

    inside = (places >= spans[rows.trials, 0]) & (places < spans[rows.trials, 1])
    if lost := int(rows.counts[~inside].sum()):
        text = f"Left out {counted(lost, 'event')} in bins that are not wholly in the window"
        notes.append(Note("left out", f"{text}, from row {rows.values.index[inside.argmin()]}."))
    at = places + (sizes.cumsum() - sizes - spans[:, 0])[rows.trials]
    counts, filled = np.zeros((2, rows.n_streams, sizes.sum()), np.int64)
    np.add.at(counts, (rows.streams[inside], at[inside]), rows.counts[inside])
    np.add.at(filled, (rows.streams[inside], at[inside]), 1)
    if missing := int((filled == 0).sum()):
        text = (
            f"The table has no row for {missing:,} of its {counted(filled.size, 'bin')}, and those "
            "count as empty. If they were not watched, a fit takes that for excitation; give "
            "start= and end= for a stretch that was."
        )
        notes.append(Note("missing rows", text))
    if filled.max() > 1 and not rows.pooled:
        text = (
            f"Up to {filled.max():,} rows have the same time, and were added up. If another column "
            "tells them apart, name it in stream=, or list it in time=; if not, give stream=False."
        )
        notes.append(Note("duplicates", text))

    labels: dict[str, Any] = {"time_unit": unit, "_doubts": tuple(notes)}
    width, starts = grid.step, spans[:, 0]
    if grid.by == "number":
        starts = float(grid.first) + width * starts
    else:
        seconds = grid.step * (MONTH if grid.by == "month" else 1)
        unit = suiting_unit(unit, seconds * (spans.max() - spans.min()))
        labels |= {"time_unit": unit, "origin": as_origin(grid.date(int(starts.min())))}
        width = seconds / SECONDS[unit]
        starts = width * (starts - starts.min())
        if grid.by == "month":
            remarks.append("Each month counts as a twelfth of a year.")
    return np.split(counts, sizes.cumsum()[:-1], axis=1), starts, width, labels


def _spans(grid: Grid, rows: Rows, window: dict[str, Any], unit: str | None) -> Array:
    """`[trial, 2]`: each one's first bin, and the one after its last."""
    places = pd.Series(grid.positions).groupby(rows.trials)
    spans = np.column_stack([places.min(), places.max() + 1])
    if (places.nunique() < np.diff(spans)[:, 0]).any() and rows.counts.all():
        spans[:] = spans.min(), spans.max()  # the empty bins have no rows, at the ends too
    for k, (side, value) in enumerate(window.items()):
        if value is None or (isinstance(value, str) and value in ("first", "last")):
            continue
        if grid.by == "number":
            value = check.number(side, in_unit(side, value, unit))
        else:
            value = as_date(side, value, grid.first.tz)
        place = grid.along(pd.Series([value])).item() / grid.step
        spans[:, k] = np.floor(place + SLACK) if k else np.ceil(place - SLACK)
    if (spans[:, 1] <= spans[:, 0]).any():
        raise ValueError("no whole bin lies in the window; check start= and end=.")
    return spans.clip(-(2**50), 2**50).astype(np.int64)


def share_of_grid(values: pd.Series, groups: Array) -> float:
    """How much of a regular grid the times fill; zero if their rows pile up as events would."""
    rows = pd.DataFrame({"group": groups, "time": pd.factorize(values)[0]}).value_counts()
    if (n := values.nunique()) < 8 or (rows == rows.median()).mean() < 0.97:
        return 0.0
    grid = Grid(values)
    if (grid.offsets > SLACK).mean() > 0.1:
        return 0.0
    share = n / (grid.positions.max() + 1)
    # So few events could miss each other by chance.
    return share if share >= 0.9 or n * share > 12 else 0.0
