"""The parametric bootstrap: a test whose null law is simulated, estimation and all."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from .. import _checks as check
from .._checks import Array, Seed
from .._notes import Note
from .._tasks import replicate
from ..estimators import Fit
from ..events import Events
from ..events.container import require_events
from ..models.clocks import rescaled_clocks
from .result import POINTS, TAILS, Outcome, Picture, Test, Wording, coarse_note

GRID = np.linspace(0, 1, POINTS + 1)
FEWEST = 19


def bootstrap(
    fit: Fit,
    events: Events | None = None,
    *,
    draws: int = 199,
    tail: str = "upper",
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Test:
    """Test any fit by the parametric bootstrap, on its own record, even of a single trial.

    Each draw simulates a record from the fit, runs the same estimator on it, and rescales its gaps
    by that new estimate. The statistic is the largest distance between a record's distribution of
    rescaled gaps and the mean one, times the root of its number of events. The p-value is the real
    record's rank, so it is at least `1 / (draws + 1)`. An adjusted one is its rank among
    the draws' worst streams.

    Parameters
    ----------
    events
        The fit's own record; it may be left out.
    rng, executor, progress
        As for `replicate`.

    >>> import hawkeskit as hk
    >>> spikes = hk.datasets.grasshopper()
    >>> hk.gof.bootstrap(hk.fit_rate(spikes, method="constant"), spikes, draws=99, rng=0).pvalue
    0.01
    """
    if not isinstance(fit, Fit):
        raise TypeError(
            f"fit must be a fit of Events, not a {type(fit).__name__}: the bootstrap has to "
            "repeat the estimation. To test a known model, use hk.gof.rescaling."
        )
    events = fit.events if events is None else events
    require_events(events)
    if (fit.model._require(events) if fit.model._marks else events) != fit.events:
        raise ValueError(
            "events must be the record that was fitted. To test the same kind of model on this "
            "one, pass fit.refit(events)."
        )
    if check.count("draws", draws) < FEWEST:
        raise ValueError(
            f"draws must be at least {FEWEST} for a p-value to reach 0.05, not {draws}."
        )
    check.choice("tail", tail, TAILS)
    events, explosive = fit.events, fit.model._notes_within(fit.events._longest_lag)
    # With marks, a ratio above 1 may rest on a rare great shock. A draw that runs away is left out.
    if explosive and not fit.model._marks:
        raise ValueError(f"the bootstrap cannot simulate this fit. {explosive[0]}")

    drawn = replicate(partial(_draw, fit), draws, rng=rng, executor=executor, progress=progress)
    usable = [each for each in drawn if not isinstance(each, str)]
    failures, notes = [each for each in drawn if isinstance(each, str)], []
    if failures:
        notes.append(
            Note("left out", f"{len(failures)} draws are left out, because: {failures[0]}")
        )
    if not usable:
        raise ValueError(f"no simulated record could be fitted. {notes[0]}")
    curves, sizes = map(np.array, zip(_gaps(fit), *usable, strict=True))  # the real record is first
    roots = sizes[..., None] ** 0.5
    centre = (curves * sizes[..., None]).sum(axis=0) / sizes.sum(axis=0).clip(1)[:, None]
    scores = (np.abs(curves - centre) * roots).max(axis=2)

    outcomes = []
    for i, own in enumerate(scores.T):
        if not sizes[0, i]:
            outcomes.append(Outcome())
            continue
        expected = centre[i] - GRID
        width = np.quantile(own[1:], 0.95, method="weibull") / roots[0, i]
        picture = Picture(GRID, curves[0, i] - GRID, expected, expected - width, expected + width)
        outcomes.append(
            Outcome(sizes[0, i], own[0], np.mean(own >= own[0]), np.mean(own <= own[0]), picture)
        )
    notes += coarse_note(events, outcomes)
    signed = np.where(sizes > 0, scores * (1 if tail == "upper" else -1), -np.inf)
    adjusted = (signed.max(axis=1)[:, None] >= signed[0]).mean(axis=0)
    wording = Wording(
        f"Are the rescaled gaps like those of {len(usable)} records simulated and fitted alike?",
        "this kind of model",
        "Compare it with a richer one.",
        (
            "rescaled gap, as a quantile of the exponential law",
            "share of gaps below it, less the exponential's",
        ),
        statistic="scaled distance",
    )
    remarks = []
    if adjusted.min() * len(scores) < 1.5:  # the real record ranks first
        remarks.append(f"With {len(usable)} draws, no p-value can be smaller.")
    return Test(events, wording, outcomes, tail, adjusted=adjusted, notes=notes, remarks=remarks)


def _gaps(fit: Fit) -> tuple[Array, Array]:
    """Each stream's share of rescaled gaps up to each quantile of `GRID`, and their number."""
    curves, sizes = [], []
    for clock in rescaled_clocks(fit.model, fit.events)[0]:
        values = np.sort(-np.expm1(-np.diff(clock, prepend=0.0)))
        curves.append(values.searchsorted(GRID + 1e-12, side="right") / max(len(values), 1))
        sizes.append(len(values))
    return np.array(curves), np.array(sizes)


def _draw(fit: Fit, rng: np.random.Generator) -> tuple[Array, Array] | str:
    with check.quiet():  # the real fit has given its warnings
        try:
            return _gaps(fit.refit(fit.simulate(rng=rng)))
        except ValueError as error:  # such as an empty record
            return str(error)
