"""Any source as a table whose rows keep the numbers that the user sees."""

import csv
import io
import itertools
import json
import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from ..._files import contents, in_utf8
from ..._value import counted
from ._words import is_value, time_rank

MAX_BYTES, MAX_COLUMNS, MAX_CELLS = 2_000_000_000, 20_000, 50_000_000
SAMPLE = 300  # lines, in which the header must lie
COMMENT = re.compile(rb"\n[ \t]*(?:#|%|//)[^\n]*")
SPACES = r"\s+"
OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy file",
    b"MATLAB": "a MATLAB file",
    b"%PDF": "a PDF file",
}


class Table(NamedTuple):
    """The frame's index holds row numbers. Empty rows are gone, and an empty cell is NaN."""

    frame: pd.DataFrame
    remarks: list[str]
    named: bool = True  # whether there was a header
    separator: str = ""


class Reader(NamedTuple):
    """The options that bear on the bytes. `is_label` picks the columns to keep as text."""

    is_label: Callable[[str, int], bool]
    decimal: str | None
    encoding: str | None
    sheet: str | None

    def table(self, source: Any) -> Table:
        if isinstance(source, pd.Series | pd.Index):
            source = source.to_frame(name="time").reset_index(drop=True)
        if isinstance(source, pd.DataFrame):
            return _from_frame(source, first=0)
        data = _bytes(source)
        if data.startswith(b"PK\x03\x04"):
            return self._workbook(data)
        for mark, what in OTHER_FORMATS.items():
            if data.startswith(mark):
                raise ValueError(f"this is {what}; save it as CSV or xlsx, or pass a DataFrame.")
        if self.sheet is not None:
            raise ValueError("sheet is for an xlsx workbook, and this file is not one.")
        data, guessed = in_utf8(data, self.encoding)
        if b"\x00" in data:
            row = data.count(b"\n", 0, data.index(b"\x00")) + 1
            raise ValueError(f"row {row} has a zero byte: this is not text, or it is damaged.")
        is_json = re.match(rb"\s*(\{|\[\s*[-\d\[\]{\"])", data)
        table = _from_json(data) if is_json else self._text(data)
        table.remarks.extend(
            ["Read as Windows-1252; if names look wrong, give encoding=."] * guessed
        )
        return table

    def _text(self, data: bytes, separator: str | None = None) -> Table:
        data, comments, last_comment = _without_comments(data, separator is None)
        head = [line.decode() for line in itertools.islice(io.BytesIO(data), SAMPLE)]
        if not any(map(str.strip, head)):  # a long block of comments
            head = [line.decode() for line in itertools.islice(io.BytesIO(data), 100 * SAMPLE)]
        separator = separator or self._separator([line for line in head if line.strip()])
        rows = _split(head, separator)
        header = _header(rows)
        first = 0 if header is None else header + 1
        if header is None:  # a title may still come first
            first = next((k for k, row in enumerate(rows) if any(map(is_value, row))), 0)
        names = [] if header is None else rows[header]
        width = max(map(_width, rows[first:]), default=0)
        if header is None and len(guess := _split([last_comment], separator)[0]) == width:
            names = guess if any(map(time_rank, guess)) else []
        size = max([len(names), *map(len, rows[first:]), 1]) + 1  # the last must stay empty
        if size > MAX_COLUMNS:
            raise ValueError(f"the file has over {MAX_COLUMNS:,} columns; give a row an event.")

        commas = separator == ";" and any(
            re.fullmatch(r"-?\d+,\d+", cell) for row in rows[first:] for cell in row
        )
        body = io.BytesIO(data)
        body.seek(sum(len(line.encode()) for line in head[:first]))
        labels = [k for k in range(size) if self.is_label(names[k] if k < len(names) else "", k)]
        frame = _parsed(body, first, size, separator, labels, self.decimal or ".,"[commas])
        for column in frame.columns[_width(names) if names else size :]:
            if (extra := frame[column].dropna()).size and separator in (",", SPACES):
                raise ValueError(
                    f"row {extra.index[0]} has more cells than the header; put quotes round a "
                    "cell that holds a separator or a decimal comma."
                )
        frame.columns = [*names, *[""] * (size - len(names))]
        skipped = {"line": sum(map(any, rows[: first - (header is not None)])), "comment": comments}
        remarks = [
            f"Skipped {counted(n, what)}{' above the table' * (what == 'line')}."
            for what, n in skipped.items()
            if n
        ]
        return _tidied(frame, remarks, bool(names), separator)

    def _separator(self, lines: list[str]) -> str:
        """The first that splits most lines, unless each line is a single value."""
        body = [line.strip() for line in lines[len(lines) // 2 :]]
        if not any(mark in line for line in lines for mark in "\t;|"):
            whole = [line for line in body if is_value(line.strip('"'), whole=True)]
            if 2 * len(whole) > len(body) and not self._two_columns(lines, whole):
                return "\x1f"  # found in no text
        # A wide table's later rows may have one cell, so the others come before the comma.
        for separator in ("\t", ";", "|", ","):
            rows = [row for row in _split(lines, separator) if len(row) > 1]
            if (
                sum(any(is_value(cell, whole=True) for cell in row) for row in rows)
                > len(body) / 10
            ):
                return separator
        for separator in ("\t", ";", "|", ","):
            if 2 * sum(separator in line for line in body) > len(body):
                return separator
        return SPACES

    def _two_columns(self, lines: list[str], values: list[str]) -> bool:
        """Whether lines such as 1,5 or 2024-01-31,12:00 are two cells."""
        titles = [line for line in lines if not any(map(is_value, line.split(",")))]
        if self.decimal == "," or not any("," in line and line[0] != '"' for line in values):
            return False
        if titles and ("," in titles[-1] or time_rank(titles[-1])):
            return "," in titles[-1]
        if self.decimal is None and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in values):
            example = next(line for line in values if "," in line)
            raise ValueError(
                f"a line such as {example!r} may be one number or two columns; give decimal=',' "
                "for one, or decimal='.' for two."
            )
        return not re.search("[A-Za-z]{3}", values[0])  # as in Jan 5, 2020

    def _workbook(self, data: bytes) -> Table:
        """A sheet goes through text, so that it is read exactly as a CSV file is."""
        import openpyxl

        try:
            if (
                sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
                > MAX_BYTES
            ):
                raise OverflowError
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
                "or save it again."
            ) from None
        if len(sheets) != 1:
            raise ValueError(
                f"{counted(len(sheets), 'sheet')} could hold the events; give sheet=, one of "
                f"{book.sheetnames}."
            )
        csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(rows)
        table = self._text(text.getvalue().encode(), "\t")
        table.remarks.extend([f"Read the sheet {sheets[0].title!r}."] * (len(book.sheetnames) > 1))
        return table


