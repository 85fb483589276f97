"""Martinez Herrera (2024), Inference of non-linear or imperfectly observed Hawkes processes.

Run with -s to see the measured tables.
"""

import numpy as np
import pytest
from reference import LEVEL
from scipy import stats

import hawkeskit as hk
from hawkeskit.datasets import scenarios

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")


def parameters(model):
    return np.array([model.baseline[0], model.kernel.jump[0, 0], model.kernel.decay[0]])


@pytest.mark.parametrize("row", [2, 3, 4, 5, 6])
def test_table_3_1(row, rng):
    """The median of 2,000 fits has a standard error of about 1%, well inside the 10% asked."""
    truth = scenarios.self_inhibiting(row)
    records = [truth.simulate(n_events=200, rng=rng) for _ in range(2000)]
    exact = [hk.fit_mle(events) for events in records]
    rough = [hk.fit_mle(events, compensator="approximate") for events in records[:400]]
    ratios = [
        np.median([parameters(fit.model) for fit in fits], axis=0) / parameters(truth)
        for fits in (exact, rough)
    ]
    failed = np.mean([not fit.converged for fit in rough])
    print(f"\nrow {row}: exact {ratios[0].round(2)}, approximate {ratios[1].round(2)}", end="")
    print(f", of which {failed:.0%} did not converge")
    assert np.abs(ratios[0] - 1).max() < 0.10
    assert all(fit.converged for fit in exact)
    assert (failed > 0.5) == (row >= 5)
    if row >= 3:
        assert ratios[1][1] > 1.10


@pytest.mark.parametrize("scenario", [1, 2, 3])
def test_table_4_2(scenario, rng):
    """Mean p-values (stream 1, stream 2, pooled) of 25 fits, each on a record it has not seen."""
    truth, pvalues = scenarios.signed_pair(scenario), []
    for _ in range(25):
        seen, unseen = (truth.simulate(n_events=5000, rng=rng) for _ in range(2))
        fits = [hk.fit_mle(seen, compensator=kind).model for kind in ("exact", "approximate")]
        results = [hk.gof.rescaling(model, unseen) for model in (truth, *fits)]
        pvalues.append([[*result.pvalues, result.pvalue] for result in results])
    true, exact, rough = np.mean(pvalues, axis=0)
    print(f"\n{scenario}: true {true.round(2)}, exact {exact.round(2)}, approx. {rough.round(3)}")
    assert (2 * stats.norm.sf(np.abs(true - 0.5) * (12 * 25) ** 0.5) > LEVEL).all()
    assert (exact > 0.05).all()
    assert (rough < 0.05).all() if scenario == 3 else (rough > 0.05).all()
