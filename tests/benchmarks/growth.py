"""What ten times the events cost each estimator, and how long the first fit of a process takes.

python tests/benchmarks/growth.py [PART OF A NAME ...]
"""

import os
import subprocess
import sys
import tempfile
import timeit
import tracemalloc
import warnings
from functools import partial

import numpy as np
from model_rates import aftershocks, rhythm

import hawkeskit as hk

ONE = hk.Hawkes(1.0, hk.Exponential(0.5, 2.0))
FOUR = hk.Hawkes(
    1.0, hk.Exponential([[0.3, 0, 0, 0.2], [0.3, 0, 0, 0], [0, 0.3, 0, 0], [0, 0, 0.3, 0]], 4)
)
BAYES = partial(hk.fit_bayes, support=2, draws=100, chains=1, rng=0)
# "auto" cannot find a period that an undated record holds over 4,096 times.
RHYTHMIC = hk.Hawkes(lambda t: rhythm(t / 10), ONE.kernel)
LINKS = 0.15 * (np.random.default_rng(0).random((200, 200)) < 0.02)
WIDE = hk.Hawkes(1.0, hk.Exponential(LINKS, 3))


def steady(model, n):
    return model.simulate(n / model.mean_rate.sum(), rng=0)


def rhythmic(model, n):
    return model.simulate(n / 2, rng=0)


def exactly(model, n):
    return model.simulate(n_events=n, rng=0)


def counts(model, n):
    return steady(model, n).binned(0.5)


def unequal_trials(model, n):
    """Of 20 to 180 events, so there are ten times as many trials too."""
    ends = np.random.default_rng(0).uniform(10, 90, n // 100)
    return model.simulate_like(hk.Events.from_trials([[]] * len(ends), end=ends), rng=0)


# The work, the true model, the smaller number of events, and the record if it is not `steady`.
CASES = {
    "fit_mle": (hk.fit_mle, ONE, 10**5),
    "fit_mle, power law": (
        partial(hk.fit_mle, kernel="power_law"),
        hk.Hawkes(1, hk.PowerLaw(0.5, 0.1, 1)),
        10**4,
    ),
    "fit_network": (partial(hk.fit_network, threads=1), FOUR, 2 * 10**4),
    "fit_whittle": (hk.fit_whittle, ONE, 10**5),
    "fit_lasso": (partial(hk.fit_lasso, support=1), FOUR, 10**5),
    "fit_histogram": (partial(hk.fit_histogram, support=3), ONE, 10**5),
    "fit_rate": (hk.fit_rate, hk.Poisson(1.0), 10**5),
    "fit_bayes": (BAYES, ONE, 10**4),
    "fit_bayes, exponential": (partial(BAYES, prior="exponential"), ONE, 10**4),
    "baseline of 24 steps": (
        partial(hk.fit_mle, baseline="steps", pieces=24, period=240),
        RHYTHMIC,
        5 * 10**4,
        rhythmic,
    ),
    "baseline, auto": (partial(hk.fit_mle, baseline="auto"), RHYTHMIC, 5 * 10**4, rhythmic),
    "two scales": (
        partial(hk.fit_mle, scales=2),
        hk.Hawkes(0.1, hk.Exponentials([0.25, 0.25], [1, 20])),
        5 * 10**4,
    ),
    "kernel of 20 steps": (partial(hk.fit_mle, kernel="steps", support=3, bins=20), ONE, 2 * 10**4),
    "kernel of chosen steps": (partial(hk.fit_mle, kernel="steps", support=3), ONE, 2 * 10**4),
    "fit_etas": (hk.fit_etas, aftershocks(1.15, end=50_000), 10**4, exactly),
    "fit_whittle, counts": (hk.fit_whittle, ONE, 10**5, counts),
    "unequal trials": (hk.fit_mle, ONE, 5 * 10**4, unequal_trials),
    "leftovers, 4 streams": (partial(hk.gof.leftovers, FOUR), FOUR, 2 * 10**4),
    "leftovers, 200 streams": (partial(hk.gof.leftovers, WIDE), WIDE, 10**4),
}
FIRST = """
import time; start = time.perf_counter()
import hawkeskit as hk
hk.fit_mle(hk.datasets.ridgecrest()); print(time.perf_counter() - start)
"""


def is_right(result, model, events):
    if isinstance(result, hk.gof.Test):
        return result.pvalue > 1e-4
    if isinstance(model, hk.ETAS):  # its branching lies mostly beyond the record
        return result.log_likelihood >= model.log_likelihood(events)
    return np.abs(result.model.branching - model.branching).max() < 0.1


def cost(fit, model, events, rounds):
    """The least time, and the most memory that NumPy and Python hold."""
    assert is_right(fit(events.select()), model, events), f"a wrong answer from {fit}"
    seconds = min(timeit.repeat(lambda: fit(events.select()), number=1, repeat=rounds))
    tracemalloc.start()
    fit(events.select())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def measure(rounds, only=()):
    """Print the figures, and return whether the targets are met."""
    print("\nTen times the events; target 12x the time and the memory")
    met = True
    for name, (fit, model, n, *other) in CASES.items():
        if only and not any(part in name for part in only):
            continue
        record = other[0] if other else steady
        short, long = (cost(fit, model, record(model, k * n), min(rounds, 3)) for k in (1, 10))
        time, memory = long[0] / short[0], long[1] / short[1]
        met &= (good := max(time, memory) <= 12)
        print(
            f"  {name:<24}{10 * n:>10,} events {long[0]:5.2f} s {time:5.1f}x "
            f"{long[1] / 1e6:4.0f} MB {memory:5.1f}x{' MISSED' * (not good)}"
        )
    if only:
        return met
    with tempfile.TemporaryDirectory() as folder:
        for cache in ("cold", "warm"):
            settings = os.environ | {"NUMBA_CACHE_DIR": folder}
            seconds = float(subprocess.check_output([sys.executable, "-c", FIRST], env=settings))
            print(f"  import and first fit, with a {cache} cache: {seconds:.1f} s")
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(not measure(rounds=3, only=sys.argv[1:]))
