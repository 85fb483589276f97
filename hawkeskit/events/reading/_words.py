"""What a cell looks like, and what a column's name suggests."""

import re

from ..dates import unit_named

MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
NUMBER = r"[-+−]?(?:\d[\d.,'  ]*|[.,]\d+)(?:e[-+]?\d+)?"  # noqa: RUF001
CLOCK = r"-?\d+:[ \d]\d(?::[ \d]\d)?(?:[.,]\d+)?\s*(?:[ap]\.?m\.?)?"
MONTH = rf"(?:{MONTHS.replace(' ', '|')})[a-z]*\.?"
DATE = (
    rf"(?:[a-z]{{3,9}},? )??(?:\d{{1,4}}[-/.] ?\d\d?[-/.] ?\d{{1,4}}|\d{{8}}(?=t)|"
    rf"\d\d?\w*[-/. ]+{MONTH}[-/, ]+\d{{2,4}}|{MONTH} +\d\d?\w*,? +\d{{4}})"
)
OFFSET = r"[-+](?:0\d|1[0-4]):?(?:00|30|45)"  # from UTC
CTIME = rf"[a-z]{{3}} {MONTH} +\d\d? [\d:.]+ (?:[-+\w]+ )?\d{{4}}"  # the year comes last
VALUE = re.compile(rf"{NUMBER}\w?|{CLOCK}|{CTIME}|{DATE}(?:[t, ].*)?", re.IGNORECASE)
WHOLE = re.compile(
    rf"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?|{CLOCK}|{CTIME}|"
    rf"{DATE}(?:[t, ]+(?:{CLOCK}|\d{{6}})\s*(?:z|utc|gmt|[a-z]{{1,3}}t)?\s*(?:[-+][\d:]+)?)?",
    re.IGNORECASE,
)

# A name is one of these once its unit and filler are gone; or, less surely, contains one.
TIMES = "time times t timestamp timestamps datetime date ts zeit temps tiempo datum fecha uhrzeit"
HINTS = "onset epoch unix when at occurred heure hora"
FILLER = "spike spikes event events origin arrival of the in utc gmt local unix epoch string iso"
STREAMS = "stream unit neuron channel cell cluster electrode node dimension component"
TRIALS = "trial sweep repetition rep replicate realization realisation"
KINDS = "id type label group class category kind mark process region sender senders gid"
GAPS = "gap gaps isi isis iei iat interval intervals inter interarrival interevent interspike dt"
GAPS += " delta diff difference wait waiting rr ibi"
PARTS = (
    "year years yr yyyy",
    "month months mo mon",
    "day days dy da dd",
    "hour hours hr hrs hh",
    "minute minutes min mins mi mn",
    "second seconds sec secs ss",
)
SHORT_PARTS = ([["y"]], [["m"], ["mm"]], [["d"]], [["h"]], [["m"], ["mm"]], [["s"]])
FRACTIONS = {
    name: size
    for size, names in [
        (1e-3, "ms msec msecs milli millis millisec millisecond milliseconds"),
        (1e-6, "us usec usecs micro micros microsec microsecond microseconds"),
        (1e-9, "ns nsec nsecs nano nanos nanosec nanosecond nanoseconds"),
    ]
    for name in names.split()
}
# Unix times from 1979 to 2103, in each unit. Earlier ones need a name that says so.
UNIX = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
EARLIEST, LATEST = 3e8, 4.2e9
FIRST_DAY, LAST_DAY = 18_000_101, 21_001_231  # of dates that are written as one number
MISSING = {"na", "nan", "n/a", "null", "none", "nat", "<na>"}
EXCEL_ERROR = r"#(?:N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|NV|WERT!)"


def is_value(cell: str, *, whole: bool = False) -> bool:
    """Whether a cell looks like a number, a date or a time of day. `whole` is stricter."""
    return len(cell) < 100 and bool((WHOLE if whole else VALUE).fullmatch(cell.strip()))


def words(name: str) -> list[str]:
    """'SpikeTime (ms)' is spike, time, ms."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", name).lower())


def time_rank(name: str) -> int:
    """2 for a name that means the time of an event, 1 for one that may, and otherwise 0."""
    parts = words(re.sub(r"\(.*\)|\[.*\]", "", name))
    core = "".join(w for w in parts if w not in FILLER.split() and not unit_named(w))
    if core.removeprefix("spike").removeprefix("event") in TIMES.split():
        return 2
    lone_unit = len(parts) == 1 and len(parts[0]) > 1 and unit_named(parts[0])
    return int(bool({*TIMES.split(), *HINTS.split()} & set(parts) or lone_unit))


def is_named(name: str, options: str) -> bool:
    """Whether a name is one of the options, perhaps with 'id', 'number' or the like."""
    core = re.sub(r"(s|id|ids|no|nr|num|number|name|index|idx|label)$", "", "".join(words(name)))
    return core.removeprefix("spike") in options.split()


def names_gaps(name: str) -> bool:
    """Whether a name, such as 'isi' or 'inter_event_time', means the gaps between events."""
    since_last = re.search("since (the )?(last|prev)", " ".join(words(name)))
    return bool(since_last or set(GAPS.split()) & set(words(name)))


def unit_in(name: str) -> str | None:
    """The unit in a name such as 'time (ms)' or 'seconds of the day'."""
    own = re.sub(
        r" (of|since|from|after)( the)? (day|week|year|midnight)$", "", " ".join(words(name))
    )
    found = [unit_named(word) for word in own.split()]
    return found[-1] if found and (len(found) > 1 or len(name) > 1) else None
