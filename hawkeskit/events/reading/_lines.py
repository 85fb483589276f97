"""Tables with a line for each stream, which holds all of its times."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ._doubts import Doubt, Remedy
from ._words import MISSING, is_value

BY_LINES = Remedy({"layout": "rows"}, "if each line holds the times of one stream")


def streams_in(lines: dict[int, list[Any]]) -> dict[str, pd.Series]:
    """Each stream's cells, indexed by its line's number. A line may start with a label."""
    every = {number: list(map(str, cells)) for number, cells in lines.items() if cells}
    # Among times with fractions, a whole number may be a label, or the number of a column.
    fractional = any(re.search(r"\d[.,]\d", cells[-1]) for cells in every.values())
    first = next((number for number, cells in every.items() if _has_times(cells, fractional)), 0)
    rows = {number: cells for number, cells in every.items() if number >= first}  # under a title
    labelled = fractional and _starts_with_numbers(list(rows.values()))
    streams: dict[str, pd.Series] = {}
    for position, (number, cells) in enumerate(rows.items()):
        name = cells.pop(0) if labelled or not is_value(cells[0]) else str(position)
        if name in streams:
            raise ValueError(f"row {number} has the label {name!r} again; give each line its own.")
        times = [cell for cell in cells if cell.lower() not in MISSING]
        streams[name] = pd.Series(times, [number] * len(times), object)
    return streams


def _starts_with_numbers(rows: list[list[str]]) -> bool:
    """Whether the first cells number the lines, or are whole numbers that cannot be first times."""
    if len(rows) < 2 or not all(cells[0].isdigit() for cells in rows):
        return False
    firsts = np.array([int(cells[0]) for cells in rows])
    seconds = pd.to_numeric([[*cells, ""][1].replace(",", ".") for cells in rows], errors="coerce")
    return bool((np.diff(firsts) == 1).all() or (firsts > seconds).any())


def _has_times(cells: list[str], fractional: bool) -> bool:
    """Whether it has values, other than the numbers that pandas and R give to columns."""
    values = [cell for cell in cells if is_value(cell)]
    numbered = [[str(k + first) for k in range(len(values))] for first in (0, 1)]
    return bool(values) and not (fractional and len(values) > 1 and values in numbered)


def require_columns(frame: pd.DataFrame, named: bool) -> None:
    """Ask about a table of numbers that are in order along its rows, and not down its columns."""
    times = frame.iloc[:1000].select_dtypes("number").to_numpy(float, na_value=np.nan)
    if times.shape[1] < max(4, frame.shape[1] - 1) or (np.diff(times[:, 1:]) < 0).any():
        return
    in_order = len(times) > 1 and not (np.diff(times, axis=0) < 0).any()
    # Unlike an id, a size and a time, neighbouring events of different lines overlap.
    overlaps = np.fmax.reduce(times)[:-1] > np.fmin.reduce(times)[1:]
    is_tall = len(times) >= times.shape[1]
    if (named or is_tall) and (in_order or overlaps.mean() < 0.7):
        return
    by_columns = Remedy({"layout": "columns"}, "if each column does")
    raise Doubt(
        "the numbers rise along the rows, so each row may be a stream",
        [BY_LINES, by_columns] if in_order else [BY_LINES],
    )
