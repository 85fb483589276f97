"""Simulating and fitting one exponential stream, in each library's own terms."""

import numpy as np

import hawkeskit as hk

BASELINE, BRANCHING, DECAY = 1.0, 0.5, 2.0
TRUTH = hk.Hawkes(BASELINE, hk.Exponential(BRANCHING, DECAY))


def races(n_events):
    """Each race's title, contestants, check and target."""
    import hawkesbook
    import intensify
    from hawkes import univariate as rust
    from tick.hawkes import HawkesExpKern, SimuHawkesExpKernels

    end = n_events / TRUTH.mean_rate[0]

    def their_model(baseline, branching, decay):
        kernel = intensify.ExponentialKernel(alpha=branching, beta=decay)
        return intensify.Hawkes(mu=baseline, kernel=kernel)

    def tick_simulate():
        run = SimuHawkesExpKernels(
            [[BRANCHING]], [[DECAY]], baseline=[BASELINE], end_time=end, verbose=False, seed=1
        )
        run.simulate()
        return run.timestamps[0]

    def book_simulate():
        hawkesbook.numba_seed(1)
        jump_form = np.array([BASELINE, BRANCHING * DECAY, DECAY])
        return hawkesbook.exp_simulate_by_thinning(jump_form, end)

    def wrong_events(times):
        pvalue = hk.gof.rescaling(TRUTH, hk.Events(times, end=end)).pvalue
        # The count's variance is the mean over (1 - branching) squared.
        off = abs(len(times) - n_events) * (1 - BRANCHING) / n_events**0.5
        return (pvalue < 1e-4 or off > 4) and f"{len(times):,} events, rescaling p = {pvalue:.2g}"

    theirs = rust.Parameters(baseline=BASELINE, excitation=BRANCHING, decay=DECAY)
    simulators = {
        "hawkeskit": lambda: TRUTH.simulate(end, rng=1).times(),
        "hawkes-rs": lambda: rust.simulate(theirs, horizon=end, seed=1),
        "hawkesbook": book_simulate,
        "intensify": lambda: their_model(BASELINE, BRANCHING, DECAY).simulate(T=end, seed=1),
        "tick": tick_simulate,
    }
    yield f"Simulate 1 stream, {n_events:,.0f} events", simulators, wrong_events, 1.5

    events = TRUTH.simulate(end, rng=0)
    times = events.times().copy()

    def ours(**options):
        # From the bare array, like the peers, and with standard errors.
        model = hk.fit_mle(hk.Events(times, end=end), **options).model
        return model.baseline[0], model.branching[0, 0], model.kernel.decay[0]

    def rust_fit():
        found = rust.fit(times, horizon=end).parameters
        return found.baseline, found.excitation, found.decay

    def book_fit():
        baseline, jump, decay = hawkesbook.exp_mle_with_grad(times, end)
        return baseline, jump / decay, decay

    def intensify_fit():
        found = their_model(0.5, 0.2, 1.0).fit(times, T=end).flat_params()
        return found["mu"], found["alpha"], found["beta"]

    def tick_fit():
        learner = HawkesExpKern(DECAY, penalty="none", max_iter=1000, tol=1e-10)
        learner.fit([times])
        return learner.baseline[0], learner.adjacency[0, 0], DECAY

    def score(baseline, branching, decay):
        """By a peer's likelihood, so that hawkeskit does not mark its own work."""
        return hawkesbook.exp_log_likelihood(
            times, end, np.array([baseline, branching * decay, decay])
        )

    def short_of(best, allowed):
        def check(found):
            lost = best - score(*found)
            return not lost <= allowed and f"its log-likelihood is {lost:.3g} below the best"

        return check

    fitters = {
        "hawkeskit": ours,
        "hawkes-rs": rust_fit,
        "hawkesbook": book_fit,
        "intensify": intensify_fit,
    }
    # Losing 0.5 is being one standard error from the optimum.
    check = short_of(max(score(*ours()), score(*book_fit())), 0.5)
    yield "Fit it with the decay free (tick cannot)", fitters, check, 20

    # tick's default is least squares, another estimator, so it gets four standard errors.
    given = {"hawkeskit": lambda: ours(fixed={"decay": DECAY}), "tick": tick_fit}
    yield "Fit it with the decay given", given, short_of(score(*given["hawkeskit"]()), 8), None
