"""The result of `fit_bayes`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._checks import Array, Seed
from ..._notes import Note
from ..._saved import NON_NEGATIVE, Fields, saved_as, shaped
from ..._units import with_units
from ..._value import Summary, counted, read_only, summarise
from ...events import Events
from ...events.pairs import Lags
from ...models import Exponential, Hawkes, Shape, Steps
from ...models._table import Table
from ...models.kernels import Kernel, parameter_table
from ...models.simulation import by_branching
from ..fit import Fit
from . import _loops
from ._chain import Draws
from ._diagnostics import diagnose
from ._priors import PRIORS, hyperparameters_of

WORST_R_HAT, FEWEST_EFFECTIVE = 1.05, 100
MOVES = ("link born", "link removed", "parts changed", "part moved", "height", "baseline", "decay")


@saved_as("BayesFit")
class BayesFit(Fit):
    """A `Fit` whose `model` is the posterior mean, with the draws behind it.

    `standard_errors` are posterior standard deviations, and `intervals` are credible intervals.

    Attributes
    ----------
    edge_probability : (d, d)
        The share of the draws in which the kernel `[target, source]` is not zero.
    prior, support, hyperparameters
        As given, or as chosen.
    """

    edge_probability: Array
    prior: str
    support: float
    _hyperparameters: dict[str, Any]
    _posterior: tuple[tuple[str, Array], ...]
    _rows: Array
    _tally: Array

    def __init__(
        self,
        events: Events,
        chains: list[tuple[Draws, Array]],
        prior: str,
        lags: Lags,
        hyperparameters: dict[str, Any],
        likelihood: bool,
        doubts: Callable[[Hawkes, Array], Iterator[Note]],
        remarks: list[Note],
    ) -> None:
        runs, d, support = [run for run, _ in chains], events.n_streams, lags.support
        named = [run.parts() | {"sizes": run.sizes, "branching": run.branching} for run in runs]
        drawn = {name: np.stack([each[name] for each in named]) for name in named[0]}
        sizes, rows = drawn["sizes"], np.concatenate([run.rows for run in runs])
        posterior = {"baseline": drawn["baseline"] / support, "branching": drawn["branching"]}
        if prior == "exponential":
            posterior["decay"] = drawn["decay"] / support
            rows = rows[:0]  # the branching says all that they do
        else:
            posterior |= {"steps": sizes, "mean_steps": 1 + drawn["eta"]}
        n_scored = events.n_events if likelihood else 0
        posterior["log_likelihood"] = drawn["log_likelihood"] - n_scored * np.log(support)
        self._set(prior=prior, support=support, events=events, _hyperparameters=hyperparameters)
        self._hold(posterior, rows, np.sum([tally for _, tally in chains], axis=0))
        means = {name: values.mean(axis=(0, 1)) for name, values in posterior.items()}
        grid = np.mean([run.grid for run in runs], axis=0) / sizes.shape[1]
        if prior == "exponential":
            kernel: Kernel = Exponential(means["branching"], means["decay"])
        elif prior == "beta":
            kernel = self._lines(grid[..., : _loops.NODES])
        else:
            kernel = Steps(grid / support, np.linspace(0, support, _loops.CELLS + 1))
        per_part = {"random": 2, "beta": 2}.get(prior, 1)
        model, unsettled = self._model(means["baseline"], kernel), list(self._unsettled())
        with check.quiet():
            notes = list(doubts(model, self.edge_probability))
        if likelihood and prior != "exponential" and (cut := self._cut_short(kernel)):
            (notes if lags.guessed else remarks).append(cut)
        super().__init__(
            model,
            events,
            method=f"{'Posterior' if likelihood else 'Prior alone'}, {prior} kernels",
            n_parameters=round(d * (1 + ("decay" in means)) + per_part * sizes.mean() * d * d),
            converged=not unsettled,
            notes=[*notes, *unsettled],
            remarks=remarks,
        )

    def _hold(self, posterior: dict[str, Array], rows: Array, tally: Array) -> None:
        self._set(_posterior=tuple(posterior.items()), _rows=rows, _tally=tally)
        self._set(edge_probability=(posterior["branching"] > 0).mean(axis=(0, 1)))

    def _fields(self) -> dict[str, Any]:
        """`kernels` has the table of each kernel of each draw, as `_loops` describes it.

        `moves` has how many of each of `MOVES` were tried, and how many accepted.
        """
        return super()._fields() | {
            "prior": self.prior,
            "support": self.support,
            "hyperparameters": self._hyperparameters,
            "posterior": self.posterior,
            "kernels": self._rows,
            "moves": self._tally,
        }

    def _restore(self, saved: Fields) -> None:
        super()._restore(saved)
        prior, support = saved.take("prior"), saved.number("support", NON_NEGATIVE)
        check.choice("prior", prior, PRIORS)
        hyperparameters = saved.take("hyperparameters", dict)
        for key, full in hyperparameters_of(self.events, support, prior, hyperparameters).items():
            given = hyperparameters[key]
            full, given = (full[0], given[0]) if isinstance(full, tuple) else (full, given)
            shaped(f"hyperparameters[{key!r}]", np.asarray(given), np.shape(full))
        self._set(prior=prior, support=support, _hyperparameters=hyperparameters)

        draws, d = saved.part("posterior"), self.events.n_streams
        scores = draws.array("log_likelihood", (None, None), finite=False)
        posterior = {
            "baseline": draws.array("baseline", (*scores.shape, d), within=NON_NEGATIVE),
            "branching": draws.array("branching", (*scores.shape, d, d), within=NON_NEGATIVE),
        }
        if prior == "exponential":
            posterior["decay"] = draws.array("decay", (*scores.shape, d), within=NON_NEGATIVE)
        else:
            posterior["steps"] = draws.array("steps", (*scores.shape, d, d), int)
            posterior["mean_steps"] = draws.array("mean_steps", scores.shape, within=NON_NEGATIVE)
        steps = posterior.get("steps", np.zeros(1, int))
        if not scores.size or not 0 <= steps.min() <= steps.max() <= _loops.MOST_STEPS:
            raise ValueError(f"posterior must have draws, each of 0 to {_loops.MOST_STEPS} steps")
        rows = saved.array("kernels", (int(steps.sum()) + int(np.count_nonzero(steps)), 2))
        moves = saved.array("moves", (len(MOVES), 2), within=NON_NEGATIVE)
        self._hold(posterior | {"log_likelihood": scores}, rows, moves)

    @property
    def hyperparameters(self) -> dict[str, Any]:
        """Those that were used, in a form that `fit_bayes` takes."""
        return dict(self._hyperparameters)

    @property
    def posterior(self) -> dict[str, Array]:
        """The draws by name, each `[chain, draw, ...]`, as ArviZ takes them.

        "baseline", "branching" and "log_likelihood"; and "decay", or else "steps" (the parts of
        each kernel, zero if it is absent) and "mean_steps" (their prior mean, 1 + eta).
        """
        return dict(self._posterior)

    @cached_property
    def _diagnosed(self) -> dict[str, tuple[Array, Array]]:
        # Other priors add and lose idle parts freely; equal steps all move when their number does.
        idle = ("mean_steps",) if self.prior == "regular" else ("mean_steps", "steps")
        watched = (pair for pair in self._posterior if pair[0] not in idle)
        return {name: read_only(diagnose(values)) for name, values in watched}

    @property
    def r_hat(self) -> dict[str, Array]:
        """By name, the rank-normalised split R-hat: 1 if all halves of all chains agree."""
        return {name: pair[0] for name, pair in self._diagnosed.items()}

    @property
    def effective_size(self) -> dict[str, Array]:
        """By name, how many independent draws the chains are worth together."""
        return {name: pair[1] for name, pair in self._diagnosed.items()}

    @property
    def acceptance(self) -> dict[str, float]:
        """The share of each kind of move that was accepted, after the warm-up."""
        return {m: float(b / a) for m, (a, b) in zip(MOVES, self._tally, strict=True) if a}

    def _extremes(self) -> tuple[float, float]:
        worst = max(values.max() for values in self.r_hat.values())
        return float(worst), float(min(values.min() for values in self.effective_size.values()))

    def _unsettled(self) -> Iterator[Note]:
        r_hat, size = self._extremes()
        if r_hat > WORST_R_HAT or size < FEWEST_EFFECTIVE:
            yield Note(
                "not converged",
                f"The chains have not settled: R-hat reaches {r_hat:.2f} (aim for at most "
                f"{WORST_R_HAT}) and the effective sample size falls to {size:.0f} (aim for at "
                f"least {FEWEST_EFFECTIVE}). Raise draws, and look at fit.plot_traces().",
            )

    def _cut_short(self, kernel: Kernel) -> Note | None:
        last = self.kernel_band(0.97 * self.support, confidence=0.6, n=20)[0, ..., 0] * self.support
        if not (n := int((last > 0.1 * kernel.branching)[self.edge_probability > 0.9].sum())):
            return None
        return Note(
            "support",
            f"The last lags of {counted(n, 'kernel')} are well above zero, so the effect may "
            f"outlast support={self.support:.4g}. Try a longer one.",
        )

    @property
    def graph(self) -> Array:
        """The links `[target, source]` that are more probable than not."""
        return read_only(self.edge_probability > 0.5)

    @property
    def standard_errors(self) -> dict[str, Array]:
        """The posterior standard deviations, by parameter name."""
        return {name: self.posterior[name].std(axis=(0, 1)) for name in self._estimates()}

    def intervals(self, confidence: float = 0.95) -> dict[str, Array]:
        """Central credible intervals by name, with the lower and upper ends on the first axis."""
        ends = check.central(confidence)
        return {k: np.quantile(self.posterior[k], ends, axis=(0, 1)) for k in self._estimates()}

    def _model(self, baseline: Array, kernel: Kernel) -> Hawkes:
        return Hawkes(baseline, kernel, names=self.events.names, time_unit=self.events.time_unit)

    def _lines(self, nodes: Array) -> Shape:
        pieces = np.stack([nodes[..., :-1], np.diff(nodes)], axis=-1) / self.support
        return Shape._from_table(Table(np.linspace(0, self.support, _loops.NODES), pieces))

    @cached_property
    def _first_rows(self) -> Array:
        sizes = self.posterior["steps"].reshape(-1, self.events.n_streams**2).astype(int)
        return np.append(0, (sizes + (sizes > 0)).sum(axis=1).cumsum())

    def draw(self, chain: int, draw: int) -> Hawkes:
        """One draw, as an ordinary model."""
        own = {name: values[chain, draw] for name, values in self._posterior}
        if self.prior == "exponential":
            return self._model(own["baseline"], Exponential(own["branching"], own["decay"]))
        shape, sizes = self.posterior["log_likelihood"].shape, own["steps"]
        first, tables = self._first_rows[chain % shape[0] * shape[1] + draw % shape[1]], {}
        for i, j in np.argwhere(sizes):
            tables[i, j] = self._rows[first : (first := first + int(sizes[i, j]) + 1)]
        if self.prior == "beta":
            nodes = np.zeros((*sizes.shape, _loops.NODES))
            for pair, table in tables.items():
                _loops.mixture(table.copy(), len(table) - 1, nodes[pair])
            return self._model(own["baseline"], self._lines(nodes))
        knots = np.unique(np.concatenate([[0, 1], *(table[:, 0] for table in tables.values())]))
        knots = knots[np.diff(knots * self.support, prepend=-1) > 0]
        heights = np.zeros((*sizes.shape, len(knots) - 1))
        for pair, table in tables.items():
            heights[pair] = table[table[:, 0].searchsorted(knots[1:]), 1]
        return self._model(own["baseline"], Steps(heights / self.support, knots * self.support))

    def models(self, n: int = 200) -> list[Hawkes]:
        """`n` draws as models, spread evenly over the chains; all of them if there are fewer."""
        chains, draws = self.posterior["log_likelihood"].shape
        n = min(check.count("n", n), chains * draws)
        return [
            self.draw(*divmod((2 * k + 1) * chains * draws // (2 * n), draws)) for k in range(n)
        ]

    def _plausible(self, n: int, rng: np.random.Generator) -> list[Hawkes]:
        return self.models(n)

    @with_units
    def kernel_band(self, lags: ArrayLike, *, confidence: float = 0.95, n: int = 1000) -> Array:
        """Credible ends `[side, target, source, lag]` at each lag separately, from `n` draws."""
        return np.quantile(
            [each.kernel(lags) for each in self.models(n)], check.central(confidence), axis=0
        )

    @with_units
    def intensity_band(
        self, at: ArrayLike, *, trial: int = 0, confidence: float = 0.95, n: int = 200
    ) -> Array:
        """Credible ends `[side, stream, time]` of the intensity on the fitted record."""
        curves = [each.intensity(self.events, at, trial=trial) for each in self.models(n)]
        return np.quantile(curves, check.central(confidence), axis=0)

    def predictive(self, n: int = 200, *, rng: Seed = None) -> list[Events]:
        """A record like the observed one from each of `n` draws.

        One that explodes past 100 times the observed events is left out, with a warning.
        """
        events, random, records = self.events, check.generator(rng), []
        longest = np.diff(events.windows).max() / events.exposure
        most, models = 100 * max(int(events.n_events * longest), 1000), self.models(n)
        for model in models:
            if events._windows is not None or events._past is not None:
                with suppress(ValueError):  # it reached the cap
                    records.append(model.simulate_like(events, rng=random, max_events=most))
                continue
            trials = [
                by_branching(model.baseline, model.kernel, 0.0, events.duration, random, most)[:2]
                for _ in range(events.n_trials)
            ]
            if all(len(times) < most for times, _ in trials):
                records.append(model._as_events(trials, events.start, events.end))
        if lost := len(models) - len(records):
            check.warn(f"{lost} of {counted(len(models), 'record')} exploded, and are left out.")
        return records

    def summary(self) -> Summary:
        """Means, intervals, diagnostics and any notes. A long table lists only likely links."""
        means, _, low, high = self._columns(0.95)
        chances = {name: np.ones(values.shape) for name, values in means.items()}
        columns = {"mean": means, "95% from": low, "to": high}
        columns |= {"P(link)": chances | {"branching": self.edge_probability}}
        columns |= {"R-hat": self.r_hat, "effective size": self.effective_size}
        header, table = parameter_table(self.model.names, columns)
        rows = []
        for parameter, *cells, chance, r_hat, size in table:
            if chance > 0.5 or len(table) <= 30:
                shown = f"{chance:.3f}" if parameter == "branching" else ""
                rows.append([parameter, *cells, shown, f"{r_hat:.3f}", round(size)])
        (chains, draws), (r_hat, size) = self.posterior["log_likelihood"].shape, self._extremes()
        reach = "" if self.prior == "exponential" else f" up to lag {self.support:.4g}"
        return summarise(
            f"{self.method}{reach}: {self.events._outline()}",
            header,
            rows,
            lines=[
                f"{counted(int(self.graph.sum()), 'link')} of {self.graph.size:,} more probable "
                f"than not; the mean has spectral radius {self.model.spectral_radius:.4g} and "
                f"log-likelihood {self.log_likelihood:.2f}",
                f"{counted(chains, 'chain')} of {draws:,} draws; largest R-hat {r_hat:.3f}, least "
                f"effective size {size:,.0f}; {'converged' if self.converged else 'NOT CONVERGED'}",
                *self.remarks,
            ],
            notes=self.notes,
            more="fit.to_frame()",
        )

    def plot(self, **options: Any) -> Array:
        """Draw the kernels and the links; see `hawkeskit.plots.posterior_overview`."""
        from . import _plots

        return _plots.posterior_overview(self, **options)

    def plot_traces(self, **options: Any) -> Array:
        """Draw the chains; see `hawkeskit.plots.traces`."""
        from . import _plots

        return _plots.traces(self, **options)
