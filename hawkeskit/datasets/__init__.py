"""Small real records, and the models that the papers simulate."""

from . import scenarios
from .records import (
    coal,
    genes,
    grasshopper,
    melanoma,
    motoneurone,
    ridgecrest,
    ridgecrest_file,
    tataat,
)

__all__ = [
    "coal",
    "genes",
    "grasshopper",
    "melanoma",
    "motoneurone",
    "ridgecrest",
    "ridgecrest_file",
    "scenarios",
    "tataat",
]
