"""Neo's spike trains and pynapple's groups, recognised by what they offer and never imported."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._units import in_unit, own_unit


class Unpacked(NamedTuple):
    """One trial's plain times, with the window and the unit that came with them."""

    times: Any
    window: tuple[float, float] | None = None
    unit: str | None = None


def with_own_window(
    trials: list[Any], start: Any, end: Any, unit: str | None, history: bool
) -> tuple[list[Any], Any, Any, str | None]:
    """Plain trials, and the caller's windows and unit or else their own."""
    unit = _unpacked(trials[0], unit)[0].unit or unit
    parts = [part for trial in trials for part in _unpacked(trial, unit)]
    times = [part.times for part in parts]
    unit = unit or own_unit(times=times, end=end, start=start)
    times = in_unit("times", times, unit)
    start, end = in_unit("start", start, unit), in_unit("end", end, unit)
    windows, started = [part.window for part in parts if part.window], np.ndim(start) or start
    if len(parts) > len(trials) and (started or end is not None):
        raise ValueError(
            "the time support has several epochs, and each is a trial with its own window; leave "
            "out start and end, and cut the result with events.window."
        )
    if windows:
        if len(windows) < len(parts) and len(set(windows)) > 1:
            raise ValueError("only some trials bring a window; give their times as plain arrays.")
        starts, ends = np.transpose(windows if len(set(windows)) > 1 else windows[0])
        # A start of 0 looks like none, but with a history it must mean a stimulus at 0.
        if not started and not (history and np.all((starts < 0) & (ends > 0))):
            start = starts
        end = ends if end is None else end
    return times, start, end, unit


def _unpacked(trial: Any, unit: str | None) -> list[Unpacked]:
    """A trial, or one for each epoch; in `unit` if it is Neo's. Anything else passes through."""
    if _is_pynapple(trial):
        return _pynapple(trial, unit)
    trains = getattr(trial, "spiketrains", trial) if hasattr(trial, "analogsignals") else trial
    if _is_train(trains):
        trains = [trains]
    if not (isinstance(trains, Sequence | dict) or type(trains).__name__ == "SpikeTrainList"):
        return [Unpacked(trial)]
    listed = list(trains.values()) if isinstance(trains, dict) else trains
    if len(listed) and not np.isscalar(listed[0]) and any(map(_is_pynapple, listed)):
        return [_pynapple_streams(trains, unit)]
    if not len(listed) or not _is_train(listed[0]):
        return [Unpacked(trial)]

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
    return [Unpacked(dict(zip(names, times, strict=True)) if named else times, window, unit)]


def _is_train(value: Any) -> bool:
    return isinstance(value, np.ndarray) and hasattr(value, "t_stop")


def _is_pynapple(value: Any) -> bool:
    return hasattr(type(value), "time_support") or "time_support" in getattr(value, "__dict__", ())


def is_sampled(series: Any) -> bool:
    """Whether it is pynapple's values at evenly spaced times, as `count` gives, and not events."""
    if not (_is_pynapple(series) and hasattr(series, "d") and len(series.t) > 2):
        return False
    steps = np.diff(series.t)
    return bool(np.isclose(steps, np.median(steps), rtol=1e-5, atol=2e-9).mean() > 0.9)


def _require_seconds(unit: str | None) -> None:
    if unit not in (None, "s"):
        raise ValueError(f"pynapple counts in seconds, so time_unit must be 's', not {unit!r}.")


def _event_times(series: Any) -> Any:
    if is_sampled(series):
        raise ValueError(
            "this series has a value at each of evenly spaced times, which are not events. If it "
            "holds counts in bins, use hk.Events.from_counts; for its times alone, pass series.t."
        )
    return series.t


def _pynapple_streams(streams: Any, unit: str | None) -> Unpacked:
    """A list or dict of series. Each has a support of its own, so only a shared one is a window."""
    _require_seconds(unit)
    listed = list(streams.values() if isinstance(streams, dict) else streams)
    if any(hasattr(each, "rates") for each in listed):
        raise ValueError("a list of pynapple's groups is a list of trials; use Events.from_trials.")
    supports = {tuple(np.ravel(each.time_support.values)) for each in listed if _is_pynapple(each)}
    window: Any = supports.pop() if len(supports) == 1 else ()
    if len(window) > 2:
        raise ValueError("these series have several epochs; put them in a TsGroup, and pass that.")
    times = [_event_times(each) if _is_pynapple(each) else each for each in listed]
    named = dict(zip(streams, times, strict=True)) if isinstance(streams, dict) else times
    return Unpacked(named, window or None, "s")


def _pynapple(group: Any, unit: str | None) -> list[Unpacked]:
    _require_seconds(unit)
    starts, ends = np.ravel(group.time_support.start), np.ravel(group.time_support.end)
    several = hasattr(group, "rates")
    streams = {
        key: _event_times(each) for key, each in (group.items() if several else [(0, group)])
    }
    if not len(starts):
        raise ValueError("the time support is empty, so nothing was watched; give it an epoch.")
    parts = []
    for k, window in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        # Each time goes to the last epoch that has begun, so that a stray one is still reported.
        low, high = starts[k] if k else -np.inf, starts[k + 1] if k + 1 < len(starts) else np.inf
        own = {key: t[t.searchsorted(low) : t.searchsorted(high)] for key, t in streams.items()}
        parts.append(Unpacked(own if several else own[0], window, "s"))
    return parts
