"""The checks of the lesson on inhibition."""

from typing import Any

import numpy as np

from ...datasets import grasshopper, ridgecrest
from ...estimators import Fit, fit_mle
from ...gof import rescaling
from ..exercise import call, compare, exercise, expect, one_number


@exercise("recovery")
def recovery(answer: Any) -> str:
    def lag(baseline: float, branching: float, decay: float, share: float) -> float:
        advice = "Is the argument of the logarithm positive? The jump itself is negative."
        return one_number(call(answer, baseline, branching, decay, share, advice=advice))

    for baseline, branching, decay, share in [
        (2, -3, 4, 0.5),
        (150, -1.5, 500, 0.9),
        (2, -3, 4, 0),
    ]:
        depth = -branching * decay / baseline
        slips = {
            "That is the restart time, whatever the share. Use the share.": np.log(depth) / decay,
            "The jump is branching * decay.": np.log(depth / decay / (1 - share)) / decay,
        }
        if share:
            slips["What is left of the inhibition is 1 - share of the baseline, not share."] = (
                np.log(depth / share) / decay
            )
        found, right = lag(baseline, branching, decay, share), np.log(depth / (1 - share)) / decay
        slips["Return the lag in seconds, and not in milliseconds."] = 1000 * right
        case = f"With baseline {baseline}, branching {branching}, decay {decay} and share {share}"
        compare(found, right, slips, f"{case}, the lag is {right:.3g}; yours is {found:.3g}.")
    expect(
        lag(10, -0.1, 2, 0.5) == 0,
        "A weak inhibition never takes the intensity down to that share, so the lag must be 0.",
    )
    return "For the grasshopper, the intensity is back to half after 4.2 ms, and to 90% after 7.1."


@exercise("false spikes")
def false_spikes(answer: Any) -> str:
    expect(isinstance(answer, Fit), "Pass the result of hk.fit_mle, not its model or the events.")
    real, seen = grasshopper().times(), answer.events.times()
    expect(np.isin(real, seen).all(), "The fitted record must keep all 929 of the real spikes.")
    added = len(seen) - len(real)
    expect(added, "This fit is to the clean spikes. add_noise returns a new record: fit that one.")
    expect(
        abs(added - 50) < 5 * 50**0.5,
        f"You added {added} false spikes, and about 50 are wanted. The rate is per second.",
    )
    model = answer.model
    lowest = model.baseline[0] + model.kernel([1e-9]).item()
    return (
        f"{added} false spikes take the branching from -1.53 to {model.branching.item():.2f}. Just "
        f"after a lone spike, the underlying intensity is {lowest:.0f} per s, where it was -694. "
        + ("There is no silence left." if lowest > 0 else "Little of the silence is left.")
    )


@exercise("held out")
def held_out(answer: Any) -> str:
    quakes = ridgecrest()
    early, late = quakes.window(0, 3.5), quakes.window(3.5, 7)
    first, whole = fit_mle(early).model, fit_mle(quakes).model
    result = rescaling(first, late)
    own = [rescaling(fit_mle(half).model, half).pvalue for half in (early, late)]
    slips: dict[str, Any] = {
        "That test includes the half that was fitted.": rescaling(first, quakes).pvalue,
        "That tests the half that was fitted. Fit one half, and test the other.": own,
        "That model has seen the second half. Fit the first only.": rescaling(whole, late).pvalue,
        "That fits and tests the whole week. Cut it in two.": rescaling(whole, quakes).pvalue,
    }
    otherwise = "Fit days 0 to 3.5 only, and test that same model on days 3.5 to 7 only."
    compare(one_number(answer), result.pvalue, slips, otherwise, within=0.15)
    return (
        f"p = {result.pvalue:.1g}: the model expects {result.expected[0]:.0f} events, and "
        f"{late.n_events} came. Its baseline is constant, while the real sequence is fading."
    )
