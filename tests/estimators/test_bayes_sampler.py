"""The sampler is right: it returns the prior, and its posteriors are calibrated."""

import os

import numpy as np
import pytest
from reference import LEVEL, Z, uneven
from scipy import stats

import hawkeskit as hk
from hawkeskit.models._table import Table

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
PRIORS = ["random", "regular", "beta", "exponential"]
RUNS = int(os.environ.get("HAWKESKIT_RUNS", 150))
SUPPORT, LAGS = 0.5, np.array([0.03, 0.21, 0.44])


def hyperparameters(prior):
    given = {"baseline": ([1.5, 2.0], 0.4), "edge": [[0.6, 0.4], [0.7, 0.3]]}
    given |= {"height": (0.9, 0.6)} if prior in PRIORS[:2] else {"branching": (0.35, 0.5)}
    given |= {"decay": (4.0, 0.7)} if prior == "exponential" else {"steps": (4, 2), "positive": 0.6}
    return given | ({"concentration": 1.5} if prior in ("random", "beta") else {})


def from_the_prior(prior, rng):
    """A model and its numbers of steps, drawn directly from the prior's definition."""
    h = hyperparameters(prior)

    def log_normal(key, shape=None):
        return rng.lognormal(np.log(h[key][0]), h[key][1], shape)

    def positives(n):
        while not (signs := rng.random(n) < h["positive"]).any():
            pass
        return signs

    baseline, present = log_normal("baseline"), rng.random((2, 2)) < h["edge"]
    if prior == "exponential":
        kernel = hk.Exponential(present * log_normal("branching", (2, 2)), log_normal("decay", 2))
        return hk.Hawkes(baseline, kernel), present
    sizes = present * (1 + rng.poisson(rng.gamma(h["steps"][0], 1 / h["steps"][1]), (2, 2)))
    if prior == "beta":
        x, nodes = np.linspace(0, 1, 121), np.zeros((2, 2, 121))
        for i, j in np.argwhere(present):
            n, sharpness, c = sizes[i, j], rng.gamma(2) ** 2, h["concentration"]
            means, inner = rng.beta(c, c, (n, 1)), x.clip(0.25 / 121, 1 - 0.25 / 121)
            logs = stats.beta.logpdf(inner, sharpness / (1 - means), sharpness / means)
            densities = np.exp(logs - logs.max(axis=1, keepdims=True))
            densities[densities < np.exp(-20)] = 0  # the documented cut
            weights = (
                rng.dirichlet(np.ones(n)) * (2 * positives(n) - 1) / np.trapezoid(densities, x)
            )
            nodes[i, j] = log_normal("branching") * (weights @ densities).clip(0) / SUPPORT
        pieces = np.stack([nodes[..., :-1], np.diff(nodes)], axis=-1)
        return hk.Hawkes(baseline, hk.Shape._from_table(Table(x * SUPPORT, pieces))), sizes
    ends = {}
    for i, j in np.argwhere(present):
        n = sizes[i, j]
        widths = rng.dirichlet(np.full(n, h["concentration"])) if prior == "random" else [1 / n] * n
        ends[i, j] = np.append(np.cumsum(widths)[:-1], 1).round(12)
    edges = np.unique(np.concatenate([[0, 1], *ends.values()]))
    heights = np.zeros((2, 2, len(edges) - 1))
    for pair, own in ends.items():
        levels = positives(len(own)) * log_normal("height", len(own))
        heights[pair] = levels[own.searchsorted(edges[1:])]
    return hk.Hawkes(baseline, hk.Steps(heights, edges * SUPPORT)), sizes


def features(model, sizes):
    """Baselines, branchings, sizes, values, totals, and where the first kernel changes or peaks."""
    every = model.kernel(np.linspace(0.001, SUPPORT, 200))
    fine = every[0, 0]
    places = np.argmax(np.diff(fine) != 0), fine.argmax(), (fine > 0).sum(), fine.max()
    totals = model.branching.sum(), (model.branching > 0).sum(), sizes.sum(), every.max()
    parts = model.baseline, model.branching, sizes, model.kernel(LAGS), places, totals
    return np.concatenate([np.ravel(part) for part in parts])


def drawn(fit, chain, k):
    model = fit.draw(chain, k)
    sizes = model.branching > 0 if fit.prior == "exponential" else fit.posterior["steps"][chain, k]
    return model, sizes


