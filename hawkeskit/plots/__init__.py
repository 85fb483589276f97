"""Matplotlib drawings. Each takes `ax=`, returns the axes, and leaves global settings alone."""

from .checking import evidence, overview, qq
from .forecasts import background, forecast
from .graphs import network, network_overview, pvalues
from .interactions import heat_map, kernels
from .posteriors import edge_probabilities, intensity_band, kernel_bands, posterior_overview, traces
from .rates import hazard, rate
from .shapes import contrast_curve, correlogram, histogram_overview, lasso_overview, leftovers
from .spectra import equal_spectra, periodogram, spectral_overview, spectrum
from .timelines import family_tree, intensity, raster

__all__ = [
    "background",
    "contrast_curve",
    "correlogram",
    "edge_probabilities",
    "equal_spectra",
    "evidence",
    "family_tree",
    "forecast",
    "hazard",
    "heat_map",
    "histogram_overview",
    "intensity",
    "intensity_band",
    "kernel_bands",
    "kernels",
    "lasso_overview",
    "leftovers",
    "network",
    "network_overview",
    "overview",
    "periodogram",
    "posterior_overview",
    "pvalues",
    "qq",
    "raster",
    "rate",
    "spectral_overview",
    "spectrum",
    "traces",
]
