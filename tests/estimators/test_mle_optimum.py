"""The compiled cost is the likelihood, and the search finds its global optimum."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import moved, observed, random_model, with_ties
from scipy import optimize

import hawkeskit as hk
from hawkeskit.estimators.mle import _loops, _records
from hawkeskit.estimators.mle._costs import ExponentialCost
from hawkeskit.estimators.mle._search import Problem

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
seeds = st.integers(0, 2**32)


def rows(model):
    return np.column_stack([model.baseline, model.branching, np.log(model.kernel.decay)])


@settings(max_examples=100)
@given(seeds, st.integers(1, 3), st.booleans())
def test_cost_and_derivatives_against_the_model_and_finite_differences(seed, d, clip):
    rng = np.random.default_rng(seed)
    model = random_model("exponential", d, rng).model
    events = observed(with_ties(model, 8.0, 2, rng), rng)
    assume(np.isfinite(model.log_likelihood(events)))  # a window may cut off an event's only cause
    timeline, total = _records.Timeline(events), 0.0
    for i, theta in enumerate(rows(model)):
        cost = ExponentialCost(timeline.record(i, np.arange(d), 1.0), None, d)
        cost.clip = clip

        def at(theta, cost=cost):
            return Problem(cost, theta, theta).point_at(theta)

        point, h = at(theta), 1e-7
        total -= point.cost
        pairs = [(at(theta + step), at(theta - step)) for step in h * np.eye(d + 2)]
        gradient = [(up.cost - down.cost) / (2 * h) for up, down in pairs]
        hessian = [(up.gradient - down.gradient) / (2 * h) for up, down in pairs]
        assert_allclose(point.gradient, gradient, rtol=1e-5, atol=1e-5)
        assert_allclose(point.hessian, hessian, rtol=1e-5, atol=1e-5)
    expected = model.log_likelihood(events, compensator="exact" if clip else "approximate")
    assert total == pytest.approx(expected, abs=1e-9)


@settings(max_examples=8)
@given(seeds, st.integers(1, 2))
def test_a_general_optimiser_started_at_the_truth_does_no_better(seed, d):
    rng = np.random.default_rng(seed)
    truth = random_model("exponential", d, rng).model
    events = truth.simulate(500, trials=3, rng=rng)

    def cost(flat):
        table = flat.reshape(d, d + 2)
        kernel = hk.Exponential(table[:, 1:-1], np.exp(table[:, -1].clip(-4, 9)))
        return min(-hk.Hawkes(abs(table[:, 0]), kernel).log_likelihood(events), 1e9)

    fit = hk.fit_mle(events)
    rival = optimize.minimize(cost, rows(truth).ravel(), method="Nelder-Mead")
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(fit.model.log_likelihood(events), abs=1e-6)
    assert fit.log_likelihood >= -rival.fun - 1e-6


def two_scales(fast, slow):
    """Excitation at two speeds, which gives the profile over the decay two peaks."""
    return hk.Hawkes(
        0.3, hk.Shape(lambda t: fast * 300 * np.exp(-300 * t) + slow * 0.3 * np.exp(-0.3 * t), 20)
    )


@pytest.mark.parametrize("end", [3000, 150_000], ids=["scanned in full", "sketched"])
@pytest.mark.parametrize(("fast", "slow"), [(0.01, 0.7), (0.03, 0.7), (0.1, 0.6)])
def test_no_fixed_decay_beats_the_search(fast, slow, end, rng):
    events = two_scales(fast, slow).simulate(end, rng=rng)
    decays = np.geomspace(0.02, 3000, 30)
    profile = [hk.fit_mle(events, fixed={"decay": decay}).log_likelihood for decay in decays]
    assert hk.fit_mle(events).log_likelihood >= max(profile) - 1e-6


@pytest.mark.parametrize("lag", np.geomspace(1e-6, 1e-5, 4))
def test_the_scans_long_steps_pass_over_no_deeper_valley(lag, rng):
    """Echoes at one exact lag make the narrowest valley, here far beyond a clear first one."""
    times = hk.Hawkes(0.3, hk.Exponential(0.7, 2.0)).simulate(3000, rng=rng).times()
    events = hk.Events(np.append(times, rng.choice(times, 400, replace=False) + lag), end=3001)
    at_echo = hk.fit_mle(events, fixed={"decay": 1 / lag})
    assert at_echo.log_likelihood > hk.fit_mle(events, fixed={"decay": 2.0}).log_likelihood
    assert hk.fit_mle(events).log_likelihood >= at_echo.log_likelihood - 1e-6


def test_the_loops_own_exponential():
    ages = np.append(0, np.geomspace(1e-300, _loops.FADED, 3000))
    ages = np.append(ages, np.linspace(0, 40, 3000))
    left, lost = np.transpose([_loops._faded(age) for age in ages])
    assert_allclose(left, np.exp(-ages), rtol=1e-13)
    assert_allclose(lost, -np.expm1(-ages), rtol=1e-13)


def test_a_long_record_whose_structure_sits_in_one_short_burst(rng):
    quiet = hk.Poisson(1.0).simulate(200_000, rng=rng).times()
    burst = hk.Hawkes(1.0, hk.Exponential(0.8, 500.0)).simulate(70_060, start=70_000, rng=rng)
    events = hk.Events(np.append(quiet, burst.times()), end=200_000)
    at_truth = hk.fit_mle(events, fixed={"decay": 500.0})
    assert hk.fit_mle(events).log_likelihood >= at_truth.log_likelihood


def test_a_burst_that_the_sketch_misses_still_wins():
    slow = hk.Hawkes(1.0, hk.Exponential(0.5, 0.1)).simulate(50_000, rng=1).times()
    for moment in np.linspace(20_000, 21_000, 6):
        burst = moment + np.random.default_rng(1).uniform(0, 0.01, 500)
        events = hk.Events(np.append(slow, burst), end=50_000)
        fast = hk.fit_mle(events, fixed={"decay": 400})
        assert hk.fit_mle(events).log_likelihood >= fast.log_likelihood


@settings(max_examples=25)
@given(seeds, st.integers(1, 2), st.floats(-6, 6), st.floats(-1e4, 1e4))
def test_the_unit_and_origin_of_time_do_not_matter(seed, d, power, origin):
    rng, scale = np.random.default_rng(seed), 10.0**power
    events = random_model("exponential", d, rng).model.simulate(300, trials=2, rng=rng)
    other = moved(events, scale, origin * scale)
    first, second = hk.fit_mle(events), hk.fit_mle(other)
    assert_allclose(second.model.branching, first.model.branching, rtol=1e-4, atol=1e-6)
    assert_allclose(second.model.kernel.decay * scale, first.model.kernel.decay, rtol=1e-4)
    assert second.notes == first.notes
    pvalues = [hk.gof.rescaling(fit.model, fit.events).pvalues for fit in (first, second)]
    assert_allclose(*pvalues, atol=1e-4)
