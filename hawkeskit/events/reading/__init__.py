"""Events from a user's own file or table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal
from zoneinfo import ZoneInfo

from ... import _checks as check
from ..._notes import Note
from ..._value import counted
from .._doubts import coarse_note
from .._inputs import require_label
from ..container import Events
from ._doubts import Doubt, Remedy

if TYPE_CHECKING:
    from ._table import Table

Column = str | int


def read_events(
    path_or_frame: Any,
    time: Column | Sequence[Column] | None = None,
    stream: Column | Sequence[Column] | Literal[False] | None = None,
    trial: Column | Literal[False] | None = None,
    start: Any = None,
    end: Any = None,
    time_unit: str | None = None,
    *,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    dates: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    history: bool = False,
    during: Any = None,
    hours: Any = None,
    days: Any = None,
    mark: Column | None = None,
    count: Column | Sequence[Column] | Literal[False] | None = None,
    format: str | None = None,
    sampling_rate: float | None = None,
    gaps: bool | None = None,
    layout: Literal["rows", "columns"] | None = None,
    missing: Literal["refuse", "drop"] = "refuse",
) -> Events:
    """Read events from CSV, TSV, plain numbers, xlsx, JSON or .npy, gzipped or not, or a DataFrame.

    The table has a row an event, or a column a stream, in any order of time. Print the result to
    see which columns, unit and window were used. What could be read in two ways gets a note, or a
    question if the plain reading cannot be right; both name the options that work on this file. A
    bad cell is reported with its row.

    Parameters
    ----------
    path_or_frame
        A file's name, an open file, its bytes, or a DataFrame. A list of names, or a dict of any of
        those, has one for each stream.
    time, stream, trial
        Columns, by name or by position from 0. A list for `time` is joined: a date and a time of
        day, or year, month, day and so on. A list for `stream` has a column of times for each.
        With `time` given too, it makes a stream of each combination of their labels. False says
        that there is no such column.
    count
        A column of the numbers of events in equal bins, which start at the times; or a list with
        one for each stream. The result is as from `Events.from_counts`.
    format
        How the dates are written, in strptime's codes, such as "%d/%b/%Y:%H:%M". Several columns
        are joined by a space.
    sampling_rate
        Samples a second, if the times are sample numbers. They are converted to seconds.
    gaps
        True if the numbers are the gaps between events, which are added up from 0. False if they
        are plain times, however much they look like gaps or like packed dates.
    layout
        "rows" if each line holds the times of one stream, perhaps after its label; "columns" if
        each column does.
    missing
        "drop" leaves out the rows that have no time, with a note.
    mark
        A column of numbers to keep with the events, such as magnitudes. An empty cell is NaN.
    start, end
        The window of observation, as dates if the times are dates. Without them it is guessed, with
        a warning. Rows outside it are left out, with a warning. For a window in each trial, give a
        column's name, a list in the order of the trials, a dict by their labels, or "first" and
        "last" for each trial's own events.
    history
        Whether the rows up to and at `start` are a history, which acts and is not scored. With no
        `start`, the first event is the history.
    during, hours, days
        Keep only the time that was watched, as `Events.during` does.
    time_unit
        Dates are counted in it from `start`: "s", "min", "h", "day" and so on. For plain numbers it
        is a label, unless the header names another unit to convert from.
    dayfirst, timezone, decimal, dates, sheet, encoding
        Whether 01/02 is in February; a zone such as "Europe/Paris" for local times; "." or ",";
        whether numbers are Unix times; a workbook's sheet; a code page such as "cp1251".

    >>> text = "Date;Site\\n31.01.2024 08:30;north\\n02.02.2024 20:30;south\\n03.02.2024;south"
    >>> events = read_events(text.encode(), stream="site", start="2024-01-31", end="2024-02-05")
    >>> events.times("south").round(2), events.time_unit
    (array([2.85, 3.  ]), 'day')
    """
    options = dict(locals())  # each is a field of a `Reading`
    source = options.pop("path_or_frame")
    return Reading(**options).read(source)


@dataclass(frozen=True)
class Reading:
    """The options of `read_events`, and the reading that follows from them."""

    time: Any = None
    stream: Any = None
    trial: Any = None
    start: Any = None
    end: Any = None
    time_unit: str | None = None
    dayfirst: bool | None = None
    timezone: str | None = None
    decimal: str | None = None
    dates: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    history: bool = False
    during: Any = None
    hours: Any = None
    days: Any = None
    mark: Any = None
    count: Any = None
    format: str | None = None
    sampling_rate: Any = None
    gaps: bool | None = None
    layout: str | None = None
    missing: str | None = None

    def __post_init__(self) -> None:
        require_label(self.time_unit)
        for name, value, options in [
            ("dayfirst", self.dayfirst, (True, False)),
            ("dates", self.dates, (True, False)),
            ("history", self.history, (True, False)),
            ("decimal", self.decimal, (".", ",")),
            ("gaps", self.gaps, (True, False)),
            ("layout", self.layout, ("rows", "columns")),
            ("missing", self.missing, ("refuse", "drop")),
        ]:
            if value is not None:
                check.choice(name, value, options)
        if self.format is not None:
            from ._patterns import checked_format

            checked_format(self.format)
        if self.sampling_rate is not None and (self.dates or self.format):
            raise ValueError("sampling_rate is for sample numbers, so leave out dates and format.")
        if self.layout and any(each is not None for each in (self.time, self.mark, self.count)):
            raise ValueError("with a layout, every cell is a time; leave out time, mark and count.")
        if self.gaps and self.count:
            raise ValueError(
                "gaps is for a row an event, and count for a row a bin; leave one out."
            )
        try:
            if self.timezone is not None:
                ZoneInfo(self.timezone)
        except (KeyError, ValueError, TypeError, OSError):
            raise ValueError(
                f"timezone must be a name such as 'UTC' or 'Europe/Paris', not {self.timezone!r}."
            ) from None

    def table(self, source: Any) -> "Table":
        """The cells. Columns of labels stay text, so that 01 is not 1."""
        from . import _columns, _table, _words  # these need pandas, which is slow to import

        def is_label(name: str, position: int) -> bool:
            if self.format or any(_columns.matches(each, name, position) for each in asked):
                return True
            return _words.is_named(name, f"{_words.STREAMS} {_words.TRIALS}")

        def is_wanted(name: str) -> bool:
            named = (self.time, self.stream, self.trial, self.mark, self.count)
            lists = (each if isinstance(each, list | tuple) else [each] for each in named)
            return any(_columns.matches(each, name, -1) for own in lists for each in own)

        crossed = isinstance(self.stream, list | tuple) and self.time is not None
        asked = [self.trial, *(self.stream if crossed else [self.stream])]
        options = self.decimal, self.encoding, self.sheet, self.format, self.layout == "rows"
        return _table.Reader(is_label, is_wanted, *options).table(source)

    def read(self, source: Any, table: "Table | None" = None) -> Events:
        """The record in a source, whose `table` may be at hand, with a warning for each doubt."""
        from ._assembly import Assembly
        from ._table import in_memory

        source = in_memory(source)

        def in_words(doubt: Doubt) -> str:
            remedies = [each for each in doubt.remedies if self._works(each, source, table)]
            return doubt.worded(table.frame if table else {}, remedies)

        def settle(doubt: Doubt) -> Note:
            if doubt.is_question:
                raise doubt
            text = in_words(doubt)
            return Note(doubt.kind, text[0].upper() + text[1:])

        try:
            table = table or self.table(source)
            events = Assembly(self, table, settle).events()
        except ValueError as error:
            text = in_words(error) if isinstance(error, Doubt) else str(error)
            raise ValueError(table.located(text) if table else text) from None
        return self._watched(events)

    def _works(self, remedy: Remedy, source: Any, table: "Table | None", depth: int = 2) -> bool:
        """Whether the file reads with a remedy, or gets to another question that has an answer."""
        from ._assembly import Assembly

        if all(getattr(self, name) == value for name, value in remedy.options.items()):
            return False  # it is in use already
        try:  # the caller's window may be in the terms of the other reading
            other = replace(replace(self, start=None, end=None), **remedy.options)
            if table is None or {"layout", "decimal", "format"} & set(remedy.options):
                table = other.table(source)
            Assembly(other, table, settle=lambda _: None).events()
        except Doubt as doubt:
            further = (each for each in doubt.remedies if not each.options.keys() & remedy.options)
            return depth > 0 and any(
                other._works(each, source, table, depth - 1) for each in further
            )
        except (ValueError, TypeError):
            return False
        return True

    def _watched(self, events: Events) -> Events:
        """The part of a record that was watched, and its notes."""
        if any(each is not None for each in (self.during, self.hours, self.days)):
            by_clock = self.hours is not None or self.days is not None
            if by_clock and events.origin and events.origin.tzinfo and not self.timezone:
                raise ValueError(
                    "the dates are not in local time, so hours and days could follow any clock; "
                    "give timezone=, such as 'America/New_York' or 'UTC'."
                )
            whole, events = events, events.during(self.during, hours=self.hours, days=self.days)
            doubts = whole._doubts
            if self.during is not None and whole._windows is None:  # it replaces any guess
                doubts = tuple(note for note in doubts if note.kind != "guessed window")
            if lost := whole.n_events - events.n_events:
                text = f"Left out {counted(lost, 'event')} outside the time that was watched."
                doubts += (Note("left out", text),)
            events._set(_reading=whole._reading, _doubts=doubts)
        if not events.step:
            events._set(_doubts=(*events._doubts, *coarse_note(events)))
        check.warn_of(events.notes)
        return events
