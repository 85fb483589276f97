"""The time and the peak memory of many short trials, each run in a process of its own.

python tests/benchmarks/trials_cost.py
"""

import subprocess
import sys

RUN = """
import contextlib, io, resource, tempfile, time, warnings
import hawkeskit as hk
from hawkeskit.cli import main

warnings.simplefilter("ignore")
events = hk.Hawkes(1.0, hk.Exponential(0.5, 2.0)).simulate(10, trials={trials}, rng={seed})
with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
    events.to_frame().to_csv(path := folder + "/events.csv", index=False)
    hk.fit_mle(events.select(trials=slice(20)), baseline="steps", pieces=2)
    start = time.perf_counter()
    {work}
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""
WORK = {
    'baseline="auto"': 'hk.fit_mle(events, baseline="auto")',
    "hawkeskit fit": 'assert main(["fit", path, "--start", "0", "--end", "10"]) == 0',
}


def measure(records):
    """Print the figures, and return whether every run stayed under 1 GB."""
    print("\nTrials of about 19 events")
    met = True
    for name, work in WORK.items():
        for trials in (1500, 20_000):
            runs = [RUN.format(trials=trials, seed=seed, work=work) for seed in range(records)]
            printed = [subprocess.check_output([sys.executable, "-c", run]) for run in runs]
            seconds, peaks = zip(*(map(float, each.split()) for each in printed), strict=True)
            print(
                f"  {name}, {trials:,} trials: {min(seconds):.1f} to {max(seconds):.1f} s, "
                f"at most {max(peaks):.2f} GB"
            )
            met &= max(peaks) < 1
    return met


if __name__ == "__main__":
    sys.exit(not measure(5))
