"""From each older format of saved fits to the next.

A step rewrites stored fields, and builds no saved class, so it never needs to change.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._notes import Note


@dataclass(eq=False)
class Entry:
    """A stored object that has yet to be built. Its fields may hold earlier entries."""

    kind: str
    fields: dict[str, Any]


# Version 1 held attributes. For each class, those that version 2 keeps: "name", or "old:new".
FIT = (
    "model events method _log_likelihood:log_likelihood n_parameters converged "
    "_errors:standard_errors notes remarks"
)
LEAST_SQUARES = f"{FIT} _contrast:contrast coefficients _bases:bases"
KEPT = {
    "Events": "times sizes:counts start end names time_unit",
    "Exponential": "branching decay",
    "PowerLaw": "branching scale exponent",
    "Steps": "heights edges",
    "Shape": "",
    "Curve": "",
    "Hawkes": "baseline kernel names time_unit",
    "Poisson": "_rates:rate names time_unit",
    "Lags": "support bins slack:tolerance guessed notes",
    "Contrast": "events start gram sums squares",
    "Fit": FIT,
    "BayesFit": f"{FIT} prior support _hyperparameters:hyperparameters _rows:kernels _tally:moves",
    "HazardFit": "edges cuts hazard deaths exposure converged notes",
    "HistogramFit": f"{LEAST_SQUARES} criteria size penalty",
    "LassoFit": f"{LEAST_SQUARES} _options:settings weights shrunken",
    "NetworkFit": f"{FIT} pvalues level epsilon",
    "RateFit": f"{FIT} bandwidth _sizes:stream_parameters",
    "SpectralFit": f"{FIT} penalty quantiles _seed:seed",
}
# Its notes were plain strings. The first kind with a phrase that the note holds is the note's.
PHRASES = {
    "trend": ["trend in the rate"],
    "guessed window": ["guessed from the events"],
    "left out": ["outside the window, the first", "Each row counts as one event"],
    "ties": ["events are ties"],
    "clock": ["are multiples of", "may be on a clock"],
    "empty window": ["counts as observed silence"],
    "explosive": ["explosive: its spectral radius"],
    "no events": [": no events, so"],
    "few events": ["fewer than 10 events", "too few events at a time", "hazard is very uncertain"],
    "chance": ["no better than", "gains more than chance"],
    "not converged": ["did not converge", "has no maximum", "search was cut short", "not settled"],
    "bound": ["bound of", "its upper bound", "its lower bound"],
    "unidentified": ["parameters apart", "hard dead time", "is singular", "hardly determines"],
    "support": ["may outlast support", "Exponential kernels that last"],
    "selection": [
        "dropped link",
        "threshold drops",
        "pass the pruning",
        "This choice has",
        "judged unlikely",
        "single trials missed",
    ],
    "inhibition": ["the rate dips after", "look inhibited"],
    "cold start": ["lead-in is shorter", "starts below its long-run rate"],
    "frequencies": ["band of frequencies", "frequencies stop short"],
    "method": [
        "fitted without inhibition",
        "No support was given",
        "In one trial, bursts",
        "biased on purpose",
    ],
}


def _note(text: str) -> Note:
    kinds = (kind for kind, phrases in PHRASES.items() if any(each in text for each in phrases))
    return Note(next(kinds, "other"), text)


def _from_version_1(entry: Entry) -> None:
    if entry.kind not in KEPT:  # a part, which its owner takes over
        return
    old, pairs = entry.fields, (each.split(":") for each in KEPT[entry.kind].split())
    entry.fields = new = {pair[-1]: old[pair[0]] for pair in pairs}
    if "model" in new:
        new["standard_errors"] = dict(new["standard_errors"])
        new["estimator"], new["options"] = old.get("_recipe") or (None, None)
    match entry.kind:
        case "Events":
            new |= {"origin": old.get("origin"), "reading": old.get("_reading", ())}
            new["notes"] = old.get("_doubts", ())
        case "Shape" | "Curve":
            new |= old["_table"].fields
            if entry.kind == "Shape" and new["pieces"].shape[-1] not in (2, 8):
                raise ValueError("a Shape of version 1 must have pieces of degree 1 or 7")
        case "Contrast":
            new["dictionary"] = old["dictionary"].kind.lower()
            new["lags"] = old["dictionary"].fields["lags"]
        case "BayesFit":
            new["posterior"] = dict(old["_posterior"])
        case "HistogramFit":
            family = old["_family"].fields
            new |= {"strategy": family["strategy"], "lags": family["lags"]}
            new["candidates"] = family["members"]
        case "SpectralFit":
            new |= _spectral_fields(old["_request"].fields, old["_values"])
            bands = old["periodogram"].fields["_bands"].fields
            new["periodogram"] = {
                "cycles": bands["centres"],
                "sizes": bands["sizes"],
                "values": bands["values"],
            }
    for name in new.keys() & {"notes", "remarks"}:
        new[name] = tuple(_note(str(text)) for text in new[name])


def _spectral_fields(request: dict[str, Any], values: np.ndarray) -> dict[str, Any]:
    """Version 1 had the parameters in one vector, and NaN in a second one where they were free."""
    d = len(request["noise"])

    def named(vector: np.ndarray) -> dict[str, Any]:
        baseline, branching, decay, flaws = np.split(vector, np.cumsum([d, d * d, d]))
        noise, keep = flaws.tolist()
        return {
            "baseline": baseline,
            "branching": branching.reshape(d, d),
            "decay": decay,
            "noise": noise,
            "keep": keep,
        }

    estimates = named(values)
    estimates["noise"] += request["noise"]
    estimates["keep"] *= request["keep"]
    return {
        "kernel": "rectangle" if request["rectangle"] else "exponential",
        "frequencies": request["frequencies"],
        "estimates": estimates,
        "free": named(np.isnan(request["known"])),
    }


# By the version that they leave. Each rewrites one entry in place, after those that it refers to.
MIGRATIONS: dict[int, Callable[[Entry], None]] = {1: _from_version_1}
