"""Maximum likelihood for exponential kernels, exact under inhibition."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._checks import Array
from ...events import Events
from ...events.container import require_events
from ...models import Exponential, Hawkes
from ..fit import Fit
from ._records import Timeline
from ._target import estimate

_COLUMNS: dict[str, int | slice] = {"baseline": 0, "branching": slice(1, -1), "decay": -1}


def fit_mle(
    events: Events,
    *,
    kernel: str = "exponential",
    fixed: Mapping[str, ArrayLike] | None = None,
    graph: ArrayLike | None = None,
    inhibition: bool = True,
    compensator: str = "exact",
) -> Fit:
    """Fit a Hawkes model by maximum likelihood. No starting values are needed.

    The intensity of target `i` is `max(0, baseline[i] + sum of h[i, j](t - s))`, with
    `h[i, j](t) = branching[i, j] * decay[i] * exp(-decay[i] * t)`. Each decay is searched from
    `0.1 / window` to `20 / shortest lag`. A separate peak below `3 / window` is a trend in
    disguise: the summary reports it, but it is not the estimate.

    Parameters
    ----------
    events
        Any number of streams and trials.
    fixed
        Known values of "baseline" (d,), "branching" (d, d) or "decay" (d,), in the events' unit
        of time. One number serves all streams, and a NaN entry stays free.
    graph : boolean (d, d)
        The links `[target, source]` that may exist; the others are zero.
    inhibition
        Whether a branching may be negative.
    compensator
        "approximate" integrates the intensity without clipping it (Lemonnier and Vayatis 2014).
        It is here for comparison, and fails when the intensity is often zero.

    Returns
    -------
    Fit
        With standard errors from the observed information. A doubtful result has notes, each of
        which is also a `HawkesWarning`.

    Reference: Martinez Herrera (2024), Inference of non-linear or imperfectly observed Hawkes
    processes, chapters 3 and 4.

    >>> import hawkeskit as hk
    >>> fit = hk.fit_mle(hk.datasets.grasshopper())
    >>> fit.model.branching.round(2), fit.model.kernel.decay.round()
    (array([[-1.53]]), array([560.]))
    """
    require_events(events)
    check.choice("kernel", kernel, ("exponential",))
    check.choice("inhibition", inhibition, (True, False))
    check.choice("compensator", compensator, ("exact", "approximate"))
    known = _known(fixed, graph, events.n_streams, inhibition)
    if events.n_events == 0:
        raise ValueError("events is empty, so there is nothing to fit; check the window.")

    timeline, exact = Timeline(events), compensator == "exact"
    estimates = [
        estimate(timeline, i, row, inhibition=inhibition, exact=exact)
        for i, row in enumerate(known)
    ]
    values = np.array([each.values for each in estimates])
    errors = np.array([each.errors for each in estimates])
    model = Hawkes(
        values[:, 0],
        Exponential(values[:, 1:-1], values[:, -1]),
        names=events.names,
        time_unit=events.time_unit,
    )
    return Fit(
        model,
        events,
        method="Maximum likelihood" + ("" if exact else " with the approximate compensator"),
        log_likelihood=sum(each.log_likelihood for each in estimates),
        n_parameters=sum(each.n_free for each in estimates),
        converged=all(each.converged for each in estimates),
        standard_errors={name: errors[:, column] for name, column in _COLUMNS.items()},
        notes=_grouped(events.names, [each.doubts for each in estimates]),
        remarks=_grouped(events.names, [each.remarks for each in estimates]),
    )


def _grouped(names: tuple[str, ...], texts: list[list[str]]) -> list[str]:
    """Each text once, after the streams that it applies to."""
    streams = defaultdict(list)
    for name, own in zip(names, texts, strict=True):
        for text in own:
            streams[text].append(repr(name))
    return [
        f"Stream{'s' if len(who) > 1 else ''} {', '.join(who[:8])}"
        + (f" and {len(who) - 8} more" if len(who) > 8 else "")
        + f": {text}"
        for text, who in streams.items()
    ]


def _known(
    fixed: Mapping[str, ArrayLike] | None, graph: ArrayLike | None, d: int, inhibition: bool
) -> Array:
    """A row `(baseline, branching..., decay)` for each target, with NaN where it is free."""
    known = np.full((d, d + 2), np.nan)
    if not isinstance(fixed, Mapping | None):
        raise TypeError(f"fixed must be a dict such as {{'decay': 2.0}}, not {fixed!r:.60}.")
    for key, value in (fixed or {}).items():
        check.choice("each key of fixed", key, list(_COLUMNS))
        name, slot = f"fixed[{key!r}]", known[:, _COLUMNS[key]]
        array = check.floats(name, value)
        if array.shape not in ((), slot.shape) and not array.size == d == 1:
            raise ValueError(
                f"{name} has shape {array.shape}; give one number, or shape {slot.shape}."
            )
        least = None if key == "branching" and inhibition else 0
        given = np.where(np.isnan(array), 1.0, array)
        check.finite(name, given, above=0 if key == "decay" else None, least=least)
        slot[...] = array.squeeze()
    if graph is not None:
        links = np.atleast_2d(graph)
        if links.shape != (d, d) or not np.isin(links, (0, 1)).all():
            raise ValueError(
                f"graph must be True or False for each [target, source], with shape {(d, d)}, "
                f"but has shape {links.shape} and type {links.dtype}."
            )
        branching, absent = known[:, 1:-1], links == 0
        clash = np.argwhere(absent & (np.nan_to_num(branching) != 0))
        if len(clash):
            raise ValueError(
                f"graph rules out the link {clash[0].tolist()}, which fixed['branching'] sets "
                f"to {branching[tuple(clash[0])]:g}; make the two agree."
            )
        branching[absent] = 0.0
    return known
