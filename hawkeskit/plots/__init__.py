"""Matplotlib drawings. Each takes `ax=`, returns the axes, and leaves global settings alone."""

from .checking import overview, qq
from .interactions import kernels
from .timelines import family_tree, intensity, raster

__all__ = ["family_tree", "intensity", "kernels", "overview", "qq", "raster"]