def _bytes(source: Any) -> bytes:
    remedy = "keep only the columns and the rows that you need"
    if hasattr(source, "read"):
        source = source.read(MAX_BYTES + 1)
        source = source.encode() if isinstance(source, str) else source
    if isinstance(source, bytes | bytearray | memoryview):
        return contents(io.BytesIO(source), "the file", MAX_BYTES, remedy)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"give a file's name, an open file or a DataFrame, not a {type(source).__name__}; "
            "for arrays, use hk.Events(times, end=...)."
        )
    with open(os.path.expanduser(source), "rb") as file:
        if not file.seekable():
            return _bytes(file)
        return contents(file, os.fspath(source), MAX_BYTES, remedy)


def _without_comments(data: bytes, wanted: bool) -> tuple[bytes, int, str]:
    """Blank the comments, which keeps the rows' numbers. Also the last one before any value."""
    found: list[re.Match[bytes]] = []

    def blank(match: re.Match[bytes]) -> bytes:
        # A row can start with a label such as #3.
        if re.match(rb"\s*[#%][^\s,;|]+ *[,;|\t] *\"?-?\d", match[0]):
            return match[0]
        found.append(match)
        return b"\n"

    if wanted and any(mark in data for mark in (b"#", b"%", b"//")):
        data = COMMENT.sub(blank, b"\n" + data)[1:]
    last = b""
    for match in found[:SAMPLE]:
        if not COMMENT.sub(b"", match.string[: match.start()][:100_000]).strip():
            last = match[0]
    return data, len(found), last.decode().strip().lstrip("#%/ ")


def _split(lines: list[str], separator: str) -> list[list[str]]:
    rows = []
    for line in lines:
        line = " ".join(line.split()) if separator == SPACES else line.rstrip("\n")
        try:
            cells = csv.reader(
                [line], delimiter=separator.replace(SPACES, " "), skipinitialspace=True
            )
            rows.append([cell.strip() for cell in next(cells, [])])
        except csv.Error:
            rows.append([line])
    return rows


def _width(row: list[str]) -> int:
    return max((k + 1 for k, cell in enumerate(row) if cell), default=0)


def _header(rows: list[list[str]]) -> int | None:
    """The last row of words before the first row of data; a title, even with numbers, is above."""
    filled = [(k, row, any(map(is_value, row))) for k, row in enumerate(rows) if any(row)]
    widths = Counter(_width(row) for _, row, data in filled if data)
    usual = widths.most_common(1)[0][0] if widths else 0
    words = [
        (k, row)
        for (k, row, data), (_, _, data_next) in itertools.pairwise([*filled, (0, [], not widths)])
        if not data and data_next and _width(row) >= usual
    ]
    first_full = next((k for k, row, data in filled if data and _width(row) >= usual), len(rows))
    timed = [
        k
        for k, row, data in filled
        if not data and _width(row) >= usual and any(map(time_rank, row))
    ]
    for k, _ in words:
        # A few rows with numbers may be a preamble, but only if their first cells are words.
        above = (row for j, row, data in filled if j < k and data)
        if k in timed and (k < first_full or not any(is_value(row[0]) for row in above)):
            return k
        if k < first_full and not any(j > k for j in timed if j in dict(words)):
            # Under the names there may be a row of units, or a bad first row.
            return next((j for j in timed if j < k and usual > 1), k)
    return None


