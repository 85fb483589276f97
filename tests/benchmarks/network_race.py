"""Simulating and fitting ten exponential streams, in each library's own terms."""

import numpy as np

import hawkeskit as hk

D, DECAY = 10, 2.0
# Each stream excites itself and two others. One decay serves all, since hawkes-rs has only one.
BRANCHING = sum(size * np.roll(np.eye(D), k, axis=1) for k, size in [(0, 0.2), (1, 0.2), (4, 0.1)])
TRUTH = hk.Hawkes(0.5, hk.Exponential(BRANCHING, DECAY))


def sparse_network():
    """30% of the pairs are linked, with a spectral radius of 0.6."""
    rng, branching = np.random.default_rng(0), np.ones((D, D))
    while branching.sum(axis=1).max() > 0.9:  # intensify shrinks any row whose total reaches 1
        branching = rng.random((D, D)) * (rng.random((D, D)) < 0.3)
        branching *= 0.6 / np.abs(np.linalg.eigvals(branching)).max()
    return hk.Hawkes(0.5, hk.Exponential(branching, DECAY))


def races(n_events):
    """Each race's title, contestants, check and target."""
    import intensify
    from hawkes import multivariate as rust
    from tick.hawkes import HawkesExpKern, SimuHawkesExpKernels

    end = n_events / TRUTH.mean_rate.sum()

    def streams(events):
        return [events.times(i).copy() for i in range(D)]

    def tick_simulate():
        run = SimuHawkesExpKernels(
            BRANCHING, DECAY, baseline=TRUTH.baseline.copy(), end_time=end, verbose=False, seed=1
        )
        run.simulate()
        return run.timestamps

    def wrong_events(times):
        events = times if isinstance(times, hk.Events) else hk.Events(list(times), end=end)
        pvalue, off = hk.gof.rescaling(TRUTH, events).pvalues.min(), events.n_events / n_events - 1
        return (pvalue < 1e-5 or abs(off) > 8 / n_events**0.5) and f"rescaling p = {pvalue:.2g}"

    theirs = rust.Parameters(baseline=TRUTH.baseline.copy(), excitation=BRANCHING, decay=DECAY)
    simulators = {
        "hawkeskit": lambda: TRUTH.simulate(end, rng=1),
        "hawkes-rs": lambda: rust.simulate(theirs, horizon=end, seed=1),
        "tick": tick_simulate,
    }
    yield f"Simulate {D} streams, {n_events:,.0f} events", simulators, wrong_events, 3

    truth, length = TRUTH, 0.14 * end
    events = truth.simulate(length, rng=0)
    times = streams(events)

    def ours(**options):
        # From bare arrays, like the peers, and with their model: no inhibition.
        return hk.fit_mle(hk.Events(times, end=length), inhibition=False, **options).model

    def intensify_fit():
        kernels = [
            [intensify.ExponentialKernel(alpha=0.05, beta=1.0) for _ in range(D)] for _ in range(D)
        ]
        model = intensify.MultivariateHawkes(D, 0.5, kernels)
        found = model.fit(times, T=length).process
        alpha, beta = (
            [[getattr(kernel, name) for kernel in row] for row in found.kernel_matrix]
            for name in ("alpha", "beta")
        )
        return hk.Hawkes(np.asarray(found.mu), hk.Exponential(alpha, beta))

    def tick_fit():
        learner = HawkesExpKern(DECAY, penalty="none", max_iter=1000, tol=1e-10)
        learner.fit(times)
        return hk.Hawkes(learner.baseline, hk.Exponential(learner.adjacency, DECAY))

    def short_of_the_truth(model):
        """A fit should score above the model that made the events."""
        lost = truth.log_likelihood(events) - model.log_likelihood(events)
        return not lost <= 0 and f"its log-likelihood is {lost:.3g} below the truth's"

    # hawkes-rs fits one decay for all, and takes over ten times as long as intensify.
    fitters = {"hawkeskit": ours, "intensify": intensify_fit}
    yield f"Fit {events.n_events:,} of them, with decays free", fitters, short_of_the_truth, 10
    given = {"hawkeskit": lambda: ours(fixed={"decay": DECAY}), "tick": tick_fit}
    yield "Fit them with the decay given", given, short_of_the_truth, 2

    # The functions above now see this record, whose streams differ in their rates.
    truth = sparse_network()
    events = truth.simulate(length := 0.13 * n_events / truth.mean_rate.sum(), rng=0)
    times = streams(events)
    fitters["hawkeskit"] = lambda: hk.fit_mle(hk.Events(times, end=length)).model
    title = f"Fit {events.n_events:,} events of a random sparse network, with default options"

    def far_short(model):
        """intensify, known by a decay for each pair, stops early here. That only saves it time."""
        lost = truth.log_likelihood(events) - model.log_likelihood(events)
        early = model.kernel.decay.ndim == 2 and lost < 1e-3 * events.n_events
        return not early and short_of_the_truth(model)

    yield title, fitters, far_short, 15
