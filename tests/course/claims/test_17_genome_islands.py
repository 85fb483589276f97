"""Lesson 17: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import assert_mean, assert_share
from scipy import stats
from shown import numbers_in

import hawkeskit as hk
from hawkeskit.course.topics import genome
from hawkeskit.estimators.least_squares import histogram

SLIPS = {
    "select islands": [
        (" / rate + ", " + ", "mean rate"),
        ("in range(len(y))", "in range(1, len(y))", "empty subset"),
        ("in range(len(y))", "in range(len(y) - 1)", "all the bins"),
        ("[0, *subset]", "list(subset)", "needs the baseline"),
        ("penalty * size", "penalty", "for each bin"),
        ("-(a @", "(a @", "Check the sign"),
        ("= subset, score", "= kept, score", "leave out the baseline"),
    ],
    "angle rule": [
        ("curve[1]", "curve[0]", "starts at one bin"),
        ("- 2", "- 1", "steps"),
        ("return ", "return -", "must be positive"),
    ],
    "patchy genome": [("(patchy,", "(motif,", "real motif"), ("10_000", "5000", "same support")],
    "gene spacing": [
        ("bins=40", "bins=15", "533 bp wide"),
        ("hk.datasets.genes()", "motif", "Fit the record"),
        ("8000", "4000", "at least 5,000"),
    ],
}
pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")


@pytest.fixture(scope="module")
def empty():
    """All 15 bins, fitted to genomes with no interaction."""
    records = [genome._record("none", 2, seed) for seed in range(60)]
    return [hk.fit_histogram(each, support=1000, penalty=0) for each in records]


def test_a_noise_bin_gains_one_on_its_own_record_and_loses_one_on_another(empty):
    assert_mean([(fit.contrasts[0] - fit.contrasts[-1]) / 0.001 for fit in empty], 15)
    losses = []
    for fit, other in zip(empty[::2], empty[1::2], strict=True):
        flat = np.append(fit._contrast.rates, np.zeros(15))
        losses.append(other._contrast.value(fit._values) - other._contrast.value(flat))
    assert_mean(np.divide(losses, 0.001), 15)


def test_a_gain_is_twice_a_rise_in_the_log_likelihood():
    rise = stats.poisson.logpmf(1030, 1030) - stats.poisson.logpmf(1030, 1000)
    assert 2 * rise == pytest.approx(30**2 / 1000, rel=0.02)
    assert round(stats.chi2.sf(2, 1), 2) == 0.16 and round(stats.chi2.cdf(2, 1) ** 15, 2) == 0.08


def test_the_slope_heuristic_is_too_gentle_for_islands(empty):
    assert np.median([fit.retune(penalty="minimal").penalty for fit in empty]) < 1


def test_the_motif():
    fit = hk.fit_histogram(hk.datasets.tataat(), support=10_000)
    small = hk.fit_histogram(hk.datasets.tataat(), support=10_000, bins=8, penalty=12)
    kept = genome._selected(small._contrast.gram, small._contrast.sums[0], 12)
    assert kept == (1 + np.flatnonzero(small.coefficients)).tolist()
    assert (1 + np.flatnonzero(fit.retune(penalty=12).coefficients)).tolist() == [1, 2, 3, 5, 6]
    assert fit.retune(penalty=536 / 15).size == 2
    assert np.isclose(np.diff(hk.datasets.tataat().times()), 5).any()


@pytest.mark.thorough
def test_the_best_number_of_bins():
    def errors(kernel, length):
        truth = genome.TRUTHS[kernel].kernel(genome.LAGS)
        fits = (genome.Bins._models(kernel, length, seed) for seed in range(6))
        return np.array([[np.sum((m.kernel(genome.LAGS) - truth) ** 2) for m in f] for f in fits])

    counts = np.array(genome.Bins.COUNTS)
    short, long = (errors("smooth", length).mean(axis=0) for length in (0.5, 5))
    assert 8 <= counts[short.argmin()] <= 12 and 15 <= counts[long.argmin()] <= 20
    assert 1 < short[-1] / (100 / 5e5) < 2
    for kernel, best in [("block", 5), ("peak and dip", 15)]:
        assert counts[errors(kernel, 0.5).mean(axis=0).argmin()] == best


def test_the_range_of_penalties_at_the_elbow():
    fits = [genome.Angle._fit("block", seed) for seed in range(20)]
    for penalty in (8, 15, 30, 60):
        assert_share("", [fit.retune(penalty=penalty).size == 3 for fit in fits], 0.9)
    assert np.mean([fit.retune(penalty=2).size > 3 for fit in fits]) > 0.5
    smooth = genome.Angle._fit("smooth", 0)
    assert len({smooth.retune(penalty=penalty).size for penalty in (8, 15, 30, 60)}) >= 3
    falls = -np.diff(genome.Angle._fit("none", 0).contrasts)
    assert falls[0] > 10 * falls[-1]


@pytest.mark.thorough
def test_which_strategy_wins():
    def shown(kernel, length):
        return np.array(
            [numbers_in("strategies", s, kernel=kernel, length=length) for s in range(6)]
        )

    assert (shown("peak and dip", 0.5)[:, 4:].argmin(axis=1) == 3).all()
    assert np.median(shown("peak and dip", 5), axis=0)[1:4].tolist() == [15, 5, 2]
    winners = np.concatenate([shown("smooth", each)[:, 4:].argmin(axis=1) for each in (0.5, 5)])
    assert np.mean(winners == 3) < 0.25 and np.mean(winners < 2) > 0.5


def test_patches_look_like_a_kernel_and_genes_keep_600_apart():
    rich = np.random.default_rng(0).random(2000) < 0.1
    rates = hk.Poisson(lambda at: np.where(rich[(at // 5000).astype(int)], 0.00045, 0.000075))
    patchy = hk.fit_histogram(rates.simulate(9_279_350, rng=0), support=10_000)
    assert (patchy.coefficients[0, 0, :3] > 0).all()
    fine = hk.fit_histogram(hk.datasets.genes(), support=8000, bins=40)
    heights = fine.coefficients[0, 0]
    assert (heights[:3] < -0.8 * fine.model.baseline[0]).all() and heights[3] >= 0


def test_the_bias_of_a_histogram_and_the_cube_root():
    constant = (0.0022 / 250) ** 2 * 125 * 1000**2 / 12
    assert constant == pytest.approx(8.1e-4, abs=5e-6)
    truth = genome.TRUTHS["smooth"].kernel(genome.LAGS).reshape(10, 100)
    assert truth.var(axis=1).sum() * 100 == pytest.approx(constant / 10**2, rel=0.03)
    counts = np.arange(1, 100)
    assert [counts[np.argmin(constant / counts**2 + counts / end)] for end in (5e5, 5e6)] == [9, 20]


@pytest.mark.parametrize(("second", "penalty", "size"), [(135, 3.21, 2), (110, 0.96, 4)])
def test_selection_by_hand(second, penalty, size):
    gains = np.sort((np.array([160, second, 84, 110, 95, 100]) - 100) ** 2 / 100)[::-1]
    curve = np.append(0, -np.cumsum(gains))
    angle = (curve[1] - curve[6]) / 5
    assert_allclose(angle, penalty, atol=0.005)
    assert np.argmin(curve + angle * np.arange(7)) == size
    assert round(stats.chi2.isf(0.05 / 6, 1), 1) == 7.0
    if second == 135:
        assert (np.sum(gains > 2), np.sum(gains > 7)) == (3, 2)


def test_the_contrast_flatters_a_real_bin_by_two(rng):
    """With m = 1, a diagonal entry of 400 and a true height of 0.2."""
    sums = 400 * 0.2 + rng.normal(0, 20, 10_000)
    heights = sums / 400
    error, contrast = 400 * ((heights - 0.2) ** 2 - 0.2**2), 400 * heights**2 - 2 * heights * sums
    assert_mean(error - contrast, 2)


def test_the_limits_of_the_default_penalty():
    motif = hk.fit_histogram(hk.datasets.tataat(), support=10_000)
    assert round(histogram._chance(motif._family), 1) == 8.8
    genes = hk.fit_histogram(hk.datasets.genes(), support=5000, bins=25)
    angle = genes.retune(penalty="angle")
    assert 3 * stats.chi2.isf(0.05 / 25, 1) <= genes.penalty < angle.penalty
    broad = hk.Hawkes(0.2, hk.Steps(np.linspace(0.9, 0.1, 10), np.linspace(0, 1, 11)))
    fit = hk.fit_histogram(broad.simulate(100_000, rng=0), support=1.2, bins=12)
    assert fit.retune(penalty="angle").size < fit.size == 10


def test_the_genes_first_bin_also_cancels_what_earlier_genes_add():
    fit = hk.fit_histogram(hk.datasets.genes(), support=10_000)
    heights, baseline, places = fit.coefficients[0, 0], fit.model.baseline[0], fit.events.times()
    older = [np.searchsorted(places, places + 333 - k * 10_000 / 15) for k in range(1, 16)]
    added = heights[1:] @ -np.diff(older, axis=0).mean(axis=1)
    assert baseline < -heights[0] < baseline + added


def test_the_gain_from_patches_grows_with_the_genome():
    rich = np.random.default_rng(0).random(8000) < 0.1
    rates = hk.Poisson(lambda at: np.where(rich[(at // 5000).astype(int)], 0.00045, 0.000075))
    fits = [hk.fit_histogram(rates.simulate(end, rng=0), support=10_000) for end in (4e6, 39e6)]
    short, long = (fit.contrasts[0] - fit.contrasts[-1] for fit in fits)
    assert long > 2 * short
