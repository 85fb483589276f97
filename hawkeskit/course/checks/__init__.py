"""The checks of the exercises, a module for each lesson."""

from . import inhibition, simulation, start

__all__ = ["inhibition", "simulation", "start"]
