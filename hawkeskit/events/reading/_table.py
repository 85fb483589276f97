"""Any source as a table whose rows keep the numbers that the user sees."""

import csv
import io
import itertools
import os
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._files import contents, in_utf8
from ..._units import is_quantity
from ..._value import counted
from . import _formats, _lines
from ._cells import LARGE, parsed
from ._doubts import Doubt
from ._json import from_json, require_cells
from ._patterns import fits
from ._shape import (
    NONE,
    SPACES,
    has_units,
    header_of,
    separator_of,
    split,
    width_of,
    with_decimal_seconds,
    without_closing_lines,
    without_comments,
)
from ._words import MISSING, OFFSET, is_value, time_rank, unit_in

MAX_BYTES, MAX_COLUMNS, MAX_CELLS = 2_000_000_000, 20_000, 50_000_000
WIDE = 100  # columns; with fewer, padding short rows costs too little to be worth counting them
FILE = "its stream"  # the column that says which file or line a row is from, if each is a stream
SAMPLE = 300  # lines, in which the header must lie
UNWORKED = rb'<c r="\w+"(?: s="\d+")?><f>[^<]*</f>(<v ?/>|<v></v>)?</c>'  # a formula with no value


class Table(NamedTuple):
    """The frame's index holds row numbers. Empty rows are gone, and an empty cell is NaN."""

    frame: pd.DataFrame
    remarks: list[str]
    named: bool = True  # whether there was a header
    separator: str = ""
    files: tuple[tuple[str, pd.Index], ...] = ()  # or lines: each one's name and rows
    units: tuple[tuple[str, str], ...] = ()  # from a row under the header, by column

    def located(self, text: str) -> str:
        """A message, with its first row's number within the file that has it."""
        found = re.search(r"\brow (\d+)", text)
        row = int(found[1]) if found else -1
        for name, rows in self.files:
            if found and 0 <= row < len(rows):
                return text.replace(found[0], f"row {rows[row]} of {name!r}", 1)
            row -= len(rows)
        return text


