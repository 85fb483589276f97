"""Lesson 11: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import Z, assert_mean, assert_share
from scipy import stats
from shown import numbers_in

import hawkeskit as hk
from hawkeskit.course.topics import lasso
from hawkeskit.datasets.scenarios import chain

RULE = "np.sign(r) * max(abs(r) - d[j], 0)"
SLIPS = {
    "coordinate descent": [
        (" - G[j, j] * a[j]", "", "leave out feature j"),
        ("y[j] - others", "y[j]", "y[j] alone"),
        (RULE, "r * (abs(r) > d[j])", "hard thresholding"),
        ("np.sign(r) * ", "", "sign is lost"),
        (RULE, "max(r - d[j], 0)", "may be negative"),
        ("max(abs(r) - d[j], 0)", "(abs(r) - d[j])", "Stop at zero"),
        ("abs(r) - d[j], 0) / G[j, j]", "abs(r) / G[j, j] - d[j], 0)", "Threshold r first"),
        (" / G[j, j]", "", "Divide the thresholded"),
        ("range(200)", "range(1)", "One sweep"),
        (RULE, "r", "plain least squares"),
    ],
    "bernstein weight": [
        ("counts**2", "counts", "Square each count"),
        (" + x * peak / 3", "", "second term"),
        ("2 * x", "x", "factor 2"),
    ],
    "hidden neuron": [
        ('["A", "C"]', '["A", "B", "C"]', "B is still"),
        ("0.04", "0.01", "two steps"),
    ],
    "silent bins": [(" * 0.5", "", "counts bins"), ("0.5", "0.0005", "in seconds")],
}
pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")  # of short records
CHAIN = chain().simulate(100, rng=0)


def test_the_students_descent_is_the_librarys():
    fit = hk.fit_lasso(CHAIN, support=0.02, bins=4, refit=False)
    found = lasso.descent(fit._contrast.gram, fit._contrast.sums[2], fit.weights[2])[-1]
    assert_allclose(found, fit.shrunken[2], atol=1e-6)
    squares, x = fit._contrast.squares[2], np.log(fit._contrast.duration / 0.02)
    assert_allclose(fit.weights[2], np.sqrt(2 * x * squares) + x * fit._contrast.peaks / 3)


@pytest.mark.parametrize("r", [-3, -0.5, 0.7, 2])
def test_soft_thresholding_is_the_minimum(r):
    a = np.linspace(-2, 2, 4001)
    best = a[np.argmin(2 * a**2 - 2 * r * a + 2 * np.abs(a))]
    assert best == pytest.approx(lasso.soft(r, 1) / 2, abs=1e-9)


def test_bernsteins_exponent_and_its_promise():
    for x, v, peak in [(8.5, 0.1, 1), (2, 50, 3)]:
        q = np.sqrt(2 * x / v)
        s, d = q / (1 + q * peak / 3), np.sqrt(2 * x * v) + x * peak / 3
        assert -s * d + s**2 * v / (2 * (1 - s * peak / 3)) == pytest.approx(-x)
    means = np.logspace(-2, 4, 200)
    assert (stats.poisson.sf(means + np.sqrt(6 * means) + 1, means) <= np.exp(-3)).all()


def test_direct_inhibition_shows_as_a_peak_in_the_correlogram():
    pairs, fitted, _ = numbers_in("indirect link", direct=-0.2)
    assert pairs > 0 > fitted
    records = [chain(0.7, -0.2).simulate(100, rng=seed) for seed in range(20)]
    fits = [hk.fit_lasso(each, support=0.04, gamma=0) for each in records]
    areas = np.array([fit.model.branching[2, 0] for fit in fits])
    assert areas.max() < 0 and areas.mean() > -0.2
    pairs, fitted, _ = numbers_in("indirect link", relay=0, direct=0.3)
    assert abs(pairs - fitted) < 0.1 * pairs


def marked(end, gamma, **options):
    """The true links, the false links and the mean true height, on the explorer's first record."""
    fit = lasso._fitted(0, end).retune(gamma=gamma, **({"refit": False} | options))
    true, false = fit.graph[lasso.LINKS].sum(), fit.graph[~lasso.LINKS].sum()
    return true, false, round(fit.coefficients[lasso.HEIGHTS > 0].mean())


def test_the_path_of_gamma():
    assert marked(20, 1)[:2] == (9, 3) and marked(20, 5) == (9, 0, 7) and marked(20, 10)[0] < 5
    assert all(marked(2, g)[:2] != (9, 0) for g in lasso.Gamma.sliders["gamma"].values)
    assert marked(2, 1)[:2] == (9, 1) and marked(2, 2)[:2] == (3, 0)
    assert all(marked(100, gamma)[:2] == (9, 0) for gamma in (5, 10, 20))
    assert {marked(20, gamma, refit=True, prune=False)[2] for gamma in (0.5, 1, 2)} <= {24, 25, 26}


