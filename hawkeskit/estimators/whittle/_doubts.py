"""What a spectrum cannot tell: requests that are refused, and fits that get a warning."""

import numpy as np
from scipy import special

from ..._checks import Array
from ..._notes import Note
from ...events import Events
from ...events.periodogram import Bands
from ...models.spectra import bartlett
from ..fit import EVENTS_PER_PARAMETER
from ._counts import count_doubts
from ._request import Request
from ._search import LEAST_BASELINE, LEAST_KEEP, Problem

WINDOWS_PER_MEMORY = 20  # leakage biases the spectrum by about the reciprocal

FEW = f"There are fewer than {EVENTS_PER_PARAMETER} events a parameter"
POISSON = Note(
    "chance", "The fit is no better than a Poisson model, allowing for chance, so it means little."
)
FAST = (
    "The kernel is too fast for the band of frequencies. If the times are not rounded or "
    "duplicated, try frequencies={:_}."
)
SLOW = (
    f"The fitted fluctuations last {{:.3g}}, over 1/{WINDOWS_PER_MEMORY} of the window, so the fit "
    "is biased. Either the kernel is imitating a trend in the rate, or the window is too short."
)
COLD = (
    "The record starts below its long-run rate, as a process with no past does, and the fit takes "
    "that for excitation. Drop the start with events.window({:.12g}, events.end)."
)
MISMATCH = (
    "The fit misses a stream's mean rate by {:.0%}. The frequencies stop short of the spectrum's "
    "flat part, or a fixed value or the penalty is too far out."
)
LOOSE = (
    "The record hardly determines the {}, and the other estimates move with it. Give it as a "
    "number if you can."
)


def require_identifiable(request: Request, preface: str = "") -> None:
    """Refuse a request for which a whole curve of parameters gives one spectrum.

    That is so when the spectrum's derivatives are linearly dependent at an ordinary point of the
    family, which settles every graph and every choice of fixed values by one rule.
    """
    at, free = request.at, np.isnan(request.known)
    if not free[at.flaws].any():
        return
    theta = np.random.default_rng(0).uniform(0.5, 1.0, at.size)
    theta[at.branching] *= 0.3 + 0.4 * np.eye(at.d).ravel()
    theta[at.branching] *= min(1.0, 0.8 / at.matrix(theta).sum(axis=1).max())
    theta[at.decay] = 4 * theta[at.decay] - 3
    theta[request.known == 0] = 0.0
    theta[at.keep] = theta[at.keep] if free[at.keep] else 1.0
    cycles = np.geomspace(0.003, 10, 60)
    bands = Bands(cycles, np.ones(60), np.zeros((at.d, at.d, 60), complex))
    known, ones = np.where(free, np.nan, theta), np.ones(at.d)
    ideal = Problem(bands, 1.0, 1, ones, False, known, 0 * ones, request.keep, request.rectangle)
    fisher = ideal.evaluate(theta, ideal.free)[2]
    spread = (fisher.diagonal() + 1e-300) ** -0.5
    strengths, directions = np.linalg.eigh(fisher * np.outer(spread, spread))
    flat = strengths < 1e-12
    if not flat.any():
        return

    moves = np.zeros(at.size)
    moves[free] = np.abs(directions[:, flat]).max(axis=1)
    moving = [
        name for name, each in request.named(1.0 + (moves > 1e-5)).items() if (each != 1).any()
    ]
    names = f"{', '.join(moving[:-1])} and {moving[-1]}" if moving[:-1] else moving[0]
    numbers = " or ".join(f"{name}=" for name in ("noise", "keep") if name in moving)
    remedies = [f"give {numbers} as a number"]
    if others := [repr(name) for name in moving if name not in ("noise", "keep")]:
        remedies.append(f"give a known {' or '.join(others)} in fixed=")
    links = at.matrix(request.known) != 0
    if not links.any():
        reason = "Without links, true events are a Poisson process, which has a flat spectrum."
    elif at.d == 1:
        reason = "An exponential spectrum is a floor and one bump, which give only three numbers."
        if request.rectangle:
            reason = "Noise and missed events both only raise the spectrum's floor."
    elif not (links & ~np.eye(at.d, dtype=bool)).any():
        reason = "Without links between them, each stream has too few numbers in its own spectrum."
    else:
        reason = "These links do not pin them down, as when a Poisson stream drives a bursty one."
    if free[at.flaws].all() and not request.rectangle:
        reason += " Noise and missed events both only raise the floor."
    raise ValueError(
        f"{preface}this fit is not identifiable: the {names} can change together and leave the "
        f"spectrum as it is. {reason} Supply {flat.sum()} more of them: {', or '.join(remedies)}."
    )


