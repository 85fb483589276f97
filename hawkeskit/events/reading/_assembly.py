"""From a table and the caller's options to a record: of events, or of counts."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ... import _checks as check
from ..._checks import Array
from ..._notes import Note
from ..._units import in_unit
from ..._value import counted, listed
from .._cuts import parted
from .._inputs import nested, pooled
from .._silences import stops_early
from ..container import Events
from ..dates import SECONDS, clock_of, unit_named
from . import _counts, _lookalikes, _record, _unused
from ._columns import Layout, chosen
from ._doubts import Doubt, Remedy
from ._table import FILE, Table
from ._times import Parser
from ._windows import Ends
from ._words import EXCEL_ERROR, MISSING, unit_in
from ._zones import Rows

UNKNOWN = MISSING | {"?", "\\n"}  # as labels


class Assembly:
    """Each row's time, stream and trial, and what was noticed.

    `asked` is a `Reading`. `settle` turns a doubt into a note, or else raises it as a question.
    """

    def __init__(self, asked: Any, table: Table, settle: Callable[[Doubt], Note | None]) -> None:
        if not len(table.frame):
            raise ValueError("the table has no rows of events; is it the right file?")
        if table.files and asked.stream not in (None, False):
            raise ValueError("each of several files or lines is a stream, so leave stream out.")
        self.asked, self.table = asked, table._replace(remarks=list(table.remarks))
        self.ends = Ends(table, asked.time, asked.start, asked.end, asked.history)
        stream = FILE if table.files and asked.stream is None else asked.stream
        self.layout = layout = chosen(self.ends.others, asked, stream)
        self.doubts = list(filter(None, map(settle, layout.doubts)))
        self.frame, self.streams, self.names = _long(table.frame, layout)
        self.time = layout.time or (list(self.frame.columns[:1]) if layout.wide else [])
        if asked.missing == "drop":
            self._drop_rows_with_no_time()
        self._label()
        self.groups = self.trials * len(self.names) + self.streams
        self._read_times()
        self.doubts += filter(None, map(settle, self._doubts_of_the_times()))

    def _drop_rows_with_no_time(self) -> None:
        """A cell with no digit has no time, unless its column is of words, such as months."""
        kept = np.ones(len(self.frame), bool)
        for name in self.time:
            present = self.frame[name].notna().to_numpy()
            if self.frame[name].dtype.kind == "O":
                text = self.frame[name].astype(str).str.strip()
                digits = (text.str.contains(r"\d") & ~text.str.fullmatch(EXCEL_ERROR)).to_numpy()
                present = present & digits if digits.any() else present
            kept &= present
        if not kept.any():
            raise ValueError("no row has a time; check time=.")
        if lost := len(kept) - int(kept.sum()):
            text = f"Left out {counted(lost, 'row')} with no time, from row "
            text += f"{self.frame.index[kept.argmin()]}."
            if self.asked.gaps:
                text += " A gap that is left out makes all later times too early."
            self.doubts.append(Note("left out", self.table.located(text)))
        self.frame, self.streams = self.frame[kept], self.streams[kept]

    def _read_times(self) -> None:
        """Set each row's number or date, as `values`; and their `unit` and `origin`, if any."""
        asked, table, groups = self.asked, self.table, self.groups
        start = None if self.ends.history else asked.start
        rows = Rows(start, asked.end, groups, bool(self.layout.counts))
        dates = False if asked.sampling_rate is not None or asked.gaps else asked.dates
        of_dates = asked.dayfirst, asked.timezone, rows, table.remarks
        self.parser = Parser(*of_dates, asked.decimal, dates, table.separator, asked.format)
        if self.time:
            self.values, unit = self.parser.column(self.frame[self.time])
        else:  # counts alone
            self.values, unit = pd.Series(groups, self.frame.index).groupby(groups).cumcount(), None
        self.is_plain = unit is None  # and not written as a duration
        if asked.gaps:
            self.values, own = _lookalikes.summed(self.values, groups, self.trials)
            self.ends.start = 0.0 if self.ends.start is None else self.ends.start
            whose = "each stream" if own else "all streams together"
            table.remarks.append(f"Added up the gaps of {whose}, from 0.")
        self.unit, self.origin = asked.time_unit, None
        if self.values.dtype.kind == "M":
            return
        if self.time == ["time"] and list(table.frame)[:4] == ["time", "stream", "trial", "date"]:
            ends = [self.values.idxmin(), self.values.idxmax()]  # as `to_frame` writes them
            with suppress(ValueError):  # a column of the user's own need not hold such dates
                dated = self.parser.column(table.frame.loc[ends, ["date"]])[0]
                self.origin, own_unit = clock_of(self.values[ends], dated, asked.time_unit)
                unit = unit or own_unit
        name = [*self.layout.time, ""][0]
        self._convert(unit or unit_in(name) or unit_in(f"in {dict(table.units).get(name, '')}"))

    def _doubts_of_the_times(self) -> list[Doubt]:
        """What the parsed times suggest: that they are something else, or the starts of bins."""
        asked, layout, doubts = self.asked, self.layout, []
        settled = (asked.gaps, asked.dates, asked.sampling_rate, self.origin)
        numbers = self.values.dtype.kind != "M" and len(self.time) == 1
        if numbers and all(each is None for each in settled):
            values, name = self.values.to_numpy(), (layout.time or layout.wide)[0]
            if self.is_plain:
                doubts += _lookalikes.as_packed(values, name, bool(layout.counts))
            if not (doubts or layout.counts):
                doubts += _lookalikes.as_gaps(values[:50_000], name, self.groups[:50_000])
        if asked.count is None and layout.time:
            guessed = any(c.name in layout.streams and c.is_numeric for c in layout.unused)
            groups = self.trials if guessed else self.groups
            doubts += _unused.counts(self.values, groups, layout.unused, asked.time is not None)
        return doubts

    def _label(self) -> None:
        layout, frame = self.layout, self.frame
        if layout.streams:
            found = _record.crossed(frame[layout.streams], "stream", _record.MAX_STREAMS)
            if layout.streams == [FILE]:  # an empty file is a silent stream
                found = _record.with_empty(*found, {name for name, _ in self.table.files})
            elif len(layout.streams) == 1:
                found = _record.with_empty(*found, self._dropped(layout.streams[0], "stream"))
            self.streams, self.names = found
        self.trials, self.trial_names = np.zeros(len(frame), np.int32), ["0"]
        if layout.trial:
            found = _record.labels(frame[layout.trial], "trial", _record.MAX_SERIES)
            more = self.ends.labels() | self._dropped(layout.trial, "trial")
            self.trials, self.trial_names = _record.with_empty(*found, more)
        for what, names in (("stream", self.names), ("trial", self.trial_names)):
            if odd := _missing_labels(names):
                text = f"{listed('The label', odd)} may stand for a missing value, and made a"
                self.doubts.append(Note("reading", f"{text} {what} all the same."))

    def _dropped(self, column: str, what: str) -> set[str]:
        """The labels of the rows with no time. Their trial or stream was watched, and is kept."""
        if self.asked.missing != "drop":
            return set()
        cells = self.table.frame[column].drop(self.frame.index).dropna()
        return set(_record.labels(cells, what, _record.MAX_SERIES)[1])

    def _convert(self, unit: str | None) -> None:
        """Settle the unit of plain numbers, which the file gives as `unit`."""
        asked, wanted = self.asked, unit_named(self.asked.time_unit)
        if asked.timezone and not self.origin:
            raise ValueError("timezone is for dates, and these times are plain numbers; drop it.")
        if asked.sampling_rate is not None:
            rate = in_unit("sampling_rate", asked.sampling_rate, "s")
            rate = check.number("sampling_rate", rate, above=0)
            if unit or (asked.time_unit and not wanted):
                raise ValueError(
                    f"sampling_rate turns samples into seconds, and these times are in "
                    f"{unit or asked.time_unit}; drop it."
                )
            self.ends.scale, unit = (1.0, rate * SECONDS[wanted or "s"]), "s"
            self.table.remarks.append(f"Converted from samples, at {rate:,.10g} a second.")
        elif unit and wanted and wanted != unit:
            self.ends.scale = SECONDS[unit], SECONDS[wanted]
            self.table.remarks.append(f"Converted from {unit} to {wanted}.")
        self.unit = asked.time_unit or unit

    def events(self) -> Events:
        """The record, which knows how it was read."""
        events = self._of_counts() if self.layout.counts else self._of_times()
        layout = self.layout
        used = {layout.mark, layout.trial, *layout.time, *layout.wide, *layout.streams, FILE}
        used |= {*layout.counts, *self.ends.columns, "date" if self.origin else None}
        unused = [name for name in self.table.frame.columns if name not in used]
        outline = _outline(layout, self.ends.columns, unused, self.asked.layout == "rows")
        said = dict.fromkeys(self.table.remarks)
        notes = [each for each in said if isinstance(each, Note)]
        events._set(
            _reading=(outline, *(each for each in said if each not in notes)),
            _doubts=(*events._doubts, *self.doubts, *notes),
        )
        return events

    def _of_counts(self) -> Events:
        if self.ends.history or self.ends.columns:
            raise ValueError("counts take no history, and one start and one end for all trials.")
        columns = [self.frame[name] for name in self.layout.counts]
        counts = [_counts.whole_numbers(cells, self.parser.marks(cells)) for cells in columns]
        values = self.values if self.values.dtype.kind == "M" else self.ends.scaled(self.values)
        streams, names, n = self.streams, self.names, len(columns)
        if n > 1:
            streams, names = np.arange(n).repeat(len(values)), self.layout.counts
        rows = _counts.Rows(
            pd.concat([values.rename(" + ".join(self.layout.time))] * n),
            np.concatenate(counts),
            streams,
            np.tile(self.trials, n),
            len(names),
            len(self.trial_names),
            self.asked.stream is False,
        )
        window = {"start": self.asked.start, "end": self.asked.end}
        bins, starts, step, labels = _counts.in_bins(rows, window, self.unit, self.table.remarks)
        return Events._of_bins(bins, starts, step, names=tuple(names), **labels)

    def _of_times(self) -> Events:
        ends, values, streams, trials = self.ends, self.values, self.streams, self.trials
        names, n_trials = self.names, len(self.trial_names)
        marks = self.parser.marks(self.frame[self.layout.mark]) if self.layout.mark else None
        timed, windows = ends.placed(values, trials, self.trial_names, self.parser, self.unit)
        times = timed.times
        if not np.ptp(windows[:, 0]):
            _require_common_clock(times, trials, n_trials, self.layout.trial)

        lasts_unscored = ends.history_ends(windows[:, 0], times, trials, values.index)
        lows, highs = (windows[trials] if np.ptp(windows, axis=0).any() else windows[0]).T
        if not (inside := (times <= highs) & (ends.history or times >= lows)).all():
            if not inside.any():
                raise ValueError(
                    f"no event lies in the window; they run from {values.min()} to {values.max()}."
                )
            text = f"Left out {counted(int((~inside).sum()), 'event')} outside the window"
            text += f", the first in row {values.index[inside.argmin()]}."
            self.doubts.insert(0, Note("left out", self.table.located(text)))
            times, streams, trials = times[inside], streams[inside], trials[inside]
            marks = None if marks is None else marks[inside]

        every = _record.grouped(times, streams, len(names), trials, n_trials)
        scored, past = parted(every, lasts_unscored) if ends.history else (every, None)
        labels: dict[str, Any] = {"names": tuple(names), "time_unit": timed.unit}
        labels["origin"] = timed.origin or self.origin
        if marks is not None:
            sizes = np.array([list(map(len, trial)) for trial in every])
            labels["marks"] = nested(marks[np.lexsort([times, streams, trials])], sizes)
        events = Events._trusted(scored, windows, past, **labels)
        if n_trials == 1 and len(names) > 1 and not past:  # rows in order spare it a sort
            events._set(_pooled=(pooled(np.ascontiguousarray(times), streams),))
        if ends.end is None and n_trials > 1 and stops_early(events):
            # Others went on firing long after these trials fell silent, so they were shorter.
            lasts = np.array([t[-1] if len(t) else -np.inf for t, _ in events._pooled])
            if (lasts > windows[:, 0]).all():
                ends.end, windows[:, 1] = "last", lasts
                events = Events._trusted(scored, windows, past, **labels)
        events._set(_guessed=ends.unsaid(), _doubts=tuple(ends.guesses(n_trials)))
        return events


