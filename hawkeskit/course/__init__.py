"""What the lessons call: explorers, checks of exercises, and ready-made figures."""

from typing import Any

from .._checks import choice
from . import checks, explorers, figures
from .exercise import CHECKS, Verdict, judge
from .explorer import EXPLORERS, Explorer
from .form import Workbench

__all__ = ["check", "explore", "figures", "workbench"]
_ = checks, explorers  # importing them fills the two registers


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


def workbench() -> Workbench:
    """A form that reads an uploaded file, fits it, checks the fit and offers the result."""
    return Workbench()
