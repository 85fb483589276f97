"""Turning what a caller passes into checked, sorted arrays."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from unicodedata import normalize

import numpy as np

from .._checks import Array, finite, floats, number
from .._saved import shaped
from .._value import counted, read_only
from ._loops import deal

Names = tuple[str, ...]


def trial_bytes(n_streams: int) -> int:
    """What a trial costs while it is made, even with no events: an array a stream, and lists."""
    return 300 + 250 * n_streams


def checked_window(start: Any, end: Any) -> tuple[float, float]:
    """The ends of a window of positive length."""
    if end is None:
        raise TypeError(
            "end is required: give the time at which observation stopped. The last event's time "
            "is no substitute, because the quiet stretch after it is data too."
        )
    start, end = number("start", start), number("end", end)
    if end <= start:
        raise ValueError(f"end ({end:.15g}) must be later than start ({start:.15g}).")
    return start, end


def checked_windows(start: Any, end: Any, n_trials: int) -> Array:
    """`[trial, 2]`. Each of `start` and `end` is one number for all trials, or one for each."""
    if end is None or not (np.ndim(start) or np.ndim(end)):
        return np.tile(checked_window(start, end), (n_trials, 1))
    windows = np.empty((n_trials, 2))
    for column, name, value in zip(windows.T, ("start", "end"), (start, end), strict=True):
        if (times := finite(name, value)).shape not in ((), (n_trials,)):
            raise ValueError(
                f"{name} has shape {times.shape}, but there are {counted(n_trials, 'trial')}; give "
                "one number, or one for each trial."
            )
        column[:] = times
    if (backward := windows[:, 1] <= windows[:, 0]).any():
        k = backward.argmax()
        raise ValueError(
            f"the end of trial {k} ({windows[k, 1]:.15g}) must be later than its start "
            f"({windows[k, 0]:.15g})."
        )
    return windows


def require_label(time_unit: Any) -> None:
    """Refuse a `time_unit` that is neither text nor None."""
    if not isinstance(time_unit, str | None):
        raise TypeError(f"time_unit must be a label such as 's', not {time_unit!r}.")


def checked_names(names: Iterable[Any] | None, n_streams: int) -> Names:
    """One distinct string a stream: '0', '1', ... unless names are given."""
    if names is None:
        names = range(n_streams)
    labels = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(labels) != n_streams:
        raise ValueError(
            f"names has length {len(labels)}, but the number of streams is {n_streams}; "
            "give one name for each stream."
        )
    repeated = [name for name, uses in Counter(labels).items() if uses > 1]
    if repeated:
        raise ValueError(f"names must be distinct, but {repeated[0]!r} is repeated.")
    return labels


def streams_of(times: Any) -> tuple[list[Any], Names | None]:
    """Split one trial into its streams, with their names if it carries any."""
    if hasattr(times, "columns"):
        times = _frame_streams(times)
    if isinstance(times := _flattened(times), np.ndarray) and times.ndim > 1:
        raise ValueError(
            f"times has shape {times.shape}, which could mean a stream a row or a stream a "
            "column; pass list(times) for rows, or list(times.T) for columns."
        )
    if isinstance(times, str | bytes) or not isinstance(times, Iterable):
        raise TypeError(f"times must be an array, or a list or dict of arrays, not {times!r:.60}.")
    if not hasattr(times, "__getitem__"):
        times = list(times)
    if not isinstance(times, Mapping) and not _is_list(next(iter(times), 0.0)):
        return [times], None
    if not hasattr(times, "items"):
        return list(map(_flattened, times)), None
    if len(times) == 0:
        raise ValueError("times has no streams; for one stream without events, pass [].")
    keys, streams = zip(*times.items(), strict=True)
    return list(map(_flattened, streams)), checked_names(keys, len(keys))


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | dict) or np.ndim(value) > 0


def _flattened(times: Any) -> Any:
    """An array with one row or one column, as MATLAB gives, is one stream."""
    if isinstance(times, np.ndarray) and times.ndim == 2 and min(times.shape) <= 1:
        return np.ravel(times)
    return times


def merged_spellings(labels: Iterable[Any]) -> dict[Any, Any]:
    """Each label's name. Those that differ only in how an accent is encoded share one."""
    forms = {each: normalize("NFC", each) if isinstance(each, str) else each for each in labels}
    uses = Counter(forms.values())
    return {each: form if uses[form] > 1 else each for each, form in forms.items()}


