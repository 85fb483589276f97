"""The explorers, a module for each lesson."""

from . import (
    bayes,
    genome,
    goodness,
    inhibition,
    lasso,
    missing,
    networks,
    noise,
    rates,
    simulation,
    start,
)

__all__ = [
    "bayes",
    "genome",
    "goodness",
    "inhibition",
    "lasso",
    "missing",
    "networks",
    "noise",
    "rates",
    "simulation",
    "start",
]
