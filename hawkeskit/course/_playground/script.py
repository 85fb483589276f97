"""The playground's settings as Python. It runs the definitions that it shows, and no others."""

from collections.abc import Callable
from textwrap import indent
from typing import Any

import numpy as np

from ... import datasets
from ...estimators import Fit
from ...events import Events
from ...models import Hawkes
from .._parts import call
from .settings import BOUNDED, DATA, ESTIMATORS, NAMES, OWN, Settings, link

MOST_EVENTS = 20_000  # so that every estimator takes seconds
MOST_PAIRS = 200_000  # within the support if the events were evenly spread, for the sampler

FIT = """
events = record(np.random.default_rng({seed}))
fits = {{}}
for name, estimator in estimators.items():
    try:
        fits[name] = estimator(events)
        print(name, fits[name].summary(), sep="\\n")
    except ValueError as refusal:
        print(name, refusal)
"""
CHECKS = """
for name in {names}:
    if name in fits:
        print(name, hk.gof.rescaling(fits[name].model, events), sep="\\n")
        print(hk.gof.leftovers(fits[name].model, events))
"""
REPEAT = """
found = {{}}
for seed in range({first}, {last}):
    events = record(np.random.default_rng(seed))
    for name, estimator in estimators.items():
        try:
            fit = estimator(events)
            intervals = fit.intervals()
        except ValueError:  # it refuses this record
            continue
        for parameter in ["branching", "decay"]:
            if parameter in intervals:
                value = getattr(fit.model.kernel, parameter)
                found.setdefault((name, parameter), []).append([value, *intervals[parameter]])

for (name, parameter), rows in found.items():
    values, low, high = np.stack(rows, axis=1)
    print(name, parameter, "mean", values.mean(axis=0), "median", np.median(values, axis=0))
    print("spread", values.std(axis=0, ddof=1))
"""
AGAINST_TRUTH = """\
    if parameter in truth:
        print("bias", values.mean(axis=0) - truth[parameter])
        held = (low <= truth[parameter]) & (truth[parameter] <= high)
        print("coverage", held.sum(axis=0), "of", (low <= high).sum(axis=0))
"""


def _number(value: float) -> float:
    """With few digits, and whole if it can be, as one would type it."""
    short = float(f"{value:.3g}")
    return int(short) if short.is_integer() else short


def _kernel(kind: str, delay: float) -> str:
    """Each kind has the areas in `branching`, and this mean delay."""
    if kind == "exponential":
        return f"hk.Exponential(branching, decay={1 / delay:g})"
    if kind == "two exponentials":
        decays = [_number(5 / delay), _number(1 / (1.8 * delay))]
        return f"hk.Exponentials(np.multiply.outer(branching, [0.5, 0.5]), decays={decays})"
    if kind == "power law":
        return f"hk.PowerLaw(branching, scale={_number(delay / 2)}, exponent=1.5)"
    if kind == "delayed step":
        edges = [_number(0.5 * delay), _number(1.5 * delay)]
        return f"hk.Steps(np.multiply.outer(branching, [{_number(1 / delay)}]), edges={edges})"
    support = _number(2 * delay)
    bump = f"np.sin(np.pi * lag / {support}) ** 2 / {_number(delay)}"
    return f"hk.Shape(lambda lag: np.multiply.outer(branching, {bump}), support={support})"


