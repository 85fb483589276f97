import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import moved

import hawkeskit as hk
from hawkeskit.events import periodogram

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
MODEL = hk.Hawkes([1.0, 0.5], hk.Exponential([[0.3, 0.0], [0.6, 0.1]], [1.0, 3.0]))


def direct(events, frequencies):
    """Equation 5.3 of Martinez Herrera (2024), less the mean rate's own transform."""
    total, turns = 0, -2j * np.pi * np.asarray(frequencies)
    mean = np.expm1(turns * events.duration) / (turns * events.duration)
    for k in range(events.n_trials):
        streams = [events.times(i, k) - events.start for i in range(events.n_streams)]
        sums = np.array([np.exp(np.outer(turns, t)).sum(axis=1) - len(t) * mean for t in streams])
        total = total + np.einsum("if,jf->ijf", sums, sums.conj())
    return total / events.duration / events.n_trials


times = st.lists(st.floats(-3, 7), max_size=30)


@given(
    st.lists(st.lists(times, min_size=2, max_size=2), min_size=1, max_size=3), st.integers(1, 300)
)
def test_it_is_the_direct_sum(trials, n):
    events = hk.Events.from_trials(trials, start=-3, end=7)
    result = events.periodogram(n)
    assert_allclose(result.frequencies, np.arange(1, n + 1) / 10)
    assert_allclose(result.values, direct(events, result.frequencies), atol=1e-8, rtol=0)
    listed = [0.037, 0.5, 3.21, 40.0]
    assert_allclose(events.periodogram(listed).values, direct(events, listed), atol=1e-8, rtol=0)


@pytest.mark.parametrize("block", [2**20, 4000])
def test_a_long_record_in_one_block_or_many(block, monkeypatch, rng):
    monkeypatch.setattr(periodogram, "BLOCK", block)
    events = MODEL.simulate(8000, rng=rng)
    result, some = events.periodogram(30_000), [0, 999, 1000, 15_000, 29_999]
    expected = direct(events, result.frequencies[some])
    assert_allclose(result.values[..., some], expected, atol=1e-8, rtol=0)


def test_bands_are_means_of_neighbours(rng):
    events = MODEL.simulate(100, trials=3, rng=rng)
    raw, octaves = (
        events.periodogram(20),
        pickle.loads(pickle.dumps(events.periodogram(20, per_octave=1))),
    )
    assert list(octaves.counts) == [3, 6, 12, 24, 15]
    assert_allclose(octaves.frequencies * 100, [1, 2.5, 5.5, 11.5, 18])
    assert_allclose(octaves.values[..., 2], raw.values[..., 3:7].mean(axis=-1))
    assert "20 frequencies" in octaves.summary()


def test_the_default_band_follows_the_kernel_in_any_unit(rng):
    events = hk.Hawkes(1.0, hk.Exponential(0.5, 100.0)).simulate(3000, rng=rng)
    result = events.periodogram(per_octave=4)
    assert result.frequencies[-1] > 4 * 100 / (2 * np.pi)
    assert_allclose(
        moved(events, 1e3, 1e9).periodogram(per_octave=4).values * 1e3, result.values, 1e-4
    )
    plain = hk.Poisson(2.0).simulate(3000, rng=rng)
    assert len(plain.periodogram().frequencies) == plain.n_events


def test_the_default_band_stops_short_of_a_clocks_own_peak(rng):
    times = hk.Hawkes(1.0, hk.Exponential(0.5, 300.0)).simulate(2000, rng=rng).times().round(2)
    assert hk.Events(times, end=2000).periodogram().frequencies[-1] <= 50


def test_stray_events_do_not_hide_the_clock(rng):
    ticks = hk.Events((MODEL.simulate(2000, rng=rng).times() * 2).round() / 2, end=2000)
    assert ticks.add_noise(0.2, rng=rng).periodogram().frequencies[-1] <= 1


def test_one_frequency_is_not_taken_for_a_count():
    with pytest.raises(TypeError, match="put it in a list"):
        hk.Events([1.0], end=2).periodogram(5.0)


def test_an_empty_record_has_no_power():
    assert not hk.Events([[], []], end=1).periodogram().values.any()


@pytest.mark.parametrize(
    ("frequencies", "message"),
    [
        (0, "at least 1"),
        ([], "increasing list"),
        ([2.0, 1.0], "increasing list"),
        ([0.0, 1.0], "greater than 0"),
        ([1e12], "up to"),
        (10**8, "per_octave=16"),
        (10**12, "at most"),
    ],
)
def test_bad_frequencies_name_the_cause(frequencies, message):
    with pytest.raises(ValueError, match=message):
        hk.Events([1.0], end=2).periodogram(frequencies)
