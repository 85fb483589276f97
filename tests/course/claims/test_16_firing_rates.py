"""Lesson 16: slips in its exercises, and the claims that none of its cells prints."""

import re

import nbformat
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import assert_mean
from scipy import ndimage, stats
from shown import numbers_in

import hawkeskit as hk
from hawkeskit import course
from hawkeskit.course import lessons
from hawkeskit.course.topics import rates

SLIPS = {
    "sliding window": [
        ("2 * half", "half", "both ways"),
        (" * n_trials", "", "all trials together"),
        ("np.abs", "", "absolute value"),
    ],
    "Lepski's criterion": [
        ("np.sqrt(v**2 + w**2)", "v + w", "adds the squares"),
        (" - pilot_variance", "", "noise alone"),
        ("change - pilot_variance", "change - variance", "not that of w"),
        ("apparent_bias = 0.0", "apparent_bias = -np.inf", "never below 0"),
        ("3 * variance", "variance", "three times"),
        ("np.mean", "np.sum", "not a sum"),
    ],
    "bursts": [("(bursty,", "(trials,", "named bursty"), ('"haar"', '"lepski"', "Use method")],
    "coal": [
        ("early / late", "late / early", "other way round"),
        ("early / late", "early - late", "difference"),
    ],
    "hazard": [
        ("died & ", "", "not a death"),
        ("np.clip(years - start, 0, end - start).sum()", "len(years) * (end - start)", "whole"),
        ("start, 0, end", "start, None, end", "negative"),
        ("0, end - start)", "0, None)", "up to the end"),
    ],
}
WIDTHS = np.array(rates.Lepski.WIDTHS)


def lesson(*marks):
    """Run the cells, or the folded blocks of code, that hold these texts."""
    names, blocks = {"np": np, "hk": hk}, []
    for cell in nbformat.read(lessons.originals() / "16_firing_rates.ipynb", 4).cells:
        folded = re.findall(r"```python\n(.*?)```", cell.source, re.S)
        blocks += [cell.source] if cell.cell_type == "code" else folded
    for mark in marks:
        (block,) = (each for each in blocks if mark in each)
        exec(block.replace("ax = trials.plot()", ""), names)
    return names


def variance(width, mean_rate=20):
    return mean_rate / (2 * np.sqrt(np.pi) * 40 * width)


def test_the_curvature_of_the_middle_bump():
    bumps = hk.datasets.scenarios.bumps
    assert np.diff(bumps([1.249, 1.25, 1.251]), 2) / 1e-6 == pytest.approx([-480], rel=1e-3)


def test_the_variance_and_the_noise_in_a_change(rng):
    """On a circle, where there are no edges."""
    counts = rng.poisson(20 * 40 / 500, (200, 1000)) * 500 / 40
    v, w = 0.01, 0.05
    pilot, again = (
        ndimage.gaussian_filter1d(counts, 500 * each, mode="wrap") for each in (v, np.hypot(v, w))
    )
    assert_mean(np.mean((pilot - 20) ** 2, axis=1), variance(v))
    noise = variance(v) - 2 * variance(np.sqrt(v**2 + w**2 / 2)) + variance(np.hypot(v, w))
    assert_mean(np.mean((again - pilot) ** 2, axis=1), noise)
    assert round(2 * np.sqrt(2) - 1, 2) == 1.83


def test_the_best_bandwidth_depends_on_the_truth_and_shrinks_with_the_trials():
    explorer = course.explore("bandwidth")

    def best(truth, trials=40):
        return explorer.WIDTHS[explorer.parts(truth, trials)[2].argmin()]

    assert [best(each) for each in rates.TRUTHS] == [0.03, 0.07, 0.02, 0.5]
    assert best("bumps", 400) < 0.03
    roughness = (15 * 4 * np.pi**2) ** 2 / 2
    assert round(roughness, -3) == 175_000
    assert round((variance(1, 22) / roughness) ** 0.2, 3) == 0.062


def test_what_the_pilots_say():
    assert numbers_in("Lepski's rule", pilot=0.32)[0] < 1
    change, noise, _, chosen, oracle = numbers_in("Lepski's rule", pilot=0.005)
    assert change > 1.5 * noise and chosen == oracle
    assert numbers_in("Lepski's rule", judged=0.01)[2] == 0


def test_a_flat_rate_usually_gets_one_of_the_widest_bandwidths():
    chosen = [
        hk.fit_rate(rates._record("flat", 40, seed), bandwidth=WIDTHS).bandwidth[0]
        for seed in range(15)
    ]
    assert np.median(chosen) >= WIDTHS[-2]


