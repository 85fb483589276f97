"""The checks of the exercises, a module for each lesson."""

from . import inhibition, missing, noise, simulation, start

__all__ = ["inhibition", "missing", "noise", "simulation", "start"]
