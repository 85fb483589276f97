"""Columns that were not used, and could change the meaning: parts of the time, labels, counts."""

import numpy as np
import pandas as pd

from ..._checks import Array
from ..._value import listed
from ..dates import unit_named
from ._counts import share_of_grid
from ._doubts import Doubt, Remedy
from ._lookalikes import CLOCKS, packed_formats
from ._profile import COUNTS, OTHER_THINGS, Profile
from ._words import FRACTIONS, KINDS, LAST_DAY, MONTH, PARTS, SHORT_PARTS

Columns = list[Profile]
YEAR, DAY, SECOND = 0, 2, 5  # positions in PARTS
FILLER = {"of", "day", "since", "midnight", "utc", "local", "start", "event"}
YEARLESS = rf"\[?(?:{MONTH}|\d\d?[-/]\d\d?)"  # days, as logs write them
LOG_DAYS = ("%b %d", "%m-%d", "%m/%d", "%d/%m")
CALENDAR = f"{' '.join(PARTS)} weekday dayofweek dow week quarter doy"


def parts_of_the_time(times: Columns, unused: Columns, grouped: bool, told: bool) -> list[Doubt]:
    """A question if the column's name agrees, unless the time was `told`; otherwise a note.

    The rows may be `grouped` in streams or trials, in each of which the time starts again.
    """
    finest, names, doubts = _finest(times), [c.name for c in times], []
    alone = Remedy({"time": names if names[1:] else names[0]}, "to ignore it")
    for c in unused:
        serial = c.counts_rows and finest != YEAR  # one year's weeks count its rows
        if c.kind == "empty" or (not c.is_day and (serial or c.is_named(OTHER_THINGS))):
            continue
        if len(times) == 1 and _is_its_day(c, times[0], unused, grouped):
            reason = f"{names[0]!r} has times of day, and {c.name!r} may say on which day"
            remedies = [Remedy({"time": [c.name, *names]}, "to join them")]
            clocks = ("%H:%M:%S", "%H:%M:%S.%f")
            remedies += [Remedy({"format": f"{d} {clock}"}) for d in LOG_DAYS for clock in clocks]
            of_day = times[0].words[-2:] == ["of", "day"]
            agrees = of_day or times[0].kind == "clock" or _is_clock(times[0])
        elif finest is not None and (c.distinct > 1 or c.rank == 2) and _is_finer(c, times, finest):
            reason = f"{c.name!r} may be a part of the time"
            if told:
                reason = f"{c.name!r} looks like a part of the time, and was not used"
            remedies = [Remedy({"time": [*names, c.name]}, "to join them")]
            if c.rank == 2:
                whole = Remedy({"time": c.name}, "if it is the whole time")
                # A part starts again each day. One that runs on through the days is the time.
                if c.is_numeric and c.is_sorted and times[-1].distinct > 1 and not told:
                    return [Doubt(f"{c.name!r} runs on from one day to the next", [whole])]
                remedies.append(whole)
            timely = bool(c.rank) or c.is_fraction
            cells_agree = c.kind == "clock" or _is_clock(c) or _breaks_ties(c, times[-1])
            agrees = c.rank == 2 or c.is_named_part or (timely and cells_agree)
        else:
            continue
        remedies += [] if told else [alone]
        doubts.append(Doubt(reason, remedies, is_question=agrees and not told, kind="left out"))
    return sorted(doubts, key=lambda doubt: not doubt.is_question)[:1]


def _finest(times: Columns) -> int | None:
    """The last part that the time has, as a position in `PARTS`; None if it has fractions."""
    first, last = times[0], times[-1]
    if last.is_day and (not last.has_clock if last.is_dated else _numbers_days(last)):
        return DAY
    if last.is_dated:
        clocks = last.texts.str.extract(r"\d:([ \d]\d)(?::([ \d]\d)([.,]\d+)?)?").fillna("0")
        used = [k for k in clocks if clocks[k].str.contains("[1-9]").any()]
        return None if 2 in used else 4 + max(used, default=-1)
    if last.kind != "whole" or last.is_fraction:
        return None
    if len(times) > 1:
        is_date = first.within(1000, 2200) and 2 < len(times) < 7
        return len(times) - 1 if is_date else None
    return next((k for k, names in enumerate(PARTS) if first.name.lower() in names.split()), SECOND)


def _numbers_days(column: Profile) -> bool:
    """Whether it has days as a spreadsheet or a calendar numbers them, and not Unix times."""
    return column.kind == "whole" and column.within(0, LAST_DAY)


def _is_its_day(column: Profile, time: Profile, unused: Columns, grouped: bool) -> bool:
    """Whether it says on which day a time of day falls."""
    if time.kind == "clock":
        months = any(c.is_all(rf"\[?{MONTH}") for c in unused)
        in_a_log = column.is_all(YEARLESS) or (months and column.within(1, 31))
        return column.distinct > 1 and (column.is_day or in_a_log)
    if not (column.is_day and time.within(0, 240_000)):
        return False
    restarts = time.rises_within(column, 3) and not (time.is_sorted or grouped)
    return restarts or "day" in time.words[1:] or _is_clock(time)


