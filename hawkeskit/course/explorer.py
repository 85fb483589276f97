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

from .._checks import quiet
from .._drawing import style
from .._value import as_html
from ._display import RUN_ALL, Live, banner, cell_description, image, live_box
from ._parts import look, row

EXPLORERS: dict[str, type[Explorer]] = {}
WIDTH, DPI = 8.6, 130  # inches, shown at 100 screen pixels each
CAPTION = 0.5  # of an explorer's height, for two lines of text
STILL = f"A still picture. For the sliders, {RUN_ALL}."


class Slider:
    """A control that offers only the listed values, so that no setting can hang the kernel."""

    def __init__(self, label: str, values: Iterable[Any], default: float | str) -> None:
        self.label = label
        self.values = [v if isinstance(v, str) else round(float(v), 6) + 0.0 for v in values]
        self.default = self.values[self.values.index(default)]

    def control(self, value: float | str, **options: Any) -> widgets.SelectionSlider:
        """A new widget for it, set to this value."""
        choices = [(shown(each), each) for each in self.values]
        return widgets.SelectionSlider(
            options=choices, value=value, description=self.label, **look(), **options
        )


def shown(value: float | str) -> str:
    """A slider's value, as its readout has it."""
    return value if isinstance(value, str) else f"{value:g}"


class Explorer(Live):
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
            figure = Figure((WIDTH, self.height - CAPTION), dpi=DPI, layout="constrained")
            self._canvas = FigureCanvasAgg(figure)
            self.set_up(figure)
            for ax in figure.axes:
                ax.set_autoscale_on(False)
            self._canvas.draw()
            self._background = self._canvas.copy_from_bbox(figure.bbox)

    def set_up(self, figure: Figure) -> None:
        raise NotImplementedError

    def draw(self, *args: Any, **settings: Any) -> str:
        raise NotImplementedError

    def render(self, *, still: bool = False) -> bytes:
        """The picture for the current settings, as PNG. This also sets the `caption`.

        A `still` takes longer, and is half the size. Errors are raised, not shown.
        """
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
            picture = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        if still:
            picture = picture.quantize(dither=Image.Dither.NONE)
        file = io.BytesIO()
        picture.save(file, "png", compress_level=9 if still else 1)
        return file.getvalue()

    @property
    def description(self) -> str:
        """What the picture shows at any setting, in the words of its axes."""
        panels = []
        for ax in self._canvas.figure.axes:
            labels = " against ".join(filter(None, [ax.get_ylabel(), ax.get_xlabel()]))
            title = ax.get_title() or ax.get_title("left")
            panels.append(": ".join(filter(None, [title, labels])).replace("\n", " "))
        listed = "; ".join(dict.fromkeys(filter(None, panels)))
        return f"The picture for '{self.name}'. Its panels: {listed}. The result is in the caption."

    @cached_property
    def controls(self) -> dict[str, widgets.SelectionSlider]:
        """The slider widgets, by the name of their setting."""
        controls = {}
        for name, slider in self.sliders.items():
            controls[name] = slider.control(self.settings[name])
            controls[name].observe(lambda change, name=name: self._move(name, change.new), "value")
        return controls

    @cached_property
    def widget(self) -> widgets.VBox:
        """The controls, the button, the picture, its caption and a line for errors."""
        self.button = widgets.Button(description="New sample", layout={"margin": "2px 0 2px 20px"})
        self.button.on_click(lambda _: self._move("seed", self.seed + 1))
        size = {"width": f"{100 * WIDTH:.0f}px", "max_width": "100%"}
        self.image, self.message = widgets.Image(format="png", layout=size), widgets.HTML()
        self._text = widgets.HTML().add_class("hawkeskit-announced")
        self._row = row([*self.controls.values(), self.button])
        parts = [self._row, self.image, self._text, self.message]
        self._refresh()
        # An image widget takes no alt text, so the page's script finds it here.
        parts.append(widgets.Label(self.description, layout={"display": "none"}))
        parts[-1].add_class("hawkeskit-alt")
        return live_box(parts, "explorer", round(100 * WIDTH))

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
                self._row.add_class("hawkeskit-busy")  # the style shows it only if it lasts
                self.image.value = self.render()
                self._text.value = self._caption()
                self.error, self.message.value = None, ""
            except Exception as error:  # a callback's traceback would reach only the log
                self.error = error
                self.message.value = as_html(f"This setting could not be drawn: {error!r}")
            finally:
                self._row.remove_class("hawkeskit-busy")
                self._busy.release()

    def _caption(self) -> str:
        return f'<div class="hawkeskit-caption">{as_html(self.caption)}</div>'

    def _still(self) -> dict[str, str]:
        png = self.render(still=True)
        chosen = (f"{s.label} {shown(self.settings[name])}" for name, s in self.sliders.items())
        picture = image(png, cell_description() or self.description, 100 * WIDTH)
        html = banner(f"{STILL} Here: {', '.join(chosen)}.") + picture + self._caption()
        return {"text/html": html, "image/png": base64.b64encode(png).decode()}

    def __repr__(self) -> str:
        return f"Explorer {self.name!r}. {self.caption}".strip()


def frame(ax: Axes, key: dict[str, dict[str, Any]] | None = None, **properties: Any) -> Axes:
    """Fix the limits and labels of an explorer's axes, and put a key of line styles above them."""
    style.bare(ax).set(**properties)
    handles = [Line2D([], [], label=label, **look) for label, look in (key or {}).items()]
    style.legend(ax, handles, above=True)
    return ax