def sampled(events, prior, rng, **options):
    given = hyperparameters(prior) | options.pop("changes", {})
    return hk.fit_bayes(
        events, support=SUPPORT, prior=prior, hyperparameters=given, rng=rng, chains=1, **options
    )


@pytest.mark.parametrize(
    "prior", [pytest.param(p, marks=pytest.mark.thorough if p == "beta" else ()) for p in PRIORS]
)
def test_with_the_likelihood_off_it_returns_the_prior(prior, rng):
    """The shares below each direct quantile agree, within the error of 40 batches' means."""
    fit = sampled(hk.Events([[], []], end=3), prior, rng, likelihood=False, draws=60_000)
    chain = np.array([features(*drawn(fit, 0, k)) for k in range(0, 60_000, 20)])
    direct = np.array([features(*from_the_prior(prior, rng)) for _ in range(3000)])
    for level in np.quantile(direct, [0.15, 0.5, 0.85], axis=0):
        ours, theirs = (
            (each <= level).reshape(40, 75, -1).mean(axis=1) for each in (chain, direct)
        )
        error = np.sqrt((ours.var(axis=0, ddof=1) + theirs.var(axis=0, ddof=1)) / 40)
        # Many comparisons, and an estimated error: Student's quantile, shared out among them.
        limit = stats.t.isf(LEVEL / (6 * chain.shape[1]), 78)
        assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= limit * error).all()

    exact = {
        "links": (
            fit.posterior.get("steps", fit.posterior["branching"]) > 0,
            fit.hyperparameters["edge"],
        )
    }
    if prior != "exponential":
        exact["eta"] = fit.posterior["mean_steps"], 1 + 4 / 2
    for draws, expected in exact.values():
        means = draws[0].reshape(100, 600, *draws.shape[2:]).mean(axis=1)
        assert (np.abs(means.mean(axis=0) - expected) <= 1.1 * Z * means.std(axis=0) / 10).all()


def least_pvalue_of_ranks(prior, runs, rng, **options):
    """Talts and others (2018): the truth's rank among posterior draws is uniform."""
    ranks = []
    while len(ranks) < runs:
        truth = from_the_prior(prior, rng)
        # Short trials put many events near an end. Choosing by the data alone keeps calibration.
        events = truth[0].simulate(3.0, trials=4, max_events=400, rng=rng)
        if not 0 < events.n_events < 400:
            continue
        fit = sampled(events, prior, rng, draws=570, warmup=200, **options)
        first, *rest = (
            np.append(features(model, sizes), model.log_likelihood(events))
            for model, sizes in [truth, *(drawn(fit, 0, k) for k in range(0, 570, 30))]
        )
        ties = (np.array(rest) == first).sum(axis=0)
        ranks.append((np.array(rest) < first).sum(axis=0) + rng.integers(ties + 1))
    counts = [np.bincount(column // 4, minlength=5) for column in np.transpose(ranks)]
    pvalue = min(1, stats.chisquare(counts, axis=1).pvalue.min() * len(counts))
    print(f"\n{prior}: least p of {len(counts)} quantities, corrected, {pvalue:.2g}", end="")
    return pvalue


@pytest.mark.thorough
@pytest.mark.parametrize("prior", PRIORS)
def test_simulation_based_calibration(prior, rng):
    assert least_pvalue_of_ranks(prior, RUNS, rng) > LEVEL


@pytest.mark.thorough
def test_calibration_notices_a_wrong_prior(rng):
    assert least_pvalue_of_ranks("random", 150, rng, changes={"height": (1.8, 0.6)}) < LEVEL


@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize("prior", PRIORS)
def test_its_likelihood_is_the_models_in_uneven_windows_and_after_a_history(prior, history):
    whole = hk.Hawkes([2, 3], hk.Exponential([[0.4, 0.2], [0.3, 0.3]], 5)).simulate(
        30, trials=4, rng=0
    )
    seed = whole.times(0, 3)[20]  # the third window is shorter than the support
    events = uneven(whole, [(0, 30), (11, 17), (9, 9.3), (seed, 25)], history)
    fit = hk.fit_bayes(events, support=SUPPORT, prior=prior, draws=40, chains=1, rng=0)
    assert fit.posterior["branching"].any()
    for k in range(0, 40, 8):
        expected = fit.draw(0, k).log_likelihood(events)
        assert fit.posterior["log_likelihood"][0, k] == pytest.approx(expected, abs=1e-6)
    records = fit.predictive(5, rng=0)
    assert len(records) == 5 and all((each.windows == events.windows).all() for each in records)
