import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import assert_mean, assert_share, moved, random_model

import hawkeskit as hk
from hawkeskit.estimators.least_squares import lasso

quiet = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
NETWORK = hk.datasets.scenarios.spiking_network(3)


@pytest.fixture(scope="module")
def events():
    return NETWORK.simulate(20, burn_in=1, rng=0)


def assert_optimal(fit):
    """No coordinate's slope exceeds its weight, and that of a non-zero one equals it."""
    contrast, values = fit._contrast, fit.shrunken
    noise = np.sqrt(np.outer(contrast.rates, np.diag(contrast.gram))) + 1e-9
    slopes, used = contrast.sums - values @ contrast.gram, values != 0
    pulls = np.column_stack([slopes[:, 0], np.abs(slopes[:, 1:])])  # the baseline cannot fall
    assert fit.converged and (values[:, 0] >= 0).all()
    assert ((pulls - fit.weights) / noise < 1e-7).all()
    assert (
        np.abs(slopes[used] - fit.weights[used] * np.sign(values[used])) < 1e-7 * noise[used]
    ).all()


@quiet
@given(
    seed=st.integers(0, 10**6),
    d=st.integers(1, 4),
    end=st.sampled_from([8, 60, 600]),
    gamma=st.sampled_from([0, 0.01, 0.2, 1, 10]),
    weights=st.sampled_from(lasso.WEIGHTS),
    dictionary=st.sampled_from(["histogram", "haar", "fourier"]),
)
def test_solutions_meet_their_optimality_conditions(seed, d, end, gamma, weights, dictionary):
    rng = np.random.default_rng(seed)
    events = random_model("steps", d, rng).model.simulate(end, trials=2, rng=rng)
    options = {"support": 1.0, "bins": 4, "gamma": gamma, "weights": weights, "refit": False}
    fit = hk.fit_lasso(events, dictionary=dictionary, **options)
    assert_optimal(fit)
    assert_allclose(
        np.column_stack([fit.model.baseline, fit.coefficients.reshape(d, -1)]), fit.shrunken
    )


@quiet
def test_they_do_on_bursts_and_with_the_baseline_at_zero():
    assert_optimal(hk.fit_lasso(hk.datasets.ridgecrest(), support=1, bins=50, gamma=0.001))
    growth = hk.Poisson(lambda t: np.exp(t**2 / 30)).simulate(16, rng=0)
    with pytest.warns(hk.HawkesWarning, match="bound of zero"):
        fit = hk.fit_lasso(growth, support=0.5, bins=1, gamma=0.01, refit=False)
    assert_optimal(fit)


def test_the_weights_by_hand():
    events = hk.Events([1.0, 1.5, 2.0, 9.0], end=20)
    with pytest.warns(hk.HawkesWarning):
        fit = hk.fit_lasso(events, support=1, bins=1, gamma=2, lead_in=0)
        doubled = hk.fit_lasso(
            moved(events, 10), support=10, bins=1, weights="published", lead_in=0
        )
    # The events see 0, 1, 2 and 0 others, and no stretch (t - 1, t] holds more than 2.
    for found, x, factor in [(fit, 2 * np.log(20), 1), (doubled, np.log(200), 2)]:
        expected = [np.sqrt(2 * x * 4) + x / 3, np.sqrt(2 * x * 5) + 2 * x / 3]
        assert_allclose(found.weights[0], factor * np.array(expected))


def test_the_refit_is_least_squares_on_what_was_kept(events):
    shrunk = hk.fit_lasso(events, support=0.04, bins=4, refit=False)
    plain, pruned = shrunk.retune(refit=True, prune=False), shrunk.retune(refit=True)
    assert ((plain.coefficients != 0) == (shrunk.coefficients != 0)).all()
    assert shrunk.retune(gamma=0).contrast < plain.contrast < pruned.contrast < shrunk.contrast
    assert (pruned.graph == (NETWORK.branching > 0)).all()
    slopes = plain._contrast.sums - plain._values @ plain._contrast.gram
    assert_allclose(slopes[plain._values != 0], 0, atol=1e-7)
    assert np.isnan(shrunk.standard_errors["baseline"]).all()


