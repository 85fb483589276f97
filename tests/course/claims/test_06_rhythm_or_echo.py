"""Lesson 6: slips in its exercises, and the claims that none of its cells prints."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import assert_mean, assert_share

import hawkeskit as hk
from hawkeskit.course.topics.rhythms import MONTH, Imitation, RhythmAndEcho, estimate, help_desk

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
DAILY = {"baseline": "steps", "pieces": 24, "period": 24}
SLIPS = {
    "step likelihood": [
        ("times < t", "times <= t", "must not excite itself"),
        ("branching * decay * np", "branching * np", "starts at branching * decay"),
        (" * width * ", " * ", "width need not be 1"),
        (" * (end / period)", "", "once in every period"),
        ("np.sum(1 - np.exp(-decay * (end - times)))", "len(times)", "cuts off each kernel"),
        (" - kernel_area", "", "under the kernels is missing"),
        (" - baseline_area", "", "under the baseline is missing"),
        (" - kernel_area", " + kernel_area", "is subtracted"),
        ("np.log(intensity(t))", "intensity(t)", "Take the logarithm"),
        ("baseline + echoes", "baseline", "plus the kernels"),
        ("t % period", "t", "starts again from 0"),
        ("int(t % period / width)", "0", "Even with a branching ratio of 0"),
        ("(end - times)", "times", "baseline's part is right"),
    ],
    "second desk": [
        (', baseline="steps", pieces=24, period=24', "", "not made of pieces"),
        (", period=24", "", "over the whole window"),
        ("period=24", "period=1", "is in hours"),
        ("pieces=24", "pieces=3", "wide pieces"),
        ("(south,", "(north,", "named south"),
        ("period=24)", "period=24).model", "not its model"),
    ],
    "wrong period": [
        (
            "pieces=168, period=168",
            "pieces=24, period=24",
            "With a daily baseline: branching ratio 0.7",
        ),
        ("period=168", "period=7", "how many hours"),
        ("pieces=168", "pieces=24", "wide pieces"),
        ("office,", "north,", "named office"),
    ],
    "coal trend": [
        ("pieces=4", "pieces=4, period=10", "does not repeat"),
        ("pieces=4", "pieces=1", "more pieces"),
        ("pieces=4", "pieces=40", "fewer pieces"),
        ("explosions,", "quakes,", "named explosions"),
    ],
}


@cache
def desk_fits(rhythm, branching, seed):
    """The explorer's two fits: with a constant baseline, and with 24 steps."""
    events = help_desk(rhythm, branching).simulate(MONTH, rng=seed)
    return hk.fit_mle(events), hk.fit_mle(events, **DAILY)


def ratios(fits):
    return np.array([fit.model.branching.item() for fit in fits])


def minutes(fit, per_unit=60):
    return per_unit / fit.model.kernel.decay.item()


def test_the_mean_rate_after_a_call():
    hours = np.arange(2400) / 100
    rate = help_desk(0.9, 0).baseline_at
    for lag in (0, 5, 12):
        after = np.average(rate(hours + lag)[0], weights=rate(hours)[0])
        assert after == pytest.approx(6 * (1 + 0.9**2 / 2 * np.cos(2 * np.pi * lag / 24)))


def test_the_table_of_the_tiny_example():
    model = hk.Hawkes(lambda t: np.where(t % 2 < 1, 0.5, 2.0), hk.Exponential(0.5, 2))
    times = np.array([1.2, 1.7, 2.3])
    heights = model.intensity(hk.Events(times, end=4), times)[0]
    assert_allclose(heights, [2, 2.368, 0.912], atol=5e-4)
    assert_allclose(np.log(heights), [0.693, 0.862, -0.092], atol=5e-4)
    assert_allclose(-0.5 * np.expm1(-2 * (4 - times)), [0.498, 0.495, 0.483], atol=5e-4)


def test_the_weights_count_immigrants_and_the_branching_ratio_counts_offspring():
    fit = desk_fits(0.9, 0.4, 0)[1]
    times = fit.events.times()
    fresh = fit.model.baseline_at(times)[0] / fit.model.intensity(fit.events, times)[0]
    weights = np.bincount((times % 24).astype(int), fresh, 24) / 28
    assert_allclose(fit.model.baseline_at(np.arange(24) + 0.5)[0], weights, atol=0.005)
    assert fit.model.branching.item() == pytest.approx(np.mean(1 - fresh), abs=0.005)


