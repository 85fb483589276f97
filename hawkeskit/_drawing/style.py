"""One look for the whole kit. The colours are Okabe and Ito's, safe for colour-blind readers."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from .._checks import Array

DATA = "#222222"  # observed events
MODEL = "#0072B2"  # the Hawkes model under discussion, and its estimates
RIVAL = "#D55E00"  # the simpler method that it is compared with
HIDDEN = "#009E73"  # what an observer cannot see: ancestry, the underlying intensity
INHIBITS = "#CC79A7"  # a negative effect, where a positive one has the model's colour
GUIDE = "#999999"  # bounds, bands and rejected candidates
HISTORY = "#E69F00"  # events that act, and are not scored
UNWATCHED: dict[str, Any] = {"facecolor": "0.88", "linewidth": 0, "zorder": 0}
TRUTH: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.2}
STREAMS = (MODEL, "#E69F00", INHIBITS, "#56B4E9", HIDDEN, RIVAL)
SIGNED = LinearSegmentedColormap.from_list("signed", ["#8E2F66", "white", MODEL], N=255)
MAX_PANELS = 5  # along each side of a grid
DRAWING = threading.RLock()  # matplotlib's settings and fonts are shared by all threads
_OFF_SCREEN = ContextVar("off screen", default=False)


@contextmanager
def off_screen() -> Iterator[None]:
    """Keep this thread's new figures away from pyplot, so that nothing shows or holds them."""
    token = _OFF_SCREEN.set(True)
    try:
        yield
    finally:
        _OFF_SCREEN.reset(token)


def new_figure(width: float, height: float) -> Figure:
    """A pyplot figure, so that notebooks and `plt.show()` display it."""
    if _OFF_SCREEN.get():
        return Figure((width, height), layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """The caller's axes, or new ones of this size in inches."""
    if ax is None:
        return bare(new_figure(width, height).add_subplot())
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def panels(
    ax: Sequence[Axes] | None,
    width: float,
    height: float,
    layout: tuple[float, float] | str,
    purpose: str,
    heights: Sequence[float] | None = None,
) -> Sequence[Axes]:
    """The caller's axes, or new ones: two with these widths, or a mosaic such as "AA;BC"."""
    mosaic, widths = (layout, None) if isinstance(layout, str) else ("AB", layout)
    if ax is None:
        figure = new_figure(width, height)
        made = figure.subplot_mosaic(mosaic, width_ratios=widths, height_ratios=heights)
        return [bare(each) for each in made.values()]
    if np.size(np.asarray(ax, dtype=object)) != (n := len(set(mosaic) - {";"})):
        raise ValueError(f"ax must be {('two', 'three')[n - 2]} axes: for {purpose}.")
    return ax


def bare(ax: Axes) -> Axes:
    """Drop the top and right of the frame."""
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(text: str, limit: int = 30) -> str:
    """A user's text, which matplotlib must not read as a formula."""
    return (text if len(text) <= limit else text[: limit - 1] + "…").replace("$", r"\$")


def in_time(label: str, unit: str | None) -> str:
    """'lag (s)', or 'lag' if the unit is not known."""
    return f"{label} ({plain(unit)})" if unit else label


def per_time(label: str, unit: str | None) -> str:
    """'intensity (per s)', or 'intensity' if the unit is not known."""
    return in_time(label, unit and f"per {unit}")


def some_ticks(positions: Array, names: Sequence[str], most: int = 20) -> tuple[Array, list[str]]:
    """Tick positions and labels, thinned evenly so that at most `most` remain."""
    step = -(-len(names) // most)
    return positions[::step], [plain(name) for name in names[::step]]


def label_pairs(ax: Axes, names: Sequence[str]) -> None:
    """Name a matrix's targets down the side, and its sources along the bottom."""
    ticks = some_ticks(np.arange(len(names)), names)
    ax.set_xticks(*ticks, rotation=90 if max(map(len, names)) > 3 else 0)
    ax.set_yticks(*ticks)
    ax.set(xlabel="source", ylabel="target")


def segments(ax: Axes, x0: Any, y0: Any, x1: Any, y1: Any, **style: Any) -> None:
    """Many straight strokes as one line, which draws far faster than a collection."""
    *ends, lifts = np.broadcast_arrays(x0, x1, y0, y1, np.nan)
    x, y = (np.stack([*pair, lifts], axis=-1).ravel() for pair in (ends[:2], ends[2:]))
    ax.plot(x, y, **{"color": DATA, "linewidth": 0.8, "solid_capstyle": "butt", **style})


def legend(ax: Axes, handles: Sequence[Any] = (), *, above: bool = False) -> None:
    """A legend of the handles, or else of whatever has a label; in a row above, or inside."""
    handles = handles or ax.get_legend_handles_labels()[0]
    place: dict[str, Any] = {"columnspacing": 1.2, "handletextpad": 0.4}
    if above:
        place |= {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 6, "borderaxespad": 0}
    if handles:
        ax.legend(handles=handles, frameon=False, fontsize="small", **place)


def grid(ax: Axes, names: Sequence[str], row: str, column: str, shared: bool = True) -> list[Axes]:
    """Panels within the axes, row by row. A row may share its vertical scale."""
    d = len(names)
    if ax.child_axes:  # an earlier drawing's, to be overlaid
        return cast(list[Axes], ax.child_axes)
    ax.set(frame_on=False, xticks=[], yticks=[])
    gap = "\n" if d * max(map(len, names)) > 20 else " "
    panels: list[Axes] = []
    for i, j in np.ndindex(d, d):
        box = (j / d, (d - 1 - i) / d, (0.88 if shared else 0.8) / d, 0.88 / d)
        panel = bare(ax.inset_axes(box, sharey=panels[i * d] if j and shared else None))
        panel.tick_params(
            labelsize="x-small", labelleft=j == 0 or not shared, labelbottom=i == d - 1
        )
        panel.locator_params(nbins=3)
        if i == 0:
            panel.set_title(f"{column}{gap}{plain(names[j], 16)}", fontsize="small")
        if j == 0:
            panel.set_ylabel(f"{row}{gap}{plain(names[i], 16)}", fontsize="small")
        panels.append(panel)
    return panels
