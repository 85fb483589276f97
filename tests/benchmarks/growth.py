"""What ten times the events cost each estimator, and how long the first fit of a process takes."""

import os
import subprocess
import sys
import tempfile
import timeit
import tracemalloc
import warnings
from functools import partial

import hawkeskit as hk

ONE = hk.Hawkes(1.0, hk.Exponential(0.5, 2.0))
FOUR = hk.Hawkes(
    1.0, hk.Exponential([[0.3, 0, 0, 0.2], [0.3, 0, 0, 0], [0, 0.3, 0, 0], [0, 0, 0.3, 0]], 4)
)
BAYES = partial(hk.fit_bayes, support=2, draws=100, chains=1, rng=0)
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
}
FIRST = """
import time; start = time.perf_counter()
import hawkeskit as hk
hk.fit_mle(hk.datasets.ridgecrest()); print(time.perf_counter() - start)
"""


def cost(fit, events, rounds):
    """The least time, and the most memory that NumPy and Python hold."""
    seconds = min(timeit.repeat(lambda: fit(events.select()), number=1, repeat=rounds))
    tracemalloc.start()
    fit(events.select())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def measure(rounds):
    """Print the figures, and return whether the targets are met."""
    print("\nTen times the events; target 12x the time and the memory")
    met = True
    for name, (fit, model, n) in CASES.items():
        short, long = (
            cost(fit, model.simulate(k * n / model.mean_rate.sum(), rng=0), min(rounds, 3))
            for k in (1, 10)
        )
        time, memory = long[0] / short[0], long[1] / short[1]
        met &= (good := max(time, memory) <= 12)
        print(
            f"  {name:<24}{10 * n:>10,} events {long[0]:5.2f} s {time:5.1f}x "
            f"{long[1] / 1e6:4.0f} MB {memory:5.1f}x{' MISSED' * (not good)}"
        )
    with tempfile.TemporaryDirectory() as folder:
        for cache in ("cold", "warm"):
            settings = os.environ | {"NUMBA_CACHE_DIR": folder}
            seconds = float(subprocess.check_output([sys.executable, "-c", FIRST], env=settings))
            print(f"  import and first fit, with a {cache} cache: {seconds:.1f} s")
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(not measure(rounds=3))