@pytest.mark.parametrize(("rhythm", "false"), [(0.3, 0.4), (0.5, 2 / 3)])
def test_a_mild_rhythm_makes_a_large_false_echo(rhythm, false):
    constant, steps = zip(*(desk_fits(rhythm, 0, seed) for seed in range(6)), strict=True)
    assert ratios(constant).mean() == pytest.approx(false, abs=0.05)  # to the stated digit
    assert_mean(ratios(steps), 0)


def test_under_a_strong_rhythm_only_the_steps_follow_the_truth():
    delays = []
    for truth in (0.2, 0.4, 0.8):
        constant, steps = zip(*(desk_fits(0.9, truth, seed) for seed in range(5)), strict=True)
        assert 0.8 < ratios(constant).mean() < 0.9
        assert_mean(ratios(steps), truth)
        delays.append(np.mean([minutes(fit) for fit in constant]))
    assert delays[0] > delays[1] > delays[2] > 10


def test_needless_steps_gain_a_half_each_and_hardly_widen_the_interval():
    pairs = [desk_fits(0, 0.4, seed) for seed in range(8)]
    assert_mean([b.log_likelihood - a.log_likelihood for a, b in pairs], 23 / 2)
    assert all(estimate(b)[1] < 1.1 * estimate(a)[1] for a, b in pairs)


def test_a_freak_kernel_is_a_dead_time_as_long_as_the_shortest_gap_and_has_a_note():
    fit = desk_fits(0, 0, 5)[1]  # an example; the next test counts how often it happens
    jump, decay = fit.model.kernel.jump.item(), fit.model.kernel.decay.item()
    silence = np.log(-jump / fit.model.baseline.item()) / decay
    assert 0.5 < silence / np.diff(fit.events.times()).min() < 1.01
    assert fit.model.branching.item() < RhythmAndEcho.LOWEST
    assert any("dead time" in note for note in fit.notes)


@pytest.mark.thorough
def test_with_no_offspring_the_delay_is_anything_and_freak_kernels_are_rare():
    fits = [hk.fit_mle(help_desk(0, 0).simulate(MONTH, rng=k), **DAILY) for k in range(100)]
    delays = [minutes(fit) for fit in fits]
    assert max(delays) > 1000 * min(delays)
    scale = RhythmAndEcho.LOWEST, RhythmAndEcho.HIGHEST
    freaks = [fit for fit in fits if not scale[0] < fit.model.branching.item() < scale[1]]
    assert len(freaks) < 10 and all(fit.notes for fit in freaks)


@pytest.mark.thorough
def test_the_interval_of_the_steps_covers():
    settings = [(a, b) for a in (0, 0.3, 0.6, 0.9) for b in (0.2, 0.4, 0.6, 0.8)] * 4
    covered = []
    for seed, (rhythm, truth) in enumerate(settings):
        value, reach = estimate(desk_fits(rhythm, truth, seed)[1])
        covered.append(abs(value - truth) < reach)
    assert_share("", covered, 0.9)


@pytest.mark.thorough
def test_pieces_take_up_a_slow_echo_and_leave_a_quick_drift():
    def found(delay, pieces):
        return np.mean([ratios(Imitation.fits(seed, delay, pieces)) for seed in range(6)], axis=0)

    assert_allclose(found(2, 1), 0.6, atol=0.05)
    assert 0.3 < found(2, 28)[0] < 0.4
    assert_allclose(found(2, 112), 0, atol=0.05)
    echo, drift = found(0.1, 112)
    assert echo == pytest.approx(0.6, abs=0.05) and drift > 0.5


