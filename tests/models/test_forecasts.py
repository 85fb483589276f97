import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import KINDS, assert_mean, assert_share, random_model, with_ties

import hawkeskit as hk

doubtful = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
MODELS = {
    "exponential": hk.Hawkes(4.0, hk.Exponential(0.8, 0.5)),
    "power law": hk.Hawkes(4.0, hk.PowerLaw(0.8, 0.5, 1.0)),
    "signed steps": hk.Hawkes(10.0, hk.Steps([-1, 0.5], [0, 0.2, 2])),
}


@pytest.mark.parametrize("name", MODELS)
def test_bands_cover_what_follows(name, rng):
    model, inside, ranks = MODELS[name], [], []
    for _ in range(200):
        whole = model.simulate(22, rng=rng)
        forecast = model.forecast(whole.window(0, 20), 2, paths=100, rng=rng)
        (low, high), came = forecast.interval(0.9), forecast.outcome(whole)
        inside.append(low <= came <= high)
        ranks.append((forecast.counts < came).mean() + (forecast.counts == came).mean() / 2)
    assert_share(f"{name}, 90% bands", inside, 0.85, 0.95)
    assert_mean(ranks, 0.5)


@pytest.mark.thorough
def test_bands_of_fitted_models_cover_too(rng):
    inside = []
    for _ in range(300):
        whole = hk.Hawkes(2.0, hk.Exponential(0.6, 2.0)).simulate(310, rng=rng)
        past = whole.window(0, 300)
        forecast = hk.fit_mle(past).model.forecast(past, 10, paths=200, rng=rng)
        (low, high), came = forecast.interval(0.9), forecast.outcome(whole)
        inside.append(low <= came <= high)
    assert_share("fitted, 90% bands", inside, 0.85, 0.95)


@pytest.mark.parametrize("kind", KINDS)
def test_the_history_sets_the_chance_of_silence(kind, rng):
    """No event comes with the probability exp(-compensator), by the slow reference."""
    slow = random_model(kind, 2, rng)
    past = hk.Events([[4.3, 4.8, 5.0], [4.6, 4.95]], end=5)
    longer = hk.Events([past.times(0), past.times(1)], end=5.5)
    area = sum(slow.compensator(longer, i, 5.5) - slow.compensator(longer, i, 5) for i in (0, 1))
    silent = slow.model.forecast(past, 0.5, paths=4000, rng=rng).counts.sum(axis=1) == 0
    assert_share("", silent, np.exp(-area), np.exp(-area))


def test_the_result_speaks_in_dates():
    past = hk.Events({"a": [1.0, 2], "b": []}, end=2, time_unit="day", origin="2024-02-27")
    forecast = hk.Poisson([3.0, lambda t: t]).forecast(past, "36h", rng=0)
    assert_mean(forecast.counts, [4.5, (3.5**2 - 4) / 2])
    assert "from 2024-02-29 to 2024-03-01 12:00" in str(forecast)
    table = forecast.to_frame(steps=3)
    assert (
        str(table["date"].iloc[0]) == "2024-02-29 12:00:00"
        and table["mean"].iloc[2] == forecast.mean[0]
    )
    assert (forecast.band([3.5])[..., 0] == forecast.interval()).all()
    whole = hk.Events(
        {"a": [1.0, 2, 3], "b": [3.5, 4]}, end=4, time_unit="day", origin="2024-02-27"
    )
    assert forecast.outcome(whole).tolist() == [1, 1]
    counts = forecast.counts[:, 0]
    direct = np.abs(counts - 1).mean() - np.abs(counts[:, None] - counts).mean() / 2
    assert forecast.score(whole)[0] == pytest.approx(direct)
    ax = forecast.plot(observed=whole)
    ax.figure.canvas.draw()
    assert "2024" in ax.xaxis.get_offset_text().get_text() and ax.get_xlabel() == "date"
    with pytest.raises(ValueError, match="must cover"):
        forecast.outcome(past)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (MODELS["exponential"], {"horizon": 0}, "greater than 0"),
        (MODELS["exponential"], {"horizon": "7 days"}, "numeric"),
        (MODELS["exponential"], {"horizon": 1, "paths": 0}, "paths"),
        (hk.Poisson(1.0), {"horizon": 1e6}, "lower paths"),
        (hk.Hawkes(1, hk.Exponential(2, 5)), {"horizon": 10}, "spectral radius is 2"),
    ],
)
def test_bad_forecasts(model, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model.forecast(hk.Events([1.0], end=2), rng=0, **options)


@doubtful
@settings(max_examples=25)
@given(st.sampled_from(KINDS), st.integers(1, 3), st.integers(0, 10**6))
def test_causes_agree_with_a_direct_sum(kind, d, seed):
    rng = np.random.default_rng(seed)
    slow = random_model(kind, d, rng, signed=False)
    events = with_ties(slow.model, 6, 2, rng)
    rows = events.to_frame().assign(stream=lambda table: table["stream"].cat.codes).to_numpy()
    (parents, chances), background = (
        slow.model.likeliest_parent(events),
        slow.model.background_probability(events),
    )
    for n, (time, i, trial) in enumerate(rows):
        terms = [
            slow.function(int(i), int(j), np.array([time - s]))[0] if s < time and k == trial else 0
            for s, j, k in rows
        ]
        shares = np.append(terms, slow.model.baseline[int(i)])
        shares /= shares.sum()
        assert background[n] == pytest.approx(shares[-1])
        assert chances[n] == pytest.approx(shares.max()) == shares[parents[n]]


def test_background_probabilities_match_real_family_trees(rng):
    model = hk.Hawkes([1, 0.5], hk.PowerLaw([[0.3, 0.2], [0.4, 0.1]], 0.2, 1.5))
    trees = [model.family_tree(30, rng=rng) for _ in range(200)]
    assert_mean(
        [model.background_probability(t.events).sum() - (t.parents < 0).sum() for t in trees], 0
    )
    assert hk.Poisson(lambda t: 1 + t).background_probability(hk.Events([1.0], end=2)) == 1
    with pytest.raises(ValueError, match="inhibition=False"):
        MODELS["signed steps"].background_probability(hk.Events([1.0], end=2))


@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
def test_a_fits_own_forecast_allows_for_the_error_in_its_rate(rng):
    """After `n` events, the variance as far ahead is `n` by chance, and `n` from the estimate."""
    events = hk.Poisson(2).simulate(200, rng=rng)
    fit = hk.fit_rate(events, method="constant")
    for uncertainty, factor in ((False, 1), (True, 2)):
        counts = fit.forecast(200, 500, rng, uncertainty=uncertainty, models=500).counts[:, 0]
        assert_mean((counts - events.n_events) ** 2, factor * events.n_events)
