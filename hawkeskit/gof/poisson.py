"""Two classical tests of a Poisson process, which need no subsample."""

import numpy as np
from scipy import special

from .. import _checks as check
from .._checks import Array
from .._value import counted
from ..events import Events
from ..events.container import require_events
from .result import Outcome, Picture, Test, Wording, coarse_note, distance

PER_CELL = 5  # the fewest trials that a cell of the chi-squared test should expect
SPARSE = 5  # below this mean count, the dispersion is not chi-squared in its far tail


def uniformity(events: Events, *, tail: str = "upper") -> Test:
    """Test a constant rate: are the times of all trials together uniform on the window?

    It sees a drift or a response to a stimulus, and hardly any dependence between events. Where
    windows differ, a time is measured by the share of all the watching that came before it.

    >>> import hawkeskit as hk
    >>> hk.gof.uniformity(hk.datasets.coal()).pvalue < 1e-9
    True
    """
    require_events(events)
    pooled = (np.concatenate(trials) for trials in zip(*events._trials, strict=True))
    wording = Wording(
        "Are the pooled times uniform on the window?",
        "a Poisson process of constant rate",
        "The rate varies (see fit_rate), or events come in bursts.",
        ("time, as a share of the window", "share of events below it, less the expected share"),
    )
    if events._windows is None:
        outcomes = [distance((times - events.start) / events.duration) for times in pooled]
    else:
        outcomes = [distance(events._watched_until(times) / events.exposure) for times in pooled]
    notes = coarse_note(events, outcomes, np.full(events.n_streams, 1 / events.duration))
    return Test(events, wording, outcomes, tail, notes=notes)


def counts(events: Events, *, statistic: str = "dispersion", tail: str = "upper") -> Test:
    """A chi-squared test that the trials' numbers of events follow one Poisson law.

    They do for a Poisson process with a rate of any shape.

    Parameters
    ----------
    statistic
        "dispersion" is the sum of `(count - mean) ** 2 / mean`: its upper tail finds counts that
        vary too much, and its lower tail counts that vary too little. "cells" compares the counts'
        histogram with the law, in cells that each expect 5 trials; it needs about 20 trials.

    >>> import hawkeskit as hk
    >>> hk.gof.counts(hk.datasets.motoneurone(), tail="lower").pvalue < 1e-9
    True
    """
    require_events(events)
    events._require_one_window("gof.counts", "gof.uniformity or gof.exponential_gaps")
    check.choice("statistic", statistic, ("dispersion", "cells"))
    if events.n_trials < (fewest := 2 if statistic == "dispersion" else 4 * PER_CELL):
        raise ValueError(
            f"statistic={statistic!r} needs at least {fewest} trials, and events has "
            f"{counted(events.n_trials, 'trial')}; cut a steady record with events.split(40)."
        )
    wording = Wording(
        "Do the trials' counts follow one Poisson law?",
        "independent Poisson trials that share one rate",
        "The trials may differ from each other, or events may affect each other.",
        ("events in a trial", "share of trials with at most that many"),
        "trials",
        "chi-squared",
        "varies too little, as events that are too regular do",
    )
    return Test(events, wording, [_chi_squared(each, statistic) for each in events.counts.T], tail)


def _chi_squared(numbers: Array, statistic: str) -> Outcome:
    from scipy import stats

    n, mean = len(numbers), numbers.mean()
    if not mean:
        return Outcome()
    low, high = stats.poisson.ppf([1e-3 / n, 1 - 1e-3 / n], mean)
    at = np.arange(min(low, numbers.min()) - 1, max(high, numbers.max()) + 1).clip(0)
    expected = stats.poisson.cdf(at, mean)
    seen = np.sort(numbers).searchsorted(at, side="right") / n
    value, freedom = ((numbers - mean) ** 2).sum() / mean, n - 1
    if statistic == "cells":
        tops, reached = list[int](), 0.0
        for k, share in enumerate(expected):
            if min(share - reached, 1 - share) >= PER_CELL / n:
                tops, reached = [*tops, k], share
        found, wanted = (n * np.diff(each[tops], prepend=0, append=1) for each in (seen, expected))
        value, freedom = ((found - wanted) ** 2 / wanted).sum(), len(wanted) - 2
        if freedom < 1:
            return Outcome()
    picture = Picture(at, seen, expected, *stats.binom.ppf([[0.025], [0.975]], n, expected) / n)
    upper, lower = stats.chi2.sf(value, freedom), stats.chi2.cdf(value, freedom)
    if statistic == "dispersion" and mean < SPARSE:
        upper = _sparse_tail(numbers)
    return Outcome(n, value, upper, lower, picture)


def _sparse_tail(numbers: Array) -> float:
    """The dispersion's upper tail when counts are small, and its law is far from chi-squared.

    Given the total, each event falls in a random trial. The statistic then counts the pairs that
    share one, whose first three moments are known; a shifted Poisson law is matched to them.
    """
    p, total = 1 / len(numbers), float(numbers.sum())
    pairs, triples = total * (total - 1) / 2, total * (total - 1) * (total - 2)
    variance = pairs * p * (1 - p)
    third = variance * (1 - 2 * p) + triples * p**2 * (1 - p)
    if third <= 0:
        return 1.0
    jump = third / variance
    size, excess = variance / jump**2, (numbers * (numbers - 1.0)).sum() / 2 - pairs * p
    above = size + (excess - 0.5) / jump + 0.5
    return float(special.gammainc(above, size)) if above > 0 else 1.0
