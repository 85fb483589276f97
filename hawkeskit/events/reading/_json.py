"""The usual ways to write events in JSON, as a table."""

import json

import pandas as pd

from ... import _memory as memory


def require_cells(rows: int, columns: int) -> None:
    """A table is filled out to a rectangle, so a small ragged file can make a huge one."""
    memory.require(
        20 * rows * columns,
        f"the file, as a table of {rows:,} rows and {columns:,} columns,",
        "give it a row an event, with a time and a stream, or pass its lists to hk.Events",
    )


def from_json(data: bytes) -> tuple[pd.DataFrame, list[str]]:
    """Records, columns, a list of times, a list a stream, JSON Lines, GeoJSON or a Series."""
    try:
        try:
            value = json.loads(data)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            value = [json.loads(line) for line in data.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the file is not valid JSON: {error}.") from None
    remarks: list[str] = []
    if isinstance(value, dict) and value.keys() == {"name", "index", "data"}:  # a Series, split
        value = dict(zip(map(str, value["index"]), value["data"], strict=False))
    if isinstance(value, dict) and not any(isinstance(v, dict | list) for v in value.values()):
        numbered = all(key.isdigit() and len(key) < 9 for key in value)  # a Series, by its index
        value = list(value.values()) if numbered else list(map(list, value.items()))
    if isinstance(value, dict):
        if "data" in value and isinstance(value.get("columns"), list):
            if isinstance(rows := value["data"], list):
                widths = (len(row) for row in rows if isinstance(row, list))
                require_cells(len(rows), max([len(value["columns"]), *widths]))
            return pd.DataFrame(value["data"], columns=value["columns"]), remarks
        parts = {k: v for k, v in value.items() if isinstance(v, list)}
        parts = parts or {k: list(v.values()) for k, v in value.items() if isinstance(v, dict)}
        records = [k for k, v in parts.items() if v and isinstance(v[0], dict | list)]
        parts = {records[0]: parts[records[0]]} if len(records) == 1 else parts
        if ignored := [key for key in value if key not in parts]:
            remarks.append(f"Ignored the keys {', '.join(map(repr, ignored)):.200}.")
        value = parts[records[0]] if len(records) == 1 else parts
    if isinstance(value, list) and value and all(isinstance(each, list) for each in value):
        if len(set(map(len, value))) == 1 and len(value[0]) < len(value):
            return pd.DataFrame(value), remarks
        value = {str(k): each for k, each in enumerate(value)}
    if isinstance(value, dict):
        require_cells(max(map(len, value.values()), default=0), len(value))
        frame = pd.DataFrame({key: pd.Series(each, dtype=object) for key, each in value.items()})
    elif value and all(isinstance(each, dict) for each in value):
        rows = [each.get("properties") or each for each in value]
        require_cells(len(rows), len({key for row in rows if isinstance(row, dict) for key in row}))
        frame = pd.DataFrame(rows, dtype=object)
    else:
        frame = pd.DataFrame({"time": pd.Series(value, dtype=object)})
    return frame, remarks
