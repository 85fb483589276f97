"""How a notebook shows our widgets and pictures, live and when it is opened again.

A widget dies with its kernel, and a saved notebook then has only an error in its place. So each
widget is followed by a still, as an output of its own, and a style shows whichever works.
"""

import base64
import struct
from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

import ipywidgets as widgets
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from .._value import as_html

RUN_ALL = "choose Run > Run All Cells"


@cache
def _asset(name: str) -> str:
    return (files(__package__) / name).read_text("utf-8")


def image(png: bytes, description: str, width: float | None = None) -> str:
    """A picture as HTML. JupyterLab gives a plain image output no alt text."""
    width = width or struct.unpack(">I", png[16:20])[0]
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    look = f'width="{width:.0f}" style="max-width:100%;height:auto"'
    return f'<img src="{source}" alt="{escape(description)}" {look}>'


def cell_description() -> str:
    """The running cell's `alt`, which JupyterLab sends with the code. Empty if there is none."""
    kernel: Any = getattr(get_ipython(), "kernel", None)
    request = kernel.get_parent() if hasattr(kernel, "get_parent") else {}
    return str(request.get("metadata", {}).get("alt", ""))


def describe_figures() -> None:
    """In a notebook, give alt text to the figures of the cells that have one; leave the others."""
    if (shell := get_ipython()) is None:
        return
    formatter = shell.display_formatter

    def forms(figure: Figure, **_: Any) -> tuple[dict[str, Any], dict[str, Any]] | None:
        if not (description := cell_description()):
            return None
        if (made := formatter.formatters["image/png"](figure)) is None:
            return None
        encoded, size = made if isinstance(made, tuple) else (made, {})
        png = encoded if isinstance(encoded, bytes) else base64.b64decode(encoded)
        html = image(png, description, size.get("width"))
        return {"image/png": encoded, "text/html": html}, {"image/png": size}

    formatter.mimebundle_formatter.for_type(Figure, forms)


def live_box(parts: list[widgets.Widget], kind: str, width: int) -> widgets.VBox:
    """The outermost widget of a `Live`. While it is on the page, it hides its own still."""
    box = widgets.VBox(layout={"width": f"{width}px", "max_width": "100%"})
    rule = f"<style>.still-{box.model_id} {{display: none}}</style>"
    box.children = [*parts, widgets.HTML(rule, layout={"display": "none"})]
    return box.add_class("hawkeskit-live").add_class(f"hawkeskit-{kind}")


class Live:
    """Something with a `widget`, made by `live_box`, that leaves a still behind."""

    widget: widgets.VBox

    def _still(self) -> dict[str, str]:
        """Its "text/html", and any other form, by MIME type."""
        raise NotImplementedError

    def _ipython_display_(self) -> None:
        view = self.widget._repr_mimebundle_()
        del view["text/plain"]
        forms = self._still() | {"text/plain": repr(self)}
        forms["text/html"] = (
            f'<div class="hawkeskit-still still-{self.widget.model_id}">{forms["text/html"]}</div>'
            f"<style>{_asset('_display.css')}</style><script>{_asset('_display.js')}</script>"
        )
        display(view, raw=True)
        display(forms, raw=True)


def banner(text: str) -> str:
    """The instruction above a still."""
    return f'<div style="border-left:4px solid #999;padding:2px 10px">{as_html(text)}</div>'
