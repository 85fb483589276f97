"""Lesson 15: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import assert_mean, assert_share
from scipy import integrate, stats
from shown import numbers_in

import hawkeskit as hk
from hawkeskit import course
from hawkeskit.course.topics.own_data import CoarseClock, folded, rhythm_scores
from hawkeskit.course.topics.rhythms import help_desk

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
RETIRED = ["daily rhythm"]
SLIPS = {
    "read the log": [
        ('stream="Gate"', "stream=False", "Gate"),
        ("True", "False", "day comes first"),
        ("04-01", "03-31", "1 April"),
    ],
    "opening hours": [
        (', days="mon-fri"', "", "at weekends"),
        ('hours="09:00-17:00", ', "", "at night"),
        ("17:00", "16:00", "9:00 to 17:00"),
        ("mon-fri", "mon-thu", "ten days"),
        ('.during(hours="09:00-17:00", days="mon-fri")', "", "unbroken"),
    ],
    "rhythm score": [
        ("table.var(axis=0, ddof=1).mean()", "table.mean()", "only for Poisson"),
        ("cycles * table", "table", "multiply by J"),
        ("ddof=1", "ddof=0", "ddof=1 in both"),
        ("axis=0", "axis=1", "down the columns"),
        ("reshape(cycles, slots)", "reshape(slots, cycles)", "cycle by cycle"),
        ("var(axis=0, ddof=1)", "var(ddof=1)", "whole table"),
        ("ddof=1).mean()", "ddof=1)", "one number"),
        ("round(end / period)", "end / period", "whole numbers"),
        (", range=(0, end)", "", "should be"),
    ],
    "your own file": [(', end="2019-07-13 03:19:53"', "", "was guessed")],
}
WEEKS = 21 * 24


def gain(fit):
    """Over a constant rate."""
    n = fit.events.n_events
    return fit.log_likelihood - n * (np.log(n / fit.events.exposure) - 1)


def messages(seed):
    rate = hk.Poisson(lambda t: 8 * (0.1 + 0.9 * np.sin(np.pi * t / 24) ** 4))
    return rate.simulate(WEEKS, rng=seed)


def scores(events, period=24):
    return rhythm_scores(folded(events.times(), WEEKS, period, 12))


@pytest.mark.parametrize("place", ["before", "in the middle", "after"])
def test_false_silence_takes_the_branching_ratio_to_one(place):
    assert 0.7 < numbers_in("wrong window", extra=10, place=place)[0] < 0.95
    assert numbers_in("wrong window", extra=25, place=place)[0] == pytest.approx(1, abs=0.05)


def test_chance_seldom_gains_more_than_five():
    gains = [gain(hk.fit_mle(hk.Poisson(4.0).simulate(100, rng=seed))) for seed in range(40)]
    assert_share("", np.less(gains, 5), 0.95)


def test_nights_and_weekends_fake_an_echo_until_they_are_taken_out():
    clock = hk.Poisson(8.0).simulate(14 * 24, rng=0).times()
    sales = clock[(clock % 24 >= 9) & (clock % 24 < 17) & (clock % 168 < 120)]
    shop = hk.Events(sales, end=14 * 24, time_unit="h", origin="2024-03-04")
    unbroken = hk.fit_mle(shop).model
    assert round(unbroken.branching.item(), 2) == 0.98 and 0 < unbroken.baseline.item() < 0.8
    cured = hk.fit_mle(shop.during(hours="09:00-17:00", days="mon-fri"))
    assert cured.events.exposure == pytest.approx(80)
    assert "chance" in [note.kind for note in cured.notes]


def test_the_test_fails_first_and_then_the_fit_collapses():
    found = numbers_in("coarse clock", step=0.03)
    assert found[0] == pytest.approx(0.6, abs=0.05) and found[4] < 0.05
    assert numbers_in("coarse clock", step=0.3)[0] < -1000
    found = numbers_in("coarse clock", step=5, remedy="jitter")
    assert (found[0], found[2]) == pytest.approx((0.6, 0.4), abs=0.055) and found[4] > 0.05


@pytest.mark.parametrize("step", [0.1, 0.3, 1, 2])
def test_jitter_keeps_the_branching_ratio_and_passes_the_test(step):
    found = numbers_in("coarse clock", step=step, remedy="jitter")
    assert found[0] == pytest.approx(0.6, abs=0.05) and found[4] > 0.05


def test_the_collapsed_fit_gains_nearly_the_time_between_ticks():
    times = 0.3 * np.round(CoarseClock.TRUTH.simulate(1500, rng=0).times() / 0.3)
    bound = len(times) * np.log(1500 / (1500 - 0.3 * len(np.unique(times))))
    assert 0.7 * bound < gain(hk.fit_mle(hk.Events(times, end=1500))) < bound


@pytest.mark.parametrize("step", [0.5, 2, 5])
def test_the_mean_delay_after_jitter(step):
    rng = np.random.default_rng(0)
    parents = rng.uniform(0, step, 50_000)
    delays = rng.exponential(1, 50_000)
    ticks = np.floor(np.array([parents, parents + delays]) / step)
    rounded = step * (ticks[1] - ticks[0])
    assert_mean(rounded, 1)
    assert np.mean((rounded - delays)[rounded > 0]) > 0
    moved, shared = step * (ticks + rng.random(ticks.shape)), 1 + np.expm1(-step) / step
    assert_mean(ticks[0] == ticks[1], shared)
    assert_mean(np.abs(moved[1] - moved[0]), 1 + shared * step / 3)


@pytest.mark.thorough
def test_an_echo_fools_only_the_score_against_poisson_scatter():
    def of(rhythm, branching, period=24):
        desk = help_desk(rhythm, branching)
        return np.array([scores(desk.simulate(WEEKS, rng=seed), period) for seed in range(60)]).T

    assert stats.f.sf(2.5, 11, 240) < 0.01
    assert_mean(of(0, 0).T, [1, 240 / 238])
    naive, fair = of(0, 0.6)
    assert_mean(naive, 5)
    assert_mean(fair, 1)
    assert_share("", naive > 2.5, 0.8)
    assert_share("", fair < 2.5, 0.95)
    assert_mean(of(0.3, 0)[1], 13)
    assert_share("", of(0.9, 0, 23)[1] < 1, 0.95)
    assert (of(0.9, 0, 48)[1] > 10).all()


def test_the_messages_reject_their_fit_with_a_constant_baseline():
    assert round(scores(messages(0))[1]) == 76
    naive = hk.fit_mle(messages(0))
    assert any("rhythm" in note for note in naive.notes)
    assert round(np.mean([scores(naive.simulate(rng=seed))[1] for seed in range(40)])) == 1


@pytest.mark.thorough
def test_the_form_sees_through_a_rhythm():
    dates = np.datetime64("2024-03-04") + (3.6e6 * messages(0).times()).astype("timedelta64[ms]")
    form, text = course.workbench(), "\n".join(["time", *dates.astype(str)])
    form.controls["baseline"].value = "constant"
    form.fit()
    assert round(form.analysis.fit.model.branching.item(), 2) == 0.79 and form.analysis.fit.notes
    form.open("messages.csv", text.encode(), start="2024-03-04", end="2024-03-25")
    form.fit()
    assert "no evidence" in form.analysis.verdict()
    assert "chose a rhythm" in str(form.analysis.fit.summary())


def test_the_catalogue_from_its_second_day():
    window = {"start": "2019-07-07 03:19:53", "end": "2019-07-13 03:19:53"}
    later = hk.read_events(hk.datasets.ridgecrest_file(), **window, history=True)
    assert round(hk.fit_mle(later, baseline="auto").model.branching.item(), 2) == 0.07


def test_missing_parents_lower_the_branching_ratio():
    owed = integrate.dblquad(lambda u, s: 0.3 * np.exp(-u / 2), 0, 80, lambda s: s, 160)[0]
    assert_allclose([owed / 1000, owed / 8], [0.0012, 0.15])
    days = hk.Hawkes(1.0, hk.Exponential(0.6, 0.5)).simulate(8, trials=400, burn_in=50, rng=0)
    model = hk.fit_mle(days).model
    assert model.branching.item() < 0.5 and model.baseline.item() > 1.25


def test_the_share_of_ties():
    share = 1 + 6 * np.expm1(-1 / 6)
    ticks = np.round(hk.Poisson(1 / 6).simulate(200_000, rng=0).times())
    assert_mean(np.diff(ticks) == 0, share)
    assert round(share, 2) == round(1 / 12, 2) == 0.08


def test_the_check_of_the_older_lesson_still_accepts_its_solution():
    days = hk.Poisson(lambda day: 60 * np.sin(np.pi * day) ** 4).simulate(30, rng=0).split(30)
    rivals = {"Hawkes": hk.fit_mle(days), "rhythm": hk.fit_rate(days)}
    assert course.check("daily rhythm", rivals).status == "correct"


@pytest.mark.thorough
def test_false_silence_in_other_samples():
    places = ["before", "in the middle", "after"]
    ten, more = (
        np.array(
            [numbers_in("wrong window", k, extra=e, place=places[k % 3])[0] for k in range(12)]
        )
        for e in (10, 25)
    )
    assert_share("", (ten > 0.55) & (ten < 0.95), 0.95)
    assert_share("", np.abs(more - 1) < 0.05, 0.95)


@pytest.mark.thorough
def test_the_coarse_clock_in_other_samples():
    def shown(**settings):
        return np.array([numbers_in("coarse clock", seed, **settings) for seed in range(8)]).T

    fine = shown(step=0.03)
    assert_mean(fine[0], 0.6)
    assert np.median(fine[4]) < 0.05
    assert 0 < np.sum(shown(step=0.1)[0] < -1000) < 8
    assert (shown(step=0.3)[0] < -1000).all()
    jittered = shown(step=5, remedy="jitter")
    assert_mean(jittered[0], 0.6)
    assert_share("", (jittered[2] > 0.35) & (jittered[2] < 0.65), 0.95)
    assert_share("", jittered[4] > 0.05, 0.95)


def test_a_fold_near_the_period_still_finds_the_rhythm():
    records = [help_desk(0.9, 0).simulate(WEEKS, rng=seed) for seed in range(12)]
    near, exact = (np.mean([scores(each, period)[1] for each in records]) for period in (23.5, 24))
    assert round(near / 5) == 3 and round(exact, -2) == 100


def test_jitter_turns_duplicates_into_a_fast_kernel():
    ticks = np.round(hk.Poisson(1 / 6).simulate(3600, rng=0).times())
    doubled = hk.Events(np.sort(np.append(ticks, ticks[::3])), end=3600)
    fit = hk.fit_mle(doubled.jitter(1, rng=0))
    assert gain(fit) > 5 and fit.model.branching.item() > 0 and fit.model.kernel.decay.item() > 1
