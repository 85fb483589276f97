"""What a column's first cells look like: the evidence for every guess about it."""

import warnings
from functools import cached_property

import numpy as np
import pandas as pd

from ..._checks import Array
from ._words import (
    EARLIEST,
    FIRST_DAY,
    FRACTIONS,
    LAST_DAY,
    LATEST,
    MISSING,
    MONTH,
    PARTS,
    UNIX,
    is_value,
    time_rank,
    words,
)

ROWS = 5000
# A time in a form that needs format=.
STRANGE = rf"\d:\d\d|\d{{4}}[-/._]\d\d?[-/._]\d|\d[-/ ]?(?:{MONTH})[-/ ]?\d|^\d{{4}}-[wq]?\d\d?$"
OTHER_THINGS = (
    "id ids uid key index price size amount volume qty quantity mag magnitude depth value"
)
PART_NAMES = "month mo mon quarter week epiweek isoweek doy hour minute second hhmm hhmmss"
COUNTS = "count counts cases case deaths n frequency freq total incidence"


def _rising(steps: Array) -> float:
    """The share of the changes that go the commoner way."""
    return float(max((steps > 0).mean(), (steps < 0).mean())) if len(steps) else 0.0


class Profile:
    """One column.

    Attributes
    ----------
    kind
        "date", "clock", "strange" for another way to write a time, "whole", "number", "text" or
        "empty".
    rank
        2 if its name means the time of an event, 1 if it may, and otherwise 0.
    """

    def __init__(self, column: pd.Series) -> None:
        self.cells, self.name = column.iloc[:ROWS], str(column.name)
        self.words, self.rank = words(self.name), time_rank(self.name)
        self.kind = self._kind()
        self.is_numeric = self.kind in ("whole", "number")
        self.is_dated = self.kind in ("date", "clock")

    @cached_property
    def texts(self) -> pd.Series:
        texts = self.cells.dropna().iloc[:200].astype(str).str.strip()
        present = texts[~texts.str.lower().isin(MISSING)]
        return present if len(present) else texts

    def _kind(self) -> str:
        if self.cells.dtype.kind in "Mm":
            return "date" if self.cells.dtype.kind == "M" else "clock"
        if not self.cells.notna().any():
            return "empty"
        if self.cells.dtype.kind in "iuf":
            return "number" if (self.cells.dropna() % 1).any() else "whole"
        texts = self.texts
        values = texts[texts.map(is_value) & ~texts.str.fullmatch(r"(\d+\.){3}\d{1,2}\d?")]
        if 2 * len(values) <= len(texts):
            strange = texts.str.lower().str.contains(STRANGE) & (texts.str.len() < 45)
            return "strange" if strange.mean() > 0.9 else "text"
        if values.str.fullmatch(r"-?\d+").all():
            return "whole"
        if values.str.contains(r"\d[-/]|[a-zA-Z]{3}|\d\.\d\d?\.\d|\dT").mean() > 0.5:
            return "date"
        return "clock" if ":" in values.iloc[0] else "number"

    @cached_property
    def numbers(self) -> Array:
        """A number for each row, or NaN. Dates keep only their order."""
        if self.cells.dtype.kind in "iuf":
            return self.cells.to_numpy(float, na_value=np.nan)
        if not self.is_dated:
            texts = self.cells.astype(str).str.replace(",", ".")
            return pd.to_numeric(texts, errors="coerce").to_numpy(float, na_value=np.nan)
        if self.cells.dtype.kind in "Mm":
            return self.cells.rank(method="dense").to_numpy(float)
        with warnings.catch_warnings(action="ignore"):
            ways = [
                pd.to_datetime(self.texts, errors="coerce", format="mixed", dayfirst=way, utc=True)
                .rank(method="dense")
                .to_numpy(float)
                for way in (False, True)
            ]
        return max(ways, key=lambda ranks: _rising(np.diff(ranks)))

    @cached_property
    def known(self) -> Array:
        return self.numbers[np.isfinite(self.numbers)]

    @cached_property
    def steps(self) -> Array:
        """The changes from row to row, less those of zero."""
        steps = np.diff(self.known)
        return steps[steps != 0]

    def within(self, low: float, high: float) -> bool:
        """Whether it is numbers, all from `low` to `high`."""
        known = self.known if self.is_numeric else ()
        return bool(len(known) and low <= np.min(known) and np.max(known) <= high)

    def is_named(self, options: str) -> bool:
        """Whether the last word of its name is one of these, and no word is a time's."""
        return bool(self.words and self.words[-1] in options.split() and not self.rank)

    @cached_property
    def distinct(self) -> int:
        return self.cells.astype(str).nunique() if not self.is_numeric else len(set(self.known))

    @property
    def is_sorted(self) -> bool:
        return _rising(self.steps) == 1

    @property
    def is_strict(self) -> bool:
        """Whether it is sorted, and has no number twice."""
        return self.is_sorted and len(self.steps) == len(self.known) - 1

    @property
    def is_serial(self) -> bool:
        """Whether it may number the rows with gaps, as an id does."""
        if self.kind != "whole" or self.is_unix or not self.is_sorted:
            return False
        return bool(np.median(abs(self.steps)) <= 10 or self.known.min() > np.ptp(self.known))

    @property
    def is_ordered(self) -> bool:
        """Whether it is sorted; or nearly, as the times are when the rows go stream by stream."""
        return _rising(self.steps) >= (0.85 if len(self.steps) >= 10 else 1)

    @property
    def counts_rows(self) -> bool:
        """Whether it only numbers the rows, as pandas and R do when they save."""
        steps = np.abs(np.diff(self.known)) if self.kind == "whole" else ()
        return len(steps) > 1 and bool(np.equal(steps, 1).all())

    @property
    def repeats(self) -> bool:
        """Whether it has few different values, as labels do."""
        return self.distinct <= max(len(self.cells) / 2, min(len(self.cells) - 1, 2))

    @property
    def is_label(self) -> bool:
        """Whether it is a few small whole numbers, or years."""
        return self.kind == "whole" and self.repeats and (self.within(-999, 999) or self.is_year)

    @property
    def is_in_blocks(self) -> bool:
        """Whether the rows that share a value come together."""
        return bool((np.diff(pd.factorize(self.cells)[0]) >= 0).all())

    @property
    def is_named_part(self) -> bool:
        """Whether its name is that of a part of a date, as 'hour' is and 'hours' may not be."""
        return len(self.words) <= 2 and not set(PART_NAMES.split()).isdisjoint(self.words)

    @property
    def is_fraction(self) -> bool:
        """Whether it is named as a fraction of a second is, and has such numbers."""
        own = [word for word in self.words if word not in ("time", "ts", "tv", "timestamp", "of")]
        return len(own) == 1 and own[0] in FRACTIONS and self.within(0, 1 / FRACTIONS[own[0]])

    def fills(self, size: float) -> bool:
        """Whether its numbers spread over most of the range from 0 to `size`."""
        spread = self.within(0, size) and np.ptp(self.known) > 0.6 * size
        return bool(spread and self.distinct > 4 and np.median(self.known) > size / 5)

    @property
    def is_year(self) -> bool:
        return self.kind == "whole" and self.within(1800, 2100)

    @property
    def is_day(self) -> bool:
        """Whether it gives days, with no time of day."""
        named = self.name.lower() in f"{PARTS[2]} date weekday doy".split()
        dated = self.kind == "date" and not self.has_clock
        return (named and self.kind != "empty") or dated or self.within(FIRST_DAY, LAST_DAY)

    def is_all(self, pattern: str) -> bool:
        """Whether it is text, and every cell fits the pattern."""
        return self.cells.dtype.kind == "O" and self.texts.str.fullmatch(pattern, case=False).all()

    @property
    def is_unix(self) -> bool:
        """Whether it could be the Unix times of one record, which spans ten years or so at most."""
        possible = any(self.within(EARLIEST * size, LATEST * size) for size in UNIX.values())
        return possible and bool(0 < np.ptp(self.known) < 0.3 * self.known.min())

    @property
    def has_clock(self) -> bool:
        """Whether its dates have times of day, other than midnight."""
        clocks = self.texts.str.extract(r"(?:^|[T ,]+)(\d+:[ \d]\d.*|(?<=T)\d+)", expand=False)
        midnight = r"(?i)(0?0:?00[:0.]*|12:00[:0.]* ?am) ?(z|utc|[-+][\d:]+)?"
        return not clocks.dropna().str.fullmatch(midnight).all()

    def rises_within(self, groups: "Profile", least: int = 5) -> bool:
        """Whether it is in order wherever another column stays the same, in enough such rows."""
        n = min(len(self.numbers), len(groups.cells))
        same = np.diff(pd.factorize(groups.cells.iloc[:n].astype(str))[0]) == 0
        steps = np.diff(self.numbers[:n])[same]
        return len(steps := steps[steps != 0]) >= least and _rising(steps) >= 0.95
