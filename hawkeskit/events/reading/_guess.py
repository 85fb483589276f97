"""Which columns hold the time. It takes positive evidence, and no rival; otherwise it asks.

The evidence is, in order: the caller's format, a name, cells that are dates, and numbers in order.
"""

from typing import NoReturn

import numpy as np

from ..._value import listed
from ..dates import SECONDS, unit_named
from ._patterns import fitting_columns
from ._profile import COUNTS, OTHER_THINGS, Profile
from ._table import Table
from ._words import EARLIEST, FIRST_DAY, FRACTIONS, LAST_DAY, MONTH, PARTS, SHORT_PARTS, is_hhmm

Columns = list[Profile]
ENDS = {"start", "begin", "end", "stop", "on", "off", "from", "to", "offset"}
FILLER = {"of", "day", "since", "midnight", "utc", "local", "start", "event"}
DURATIONS = {"response", "reaction", "wait", "waiting", "run", "travel", "processing", "duration"}
YEARLESS = rf"\[?(?:{MONTH}|\d\d?[-/]\d\d?|[a-z][01]\d[0-3]\d)"  # days, as logs write them
GENERIC = {"col", "column", "field", "var", "unnamed"}


def ask(columns: Columns) -> NoReturn:
    """List the candidates."""
    names = [each.name for each in columns]
    if len(names) == 1:
        raise ValueError(
            f"the column {names[0]!r} does not look like times. If it is, give time={names[0]!r}; "
            f"if it counts the events in equal bins, count={names[0]!r}."
        )
    raise ValueError(
        f"{listed('the column', names)} could each hold the times; choose one with time=. If each "
        "is a stream, list them in stream=; if one counts events in bins, name it in count=."
    )


def time_columns(
    table: Table, columns: Columns, labelled: bool, form: str | None
) -> tuple[list[str], list[str]]:
    """The columns of the time, or else those of a wide table."""
    if form and (found := fitting_columns(table.frame[[c.name for c in columns]], form)):
        return found, []
    if len(columns) == 1 and not columns[0].is_named(COUNTS):
        return [columns[0].name], []
    sure = [c for c in columns if c.rank == 2]
    if not any(c.kind == "date" for c in sure) and (parts := _parts(columns)):
        return parts, []

    usable = [c for c in columns if c.kind != "text" and (c.rank or not c.counts_rows)]
    if not (usable or sure):
        if counters := [c for c in columns if c.counts_rows]:
            ask(counters)
        raise ValueError(
            f"no column holds numbers or dates; they are {list(table.frame.columns)!r:.400}. For "
            "dates in an unusual form, give format=."
        )
    plain = not (sure or labelled) and all(c.kind != "text" for c in columns)
    if plain and len(usable) > 1 and _is_wide(table, usable):
        return [], [c.name for c in usable]

    dated = [c for c in usable if c.is_dated] or [c for c in usable if c.kind == "strange"]
    hinted = [c for c in usable if c.rank and (c in dated or all(d.kind != "date" for d in dated))]
    best = sure or hinted or dated or _by_order(table, usable, len(usable) < len(columns))
    if len(best) == 1 and best[0].is_dated:  # its other half may be unnamed
        halves = sorted(c.kind for c in dated) == ["clock", "date"]
        if halves and not (best[0].kind == "date" and best[0].has_clock):
            best = dated
    best = sorted(best, key=lambda c: c.kind == "clock")
    rivals = [c for c in usable if c not in best and _outranks(c, best[0])]
    if rivals or (len(best) > 1 and [c.kind for c in best] != ["date", "clock"]):
        first, *others = every = sorted([*best, *rivals], key=lambda c: c.kind != "date")
        if len(others) == 1 and (part := passed_over([first], others, labelled)):
            refuse_to_pass_over([first], part)
        ask(every)
    return [c.name for c in best], []