def _frame_streams(frame: Any) -> dict[Any, Any]:
    """A table's streams: its columns, unless it has a row an event and a column named time."""
    columns = list(frame.columns)
    checked_names(columns, len(columns))
    if "time" not in columns:
        for column in columns:
            if re.fullmatch(r"t|times?|timestamps?|streams?|trials?", str(column).strip().lower()):
                raise ValueError(
                    f"times is a table with a column {column!r}, but none named 'time'. For a row "
                    "an event, name the columns 'time' and 'stream'; for a column a stream, pass "
                    "dict(table)."
                )
        return {column: frame[column] for column in columns}
    extra = [column for column in columns if column not in ("time", "stream", "trial", "date")]
    if extra:
        raise ValueError(
            f"times is a table with a 'time' column and others ({extra[0]!r}); pass "
            "table['time'], or keep only 'time' and a column of labels named 'stream'."
        )
    if "trial" in columns and frame["trial"].nunique() > 1:
        raise ValueError(
            "times is a table of several trials; pass "
            "[rows for _, rows in table.groupby('trial')] to Events.from_trials."
        )
    if "stream" not in columns:
        return {0: frame["time"]}
    if frame["stream"].isna().any():
        row = int(np.argmax(frame["stream"].isna()))
        raise ValueError(
            f"times has no stream label at position {row}; fill it in or drop the row."
        )
    names, labels = merged_spellings(frame["stream"].unique()), frame["stream"]
    if len(set(names.values())) < len(names):
        labels = labels.astype(object).map(names)
    return {name: rows["time"] for name, rows in frame.groupby(labels, observed=False)}


def checked_times(label: str, values: Any, start: float, end: float) -> Array:
    """A sorted copy of one stream's times. Positions in errors count in the order given."""
    nests = isinstance(values, list | tuple) and len(values) and _is_list(values[0])
    if nests or isinstance(values, dict):
        raise ValueError(
            f"{label} must be a flat list of times, but holds lists. For [trial][stream], use "
            "Events.from_trials."
        )
    times = floats(label, values)
    if times.ndim != 1:
        raise ValueError(f"{label} must be a flat list of times, but has shape {times.shape}.")
    ordered = bool((times[1:] >= times[:-1]).all())  # and then only its ends can be outside
    extremes = times[:: max(len(times) - 1, 1)] if ordered else times
    if not ((extremes >= start) & (extremes <= end)).all():
        inside = (times >= start) & (times <= end)
        position = int(np.argmin(inside))
        found = f"{label} has {times[position]:.15g} at position {position}"
        if not np.isfinite(times[position]):
            raise ValueError(f"{found}; times must be finite, so drop or correct it.")
        raise ValueError(
            f"{found}, outside the window [{start:.15g}, {end:.15g}]; widen the window with "
            "start= and end=, or drop the event."
        )
    if np.abs(extremes).max(initial=0) >= 2**53:
        exact = np.asarray(values)
        if exact.dtype.kind in "iu" and (times.astype(exact.dtype) != exact).any():
            raise ValueError(
                f"{label} has integers too large for floating point to hold exactly; subtract "
                "the start of the window from the times and from the window."
            )
    return times if ordered else in_order(times)


def checked_trials(
    times: Any, counts: Array, starts: Array, ends: Array
) -> Sequence[Sequence[Array]]:
    """The arrays `[trial][stream]`, from all of them end to end, their `counts` and windows."""
    if not counts.size or counts.min() < 0:
        raise ValueError("counts must have a number from 0 up for each trial and stream")
    counts = counts.astype(np.int64)
    times, cuts = shaped("times", times, (int(counts.sum()),)), counts.cumsum()
    lows, highs = (np.repeat(each, counts.sum(axis=1)) for each in (starts, ends))
    if ((times < lows) | (times > highs)).any():
        raise ValueError("times must lie within the window")
    if not np.isin(np.flatnonzero(times[1:] < times[:-1]) + 1, cuts).all():
        raise ValueError("times must be in order within each trial's stream")
    return nested(times, counts)


