"""A second sitting, a large upload and the playground, in a JupyterLab with its own defaults."""

import re
import shutil
import sys

import nbformat
import numpy as np
import pytest
from jupyter_session import (
    NO_NEWS,
    WHOLE,
    changes,
    choose,
    chromium,
    lab,
    notebook,
    run_all,
    unlabelled,
    wait_until_idle,
)
from playwright.sync_api import expect

from hawkeskit.course import lessons


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """Opens a notebook of the course, or a new one with this code."""
    home = tmp_path_factory.mktemp("home")
    shutil.copytree(lessons.originals(), home, dirs_exist_ok=True)
    command = [sys.executable, "-m", "jupyterlab", "--allow-root"]
    with chromium() as browser, lab(command, home, preferences=WHOLE | NO_NEWS) as address:

        def open_one(name, code=None):
            if code:
                new = nbformat.read(home / "playground.ipynb", 4)
                new.cells = [nbformat.v4.new_code_cell(code)]
                nbformat.write(new, home / name)
            own = f"/lab/workspaces/{name.split('.')[0]}/tree/{name}?"
            return notebook(browser, address.replace("/lab?", own))

        open_one.home = home
        yield open_one


def shows_only_the_still(page):
    still = page.locator(".hawkeskit-still")
    expect(still.locator("img")).to_be_visible()
    expect(still).to_contain_text("choose Run > Run All Cells")
    expect(still).to_contain_text("would have come anyway")
    expect(page.locator(".hawkeskit-live:visible")).to_have_count(0)


def test_a_notebook_that_was_run_and_saved_reopens_with_its_pictures(opened):
    with opened(lessons.FIRST) as page:
        run_all(page)
        expect(page.locator(".hawkeskit-still")).to_be_hidden()
        choose(page, "File", "docmanager:save")
        while "widget-view" not in (opened.home / lessons.FIRST).read_text("utf-8"):
            page.wait_for_timeout(100)
        choose(page, "Kernel", "kernelmenu:shutdown")
        expect(page.locator(".jp-StatusBar-Widget").get_by_text("No Kernel")).to_be_visible()

    with opened(lessons.FIRST) as page:
        error = page.get_by_text("Error displaying widget")
        expect(error).to_be_attached()  # so the still is not merely early
        expect(error).to_be_hidden()
        shows_only_the_still(page)
        assert page.locator(".jp-OutputArea img:visible").count() == 3 and unlabelled(page) == []

        run_all(page)
        explorer = page.locator(".hawkeskit-explorer")
        changes(explorer, lambda: explorer.get_by_role("slider").first.press("ArrowLeft"))
        choose(page, "Kernel", "kernelmenu:restart")
        page.get_by_role("button", name="Confirm Kernel Restart").click()
        shows_only_the_still(page)
        wait_until_idle(page)


def upload(page, path):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Upload a file").click()
    chooser.value.set_files(path)


def test_a_large_upload_arrives_and_so_does_the_next(opened, tmp_path, rng):
    large, huge, small = (tmp_path / name for name in ("large.csv", "huge.csv", "small.csv"))
    np.savetxt(large, np.sort(rng.uniform(0, 1e6, 800_000)), "%.9f", header="time", comments="")
    assert large.stat().st_size > 12 * 2**20
    with huge.open("wb") as file:
        file.truncate(300_000_000)
    small.write_text("time\n0.5\n1.25\n4.125\n")

    with opened("form.ipynb", "from hawkeskit import course\ncourse.workbench()") as page:
        run_all(page)
        form = page.locator(".hawkeskit-workbench")
        for path, message in [
            (large, "800,000 events"),
            (small, "3 events"),
            (huge, re.compile("huge.csv has 300 MB.*type its name")),
            (large, "800,000 events"),
        ]:
            upload(page, path)
            expect(form).to_contain_text(message)


def press(page, button):
    """Press it, and give the text of the result."""
    page.get_by_role("button", name=button, exact=True).click()
    expect(page.get_by_role("status").filter(has_text="Done.")).to_be_visible()
    return page.locator(".hawkeskit-playground").inner_text()


@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
def test_the_playground_finds_three_findings_and_its_python_agrees(opened):
    def fitted(experiment, row):
        """That row's estimates on screen, which the Python on screen must give too."""
        page.get_by_label("start from").select_option(experiment)
        expect(page.get_by_role("status").filter(has_text="Press Fit")).to_be_visible()
        wait_until_idle(page)
        line = re.search(f"^{row}\t.*", press(page, "Fit"), re.M)[0]
        exec(page.locator(".hawkeskit-playground pre").text_content(), names := {})
        own = [f"{fit.model.branching[-1, 0]:.2f}" for fit in names["fits"].values()]
        assert re.findall(r"(\S+) \(", line) == own
        return [*map(float, own), *(cell.endswith("misses") for cell in line.split("\t")[2:])]

    with opened("playground.ipynb") as page:
        run_all(page)
        # Each bound is at least four standard deviations from the estimator's mean.
        naive, aware, misses, _ = fitted("noise biases the likelihood", "branching ratio")
        assert naive < 0.45 < aware < 0.72 and misses
        constant, varying, misses, _ = fitted("a rhythm fakes excitation", "branching ratio")
        assert constant > 0.55 and abs(varying) < 0.2 and misses
        expect(page.locator(".hawkeskit-playground")).to_contain_text("a rhythm over a period")
        link, misses = fitted("a hidden stream fakes a link", "B to C")
        assert link > 0.03 and misses
        assert unlabelled(page) == []

        page.get_by_label("Bayes").check()
        page.get_by_role("slider", name="repeats").press("End")
        wait_until_idle(page)
        page.get_by_role("button", name="Repeat", exact=True).click()
        expect(page.get_by_role("progressbar", name="progress")).to_be_visible()
        page.get_by_role("button", name="Stop", exact=True).click()
        expect(page.get_by_role("status").filter(has_text="Stopped.")).to_be_visible()
        expect(page.get_by_role("button", name="Fit", exact=True)).to_be_enabled()


SLOW = """
import os, time
from hawkeskit import course
explorer = course.explore("first look")
quick = explorer.draw
def slow(**settings):
    while settings["branching"] < 0.6 and not os.path.exists("go on"):
        time.sleep(0.02)
    return quick(**settings)
explorer.draw = slow
explorer
"""
SHOWN = """box => [...box.querySelectorAll("*")].some(each => {
    const style = getComputedStyle(each, "::before");
    return style.content.includes("Working") && style.visibility === "visible";
})"""


def test_a_slow_frame_shows_that_it_is_working(opened):
    with opened("slow.ipynb", SLOW) as page:
        run_all(page)
        explorer = page.locator(".hawkeskit-explorer")

        def move_and_release():
            explorer.get_by_role("slider").first.press("ArrowLeft")
            page.wait_for_function(SHOWN, arg=explorer.element_handle())
            (opened.home / "go on").touch()

        changes(explorer, move_and_release)
        page.wait_for_function(f"box => !({SHOWN})(box)", arg=explorer.element_handle())
