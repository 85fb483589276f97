"""What events, models and results share: they are immutable, pickle, and print a summary."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from html import escape
from typing import Any

import numpy as np

MAX_ROWS = 30


class Summary(str):
    """Plain text that a notebook shows as a table."""

    _html: str

    @classmethod
    def of(cls, text: str, html: str) -> "Summary":
        summary = cls(text)
        summary._html = html
        return summary

    @classmethod
    def joined(cls, parts: Sequence["Summary"]) -> "Summary":
        return cls.of("\n\n".join(parts), "<br>".join(part._html for part in parts))

    def without(self, notes: Iterable[str]) -> "Summary":
        """Less these notes, which the reader has already seen."""
        text, html = str(self), self._html
        for line in (f"Note: {note}" for note in notes):
            text = text.replace(f"\n{line}", "")
            html = html.replace(f"<div>{as_html(line)}</div>", "")
        return self.of(text, html)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def summarise(
    title: str,
    header: Sequence[str] = (),
    rows: Sequence[Sequence[Any]] = (),
    *,
    lines: Iterable[str] = (),
    notes: Iterable[str] = (),
    more: str = "",
) -> Summary:
    """A title, a table, then lines and notes, as text and as escaped HTML.

    A long table is cut short; `more` says where to find all of it.
    """
    cells = [[_cell(value) for value in row] for row in rows[:MAX_ROWS]]
    hidden, where = len(rows) - MAX_ROWS, f" in {more}" if more else ""
    below = [f"... and {counted(hidden, 'more row')}{where}"] if hidden > 0 else []
    below += [*lines, *(f"Note: {note}" for note in notes)]

    text, table = [title], ""
    if cells:
        widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
        for first, *rest in [header, *cells]:
            padded = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
            text.append("  ".join(["", first.ljust(widths[0]), *padded]).rstrip())
        body = "".join(_html_row(row, "td") for row in cells)
        table = (
            '<table style="margin-left:0">'
            f"<thead>{_html_row(header, 'th')}</thead><tbody>{body}</tbody></table>"
        )
    paragraphs = "".join(f"<div>{as_html(line)}</div>" for line in below)
    html = f"<div><strong>{as_html(title)}</strong>{table}{paragraphs}</div>"
    return Summary.of("\n".join(map(printable, text + below)), html)


def printable(line: str) -> str:
    """One line, whatever a user's name holds: a terminal would obey its control characters."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line)


def as_html(text: str) -> str:
    """Text that stays text in a notebook, where a pair of dollar signs would start a formula."""
    return escape(text).replace("$", "<span>$</span>")


def counted(n: int, noun: str) -> str:
    """'1 stream', '2,000 events'."""
    return f"{n:,} {noun}" + ("" if n == 1 else "s")


def listed(noun: str, names: Any) -> str:
    """A noun and some names, as in "Streams 'a', 'b'"; a long list is cut short."""
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    plural = "s" if len(names) > 1 else ""
    return f"{noun}{plural} {', '.join(map(repr, names[:8]))}{more}"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "n/a" if np.isnan(value) else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int | np.integer) else str(value)


def _html_row(cells: Sequence[str], tag: str) -> str:
    first, *rest = map(as_html, cells)
    others = "".join(f"<{tag}>{cell}</{tag}>" for cell in rest)
    return f'<tr><{tag} style="text-align:left">{first}</{tag}>{others}</tr>'


def read_only(value: Any) -> Any:
    """Lock an array, or the arrays in nested tuples, and return the same object."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, tuple):
        for item in value:
            read_only(item)
    return value


class Value:
    """An immutable object that shows its `summary()` when printed."""

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update({name: read_only(value) for name, value in attributes.items()})

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one to set {name}.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in self.__dict__.items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def summary(self) -> Summary:
        """A short description: a string that a notebook shows as a table."""
        raise NotImplementedError

    def _printed(self) -> Summary:
        return self.summary()

    def __repr__(self) -> str:
        return str(self._printed())

    def _repr_html_(self) -> str:
        return self._printed()._repr_html_()
