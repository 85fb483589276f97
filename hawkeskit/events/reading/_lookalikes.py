"""Numbers that may not be times on a line: gaps between events, or packed dates and clocks."""

import numpy as np
import pandas as pd

from ..._checks import Array
from ._doubts import Doubt, Remedy, refuse
from ._patterns import by_format
from ._words import names_gaps, time_rank, unit_in, words

Format = tuple[str, int, int, int]
# Each format, the range of a column's largest number, and how many digits follow the seconds.
CLOCKS = [("%H%M", 0, 2359, 0), ("%H%M%S", 2400, 235_959, 0)]
CLOCKS += [("%H%M%S%f", 10 ** (4 + n), 24 * 10 ** (4 + n), n) for n in (2, 3, 6, 9)]
CALENDARS = [
    ("%Y%m", 180_001, 210_012, 0),
    ("%Y%V", 180_001, 210_053, 0),
    ("%Y%j", 1_800_001, 2_100_366, 0),
    ("%y%m%d", 10_101, 991_231, 0),
    ("%d%m%Y", 1_011_800, 31_122_100, 0),
    ("%m%d%Y", 1_011_800, 12_312_100, 0),
    ("%Y%m%d%H%M%S%f", 18 * 10**15, 21 * 10**15, 3),
]
CLOCK_NAMES = {"clock", "tod", "hhmm", "hhmmss", "hhmmssmmm"}
CALENDAR_NAMES = {"date", "month", "week", "epiweek", "yearmonth", "yearweek", "yyyymm", "yyyyww"}
CHANCE = 1e-4  # that plain numbers fit a format so well
SAMPLE = 300
AS_TIMES = Remedy({"gaps": False}, "if they are plain times")


def packed_formats(values: Array, formats: list[Format], chance: float = CHANCE) -> list[str]:
    """Those of the formats that these numbers look most like, such as "%H%M" for 1336 and 1402.

    A format skips numbers, as a clock does from 1360 to 1399. The evidence is that the values skip
    them too, where plain numbers over the same range would not.
    """
    sample, largest, shares = values[:: 1 + len(values) // SAMPLE], values.max(), {}
    fractional = bool((sample % 1).any())
    for form, least, most, digits in formats:
        if not least <= largest <= most or (fractional and form != "%H%M%S"):
            continue
        whole_form = form.removesuffix("%f")
        seen = np.unique(sample // 10**digits).astype(np.int64)
        if len(seen) < 2 or seen[0] < 0 or _share_that_fit(seen, whole_form) < 1:
            continue
        # A clock's last field runs through its range, unlike times that follow a stimulus.
        endings = seen % 100 if (seen % 100).any() else seen // 100 % 100
        if form.startswith("%H") and len(seen) > 20 and np.ptp(endings) < 45:
            continue
        step = np.gcd.reduce(np.diff(seen))  # plain numbers that are as round as these
        steps = np.random.default_rng(0).integers(np.ptp(seen) // step + 1, size=SAMPLE)
        share = _share_that_fit(seen[0] + step * steps, whole_form)
        if share ** len(seen) <= chance:
            shares[f"{form}.%f" if fractional else form] = share
    return [form for form, share in shares.items() if share <= 1.5 * min(shares.values())]


def _share_that_fit(numbers: Array, form: str) -> float:
    return float(by_format(pd.DataFrame({"": numbers}), form)[1].notna().mean())


def as_packed(values: Array, name: str, counts: bool) -> list[Doubt]:
    """Whether they are packed digits. It is a question if their name, or `counts`, agrees."""
    own = set(words(name))
    clock_named, date_named = bool(own & CLOCK_NAMES), bool(own & CALENDAR_NAMES)
    # A name that agrees needs little more. Months within one year are on a line as they are.
    chance = 0.5 if clock_named or date_named else CHANCE
    if "date" in own and values.max() > 1e5:
        chance = 1
    if not clock_named and (forms := packed_formats(values, CALENDARS, chance)):
        looks, agrees = "may be dates", date_named or counts
    elif not date_named and (forms := packed_formats(values, CLOCKS, chance)):
        looks = "look like times of day"
        agrees = clock_named or (time_rank(name) == 2 and not unit_in(name))
    else:
        return []
    reason = f"{name!r} has numbers such as {str(values[0]).removesuffix('.0')}, which {looks}"
    remedies = [Remedy({"format": form}) for form in forms]
    return [Doubt(reason, [*remedies, AS_TIMES], is_question=agrees)]


def as_gaps(values: Array, name: str, groups: Array) -> list[Doubt]:
    """Whether they are gaps: positive, in no order, and less evenly spread than shuffled times."""
    steps = np.diff(values)[np.diff(groups) == 0]
    steps = steps[steps != 0]
    if values.min() < 0 or len(steps) < 2 or not 0.2 <= (steps > 0).mean() <= 0.8:
        return []
    # They pile up near zero; or, if the events are regular, round their mean.
    low, lower_quartile, upper_quartile, high = np.quantile(values, [0, 0.25, 0.75, 1])
    regular = len(steps) >= 100 and upper_quartile - lower_quartile < 0.3 * (high - low)
    piled = regular or (values < 0.6 * high).mean() > 0.85
    named, few = names_gaps(name), len(steps) < 15
    if not named and (few or not piled):
        return []
    reason = f"the numbers in {name!r} are in no order, and look like the gaps between events"
    remedies = [Remedy({"gaps": True}, "to add them up"), AS_TIMES]
    return [Doubt(reason, remedies, is_question=named and (piled or len(steps) < 100))]


def summed(gaps: pd.Series, groups: Array, trials: Array) -> tuple[pd.Series, bool]:
    """The times that follow from gaps; and whether each of the `groups` has gaps of its own.

    It has if its rows come together, or if that puts the rows in order of time. If not, a gap
    follows the row before it in its trial.
    """
    if gaps.dtype.kind == "M":
        raise ValueError("gaps is for numbers, and these times are dates; leave it out.")
    if (negative := gaps < 0).any():
        refuse(gaps, negative, "and a gap cannot be negative")
    own = gaps.astype(float).groupby(groups).cumsum()
    together = np.count_nonzero(np.diff(groups)) < len(np.unique(groups))
    if together or not (own.groupby(trials).diff() < 0).any():
        return own, True
    return gaps.astype(float).groupby(trials).cumsum(), False
