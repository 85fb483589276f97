"""Drawings of a network of streams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from .._checks import Array
from ..estimators import Fit, NetworkFit
from ..models import Hawkes, Poisson
from ..models.base import require_model
from . import style
from .interactions import heat_map


def network(source: Fit | Hawkes | Poisson, *, ax: Axes | None = None) -> Axes:
    """A fit's or a model's links, from source to target, with the streams on a circle.

    An arrow excites and a bar inhibits, on balance. A link's width grows with its branching.
    Beyond 30 streams, linked ones are placed near each other.

    >>> import hawkeskit as hk
    >>> len(hk.plots.network(hk.datasets.scenarios.spiking_network(3)).texts)
    8
    """
    model = source.model if isinstance(source, Fit) else source
    require_model(model)
    graph = (model.branching != 0) | (model.kernel.excitation > 0)
    size = 4.5 if model.n_streams <= 30 else 8
    ax = style.axes(ax, size, size)
    graph, order = source.graph if isinstance(source, Fit) else graph, np.arange(model.n_streams)
    if model.n_streams > 30:
        order = _neighbourly(np.abs(model.branching).clip(max=1))
    draw_nodes(ax, [model.names[i] for i in order])
    draw_links(ax, graph[order][:, order], model.branching[order][:, order])
    key = [
        Line2D([], [], color=color, marker=marker, label=label)
        for label, color, marker, shown in [
            ("excites", style.MODEL, ">", (model.branching > 0).any()),
            ("inhibits", style.INHIBITS, "|", (model.branching < 0).any()),
        ]
        if shown
    ]
    style.legend(ax, key, above=True)
    return ax


def _neighbourly(strengths: Array) -> Array:
    """An order round the circle, by the angle of the two slowest modes of a walk on the links."""
    weights = (strengths + strengths.T) * (1 - np.eye(len(strengths))) + 0.02 / len(strengths)
    scales = weights.sum(axis=1) ** -0.5
    modes = np.linalg.eigh(weights * np.outer(scales, scales))[1]
    return np.argsort(np.arctan2(modes[:, -2], modes[:, -3]))


def _places(d: int) -> tuple[Array, float]:
    """The streams' centres as complex numbers, clockwise from the top, and their radius."""
    return 1j * np.exp(-2j * np.pi * np.arange(d) / d) * (d > 1), min(0.13, 2.2 / d)


def _points(z: Array) -> Any:
    return np.stack([z.real, z.imag], axis=-1)


def draw_nodes(ax: Axes, names: Sequence[str]) -> None:
    """The frame of `network`: its circles and their labels. Long names go outside."""
    places, radius = _places(len(names))
    rings = places[:, None] + radius * np.exp(2j * np.pi * np.linspace(0, 1, 40))
    ax.add_collection(LineCollection(_points(rings), color=style.DATA, linewidth=0.9))
    inside = len(names) <= 16 and max(map(len, names)) <= 2
    shown, labels = style.some_ticks(places, names, most=250)
    for place, label in zip(shown, labels, strict=True):
        if inside:
            ax.text(place.real, place.imag, label, ha="center", va="center_baseline")
            continue
        outward = place or -1j
        at, left = (
            place + outward * (2.7 * radius + 0.02 + 0.06 * (len(names) <= 16)),
            outward.real < -1e-9,
        )
        look: dict[str, Any] = {"ha": "center", "size": "small"}
        if abs(outward.real) > 0.1 or len(names) > 16:
            look["ha"] = "right" if left else "left"
        if len(names) > 16:
            turn = np.degrees(np.angle(-outward if left else outward))
            look |= {"rotation": turn, "rotation_mode": "anchor", "size": min(7, 1100 / len(names))}
        ax.text(at.real, at.imag, label, va="center", **look)
    reach = 1.05 + 2.7 * radius + 0.12 * (not inside)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xticks=[], yticks=[])
    ax.set_frame_on(False)


