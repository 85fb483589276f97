"""Lesson 1: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import LEVEL, assert_mean
from scipy import stats
from shown import numbers_in

import hawkeskit as hk
from hawkeskit.course.topics import poisson

SLIPS = {
    "Poisson likelihood": [
        (" - area", "", "area is missing"),
        (" - area", " + area", "is subtracted"),
        ("np.log(at_events)", "at_events", "Take the logarithm"),
        ("np.log(at_events).sum()", "np.log(at_events.sum())", "logarithm of a sum"),
        (".sum()", "", "one number"),
        ("(end - change)", "end", "end - change"),
        ("times < change", "times > change", "take the early rate"),
    ],
    "rescale": [
        (", prepend=0", "", "One gap is missing"),
        ("np.diff(rescaled_times, prepend=0)", "rescaled_times", "Return the gaps"),
        ("compensator(times)", "times", "real time"),
        ("compensator(times)", "np.cumsum(compensator(np.diff(times, prepend=0)))", "and then"),
    ],
    "straight count": [("spike_rate * ", "", "still in seconds"), ("statistic", "pvalue", "p-val")],
}
YEARS = hk.datasets.coal().times() - 1851


def test_the_longest_silence_and_the_bend():
    assert int(np.diff(YEARS).max()) == 6
    assert np.sum(YEARS < 39) - 39 * 191 / 112 > 50


@pytest.mark.parametrize("bins", [6, 365])
def test_narrow_bins_keep_the_mean_and_raise_the_variance(bins):
    shown = np.array([numbers_in("tiny bins", seed, bins=bins)[-2:] for seed in range(8)])
    variance, years = 4 * (1 - 4 / bins), 8 * poisson.TinyBins.YEARS
    # A Poisson count's sample variance has the variance (m + 2 m^2) / n; a binomial's has less.
    errors = np.sqrt(np.array([variance, variance + 2 * variance**2]) / years)
    assert (np.abs(shown.mean(axis=0) - [4, variance]) < 4 * errors + 0.005).all()


def test_the_scores_of_the_two_rates():
    assert_allclose(numbers_in("two rates")[-3:], [101, 190, -89], atol=0.5)
    assert_allclose(numbers_in("two rates", early=4.5, late=4.5)[-3:], [287, 504, -217], atol=0.5)
    rates = np.arange(3, 46) / 10
    settings = [(c, a, b) for c in range(9, 100, 5) for a in rates for b in rates]
    best = max(settings, key=lambda each: poisson.two_rates(YEARS, 112, *each))
    assert best == (39, 3.2, 0.9)
    model = hk.Poisson(lambda year: np.where(year < 1890, 3.2, 0.9))
    score = poisson.two_rates(YEARS, 112, *best)
    assert score == pytest.approx(model.log_likelihood(hk.datasets.coal()))
    assert round(score, 1) == -54.6


def test_a_search_for_a_change_gains_a_few_units_by_chance(rng):
    def score(n, length):
        return n * np.log(n / length) - n

    counts = rng.poisson(191 / 112, (500, 112)).cumsum(axis=1)
    before, n, years = counts[:, 8:99], counts[:, -1:], np.arange(9, 100)
    gains = (score(before, years) + score(n - before, 112 - years) - score(n, 112)).max(axis=1)
    assert 1 < np.median(gains) < 5 and gains.max() < 35


@pytest.mark.parametrize("source", poisson.SOURCES)
def test_the_count_is_compensated_and_the_true_clock_gives_unit_exponentials(source):
    model = poisson.SOURCES[source]
    trials = model.simulate(16, trials=200, rng=0)
    ends = [model.compensator(trials, 16, trial=k).item() for k in range(200)]
    assert_mean(trials.counts[:, 0] - ends, 0)
    assert trials.counts.mean() / 16 == pytest.approx(1, abs=0.2)  # "about one a second"
    events = model.simulate(2000, rng=0)
    gaps = np.diff(model.compensator(events, events.times())[0], prepend=0)
    assert stats.kstest(gaps, "expon").pvalue > LEVEL


@pytest.mark.parametrize(("source", "side"), [("rhythm", 1), ("bursts", 1), ("pauses", -1)])
def test_the_side_on_which_a_constant_rates_staircase_starts(source, side):
    gaps = np.diff(poisson.SOURCES[source].simulate(5000, rng=0).times())
    excess = np.mean(gaps / gaps.mean() < 0.3) - stats.expon.cdf(0.3)
    assert side * excess > 4 * 0.5 / len(gaps) ** 0.5


def test_kolmogorovs_figure_and_the_grasshoppers_gaps():
    assert stats.kstwobign.isf(0.05) == pytest.approx(1.36, abs=0.005)
    gaps = np.diff(92.9 * hk.datasets.grasshopper().times(), prepend=0)
    distance = stats.kstest(gaps, "expon").statistic
    assert (round(distance, 2), round(distance / stats.kstwo.isf(0.05, 929))) == (0.31, 7)
    assert gaps.min() > 0.29 > stats.expon.ppf(0.25)


def test_the_rising_rate(rng):
    events = hk.Events([1.0, 2.0, 3.0], end=4)
    low, best, high = (hk.Poisson(lambda t, a=a: a * t) for a in (0.37, 0.375, 0.38))
    assert best.log_likelihood(events) > max(each.log_likelihood(events) for each in (low, high))
    assert_allclose(np.diff(best.compensator(events, [0, 1, 2, 3])[0]), [0.1875, 0.5625, 0.9375])
    inverted = np.sqrt(2 * rng.exponential(size=(2000, 30)).cumsum(axis=1) / 0.375)
    assert_mean((inverted < 4).sum(axis=1), 3)


def test_the_dead_time():
    counter = hk.Hawkes(100.0, hk.Steps([-100.0], [0, 0.01]))
    counts = counter.simulate(10, trials=100, burn_in=1, rng=0).counts[:, 0]
    assert_mean(counts, 10 * 100 / (1 + 100 * 0.01))
    assert_mean(counts / (10 - 0.01 * counts), 100)


def test_two_explosions_share_a_date():
    assert np.sum(np.diff(YEARS) == 0) == 1


def test_the_best_sliders_meet_the_staircase_to_within_half_a_step():
    assert abs(3.2 * 39 - np.sum(YEARS < 39)) < 0.05 * 39
    assert abs(3.2 * 39 + 0.9 * 73 - len(YEARS)) < 0.05 * 73


@pytest.mark.parametrize("mean", [68, 123])
def test_the_interval_holds_the_true_rate_for_about_95_percent_of_records(mean):
    n = np.arange(1000)
    covered = stats.poisson.pmf(n, mean)[np.abs(n - mean) < 1.96 * np.sqrt(n)].sum()
    assert covered == pytest.approx(0.95, abs=0.01)


def test_kolmogorovs_figure_rejects_one_true_model_in_20():
    assert stats.kstwo.sf(1.36 / np.sqrt(500), 500) == pytest.approx(0.05, abs=0.005)
    assert round(1.36 / np.sqrt(929), 3) == 0.045


def test_the_grasshopper_slows_down():
    seconds = hk.datasets.grasshopper().split(10).counts[:, 0]
    assert (seconds[0], seconds[-1]) == (127, 78)
