"""Ordinary calls and files, which any release can run. As a script, it prints their results.

Add an entry whenever something that worked is found broken.
"""

import contextlib
import io
import json
import sys
import tempfile
import warnings
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import quantities as pq

import hawkeskit as hk
from hawkeskit.cli import main

sys.path.insert(0, str(Path(__file__).parents[1]))
from layouts import ORIGIN, written

LAYOUTS = 600
RNG = np.random.default_rng(0)


def bursts(end):
    """Clustered times that owe nothing to the release's own simulation."""
    found = [RNG.uniform(0, end, RNG.poisson(end))]
    while len(parents := found[-1]):
        parents = parents.repeat(RNG.poisson(0.5, len(parents)))
        children = parents + RNG.exponential(0.5, len(parents))
        found.append(children[children < end])
    return np.sort(np.concatenate(found))


TIMES, OTHERS = bursts(300).round(4), bursts(300).round(4)
ONE = hk.Events(TIMES, end=300, time_unit="s")
PAIR = hk.Events({"a": TIMES, "b": OTHERS}, end=300)
SHORT = [bursts(10) for _ in range(1500)]
MODEL = hk.Hawkes(1.0, hk.Exponential(0.5, 2.0))
N = 60
DATES = ORIGIN + pd.to_timedelta(np.sort(RNG.integers(9e6, size=N)), "s")
LABELS, SIZES = RNG.integers(1, 4, N), RNG.integers(1000, size=N)
CODES = 100 * RNG.integers(1, 9, N) + np.arange(N)


def numbers(result):
    """What a program would take from a result."""
    if isinstance(result, hk.Events):
        dated = getattr(result, "origin", None)
        start = pd.Timestamp(dated).timestamp() if dated else 0
        parts = [result.counts, result.start, result.end, start, result.to_frame()["time"][:200]]
    elif isinstance(result, hk.Fit):
        parts = [result.model.branching, result.n_parameters, result.log_likelihood]
    else:
        parts = result if isinstance(result, tuple) else [result]
    return np.concatenate([np.ravel(part) for part in parts]).astype(float).tolist()


def table(columns, header=True, **options):
    data = pd.DataFrame(columns).to_csv(index=False, header=header).encode()
    return lambda: hk.read_events(data, **options)


def text(content, **options):
    return lambda: hk.read_events(content.encode(), **options)


def command(events, *flags):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        events.to_frame().to_csv(path := f"{folder}/events.csv", index=False)
        window = ["--start", "0", "--end", str(events.end)]
        assert main(["fit", path, "--json", *window, *flags]) == 0
    return json.loads(out.getvalue())["fit"]["parameters"]["branching"]


def saved(fit):
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := f"{folder}/fit")
        return hk.load(path).refit(fit.events)


