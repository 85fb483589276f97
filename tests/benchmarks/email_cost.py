"""`fit_network` on a company's e-mails, beside an earlier release.

Give the path of Nurek and Michalski's e-mails, with the columns `time` and `sender`, in
HAWKESKIT_EMAILS; without, a simulated office stands in. Give a folder with the source of release
995258f in HAWKESKIT_RELEASE; without, nothing is compared. That release needs a quarter of an hour
for all the real senders, so it fits them only if HAWKESKIT_PATIENT is set.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import hawkeskit as hk

BUSIEST, TARGETS = 50, (5, 15)
# Runs under either release, so it takes bare arrays. The first fit compiles.
FIT = """
import json, sys, time, warnings
import numpy as np
import hawkeskit as hk

warnings.simplefilter("ignore")
hk.fit_network(hk.datasets.scenarios.signed_pair(2).simulate(500, rng=0))
end, *times = np.load(sys.argv[1]).values()
events, start = hk.Events(times, end=float(end)), time.process_time()
fit = hk.fit_network(events, threads=1, progress=False)
seconds = time.process_time() - start
print(json.dumps([seconds, bool(fit.converged), fit.graph.tolist()]))
"""


def office(d=154, days=270):
    """Senders of very uneven rates, who write in working hours and answer a few colleagues."""
    rng = np.random.default_rng(0)
    rates, branching = np.exp(rng.normal(-1, 1.5, d)).clip(max=6), 0.4 * np.eye(d)
    for i in range(d):
        others = rng.choice(d, 4, replace=False)
        branching[i, others] += 0.08 * np.minimum(rates[i] / rates[others], 1)
    events = hk.Hawkes(rates, hk.Exponential(branching, 30.0)).simulate(days, rng=rng)
    # The clock runs only for ten hours of each day.
    times = [events.times(i) // 1 + events.times(i) % 1 * 10 / 24 for i in range(d)]
    return hk.Events(times, end=days)


def fitted(times, end, source):
    """The processor time, whether all targets converged, and the graph."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder) / "times.npz", end, *times)
        printed = subprocess.check_output([sys.executable, "-c", FIT, path], cwd=source)
    seconds, converged, graph = json.loads(printed)
    return seconds, converged, np.array(graph)


def measure(rounds):
    """Print the figures, and return whether the targets are met. Each fit runs once."""
    path, release = os.environ.get("HAWKESKIT_EMAILS"), os.environ.get("HAWKESKIT_RELEASE")
    events = hk.read_events(path, time="time", stream="sender") if path else office()
    order, results = np.argsort(-events.counts.sum(axis=0), kind="stable"), []
    for d, target in zip((BUSIEST, events.n_streams), TARGETS, strict=True):
        times = [events.times(int(i)) - events.start for i in np.sort(order[:d])]
        seconds, converged, graph = fitted(times, events.duration, Path(hk.__file__).parents[1])
        print(f"\nfit_network on {d} {'real' if path else 'simulated'} senders: {seconds:.1f} s")
        print(f"  {graph.sum()} links; all converged: {'met' if converged else 'MISSED'}")
        results.append(converged)
        if converged and release and (d == BUSIEST or os.environ.get("HAWKESKIT_PATIENT")):
            theirs, _, former = fitted(times, events.duration, release)
            ratio, shared = theirs / seconds, (former & graph).sum()
            print(f"  the release keeps {former.sum()} links, of which {shared} are ours")
            print(f"  it takes {ratio:.1f}x as long")
            if path:  # the targets are for the real e-mails, whose hard cases the office lacks
                results.append(met := ratio >= target)
                print(f"  target {target}x: {'met' if met else 'MISSED'}")
    return all(results)


if __name__ == "__main__":
    sys.exit(not measure(rounds=1))
