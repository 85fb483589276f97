"""Event times, with the window in which they were observed."""

from .container import Events
from .fasta import read_fasta
from .pairs import Correlogram
from .periodogram import Periodogram
from .reading import read_events

__all__ = ["Correlogram", "Events", "Periodogram", "read_events", "read_fasta"]