def test_a_daily_baseline_leaves_the_week_to_the_kernel():
    def working_week(t):
        return help_desk(0.9, 0).baseline_at(t)[0] * np.where(t % 168 < 120, 1.0, 0.2)

    office = hk.Poisson(working_week).simulate(MONTH, rng=0)
    fits = hk.fit_mle(office, **DAILY), hk.fit_mle(office, baseline="steps", pieces=168, period=168)
    assert_allclose(ratios(fits), [0.8, 0], atol=0.05)
    daily, constant = ratios([fits[0], hk.fit_mle(office)])
    assert 0.8 * constant < daily < constant  # "almost as bad": over four fifths of the error stays


@pytest.mark.parametrize("baseline", ["steps", "linear"])
def test_the_echo_in_the_mines_does_not_come_back(baseline):
    for pieces in range(3, 15):
        value, reach = estimate(hk.fit_mle(hk.datasets.coal(), baseline=baseline, pieces=pieces))
        assert round(value, 2) <= 0.06 and abs(value) < reach


def test_other_baselines_for_ridgecrest():
    quakes, knots = hk.datasets.ridgecrest(), 2.0 ** np.arange(-4, 3)
    fits = [hk.fit_mle(quakes, baseline=kind, pieces=list(knots)) for kind in ("linear", "steps")]
    fits += [hk.fit_mle(quakes, baseline=[1, lambda t, c=c: 1 / (t + c)]) for c in (0.01, 0.1)]
    assert_allclose(ratios(fits), [0.07, 0.67, 0.67, 0.08], atol=0.005)
    assert round(minutes(fits[0], 1440), 1) == 1.5 and round(minutes(fits[1], 24)) == 3
    assert int(fits[1].aic - fits[0].aic) == 25
    too_high = hk.fit_mle(quakes, baseline="linear", pieces=4).model.baseline.item()
    assert round(too_high / (829 / 7)) == 3


def test_the_numbers_of_the_pencil_problems():
    rates = np.repeat([10, 1], [8, 16])
    assert np.average(rates, weights=rates) == rates.mean() + rates.var() / rates.mean() == 8.5
    assert_allclose(np.sqrt(11 / np.array([28, 28 / 60])), [0.6, 5], rtol=0.05)


@pytest.mark.parametrize(("rhythm", "branching"), [(0.9, 0), (0, 0.4)])
def test_shuffling_whole_days_keeps_a_rhythm_and_an_echo_alike(rhythm, branching):
    fit = desk_fits(rhythm, branching, 0)[0]
    days, hours = np.divmod(fit.events.times(), 24)
    moved = np.random.default_rng(0).permutation(28)[days.astype(int)] * 24 + hours
    value, reach = estimate(fit)
    assert abs(estimate(hk.fit_mle(hk.Events(np.sort(moved), end=MONTH)))[0] - value) < reach


def test_the_fast_echo_is_a_lower_peak_with_4_and_7_pieces():
    quakes = hk.datasets.ridgecrest()
    fits = [hk.fit_mle(quakes, baseline="linear", pieces=k, inhibition=False) for k in (4, 7)]
    assert_allclose(ratios(fits), [0.10, 0.08], atol=0.005)
    assert all(minutes(fit, 1440) < 2 for fit in fits)


def test_the_opening_echo_is_off_by_chance():
    value, reach = estimate(Imitation.fits(0, 2, 1)[0])
    assert round(value, 2) == 0.49 and abs(value - 0.6) < reach
    assert reach / 1.96 == pytest.approx(0.07, abs=0.005)  # to the stated digit


def test_a_second_time_scale_turns_the_rhythm_into_a_false_inhibition():
    north = desk_fits(0.9, 0, 0)[0].events
    kernel = hk.fit_mle(north, scales=2).model.kernel
    soon, half_a_day = kernel(np.array([1.0, 12.0])).ravel()
    assert soon > 0 > half_a_day
    assert kernel.branchings.ravel()[kernel.decays.argmin()] < 0


def test_the_drift_has_the_mean_and_the_variances_of_the_echo():
    def moments(events):
        found = [events.n_events / MONTH]
        for width in (0.25, 1, 4, 24):
            counts, _ = np.histogram(events.times(), np.arange(0, MONTH + width, width))
            found.append(counts.var())
        return np.array(found)

    pairs = [Imitation.records(seed, 2) for seed in range(60)]
    assert_mean([moments(echo) - moments(drift) for echo, drift in pairs], 0)
