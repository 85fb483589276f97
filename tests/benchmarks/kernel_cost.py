"""ETAS beside the power law, two exponentials beside Omi's package, and steps beside tick.

Also a power law that inhibits, and the simulation of steps, each beside its simpler relative.
"""

import sys
import warnings
from functools import partial

import numpy as np
from baseline_cost import medians
from model_rates import aftershocks

import hawkeskit as hk

GROWTH, MARKED, OMI = 13, 4, 3  # ten times the events may cost a little over ten times as much
SIMULATED = 3
INHIBITED = 8
SAME = 0.1  # in log-likelihood


def said(text, met):
    print(f"  {text}: {'met' if met else 'MISSED'}")
    return met


def etas(rounds):
    model = aftershocks(1.15, end=50_000)
    small, large = (model.simulate(n_events=n, rng=0) for n in (10_000, 100_000))
    tenth, whole, plain = medians(
        [
            lambda: hk.fit_etas(small),
            lambda: hk.fit_etas(large),
            lambda: hk.fit_mle(large, kernel="power_law"),
        ],
        rounds,
    )
    print(f"\nETAS on 100,000 events: {whole:.2f} s")
    linear = said(
        f"{whole / tenth:.1f}x a tenth of them; at most {GROWTH}x", whole <= GROWTH * tenth
    )
    return (
        said(f"{whole / plain:.1f}x the power law; at most {MARKED}x", whole <= MARKED * plain)
        and linear
    )


def inhibited_power_law(branching, rounds):
    """Beside as many events of a power law that excites, both with default options."""
    truths = [hk.Hawkes(1.0, hk.PowerLaw(each, 0.3, 1.0)) for each in (branching, 0.5)]
    records = [truth.simulate(n_events=5000, rng=0) for truth in truths]
    fits = [partial(hk.fit_mle, events, kernel="power_law") for events in records]
    print(f"\nA power law with a branching of {branching}, on 5,000 events")
    for truth, events, fit in zip(truths, records, fits, strict=True):
        if not fit().log_likelihood >= truth.log_likelihood(events):
            return said("a fit should score above the truth", False)
    signed, plain = medians(fits, rounds)
    return said(
        f"{signed:.2f} s, {signed / plain:.1f}x one that excites; at most {INHIBITED}x",
        signed <= INHIBITED * plain,
    )


def two_exponentials(n, rounds):
    import Hawkes

    events = hk.Hawkes(0.1, hk.Exponentials([0.25, 0.25], [1, 20])).simulate(n_events=n, rng=0)
    peer = Hawkes.estimator().set_kernel("exp", num_exp=2).set_baseline("const")
    ours, theirs = medians(
        [lambda: hk.fit_mle(events, scales=2), lambda: peer.fit(events.times(), [0, events.end])],
        rounds,
    )
    found = peer.parameter
    exact = hk.Hawkes(found["mu"], hk.Exponentials(found["alpha"], found["beta"]))
    lead = hk.fit_mle(events, scales=2).log_likelihood - exact.log_likelihood(events)
    print(f"\nTwo exponentials on {n:,} events: {ours:.2f} s, and {lead:+.3f} in log-likelihood")
    return said(
        f"Hawkes takes {theirs / ours:.1f}x; target {OMI}x", theirs >= OMI * ours and lead > -1e-3
    )


def steps(branching, n, rounds):
    """tick gets the fewest rounds, to within a factor of 1.4, that bring it to the same maximum."""
    from tick.hawkes import HawkesEM

    events = hk.Hawkes(1.0, hk.Exponential(branching, 3)).simulate(n_events=n, rng=0)
    times, edges = [events.times(i).copy() for i in range(events.n_streams)], np.linspace(0, 1, 21)

    def em(most):
        peer = HawkesEM(1.0, kernel_size=20, max_iter=most, tol=0, n_threads=0)
        np.random.seed(0)  # noqa: NPY002, for tick draws its start from there
        peer.fit(times, end_times=events.end)
        return hk.Hawkes(peer.baseline, hk.Steps(peer.kernel, edges))

    def ours(**options):
        return hk.fit_mle(events, kernel="steps", support=1, bins=20, progress=False, **options)

    best = ours(inhibition=False).log_likelihood
    for most in (10 * 2 ** np.arange(0, 8, 0.5)).astype(int).tolist():
        if (short := best - em(most).log_likelihood(events)) < SAME:
            break
    signed, positive, theirs = medians(
        [ours, lambda: ours(inhibition=False), lambda: em(most)], rounds
    )
    print(
        f"\n20 steps, {events._outline()}: {signed:.2f} s, or {positive:.2f} s with no inhibition"
    )
    return said(
        f"tick takes {theirs / signed:.1f}x, or {theirs / positive:.1f}x, for {most} rounds that "
        f"end {short:.2f} lower",
        theirs > signed,
    )


def simulated_steps(rounds, d=100, n=100_000):
    """Five signed links a stream; the steps follow the exponential for three lifetimes."""
    rng, edges = np.random.default_rng(0), np.linspace(0, 1, 11)
    branching = 0.16 * rng.choice([-1, 1], (d, d)) * (rng.random((d, d)) < 5 / d)
    heights = branching[..., None] * -np.diff(np.exp(-3 * edges)) / np.diff(edges)
    models = [
        hk.Hawkes(1.0, hk.Steps(heights, edges)),
        hk.Hawkes(1.0, hk.Exponential(branching, 3)),
    ]
    works = [partial(model.simulate, n_events=n, rng=0) for model in models]
    right = all(
        hk.gof.rescaling(model, work()).pvalue > 1e-4
        for model, work in zip(models, works, strict=True)
    )
    ours, plain = medians(works, rounds)
    print(f"\nSimulating signed steps, {d} streams, {n:,} events: {ours:.2f} s")
    if not right:
        return said("time rescaling accepts both simulations", False)
    return said(
        f"{ours / plain:.1f}x a signed exponential; at most {SIMULATED}x", ours <= SIMULATED * plain
    )


def measure(rounds):
    """Print the figures, and return whether the targets are met."""
    results = [etas(rounds), *(two_exponentials(n, rounds) for n in (20_000, 200_000))]
    results.append(simulated_steps(rounds))
    results += [inhibited_power_law(branching, rounds) for branching in (-0.5, -2)]
    chain = 0.3 * np.eye(4) + 0.3 * np.eye(4, k=-1)
    return all([*results, steps(0.6, 100_000, rounds), steps(chain, 40_000, rounds)])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(not measure(rounds=3))