CALLS = {
    "simulate": lambda: MODEL.simulate(50, trials=2, burn_in=5, rng=0),
    "thin": lambda: hk.Hawkes(2, hk.Steps([-3, 0.5], [0, 0.2, 1])).simulate(50, rng=0),
    "power law": lambda: hk.Hawkes(1, hk.PowerLaw(0.5, 1, 2)).simulate(n_events=50, rng=0),
    "signed scales": lambda: hk.Hawkes(1, hk.Exponentials([0.9, -0.3], [1, 3])).simulate(9, rng=0),
    "family tree": lambda: MODEL.family_tree(20, rng=0).parents,
    "likelihood": lambda: (MODEL.log_likelihood(ONE), MODEL.intensity(ONE, [1, 5])),
    "forecast": lambda: MODEL.forecast(ONE, 5, paths=20, rng=0).counts,
    "forecast by text": lambda: MODEL.forecast(ONE, "1min", paths=20, rng=0).counts,
    "operations": lambda: ONE.window(10, 200).thin(0.5, rng=0).jitter(0.1, rng=0).split(2),
    "correlogram": lambda: PAIR.correlogram(2, 4).counts,
    "periodogram": lambda: ONE.periodogram(20).values.real,
    "mle": lambda: hk.fit_mle(PAIR),
    "mle, fixed": lambda: saved(hk.fit_mle(ONE, fixed={"decay": 2})),
    "mle, auto": lambda: hk.fit_mle(ONE, baseline="auto"),
    "mle, a period": lambda: hk.fit_mle(ONE, baseline="steps", pieces=3, period=timedelta(0, 60)),
    "mle, many trials": lambda: hk.fit_mle(hk.Events.from_trials(SHORT, end=10)),
    "network": lambda: hk.fit_network(PAIR),
    "whittle": lambda: hk.fit_whittle(ONE, rng=0).model.branching,
    "lasso": lambda: saved(hk.fit_lasso(PAIR, support=2)),
    "histogram": lambda: hk.fit_histogram(ONE, support=2).coefficients,
    "rate": lambda: hk.fit_rate(ONE, method="gaussian", bandwidth=20).rate([100]),
    "rescaling": lambda: hk.gof.rescaling(MODEL, ONE).pvalue,
    "counts": lambda: hk.Events.from_counts(pd.Series([3, 0, 5], DATES[:1].repeat(3).day)).counts,
    "command": lambda: command(PAIR),
    "command, lasso": lambda: command(PAIR, "--method", "lasso", "--support", "2"),
    "a kernel in Hz": lambda: hk.Exponential(0.5, 20 * pq.Hz).decay,
    "a kernel in ms": lambda: hk.PowerLaw(0.5, 20 * pq.ms, 1)([5] * pq.ms),
    "steps in s": lambda: hk.Steps([2] * pq.Hz, [0, 0.1] * pq.s).branching,
    "a baseline in Hz": lambda: hk.Hawkes(2 * pq.Hz, MODEL.kernel).mean_rate,
    "a rate in Hz": lambda: hk.Poisson(2 * pq.Hz).simulate(5 * pq.s, rng=0),
    "an end in s": lambda: hk.Events(TIMES, end=300 * pq.s),
    "an end in ms": lambda: hk.Events(TIMES, end=300 * pq.ms).window(1 * pq.ms, 99 * pq.ms),
    "all in m": lambda: hk.Events(TIMES * pq.m, end=300 * pq.m),
    "simulate in s": lambda: MODEL.simulate(10 * pq.s, rng=0),
    "jitter in s": lambda: PAIR.jitter(0.1 * pq.s, rng=0),
    "support in s": lambda: hk.fit_lasso(PAIR, support=2 * pq.s),
    "a decay in Hz": lambda: hk.fit_mle(PAIR, fixed={"decay": 2 * pq.Hz}),
    "lifetimes in days": lambda: hk.fit_hazard(TIMES * pq.day, TIMES > 9).survival([50] * pq.day),
}
FILES = {
    "streams": table({"time": TIMES[:N], "unit": LABELS}),
    "trials": table({"t": TIMES[:N] % 5, "neuron": LABELS, "trial": TIMES[:N] // 5}, end=5),
    "a latency": table({"timestamp": DATES, "ms": SIZES}),
    "a latency beside Unix times": table({"time": DATES.as_unit("s").asi8, "usec": SIZES}),
    "a code": table({"date": DATES.date, "code": CODES}),
    "a code with no header": table({"date": DATES.date, "code": CODES}, header=False),
    "hours worked": table({"date": DATES.date, "hours": SIZES / 100}),
    "a call's length": table({"time": DATES.floor("min"), "seconds": SIZES % 60}),
    "derived columns": table({"time": DATES, "hour": DATES.hour, "day": DATES.day}),
    "a catalogue": table({"time": DATES, "mag": SIZES / 200, "type": LABELS, "place": "x"}),
    "date and clock": table({"Date": DATES.strftime("%d.%m.%Y"), "Time": DATES.time}),
    "years with repeats": table({"year": 1900 + np.sort(SIZES % 20), "deaths": SIZES}),
    "years and a rate": table({"year": 1900 + 2 * np.arange(N), "deaths_per_month": SIZES / 7}),
    "days and their number": table({"time (day)": TIMES[:N], "day": TIMES[:N] // 1}),
    "a few ticks": text("clock\n5\n20\n41"),
    "sample numbers": table({"index": np.sort(SIZES).cumsum(), "label": list("abc") * (N // 3)}),
    "shuffled times": table({"time": RNG.permutation(TIMES)}),
    "shuffled, beside sizes": table({"a": RNG.permutation(TIMES[:N]), "b": SIZES}, header=False),
    "piled up near zero": table({"x": RNG.exponential(1, 200).round(5)}, header=False),
    "like a clock": table({"x": np.sort(CODES)}, header=False),
    "wide": table({"n1": TIMES[:N], "n2": OTHERS[:N]}),
    "wide, plain names": table({"col1": TIMES[:N], "col2": OTHERS[:N]}),
    "wide, far apart": table({"north": TIMES[:N], "south": OTHERS[-N:]}),
    "wide, whole and not": table({"A": np.arange(0, 3 * N, 3), "B": OTHERS[:N]}),
    "wide, no header": text("0.1,0.2,0.3,0.4\n1.1,1.2,1.3,1.4\n2.1,2.2,2.3,2.4\n3.1,3.2\n4.1"),
    "rising along the rows": table(
        {"a": LABELS, "b": 9, "c": SIZES + 9, "d": TIMES[:N] + 2e3}, False
    ),
    "from to_frame": lambda: hk.read_events(PAIR.to_frame(), start=0, end=300),
    "a session's date": text("time,stream,trial,date\n1,a,1,01/02/24\n2,a,1,01/02/24", time="time"),
    "a title and a comment": text("Spikes\n# by, hand\n0.5,1\n1.5,2\n2.25,1\n3.5,2"),
    "units as names": text("Spike times\nms\n0.5\n1.5"),
    "a stream named Total": text("unit,time\na,1\nTotal,2\na,3\nTotal,4"),
    "decimal commas": text("Zeit;Kanal\n0,5;a\n1,25;b\n2,5;a\n7;b"),
    "a clock and a label": text("12:30,1\n12:45,2\n13:10,1\n14:00,2"),
    "minutes and seconds": text("time (mm:ss)\n01:15\n02:30"),
    "a foreign zone": text("time\n2024-01-01 10:00 PST\n2024-01-09 10:00 EST", timezone="UTC"),
    "ISO weeks": text("week\n2020-W52\n2020-W53\n2021-W09", format="%G-W%V"),
    "JSON": text('{"a": [0.5, 1.5], "b": [1]}'),
}


def reads_rightly(seed):
    """A random layout. A wrong reading is no result, so it is never held against a later one."""
    own = written(seed)
    events = hk.read_events(own.text.encode())
    times = events.pooled()[0]
    if events.origin:
        times = (events.dates(times).tz_localize(None) - ORIGIN).total_seconds()
    np.testing.assert_allclose(times, own.seconds, atol=2e-4, rtol=0)
    return True


def results():
    """By name: a list of numbers, or the text of the error."""
    layouts = {f"layout {seed}": lambda seed=seed: reads_rightly(seed) for seed in range(LAYOUTS)}
    found = {}
    for name, work in (CALLS | FILES | layouts).items():
        try:
            found[name] = numbers(work())
        except Exception as error:
            found[name] = f"{type(error).__name__}: {error}"[:300]
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    json.dump({"package": hk.__file__, "results": results()}, sys.stdout)
