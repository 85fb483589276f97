"""An explorer for a page with no Python: a picture for each value of its leading slider."""

import json
import re
from html import escape
from pathlib import Path

import numpy as np

from hawkeskit import course
from hawkeskit.course.explorer import CAPTION, WIDTH, shown


def _spread(values: list, default: float | str, most: int | None) -> list:
    """At most so many of the values: the default, and others from end to end."""
    if most is None or len(values) <= most:
        return values
    others = [value for value in values if value != default]
    kept = {default, *(others[round(k)] for k in np.linspace(0, len(others) - 1, most - 1))}
    return [value for value in values if value in kept]


def explorer_html(name: str, opening_description: str, pictures: Path, most: int | None) -> str:
    """Draw the frames into `pictures`, a folder beside the pages' own, and give the HTML."""
    explorer = course.explore(name)
    (leading, slider), *others = explorer.sliders.items()
    values, frames = _spread(slider.values, slider.default, most), []
    for number, value in enumerate(values):
        explorer.settings[leading] = value
        file = pictures / f"{re.sub('[^a-z]+', '-', name.lower())}-{number}.png"
        file.write_bytes(explorer.render(still=True))
        address = f"../{pictures.name}/{file.name}"
        frames.append({"value": shown(value), "picture": address, "caption": explorer.caption})

    first = values.index(slider.default)
    value, address, caption = map(escape, frames[first].values())
    fixed = ", ".join(f"{each.label} {shown(each.default)}" for _, each in others)
    rest = f"Fixed here: {fixed}. The notebook moves these too, and" if fixed else "The notebook"
    size = f'width="{100 * WIDTH:.0f}" height="{100 * (explorer.height - CAPTION):.0f}"'
    return f"""<figure class="explorer" data-frames="{escape(json.dumps(frames))}"
 data-description="{escape(explorer.description)}">
<label>{escape(slider.label)} <input type="range" max="{len(frames) - 1}" value="{first}"
 aria-label="{escape(slider.label)}" aria-valuetext="{value}" autocomplete="off">
<output aria-hidden="true">{value}</output></label>
<img src="{address}" alt="{escape(opening_description)}" {size} loading="lazy">
<figcaption aria-live="polite">{caption}</figcaption>
<small>{escape(rest)} draws new samples.</small>
</figure>"""