def _is_finer(column: Profile, times: Columns, finest: int) -> bool:
    """Whether it goes on from the last part that the time has: by its name, range or order."""
    own = [w for w in column.words if w not in FILLER and w not in times[-1].words[:-1]]
    word = own[0] if len(own) == 1 else ""
    if finest == YEAR:
        return column.is_named_part
    if column.kind in ("text", "date"):
        return False
    if finest == DAY and (column.kind == "clock" or column.rank == 2 or _is_clock(column)):
        return True
    if finest == SECOND:
        named = column.is_fraction or column.within(0, 1 / FRACTIONS.get(word, -1))
    else:
        named = word in PARTS[finest + 1].split() or [word] in SHORT_PARTS[finest + 1]
        named = named and column.within(0, 2400 if finest == DAY else 60)
    if finest == DAY:
        named = named or column.is_unix or unit_named(word) in ("h", "s", "ms")
    # With no name to go by, the next part is the one that fills its range.
    nameless = len(times) > 2 or (finest == DAY and column.words[:1] == ["column"])
    sizes = {DAY: (24, 86_400), SECOND: ()}.get(finest, (60,))
    fills = nameless and any(map(column.fills, sizes))
    return named or fills or _breaks_ties(column, times[-1])


def _breaks_ties(column: Profile, time: Profile) -> bool:
    """Whether it is in order among the rows that share a time, and only there."""
    unsorted = column.is_numeric and not (column.repeats or column.is_sorted)
    return unsorted and column.rises_within(time, 12)


def _is_clock(column: Profile) -> bool:
    """Whether it is times of day such as 1336. A time's name needs less evidence."""
    if not column.within(0, 240_000) or column.kind != "whole":
        return False
    return bool(packed_formats(column.known, CLOCKS, 0.2 if column.rank else 2e-3))


def labels(
    unused: Columns, time: Profile, trial: Profile | None, *, streams: bool, trials: bool
) -> list[Doubt]:
    """A note on columns of labels, if the `streams` or the `trials` are still open."""
    found = [c for c in unused if _has_labels(c)]
    if trial:  # what is the same throughout each trial describes the trial, and hides no stream
        found = [c for c in found if c.cells.groupby(trial.cells).nunique().max() > 1]
    restarts = [c for c in found if trials and c.is_in_blocks and not time.is_sorted]
    restarts = [c for c in restarts if time.rises_within(c)]
    found = sorted(found, key=lambda c: not c.is_named(KINDS)) if streams else restarts
    if not found:
        return []
    remedies = [Remedy({"stream": found[0].name}, "for a stream of each label")] if streams else []
    remedies += [Remedy({"trial": c.name}, "if each label is a trial") for c in restarts[:1]]
    remedies.append(Remedy({"stream" if streams else "trial": False}, "to keep them together"))
    reason = f"the labels in {listed('the column', [c.name for c in found])} were not used"
    return [Doubt(reason, remedies, is_question=False, kind="left out")]


def _has_labels(column: Profile) -> bool:
    if column.kind not in ("text", "whole") or column.distinct < 2 or not column.repeats:
        return False
    if column.cells.hasnans or len(column.cells) < 4 or column.rank:
        return False
    if column.is_named(KINDS):
        return True
    measured = column.is_named(f"{OTHER_THINGS} {COUNTS} {CALENDAR}") or column.is_year
    return not measured and column.distinct <= (1000 if column.kind == "text" else 100)


def counts(values: pd.Series, groups: Array, unused: Columns, told: bool) -> list[Doubt]:
    """A question if the times are evenly spaced beside a column of counts, or else a note."""
    columns = [
        c
        for c in unused
        if c.kind == "whole" and c.within(0, np.inf) and not c.is_named(f"{KINDS} {OTHER_THINGS}")
    ]
    named = [c for c in columns if set(c.words) & set(COUNTS.split()) and not c.rank]
    likely = named or [c for c in columns if c.distinct > 1 and not c.counts_rows]
    share = share_of_grid(values.iloc[:50_000], groups[:50_000]) if likely else 0.0
    if share < 0.25:
        likely = [c for c in named if c.is_named(COUNTS) and not c.counts_rows]
    if not likely:
        return []
    name, evenly = likely[0].name, share >= 0.9 and (bool(named) or not told)
    remedies = [
        Remedy({"count": name}, "if it counts the events in each bin"),
        Remedy({"count": False}, "if each row is one event"),
    ]
    if evenly:
        reason = f"the times are evenly spaced, and {name!r} may count the events at each"
    else:
        reason = f"each row counts as one event; the column {name!r} was not used"
    return [Doubt(reason, remedies, is_question=evenly, kind="left out")]
