"""Maximum likelihood for exponential, power-law and step kernels, exact under inhibition."""

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ... import _checks as check
from ..._notes import Note
from ..._tasks import side_by_side
from ...events import Events
from ...events.container import require_events
from ..fit import Fit, estimator
from ._families import PowerLaws
from ._request import Request, best_scales, best_steps, require_room
from ._request import choose_baseline as choose_baseline
from ._results import fit_arguments
from ._scales import MOST, with_scales
from ._search import LONG


@estimator
def fit_mle(
    events: Events,
    *,
    kernel: str = "exponential",
    baseline: Any = "constant",
    pieces: Any = None,
    period: Any = None,
    scales: int | str = 1,
    support: float | None = None,
    bins: Any = None,
    fixed: Mapping[str, ArrayLike] | None = None,
    graph: ArrayLike | None = None,
    inhibition: bool = True,
    compensator: str = "exact",
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Fit:
    """Fit a Hawkes model by maximum likelihood. No starting values are needed.

    The intensity of target `i` is `max(0, baseline[i](t) + sum of h[i, j](t - s))`, with
    `h[i, j](t) = branching[i, j] * decay[i] * exp(-decay[i] * t)`. Each decay is searched from
    `0.1 / window` to `20 / shortest lag`. A separate peak below `3 / window` is a trend in
    disguise: the summary reports it, but it is not the estimate.

    Parameters
    ----------
    events
        Any number of streams and trials.
    kernel
        "exponential"; "power_law", with a scale and an exponent for each target, which can inhibit
        only if there is one stream; or "steps", with a height for each bin.
    scales
        How many exponentials to add up, each with a decay and branchings of its own, of either
        sign. With "auto", one is added for as long as that lowers the BIC.
    support, bins
        For steps: the longest lag, by default a stream's mean gap; and the number of equal bins,
        or a list of their edges. By default AIC chooses among equal bins and ones that widen.
    baseline
        "constant"; "steps" or "linear" pieces; a list of functions of time, for a weighted sum of
        them; or "auto", which chooses among a constant, a trend, a response within trials and a
        rhythm. Each stream has its own weights.
    pieces
        How many equal pieces, or the times at which they meet. By default they are chosen.
    period
        The baseline repeats after this time. With dates, "1d" and "1w" follow local time. With
        "trial", it is a function of the time since each trial's start. By default it runs over
        the window.
    fixed
        Known values of "baseline" (d,), "branching" (d, d), and "decay" or "scale" and "exponent"
        (d,), in the events' unit. One number serves all streams, and a NaN entry stays free. With
        several scales, "decay" lists them all.
    graph : boolean (d, d)
        The links `[target, source]` that may exist; the others are zero. For steps it may have a
        last axis of bins.
    inhibition
        Whether a branching may be negative.
    compensator
        "approximate" integrates the intensity without clipping it (Lemonnier and Vayatis 2014).
        It is here for comparison, and fails when the intensity is often zero.
    threads, executor, progress
        How many targets to fit at once, by default one for each processor, or any
        `concurrent.futures` executor; and whether to show a bar. None changes the result.

    Returns
    -------
    Fit
        With standard errors from the observed information. A doubtful result has notes, each of
        which is also a `HawkesWarning`.

    Reference: Martinez Herrera (2024), Inference of non-linear or imperfectly observed Hawkes
    processes, chapters 3 and 4.

    >>> import hawkeskit as hk
    >>> events = hk.Hawkes(lambda t: 1 + t % 24 / 6, hk.Exponential(0.4, 5)).simulate(2400, rng=0)
    >>> fit = hk.fit_mle(events, baseline="steps", pieces=12, period=24)
    >>> fit.model.branching.round(1), fit.model.baseline_at([1, 23]).round()
    (array([[0.4]]), array([[1., 5.]]))
    """
    require_events(events, empty=False)
    check.choice("kernel", kernel, ["exponential", "power_law", "steps"])
    check.choice("inhibition", inhibition, (True, False))
    check.choice("compensator", compensator, ("exact", "approximate"))
    d, exact, remarks, notes = events.n_streams, compensator == "exact", [], list[Note]()
    if scales != "auto" and check.count("scales", scales) > MOST:
        raise ValueError(f"scales must be at most {MOST}, not {scales}; try kernel='power_law'.")
    if not exact and (kernel != "exponential" or scales != 1):
        raise ValueError(
            "compensator='approximate' is only for kernel='exponential', with one scale."
        )
    if scales != 1 and kernel != "exponential":
        raise ValueError(f"scales is for kernel='exponential', and not for {kernel!r}.")
    if kernel != "steps" and not (support is None and bins is None):
        raise ValueError("support and bins are for kernel='steps'; give that too, or drop them.")
    if kernel == "power_law" and d > 1:
        remarks.append(
            Note("method", "A power law in several streams is fitted without inhibition.")
        )
        inhibition = False
    require_room(events, fixed, graph)
    run = partial(side_by_side, threads=threads, executor=executor, progress=progress)
    request = Request(events, (baseline, pieces, period), fixed, graph, inhibition, run)
    if kernel == "steps":
        found, notes = best_steps(request, support, bins)
    elif scales == "auto":
        found = best_scales(request)
    else:
        found = request.fit(
            PowerLaws() if kernel == "power_law" else with_scales(int(scales)), exact=exact
        )
    parts = fit_arguments(events, found.estimates, found.basis, found.family)
    if scales == "auto":  # it has tried a second scale, and says what came of that
        parts["notes"] = [note for note in parts["notes"] if note.kind != "time scale"]
    parts["notes"] += notes
    parts["remarks"] += [*remarks, *found.remarks]
    method = "Maximum likelihood" + ("" if exact else " with the approximate compensator")
    return Fit(**parts, method=method)


def _warm_up(events: Events) -> None:
    long = fit_mle(events).model.simulate(n_events=2 * LONG, rng=0)  # long enough to sketch
    fit_mle(long)
    fit_mle(long, baseline="linear", pieces=2)
    fit_mle(events.window(0, 100), kernel="power_law")
    fit_mle(events.window(0, 100), scales=2)
    fit_mle(long.window(0, long.end / 50), kernel="steps", bins=[0, 1e-9, 1, 2], baseline=[1, abs])
