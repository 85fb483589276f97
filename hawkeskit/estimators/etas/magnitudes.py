"""A catalogue's magnitudes: their step, their b-value, and from where on none is missing."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ..._checks import Array
from ..._notes import Note
from ..._value import Summary, Value, summarise
from ...events import Events
from ...events.container import require_events

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

FEWEST = 30  # events, below which completeness cannot be judged
CUTS = np.array([0.1, 0.3, 0.5, 1.0])  # above the threshold
RECENT = 5  # gaps, which give the rate before an event
RULE, DOUBT = 0.05, 0.005  # each test's level, in the rule and behind the note
SLACK = 0.95  # a b-value this much lower among the small events does no harm


def step_of(marks: Array) -> float:
    """The step of the grid that the magnitudes are rounded to; zero if they are not."""
    values = np.unique(marks.round(5))
    if not 1 < len(values) < len(marks) or (gap := np.diff(values).min()) < 0.005:
        return 0.0
    step = float(np.ptp(values) / round(np.ptp(values) / gap))
    step = round(step, 3) if abs(round(step, 3) - step) < 1e-5 else step
    places = (values - values[0]) / step
    return step if np.abs(places - places.round()).max() < 0.02 else 0.0


def on_grid(threshold: float, marks: Array, step: float) -> float:
    """The least magnitude from the threshold up that can be written down."""
    if not step:
        return threshold
    least = float(marks.min() - step * np.floor((marks.min() - threshold) / step + 1e-3))
    return threshold if abs(least - threshold) < 1e-3 * step else round(least, 6)


def excesses(marks: Array, threshold: float, step: float) -> Array:
    """How far magnitudes are above the least that is rounded to the threshold or more."""
    return marks - on_grid(threshold, marks, step) + step / 2


def b_value(excess: Array, step: float) -> tuple[float, float]:
    """Aki and Utsu's estimate, and its standard error. A coarse step needs the geometric law's."""
    beta = 1 / max(excess.mean(), 1e-9)
    error = beta / len(excess) ** 0.5
    if step > 0.1:
        mean = max(excess.mean() / step - 0.5, 0.5 / len(excess))  # in steps
        beta, error = np.log1p(1 / mean) / step, (len(excess) * mean * (1 + mean)) ** -0.5 / step
    return float(beta / np.log(10)), float(error / np.log(10))


def signs_of_loss(events: Events, threshold: float, step: float) -> tuple[float, float]:
    """P-values for too few small events: overall, and when the rate is high.

    Under Gutenberg and Richter's law the b-value is the same below and above any cut, and a
    magnitude does not depend on the gaps before it.
    """
    excess = excesses(events._all_marks(), threshold, step)
    if len(excess) < FEWEST:
        return 1.0, 1.0
    cuts = np.unique(np.ceil(CUTS / step - 1e-6)) * step if step else CUTS
    small = (excess < cuts[:, None]).sum(axis=1)
    below = np.minimum(excess, cuts[:, None]).sum(axis=1)
    shares = SLACK * below / (excess.sum() - (1 - SLACK) * below)
    overall = special.bdtr(small, len(excess), shares.clip(0, 1)).min() * len(cuts)

    spans, sizes = [], []
    for trial, marks in zip(events._acting, events._acting_marks, strict=True):
        first = max(trial.past, RECENT)
        spans.append(trial.times[first:] - trial.times[first - RECENT : -RECENT])
        sizes.append(marks[first:].clip(max=threshold + 2))  # a main shock should not decide it
    rates, size = -np.log(np.concatenate(spans) + 1e-12 * events.duration), np.concatenate(sizes)
    if len(size) < FEWEST or not (rates.std() > 1e-6 and size.std()):
        return min(overall, 1.0), 1.0
    return min(overall, 1.0), special.ndtr(-np.corrcoef(rates, size)[0, 1] * len(size) ** 0.5)


def incomplete(events: Events, threshold: float, step: float) -> list[Note]:
    """The note on a catalogue that has lost events above its threshold."""
    overall, crowded = (pvalue < DOUBT for pvalue in signs_of_loss(events, threshold, step))
    if not (overall or crowded):
        return []
    signs = []
    if overall:
        signs.append("are too few for one b-value")
    if crowded:
        signs.append("go missing when the rate is high")
    better = Completeness(events).threshold
    remedy = "No threshold passes" if better is None else f"threshold='auto' gives {better:g}"
    text = (
        f"The catalogue is incomplete above {threshold:g}: small events "
        f"{', and they '.join(signs)}. That lowers the b-value, and biases c, p and any forecast. "
        f"{remedy}; a window that starts later after a large shock, with history=True, helps too."
    )
    return [Note("incomplete", text)]


def catalogue(events: Any) -> Array:
    """The known magnitudes of a record that is fit to be a catalogue."""
    require_events(events, empty=False)
    events._require_marks("a catalogue of earthquakes")
    if events.n_streams > 1:
        raise ValueError(
            f"a catalogue is one stream, and events has {events.n_streams}; choose one with "
            "events.select, or read the file with stream=False."
        )
    marks = np.concatenate(events._acting_marks)
    known = marks[~np.isnan(marks)]
    if not len(known) or not 0 < np.ptp(known) <= 15:
        found = f"run from {known.min():g} to {known.max():g}" if len(known) else "are all missing"
        raise ValueError(
            f"the marks {found}, but must be magnitudes: on a logarithmic scale, and not all "
            "equal. Take the logarithm of sizes, and drop a code such as -99 with events.above."
        )
    return known


class Completeness(Value):
    """The result of `completeness`. Arrays have an entry for each threshold that was tried.

    Attributes
    ----------
    threshold
        The lowest that passes both tests; None if none does.
    pvalues : (thresholds, 2)
        For too few small events overall, and for too few when the rate is high.
    """

    threshold: float | None
    thresholds: Array
    counts: Array
    b: Array
    b_errors: Array
    pvalues: Array

    def __init__(self, events: Events) -> None:
        step, rows = step_of(known := catalogue(events)), []
        stride = max(step, 0.1)
        first = known.min() if step >= 0.1 else stride * np.floor(known.min() / stride)
        grid = np.arange(first, known.max(), stride)
        for threshold in [known.min(), *grid[grid > known.min() + 1e-5].round(6)]:
            if (own := events.above(threshold)).n_events < FEWEST:
                break
            b = b_value(excesses(own._all_marks(), threshold, step), step)
            rows.append([threshold, own.n_events, *b, *signs_of_loss(own, threshold, step)])
        table = np.reshape(rows, (-1, 6))
        (thresholds, counts, b_values, b_errors), pvalues = table[:, :4].T, table[:, 4:]
        passing = thresholds[(pvalues >= RULE).all(axis=1)]
        self._set(threshold=float(passing[0]) if len(passing) else None, pvalues=pvalues)
        self._set(thresholds=thresholds, counts=counts.astype(int), b=b_values, b_errors=b_errors)

    def required(self) -> float:
        """The `threshold`, or an error if there is none."""
        if self.threshold is None:
            raise ValueError(
                f"no threshold that leaves {FEWEST} events is complete; give one, or start the "
                "window later after the main shock, with history=True."
            )
        return self.threshold

    def to_frame(self) -> pd.DataFrame:
        """A row for each threshold."""
        import pandas as pd

        columns = self.thresholds, self.counts, self.b, self.b_errors, *self.pvalues.T
        names = "threshold", "events", "b", "b_error", "p_overall", "p_crowded"
        return pd.DataFrame(dict(zip(names, columns, strict=True)))

    def summary(self) -> Summary:
        """The b-value and the tests at each threshold, and the one that the rule takes."""
        found = f"The lowest threshold that passes both tests at {RULE:.0%} is {self.threshold}."
        if self.threshold is None:
            found = f"No threshold that leaves {FEWEST} events passes both tests at {RULE:.0%}."
        return summarise(
            "Completeness: are small events missing?",
            ["threshold", "events", "b-value", "error", "p, overall", "p, at high rates"],
            list(
                zip(
                    self.thresholds,
                    self.counts,
                    self.b,
                    self.b_errors,
                    *self.pvalues.T,
                    strict=True,
                )
            ),
            lines=[found],
            more="result.to_frame()",
        )

    def plot(self, **options: Any) -> Axes:
        """Draw the b-value against the threshold; see `hawkeskit.plots.completeness`."""
        from . import _plots

        return _plots.completeness(self, **options)


def completeness(events: Events) -> Completeness:
    """The magnitude of completeness: the lowest threshold above which no loss of events shows.

    Thresholds a tenth apart get two tests. Is the b-value lower among the small events than among
    the rest? Are magnitudes higher when the gaps before them are short, as when one shock drowns
    the next? Few events show little, so a small catalogue passes too soon.

    >>> import hawkeskit as hk
    >>> model = hk.ETAS(20.0, K=0.02, c=0.01, alpha=1.0, p=1.2, threshold=3, step=0.1)
    >>> hk.estimators.completeness(model.simulate(100, rng=0)).threshold
    3.0
    """
    return Completeness(events)
