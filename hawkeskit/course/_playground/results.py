"""What the playground shows: the record, the fits side by side, and their scatter over repeats."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ... import gof, plots
from ..._checks import Array
from ..._drawing import style
from ..._value import as_html, summarise
from ...analysis.report import picture
from ...estimators import Fit
from ...events import Events
from ...models import Exponential, Hawkes
from .script import Script
from .settings import link

SHOWN = 100  # events, in the raster


def _links(names: Sequence[str]) -> Iterator[tuple[str, tuple[int, int]]]:
    """Each entry of a branching matrix: its label and its index."""
    for j, source in enumerate(names):
        for i, target in enumerate(names):
            yield (link(target, source) if len(names) > 1 else "branching ratio"), (i, j)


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


def _values(model: Hawkes) -> dict[str, Array]:
    """The parameters that the table has, as far as this model does."""
    decay = {"decay": model.kernel.decay} if isinstance(model.kernel, Exponential) else {}
    return {"branching": model.branching, "baseline": model.baseline, **decay}


def _truths(script: Script) -> dict[str, Array]:
    """Those of the recorded streams. A rhythm's baseline counts as its mean."""
    if script.truth is None:
        return {}
    settings, ones = script.settings, np.ones(len(script.truth))
    is_exponential = settings["kernel"] == "exponential" and script.truth.any()
    decay = {"decay": ones / settings["delay"]} if is_exponential else {}
    return {"branching": script.truth, "baseline": ones * settings["baseline"], **decay}


def _estimate(fit: Fit, name: str, index: tuple[int, ...], truth: Array | None) -> str:
    if name not in _values(fit.model) or name not in fit.intervals():
        return ""
    value, (low, high) = _values(fit.model)[name][index], (e[index] for e in fit.intervals()[name])
    digits = ".2f" if name == "branching" else ".3g"
    if value == low == high == 0 and name == "branching":
        text = "no link"
    elif np.isfinite([low, high]).all() and low < high:
        text = f"{value:{digits}} ({low:{digits}} to {high:{digits}})"
    else:
        return f"{value:{digits}} (no interval)"
    return text if truth is None or low <= truth[index] <= high else f"{text} misses"


def _estimates(script: Script, streams: Sequence[str], fits: Iterable[Fit]) -> list[list[str]]:
    """A row for each parameter: its name, the truth, and what each fit has."""
    entries: list[tuple[str, str, tuple[int, ...]]]
    entries = [(label, "branching", index) for label, index in _links(streams)]
    for name in ("baseline", "decay"):
        labels = [name] if len(streams) == 1 else [f"{name} of {each}" for each in streams]
        entries += [(label, name, (k,)) for k, label in enumerate(labels)]
    truths, rows = _truths(script), []
    for label, name, index in entries:
        truth = truths.get(name)
        cells = [_estimate(fit, name, index, truth) for fit in fits]
        if any(cells):
            rows.append([label, "n/a" if truth is None else f"{truth[index]:.3g}", *cells])
    return rows


def _checks(fit: Fit, events: Events) -> list[str]:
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
    reach = script.settings["delay"] * 5 if script.model else None
    for k, (name, fit) in enumerate(fits.items()):
        ax = style.bare(figure.add_subplot(down, across, k + 1))
        plots.kernels(fit.model, reach=reach, ax=ax)
        if isinstance(script.model, Hawkes) and reach:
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
    truth, parts = script.truth, []
    if fits:
        rows = _estimates(script, events.names, fits.values())
        checks = [
            _checks(fit, events) if script.is_checked(name) else ["does not apply"] * 2
            for name, fit in fits.items()
        ]
        rows.append(["check of the gaps", "", *(each[0] for each in checks)])
        rows.append(["check of the pairs", "", *(each[1] for each in checks)])
        parts.append(_table("Estimates, with 95% intervals", ["what", "truth", *fits], rows))
        key = "Fitted kernels in blue" + ("" if truth is None else ", and true ones dashed")
        parts += [picture(lambda: _kernels(script, fits), key), f"<div>{key}.</div>"]
    for name, result in results.items():
        if isinstance(result, Fit):
            said = [f"Note: {note}" for note in result.notes] + list(result.remarks)
        else:
            said = [f"Refused: {result}"]
        lines = summarise(name, lines=said or ["No notes."])._repr_html_()
        parts.append(f'<div style="margin-top:0.6em">{lines}</div>')
    return "".join(parts)


@dataclass
class Tally:
    """One estimator's branching matrices over the repeats, without the fits that gave them."""

    estimates: list[Array] = field(default_factory=list)
    intervals: list[Array] = field(default_factory=list)
    noted: int = 0
    refusals: list[str] = field(default_factory=list)

    def add(self, result: Fit | ValueError) -> None:
        if isinstance(result, Fit):
            self.estimates.append(result.model.branching)
            self.intervals.append(result.intervals()["branching"])
            self.noted += bool(result.notes)
        else:
            self.refusals.append(str(result))

    def table(self, name: str, streams: Sequence[str], truth: Array | None) -> str:
        n, header, rows = len(self.estimates), ["what", "mean", "spread"], []
        lines = [f"{self.noted} of {n} fits had a note."] if n else []
        if self.refusals:
            lines.append(f"Refused {len(self.refusals)} of the records: {self.refusals[0]}")
        if truth is not None:
            header += ["truth", "bias", "95% intervals that hold the truth"]
        for label, index in _links(streams) if n > 1 else []:
            values = np.array(self.estimates)[:, *index]
            mean, spread = values.mean(), values.std(ddof=1)
            rows.append([label, f"{mean:.3f}", f"{spread:.3f}"])
            if truth is not None:
                low, high = np.array(self.intervals)[:, :, *index].T
                held = np.sum((low <= truth[index]) & (truth[index] <= high))
                bias = f"{mean - truth[index]:+.3f} ± {spread / n**0.5:.3f}"
                rows[-1] += [f"{truth[index]:.2f}", bias, f"{held} of {n} ({held / n:.0%})"]
        return _table(name, header, rows, *lines)


def _scatter(tallies: Mapping[str, Tally], streams: Sequence[str], truth: Array | None) -> Axes:
    """A panel for each link, with a row of dots for each estimator."""
    d = len(streams)
    figure = style.new_figure(9.4 if d > 1 else 7, d * (0.9 + 0.3 * len(tallies)))
    panels = figure.subplots(d, d, sharey=True, squeeze=False)
    for label, index in _links(streams):
        ax = style.bare(panels[index])
        for k, tally in enumerate(tallies.values()):
            values = np.array(tally.estimates)[:, *index].clip(-3, 2)
            heights = k + np.linspace(-0.25, 0.25, len(values))
            ax.plot(values, heights, "o", color=style.MODEL, markersize=3, alpha=0.6)
        if truth is not None:
            ax.axvline(truth[index], **style.TRUTH)
        ax.set(xlabel=label, ylim=(len(tallies) - 0.5, -0.5))
        ax.set_yticks(range(len(tallies)), list(tallies))
    return ax


def over_repeats(script: Script, streams: Sequence[str], tallies: Mapping[str, Tally]) -> str:
    """Each estimator's bias, spread and coverage, and a picture of its estimates."""
    parts = [tally.table(name, streams, script.truth) for name, tally in tallies.items()]
    if drawn := {name: tally for name, tally in tallies.items() if tally.estimates}:
        key = "A dot is one record's estimate, held between -3 and 2."
        if script.truth is not None:
            key += " The dashed line is the truth. After a bias comes its standard error."
        parts += [picture(lambda: _scatter(drawn, streams, script.truth), key), f"<div>{key}</div>"]
    return "".join(parts)
