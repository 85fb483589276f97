"""A form that takes a user's file to a checked fit, and says which lines of Python would too."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from .._checks import number_or_text, quiet
from .._files import as_csv
from .._value import summarise
from ..analysis import report
from ..analysis.counts import analyse
from ..analysis.verdict import BOUNDED, Analysis, latest, least_mark
from ..datasets import ridgecrest_file
from ..estimators import Fit
from ..estimators.saving import write
from ..events import Events
from ..events.reading import Reading
from ..events.reading._columns import Layout, chosen
from ..events.reading._doubts import Doubt
from ..events.reading._table import Table
from ..events.reading._windows import Ends
from ._display import RUN_ALL, Live, banner, live_box
from ._parts import as_output, call, download, folded_code, look, problem, row, steps
from ._upload import Upload

EXAMPLE = {"start": "2019-07-06 03:19:53.04", "end": "2019-07-13 03:19:53.04"}
METHODS = {
    "exponential kernels": "exponential",
    "auto: find the simplest that fits": "auto",
    "several exponentials": "exponentials",
    "power-law kernels": "power_law",
    "ETAS, with magnitudes": "etas",
    "a network, with tested links": "network",
    "any shape, by likelihood": "steps",
    "any shape, by the Lasso": "lasso",
    "any shape, Bayesian": "bayes",
    "by the spectrum, as counts are": "spectral",
    "a varying rate, no kernels": "rate",
}
UNSET = ""  # a menu's value for None, which would leave the menu blank
MENUS: dict[str, tuple[str, dict[str, Any]]] = {
    "time": ("time column", {"detect": UNSET}),
    "clock": ("time-of-day column", {"none": UNSET}),
    "stream": ("stream column", {"detect": UNSET, "none": False, "each column is one": ...}),
    "trial": ("trial column", {"detect": UNSET, "none": False}),
    "mark": ("mark column", {"none": UNSET}),
    "count": ("count column", {"none: a row an event": UNSET, "none, do not ask": False}),
    "second": ("split streams by", {"none": UNSET}),
    "dayfirst": ("01/02 is", {"detect": UNSET, "1 February": True, "2 January": False}),
    "decimal": ("decimal mark", {"detect": UNSET, "point": ".", "comma": ","}),
    "dates": ("numbers are", {"detect": UNSET, "Unix times": True, "plain numbers": False}),
    "gaps": ("numbers give", {"detect": UNSET, "times": False, "gaps between events": True}),
    "layout": ("a stream is", {"detect": UNSET, "a line of times": "rows", "a column": "columns"}),
    "missing": ("rows with no time", {"are an error": UNSET, "are left out": "drop"}),
    "merge": ("tied events", {"stay apart": UNSET, "are merged": True}),
    "baseline": (
        "baseline",
        {
            "auto: find out if it varies": UNSET,
            "constant": "constant",
            "steps": "steps",
            "linear pieces": "linear",
        },
    ),
    "history": ("earlier events", {"are left out": UNSET, "act, as a history": True}),
    "uncertainty": (
        "forecast's bands",
        {"take the fit as known": UNSET, "allow for its error": True},
    ),
}
BOXES = {
    "start": ("watched from", "a number, or 2024-01-31 14:00"),
    "end": ("watched until", "guessed if empty; or a column, or last"),
    "hours": ("hours watched", "such as 09:30-16:00"),
    "days": ("days watched", "such as mon-fri"),
    "during": ("stretches watched", "such as 0 to 6.5, 24 to 30.5"),
    "time_unit": ("unit of time", "s, min, h, day..."),
    "timezone": ("time zone", "such as Europe/Paris"),
    "sheet": ("sheet", "of a workbook"),
    "encoding": ("encoding", "such as cp1251"),
    "format": ("format of dates", "such as %d/%b/%Y:%H:%M"),
    "sampling_rate": ("samples a second", "if the times are sample numbers"),
    "bin": ("count in bins of", "such as 1 or 1d"),
    "jitter": ("jitter", "the clock's step, if it is coarse"),
    "support": ("support", "the longest lag, for any shape"),
    "pieces": ("pieces", "of the baseline; chosen if empty"),
    "period": ("period", "of the baseline, such as 1d or trial"),
    "threshold": ("least mark", "such as 2.5, or auto; all if empty"),
    "horizon": ("forecast", "how far ahead, if at all"),
}
READING = "time stream trial start end time_unit dayfirst timezone decimal dates sheet encoding"
READING += " history during hours days mark count format sampling_rate gaps layout missing"


def _where_to_set(message: str) -> str:
    """Messages name options as Python does. This says which of the form's controls those are."""
    labels = {name: label for name, (label, _) in (MENUS | BOXES).items()}
    named = dict.fromkeys(name for name in re.findall(r"\b(\w+)=", message) if name in labels)
    places = [f"{name}= is <em>{labels[name]}</em>" for name in named]
    if "merge_ties" in message:
        places.append(f"merge_ties is <em>{labels['merge']}</em>")
    return f"<p>In this form, {', '.join(places)}.</p>" if places else ""


