"""What a spectral fit needs only for counts: its doubts, and records that cost a number a bin."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ..._checks import Array
from ..._notes import Note
from ..._value import listed
from ...events import Events
from ...events.dates import amount
from ._request import Request
from ._search import Problem

WIDE = 3.0  # mean delays in a bin, from which two thirds of the children share their parent's
LEVEL = 0.002  # of the note on a spectrum of another shape


def count_doubts(
    request: Request, events: Events, problem: Problem, theta: Array, cost: float
) -> list[Note]:
    """Notes on bins that hide the decay, and on counts whose spectrum the model does not have."""
    at, notes = problem.at, []
    acting = at.matrix(theta).any(axis=1) & np.isnan(problem.known[at.decay])
    hidden = [i for i in np.flatnonzero(acting).tolist() if _hides_decay(problem, theta, cost, i)]
    if hidden:
        what, links = "support" if request.rectangle else "decay", ""
        if at.d > 1:
            what += f" of {listed('stream', [events.names[i] for i in hidden])}"
            links = "; and links may point the wrong way"
        notes.append(
            Note(
                "bins",
                f"Bins of {amount(events, events._width)} are too wide to see the {what}: "
                "the effect may be over within one bin, so take it for that fast or faster. The "
                "branching then rests on how widely the counts scatter, which reports made in "
                f"batches also raise{links}. Use narrower bins if you can.",
            )
        )
    if (pvalue := misfit(request, events, problem, request.values(theta))) < LEVEL:
        notes.append(
            Note(
                "misfit",
                f"The counts' spectrum has another shape than this model's (p = {pvalue:.1g}), so "
                "the estimates are a rough guide, and their intervals too narrow. Reports made in "
                "batches, a rhythm and a kernel of another shape all do that; see fit.plot().",
            )
        )
    return notes


def _hides_decay(problem: Problem, theta: Array, cost: float, i: int) -> bool:
    """Whether this decay is fast for the bins, or one of no duration at all fits about as well."""
    k = problem.at.decay.start + i
    if np.exp(theta[k]) * (1 + problem.rectangle) * problem.step > WIDE:
        return True
    known = problem.known.copy()
    known[k] = np.log(problem.fastest)
    instant = replace(problem, known=known).descend(theta, tolerance=1e-2)
    return bool(instant.cost - cost < 1.92 and _matters(problem, theta, cost, i))


def _matters(problem: Problem, theta: Array, cost: float, i: int) -> bool:
    """Whether a target's links are more than chance. If not, its decay means nothing anyway."""
    if problem.at.d == 1:
        return True
    known = problem.known.copy()
    problem.at.matrix(known)[i] = 0.0
    without = replace(problem, known=known).descend(theta, tolerance=1e-2)
    return bool(without.cost - cost > special.chdtri(problem.at.d + 1, 0.01) / 2)


def misfit(request: Request, events: Events, problem: Problem, values: Array) -> float:
    """A lenient p-value for each stream's power, octave by octave, against the model's."""
    centres, sizes, observed = problem.bands
    noise, keep = request.flaws(values)
    fitted = request.model(values).spectrum(
        centres / events.duration, noise=noise, keep=keep, step=events.step
    )
    power = np.einsum("iif->if", fitted).real * request.unit
    octaves = np.minimum(np.log2(centres[-1] / centres).astype(int), np.log2(centres[-1] / 2) // 1)
    members = (octaves == np.unique(octaves)[:, None]) * sizes
    n = members.sum(axis=1) * problem.n_trials
    ratios = (np.einsum("iif->if", observed).real / power) @ members.T / members.sum(axis=1)
    # A few large families move all the ordinates together, so a band's mean has a least error.
    family = (power[:, :1] / problem.rates[:, None]).clip(1, 100)
    n = 1 / (1 / n + family**0.5 / events.counts.sum(axis=0)[:, None])
    deviances = 2 * (n * (ratios - 1 - np.log(ratios.clip(1e-300)))).sum(axis=1)
    freedom = max(len(members) - 1, 1)
    return float(min(special.chdtrc(freedom, deviances.max()) * len(deviances), 1.0))


def gaussian_counts(
    events: Events, spectrum: Callable[[Array], Array], length: float, trials: int
) -> Callable[[np.random.Generator], Events]:
    """A sampler of Gaussian series with the record's mean and this spectrum, in its bins."""
    step, d = events._width, events.n_streams
    n, means = round(length / step), events.counts.sum(axis=0) * step / events.exposure
    roots = np.linalg.cholesky(np.moveaxis(spectrum(np.fft.rfftfreq(n, step)), -1, 0) * step)

    def draw(rng: np.random.Generator) -> Events:
        white = np.fft.rfft(rng.standard_normal((trials, d, n)))
        series = np.fft.irfft(np.einsum("fij,kjf->kif", roots, white), n)
        # Their mean is kept above zero, so that each has a mean rate.
        series -= np.minimum(series.mean(axis=(0, 2)) + 0.9 * means, 0)[:, None]
        return events._with_bins(series + means[:, None], 0.0, step)

    return draw
