"""Dates in any form that the caller spells out in strptime's codes."""

import re
from collections.abc import Iterator
from functools import reduce

import pandas as pd

MIDNIGHT = r"(?i)[T ](00:00(:00(\.0+)?)?|12:00(:00)? ?am)$"
MONDAY = "\t%u"
WIDTHS = {"Y": 4, "j": 3} | dict.fromkeys("ymdHIMS", 2)


def _parsed(text: pd.Series, form: str) -> pd.Series:
    if "%d" in form and not re.search("%[YyGcx]", form):  # Python 3.15 refuses a day with no year
        text, form = text + "\t1900", form + "\t%Y"
    return pd.to_datetime(text, format=form, errors="coerce", utc="%z" in form.lower())


def checked_format(form: str) -> str:
    """A format that pandas can follow. Of two times of day, the first is a date's own midnight."""
    if not isinstance(form, str) or "%" not in form:
        raise ValueError(
            f"format must have strptime's codes, as '%d/%m/%Y %H:%M' has, not {form!r}."
        )
    if form.count("%M") == 2:
        form = re.sub(r"[T ]%[HI]:%M(:%S)?( ?%p)?", "", form, count=1)
    if re.search("%[VWU]", form) and not re.search("%[uwaA]", form):  # a week is its Monday
        form = (form.replace("%Y", "%G") if "%V" in form else form) + MONDAY
    try:
        _parsed(pd.Series(["0"]), form)
    except (ValueError, re.error) as error:
        raise ValueError(f"format={form!r} cannot be followed: {error}.") from None
    return form


def _spellings(frame: pd.DataFrame, form: str) -> Iterator[pd.Series]:
    """The columns joined by spaces; then with blanks as zeros; then without a date's midnight."""
    parts, codes, position = [], form.split(), 0
    for name in frame:
        text = frame[name].astype(str).str.strip()
        if frame[name].dtype.kind == "f" and not (frame[name] % 1).any():
            text = text.str.removesuffix(".0")
        # %H%M would take 56 for 5:06, and so a number gets its leading zeros back.
        own = codes[-1] if name == frame.columns[-1] else codes[min(position, len(codes) - 1)]
        if re.fullmatch(r"(%[YjymdHIMS]){2,}", own):
            text = text.mask(text.str.isdigit(), text.str.zfill(sum(WIDTHS[c] for c in own[1::2])))
        parts.append(text)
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
    for text in _spellings(frame, form.removesuffix(MONDAY)):
        if form.endswith(MONDAY):
            text = text + "\t1"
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
