"""Which columns hold the times, the streams, the trials, the marks and the counts."""

from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd

from ..._value import listed
from ..dates import is_date
from . import _lines, _unused
from ._cells import ZONED
from ._dates import ZONES
from ._doubts import Doubt, Remedy
from ._guess import time_columns
from ._profile import Profile
from ._table import Table
from ._words import KINDS, OFFSET, STREAMS, TRIALS, is_named, words


class Layout(NamedTuple):
    """`time` has one column, or several that make one date. With `wide`, it is empty."""

    time: list[str]
    wide: list[str]
    streams: list[str]  # of labels; a stream is a combination of them
    trial: str | None
    mark: str | None
    counts: list[str]
    unused: list[Profile]  # with any that were only guessed to be labels
    doubts: list[Doubt]


def matches(wanted: Any, name: str, position: int) -> bool:
    """Whether an argument means this column: its name, in any case, or its position from 0."""
    if isinstance(wanted, str):
        ours, theirs = (normalize("NFC", each).casefold().split() for each in (wanted, name))
        return ours == theirs
    return isinstance(wanted, int | np.integer) and wanted is not False and wanted == position


def _found(argument: str, wanted: Any, names: list[str]) -> list[str]:
    result = []
    for each in wanted if isinstance(wanted, list | tuple) else [wanted]:
        found = [each] if each in names else [n for k, n in enumerate(names) if matches(each, n, k)]
        if not found and isinstance(each, str) and each.isdigit():  # as typed on a command line
            found = names[int(each) :][:1]
        if len(found) != 1 or each is True:
            raise ValueError(f"{argument}={each!r} is not one column; they are {names!r:.400}.")
        result += found
    if not result:
        raise ValueError(f"{argument} is an empty list; name a column.")
    return result


def _marks(frame: pd.DataFrame, mark: Any, taken: list[str]) -> list[str]:
    """The caller's column of marks, or else the one that `to_frame` writes."""
    names = list(frame.columns)
    if mark is None:
        ours = names[:3] == ["time", "stream", "trial"] and "mark" in set(names) - set(taken)
        return ["mark"] if ours and frame["mark"].dtype.kind in "iuf" else []
    found = [] if mark is False else _found("mark", mark, names)
    if found and (len(found) > 1 or found[0] in taken or len(names) == 1):
        raise ValueError("mark must be one column, and not that of the time, stream or trial.")
    return found


