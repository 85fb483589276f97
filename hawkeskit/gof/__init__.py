"""Goodness of fit: could this model have made these events?"""

from .comparison import Comparison, compare
from .leftovers import Leftovers, leftovers
from .poisson import counts, uniformity
from .residuals import Rescaling, rescaling
from .result import Test
from .simulation import bootstrap
from .subsampling import aggregated, cumulated, exponential_gaps

__all__ = [
    "Comparison",
    "Leftovers",
    "Rescaling",
    "Test",
    "aggregated",
    "bootstrap",
    "compare",
    "counts",
    "cumulated",
    "exponential_gaps",
    "leftovers",
    "rescaling",
    "uniformity",
]
