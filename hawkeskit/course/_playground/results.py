"""What the playground shows: the record, the fits side by side, and their scatter over repeats."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ... import gof, plots
from ..._checks import Array
from ..._drawing import style
from ..._tasks import checkpoint
from ..._value import as_html, summarise
from ...analysis.report import picture
from ...estimators import Fit
from ...events import Events
from ...models import Exponential
from .script import Script
from .settings import link

Index = tuple[int, ...]
SHOWN = 100  # events, in the raster
FEWEST = 20  # events, below which a check would pass almost any model
ADVICE = (
    "Notes speak of the library's options. Here baseline='auto' is the estimator 'varying "
    "baseline', scales= is 'two exponentials', and fit_whittle is 'spectrum'. For the others, "
    "edit the Python."
)


def _entries(streams: Sequence[str], *parameters: str) -> Iterator[tuple[str, str, Index]]:
    """Each entry of these parameters: its label, the parameter's name and its index."""
    named = len(streams) > 1 or streams[0] == "B"  # B alone is what a hidden A leaves
    for name in parameters:
        for j, source in enumerate(streams):
            if name != "branching":
                yield (f"{name} of {source}" if named else name), name, (j,)
                continue
            for i, target in enumerate(streams):
                yield (link(target, source) if named else "branching ratio"), name, (i, j)


def _estimates(fit: Fit) -> dict[str, Array]:
    """The parameters that the tables have, as far as this fit does: `[value, low, high]`."""
    values = {"branching": fit.model.branching, "baseline": fit.model.baseline}
    if isinstance(fit.model.kernel, Exponential):
        values["decay"] = fit.model.kernel.decay
    ends = fit.intervals()
    return {name: np.stack([value, *ends[name]]) for name, value in values.items() if name in ends}


def _truth(script: Script, name: str, index: Index) -> float:
    """NaN if there is none. A rhythm's baseline counts as its mean."""
    if name == "baseline" and script.truth:
        return float(script.settings["baseline"])
    return float(script.truth[name][index]) if name in script.truth else np.nan


def _table(title: str, header: list[str], rows: list[list[Any]], *lines: str) -> str:
    html = summarise(title, header, rows, lines=lines)._repr_html_()
    return f'<div tabindex="0" style="overflow-x:auto;margin-top:0.8em">{html}</div>'


def preview(script: Script, events: Events) -> str:
    """The first events, and the rate over the whole record."""

    def draw() -> Axes:
        first, whole = map(style.bare, style.new_figure(9.4, 2.1).subplots(1, 2))
        times = np.sort(events.to_frame()["time"].to_numpy())
        trial = events.select(trials=0) if events.n_trials > 1 else events
        last = times[SHOWN] if len(times) > SHOWN and events.n_trials == 1 else events.end
        plots.raster(trial.window(events.start, last), ax=first)
        counts, edges = np.histogram(times, 100, (events.start, events.end))
        whole.stairs(counts / np.diff(edges) / events.n_trials, edges, color=style.DATA)
        whole.set(xlabel=first.get_xlabel(), ylabel=style.per_time("events", events.time_unit))
        first.set_title("the start of the record", fontsize="medium")
        whole.set_title("all of it", fontsize="medium")
        return first

    caption = f"<div>{as_html(str(events).splitlines()[0])}</div>"
    return picture(draw, "The record's first events, and its rate from start to end") + caption


def _cell(fit: Fit, name: str, index: Index, truth: float) -> str:
    found = _estimates(fit)
    if name not in found or (name == "decay" and not fit.graph[index].any()):
        return ""
    value, low, high = (each[index] for each in found[name])
    digits = ".2f" if name == "branching" else ".3g"
    if value == low == high == 0 and name == "branching":
        text = "no link"
    elif np.isfinite([low, high]).all() and low < high:
        text = f"{value:{digits}} ({low:{digits}} to {high:{digits}})"
    else:
        return f"{value:{digits}} (no interval)"
    return f"{text}: misses" if truth < low or truth > high else text


def _checks(fit: Fit, events: Events) -> list[str]:
    if events.n_events < FEWEST:
        return ["too few events"] * 2
    found = ["cannot tell", "cannot tell"]
    tests: list[Any] = [gof.rescaling, gof.leftovers]
    for k, test in enumerate(tests):
        with suppress(ValueError):  # too few events
            if np.isfinite(p := test(fit.model, events).pvalue):
                found[k] = f"{'fails' if p < 0.05 else 'passes'}, p = {p:.2g}"
    return found


