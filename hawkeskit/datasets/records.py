"""Real records that ship with the package. Their credit and terms are in `data/README.md`."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._checks import Array
from ..events import Events

if TYPE_CHECKING:
    import pandas as pd


def _lines(name: str) -> list[str]:
    return (files(__package__) / "data" / name).read_text().splitlines()


def _column(name: str) -> Array:
    return np.loadtxt(_lines(name))


def _table(name: str) -> Array:
    return np.genfromtxt(_lines(name), delimiter=",", skip_header=1)


def ridgecrest() -> Events:
    """829 aftershocks of the 2019 Ridgecrest earthquake, in days since it, from 0 to 7.

    The main shock, on 2019-07-06 at 03:19:53.04 UTC, is not among the events.
    Credit: U.S. Geological Survey, ANSS Comprehensive Catalog; public domain.

    >>> ridgecrest().n_events
    829
    """
    return Events({"aftershocks": _column("ridgecrest.txt") / 86_400}, end=7, time_unit="day")


def ridgecrest_file() -> Path:
    """The same earthquakes as a CSV catalogue, with dates, places and magnitudes, newest first.

    >>> ridgecrest_file().read_text().splitlines()[0]
    'time,latitude,longitude,depth,mag'
    """
    return Path(__file__).with_name("data") / "ridgecrest.csv"


def grasshopper() -> Events:
    """929 spikes of a grasshopper's auditory receptor, in seconds, from 0 to 10.

    The cell heard a tone whose loudness varied at random. Times are sampled every 0.1 ms.
    Credit: Rokem, Watzl, Gollisch, Stemmler, Herz and Samengo (2006), Spike-timing precision
    underlies the coding efficiency of auditory receptor neurons; from nitime, BSD licence.

    >>> grasshopper().n_events
    929
    """
    return Events({"receptor": _column("grasshopper.txt") / 1e6}, end=10, time_unit="s")


def tataat() -> Events:
    """The 1,036 places where the DNA of E. coli reads "tataat", in base pairs.

    The motif is part of the commonest promoter. Matches may overlap. The two strands, of 4,639,675
    base pairs each, are laid end to end, as by `read_fasta`.
    Credit: the genome of E. coli K-12 MG1655, Blattner and others (1997); INSDC data, unrestricted.

    >>> tataat().n_events
    1036
    """
    return Events({"tataat": _column("tataat.txt")}, end=9_279_350, time_unit="bp")


def genes() -> Events:
    """Where the likely genes of E. coli start, on the same two strands as `tataat`.

    They are found from the sequence alone, as open reading frames: runs of at least 200 codons from
    an ATG to a stop. So short genes are missing, and some of these are not genes.
    Credit: as for `tataat`.

    >>> genes().n_events
    3175
    """
    return Events({"genes": _column("genes.txt")}, end=9_279_350, time_unit="bp")


def motoneurone() -> Events:
    """A human motoneurone's spikes in 469 trials, in milliseconds from a stimulus, -250 to 250.

    Credit: S. J. Boniface, Radcliffe Infirmary, Oxford; `neuro` in R's boot package, unlimited use.

    >>> motoneurone().n_events
    1930
    """
    trials = [{"motoneurone": row[~np.isnan(row)]} for row in _table("neuro.csv")]
    return Events.from_trials(trials, start=-250, end=250, time_unit="ms")


def coal() -> Events:
    """191 explosions in British coal mines that killed ten or more, in years, from 1851 to 1963.

    The list runs from March 1851 to March 1962; the window is those calendar years.
    Credit: Hand and others (1994), A Handbook of Small Data Sets; R's boot package, unlimited use.

    >>> coal().n_events
    191
    """
    return Events({"explosions": _table("coal.csv")}, start=1851, end=1963, time_unit="year")


def melanoma() -> pd.DataFrame:
    """205 patients after surgery for melanoma, for `fit_hazard`.

    The columns are `years` of follow-up, whether the patient `died` of melanoma, the tumour's
    `thickness` in mm, whether it had an `ulcer`, `age`, and whether the patient was `male`.
    Credit: Andersen, Borgan, Gill and Keiding (1993), Statistical Models Based on Counting
    Processes; R's boot package, unlimited use.

    >>> int(melanoma().died.sum())
    57
    """
    import pandas as pd

    days, status, sex, age, _, thickness, ulcer = _table("melanoma.csv").T
    columns = {"years": days / 365.25, "died": status == 1, "thickness": thickness}
    return pd.DataFrame(columns | {"ulcer": ulcer == 1, "age": age, "male": sex == 1})
