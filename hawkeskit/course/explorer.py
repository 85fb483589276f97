"""The mechanism behind every explorer: sliders above one picture that is replaced in place."""

from __future__ import annotations

import base64
import io
import threading
from collections.abc import Iterable
from functools import cached_property
from typing import Any, ClassVar

import ipywidgets as widgets
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from .._checks import Array, quiet
from .._drawing import style
from .._value import as_html

EXPLORERS: dict[str, type[Explorer]] = {}
WIDTH, DPI = 8.6, 130  # inches, shown at 100 screen pixels each
STILL = "A still picture. For the sliders, choose Run > Run All Cells."


class Slider:
    """A control that offers only the listed values, so that no setting can hang the kernel."""

    def __init__(self, label: str, values: Iterable[Any], default: float | str) -> None:
        self.label = label
        self.values = [v if isinstance(v, str) else round(float(v), 6) + 0.0 for v in values]
        self.default = self.values[self.values.index(default)]


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"


class Explorer:
    """A picture that follows its sliders.

    A subclass gives a `name`, the `sliders`, a `set_up` that makes what never changes (axes,
    limits, legends), and a `draw` that adds one frame's artists and returns its caption. The
    unchanging part is rendered once; a frame is drawn over a copy of it and then taken off.

    Attributes
    ----------
    seed
        Numbers the sample. The button adds one.
    error
        The exception behind the message on screen, or None.
    """

    name: ClassVar[str]
    sliders: ClassVar[dict[str, Slider]]
    height: ClassVar[float] = 4.0
    seed = 0

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            EXPLORERS[cls.name] = cls

    def __init__(self) -> None:
        self.settings = {name: slider.default for name, slider in self.sliders.items()}
        self.caption = ""
        self.error: Exception | None = None
        self._busy, self._stale = threading.Lock(), False
        with style.DRAWING, matplotlib.style.context("default"):
            figure = Figure((WIDTH, self.height), dpi=DPI)
            self._canvas = FigureCanvasAgg(figure)
            footer = 0.5 / self.height
            figure.set_layout_engine("constrained", rect=(0, footer, 1, 1 - footer))
            self.set_up(figure)
            for ax in figure.axes:
                ax.set_autoscale_on(False)
            self._text = figure.text(0.01, footer - 0.01, "", va="top", linespacing=1.4)
            self._canvas.draw()
            self._background = self._canvas.copy_from_bbox(figure.bbox)

    def set_up(self, figure: Figure) -> None:
        raise NotImplementedError

    def draw(self, *args: Any, **settings: Any) -> str:
        raise NotImplementedError

    def render(self, *, still: bool = False) -> bytes:
        """The picture for the current settings, as PNG. Errors are raised, not shown."""
        figure = self._canvas.figure
        with style.DRAWING, matplotlib.style.context("default"), quiet():  # captions report doubts
            lasting = {artist for ax in figure.axes for artist in ax.get_children()}
            try:
                self.caption = self.draw(**self.settings)
            finally:
                self._canvas.restore_region(self._background)
                added = [a for ax in figure.axes for a in ax.get_children() if a not in lasting]
                for artist in sorted(added, key=lambda artist: artist.get_zorder()):
                    figure.draw_artist(artist)
                    artist.remove()
            self._text.set_text(self.caption)
            figure.draw_artist(self._text)
            pixels = np.asarray(self._canvas.buffer_rgba())
            if still:
                pixels = np.vstack([self._header(), pixels])
            picture = Image.fromarray(pixels).convert("RGB")
        if still:  # it is stored in the notebook, and a palette halves its size
            picture = picture.quantize(dither=Image.Dither.NONE)
        file = io.BytesIO()
        picture.save(file, "png", compress_level=9 if still else 1)
        return file.getvalue()

    def _header(self) -> Array:
        """A strip that gives the settings, since a still has no sliders."""
        chosen = ", ".join(
            f"{s.label} {_shown(self.settings[name])}" for name, s in self.sliders.items()
        )
        header = Figure((WIDTH, 0.45), dpi=DPI, facecolor="0.94")
        header.text(0.01, 0.5, f"{STILL}\n{chosen}", va="center", size="small", color="0.25")
        canvas = FigureCanvasAgg(header)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())

    @cached_property
    def controls(self) -> dict[str, widgets.SelectionSlider]:
        """The slider widgets, by the name of their setting."""
        controls = {}
        for name, slider in self.sliders.items():
            controls[name] = widgets.SelectionSlider(
                options=[(_shown(value), value) for value in slider.values],
                value=self.settings[name],
                description=slider.label,
                style={"description_width": "150px"},
                layout={"width": "410px", "max_width": "98%"},
            )
            controls[name].observe(lambda change, name=name: self._move(name, change.new), "value")
        return controls

    @cached_property
    def widget(self) -> widgets.VBox:
        """The controls, the button, the picture and a line for errors."""
        self.button = widgets.Button(description="New sample", layout={"margin": "2px 0 2px 20px"})
        self.button.on_click(lambda _: self._move("seed", self.seed + 1))
        size = {"width": f"{100 * WIDTH:.0f}px", "max_width": "100%"}
        self.image, self.message = widgets.Image(format="png", layout=size), widgets.HTML()
        row = widgets.Box([*self.controls.values(), self.button], layout={"flex_flow": "row wrap"})
        box = widgets.VBox([row, self.image, self.message], layout=size)
        box.add_class("hawkeskit-explorer")
        self._refresh()
        return box

    def _move(self, name: str, value: Any) -> None:
        if name == "seed":
            self.seed = value
        else:
            self.settings = {**self.settings, name: value}
        self._refresh()

    def _refresh(self) -> None:
        """Draw the latest settings. Requests that arrive during a frame merge into one more."""
        self._stale = True
        while self._stale and self._busy.acquire(blocking=False):
            try:
                self._stale = False
                self.image.value = self.render()
                self.error, self.message.value = None, ""
            except Exception as error:  # a callback's traceback would reach only the log
                self.error = error
                self.message.value = as_html(f"This setting could not be drawn: {error!r}")
            finally:
                self._busy.release()

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        # A notebook shows the richest form that it can: live, then still, then text.
        still = base64.b64encode(self.render(still=True)).decode()
        forms = {**self.widget._repr_mimebundle_(), "image/png": still, "text/plain": repr(self)}
        return forms, {"image/png": {"width": round(100 * WIDTH)}}

    def __repr__(self) -> str:
        return f"Explorer {self.name!r}. {self.caption}".strip()


def frame(ax: Axes, key: dict[str, dict[str, Any]] | None = None, **properties: Any) -> Axes:
    """Fix the limits and labels of an explorer's axes, and put a key of line styles above them."""
    style.bare(ax).set(**properties)
    handles = [Line2D([], [], label=label, **look) for label, look in (key or {}).items()]
    style.legend(ax, handles, above=True)
    return ax
