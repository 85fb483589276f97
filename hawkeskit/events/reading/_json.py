"""The usual ways to write events in JSON, as a table."""

import json

import pandas as pd


def from_json(data: bytes) -> tuple[pd.DataFrame, list[str]]:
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
    remarks: list[str] = []
    if isinstance(value, dict):
        if "data" in value and isinstance(value.get("columns"), list):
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
        frame = pd.DataFrame({key: pd.Series(each, dtype=object) for key, each in value.items()})
    elif value and all(isinstance(each, dict) for each in value):
        frame = pd.DataFrame([each.get("properties") or each for each in value], dtype=object)
    else:
        frame = pd.DataFrame({"time": pd.Series(value, dtype=object)})
    return frame, remarks
