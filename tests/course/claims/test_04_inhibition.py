"""Lesson 4: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import assert_share
from shown import numbers_in

import hawkeskit as hk
from hawkeskit._checks import quiet
from hawkeskit.course.topics import inhibition
from hawkeskit.course.topics.likelihood import faded_sums

SLIPS = {
    "recovery": [
        ("(1 - share)", "share", "1 - share"),
        ("branching * decay", "branching", "The jump is"),
        ("-jump", "jump", "jump itself is negative"),
        ("max(lag, 0.0)", "1000 * max(lag, 0.0)", "not in milliseconds"),
        ("max(lag, 0.0)", "lag", "must be 0"),
    ],
    "exact likelihood": [
        (" - area(baseline, kernel_sum, decay, end - last)", "", "last event to the end"),
        ("np.log(baseline + kernel_sum)", "baseline + kernel_sum", "Even with no kernel"),
        ("branching * decay", "branching", "Check the jump"),
        ("kernel_sum += ", "kernel_sum = ", "added to what is left"),
        ("np.log(-kernel_sum / baseline) / decay", "0.0", "negative area"),
        ("baseline) / decay", "baseline)", "Check the restart"),
        ("min(restart, gap)", "restart", "ends during a silence"),
        ("-np.inf", "0.0", "must be -np.inf"),
    ],
    "false spikes": [
        (".add_noise(5, rng=0)", "", "clean spikes"),
        ("(5,", "(50,", "rate is per second"),
        ("rng=0))", "rng=0)).model", "not its model"),
    ],
    "held out": [("window(3.5, 7)", "window(0, 3.5)", "half that was fitted")],
}


def fitted(events, **options):
    with quiet():
        return hk.fit_mle(events, **options).model


def test_a_lone_event_silences_only_below_minus_1_6():
    lone = [inhibition.silences(2, np.array(b * 1.25), 1.25, np.inf) for b in (-1.5, -1.75)]
    assert lone[0] == 0 < lone[1]


def test_a_slow_decay_draws_the_two_compensators_together():
    fast, slow = (numbers_in("restarts", branching=-3, decay=decay) for decay in (1.25, 0.25))
    assert slow[1] < fast[1] and slow[2] - slow[3] < fast[2] - fast[3]


def test_the_cliff_closes_in_on_the_truth_and_never_covers_it():
    truth, branchings, decays = hk.Hawkes(2, hk.Exponential(-1.2, 3)), np.zeros(1), np.array([3.0])
    records = [[truth.simulate(n_events=n, rng=k) for k in range(20)] for n in (100, 1000)]
    few, many = ([inhibition.surface(e, 2, branchings, decays)[1] for e in r] for r in records)
    assert np.median(few) < np.median(many) and np.max([few, many]) < -1.2


@pytest.mark.thorough
@pytest.mark.parametrize("n", [100, 1000])
def test_the_band_beside_the_cliff_holds_the_truth_19_times_in_20(n):
    explorer, drops = inhibition.Surface, []
    truth = hk.Hawkes(explorer.BASELINE, hk.Exponential(explorer.BRANCHING, explorer.DECAY))
    for seed in range(400):
        events = truth.simulate(n_events=n, rng=seed)
        best = fitted(events, fixed={"baseline": explorer.BASELINE})
        drops.append(best.log_likelihood(events) - truth.log_likelihood(events))
    assert_share(f"the band, {n} events", np.array(drops) < explorer.DROPS[1], 0.95, 0.95)


@pytest.mark.thorough
def test_the_shortcut_is_biased_and_then_runs_away():
    exact, shortcut = numbers_in("approximation", branching=-2, n=1000)[1:3]
    assert abs(exact + 2) < 0.15 and 1.2 < shortcut / -2 < 1.4
    assert numbers_in("approximation", branching=-3)[2] < -3 * 16


def test_false_spikes_remove_the_silence():
    noisy = hk.datasets.grasshopper().add_noise(5, rng=0)
    model = fitted(noisy)
    assert np.diff(noisy.times()).min() < 1e-4
    assert model.baseline[0] + model.kernel.jump[0, 0] > 0


@pytest.mark.thorough
def test_the_held_out_test_rejects_a_true_model_one_time_in_six():
    def pvalue(week):
        return hk.gof.rescaling(fitted(week.window(0, 3.5)), week.window(3.5, 7)).pvalue

    quakes = hk.datasets.ridgecrest()
    early = fitted(quakes.window(0, 3.5))
    assert round(pvalue(quakes), 5) == 0.00003
    rejected = [pvalue(early.simulate(7, rng=k)) < 0.05 for k in range(300)]
    assert_share("held-out test", rejected, 1 / 6, 1 / 6)


def test_two_spikes():
    second = 1 + np.log(4)
    events, model = hk.Events([1, second], end=second + 0.5), hk.Hawkes(1, hk.Exponential(-2, 1))
    areas = [model.compensator(events, [events.end], clip=clip).item() for clip in (True, False)]
    assert_allclose([*areas, model.log_likelihood(events)], [1.193, 0.403, -1.886], atol=1e-3)
    assert_allclose(inhibition.surface(events, 1, np.zeros(1), np.ones(1))[1], -4)


def test_an_infinitely_deep_kernel_is_a_dead_time_that_the_shortcut_rewards():
    events, decay, dead = hk.Events([1, 2, 3], end=4), 200, 0.1
    model = hk.Hawkes(2, hk.Exponential(-2 * np.exp(decay * dead) / decay, decay))
    # Recovery takes a further 1 / decay after each event.
    assert_allclose(model.log_likelihood(events), 3 * np.log(2) - 2 * (4 - 3 * (dead + 1 / decay)))
    assert model.compensator(events, [4], clip=False).item() < -1e6


def test_the_open_questions_fit_runs():
    part = hk.datasets.grasshopper().window(2, 10)
    assert fitted(part, kernel="steps", support=0.012, bins=6).branching.item() < 0


def test_the_kernel_sum_is_the_jump_times_one_more_than_the_faded_count():
    times, jump, decay = np.array([1.0, 1.4, 2.1, 2.2]), -1.5, 3.0
    sums = [jump]
    for gap in np.diff(times):
        sums.append(sums[-1] * np.exp(-decay * gap) + jump)
    assert_allclose(sums, jump * (1 + faded_sums(times, decay)[0]))


def test_for_a_fixed_decay_the_likelihood_is_concave_and_plunges_at_the_cliff():
    spikes, decay = hk.datasets.grasshopper(), 560

    def height(baseline, branching):
        return hk.Hawkes(baseline, hk.Exponential(branching, decay)).log_likelihood(spikes)

    crowding = decay * faded_sums(spikes.times(), decay)[0].max()
    baselines, shares = np.random.default_rng(0).uniform([100, 0], [250, 1], (40, 2)).T
    points = np.column_stack([baselines, -shares * baselines / crowding])
    for one, other in zip(points[::2], points[1::2], strict=True):
        assert height(*(one + other) / 2) >= (height(*one) + height(*other)) / 2
    cliff = -162 / crowding
    assert height(162, cliff * 1.001) == -np.inf
    assert -np.inf < height(162, cliff * (1 - 1e-9)) < height(162, cliff * 0.99)


def test_with_a_positive_branching_ratio_the_pass_with_restarts_is_the_linear_likelihood():
    times = np.array([1.0, 1.4, 2.1, 2.2])
    found = inhibition.surface(hk.Events(times, end=3), 2, np.array([0.5]), np.array([3.0]))[0]
    area = 2 * 3 - 0.5 * np.expm1(-3 * (3 - times)).sum()
    assert_allclose(found, np.log(2 + 0.5 * 3 * faded_sums(times, 3)[0]).sum() - area)
