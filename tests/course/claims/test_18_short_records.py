"""Lesson 18: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from pytest import approx
from reference import assert_mean
from scipy import optimize
from shown import caption, numbers_in

import hawkeskit as hk
from hawkeskit.course.topics._shared import triple
from hawkeskit.course.topics.short_records import profile

SLIPS = {
    "ridge estimator": [
        ("charge - whittle", "-whittle", "plain fit"),
        ("events.duration / events.n_events", "1", "in mean gaps"),
        ("events.duration / events.n_events", "events.n_events / 50", "not the reverse"),
        ("penalty * events.n_events", "penalty", "number of events"),
    ],
    "thinned copies": [
        ("rng=rng", "rng=0", "all the same"),
        (", keep=share", "", "keep=share"),
        (", axis=0", "", "axis=0"),
        ("copy = events", "copy = events = events", "thinned once"),
    ],
    "borrowed penalty": [(", penalty=0.01", "", "no penalty")],
    "penalised explosions": [(", penalty=0.01", "", "plain fit")],
}
pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")


def record(seed, decay=1.5):
    return hk.Hawkes(1.25, hk.Exponential(0.5, decay)).simulate(50, burn_in=30, rng=seed)


def estimate(events, penalty):
    return triple(hk.fit_whittle(events, frequencies=500, penalty=penalty).model)


def test_the_second_record_cannot_tell_its_decay_and_the_penalty_moves_it():
    true, best, fast = profile(record(1), np.array([1.5, 9.4, 30]))
    assert best - 2 < min(true, fast)
    decays = [estimate(record(seed), penalty)[2] for seed in (0, 1) for penalty in (0, 0.01)]
    assert decays == approx([1.1, 1.0, 9.4, 1.6], abs=0.05)


def test_shrinkage_helps_only_a_rough_estimate():
    assert numbers_in("shrinkage", factor=0.6)[-2:] == approx([0.39, 0.64], abs=0.025)
    assert 0.9**2 * 0.1**2 + 0.1**2 > 0.1**2


def test_the_best_ridge_is_the_best_shrinkage():
    theta, sigma = 2, 1
    best = optimize.minimize_scalar(lambda s: (s * sigma) ** 2 + ((1 - s) * theta) ** 2)
    ridge = optimize.minimize_scalar(
        lambda x: (x - 1) ** 2 / (2 * sigma**2) + x**2 / (2 * theta**2)
    )
    assert [best.x, best.fun, ridge.x] == approx([0.8, 0.8, 0.8])
    assert_mean((0.8 * np.random.default_rng(0).normal(6, 1, 10_000) - 6) ** 2, 2.08)


def test_the_mean_error_falls_more_than_the_median_and_then_rises():
    mean, median, *_, mild_mean, mild_median, _, _, _ = numbers_in("short records", penalty=0.01)
    assert mean - mild_mean > median - mild_median and mild_mean < mean
    assert numbers_in("short records", penalty=0.3)[5] > mild_mean


def test_a_strong_penalty_keeps_the_mean_rate_and_halves_it():
    events = record(0)
    baseline, branching, _ = estimate(events, 0.1)
    assert baseline * 50 / events.n_events == approx(1 - branching, abs=0.05)
    assert branching == approx(0.5, abs=0.1)


def test_a_borrowed_penalty_drags_down_a_fast_decay():
    fast = [record(seed, 15.0) for seed in range(20)]
    plain, shrunk = (np.median([estimate(e, penalty)[2] for e in fast]) for penalty in (0, 0.01))
    assert [plain, shrunk] == approx([17.1, 5.8], abs=0.05)


def test_the_penalty_invents_triggering_among_the_explosions():
    early = hk.datasets.coal().window(1851, 1890)
    plain, shrunk = (triple(hk.fit_whittle(early, penalty=each).model) for each in (0, 0.01))
    assert [plain[1], shrunk[1]] == approx([0.06, 0.5], abs=0.005)
    assert 1 / shrunk[2] > 20 and shrunk[2] * (1 - shrunk[1]) / (2 * np.pi) < 1 / 39


def test_an_oracle_needs_no_data():
    errors = abs(np.random.default_rng(0).random((5000, 81)) - 0.5)
    assert_mean(errors[:, 0], 0.25)
    assert_mean(errors.min(axis=1), 1 / 164)


def test_the_long_records_interval_just_misses_the_truth():
    longer = hk.Hawkes(1.25, hk.Exponential(0.5, 1.5)).simulate(500, burn_in=30, rng=60)
    best, true = profile(longer, np.array([1.0, 1.5]))
    assert 2 < best - true < 3


def test_only_the_tosses_average_away():
    rng = np.random.default_rng(0)
    copies = rng.normal(0, 1, (10_000, 1)) + rng.normal(0, 2, (10_000, 3))
    assert_mean(copies.mean(axis=1) ** 2, 1 + 4 / 3)


def test_the_runaway_fit_has_an_almost_flat_hill():
    events = record(5)
    runaway = estimate(events, 0)[2]
    top, true = profile(events, np.array([runaway, 1.5]))
    assert runaway > 100 and top - true < 0.5


def test_the_explorer_prints_no_digits_of_a_runaway_fit():
    assert caption("short records").count("mean error over 200%") == 2
