"""Donnet, Rivoirard and Rousseau, section 3. Run with -s to see the measured figures."""

import os

import numpy as np
import pytest
from reference import Z

import hawkeskit as hk
from hawkeskit.datasets.scenarios import exciting_network

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
FULL = "HAWKESKIT_RUNS" in os.environ
RUNS, LAGS = int(os.environ.get("HAWKESKIT_RUNS", 25)), (np.arange(400) + 0.5) / 10_000
CHAINS = {} if FULL else {"chains": 2, "draws": 400}
each_scale = pytest.mark.parametrize("given", ["published", None] if FULL else [None])


def fits(scenario, prior, given, runs, rng):
    for _ in range(runs):
        events = exciting_network(scenario).simulate(20, burn_in=2, rng=rng)
        yield hk.fit_bayes(
            events, support=0.04, prior=prior, hyperparameters=given, rng=rng, **CHAINS
        )


def error(fit, truth):
    """As in Table 2: the posterior mean of the distance, not the distance of the mean."""
    return 0.04 * np.mean([np.abs(m.kernel(LAGS) - truth).mean() for m in fit.models(100)])


@each_scale
@pytest.mark.parametrize(("prior", "printed"), [("random", 0.0336), ("regular", 0.0564)])
def test_tables_2_and_3(prior, printed, given, rng):
    truth = exciting_network(1).kernel(LAGS)
    runs = [(error(fit, truth), fit.edge_probability) for fit in fits(1, prior, given, RUNS, rng)]
    errors, chances = map(np.array, zip(*runs, strict=True))
    spread = errors.std(ddof=1) / RUNS**0.5
    print(
        f"\n{prior}, {given}: L1 {errors.mean():.4f} ± {spread:.4f}",
        chances.mean(0).ravel(),
        end="",
    )
    assert errors.mean() < 1.3 * printed
    assert (chances.reshape(-1, 4)[:, :3] > 0.99).all() and chances[:, 1, 1].mean() < 0.05


@each_scale
@pytest.mark.parametrize("prior", ["regular", "random"])
def test_the_graph_of_eight_neurons(prior, given, rng):
    links = exciting_network(2).branching > 0
    chances = np.array(
        [f.edge_probability for f in fits(2, prior, given, RUNS if FULL else 2, rng)]
    )
    wrong = ((chances > 0.5) != links).sum(axis=(1, 2))
    print(
        f"\n{prior}, {given}: exact in {(wrong == 0).sum()} of {len(wrong)}, {wrong.sum()} wrong "
        f"links, absent ones at {chances[:, ~links].mean():.3f}",
        end="",
    )
    assert (chances[:, links] > 0.99).all() and chances[:, ~links].mean() < 0.05


@pytest.mark.parametrize(("prior", "suited"), [("random", [1]), ("beta", [0, 2])])
def test_bands_cover_the_kernels_of_scenario_3(prior, suited, rng):
    """Each prior must cover the kernels that it can make: the step, or the two smooth ones.

    Neither can follow a tail that is all but zero, so 0.1 per s off counts as covered.
    """
    truth, misses, errors = exciting_network(3).kernel(LAGS), [], []
    for fit in fits(3, prior, None, RUNS if FULL else 5, rng):
        low, high = fit.kernel_band(LAGS, n=400)
        misses.append(np.maximum(low - truth, truth - high).reshape(4, -1))
        errors.append(error(fit, truth))
    print(f"\n{prior}: L1 {np.mean(errors):.3f}; covered within 0, 0.1 and 1 per s:", end=" ")
    print(*((np.array(misses) <= off).mean(axis=(0, 2)).round(2) for off in (0, 0.1, 1)), end="")
    shares = (np.array(misses)[:, suited] <= 0.1).mean(axis=(1, 2))
    assert shares.mean() + Z * shares.std(ddof=1) / len(shares) ** 0.5 > 0.95
