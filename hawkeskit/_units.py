"""Arguments that carry a unit: text such as "2d", timedeltas, and quantities.

`in_unit` turns them all into plain numbers. Quantities are those of Neo, pint and astropy, none of
which is imported.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import timedelta
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from ._checks import warn

F = TypeVar("F", bound=Callable[..., Any])
SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86_400.0}
SECONDS |= {"week": 7 * 86_400.0, "year": 365.25 * 86_400.0}
SPELLINGS = {
    "ns": "nanosecond nanoseconds",
    "us": "µs μs usec microsecond microseconds",
    "ms": "msec millisecond milliseconds millis",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "day": "d days",
    "week": "w weeks",
    "year": "y yr years",
}
SIGNS = ("dimensionality", "to_value", "in_unit")  # what the classes of quantities offer
BASE_UNITS = {1: "s", -1: "1/s", 0: ""}  # of each power of time
# The arguments that are times or lengths of time, and those that are rates. Others have no unit.
TIMES = (
    "times at start end a b window stretches lags edges pieces bins scale c support lead_in reach "
    "bandwidth horizon width step period burn_in length penalty_unit"
)
RATES = "rate noise baseline decay decays jump heights frequencies sampling_rate"
POWERS = dict.fromkeys(TIMES.split(), 1) | dict.fromkeys(RATES.split(), -1)


def unit_named(word: str | None) -> str | None:
    """The short name of a unit of time, or None if the word is not one."""
    word = (word or "").strip().lower()
    return next((unit for unit, more in SPELLINGS.items() if word in (unit, *more.split())), None)


def units_differ(one: str | None, other: str | None) -> bool:
    """Whether two labels are both given, and are not spellings of one unit."""
    return bool(one and other and (unit_named(one) or one) != (unit_named(other) or other))


def is_quantity(value: Any) -> bool:
    """Whether it is a number or an array with a unit attached."""
    return any(hasattr(type(value), sign) for sign in SIGNS)


def seconds_in(value: Any) -> Any:
    """The seconds in a timedelta, an array of them, or text such as "36h"; otherwise None."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    if getattr(getattr(value, "dtype", None), "kind", "") == "m":
        return np.asarray(value / np.timedelta64(1, "s"), float)[()]
    # A bare "7" would be nanoseconds to pandas.
    if not isinstance(value, str) or not re.fullmatch(r"\s*[-+P\d.].*[^\W\d]\s*", value):
        return None
    simple = re.fullmatch(r"(-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(\w+)", value.strip())
    if simple and (unit := unit_named(simple[2])):
        return float(simple[1]) * SECONDS[unit]
    import pandas as pd

    with suppress(ValueError, OverflowError):  # it knows "1h30min"
        return pd.Timedelta(value).total_seconds()
    return None


def _is_plain(kind: type) -> bool:
    return issubclass(kind, int | float | np.number) and kind is not np.timedelta64


def _with_units(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The parts of an argument that carry a unit, each with the name that it goes by."""
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from _with_units(key if name == "fixed" else name, each)
    elif isinstance(value, list | tuple):
        if not all(map(_is_plain, set(map(type, value)))):  # which is quick for a long list
            for each in value:
                yield from _with_units(name, each)
    elif is_quantity(value) or (POWERS.get(name) == 1 and seconds_in(value) is not None):
        yield name, value


def _magnitude(quantity: Any) -> Any:
    return np.asarray(getattr(quantity, "magnitude", quantity), float)


def _size(quantity: Any, power: int) -> float | None:
    """Its unit, in this power of seconds; None if it measures something else."""
    with suppress(ValueError, TypeError, LookupError, AttributeError):
        one = 1.0 * (quantity.units if hasattr(quantity, "units") else quantity.unit)
        convert = one.rescale if hasattr(one, "rescale") else one.to
        return float(_magnitude(convert(BASE_UNITS[power])))
    return None


def _is_near_one(factor: float) -> bool:
    return abs(factor - 1) < 1e-3  # libraries differ by a few minutes on the length of a year


def own_unit(**arguments: Any) -> str | None:
    """The unit of time of the first quantity that has one, such as "ms" for a rate in kHz."""
    for argument, value in arguments.items():
        for name, each in _with_units(argument, value):
            if is_quantity(each) and name in POWERS and (size := _size(each, POWERS[name])):
                for unit, seconds in SECONDS.items():
                    if _is_near_one(size / seconds ** POWERS[name]):
                        return unit
    return None


def in_unit(name: str, value: Any, unit: str | None) -> Any:
    """An argument with its times and rates as plain numbers in `unit`. The rest passes through.

    With no unit of time to convert to, a quantity counts at its face value.

    >>> in_unit("support", "36h", "day"), in_unit("bins", [0, timedelta(minutes=30)], "h")
    (1.5, [0, 0.5])
    """
    if next(_with_units(name, value), None) is None:
        return value
    if isinstance(value, Mapping):
        return {k: in_unit(k if name == "fixed" else name, v, unit) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [in_unit(name, each, unit) for each in value]
    known = unit_named(unit)
    if is_quantity(value):
        return _converted(name, value, known)
    if known is None:
        raise TypeError(
            f"{name} must be numeric. A duration such as {value!s:.40} serves only if the record "
            "has dates, or a time_unit such as 's'."
        )
    return seconds_in(value) / SECONDS[known]


def _converted(name: str, quantity: Any, unit: str | None) -> Any:
    numbers = _magnitude(quantity)[()]
    if (size := _size(quantity, 0)) is not None:  # its unit cancels, as in Hz * ms
        return numbers * size
    if name not in POWERS or unit is None:
        return numbers
    if (size := _size(quantity, POWERS[name])) is None:
        wanted = "time" if POWERS[name] == 1 else "rate"
        raise ValueError(f"{name} must be a {wanted}, and cannot be read from {quantity!r:.60}.")
    factor = float(f"{size / SECONDS[unit] ** POWERS[name]:.14g}")
    if _is_near_one(factor):
        return numbers
    # To divide by 1000 is exact where to multiply by 0.001 is not.
    divisor = float(f"{1 / factor:.14g}")
    return numbers / divisor if divisor.is_integer() else numbers * factor


def all_in_unit(arguments: dict[str, Any], unit: str | None) -> dict[str, Any]:
    """The same for a call's arguments. If the times have no unit, a quantity's own is assumed."""
    if unit is None and (unit := own_unit(**arguments)) not in (None, "s"):
        warn(
            f"The times have no unit, so they were taken to be in {unit}, as the quantity that was "
            "given is. If they are not, give them a time_unit."
        )
    return {name: in_unit(name, value, unit) for name, value in arguments.items()}


def with_units(function: F) -> F:
    """Convert a function's arguments to the unit of the first one that has a `time_unit`."""
    code = function.__code__
    names = code.co_varnames[: code.co_argcount]

    @wraps(function)
    def converting(*arguments: Any, **options: Any) -> Any:
        given = dict(zip(names, arguments, strict=False)) | options
        if not any(next(_with_units(*pair), None) for pair in given.items()):
            return function(*arguments, **options)
        units = (getattr(each, "time_unit", None) for each in given.values())
        plain = all_in_unit(given, next(filter(None, units), None))
        leading = [plain[name] for name in names[: len(arguments)]]
        rest = arguments[len(names) :]
        return function(*leading, *rest, **{name: plain[name] for name in options})

    return cast(F, converting)
