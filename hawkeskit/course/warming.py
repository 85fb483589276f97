"""Compiling ahead of time, so that no first slider waits for numba."""

from .._checks import quiet
from ..estimators import fit_bayes, fit_histogram, fit_lasso, fit_mle, fit_whittle
from ..models import Exponential, Hawkes, Poisson, Steps
from .explorer import EXPLORERS


def warm() -> None:
    """Run every compiled loop once, which fills numba's disk cache and matplotlib's font cache."""
    EXPLORERS["first look"]().render()
    model, signed = Hawkes(1.0, Exponential(0.5, 2.0)), Hawkes(1.0, Steps([-1, 0.3], [0, 0.5, 1]))
    events = model.simulate(2000, rng=0)
    model.likeliest_parent(events)
    Poisson([1.0, 1.0]).simulate(10, rng=0)
    model.family_tree(10, rng=0)
    signed.log_likelihood(signed.simulate(10, rng=0))
    fit_mle(model.simulate(50_000, rng=0))  # long enough to sketch
    fit_whittle(events)
    with quiet():
        fit_bayes(events, prior="beta", draws=10, rng=0).models()
        fit_mle(events.window(0, 100), kernel="power_law")
    fit_lasso(events, support=3, dictionary="fourier")
    fit_histogram(events, support=6)
