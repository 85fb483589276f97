"""Gaps that no process made get a note, and quantities keep their units."""

import numpy as np
import pytest
import quantities as pq

import hawkeskit as hk

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")


def kinds(times):
    return [note.kind for note in hk.Events(times, end=max(times) + 0.1).notes]


def with_repeats(times, share, lags, rng):
    again = times[rng.random(len(times)) < share]
    return np.append(times, again + lags(len(again)))


@pytest.mark.parametrize(
    "nudge", [lambda rng, k: 1e-3 * k, lambda rng, k: 1e-3 * rng.random(len(k))]
)
def test_ties_that_were_nudged_apart(nudge, rng):
    ticks = np.floor(hk.Hawkes(0.5, hk.Exponential(0.5, 1)).simulate(500, rng=rng).times())
    times = ticks + nudge(rng, np.arange(len(ticks)) - ticks.searchsorted(ticks))
    fit = hk.fit_mle(events := hk.Events(times, end=500))
    assert any(note.kind == "clock" and "binned(1)" in note for note in fit.notes)
    assert not events.binned(1).notes


def test_duplicates(rng):
    spikes = (0.002 + rng.exponential(0.05, 1500)).cumsum()
    assert kinds(spikes) == []
    for lags in (lambda n: rng.uniform(0, 2e-4, n), np.zeros):
        assert kinds(with_repeats(spikes, 0.012, lags, rng)) == ["duplicates"]
    slow = hk.Hawkes(1, hk.Exponential(0.45, 0.06)).simulate(20_000, rng=rng).times()
    repeated = with_repeats(slow, 0.004, lambda n: rng.normal(1e-4, 5e-6, n), rng)
    assert kinds(repeated) == ["duplicates"]


def test_real_kernels_and_plain_clocks_are_not_taken_for_them(rng):
    kernels = [hk.Exponential(0.5, decay) for decay in (1, 1e2, 1e4, 1e6)]
    kernels += [hk.Exponential(-1, 20), hk.PowerLaw(0.8, 1e-5, 0.3), hk.Steps([50], [0, 0.01])]
    for kernel in kernels:
        for end in (50, 500, 5000):
            times = hk.Hawkes(1, kernel).simulate(end, rng=rng).times()
            assert "duplicates" not in kinds(times) + kinds(times.round(8))
    times = hk.Poisson(1).simulate(20_000, rng=rng).times()
    assert all("duplicates" not in kinds(times.round(digits)) for digits in range(7))


def test_quantities_are_converted():
    model = hk.Hawkes(20, hk.Exponential(0.5, 100), time_unit="s")
    events = model.simulate(5000 * pq.ms, rng=0)
    assert events == model.simulate(5, rng=0)
    for call, quantity, number in [
        (lambda x: events.jitter(x, rng=0), 1 * pq.ms, 0.001),
        (lambda x: events.window(0, x), 500 * pq.ms, 0.5),
        (lambda x: events.during([(0, x)]), 500 * pq.ms, 0.5),
        (events.binned, 10 * pq.ms, 0.01),
        (lambda x: events.add_noise(x, rng=0), 0.01 * pq.kHz, 10),
        (lambda x: events.correlogram(x).edges.tolist(), 50 * pq.ms, 0.05),
        (lambda x: hk.fit_lasso(events, support=x).aic, 50 * pq.ms, 0.05),
        (lambda x: hk.fit_mle(events, fixed={"decay": x}).aic, 0.1 / pq.ms, 100),
        (lambda x: model.forecast(events, x, paths=5, rng=0).paths, 1 * pq.min, 60),
        (lambda x: hk.Events([1], end=x, time_unit="s"), 2000 * pq.ms, 2),
        (lambda x: hk.read_events(b"time (s)\n1", start=0, end=x), 2000 * pq.ms, 2),
        (lambda x: hk.Events([[1] * pq.s, x], end=2), [500] * pq.ms, [0.5] * pq.s),
    ]:
        assert call(quantity) == call(number)
    assert hk.Events([500] * pq.ms, end=1 * pq.s).end == 1000


def test_pynapples_series_give_their_times():
    import pynapple

    times, expected = np.array([1.0, 2.5]), hk.Events({"a": [1, 2.5], "b": [2, 3.5]}, end=4)
    series = {"a": pynapple.Tsd(times, np.array([0.1, 0.2])), "b": pynapple.Ts(times + 1)}
    assert hk.Events(series, end=4) == hk.Events([*series.values()], 4, names=["a", "b"])
    assert hk.Events(series, end=4) == expected


def test_whole_days_in_spells_are_no_duplicates(rng):
    gaps = np.where(rng.random(200) < 0.7, rng.geometric(0.75, 200), rng.integers(9, 2000, 200))
    assert "duplicates" not in kinds(gaps.cumsum())


def test_ties_can_be_merged_with_their_marks():
    orders = np.arange(1, 21)
    times = {"buy": orders.repeat(3), "sell": orders}
    marks = {"buy": np.tile([1, 2, 4], 20), "sell": np.full(20, 5)}
    events = hk.Events(times, marks=marks, start=1, end=21, history=True)
    assert "merge_ties()" in events.notes[0]
    merged = events.merge_ties()
    assert merged.times("buy").tolist() == merged.times("sell").tolist() == orders[1:].tolist()
    assert set(merged.marks("buy")) == set(merged.marks("buy", history=True)) == {7}
    assert "merge_ties()" not in merged.notes[0]  # the ties that are left are between streams
    assert hk.Events([[], [1, 1]], marks=[[], [1, 2]], end=2).merge_ties().n_events == 1