def test_the_squared_stakes_give_the_variance_of_the_refit():
    """C on the chain, refitted on the constant and on B's second bin."""
    trials, step = chain().simulate(5, trials=400, rng=0), 0.0001
    grid, scores = np.arange(step / 2, 5, step), []
    for k in range(400):
        source = trials.times("B", k)
        counts = [
            source.searchsorted(at - 0.005) - source.searchsorted(at - 0.01)
            for at in (grid, trials.times("C", k))
        ]
        on_grid, at_spikes = (np.array([np.ones(len(each)), each]) for each in counts)
        stakes = np.linalg.solve(on_grid @ on_grid.T * step, at_spikes)
        errors = stakes.sum(axis=1) - [20, 140]
        scores.append(errors**2 - np.sum(stakes**2, axis=1))
    assert_mean(scores, 0)


@pytest.mark.parametrize("dictionary", ["fourier", "haar"])
def test_the_other_dictionaries_find_the_grasshoppers_pause(dictionary):
    fit = hk.fit_lasso(hk.datasets.grasshopper(), support=0.012, dictionary=dictionary)
    assert fit.model.kernel([0.002]).item() < 0


def test_refitted_the_two_lassos_are_level():
    assert numbers_in("tuning", stage="refitted")[:2] == [0.015, 0.014]


@pytest.mark.thorough
def test_the_good_gammas_move_with_the_unit_and_the_length():
    seconds, milliseconds = numbers_in("tuning"), numbers_in("tuning", unit="ms")
    assert_allclose(milliseconds, np.divide(seconds, [1, 1, 1, 1, 1000, 1000]))
    short, long = (numbers_in("tuning", end=end, stage="refitted") for end in (2, 100))
    assert short[2:4] + long[2:4] == [0.22, 1, 2.2, 10]
    assert short[4] < long[4] and short[5] < long[5]
    explorer = lasso.Tuning()
    for end in explorer.sliders["end"].values:
        errors = explorer.errors("bernstein", end, 1.0, True)
        assert errors[np.isclose(explorer.GAMMAS["bernstein"], 1)] < 2 * errors.min()


def test_a_hidden_neuron_leaves_a_link_and_a_loop():
    fit = hk.fit_lasso(CHAIN.select(streams=["A", "C"]), support=0.04)
    assert fit.model.branching[1].round(2).tolist() == [0.46, 0.16]


def test_the_grasshoppers_kernel_has_a_flat_bottom():
    spikes = hk.datasets.grasshopper()
    with pytest.warns(hk.HawkesWarning, match="rate"):
        fit = hk.fit_lasso(spikes, support=0.012, bins=24)
    heights, baseline = fit.coefficients[0, 0], fit.model.baseline[0]
    assert_allclose(heights[:6], -baseline, rtol=0.1)
    assert (heights[:10] < 0).all() and not heights[10:].any()
    assert np.diff(spikes.times()).min() > 0.003
    early = np.sum(spikes.times() < 5)
    assert early > spikes.n_events - early


def test_the_innocent_neighbour():
    gram, sums = np.array([[10.0, 6], [6, 10]]), np.array([50.0, 33])
    assert_allclose(np.linalg.solve(gram, sums), [302 / 64, 30 / 64])
    assert_allclose(lasso.descent(gram, sums, np.array([10.0, 10]))[2:], [[4, 0]] * 399)
    assert_allclose(sums - gram @ [5, 0], [0, 3])
    assert_allclose(lasso.descent(gram, sums, np.array([10.0, 5]))[-1], [3.625, 0.625])


def test_how_long_we_must_record():
    for height, width, end in [(5, 0.01, 64), (2.5, 0.01, 256), (5, 0.0025, 256)]:
        on = 20 * end * width
        assert height * on == pytest.approx(np.sqrt(2 * 8 * 20 * on))
    rng = np.random.default_rng(0)
    source, target = (np.sort(rng.uniform(0, 64, 20 * 64)) for _ in range(2))
    pairs = np.sum(source.searchsorted(target) - source.searchsorted(target - 0.01))
    assert abs(pairs - 4 * 64) < Z * 16


@pytest.mark.thorough
def test_how_often_the_faint_link_is_found_in_64_seconds():
    faint = hk.Hawkes([20, 19], hk.Steps([[[0], [0]], [[5], [0]]], [0, 0.01]))
    passed, kept = [], []
    for seed in range(300):
        record = faint.simulate(64, rng=seed)
        source, target = record.times(0), record.times(1)
        counts = source.searchsorted(target) - source.searchsorted(target - 0.01)
        evidence = counts.sum() - 19 * 0.01 * len(source)
        passed.append(evidence > np.sqrt(2 * 8 * np.sum(counts**2)))
        kept.append(hk.fit_lasso(record, support=0.01, bins=1).graph[1, 0])
    assert_share("with the baseline known", passed, 0.45, 0.55)
    assert_share("by the library", kept, 0.2, 0.3)
