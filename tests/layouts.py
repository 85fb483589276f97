"""One record, written in a random layout among columns that could be mistaken for its times."""

from typing import NamedTuple

import numpy as np
import pandas as pd

ORIGIN = pd.Timestamp("2019-01-12")
SURE = ["time", "timestamp", "t", "Date"]
VAGUE = ["created_at", "stamp", "sent", "x", "occurred"]


class Written(NamedTuple):
    text: str
    seconds: np.ndarray  # sorted; since ORIGIN, if `dated`
    dated: bool
    plain: bool  # whether it has a header with a telling name, and nothing that contradicts it


def time_columns(rng, seconds):
    """The columns that hold the time; what they keep of it; and whether they are dates."""
    way = rng.integers(16)
    seconds = np.round(seconds, 3) if way < 5 else np.floor(seconds)
    step = {9: 60, 10: 60, 13: 60, 14: 86_400}.get(way)
    seconds = seconds // step * step if step else seconds
    dates = ORIGIN + pd.to_timedelta(np.round(1000 * seconds), "ms")
    unix = np.round(1000 * (seconds + ORIGIN.timestamp())).astype(np.int64)
    name, day = rng.choice(SURE + VAGUE), dates.strftime("%Y-%m-%d")
    parts = [dates.year, dates.month, dates.day, dates.hour, dates.minute, dates.second]
    titles = ["year month day hour minute second", "year month day h m s", "YYYY MM DD hh mi ss"]
    ways = [
        {name: seconds},
        {name: unix},
        {name: dates.strftime("%Y-%m-%dT%H:%M:%S.%f")},
        {"date": day, "time": dates.strftime("%H:%M:%S.%f")},
        {name: dates.strftime("%Y-%m-%dT%H:%M:%S"), "ms": unix % 1000},
        {name: seconds.astype(int)},
        {name: unix // 1000},
        {name: dates.strftime("%Y_%m_%d-%H:%M:%S")},
        dict(zip(rng.choice(titles).split(), parts, strict=True)),
        {"CRASH_DATE": day, rng.choice(["TIME_OF_DAY", "hhmm", "y"]): 100 * parts[3] + parts[4]},
        {"date": day, "hour": parts[3], "minute": parts[4]},
        {"date": day, rng.choice(["seconds", "time"]): (seconds % 86_400).astype(int)},
        {"date": dates.strftime("%Y%m%d"), "time": dates.strftime("%H:%M:%S")},
        {name: dates.strftime("%Y-%m-%dT%H:%M")},
        {name: day},
        {rng.choice(["onset", "seconds", "sample"]): seconds.astype(int)},
    ]
    return ways[way], seconds, way not in (0, 5, 15), dates


def distractors(rng, dates, unique):
    n = len(dates)
    every = {
        "id": rng.integers(10**6) + np.arange(n),
        "order_id": rng.integers(10**9) + rng.integers(1, rng.choice([3, 5000]), n).cumsum(),
        "status_id": (dates.as_unit("ms").asi8 - 1_288_834_974_657) * 2**22 + np.arange(n),
        "user": rng.integers(4 * 10**8, 4 * 10**9, n),
        "price": (100 + rng.normal(0, 0.1, n).cumsum()).round(4),
        "size": rng.integers(1, 1000, n),
        "followers": (50 * rng.pareto(0.7, n)).astype(int),
        "mag": (2 + rng.exponential(0.5, n)).round(1),
        "latency": rng.exponential(0.2, n).round(5),
        "response_time": rng.exponential(0.2, n).round(5),
        "ms": rng.integers(1000, size=n),
        "minutes": rng.integers(1, 60, n),
        "code": rng.choice(100 * rng.integers(1, 20, 40) + rng.integers(60, size=40), n),
        "visit": np.arange(n) // 7,
        "side": rng.choice([-1, 1], n),
        "text": [f"word{k}" for k in rng.permutation(n)],
        "year": dates.year,
        "month": dates.month,
        "hour": dates.hour,
        "weekday": dates.day_of_week,
    }
    names = [name for name in every if name not in unique]
    return {name: every[name] for name in rng.permutation(names)[: rng.integers(5)]}


def written(seed):
    rng = np.random.default_rng(seed)
    n, span = rng.choice([30, 80, 400]), rng.choice([3, 40, 400]) * 86_400
    own, seconds, dated, dates = time_columns(rng, np.sort(rng.uniform(0, span, n)))
    # Among the parts of a date, nothing could tell a latency in "ms" or "minutes" from one more.
    others = distractors(rng, dates, [*own, "ms", "minutes"] if len(own) == 6 else own)
    frame = pd.DataFrame({str(name): np.asarray(cells) for name, cells in (own | others).items()})
    frame = frame[rng.permutation(frame.columns)]
    frame = frame.iloc[[np.arange(n), np.arange(n)[::-1], rng.permutation(n)][rng.integers(3)]]
    header = bool(rng.integers(2))
    if (
        not header and len(own) > 1 and "ms" in own
    ):  # nothing could tell unnamed milliseconds from a size
        frame, seconds = frame.drop(columns="ms"), np.floor(seconds)
    text = frame.to_csv(index=False, header=header, sep=rng.choice(list(",;\t ")))
    plain = (
        header
        and list(own) in [[name] for name in SURE]
        and not {"hour", "ms"} & set(others)
        and "_" not in str(frame[[*own]].iloc[0, 0])
    )
    return Written(text, seconds, dated, plain)
