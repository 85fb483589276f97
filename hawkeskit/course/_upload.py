"""An upload button for files of any size. `_display.js` has the half that sends."""

import base64
import json
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
from traitlets import Unicode

from .._value import as_html

LARGEST = 200e6  # bytes; reading takes several times that, and Binder has little memory
BY_PATH = (
    "Put it in the notebook's folder (you can drag it onto JupyterLab's list of files), and type "
    "its name in the box beside the button."
)


class _Inbox(widgets.Textarea):
    value = Unicode().tag(sync=True, echo_update=False)


class Upload:
    """Calls `take(name, content)` with each file that is chosen.

    Where the page's script does not run, the `button` sends the file whole, as it would by itself.
    """

    def __init__(self, take: Callable[[str, bytes], None]) -> None:
        self._take, self._received = take, bytearray()
        self.button = widgets.FileUpload(description="Upload a file", layout={"width": "170px"})
        self.inbox = _Inbox(continuous_update=False, layout={"display": "none"})
        self.status = widgets.HTML().add_class("hawkeskit-announced")
        self.widget = widgets.Box([self.button, self.inbox]).add_class("hawkeskit-upload")
        self.widget.layout.flex = "none"
        self.button.observe(self._whole, "value")
        self.inbox.observe(self._part, "value")

    def _whole(self, change: Any) -> None:
        if change.new:
            self._take(change.new[0]["name"], bytes(change.new[0]["content"]))

    def _part(self, change: Any) -> None:
        if not change.new.startswith("{"):  # it is our own answer
            return
        part = json.loads(change.new)
        name, size = part["name"], part["size"]
        if part["offset"] == 0:
            self._received.clear()
        if size > LARGEST:
            too_large = f"{name} has {size / 1e6:,.0f} MB, and the limit is {LARGEST / 1e6:.0f}."
            return self._answer("stop", f"{too_large} {BY_PATH}")
        if part["data"] is None or part["offset"] != len(self._received):
            return self._answer("stop", f"{name} did not arrive whole. Try again. Or: {BY_PATH}")
        self._received += base64.b64decode(part["data"])
        if len(self._received) < size:
            return self._answer("more", f"Uploading {name}: {len(self._received) / size:.0%}")
        content = bytes(self._received)
        self._answer("stop", f"Reading {name}...")
        self._take(name, content)
        self.status.value = ""

    def _answer(self, word: str, message: str) -> None:
        if word == "stop":
            self._received.clear()
        self.status.value = f'<div style="line-height:1.5">{as_html(message)}</div>'
        self.inbox.value = word