def _outranks(other: Profile, best: Profile) -> bool:
    """Whether a column with a weaker name has the better cells."""
    if (best.rank == 2 and not best.is_numeric) or other.is_named(OTHER_THINGS):
        return False
    if best.kind == "strange" and not best.rank:
        return bool(other.rank) or other.is_ordered
    if other.kind == "strange":
        return best.is_numeric and not (best.is_unix or best.rank == 2)
    if best.rank == 1 and best.is_numeric and other.is_numeric and not other.repeats:
        # Such a name may be that of a duration, or of a part of the time.
        timely = other.is_ordered or other.is_unix or not DURATIONS.isdisjoint(best.words)
        return best.repeats or (timely and not best.is_sorted)
    timely = other.is_dated or other.is_unix or (best.rank < 2 and other.kind == "number")
    if not timely or other.repeats or not (best.is_numeric or other.is_numeric):
        return False
    return other.is_ordered and not best.is_ordered


def _by_order(table: Table, columns: Columns, more: bool) -> Columns:
    """Among plain numbers with no telling name: the one column in order, or the only possible."""
    if len(columns) == 1:
        (only,) = columns
        unlikely = only.kind == "whole" and not only.is_ordered and (only.repeats or more)
        if only.is_named(f"{OTHER_THINGS} {COUNTS}") or (unlikely and only.repeats):
            ask(columns)
        if unlikely and any(Profile(table.frame[name]).counts_rows for name in table.frame):
            ask(columns)
        return columns
    if table.named:
        return columns
    years = [c for c in columns if c.is_year and c.repeats]
    varying = [c for c in columns if c.distinct > 1 and c not in years]
    labels = [c for c in varying if c.kind == "whole" and c.repeats and c.within(-999, 999)]
    others = [c for c in varying if c not in labels]
    # Small numbers that climb, with repeats, may be a coarse clock or the streams' own.
    climbing = [c for c in varying if c.kind == "whole" and c.is_sorted and _climbs(c)]
    for c in climbing:
        if any(o.kind == "number" and _is_spread(o) and o.rises_within(c) for o in others):
            labels, others = [*{*labels, c}], [o for o in others if o is not c]
    grouping = [c for c in labels if c.is_sorted]
    ordered = [c for c in others if c.is_ordered or any(map(c.rises_within, labels))]
    if not ordered:
        if len(varying) == 1 and varying[0].is_sorted and not years:
            return varying
        doubt = len(labels) > 2 or bool(years and labels)
        doubt = doubt or bool(
            grouping and not all(c.kind == "number" and _is_spread(c) for c in others)
        )
        return others if len(others) == 1 and not doubt else columns
    best = max(ordered, key=lambda c: c.is_sorted)
    rivals = [c for c in others if c.is_unix]
    if not best.is_sorted or (best.is_unix and not all(_in_years(best, c) for c in years)):
        rivals += years  # it starts again with each day, or is no time at all
    if best in climbing:
        rivals += [c for c in others if c.kind == "number"]
    serial = best.kind == "whole" and not best.is_unix and len(best.steps) == len(best.known) - 1
    if serial and (np.median(abs(best.steps)) <= 10 or best.known.min() > np.ptp(best.known)):
        rivals += grouping + years + [c for c in others if c.kind == "number"]  # it may be an id
    elif best.is_sorted:  # its own hours are in order too, within each day
        ordered = [c for c in ordered if c.is_sorted or not c.within(0, 59) or c.kind != "whole"]
    clock = [c for c in labels if c.within(0, 59)]
    if best.within(0, 60) and best.known.max() > 50 and len(clock) > 1 and not best.is_sorted:
        rivals += clock  # hours, minutes and seconds
    return [c for c in columns if c in ordered or c in rivals]


def _climbs(column: Profile) -> bool:
    return len(column.steps) < len(column.known) - 1 and column.within(0, 9999)


def _is_spread(column: Profile) -> bool:
    """Whether it runs from near zero and has its middle near the middle, unlike prices or sizes."""
    low, middle, high = np.quantile(column.known, [0, 0.5, 1])
    return bool(abs(low) < high / 4 and high / 5 < middle < 0.8 * high)