def test_the_solution_is_the_explorers_criterion_and_makes_the_librarys_choice():
    names = lesson("true_rate = ", "def smooth", "apparent_bias = 0.0", "criterion.argmin()")
    widths, criterion = names["widths"], names["criterion"]
    assert widths[criterion.argmin()] == 0.04
    assert hk.fit_rate(names["trials"], bandwidth=widths).bandwidth == pytest.approx([0.04])
    shared = np.flatnonzero(np.isin(WIDTHS, widths))
    changes, variances = rates.Lepski.terms(names["trials"])
    drawn = (changes - variances)[np.ix_(shared, shared)].max(axis=1).clip(0)
    assert_allclose(drawn + 3 * variances[shared], criterion, rtol=0.01)


def test_haar_by_hand():
    def threshold(total, x):
        return np.sqrt(2 * x * total) + x / 3

    assert threshold(13, 5) > 13 and threshold(14, 5) < 14
    assert_allclose(threshold(np.array([144, 44, 100]), 3), [30.4, 17.2, 25.5], atol=0.05)
    functions = np.array([[1, 1, -1, -1], [1, -1, 0, 0], [0, 0, 1, -1]])
    coefficients = functions @ [20, 24, 70, 30] / (10 * np.array([1, 0.5, 0.5]))
    assert_allclose(coefficients, [-5.6, -0.8, 8])
    assert_allclose(14.4 + coefficients @ functions, [8, 9.6, 28, 12])
    assert_allclose(14.4 + (coefficients * [1, 0, 1]) @ functions, [8.8, 8.8, 28, 12])


def test_a_low_threshold_gives_tall_peaks_and_a_flat_rate_usually_stays_flat():
    events = rates._record("bumps", 40, 0)
    tops = [hk.fit_rate(events, method="haar", gamma=g).rate(rates.AT).max() for g in (0.35, 1)]
    assert tops[0] > 70 and tops[1] < 50
    sizes = [
        hk.fit_rate(rates._record("flat", 40, k), method="haar").n_parameters for k in range(15)
    ]
    assert np.median(sizes) == 1


def errors(truth):
    def error(events, method):
        return np.mean(
            (hk.fit_rate(events, method=method).rate(rates.AT) - rates.TRUTHS[truth]) ** 2
        )

    samples = (rates._record(truth, 40, seed) for seed in range(21))
    return np.array([[error(e, m) for m in rates.FourRates.METHODS.values()] for e in samples])


def test_the_explorer_opens_on_the_sample_that_the_lesson_finds_typical():
    text = (lessons.originals() / "16_firing_rates.ipynb").read_text(encoding="utf-8")
    assert f"the most typical sample is number {rates.FourRates.seed}\\n" in text
    ours = hk.Poisson(hk.datasets.scenarios.bumps, time_unit="s").simulate(2, trials=40, rng=1)
    assert_allclose(rates._record("bumps", 40, 1).times(), ours.times())


@pytest.mark.thorough
@pytest.mark.parametrize(("truth", "best", "worst"), [("wave", 1, 2), ("burst", 3, 0)])
def test_no_method_is_best_for_every_curve(truth, best, worst):
    found = errors(truth)
    assert stats.mode(found.argmin(axis=1)).mode == best
    assert np.median(found, axis=0).argmax() == worst


def test_the_motoneurones_response():
    cell, at = hk.datasets.motoneurone(), np.arange(-249, 100, 0.1)
    smooth, pieces = (hk.fit_rate(cell, method=m).rate(at)[0] for m in ("lepski", "polynomial"))
    assert 1.7 < pieces.max() / smooth.max() < 2
    assert np.ptp(pieces[at < 0]) < 1e-9
    assert abs(at[at > 50][pieces[at > 50].argmax()] - 70) < 5
    assert cell.window(32, 57).n_events < 0.25 * cell.window(-250, 0).n_events / 10


def test_bursts_pass_the_threshold():
    bursty = hk.Hawkes(1.0, hk.Exponential(0.8, 2.0)).simulate(200, rng=0)
    assert hk.fit_rate(bursty, method="haar").n_parameters > 10


def test_the_two_methods_agree_on_the_mines_early_and_late_rates():
    smooth, steps = (
        hk.fit_rate(hk.datasets.coal(), method=m).rate([1870, 1920])[0] for m in ("lepski", "haar")
    )
    assert 3 < smooth[0] / smooth[1] < 4
    assert_allclose(smooth, steps, rtol=0.15)


def test_the_hazard_of_melanoma():
    hazard, patients = lesson("deaths = np.sum")["hazard"], hk.datasets.melanoma()
    found = [hazard(patients.years, patients.died, start, start + 5) for start in (0, 5)]
    assert np.round(found, 2).tolist() == [0.05, 0.04]
    assert (len(patients), patients.died.sum()) == (205, 57)
    fit = hk.fit_hazard(patients.years, patients.died, patients.thickness)
    logs = np.log(fit.survival([4.0, 8.0], covariate=[1.0, 5.0]))
    assert 4 < logs[1, 0] / logs[0, 0] < 5
    assert_allclose(logs[:, 1], 2 * logs[:, 0])


