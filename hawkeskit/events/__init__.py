"""Event times, with the window in which they were observed."""

from .container import Events
from .periodogram import Periodogram

__all__ = ["Events", "Periodogram"]