def _parsed(
    body: io.BytesIO, first: int, size: int, separator: str, labels: list[int], decimal: str
) -> pd.DataFrame:
    options: dict[str, Any] = {"sep": separator, "header": None}
    options |= {"names": range(size), "skip_blank_lines": False}
    options |= {"keep_default_na": False, "na_values": [""], "skipinitialspace": True}
    if int(pd.__version__.split(".")[0]) < 3 or pd.__version__.startswith("3.0."):
        options["float_precision"] = "round_trip"  # later versions are exact by default
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                body,
                dtype=dict.fromkeys(labels, "category"),
                decimal="." if separator == "," else decimal,
                **options,
            )
    except pd.errors.EmptyDataError:
        frame = pd.DataFrame(columns=range(size))
    except pd.errors.ParserError as error:
        if found := re.search(r"in line (\d+)", str(error)):
            raise ValueError(
                f"row {first + int(found[1])} has more cells than the others; put quotes round a "
                "cell that holds a separator."
            ) from None
        found = re.search(r"starting at row (\d+)", str(error))
        where = (
            f"row {first + int(found[1]) + 1} opens a quote that never closes" if found else error
        )
        raise ValueError(f"the file is not a table: {where}.") from None
    frame.index = pd.RangeIndex(first + 1, first + 1 + len(frame))
    if b'"' in (data := body.getvalue()) and data.count(b"\n", 0, -1) >= first + len(frame):
        _refuse_swallowed_rows(frame, separator)
    return frame


def _refuse_swallowed_rows(frame: pd.DataFrame, separator: str) -> None:
    """A cell may span lines, but two stray quotes would hide every row between them."""
    for column in frame.select_dtypes(exclude="number"):
        cells = frame[column].dropna().astype(str)
        for row, cell in cells[cells.str.contains("\n")].items():
            for line in _split(cell.split("\n")[1:], separator):
                if len(line) > max(column, 1) and any(map(is_value, line)):
                    raise ValueError(
                        f"row {row} opens a quote that runs into later rows; close it."
                    )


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
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())


def _from_json(data: bytes) -> Table:
    """Records, columns, a list of times, a list a stream, JSON Lines or GeoJSON."""
    try:
        try:
            value = json.loads(data)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            value = [json.loads(line) for line in data.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the file is not valid JSON: {error}.") from None
    remarks = []
    if isinstance(value, dict):
        if "data" in value and isinstance(value.get("columns"), list):
            return _from_frame(pd.DataFrame(value["data"], columns=value["columns"]), first=1)
        parts = {k: v for k, v in value.items() if isinstance(v, list)}
        parts = parts or {k: list(v.values()) for k, v in value.items() if isinstance(v, dict)}
        records = [k for k, v in parts.items() if v and isinstance(v[0], dict | list)]
        parts = {records[0]: parts[records[0]]} if len(records) == 1 else parts
        if ignored := [key for key in value if key not in parts]:
            remarks.append(f"Ignored the keys {', '.join(map(repr, ignored)):.200}.")
        value = parts[records[0]] if len(records) == 1 else parts
    if isinstance(value, list) and value and all(isinstance(each, list) for each in value):
        if len(set(map(len, value))) == 1 and len(value[0]) < len(value):
            return _tidied(pd.DataFrame(value, range(1, len(value) + 1)), remarks, False)
        value = dict(enumerate(value))
    if isinstance(value, dict):
        frame = pd.DataFrame({key: pd.Series(each, dtype=object) for key, each in value.items()})
    elif value and all(isinstance(each, dict) for each in value):
        frame = pd.DataFrame([each.get("properties") or each for each in value], dtype=object)
    else:
        frame = pd.DataFrame({"time": pd.Series(value, dtype=object)})
    table = _from_frame(frame, first=1)
    return table._replace(remarks=remarks)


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
    return _tidied(frame.infer_objects(), [], named or any(own))


def _tidied(frame: pd.DataFrame, remarks: list[str], named: bool, separator: str = "") -> Table:
    """Drop what is wholly empty, and give each column a name of its own."""
    names, filled = list[str](), frame.notna()
    for k, name in enumerate(frame.columns):
        name = (str(name).strip() if named else "") or f"column {k + 1}"
        names.append(f"{name} (column {k + 1})" if name in names else name)
    kept = filled.any().to_numpy() | [named and bool(name) for name in frame.columns]
    frame = frame.set_axis(names, axis=1).loc[:, kept]
    if not (rows := filled.any(axis=1)).all():
        frame = frame[rows]
    return Table(frame, remarks, named, separator)
