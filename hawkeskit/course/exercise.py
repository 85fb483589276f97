"""The mechanism behind every exercise: run a check on an answer, and say what came of it."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Array
from .._drawing import style
from .._value import Summary, Value, as_html, summarise

# A check returns a sentence for a right answer, and raises `Mistake` for a wrong one.
Check = Callable[[Any], str]
CHECKS: dict[str, Check] = {}
CORRECT, WRONG, BLANK = "correct", "not right yet", "not attempted yet"


class Mistake(Exception):
    """What is wrong with an answer, in words for the learner."""


class Verdict(Value):
    """The outcome of a check: its `status`, and a `message` that explains it."""

    status: str
    message: str

    def __init__(self, status: str, message: str) -> None:
        self._set(status=status, message=message)

    def summary(self) -> Summary:
        """The status and the message."""
        return summarise(f"{self.status.capitalize()}. {self.message}")

    def _repr_html_(self) -> str:
        color = {CORRECT: style.HIDDEN, WRONG: style.RIVAL, BLANK: style.GUIDE}[self.status]
        return (
            f'<div style="border-left:4px solid {color};padding:4px 10px">'
            f"<strong>{self.status.capitalize()}.</strong> {as_html(self.message)}</div>"
        )


def exercise(name: str) -> Callable[[Check], Check]:
    """Register a check under the name that its notebook gives to `course.check`."""
    return lambda check: CHECKS.setdefault(name, check)


def judge(check: Check, answer: Any) -> Verdict:
    """Run a check. A blank or a learner's own error becomes a verdict, so the notebook goes on."""
    try:
        expect(answer is not ... and answer is not None, "")
        return Verdict(CORRECT, check(answer))
    except Mistake as mistake:
        constants = getattr(getattr(answer, "__code__", None), "co_consts", ())
        # Indexing such as a[..., i] has three dots too, but then the function gives a result.
        if not str(mistake) or (mistake.__cause__ and any(each is ... for each in constants)):
            return Verdict(BLANK, "Replace each ... with your code, then run the cell again.")
        return Verdict(WRONG, str(mistake))


def expect(condition: Any, otherwise: str) -> None:
    """Stop the check with this message unless the condition holds."""
    if not condition:
        raise Mistake(otherwise)


def call(function: Any, *arguments: Any, advice: str = "") -> Array:
    """The numbers that a learner's function returns. `advice` follows an error or a NaN."""
    expect(callable(function), "Pass the function itself, without parentheses after its name.")
    try:
        with np.errstate(all="ignore"):
            result = function(*(a.copy() if isinstance(a, np.ndarray) else a for a in arguments))
    except Exception as error:
        raise Mistake(f"Your function raised {type(error).__name__}: {error} {advice}") from error
    expect(result is not None, "Your function returned nothing. Is the return missing?")
    try:
        values = np.asarray(result, dtype=float)
    except (TypeError, ValueError) as error:
        raise Mistake(f"Your function must return numbers, not {result!r:.60}.") from error
    expect(np.isfinite(values).all(), f"Your function returned NaN or an infinity. {advice}")
    return values


def one_number(answer: Any) -> float:
    """A learner's number, alone or as an array's only entry."""
    if isinstance(answer, np.ndarray) and answer.size == 1:
        answer = answer.item()
    if isinstance(answer, complex) and not answer.imag:  # a periodogram's diagonal
        answer = answer.real
    expect(isinstance(answer, numbers.Real), f"The answer is one number, not {answer!r:.60}.")
    return float(answer)


def compare(
    found: float, right: float, slips: dict[str, Any], otherwise: str, within: float = 0.02
) -> None:
    """Accept a number near `right`. `slips` maps a diagnosis to the values that it leads to."""
    if abs(found - right) <= within * abs(right):
        return
    for diagnosis, value in slips.items():
        expect(not np.isclose(found, value, rtol=within, atol=0).any(), diagnosis)
    raise Mistake(otherwise)


def compare_arrays(
    found: Array, right: Array, slips: dict[str, Array], otherwise: str, within: float = 1e-6
) -> None:
    """As `compare`, for an array that must match `right` in shape and in every entry."""

    def matches(other: Array) -> bool:
        return found.shape == np.shape(other) and np.allclose(found, other, rtol=within, atol=1e-12)

    if matches(right):
        return
    for diagnosis, value in slips.items():
        expect(not matches(value), diagnosis)
    expect(found.shape == right.shape, f"The result needs shape {right.shape}, not {found.shape}.")
    raise Mistake(otherwise)
