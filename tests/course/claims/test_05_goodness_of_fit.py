"""Lesson 5: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import assert_mean, assert_share
from scipy import stats
from shown import numbers_in

import hawkeskit as hk
from hawkeskit._checks import quiet
from hawkeskit.course.topics import goodness

RETIRED = ["bootstrap p-value", "uneven trials"]
SLIPS = {
    "whole bootstrap": [
        ("estimate(draw)", "model", "Refit each record"),
        ("refitted", "model", "overwrite"),
        ("range(draws)", "range(draws + 1)", "one record for each draw"),
        (">=", "<", "not the smaller"),
        ("1 + ", "", "a draw too"),
    ],
    "subsampled test": [
        ("gaps.mean()", "chosen.mean()", "mean of all the gaps"),
        (" / gaps.mean()", "", "Divide the gaps"),
        ("chosen / ", "gaps / ", "plug-in test"),
        (".pvalue", ".statistic", "Return the p-value"),
        ("False", "True", "without replacement"),
        ("rng.choice(gaps, size, replace=False)", "gaps[:size]", "at random"),
    ],
    "tiring cell": [
        (">=", "<", "not less"),
        ("rng.poisson(counts.mean(),", "rng.choice(counts,", "Poisson counts"),
        ("1 + ", "", "never 0"),
    ],
    "coal ladder": [
        ("bootstrap(each, rng=0)", "rescaling(each.model, explosions)", "use hk.gof.bootstrap")
    ],
}
F, W = 1 - np.exp(-1), np.exp(-1)


def test_more_gaps_cure_neither_test():
    for percent, level in zip(numbers_in("p-values", n=1000)[1:3], (0.005, 0.12), strict=True):
        assert_share("", np.arange(goodness.RUNS) < percent / 100 * goodness.RUNS, level, level)


def test_the_variances_of_a_subsample_and_of_an_uneven_split():
    gaps = np.random.default_rng(0).exponential(size=(8000, 400))
    for tested, used, variance in [
        (gaps[:, :200], gaps, F * (1 - F) / 200 - W**2 / 400),
        (gaps[:, :40], gaps, 0.94 * F * (1 - F) / 40),
        (gaps[:, :40], gaps[:, 40:], 1.06 * F * (1 - F) / 40),
        (gaps[:, :200], gaps[:, 200:], 1.58 * F * (1 - F) / 200),
    ]:
        difference = np.mean(tested <= 1, axis=1) + np.expm1(-1 / used.mean(axis=1))
        assert_mean(difference**2, variance)


def test_only_the_bootstrap_sees_a_short_dead_time():
    _, level, power, _, bootstrap = numbers_in("level and power", dead=0.08)
    assert 3 < level < 5 and power < 10 and round(bootstrap, -1) == 90
    assert numbers_in("level and power", dead=0.08, size=200)[2] < 50
    gaps = np.random.default_rng(0).exponential(size=(8000, 200))
    distances = goodness.distances(gaps, gaps.mean(axis=1, keepdims=True))
    assert_share("", distances > 1.07 / 200**0.5, 0.05, 0.05)
    assert_allclose(goodness.distances(7 * gaps, 7 * gaps.mean(axis=1, keepdims=True)), distances)


def test_the_lower_tail_catches_the_motoneurone():
    cell = hk.datasets.motoneurone()
    for model in (None, hk.fit_rate(cell).model):
        assert hk.gof.aggregated(cell, model, tail="lower", rng=0).pvalue < 0.05


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("record", "shares"),
    [
        ("S-HomPoi", [0.05, 0.05, 0.05]),
        ("S-InPoi", [0.99, 0.05, 0.5]),
        ("S-Haw", [0.99, 0.99, 0.05]),
    ],
)
def test_the_rungs_that_each_record_fails(record, shares):
    rejected, uniform, branching = [], [], []
    for seed in range(24):
        events = hk.datasets.scenarios.spike_trains(record).simulate(2, trials=40, rng=seed)
        with quiet():
            fits = [hk.fit_rate(events, method="constant"), hk.fit_rate(events)]
            fits.append(hk.fit_lasso(events, support=0.04))
        rejected.append([hk.gof.cumulated(f.model, events, rng=seed).pvalues[-1] for f in fits])
        uniform.append(hk.gof.cumulated(fits[0].model, events, statistic="uniform", rng=seed))
        branching.append(fits[2].model.branching[-1, -1])
    for pvalues, share in zip(np.transpose(rejected), shares, strict=True):
        assert_share(record, pvalues < 0.05, share, share)
    assert_share("uniform", [each.pvalues[-1] < 0.05 for each in uniform], 0, 0.25)
    assert (np.median(branching) > 0.1) == (record == "S-InPoi")


def test_the_tiring_cell_shows_in_its_counts_and_not_in_its_pooled_times():
    rates = np.linspace(28, 12, 40)
    trials = [hk.Poisson(rate).simulate(2, rng=k).times() for k, rate in enumerate(rates)]
    tiring = hk.Events.from_trials(trials, end=2)
    assert round(np.var(2 * rates)) == 90
    assert hk.gof.counts(tiring).pvalue < 1e-5 and hk.gof.uniformity(tiring).pvalue > 0.05


@pytest.mark.thorough
def test_two_stories_survive_in_the_coal_mines():
    coal = hk.datasets.coal()
    with quiet():
        fits = [hk.fit_rate(coal, method="constant"), hk.fit_rate(coal), hk.fit_mle(coal)]
    assert [hk.gof.bootstrap(fit, rng=0).pvalue < 0.05 for fit in fits] == [True, False, False]


def test_the_levels_of_two_ways_to_count_draws():
    def beyond(draws):
        ranks = stats.rankdata(np.random.default_rng(0).random((20_000, draws + 1)), axis=1)
        return ranks[:, 0] - 1

    assert_share("", (1 + beyond(19)) / 20 <= 0.05, 0.05, 0.05)
    assert_share("", beyond(20) / 20 <= 0.05, 2 / 21, 2 / 21)


def test_the_motoneurone_answers_about_25_ms_after_the_stimulus():
    cell = hk.datasets.motoneurone()
    times = np.concatenate([cell.times(trial=k) for k in range(cell.n_trials)])
    counts, edges = np.histogram(times, np.arange(-250, 251, 10))
    assert edges[counts.argmax()] == 20 and counts.max() > 3 * counts.mean()


def test_pooled_times_follow_the_share_of_the_compensator():
    events = hk.Poisson(lambda t: 2 * t).simulate(2, trials=300, rng=0)
    times = np.concatenate([events.times(trial=k) for k in range(300)])
    assert_mean(times[:, None] <= [0.5, 1, 1.5], np.array([0.5, 1, 1.5]) ** 2 / 4)


def test_dropping_the_cut_gaps_rejects_a_true_model():
    times = np.cumsum(np.random.default_rng(0).exponential(size=2000))
    gaps, whole = np.diff(times), np.diff(times // 4) == 0  # trials of four expected events
    assert_mean(gaps, 1)
    assert stats.kstest(gaps[whole], "expon", alternative="greater").pvalue < 1e-6


def test_a_wrong_model_often_passes_on_eight_trials():
    passed = []
    for seed in range(24):
        events = hk.datasets.scenarios.spike_trains("S-Haw").simulate(2, trials=8, rng=seed)
        constant = hk.fit_rate(events, method="constant").model
        passed.append(hk.gof.cumulated(constant, events, rng=seed).pvalues[-1] > 0.05)
    assert_share("", passed, 0.5)


def test_the_silence_of_the_refractory_cell():
    cell = hk.Hawkes(20, hk.Exponential(-0.2, 200))
    before, after = cell.intensity(hk.Events([1.0], end=2), [1.00345, 1.00355])[0]
    assert before == 0 < after
