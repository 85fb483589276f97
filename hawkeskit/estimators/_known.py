"""What a caller says is known, through `fixed=` and `graph=`."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array


def columns(*shape: str) -> dict[str, int | slice]:
    """Where each parameter lies in a target's row. Those of the kernel's shape come last."""
    shape = shape or ("decay",)
    last = {name: k - len(shape) for k, name in enumerate(shape)}
    return {"baseline": 0, "branching": slice(1, -len(shape)), **last}


def known_values(
    fixed: Mapping[str, ArrayLike] | None,
    graph: ArrayLike | None,
    d: int,
    *,
    inhibition: bool,
    shape: tuple[str, ...] = ("decay",),
) -> Array:
    """A row `(baseline, branching..., shape...)` for each target, with NaN where it is free."""
    known, where = np.full((d, d + 1 + len(shape)), np.nan), columns(*shape)
    if not isinstance(fixed, Mapping | None):
        raise TypeError(f"fixed must be a dict such as {{'decay': 2.0}}, not {fixed!r:.60}.")
    for key, value in (fixed or {}).items():
        check.choice("each key of fixed", key, list(where))
        name, slot = f"fixed[{key!r}]", known[:, where[key]]
        array = check.floats(name, value)
        if array.shape not in ((), slot.shape) and not array.size == d == 1:
            raise ValueError(
                f"{name} has shape {array.shape}; give one number, or shape {slot.shape}."
            )
        least = None if key == "branching" and inhibition else 0
        given = np.where(np.isnan(array), 1.0, array)
        check.finite(name, given, above=0 if key in shape else None, least=least)
        slot[...] = array.squeeze()
    if graph is not None:
        links = np.atleast_2d(graph)
        if links.shape != (d, d) or not np.isin(links, (0, 1)).all():
            raise ValueError(
                f"graph must be True or False for each [target, source], with shape {(d, d)}, "
                f"but has shape {links.shape} and type {links.dtype}."
            )
        branching, absent = known[:, where["branching"]], links == 0
        clash = np.argwhere(absent & (np.nan_to_num(branching) != 0))
        if len(clash):
            raise ValueError(
                f"graph rules out the link {clash[0].tolist()}, which fixed['branching'] sets "
                f"to {branching[tuple(clash[0])]:g}; make the two agree."
            )
        branching[absent] = 0.0
    return known
