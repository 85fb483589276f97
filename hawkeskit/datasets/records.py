"""Real records that ship with the package. Their credit and terms are in `data/README.md`."""

from importlib.resources import files

import numpy as np

from .._checks import Array
from ..events import Events


def _column(name: str) -> Array:
    return np.loadtxt((files(__package__) / "data" / name).read_text().splitlines())


def ridgecrest() -> Events:
    """829 aftershocks of the 2019 Ridgecrest earthquake, in days since it, from 0 to 7.

    The main shock, on 2019-07-06 at 03:19:53.04 UTC, is not among the events.
    Credit: U.S. Geological Survey, ANSS Comprehensive Catalog; public domain.

    >>> ridgecrest().n_events
    829
    """
    return Events({"aftershocks": _column("ridgecrest.txt") / 86_400}, end=7, time_unit="day")


def grasshopper() -> Events:
    """929 spikes of a grasshopper's auditory receptor, in seconds, from 0 to 10.

    The cell heard a tone whose loudness varied at random. Times are sampled every 0.1 ms.
    Credit: Rokem, Watzl, Gollisch, Stemmler, Herz and Samengo (2006), Spike-timing precision
    underlies the coding efficiency of auditory receptor neurons; from nitime, BSD licence.

    >>> grasshopper().n_events
    929
    """
    return Events({"receptor": _column("grasshopper.txt") / 1e6}, end=10, time_unit="s")