def draw_links(ax: Axes, graph: Array, branching: Array, color: str | None = None) -> None:
    """The links of `network`, by default in the colours of their signs."""
    (places, radius), (targets, sources) = _places(len(graph)), np.nonzero(graph)
    a, b, x = places[sources, None], places[targets, None], np.linspace(0, 1, 24)
    loops = (targets == sources)[:, None]
    # A link bends to its own right, away from its reverse, and inwards, away from other streams.
    heading = np.where(loops, 1.0, b - a) / np.where(loops, 1.0, np.abs(b - a))
    gap = 1.1 * radius * heading
    a, b = a + gap * np.exp(-0.35j), b - gap * np.exp(0.35j)
    curves = a + (b - a) * (x - 0.2j * x * (1 - x)) - 0.4 * (a + b) * np.abs(b - a) * x * (1 - x)
    centres = places[targets, None]
    around = 1.6 + 0.9 * np.exp(1j * np.pi * (1.56 * x - 0.78))
    curves = np.where(
        loops, centres + radius * np.where(centres == 0, 1j, centres) * around, curves
    )

    effects = branching[targets, sources]
    tips, along = curves[:, -1:], curves[:, -1:] - curves[:, -4:-3]
    arrow, bar = (
        np.array([0, -1 + 0.4j, -0.8, -1 - 0.4j]),
        np.array([0.5j, 0.5j - 0.25, -0.5j - 0.25, -0.5j]),
    )
    heads = tips + max(0.8 * radius, 0.018) * along / np.abs(along) * np.where(
        effects[:, None] < 0, bar, arrow
    )
    colors = color or [style.INHIBITS if effect < 0 else style.MODEL for effect in effects]
    widths = (0.6 + 3 * np.abs(effects).clip(max=1)) * min(1.0, 0.4 + 5 * radius)
    alpha = 1.0 if len(effects) < 100 else 0.5
    lines = LineCollection(_points(curves[:, :-1]), colors=colors, linewidths=widths, alpha=alpha)
    ax.add_collection(lines, autolim=False)
    ax.add_collection(
        PolyCollection(_points(heads), facecolors=colors, linewidths=0), autolim=False
    )


def pvalues(fit: NetworkFit, *, ax: Axes | None = None) -> Axes:
    """Every link's p-value, in order, against Benjamini and Hochberg's line `level * rank / links`.

    The rule keeps all up to the last one under the line. Triangles are off the scale.

    >>> import hawkeskit as hk
    >>> hk.plots.pvalues(hk.fit_network(hk.datasets.ridgecrest())).get_ylabel()
    'p-value'
    """
    if not isinstance(fit, NetworkFit):
        raise TypeError(f"fit must come from fit_network, not be a {type(fit).__name__}.")
    ax, order = style.axes(ax, 5, 3.6), np.argsort(fit.pvalues, axis=None, kind="stable")
    n, floor = len(order), fit.level / len(order) / 1e4
    ranks, values, kept = (
        np.arange(1, n + 1),
        fit.pvalues.flat[order].clip(floor),
        fit.graph.flat[order],
    )
    for rows, color, label in ((~kept, style.GUIDE, "dropped"), (kept, style.MODEL, "kept")):
        for part, marker, name in ((values > floor, ".", label), (values <= floor, "v", None)):
            look: dict[str, Any] = {"color": color, "markersize": 4, "rasterized": n > 2000}
            ax.plot(ranks[rows & part], values[rows & part], marker, label=name, **look)
    line = np.geomspace(0.8, n, 200)
    ax.plot(
        line,
        fit.level * line / n,
        color=style.DATA,
        linewidth=1,
        label=f"{fit.level:g} x rank / {n:,}",
    )
    ax.set(xscale="log" if n > 400 else "linear", yscale="log", ylim=(floor / 2, 2))
    ax.set(xlabel="rank", ylabel="p-value")
    style.legend(ax, above=True)
    return ax


def network_overview(fit: NetworkFit, *, ax: Sequence[Axes] | None = None) -> Array:
    """The heat map, the network and the ordered p-values, on three axes.

    >>> import hawkeskit as hk
    >>> len(hk.fit_network(hk.datasets.ridgecrest()).plot())
    3
    """
    if not isinstance(fit, NetworkFit):
        raise TypeError(f"fit must come from fit_network, not be a {type(fit).__name__}.")
    width, height = (9, 6.8) if fit.model.n_streams <= 30 else (17, 11.5)
    purpose = "the heat map, the network and the p-values"
    ax = style.panels(ax, width, height, "AB;CC", purpose, (height - 2.5, 2))
    drawn = heat_map(fit.model, ax=ax[0]), network(fit, ax=ax[1]), pvalues(fit, ax=ax[2])
    return np.array(drawn, dtype=object)
