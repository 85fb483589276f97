"""Each trial's window: from the caller, from columns, or from the trial's own events."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ... import _checks as check
from ..._checks import Array
from ..._notes import Note
from ..._units import in_unit
from ..._value import counted
from .._inputs import checked_windows
from ..dates import SECONDS, unit_named
from ._columns import matches
from ._doubts import refuse
from ._record import Timed, as_date, from_dates, from_numbers
from ._table import Table
from ._times import Parser
from ._words import unit_in

OWN = {"start": "first", "end": "last"}  # the words for a trial's own events


class Ends:
    """What was said of `start` and `end`. The columns that `to_frame` writes need no mention.

    Attributes
    ----------
    others
        The table without the columns that hold windows, which could pass for times.
    scale
        What the file's numbers are multiplied and then divided by, to be in the caller's unit.
    """

    scale = (1.0, 1.0)
    unit: str | None = None

    def __init__(self, table: Table, time: Any, start: Any, end: Any, history: bool) -> None:
        self.table, self.start, self.end, self.history = table, start, end, history
        self.is_ours = _is_ours(table)
        if self.is_ours and time == "date" and start is None and end is None:
            raise ValueError(
                "trial_start and trial_end count on the clock of the column 'time', so the dates "
                "would lose the windows; give time='time', or start= and end= as dates."
            )
        self.is_ours &= time in (None, "time")
        if self.is_ours:
            self.history = history or ("scored" in table.frame and not table.frame["scored"].all())
            self.start = "trial_start" if start is None else start
            self.end = "trial_end" if end is None else end
        elif start is None and history:
            self.start = "first"
        self._named = {
            side: name
            for side, value in (("start", self.start), ("end", self.end))
            for name in table.frame.columns
            if isinstance(value, str) and matches(value, name, -1)
        }
        for side, value in (("start", self.start), ("end", self.end)):
            word = isinstance(value, str) and not any(map(str.isdigit, value))
            if word and side not in self._named and value != OWN[side]:
                raise ValueError(
                    f"{side}={value!r} is not a time, {OWN[side]!r} or a column; name a column of "
                    f"{list(table.frame.columns)!r:.400}."
                )
        self.columns = list(self._named.values())
        hidden = self.columns + (["date"] if self.is_ours and "date" in table.frame else [])
        self.others = table._replace(frame=table.frame.drop(columns=hidden)) if hidden else table

    def history_ends(self, starts: Array, times: Array, trials: Array, rows: Any) -> Array:
        """The time up to which each trial's rows are history: its start, or just short of it."""
        if not (self.is_ours and "scored" in self.table.frame):
            return starts
        scored = self.table.frame["scored"][rows].to_numpy()
        opening = np.isin(np.arange(len(starts)), trials[scored & (times == starts[trials])])
        return np.where(opening, np.nextafter(starts, -np.inf), starts)

    def labels(self) -> set[str]:
        """The trials that dicts name. One with no row was watched too, and stayed empty."""
        dicts = (each for each in (self.start, self.end) if isinstance(each, Mapping | pd.Series))
        return {str(label) for each in dicts for label, _ in each.items()}

    def placed(
        self,
        values: pd.Series,
        trials: Array,
        names: list[str],
        parser: Parser,
        unit: str | None,
    ) -> tuple[Timed, Array]:
        """The times as numbers, and each trial's window on that clock."""
        dated = values.dtype.kind == "M"
        self.unit = unit_named(unit)
        if not dated:
            values = self.scaled(values)
            self.start, self.end = (in_unit(side, getattr(self, side), unit) for side in OWN)
        own = {side: self._by_trial(side, values, trials, names, parser) for side in OWN}
        for side, ends in own.items():
            if ends is not None and len(ends) < len(names):
                raise ValueError(f"a trial with no rows needs its {side}; give a dict or one time.")
        start = self.start if own["start"] is None else own["start"].min()
        end = self.end if own["end"] is None else own["end"].max()
        if dated:
            timed = from_dates(values, start, end, unit)
        else:
            timed = from_numbers(values.to_numpy(float), start, end, unit)

        def on_clock(ends: pd.Series | None, common: float) -> Any:
            if ends is None or not dated:
                return common if ends is None else ends.to_numpy()
            length = pd.Timedelta(seconds=SECONDS[str(timed.unit)])
            return ((ends - pd.Timestamp(timed.origin)) / length).to_numpy()

        starts, ends = on_clock(own["start"], timed.start), on_clock(own["end"], timed.end)
        if np.any(backward := ends <= starts):
            k = np.argmax(backward)
            raise ValueError(
                f"trial {names[k]!r} would not end after it starts; check start= and end=, or give "
                "one end for all trials."
            )
        return timed, checked_windows(starts, ends, len(names))

    def scaled(self, numbers: pd.Series) -> pd.Series:
        numbers = numbers.astype(float)
        return numbers if self.scale == (1.0, 1.0) else numbers * self.scale[0] / self.scale[1]

    def _by_trial(
        self, side: str, values: pd.Series, trials: Array, names: list[str], parser: Parser
    ) -> pd.Series | None:
        """A number or a date for each trial; or None, if one serves all."""
        given, dated = getattr(self, side), values.dtype.kind == "M"
        if side in self._named:
            cells = self.table.frame.loc[values.index, [self._named[side]]]
            column = parser.column(cells)[0]
            if (column.dtype.kind == "M") != dated or (
                dated and (column.dt.tz is None) != (values.dt.tz is None)
            ):
                raise ValueError(
                    f"the column {self._named[side]!r} must be written as the times are: both as "
                    "numbers, or both as dates, with or without a time zone."
                )
            groups = column.groupby(trials)
            if (varies := column != groups.transform("first")).any():
                refuse(
                    cells.iloc[:, 0],
                    varies.to_numpy(),
                    f"which is not the {side} that its trial had before",
                )
            if dated:
                return groups.first()
            if (own := unit_in(self._named[side])) and self.unit:  # as in "end (ms)"
                return groups.first().astype(float) * SECONDS[own] / SECONDS[self.unit]
            return self.scaled(groups.first())
        if isinstance(given, str) and given == OWN[side]:
            return values.groupby(trials).agg("min" if side == "start" else "max")
        if isinstance(given, Mapping | pd.Series):
            by_label = {str(label): value for label, value in given.items()}
            if missing := [name for name in names if name not in by_label]:
                raise ValueError(f"{side} has nothing for trial {missing[0]!r}; give one for each.")
            given = [by_label[name] for name in names]
        if np.ndim(given) == 0:
            return None
        if len(given) != len(names):
            raise ValueError(
                f"{side} has {len(given)} entries, but the table has "
                f"{counted(len(names), 'trial')}; give one for each, or a dict by their labels."
            )
        if dated:
            return pd.Series([as_date(side, each, values.dt.tz) for each in given])
        return pd.Series(check.vector(side, given))

    def unsaid(self) -> tuple[str, ...]:
        """Which of "start" and "end" nothing was said of."""
        return tuple(side for side in OWN if getattr(self, side) is None)

    def guesses(self, n_trials: int) -> list[Note]:
        """The note on ends that were taken from the events. A seed's time is no guess."""
        sides = {"end": self.end} if self.history else {"start": self.start, "end": self.end}
        own = [
            side
            for side, value in sides.items()
            if isinstance(value, str) and value == OWN[side] and side not in self._named
        ]
        guessed = [side for side, value in sides.items() if value is None or side in own]
        if not guessed:
            return []
        verb = "were" if guessed[1:] else "was"
        text = f"The window's {' and '.join(guessed)} {verb} guessed from the events."
        if own and n_trials > 1:
            ways = (f"{side}s on its {OWN[side]} event" for side in own)
            text += f" Each trial {' and '.join(ways)}."
        text += (
            " A quiet stretch before the first or after the last is data too: give "
            f"{' and '.join(f'{side}=' for side in guessed)} if you know when you were watching."
        )
        return [Note("guessed window", text)]


def _is_ours(table: Table) -> bool:
    """Whether it has the columns that `Events.to_frame` writes, and each time lies between them."""
    frame, names = table.frame, ("time", "trial_start", "trial_end")
    if not all(name in frame and frame[name].dtype.kind in "iuf" for name in names):
        return False
    times, starts, ends = (frame[name] for name in names)
    if "scored" in frame and frame["scored"].dtype.kind != "b":
        return False
    return bool(((times <= ends) & ((times >= starts) | ~frame.get("scored", np.True_))).all())