def nested(values: Array, counts: Array) -> tuple[tuple[Array, ...], ...]:
    """The arrays `[trial][stream]` that have these `counts`, from all of them end to end."""
    parts, d = np.split(values, counts.cumsum()[:-1]), counts.shape[1]
    return tuple(tuple(parts[k : k + d]) for k in range(0, len(parts), d))


def checked_marks(marks: Any, streams: list[Any], keys: Names | None, where: str) -> list[Array]:
    """One trial's marks, which are laid out as its `streams` are, in the order of their times."""
    if isinstance(marks, str | bytes) or not isinstance(marks, Iterable):
        raise TypeError(f"marks must be laid out as the times are, and not be {marks!r:.60}.")
    given, own_keys = streams_of(marks)
    if len(given) != len(streams) or (keys and own_keys and set(keys) != set(own_keys)):
        raise ValueError(
            f"marks{where} has {own_keys or counted(len(given), 'stream')} but the times have "
            f"{keys or len(streams)}; lay them out as the times are."
        )
    if keys and own_keys:
        given = [given[own_keys.index(key)] for key in keys]
    result = []
    for i, (times, each) in enumerate(zip(streams, given, strict=True)):
        label = f"marks of stream {keys[i] if keys else i!r}{where}"
        times, values = floats("times", times), floats(label, each)
        if values.shape != times.shape:
            raise ValueError(
                f"{label} has shape {values.shape}, but there are {counted(len(times), 'time')}; "
                "give one number for each event."
            )
        if np.isinf(values).any():
            raise ValueError(f"{label} has an infinite one; use NaN for a mark that is not known.")
        result.append(values[times.argsort(kind="stable")])
    return result


def in_order(times: Array) -> Array:
    """Sort in place. Most records are sorted already, and NumPy's sort is slow to notice."""
    if (times[1:] < times[:-1]).any():
        times.sort()
    return times


def pooled(times: Array, streams: Array) -> tuple[Array, Array]:
    """Events in order of time, and then of stream. It is quick if they nearly are already."""
    streams = streams.astype(np.int32, copy=False)
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times, kind="stable")
        times, streams = times[order], streams[order]
    tied = np.flatnonzero(times[1:] == times[:-1])
    if (streams[tied + 1] < streams[tied]).any():
        tied, streams = np.union1d(tied, tied + 1), streams.copy()
        streams[tied] = streams[tied][np.lexsort([streams[tied], times[tied]])]
    return times, streams


def by_key(times: Array, keys: Array, n: int) -> list[Array]:
    """A new, sorted array for each key below `n`."""
    if n == 1:
        return [in_order(times.copy())]
    dealt, ends = deal(
        read_only(times.view()), read_only(keys.astype(np.int32, copy=False).view()), n
    )
    return list(map(in_order, np.split(dealt, ends[:-1])))


def stream_position(stream: int | str, names: tuple[str, ...]) -> int:
    """The position of a stream given by position or by name."""
    if not isinstance(stream, str):
        return checked_position("stream", stream, len(names))
    if stream not in names:
        raise ValueError(f"stream {stream!r} does not exist; choose from {names!r:.300}.")
    return names.index(stream)


def checked_position(name: str, value: Any, size: int) -> int:
    """A position below `size`. A negative one counts from the end."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be given by an integer position, not {value!r}.")
    if not -size <= value < size:
        raise ValueError(f"{name} {value} does not exist; choose from 0 to {size - 1}.")
    return int(value) % size


def selection(name: str, chosen: Any, size: int) -> Sequence[Any]:
    """The items that one, a list, a slice or a boolean mask stands for."""
    if chosen is None or isinstance(chosen, slice):
        chosen = range(size)[chosen or slice(None)]
    items: list[Any] = [chosen] if np.isscalar(chosen) else list(chosen)
    if len(items) == size and all(isinstance(item, bool | np.bool_) for item in items):
        items = list(np.flatnonzero(items))
    if not items:
        raise ValueError(f"{name} selects nothing; choose at least one.")
    return items
