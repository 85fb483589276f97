"""How a class says what it keeps in a saved file.

It is marked `@saved_as(name, *arguments)`. If its constructor's arguments are also its attributes,
naming them is all. Otherwise it has two methods. `_fields()` gives what to store, by name: plain
data, arrays, notes and other marked objects. `_restore(saved)` fills in a blank instance: it takes
every field through a check, and derives whatever was cheap enough to leave out.

The fields' names are the format, and private attributes are not.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ._checks import Array

C = TypeVar("C", bound=type)
CLASSES: dict[str, Any] = {}
MARKS: dict[type, tuple[str, tuple[str, ...]]] = {}  # each class's name and arguments
DTYPES = {float: "iuf", int: "iu", complex: "c", bool: "b"}
Range = tuple[float, float]
ANY, NON_NEGATIVE, PROBABILITY = (-np.inf, np.inf), (0.0, np.inf), (0.0, 1.0)


class Unknown(Exception):
    """A file has something that only a later release could have written."""


def saved_as(name: str, *arguments: str) -> Callable[[C], C]:
    """Let instances of exactly this class be saved, under this name."""

    def mark(kind: C) -> C:
        if CLASSES.get(name, kind).__module__ != kind.__module__:
            raise ValueError(f"another class is saved as {name!r}; choose another name.")
        CLASSES[name], MARKS[kind] = kind, (name, arguments)
        return kind

    return mark


class Fields:
    """What was stored of one object. Each field is taken once."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._left, self._parts = dict(fields), list[Fields]()

    def __contains__(self, name: str) -> bool:
        return name in self._left

    def take(self, name: str, kind: Any = object, *, default: Any = ...) -> Any:
        """A field of this type. One that older files lack needs a `default`."""
        if (value := self._left.pop(name, default)) is ...:
            raise ValueError(f"{name} is missing")
        if not isinstance(value, kind):
            raise ValueError(f"{name} must be {getattr(kind, '__name__', kind)}, not {value!r:.40}")
        return value

    def array(
        self,
        name: str,
        shape: Sequence[int | None],
        of: type = float,
        *,
        finite: bool = True,
        optional: bool = False,
        within: Range = ANY,
    ) -> Any:
        """An array as `shaped` checks it; or None, if it is `optional`."""
        value = self.take(name)
        if optional and value is None:
            return None
        return shaped(name, value, shape, of, finite=finite, within=within)

    def number(self, name: str, within: Range, *, optional: bool = False) -> Any:
        """One finite number in a range; or None, if it is `optional`."""
        value = self.take(name)
        if not (optional and value is None):
            shaped(name, np.asarray(value), (), within=within)
        return value

    def edges(self, name: str) -> Array:
        """Two or more numbers, each above the last."""
        edges = self.array(name, (None,))
        if len(edges) < 2 or (np.diff(edges) <= 0).any():
            raise ValueError(f"{name} must be two or more increasing numbers")
        return edges

    def part(self, name: str) -> "Fields":
        """A field that is a dict of further fields."""
        self._parts.append(part := Fields(self.take(name, dict)))
        return part

    def left(self) -> list[str]:
        """The names of those that were not taken, in its parts too."""
        return [*self._left, *(name for part in self._parts for name in part.left())]


def shaped(
    name: str, value: Any, shape: Sequence[int | None], of: type = float, *, finite: bool = True,
    within: Range = ANY,
) -> Array:  # fmt: skip
    """A stored array of this type, range and shape, in which None stands for any length."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in DTYPES[of]:
        raise ValueError(f"{name} must be an array of {of.__name__}, not {value!r:.40}")
    if value.ndim != len(shape) or any(
        wanted not in (None, length) for wanted, length in zip(shape, value.shape, strict=True)
    ):
        expected = str(tuple(shape)).replace("None", "any")
        raise ValueError(f"{name} has shape {value.shape}, and should have {expected}")
    if finite and not np.isfinite(value).all():
        raise ValueError(f"{name} must be finite")
    low, high = within
    if within != ANY and (outside := (value < low) | (value > high)).any():
        raise ValueError(f"{name} must lie from {low:g} to {high:g}, and has {value[outside][0]:g}")
    return value if of is int else value.astype(of, copy=False)


def stored(value: Any) -> tuple[str, dict[str, Any]]:
    """The name and the fields of an instance of a marked class."""
    name, arguments = MARKS[type(value)]
    return name, {each: getattr(value, each) for each in arguments} or value._fields()


def restored(name: str, fields: dict[str, Any]) -> Any:
    """The reverse."""
    if name not in CLASSES:
        raise Unknown(f"it holds a {name!r:.60}")
    kind, saved = CLASSES[name], Fields(fields)
    try:
        if arguments := MARKS[kind][1]:
            value = kind(**{each: saved.take(each) for each in arguments})
            for each in arguments:  # a constructor spreads one number over all streams
                if isinstance(array := getattr(value, each), np.ndarray):
                    shaped(each, fields[each], array.shape)
        else:
            value = kind.__new__(kind)
            value._restore(saved)
    except (ValueError, TypeError) as error:
        raise ValueError(f"in its {name}, {error}") from None
    if left := saved.left():  # to pass over a field would be to open another fit than was saved
        raise Unknown(f"its {name} has the field {left[0]!r:.60}")
    return value
