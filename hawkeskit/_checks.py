"""Argument checks, and the warning for doubtful results."""

import numbers
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Seed = int | np.random.Generator | None


class HawkesWarning(UserWarning):
    """A result was returned, but there is a reason to doubt it."""


_QUIET = ContextVar("quiet", default=False)


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back this thread's `HawkesWarning`s. Python's own filters would affect all threads."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def warn(message: str) -> None:
    """Issue a `HawkesWarning` that points at the caller's own line."""
    if _QUIET.get():
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == "hawkeskit":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HawkesWarning, stacklevel=level)


def warn_of(notes: Iterable[str]) -> None:
    """Issue a warning for each of a result's notes."""
    for note in notes:
        warn(note)


def floats(name: str, value: Any) -> Array:
    """Copy real numbers into a float array; refuse whatever NumPy would only coerce."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; drop them first with .compressed().")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths; give a regular array.") from None
    if array.dtype.kind in "iuf" or array.size == 0:
        return np.array(array, dtype=float, order="C")
    for position, item in enumerate(array.flat):
        if array.dtype.kind in "mM" or hasattr(item, "isoformat"):
            raise TypeError(
                f"{name} must hold numbers, not dates or durations such as {item}; read them "
                "with hk.read_events, or convert them: (dates - origin) / pandas.Timedelta('1s')."
            )
        if isinstance(item, bool) or not isinstance(item, numbers.Real):
            shown = item.item() if isinstance(item, np.generic) else item
            where = f" at position {position}" if array.ndim else ""
            raise TypeError(f"{name} must be numeric, but has {shown!r:.60}{where}; give numbers.")
    return array.astype(float)


def finite(
    name: str, value: Any, *, above: float | None = None, least: float | None = None
) -> Array:
    """A float array whose entries are finite, and greater than `above` or at least `least`."""
    array = floats(name, value)
    rule, good = "finite", np.isfinite(array)
    if above is not None:
        rule, good = f"finite and greater than {above:g}", good & (array > above)
    elif least is not None:
        rule, good = f"finite and at least {least:g}", good & (array >= least)
    if not good.all():
        index = np.argwhere(~good)[0].tolist()
        where = f" at {index}" if array.ndim else ""
        raise ValueError(f"{name} must be {rule}, but is {array[tuple(index)]:g}{where}.")
    return array


def number(
    name: str, value: Any, *, above: float | None = None, least: float | None = None
) -> float:
    """One finite number."""
    if (array := floats(name, value)).ndim:
        raise TypeError(f"{name} must be one number, but has shape {array.shape}.")
    return float(finite(name, array, above=above, least=least))


def number_or_text(text: str) -> float | str:
    """What was typed where a number, a date or a duration would do."""
    try:
        return float(text)
    except ValueError:
        return text


def vector(name: str, value: Any) -> Array:
    """A finite number or flat sequence, as a one-dimensional array."""
    array = np.atleast_1d(finite(name, value))
    if array.ndim != 1:
        raise ValueError(f"{name} must be a flat list of numbers, but has shape {array.shape}.")
    return array


def count(name: str, value: Any, *, least: int = 1) -> int:
    """A whole number. A float such as 1e6 passes."""
    amount = number(name, value, least=least)
    if not amount.is_integer():
        raise ValueError(f"{name} must be a whole number, but is {value!r}.")
    return int(amount)


def fraction(name: str, value: Any) -> float:
    """A number strictly between 0 and 1."""
    amount = number(name, value)
    if not 0 < amount < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, but is {amount:g}.")
    return amount


def central(confidence: Any) -> list[float]:
    """The two quantiles that hold this share between them."""
    tail = (1 - fraction("confidence", confidence)) / 2
    return [tail, 1 - tail]


def per_stream(name: str, array: Array, n_streams: int) -> Array:
    """One value a stream, from one value for all or one for each."""
    if array.shape not in ((), (n_streams,)):
        raise ValueError(
            f"{name} has shape {array.shape}, but the number of streams is {n_streams}; "
            "give one number, or one for each stream."
        )
    return np.full(n_streams, array)


def kept_fractions(keep: Any, n_streams: int, *, zero: bool) -> Array:
    """Each stream's probability of keeping an event; `zero` says whether it may be 0."""
    array = finite("keep", keep, above=None if zero else 0, least=0)
    chances = per_stream("keep", array, n_streams)
    if chances.max() > 1:
        raise ValueError(f"keep is a probability and must be at most 1, but is {keep!r}.")
    return chances


def choice(name: str, value: Any, options: Sequence[Any]) -> None:
    """Refuse a value that is not one of the options."""
    if not isinstance(value, str | bool | np.bool_) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")


def is_a(value: Any, kind: str) -> bool:
    """`isinstance` for the library's class of this name, which its own drawing cannot import."""
    ours = (each for each in type(value).__mro__ if each.__module__.startswith("hawkeskit."))
    return any(each.__name__ == kind for each in ours)


def made_by(name: str, value: Any, kind: str, maker: str) -> None:
    """Refuse anything but that class, and say what gives one."""
    if not is_a(value, kind):
        raise TypeError(f"{name} must come from {maker}, not be a {type(value).__name__}.")


def model(value: Any) -> None:
    """Refuse anything but a model, with the usual remedy."""
    if not is_a(value, "Model"):
        raise TypeError(
            f"model must be a Hawkes or Poisson model, not a {type(value).__name__}; "
            "a fit's model is fit.model."
        )


def generator(rng: Seed) -> np.random.Generator:
    """The random generator that a caller's `rng=` stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, an integer from 0 up or a numpy.random.Generator, not {rng!r}."
        ) from None
