"""Lesson 14: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from reference import assert_mean, assert_share
from scipy import optimize
from shown import numbers_in

import hawkeskit as hk
from hawkeskit.course.topics._shared import triple
from hawkeskit.course.topics.missing import Bins
from hawkeskit.course.topics.spectra import hawkes_spectrum, whittle

SLIPS = {
    "undo thinning": [
        ("/ keep", "* keep", "thins it again"),
        ("/ keep", "/ keep**2", "the floor shrinks"),
    ],
    "corrected estimator": [
        ("keep * rate + keep**2 * (whole - rate)", "whole", "naive fit"),
        ("keep**2", "keep", "keep squared"),
        ("keep * rate", "keep**2 * rate", "keep alone"),
        ("(whole - rate)", "whole", "minus the mean rate"),
    ],
    "aliases": [
        ("j / width", "j * width", "1 / width apart"),
        (" ** 2", "", "Square the sinc"),
        ("frequency * width + j", "np.pi * (frequency * width + j)", "has the pi in it"),
        ("-200, 201", "0, 1", "j = 0 alone"),
    ],
    "blinded": [
        ("(blinded,", "(hidden,", "named blinded"),
        ("blinded.n_events / hidden.n_events", "0.9", "events seen over"),
    ],
    "thinned spikes": [("200", "20", "need 200"), (" / (spikes.n_events / 10)", "", "mean power")],
    "batches": [("(reported)", "(households)", "named reported"), ("))", ")).model", "Pass the")],
}
TRUTH = hk.Hawkes(1.0, hk.Exponential(0.7, 2.0))
pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")


def test_a_quarter_of_the_links_survive():
    assert numbers_in("broken links", keep=0.5)[-2:] == [50, 25]


def test_the_thinned_spectrum_and_the_students_estimator():
    assert TRUTH.spectrum([0, 1e6])[0, 0].real == approx([37.04, 3.33], abs=0.005)
    assert TRUTH.spectrum([0, 1e6], keep=0.3)[0, 0].real == approx([4.03, 1], abs=0.005)
    power = TRUTH.simulate(20_000, burn_in=100, rng=0).thin(0.3, rng=1).periodogram(20_000)

    def cost(x):
        rate = x[0] / (1 - x[1])
        thinned = 0.3 * rate + 0.09 * (hawkes_spectrum(power.frequencies, *x) - rate)
        return -whittle(power.values[0, 0].real, thinned)

    found = optimize.minimize(cost, [1, 0.5, 1], bounds=[(0.01, 10), (0.01, 0.99), (0.01, 100)])
    assert found.x[1] == approx(0.7, abs=0.005)
    assert approx(0.86, abs=0.005) == 1 - (1 + (0.27**-2 - 1) / 0.25) ** -0.5


def test_half_the_true_kept_fraction_overcorrects():
    model = TRUTH.equal_spectra(keep=0.3).model(keep=0.15)
    assert model.branching.item() == approx(0.78, abs=0.005)
    assert [model.baseline.item(), model.kernel.decay.item() / 2] == approx([1.4, 1.4], abs=0.05)


def test_the_spectrum_of_counts_is_a_weighted_mean_over_aliases():
    j = np.arange(-20_000, 20_001)
    weights = np.sinc(0.1 * 2.5 + j) ** 2
    assert weights.sum() == approx(1, abs=1e-4)
    mean = weights @ hawkes_spectrum(0.1 + j / 2.5, 1, 0.7, 2)
    assert_allclose(TRUTH.spectrum([0.1], step=2.5).item().real, mean, rtol=1e-4)


def test_wide_bins_slow_the_invented_decay_and_spare_the_branching_ratio():
    *_, invented, branching, decay = numbers_in("bins", width=4)
    assert invented < 0.7 and abs(decay - 1) < 1 - invented
    assert branching == approx(0.6, abs=0.05)


def test_a_blinded_detector_hides_the_bump():
    hidden = TRUTH.simulate(20_000, burn_in=100, rng=0)
    times = hidden.times()
    blinded = hk.Events(times[np.diff(times, prepend=-1) >= 0.1], end=hidden.end)
    fit = hk.fit_whittle(blinded, keep=blinded.n_events / hidden.n_events)
    assert fit.model.branching.item() < 0.55 and fit.notes


def test_thinning_makes_a_dip_shallower():
    whole = hk.datasets.grasshopper()
    before, after = (
        each.periodogram(200).values[0, 0].real.mean() / (each.n_events / 10)
        for each in (whole, whole.thin(0.5, rng=0))
    )
    assert before < after < 1


def test_batches_look_like_contagion():
    fit = hk.fit_whittle(hk.Events.from_counts(3 * np.random.default_rng(0).poisson(2.0, 1000)))
    assert fit.model.branching.item() == approx(0.44, abs=0.005)
    assert "too wide" in " ".join(fit.notes)


def test_the_pencil_problems():
    disease = hk.Hawkes(1.0, hk.Exponential(0.8, 0.2))
    naive, half = (disease.equal_spectra(keep=p).model(keep=1) for p in (0.25, 0.074))
    assert [naive.branching.item(), half.branching.item()] == approx([0.62, 0.4], abs=0.005)
    assert 1 / naive.kernel.decay.item() == approx(9.4, abs=0.05)
    assert 16 * disease.spectrum([0], keep=0.25).item().real / 5 == approx(28)
    days = np.arange(3500)
    counts = np.diff(np.sin(2 * np.pi * days[::5] / 7))
    strongest = np.argmax(abs(np.fft.rfft(counts, 700)))
    assert 3500 / strongest == 17.5 and np.sinc(5 / 7) ** 2 == approx(0.12, abs=0.005)


def test_the_decays_fitted_to_counts_centre_on_the_truth():
    process = hk.Hawkes(1.0, hk.Exponential(0.6, 1.0))
    records = (process.simulate(10_000, burn_in=100, rng=seed) for seed in range(40))
    decays = [hk.fit_whittle(each.binned(2.5)).model.kernel.decay.item() for each in records]
    assert_mean(np.array(decays), 1)


def test_wider_bins_show_less_of_the_decay_and_keep_the_peak():
    def change_when_the_decay_doubles(width):
        at = np.linspace(0, 0.5, 11) / width
        slow, fast = (
            hk.Hawkes(1.0, hk.Exponential(0.6, decay)).spectrum(at, step=width)[0, 0].real
            for decay in (2.0, 4.0)
        )
        assert fast[0] == approx(slow[0])
        return np.max(fast / slow) - 1

    changes = [change_when_the_decay_doubles(width) for width in (2, 8, 32)]
    assert changes == sorted(changes, reverse=True)


def far_from(decays, centre):
    """Which of the decays miss by more than a factor of two."""
    return abs(np.log(decays / centre)) > np.log(2)


@pytest.mark.thorough
@pytest.mark.parametrize(("decay", "missing"), [(1.0, 0.1), (2.0, 1 / 3)])
def test_the_decay_is_lost_between_8_and_16_delays_a_bin(decay, missing, rng):
    model = hk.Hawkes(1.0, hk.Exponential(Bins.BRANCHING, decay))
    records = (model.simulate(Bins.END, burn_in=100, rng=rng).binned(8) for _ in range(100))
    _, branchings, decays = np.transpose([triple(hk.fit_whittle(each).model) for each in records])
    assert_share("", far_from(decays, decay), missing, missing)
    assert_share("", decays > decay, 0.5, 0.5)
    assert_mean(branchings, Bins.BRANCHING)
    if decay == 2:
        assert decays.max() > Bins.DECAYS[1]


@pytest.mark.parametrize("assumed", [0.1, 1.0], ids=["blue", "orange"])
def test_the_shortest_thinnest_records_scatter_wildly(assumed, rng):
    records = (TRUTH.simulate(200, burn_in=30, rng=rng).thin(0.1, rng=rng) for _ in range(80))
    decays = np.array([triple(hk.fit_whittle(each, keep=assumed).model)[2] for each in records])
    centre = TRUTH.equal_spectra(keep=0.1).model(keep=assumed).kernel.decay.item()
    assert_share("", far_from(decays, centre), 0.5, 0.5)


def test_only_the_two_widest_bins_of_earthquakes_draw_the_warning():
    quakes = hk.datasets.ridgecrest()
    fits = (hk.fit_whittle(quakes.binned(width)) for width in ("5min", "30min", "2h", "6h"))
    assert ["too wide" in " ".join(fit.notes) for fit in fits] == [False, False, True, True]