def _kernels(script: Script, fits: Mapping[str, Fit]) -> Axes:
    """A panel for each fit's kernels, over the true ones."""
    d = next(iter(fits.values())).model.n_streams
    across, height = (3, 2.3) if d == 1 else (2, 1.6 + 0.9 * d)
    down = -(-len(fits) // across)
    figure = style.new_figure(9.4, height * down)
    reach = script.support
    for k, (name, fit) in enumerate(fits.items()):
        checkpoint()
        ax = style.bare(figure.add_subplot(down, across, k + 1))
        plots.kernels(fit.model, reach=reach, ax=ax)
        for panel in ax.child_axes:  # small panels have no room for more
            panel.set_xticks([0, reach / 2], ["0", f"{reach / 2:g}"])
            for text in list(panel.texts):
                text.remove()
        if script.model is not None:
            lags, seen = np.linspace(1e-9, reach, 300), slice(int(script.hides), None)
            curves = script.model.kernel(lags)[seen, seen].reshape(d * d, -1)
            panels = [ax] if d == 1 else style.grid(ax, fit.model.names, "target", "source")
            for panel, curve in zip(panels, curves, strict=True):
                panel.plot(lags, curve, **style.TRUTH)
        ax.set_title(name, fontsize="medium", fontweight="bold", pad=6 if d == 1 else 20)
    return ax


def side_by_side(script: Script, events: Events, results: Mapping[str, Fit | ValueError]) -> str:
    """A table of the fits against the truth, their kernels, and their notes or refusals."""
    fits = {name: each for name, each in results.items() if isinstance(each, Fit)}
    parts = []
    if fits:
        rows = []
        for label, name, index in _entries(events.names, "branching", "baseline", "decay"):
            truth = _truth(script, name, index)
            cells = [_cell(fit, name, index, truth) for fit in fits.values()]
            if any(cells):
                rows.append([label, truth, *cells])
        checks = [
            _checks(fit, events) if script.is_checked(name) else ["does not apply"] * 2
            for name, fit in fits.items()
        ]
        rows.append(["check of the gaps", "", *(each[0] for each in checks)])
        rows.append(["check of the pairs", "", *(each[1] for each in checks)])
        parts.append(_table("Estimates, with 95% intervals", ["what", "truth", *fits], rows))
        key = "Fitted kernels in blue" + (", and true ones dashed" if script.truth else "")
        parts += [picture(lambda: _kernels(script, fits), key), f"<div>{key}.</div>"]
    for name, result in results.items():
        if isinstance(result, Fit):
            said = [f"Note: {note}" for note in result.notes] + list(result.remarks)
        else:
            said = [f"Refused: {result}"]
        lines = summarise(name, lines=said or ["No notes."])._repr_html_()
        parts.append(f'<div style="margin-top:0.6em">{lines}</div>')
    if any("=" in note for fit in fits.values() for note in fit.notes):
        parts.append(f'<p style="margin-top:0.6em"><em>{as_html(ADVICE)}</em></p>')
    return "".join(parts)


@dataclass
class Tally:
    """One estimator's estimates over the repeats, without the fits that gave them."""

    found: list[dict[str, Array]] = field(default_factory=list)
    noted: int = 0
    refusals: list[str] = field(default_factory=list)

    def add(self, result: Fit | ValueError) -> None:
        if isinstance(result, Fit):
            self.found.append(_estimates(result))
            self.noted += bool(result.notes)
        else:
            self.refusals.append(str(result))

    def of(self, name: str, index: Index) -> Array:
        """`[value or low or high, record]`, for one entry of a parameter."""
        rows = [[part[index] for part in each[name]] for each in self.found if name in each]
        return np.reshape(rows, (-1, 3)).T

    def table(self, title: str, streams: Sequence[str], script: Script) -> str:
        header, rows = ["what", "mean", "median", "spread"], []
        header += ["truth", "bias", "coverage"] if script.truth else []
        for label, name, index in _entries(streams, "branching", "decay"):
            (values, low, high), truth = self.of(name, index), _truth(script, name, index)
            if len(values) < 2 or (script.truth and np.isnan(truth)):
                continue
            digits = ".3f" if name == "branching" else ".3g"
            mean, spread = values.mean(), values.std(ddof=1)
            rows.append([label, *(f"{x:{digits}}" for x in (mean, np.median(values), spread))])
            if script.truth:
                held, given = np.sum((low <= truth) & (truth <= high)), np.sum(low <= high)
                coverage = f"{held} of {given}"
                if given < len(values):
                    coverage += f"; {len(values) - given} had no interval"
                bias = f"{mean - truth:+{digits}} ± {spread / len(values) ** 0.5:{digits}}"
                rows[-1] += [f"{truth:g}", bias, coverage]
        lines = [f"{self.noted} of {len(self.found)} fits had a note."] if self.found else []
        if self.refusals:
            lines.append(f"Refused {len(self.refusals)} of the records: {self.refusals[0]}")
        return _table(title, header, rows, *lines)


def _scatter(script: Script, streams: Sequence[str], tallies: Mapping[str, Tally]) -> Axes:
    """A panel for each link, with a row of dots for each estimator."""
    d = len(streams)
    figure = style.new_figure(9.4 if d > 1 else 7, d * (0.9 + 0.3 * len(tallies)))
    panels = figure.subplots(d, d, sharey=True, squeeze=False)
    for label, name, index in _entries(streams, "branching"):
        ax = style.bare(panels[index])
        for k, tally in enumerate(tallies.values()):
            values = tally.of(name, index)[0].clip(-3, 2)
            heights = k + np.linspace(-0.25, 0.25, len(values))
            ax.plot(values, heights, "o", color=style.MODEL, markersize=3, alpha=0.6)
        if script.truth:
            ax.axvline(_truth(script, name, index), **style.TRUTH)
        ax.set(xlabel=label, ylim=(len(tallies) - 0.5, -0.5))
        ax.set_yticks(range(len(tallies)), list(tallies))
    return ax


def over_repeats(script: Script, streams: Sequence[str], tallies: Mapping[str, Tally]) -> str:
    """Each estimator's bias, spread and coverage, and a picture of its estimates."""
    parts = [tally.table(name, streams, script) for name, tally in tallies.items()]
    if drawn := {name: tally for name, tally in tallies.items() if tally.found}:
        key = "A dot is one record's estimate, held between -3 and 2."
        if script.truth:
            key += (
                " The dashed line is the truth. After a bias comes its standard error. The "
                "coverage counts the 95% intervals that hold the truth."
            )
        parts += [picture(lambda: _scatter(script, streams, drawn), key), f"<div>{key}</div>"]
    return "".join(parts)
