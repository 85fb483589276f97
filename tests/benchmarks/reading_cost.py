"""Reading 10,000,000 rows, against pandas on the same file."""

import statistics
import sys
import tempfile
import timeit
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import hawkeskit as hk

ROWS = 10_000_000


def measure(rounds):
    """Print the figures, and return whether the targets are met."""
    print(f"\nReading {ROWS:,} rows of a time and one of 20 streams")
    rng, met = np.random.default_rng(0), True
    times, units = rng.exponential(0.1, ROWS).cumsum().round(6), rng.integers(20, size=ROWS)
    dates = np.datetime_as_string(np.datetime64("2024-01-01") + (1e6 * times).astype("m8[us]"))
    with tempfile.TemporaryDirectory() as folder:
        for name, column, options in [
            ("numbers", times, {}),
            ("ISO dates", dates, {"parse_dates": ["time"], "date_format": "ISO8601"}),
        ]:
            lines = map("{},{}\n".format, column.tolist(), units.tolist())
            (path := Path(folder, "events.csv")).write_text("time,unit\n" + "".join(lines))
            assert (hk.read_events(path).counts == np.bincount(units)).all()
            works = partial(hk.read_events, path), partial(pd.read_csv, path, **options)
            turns = [[timeit.timeit(work, number=1) for work in works] for _ in range(rounds)]
            ours, theirs = map(statistics.median, zip(*turns, strict=True))
            verdict = "met" if ours <= 3 * theirs else "MISSED"
            print(f"  {name:<10}{ours:5.1f} s, {ours / theirs:.1f}x pandas; target 3x: {verdict}")
            met &= ours <= 3 * theirs
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(not measure(rounds=5))
