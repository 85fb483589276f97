"""Build a model, damage its record, and see what each estimator makes of it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

import ipywidgets as widgets
import numpy as np

from ... import _checks as check
from ..._tasks import checkpoint, in_background
from ..._value import as_html, counted
from ...estimators import Fit
from ...events import Events
from .._display import RUN_ALL, Live, banner, live_box
from .._parts import as_output, download, folded_code, look, problem, row, steps
from ..explorer import shown
from . import results
from .script import Script
from .settings import (
    BLANK,
    ESTIMATORS,
    EXPERIMENTS,
    LABELS_FOR_DATA,
    LINKS,
    MENUS,
    OWN,
    SLIDERS,
    in_use,
)


class Playground(Live):
    """The controls, a picture of the record, and the fits that the buttons ask for.

    Attributes
    ----------
    controls
        The menus, sliders and tick boxes, by the name of their setting.
    seed
        Numbers the sample. The button adds one.
    events
        The damaged record, or None if the settings are refused.
    fits
        After `fit`, each estimator's fit by its name.
    code
        The Python that gives the result on screen, or None while there is none.
    error
        The exception behind the message on screen, or None.
    """

    seed = 0
    events: Events | None = None
    code: str | None = None
    error: Exception | None = None

    def __init__(self, experiment: str) -> None:
        self.fits: dict[str, Fit] = {}
        self.controls: dict[str, Any] = {
            name: widgets.Dropdown(description=label, options=options, **look())
            for name, (label, options) in MENUS.items()
        }
        for name, slider in SLIDERS.items():
            self.controls[name] = slider.control(slider.default, continuous_update=False)
        for name in ESTIMATORS:
            self.controls[name] = widgets.Checkbox(
                description=name, indent=False, layout={"width": "160px"}
            )
        self._start = widgets.Dropdown(
            description="start from", options=list(EXPERIMENTS), value=experiment, **look()
        )
        labels = "New sample", "Fit", "Repeat", "Stop"
        self._buttons = {label: widgets.Button(description=label) for label in labels}
        self._buttons["Fit"].button_style = "primary"
        self.preview, self.result = widgets.HTML(), widgets.HTML()
        self.status = widgets.HTML().add_class("hawkeskit-announced")
        self._thread: threading.Thread | None = None
        self._abandon: Callable[[], None] = lambda: None
        self._screen = threading.RLock()  # so that abandoned work cannot write after a change
        self._loading = False
        self.widget = self._lay_out()

        for control in self.controls.values():
            control.observe(self._changed, "value")
        self._start.observe(lambda change: self.start_from(change.new), "value")
        self._buttons["New sample"].on_click(lambda _: self.set(seed=self.seed + 1))
        self._buttons["Fit"].on_click(lambda _: self.fit(wait=False))
        self._buttons["Repeat"].on_click(lambda _: self.repeat(wait=False))
        self._buttons["Stop"].on_click(lambda _: self.stop())
        self.start_from(experiment)
        self.fit()

    def _lay_out(self) -> widgets.VBox:
        def group(*names: str) -> widgets.Box:
            return row(self.controls[name] for name in names)

        model = "source kernel streams delay baseline length rhythm period"
        new, *others = self._buttons.values()
        parts = {
            "1. The truth": [group(*model.split()), group(*LINKS)],
            "2. The damage": [group("noise", "missed", "step", "hidden"), self.preview, new],
            "3. The estimators": [
                group(*ESTIMATORS),
                row([*others, self.controls["repeats"]]),
                self.status,
                self.result,
            ],
        }
        return live_box([self._start, *steps(parts)], "playground", 880)

    @property
    def settings(self) -> dict[str, Any]:
        """The value of each control."""
        return {name: control.value for name, control in self.controls.items()}

    def start_from(self, experiment: str) -> None:
        """Set every control as one of the ready-made experiments has it."""
        check.choice("experiment", experiment, list(EXPERIMENTS))
        if self._start.value != experiment:
            self._start.value = experiment  # which calls this again
            return
        self.set(BLANK | EXPERIMENTS[experiment], seed=0)

    def set(self, settings: dict[str, Any] | None = None, *, seed: int | None = None) -> None:
        """Move several controls at once, as in `set({"noise": 2, "spectrum": True})`."""
        for name, value in (settings := settings or {}).items():
            check.choice("a setting's name", name, list(self.controls))
            if name not in SLIDERS:
                check.choice(name, value, MENUS[name][1] if name in MENUS else [False, True])
            elif value not in SLIDERS[name].values:
                offered = ", ".join(map(shown, SLIDERS[name].values))
                raise ValueError(f"{name} must be one of {offered}, not {value!r}.")
        self.seed = self.seed if seed is None else check.count("seed", seed, least=0)
        self._loading = True
        for name, value in settings.items():
            self.controls[name].value = value
        self._loading = False
        self._changed()

    def _changed(self, change: Any = None) -> None:
        """Show the record for the new settings. A result of the old ones goes."""
        if self._loading or (change and change.owner is self.controls["repeats"]):
            return
        self.stop()
        settings = self.settings
        used, is_data = in_use(settings), settings["source"] != OWN
        for name in (*MENUS, *SLIDERS):
            self.controls[name].layout.display = None if name in used else "none"
        for name, label in LABELS_FOR_DATA.items():
            self.controls[name].description = label if is_data else SLIDERS[name].label
        self.events = None
        self._clear()
        try:
            with check.quiet():
                self._script = Script(settings)
                events = self._script.record(np.random.default_rng(self.seed))
                self.preview.value = as_output(results.preview(self._script, events))
            self.events = events
        except Exception as error:
            self.error, self.preview.value = error, as_output(problem(str(error)))
        self._idle("" if self.error else "Press Fit, or Repeat to see many records.")

    def fit(self, *, wait: bool = True) -> None:
        """Fit the record by each estimator that is ticked. The button does not `wait`."""
        self._run(self._fitting, wait)

    def repeat(self, *, wait: bool = True) -> None:
        """Fit many records, for each estimator's bias, spread and coverage."""
        self._run(self._repeating, wait)

    def stop(self) -> None:
        """Abandon the work. What it has shown so far stays."""
        with self._screen:
            self._abandon()
            self._idle("Stopped.")

    def _clear(self) -> None:
        self.fits, self.code, self.error = {}, None, None
        self._found = self.result.value = ""

    def _idle(self, message: str) -> None:
        self.status.value = as_html(message)
        self._buttons["Stop"].disabled = True
        self._buttons["Fit"].disabled = self._buttons["Repeat"].disabled = self.events is None

    def _run(self, work: Callable[[Script, Events], None], wait: bool) -> None:
        if (events := self.events) is None:
            return
        self.stop()
        script, earlier = self._script, self._thread
        self._clear()
        self._buttons["Fit"].disabled = self._buttons["Repeat"].disabled = True
        self._buttons["Stop"].disabled, self.status.value = False, "Starting..."

        def attempt() -> None:
            if earlier is not None:
                earlier.join()  # an abandoned fit may have to finish, and one at a time is enough
            error = None
            try:
                if not script.chosen and not script.refused:
                    raise ValueError("Tick at least one estimator.")
                with check.quiet():  # the result has every note
                    work(script, events)
            except CancelledError:
                raise
            except Exception as found:
                error = found
            with self._screen:
                checkpoint()
                if error is not None:
                    self.error, self.result.value = error, as_output(problem(str(error)))
                self._idle("" if error else "Done.")

        self._thread, self._abandon = in_background(attempt)
        if wait:
            try:
                self._thread.join()
            except KeyboardInterrupt:
                self.stop()
                raise

    def _each_fit(
        self, script: Script, events: Events, done: int = 0, records: int = 1
    ) -> Iterator[tuple[str, Fit | ValueError]]:
        """Each estimator's fit or refusal, with a line of progress before it."""
        n = len(script.estimators)
        for k, (name, estimator) in enumerate(script.estimators.items()):
            bar = f'<progress aria-label="progress" value="{done * n + k}" max="{records * n}">'
            where = f"Record {done + 1} of {records}" if records > 1 else "Fitting"
            with self._screen:
                checkpoint()
                self.status.value = f"{bar}</progress> {where}: {name}"
            try:
                result: Fit | ValueError = (fit := estimator(events))
                fit.intervals()  # the spectrum's take longer than its fit
            except ValueError as refusal:
                result = refusal
            yield name, result
        for name, reason in script.refused.items():
            yield name, ValueError(reason)

    def _show(self, html: str, code: str) -> None:
        save = download("Download this Python", "experiment.py", code.encode())
        with self._screen:
            checkpoint()
            self.code, self._found = code, html
            self.result.value = as_output(f"{html}<p></p>{folded_code(code)}<p>{save}</p>")

    def _fitting(self, script: Script, events: Events) -> None:
        seed, found = self.seed, dict(self._each_fit(script, events))
        html = results.side_by_side(script, events, found)
        with self._screen:
            self._show(html, script.fitting(seed))
            self.fits = {name: fit for name, fit in found.items() if isinstance(fit, Fit)}

    def _repeating(self, script: Script, events: Events) -> None:
        if not script.varies:
            raise ValueError("A data set is the same each time. Add some damage, to repeat that.")
        first, n = self.seed, int(self.controls["repeats"].value)
        tallies = {name: results.Tally() for name in (*script.estimators, *script.refused)}
        for done in range(n):
            record = script.record(np.random.default_rng(first + done))
            for name, result in self._each_fit(script, record, done, n):
                tallies[name].add(result)
            if done + 1 in (*SLIDERS["repeats"].values, n):  # so that stopping leaves something
                html = results.over_repeats(script, events.names, tallies)
                title = f"<p>Over {counted(done + 1, 'record')}:</p>"
                self._show(title + html, script.repeating(first, done + 1))

    def _still(self) -> dict[str, str]:
        return {"text/html": banner(repr(self)) + self.preview.value + self._found}

    def __repr__(self) -> str:
        return f"The playground. For its controls, {RUN_ALL}."
