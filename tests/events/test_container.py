import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import LEVEL
from scipy import stats

import hawkeskit as hk

times = st.lists(st.floats(0, 10), max_size=12)
records = st.integers(1, 3).flatmap(
    lambda d: st.lists(st.lists(times, min_size=d, max_size=d), min_size=1, max_size=3)
)
ties_allowed = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")


@pytest.mark.parametrize(
    "given_times",
    [
        [3, 1, 2],
        (3.0, 1.0, 2.0),
        range(1, 4),
        np.array([3, 1, 2], dtype=np.uint8),
        np.array([3, 1, 2], dtype=np.float32),
        pd.Series([3, 1, 2], index=[7, 8, 9]),
        pd.Series([3, 1, 2], dtype="Int64"),
        pd.Index([3.0, 1.0, 2.0]),
        pd.DataFrame({"time": [3, 1, 2]}),
        [[3, 1, 2]],
    ],
)
def test_one_stream_in_any_form(given_times):
    assert hk.Events(given_times, end=4) == hk.Events(np.array([1.0, 2.0, 3.0]), end=4)


def test_several_streams_in_any_form():
    expected = hk.Events([[1, 3], [2, 4]], end=5, names=["a", "b"])
    assert hk.Events({"a": [3, 1], "b": pd.Series([2, 4])}, end=5) == expected
    assert hk.Events(pd.DataFrame({"a": [3, 1], "b": [2, 4]}), end=5) == expected
    assert hk.Events(expected.to_frame(), end=5) == expected
    swapped = hk.Events.from_trials([{"a": [1], "b": [2]}, {"b": [4], "a": [3]}], end=5)
    assert_array_equal(swapped.times("a", trial=1), [3])


