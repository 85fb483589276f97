"""Which columns hold the time.

The evidence is, in order: the caller's format, a name, cells that are dates, and numbers in order.
The column with the most is read, with a note if it has a rival. A tie is a question.
"""

import numpy as np

from ..._value import listed
from ._doubts import Doubt, Remedy
from ._patterns import fitting_columns
from ._profile import COUNTS, OTHER_THINGS, Profile
from ._table import Table
from ._words import PARTS, SHORT_PARTS, names_gaps

Columns = list[Profile]
Guess = tuple[list[str], list[str], list[Doubt]]  # the time's columns, or else a wide table's
ENDS = {"start", "begin", "end", "stop", "on", "off", "from", "to", "offset"}
DURATIONS = {"response", "reaction", "wait", "waiting", "run", "travel", "processing", "duration"}
GENERIC = {"col", "column", "field", "var", "unnamed"}
BY_COLUMNS = Remedy({"layout": "columns"}, "if each column is a stream")


def time_columns(
    table: Table, columns: Columns, labelled: bool, form: str | None, gaps: bool | None
) -> Guess:
    """The best guess among these columns. Another column may have `labelled` the streams."""
    if form and (found := fitting_columns(table.frame[[c.name for c in columns]], form)):
        return found, [], []
    if gaps and len(found := [c.name for c in columns if names_gaps(c.name)]) == 1:
        return found, [], []
    sure = [c for c in columns if c.rank == 2]
    if not any(c.kind == "date" for c in sure) and (parts := _parts(columns)):
        return parts, [], []
    if len(columns) == 1 and (columns[0].is_ordered or not columns[0].is_named(COUNTS)):
        return [columns[0].name], [], []

    usable = [c for c in columns if c.kind != "text" and (c.rank or not c.counts_rows)]
    if not (usable or sure):
        if counters := [c for c in columns if c.counts_rows]:
            raise _choice(counters)
        raise ValueError(
            f"no column holds numbers or dates; they are {list(table.frame.columns)!r:.400}. For "
            "dates in an unusual form, give format=."
        )
    plain = not (sure or labelled) and all(c.kind != "text" for c in columns)
    if plain and len(usable) > 1 and (wide := _as_wide(table, usable)):
        return wide

    dated = [c for c in usable if c.is_dated]
    hinted = [c for c in usable if c.rank and (c in dated or all(d.kind != "date" for d in dated))]
    best = sure or hinted or dated or _by_cells(table, usable)
    if len(best) == 1 and best[0].is_dated:  # its other half may be unnamed
        halves = sorted(c.kind for c in dated) == ["clock", "date"]
        if halves and not (best[0].kind == "date" and best[0].has_clock):
            best = dated
    best = sorted(best, key=lambda c: c.kind == "clock")
    if len(best) > 1 and [c.kind for c in best] != ["date", "clock"]:
        coarse = [c for c in best if c.is_day or c.is_year]
        if len(best) > 2 or len(coarse) != 1:
            raise _choice(best)
        # If the other is a finer part of it, that question comes before this one.
        return [coarse[0].name], [], [_choice(best)]
    return [c.name for c in best], [], _doubts(best, usable, len(usable) < len(columns))


def _choice(columns: Columns) -> Doubt:
    """The question of which of these columns to take."""
    names = [c.name for c in columns]
    remedies = [Remedy({"time": name}) for name in names[:4]]
    if len(names) == 1:
        counts = Remedy({"count": names[0]}, "if it counts the events in equal bins")
        return Doubt(f"the column {names[0]!r} does not look like times", [*remedies, counts])
    if all(c.is_ordered for c in columns):
        remedies.append(BY_COLUMNS)
    reason = f"{listed('the column', names)} could each hold the times; choose one with time="
    return Doubt(reason, remedies)


def _by_cells(table: Table, columns: Columns) -> Columns:
    """Among columns with no telling name and no dates, those whose cells are most like times."""
    strange = [c for c in columns if c.kind == "strange"]
    numbers = [c for c in columns if c not in strange]
    if strange and not any(c.is_ordered and not c.is_label for c in numbers):
        return strange
    if table.named:
        return [c for c in numbers if not c.is_named(COUNTS)] or numbers
    labels = [c for c in numbers if c.is_label or (c.kind == "whole" and c.is_sorted)]

    def evidence(c: Profile) -> tuple[bool, ...]:
        in_order = c.is_ordered or any(c.rises_within(label) for label in labels if label is not c)
        return c.is_strict, not c.is_label, c.distinct > 1, in_order, c.kind == "number"

    scores = list(map(evidence, numbers))
    return [c for c, score in zip(numbers, scores, strict=True) if score == max(scores)]


