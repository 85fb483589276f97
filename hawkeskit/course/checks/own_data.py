"""The checks of the lesson on one's own data."""

from typing import Any

from ...estimators import Fit
from ...events import Events
from ..exercise import exercise, expect


@exercise("read the log")
def read_the_log(answer: Any) -> str:
    expect(isinstance(answer, Events) and answer.origin, "Pass the result of hk.read_events.")
    expect(answer.names == ("east", "west"), "The column named Gate should give the streams.")
    expect(answer.n_events == 4, "Some alarms fell outside the window. The day comes first.")
    whole = str(answer.dates([answer.start, answer.end]).date[1]) == "2024-04-01"
    expect(whole, "All of March means until the start of 1 April.")
    return "Nothing in the file says whether the day or the month is first, so you had to."


@exercise("daily rhythm")
def daily_rhythm(answer: Any) -> str:
    expect(isinstance(answer, dict) and len(answer) == 2, "Pass a dict of two fits.")
    expect(all(isinstance(fit, Fit) for fit in answer.values()), "Each value must be a fit.")
    hawkes, rate = sorted(answer.values(), key=lambda fit: not fit.graph.any())
    expect(hawkes.graph.any() and not rate.graph.any(), "One needs a kernel, and the other none.")
    expect(rate.events.n_trials > 1, "Cut the month into days, so that each is a trial.")
    expect(hawkes.events == rate.events, "Scores compare only on the same record: use days twice.")
    return (
        f"The Hawkes fit has a branching of {hawkes.model.branching.item():.2f}, and nothing here "
        f"triggers anything. The varying rate wins by {hawkes.aic - rate.aic:.0f} in AIC."
    )


@exercise("your own file")
def your_own_file(answer: Any) -> str:
    expect(isinstance(answer, Fit), "Pass a fit, such as the result of hk.fit_mle.")
    expect(answer.events._reading, "Read the events with hk.read_events.")
    guessed = any("guessed" in note for note in answer.notes)
    expect(not guessed, "The window was guessed. Give both start and end.")
    return f"It has {len(answer.notes) or 'no'} notes. Read any that there are before you quote it."
