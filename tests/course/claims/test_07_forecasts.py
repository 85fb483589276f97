"""Lesson 7: slips in its exercises, and the claims that none of its cells prints."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import LEVEL, assert_mean
from scipy import integrate, stats
from shown import numbers_in

import hawkeskit as hk
from hawkeskit._checks import quiet
from hawkeskit.course.topics.forecasts import HonestForecast

RETIRED = ["chance of more"]
SLIPS = {
    "one future": [
        ("mu * horizon", "mu", "times the horizon"),
        ("rng.poisson(mu * horizon)", "int(mu * horizon)", "is random"),
        ("late = now + ", "late = ", "before now"),
        ("[generation <= now + horizon]", "", "beyond the horizon"),
        ("np.append(immigrants, late)", "immigrants", "still owes"),
        ("rng.poisson(b, len(generation))", "0", "own events have offspring"),
        ("while len(generation) > 0", "for _ in range(2)", "until a generation is empty"),
        ("-beta * (now - history)", "0 * history", "beyond its age"),
        ("owed = b * ", "owed = ", "the factor b"),
        ("1 / beta", "beta", "mean delay"),
        ("return future", "return len(future)", "time of each"),
    ],
    "ranked score": [
        (" - apart / 2", "", "first term alone"),
        ("apart / 2", "apart", "only half"),
        ("error - apart", "error + apart", "is subtracted"),
        ("np.abs(counts - came).mean()", "abs(counts.mean() - came)", "and then the mean"),
        ("came).mean()", "came)", "one number"),
    ],
    "coal forecast": [("(before, 20", "(coal, 20", "up to 1890"), (", 20,", ", 30,", "20 years")],
}
QUAKES = hk.datasets.ridgecrest()


def tail(kernel, lag):
    return integrate.quad(lambda u: kernel([u]).item(), lag, np.inf)[0]


def test_the_power_laws_tail_median_mean_and_limit():
    kernel = hk.PowerLaw(0.8, 2.0, 3.0)
    assert_allclose([tail(kernel, 0), tail(kernel, 5)], [0.8, 0.8 * 3.5**-3])
    assert tail(kernel, 2 * (2 ** (1 / 3) - 1)) == pytest.approx(0.4)
    mean = integrate.quad(lambda u: u * kernel([u]).item() / 0.8, 0, np.inf)[0]
    assert mean == pytest.approx(2 / (3 - 1))
    lags = [0.1, 1, 2]
    assert_allclose(hk.PowerLaw(1, 500, 1000)(lags), hk.Exponential(1, 2)(lags), rtol=5e-3)


def test_a_heavy_tail_also_has_more_early_offspring():
    power, exponential = hk.PowerLaw(1, 1.0, 1.0), hk.Exponential(1, np.log(2))
    assert_allclose([tail(power, 1), tail(exponential, 1)], 0.5)
    assert tail(power, 0.1) < tail(exponential, 0.1)


@pytest.mark.parametrize("p", [0.59, 1.5])
def test_the_area_under_the_omori_utsu_law(p):
    K, c = 181, 0.051
    area = integrate.quad(lambda t: K / (t + c) ** p, 0, 5)[0]
    assert area == pytest.approx(K * (c ** (1 - p) - (5 + c) ** (1 - p)) / (p - 1))


def test_the_share_of_late_offspring():
    assert numbers_in("long memory") == [0, 0]
    assert numbers_in("long memory", exponent=1) == [2.7, 0]
    assert numbers_in("long memory", exponent=0.2)[0] == pytest.approx(25, abs=1)
    assert round(2**36 / 1e10) == 7


def test_five_days_do_not_settle_the_tail():
    with quiet():
        fit = hk.fit_mle(QUAKES.window(0, 5), kernel="power_law")
    estimate, _, low, high = fit.to_frame().iloc[-1][-4:]
    assert (round(estimate, 1), round(low, 2)) == (4.6, 0.05) and high > 400
    assert fit.log_likelihood - 3016.15 == pytest.approx(0.1, abs=0.05)


def test_quick_offspring_reveal_the_tree_and_the_total_is_right_either_way():
    named, middling = {}, {}
    for delay in (0.01, 3):
        model, rows = hk.Hawkes(1.0, hk.Exponential(0.6, 1 / delay)), []
        for seed in range(40):
            tree = model.family_tree(15, rng=seed)
            chances = model.background_probability(tree.events)
            right = model.likeliest_parent(tree.events)[0] == tree.parents
            error = chances.sum() - np.sum(tree.parents < 0)
            rows.append([error, right.mean(), np.mean(np.abs(chances - 0.5) < 0.4)])
        errors, named[delay], middling[delay] = np.transpose(rows)
        assert_mean(errors, 0)
    assert named[0.01].mean() > named[3].mean() + 0.1
    assert middling[0.01].mean() < 0.5 < middling[3].mean()


def test_the_expected_count_after_a_burst():
    mu, b, beta, horizon = 2.0, 0.6, 3.0, 1.0
    past = hk.Events(np.linspace(0.5, 0.99, 20), end=1)
    owed = b * np.exp(-beta * (1 - past.times())).sum()
    m, r = mu / (1 - b), 1 / (beta * (1 - b))
    forecast = hk.Hawkes(mu, hk.Exponential(b, beta)).forecast(past, horizon, rng=0)
    expected = m * horizon + (mu + beta * owed - m) * r * (1 - np.exp(-horizon / r))
    assert_mean(forecast.counts[:, 0], expected)


def test_the_solution_of_exercise_1_gives_the_librarys_forecast():
    lesson = Path(__file__).parents[3] / "notebooks" / "07_forecasts.ipynb"
    cells = json.loads(lesson.read_text(encoding="utf-8"))["cells"]
    text = "".join(line for cell in cells for line in cell["source"])
    exec(re.search(r"```python\n(def one_future.*?)```", text, re.S)[1], names := {"np": np})
    past, rng = QUAKES.window(0, 5), np.random.default_rng(0)
    own = [len(names["one_future"](past.times(), 5, 2, 35.4, 0.76, 29.0, rng)) for _ in range(1000)]
    with quiet():
        library = hk.fit_mle(past).model.forecast(past, 2, rng=0).counts[:, 0]
    assert stats.ks_2samp(own, library).pvalue > LEVEL


def test_only_the_proper_scores_prefer_the_truth():
    truth, sliders = np.exp(HonestForecast.log_law(50, 10)), HonestForecast.sliders
    expected = {
        (centre, spread): HonestForecast.scores(centre, spread) @ truth * [1, -1, 1]
        for centre in sliders["centre"].values
        for spread in sliders["spread"].values
    }
    best = [min(expected, key=lambda stated, k=k: expected[stated][k]) for k in range(3)]
    assert best == [(50, 1), (50, 10), (50, 10)]
    assert_allclose(expected[50, 10], [11, 3.7, 5.6], rtol=0.03)
    assert_allclose(expected[50, 1], [8, 50, 7.5], rtol=0.03)


def test_the_two_forms_of_the_ranked_score_are_the_librarys():
    forecast = hk.Poisson(100.0).forecast(QUAKES.window(0, 5), 1, paths=50, rng=0)
    counts, came, j = forecast.counts[:, 0], 69, np.arange(300)
    by_pairs = np.abs(counts - came).mean() - np.abs(counts[:, None] - counts).mean() / 2
    by_questions = np.sum(((counts[:, None] <= j).mean(axis=0) - (came <= j)) ** 2)
    assert_allclose([by_pairs, by_questions], forecast.score(QUAKES)[0])


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "misses"), [("Poisson", 6), ("exponential", 5), ("power law", 5)]
)
def test_the_daily_forecasts_are_too_high(model, misses):
    shown = [numbers_in("tomorrow", day=day, model=model) for day in range(1, 7)]
    low, high, came = np.transpose(shown)
    assert np.sum(came < low) == misses and (came <= high).all()
    if model == "power law":
        assert np.argmin(high - low) == 1
        with quiet():
            assert hk.fit_mle(QUAKES.window(0, 2), kernel="power_law").model.branching.item() < 0


def test_nothing_warned_of_the_change_in_the_mines():
    coal = hk.datasets.coal()
    before = coal.window(coal.start, 1890)
    assert (before.n_events, coal.window(1890, 1910).n_events) == (123, 23)
    assert stats.poisson.interval(0.9, 20 * 123 / 39) == (50, 76)
    assert hk.gof.rescaling(hk.Poisson(123 / 39), before).pvalue > 0.05


def test_what_an_old_earthquake_owes():
    kernel = hk.PowerLaw(0.8, 1.0, 1.0)
    assert_allclose([tail(kernel, 1), tail(kernel, 99)], [0.4, 0.008])
    assert_allclose([tail(kernel, 1 + 2), tail(kernel, 99 + 100)], [0.2, 0.004])
    assert round(np.log10(0.8 * 2.0**-99)) == -30


def test_a_score_that_rewards_lying():
    q = np.arange(1, 100) / 100
    linear, logs = 0.3 * q + 0.7 * (1 - q), 0.3 * np.log(q) + 0.7 * np.log(1 - q)
    assert (linear.argmax(), q[logs.argmax()]) == (0, 0.3)
    assert_allclose([linear[29], logs[29] - logs[9]], [0.58, 0.15], atol=0.005)
