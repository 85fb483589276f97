"""Lesson 3: slips in its exercises, and the claims that none of its cells prints."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import assert_mean, assert_share
from scipy import stats
from shown import numbers_in

import hawkeskit as hk
from hawkeskit import course
from hawkeskit.course.topics import likelihood
from hawkeskit.course.topics.likelihood import Guess, em_path, faded_sums

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")

SLIPS = {
    "Hawkes recursion": [
        ("(1 + A[k - 1])", "A[k - 1]", "Every A is 0"),
        (" * (1 + A[k - 1])", "", "Only the last event"),
        ("fade * (1 + A[k - 1])", "1 + fade * A[k - 1]", "fades too"),
        ("branching * decay * A", "branching * A", "starts at branching * decay"),
        (" - area", "", "compensator is missing"),
        ("baseline * end + ", "", "baseline's area"),
        (" + branching * inside.sum()", "", "area of the bumps"),
        ("inside.sum()", "len(times)", "cuts each bump short"),
        ("A).sum()", "A)", "one number"),
    ],
    "EM update": [
        ("baseline + bumps", "bumps", "include the baseline"),
        ("branching * decay * np", "branching * np", "starts at branching * decay"),
        ("offspring) / end", "offspring) / len(times)", "is a rate"),
        ("offspring / len(times)", "offspring / (len(times) - offspring)", "Every event can"),
        ("offspring / delay", "delay / offspring", "mean delay"),
        ("offspring / delay", "len(times) / delay", "Only offspring"),
        ("lags) * earlier", "lags)", "should find"),
        ("intensity[:, None]", "intensity", "should find"),
    ],
    "confident and wrong": [
        (' / wrong.standard_errors["branching"][0, 0]', "", "That is the estimate"),
        ('"branching"][0, 0]', '"branching"][0, 0] ** 2', "not by the variance"),
    ],
    "coal by AIC": [("2 * 3", "2 * 2", "year of the change")],
}
QUAKES = hk.datasets.ridgecrest()


def hawkes(baseline, branching, decay):
    return hk.Hawkes(baseline, hk.Exponential(branching, decay))


@pytest.fixture(scope="module")
def fit():
    with pytest.warns(hk.HawkesWarning, match="trend"):
        return hk.fit_mle(QUAKES)


def test_the_recursion_is_the_sum_over_pairs():
    times = QUAKES.times()[:100]
    lags = np.tril(times[:, None] - times)
    bumps = np.exp(-26 * lags) * (lags > 0)
    assert_allclose(faded_sums(times, 26), [bumps.sum(axis=1), (lags * bumps).sum(axis=1)])


def test_the_higher_peak_inhibits_and_ours_is_the_best_that_excites(fit):
    slow = hk.fit_mle(QUAKES, fixed={"decay": 0.14})
    assert round(slow.log_likelihood - fit.log_likelihood, 1) == 13.7
    assert round(slow.model.branching[0, 0]) == -6
    for decay in np.geomspace(0.01, 1e5, 15):
        other = hk.fit_mle(QUAKES, fixed={"decay": decay}, inhibition=False)
        assert other.log_likelihood < fit.log_likelihood
    assert_allclose(24 * 60 / fit.intervals()["decay"][:, 0], [77, 39], atol=0.5)


def test_em_climbs_to_one_place_from_every_first_guess_and_leaves_the_tree_in_doubt():
    explorer = likelihood.ExpectationMaximisation
    times = hawkes(*explorer.TRUE).family_tree(explorer.END, rng=explorer.seed).times
    ends = []
    for b, decay in itertools.product(*(explorer.sliders[k].values for k in Guess._fields[1:])):
        guesses, heights = em_path(times, 400, Guess(len(times) / 400 * (1 - b), b, decay), 40)
        assert (np.diff(heights) > -1e-9).all()
        ends.append(guesses[-1])
    best = hk.fit_mle(hk.Events(times, end=400))
    errors = np.array([each.item() for each in best.standard_errors.values()])
    assert (np.ptp(ends, axis=0) < errors / 2).all()
    assert (np.abs(np.array(ends) - explorer.TRUE) < 4 * errors).all()
    truth, first = hawkes(*explorer.TRUE), times[: explorer.SHOWN]
    lags = first[-1] - first[:-1]
    chances = truth.kernel(lags)[0, 0] / truth.intensity(hk.Events(times, end=400), first[-1])[0]
    assert np.sum(chances > 0.02) > 1


def test_em_on_ridgecrest(fit):
    guesses, heights = em_path(QUAKES.times(), 7, Guess(50, 0.5, 10), 300)
    assert (np.abs(np.subtract(guesses[100], [25.6, 0.784, 27.1])) < [0.05, 5e-4, 0.05]).all()
    assert (np.diff(heights) > -1e-9).all()
    # Counting the last bumps in full moves the peak by a small part of a standard error.
    assert abs(guesses[-1].branching - fit.model.branching[0, 0]) < 0.2 * 0.052
    immigrant = fit.model.background_probability(QUAKES)
    assert immigrant[immigrant < 0.5].sum() > immigrant.sum() / 2


def test_the_variance_of_the_score_is_the_mean_curvature():
    trials, rows = hawkes(1, 0.5, 3).simulate(50, trials=1500, rng=0), []
    for k in range(1500):
        times = trials.times(trial=k)
        slope = 3 * faded_sums(times, 3)[0]
        relative = slope / (1 + 0.5 * slope)
        score = relative.sum() + np.expm1(-3 * (50 - times)).sum()
        rows.append([score, score**2 - np.sum(relative**2)])
    assert_mean(rows, 0)


def test_the_drop_to_the_truth_and_the_optimism_behind_aic():
    truth, rows = hawkes(1, 0.5, 3), []
    for seed in range(150):
        events, new = truth.simulate(400, rng=seed), truth.simulate(400, rng=1000 + seed)
        fit = hk.fit_mle(events, fixed={"decay": 3})
        gain = fit.log_likelihood - truth.log_likelihood(events)
        rows.append([gain, truth.log_likelihood(new) - fit.model.log_likelihood(new)])
    assert_mean(rows, 2 / 2)
    assert_share("", np.array(rows)[:, 0] < 3, 0.95, 0.95)
    assert_allclose(stats.chi2.isf(0.05, [1, 2, 3]) / 2, [1.92, 3.00, 3.91], atol=0.005)


def test_four_times_the_record_halves_the_standard_error():
    shown = np.array([numbers_in("curvature", length=length) for length in (100, 400, 1600)])
    events, errors, correlations = shown[:, 0], shown[:, 2], shown[:, 3]
    # The information is a sum over the events, and clusters make its relative noise 2 / sqrt(n).
    assert (np.abs(np.log(errors[:-1] / errors[1:] / 2)) < 4 / np.sqrt(events[:-1])).all()
    assert (correlations < 0).all()


def test_the_region_is_lopsided_on_a_short_record_and_fills_its_ellipse_on_a_long_one():
    explorer = course.explore("curvature")

    def drawn(length, seed):
        explorer.seed = seed
        explorer.draw(length, 0.5)
        region = explorer.ax.collections[-1].get_paths()[0].vertices
        ellipse, (best,) = (line.get_xydata() for line in explorer.ax.lines[-3:-1])
        reach = np.array([best[0] - region[:, 0].min(), region[:, 0].max() - best[0]])
        return *reach / (ellipse[:, 0].max() - best[0]), ellipse[:, 1].min()

    (left, right, lowest), long = (np.array([drawn(t, k) for k in range(8)]).T for t in (25, 1600))
    assert (left < right).all() and (lowest < 0).any()
    # The cubic term parts the two by about 1 / sqrt(n) of the ellipse's reach: 0.02 at 1,600 s.
    assert np.abs(long[:2] - 1).max() < 3 / np.sqrt(2 * 1600) < np.median(1 - left)


def test_a_fading_rate_and_the_coal_mines():
    fading = hk.Poisson(lambda t: 60 + 400 * np.exp(-t)).simulate(7, rng=0)
    wrong = hk.fit_mle(fading, inhibition=False)
    b, error = wrong.model.branching[0, 0], wrong.standard_errors["branching"][0, 0]
    assert (round(b, 2), round(error, 2), round(b / error)) == (0.83, 0.05, 16) and wrong.notes
    coal = hk.fit_mle(hk.datasets.coal())
    two_rates = 123 * np.log(123 / 39) + 68 * np.log(68 / 73) - 191
    assert round(coal.aic - 6 + 2 * two_rates) == 20
    assert round(coal.model.branching[0, 0], 2) == 0.75
    assert round(coal.log_likelihood - 191 * np.log(191 / 112) + 191) == 24


def test_three_events_by_hand():
    model, events = hawkes(0.5, 0.5, np.log(2)), hk.Events([1.0, 2.0, 3.0], end=4)
    assert_allclose(faded_sums(events.times(), np.log(2))[0], [0, 0.5, 0.75])
    intensities = model.intensity(events, [1, 2, 3])[0]
    assert_allclose(intensities, [0.5, 0.673, 0.760], atol=5e-4)
    assert model.compensator(events, 4).item() == pytest.approx(3.0625)
    assert np.log(intensities).sum() == pytest.approx(-1.363, abs=5e-4)
    assert model.log_likelihood(events) == pytest.approx(-4.426, abs=5e-4)
    sources = np.array([0.5, *model.kernel([2.0, 1.0])[0, 0]])
    assert_allclose(sources / intensities[-1], [0.66, 0.11, 0.23], atol=0.005)


def test_the_price_of_a_hidden_tree(fit):
    seen = np.sqrt(fit.model.branching[0, 0] / 829)
    assert round(seen, 3) == 0.031
    assert 2.7 < (fit.standard_errors["branching"][0, 0] / seen) ** 2 < 3
    assert fit.model.compensator(QUAKES, 7).item() == pytest.approx(829, abs=0.01)


def test_the_delay_jumps_as_the_window_starts_later():
    early, late = (hk.fit_mle(QUAKES.window(start, 7)).model for start in (1.5, 2))
    assert 24 * 60 / early.kernel.decay[0] > 60 and round(24 * 60 / late.kernel.decay[0]) == 1


def test_the_variance_of_the_summed_forecast_errors_is_the_mean_compensator():
    model = hawkes(1, 0.5, 3)
    records = [model.simulate(10, rng=seed) for seed in range(600)]
    counts, areas = np.array([[e.n_events, model.compensator(e, 10).item()] for e in records]).T
    assert_mean((counts - areas) ** 2 - areas, 0)


def test_on_a_poisson_record_a_hawkes_fit_gains_only_a_few_units():
    gains = []
    for seed in range(20):
        events = hk.Poisson(829 / 7).simulate(7, rng=seed)
        constant = hk.Poisson(events.n_events / 7).log_likelihood(events)
        gains.append(hk.fit_mle(events).log_likelihood - constant)
    # Even with three free directions, twenty chance gains would pass this once in 1,000 runs.
    assert max(gains) < stats.chi2.isf(0.001 / 20, 3) / 2
