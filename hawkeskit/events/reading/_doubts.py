"""What the reader is unsure of, and the options that would settle it.

A doubt only proposes its remedies. `Reading` tries each on the file, and offers those that work.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..._value import counted


class Remedy(NamedTuple):
    """Options of `read_events`, and when to choose them, as in "if each row is one event"."""

    options: dict[str, Any]
    when: str = ""

    def __str__(self) -> str:
        arguments = " with ".join(f"{name}={value!r}" for name, value in self.options.items())
        return f"{arguments} {self.when}".strip()


class Doubt(ValueError):
    """Another way to read the file.

    It is a question, which stops the reading, only if the plain reading cannot be right. Otherwise
    the file is read, and it becomes a note of this `kind`.
    """

    def __init__(
        self,
        reason: str,
        remedies: Sequence[Remedy] = (),
        *,
        is_question: bool = True,
        kind: str = "reading",
    ) -> None:
        super().__init__(reason)
        self.remedies, self.is_question, self.kind = remedies, is_question, kind

    def reason(self, frame: Any) -> str:
        """What is in doubt about this table."""
        return str(self)

    def worded(self, frame: Any, remedies: Sequence[Remedy]) -> str:
        """The reason, and those of the remedies that work."""
        text = self.reason(frame).removesuffix(".")
        if not remedies:
            return f"{text}."
        between = ", or " if any(each.when for each in remedies) else " or "
        give = ". Give" if ";" in text else "; give"
        return f"{text}{give} {between.join(map(str, remedies))}."


class BadCell(Doubt):
    """Cells that cannot be read. Their `name` may join those of several columns."""

    def __init__(self, cells: Any, why: str) -> None:
        super().__init__(why, [Remedy({"missing": "drop"}, "to leave out the rows with no time")])
        self.cells = cells

    def reason(self, frame: Any) -> str:
        """The first cell as the user wrote it, and not as it was joined or parsed."""
        name, row, written = str(self.cells.name), self.cells.index[0], self.cells.iloc[:1]
        columns = [name] if name in frame else name.split(" + ")
        if all(each in frame for each in columns):
            written = frame.loc[[row], columns].astype(object).iloc[0]
        text = " ".join(map(str, written.dropna()))
        found = f"has {text[:60]!r}, {self}" if text else "is empty"
        others = len(self.cells) - 1
        more = f" (and {counted(others, 'more row')} like it)" if others else ""
        return f"row {row}: {name!r} {found}{more}; correct or delete it"


def refuse(cells: Any, bad: Any, why: str) -> NoReturn:
    """Stop at the cells of a column that are `bad`."""
    raise BadCell(cells[np.asarray(bad)], why)
