"""Whittle's spectral estimator, for records with false or missing events, and for counts."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ... import _checks as check
from ..._checks import Array, Seed
from ..._notes import Note
from ..._value import counted
from ...events import Events
from ...events.container import require_events
from ..fit import estimator
from ._doubts import doubts, ran_off, require_identifiable
from ._request import Request
from ._short import Subsamples
from .result import Search, SpectralFit

__all__ = ["SpectralFit", "fit_whittle"]
MAX_STREAMS = 20
LEAST_TRIALS = 10


@estimator
def fit_whittle(
    events: Events,
    *,
    kernel: str = "exponential",
    noise: ArrayLike | Literal["fit"] = 0.0,
    keep: ArrayLike | Literal["fit"] = 1.0,
    fixed: Mapping[str, ArrayLike] | None = None,
    graph: ArrayLike | Literal["quantile"] | None = None,
    frequencies: ArrayLike | None = None,
    penalty: float | Literal["auto"] = 0.0,
    penalty_unit: float | None = None,
    partitions: int = 1,
    subsample: float = 1.0,
    repeats: int = 3,
    rng: Seed = None,
) -> SpectralFit:
    """Fit a self-exciting model by its spectrum, allowing for false events, missed ones and bins.

    This is Whittle's likelihood, for a stationary process. It minimises the sum over frequencies
    of `log det F + trace(inverse(F) I)`, where `I` is the periodogram and `F` is
    `model.spectrum(frequencies, noise=noise, keep=keep)`. No starting values are needed. A request
    that the spectrum cannot identify is refused.

    Parameters
    ----------
    events
        Up to 20 streams, with any number of trials, each in its long-run state. For a record of
        counts, `F` is the spectrum of counts in bins of `events.step`.
    kernel
        "exponential", with a decay per target, or "rectangle": `branching / support` up to a
        support per target.
    noise, keep
        The rate of false events, and the probability that a true one is recorded: one number, one
        a stream, or "fit" for an unknown value that the streams share.
    fixed
        Known values of "baseline", "branching", and "decay" or "support", as in `fit_mle`.
    graph
        The links `[target, source]` that may exist. "quantile" fits each trial with all links,
        keeps those whose 5% quantile is above zero, and refits all trials with them.
    frequencies
        As in `Events.periodogram`. The default covers the kernel, and also uses the mean rate
        as the level of the flat part beyond. Given frequencies are fitted alone, without that.
    penalty
        For a short record: `penalty * duration * sum of squares` of the free baselines, branchings
        and decays is added to the cost. "auto" takes the strongest penalty that lowers the
        spectral log-likelihood by at most 0.5, which is one standard error.
    penalty_unit
        The unit of time in which that term is measured; by default the mean gap between events.
    partitions, subsample, repeats
        Average the fits to this many parts of the window, or to `repeats` copies of the record
        in which each event is kept with probability `subsample`.
    rng
        For those copies, and for the bootstrap behind the intervals.

    Reference: Martinez Herrera (2024), Inference of non-linear or imperfectly observed Hawkes
    processes, chapters 5 and 6; Cheysson and Lang (2022), Spectral estimation of Hawkes processes
    from count data.

    >>> import hawkeskit as hk
    >>> hidden = hk.Hawkes(1.0, hk.Exponential(0.5, 1.0)).simulate(20_000, rng=0)
    >>> fit = hk.fit_whittle(hidden.thin(0.5, rng=1), keep=0.5)
    >>> fit.model.branching.round(1)
    array([[0.5]])
    >>> hk.fit_whittle(hidden.binned(1)).model.branching.round(1)
    array([[0.5]])
    """
    require_events(events, counts=True)
    events._require_one_window("fit_whittle", "one of them" if events.step else "fit_mle")
    events._require_no_history("fit_whittle", "fit_mle")
    check.choice("kernel", kernel, ("exponential", "rectangle"))
    if events.n_streams > MAX_STREAMS:
        raise ValueError(
            f"events has {events.n_streams} streams, and a spectral fit takes at most "
            f"{MAX_STREAMS}; choose some with events.select(streams=...), or use fit_mle."
        )
    if isinstance(penalty, str):
        check.choice("penalty, unless it is a number,", penalty, ("auto",))
    else:
        penalty = check.number("penalty", penalty, least=0)
    partitions, repeats = check.count("partitions", partitions), check.count("repeats", repeats)
    subsample = 1.0 if subsample == 1 else check.fraction("subsample", subsample)
    random = check.generator(rng)

    def request_for(links: ArrayLike | None, preface: str = "") -> Request:
        request = Request.checked(
            events, kernel == "rectangle", noise, keep, fixed, links, frequencies
        )
        require_identifiable(request, preface)
        return request

    quantiles = None
    if isinstance(graph, str):
        check.choice("graph, unless it is a matrix,", graph, ("quantile",))
        quantiles = _quantiles(request_for(None), events)
        links = (quantiles > 0).tolist()
        request = request_for(links, f"the trials give the graph {links}, with which ")
    else:
        request = request_for(graph)
    unit = (
        request.unit
        if penalty_unit is None
        else check.number("penalty_unit", penalty_unit, above=0)
    )
    if events.n_events * subsample < 2 * partitions and (partitions > 1 or subsample < 1):
        raise ValueError(
            f"partitions={partitions} and subsample={subsample:g} leave fewer than 2 of the "
            f"{events.n_events:,} events in each record; use fewer parts or a larger subsample."
        )

    periodogram = request.periodogram(events)
    whole = request.problem(events, periodogram)
    if whole.bands.sizes.sum() * events.n_streams**2 < len(whole.free):
        if events.step and frequencies is None:
            raise ValueError(
                f"{counted(len(events.bin_counts()), 'bin')} are too few for {len(whole.free)} "
                "parameters; use a longer record, or narrower bins."
            )
        raise ValueError(
            f"frequencies gives too few values for {len(whole.free)} parameters; use at least "
            f"{len(whole.free)}, or leave it out."
        )
    subsamples = Subsamples(request, events, whole, partitions, subsample, repeats, random)
    strength = subsamples.choose(unit) if isinstance(penalty, str) else penalty
    values, converged = subsamples.estimate(strength, unit)
    notes = doubts(request, events, whole, values, subsample / partitions)
    flat = bool(strength) or any(note.kind == "chance" for note in notes)
    if lost := ran_off(request, events, whole, values, flat=flat):
        converged, notes = False, [lost, *(note for note in notes if note.kind != "bound")]
    elif not converged:
        notes.append(
            Note("not converged", "The search did not converge, so this may not be the optimum.")
        )
    if quantiles is not None:
        full = request_for(None).problem(events, periodogram)
        if whole.minimum().cost - full.minimum().cost > special.chdtri(quantiles.size, 1e-6):
            notes.append(
                Note(
                    "selection",
                    "The trials together clearly support a link that single trials missed, and it "
                    "was dropped. Use fewer, longer trials.",
                )
            )
    plain = not strength and partitions == subsample == 1
    seed = int(random.integers(2**63)) if plain and not lost else None
    search = Search(request, values, periodogram, strength, quantiles, seed, not plain)
    return SpectralFit._of(events, search, converged, notes)


def _quantiles(request: Request, events: Events) -> Array:
    """Each branching's 5% quantile over fits to single trials."""
    if events.n_trials < LEAST_TRIALS:
        raise ValueError(
            f"graph='quantile' needs at least {LEAST_TRIALS} trials, but events has "
            f"{counted(events.n_trials, 'trial')}; cut a long record with events.split(20)."
        )
    estimates = []
    for trial in (events.select(trials=k) for k in range(events.n_trials)):
        point = request.problem(trial, request.periodogram(trial)).minimum()
        estimates.append(request.at.matrix(point.theta))
    return np.quantile(estimates, 0.05, axis=0, method="inverted_cdf")


def _warm_up(events: Events) -> None:
    fit_whittle(events)