def haar(truth, trials, gamma=1):
    records = (rates._record(truth, trials, seed) for seed in range(9))
    return [hk.fit_rate(each, method="haar", gamma=gamma) for each in records]


def test_gamma_in_other_samples():
    low, some, usual, high = (haar("bumps", 40, gamma) for gamma in (0.1, 0.35, 1, 20))
    tops = [np.median([fit.rate(rates.AT).max() for fit in fits]) for fits in (some, usual)]
    assert tops[0] > 70 and tops[1] < 50
    sizes = [np.median([fit.n_parameters for fit in fits]) for fits in (low, some, usual, high)]
    assert sizes[0] > 10 * sizes[1] and sizes[1] > sizes[2] > 2 * sizes[3]


def test_more_trials_bring_finer_steps_only_where_the_rate_changes():
    near = np.abs(rates.AT[1:] - 0.9) < 0.11

    def steps(trials):
        cuts = np.array(
            [np.abs(np.diff(f.rate(rates.AT)[0])) > 1e-9 for f in haar("burst", trials)]
        )
        return np.median(cuts[:, near].sum(axis=1)), np.median(cuts[:, ~near].sum(axis=1))

    few, many = steps(40), steps(400)
    assert many[0] > few[0] and many[1] == few[1]


def test_one_trial_does_not_show_the_burst():
    truth = rates.TRUTHS["burst"]
    assert 2 < 2 * (truth.mean() - 12) < 3
    records = [rates._record("burst", 1, seed) for seed in range(9)]
    for method in rates.FourRates.METHODS.values():
        found = [hk.fit_rate(each, method=method).rate(rates.AT) - truth for each in records]
        assert np.median(np.mean(np.square(found), axis=-1)) > 0.9 * truth.var()


@pytest.mark.thorough
def test_jumps_off_the_halving_points_cost_coefficients_and_the_lead():
    def moved(t):
        return hk.datasets.scenarios.bumps((t + 0.03) % 2)

    records = [hk.Poisson(moved).simulate(2, trials=40, rng=seed) for seed in range(21)]
    fits = [[hk.fit_rate(e, method=m) for e in records] for m in ("lepski", "haar", "polynomial")]
    found = [[np.mean((f.rate(rates.AT) - moved(rates.AT)) ** 2) for f in row] for row in fits]
    assert np.median(found, axis=1).argmin() == 0
    on, off = (np.median([f.n_parameters for f in row]) for row in (haar("bumps", 40), fits[1]))
    assert off >= on + 3


def test_with_a_fine_pilot_the_criterion_is_cross_validation_plus_a_constant(rng):
    """Both are integrals of products of bells, which are exact on the whole line."""
    spikes, trials, v = rng.uniform(0, 2, 200), 40, 1e-7
    apart, mean_rate = np.subtract.outer(spikes, spikes), 200 / (2 * 40)

    def bells(width):
        return stats.norm.pdf(apart, scale=width) / (2 * trials**2)

    differences = []
    for w in WIDTHS:
        z = np.hypot(v, w)
        change = np.sum(bells(np.hypot(z, z)) - 2 * bells(np.hypot(z, v)))  # less a constant
        left_out = bells(np.hypot(w, w)).sum() - 2 * (bells(w).sum() - bells(w).trace())
        differences.append(change + 2 * np.sqrt(2) * variance(w, mean_rate) - left_out)
    assert np.ptp(differences) < 1e-6


def test_the_mirror_cures_the_bias_at_the_edge():
    pooled = hk.Poisson(lambda t: 40 * hk.datasets.scenarios.bumps(t))
    records = pooled.simulate(0.25, trials=400, rng=0)
    sums = [stats.norm.pdf(records.times(trial=k), scale=0.05).sum() for k in range(400)]
    mirrored = 2 * np.array(sums) / 40
    assert_mean(mirrored, 5)
    assert_mean((mirrored - 5) ** 2, 2 * variance(0.05, 5))
    assert round(np.sqrt(2 * variance(0.05, 5)), 1) == 1.2


@pytest.mark.parametrize("w", [0.02, 0.16])
def test_the_change_in_the_blurred_truth_rises_to_the_squared_bias(w):
    truth = hk.datasets.scenarios.bumps(np.arange(0.0005, 2, 0.001))

    def blurred(width):
        return np.fft.ifft(ndimage.fourier_gaussian(np.fft.fft(truth), 1000 * width)).real

    bias = np.mean((blurred(w) - truth) ** 2)
    changes = [np.mean((blurred(np.hypot(v, w)) - blurred(v)) ** 2) for v in (w, w / 5, 1e-5)]
    assert changes[0] < changes[1] < changes[2] <= bias
    assert changes[2] == pytest.approx(bias, rel=0.02)
