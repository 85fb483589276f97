"""Event times, with the window in which they were observed."""

from .container import Events

__all__ = ["Events"]
