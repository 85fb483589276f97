"""The tests that allow for an estimate. Their levels and powers are in tests/papers."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose
from reference import KINDS, LEVEL, assert_share, moved, random_model, uneven
from scipy import stats

import hawkeskit as hk
from hawkeskit import gof
from hawkeskit.datasets.scenarios import spike_trains
from hawkeskit.gof.poisson import _sparse_tail

quiet = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
constant = partial(hk.fit_rate, method="constant")
TESTS = {
    "counts": gof.counts,
    "cells": partial(gof.counts, statistic="cells"),
    "uniformity": gof.uniformity,
    "gaps": partial(gof.exponential_gaps, rng=0),
    "aggregated": partial(gof.aggregated, rng=0),
    "aggregated, model": lambda e, **o: gof.aggregated(e, hk.fit_rate(e).model, rng=0, **o),
    "cumulated": lambda e, **o: gof.cumulated(constant(e).model, e, rng=0, **o),
    "uniform": lambda e, **o: gof.cumulated(constant(e).model, e, statistic="uniform", rng=0, **o),
    "bootstrap": lambda e, **o: gof.bootstrap(constant(e), e, draws=19, rng=0, **o),
}
each_test = pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)


@pytest.fixture(scope="module")
def events():
    return spike_trains("S-Haw").simulate(2, trials=40, rng=0)


def test_the_statistics_match_scipy(events):
    def pool(trials):
        return np.concatenate([events.times(1, k) for k in trials])

    result = gof.uniformity(events)
    assert result.pvalues[1] == pytest.approx(stats.kstest(pool(range(40)) / 2, "uniform").pvalue)
    result = gof.aggregated(events, rng=0)
    rest = np.setdiff1d(range(40), result.subsample)
    assert len(set(result.subsample)) == 11
    assert result.statistics[1] == pytest.approx(
        stats.ks_2samp(pool(result.subsample), pool(rest))[0]
    )
    result = gof.aggregated(events, hk.Poisson([5, lambda t: t]), rng=0)
    expected = stats.kstest(pool(result.subsample) ** 2 / 4, "uniform")
    assert result.statistics[1] == pytest.approx(expected.statistic)
    result = gof.cumulated(hk.Poisson([30, 18]), events, statistic="uniform", rng=0)
    joined = np.concatenate([events.times(1, k) + 2 * n for n, k in enumerate(result.subsample)])
    expected = stats.kstest(joined[joined <= 19.8] / 19.8, "uniform")
    assert result.pvalues[1] == pytest.approx(expected.pvalue)
    assert gof.counts(events).statistics[1] == pytest.approx(
        stats.chisquare(events.counts[:, 1])[0]
    )
    assert_allclose(result.adjusted, stats.false_discovery_control(result.pvalues))


def test_the_cells_by_hand():
    counts = [0] * 10 + [1] * 4 + [2] * 2 + [3] * 4
    events = hk.Events.from_trials(
        [np.linspace(0.1, 0.9, n) + k / 999 for k, n in enumerate(counts)], end=1
    )
    expected = stats.chisquare([10, 4, 6], 20 * np.array([1, 1, np.e - 2]) / np.e, ddof=1)
    assert gof.counts(events, statistic="cells").pvalue == pytest.approx(expected.pvalue)


@quiet
@pytest.mark.parametrize("kind", KINDS)
def test_any_true_model_gives_uniform_p_values(kind, rng):
    model = random_model(kind, 2, rng).model
    events = model.simulate(8, trials=1200, rng=rng)
    parts = [events.select(trials=slice(k, k + 20)) for k in range(0, 1200, 20)]
    for test in (partial(gof.cumulated, model), lambda e, **o: gof.aggregated(e, model, **o)):
        assert stats.kstest([test(e, rng=rng).pvalues[0] for e in parts], "uniform").pvalue > LEVEL


@quiet
def test_trials_of_one_or_two_events_do_not_bias_the_gaps(rng):
    def run(rng):
        events = hk.Poisson(1.5).simulate(1, trials=300, rng=rng)
        known = gof.cumulated(hk.Poisson(1.5), events, size=300, rng=rng)
        return known.pvalue < 0.05, gof.exponential_gaps(events, rng=rng).pvalue < 0.05

    for column in np.transpose(hk.replicate(run, 150, rng=rng)):
        assert_share(None, column, 0.01, 0.08)


@given(
    name=st.sampled_from(list(TESTS)), clock=st.sampled_from([(1000, 0), (0.01, -7), (60, 1.7e9)])
)
def test_the_clock_does_not_matter(events, name, clock):
    assert_allclose(
        TESTS[name](moved(events, *clock)).pvalues, TESTS[name](events).pvalues, atol=1e-3
    )


@each_test
def test_a_result_explains_and_draws_itself(events, test):
    named = hk.Events.from_trials(events._trials, end=2, names=["<b>$\\x$", "two"])
    upper, lower = test(named), test(named, tail="lower")
    assert_allclose(upper.pvalues + lower.pvalues, 1, atol=0.15)
    assert ("Rejected" in str(upper)) == (upper.pvalue <= 0.05) and "lower values" in str(lower)
    assert "<b>" not in upper._repr_html_() and str(pickle.loads(pickle.dumps(upper))) == str(upper)
    upper.plot(stream=0).figure.canvas.draw()
    pyplot.close("all")


@pytest.mark.parametrize("name", ["uniformity", "gaps", "aggregated", "cumulated"])
def test_the_curve_leaves_the_band_when_the_test_rejects(name, rng):
    for _ in range(40):
        result = TESTS[name](hk.Poisson(lambda t: 20 + t).simulate(2, trials=40, rng=rng))
        picture = result._pictures[0]
        if not 0.04 < result.pvalue < 0.06:
            assert (np.abs(picture.seen) > picture.high).any() == (result.pvalue < 0.05)


@quiet
@each_test
@pytest.mark.parametrize("trial", [[[], [0.5]], [[0.5] * 9, [0.0]], [[1.0], [0.2, 0.3]]])
def test_degenerate_records_give_p_values(test, trial):
    result = test(hk.Events.from_trials([trial, *[[[], []]] * 24], end=1))
    assert ((result.pvalues >= 0) & (result.pvalues <= 1)).all() and "nan" not in str(result)
    result.plot()
    pyplot.close("all")


def test_too_few_trials_name_the_alternatives(events):
    model = spike_trains("S-Haw")
    for test in (partial(gof.cumulated, model), gof.aggregated):
        with pytest.raises(ValueError, match=r"1 trial.*bootstrap.*split"):
            test(events.select(trials=0))
        with pytest.warns(hk.HawkesWarning, match=r"too few.*bootstrap"):
            test(events.select(trials=range(5)))
        with pytest.warns(hk.HawkesWarning, match="over half"):
            assert len(test(events, size=30).subsample) == 30
        with pytest.raises(ValueError, match="only 40 trials"):
            test(events, size=41)
    assert len(gof.aggregated(events.select(trials=range(27))).subsample) == 9


def test_a_coarse_clock_is_named_as_a_cause(rng):
    ticks = hk.Events(np.flatnonzero(rng.random(40_000) < 0.1), end=40_000)
    with pytest.warns(hk.HawkesWarning, match="jitter"):
        assert gof.exponential_gaps(ticks, size=1500, rng=0).pvalue < 0.01


@quiet
@pytest.mark.parametrize(
    "estimator",
    [
        partial(hk.fit_mle, fixed={"decay": 2.0}),
        partial(hk.fit_whittle, noise=0.2),
        lambda e: hk.fit_lasso(e, support=2).retune(gamma=0.5),
        lambda e: hk.fit_histogram(e, support=2, bins=6).retune(penalty=2),
        partial(hk.fit_rate, method="haar"),
    ],
    ids=["mle", "whittle", "lasso", "histogram", "rate"],
)
def test_the_bootstrap_repeats_any_estimator_with_its_options(estimator):
    events = hk.Hawkes(1.0, hk.Exponential(0.5, 2.0)).simulate(300, start=100, rng=0)
    fit = pickle.loads(pickle.dumps(estimator(events)))
    other = fit.simulate(rng=0)
    assert (other.start, other.end) == (100, 300)
    assert fit.refit(other).log_likelihood == estimator(other).log_likelihood
    with ThreadPoolExecutor(2) as pool:
        threaded = gof.bootstrap(fit, events, draws=19, rng=0, executor=pool)
    assert threaded.statistics == gof.bootstrap(fit, draws=19, rng=0).statistics


def test_the_bootstrap_sees_what_the_plug_in_test_misses(rng):
    def run(rng):
        times = np.cumsum(0.08 + 0.92 * rng.exponential(size=200))
        fit = constant(hk.Events(times, end=times[-1]))
        tests = gof.bootstrap(fit, draws=39, rng=rng), gof.rescaling(fit.model, fit.events)
        return [test.pvalue <= 0.05 for test in tests]

    ours, plain = np.transpose(hk.replicate(run, 50, rng=rng))
    assert (
        stats.binomtest(np.sum(ours > plain), np.sum(ours != plain), alternative="greater").pvalue
        < LEVEL
    )


@quiet
def test_the_bootstraps_refusals(events):
    fit = constant(events)
    explosive = hk.fit_mle(events.select(streams=0), fixed={"branching": 1.5})
    for arguments, options, message in [
        ((fit.model, events), {}, "repeat the estimation"),
        ((fit, events.window(0, 1)), {}, "record that was fitted"),
        ((fit,), {"draws": 10}, "at least 19"),
        ((fit,), {"tail": "both"}, "tail must be one of"),
        ((explosive,), {}, "explosive"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            gof.bootstrap(*arguments, **options)
    assert "left out" in gof.bootstrap(constant(hk.Events([0.5], end=1)), rng=0).notes[0]


@pytest.mark.parametrize(("mean", "trials"), [(0.1, 40), (0.5, 15), (3, 10)])
def test_sparse_counts_stay_near_their_level_far_into_the_tail(mean, trials, rng):
    found = np.array([_sparse_tail(numbers) for numbers in rng.poisson(mean, (4000, trials))])
    assert_share(None, found <= 0.05, 0.01, 0.05)
    assert_share(None, found <= 0.002, 0, 0.004)  # three moments fix so far a tail only roughly


@quiet
def test_the_bootstrap_names_one_bad_stream_among_many(rng):
    times = [np.cumsum(rng.gamma(20, 1 / 20, 90)), *rng.uniform(0, 100, (19, 90))]
    result = gof.bootstrap(constant(hk.Events(times, end=100)), draws=39, rng=rng)
    assert result.rejected()[0] and "'0'" in str(result)
    assert "tail='lower'" in str(gof.counts(hk.datasets.motoneurone()))


@quiet
def test_leftovers_match_a_direct_sum(rng):
    model = random_model("exponential", 2, rng).model
    events = model.simulate(60, rng=rng)
    result = gof.leftovers(model, events, support=2, bins=2)
    cuts = np.unique(np.add.outer([0, *events.pooled()[0], 60], [0, 0.5, 2]).clip(max=60))
    means = np.diff(model.compensator(events, cuts))[0]
    for k, (low, high) in enumerate([(0, 0.5), (0.5, 2)]):
        lags = [
            np.subtract.outer(at, events.times(1))
            for at in (events.times(0), (cuts[1:] + cuts[:-1]) / 2)
        ]
        seen, terms = (((lag > low) & (lag <= high)).sum(axis=1) for lag in lags)
        mean = np.average(terms, weights=means)
        assert result.excess[0, 1, k] == pytest.approx(
            (seen - mean).sum() / ((terms - mean) ** 2 @ means) ** 0.5
        )


@quiet
@pytest.mark.parametrize("kind", ["exponential", "steps"])
def test_leftovers_are_uniform_under_the_truth(kind, rng):
    model = random_model(kind, 2, rng).model
    found = [
        gof.leftovers(model, model.simulate(300, trials=2, rng=rng)).pvalues for _ in range(150)
    ]
    assert all(stats.kstest(column, "uniform").pvalue > LEVEL for column in np.transpose(found))


@quiet
@pytest.mark.parametrize("times", [[[], []], [[0.5], []], [[0.5] * 40, np.linspace(0, 1, 50)]])
def test_leftovers_of_degenerate_records(times):
    result = gof.leftovers(hk.Poisson([0, 50]), hk.Events(times, end=1))
    assert np.isfinite(result.pvalues).all() and np.isfinite(result.excess).all()
    result.plot().figure.canvas.draw()
    pyplot.close("all")


def test_leftovers_keep_their_level_on_a_short_record_of_many_streams(rng):
    model = hk.Poisson([10.0] * 10)
    results = [gof.leftovers(model, model.simulate(10, rng=rng)) for _ in range(100)]
    assert_share("leftovers", [result.pvalue < 0.05 for result in results], 0, 0.1)
    with pytest.warns(hk.HawkesWarning, match="rejects too often"):
        gof.leftovers(model, model.simulate(10, rng=rng), support=2)


@quiet
@pytest.mark.parametrize("history", [False, True])
def test_every_way_to_the_leftovers_gives_the_same_excess(history, rng, monkeypatch):
    model, module = random_model("exponential", 3, rng).model, sys.modules[gof.leftovers.__module__]
    events = model.simulate(400, trials=2, rng=rng)
    events = uneven(events, [(events.pooled()[0][20], 300), (3, 400)], history)
    direct = gof.leftovers(model, events, support=3)
    monkeypatch.setattr(module, "BLOCK", 300)
    monkeypatch.setattr(module, "FEW_STREAMS", 0)
    by_parts = gof.leftovers(model, events, support=3)
    assert_allclose(by_parts.statistics, direct.statistics)
    monkeypatch.setattr(module, "MAX_JOINT", 0)
    monkeypatch.setattr(module, "FEWEST_CORRECTED", module.FEWEST)
    monkeypatch.setattr(
        module, "_normal_scores", lambda excess, variance, _: excess / variance**0.5
    )
    for result in (by_parts, gof.leftovers(model, events, support=3)):
        assert_allclose(result.excess, direct.excess, atol=1e-9)
    assert np.count_nonzero(direct.excess) > 15


@quiet
def test_the_leftovers_of_many_streams_allow_for_skew():
    """A source's windows cover a fiftieth of the time, and hold 45 events where 20 are due."""
    source, spread = np.arange(20.0) * 50, np.arange(980) * 1000 / 980
    target = np.append(np.linspace(0.01, 0.99, 45), 1.001 + spread[spread % 50 < 48][:955])
    events = hk.Events([target, source, *[[]] * 399], end=1000)
    found = gof.leftovers(hk.Poisson([1.0] + [0.02] * 400), events, support=1, bins=1).excess[0, 1]
    exact = stats.norm.isf(stats.poisson.sf([44, 45], 20))
    assert exact[0] - 0.2 < found.item() < exact[1] + 0.2 < 25 / 20**0.5


