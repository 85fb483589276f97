"""Which columns hold the times, the streams and the trials."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._value import listed
from ._table import Table
from ._words import KINDS, PARTS, STREAMS, TRIALS, is_named, is_value, time_rank, words


class Layout(NamedTuple):
    """`time` has one column, or several that make one date. With `wide`, it is empty."""

    time: list[str]
    wide: list[str]
    stream: str | None
    trial: str | None


def matches(wanted: Any, name: str, position: int) -> bool:
    """Whether an argument means this column: its name, in any case, or its position from 0."""
    if isinstance(wanted, str):
        return " ".join(wanted.casefold().split()) == " ".join(name.casefold().split())
    return isinstance(wanted, int | np.integer) and wanted is not False and wanted == position


def _found(argument: str, wanted: Any, names: list[str]) -> list[str]:
    result = []
    for each in wanted if isinstance(wanted, list | tuple) else [wanted]:
        found = [each] if each in names else [n for k, n in enumerate(names) if matches(each, n, k)]
        if len(found) != 1 or each is True:
            raise ValueError(f"{argument}={each!r} is not one column; they are {names!r:.400}.")
        result += found
    if not result:
        raise ValueError(f"{argument} is an empty list; name a column.")
    return result


def _kind(column: pd.Series) -> str:
    """By its first cells: 'date', 'clock', 'whole', 'number', 'text' or 'empty'."""
    cells = column.iloc[:5000].dropna().iloc[:200]
    if column.dtype.kind in "Mm":
        return "date" if column.dtype.kind == "M" else "clock"
    if cells.empty:
        return "empty"
    if column.dtype.kind in "iuf":
        return "number" if (cells % 1).any() else "whole"
    texts = [text for cell in cells if is_value(text := str(cell).strip())]
    if 2 * len(texts) <= len(cells):
        return "text"
    if all(text.lstrip("-").isdigit() for text in texts):
        return "whole"
    if pd.Series(texts).str.contains(r"\d[-/]|[a-zA-Z]{3}|\d\.\d\d?\.\d|\dT").mean() > 0.5:
        return "date"
    return "clock" if ":" in texts[0] else "number"


def chosen(table: Table, time: Any, stream: Any, trial: Any) -> Layout:
    """The caller's columns, and for the rest those that are beyond doubt."""
    frame, names = table.frame, list(table.frame.columns)
    times = [] if time is None else _found("time", time, names)
    streams = [] if stream is None or stream is False else _found("stream", stream, names)
    trials = [] if trial is None or trial is False else _found("trial", trial, names)
    wide, streams = (streams, []) if isinstance(stream, list | tuple) else ([], streams)
    if wide and times:
        raise ValueError("a list for stream means a column of times for each; leave time out.")
    if len(set(given := times + streams + trials + wide)) < len(given) or len(trials) > 1:
        raise ValueError("time, stream and trial must be different columns, and trial just one.")

    def rest() -> list[str]:
        return [name for name in names if name not in {*times, *streams, *trials, *wide}]

    def only(argument: str, options: str) -> list[str]:
        if len(found := [name for name in rest() if is_named(name, options)]) > 1:
            raise ValueError(
                f"{listed('the column', found)} could each be the {argument}; choose one with "
                f"{argument}=, or none with {argument}=False."
            )
        return found

    kinds = {name: _kind(frame[name]) for name in names}
    trials = only("trial", TRIALS) if trial is None else trials
    if not times and not wide:
        labelled = bool(streams) or any(is_named(name, STREAMS) for name in rest())
        free = [name for name in rest() if not is_named(name, STREAMS) or len(names) == 1]
        times, wide = _times(table, {name: kinds[name] for name in free}, labelled)
    if stream is None and not wide:
        streams = only("stream", STREAMS)
        others = [name for name in rest() if not _counts_rows(frame[name])]
        if not streams and len(others) == 1:  # a lone other column of labels that repeat
            (name,), cells = others, frame[others[0]].iloc[:100_000]
            coded = not table.named or not set(KINDS.split()).isdisjoint(words(name))
            if kinds[name] == "text" or (kinds[name] == "whole" and coded):
                streams = [name] if cells.nunique() <= min(len(cells) / 2, 100) else []
    return Layout(times, wide, next(iter(streams), None), next(iter(trials), None))


def _counts_rows(column: pd.Series) -> bool:
    """Whether a column only numbers the rows, as pandas and R do when they save."""
    cells = (
        pd.to_numeric(column.iloc[:1000], errors="coerce")
        if column.dtype.kind not in "Mm"
        else None
    )
    return cells is not None and len(cells) > 2 and bool((np.abs(np.diff(cells)) == 1).all())


def _times(table: Table, kinds: dict[str, str], labelled: bool) -> tuple[list[str], list[str]]:
    """The columns of the time, or else those of a wide table."""
    frame = table.frame
    if len(kinds) == 1:
        return list(kinds), []
    ranks = {name: time_rank(name) for name in kinds}
    sure = [name for name in kinds if ranks[name] == 2]
    parts = [n for spellings in PARTS.values() for n in kinds if n.lower() in spellings.split()]
    if not sure and len(parts) >= 3 and parts[2].lower() in PARTS["day"].split():
        return parts, []

    usable = {
        name: kind
        for name, kind in kinds.items()
        if kind != "text" and (ranks[name] or not _counts_rows(frame[name]))
    }
    if not (sure or labelled) and len(usable) > 1 and "text" not in kinds.values():
        alike = len({kind.replace("whole", "number") for kind in usable.values()} - {"empty"}) == 1
        filled = frame[list(usable)].notna()
        stems = {
            tuple(word for word in words(name) if len(word) > 1 and word.isalpha())
            for name in usable
        }
        # Shorter columns end early. If all are as long, only their names or order can tell.
        ragged = not filled.all(axis=None) and all(
            filled[name].is_monotonic_decreasing for name in usable
        )
        numbers = frame[list(usable)].select_dtypes("number")
        ordered = numbers.shape[1] == len(usable) and bool(
            (numbers.diff().iloc[1:] > 0).all(axis=None)
        )
        same = table.named and len(stems) == 1 and (ordered or stems != {()})
        if alike and (ragged or same or (table.named and ordered and not any(ranks.values()))):
            return [], list(usable)

    dated = [name for name, kind in usable.items() if kind in ("date", "clock")]
    fractional = [name for name, kind in usable.items() if kind == "number"] * (not table.named)
    found = sure or [name for name in usable if ranks[name]] or dated or fractional or list(usable)
    if len(found) == 1 and kinds[found[0]] in ("date", "clock"):  # its other half may be unnamed
        pair = sorted(dated, key=lambda name: kinds[name] == "clock")
        found = (
            pair
            if [kinds[name] for name in pair] == ["date", "clock"]
            and (kinds[found[0]] == "clock" or not _has_clock(frame[found[0]]))
            else found
        )
    found.sort(key=lambda name: kinds[name] == "clock")
    if len(found) == 1 or [kinds[name] for name in found] == ["date", "clock"]:
        return found, []
    if not found:
        raise ValueError(
            f"no column holds numbers or dates; they are {list(frame.columns)!r:.400}."
        )
    raise ValueError(
        f"{listed('the column', found)} could each hold the times; choose one with time=. If each "
        "is a stream, list them in stream=."
    )


def _has_clock(column: pd.Series) -> bool:
    return bool(
        column.iloc[:200]
        .dropna()
        .astype(str)
        .str.contains(r"(?!00:00)\b\d+:\d\d|T\d", regex=True)
        .any()
    )
