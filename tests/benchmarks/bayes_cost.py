"""The sampler against Table 1 of Donnet, Rivoirard and Rousseau. No peer has one like it."""

import sys
import timeit
import warnings

import hawkeskit as hk

# Seconds for 30,000 iterations at T = 20, in R on another machine. None: not in the table.
PRINTED = {
    (1, "regular"): 2529.19,
    (1, "random"): 2602.48,
    (2, "regular"): 49580.18,
    (2, "random"): None,
    (3, "random"): 1897.17,
    (3, "beta"): None,
    (1, "exponential"): None,
}


def measure(rounds):
    """Print the figures, and return whether the targets are met."""
    print("\nBayes: one chain of 30,000 sweeps on one thread, of which 10,000 are warm-up")
    met = True
    for (scenario, prior), printed in PRINTED.items():
        events = hk.datasets.scenarios.exciting_network(scenario).simulate(20, burn_in=2, rng=0)
        options = {"support": 0.04, "prior": prior, "chains": 1, "rng": 0, "progress": False}
        hk.fit_bayes(events, draws=10, **options)
        start = timeit.default_timer()
        fit = hk.fit_bayes(events, draws=20_000, warmup=10_000, **options)
        seconds = timeit.default_timer() - start
        least = min(fit.effective_size[name].min() for name in ("baseline", "branching"))
        line = f"  scenario {scenario}, {prior:<12}{seconds:5.1f} s, effective draws a second: "
        overall = fit.effective_size["log_likelihood"]
        line += f"{least / seconds:4.0f} at least, {overall / seconds:4.0f} of the log-likelihood"
        if printed:
            line += f"; {printed / seconds:,.0f}x the paper"
        if printed and scenario < 3:
            line += f"; target 250x: {'met' if printed >= 250 * seconds else 'MISSED'}"
            met &= printed >= 250 * seconds
        print(line)
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(not measure(rounds=1))
