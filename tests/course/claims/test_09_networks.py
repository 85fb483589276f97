"""Lesson 9: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import LEVEL, Z, assert_mean, assert_share
from scipy import stats
from shown import caption, numbers_in

import hawkeskit as hk
from hawkeskit import course
from hawkeskit.course.topics import networks
from hawkeskit.estimators.network._selection import largest
from hawkeskit.estimators.network._wald import searched

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")

RETIRED = ["discoveries", "word on genes"]
SLIPS = {
    "radius and rates": [
        ("np.abs(eigenvalues)", "branching", "largest entry"),
        ("np.abs(eigenvalues)", "branching.sum(axis=0)", "only bounds"),
        ("np.abs(eigenvalues).max()", "np.abs(eigenvalues)", "one number"),
        ("identity - branching", "identity - branching.T", "transposed"),
        ("identity - branching", "1 - branching", "np.eye"),
        (
            "np.linalg.solve(identity - branching, baseline)",
            "(identity - branching) @ baseline",
            "Solve",
        ),
        ("return radius, rates", "return rates", "the radius and the rates"),
    ],
    "Benjamini-Hochberg": [
        (" * ranks / len(pvalues)", "", "plain test"),
        (" * ranks", "", "only the smallest"),
        ("pvalues <= cutoff", "under[pvalues.argsort().argsort()]", "up to the last"),
        ("pvalues <= cutoff", "ordered <= cutoff", "sorted order"),
        ("pvalues <= cutoff", "pvalues < cutoff", "kept too"),
        ("pvalues <= cutoff", "np.sum(pvalues <= cutoff)", "for each p-value"),
        ("not under.any()", "False", "none is under"),
        ("level * ranks", "0.05 * ranks", "Use the argument"),
    ],
    "inhibited rate": [
        ("counts[1] / 5000", "4 - 1.5 * 2", "formula"),
        ("counts[1]", "counts[0]", "X's rate"),
        (" / 5000", "", "a count"),
    ],
    "large on small": [("[0, 1]", "[1, 0]", "[target, source]"), ("[0, 1]", "[1, 1]", "on itself")],
}
B = np.array([[0.2, 0.6], [0.3, 0.5]])


def test_retired_checks_still_accept_their_answers():
    def discoveries(pvalues, level):
        return np.sum(stats.false_discovery_control(pvalues) <= level)

    assert course.check("discoveries", discoveries).status == "correct"
    assert course.check("word on genes", 0.042).status == "correct"


@pytest.mark.parametrize(
    ("aa", "ab", "ba", "bb", "radius", "stopped"),
    [
        (0, 0.8, 0.8, 0, 0.8, False),
        (0.4, 0.8, 0.8, 0.4, 1.2, True),
        (0, 0, 1.2, 0, 0, False),
        (1.2, 0, 0.8, 0, 1.2, True),
        (1.2, -2, 0.8, 0, 1.2, False),
    ],
)
def test_which_pairs_run_away(aa, ab, ba, bb, radius, stopped):
    said = caption("four effects", aa=aa, ab=ab, ba=ba, bb=bb)
    assert f"radius is {radius:.2f}" in said and ("stopped" in said) == stopped


def test_a_brake_holds_a_radius_above_one_for_long():
    model = hk.Hawkes(1.5, hk.Exponential([[1.2, -2], [0.8, 0]], 3.0))
    assert model.simulate(2000, max_events=20_000, rng=0).end == 2000


def test_generations_and_rates_by_hand():
    for k in range(7):
        parts = (0.8**k * np.array([1, 1]) + (-0.1) ** k * np.array([2, -1])) / 3
        assert_allclose(np.linalg.matrix_power(B, k)[:, 0], parts, atol=1e-12)
    family = np.linalg.inv(np.eye(2) - B)
    assert_allclose(sum(np.linalg.matrix_power(B, k) for k in range(200)), family)
    rates = family @ [1, 0.5]
    assert_allclose(rates, [3.64, 3.18], atol=0.005)
    noise = np.sqrt(np.diag(family * rates @ family.T) / 50_000)
    assert_allclose(noise, 0.03, atol=0.005)


def test_a_radius_above_one_gives_a_negative_rate():
    rng = np.random.default_rng(0)
    for d in rng.integers(1, 7, 200):
        branching = rng.random((d, d)) * (rng.random((d, d)) < 0.5) + np.diag(rng.random(d))
        branching *= rng.uniform(1.01, 5) / np.abs(np.linalg.eigvals(branching)).max()
        assert np.linalg.solve(np.eye(d) - branching, rng.uniform(0.1, 5, d)).min() < 0


def test_the_false_discovery_rate_is_the_level_times_the_share_of_absent_links():
    z = np.random.default_rng(0).normal(size=(4000, 10)) + np.repeat([2.5, 0], [4, 6])
    kept = stats.false_discovery_control(2 * stats.norm.sf(np.abs(z)), axis=1) <= 0.2
    assert_mean(kept[:, 4:].sum(axis=1) / kept.sum(axis=1).clip(1), 0.2 * 0.6)


def test_the_adjusted_pvalue_in_the_table_of_five():
    adjusted = stats.false_discovery_control([0.001, 0.025, 0.028, 0.045, 0.9])
    assert adjusted[1] == pytest.approx(5 * 0.028 / 3)


def test_the_scores_numerator_is_the_slope_of_the_log_likelihood():
    events = hk.Poisson([10, 10]).simulate(20, rng=0)
    source, target = events.times(0), events.times(1)
    lags, rate = np.subtract.outer(target, source), len(target) / 20
    traces = np.sum(5 * np.exp(-5 * lags[lags > 0]))
    mean = np.sum(1 - np.exp(-5 * (20 - source))) / 20
    up, down = (
        hk.Hawkes([10, rate], hk.Exponential([[0, 0], [b, 0]], 5.0)).log_likelihood(events)
        for b in (1e-5, -1e-5)
    )
    assert (up - down) / 2e-5 == pytest.approx((traces - len(target) * mean) / rate, abs=1e-5)


def test_the_score_test_and_walds_agree_on_a_long_record():
    events = hk.Poisson([10, 10]).simulate(500, rng=0)
    tracer, n = hk.Hawkes([1, 1], hk.Exponential([[0, 0], [1, 0]], 10.0)), events.counts[0, 1]
    trace = tracer.intensity(events, np.linspace(0, 500, 500_000))[1]
    total = tracer.intensity(events, events.times(1))[1].sum()
    score = (total - n * trace.mean()) / (np.sqrt(n) * trace.std())
    fit = hk.fit_mle(events, graph=[[0, 0], [1, 0]], fixed={"decay": 10})
    wald = fit.model.branching[1, 0] / fit.standard_errors["branching"][1, 0]
    # The curvature is a sum over n events, so its relative noise is about 1 / sqrt(n).
    assert wald == pytest.approx(score, abs=Z * (1 + score**2) / np.sqrt(n))


def test_the_three_rules_among_many_absent_links():
    def shares(rule, strength=4):
        return numbers_in("many tests", absent=2000, rule=rule, strength=strength)[-2:]

    # 4,000 real links give a share to 0.8 points; 200 false shares give their mean to 0.45.
    assert shares("p ≤ 0.05")[1] == pytest.approx(100 * 5 / 6, abs=1)
    found, false = shares("Bonferroni")
    assert found == pytest.approx(41, abs=Z * 0.8) and false < 2
    found, false = shares("BH")
    assert found == pytest.approx(66, abs=Z * 0.9) and false == pytest.approx(5, abs=Z * 0.45)
    assert shares("BH", 2)[0] < 5 and shares("Bonferroni", 2)[0] < 5


def test_one_decay_gives_a_normal_score_and_a_search_gives_daviess_bound():
    z, decays = networks.LuckyDecay.scores(0), networks.LuckyDecay.DECAYS
    assert stats.kstest(z[:, 12], "norm").pvalue > LEVEL
    assert_mean(z[:, 12] * z[:, 18], 2 * np.sqrt(decays[12] * decays[18]) / decays[[12, 18]].sum())
    best = np.abs(z).max(axis=1)
    assert_share("", best > 1.96, 1 / 6, 1 / 6)
    assert_share("", best > 2.5, 0.05, 0.05)
    assert round(numbers_in("lucky decay", span=256)[-1]) == 18
    assert round(1 - 0.95 ** len(decays), 2) == 0.72


def test_each_widening_adds_three_false_alarms_in_a_hundred_and_a_finer_grid_few():
    explorer = networks.LuckyDecay
    alarms = np.abs(np.concatenate([explorer.scores(seed) for seed in range(10)])) > 1.96
    distance = np.abs(np.log(explorer.DECAYS / 32))
    by_span = [
        alarms[:, distance <= np.log(span) / 2 + 1e-9].any(axis=1)
        for span in explorer.sliders["span"].values
    ]
    assert_mean(np.diff(np.array(by_span, dtype=float), axis=0).T, 0.03)
    # Even a grid of half as many decays misses hardly any.
    assert_share("", alarms.any(axis=1) & ~alarms[:, ::2].any(axis=1), 0, 0.005)


def test_the_search_explains_about_half_of_the_records():
    events = hk.Poisson([10] * 4).simulate(50, rng=0)
    shortest = np.diff(np.sort(np.concatenate([events.times(i) for i in range(4)]))).min()
    assert np.log((20 / shortest) / (0.1 / 50)) == pytest.approx(20, abs=2)
    z = stats.norm.isf(0.05 / 16 / 2)
    assert (round(z, 2), round(searched(z, 20), 2)) == (2.96, 0.04)
    assert 1 - (1 - searched(z, 20)) ** 16 == pytest.approx(0.5, abs=0.02)


def test_the_thresholds_example():
    assert largest(np.array([0.02, 0.03, 0.15, 0.3, 0.5]), 0.1).tolist() == [0, 0, 1, 1, 1]


@pytest.mark.thorough
def test_short_trials_hurt_the_tests_over_trials():
    _, quantile, student, wald = numbers_in("selection", end=4)[1:5]
    assert max(quantile, student) <= 14 and wald >= 20
    assert min(numbers_in("selection", end=16)[2:5]) >= 20
    assert numbers_in("selection", level=0.001)[2] == 0
    for end in (4, 16):
        for epsilon in networks.Selection.sliders["epsilon"].values:
            shown = numbers_in("selection", end=end, epsilon=epsilon)
            assert (shown[1], shown[5]) != (22, 0)


def test_inhibition_is_wasted_below_zero():
    model = hk.Hawkes([2, 4], hk.Exponential([[0, 0], [-1.5, 0]], decay=3.0))
    rates = [model.simulate(5000, rng=seed).counts[0, 1] / 5000 for seed in range(10)]
    assert_mean(rates, 1.673)
    assert all(course.check("inhibited rate", rate).status == "correct" for rate in rates)


def test_large_shocks_have_two_small_offspring():
    days = hk.datasets.ridgecrest().times()
    large = np.loadtxt(hk.datasets.ridgecrest_file(), delimiter=",", skiprows=1, usecols=4) >= 4
    model = hk.fit_network(hk.Events([days[~large[::-1]], days[large[::-1]]], end=7)).model
    assert (round(model.branching[0, 1], 1), model.branching[1, 0]) == (2, 0)
    assert round(model.spectral_radius, 2) == 0.67


def test_the_loop():
    model = hk.Hawkes([0.9, 0], hk.Exponential([[0, 0.32], [2, 0]], 1.0))
    assert_allclose([model.spectral_radius, *model.mean_rate], [0.8, 2.5, 5])
    assert round(np.linalg.inv(np.eye(2) - model.branching)[:, 0].sum(), 1) == 8.3


def test_the_ten_pvalues():
    p = np.array([0.001, 0.004, 0.016, 0.019, 0.024, 0.04, 0.2, 0.5, 0.7, 0.9])
    adjusted = stats.false_discovery_control(p)
    assert [np.sum(p <= 0.05), np.sum(p <= 0.005), np.sum(adjusted <= 0.05)] == [6, 2, 5]
    assert adjusted[2] == pytest.approx(0.0475)
    assert stats.false_discovery_control(np.append(p, np.full(90, 0.5))).min() > 0.05