def _beyond_doubt(layout: Layout, named: bool) -> dict[str, Any]:
    """The menus' values for the columns that were found."""
    found: dict[str, Any] = {"trial": layout.trial or False, "mark": layout.mark or UNSET}
    if len(layout.time) < 3:
        found |= dict(zip(["time", "clock"], layout.time, strict=False))
    found["stream"] = next(iter(layout.streams), UNSET if layout.wide else False)
    guessed = [c for c in layout.unused if c.name in layout.streams]
    if guessed and guessed[0].is_numeric and not named:
        found["stream"] = UNSET  # they may be counts, and reading will ask
    return found


class Workbench(Live):
    """Upload a file, correct its columns, choose a method, and download the result.

    Attributes
    ----------
    events, analysis, code
        What was read, what was made of it, and the Python that repeats both. None until then.
    error
        The exception behind the message on screen, or None.
    """

    events: Events | None = None
    analysis: Analysis | None = None
    code: str | None = None
    error: Exception | None = None

    def __init__(self) -> None:
        self.controls: dict[str, Any] = {
            name: widgets.Dropdown(description=label, options=options, index=0, **look(130))
            for name, (label, options) in MENUS.items()
        }
        for name, (label, hint) in BOXES.items():
            self.controls[name] = widgets.Text(
                description=label, placeholder=hint, continuous_update=False, **look(130)
            )
        self.controls["method"] = widgets.Dropdown(
            description="method", options=METHODS, **look(130)
        )
        self._upload = Upload(self.open)
        self.upload = self._upload.button
        self.path = widgets.Text(
            description="or open", placeholder="a file's path", continuous_update=False, **look(130)
        )
        self.button = widgets.Button(description="Fit", button_style="primary")
        self.preview, self.reading, self.result = (widgets.HTML() for _ in range(3))
        self._loading = False

        def group(names: str) -> widgets.Box:
            return row(self.controls[name] for name in names.split())

        more = widgets.Accordion(
            [
                group(
                    "clock format dayfirst timezone decimal dates sampling_rate sheet encoding "
                    "second bin jitter"
                ),
                group("layout gaps missing merge"),
                group("hours days during history"),
            ],
            titles=[
                "Dates, numbers, bins and jitter",
                "Layout, gaps, missing times and ties",
                "Breaks and history",
            ],
        )
        parts = {
            "1. The file": [
                row([self._upload.widget, self.path]),
                self._upload.status,
                self.preview,
            ],
            "2. How to read it": [
                group("time stream trial mark count start end time_unit"),
                more,
                self.reading,
            ],
            "3. The fit": [
                group("method baseline pieces period support threshold horizon uncertainty"),
                self.button,
                self.result,
            ],
        }
        self.widget = live_box(steps(parts), "workbench", 880)

        for control in (*self.controls.values(), self.path):
            control.observe(self._changed, "value")
        self.button.on_click(lambda _: self.fit())
        self.open("ridgecrest.csv", ridgecrest_file(), **EXAMPLE)
        self.fit()

    def _changed(self, change: Any) -> None:
        if change.owner is self.path and change.new.strip():
            self.open(change.new.strip(), Path(change.new.strip()))
        elif not self._loading:
            self._attempt(self._read, self.reading)

    def open(self, name: str, source: bytes | Path, **settings: str) -> None:
        """Start afresh with another file. Nothing of the last one's settings carries over."""
        self._name, self._source, self._loading = name, source, True
        self._columns: list[str] = []
        for key, (_, options) in MENUS.items():
            self.controls[key].options, self.controls[key].index = options, 0
        for key in BOXES:
            self.controls[key].value = settings.get(key, "")
        self._loading = False
        self._attempt(self._read, self.reading)

    def fit(self) -> None:
        """What the button does."""
        self.button.disabled, self.result.value = True, "Fitting..."
        try:
            self._attempt(self._fit, self.result)
        finally:
            self.button.disabled = self.events is None

    def _attempt(self, work: Callable[[], str], pane: widgets.HTML) -> None:
        try:
            with quiet():  # the summaries have every doubt
                content, self.error = work(), None
        except Exception as error:
            self.error = error
            content = problem(str(error)) + _where_to_set(str(error))
        pane.value = as_output(content)

    def _settings(self, names: str) -> dict[str, Any]:
        values = {name: self.controls[name].value for name in names.split()}
        values = {name: None if value == UNSET else value for name, value in values.items()}
        for name in values.keys() & BOXES.keys():
            text = (values[name] or "").strip()
            is_text = name in (
                "time_unit",
                "timezone",
                "sheet",
                "encoding",
                "hours",
                "days",
                "during",
                "format",
            )
            values[name] = (text if is_text else number_or_text(text)) if text else None
        return values

    def _arguments(self) -> dict[str, Any]:
        values = self._settings(READING)
        if values["layout"]:  # every cell is then a time
            values |= dict.fromkeys(["time", "stream", "mark", "count"])
        elif values["stream"] is ...:
            values |= {"time": None, "stream": [c for c in self._columns if c != values["trial"]]}
        elif values["time"] and (clock := self.controls["clock"].value):
            values["time"] = [values["time"], clock]
        if values["time"] and values["stream"] and (second := self.controls["second"].value):
            values["stream"] = [values["stream"], second]
        return {name: value for name, value in values.items() if value is not None}

    def _table(self) -> Table:
        return Reading(**self._settings("stream trial decimal encoding sheet format layout")).table(
            self._source
        )

    def _offer_columns(self, table: Table) -> None:
        """Put a new table's columns in the menus, and select those that are beyond doubt."""
        self._columns, self._loading = list(table.frame.columns), True
        found = dict[str, Any]()
        with suppress(ValueError):  # reading will say why
            layout = chosen(Ends(table, None, None, None, False).others, Reading(), None)
            if not (layout.doubts or table.files):
                found = _beyond_doubt(layout, table.named)
        for key in ("time", "clock", "stream", "second", "trial", "mark", "count"):
            menu = [*MENUS[key][1].items(), *((name, name) for name in self._columns)]
            self.controls[key].options = menu
            self.controls[key].index = [value for _, value in menu].index(found.get(key, UNSET))
        self._loading = False

    def _shown(self, table: Table) -> Table:
        """Preview a table and offer its columns. It is read again if one has to stay text."""
        head = (
            table.frame.iloc[:3, :8]
            .astype(object)
            .fillna("")
            .astype(str)
            .map(lambda cell: cell[:30])
        )
        shown = summarise(
            f"{self._name}: the first rows", list(head.columns), head.to_numpy().tolist()
        )
        self.preview.value = as_output(shown._repr_html_())
        if self._columns != list(table.frame.columns):
            self._offer_columns(table)
            stream = self.controls["stream"].value
            if stream in self._columns and table.frame[stream].dtype.kind != "O":
                return self._table()
        return table

    def _read(self) -> str:
        self.events = self.analysis = self.code = None
        self.result.value, self.preview.value, self.button.disabled = "", "", True
        table = None
        with suppress(Doubt):  # reading will ask, and say what works
            table = self._shown(self._table())
        events = Reading(**self._arguments()).read(self._source, table)
        events = events.merge_ties() if self.controls["merge"].value else events
        width, jitter = self._settings("bin jitter").values()
        events = events if width is None else events.binned(width)
        self.events = events if jitter is None else events.jitter(jitter, rng=0)
        self.button.disabled, self.result.value = False, "Press <b>Fit</b>."
        return self.events._repr_html_() + _where_to_set(" ".join(self.events.notes))

    def _fit(self) -> str:
        if self.events is None:
            raise ValueError("The file could not be read; see the message above.")
        method, support, horizon = self._settings("method support horizon").values()
        support = support if method in BOUNDED else None
        more = self._settings("baseline pieces period threshold uncertainty")
        more["uncertainty"] = bool(more["uncertainty"])
        analysis = analyse(self.events, method, support, horizon, **more)
        self.analysis, self.code = analysis, self._python(analysis.fit, horizon, more)
        body, stem = report.body(analysis), Path(self._name).name.split(".")[0]
        write(analysis.fit, saved := io.BytesIO())
        files = {
            "report": ("-report.html", report.page(body, self._name)),
            "estimates": ("-estimates.csv", as_csv(analysis.fit.to_frame())),
            "fit": (".hawkes", saved.getvalue()),
            "Python": ("-fit.py", self.code.encode()),
        }
        links = [download(label, stem + ending, data) for label, (ending, data) in files.items()]
        code = folded_code(self.code)
        scrolls = "max-height:640px;overflow:auto;border-top:1px solid #ccc"
        pane = f'<div tabindex="0" style="{scrolls}">{body}</div>'
        places = _where_to_set(" ".join(analysis.fit.notes))
        return f"<p>Download the {', the '.join(links)}.</p>{code}{pane}{places}"

    def _python(self, fit: Fit, horizon: Any, settings: dict[str, Any]) -> str:
        assert fit._recipe is not None and self.events is not None
        function, (width, jitter) = fit._recipe.func, self._settings("bin jitter").values()
        options = {
            k: v for k, v in fit._recipe.keywords.items() if v is not None and k != "progress"
        }
        example = self._source == ridgecrest_file()
        source = "hk.datasets.ridgecrest_file()" if example else repr(self._name)
        lines = [
            "import hawkeskit as hk",
            "",
            call("events = hk.read_events", source, **self._arguments()),
        ]
        if self.controls["merge"].value:
            lines.append("events = events.merge_ties()")
        lines += [f"events = events.binned({width!r})"] * (width is not None)
        lines += [f"events = events.jitter({jitter!r}, rng=0)"] * (jitter is not None)
        if settings["threshold"] is not None:
            lines.append(
                f"events = events.above({least_mark(self.events, settings['threshold'])!r})"
            )
        lines += [
            call(f"fit = hk.{function.__name__}", "events", **options),
            "print(fit.summary())",
        ]
        if not self.events.step:
            lines.append("print(hk.gof.rescaling(fit.model, events))")
        if horizon is not None:
            trial = f", trial={k}" if (k := latest(self.events)) else ""
            ahead = "fit.forecast(" if settings["uncertainty"] else "fit.model.forecast(events, "
            lines.append(f"print({ahead}{horizon!r}, rng=0{trial}))")
        return "\n".join(lines) + "\n"

    def _still(self) -> dict[str, str]:
        html = banner(repr(self))
        if self.analysis is not None:
            html += report.picture(self.analysis.fit.plot, "The fit that the form made")
        return {"text/html": html}

    def __repr__(self) -> str:
        verdict = self.analysis.verdict() if self.analysis else "Nothing is fitted."
        return f"A form for your own file: {RUN_ALL}. On {self._name}: {verdict}"
