"""A column's cells as numbers or as dates. What has two likely readings is refused."""

import itertools
import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dates import SECONDS
from ._cells import PANDAS, ZONED, refuse
from ._patterns import MIDNIGHT, by_format
from ._words import (
    EARLIEST,
    FRACTIONS,
    LATEST,
    MONTH,
    MONTHS,
    NUMBER,
    UNIX,
    is_hhmm,
    unit_in,
    words,
)
from ._zones import Rows, localized

# Only the abbreviations that mean one thing the world over.
ZONES = {"": np.nan, "z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
ZONES |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
NO_ZONE = "The dates have no time zone; for daylight saving, give timezone=."
PACKED = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
SHORT_YEARS = "Years of two digits were taken to lie from 1950 to 2049."
CLOCK = (
    r"(?P<h>\d+):(?P<m>[ 0-5]\d)(?::(?P<s>(?:[ 0-5]\d|60)(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
FULL = (
    rf"^(?P<a>\d{{1,4}})[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<c>\d{{1,4}})(?:[t, ]+(?:at )?{CLOCK})?\s*"
    r"(?P<zone>[a-z_/]*)\s*(?:(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?$"
)


class Parser(NamedTuple):
    """The options that bear on the cells. It adds what it decides to `remarks`."""

    decimal: str | None
    dayfirst: bool | None
    timezone: str | None
    dates: bool | None
    separator: str
    remarks: list[str]
    format: str | None = None
    rows: Rows = Rows()

    def column(self, frame: pd.DataFrame) -> tuple[pd.Series, str | None]:
        """Numbers or dates, from one column or from the parts of a date; and the numbers' unit."""
        for name in frame:
            if (empty := frame[name].isna()).any():
                refuse(frame[name], empty, "")
        if self.format and (frame.shape[1] > 1 or frame.iloc[:, 0].dtype.kind not in "Mm"):
            return self._formatted(frame, self.format)
        if frame.shape[1] == 2 and "week" in frame.columns[1].lower():
            self.remarks.append("Weeks were taken to be ISO's, which start on a Monday.")
            return self._formatted(frame, "%G %V")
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
        if sample.str.fullmatch(CLOCK).mean() > 0.5:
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

    def _formatted(self, frame: pd.DataFrame, form: str) -> tuple[pd.Series, str | None]:
        cells, dates = by_format(frame, form)
        if dates.hasnans:
            refuse(cells, dates.isna(), f"which does not fit format={form!r}")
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
        values, unit = self._replace(timezone=None, remarks=remarks).column(first)
        self.remarks.extend(each for each in remarks if each != NO_ZONE)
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

    def _time_of_day(self, cells: pd.Series, numbers: Array) -> Array:
        """Seconds from midnight, for hours, or for numbers such as 1336 or 133627."""
        if 0 <= numbers.min() <= numbers.max() <= 24:
            self.remarks.append(f"{cells.name!r} was read as hours.")
            return 3600 * numbers
        if not is_hhmm(numbers) or not 100 <= numbers.max() <= 240_000:
            raise ValueError(
                f"{cells.name!r} is neither hours nor times such as 1336; give format=, or put its "
                "unit in its name, as in 'seconds'."
            )
        form = "HHMM" if numbers.max() <= 2400 else "HHMMSS"
        self.remarks.append(f"{cells.name!r} was read as {form}; if not, give format=.")
        numbers = numbers * (100 if form == "HHMM" else 1)
        return 3600 * (numbers // 10_000) + 60 * (numbers // 100 % 100) + numbers % 100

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
                raise ValueError(
                    f"row {commas.index[0]}: {commas.iloc[0]!r} may have a decimal comma or a "
                    "thousands comma; give decimal=',' or decimal='.'."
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
        if (
            "date" in name
            and not told
            and 1e4 <= low <= high < 1e8
            and high > 1e5
            and not (values % 1).any()
        ):
            raise ValueError(
                f"{cells.name!r} has numbers such as {int(values[0])}, which may be dates in any "
                "order; write them as 2024-01-31, or give dates=False."
            )
        if 0 <= low < high - 100 < 240_000 and cells.dtype.kind == "i":
            _refuse_packed_clock(cells, values)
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

    def _clock(self, cells: pd.Series) -> pd.Series:
        parts = cells.str.strip().str.lower().str.extract(f"^{CLOCK}$")
        if (bad := (seconds := _seconds(parts)).isna() | parts["h"].isna()).any():
            refuse(cells, bad, "which is not a time of day like the others")
        return seconds

    def _elapsed(self, cells: pd.Series) -> pd.Series:
        seconds = self._clock(cells)
        if re.search(r"(?<!:)mm:ss", str(cells.name).lower()) and cells.str.count(":").max() == 1:
            return seconds / 60
        _require_one_turn(cells, seconds, "day")
        self.remarks.append("Times such as 1:30 were read as hours and minutes, from 0:00.")
        return seconds

    def _dates(self, cells: pd.Series) -> pd.Series:
        if re.match(r"\d{4}-\d\d-\d\d|\d{8}T", cells.iloc[0]):  # the quick way, if all are alike
            try:
                with warnings.catch_warnings(action="error", category=FutureWarning):
                    dates = pd.to_datetime(cells, format="ISO8601", cache=False)
                # pandas also takes 'now', 'NaT' and a bare year.
                alike = not dates.hasnans and min(map(len, cells.to_numpy())) >= 10
                if PANDAS < (3, 0) and dates.dt.tz is not None:
                    alike = alike and cells.str.contains(ZONED).all()
            except (ValueError, AttributeError, FutureWarning):
                alike = False
            if alike:
                return self._zoned(dates, cells)
        parts = _in_figures(cells).str.extract(FULL)
        if (bad := parts["a"].isna()).any():
            refuse(
                cells, bad, "which is neither a number nor a date (an unusual form needs format=)"
            )
        dates = self._days(cells, parts) + pd.to_timedelta((1e6 * _seconds(parts)).round(), "us")
        if (bad := dates.isna() | (parts["h"].astype(float) > 24)).any():
            refuse(cells, bad, "which is not a possible date")
        given = (parts["zh"].astype(float) + parts["zm"].astype(float).fillna(0) / 60) * np.where(
            parts["sign"] == "-", -1, 1
        )
        offsets = given.fillna(parts["zone"].fillna("").map(ZONES))
        if offsets.isna().all() and (self.timezone or not parts["zone"].fillna("").any()):
            return self._zoned(dates, cells)
        if (local := offsets.isna()).any() and not self.timezone:
            refuse(cells, local, "whose time zone is missing or unclear, so give timezone=")
        dates = (dates - pd.to_timedelta(offsets.fillna(0), "h")).dt.tz_localize("UTC")
        if local.any():
            own = self._zoned(dates[local].dt.tz_localize(None), cells[local])
            dates[local] = own.dt.tz_convert("UTC")
        return self._zoned(dates, cells)

    def _days(self, cells: pd.Series, parts: pd.DataFrame) -> pd.Series:
        a, b, c = (parts[name].astype(int) for name in "abc")
        iso, short = parts["a"].str.len() > 2, parts["c"].str.len() <= 2
        dayfirst = self.dayfirst
        if dayfirst is None and not iso.all():
            day, month = (~iso & (a > 12)).sum(), (~iso & (b > 12)).sum()
            # With a short year, 19/07/06 could also start with the year.
            if not month and ((~iso & short).any() or (not day and (a != b)[~iso].any())):
                unsure = cells[~iso & (short | (a != b))]
                hint = " A year that comes first needs four digits." if short.any() else ""
                raise ValueError(
                    f"row {unsure.index[0]}: {unsure.iloc[0]!r} may start with the day or the "
                    f"month; give dayfirst=True or dayfirst=False.{hint}"
                )
            dayfirst = day > month
            self.remarks.append(f"Dates start with the {'day' if dayfirst else 'month'}.")
        year = c.where(~short, c + np.where(c < 50, 2000, 1900))
        if (short & ~iso).any():
            self.remarks.append(SHORT_YEARS)
        fields = {"year": a.where(iso, year), "day": c.where(iso, a if dayfirst else b)}
        fields["month"] = b.where(iso, b if dayfirst else a)
        return pd.to_datetime(pd.DataFrame(fields), errors="coerce")

    def _zoned(self, dates: pd.Series, cells: pd.Series) -> pd.Series:
        """In the caller's time zone, or else in UTC, or else in none."""
        zone = self.timezone
        named = re.search(
            r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:([-+])(\d\d?):?(\d\d)?)?", str(cells.name).lower()
        )
        if dates.dt.tz is None and named:
            minutes = (60 * int(named[2] or 0) + int(named[3] or 0)) * (
                -1 if named[1] == "-" else 1
            )
            dates = (dates - pd.Timedelta(minutes=minutes)).dt.tz_localize("UTC")
        if dates.dt.tz is not None:
            return dates.dt.tz_convert(zone or "UTC")
        if zone is None:
            self.remarks.append(NO_ZONE)
            return dates
        return localized(dates, cells, zone, self.rows)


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
    """Refuse times within a day or a year that are in order, but for a leap of over half of one."""
    steps = np.diff(seconds)
    for sign in (1, -1):
        back = sign * steps < 0
        few = 0 < back.sum() <= max(len(steps) / 10, len(steps) > 2)
        if few and (sign * steps[back] < -SECONDS[span] / 2).all():
            where = "on another day" if span == "day" else "in another year"
            refuse(cells.iloc[1:], back, f"which seems to be {where}, so add the dates")


def _refuse_packed_clock(cells: pd.Series, values: Array) -> None:
    """Among plain numbers, twenty different endings are all under 60 once in 30,000 files."""
    if len(set(values[:5000] % 100)) >= 20 and is_hhmm(values):
        form = "%H%M" if values.max() <= 2400 else "%H%M%S"
        raise ValueError(
            f"{cells.name!r} has numbers such as {values[0]}, which look like times of day; give "
            f"format={form!r} if they are, or dates=False."
        )


def _require_one_unit(cells: pd.Series, values: Array) -> None:
    """Refuse Unix times whose unit changes from one row to another."""
    sizes = np.array(list(UNIX.values()), float)
    units = (EARLIEST * sizes).searchsorted(values, "right") - 1
    if (values < LATEST * sizes[units]).all():
        first, other = (list(UNIX)[k] for k in (units[0], units[(units != units[0]).argmax()]))
        why = f"a Unix time in {other} after others in {first} (if not, give dates=False)"
        refuse(cells, units != units[0], why)


def _seconds(parts: pd.DataFrame) -> pd.Series:
    hours, minutes = parts["h"].astype(float).fillna(0), parts["m"].astype(float).fillna(0)
    halves = parts["half"].notna()
    hours = hours.where(~halves, (hours % 12 + 12 * (parts["half"] == "p")).where(hours <= 12))
    seconds = parts["s"].fillna("0").astype(str).str.replace(",", ".").astype(float)
    return 3600 * hours + 60 * minutes + seconds


def _in_figures(cells: pd.Series) -> pd.Series:
    """In small letters, with no weekday, and with a date that names its month in the ISO order."""
    text = cells.str.strip().str.lower().str.replace("[ \t\xa0\u202f]+", " ", regex=True)
    text = text.str.replace(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", regex=True)

    text = text.str.replace(
        rf"^({MONTH} \d\d?) ([\d:.]+)( [-+\w]+)? (\d{{4}})$", r"\1 \4 \2\3", regex=True
    )

    def figures(found: re.Match[str]) -> str:
        year = int(found["y"])
        year += 0 if year > 99 else 2000 if year < 50 else 1900
        return f"{year:04}-{MONTHS.split().index(found['m'][:3]) + 1}-{found['d']}"

    day, month, year = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", f"(?P<m>{MONTH})", r"(?P<y>\d{4}|\d\d)\b"
    if text.str.contains(MONTH).any():
        for pattern in (f"^{day}[-/. ]+{month}[-/, ]+{year}", f"^{month} {day},? {year}"):
            text = text.str.replace(pattern, figures, regex=True)
    return text
