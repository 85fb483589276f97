"""Dates in any form that the caller spells out in strptime's codes."""

import re
from collections.abc import Iterator
from functools import reduce

import numpy as np
import pandas as pd

MIDNIGHT = r"(?i)[T ](00:00(:00(\.0+)?)?|12:00(:00)? ?am)$"
# Ways to number weeks: the day that starts one, from Monday as 0, and a day of January in week 1.
WEEKS = {"%V": (0, 4), "epidemiological": (6, 4), "%U": (6, 7), "%W": (0, 7)}
WIDTHS = {"Y": 4, "G": 4, "j": 3} | dict.fromkeys("ymdHIMSUVW", 2)


def _parsed(text: pd.Series, form: str) -> pd.Series:
    week = re.search("%[VWU]", form)
    if week and not re.search("%[uwaA]", form):
        return _weeks(text, form, week[0])
    if "%d" in form and not re.search("%[YyGcx]", form):  # Python 3.15 refuses a day with no year
        text, form = text + "\t1900", form + "\t%Y"
    return pd.to_datetime(text, format=form, errors="coerce", utc="%z" in form.lower())


def _weeks(text: pd.Series, form: str, code: str) -> pd.Series:
    """The first day of each week, by the first numbering in which all of them exist."""
    # pandas needs a weekday. So it parses the week's number as if that were a second.
    parsed = _parsed(text, form.replace(code, "%S").replace("%G", "%Y"))
    years, weeks = parsed.dt.to_period("Y").dt.start_time, parsed.dt.second

    def week_one(new_year: pd.Series, weekday: int, day: int) -> pd.Series:
        date = new_year + pd.Timedelta(days=day - 1)
        return date - pd.to_timedelta((date.dt.day_of_week - weekday) % 7, "D")

    readings = []
    for weekday, day in dict.fromkeys([WEEKS[code], *WEEKS.values()]):
        starts = week_one(years, weekday, day) + pd.to_timedelta(7 * (weeks - 1), "D")
        exists = starts < week_one(years + pd.DateOffset(years=1), weekday, day)
        readings.append(starts.where(exists & ((weeks > 0) | (day == 7))))

    def flaws(starts: pd.Series) -> tuple[int, bool]:
        """Weeks that do not exist; then a hole, as where ISO alone has a week 53."""
        holes = (np.diff(starts.dropna().unique()) > np.timedelta64(7, "D")).any()
        return starts.isna().sum(), bool(holes) and "%G" not in form

    return min(readings, key=flaws)


def checked_format(form: str) -> str:
    """A format that pandas can follow. Of two times of day, the first is a date's own midnight."""
    if not isinstance(form, str) or "%" not in form:
        raise ValueError(
            f"format must have strptime's codes, as '%d/%m/%Y %H:%M' has, not {form!r}."
        )
    followed = form
    if form.count("%M") == 2:
        followed = re.sub(r"[T ]%[HI]:%M(:%S)?( ?%p)?", "", form, count=1)
    try:
        _parsed(pd.Series(["0"]), followed)
    except (ValueError, re.error):
        raise ValueError(f"format={form!r} cannot be followed; check its codes.") from None
    return followed


def _unpacked(text: pd.Series, codes: str) -> pd.Series:
    """Packed digits with their leading zeros back, since %H%M would take 56 for 5:06."""
    packed = re.fullmatch(r"((?:%[YGjymdHIMSUVW]){2,})(\.?%f)?", codes)
    if not packed:
        return text
    width = sum(WIDTHS[code] for code in packed[1][1::2])
    if packed[2] == ".%f":
        return text.str.replace(r"^\d+", lambda found: found[0].zfill(width), regex=True)
    text = text.str.replace(r"\.0+$", "", regex=True)
    if packed[2]:  # the longest cell has lost a zero too, if it starts with no possible hour
        longest = text.str.len().max()
        width = longest + (codes[1] == "H" and text[text.str.len() == longest].max()[:2] > "23")
    return text.mask(text.str.isdigit(), text.str.zfill(width))


def _spellings(frame: pd.DataFrame, form: str) -> Iterator[pd.Series]:
    """The columns joined by spaces; then with blanks as zeros; then without a date's midnight."""
    parts, codes, position = [], form.split(), 0
    for name in frame:
        text = frame[name].astype(str).str.strip()
        if frame[name].dtype.kind == "f" and not (frame[name] % 1).any():
            text = text.str.removesuffix(".0")
        own = codes[-1] if name == frame.columns[-1] else codes[min(position, len(codes) - 1)]
        parts.append(text := _unpacked(text, own))
        position += len(str(text.iloc[0]).split())

    def joined() -> pd.Series:
        text = reduce(lambda left, right: left + " " + right, parts)
        return text.rename(" + ".join(frame.columns))

    yield joined()
    yield joined().str.replace(r": (?=\d)", ":0", regex=True)
    parts[0] = parts[0].str.replace(MIDNIGHT, "", regex=True)
    yield joined()


def by_format(frame: pd.DataFrame, form: str) -> tuple[pd.Series, pd.Series]:
    """The cells as text, and as dates, which are NaT where they do not fit."""
    form, tried = checked_format(form).replace(",%f", ".%f"), []
    for text in _spellings(frame, form):
        if ".%f" in form:
            text = text.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
        dates = _parsed(text, form)
        tried.append((text, dates.where(text.str.contains(r"\d", na=False))))  # pandas takes 'now'
        if not tried[-1][1].hasnans:
            break
    return min(tried, key=lambda pair: pair[1].isna().sum())


def fits(text: str, form: str | None) -> bool:
    """Whether one cell does."""
    return bool(form and not by_format(pd.DataFrame({"": [text]}), form)[1].hasnans)


def fitting_columns(frame: pd.DataFrame, form: str) -> list[str]:
    """The one column, or run of neighbours, whose first cells fit; empty if not just one does."""
    top, names = frame.iloc[:20, :50], list(frame.columns[:50])
    for size in range(1, len(form.split()) + 1):
        runs = [names[k : k + size] for k in range(len(names) - size + 1)]
        if found := [run for run in runs if by_format(top[run], form)[1].notna().mean() > 0.5]:
            return found[0] if len(found) == 1 else []
    return []
