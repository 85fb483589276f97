"""Neo's spike trains and pynapple's groups, recognised by what they offer and never imported."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np


class Unpacked(NamedTuple):
    """Plain times, with the window and the unit that came with them."""

    times: Any
    window: tuple[float, float] | None = None
    unit: str | None = None


def with_own_window(
    trials: list[Any], start: Any, end: Any, unit: str | None
) -> tuple[list[Any], Any, Any, str | None]:
    """Plain trials, and the caller's window and unit or else their own."""
    unit = _unpacked(trials[0], unit).unit or unit
    parts = [_unpacked(trial, unit) for trial in trials]
    if windows := {part.window for part in parts if part.window}:
        if len(windows) > 1 and end is None:
            raise ValueError(
                "the trials have different windows; count each from its own start, and give end=."
            )
        first, last = min(windows)
        start, end = start or first, last if end is None else end
    return [part.times for part in parts], start, end, unit


def _unpacked(trial: Any, unit: str | None) -> Unpacked:
    """One trial, in `unit` if it is Neo's and one is given. Anything else passes through."""
    if hasattr(type(trial), "time_support") or "time_support" in getattr(trial, "__dict__", ()):
        return _pynapple(trial, unit)
    trains = getattr(trial, "spiketrains", trial) if hasattr(trial, "analogsignals") else trial
    if _is_train(trains):
        trains = [trains]
    if not (isinstance(trains, Sequence | dict) or type(trains).__name__ == "SpikeTrainList"):
        return Unpacked(trial)
    listed = list(trains.values()) if isinstance(trains, dict) else trains
    if not len(listed) or not _is_train(listed[0]):
        return Unpacked(trial)

    unit = unit or listed[0].dimensionality.string
    try:
        times = [np.asarray(each.times.rescale(unit)) for each in listed]
        ends = np.array([[float(t.rescale(unit)) for t in (s.t_start, s.t_stop)] for s in listed])
    except (LookupError, ValueError, AttributeError) as error:
        raise ValueError(f"the spike trains cannot all be put in {unit!r}: {error}") from None
    if not np.allclose(ends, ends[0], rtol=1e-9, atol=0):
        raise ValueError(
            "the spike trains have different t_start or t_stop, but streams share one window; "
            "cut them to a common one with time_slice."
        )
    names = list(trains) if isinstance(trains, dict) else [each.name for each in listed]
    named = None not in names and len(set(names)) == len(names)
    window = float(ends[:, 0].min()), float(ends[:, 1].max())
    return Unpacked(dict(zip(names, times, strict=True)) if named else times, window, unit)


def _is_train(value: Any) -> bool:
    return isinstance(value, np.ndarray) and hasattr(value, "t_stop")


def _pynapple(group: Any, unit: str | None) -> Unpacked:
    if unit not in (None, "s"):
        raise ValueError(f"pynapple counts in seconds, so time_unit must be 's', not {unit!r}.")
    starts, ends = np.ravel(group.time_support.start), np.ravel(group.time_support.end)
    if len(starts) != 1:
        raise ValueError(
            f"the time support has {len(starts)} intervals, and a record has one window; choose "
            "one with restrict."
        )
    several = hasattr(group, "rates")
    times = {key: group[key].t for key in group.keys()} if several else group.t  # noqa: SIM118
    return Unpacked(times, (float(starts[0]), float(ends[0])), "s")