@quiet
def test_the_leftovers_of_many_streams_keep_their_level(rng):
    model = hk.Hawkes(rng.uniform(0.2, 0.8, 201), hk.Exponential(0.5 * np.eye(201), 5))
    pvalues = gof.leftovers(model, model.simulate(60, rng=rng), bins=2).pvalues
    assert_share(None, pvalues < 0.1, 0, 0.1)


@quiet
def test_leftovers_name_the_one_missing_link_among_200_streams(rng):
    heights = 0.1 * (rng.random((200, 200, 1)) < 0.01)
    model, heights[150, 70] = hk.Hawkes(1.0, hk.Steps(heights, [0, 0.25])), 12
    result = gof.leftovers(
        model, hk.Hawkes(1.0, hk.Steps(heights, [0, 0.25])).simulate(60, rng=rng)
    )
    assert np.flatnonzero(result.rejected(LEVEL)).tolist() == [150]
    first = str(result).splitlines()[2].split()
    assert (first[0], first[-2]) == ("150", "70") and len(str(result).splitlines()) < 40
    ax = result.plot()
    ax.figure.canvas.draw()
    assert [each()[0].get_text() for each in (ax.get_yticklabels, ax.get_xticklabels)] == [
        "150",
        "70",
    ]
    pyplot.close("all")


@quiet
def test_leftovers_refuse_too_many_streams():
    with pytest.raises(ValueError, match="are 4 and 16,000,000"):
        gof.leftovers(hk.Poisson([1.0] * 2000), hk.Events([[]] * 2000, end=1))
