"""The checks of the lesson on Bayesian estimation."""

from typing import Any

import numpy as np

from ...estimators import BayesFit
from ..exercise import call, compare, exercise, expect, one_number


@exercise("stronger link")
def stronger_link(answer: Any) -> str:
    first = np.array([[0.5, 0.2, 0.7, 0.4], [0.6, 0.0, 0.9, 0.3]])
    second = np.array([[0.4, 0.3, 0.1, 0.2], [0.5, 0.4, 0.2, 0.1]])
    slips = {
        "That is a number of draws. Divide it by how many there are.": 6,
        "That is the other way round.": 0.25,
        "Compare the two draw by draw, and not their means.": 1,
    }
    found = one_number(call(answer, first, second))
    compare(found, 0.75, slips, f"The first is larger in 6 of 8 draws, but you gave {found:g}.")
    return "Any question about the model is answered like this: ask each draw, and count."


@exercise("dogmatic prior")
def dogmatic_prior(answer: Any) -> str:
    expect(isinstance(answer, BayesFit), "Pass the result of hk.fit_bayes.")
    expect(answer.events.n_streams == 2, "Fit the two neurons, in the record named pair.")
    median, spread = answer.hyperparameters.get("height", (0, 0))
    expect(np.allclose(median, 3), "Give the heights a median of 3.")
    expect(spread <= 0.2, "That spread leaves room for the truth. Narrow it to 0.1.")
    low, high = answer.intervals()["branching"][:, 0, 0]
    return (
        f"Neuron 0's branching on itself is now between {low:.2f} and {high:.2f}, and is truly "
        "0.6. The interval is narrow, and wrong."
    )


@exercise("motif posterior")
def motif_posterior(answer: Any) -> str:
    ends = call(lambda: answer).ravel()
    expect(len(ends) == 2, "Give two numbers: the lower and the upper end.")
    low, high = ends
    expect(high > 0.01, "That is the baseline's interval. Use the draws of the branching.")
    expect(high - low > 0.06, "That holds about half of the draws, or fewer. It should hold 95%.")
    near = abs(low - 0.25) < 0.02 and abs(high - 0.36) < 0.025
    expect(near, "Fit hk.datasets.tataat() with support=10_000, and take two quantiles.")
    return "Lesson 9 found 0.30 ± 0.05 for one choice of bins. This interval averages over them."
