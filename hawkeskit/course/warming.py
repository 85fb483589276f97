"""Compiling ahead of time, so that no first slider waits for numba."""

from .._checks import quiet
from .._tasks import without_bars
from ..estimators import FOLDERS
from ..models import Exponential, Hawkes, Poisson, Steps
from .explorer import EXPLORERS


@without_bars()  # one would stand at 0 for as long as its loop compiles
def warm() -> None:
    """Run every compiled loop once, which fills numba's disk cache and matplotlib's font cache."""
    EXPLORERS["first look"]().render()
    model, signed = Hawkes(1.0, Exponential(0.5, 2.0)), Hawkes(1.0, Steps([-1, 0.3], [0, 0.5, 1]))
    events = model.simulate(2000, rng=0)
    model.likeliest_parent(events)
    Poisson([1.0, 1.0]).simulate(10, rng=0)
    model.family_tree(10, rng=0)
    signed.log_likelihood(signed.simulate(10, rng=0))
    varying = Hawkes(lambda t: 1 + t, signed.kernel)
    varying.log_likelihood(varying.simulate(3, rng=0))
    with quiet():
        for folder in FOLDERS:
            if hasattr(folder, "_warm_up"):  # it has loops of its own
                folder._warm_up(events)
