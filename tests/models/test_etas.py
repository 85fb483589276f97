"""The ETAS model against a direct double sum, and its simulation against its own likelihood."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import LEVEL, assert_mean, assert_share, etas_double_sum, random_catalogue
from scipy import stats

import hawkeskit as hk

pytestmark = pytest.mark.filterwarnings("ignore:.* are ties:hawkeskit.HawkesWarning")
seeds = st.integers(0, 2**32)
powers = st.sampled_from([0.3, 0.8, 1 - 1e-9, 1.0, 1 + 1e-9, 1.2, 4.0])
SHOCK = hk.Events([0.0], marks=[6.5], end=20, history=True)


def quakes(p=1.2, baseline=1.0, **more):
    return hk.ETAS(baseline, 0.02, 0.01, 1.2, p, threshold=3, largest=7, **more)


@settings(max_examples=60)
@given(seeds, powers)
def test_the_likelihood_is_the_double_sum(seed, p):
    model, events = random_catalogue(p, np.random.default_rng(seed))
    assert model.log_likelihood(events) == pytest.approx(etas_double_sum(model, events), abs=1e-7)


@given(seeds, powers)
def test_parents_and_the_background_are_found_by_brute_force(seed, p):
    model, events = random_catalogue(p, np.random.default_rng(seed))
    events = events.select(trials=0).above(3)
    rows, past = events.to_frame(history=True), len(events.history())
    lags = np.subtract.outer(rows.time.to_numpy(), rows.time.to_numpy())[past:]
    sizes = model.K * np.exp(model.alpha * (rows.mark.to_numpy() - model.reference))
    shares = np.column_stack(
        [(lags > 0) * sizes / (abs(lags) + model.c) ** p, model.baseline.repeat(len(lags))]
    )
    shares /= shares.sum(axis=1, keepdims=True)
    assert model.background_probability(events) == pytest.approx(shares[:, -1])
    parents, chances = model.likeliest_parent(events)
    assert chances == pytest.approx(shares.max(axis=1, initial=0))
    inside = parents >= 0
    assert shares[inside, parents[inside] + past] == pytest.approx(chances[inside])


@pytest.mark.parametrize("p", [0.8, 1.0, 1.3])
@pytest.mark.parametrize("baseline", [1.0, lambda t: 1 + np.sin(t)], ids=["constant", "varying"])
def test_simulations_pass_time_rescaling(p, baseline, rng):
    model = quakes(p, baseline)
    seeds = hk.Events.from_trials([[0.0]] * 60, marks=[[6.5]] * 60, end=20, history=True)
    for events in (model.simulate(50, trials=40, rng=rng), model.simulate_like(seeds, rng=rng)):
        test = hk.gof.rescaling(model, events)
        assert test.pvalue > LEVEL
        assert abs(test.expected[0] - events.n_events) < 4 * events.n_events**0.5


@pytest.mark.parametrize("step", [0, 0.1, 0.5])
def test_magnitudes_follow_their_law_and_give_the_branching_ratio(step, rng):
    model = quakes(b=0.9, step=step)
    marks = model.simulate(n_events=40_000, rng=rng).marks()
    assert marks.min() >= 3 and marks.max() <= 7
    assert_mean(marks >= 4, (10**-0.9 - (top := 10 ** (-0.9 * (4 + step)))) / (1 - top))
    assert_mean(0.02 * np.exp(1.2 * (marks - 3)) * 0.01**-0.2 / 0.2, model.spectral_radius)


def test_with_no_cap_the_ratio_is_the_textbook_one():
    model = hk.ETAS(1, 0.02, 0.01, 1.0, 1.2, threshold=3, largest=40)
    beta = np.log(10)
    assert model.spectral_radius == pytest.approx(0.02 * 0.01**-0.2 / 0.2 * beta / (beta - 1))


def test_a_limit_keeps_the_first_events_even_of_an_explosive_model(rng):
    model = hk.ETAS(1, 0.2, 0.01, 1.2, 1.2, threshold=3)
    with pytest.raises(ValueError, match="explosive: its branching ratio is"):
        model.simulate(100)
    gaps = [
        hk.gof.rescaling(model, model.simulate(n_events=40, rng=rng)).gaps[0] for _ in range(80)
    ]
    assert np.shape(gaps) == (80, 40) and stats.kstest(np.ravel(gaps), "expon").pvalue > LEVEL


def test_a_forecast_knows_the_chance_of_a_large_shock(rng):
    model = hk.ETAS(2.0, 0.0, 0.01, 1.0, 1.2, threshold=3, largest=12)
    forecast = model.forecast(SHOCK, 10, paths=4000, rng=rng)
    count = round(4000 * forecast.chance(4.5))
    assert_share(None, np.arange(4000) < count, *[-np.expm1(-20 * 10**-1.5)] * 2)
    assert "Chance of a magnitude of 4 or more" in str(forecast)
    assert forecast.outcome(hk.Events([21, 22], marks=[2, 3], end=30)) == 1
    with pytest.raises(ValueError, match="higher largest="):
        forecast.chance(12)
    with pytest.raises(ValueError, match="no marks"):
        hk.Poisson(1).forecast(SHOCK, 1).chance(4)


def test_a_forecast_feels_the_size_of_a_past_shock(rng):
    model = quakes(baseline=0.0)
    for size in (4.0, 7.0):
        past = hk.Events([0.0], marks=[size], end=0.5)
        expected = model.compensator(hk.Events([0.0], marks=[size], end=1), [0.5, 1])
        silent = model.forecast(past, 0.5, paths=2000, rng=rng).counts[:, 0] == 0
        assert_share(None, silent, *[np.exp(-np.diff(expected).item())] * 2)


def test_a_heavy_tail_is_judged_within_the_window(rng):
    model = hk.Hawkes(1.0, hk.PowerLaw(5.0, 0.01, 0.01))
    lags = np.geomspace(1e-9, 200, 100_000)
    mass = np.trapezoid(model.kernel(lags).ravel(), lags)
    assert model.notes and model.radius_within(200) == pytest.approx(mass, rel=1e-5) and mass < 0.5
    with pytest.warns(hk.HawkesWarning) as caught:
        fit = hk.fit_mle(model.simulate(200, rng=rng), kernel="power_law", fixed={"exponent": 0.01})
        hk.Fit(model, hk.Events([], end=1e30), method="", n_parameters=0, converged=True)
    assert "explosive" not in str(fit) and "explosive" in str(caught[-1].message)
    assert "within the window" in str(fit)
    assert 0 < hk.gof.bootstrap(fit, draws=19, rng=rng, progress=False).pvalue <= 1
    with pytest.raises(ValueError, match="explosive"):
        model.simulate(1e30)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.log_likelihood(hk.Events([1], end=2)), "needs marks"),
        (lambda m: m.background_probability(hk.Events([1], marks=[2], end=2)), "events.above"),
        (lambda m: m.spectrum([1]), "no marks"),
        (lambda m: m.family_tree(1), "likeliest_parent"),
        (lambda m: m.simulate(1, method="thinning"), "by branching"),
        (lambda m: m.simulate(1e9), "max_events"),
        (lambda m: quakes(p=0), "p must be"),
        (lambda m: hk.ETAS(1, 1, 1, 1, 1, threshold=3, largest=2), "largest must be"),
        (lambda m: hk.ETAS(1, 1, 1, 1, 1, threshold=3, largest=1e6), "logarithmic"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(quakes())
