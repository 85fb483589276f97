"""The hyperparameters: those that follow the record, the published ones, and the caller's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _checks as check
from ..._checks import Array
from ...events import Events
from ._loops import REGULAR, Prior

PRIORS = ("random", "regular", "beta", "exponential")  # in the order of the compiled loops
MOST_MEAN_STEPS = 20
# Donnet, Rivoirard and Rousseau, section 3.2. They are for spikes in seconds.
PUBLISHED = {"baseline": (np.exp(3.5), 1.0), "height": (np.exp(3.5), 1.0)}


def hyperparameters_of(events: Events, support: float, prior: str, given: Any) -> dict[str, Any]:
    """Those that this prior uses, checked, in the caller's unit of time."""
    d, kind, counts = events.n_streams, PRIORS.index(prior), events.counts.sum(axis=0) + 1
    sources = events._sources + 1
    # A source cannot trigger more events than its target has.
    branching = 0.5 * np.minimum(1, counts[:, None] / sources)
    values: dict[str, Any] = {"baseline": (counts / (2 * events.exposure), 1.5)}
    if kind <= REGULAR:
        values["height"] = 3 * branching / support, 1.0
    else:
        values["branching"] = branching, 1.0
    if prior == "exponential":
        values["decay"] = np.full(d, 3 / support), 2.0
    else:
        values |= {"steps": (3.0, 1.0), "positive": 0.5}
    if prior in ("random", "beta"):
        values["concentration"] = 2.0
    # A silent stream says nothing about its links, which would only repeat the prior.
    values["edge"] = 0.5 * (np.outer(counts > 1, sources > 1) | (events.n_events == 0))

    if isinstance(given, str):
        check.choice("hyperparameters", given, ("published",))
        if kind > REGULAR:
            raise ValueError(f"no hyperparameters were published for prior={prior!r}; give a dict.")
        given = PUBLISHED
    if not isinstance(given, Mapping | None):
        raise TypeError(
            f"hyperparameters must be a dict such as {{'edge': 0.1}}, not {given!r:.60}."
        )
    for key, value in (given or {}).items():
        check.choice(f"with prior={prior!r}, each key of hyperparameters", key, list(values))
        values[key] = _checked(f"hyperparameters[{key!r}]", key, value, values[key])
    return values


def _checked(name: str, key: str, value: Any, default: Any) -> Any:
    if key == "concentration":
        return check.number(name, value, least=1)
    if key == "positive":
        return 1.0 if check.number(name, value) == 1 else check.fraction(name, value)
    if key == "edge":
        chances = _like(name, check.finite(name, np.multiply(value, 1.0), least=0), default)
        if chances.max() > 1:
            raise ValueError(f"{name} is a probability, but reaches {chances.max():g}.")
        return chances
    form = "shape, rate" if key == "steps" else "median, standard deviation of the logarithm"
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise TypeError(f"{name} must be a pair ({form}), not {value!r:.60}.")
    first = _like(name, check.finite(name, value[0], above=0), default[0])
    second = check.number(name, value[1], above=0)
    if key == "steps" and first / second > MOST_MEAN_STEPS:
        raise ValueError(f"{name} asks for {first / second:g} steps, over {MOST_MEAN_STEPS}.")
    if key != "steps" and second > 10:
        raise ValueError(f"{name} is ({form}), and {second:g} is too wide; 2 is already vague.")
    return first[()], second


def _like(name: str, array: Array, default: Any) -> Array:
    if array.shape not in ((), shape := np.shape(default)):
        raise ValueError(f"{name} has shape {array.shape}; give one number, or shape {shape}.")
    return np.full(shape, array)


def packed(values: dict[str, Any], support: float, prior: str) -> Prior:
    """The same for the compiled loops, which measure time in supports."""

    def law(key: str, scale: float) -> Array:
        median, spread = values.get(key, values["baseline"])
        return np.stack(np.broadcast_arrays(np.log(median * scale), spread), axis=-1)

    shape, rate = values.get("steps", (1, 1))
    return Prior(
        PRIORS.index(prior),
        law("baseline", support),
        law("height", support) if "height" in values else law("branching", 1.0),
        law("decay", support),
        values["edge"].copy(),
        values.get("positive", 1.0),
        float(shape),
        float(rate),
        values.get("concentration", 1.0),
    )
