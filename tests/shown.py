"""What an explorer tells a student, for tests of the lessons' claims."""

import re
from functools import cache

from hawkeskit import course

_explorer = cache(course.explore)  # making one costs more than drawing a frame


def caption(name, seed=None, **settings):
    """The caption at these settings; the others, and the seed, are those that it opens with."""
    explorer = _explorer(name)
    assert all(value in explorer.sliders[key].values for key, value in settings.items())
    explorer.seed = type(explorer).seed if seed is None else seed
    explorer.settings = {key: each.default for key, each in explorer.sliders.items()} | settings
    explorer.render()
    return explorer.caption


def numbers_in(name, seed=None, **settings):
    """The numbers in that caption, in order."""
    found = re.findall(r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?", caption(name, seed, **settings))
    return [float(each.replace(",", "")) for each in found]
