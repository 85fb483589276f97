"""Controls and panes that the explorers, the form and the playground share."""

import base64
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import ipywidgets as widgets

from .._drawing import style
from .._value import as_html


def look(label_width: int = 150) -> dict[str, Any]:
    """The size of a control with a label: two fit side by side."""
    return {
        "style": {"description_width": f"{label_width}px"},
        "layout": {"width": "410px", "max_width": "98%"},
    }


def row(controls: Iterable[widgets.Widget]) -> widgets.Box:
    """Controls side by side, wrapping where the page is narrow."""
    return widgets.Box(list(controls), layout={"flex_flow": "row wrap"})


def steps(parts: Mapping[str, list[widgets.Widget]]) -> list[widgets.Widget]:
    """Each group of widgets, under its heading."""
    return [
        part for title, own in parts.items() for part in (widgets.HTML(f"<h3>{title}</h3>"), *own)
    ]


def as_output(html: str) -> str:
    """Content for an HTML widget, with the look that a cell's output has."""
    return f'<div class="jp-RenderedHTMLCommon" style="line-height:1.5">{html}</div>'


def problem(message: str) -> str:
    """What went wrong, as text. A callback's traceback would reach only the log."""
    border = f"border-left:4px solid {style.RIVAL};padding:4px 10px"
    return f'<div role="alert" style="{border}">{as_html(message)}</div>'


def download(label: str, name: str, content: bytes) -> str:
    """A link that saves the content under this name."""
    data = f"data:application/octet-stream;base64,{base64.b64encode(content).decode()}"
    return f'<a download="{escape(name)}" href="{data}">{label}</a>'


def folded_code(code: str) -> str:
    """The Python behind what is on screen."""
    return f"<details><summary>The Python</summary><pre>{as_html(code)}</pre></details>"


def call(name: str, *arguments: str, **options: Any) -> str:
    """A call as Python, on several lines if it is long. `arguments` are code already."""
    parts = [*arguments, *(f"{key}={value!r}" for key, value in options.items())]
    if len(line := f"{name}({', '.join(parts)})") <= 80:
        return line
    return "\n    ".join([f"{name}(", *(f"{part}," for part in parts)]) + "\n)"
