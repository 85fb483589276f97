"""Records of counts: how they are made, read and cut, and what refuses them."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import Z

import hawkeskit as hk

doubtful = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
MODEL = hk.Hawkes(1, hk.Exponential([[0.3, 0], [0.3, 0.2]], 2), names=["a", "b"])
EXACT = MODEL.simulate(60, trials=3, rng=0)
COUNTS = EXACT.binned(0.5)
CASES = [3, 0, 5, 1, 0, 2, 7, 4, 0, 6]


def kinds(events):
    return [note.kind for note in events.notes]


def table(dates, counts=CASES, header="date,cases"):
    return "\n".join([header, *map("{},{}".format, dates, counts)]).encode()


@given(st.lists(st.integers(0, 599), max_size=15), st.sampled_from([1, 3, 20]))
@doubtful
def test_rounded_times_fall_in_the_bins_that_they_start(tenths, size):
    found = hk.Events(np.array(tenths) / 10, end=60).binned(size * 0.1)
    assert found.bin_counts().tolist() == [
        sum(t // size == k for t in tenths) for k in range(600 // size)
    ]


def test_the_ways_to_give_counts():
    one = hk.Events.from_counts(CASES, width=2, start=5)
    assert (one.step, one.start, one.end, one.n_events, EXACT.step) == (2, 5, 25, 28, None)
    assert one.bin_edges()[[0, -1]].tolist() == [5, 25] and "in bins of 2" in str(one)
    for same in (np.array(CASES, float), pd.Series(CASES), np.c_[CASES], [[CASES]]):
        assert hk.Events.from_counts(same, 2, 5) == one == pickle.loads(pickle.dumps(one))
    assert one != hk.Events.from_counts(CASES[::-1], 2, 5) and one != one.jitter(2, rng=0)
    named = {"a": CASES, "b": CASES[::-1]}
    assert hk.Events.from_counts(named) == hk.Events.from_counts(pd.DataFrame(named))
    weekly = hk.Events.from_counts(CASES, "1w", time_unit="day", origin="2024-01-01")
    assert weekly.window("2024-01-08", "2024-01-22").bin_counts().tolist() == [0, 5]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hk.Events.from_counts([1, -1]), "at least 0"),
        (lambda: hk.Events.from_counts([1, np.nan]), "finite"),
        (lambda: hk.Events.from_counts([1, 0.5]), "not rates"),
        (lambda: hk.Events.from_counts([]), "shape"),
        (lambda: hk.Events.from_counts(np.ones((50, 2))), "counts.T"),
        (lambda: hk.Events.from_counts([1], width=0), "width must be"),
        (lambda: hk.Events.from_counts(pd.DataFrame({"time": [1], "n": [1]})), "read_events"),
        (lambda: hk.Events.from_counts(pd.Series([5, 3, 9, 3, 1]).value_counts()), "order of size"),
        (lambda: EXACT.binned(100), "at most the length"),
        (lambda: EXACT.binned(1e-9), "check its unit"),
        (lambda: EXACT.window(1, 9, history=True).binned(1), "history"),
        (lambda: EXACT.bin_counts(), "events.binned"),
        (lambda: COUNTS.binned(0.75), "multiple"),
        (lambda: COUNTS.window(0.2, 9), "inside a bin"),
        (lambda: COUNTS.jitter(1), "events.step"),
        (lambda: COUNTS.periodogram(60), "59 frequencies"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_operations_commute_with_binning():
    for operate in (
        lambda e: e.window(10, 30),
        lambda e: e.during([(0, 5), (20, 40)]),
        lambda e: e.select(streams="b", trials=[2, 0]),
        lambda e: e.split(4),
    ):
        assert operate(COUNTS) == operate(EXACT).binned(0.5)
    assert COUNTS.binned(1.5) == EXACT.binned(1.5)
    assert COUNTS.jitter(0.5, rng=0).binned(0.5) == COUNTS
    assert kinds(COUNTS.jitter(0.5, rng=0)) == ["bins"]
    assert hk.read_events(COUNTS.to_frame(), count="count") == COUNTS
    assert EXACT.binned(7).end == 56 and kinds(EXACT.binned(7)) == ["left out"]
    assert "events in 0.5" in COUNTS.plot().get_ylabel()


def test_thinning_and_noise():
    events = hk.Events.from_counts(np.full(1000, 40), width=2)
    assert abs(events.thin(0.25, rng=0).n_events - 10_000) < Z * 7500**0.5
    assert abs(events.add_noise(3, rng=0).n_events - 46_000) < Z * 6000**0.5


def test_the_periodogram_is_that_of_the_bins_middles():
    middles = COUNTS.bin_edges()[:-1] + 0.25
    trials = [[middles.repeat(COUNTS.bin_counts(i, k)) for i in range(2)] for k in range(3)]
    with pytest.warns(hk.HawkesWarning, match="ties"):
        expected = hk.Events.from_trials(trials, end=60).periodogram(59)
    assert COUNTS.periodogram().values == pytest.approx(expected.values, abs=1e-8)


@doubtful
def test_whatever_needs_times_says_so_and_names_the_remedy():
    fit = hk.fit_whittle(COUNTS)
    estimators = [hk.fit_mle, hk.fit_network, hk.fit_lasso, hk.fit_bayes, hk.fit_rate]
    estimators += [hk.fit_histogram, hk.fit_etas]
    tests = [hk.gof.uniformity, hk.gof.counts, hk.gof.exponential_gaps, hk.gof.aggregated]
    methods = [MODEL.log_likelihood, MODEL.simulate_like, MODEL.background_probability]
    methods += [hk.Events.times, hk.Events.pooled, hk.Events.correlogram, hk.Events.shuffled]
    calls = [lambda f=f: f(COUNTS) for f in estimators + tests + methods]
    calls += [
        lambda f=f: f(MODEL, COUNTS) for f in (hk.gof.rescaling, hk.gof.leftovers, hk.gof.cumulated)
    ]
    calls += [lambda: fit.aic, lambda: fit.forecast(1), lambda: hk.gof.bootstrap(fit)]
    for call in [*calls, lambda: hk.compare([fit])]:
        with pytest.raises(ValueError, match=r"needs exact times.*fit_whittle.*jitter\(0.5\)"):
            call()


@doubtful
def test_memory_follows_the_bins(rng):
    counts = rng.poisson(
        1e9 + 1e5 * np.convolve(rng.normal(size=520), 0.8 ** np.arange(21), "valid")
    )
    hk.fit_whittle(COUNTS)  # compiled
    tracemalloc.start()
    fit = hk.fit_whittle(hk.Events.from_counts(counts).thin(0.5, rng=0), keep=0.5, rng=0)
    errors, peak = fit.standard_errors, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.events.n_events > 2e11 and peak < 2e7 and 0 < errors["branching"] < 0.1


def test_counts_that_are_not_what_they_seem():
    with pytest.warns(hk.HawkesWarning, match="never fall"):
        hk.Events.from_counts(np.cumsum(CASES * 2))
    with pytest.warns(hk.HawkesWarning, match="2 bins of the record had no event, the first at 20"):
        hk.Events.from_counts([50, 60] * 10 + [0, 0, 55])
    with pytest.warns(hk.HawkesWarning, match="ties"):
        rounded = hk.Events(hk.Poisson(2).simulate(300, rng=0).times() // 1, end=300)
    assert kinds(rounded.binned(1)) == [] and kinds(rounded.binned(1.5)) == ["clock"]


@pytest.mark.parametrize(
    ("dates", "options", "step"),
    [
        (pd.date_range("2020-03-01", periods=10).date, {}, 1),
        (pd.date_range("2020-03-01", periods=10, freq="7D").strftime("%d/%m/%Y"), {}, 7),
        (pd.date_range("2020-03-25", periods=10).date, {"timezone": "Europe/Paris"}, 1),
        (pd.date_range("2020-01-01", periods=10, freq="MS").date, {}, 365.25 / 12),
        (pd.date_range("2020-01-01", periods=10, freq="ME").date, {}, 365.25 / 12),
        ([f"2020-{k:02}" for k in range(1, 11)], {"format": "%Y-%m"}, 365.25 / 12),
        (
            [f"2023-10-29 {hour:02}:00" for hour in (0, 1, 2, 2, 3, 4, 5, 6, 7, 8)],
            {"timezone": "Europe/Paris"},
            1,
        ),
        (range(1990, 2000), {}, 1),
        (np.round(np.arange(10) / 3, 3), {}, 1 / 3),
    ],
)
def test_reading_a_row_a_bin(dates, options, step):
    events = hk.read_events(table(dates), count="cases", **options)
    assert events.bin_counts().tolist() == CASES and events.step == pytest.approx(step)


@pytest.mark.parametrize(
    ("name", "cells", "days"),
    [
        ("epiweek", range(43, 53), 7),
        ("month", pd.date_range("2021", periods=10, freq="MS").month_name(), 365.25 / 12),
        ("quarter", ["Q1", "Q2", "Q3", "Q4"], 365.25 / 4),
    ],
)
def test_a_year_and_a_part_of_it(name, cells, days):
    data = "".join(f"2021,{cell},{n}\n" for cell, n in zip(cells, CASES, strict=False))
    data = f"year,{name},cases\n{data}".encode()
    with pytest.raises(ValueError, match=rf"time=\['year', '{name}'\]"):
        hk.read_events(data, count="cases")
    events = hk.read_events(data, count="cases", time=["year", name])
    assert events.bin_counts().tolist() == CASES[: len(cells)] and events.step == days
    if name == "month":
        assert events.window("2021-03-01", "2021-05-01").bin_counts().tolist() == CASES[2:4]


def test_reading_streams_windows_and_missing_rows():
    days, both = pd.date_range("2020-03-01", periods=10).date, {"a": CASES, "b": CASES[::-1]}
    wide = pd.DataFrame({"date": days, **both})
    long = wide.melt("date", var_name="region", value_name="n").sample(frac=1, random_state=0)
    expected = hk.Events.from_counts(both)
    assert hk.read_events(wide, count=["a", "b"]) == expected
    assert hk.read_events(long, count="n", stream="region") == expected
    assert hk.read_events(long, count="n", stream=False).n_events == 56
    assert hk.read_events(wide[["a"]], count="a") == hk.Events.from_counts(CASES)
    with pytest.warns(hk.HawkesWarning, match="Up to 2 rows have the same time"):
        hk.read_events(long.assign(other=1.5), count="n", time="date")
    dated = hk.read_events(wide, count="a")
    assert hk.read_events(dated.to_frame(), count="count").origin == dated.origin
    with pytest.warns(hk.HawkesWarning, match="no row for 2 of its 10 bins"):
        assert hk.read_events(wide.drop([1, 4]), count="a").bin_counts().tolist() == CASES
    with pytest.warns(hk.HawkesWarning, match="Left out 9 events"):
        part = hk.read_events(wide, count="a", start="2020-03-02", end="2020-03-10 12:00")
    assert part.bin_counts().tolist() == CASES[1:-1] and part.origin.day == 2


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (table(range(10), [1, 2, -1]), {}, "row 4.*not a number of events"),
        (table(range(10), [1, 2.5, 1]), {}, "row 3.*not a number of events"),
        (table(range(10), [1, "", 1]), {}, "row 3.*is empty"),
        (table([*range(0, 140, 7), 141], CASES * 3), {}, "row 22.*as wide as the others"),
        (table([0.11, 0.37, 1.81]), {}, "as wide as the others"),
        (table([1]), {}, "from_counts"),
        (table([0, 1, 2, 10**9]), {"dates": False}, "check its unit"),
        (table(range(10)), {"history": True}, "no history"),
        (table(range(10)), {"start": 50}, "no whole bin"),
    ],
)
def test_tables_of_counts_that_are_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        hk.read_events(data, count="cases", **options)


@pytest.mark.parametrize(
    ("every", "options", "unit", "step"),
    [
        ("D", {}, "day", 1),
        ("7D", {}, "week", 1),
        ("7D", {"time_unit": "day"}, "day", 7),
        ("7D", {"width": 7}, "day", 7),
        ("15min", {}, "min", 15),
    ],
)
def test_counts_take_their_bins_from_an_index_of_dates(every, options, unit, step):
    series = pd.Series(CASES, pd.date_range("2020-03-01", periods=10, freq=every))
    for counts in (series, series[::-1], series.to_frame("a")):
        events = hk.Events.from_counts(counts, **options)
        assert (events.time_unit, events.step) == (unit, step)
        assert events.bin_counts().tolist() == CASES
        assert list(events.dates(events.bin_edges()[:-1])) == list(series.index)
    with pytest.warns(hk.HawkesWarning, match="dates of the counts were not used"):
        assert hk.Events.from_counts(series, 3.5, time_unit="h").origin is None


def test_pynapples_counts_are_no_events():
    import pynapple

    counts = pynapple.Ts(np.array([0.1, 0.2, 2.7]), time_support=pynapple.IntervalSet(0, 4)).count(
        1
    )
    with pytest.raises(ValueError, match="from_counts"):
        hk.Events(counts)
    assert hk.Events.from_counts(counts) == hk.Events.from_counts([2, 0, 1, 0])
