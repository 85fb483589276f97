"""The result that every estimator returns."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property, partial, wraps
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import _checks as check
from .._checks import Array, Seed
from .._files import PathName, as_csv, atomically
from .._notes import Note, as_notes
from .._saved import NON_NEGATIVE, Fields, Unknown, saved_as, shaped
from .._units import all_in_unit, seconds_in, with_units
from .._value import Summary, counted, read_only, summarise
from ..events import Events
from ..models import Forecast, Hawkes, Model, Poisson
from ..models.baselines import Baseline
from ..models.kernels import parameter_table
from ._variation import variation_notes
from .saving import Saved

if TYPE_CHECKING:
    import pandas as pd

EVENTS_PER_PARAMETER = 10  # with fewer, every estimator warns
SIGNED = ("branching", "heights", "alpha")  # the parameters that may be negative
ESTIMATORS: dict[str, Callable[..., Fit]] = {}
F = TypeVar("F", bound=Callable[..., "Fit"])


def normal_ends(confidence: float) -> Array:
    """The two ends of a central normal interval, in standard errors."""
    z = special.ndtri(0.5 + check.fraction("confidence", confidence) / 2)
    return np.array([-z, z])


def guessed_support(support: float) -> Note:
    """The remark on a support that the caller left out."""
    return Note("method", f"No support was given; {support:.4g} comes from a stream's mean gap.")


def _duration(option: Any) -> str | None:
    """A duration as text, which means the same on a record in any unit; None for anything else."""
    seconds = seconds_in(option)
    if seconds is None or np.ndim(seconds):
        return None
    return option if isinstance(option, str) else f"{float(seconds)!r}s"


def _as_data(option: Any) -> Any:
    """A copy of an option, in types that can be saved. Functions and generators are only copied."""
    if isinstance(option, Mapping):
        return {key: _as_data(each) for key, each in option.items()}
    if isinstance(option, list | tuple):
        return list(map(_as_data, option))
    if isinstance(option, np.random.RandomState):
        option = check.generator(option)  # type: ignore[arg-type]
    if isinstance(option, Fraction):
        return float(option)
    if hasattr(option, "__array__") and not isinstance(option, np.generic):
        array = np.array(option)
        return array if array.dtype.kind in "biuf" else _as_data(array.tolist())
    return copy.deepcopy(option)


def estimator(function: F) -> F:
    """Make a function's fits remember their options, so that `Fit.refit` can repeat them."""

    @wraps(function)
    def remembering(events: Events, **options: Any) -> Fit:
        plain = all_in_unit(options, getattr(events, "time_unit", None))
        fit = function(events, **plain)
        fit._look_for_variation()
        plain.pop("executor", None)  # it changes no result, and would not pickle
        kept: dict[str, Any] = {
            name: _duration(options[name]) or _as_data(value) for name, value in plain.items()
        }
        fit._set(_recipe=partial(remembering, **kept))
        return fit

    ESTIMATORS[function.__name__] = remembering
    return cast(F, remembering)


