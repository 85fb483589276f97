"""The rate of a Poisson process, from one trial or many."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._checks import Array
from ..._notes import Note
from ..._saved import NON_NEGATIVE, Fields, saved_as
from ..._units import with_units
from ..._value import Summary, summarise
from ...events import Events
from ...events._doubts import clock, lattice, resolution
from ...events.container import require_events
from ...models import Curve, Poisson
from ..fit import EVENTS_PER_PARAMETER, Fit, estimator
from ..least_squares.dictionaries import DICTIONARIES
from . import _local, _smoothing
from ._sample import Estimate, Sample, steps

# Each method's title, and the options that it takes.
METHODS = {
    "lepski": ("Gaussian smoothing, Goldenshluger and Lepski's bandwidth", ["bandwidth", "gamma"]),
    "constant": ("Constant rate", []),
    "histogram": ("Histogram", ["bins"]),
    "window": ("Sliding window", ["bandwidth"]),
    "gaussian": ("Gaussian smoothing", ["bandwidth"]),
    "haar": ("Haar thresholding", ["gamma"]),
    "polynomial": ("Piecewise polynomial", ["gamma"]),
    "lasso": ("Weighted Lasso", ["bins", "gamma", "dictionary", "refit"]),
}
MAX_BINS = {"histogram": 1_000_000, "lasso": 1024}

SILENT = Note("no events", "no events, so its rate is zero.")
FEW = Note(
    "few events", f"fewer than {EVENTS_PER_PARAMETER} events, so the rate is very uncertain."
)
STUCK = Note("not converged", "the Lasso did not converge; use one dictionary.")
BURSTS = Note(
    "method", "In one trial, bursts of events that excite each other look like a varying rate."
)


@estimator
def fit_rate(
    events: Events,
    *,
    method: str = "lepski",
    bandwidth: ArrayLike | None = None,
    bins: int | None = None,
    gamma: float | None = None,
    dictionary: str | Sequence[str] | None = None,
    refit: bool | None = None,
) -> RateFit:
    """Estimate each stream's rate as a function of time, shared by all trials.

    The result's model is an inhomogeneous `Poisson` process on the record's window. Its rate is
    never negative, and its expected count is the observed one. The histogram of repeated trials is
    the peristimulus time histogram (PSTH).

    Parameters
    ----------
    method
        "constant"; "histogram"; "window" or "gaussian" smoothing; or one that adapts to the record:
        "lepski" chooses the Gaussian's bandwidth, "haar" gives steps of any width, "polynomial"
        gives pieces of degree 0 to 3, and "lasso" a few functions of a dictionary. The last three
        can follow a jump.
    bandwidth
        Half the window's length, or the Gaussian's standard deviation; by default Silverman's rule
        of thumb. For "lepski", a list to choose from.
    bins
        For "histogram", by default chosen by cross-validation. For "lasso", the size of each
        dictionary; by default 64.
    gamma
        Multiplies the threshold or the penalty of an adaptive method; by default 1.
    dictionary, refit
        For "lasso": one or more of "haar", "fourier" and "histogram", by default the first two; and
        whether to undo the shrinkage by least squares, as by default.

    References: Reynaud-Bouret, Rivoirard, Grammont and Tuleau-Malot (2014), Goodness-of-fit tests
    and nonparametric adaptive estimation for spike train analysis, section 3.2; Hansen,
    Reynaud-Bouret and Rivoirard (arXiv:1208.0570), section 4.1.

    >>> import hawkeskit as hk
    >>> hk.fit_rate(hk.datasets.coal(), method="haar").rate([1860, 1920]).round(1)
    array([[3.3, 0.9]])
    """
    require_events(events, empty=False)
    check.choice("method", method, list(METHODS))
    if method != "constant":
        events._require_one_window(f"fit_rate's method={method!r}", "method='constant'")
    given = {
        "bandwidth": bandwidth,
        "bins": bins,
        "gamma": gamma,
        "dictionary": dictionary,
        "refit": refit,
    }
    for name, value in given.items():
        takers = [key for key, (_, options) in METHODS.items() if name in options]
        if value is not None and method not in takers:
            others = " or ".join(map(repr, takers))
            raise ValueError(f"method={method!r} takes no {name}; that is for {others}.")
    rule = _rule(method, events.duration, **given)
    step, estimates = max(clock(events)[0], resolution(events)) / events.duration, []
    for i in range(events.n_streams):
        times = np.sort(np.concatenate([trial[i] for trial in events._trials]))
        # A clock far finer than one trial's gaps shows only when the trials are pooled.
        pooled = lattice(np.diff(times), resolution(events))[0] / events.duration
        sample = Sample(
            (times - events.start) / events.duration, events.n_trials, max(step, pooled)
        )
        estimates.append(rule(sample) if len(times) else steps(np.zeros(1), 1))
    notes = []
    if step > 0.01 and method != "constant":
        notes.append(
            Note(
                "clock",
                f"Times are multiples of {step * events.duration:.6g}, over 1% of the window. If "
                "each marks the start of its step, the rate leans early; add half a step.",
            )
        )
    return RateFit(events, method, estimates, bandwidth is None and bins is None, notes)


def _rule(
    method: str, duration: float, bandwidth: Any, bins: Any, gamma: Any, dictionary: Any, refit: Any
) -> Callable[[Sample], Estimate]:
    """The estimator for one stream, with its options checked."""
    gamma = 1.0 if gamma is None else check.number("gamma", gamma, least=0)
    if bins is not None and (bins := check.count("bins", bins)) > MAX_BINS[method]:
        raise ValueError(
            f"method={method!r} takes at most {MAX_BINS[method]:,} bins, not {bins:,}."
        )
    if bandwidth is not None:
        if method == "lepski" and np.size(bandwidth) < 2:
            raise ValueError(
                "method='lepski' chooses the bandwidth from a list of two or more; to fix it, use "
                "method='gaussian'."
            )
        checked = check.vector if method == "lepski" else check.number
        bandwidth = checked("bandwidth", bandwidth) / duration
        if not _smoothing.NARROWEST <= np.min(bandwidth) <= np.max(bandwidth) <= 1:
            raise ValueError(
                f"bandwidth must lie between {_smoothing.NARROWEST * duration:g} and the window's "
                f"length, {duration:g}; give it in the same unit as the times."
            )
    names = ["haar", "fourier"] if dictionary is None else np.ravel(dictionary).tolist()
    for name in names or [""]:
        check.choice("dictionary", name, list(DICTIONARIES))
    refit = True if refit is None else refit
    check.choice("refit", refit, (True, False))
    rules: dict[str, Callable[[Sample], Estimate]] = {
        "constant": partial(_smoothing.histogram, bins=1),
        "histogram": partial(_smoothing.histogram, bins=bins),
        "window": partial(_smoothing.window, bandwidth=bandwidth),
        "gaussian": partial(_smoothing.gaussian, bandwidth=bandwidth),
        "lepski": partial(_smoothing.lepski, widths=bandwidth, gamma=gamma),
        "haar": partial(_local.haar, gamma=gamma),
        "polynomial": partial(_local.polynomial, gamma=gamma),
        "lasso": partial(_local.lasso, gamma=gamma, bins=bins or 64, names=names, refit=refit),
    }
    return rules[method]


@saved_as("RateFit")
class RateFit(Fit):
    """The result of `fit_rate`. A smoother's `n_parameters` is its effective number, rounded.

    Attributes
    ----------
    bandwidth : (d,) or None
        Each stream's bandwidth or width of bin, for the methods that have one. NaN if it is silent.
    """

    model: Poisson  # type: ignore[assignment]
    bandwidth: Array | None
    _sizes: Array

    def __init__(
        self,
        events: Events,
        method: str,
        estimates: list[Estimate],
        chosen: bool,
        notes: list[Note],
    ) -> None:
        rates: list[Any] = []
        for each in estimates:
            pieces = each.pieces / events.exposure
            knots = np.append(events.start + events.duration * each.knots[:-1], events.end)
            rates.append(pieces.item() if method == "constant" else Curve(knots, pieces))
        widths = events.duration * np.array([each.bandwidth for each in estimates])
        sizes, counts = np.array([each.parameters for each in estimates]), events.counts.sum(axis=0)
        smoothed = method != "constant" and not np.isnan(widths).all()
        self._set(bandwidth=widths if smoothed else None, _sizes=sizes)
        names, converged = np.array(events.names, dtype=object), [e.converged for e in estimates]
        doubts = {
            SILENT: counts == 0,
            FEW: (counts > 0) & (counts < EVENTS_PER_PARAMETER),
            STUCK: np.logical_not(converged),
        }
        title, _ = METHODS[method]
        if chosen and method in ("window", "gaussian"):
            title += ", rule of thumb"
        super().__init__(
            Poisson(rates, names=events.names, time_unit=events.time_unit),
            events,
            method=title,
            n_parameters=round(sizes.sum()),
            converged=all(converged),
            standard_errors={"mean_rate": counts**0.5 / events.exposure},
            notes=notes + [note.about(names[who]) for note, who in doubts.items() if who.any()],
            remarks=[BURSTS] if events.n_trials == 1 and method != "constant" else (),
        )

    def _fields(self) -> dict[str, Any]:
        """`stream_parameters` is each stream's effective number, unrounded."""
        return super()._fields() | {"bandwidth": self.bandwidth, "stream_parameters": self._sizes}

    def _restore(self, saved: Fields) -> None:
        super()._restore(saved)
        shape = (self.model.n_streams,)
        widths = saved.array("bandwidth", shape, finite=False, optional=True, within=NON_NEGATIVE)
        sizes = saved.array("stream_parameters", shape, within=NON_NEGATIVE)
        self._set(bandwidth=widths, _sizes=sizes)

    @with_units
    def rate(self, at: ArrayLike) -> Array:
        """The estimate `[stream, time]`, per unit of time."""
        events = self.events
        return self.model.intensity(
            events._with([[np.empty(0)] * events.n_streams], (events.start, events.end)), at
        )

    def _estimates(self) -> dict[str, Array]:
        events = self.events
        return {"mean_rate": events.counts.sum(axis=0) / events.exposure}

    def summary(self) -> Summary:
        """Each stream's mean and peak rate and the estimate's size, the scores, and any notes."""
        peaks, events = [], self.events
        for i in range(events.n_streams):
            table = self.model._table(i, events.start, events.end)
            peaks.append(float(table.samples()[0].max()))
        columns: dict[str, Any] = {
            "stream": events.names,
            "mean rate": self._estimates()["mean_rate"],
        }
        columns |= {"peak": peaks, "parameters": self._sizes.round().astype(int)}
        if self.bandwidth is not None:
            columns["bin width" if self.method == "Histogram" else "bandwidth"] = self.bandwidth
        return summarise(
            f"{self.method}: {events._outline()}",
            list(columns),
            list(zip(*columns.values(), strict=True)),
            lines=[self._scores(), *self.remarks],
            notes=self.notes,
        )

    def plot(self, **options: Any) -> Any:
        """Draw the rates; see `hawkeskit.plots.rate`."""
        from . import _plots

        return _plots.rate(self, **options)