def test_empty_streams_and_trials_are_legal():
    events = hk.Events.from_trials([[[], [1.0]], [[], []]], end=2)
    assert (events.n_trials, events.n_streams, events.n_events) == (2, 2, 1)
    assert hk.Events([], end=1).n_streams == 1


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: hk.Events([1.0]), TypeError, "end is required"),
        (lambda: hk.Events([1.0], end=0), ValueError, "later than start"),
        (lambda: hk.Events([1.0], end=np.inf), ValueError, "end must be finite"),
        (lambda: hk.Events({"a": [1], "b": [1, np.nan]}, 2), ValueError, "'b'.*nan at position 1"),
        (lambda: hk.Events([np.inf], end=2), ValueError, "inf at position 0.*finite"),
        (lambda: hk.Events([1, 5, 0], end=2), ValueError, "5 at position 1, outside"),
        (lambda: hk.Events([-1], end=2), ValueError, "-1 at position 0, outside"),
        (lambda: hk.Events.from_trials([[[1]], [[3]]], 2), ValueError, "of trial 1 has 3"),
        (lambda: hk.Events.from_trials([[[1]], [[1], [1]]], 2), ValueError, "same streams"),
        (lambda: hk.Events.from_trials([], 2), ValueError, "at least one trial"),
        (lambda: hk.Events(["1.5"], end=2), TypeError, "must be numeric"),
        (lambda: hk.Events([1, None], end=2), TypeError, "None at position 1"),
        (lambda: hk.Events([True], end=2), TypeError, "must be numeric"),
        (lambda: hk.Events("times.csv", end=2), TypeError, "must be an array"),
        (lambda: hk.Events(pd.to_datetime(["2020-01-01"]), end=2), TypeError, "not dates"),
        (lambda: hk.Events(np.ones((3, 2)), end=2), ValueError, "a stream a row or"),
        (lambda: hk.Events([[1], [1]], end=2, names="ab"), ValueError, "one name for each"),
        (lambda: hk.Events([[1], [1]], end=2, names=["a", "a"]), ValueError, "distinct"),
        (lambda: hk.Events(pd.DataFrame([[1, 1]], columns=[*"aa"]), 2), ValueError, "distinct"),
        (lambda: hk.Events(pd.DataFrame({"Time": [1], "n": [2]}), 2), ValueError, "named 'time'"),
        (lambda: hk.Events([1], end=2).add_noise(1e15), ValueError, "would add 2e\\+15"),
        (lambda: hk.Events([2**60 + 1], end=2**61), ValueError, "too large"),
        (lambda: hk.Events([1], end=2).times("x"), ValueError, "'x' does not exist"),
        (lambda: hk.Events([1], end=2).times(trial=1), ValueError, "trial 1 does not exist"),
        (lambda: hk.Events([1], end=2).window(1, 3), ValueError, "within the observed window"),
        (lambda: hk.Events([1], end=2).select(streams=[]), ValueError, "selects nothing"),
        (lambda: hk.Events([1], end=2).split(1.5), ValueError, "whole number"),
        (lambda: hk.Events([1], end=2).thin(1.5), ValueError, "at most 1"),
        (lambda: hk.Events([1], end=2).add_noise(-1), ValueError, "at least 0"),
        (lambda: hk.Events([1], end=2).jitter(0.1, rng="x"), TypeError, "rng must be"),
    ],
)
def test_bad_input_names_the_cause(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_many_ties_warn_and_jitter_cures_them(rng):
    hk.Events([1, 1, 2], end=3)
    with pytest.warns(hk.HawkesWarning, match="ties.*coarse clock") as caught:
        events = hk.Events(rng.integers(100, size=300), end=100)
    assert caught[0].filename == __file__
    assert "ties" in events.summary()
    assert events.jitter(1.0, rng=rng).notes == ()


def test_a_long_record_is_warned_of_a_smaller_share_of_ties(rng):
    times = rng.integers(2_000_000, size=100_000)  # 2.5% are ties
    hk.Events(times[times < 20_000], end=20_000)
    with pytest.warns(hk.HawkesWarning, match="ties"):
        hk.Events(times, end=2_000_000)


def test_a_forgotten_start_is_pointed_out():
    with pytest.warns(hk.HawkesWarning, match="under 1% of the window.*start="):
        hk.Events(1.7e9 + np.arange(50), end=1.7e9 + 50)


def test_events_are_immutable_and_own_their_times():
    source = np.array([2.0, 1.0])
    events = pickle.loads(pickle.dumps(hk.Events(source, end=3)))
    assert_array_equal(source, [2, 1])
    with pytest.raises(ValueError, match="read-only"):
        events.times()[0] = 0
    with pytest.raises(AttributeError, match="immutable"):
        events.end = 5


def test_names_stay_text_in_html():
    html = hk.Events({"<script>$x$": [1]}, end=2, time_unit="<b>")._repr_html_()
    assert "<script>" not in html and "<b>" not in html and "$x$" not in html


@ties_allowed
@given(records, st.integers(1, 7), st.floats(0.01, 9.99))
def test_cutting_loses_and_repeats_nothing(trials, n, cut):
    events = hk.Events.from_trials(trials, end=10)
    assert_array_equal(events.window(0, cut).counts + events.window(cut, 10).counts, events.counts)
    pieces = events.split(n)
    assert pieces.n_trials == n * events.n_trials
    joined = np.concatenate([pieces.times(0, k) + k * pieces.duration for k in range(n)])
    assert_allclose(joined, events.times(0, 0), atol=1e-12)
    assert len(events.to_frame()) == events.n_events


@ties_allowed
@given(records, st.floats(0, 20))
def test_random_operations_keep_times_sorted_and_inside(trials, width):
    events = hk.Events.from_trials(trials, end=10)
    jittered = events.jitter(width, rng=0)
    assert_array_equal(jittered.counts, events.counts)
    for changed in (jittered, events.thin(0.5, rng=0), events.add_noise(0.5, rng=0)):
        streams = [changed.times(i) for i in range(events.n_streams)]
        assert hk.Events(streams, end=10) == changed.select(trials=0)


def test_thinning_and_noise_have_their_rates(rng):
    events = hk.Events([np.arange(5000), np.arange(5000) + 0.5], end=5000)
    for kept, chance in zip(events.thin([0.2, 0.9], rng=rng).counts[0], [0.2, 0.9], strict=True):
        assert stats.binomtest(kept, 5000, chance).pvalue > LEVEL
    added = events.add_noise([0.0, 2.0], rng=rng).counts[0] - 5000
    assert added[0] == 0
    assert LEVEL < stats.poisson.cdf(added[1], 10_000) < 1 - LEVEL


def test_select_follows_the_order_given():
    events = hk.Events.from_trials([{"a": [1], "b": []}, {"a": [], "b": [1, 2]}], end=3)
    assert_array_equal(events.select(streams=["b", 0], trials=[1, 0]).counts, [[2, 0], [0, 1]])
    assert events.select(streams=[False, True]).names == ("b",)
