"""Options, refusals, doubts and bad input."""

import itertools
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import LEVEL, Z, assert_mean
from scipy import stats

import hawkeskit as hk

ONE = hk.Hawkes(1.0, hk.Exponential(0.5, 1.0))
NOISY = ONE.simulate(3000, rng=0).add_noise(1.0, rng=1)
PAIR = hk.datasets.scenarios.noisy_pair(2).simulate(500, rng=0).add_noise(0.5, rng=1)
SHORT = ONE.simulate(60, rng=0)
doubts_allowed = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")


@pytest.mark.parametrize("flaw", ["noise", "keep"])
def test_one_exponential_stream_needs_one_known_parameter(flaw, rng):
    with pytest.raises(ValueError, match=f"not identifiable.*three numbers.*{flaw}= as a.*'decay'"):
        hk.fit_whittle(NOISY, **{flaw: "fit"})
    hidden, truth = ONE.simulate(40_000, rng=rng), {"noise": 1.0, "keep": 0.6}[flaw]
    events = hidden.add_noise(truth, rng=rng) if flaw == "noise" else hidden.thin(truth, rng=rng)
    fit = hk.fit_whittle(events, fixed={"branching": 0.5}, rng=rng, **{flaw: "fit"})
    assert abs(getattr(fit, flaw) - truth) < Z * fit.standard_errors[flaw] < truth / 2
    assert fit.n_parameters == 3


@doubts_allowed
@pytest.mark.parametrize("links", list(itertools.product([0, 1], repeat=4)))
def test_propositions_5_4_1_and_5_4_2(links):
    graph = np.reshape(links, (2, 2))
    if links[1:3] == (0, 0) or links in [(1, 1, 0, 0), (0, 0, 1, 1)]:
        with pytest.raises(ValueError, match=r"not identifiable.*noise= as a number"):
            hk.fit_whittle(PAIR, noise="fit", graph=graph)
        fit = hk.fit_whittle(PAIR, noise=0.5, graph=graph)
    else:
        fit = hk.fit_whittle(PAIR, noise="fit", graph=graph)
    assert not fit.graph[graph == 0].any()


@doubts_allowed
def test_the_rule_reaches_beyond_the_propositions(rng):
    both = {"noise": "fit", "keep": "fit"}
    assert hk.fit_whittle(NOISY, fixed={"baseline": 1, "decay": 1}, **both).n_parameters == 3
    for options in ({"fixed": {"branching": 0.5, "decay": 1}}, {"kernel": "rectangle"}):
        with pytest.raises(ValueError, match="baseline, noise and keep can change together"):
            hk.fit_whittle(NOISY, **options, **both)
    many = hk.Poisson(np.ones(6)).simulate(100, rng=rng)
    with pytest.raises(ValueError, match="Without links between them"):
        hk.fit_whittle(many, noise="fit", graph=np.eye(6))
    assert hk.fit_whittle(many, noise="fit", fixed={"decay": 1}).n_parameters == 43


def test_fits_that_assume_different_noise_lie_on_one_family():
    family = hk.fit_whittle(NOISY, noise=1.0).model.equal_spectra(noise=1.0)
    for flaws in ({"noise": 0.0}, {"noise": 2.0}, {"noise": 1.0, "keep": 0.2}):
        found = hk.fit_whittle(NOISY, **flaws).model
        assert_allclose(found.branching, family.model(**flaws).branching, rtol=1e-3)


def test_three_streams_each_with_its_own_flaws(rng):
    branching = np.array([[0.4, 0.1, 0.2], [0.5, 0.2, 0.1], [0.1, 0.3, 0.2]])
    model = hk.Hawkes([1.0, 0.5, 0.8], hk.Exponential(branching, [1.0, 5.0, 20.0]))
    flaws, found = {"noise": [0.0, 1.0, 0.5], "keep": [0.9, 0.7, 1.0]}, []
    for _ in range(20):
        hidden = model.simulate(2000, trials=2, burn_in=50, rng=rng)
        events = hidden.thin(flaws["keep"], rng=rng).add_noise(flaws["noise"], rng=rng)
        found.append(hk.fit_whittle(events, **flaws).model.branching)
    assert_mean(found, branching)


def test_the_result_is_an_ordinary_fit():
    fit = hk.fit_whittle(NOISY, noise="fit", fixed={"baseline": 1.0}, rng=0)
    copy = pickle.loads(pickle.dumps(fit))
    assert isinstance(fit, hk.Fit) and isinstance(fit.noise, float) and fit.keep == 1
    assert fit.model.baseline[0] == 1 and fit.standard_errors["baseline"] == 0
    assert fit.log_likelihood == fit.model.log_likelihood(NOISY)
    assert copy.summary() == fit.summary()
    assert list(fit.to_frame()["parameter"]) == ["baseline", "branching", "decay", "noise"]
    assert fit.spectrum(1e9).item() == pytest.approx(NOISY.n_events / 3000, rel=1e-3)
    assert_mean([fit.simulate(rng=k).n_events for k in range(100)], NOISY.n_events)


def test_printing_does_not_start_a_slow_bootstrap():
    fit = hk.fit_whittle(NOISY, kernel="rectangle", noise=1)
    assert "call fit.summary()" in repr(fit) and "support" in fit._repr_html_()
    assert "_draws" not in vars(fit)


@doubts_allowed
def test_a_penalty_shrinks_and_gives_no_intervals():
    fits = [hk.fit_whittle(SHORT, penalty=penalty) for penalty in (0, 0.01, 0.1, 100)]
    decays = [fit.model.kernel.decay[0] for fit in fits]
    assert decays == sorted(decays, reverse=True) and all(fit.converged for fit in fits)
    assert np.isnan(fits[1].intervals()["decay"]).all() and "no intervals" in fits[1].summary()
    auto = hk.fit_whittle(SHORT, penalty="auto")
    again = hk.fit_whittle(SHORT, penalty=auto.penalty)
    assert auto.penalty > 0
    assert_array_equal(again.model.branching, auto.model.branching)