class Reader(NamedTuple):
    """The options that bear on the bytes. `is_label` picks the columns to keep as text."""

    is_label: Callable[[str, int], bool]
    is_wanted: Callable[[str], bool]  # whether the caller names this column
    decimal: str | None
    encoding: str | None
    sheet: str | None
    format: str | None = None
    by_lines: bool = False

    def table(self, source: Any) -> Table:
        table = self._table(source)
        if not self.by_lines or table.files:
            return table
        return _of_lines({row: list(cells.dropna()) for row, cells in table.frame.iterrows()})

    def _table(self, source: Any) -> Table:
        if isinstance(source, list | tuple | dict) and source:
            return self._several(source)
        if isinstance(source, np.ndarray) and not is_quantity(source):
            source = _formats.from_array(source)
        if isinstance(source, pd.Series | pd.Index):
            source = source.to_frame(name="time").reset_index(drop=True)
        if isinstance(source, pd.DataFrame):
            return _from_frame(source.copy(), first=0)  # the events may keep its arrays
        data = _bytes(source)
        if data.startswith(b"PK\x03\x04"):
            _formats.refuse_archive(data)
            return self._workbook(data)
        _formats.refuse_binary(data, source)
        if self.sheet is not None:
            raise ValueError("sheet is for an xlsx workbook, and this file is not one.")
        if data.startswith(b"\x93NUMPY"):
            return _from_frame(_formats.from_npy(data), first=0)
        data, guessed = in_utf8(data, self.encoding)
        _formats.refuse_markup(data)
        if b"\x00" in data:
            row = data.count(b"\n", 0, data.index(b"\x00")) + 1
            raise ValueError(f"row {row} has a zero byte: this is not text, or it is damaged.")
        if re.match(rb"\s*(\{|\[\s*[-\d\[\]{\"])(?!\d{0,3}[-/:.]\w+[-/:.]\d)", data):
            frame, remarks = from_json(data)
            table = _from_frame(frame, first=1)
            table.remarks.extend(remarks)
        else:
            table = self._text(data)
        if guessed:
            table.remarks.append("Read as Windows-1252; if names look wrong, give encoding=.")
        return table

    def _several(self, sources: Any) -> Table:
        """A file for each stream, as one table with a column of their names."""
        if not isinstance(sources, dict):
            if not all(isinstance(each, str | os.PathLike) for each in sources):
                raise TypeError(
                    "a list must hold files' names; for arrays, use hk.Events(times, end=...)."
                )
            paths = [Path(each) for each in sources]
            names = [path.name.removesuffix(".gz").rsplit(".", 1)[0] for path in paths]
            if len(set(names)) < len(names):
                raise ValueError("two files have one name; give a dict from streams to files.")
            sources = dict(zip(names, paths, strict=True))
        tables = {}
        for name, source in sources.items():
            try:
                tables[str(name)] = self._table(source)
            except ValueError as error:
                raise Doubt(f"in {name!r}: {error}", getattr(error, "remedies", ())) from None
        filled = {name: table for name, table in tables.items() if len(table.frame)} or tables
        first, frames = next(iter(filled.values())), []
        columns = list(first.frame.columns)
        for name, (frame, *_) in filled.items():
            own = list(frame.columns)
            alone = len(own) == len(columns) == 1 and unit_in(own[0]) == unit_in(columns[0])
            if not (own == columns or alone) or FILE in own:
                raise ValueError(
                    f"{name!r} has the columns {own!r:.200}; each file must have the same, here "
                    f"{columns!r:.200}, and none named {FILE!r}."
                )
            frames.append(frame.set_axis(columns, axis=1).assign(**{FILE: name}))
        remarks = [each for table in tables.values() for each in table.remarks]
        files = tuple((name, table.frame.index) for name, table in tables.items())
        frame = pd.concat(frames, ignore_index=True)
        return Table(frame, remarks, first.named, first.separator, files, first.units)

    def _text(self, whole: bytes, separator: str | None = None) -> Table:
        data, comments, last_comment = without_comments(whole, separator is None)
        head = [line.decode() for line in itertools.islice(io.BytesIO(data), SAMPLE)]
        if not any(map(str.strip, head)):  # a long block of comments
            head = [line.decode() for line in itertools.islice(io.BytesIO(data), 100 * SAMPLE)]
        if not any(map(str.strip, head)):
            return Table(pd.DataFrame(), [])
        lines = [line for line in head if line.strip()]
        if self.by_lines:
            every = data.decode().splitlines()
            longest = max(every, key=len).replace(self.decimal or ".", ".")
            separator = separator or separator_of([longest], ".")
            filled = (list(filter(None, row)) for row in split(every, separator))
            return _of_lines(dict(enumerate(filled, 1)))._replace(separator=separator)
        if separator is None and fits(lines[len(lines) // 2].strip(), self.format):
            separator = NONE
        decimal = "," if ",%f" in (self.format or "") else self.decimal
        if separator is None and (new := with_decimal_seconds(whole, lines, decimal)) is not whole:
            return self._replace(decimal=".")._text(new)
        separator = separator or separator_of(lines, self.decimal)
        data, closing = without_closing_lines(data, split(head, separator), separator)
        head = [line.decode() for line in itertools.islice(io.BytesIO(data), len(head))]
        rows = split(head, separator)
        header = header_of(rows)
        first = 0 if header is None else header + 1
        if header is None:  # a title may still come first
            first = next((k for k, row in enumerate(rows) if any(map(is_value, row))), 0)
        while first and self.format and _has_time(rows[first - 1], self.format):
            header, first = None, first - 1  # its times only look like words
        names = [] if header is None else rows[header]
        units: list[str] = []
        if names and rows[first:] and has_units(rows[first]):
            units, first = rows[first], first + 1
        width = max(map(width_of, rows[first:]), default=0)
        if header is None and width_of(guess := split([last_comment], separator)[0]) == width:
            names = guess if any(time_rank(each) or self.is_wanted(each) for each in guess) else []
        size = max([len(names), *map(len, rows[first:]), 1]) + 1  # the last must stay empty
        if separator == SPACES and not names and len(data) < LARGE:  # a log's messages vary
            size = max(size, max(len(line.split()) for line in data.splitlines()) + 1)
        if size > MAX_COLUMNS:
            raise Doubt(f"the file has over {MAX_COLUMNS:,} columns", [_lines.BY_LINES])
        if size > WIDE:
            require_cells(data.count(b"\n"), size)

        commas = separator == ";" and any(
            re.fullmatch(r"-?\d+,\d+", cell) for row in rows[first:] for cell in row
        )
        skipped = sum(len(line.encode()) for line in head[:first])
        labels = [k for k in range(size) if self.is_label(names[k] if k < len(names) else "", k)]
        for k, cells in enumerate(zip(*filter(any, rows[first:]), strict=False)):
            if k not in labels and all(re.fullmatch(OFFSET, cell) for cell in cells):
                labels.append(k)  # -0400 is no number
        decimal = self.decimal or ("," if commas else ".")
        frame = parsed(data, skipped, first, size, separator, labels, decimal)
        for column in frame.columns[width_of(names) if names else size :]:
            if (extra := frame[column].notna()).any() and separator in (",", SPACES):
                raise ValueError(
                    f"row {extra.idxmax()} has more cells than the header; put quotes round a "
                    "cell that holds a separator or a decimal comma."
                )
        frame.columns = [*names, *[""] * (frame.shape[1] - len(names))]
        remarks = []
        if above := sum(map(any, rows[: first if header is None else header])):
            remarks.append(f"Skipped {counted(above, 'line')} above the table.")
        if units:
            remarks.append(f"Skipped row {first}, which gives the units.")
        if comments:
            remarks.append(f"Skipped {counted(comments, 'comment')}.")
        if closing:
            remarks.append(f"Skipped the closing text {closing[:80]!r}.")
        table = _without_totals(_tidied(frame, remarks, bool(names), separator))
        return table._replace(units=tuple(zip(names, units, strict=False)))

    def _workbook(self, data: bytes) -> Table:
        """A sheet goes through text, so that it is read exactly as a CSV file is."""
        import openpyxl

        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise OverflowError
            parts = (archive.open(n) for n in archive.namelist() if n.startswith("xl/worksheets/s"))
            unworked = any(re.search(UNWORKED, part.read(10_000_000)) for part in parts)
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                sheets = [each for each in book.worksheets if self.sheet in (None, each.title)]
                tops = {each: _rows(each, SAMPLE) for each in sheets}
                sheets = [s for s in sheets if any(is_value(c) for row in tops[s] for c in row)]
                rows = _rows(sheets[0], None) if len(sheets) == 1 else []
        except OverflowError:
            raise ValueError(
                f"the workbook holds more than {MAX_BYTES:,} bytes or {MAX_CELLS:,} cells; save "
                "the events alone as CSV."
            ) from None
        except Exception as error:  # openpyxl raises whatever its parsers do
            raise ValueError(
                f"this zip file is not an xlsx workbook, or is damaged ({error!s:.80}); unzip it, "
                "or save it again. A saved fit opens with hk.load."
            ) from None
        if unworked:
            raise ValueError(
                "the workbook has formulas with no results; open it and save it again."
            )
        if len(sheets) != 1:
            raise ValueError(
                f"{counted(len(sheets), 'sheet')} could hold the events; give sheet=, one of "
                f"{book.sheetnames}."
            )
        csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(rows)
        table = self._text(text.getvalue().encode(), "\t")
        if len(book.sheetnames) > 1:
            table.remarks.append(f"Read the sheet {sheets[0].title!r}.")
        return table


def _of_lines(lines: dict[int, list[Any]]) -> Table:
    """A line for each stream, as one table with a column of their names."""
    streams = _lines.streams_in(lines)
    times = [cell for cells in streams.values() for cell in cells]
    names = np.repeat(list(streams), list(map(len, streams.values())))
    files = tuple((name, cells.index) for name, cells in streams.items())
    return Table(pd.DataFrame({"time": times, FILE: names}), [], files=files)


def _has_time(row: list[str], form: str) -> bool:
    words = " ".join(row[:50])
    runs = {" ".join(words.split()[k:][: len(form.split())]) for k in range(len(words.split()))}
    return any(fits(each, form) for each in {*row[:50], *runs} if re.search(r"\d", each))


def _without_totals(table: Table) -> Table:
    """Drop a first row that is out of order, and starts with the number of the other rows."""
    frame = table.frame
    if table.named or len(frame) < 6 or frame.iloc[:, 0].dtype.kind not in "iuf":
        return table
    total, rest = frame.iloc[0, 0], frame.iloc[1:, 0]
    odd = total > rest.iloc[0] and (np.diff(rest) >= 0).mean() > 0.95
    if not (odd and len(rest) - total in (0, 1)):  # a cascade's total may leave out its seed
        return table
    table.remarks.append(f"Skipped row {frame.index[0]}, which gives the number of rows.")
    return table._replace(frame=frame.iloc[1:])


def in_memory(source: Any) -> Any:
    """A source that can be read again, as an open file cannot."""
    if isinstance(source, dict):
        return {name: in_memory(each) for name, each in source.items()}
    if not callable(getattr(source, "read", None)):
        return source
    data = source.read(MAX_BYTES + 1)
    return data.encode() if isinstance(data, str) else data


def _bytes(source: Any) -> bytes:
    remedy = "keep only the columns and the rows that you need"
    if isinstance(source, bytes | bytearray | memoryview):
        return contents(io.BytesIO(source), "the file", MAX_BYTES, remedy)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"give a file's name, an open file or a DataFrame, not a {type(source).__name__}; "
            "for arrays, use hk.Events(times, end=...)."
        )
    with open(os.path.expanduser(source), "rb") as file:
        return contents(file, os.fspath(source), MAX_BYTES, remedy)


def _rows(sheet: Any, limit: int | None) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs declare a million empty rows, and others one
    rows, cells = [], 0
    for row in itertools.islice(sheet.iter_rows(values_only=True), limit):
        if (cells := cells + len(row) + 1) > MAX_CELLS:
            raise OverflowError
        rows.append(["" if cell is None else _written(cell) for cell in row])
    return rows


def _written(cell: Any) -> str:
    if hasattr(cell, "total_seconds"):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        sign = "-" if cell.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())