class Script:
    """An experiment: its Python, and what that defines.

    A model that explodes, or makes too many events, is refused before anything is simulated.

    Attributes
    ----------
    model, truth
        The model, and its recorded streams' parameters by name. None and empty for a data set.
    record
        Gives a damaged record, from a random generator.
    estimators
        By name, functions from a record to a fit.
    refused
        The estimators that were ticked and are left out, with the reason.
    """

    model: Hawkes | None
    truth: dict[str, np.ndarray]
    record: Callable[[np.random.Generator], Events]
    estimators: dict[str, Callable[[Events], Fit]]

    def __init__(self, settings: Settings) -> None:
        self.settings, self.hides, unit = dict(settings), False, 1.0
        self.refused: dict[str, str] = {}
        if settings["source"] == OWN:
            self.hides = settings["streams"] > 1 and settings["hidden"] != "nothing"
            self.support = _number(5 * settings["delay"])
            source, first = self._model(), f"model.simulate({settings['length']:g}, rng=rng)"
        else:
            name, self.support = DATA[settings["source"]]
            data = getattr(datasets, name)()
            unit = data.duration * data.n_trials / data.n_events
            source, first = "", f"hk.datasets.{name}()"
        self.noise, self.step = _number(settings["noise"] / unit), _number(settings["step"] * unit)
        self.keep = _number(1 - settings["missed"])
        self.chosen = [name for name in ESTIMATORS if settings[name]]
        self.refused = {name: why for name, why in self.refused.items() if name in self.chosen}
        self.chosen = [name for name in self.chosen if name not in self.refused]

        parts = ["import numpy as np\n\nimport hawkeskit as hk" + source, self._record(first)]
        self.definitions = "\n\n\n".join([*parts, self._estimators()]) + "\n"
        names: dict[str, Any] = {}
        exec(self.definitions, names)  # made of listed values only
        self.model, self.truth = names.get("model"), names.get("truth", {})
        self.record, self.estimators = names["record"], names["estimators"]

    def _model(self) -> str:
        settings = self.settings
        streams = list(NAMES[: int(settings["streams"])])
        branching = [[_number(settings[link(i, j)]) for j in streams] for i in streams]
        self._require_modest(np.clip(branching, 0, None))
        baseline = f"{settings['baseline']:g}"
        if settings["rhythm"]:
            wave = f"np.sin(2 * np.pi * t / {settings['period']:g})"
            baseline = f"lambda t: {baseline} * (1 + {settings['rhythm']:g} * {wave})"
        lines = [
            f"branching = np.array({branching})  # [target, source]",
            f"kernel = {_kernel(settings['kernel'], settings['delay'])}",
            call("model = hk.Hawkes", baseline, "kernel", names=streams, time_unit="s"),
            f"truth = {{'branching': branching{'[1:, 1:]' if self.hides else ''}}}",
        ]
        seen = np.array(branching)[int(self.hides) :, int(self.hides) :]
        if settings["kernel"] == "exponential" and seen.any():
            decays = [_number(1 / settings["delay"]) if row.any() else "np.nan" for row in seen]
            lines.append(f"truth['decay'] = np.array([{', '.join(map(str, decays))}])")
        if len(seen) > 1:
            self.refused["islands"] = "It takes only one stream."
        return "\n\n" + "\n".join(lines)

    def _require_modest(self, exciting: np.ndarray) -> None:
        """Inhibition is left out, so this errs on the safe side."""
        settings, d = self.settings, len(exciting)
        if (radius := np.abs(np.linalg.eigvals(exciting)).max()) > 0.999:
            raise ValueError(
                f"This model may explode: the spectral radius of its positive links is "
                f"{radius:.2f}, and must be below 1. Lower a branching ratio."
            )
        rates = np.linalg.solve(np.eye(d) - exciting, np.full(d, settings["baseline"]))
        expected = (rates.sum() + d * settings["noise"]) * settings["length"]
        if _number(expected) > MOST_EVENTS:
            raise ValueError(
                f"That may make about {_number(expected):,} events, and the playground takes "
                f"{MOST_EVENTS:,}. Shorten the record, or lower a rate."
            )
        if expected**2 * self.support / settings["length"] > MOST_PAIRS:
            self.refused["Bayes"] = (
                "It would take too long on so many close events. Shorten the record or the mean "
                "delay."
            )

    def _record(self, first: str) -> str:
        lines = [f"events = {first}"]
        if self.hides:
            seen = list(NAMES[1 : int(self.settings["streams"])])
            lines.append(f"events = events.select(streams={seen})")
        if self.keep < 1:
            lines.append(f"events = events.thin({self.keep}, rng=rng)")
        if self.noise:
            lines.append(f"events = events.add_noise({self.noise}, rng=rng)")
        if self.step:
            lines.append("# Only the counts are known, and times are drawn within each step.")
            lines.append(f"events = events.binned({self.step}).jitter({self.step}, rng=rng)")
        return "def record(rng):\n" + indent("\n".join([*lines, "return events"]), "    ")

    def _estimators(self) -> str:
        lines = []
        for name in self.chosen:
            (function, options), record = ESTIMATORS[name], "events"
            if name in BOUNDED:
                options = options | {"support": self.support}
            if name == "spectrum":  # the one method that can be told of the damage
                if self.noise:
                    options = options | {"noise": self.noise}
                if self.keep < 1:
                    options = options | {"keep": self.keep}
                if self.step:
                    record = f"events.binned({self.step})"
            lines.append(f"{name!r}: lambda events: {call(f'hk.{function}', record, **options)},")
        return "estimators = {\n" + indent("\n".join(lines), "    ") + "\n}"

    @property
    def varies(self) -> bool:
        """Whether another seed gives another record."""
        return self.model is not None or bool(self.noise or self.step) or self.keep < 1

    def is_checked(self, name: str) -> bool:
        """Whether this estimator's model is one of the record as it is, damage and all."""
        return name != "spectrum" or not (self.noise or self.step or self.keep < 1)

    def fitting(self, seed: int) -> str:
        """A program that fits one record."""
        checked = [name for name in self.chosen if self.is_checked(name)]
        checks = CHECKS.format(names=checked) if checked else ""
        return self.definitions + FIT.format(seed=seed) + checks

    def repeating(self, first: int, n: int) -> str:
        """A program that fits `n` records."""
        code = self.definitions + REPEAT.format(first=first, last=first + n)
        return code + AGAINST_TRUTH if self.truth else code
