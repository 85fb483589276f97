"""Goodness of fit: could this model have made these events?"""

from .residuals import Rescaling, rescaling

__all__ = ["Rescaling", "rescaling"]
