"""Dates that are written as text, in the usual forms, and their time zones."""

import re
import warnings
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..._notes import Note
from ._cells import PANDAS, ZONED
from ._doubts import Doubt, Remedy, refuse
from ._words import (
    MONTH,
    MONTHS,
)
from ._zones import Rows, localized

# Only the abbreviations that mean one thing the world over.
ZONES = {"": np.nan, "z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
ZONES |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
NO_ZONE = "The dates have no time zone; for daylight saving, give timezone=."
SHORT_YEARS = "Years of two digits were taken to lie from 1950 to 2049."
CLOCK = (
    r"(?P<h>\d+):(?P<m>[ 0-5]\d)(?::(?P<s>(?:[ 0-5]\d|60)(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
FULL = (
    rf"^(?P<a>\d{{1,4}})[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<c>\d{{1,4}})(?:[t, ]+(?:at )?{CLOCK})?\s*"
    r"(?P<zone>[a-z_/]*)\s*(?:(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?$"
)


@dataclass(frozen=True)
class DateParser:
    """The options that bear on dates. It adds what it decides to `remarks`, notes too."""

    dayfirst: bool | None
    timezone: str | None
    rows: Rows
    remarks: list[str]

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
        dates = self._days(cells, parts) + pd.to_timedelta(
            (1e6 * clock_seconds(parts)).round(), "us"
        )
        if (bad := dates.isna() | (parts["h"].astype(float) > 24)).any():
            refuse(cells, bad, "which is not a possible date")
        given = (parts["zh"].astype(float) + parts["zm"].astype(float).fillna(0) / 60) * np.where(
            parts["sign"] == "-", -1, 1
        )
        zones = parts["zone"].fillna("").where(given.isna(), "")
        offsets = given.fillna(zones.map(self._offsets(set(zones), dates.iloc[0].year)))
        if offsets.isna().all() and (self.timezone or not parts["zone"].fillna("").any()):
            return self._zoned(dates, cells)
        if (local := offsets.isna()).any() and not self.timezone:
            refuse(cells, local, "whose time zone is missing or unclear, so give timezone=")
        dates = (dates - pd.to_timedelta(offsets.fillna(0), "h")).dt.tz_localize("UTC")
        if local.any():
            own = self._zoned(dates[local].dt.tz_localize(None), cells[local])
            dates[local] = own.dt.tz_convert("UTC")
        return self._zoned(dates, cells)

    def _offsets(self, names: set[str], year: int) -> dict[str, float]:
        """The hours by which each of these zones is ahead of UTC. The caller's zone has a say."""
        offsets = {name: ZONES[name] for name in names if name in ZONES}
        if self.timezone in (None, "UTC"):
            return offsets
        seasons = [
            datetime(year, month, 1, tzinfo=ZoneInfo(str(self.timezone))) for month in (1, 7)
        ]
        own = {str(each.tzname()).lower(): float(f"{each:%z}") / 100 for each in seasons}
        for name in [name for name, hours in offsets.items() if abs(hours) > 0]:
            if all(abs(hours - offsets[name]) <= 1 for hours in own.values()):
                continue
            if any(each.endswith(name) for each in own):  # PST in Manila, or EST in Sydney
                del offsets[name]
            else:
                text = f"{name.upper()} was read as UTC{offsets[name]:+}, which is not the time in"
                self.remarks.append(Note("reading", f"{text} {self.timezone}."))
        return offsets

    def _days(self, cells: pd.Series, parts: pd.DataFrame) -> pd.Series:
        a, b, c = (parts[name].astype(int) for name in "abc")
        iso, short = parts["a"].str.len() > 2, parts["c"].str.len() <= 2
        dayfirst = self.dayfirst
        if dayfirst is None and not iso.all():
            day, month = (~iso & (a > 12)).sum(), (~iso & (b > 12)).sum()
            # With a short year, 19/07/06 could also start with the year.
            if not month and ((~iso & short).any() or (not day and (a != b)[~iso].any())):
                unsure = cells[~iso & (short | (a != b))]
                hint = " (a year that comes first needs four digits)" if short.any() else ""
                raise Doubt(
                    f"row {unsure.index[0]}: {unsure.iloc[0]!r} may start with the day or the "
                    f"month{hint}",
                    [Remedy({"dayfirst": True}), Remedy({"dayfirst": False})],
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


def clock_seconds(parts: pd.DataFrame) -> pd.Series:
    """Seconds from 0:00, from the groups of `CLOCK`."""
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