def test_averages_are_of_the_fits_to_the_subsamples():
    thirds = [hk.fit_whittle(NOISY.split(3).select(trials=k), noise=1) for k in range(3)]
    averaged = hk.fit_whittle(NOISY, noise=1, partitions=3).model
    assert_allclose(averaged.branching, np.mean([f.model.branching for f in thirds], axis=0), 1e-3)
    rng, known = np.random.default_rng(0), {"noise": "fit", "fixed": {"branching": 0.5}}
    halves = [hk.fit_whittle(NOISY.thin(0.5, rng=rng), keep=0.5, **known) for _ in range(2)]
    averaged = hk.fit_whittle(NOISY, subsample=0.5, repeats=2, rng=0, **known)
    assert averaged.noise == pytest.approx(np.mean([2 * fit.noise for fit in halves]), rel=1e-3)


@pytest.mark.parametrize(
    ("events", "options", "doubt"),
    [
        (hk.datasets.grasshopper(), {}, "look inhibited.*does not apply"),
        (hk.datasets.grasshopper().thin(0.5, rng=0), {"keep": 0.5}, "look inhibited"),
        (
            hk.Hawkes([1, 2], hk.Exponential([[0.3, 0], [-0.5, 0.3]], 2)).simulate(2000, rng=0),
            {},
            "stream '1' has fewer events than chance just after those of '0'",
        ),
        (hk.Poisson(lambda t: t / 100).simulate(1000, rng=0), {}, "imitating a trend"),
        (ONE.simulate(10, trials=300, burn_in=30, rng=0), {}, "window is too short"),
        (hk.Hawkes(50, hk.Exponential(0.5, 0.05)).simulate(2000, rng=0), {}, "starts below"),
        (NOISY, {"fixed": {"decay": 1000}}, "too fast"),
        (NOISY, {"partitions": 500}, "in each subsample"),
        (
            hk.Poisson(1).simulate(999, rng=0),
            {"keep": "fit", "fixed": {"branching": 0.5}},
            "Poisson",
        ),
        (ONE.simulate(4000, rng=0), {"kernel": "rectangle", "keep": "fit"}, "hardly determines"),
        (
            hk.datasets.scenarios.noisy_pair(2).simulate(40, trials=100, burn_in=30, rng=0),
            {"graph": "quantile"},
            "fewer, longer trials",
        ),
        (hk.Events([0.5], end=1), {}, "fewer than 10 events"),
        (NOISY, {"frequencies": 30}, "stop short of the spectrum's flat part"),
        (
            hk.Hawkes(1, hk.Exponential(0.5, 20)).simulate(3000, rng=0),
            {"frequencies": 6000},
            "too fast",
        ),
        (NOISY, {"noise": "fit", "fixed": {"branching": 0.2}}, "noise is on its bound"),
        (
            hk.Hawkes(1.0, hk.Exponential(0.5 * np.eye(2), 1.0)).simulate(500, rng=0),
            {"noise": "fit"},
            "hardly determines the noise",
        ),
    ],
)
def test_a_doubtful_fit_is_finite_and_says_why(events, options, doubt):
    with pytest.warns(hk.HawkesWarning) as caught:
        fit = hk.fit_whittle(events, **options)
    assert any(re.search(doubt, str(warning.message)) for warning in caught)
    assert np.isfinite([fit.log_likelihood, *fit.model.branching.ravel(), fit.noise]).all()


@doubts_allowed
def test_excitation_and_chance_are_not_mistaken_for_inhibition(rng):
    independent = hk.Hawkes([1, 1], hk.Exponential([[0.8, 0], [0, 0]], [5, 1]))
    notes = [hk.fit_whittle(independent.simulate(300, rng=rng)).notes for _ in range(100)]
    alarms = sum("inhibited" in " ".join(each) for each in notes)
    assert stats.binomtest(alarms, 100, 1e-3, alternative="greater").pvalue > LEVEL


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "power_law"}, "kernel must be one of"),
        ({"noise": "auto"}, "a number or 'fit'"),
        ({"noise": -1}, "at least 0"),
        ({"noise": 9}, "has only 3.* events per unit"),
        ({"keep": 0}, "greater than 0"),
        ({"keep": 50}, "at most 1"),
        ({"fixed": {"branching": -0.5}}, "at least 0"),
        ({"fixed": {"branching": 1.5}}, "only a stable model"),
        ({"fixed": {"decay": 1}, "kernel": "rectangle"}, "'support'"),
        ({"fixed": {"baseline": 0}}, "no events"),
        ({"graph": "quantile"}, r"at least 10 trials.*split"),
        ({"graph": "auto"}, "'quantile'"),
        ({"penalty": -1}, "at least 0"),
        ({"penalty": "cv"}, "'auto'"),
        ({"subsample": 0}, "between 0 and 1"),
        ({"partitions": 10**6}, "use fewer parts"),
        ({"frequencies": 2}, "at least 3"),
    ],
)
def test_bad_options_name_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        hk.fit_whittle(NOISY, **options)


def test_bad_events_name_the_cause():
    with pytest.raises(ValueError, match="'b' has no events"):
        hk.fit_whittle(hk.Events({"a": [1], "b": []}, end=2))
    with pytest.raises(ValueError, match="at most 20"):
        hk.fit_whittle(hk.Poisson(np.ones(21)).simulate(10, rng=0))