def doubts(
    request: Request, events: Events, problem: Problem, values: Array, share: float
) -> list[Note]:
    """Reasons to distrust the estimate `values`, from fits that each saw a share of the events."""
    at, free, theta = problem.at, np.isnan(problem.known), request.theta(values)
    cost, _, fisher = problem.evaluate(theta, problem.free)
    counts, observed = problem.observed.counts, problem.observed.values
    power = np.einsum("fii->fi", observed).real
    gain = counts @ (np.log(problem.rates) + power / problem.rates).sum(axis=1) - cost
    n_links = np.count_nonzero(problem.known[at.branching])
    chance = special.chdtri(n_links + 1 + at.d * (not problem.endless), 0.005) / 2
    hidden = np.linalg.solve(np.eye(at.d) - at.matrix(theta), theta[at.baseline])
    implied = problem.keep * theta[at.keep] * hidden + problem.noise + theta[at.noise]
    mismatch, memory = np.abs(implied / problem.rates - 1).max(), request.memory(values)
    fastest = np.exp(theta[at.decay][at.matrix(theta).any(axis=1)].max(initial=-np.inf))
    errors = np.zeros(at.size)
    ridge = np.diag(1e-6 + 1e-13 * fisher.diagonal())
    errors[free] = np.linalg.inv(fisher + ridge).diagonal().clip(0) ** 0.5

    found = _inhibition(problem, events.names)
    if share * events.n_events < EVENTS_PER_PARAMETER * free.sum():
        where = " in each subsample" if share < 1 else ""
        found.append(Note("few events", f"{FEW}{where}, so do not trust the estimates."))
    if n_links and gain < chance:
        found.append(POISSON)
    else:
        if problem.step:
            found += count_doubts(request, events, problem, theta, cost)
        elif fastest > problem.top / 2:
            found.append(Note("frequencies", FAST.format(round(fastest * problem.duration))))
        if memory * WINDOWS_PER_MEMORY > events.duration:
            found.append(Note("trend", SLOW.format(memory)))
        elif memory and _starts_low(request, events, values, _whole_bins(events, memory)):
            found.append(
                Note("cold start", COLD.format(events.start + _whole_bins(events, 3 * memory)))
            )
        if (free & (theta < 2 * LEAST_BASELINE))[at.baseline].any():
            found.append(Note("bound", "A baseline is on its bound of zero."))
    if mismatch > 0.2:
        found.append(Note("frequencies", MISMATCH.format(mismatch)))
    if free[at.noise] and theta[at.noise] == 0:
        found.append(Note("bound", "The noise is on its bound of zero."))
    if free[at.keep] and theta[at.keep] == 1:
        found.append(Note("bound", "The kept fraction is on its bound of 1."))
    # Near the far end of their range the standard errors mislead, so that end counts as well.
    if max(2 * errors[at.noise], theta[at.noise] / 0.95) > problem.rates.min():
        found.append(Note("unidentified", LOOSE.format("noise")))
    if errors[at.keep] > 0.5 or theta[at.keep] < 0.05:
        found.append(Note("unidentified", LOOSE.format("kept fraction")))
    return found


