"""A column's cells as numbers or as dates. Several columns may be the parts of one time."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dates import SECONDS, in_words, require_unit
from ._dates import CLOCK, NO_ZONE, DateParser, clock_seconds
from ._doubts import Doubt, Remedy, refuse
from ._patterns import MIDNIGHT, by_format
from ._words import (
    EARLIEST,
    FRACTIONS,
    LATEST,
    MONTHS,
    NUMBER,
    UNIX,
    unit_in,
    words,
)

PACKED = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
EXCEL_ZERO = pd.Timestamp("1899-12-30")  # from which spreadsheets count days
STOPWATCH = r"(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>[ 0-5]\d(?:[.,]\d+)?)(?P<half>[ap])?"


@dataclass(frozen=True)
class Parser(DateParser):
    """The options that bear on any cell of a time."""

    decimal: str | None
    dates: bool | None
    separator: str
    format: str | None

    def column(self, frame: pd.DataFrame) -> tuple[pd.Series, str | None]:
        """Numbers or dates, from one column or from the parts of a date; and the numbers' unit."""
        for name in frame:
            if (empty := frame[name].isna()).any():
                refuse(frame[name], empty, "")
        if self.format and (frame.shape[1] > 1 or frame.iloc[:, 0].dtype.kind not in "Mm"):
            return self._formatted(frame, self.format, f"which does not fit format={self.format!r}")
        within_year = frame.shape[1] == 2 and re.search("week|doy", frame.columns[1].lower())
        if within_year:
            form = "%Y %V" if within_year[0] == "week" else "%Y %j"
            return self._formatted(frame, form, "which is not in that year's calendar")
        if n := _numeric_parts(frame):
            return self._summed(frame.iloc[:, :-n], frame.iloc[:, -n:])
        cells = frame.iloc[:, 0] if frame.shape[1] == 1 else self._joined(frame)
        if isinstance(cells.dtype, pd.CategoricalDtype):
            cells = cells.astype(cells.cat.categories.dtype)
        if cells.dtype.kind == "m":
            return cells.dt.total_seconds(), "s"
        if cells.dtype.kind == "M":
            return self._zoned(cells, cells), None
        if cells.dtype.kind in "iuf":
            return self._numeric(cells)
        cells = cells.astype(str)
        sample = cells.iloc[:: 1 + len(cells) // 200].str.strip().str.lower()
        dotted_dates = sample.str.match(r"\d\d?\.\d\d?\.\d\d(\d\d)?$")
        if sample.str.fullmatch(NUMBER).mean() > 0.5 and dotted_dates.mean() < 0.5:
            return self._numeric(self._numbers(cells))
        if sample.str.fullmatch(rf"-?(?:{CLOCK}|\d+:\d\d[.,]\d+)").mean() > 0.5:
            return self._elapsed(cells), "s"
        return self._dates(cells), None

    def marks(self, cells: pd.Series) -> Array:
        """Plain numbers, with NaN for an empty cell."""
        if cells.dtype.kind not in "iuf":
            texts = cells.dropna().astype(str)
            texts = texts[~texts.str.strip().str.lower().isin(["", "nan", "na", "n/a", "null"])]
            cells = (self._numbers(texts) if len(texts) else texts).reindex(cells.index)
        values = cells.to_numpy(float, na_value=np.nan)
        if np.isinf(values).any():
            refuse(cells, np.isinf(values), "which is not finite")
        return values

    def _formatted(self, frame: pd.DataFrame, form: str, why: str) -> tuple[pd.Series, str | None]:
        cells, dates = by_format(frame, form)
        if dates.hasnans:
            refuse(cells, dates.isna(), why)
        if re.search("%[UVW]", form):
            self.remarks.append(
                f"The earliest week was taken to start on {dates.min():%A, %Y-%m-%d}."
            )
        if re.search("%[YyGcx]", form):
            return self._zoned(dates, cells), None
        # With no year, a date is in 1900.
        seconds = (dates.dt.tz_localize(None) - pd.Timestamp("1900-01-01")).dt.total_seconds()
        span = "year" if re.search("%[mbBj]", form) else "day"
        if "%d" in form and span == "day":
            raise ValueError(f"format={form!r} has a day and no month; give whole dates.")
        _require_one_turn(cells, seconds, span)
        self.remarks.append(f"The times have no date, and count from the start of the {span}.")
        return seconds, "s"

    def _summed(self, first: pd.DataFrame, parts: pd.DataFrame) -> tuple[pd.Series, str | None]:
        """A date or a time, plus finer parts that are plain numbers."""
        remarks = list[str]()
        values, unit = replace(self, timezone=None, remarks=remarks).column(first)
        self.remarks.extend(each for each in remarks if each != NO_ZONE)
        named_days = {"date", "day"} & set(words(first.columns[0]))
        whole = values.dtype.kind != "M" and not (values % 1).any()
        if named_days and whole and not _size_named(parts.columns[0]):
            return self._after_numbered_days(values, parts)
        dated, seconds = values.dtype.kind == "M", np.zeros(len(values))
        midnights = dated and bool((values == values.dt.normalize()).all())
        for k, name in enumerate(parts):
            if ":" in str(parts[name].iloc[0]) and midnights:
                seconds += self._clock(parts[name].astype(str)).to_numpy()
                continue
            numbers, size = self.marks(parts[name]), _size_named(name)
            if midnights and not size and parts.shape[1] > 1 and k < 3:
                size = 60.0 ** (2 - k)  # hours, minutes and seconds
            if midnights and size in (None, 3600) and parts.shape[1] == 1:
                seconds += self._time_of_day(parts[name], numbers)
            elif size:
                seconds += size * numbers
            else:
                raise ValueError(
                    f"it is not clear which part of the time {name!r} is; give format=, or put its "
                    "unit in its name, as in 'ms'."
                )
        if dated:
            dates = values + pd.to_timedelta(np.round(1e9 * seconds), "ns").to_numpy()
            return self._zoned(dates, dates.rename(first.columns[0])), None
        unit = unit or unit_in(first.columns[0]) or "s"
        return values + seconds / SECONDS[unit], unit

    def _after_numbered_days(
        self, days: pd.Series, parts: pd.DataFrame
    ) -> tuple[pd.Series, str | None]:
        """The same for days that are whole numbers. A spreadsheet's, such as 45300, are dates."""
        if (huge := days.abs() > 100_000).any():
            refuse(days, huge, "which is not the number of a day")
        first = (EXCEL_ZERO + pd.to_timedelta(days, "D")).to_frame("date")
        if days.min() < 10_000:
            dates, _ = replace(self, remarks=[], timezone=None)._summed(first, parts)
            return (dates - EXCEL_ZERO).dt.total_seconds(), "s"
        self.remarks.append(f"{days.name!r} was read as a spreadsheet's number of a day.")
        return self._summed(first, parts)

    def _time_of_day(self, cells: pd.Series, numbers: Array) -> Array:
        """Seconds from midnight: for fractions of a day, hours, or numbers such as 1336."""
        largest = numbers.max()
        if numbers.min() >= 0 and largest <= 24:
            unit = "day" if 0 < largest < 1 and not _size_named(str(cells.name)) else "h"
            self.remarks.append(f"{cells.name!r} was read as {in_words(unit)} from midnight.")
            return SECONDS[unit] * numbers
        short = largest <= 2400
        numbers = 100 * numbers if short else numbers
        hours, minutes, seconds = numbers // 10_000, numbers // 100 % 100, numbers % 100
        possible = (hours >= 0) & (hours <= 24) & (minutes < 60) & (seconds < 60)
        if largest < 100 or not possible.all() or (short and seconds.any()):
            raise ValueError(
                f"{cells.name!r} is neither hours nor times such as 1336; give format=, or put its "
                "unit in its name, as in 'seconds'."
            )
        form = "HHMM" if short else "HHMMSS"
        self.remarks.append(f"{cells.name!r} was read as {form}; if not, give format=.")
        return 3600 * hours + 60 * minutes + seconds

    def _joined(self, frame: pd.DataFrame) -> pd.Series:
        parts = [frame[name].astype(str).str.strip() for name in frame]
        if _is_year(parts[0].iloc[0]):  # the year, the month and so on
            parts[1] = _month_numbers(parts[1], frame.columns[1])
            years, months = (pd.to_numeric(part, errors="coerce") for part in parts[:2])
            if (years % 1).any():  # a decimal year, which may have been rounded up to the next
                whole = (years - (months.fillna(6.5) - 0.5) / 12).round()
                parts[0] = whole.astype(str).where(whole.notna(), parts[0])
            if len(parts) == 2:  # a month is its first day
                parts.append(pd.Series("1", frame.index))
            parts = [p.str.replace(r"^(\d+)\.0$", r"\1", regex=True) for p in parts]
            parts = [p.str.replace(r"^(\d)\b", r"0\1", regex=True) for p in parts]
            hour_only = len(parts) == 4 and ":" not in parts[3].iloc[0]
            text, marks, last = parts[0], "-- ::" + " " * len(parts), ":00" if hour_only else ""
        else:
            text = parts[0].str.replace(MIDNIGHT, "", regex=True)
            text = parts[0] if ":" not in parts[1].iloc[0] else text
            marks, last = " " * len(parts), ""
        for mark, part in zip(marks, parts[1:], strict=False):
            text = text + mark + part
        text = text + last
        return text.rename(" + ".join(frame.columns))

    def _numbers(self, cells: pd.Series) -> pd.Series:
        text = cells.str.strip().str.replace("\N{MINUS SIGN}", "-")
        text = text.str.replace("(?<=\\d)[ '\xa0\u202f](?=\\d{3}\\b)", "", regex=True)
        decimal, commas = self.decimal, text[text.str.contains(",")]
        if decimal is None and len(commas):
            grouped = commas.str.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
            if grouped.all() and commas.str.contains(r",.*[,.]").any():
                decimal = "."
            elif not grouped.all() or self.separator == ";":
                # One stray comma among points is a slip, and not a convention.
                points = text.str.contains(r"^[^,]*\.[^,]*$").sum()
                decimal = "," if len(commas) >= points else "."
            else:
                raise Doubt(
                    f"row {commas.index[0]}: {commas.iloc[0]!r} may have a decimal comma or a "
                    "thousands comma",
                    [Remedy({"decimal": mark}) for mark in ",."],
                )
        point, group = (",", r"\.") if decimal == "," else (r"\.", ",")
        grouped = text.str.fullmatch(rf"-?[1-9]\d{{0,2}}({group}\d{{3}})+({point}\d*)?")
        text = text.where(~grouped, text.str.replace(group, "", regex=True))
        plain = text.str.fullmatch(rf"[-+]?(\d+{point}?\d*|{point}\d+)([eE][-+]?\d+)?")
        if not plain.all():
            refuse(cells, ~plain, "which is not a number like the others")
        whole = text.str.fullmatch(r"-?\d{1,19}").all() and text.astype(float).abs().max() < 9e18
        return text.str.replace(",", ".").astype("int64" if whole else float)

    def _numeric(self, cells: pd.Series) -> tuple[pd.Series, str | None]:
        """Plain numbers, unless they are Unix times or dates such as 20240131."""
        values = cells.to_numpy(np.int64 if cells.dtype.kind == "i" else float)
        low, high = values.min(), values.max()
        if not np.isfinite([low, high]).all():
            refuse(cells, ~np.isfinite(values), "which is not finite")
        if self.dates is False:
            return cells, None
        if low >= EARLIEST and high / 50 > low:
            _require_one_unit(cells, values)
        for digits, form in PACKED.items():
            if (
                low / 10 ** (digits - 4) >= 1800
                and high / 10 ** (digits - 4) < 2101
                and not (values % 1).any()
            ):
                dates = pd.to_datetime(
                    cells.astype("int64").astype(str), format=form, errors="coerce"
                )
                # Ten digits may also be Unix seconds.
                if dates.notna().mean() > 0.9 and not (digits == 10 and dates.hasnans):
                    if dates.hasnans:
                        refuse(cells, dates.isna(), "which is not a date like the others")
                    self.remarks.append("The numbers were read as dates; if not, give dates=False.")
                    return self._zoned(dates, cells), None
        name = set(words(str(cells.name)))
        told = self.dates or "unix" in name or "epoch" in name
        for unit, size in UNIX.items():
            # A header's own unit, or a count of samples, rules a Unix time out.
            if not told and (
                unit_in(str(cells.name)) not in (None, unit) or name & {"spike", "sample"}
            ):
                continue
            strays = values < 0.5 * high
            if (
                not told
                and low <= 0
                and EARLIEST * size < high < LATEST * size
                and strays.mean() < 0.3
            ):
                refuse(cells, strays, "among Unix times (if they are not, give dates=False)")
            if max(high, -low) < LATEST * size and (told or low >= EARLIEST * size):
                self.remarks.append(
                    f"The numbers were read as Unix time in {unit}; if not, give dates=False."
                )
                fine = "ns" if unit == "ns" else "us"
                whole, part = np.divmod(values, 1)
                steps = whole.astype(np.int64) * (factor := UNIX[fine] // size)
                steps += np.round(part * factor).astype(np.int64)
                dates = pd.Series(steps.view(f"datetime64[{fine}]"), cells.index)
                return self._zoned(dates.dt.tz_localize("UTC"), cells), None
        return cells, None

    def _clock(self, cells: pd.Series, pattern: str = CLOCK) -> pd.Series:
        """Seconds from 0:00."""
        parts = cells.str.strip().str.lower().str.extract(f"^(?P<minus>-)?{pattern}$")
        if (bad := (seconds := clock_seconds(parts)).isna() | parts["m"].isna()).any():
            refuse(cells, bad, "which is not a time of day like the others")
        return seconds.where(parts["minus"].isna(), -seconds)

    def _elapsed(self, cells: pd.Series) -> pd.Series:
        named = re.search(r"(?<!:)mm:ss", str(cells.name).lower())
        if named or cells.iloc[:5000].str.fullmatch(r"\s*-?\d+:\d\d[.,]\d+\s*").any():
            self.remarks.append("Times such as 1:30 were read as minutes and seconds.")
            seconds = self._clock(cells, STOPWATCH)
            if not named:  # a spreadsheet shows any time so, and drops its hour
                _require_one_turn(cells, seconds, "hour")
            return seconds
        seconds = self._clock(cells)
        _require_one_turn(cells, seconds, "day")
        self.remarks.append(
            "Times such as 1:30 were read as hours and minutes; if not, give format='%M:%S'."
        )
        return seconds


def _is_year(cell: str) -> bool:
    return bool(re.fullmatch(r"\d{4}(\.\d+)?", cell))


def _month_numbers(cells: pd.Series, name: str) -> pd.Series:
    """Months by their names, and quarters, as the numbers of months."""
    if "quarter" in name.lower():
        firsts = {str(k + 1): str(3 * k + 1) for k in range(4)}
        return cells.str.lstrip("Qq").map(firsts).fillna("quarter " + cells)
    numbers = {month: str(k + 1) for k, month in enumerate(MONTHS.split())}
    return cells.str[:3].str.lower().map(numbers).fillna(cells)


def _size_named(name: str) -> float | None:
    """The seconds in the unit that a part's name gives, if that is less than a day."""
    own = [FRACTIONS[word] for word in words(name) if word in FRACTIONS]
    letter = {"h": "h", "m": "min", "s": "s"}.get(name.lower())
    size = own[0] if own else SECONDS.get(letter or unit_in(name) or "")
    return size if size and size < SECONDS["day"] else None


def _numeric_parts(frame: pd.DataFrame) -> int:
    """How many of the last columns are to be added to the others, and not joined as text."""
    cells = [str(cell).strip() for cell in frame.iloc[0]] if len(frame) else [""]
    if len(cells) > 1 and (_size_named(frame.columns[-1]) or 1) < 1:
        return 1
    if _is_year(cells[0]):
        return 0
    finer = r"[\d.,:]+" if cells[0].isdigit() else r"[\d.,]+"
    return len(list(itertools.takewhile(re.compile(finer).fullmatch, cells[:0:-1])))


def _require_one_turn(cells: pd.Series, seconds: pd.Series, span: str) -> None:
    """Refuse times within a `span` that are in order, but for a leap back of over half of it."""
    steps = np.diff(seconds)
    for sign in (1, -1):
        back = sign * steps < 0
        few = 0 < back.sum() <= max(len(steps) / 10, len(steps) > 2)
        if few and (sign * steps[back] < -SECONDS[require_unit(span)] / 2).all():
            where = "on another day" if span == "day" else f"in another {span}"
            refuse(cells.iloc[1:], back, f"which seems to be {where}, so add the dates")


def _require_one_unit(cells: pd.Series, values: Array) -> None:
    """Refuse Unix times whose unit changes from one row to another."""
    sizes = np.array(list(UNIX.values()), float)
    units = (EARLIEST * sizes).searchsorted(values, "right") - 1
    if (values < LATEST * sizes[units]).all():
        first, other = (list(UNIX)[k] for k in (units[0], units[(units != units[0]).argmax()]))
        why = f"a Unix time in {other} after others in {first} (if not, give dates=False)"
        refuse(cells, units != units[0], why)
