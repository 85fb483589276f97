"""Lesson 13: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from reference import assert_mean
from scipy import integrate, optimize
from shown import numbers_in

import hawkeskit as hk
from hawkeskit import course
from hawkeskit.course.topics.spectra import hawkes_spectrum, whittle

SLIPS = {
    "sum of arrows": [
        ("range(1, count + 1)", "range(count)", "Start at one turn"),
        ("j / end", "j", "j / end, not j"),
        ("-2j * np.pi", "-1j", "2 pi"),
        (" ** 2", "", "Square the length"),
        ("** 2 / end", "** 2 / len(times)", "not by the count"),
        ("abs(arrows.sum()) ** 2", "np.sum(abs(arrows) ** 2)", "Add the arrows first"),
    ],
    "Whittle score": [
        ("-np.sum", "np.sum", "Change its sign"),
        ("noise + ", "", "Add the noise"),
        ("baseline / (1 - branching)", "baseline", "mean rate on top"),
        (" ** 2", "", "Square the length"),
        ("2j * np.pi", "1j", "2 pi f"),
    ],
    "read the spectrum": [
        (" - noise", "", "ignores the noise"),
        ("np.sqrt", "", "square root"),
        ("1 - np", "np", "That is 1 - b"),
    ],
    "echoes": [
        (", noise=0.3", "", "true rate of false events"),
        ("echoed", "record", "named echoed"),
    ],
    "noisy quakes": [(", noise=300", "", "ignores the noise")],
}
TRUTH = hk.Hawkes(0.9, hk.Exponential(0.7, 2.0))
AT = np.array([0, 0.03, 0.1, 0.5, 2])


@pytest.mark.parametrize("frequency", [0.125, 2, 5])
def test_the_mean_squared_sum_of_arrows(frequency):
    explorer = course.explore("arrows")
    even, chance, bursts = (
        abs(np.exp(-2j * np.pi * frequency * times).sum(axis=1)) ** 2
        for times in explorer.samples(4000)
    )
    assert_allclose(even, 256 if frequency == 2 else 0, atol=1e-8)
    assert_mean(chance, 16)
    assert_mean(bursts, 16 + 48 * np.exp(-((2 * np.pi * frequency * explorer.SPREAD) ** 2)))


def test_the_three_forms_of_the_spectrum_agree():
    def bump(f):
        return (
            2
            * integrate.quad(
                lambda u: 9.1 * np.exp(-0.6 * u), 0, 60, weight="cos", wvar=2 * np.pi * f
            )[0]
        )

    right = TRUTH.spectrum(AT)[0, 0].real
    assert_allclose(hawkes_spectrum(AT, 0.9, 0.7, 2), right)
    assert_allclose([3 + bump(f) for f in AT], right)
    half = TRUTH.spectrum([0.6 / (2 * np.pi)], noise=5).item().real
    assert (right[0] + 5, half) == approx((38.33, (38.33 + 8) / 2), abs=0.01)


def test_noise_lifts_the_floor_and_leaves_the_bump():
    quiet, noisy = (numbers_in("periodogram", noise=noise) for noise in (0, 4))
    assert noisy[1] == quiet[1] + 4 and noisy[-2:] == quiet[-2:]


def test_the_assumed_noise_moves_the_branching_ratio_and_not_the_curve():
    none, much = (numbers_in("one spectrum", assumed=noise) for noise in (0, 7))
    assert none[-2:] == much[-2:] and none[1] + 0.2 < much[1]


def test_the_students_estimator():
    record = TRUTH.simulate(5000, burn_in=100, rng=0).add_noise(5.0, rng=1)
    seen = record.periodogram(20_000)

    def cost(x):
        return -whittle(seen.values[0, 0].real, 5 + hawkes_spectrum(seen.frequencies, *x))

    found = optimize.minimize(cost, [1, 0.5, 1], bounds=[(0.01, 10), (0.01, 0.99), (0.01, 100)])
    assert found.x == approx([0.95, 0.69, 2.02], abs=0.006)
    assert 1 - np.sqrt([4 / 34, 2 / 32]) == approx([0.66, 0.75], abs=0.005)


def test_one_link_gives_the_heights_and_the_phase():
    forward, backward = (
        hk.Hawkes(baseline, hk.Exponential(links, 2.0)).spectrum(AT, noise=1)
        for baseline, links in [([2, 0.8], [[0, 0], [0.6, 0]]), ([0.8, 2], [[0, 0.6], [0, 0]])]
    )
    assert_allclose(forward[..., 0], [[3, 1.2], [1.2, 3.72]])
    assert (forward[1, 0, 1:].imag < 0).all()
    assert_allclose(backward[1, 0], forward[1, 0].conj())


def test_a_poisson_driver_of_a_self_exciting_stream_has_a_family():
    def spectra(rate_a, rate_b, a, b, decay, noise):
        baseline = [rate_a, rate_b * (1 - b) - a * rate_a]
        return hk.Hawkes(baseline, hk.Exponential([[0, 0], [a, b]], decay)).spectrum(
            AT, noise=noise
        )

    width, top = 1.0, 2 * 0.8**2 + 4 * (2**2 - 1)
    jump = 2 * 0.8 / 1.8  # with 0.2 more noise, the rates are 1.8 and 3.8
    decay = np.sqrt((top - 1.8 * jump**2) / 3.8 + width**2)
    other = spectra(1.8, 3.8, jump / decay, 1 - width / decay, decay, 1.2)
    assert_allclose(other, spectra(2, 4, 0.4, 0.5, 2.0, 1))


@pytest.mark.thorough
def test_the_quantile_rule_finds_the_links():
    links = hk.Exponential([[0.5, 0.0], [0.4, 0.0]], decay=[1.0, 1.3])
    trials = hk.Hawkes(1.0, links).simulate(3000, trials=20, burn_in=100, rng=0)
    network = hk.fit_whittle(trials.add_noise(0.5, rng=1), noise="fit", graph="quantile")
    assert not network.quantiles[:, 1].any()
    assert [*network.model.branching[:, 0], network.noise] == approx([0.52, 0.4, 0.6], abs=0.005)


@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
def test_echoes_and_noisy_earthquakes():
    rng = np.random.default_rng(0)
    real = hk.Poisson(1.0).simulate(5000, rng=rng)
    repeated = real.thin(0.3, rng=rng).times()
    echoes = repeated + rng.exponential(0.2, len(repeated))
    echoed = hk.Events(np.append(real.times(), echoes[echoes < 5000]), end=5000)
    assert hk.fit_whittle(echoed, noise=0.3).model.branching.item() == approx(0.2, abs=0.05)
    noisy = hk.datasets.ridgecrest().add_noise(300, rng=0)
    right, ignored = (hk.fit_whittle(noisy, noise=each).model.branching.item() for each in (300, 0))
    assert ignored < right == approx(0.87, abs=0.05)


def test_the_pencil_problems():
    box = hk.Hawkes(0.5, hk.Steps([0.25], [0, 2]))
    assert box.spectrum([0, 0.5, 1, 3 / 8])[0, 0].real == approx([4, 1, 1, 0.81], abs=0.005)
    for baseline, b, decay, noise in [(4.47, 0.553, 2.24, 0), (1.67, 0.667, 3, 5)]:
        heights = noise + hawkes_spectrum(np.array([0, 0.5 / np.pi, 1e6]), baseline, b, decay)
        assert heights == approx([50, 30, 10], rel=0.005)


def test_a_driver_that_excites_itself_gives_a_wrong_noise_away():
    both = hk.Hawkes(1.0, hk.Exponential([[0.5, 0], [0.4, 0]], 2.0)).spectrum(AT, noise=1)
    right, wrong = (both[1, 0] / (both[0, 0] - guess) for guess in (1, 0.5))
    assert_allclose(right, 0.4 * 2 / (2 + 2j * np.pi * AT))
    # For any exponential kernel, 1 / H has the same real part at every frequency.
    assert np.ptp((1 / wrong).real) > 0.1


def test_the_least_branching_ratio_that_the_record_allows():
    record = TRUTH.simulate(5000, burn_in=100, rng=0).add_noise(5.0, rng=1)
    assert hk.fit_whittle(record).model.branching.item() == approx(0.53, abs=0.005)
