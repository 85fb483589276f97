"""Small real records, and the models that the papers simulate."""

from . import scenarios
from .records import grasshopper, ridgecrest

__all__ = ["grasshopper", "ridgecrest", "scenarios"]