def chosen(table: Table, asked: Any, stream: Any) -> Layout:
    """The columns that a `Reading` names, and the best guesses at the rest."""
    time, trial, count, form = asked.time, asked.trial, asked.count, asked.format
    frame, names = table.frame, list(table.frame.columns)
    times = [] if time is None else _found("time", time, names)
    streams, trials, counts = (
        [] if value is None or value is False else _found(argument, value, names)
        for argument, value in (("stream", stream), ("trial", trial), ("count", count))
    )
    wide: list[str] = []
    if isinstance(stream, list | tuple) and not (times or counts):
        wide, streams = streams, []
    elif asked.layout == "columns":
        wide = [name for name in names if name not in trials and not is_named(name, TRIALS)]
    elif not (table.named or times or streams or counts):
        _lines.require_columns(frame, named=False)
    given = times + streams + trials + wide + counts
    if len(set(given)) < len(given) or len(trials) > 1:
        raise ValueError(
            "time, stream, trial and count must be different columns, and trial just one."
        )
    marks = _marks(frame, asked.mark, given)
    columns = {name: Profile(frame[name]) for name in names}

    def rest() -> list[Profile]:
        used = {*times, *streams, *trials, *wide, *marks, *counts}
        return [column for name, column in columns.items() if name not in used]

    def only(argument: str, options: str) -> list[str]:
        if len(found := [c.name for c in rest() if is_named(c.name, options)]) > 1:
            raise Doubt(
                f"{listed('the column', found)} could each be the {argument}; choose one with "
                f"{argument}=",
                [Remedy({argument: each}) for each in [*found[:4], False]],
            )
        return found

    trials = only("trial", TRIALS) if trial is None else trials
    free = [c for c in rest() if not is_named(c.name, STREAMS) or len(names) == 1]
    labelled = bool(streams or counts) or len(free) < len(rest())
    ours = names[:4] == ["time", "stream", "trial", "date"]  # as `to_frame` writes them
    doubts: list[Doubt] = []
    if ours and not times and not wide:
        dated = any(
            is_date(end) and end not in ("first", "last") for end in (asked.start, asked.end)
        )
        times = ["date" if counts or dated else "time"]
    elif counts and not times and all(c.counts_rows for c in free):
        times = [c.name for c in free[:1]]  # with no column at all, the rows are the bins
    elif not times and not wide:
        times, wide, doubts = time_columns(table, free, labelled, form, asked.gaps)
        if wide and len(frame) > 3:
            _lines.require_columns(frame[wide], named=True)
    if times and columns[times[-1]].is_dated and not form:
        times += _suffixes(frame, [c.name for c in rest() if c.kind == "text"])
        if not (columns[times[-1]].texts.str.contains(ZONED).any() or "utc" in times[0].lower()):
            times += [c.name for c in rest() if _is_offset(c) and columns[times[-1]].has_clock][:1]
    guessed = False
    if stream is None and not wide and len(counts) < 2:
        streams = only("stream", STREAMS)
        others = [c for c in rest() if not c.counts_rows]
        if guessed := not streams and len(others) == 1 and _are_labels(table, others[0]):
            streams = [others[0].name]
    unused = rest() + [columns[name] for name in streams if guessed]
    if times and not ours and not asked.gaps:
        grouped = bool(trials or (streams and not guessed))
        own = [columns[name] for name in times]
        doubts = _unused.parts_of_the_time(own, unused, grouped, time is not None) + doubts
    if times and not counts:
        doubts += _unused.labels(
            rest(),
            columns[times[0]],
            columns[trials[0]] if trials else None,
            streams=stream is None and not streams,
            trials=trial is None and not trials,
        )
    if marks and (wide or counts):
        raise ValueError("mark needs a row for each event, and this table has none.")
    if streams and len(counts) > 1:
        raise ValueError("a list for count means a column for each stream; leave stream out.")
    trial_name, mark_name = (next(iter(each), None) for each in (trials, marks))
    return Layout(times, wide, streams, trial_name, mark_name, counts, unused, doubts)


def _are_labels(table: Table, column: Profile) -> bool:
    """Whether a lone other column has labels that repeat."""
    cells = table.frame[column.name].iloc[:100_000]
    coded = not table.named or not set(KINDS.split()).isdisjoint(column.words)
    possible = column.kind == "text" or (column.kind == "whole" and coded)
    return possible and cells.nunique() <= min(len(cells) / 2, 100)


def _is_offset(column: Profile) -> bool:
    named = {"tz", "zone", "timezone", "offset", "column"} & set(column.words)
    return bool(named and column.is_all(OFFSET))


def _suffixes(frame: pd.DataFrame, names: list[str]) -> list[str]:
    """The columns that finish a time: AM or PM, and then a time zone."""
    patterns = (
        r"[ap]\.?m\.?",
        "|".join(filter(None, ZONES)) + r"|bst|cst|cdt|ist|[a-z]+/[a-z_/]+|(utc|gmt)[-+][\d:]+",
    )
    cells = {name: frame[name].iloc[:200].astype(str).str.strip().str.lower() for name in names}
    zoned = [
        name
        for name in names
        if {"tz", "zone", "timezone"} & set(words(name)) or name.startswith("column")
    ]
    return [
        name
        for pattern, candidates in zip(patterns, (names, zoned), strict=True)
        for name in candidates
        if cells[name].str.fullmatch(pattern).all()
    ]