def ran_off(
    request: Request, events: Events, problem: Problem, values: Array, *, flat: bool
) -> Note | None:
    """Why the search stopped at the edge of the models, and not at an optimum among them.

    A slow kernel is no sign of that if it is a penalty's doing, or the spectrum is `flat` anyway.
    """
    at, free, theta = problem.at, np.isnan(problem.known), request.theta(values)
    branching = at.matrix(theta)
    families = np.linalg.inv(np.eye(at.d) - branching)
    seen = problem.keep * theta[at.keep] * (families @ theta[at.baseline]) / problem.rates
    sent = (branching * at.matrix(free)).max(axis=0)
    slowest = theta[at.decay] < problem.bounds[0][at.decay] + 0.01
    remedy = "Fix more of the model, with noise=, keep=, graph= or fixed="
    # The spectrum shows a source's rate times its branching squared, so one can pay for the other.
    if (ghosts := (sent > 1) & (seen < 0.02)).any():
        reason = (
            f"it takes nearly all the events of stream {events.names[ghosts.argmax()]!r} for "
            f"false ones, and gives the rest a branching of {sent[ghosts.argmax()]:.3g}"
        )
    elif free[at.keep] and theta[at.keep] < 10 * LEAST_KEEP:
        reason = "it takes the events for a tiny share of those that happened"
    elif flat:
        return None
    elif free[at.branching].any() and np.abs(np.linalg.eigvals(branching)).max() > 0.999:
        reason = "the model is on the edge of exploding"
        remedy = "A trend or a rhythm does that, and so does noise= or keep= if it is far out"
    elif (slowest & free[at.decay] & (branching.max(axis=1) > 0.1)).any():
        reason = "a kernel is as slow as the window allows"
        remedy = "A trend does that, and so does a window that is too short"
    else:
        return None
    return Note(
        "not converged",
        f"The search ran off: {reason}. So the estimates mean little, and have no intervals. "
        f"{remedy}.",
    )


def _whole_bins(events: Events, length: float) -> float:
    return float(np.ceil(length / events.step) * events.step) if events.step else length


def _starts_low(request: Request, events: Events, values: Array, memory: float) -> bool:
    """Whether the start of a trial lacks more events than chance allows, and enough to matter."""
    noise, keep = request.flaws(values)
    model = request.model(values)
    variance = bartlett(model.baseline, model.kernel, np.zeros(1), noise, keep).sum().real
    early = events.window(events.start, events.start + memory).n_events
    lack = (events.n_events * memory / events.duration - early) / events.n_trials
    error = np.sqrt(variance * memory / events.n_trials)
    return bool(lack > 3 * error and lack**2 / events.duration > 0.02 * variance)


def _inhibition(problem: Problem, names: tuple[str, ...]) -> list[Note]:
    """Look for fewer close pairs than chance, which no excitation, noise or thinning can cause.

    Weighting the periodogram by an exponential kernel's transform counts the excess pairs at
    lags within that kernel.
    """
    centres, sizes, values = problem.bands
    angles, counts = 2 * np.pi * centres / problem.duration, sizes * problem.n_trials
    rates, d = problem.rates, len(names)
    decays = problem.top / 4.0 ** np.arange(1, 9)
    weights = decays[:, None] / (decays[:, None] - 1j * angles)
    excess = (((values - np.diag(rates)[..., None]) * counts) @ weights.T).real
    power = np.maximum(np.einsum("iif->if", values).real, rates[:, None])
    variance = (power[:, None] * power * counts) @ (np.abs(weights) ** 2 / 2).T
    variance[np.arange(d), np.arange(d)] = (power**2 * counts) @ (weights.real**2).T
    scores = (excess / np.sqrt(variance)).min(axis=-1)
    target, source = np.unravel_index(scores.argmin(), scores.shape)
    if scores.min() > special.ndtri(1e-3 / (d * d * len(decays))):
        return []
    return [
        Note(
            "inhibition",
            f"The events look inhibited: stream {names[target]!r} has fewer events than chance "
            f"just after those of {names[source]!r} (z = {scores.min():.1f}). The spectral method "
            "is for excitation only, and does not apply; use fit_mle"
            + (", which needs exact times." if problem.step else "."),
        )
    ]
