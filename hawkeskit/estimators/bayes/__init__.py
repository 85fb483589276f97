"""Bayesian kernels and graphs, by reversible-jump Markov chain Monte Carlo."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from ... import _checks as check
from ... import _memory as memory
from ..._checks import Array, Seed
from ..._notes import Note
from ..._tasks import side_by_side
from ..._value import counted
from ...events import Events
from ...events._doubts import clock
from ...events.container import require_events
from ...events.pairs import Lags
from ...models import Hawkes
from .._breaks import lost_past
from ..fit import estimator, guessed_support
from ..mle import fit_mle
from . import _doubts
from ._chain import Start, sample
from ._guide import narrow_peaks
from ._priors import PRIORS, hyperparameters_of, packed
from ._record import laid_out
from .result import BayesFit

__all__ = ["BayesFit", "fit_bayes"]


@estimator
def fit_bayes(
    events: Events,
    *,
    support: float | None = None,
    prior: str = "random",
    draws: int = 2000,
    rng: Seed = None,
    warmup: int | None = None,
    chains: int = 4,
    hyperparameters: Mapping[str, Any] | str | None = None,
    likelihood: bool = True,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> BayesFit:
    """Draw from the posterior of a Hawkes model whose kernels excite, or are absent.

    The draws come from Markov chain Monte Carlo (MCMC), with reversible jumps between sizes.

    Each kernel `[target, source]` is present with the probability "edge" (p). A step or Beta kernel
    then has `1 + Poisson(eta)` parts, where eta, which all kernels share, has the gamma law
    "steps". Each part is above zero with the probability "positive", and at least one is.

    Parameters
    ----------
    support
        The longest lag at which events interact; by default a stream's mean gap. For
        "exponential" it only centres the prior of the decay.
    prior
        "random": steps whose widths are Dirichlet. "regular": steps of equal width. "beta": the
        positive part of a signed mixture of Beta densities, for smooth kernels. "exponential":
        `branching[i, j] * decay[i] * exp(-decay[i] * t)`.
    draws, warmup, chains
        Each chain keeps `draws` sweeps over all parameters, after `warmup` (half as many).
    hyperparameters
        A dict that overrides some of the defaults, which follow the record's scale. "baseline",
        "height", "branching" and "decay" are log-normal, as `(median, standard deviation of the
        logarithm)`; "steps" is `(shape, rate)`; "edge", "positive" and "concentration" are numbers.
        Medians and "edge" may be arrays. "published" gives the paper's, for spikes in seconds.
    likelihood
        With False, the draws come from the prior, and the events only set its scale.
    threads, executor, progress
        How many chains to run at once, by default one for each processor, or any
        `concurrent.futures` executor; and whether to show a bar. None changes the result.

    References: Donnet, Rivoirard and Rousseau, Nonparametric Bayesian estimation of multivariate
    Hawkes processes, sections 2.3 and 3; Martinez Herrera (2024), section 2.4.3.

    >>> import hawkeskit as hk
    >>> events = hk.datasets.scenarios.spiking_network(1).simulate(20, rng=0)
    >>> hk.fit_bayes(events, support=0.04, rng=0).edge_probability.round(1)
    array([[1., 1.],
           [1., 0.]])
    """
    require_events(events, empty=not likelihood)
    check.choice("prior", prior, PRIORS)
    check.choice("likelihood", likelihood, (True, False))
    chains, draws, d = check.count("chains", chains), check.count("draws", draws), events.n_streams
    if draws < 10:
        raise ValueError(f"draws must be at least 10, to judge the chains, but is {draws}.")
    warmup = draws // 2 if warmup is None else check.count("warmup", warmup, least=0)
    sums = d * events.n_events * (prior == "exponential")
    memory.require(
        8 * (chains * ((max(draws, warmup) + 1000) * d * d + draws * (2 * d + 8)) * 2 + sums),
        f"{counted(chains, 'chain')} of {draws:,} draws for {counted(d, 'stream')}",
        "lower draws or chains, or select fewer streams",
    )
    lags, random = Lags(events, support, 1), check.generator(rng)
    values = hyperparameters_of(events, lags.support, prior, hyperparameters)

    remarks = []
    if lags.guessed and prior != "exponential":
        remarks.append(guessed_support(lags.support))
    # A narrow step around one possible lag of a clock would explain its pairs at no cost.
    used, step, rngs = events, clock(events)[0], random.spawn(chains + 1)
    if step and likelihood:
        used = events.jitter(step, rng=rngs[0])
        remarks.append(
            Note(
                "clock",
                f"Times are multiples of {step:.6g}, so the sampler saw a copy, jittered by one "
                "step. The draws' log-likelihoods are those of that copy.",
            )
        )
    support, laws = lags.support, packed(values, lags.support, prior)
    record = laid_out(used, support, laws.kind, likelihood)
    start, rival = Start(np.exp(laws.decay[:, 0]), np.zeros((d, d)), narrow_peaks(record)), None
    with check.quiet():
        if likelihood:
            rival = fit_mle(
                used, graph=laws.edge > 0, inhibition=False, threads=threads, progress=progress
            )
            decay = rival.model._parameters()["decay"] * support
            start = start._replace(decay=decay, branching=rival.model.branching)
    results = side_by_side(
        partial(sample, record, laws, start, warmup, draws, rngs[1:]),
        chains,
        threads=threads,
        progress=progress,
        executor=executor,
        unit="chain",
        steps=warmup + draws,
    )

    def doubts(model: Hawkes, chances: Array) -> Iterator[Note]:
        if rival is not None:
            yield from _doubts.scarce(events)
            yield from lost_past(model, events)
            yield from _doubts.inhibited(used, support)
            yield from _doubts.missed(
                start.peaks, chances + (laws.edge == 0), events.names, support
            )
            if prior != "exponential":
                yield from _doubts.outdone(model, rival, support)

    return BayesFit(events, results, prior, lags, values, likelihood, doubts, remarks)


def _warm_up(events: Events) -> None:
    fit_bayes(events, prior="beta", draws=10, rng=0).models()
