"""What a spectral fit costs beyond its periodogram, and its memory. No peer has this estimator."""

import statistics
import subprocess
import sys
import timeit
from functools import partial

import hawkeskit as hk

# In a process of its own, since peak memory counts everything that came before.
LONG_FIT = """
import resource, sys, time
import hawkeskit as hk
model = hk.Hawkes(1.0, hk.Exponential(0.5, {decay}))
events = model.simulate(1e6 / 3.6, rng=0).add_noise(1.6, rng=1)
start = time.perf_counter()
fit = hk.fit_whittle(events, noise=1.6)
seconds = time.perf_counter() - start
assert abs(fit.model.branching[0, 0] - 0.5) < 5 * fit.standard_errors["branching"][0, 0]
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if sys.platform == "linux":  # where ru_maxrss starts from the parent's
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(seconds, peak)
"""


def measure(rounds):
    """Print the figures, and return whether the targets are met."""
    print("\nSpectral fit of 1 stream, 30,000 events, against its own periodogram")
    met = True
    cases = {
        "noise known": {"noise": 1.6},
        "baseline known": {"noise": "fit", "fixed": {"baseline": 1.0}},
        "branching known": {"noise": "fit", "fixed": {"branching": 0.5}},
        "decay known": {"noise": "fit", "fixed": {"decay": 1.0}},
        "rectangle": {"noise": "fit", "kernel": "rectangle"},
    }
    for name, options in cases.items():
        kernel = hk.Steps([0.5], [0, 1]) if name == "rectangle" else hk.Exponential(0.5, 1.0)
        events = hk.Hawkes(1.0, kernel).simulate(30_000 / 3.6, rng=0).add_noise(1.6, rng=1)
        fit = partial(hk.fit_whittle, events, **options)
        band = int(fit().periodogram.counts.sum())
        works = (fit, partial(events.periodogram, band))
        turns = [[timeit.timeit(work, number=3) / 3 for work in works] for _ in range(rounds)]
        whole, part = map(statistics.median, zip(*turns, strict=True))
        verdict = "met" if whole <= 5 * part else "MISSED"
        print(f"  {name:<16}{1e3 * whole:5.0f} ms {whole / part:5.1f}x; target 5x: {verdict}")
        met &= whole <= 5 * part

    print("\nSpectral fit of 1,000,000 events: peak memory of the process, with the intervals")
    for decay in (1.0, 100.0):
        output = subprocess.check_output([sys.executable, "-c", LONG_FIT.format(decay=decay)])
        seconds, peak = map(float, output.split())
        verdict = "met" if peak < 1e9 else "MISSED"
        print(f"  decay {decay:<5g}{seconds:6.1f} s {peak / 1e6:5.0f} MB; target 1 GB: {verdict}")
        met &= peak < 1e9
    return met


if __name__ == "__main__":
    sys.exit(not measure(rounds=5))
