"""Lesson 8: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from reference import assert_mean
from shown import numbers_in

import hawkeskit as hk
from hawkeskit._checks import quiet
from hawkeskit.course.topics.earthquakes import Productivity

SLIPS = {
    "b-value": [
        ("np.log10(np.e)", "1", "That is gamma"),
        ("[magnitudes >= threshold]", "", "below the threshold"),
        (">=", ">", "equal to the threshold"),
        (" + step / 2", "", "half a step"),
        (" + step / 2", " - step / 2", "half a step"),
        (" - threshold + step / 2", "", "not from 0"),
        ("used.mean()", "used.max()", "but you gave"),
    ],
    "ETAS likelihood": [
        ("times < t", "times <= t", "must not trigger itself"),
        ("times[1:]", "times", "is not scored"),
        ("alpha * x", "0 * x", "grow with the magnitude"),
        ("np.exp(alpha * x)", "10 ** (alpha * x)", "power of 10"),
        (" - mu * end", "", "under the baseline is missing"),
        (" - np.sum(areas)", "", "under the kernels is missing"),
        ("/ (p - 1)", "/ (1 - p)", "wrong sign"),
        (" - (end - times + c) ** (1 - p)", "", "cuts off each kernel"),
        ("end - times + c", "times + c", "from its own event"),
        (" / (p - 1)", "", "brings a factor"),
        ("np.sum(areas)", "np.sum(areas[1:])", "has an area too"),
        ("np.sum(areas)", "areas", "one number"),
        ("mu + np", "np", "The arguments were"),
    ],
    "larger quakes": [
        ("3.5", "2.5", "whole catalogue"),
        ("3.5", "3", "no smaller"),
        (", **week", "", "same start"),
    ],
    "shuffled magnitudes": [
        ("rng.permutation(simulated.marks())", "simulated.marks()", "Shuffle the magnitudes"),
        ("end=500", "end=600", "end at 500"),
        ("hk.fit_etas", "hk.fit_mle", "fit_etas"),
    ],
}
WEEK = {"start": "2019-07-06 03:19:53.04", "end": "2019-07-13 03:19:53.04"}
QUAKES = hk.read_events(hk.datasets.ridgecrest_file(), mark="mag", **WEEK)
SEQUENCE = hk.Events([0, *QUAKES.times()], marks=[7.1, *QUAKES.marks()], end=7, history=True)


@pytest.fixture(autouse=True)
def _doubts_are_discussed_in_the_lesson():
    with quiet():
        yield


def test_akis_estimate_and_its_standard_error():
    x = np.random.default_rng(0).exponential(1 / np.log(10), (2000, 1000))
    listed = np.round(2.95 + x, 1)
    estimates = np.log10(np.e) / (listed.mean(axis=1) - 3 + 0.05)
    assert estimates.mean() == pytest.approx(1, abs=0.01)  # the half step is approximate
    assert_mean((estimates - estimates.mean()) ** 2, estimates.mean() ** 2 / 1000)


def test_a_threshold_trades_bias_for_noise():
    shown = [numbers_in("missed shocks", threshold=least)[1:4] for least in (2.5, 3.25, 4, 4.75)]
    missed, estimates, errors = np.transpose(shown)
    assert missed[1] > 0 == missed[2] and estimates[0] < estimates[1] < estimates[2]
    assert (np.abs(estimates[2:] - 1) < 4 * errors[2:]).all() and (np.diff(errors) > 0).all()
    _, _, estimate, error, _ = numbers_in("missed shocks", recovery=0.1)
    assert abs(estimate - 0.85) < 4 * error


def test_who_has_the_offspring():
    assert_allclose(np.exp((2.3 - np.log(10)) * Productivity.EDGES), 1, atol=0.02)
    _, small, _, large, _ = numbers_in("productivity", alpha=0)
    assert small == large == 0.6
    _, small, _, large, _ = numbers_in("productivity", alpha=3)
    assert small <= 0.02 and large > 50


def test_the_first_day_stands_out_only_if_magnitudes_matter():
    ratios = {}
    for alpha in (0, 3):
        model = Productivity.model(alpha, 0.6)
        paths = model.forecast(Productivity.SHOCK, 20, paths=200, rng=0, max_events=10**6).paths
        first, later = paths.window(Productivity.SHOCK.end, 1), paths.window(10, 20)
        ratios[alpha] = np.median(first.counts) / np.median(later.counts / 10)
    assert 1 / 2 < ratios[0] < 2 and ratios[3] > 10


def test_the_first_minutes_lack_even_moderate_earthquakes():
    assert QUAKES.window(0, 10 / (24 * 60)).marks().min() == 4.5


def test_a_b_value_of_1_would_mend_much_of_the_careless_forecast():
    known = SEQUENCE.window(0, 5)
    fit = hk.fit_etas(known, threshold=2.5).model
    kept = {name: getattr(fit, name) for name in ("K", "c", "alpha", "p", "threshold", "largest")}
    forecast = hk.ETAS(fit.baseline.item(), b=1, **kept).forecast(known, 2, rng=0)
    assert round(forecast.score(SEQUENCE)[0], -1) == 50
    assert forecast.outcome(SEQUENCE)[0] < forecast.interval()[0, 0]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("start", "threshold", "held"),
    [(0, 2.5, False), (0, 3, False), (1, 2.5, False), (0, 3.5, True)],
)
def test_the_thresholds_that_were_tried_with_hindsight(start, threshold, held):
    fit = hk.fit_etas(SEQUENCE.window(start, 5, history=True), threshold=threshold)
    forecast = fit.forecast(2, uncertainty=False, rng=0)
    low, high = forecast.interval()[:, 0]
    assert (low <= forecast.outcome(SEQUENCE)[0] <= high) == held


def test_the_careless_fit_draws_too_many_large_earthquakes():
    share = 10 ** (-0.6463 * 3)
    assert (round(1 / share, -1), round(726 * share)) == (90, 8)
    assert QUAKES.window(0, 5).above(5.5).n_events == 1


def test_the_careful_fits_branching_ratio_and_the_quiet_days():
    model = hk.fit_etas(SEQUENCE.window(0, 5), threshold=4.1).model
    gamma, area = model.b * np.log(10), model.K * model.c ** (1 - model.p) / (model.p - 1)
    assert round(area * gamma / (gamma - model.alpha), 1) == 0.5
    assert QUAKES.window(2, 4).above(4.1).n_events == 0
    assert QUAKES.window(1, 7).marks().max() < 5


def test_the_band_of_transformed_time_is_for_a_curve_that_ends_on_the_diagonal():
    known = SEQUENCE.window(0, 5).above(4.1)
    model = hk.fit_etas(known, threshold=4.1).model
    assert model.compensator(known, 5.0).item() == pytest.approx(41, abs=0.01)
    ax = hk.plots.transformed_time(model, known, ax=Figure().subplots())
    width = -ax.collections[0].get_paths()[0].vertices[:, 1].min()
    times = np.sort(np.random.default_rng(0).uniform(0, 41, (4000, 41)))
    farthest = np.abs(times - np.arange(0.5, 41)).max(axis=1) + 0.5
    assert_mean(1.0 * (farthest <= width), 0.95)


def test_the_lead_over_the_rivals_on_the_whole_week():
    assert hk.estimators.completeness(QUAKES).threshold == 3.9
    plain = SEQUENCE.above(3.9).window(0, 7, history=False)
    full, main = (hk.fit_etas(SEQUENCE, threshold=3.9, fixed=f) for f in ({}, {"alpha": 10}))
    assert plain.n_events == 68 and 0 < full.log_likelihood - main.log_likelihood < 0.5
    assert round(full.log_likelihood - hk.fit_mle(plain, kernel="power_law").log_likelihood) == 25


@pytest.mark.thorough
def test_daily_forecasts_from_the_incomplete_catalogue():
    with pytest.raises(ValueError, match="max_events"):
        hk.fit_etas(SEQUENCE.window(0, 1), threshold=2.5).forecast(1, uncertainty=False, rng=0)
    totals, below = np.zeros(2), 0
    for day in range(2, 7):
        known = SEQUENCE.window(0, day)
        etas = hk.fit_etas(known, threshold=2.5).forecast(1, uncertainty=False, rng=0)
        main = hk.fit_etas(known, threshold=2.5, fixed={"alpha": 10, "baseline": 0}).model
        ends = (np.array([day, day + 1]) + main.c) ** (1 - main.p)
        area = main.K * np.exp(10 * (7.1 - 2.5)) * np.diff(ends).item() / (1 - main.p)
        alone = hk.Poisson(area).forecast(known, 1, rng=0)
        totals += [etas.score(SEQUENCE)[0], alone.score(SEQUENCE)[0]]
        below += etas.outcome(SEQUENCE)[0] < etas.interval()[0, 0]
    assert below == 4
    assert_allclose(totals, [350, 45], rtol=0.1)


def test_the_branching_ratio_depends_on_the_threshold():
    fits = [hk.fit_mle(QUAKES.above(least)) for least in (2.5, 3.5)]
    assert_allclose([fit.model.branching.item() for fit in fits], [0.79, 0.72], atol=0.005)
    assert round(fits[1].standard_errors["branching"].item(), 2) == 0.07


def test_shuffled_magnitudes_mean_nothing():
    truth = hk.ETAS(0.5, K=0.012, c=0.01, alpha=1.8, p=1.2, threshold=3, largest=7)
    events = truth.simulate(500, rng=0)
    dealt = np.random.default_rng(0).permutation(events.marks())
    real, fake = hk.fit_etas(events), hk.fit_etas(hk.Events(events.times(), marks=dealt, end=500))
    assert round(fake.model.alpha, 2) == 0.25 and fake.model.K > real.model.K
    assert round(fake.model.alpha / np.asarray(fake.standard_errors["alpha"]).item()) == 1
    assert fake.model.b == pytest.approx(real.model.b)
    assert round(real.log_likelihood - fake.log_likelihood) == 38


def test_many_weak_parents_and_a_few_strong_ones():
    least, gamma = 0.02 * 0.01**-0.2 / 0.2, np.log(10)
    ratios = [least * gamma / (gamma - alpha) for alpha in (1, 2)]
    found = [least, least * np.exp(3), *ratios, least * np.exp(3) / (1 - ratios[0])]
    assert_allclose(found, [0.25, 5.0, 0.44, 1.9, 9], rtol=0.011)
    model = hk.ETAS(1.0, K=0.02, c=0.01, alpha=1, p=1.2, threshold=3, largest=13)
    assert model.spectral_radius == pytest.approx(ratios[0], rel=1e-4)
    x = -np.log(np.linspace(0.0005, 0.9995, 1000)) / gamma
    assert np.exp(-least * np.exp(2 * x)).mean() > 0.5


def test_one_m_step_in_the_tiny_example():
    tiny = hk.Events([0, 1, 3], marks=[5, 4, 3], end=4, history=True)
    shape = {"c": 1, "alpha": np.log(2), "p": 2, "threshold": 3}
    immigrants = hk.ETAS(0.5, K=0.5, **shape).background_probability(tiny).sum()
    mu, K = immigrants / 4, (2 - immigrants) / 5.2
    found = [immigrants, mu, K, hk.ETAS(mu, K=K, **shape).log_likelihood(tiny)]
    assert_allclose(found, [1.18, 0.29, 0.16, -3.79], atol=0.005)


def test_families_lower_the_chance_of_a_large_one():
    assert round(1 - np.exp(-0.3), 2) == 0.26
    model = hk.ETAS(1.0, K=0.02, c=0.01, alpha=1.5, p=1.2, threshold=4.1, largest=7.6)
    forecast = model.forecast(hk.Events([0.0], marks=[7.0], end=0.1), 2, paths=500, rng=0)
    large = forecast.paths.above(5.1).counts[:, 0]
    assert np.mean(large > 0) < 1 - np.exp(-large.mean())
