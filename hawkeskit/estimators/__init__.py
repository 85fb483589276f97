"""Estimators: each takes `Events` and returns a `Fit` whose `.model` is an ordinary model."""

from .fit import Fit
from .mle import fit_mle
from .whittle import SpectralFit, fit_whittle

__all__ = ["Fit", "SpectralFit", "fit_mle", "fit_whittle"]