def _in_years(unix: Profile, years: Profile) -> bool:
    """Whether Unix times start in the year that another column gives."""
    seconds = unix.known.min() / 1000.0 ** (np.log10(unix.known.min() / EARLIEST) // 3)
    return bool(abs(1969.5 + seconds / SECONDS["year"] - years.known.min()) < 0.6)


def _parts(columns: Columns) -> list[str]:
    """The columns of year, month, day and so on, if there are any. A letter serves in its place."""
    found: list[Profile | None] = []
    for names, letters, most in zip(PARTS, SHORT_PARTS, (9999, 12, 31, 24, 59, 61), strict=True):
        free = [c for c in columns if c not in found]
        named = [c for c in free if c.name.lower() in names.split()]
        if all(found):
            plain = [c for c in free if c.kind == "whole" or most > 60]
            named += [c for c in plain if c.words[:1] in letters and _is_lone(c, most)]
        found.append(named[0] if named else None)
    if not all(found[:3]):
        return []
    parts = [c.name for c in found if c]
    if not all(found[: len(parts)]):
        raise ValueError("a part of the date is missing; list the columns in time=, year first.")
    if len(parts) == 3:
        parts += [c.name for c in columns if c.kind == "clock"][:1]
    return parts + [c.name for c in columns if len(parts) == 6 and _is_fraction(c)][:1]


def _is_lone(column: Profile, most: float) -> bool:
    """Whether its name is one word, or a repeat of one, and its numbers go no higher."""
    return column.words[1:2] in ([], ["column"]) and column.within(0, most)


def _is_fraction(column: Profile) -> bool:
    """Whether it is named as a fraction of a second is, and has such numbers."""
    own = [word for word in column.words if word not in ("time", "ts", "tv", "timestamp", "of")]
    return len(own) == 1 and own[0] in FRACTIONS and column.within(0, 1 / FRACTIONS[own[0]])


def _is_wide(table: Table, columns: Columns) -> bool:
    """Streams share a stretch of time. Shorter ones end early; else names or order must tell."""
    frame = table.frame[[c.name for c in columns]]
    filled = [c for c in columns if c.kind != "empty"]
    if len({c.kind.replace("whole", "number") for c in filled}) > 1:
        return False
    lying = not table.named and len(columns) > max(len(frame), 3)
    if lying and not (np.diff([c.numbers[0] for c in columns]) < 0).any():
        raise ValueError(
            "the table has more columns than rows, so each row may be a stream; turn it round, or "
            "list the columns in stream=."
        )
    if any(c.is_named(f"{OTHER_THINGS} {COUNTS}") and len(c.words) == 1 for c in columns):
        return False
    numeric = [c for c in filled if c.is_numeric and len(c.known)]
    ordered = all(c.is_sorted or len(c.known) < 2 for c in numeric)
    # Each reaches to within its own length of the others. Ids beside times seldom do.
    ends = np.array([(c.known.min(), c.known.max()) for c in numeric]).reshape(-1, 2)
    alike = not len(ends) or ends[:, 0].max() - ends[:, 1].min() <= np.diff(ends).min()
    if not (present := frame.notna()).all(axis=None):
        ragged = all(present[name].is_monotonic_decreasing for name in frame)
        return ragged and (ordered or alike)
    stems = {tuple(w for w in c.words if len(w) > 1 and w.isalpha()) for c in columns}
    if not table.named or not alike or GENERIC & {w for stem in stems for w in stem}:
        return False
    if len(stems) == 1 and stems != {()}:
        return ordered or not any(c.is_sorted or c.repeats for c in numeric)
    serial = any(c.kind == "whole" for c in numeric) and any(c.kind == "number" for c in numeric)
    hinted = any(c.rank or ENDS & set(c.words) or c.is_named(OTHER_THINGS) for c in columns)
    strict = all(len(c.steps) == len(c.known) - 1 for c in numeric)
    return bool(numeric) and ordered and strict and not (hinted or (serial and len(frame) > 9))


def _finest(times: Columns) -> int | None:
    """The last part that the time has, as a position in `PARTS`; None if it has fractions."""
    first, last = times[0], times[-1]
    if last.is_dated:
        if last.kind == "date" and not last.has_clock:
            return 2
        clocks = last.texts.str.extract(r"\d:([ \d]\d)(?::([ \d]\d)([.,]\d+)?)?").fillna("0")
        used = [k for k in clocks if clocks[k].str.contains("[1-9]").any()]
        return None if 2 in used else 4 + max(used, default=-1)
    if last.kind != "whole" or _is_fraction(last):
        return None
    if len(times) > 1:
        return len(times) - 1 if first.within(1000, 2200) and len(times) < 7 else None
    if first.within(FIRST_DAY, LAST_DAY):
        return 2
    return next((k for k, names in enumerate(PARTS) if first.name.lower() in names.split()), 5)


def passed_over(times: Columns, unused: Columns, grouped: bool) -> Profile | None:
    """An unused column that looks like a part of the time. Streams or trials may be `grouped`."""
    finest, months = _finest(times), any(c.is_all(rf"\[?{MONTH}") for c in unused)
    for c in unused:
        serial = c.counts_rows and finest != 0  # one year's weeks count its rows
        if c.kind == "empty" or (not c.is_day and (serial or c.is_named(OTHER_THINGS))):
            continue
        if len(times) == 1 and _is_its_day(c, times[0], grouped, months):
            return c
        if finest is not None and c.distinct > 1 and _is_finer(c, times[-1], finest):
            return c
    return None


def _is_its_day(column: Profile, time: Profile, grouped: bool, months: bool) -> bool:
    """Whether it says on which day a time of day falls. Another column may name `months`."""
    if time.kind == "clock":
        in_a_log = column.is_all(YEARLESS) or (months and column.within(1, 31))
        return column.distinct > 1 and (column.is_day or in_a_log)
    if not (column.is_day and time.within(0, 240_000)):
        return False
    restarts = time.rises_within(column, 3) and not (time.is_sorted or grouped)
    return restarts or "day" in time.words[1:] or _is_clock(time)


def _is_finer(column: Profile, time: Profile, finest: int) -> bool:
    """Whether it goes on from the last part that the time has."""
    own = [w for w in column.words if w not in FILLER and w not in time.words[:-1]]
    word = own[0] if len(own) == 1 else ""
    if finest == 0 and word in f"{PARTS[1]} {PARTS[2]} doy week epiweek isoweek quarter".split():
        return True
    if column.kind in ("text", "date"):
        return False
    if finest == 5:
        named = _is_fraction(column) or column.within(0, 1 / FRACTIONS.get(word, -1))
    else:
        names = {*PARTS[finest + 1].split(), *(each[0] for each in SHORT_PARTS[finest + 1])}
        named = word in names and column.within(0, 2400 if finest == 2 else 60)
    if named or (finest == 2 and _is_time_of_day(column)):
        return True
    unsorted = column.is_numeric and not (column.repeats or column.is_sorted)
    return unsorted and column.rises_within(time, 12)


def _is_time_of_day(column: Profile) -> bool:
    """Whether it may give the time on the day that another column gives."""
    if column.kind == "clock" or column.rank == 2 or column.is_unix or _is_clock(column):
        return True
    if column.words[:1] == ["column"]:
        hours = column.within(0, 24) and column.known.max() > 17 and column.distinct > 8
        seconds = column.within(0, 86_400) and np.median(column.known) > 20_000
        return bool(hours or (seconds and np.ptp(column.known) > 10_000))
    own = [word for word in column.words if word not in FILLER]
    return len(own) == 1 and unit_named(own[0]) in ("h", "s", "ms") and column.within(0, 8.64e7)


def _is_clock(column: Profile) -> bool:
    """Whether it is times of day such as 1336, beyond chance."""
    if column.kind != "whole" or not column.within(0, 240_000) or column.known.max() < 100:
        return False
    enough = 4 if column.rank else 12
    return len(set(column.known % 100)) >= enough and is_hhmm(column.known)


def refuse_to_pass_over(times: Columns, part: Profile) -> NoReturn:
    """Ask whether a column is a part of the time."""
    names = [c.name for c in times]
    alone = names[0] if len(names) == 1 else names
    reason, both = f"{part.name!r} may be a part of the time", [*names, part.name]
    in_a_log = times[0].kind == "clock" and (part.is_all(YEARLESS) or part.within(1, 31))
    if in_a_log or (part.is_day and not (times[0].is_day or times[0].is_year)):
        reason = f"{names[0]!r} has times of day, and {part.name!r} may say on which day"
        both = [part.name, *names]
    join = f"time={both!r} to join them"
    if in_a_log and not part.is_day:
        join = "a format= for the whole date, such as '%b %d %H:%M:%S'"
    raise ValueError(f"{reason}. Give {join}, or time={alone!r} to ignore it.")