def _long(frame: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, Array, list[str]]:
    """A row an event. A wide table also gives each row's stream, and their names."""
    if not layout.wide:
        return frame, np.zeros(len(frame), np.int32), ["0"]
    parts = [frame[name].dropna() for name in layout.wide]
    parts = [p if p.dtype.kind in "iufMm" else p[p.astype(str).str.strip() != ""] for p in parts]
    long = pd.concat([part for part in parts if len(part)] or parts).to_frame(
        " or ".join(layout.wide)[:60]
    )
    if layout.trial:
        long[layout.trial] = frame[layout.trial][long.index].to_numpy()
    return long, np.repeat(np.arange(len(parts)), list(map(len, parts))), layout.wide


def _missing_labels(names: list[str]) -> list[str]:
    """Those such as "n/a" and "#DIV/0!". Among codes such as "EU", "NA" is one more."""
    if all(re.fullmatch("[A-Z]{2}", name) for name in names):
        return []
    return [name for name in names if name.lower() in UNKNOWN or re.fullmatch(EXCEL_ERROR, name)]


def _require_common_clock(times: Array, trials: Array, n: int, column: str | None) -> None:
    """Trials that follow each other on one clock would each look silent for most of the window."""
    if n > 1 and len(times) >= max(2 * n, 10):
        firsts, lasts = np.full(n, np.inf), np.full(n, -np.inf)
        np.minimum.at(firsts, trials, times)
        np.maximum.at(lasts, trials, times)
        if (np.sort(firsts)[1:] >= np.sort(lasts)[:-1]).all():
            raise Doubt(
                f"the trials in {column!r} follow each other on one clock, and each time should "
                "count from its own trial's start",
                [
                    Remedy({"start": "first", "end": "last"}, "for a window each"),
                    Remedy({"trial": False}, "for one long record"),
                ],
            )


def _outline(layout: Layout, ends: list[str], unused: list[str], by_lines: bool) -> str:
    parts = []
    if layout.time:
        parts.append(f"times from {' + '.join(map(repr, layout.time))}")
    if layout.wide:
        parts.append("a stream from each of" + listed("", layout.wide).removeprefix("s"))
    if layout.counts:
        parts.append(f"counts from {', '.join(map(repr, layout.counts)):.200}")
    if layout.streams == [FILE]:
        parts.append(f"a stream from each {'line' if by_lines else 'file'}")
    elif layout.streams:
        parts.append(f"streams from {' and '.join(map(repr, layout.streams))}")
    if layout.trial:
        parts.append(f"trials from {layout.trial!r}")
    if layout.mark:
        parts.append(f"marks from {layout.mark!r}")
    if ends:
        parts.append(f"windows from {' and '.join(map(repr, ends))}")
    text = f"Read {', '.join(parts)}."
    return f"{text} {listed('Unused column', unused)}." if unused else text
