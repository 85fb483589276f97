"""The compiled cost is Whittle's, the search finds its minimum, and the intervals cover."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import LEVEL, assert_mean, moved
from scipy import optimize, stats

import hawkeskit as hk
from hawkeskit.estimators.whittle import result
from hawkeskit.estimators.whittle._request import Request

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
seeds = st.integers(0, 2**32)


def whittle(model, periodogram, **flaws):
    """Equation 5.4 of Martinez Herrera (2024), without its factor -1 / T."""
    spectrum = np.moveaxis(model.spectrum(periodogram.frequencies, **flaws), -1, 0)
    ratio = np.linalg.solve(spectrum, np.moveaxis(periodogram.values, -1, 0))
    return periodogram.counts @ (np.linalg.slogdet(spectrum)[1] + np.einsum("fii->f", ratio).real)


def random_record(d, rng, end=600):
    branching = rng.uniform(0.3, 0.8, (d, d)) / d
    model = hk.Hawkes(
        rng.uniform(0.5, 2, d), hk.Exponential(branching, 10 ** rng.uniform(-0.3, 1, d))
    )
    return model, model.simulate(end, trials=2, rng=rng).thin(0.8, rng=rng).add_noise(0.3, rng=rng)


@given(seeds, st.integers(1, 3), st.sampled_from(["exponential", "rectangle", "counts"]))
def test_cost_and_gradient_against_the_spectrum_and_finite_differences(seed, d, kind):
    rng, rectangle = np.random.default_rng(seed), kind == "rectangle"
    model, events = random_record(d, rng, end=30)
    events = events.binned(0.125) if kind == "counts" else events
    request = Request.checked(events, rectangle, "fit", "fit", None, None, 100)
    request = replace(request, noise=rng.uniform(0, 0.2, d), keep=rng.uniform(0.5, 1, d))
    values = np.concatenate(
        [model.baseline, model.branching.ravel(), model.kernel.decay, [0.3, 0.8]]
    )
    raw, theta = events.periodogram(100), request.theta(values)
    problem = request.problem(events, raw)
    noise, keep = request.flaws(values)
    expected = whittle(request.model(values), raw, noise=noise, keep=keep, step=events.step)
    in_own_unit = d * raw.counts.sum() * np.log(request.unit)
    assert problem.evaluate(theta, problem.free)[0] == pytest.approx(expected + in_own_unit)

    banded = request.problem(events, events.periodogram(100, per_octave=4))
    for each in (problem, replace(banded, endless=True, penalty=0.1, penalty_unit=2.0)):
        costs = [
            [each.evaluate(theta + s * h, each.free)[0] for h in 1e-6 * np.eye(len(theta))]
            for s in (1, -1)
        ]
        slopes = np.subtract(*costs) / 2e-6
        assert_allclose(each.evaluate(theta, each.free)[1], slopes, rtol=1e-5, atol=1e-4)


@settings(max_examples=6)
@given(seeds, st.integers(1, 2), st.sampled_from([0.0, 0.01]))
def test_a_general_optimiser_of_the_unbanded_objective_does_no_better(seed, d, penalty):
    model, events = random_record(d, np.random.default_rng(seed), end=200)
    raw, flaws = events.periodogram(600), {"noise": 0.3, "keep": 0.8}

    def flat(model):
        return np.concatenate([model.baseline, model.branching.ravel(), model.kernel.decay])

    def cost(x):
        model = hk.Hawkes(x[:d], hk.Exponential(x[d:-d].reshape(d, d), x[-d:]))
        if model.spectral_radius >= 1:
            return 1e6
        return whittle(model, raw, **flaws) + penalty * 400 * x @ x

    rival = optimize.minimize(cost, flat(model), bounds=[(1e-3, 50)] * len(flat(model)))
    fit = hk.fit_whittle(events, frequencies=600, penalty=penalty, penalty_unit=1, **flaws)
    assert fit.converged
    assert cost(flat(fit.model)) <= rival.fun + 0.01  # the loss from averaging into bands


@settings(max_examples=20)
@given(
    seeds,
    st.floats(-6, 6),
    st.sampled_from(
        [{}, {"kernel": "rectangle"}, {"penalty": "auto"}, {"penalty": 0.01, "subsample": 0.5}]
    ),
)
def test_the_unit_and_origin_of_time_do_not_matter(seed, power, options):
    events, scale = random_record(1 + seed % 2, np.random.default_rng(seed), 200)[1], 10.0**power
    first, second = (
        hk.fit_whittle(record, noise=0.3 / k, keep=0.8, rng=0, **options)
        for record, k in ((events, 1), (moved(events, scale, 1e3 * scale), scale))
    )
    assert_allclose(second.model.branching, first.model.branching, atol=1e-4)
    assert_allclose(second.model.baseline * scale, first.model.baseline, atol=1e-3)
    assert len(second.notes) == len(first.notes)


def test_a_decay_fifty_times_the_rate_is_recovered_with_the_defaults(rng):
    model, found = hk.Hawkes(1.0, hk.Exponential(0.5, 100.0)), []
    for _ in range(30):
        fit = hk.fit_whittle(model.simulate(2000, rng=rng).add_noise(1.0, rng=rng), noise=1.0)
        assert not fit.notes
        found.append([fit.model.baseline[0], fit.model.branching[0, 0], fit.model.kernel.decay[0]])
    assert_mean(found, [1.0, 0.5, 100.0])
    assert np.median(np.abs(np.array(found) / [1.0, 0.5, 100.0] - 1), axis=0).max() < 0.1


def test_a_weak_fast_kernel_is_found(rng):
    model = hk.Hawkes(1.0, hk.Exponential(0.03, 300.0))
    fits = [hk.fit_whittle(model.simulate(3000, rng=rng)).model for _ in range(12)]
    assert_mean(
        [np.log([fit.branching.item(), *fit.kernel.decay]) for fit in fits], np.log([0.03, 300])
    )


def test_the_rectangle_gives_all_four_parameters(rng):
    model, found = hk.Hawkes(1.0, hk.Steps([0.25], [0, 2])), []
    for _ in range(30):
        events = model.simulate(8000, burn_in=50, rng=rng).add_noise(1.0, rng=rng)
        fit = hk.fit_whittle(events, kernel="rectangle", noise="fit")
        found.append(
            [fit.model.baseline[0], fit.model.branching[0, 0], fit.model.kernel.support, fit.noise]
        )
    assert_mean(found, [1.0, 0.5, 2.0, 1.0])


@pytest.mark.parametrize(
    "longest",
    [pytest.param(30_000, marks=pytest.mark.thorough), 1500],
    ids=["refitted", "linearised"],
)
def test_intervals_cover_the_truth_as_often_as_they_claim(longest, monkeypatch, rng):
    # With 19 draws, the least and the greatest make a 90% interval.
    monkeypatch.setattr(result, "DRAWS", 19)
    monkeypatch.setattr(result, "LONGEST", longest)
    model, runs, hits = hk.Hawkes(1.0, hk.Exponential(0.75, 3.0)), 300, 0
    for _ in range(runs):
        events = model.simulate(1000, burn_in=30, rng=rng).thin(0.7, rng=rng).add_noise(1, rng=rng)
        ends = hk.fit_whittle(events, noise=1, keep=0.7, rng=rng).intervals(0.9).values()
        hits += np.array(
            [
                low.item() < x < high.item()
                for (low, high), x in zip(ends, [1, 0.75, 3], strict=True)
            ]
        )
    print(f"\ncoverage of 90% intervals: {hits / runs}")
    assert min(stats.binomtest(k, runs, 0.9).pvalue for k in hits) > LEVEL
