"""Lesson 10: slips in its exercises, and the claims that none of its cells prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import LEVEL, Z, assert_mean
from scipy import integrate, stats
from shown import numbers_in

import hawkeskit as hk
from hawkeskit.course.topics.false_links import HiddenDriver, ShufflePredictor

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")

SLIPS = {
    "cross-correlogram": [
        ("outer(b, a)", "outer(a, b)", "reversed"),
        (" / n_a / np.diff(edges)", "", "counts of pairs"),
        (" / np.diff(edges)", "", "width of a bin"),
        (" / n_a", "", "A's spikes too"),
        ("sum(len(a) for a in of_a)", "len(of_a)", "number of trials"),
        ("for a in of_a", "for a in of_b", "B's spikes"),
        ("pairs +=", "pairs =", "last trial"),
        (
            "zip(of_a, of_b, strict=True)",
            "[(np.concatenate(of_a), np.concatenate(of_b))]",
            "different trials",
        ),
    ],
    "shuffle trials": [
        ("np.roll(order, 1)", "order", "different orders"),
        ("np.roll(order, 1)", "rng.permutation(len(of_a))", "kept its own trial"),
        ("np.roll(order, 1)", "rng.integers(len(of_a), size=len(of_a))", "exactly once"),
        ("[of_a[i], of_b[j]]", "of_b[j]", "each a pair"),
        ("of_b[j]", "of_a[j]", "then one of B"),
    ],
    "shared stimulus": [
        ("(lit)", "(trio)", "named lit"),
        ("(lit)", '(lit, method="diagonal")', "Use the default"),
    ],
    "genome leftovers": [
        ("[1, 0]", "[0, 1]", "[target, source]"),
        ("[1, 0]", "[1, 1]", "on itself"),
    ],
}


def correlogram(of_a, of_b, edges):
    lags = [np.subtract.outer(b, a).ravel() for a, b in zip(of_a, of_b, strict=True)]
    return np.histogram(np.concatenate(lags), edges)[0] / sum(map(len, of_a)) / np.diff(edges)


def trials(events, stream):
    return [events.times(stream, k) for k in range(events.n_trials)]


def test_the_siblings_make_the_peak_that_is_derived():
    model, rates, areas = HiddenDriver.model(10, 50), [], []
    for seed in range(40):
        events = model.simulate(500, rng=seed)
        counts, (_, n_a, n_b) = events.correlogram(0.3, 6).counts, events.counts[0]
        rates.append(np.append(counts[1, 2, ::-1], counts[2, 1]) / n_a / 0.05)
        areas.append(counts[2, 1].sum() / n_a - 0.3 * n_b / 500)
    lags = (np.arange(-3000, 3000) + 0.5) * 1e-4
    assert_mean(rates, HiddenDriver.formula(lags, 10, 50).reshape(12, -1).mean(axis=1))
    assert_mean(areas, 2 / 3 * 0.8 * 5 / 6)
    assert np.std(areas, ddof=1) == pytest.approx(0.04, rel=Z / np.sqrt(2 * 39))


def test_the_false_arrow_leaves_the_faster_neuron_and_goes_with_the_driver_recorded():
    def links(**settings):
        return numbers_in("hidden driver", **settings)[:2]

    forwards, backwards = links(to_a=20, to_b=20)
    assert min(forwards, backwards) > 0.1 and abs(forwards - backwards) < Z * 0.02
    forwards, backwards = links(to_a=50, to_b=10)
    assert backwards > 3 * forwards
    assert links(driver="recorded") == [0, 0]


def test_a_target_that_excites_itself_adds_descendants_to_the_peak():
    model, areas = hk.Hawkes([2, 1], hk.Exponential([[0, 0], [0.5, 0.5]], 50.0)), []
    for seed in range(20):
        events = model.simulate(500, rng=seed)
        a, b = events.times(0), events.times(1)
        areas.append(np.mean(b.searchsorted(a + 0.4) - b.searchsorted(a)) - 0.4 * len(b) / 500)
    assert_mean(areas, 0.5 / (1 - 0.5))


@pytest.mark.thorough
def test_the_leftovers_reject_the_hidden_drivers_model_only_on_a_long_record():
    for end, rejected in [(500, False), (5000, True)]:
        pvalues = []
        for seed in range(7):
            duo = HiddenDriver.model(10, 50).simulate(end, rng=seed).select(streams=["A", "B"])
            pvalues.append(hk.gof.leftovers(hk.fit_mle(duo).model, duo, support=0.4).pvalue)
        assert (np.median(pvalues) < 0.05) == rejected


def test_the_false_link_has_dozens_of_zeros():
    duo = HiddenDriver.model(10, 50).simulate(500, rng=0).select(streams=["A", "B"])
    assert hk.fit_network(duo).adjusted[1, 0] < 1e-24


def test_the_shuffle_predictor_is_made_of_the_mean_responses():
    explorer, rates = ShufflePredictor(), []
    for explorer.seed in range(12):
        rates.append(explorer.rates(explorer.sample(40, 0, 0).shuffled(rng=explorer.seed)))
    at = (np.arange(2000) + 0.5) / 1000
    mean = 5 + 40 * np.exp(-0.5 * ((at - 1) / 0.1) ** 2)
    predictor = np.correlate(mean, mean, "full")[1599:2400] / mean.sum()
    by_bin = ((predictor[1:] + predictor[:-1]) / 2).reshape(4, -1).mean(axis=1)
    assert_mean(np.reshape(rates, (12, 4, -1)).mean(axis=2), by_bin)


def test_a_varying_onset_defeats_the_shuffle():
    assert numbers_in("shuffle predictor", stimulus=40, wander=0.6)[-2] > 0.5


@pytest.mark.thorough
def test_the_corrected_peak_of_the_three_neurons_is_their_link():
    wiring = hk.Exponential([[0, 0, 0], [0.3, 0, 0], [0, 0, 0]], decay=50)
    cells = hk.Hawkes(lambda t: 5 + 40 * np.exp(-0.5 * ((t - 1) / 0.1) ** 2), wiring)
    edges, areas = np.array([0, 0.1]), []
    for seed in range(10):
        events = cells.simulate(2, trials=100, rng=seed)
        a, b = trials(events, 0), trials(events, 1)
        areas.append(0.1 * (correlogram(a, b, edges) - correlogram(a, b[1:] + b[:1], edges))[0])
    assert_mean(areas, 0.3)
    assert np.std(areas, ddof=1) < 0.1


def test_the_leftover_pairs_have_the_variance_that_is_derived():
    model = hk.Hawkes([2, 1], hk.Exponential([[0, 0], [0.5, 0.2]], 2.0))
    scores = [
        hk.gof.leftovers(model, model.simulate(200, rng=seed), support=3, bins=2).excess[1, 0, 1]
        for seed in range(100)
    ]
    assert stats.kstest(scores, "norm").pvalue > LEVEL
    assert round(stats.chi2.isf(0.05, 8), 1) == 15.5


def test_the_uncentred_leftovers_have_the_variance_that_is_derived():
    model, scores = hk.Hawkes([2, 1], hk.Exponential([[0, 0], [0.5, 0.2]], 2.0)), []
    grid = (np.arange(5000) + 0.5) / 100
    for seed in range(200):
        events = model.simulate(50, rng=seed)
        a, b = events.times(0), events.times(1)
        x, at_spikes = (a.searchsorted(t - 0.75) - a.searchsorted(t - 3) for t in (grid, b))
        forecast = model.intensity(events, grid)[1] / 100
        left = at_spikes.sum() - x @ forecast
        scores.append([left, left**2 - x**2 @ forecast])
    assert_mean(scores, [0, 0])


@pytest.mark.thorough
def test_only_a_slow_link_on_a_long_record_is_caught():
    def caught(**settings):
        captions = [numbers_in("wrong shape", seed, **settings) for seed in range(5)]
        return np.median([each[0] for each in captions])

    assert caught(slow=1) == pytest.approx(0.25, abs=0.04)
    assert caught(slow=20) < caught(slow=5) < caught(slow=1)
    pair = hk.datasets.scenarios.power_law_pair(uneven=True).kernel
    for slow, n, rejected in [(1, 10_000, False), (10, 10_000, True), (10, 1000, False)]:
        truth = hk.Hawkes(1.0, hk.PowerLaw(pair.branching, [[1, 0.5], [slow, 1]], 4))
        pvalues = []
        for seed in range(7):
            events = truth.simulate(n_events=n, rng=seed)
            model = hk.fit_mle(events).model
            tests = hk.gof.rescaling(model, events), hk.gof.leftovers(model, events, support=12)
            pvalues.append([test.pvalues[1] for test in tests])
        assert (np.median(pvalues, axis=0) < 0.05).tolist() == [False, rejected]


@pytest.mark.thorough
def test_two_decays_recover_the_slow_link():
    record = hk.datasets.scenarios.power_law_pair(uneven=True).simulate(n_events=10_000, rng=0)
    fit = hk.fit_mle(record, scales=2)
    assert abs(fit.model.branching[1, 0] - 0.25) < Z * fit.standard_errors["branching"][1, 0]
    assert hk.gof.leftovers(fit.model, record, support=12).pvalue > 0.05


def test_the_light_makes_four_links_that_a_varying_baseline_removes():
    lit = hk.Poisson([lambda t: np.where(t % 2 < 1, 15.0, 3.0)] * 2).simulate(100, rng=0)
    assert (hk.fit_network(lit).model.branching > 0).all()
    assert hk.fit_network(lit.shuffled(period=2, rng=0)).graph[[0, 1], [1, 0]].all()
    assert not hk.fit_network(lit, baseline="auto").graph.any()


def test_the_genomes_leftovers():
    word = hk.datasets.tataat()
    genome = hk.Events([word.times(), hk.datasets.genes().times()], end=word.end)
    scores = hk.gof.leftovers(hk.fit_network(genome).model, genome, support=2000).excess
    assert_allclose(scores[1, 0, [0, 1, 3]], [0, 5.1, -3.4], atol=0.05)
    assert_allclose(scores[1, 1, 2:], [-12, 16], atol=0.5)


def test_a_relay_starts_from_zero():
    def kernel(u):
        return 0.8 * 5 * np.exp(-5 * u)

    both = integrate.quad(lambda s: kernel(s) * kernel(0.3 - s), 0, 0.3)[0]
    assert both == pytest.approx(0.64 * 25 * 0.3 * np.exp(-1.5))
    chain = hk.Exponential([[0, 0, 0], [0.8, 0, 0], [0, 0.8, 0]], 5.0)
    ends = hk.Hawkes([1, 0, 0.2], chain).simulate(5000, rng=0).select(streams=[0, 2])
    model = hk.fit_mle(ends, graph=[[0, 0], [1, 0]]).model
    assert hk.gof.leftovers(model, ends, support=2).excess[1, 0, 0] < -Z


def test_good_days_and_bad_days():
    rng, rates = np.random.default_rng(0), []
    for _ in range(20):
        states = rng.choice([5, 15], 200)
        a = [rng.uniform(0.1, 1.1, n) for n in rng.poisson(states)]
        b = [rng.uniform(0, 1.2, n) for n in rng.poisson(1.2 * states)]
        edges = np.array([-0.1, 0, 0.1])
        rates.append([*correlogram(a, b, edges), *correlogram(a, b[1:] + b[:1], edges)])
    assert_mean(rates, [12.5, 12.5, 10, 10])
