"""Martinez Herrera (2024), chapters 5 and 6. Run with -s to see the measured figures."""

import os

import numpy as np
import pytest
from reference import LEVEL, Z
from scipy import stats

import hawkeskit as hk

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
NOISY = hk.Hawkes(1.0, hk.Exponential(0.5, 1.0))
THINNED = hk.Hawkes(1.25, hk.Exponential(0.5, 1.5))
PENALTIES = 10.0 ** np.arange(-6, 3)


def vector(model, *more):
    return np.array([model.baseline[0], model.branching[0, 0], model.kernel.decay[0], *more])


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


def compare_medians(label, errors, figure):
    """The p-values for our median lying above, and below, another's median of 40 runs.

    If the two share a law, that median is as likely to take any rank as the 20th of 40 is.
    """
    print(f"\n{label}: median {np.median(errors):.3f}, to reach {figure}", end="")
    ranks = stats.betabinom(len(errors), 20.5, 20.5)
    below = [np.sum(np.less(errors, figure + rounding)) for rounding in (0.005, -0.005)]
    return ranks.cdf(below[0]), ranks.sf(below[1] - 1)


@pytest.mark.parametrize(
    ("known", "figure"), [("baseline", 0.04), ("branching", 0.07), ("decay", 0.30), ("noise", 0.03)]
)
def test_figure_5_1(known, figure, rng):
    truth, errors = vector(NOISY, 1.6), []
    value = truth[["baseline", "branching", "decay", "noise"].index(known)]
    options = {"noise": value} if known == "noise" else {"noise": "fit", "fixed": {known: value}}
    for _ in range(200):
        events = NOISY.simulate(8000, burn_in=100, rng=rng).add_noise(1.6, rng=rng)
        fit = hk.fit_whittle(events, **options)
        errors.append(error(vector(fit.model, fit.noise), truth))
    assert compare_medians(f"{known} known", errors, figure)[0] > LEVEL


@pytest.mark.parametrize(("keep", "modelled", "ignored"), [(0.5, 0.09, 0.28), (0.1, 0.38, 0.63)])
def test_figure_6_1(keep, modelled, ignored, rng):
    end = 5000 / (keep * THINNED.mean_rate[0])
    records = [THINNED.simulate(end, burn_in=100, rng=rng).thin(keep, rng=rng) for _ in range(200)]

    def errors(**options):
        return [error(vector(hk.fit_whittle(e, **options).model), vector(THINNED)) for e in records]

    assert compare_medians(f"keep {keep}, modelled", errors(keep=keep), modelled)[0] > LEVEL
    assert min(compare_medians(f"keep {keep}, ignored", errors(), ignored)) > LEVEL
    printed = errors(keep=keep, frequencies=5000)
    assert min(compare_medians(f"keep {keep}, a frequency an event", printed, modelled)) > LEVEL


@pytest.mark.parametrize(
    ("scenario", "printed"), [(1, [[0.40, 0], [0.32, 0]]), (2, [[0.41, 0], [0.34, 0.35]])]
)
def test_table_5_1(scenario, printed, rng):
    truth = hk.datasets.scenarios.noisy_pair(scenario)
    events = truth.simulate(3000, trials=50, burn_in=100, rng=rng).add_noise(0.5, rng=rng)
    fit = hk.fit_whittle(events, noise="fit", graph="quantile", rng=rng)
    print(f"\nscenario {scenario}: {fit.quantiles.round(2).tolist()}", end="")
    assert ((fit.quantiles == 0) == (np.array(printed) == 0)).all()
    assert (fit.graph == (truth.branching > 0)).all()
    # One trial's error is sqrt(50) times the whole's. A 5% quantile of 50 has 0.3 of that error,
    # and the printed one has as much again.
    spread = fit.standard_errors["branching"] * 50**0.5 * 0.3 * 2**0.5
    assert (np.abs(fit.quantiles - printed) <= Z * spread + 0.005).all()


def squared_error(events, rng, **options):
    model = hk.fit_whittle(events, rng=rng, **options).model
    return error(vector(model), vector(THINNED)) ** 2


def test_table_6_1(rng):
    """Mean squared relative errors. Each record takes 400 fits; HAWKESKIT_RUNS sets how many."""
    methods = {
        "penalised": ([{}], 0.12),
        "partitions": ([{"partitions": n} for n in (2, 3, 4, 5)], 0.05),
        "thinnings": ([{"subsample": p} for p in np.arange(1, 10) / 10], 0.02),
    }
    runs, means = int(os.environ.get("HAWKESKIT_RUNS", 25)), []
    records = [THINNED.simulate(50, burn_in=100, rng=rng) for _ in range(runs)]

    def errors(**options):
        as_printed = {"penalty_unit": 1.0, **options}
        return [squared_error(e, rng, frequencies=e.n_events, **as_printed) for e in records]

    print(f"\nunpenalised: {np.mean(errors()):.3g}", end="")
    for name, (settings, printed) in methods.items():
        table = np.array([errors(penalty=L, **setting) for setting in settings for L in PENALTIES])
        best, chosen = table.min(axis=0), errors(penalty="auto", **settings[len(settings) // 2])
        means.append(best.mean())
        print(
            f"\n{name}: per sample {best.mean():.3f} +- {stats.sem(best):.3f}, best fixed "
            f"{table.mean(axis=1).min():.2f}, data-driven {np.mean(chosen):.2f}",
            end="",
        )
        assert abs(best.mean() - printed) <= Z * stats.sem(best) + 0.005
    assert means[0] > means[2]


def test_the_data_driven_penalty_lowers_the_mean_error(rng):
    records = [THINNED.simulate(50, burn_in=100, rng=rng) for _ in range(300)]
    plain, chosen = (
        np.sqrt([squared_error(events, rng, penalty=penalty) for events in records])
        for penalty in (0.0, "auto")
    )
    for name, errors in (("unpenalised", plain), ("data-driven", chosen)):
        print(f"\n{name}: mean error {errors.mean():.2f}, median {np.median(errors):.2f}", end="")
    assert chosen.mean() < plain.mean()