@quiet
def test_a_path_reuses_the_contrast_and_equals_cold_fits(events):
    first, gammas = hk.fit_lasso(events, support=0.04), [30, 0.05, 0, 1, 3]
    for gamma, fit in zip(gammas, first.path(gammas), strict=True):
        assert fit._contrast is first._contrast and fit.gamma == gamma
        cold = hk.fit_lasso(events, support=0.04, gamma=gamma)
        assert_allclose(fit.shrunken, cold.shrunken, atol=1e-7)
        assert_allclose(fit.coefficients, cold.coefficients, atol=1e-7)


@quiet
@given(
    seed=st.integers(0, 10**6),
    clock=st.sampled_from([(1000, 0), (1 / 3600, 0), (1, 1.7e9), (1000, -500)]),
    support=st.sampled_from([0.04, None]),
    end=st.sampled_from([2, 10]),
)
def test_the_clock_and_the_order_of_streams_do_not_matter(seed, clock, support, end):
    events, order = NETWORK.simulate(end, rng=seed), np.random.default_rng(seed).permutation(8)
    fit = hk.fit_lasso(events, support=support, bins=4)
    other = moved(events.select(streams=order), *clock)
    again = hk.fit_lasso(other, support=support and support * clock[0], bins=4)
    assert (again.graph == fit.graph[np.ix_(order, order)]).all()
    # Unix time rounds to 2e-7 s, which can move a pair to the next bin.
    slack = 0.02 if clock[1] > 1e9 else 1e-7
    assert_allclose(again.model.branching, fit.model.branching[np.ix_(order, order)], atol=slack)


@quiet
def test_inhibition_is_found_where_bins_hold_many_events(rng):
    model = hk.Hawkes(50, hk.Steps([-3.0], [0, 0.2]))
    fits = [hk.fit_lasso(model.simulate(500, rng=rng), support=0.4, bins=4) for _ in range(30)]
    assert all((fit.coefficients[0, 0, :2] < 0).all() for fit in fits)
    assert_mean([fit.model.branching.item() for fit in fits], -0.6)


@quiet
def test_fourier_gives_a_smooth_kernel_and_haar_one_with_no_integral(rng):
    wave = hk.Hawkes(30, hk.Shape(lambda t: 12 * np.sin(2 * np.pi * t / 0.04), 0.04))
    fit = hk.fit_lasso(wave.simulate(300, rng=rng), support=0.04, dictionary="fourier")
    assert np.flatnonzero(fit.coefficients).tolist() == [2]
    assert abs(fit.coefficients[0, 0, 2] - 12) < 3.9 * fit.coefficient_errors[0, 0, 2]
    assert_allclose(fit.model.kernel([0.01]).item(), fit.coefficients[0, 0, 2])
    steps = hk.Hawkes(30, hk.Steps([8, -8], [0, 0.02, 0.04]))
    fit = hk.fit_lasso(steps.simulate(300, rng=rng), support=0.04, dictionary="haar")
    assert np.flatnonzero(fit.coefficients).tolist() == [1] and fit.graph.all()
    assert fit.model.branching.item() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("gamma", [0, 1])
def test_a_silent_stream_and_a_copied_one_are_noted_and_change_nothing(events, gamma):
    a, b = events.times(4), events.times(5)
    options = {"support": 0.02, "bins": 1, "gamma": gamma}
    plain = hk.fit_lasso(hk.Events([a, b], end=20), **options).model
    with pytest.warns(hk.HawkesWarning, match="Stream '2': no events"):
        model = hk.fit_lasso(hk.Events([a, b, []], end=20), **options).model
    assert_allclose(model.branching, np.pad(plain.branching, (0, 1)))
    assert_allclose(model.baseline, [*plain.baseline, 0])
    with pytest.warns(hk.HawkesWarning) as caught:
        fit = hk.fit_lasso(hk.Events([a, b, a], end=20), **options)
    assert any("singular" in str(each.message) for each in caught) and fit.converged
    assert fit.model.branching[1, [0, 2]].sum() == pytest.approx(plain.branching[1, 0])


