"""Lesson 2: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import LEVEL, Z, assert_mean, assert_share
from scipy import integrate, stats
from shown import numbers_in

import hawkeskit as hk
from hawkeskit import course
from hawkeskit.course.topics import simulation

SLIPS = {
    "Ogata's thinning": [
        ("1 / bound", "bound", "takes the mean"),
        ("rng.exponential(1 / bound)", "1 / bound", "exponential"),
        ("uniform(0, bound)", "uniform(0, 1)", "Too many"),
        ("kernel(now - times)", "kernel(now - wait - times)", "candidate's own time"),
        ("< intensity", "> intensity", "No event came"),
        ("baseline + kernel", "kernel", "Is the baseline in both"),
        ("ceiling(now", "kernel(now", "from the ceiling"),
        ("kernel(now", "ceiling(now", "from the kernel"),
        ("kernel(now - times)", "kernel(now - times[-1:])", "all earlier events"),
    ],
    "children": [
        ("1 / decay", "decay", "NumPy's exponential takes the mean"),
        ("poisson(branching,", "poisson(branching * decay,", "children each"),
        ("poisson(branching,", "binomial(1, branching,", "Poisson law"),
        ("np.repeat(parents, how_many) + ", "", "delays, not times"),
        (", how_many.sum())", ")", "delay"),
        ("how_many.sum()", "len(parents)", "raised ValueError"),
        ("return ", "", "returned nothing"),
    ],
    "ceiling": [
        ("lags <= 2", "(lags > 1) & (lags <= 2)", "has yet to rise"),
        ("0.5, 0.0", "0.5, 0.5", "valid bound"),
    ],
    "dispersion": [("100", "10", "bins of 1 s")],
}


def hawkes(baseline, branching, decay):
    return hk.Hawkes(baseline, hk.Exponential(branching, decay))


def test_a_simulator_that_never_ends_is_stopped():
    def stuck(baseline, kernel, ceiling, end, rng):
        while True:
            ceiling(np.zeros(1))

    assert "too many candidates" in course.check("Ogata's thinning", stuck).message


def test_the_real_hours_reach_33():
    assert hk.datasets.ridgecrest().split(168).counts.max() == 33


def test_a_fast_decay_wastes_more_candidates():
    def rejected(branching, decay):
        *_, heights, intensities = np.array(simulation.candidates(branching, decay, 5000, 0)).T
        return np.mean(heights >= intensities)

    assert rejected(0, 2) == 0
    assert rejected(0.6, 2) - rejected(0.6, 0.5) > Z * np.sqrt(2 * 0.25 / 5000)


@pytest.mark.parametrize("decay", [1, 8])
def test_the_sizes_of_clusters_do_not_depend_on_the_decay(decay):
    sizes = np.bincount(hawkes(1, 0.7, decay).family_tree(10_000, rng=0).families)[:9000]
    assert_mean(sizes, 1 / 0.3)
    assert_mean(sizes**2, 1 / 0.3**3)
    assert_mean(sizes == 1, np.exp(-0.7))
    assert np.sort(sizes)[-1800:].sum() > sizes.sum() / 2
    assert round(np.exp(-0.95), 2) == 0.39


@pytest.mark.parametrize(
    ("branching", "decay", "width"),
    [(0.8, 2, 0.1), (0.8, 2, 2.5), (0.8, 2, 25), (0.8, 0.5, 2.5), (0.75, 6, 1)],
)
def test_the_dispersion_climbs_to_its_limit_over_several_relaxation_times(branching, decay, width):
    limit, x = (1 - branching) ** -2, decay * (1 - branching) * width
    exact = limit + (limit - 1) * np.expm1(-x) / x  # Hawkes (1971)
    trials = hawkes(1 - branching, branching, decay).simulate(width, trials=4000, burn_in=80, rng=0)
    assert_mean((trials.counts[:, 0] - width) ** 2 / width, exact)
    if width == 0.1:
        assert round(exact, 1) == 1.5
    else:
        assert exact > 0.9 * limit if width == 25 else exact < 0.55 * limit


def test_near_the_tipping_point_runs_fall_short_and_fan_out():
    counts = hawkes(1, 0.98, 2).simulate(100, trials=200, rng=0).counts[:, 0]
    mean, _ = integrate.quad(lambda t: 50 - 49 * np.exp(-t / 25), 0, 100)
    assert round(mean) == round(5000 - 49 * 25 * (1 - np.exp(-4))) == 3797
    assert_mean(counts, mean)
    assert stats.binomtest(int(np.sum(counts < 5000)), 200, alternative="greater").pvalue < LEVEL
    _, least, most = numbers_in("criticality")[:3]
    _, wide_least, wide_most = numbers_in("criticality", branching=0.98)[:3]
    assert wide_most / wide_least > most / least


def test_the_critical_count_grows_as_a_square():
    model = hawkes(1, 1, 2)
    counts = [model.simulate(10, n_events=10**5, rng=k).n_events for k in range(300)]
    assert_mean(counts, 10 + 2 * 10**2 / 2)


def test_the_estimate_from_daily_counts_tends_to_be_too_low():
    weeks = [hawkes(118.4 * 0.13, 0.87, 24).simulate(7, rng=k) for k in range(200)]
    bins = np.array([672, 336, 168, 56, 28, 14, 7])
    found = np.array([simulation._dispersions(week, bins) for week in weeks])
    assert_share("", 1 - found[:, -1] ** -0.5 < 0.87, 0.75)
    real = simulation._dispersions(hk.datasets.ridgecrest(), bins)
    low, middle, high = np.quantile(found, [0.025, 0.5, 0.975], axis=0)
    assert (low < middle).all() and (middle < real).all() and (real < high).all()


def test_the_ceiling_mends_the_delayed_kernel(rng):
    def counts(ceiling):
        runs = (simulation.by_thinning(1, simulation.delayed, ceiling, 100, rng) for _ in range(60))
        return np.array([np.sum(times > 20) for times in runs])

    assert_mean(counts(lambda lags: np.where(lags <= 2, 0.5, 0)), 160)
    careless = counts(simulation.delayed)
    assert careless.mean() + Z * stats.sem(careless) < 160


def test_the_grasshopper_and_the_help_desk():
    fano = simulation._dispersion(hk.datasets.grasshopper(), 100)
    assert (round(fano, 2), round(1 - fano**-0.5, 1)) == (0.44, -0.5)
    desks = hawkes(5, 0.75, 6), hawkes(2.5, 0.75, 6), hawkes(5, 0.375, 6)
    assert_allclose([desk.mean_rate[0] for desk in desks], [20, 10, 8])


def test_the_poisson_hours_never_pass_12():
    assert hk.Poisson(829 / 7).simulate(7, rng=0).split(168).counts.max() == 12


def test_the_bound_drops_after_a_rejection_and_jumps_after_an_event():
    _, bounds, _, heights, intensities = np.array(simulation.candidates(0.6, 2, 200, 0)).T
    kept = (heights < intensities)[:-1]
    assert_allclose(bounds[1:], intensities[:-1] + 1.2 * kept)
    assert (np.diff(bounds)[~kept] < 0).all()


def test_offspring_of_a_fixed_curve_are_poisson_with_delays_from_its_density():
    trials = hk.Poisson(lambda lag: np.exp(-2 * lag)).simulate(10, trials=1000, rng=0)
    counts = trials.counts[:, 0]
    assert_mean(counts, 0.5)
    assert_mean(counts == 0, np.exp(-0.5))
    delays = np.concatenate([trials.times(trial=k) for k in range(1000)])
    assert stats.kstest(2 * delays, "expon").pvalue > LEVEL


def test_the_window_cuts_slow_clusters_short():
    trees = [hawkes(0.5, 0.7, 0.25).family_tree(30, rng=k) for k in range(100)]
    means = np.array([np.bincount(tree.families).mean() for tree in trees])
    assert means.mean() + Z * stats.sem(means) < 1 / 0.3


def test_the_noise_of_the_mean_square_of_20_000_clusters():
    sizes = np.arange(1.0, 400)
    law = stats.poisson.pmf(sizes - 1, 0.5 * sizes) / sizes  # Borel's law of a cluster's size
    assert law @ sizes**2 == pytest.approx(8)
    assert round(np.sqrt((law @ sizes**4 - 64) / 20_000), 1) == 0.2


def test_few_counts_and_short_bins_each_lower_the_estimate():
    times = hawkes(118.4 * 0.13, 0.87, 24).simulate(14_000, burn_in=5, rng=0).times()
    days = np.bincount(times.astype(int))
    seven_long = days.reshape(-1, 7, 10).sum(axis=2)  # a bin is 31 relaxation times
    many_short = days.reshape(-1, 500)
    for counts in (seven_long, many_short):
        estimates = 1 - (counts.var(axis=1) / counts.mean(axis=1)) ** -0.5
        assert estimates.mean() + Z * stats.sem(estimates) < 0.87


def test_past_the_tipping_point_the_mean_count_grows_exponentially():
    model = hawkes(1, 1.1, 2)
    counts = [model.simulate(10, n_events=10**5, rng=k).n_events for k in range(300)]
    mean, _ = integrate.quad(lambda t: 11 * np.exp(0.2 * t) - 10, 0, 10)  # g(t), with m = -10
    assert_mean(counts, mean)


def test_a_burst_dies_away_in_the_relaxation_time():
    model = hawkes(1, 0.8, 2)
    trials = model.simulate(5, trials=1000, rng=0)
    now, later = np.array([model.intensity(trials, [2.5, 5], trial=k)[0] for k in range(1000)]).T
    burst = now > 5
    assert_mean(later[burst] - 5 - (now[burst] - 5) / np.e, 0)
