"""The explorers, a module for each lesson."""

from . import (
    bayes,
    earthquakes,
    genome,
    goodness,
    inhibition,
    lasso,
    missing,
    networks,
    noise,
    own_data,
    rates,
    simulation,
    start,
)

__all__ = [
    "bayes",
    "earthquakes",
    "genome",
    "goodness",
    "inhibition",
    "lasso",
    "missing",
    "networks",
    "noise",
    "own_data",
    "rates",
    "simulation",
    "start",
]
