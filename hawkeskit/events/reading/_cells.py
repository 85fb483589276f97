"""The rows under a text's header, parsed by pandas."""

import io
import itertools
import re
import warnings
from typing import Any

import pandas as pd

from ..._tasks import processors, side_by_side
from ._shape import split
from ._words import is_value

ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d"
ZONED = r"(?:Z|:\d\d[.\d]* ?[-+]\d[\d:]*)\s*$"  # pandas 2 lends such an offset to a date with none
PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
LARGE = 10_000_000  # bytes, from which the parts of a file are parsed side by side


def parsed(
    data: bytes,
    skipped: int,
    first: int,
    size: int,
    separator: str,
    labels: list[int],
    decimal: str,
) -> pd.DataFrame:
    """`size` columns, after `first` lines that take up `skipped` bytes. The labels stay text."""
    quoted, top = b'"' in data, data[skipped : skipped + 100_000]
    options: dict[str, Any] = {"sep": separator, "header": None, "names": range(size)}
    options |= {"skip_blank_lines": False, "keep_default_na": False, "na_values": [""]}
    options |= {
        "skipinitialspace": quoted or b" " in top,
        "decimal": "." if separator == "," else decimal,
    }
    if PANDAS < (3, 1):
        options["float_precision"] = "round_trip"  # later versions are exact by default

    def read(start: int, end: int, text: list[int], **more: Any) -> pd.DataFrame:
        body = io.BytesIO(data if end == len(data) else data[start:end])
        body.seek(start if end == len(data) else 0)
        return pd.read_csv(body, dtype=dict.fromkeys(text, object), **options | more)

    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = None
            if len(data) > LARGE and not quoted:
                frame = _quickly(data, skipped, labels, read)
            frame = read(skipped, len(data), labels) if frame is None else frame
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
    if quoted and data.count(b"\n", 0, -1) >= first + len(frame):
        _refuse_swallowed_rows(frame, separator)
    return frame


def _quickly(data: bytes, skipped: int, labels: list[int], read: Any) -> pd.DataFrame | None:
    """In parts, with ISO dates parsed and labels such as 12 as numbers. None if in doubt."""
    n = 8 * processors()
    cuts = [
        data.find(b"\n", max(k * len(data) // n, skipped)) + 1 or len(data) for k in range(1, n)
    ]
    spans = list(itertools.pairwise(sorted({skipped, *cuts, len(data)})))
    try:
        top = read(skipped, data.find(b"\n", skipped + 100_000) + 1 or len(data), labels).astype(
            str
        )
        text = [k for k in labels if not top[k].str.fullmatch(r"0|[1-9]\d*").all()]
        dated = [k for k in top if k not in labels and top[k].str.match(ISO, na=False).all()]
        dated = [k for k in dated if PANDAS >= (3, 0) or not top[k].str.contains(ZONED).any()]
        more: dict[str, Any] = {"names": top.columns[:-1]}  # a cell too many is an error here
        more |= {"parse_dates": dated, "date_format": "ISO8601"} if dated else {}
        parts = side_by_side(
            lambda k: read(*spans[k], text, **more), len(spans), threads=None, progress=False
        )
    except ValueError:
        return None
    for part in parts:
        # A part whose first row is too long takes its first cell for an index.
        if not isinstance(part.index, pd.RangeIndex):
            return None
        if any(part[k].dtype.kind != "i" for k in labels if k in part and k not in text) or any(
            part[k].dtype != parts[0][k].dtype or part[k].dtype.kind != "M" for k in dated
        ):
            return None
    columns = {k: pd.concat([part[k] for part in parts], ignore_index=True) for k in parts[0]}
    return pd.DataFrame(columns, copy=False)


def _refuse_swallowed_rows(frame: pd.DataFrame, separator: str) -> None:
    """A cell may span lines, but two stray quotes would hide every row between them."""
    for column in frame.select_dtypes(exclude="number"):
        cells = frame[column].dropna().astype(str)
        for row, cell in cells[cells.str.contains("\n")].items():
            for line in split(cell.split("\n")[1:], separator):
                if len(line) > max(column, 1) and any(map(is_value, line)):
                    raise ValueError(
                        f"row {row} opens a quote that runs into later rows; close it."
                    )
