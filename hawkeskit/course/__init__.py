"""What the lessons call: explorers, checks of exercises, and ready-made figures."""

from typing import Any

from .._checks import choice
from .._modules import keep_paths
from . import figures, topics
from ._display import describe_figures
from ._playground import Playground
from ._playground.settings import EXPERIMENTS
from .exercise import CHECKS, Verdict, judge
from .explorer import EXPLORERS, Explorer
from .form import Workbench

__all__ = ["check", "explore", "figures", "playground", "workbench"]

# A lesson's checks and explorers were released under these two paths, and are now one module.
for _former in ("checks", "explorers"):
    keep_paths(__name__, **{_former: topics.__name__})
    keep_paths(f"{__name__}.{_former}", **{n: f"{topics.__name__}.{n}" for n in topics.__all__})

describe_figures()


def explore(name: str) -> Explorer:
    """A picture with sliders, which a notebook shows when this is a cell's last line.

    >>> explore("first look").settings
    {'branching': 0.6, 'decay': 2.0, 'baseline': 1.0}
    """
    choice("name", name, list(EXPLORERS))
    return EXPLORERS[name]()


def check(name: str, answer: Any) -> Verdict:
    """Say whether an exercise's answer is right and, if not, what is wrong. Never raises for it.

    >>> check("mean rate", ...).status
    'not attempted yet'
    """
    choice("name", name, list(CHECKS))
    return judge(CHECKS[name], answer)


def playground(experiment: str = "one stream, and nothing wrong") -> Playground:
    """Controls to build a model, damage its record, and compare estimators with the truth.

    It opens on one of the experiments in its first menu.

    >>> sorted(playground("noise biases the likelihood").fits)
    ['likelihood', 'spectrum']
    """
    choice("experiment", experiment, list(EXPERIMENTS))
    return Playground(experiment)


def workbench() -> Workbench:
    """A form that reads an uploaded file, fits it, checks the fit and offers the result."""
    return Workbench()