def _doubts(best: Columns, usable: Columns, among_others: bool) -> list[Doubt]:
    """What speaks against the best column: its own name or cells, or a rival."""
    first, others = best[0], [c for c in usable if c not in best]
    rivals = [c for c in others if _is_rival(c, first)]
    misnamed = first.is_named(f"{OTHER_THINGS} {COUNTS}")
    if not first.is_ordered and (misnamed or (rivals and DURATIONS & set(first.words))):
        raise _choice([first, *rivals])
    anonymous = first.is_numeric and not first.rank
    small = [c for c in others if c.kind == "whole" and c.within(0, 60)]
    if anonymous and len(small) > 3 and any(c.is_year for c in usable):
        reason = "the columns may be the parts of a date; if so, list them in time=, year first"
        is_a_part = first.within(0, 61) or first.is_label
        return [Doubt(reason, [Remedy({"time": first.name}, "if not")], is_question=is_a_part)]
    if anonymous and len(small) > 1 and first.within(0, 61) and not first.is_sorted:
        rivals += [c for c in small if c not in rivals]  # hours and minutes, beside their seconds
    shuffled = first.kind == "whole" and not first.is_ordered and (first.repeats or among_others)
    if not (rivals or misnamed or (anonymous and shuffled and not first.is_unix)):
        return []
    reason = f"the times were taken from {first.name!r}, which may hold something else"
    remedies = [Remedy({"time": c.name}) for c in rivals[:4]]
    keep = Remedy({"time": [c.name for c in best] if best[1:] else first.name}, "if that is right")
    return [Doubt(reason, [*remedies, keep], is_question=False)]


def _is_rival(other: Profile, best: Profile) -> bool:
    """Whether a column with less evidence could hold the times all the same."""
    if other.is_named(OTHER_THINGS) or other.distinct < 2:
        return False
    timely = other.is_dated or other.is_unix or other.kind == "strange"
    if best.rank == 2 or not best.is_numeric:  # only the order of the rows can speak against it
        both_dated = best.is_dated and not other.is_numeric
        return timely and other.is_ordered and not (best.is_ordered or both_dated or other.repeats)
    if best.rank:
        convincing = best.is_sorted and not best.repeats
        # Such a name may be that of a part of the time, or of a duration.
        small = best.kind == "whole" and best.within(0, 999)
        doubtful = small or best.repeats or best.is_named_part or bool(DURATIONS & set(best.words))
        return not (convincing or other.repeats) and (timely or other.is_ordered or doubtful)
    if other.is_label or (other.kind == "whole" and other.within(0, 59)):
        # A year or a coarse clock, to which the best may be secondary.
        return (other.is_year or other.is_sorted) and (best.is_serial or not best.is_ordered)
    return timely or other.is_ordered or best.is_serial or not best.is_ordered


def _parts(columns: Columns) -> list[str]:
    """The columns of year, month, day and so on, if there are any. A letter serves in its place."""
    found: list[Profile | None] = []
    for names, letters, most in zip(PARTS, SHORT_PARTS, (9999, 12, 31, 24, 59, 61), strict=True):
        free = [c for c in columns if c not in found]
        named = [c for c in free if " ".join(c.words) in names.split()]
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
    return parts + [c.name for c in columns if len(parts) == 6 and c.is_fraction][:1]


def _is_lone(column: Profile, most: float) -> bool:
    """Whether its name is one word, or a repeat of one, and its numbers go no higher."""
    return column.words[1:2] in ([], ["column"]) and column.within(0, most)


def _as_wide(table: Table, columns: Columns) -> Guess | None:
    """Streams share a stretch of time. Shorter ones end early; else names or order must tell."""
    frame = table.frame[[c.name for c in columns]]
    filled = [c for c in columns if c.kind != "empty"]
    if len({c.kind.replace("whole", "number") for c in filled}) > 1:
        return None
    if any(c.is_named(f"{OTHER_THINGS} {COUNTS}") and len(c.words) == 1 for c in columns):
        return None
    numeric = [c for c in filled if c.is_numeric and len(c.known)]
    ordered = all(c.is_sorted or len(c.known) < 2 for c in numeric)
    # Each reaches to within its own length of the others. Ids beside times seldom do.
    ends = np.array([(c.known.min(), c.known.max()) for c in numeric]).reshape(-1, 2)
    alike = not len(ends) or ends[:, 0].max() - ends[:, 1].min() <= np.diff(ends).min()
    stems = {tuple(w for w in c.words if len(w) > 1 and w.isalpha()) for c in columns}
    present = frame.notna()
    if not present.all(axis=None):
        possible = all(present[name].is_monotonic_decreasing for name in frame)
        possible, sure = possible and (ordered or alike), True
    elif len(stems) == 1 and stems != {()}:
        unsorted = not any(c.is_sorted or c.repeats for c in numeric)
        possible = table.named and (ordered or alike)
        sure = alike and (ordered or unsorted) and not GENERIC & set(*stems)
    else:
        hinted = any(c.rank or ENDS & set(c.words) or c.is_named(OTHER_THINGS) for c in columns)
        possible = (
            table.named and bool(numeric) and all(c.is_strict for c in numeric) and not hinted
        )
        sure = alike and (len({c.kind for c in numeric}) == 1 or len(frame) < 10)
    if not possible:
        return None
    remedies = [*(Remedy({"time": c.name}) for c in columns[:3]), BY_COLUMNS]
    doubt = Doubt("each column was read as a stream, but may be none", remedies, is_question=False)
    return [], [c.name for c in columns], [] if sure else [doubt]
