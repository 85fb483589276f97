"""Options, uncertainty, doubts and bad input."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import LEVEL, moved
from scipy import stats

import hawkeskit as hk

PAIR = hk.Hawkes([1.0, 0.8], hk.Exponential([[0.4, 0.0], [-0.7, 0.3]], [2.0, 4.0]))
EVENTS = PAIR.simulate(1500, trials=2, rng=0)


@pytest.mark.parametrize(
    ("load", "seconds", "expected"),
    [
        (hk.datasets.grasshopper, 1, ["3680.99", "162.4", "-1.529", "560"]),
        (hk.datasets.ridgecrest, 86_400, ["3316.08", "25.09", "0.789", "26.3"]),
    ],
)
def test_real_records_give_the_known_fits_on_any_clock(load, seconds, expected):
    fit = hk.fit_mle(load())
    model = fit.model
    found = [fit.log_likelihood, model.baseline[0], model.branching[0, 0], model.kernel.decay[0]]
    for value, text in zip(found, expected, strict=True):
        assert f"{value:.{len(text.partition('.')[2])}f}" == text
    assert fit.converged
    for scale, shift in [(1000 * seconds, 0), (seconds, 1.56e9), (1000 * seconds, 1.56e12)]:
        # Unix time rounds to 0.2 microseconds, a ten-thousandth of the grasshopper's lags.
        other = hk.fit_mle(moved(load(), scale, shift))
        assert_allclose(other.model.branching, model.branching, rtol=1e-4 if shift else 1e-7)


def test_a_kernel_that_outlasts_the_window_is_reported_but_not_chosen():
    events = hk.datasets.ridgecrest()
    fit = hk.fit_mle(events)
    assert "outlasts the window (decay 0.14" in fit.summary()
    assert hk.fit_mle(events, fixed={"decay": 0.14}).log_likelihood > fit.log_likelihood


@pytest.mark.thorough
def test_intervals_cover_the_truth_as_often_as_they_claim(rng):
    truth, runs = {"baseline": PAIR.baseline, "branching": PAIR.branching}, 400
    truth["decay"], hits = PAIR.kernel.decay, 0
    for _ in range(runs):
        ends = hk.fit_mle(PAIR.simulate(3000, rng=rng)).intervals(0.9)
        inside = [
            (ends[name][0] < value) & (value < ends[name][1]) for name, value in truth.items()
        ]
        hits = hits + np.concatenate(inside, axis=None)
    assert min(stats.binomtest(k, runs, 0.9).pvalue for k in hits) > LEVEL


def test_fixed_values_are_kept_and_not_counted():
    free = hk.fit_mle(EVENTS)
    fit = hk.fit_mle(EVENTS, fixed={"decay": [2.0, np.nan], "baseline": 0.9})
    assert (free.n_parameters, fit.n_parameters) == (8, 5)
    assert fit.model.kernel.decay[0] == 2.0
    assert_array_equal(fit.model.baseline, [0.9, 0.9])
    assert fit.standard_errors["decay"][0] == 0 < fit.standard_errors["decay"][1]
    assert fit.log_likelihood == pytest.approx(fit.model.log_likelihood(EVENTS))
    assert fit.log_likelihood < free.log_likelihood
    again = hk.fit_mle(EVENTS, fixed={"branching": free.model.branching})
    assert_allclose(again.model.kernel.decay, free.model.kernel.decay, rtol=1e-4)


def test_the_graph_is_target_by_source():
    graph = [[True, False], [True, True]]
    fit = hk.fit_mle(EVENTS, graph=graph)
    assert_array_equal(fit.graph, graph)
    alone = hk.fit_mle(EVENTS.select(streams=0))
    assert fit.model.branching[0, 0] == pytest.approx(alone.model.branching[0, 0], rel=1e-5)
    empty = hk.fit_mle(EVENTS, graph=np.zeros((2, 2), bool))
    assert_allclose(empty.model.baseline, EVENTS.counts.sum(axis=0) / 3000, rtol=1e-6)


def test_without_inhibition_a_negative_link_sits_on_zero():
    with pytest.warns(hk.HawkesWarning, match="bound of zero"):
        fit = hk.fit_mle(EVENTS, inhibition=False)
    assert fit.model.branching.min() == fit.model.branching[1, 0] == 0


def test_the_compensators_agree_when_nothing_is_clipped(rng):
    events = hk.Hawkes(1.0, hk.Exponential(0.5, 2.0)).simulate(1000, rng=rng)
    exact, approximate = hk.fit_mle(events), hk.fit_mle(events, compensator="approximate")
    assert_allclose(approximate.model.branching, exact.model.branching, rtol=1e-5)


def test_summary_table_and_pickle():
    named = hk.Events({"<i>": EVENTS.times(0), "b": EVENTS.times(1)}, end=1500)
    fit = pickle.loads(pickle.dumps(hk.fit_mle(named)))
    assert fit.aic == pytest.approx(16 - 2 * fit.log_likelihood)
    assert fit.bic == pytest.approx(8 * np.log(named.n_events) - 2 * fit.log_likelihood)
    for part in ("standard error", "95%", f"AIC {fit.aic:.2f}", f"BIC {fit.bic:.2f}", "target"):
        assert part in fit.summary() and part in fit._repr_html_()
    assert "<i>" not in fit._repr_html_()
    row = fit.to_frame().query("target == 'b' and source == '<i>'").iloc[0]
    assert row["lower"] < row["estimate"] == fit.model.branching[1, 0] < row["upper"]


@pytest.mark.parametrize(
    ("times", "end", "doubt"),
    [
        ([0.5], 1, "fewer than 10 events"),
        ([1.0, 1.0, 1.0], 1, "fewer than 10 events"),
        ([EVENTS.times(0), []], 1500, "Stream '1': no events"),
        (hk.datasets.ridgecrest().add_noise(300, rng=0).times(), 7, "much of the window"),
        (np.arange(1, 200), 200, "dead time"),
        (np.log(np.arange(1, 2000)), np.log(2000), "explosive"),
    ],
)
def test_a_doubtful_fit_is_finite_and_says_why(times, end, doubt):
    with pytest.warns(hk.HawkesWarning) as caught:
        fit = hk.fit_mle(hk.Events(times, end=end))
    assert any(doubt in str(warning.message) for warning in caught)
    assert doubt in fit.summary()
    assert np.isfinite([fit.log_likelihood, *fit.to_frame()["estimate"]]).all()


@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
def test_a_fit_to_the_clocks_step_has_no_intervals():
    fit = hk.fit_mle(hk.Events((EVENTS.times() * 10).round() / 10, end=1500))
    assert "fastest bound" in fit.summary()
    assert np.isnan(fit.intervals()["branching"]).all()


@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
def test_poisson_events_are_recognised(rng):
    fits = [hk.fit_mle(hk.Poisson(1.0).simulate(500, rng=rng)) for _ in range(200)]
    missed = sum("on Poisson events" not in fit.summary() for fit in fits)
    assert stats.binomtest(missed, 200, 0.05, alternative="greater").pvalue > LEVEL


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"kernel": "gauss"}, ValueError, "kernel must be one of"),
        ({"compensator": "fast"}, ValueError, "compensator must be one of"),
        ({"inhibition": "no"}, ValueError, "inhibition must be one of"),
        ({"fixed": 2.0}, TypeError, "fixed must be a dict"),
        ({"fixed": {"beta": 2.0}}, ValueError, "one of 'baseline', 'branching', 'decay'"),
        ({"fixed": {"decay": -1}}, ValueError, "greater than 0"),
        ({"fixed": {"decay": [1, 2, 3]}}, ValueError, r"shape \(2,\)"),
        ({"fixed": {"branching": -1}, "inhibition": False}, ValueError, "at least 0"),
        ({"fixed": {"branching": 0.1}, "graph": np.eye(2)}, ValueError, "make the two agree"),
        ({"fixed": {"baseline": 1, "branching": -9, "decay": 1}}, ValueError, "intensity is zero"),
        ({"fixed": {"baseline": 0}}, ValueError, "intensity is zero.*positive baseline"),
        ({"graph": [True]}, ValueError, r"shape \(2, 2\)"),
    ],
)
def test_bad_options_name_the_cause(options, error, message):
    with pytest.raises(error, match=message):
        hk.fit_mle(EVENTS, **options)


def test_bad_events_name_the_cause():
    with pytest.raises(TypeError, match=r"hk\.Events"):
        hk.fit_mle([1.0, 2.0])
    with pytest.raises(ValueError, match="empty"):
        hk.fit_mle(hk.Events([], end=1))
