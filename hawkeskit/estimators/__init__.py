"""Estimators: each takes `Events` and returns a `Fit` whose `.model` is an ordinary model."""

from .fit import Fit
from .mle import fit_mle

__all__ = ["Fit", "fit_mle"]
