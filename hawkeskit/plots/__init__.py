"""Matplotlib drawings. Each takes `ax=`, returns the axes, and leaves global settings alone."""

from .checking import overview, qq
from .interactions import kernels
from .spectra import equal_spectra, periodogram, spectral_overview, spectrum
from .timelines import family_tree, intensity, raster

__all__ = [
    "equal_spectra",
    "family_tree",
    "intensity",
    "kernels",
    "overview",
    "periodogram",
    "qq",
    "raster",
    "spectral_overview",
    "spectrum",
]
