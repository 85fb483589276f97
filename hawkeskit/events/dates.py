"""The link between a record's numbers and dates."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import numpy as np

from .._checks import Array, number
from .._units import SECONDS, SPELLINGS, in_unit, unit_named

if TYPE_CHECKING:
    from ._base import Record


def require_unit(word: str | None) -> str:
    """The short name of a unit of time. Dates depend on it, so any other word is refused."""
    if (unit := unit_named(word)) is None:
        raise ValueError(
            f"with dates, time_unit must be one of {', '.join(SECONDS)}; not {word!r}."
        )
    return unit


def in_words(unit: str | None) -> str:
    """'h' is 'hours'."""
    return max(SPELLINGS[require_unit(unit)].split(), key=len)


def is_date(value: Any) -> bool:
    """Whether an argument is meant as a date or a duration, and not as a number."""
    return isinstance(value, str | timedelta | np.datetime64 | np.timedelta64) or hasattr(
        value, "isoformat"
    )


def _parsed(name: str, value: Any) -> Any:
    import pandas as pd

    with suppress(ValueError, TypeError):
        # Only the ISO order is certain: pandas would read 01/02/2024 as January.
        date = (
            pd.to_datetime(value, format="ISO8601")
            if isinstance(value, str)
            else pd.Timestamp(value)
        )
        if date is not pd.NaT:
            return date
    raise ValueError(
        f"{name} must be a date such as '2024-01-31' or '2024-01-31 14:00', not {value!r}."
    )


def stamp(name: str, value: Any, zone: Any) -> Any:
    """A pandas Timestamp. One with no time zone of its own is in `zone`."""
    import pandas as pd

    date = _parsed(name, value)
    if date.tz is not None and zone is None:
        raise ValueError(
            f"{name} has a time zone, but the events have none; drop it, or give timezone=."
        )
    if zone is None:
        return date
    if (
        date.tz is None
        and (date := date.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")) is pd.NaT
    ):
        raise ValueError(
            f"{name} ({value}) falls in a change of the clocks; add its offset from UTC."
        )
    return date.tz_convert(zone)


def checked_origin(origin: Any) -> datetime:
    """The date of time 0."""
    if not is_date(origin):
        raise TypeError(f"origin must be a date such as '2024-01-31', not {origin!r}.")
    return as_origin(_parsed("origin", origin))


def as_origin(date: Any) -> datetime:
    """A Timestamp as a plain date. pandas 2 gives zones of pytz, which would not be saved."""
    if name := getattr(date.tzinfo, "zone", None):
        date = date.tz_convert(UTC if name == "UTC" else ZoneInfo(name))
    return date.replace(nanosecond=0).to_pydatetime()


def to_dates(origin: datetime | None, unit: str | None, times: Array) -> Any:
    """A pandas DatetimeIndex, to the microsecond."""
    import pandas as pd

    if origin is None:
        raise ValueError("these times are plain numbers, with no dates; give Events an origin=.")
    steps = np.round(times * (1e6 * SECONDS[require_unit(unit)])).astype("timedelta64[us]")
    return pd.Timestamp(origin) + pd.TimedeltaIndex(steps)


def clock_of(times: Any, dates: Any, unit: str | None) -> tuple[datetime | None, str | None]:
    """The origin and the unit by which these times have these dates; None if there are none.

    Both are pandas Series. If there is only one time, it takes the caller's `unit`.
    """
    import pandas as pd

    if dates.dtype.kind != "M" or times.dtype.kind not in "iuf" or not len(times):
        return None, None
    numbers, seconds = times.to_numpy(float), (dates - dates.iloc[0]).dt.total_seconds().to_numpy()
    for name in SECONDS if np.ptp(numbers) else filter(None, [unit_named(unit)]):
        if np.allclose((numbers - numbers[0]) * SECONDS[name], seconds, rtol=1e-9, atol=2e-6):
            before = pd.Timedelta(microseconds=round(1e6 * SECONDS[name] * numbers[0]))
            return as_origin(dates.iloc[0] - before), name
    return None, None


def to_time(events: "Record", name: str, value: Any) -> float:
    """A number, or a date on the record's clock. A date within 1 us of a window's end is on it."""
    value = in_unit(name, value, events.time_unit)
    if events.origin is None or not is_date(value):
        return number(name, value)
    seconds = SECONDS[require_unit(events.time_unit)]
    time = (stamp(name, value, events.origin.tzinfo) - events.origin).total_seconds() / seconds
    return next((t for t in (events.start, events.end) if abs(t - time) * seconds < 1e-6), time)


def to_duration(events: "Record", name: str, value: Any) -> float:
    """A length of time, as a positive number in the record's unit."""
    return number(name, in_unit(name, value, events.time_unit), above=0)


def span(events: "Record") -> str:
    """The window in words: in dates, to the second, if there are any."""
    if events.origin is None:
        return f"from {events.start:.12g} to {events.end:.12g} {events.time_unit or ''}".rstrip()
    first, last = events.dates([events.start, events.end])
    return f"from {shown(first)} to {shown(last)} {first.tzinfo or ''}".rstrip()


def amount(events: "Record", length: float) -> str:
    """A length of time in words. With dates, it is in the unit that suits it."""
    unit = events.time_unit or ""
    if events.origin:
        seconds = length * SECONDS[require_unit(unit)]
        if seconds == SECONDS["day"]:
            return "1 day"
        unit = next((each for each in ("day", "h", "min") if seconds >= 2 * SECONDS[each]), "s")
        length, unit = seconds / SECONDS[unit], "days" if unit == "day" else unit
    return f"{length:.4g} {unit}".rstrip()


def moment(events: "Record", time: float) -> str:
    """A time in words: its date, if there is one."""
    return shown(events.dates([time])[0]) if events.origin else f"{time:.10g}"


def shown(date: Any) -> str:
    """A date as briefly as it can be written, to the second."""
    return date.strftime("%Y-%m-%d %H:%M:%S").removesuffix(":00").removesuffix(" 00:00")