def _from_frame(frame: pd.DataFrame, first: int) -> Table:
    named = list(frame.columns) != list(range(frame.shape[1]))
    names = [str(each) if named else "" for each in frame.columns]
    index = frame.index
    own = [isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex), *index.names]
    frame = frame.set_axis(names, axis=1).set_axis(range(first, first + len(frame)))
    if any(own):
        for level, name in enumerate(index.names):
            label = str(name or ("time" if own[0] and not any(map(time_rank, names)) else "index"))
            if label not in names:
                frame.insert(level, label, index.get_level_values(level))
    for k, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.ArrowDtype):
            frame.isetitem(k, frame.iloc[:, k].array.__arrow_array__().to_pandas().array)
        elif isinstance(dtype, pd.PeriodDtype):
            frame.isetitem(k, frame.iloc[:, k].dt.start_time)
    table = _tidied(frame.infer_objects(), [], named or any(own))
    if frame.shape[1] == table.frame.shape[1] == 1:  # a gap in a lone column is a missing time
        return table._replace(frame=table.frame.reindex(frame.index))
    if empty := len(frame) - len(table.frame):
        table.remarks.append(f"Skipped {counted(empty, 'empty row')}.")
    return table


def _tidied(frame: pd.DataFrame, remarks: list[str], named: bool, separator: str = "") -> Table:
    """Drop what is wholly empty, and give each column a name of its own."""
    names, filled = dict[str, None](), frame.notna()
    for k, name in enumerate(frame.columns):
        name = (str(name).strip() if named else "") or f"column {k + 1}"
        names[f"{name} (column {k + 1})" if name in names else name] = None
    kept = filled.any().to_numpy() | [named and bool(name) for name in frame.columns]
    frame = frame.set_axis(list(names), axis=1).loc[:, kept]
    if not (rows := filled.any(axis=1)).all():
        frame = frame[rows]
    for name in (
        frame.select_dtypes(exclude=["number", "datetime", "datetimetz"]) if len(frame) else ()
    ):
        if str(frame[name].iloc[-1]).strip().lower() in MISSING:  # R pads a short column with NA
            padding = (
                frame[name].astype(str).str.strip().str.lower().isin(MISSING)[::-1].cummin()[::-1]
            )
            if (rest := frame[name][~padding]).empty or is_value(str(rest.iloc[-1])):
                frame = frame.assign(**{name: frame[name].mask(padding)})
    return Table(frame, remarks, named, separator)
