"""A real JupyterLab on loopback, and a real Chromium to use it with."""

import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

PATIENCE, FIRST_START = 150, 1200  # seconds; a first start compiles
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Keep the page from asking about news, and keep every cell in the document.
NO_NEWS = {"apputils-extension/notification": '{"fetchNews": "false", "checkForUpdates": false}'}
WHOLE = {"notebook-extension/tracker": '{"windowingMode": "none"}'}
PROJECTOR = {"width": 1280, "height": 720}
expect.set_options(timeout=1000 * PATIENCE)


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        stop = pytest.fail if os.environ.get("HAWKESKIT_REQUIRE_BROWSER") else pytest.skip
        stop("there is no chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def lab(command, home, settings=os.environ, preferences=WHOLE):
    """Run a command that starts JupyterLab, for a new user; give the address that it prints."""
    for name, text in preferences.items():
        file = home / f".jupyter/lab/user-settings/@jupyterlab/{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    settings = {
        key: value for key, value in settings.items() if not re.match("JUPYTER|XDG|TQDM", key)
    }
    log = home / "lab.log"
    with log.open("w") as output:
        server = subprocess.Popen(
            [*command, "--no-browser", "--LabApp.extension_manager=readonly"],
            cwd=home,
            env=settings | {"HOME": str(home)},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        deadline, pattern = (
            time.monotonic() + FIRST_START,
            r"http://127\.0\.0\.1:\d+/\S*token=\w+\s",
        )
        while not (found := re.search(pattern, log.read_text())):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield found.group().strip()
    finally:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):  # it may wait for a kernel that is restarting
            server.wait(10)
        server.kill()
        server.wait()


@contextmanager
def notebook(browser, address):
    """A page on which the notebook has opened and its kernel is ready."""
    page = browser.new_page(viewport=PROJECTOR)
    page.set_default_timeout(1000 * PATIENCE)
    try:
        page.goto(address)
        wait_until_idle(page)
        yield page
    finally:
        page.close()


def wait_until_idle(page):
    expect(page.locator(".jp-StatusBar-Widget").get_by_text("| Idle")).to_be_visible()


def choose(page, menu, command):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    page.locator(f'.lm-Menu [data-command="{command}"]').click()


def run_all(page):
    choose(page, "Run", "runmenu:run-all")
    expect(page.locator(".hawkeskit-live").first).to_be_visible()
    expect(page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0)
    wait_until_idle(page)


def unlabelled(page, within=".jp-OutputArea-output"):
    """The pictures and controls in which axe finds no name."""
    rules = "image-alt aria-input-field-name label select-name button-name link-name summary-name"
    options = {"runOnly": [*rules.split(), "aria-progressbar-name"]}
    found = Axe().run(page, context=within, options=options).response["violations"]
    return [(each["id"], node["html"][:120]) for each in found for node in each["nodes"]]


def changes(explorer, action):
    """Do something, and wait until the explorer shows another picture."""
    picture = explorer.locator("img")
    # A picture that is replaced while it is being read has no digest.
    digest = """async image => {
        try {
            const bytes = await (await fetch(image.src)).arrayBuffer();
            await image.decode();
            const hash = new Uint8Array(await crypto.subtle.digest("SHA-1", bytes)).join();
            return image.naturalWidth > 800 ? hash : null;
        } catch { return null; }
    }"""

    def other_than(before):
        deadline = time.monotonic() + PATIENCE
        while (now := picture.evaluate(digest)) in (None, before):
            assert time.monotonic() < deadline, "no new picture came"
            explorer.page.wait_for_timeout(20)
        return now

    before = other_than(None)
    action()
    other_than(before)
    wait_until_idle(explorer.page)


def first_slider_moves(page):
    """What the opening notebook asks of a newcomer."""
    expect(page.locator(".jp-Notebook h1").first).to_contain_text("Start here")
    page.locator(".jp-CodeCell .cm-content").first.click()
    page.keyboard.press("Shift+Enter")
    explorer = page.locator(".hawkeskit-explorer")
    changes(explorer, lambda: explorer.get_by_role("slider").first.press("ArrowLeft"))
