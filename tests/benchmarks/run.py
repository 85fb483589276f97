"""Times against other libraries, and against simpler work of our own, as ratios within one run.

    pip install -e ".[bench]" && python tests/benchmarks/run.py

Every answer is checked first, and a wrong one is not compared. The contestants then take turns,
and each keeps its median time. The exit status is 1 if a target is missed.
"""

import argparse
import multiprocessing
import os
import platform
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from importlib.metadata import version

RACES = ["likelihood_race", "network_race"]
COSTS = ["slider_race", "start_race", "growth", "binder_cost", "reading_cost", "bayes_cost"]
COSTS += ["spectral_cost", "contrast_cost", "network_cost", "baseline_cost", "kernel_cost"]
COSTS += ["email_cost", "trials_cost"]


def race(title, contestants, check, target, rounds):
    """`contestants` maps a package to a function of no arguments; hawkeskit comes first."""
    print(f"\n{title}")
    faults = {}
    for name, work in contestants.items():
        try:
            faults[name] = check(work())  # also compiles, where there is something to compile
        except Exception as error:
            faults[name] = f"raised {error!r:.80}"
    seconds = {name: [] for name in contestants if not faults[name]}
    for _ in range(rounds):
        for name, record in seconds.items():
            start = time.perf_counter()
            contestants[name]()
            record.append(time.perf_counter() - start)
    medians = {name: statistics.median(record) for name, record in seconds.items()}
    ours = medians.pop("hawkeskit", None)
    if ours is None or not medians:
        print(f"  nothing to compare: {faults}")
        return False
    for name, fault in faults.items():
        taken = medians.get(name, ours)
        result = (
            f"not compared: {fault}" if fault else f"{1e3 * taken:7.0f} ms {taken / ours:6.1f}x"
        )
        print(f"  {name:<11}{version(name):<9}{result}")
    ratio = min(medians.values()) / ours
    if target:
        verdict = "met" if ratio >= target else "MISSED"
        print(f"  the fastest correct peer takes {ratio:.1f}x as long; target {target}x: {verdict}")
    return not target or ratio >= target


def races(name, processors, events, rounds):
    """All races of one module, on this many processors where the system can hold it to them."""
    warnings.simplefilter("ignore")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:processors])
        print(f"\n== On {processors} of the processors")
    met = [race(*each, rounds) for each in import_module(name).races(events)]
    sys.stdout.flush()
    return all(met)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=float, default=1e6)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--processors", type=int, nargs="+", default=[1, 2])
    parser.add_argument("parts", nargs="*", help=f"any of {RACES + COSTS}; by default all")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"Python {platform.python_version()}, numba {version('numba')}, {platform.machine()}")
    results = []
    for name in options.parts or RACES + COSTS:
        if name in COSTS:
            results.append(import_module(name).measure(options.rounds))
            continue
        for n in options.processors:
            # A process of its own, so that every library sizes its threads afresh.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                results.append(pool.submit(races, name, n, options.events, options.rounds).result())
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
