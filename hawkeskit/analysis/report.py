"""An analysis as HTML that needs no other file."""

import base64
import io
from collections.abc import Callable
from html import escape
from typing import Any

import matplotlib.style
import numpy as np

from .._checks import quiet
from .._drawing import style
from ..estimators import Fit
from .verdict import Analysis

HEADINGS = {
    "events": "The events",
    "fit": "The fit",
    "gaps": "Check: the gaps",
    "pairs": "Check: the pairs",
    "comparison": "Against rates with no kernel",
    "forecast": "The forecast",
}
PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 56em; margin: 2em auto;
 padding: 0 1em; overflow-wrap: anywhere}}
h3 {{border-top: 1px solid #ddd; margin-top: 1.6em; padding-top: 0.8em}}
table {{border-collapse: collapse; margin: 0.6em 0; font-variant-numeric: tabular-nums}}
td, th {{padding: 0.15em 0.7em; text-align: right}} thead {{border-bottom: 1px solid #999}}
</style></head><body><h1>{title}</h1>
{body}
</body></html>
"""


def picture(draw: Callable[[], Any], description: str) -> str:
    """An HTML image of what `draw` draws, which needs no other file."""
    with style.DRAWING, style.off_screen(), matplotlib.style.context("default"), quiet():
        figure = np.ravel(np.asarray(draw(), dtype=object))[0].figure
        figure.savefig(file := io.BytesIO(), format="png", dpi=130)
    source, width = base64.b64encode(file.getvalue()).decode(), round(90 * figure.get_figwidth())
    look = f'alt="{description}" width="{width}" style="max-width:100%"'
    return f'<img src="data:image/png;base64,{source}" {look}>'


def body(analysis: Analysis) -> str:
    """The verdict, then each section with its picture."""
    fit, parts = analysis.fit, [f"<p><strong>{escape(analysis.verdict())}</strong></p>"]
    drawn: dict[str, Any] = {"events": fit.events, "fit": fit, "forecast": analysis.forecast}
    drawn |= {"pairs": analysis.pairs, "gaps": None if type(fit) is Fit else analysis.gaps}
    for name, summary in analysis.sections().items():
        heading = "The models tried" if analysis.ladder and name == "comparison" else HEADINGS[name]
        parts.append(f"<h3>{heading}</h3>{summary._repr_html_()}")
        if drawn.get(name) is not None:
            parts.append(picture(drawn[name].plot, HEADINGS[name]))
    return "\n".join(parts)


def page(content: str, name: str) -> bytes:
    """A whole page around a `body`, for the file of this name."""
    return PAGE.format(title=escape(f"Hawkes fit of {name}"), body=content).encode(errors="replace")