@quiet
@pytest.mark.parametrize("times", [[5.0], [5.0] * 30, [10.0], np.arange(11.0), [[5.0], []]])
@pytest.mark.parametrize("gamma", [0, 1])
@pytest.mark.parametrize("dictionary", ["histogram", "haar", "fourier"])
def test_degenerate_records_give_a_finite_result(times, gamma, dictionary):
    fit = hk.fit_lasso(hk.Events(times, end=10), gamma=gamma, dictionary=dictionary)
    assert np.isfinite(fit.to_frame()[["estimate", "standard_error"]]).all(axis=None)
    assert "nan" not in str(fit) and (fit.notes or len(times) == 11)


def test_the_result_is_an_ordinary_fit():
    spikes = hk.Events({"<b>$x$": hk.datasets.grasshopper().times()}, end=10)
    fit = hk.fit_lasso(spikes, support=0.02)
    copy = pickle.loads(pickle.dumps(fit))
    assert str(copy) == str(fit) and copy.retune(gamma=0).n_parameters == 9
    assert "<b>" not in fit._repr_html_() and fit.groups == (("<b>$x$",),)
    assert fit.model.simulate(1.0, rng=0).n_events > 50
    with pytest.raises(ValueError, match="read-only"):
        fit.coefficients[0] = 0


def test_doubts_about_the_support_and_the_descent(events, monkeypatch):
    with pytest.warns(hk.HawkesWarning, match="may outlast"):
        hk.fit_lasso(hk.datasets.ridgecrest())
    assert "may outlast" in str(hk.fit_lasso(events, support=0.01, bins=2))
    monkeypatch.setattr(lasso, "BUDGET", 10.0)
    with pytest.warns(hk.HawkesWarning, match="did not converge"):
        assert not hk.fit_lasso(events, support=0.04).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"support": 40}, "longer than the window"),
        ({"support": 0}, "support must be"),
        ({"support": 1e-14}, "too short"),
        ({"support": "long"}, "must be numeric"),
        ({"bins": 2.5}, "whole number"),
        ({"bins": 1000}, "5,000 terms"),
        ({"gamma": -1}, "gamma must be"),
        ({"weights": "ridge"}, "weights must be one of"),
        ({"dictionary": "haar", "bins": 6}, "power of 2"),
        ({"dictionary": "fourier", "bins": 99}, "at most 65"),
        ({"prune": True, "refit": False}, "needs refit"),
        ({"lead_in": 20}, "after the lead-in"),
        ({"lead_in": 19.5, "weights": "published"}, "total duration over 1"),
    ],
)
def test_bad_options(events, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hk.fit_lasso(events, **options)


def test_bad_records(events):
    with pytest.raises(TypeError, match="must be an Events"):
        hk.fit_lasso([1.0, 2.0])
    with pytest.raises(ValueError, match="empty"):
        hk.fit_lasso(hk.Events([], end=1))
    with pytest.raises(ValueError, match="pairs of events"):
        hk.fit_lasso(hk.Poisson(1.0).simulate(200_000, rng=0), support=150_000)
    with pytest.raises(ValueError, match="option of retune"):
        hk.fit_lasso(events, support=0.04).retune(bins=3)


@quiet
def test_a_common_bursty_driver_makes_no_false_links(rng):
    heights = np.zeros((3, 3, 1))
    heights[:, 0] = 9
    model = hk.Hawkes(0.1, hk.Steps(heights, [0, 0.1]))
    fits = [hk.fit_lasso(model.simulate(2000, rng=rng), support=0.2, bins=4) for _ in range(60)]
    assert_share("right graph", [(fit.graph == (model.branching > 0)).all() for fit in fits], 0.9)


def test_numpys_booleans_serve_as_options():
    spikes = hk.datasets.grasshopper()
    fit = hk.fit_lasso(spikes, support=0.02, refit=np.True_, prune=np.True_)
    assert str(fit) == str(hk.fit_lasso(spikes, support=0.02))


@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
def test_a_term_that_is_on_only_by_rounding_is_left_out():
    times = [[0.015, 0.02, 0.025, 0.04], [0.04], [0.005, 0.015]]
    fit = hk.fit_lasso(hk.Events(times, end=0.05), support=0.04, bins=16, lead_in=0.025)
    gram = fit._contrast.gram
    on = np.diag(gram) > 0
    scales = np.diag(gram)[on] ** -0.5
    assert np.linalg.eigvalsh(gram[np.ix_(on, on)] * np.outer(scales, scales)).min() > -1e-9