@saved_as("Fit")
class Fit(Saved):
    """An estimated model, with its uncertainty and any reasons to doubt it.

    Attributes
    ----------
    model
        An ordinary model, which can simulate, score, be tested and be plotted.
    events
        The record that it was fitted to.
    n_parameters
        How many parameters were estimated.
    converged
        Whether the search ended at an optimum.
    notes
        Reasons for doubt, in words. Each was also issued as a `HawkesWarning`.
    remarks
        Other findings of the search. Notes and remarks are strings that also have a `kind`.

    >>> import hawkeskit as hk
    >>> fit = hk.fit_mle(hk.datasets.ridgecrest())
    >>> fit.converged, round(fit.aic, 1), fit.standard_errors["branching"].round(2)
    (True, -6626.2, array([[0.05]]))
    """

    model: Hawkes
    events: Events
    method: str
    _log_likelihood: float | None
    n_parameters: int
    converged: bool
    notes: tuple[Note, ...]
    remarks: tuple[Note, ...]
    _errors: tuple[tuple[str, Array], ...]
    _recipe: partial[Self] | None = None
    _baseline_covariance: Array | None = None  # of a varying baseline's weights, [stream, k, k]

    def __init__(
        self,
        model: Hawkes | Poisson,
        events: Events,
        *,
        method: str,
        log_likelihood: float | None = None,
        n_parameters: int,
        converged: bool,
        standard_errors: Mapping[str, Array] | None = None,
        notes: Iterable[str] = (),
        remarks: Iterable[str] = (),
        baseline_covariance: Array | None = None,
    ) -> None:
        self._set(
            model=model,
            events=events,
            method=method,
            _log_likelihood=log_likelihood,
            n_parameters=n_parameters,
            converged=converged,
            notes=as_notes([*events.notes, *notes, *model._notes_within(events._longest_lag)]),
            remarks=as_notes(remarks),
            _errors=tuple(
                (name, errors.copy()) for name, errors in (standard_errors or {}).items()
            ),
        )
        if baseline_covariance is not None:
            self._set(_baseline_covariance=baseline_covariance)
        check.warn_of(self.notes)

    @property
    def time_unit(self) -> str | None:
        """The unit of the record's times."""
        return self.events.time_unit

    @property
    def _has_likelihood(self) -> bool:
        """Whether the model is one of the events as they were recorded."""
        return True

    def _look_for_variation(self) -> None:
        """Add the note on a rhythm, a trend or a stimulus that the model's baseline leaves out."""
        if isinstance(self.model, Hawkes):
            notes = variation_notes(self.model, self.events, scores=self._has_likelihood)
            if step := self.events.step:
                more = f"That needs times: spread the counts first, with events.jitter({step:.6g})."
                notes = [Note(note.kind, f"{note} {more}") for note in notes]
            self._set(notes=(*self.notes, *notes))
            check.warn_of(notes)

    def _fields(self) -> dict[str, Any]:
        """`log_likelihood` is None if it is left to the model. `refit` calls the `estimator`."""
        options = self._recipe and self._recipe.keywords
        if options and not isinstance(options.get("baseline", ""), str):
            # The values of a caller's functions are kept, and not their code.
            options = options | {"baseline": self.model._basis}
        fields = {
            "model": self.model,
            "events": self.events,
            "method": self.method,
            "log_likelihood": self._log_likelihood,
            "n_parameters": self.n_parameters,
            "converged": self.converged,
            "standard_errors": dict(self._errors),
            "notes": self.notes,
            "remarks": self.remarks,
            "estimator": self._recipe and self._recipe.func.__name__,
            "options": options,
        }
        if self._baseline_covariance is not None:
            fields["baseline_covariance"] = self._baseline_covariance
        return fields

    def _restore(self, saved: Fields) -> None:
        self._set(
            model=saved.take("model", Model),
            events=saved.take("events", Events),
            method=saved.take("method"),
            _log_likelihood=saved.take("log_likelihood"),
            n_parameters=saved.take("n_parameters"),
            converged=saved.take("converged"),
            notes=as_notes(saved.take("notes", tuple)),
            remarks=as_notes(saved.take("remarks", tuple)),
            _errors=tuple(saved.take("standard_errors", dict).items()),
        )
        if "baseline_covariance" in saved:
            d, size = self.model._baseline.weights.shape  # type: ignore[union-attr]
            spread = saved.array("baseline_covariance", (d, size, size), finite=False)
            self._set(_baseline_covariance=spread)
        name, options = saved.take("estimator"), saved.take("options")
        if name is None:  # a caller made it, and may have given it anything
            return
        if name not in ESTIMATORS:
            raise Unknown(f"it was made by {name!r:.60}")
        self._set(_recipe=partial(ESTIMATORS[name], **options))
        if self.model.n_streams != self.events.n_streams:
            raise ValueError("model and events must have the same number of streams")
        for key, errors in self._errors:
            shape = self._estimates()[key].shape
            shaped(f"standard_errors[{key!r}]", errors, shape, finite=False, within=NON_NEGATIVE)
        check.number("n_parameters", self.n_parameters, least=0)
        check.choice("converged", self.converged, (True, False))
        known = self._log_likelihood
        if not (known is None or (isinstance(known, int | float) and known < np.inf)):
            raise ValueError(f"log_likelihood must be a number, not {known!r:.40}")

    @cached_property
    def log_likelihood(self) -> float:
        """The model's exact log-likelihood on the events that it was fitted to."""
        known = self._log_likelihood
        return self.model.log_likelihood(self.events) if known is None else float(known)

    @property
    def graph(self) -> Array:
        """Which links `[target, source]` the model has. It is not a test of their significance."""
        return read_only(self.model.branching != 0)

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        """The names of the streams that `graph` joins, directly or not, in either direction."""
        from scipy.sparse.csgraph import connected_components

        n, labels = connected_components(self.graph, directed=False)
        names = np.array(self.model.names, dtype=object)
        return tuple(tuple(names[labels == k]) for k in range(n))

    @property
    def aic(self) -> float:
        """`2 * n_parameters - 2 * log_likelihood`; lower is better, on the same record."""
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """`log(n_events) * n_parameters - 2 * log_likelihood`; lower is better."""
        return float(np.log(self.events.n_events)) * self.n_parameters - 2 * self.log_likelihood

    @property
    def standard_errors(self) -> dict[str, Array]:
        """By parameter name; for maximum likelihood, from the Fisher information.

        Zero for a fixed value; NaN where a note says why there is none.
        """
        return dict(self._errors)

    def intervals(self, confidence: float = 0.95) -> dict[str, Array]:
        """Wald confidence intervals by parameter name, with their two ends on the first axis.

        For a parameter that must be positive they are symmetric in its logarithm.
        """
        sides, estimates, ends = normal_ends(confidence), self._estimates(), {}
        for name, errors in self.standard_errors.items():
            value, reach = estimates[name], np.multiply.outer(sides, errors)
            if name.startswith(SIGNED):
                ends[name] = value + reach
            else:
                with np.errstate(over="ignore"):
                    ends[name] = value * np.exp(reach / np.where(value > 0, value, 1.0))
        return ends

    def _weight_covariance(self) -> Array | None:
        return self._baseline_covariance

    @with_units
    def baseline_band(self, times: ArrayLike, confidence: float = 0.95) -> Array:
        """The baseline's interval at each of the times by itself, as `[side, stream, time]`.

        It takes the pieces as fixed in advance. Where a piece's rate is on its bound of zero, the
        band has no width.

        >>> import hawkeskit as hk
        >>> events = hk.Hawkes(lambda t: 1 + t / 500, hk.Exponential(0.4, 5)).simulate(1000, rng=0)
        >>> hk.fit_mle(events, baseline="linear", pieces=1).baseline_band([0, 1000]).shape
        (2, 1, 2)
        """
        at, own = check.vector("times", times), getattr(self.model, "_baseline", None)
        if not isinstance(own, Baseline):
            unknown = np.full((2, self.model.n_streams), np.nan)
            return np.repeat(
                self.intervals(confidence).get("baseline", unknown)[..., None], len(at), -1
            )
        sides = normal_ends(confidence)
        (members, values), covariance = own.basis.at(at), self._weight_covariance()
        if covariance is None:
            return np.full((2, self.model.n_streams, len(at)), np.nan)
        pairs = covariance[:, members[:, :, None], members[:, None, :]]
        errors = np.sqrt(np.einsum("ts,itsu,tu->it", values, pairs, values).clip(0))
        return (own.values(at) + np.multiply.outer(sides, errors)).clip(0)

    def simulate(self, *, rng: Seed = None) -> Events:
        """A record from the model, with the windows and the history of the observed one."""
        return self.model.simulate_like(self.events, rng=rng)

    @with_units
    def forecast(
        self, horizon: Any, paths: int = 1000, rng: Seed = None, *, uncertainty: bool = True,
        models: int = 50, trial: int = 0, max_events: int | None = None,
    ) -> Forecast:  # fmt: skip
        """What follows the fitted record, as `model.forecast` gives it, but in wider bands.

        With `uncertainty`, the paths are shared among several `models` that the record allows. Each
        is this estimator's fit to a record simulated from this fit, or else a posterior draw. So it
        costs that many fits. No band allows for a model of the wrong kind.

        >>> import hawkeskit as hk
        >>> fit = hk.fit_mle(hk.Hawkes(1.0, hk.Exponential(0.5, 5)).simulate(200, rng=0))
        >>> known, estimated = (fit.forecast(400, rng=0, uncertainty=x) for x in (False, True))
        >>> bool(estimated.counts.std() > 1.3 * known.counts.std())
        True
        """
        check.choice("uncertainty", uncertainty, (True, False))
        self.events._require_times("a forecast")
        random = check.generator(rng)
        n = min(check.count("models", models), check.count("paths", paths))
        plausible = self._plausible(n, random) if uncertainty else [self.model]
        notes = []
        if uncertainty and len(plausible) < 0.9 * n:
            text = f"Only {len(plausible)} of {n} models could be made; the bands may be narrow."
            notes.append(Note("left out", text))
        return self.model._forecast(
            plausible, self.events, horizon, paths, random, trial, max_events, notes
        )

    def _plausible(self, n: int, rng: np.random.Generator) -> list[Hawkes]:
        """Up to `n` models whose spread is that of the estimate: the parametric bootstrap."""
        models, problem = [], None
        with check.quiet():
            for _ in range(n):
                try:
                    models.append(self.refit(self.simulate(rng=rng)).model)
                except ValueError as error:  # such as an empty record
                    problem = error
        if not models:
            raise ValueError(f"the fit's uncertainty cannot be simulated: {problem}")
        return models

    def refit(self, events: Events) -> Self:
        """The same estimator, with the same options, on another record."""
        if self._recipe is None:
            raise TypeError("this fit was not made by an estimator, so it cannot be repeated.")
        options = self._recipe.keywords
        if not getattr(events, "time_unit", None):  # durations then count as they did here
            options = all_in_unit(options, self.time_unit)
        return self._recipe(events, **options)

    def _retuned(self, other: Self, **changes: Any) -> Self:
        """Another fit of the same record, which differs from this one in these options."""
        other._look_for_variation()
        other._set(_recipe=self._recipe and partial(self._recipe, **_as_data(changes)))
        return other

    def _estimates(self) -> dict[str, Array]:
        own = self.model._parameters()
        if "heights" in dict(self._errors):
            return own | {"heights": self.model.kernel.heights}  # type: ignore[attr-defined]
        return own

    def _findings(self) -> list[str]:
        """The last lines of a summary, before its notes."""
        return [*self.model._baseline_lines(), *self.remarks]

    def _scores(self) -> str:
        return f"log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"

    def _columns(self, confidence: float) -> list[dict[str, Array]]:
        ends = self.intervals(confidence)
        low, high = ({name: pair[side] for name, pair in ends.items()} for side in (0, 1))
        estimates = self._estimates()
        unknown = {name: np.full(np.shape(values), np.nan) for name, values in estimates.items()}
        return [estimates, unknown | self.standard_errors, unknown | low, unknown | high]

    def to_frame(self, confidence: float = 0.95) -> pd.DataFrame:
        """A table of every parameter, with its standard error and interval."""
        import pandas as pd

        headings = ["estimate", "standard_error", "lower", "upper"]
        columns = dict(zip(headings, self._columns(confidence), strict=True))
        header, rows = parameter_table(self.model.names, columns, brief=False)
        return pd.DataFrame(rows, columns=header)

    def to_csv(self, path: PathName, *, overwrite: bool = False) -> None:
        """Write `to_frame()` for a spreadsheet, in which no name can run as a formula."""
        with atomically(path, overwrite) as file:
            file.write(as_csv(self.to_frame()))

    def summary(self) -> Summary:
        """The estimates with standard errors and 95% intervals, the scores, and any notes."""
        headings = ["estimate", "standard error", "95% from", "to"]
        columns = dict(zip(headings, self._columns(0.95), strict=True))
        header, rows = parameter_table(self.model.names, columns)
        for row in rows:
            *start, error, low, high = row
            if error == 0 and low == high:
                row[:] = *start, "fixed", "", ""
        state = "converged" if self.converged else "NOT CONVERGED"
        return summarise(
            f"{self.method}: {self.events._outline()}",
            header,
            rows,
            lines=[
                f"{self.model.kernel._outline()}, {counted(self.n_parameters, 'free parameter')}, "
                + self.model._radius_words(self.events._longest_lag),
                f"{self._scores()}; {state}",
                *self._findings(),
            ],
            notes=self.notes,
            more="fit.to_frame()",
        )

    def plot(self, **options: Any) -> Array:
        """Draw the intensity, kernels and residuals, and a baseline that varies.

        See `hawkeskit.plots.overview` and `hawkeskit.plots.baseline`.
        """
        from . import _plots

        return _plots.with_baseline(
            self, partial(_plots.overview, self.model, self.events), **options
        )
