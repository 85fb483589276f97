"""The course as a student meets it: through `hawkeskit lab`, in a browser."""

import sys
import urllib.error
import urllib.request

import pytest
from jupyter_session import (
    changes,
    chromium,
    first_slider_moves,
    lab,
    notebook,
    run_all,
    unlabelled,
)
from playwright.sync_api import expect

import hawkeskit as hk
from hawkeskit.course import lessons

NOTEBOOKS = sorted(lessons.originals().glob("[0-9]*.ipynb"))
ALWAYS = {"15_your_own_data"}  # it has the form as well as explorers

# In pixels, with the explorer and the question above it in the notebook's window at once.
ROOM_TO_SPARE = """explorer => {
    const cells = [...document.querySelectorAll(".jp-Cell")];
    const above = cells[cells.indexOf(explorer.closest(".jp-Cell")) - 1];
    const paragraphs = [...above.querySelectorAll(".jp-RenderedMarkdown > p")];
    const question = paragraphs.findLast(p => /Predict/.test(p.textContent)) || paragraphs.at(-1);
    const used = explorer.getBoundingClientRect().bottom - question.getBoundingClientRect().top;
    return explorer.closest(".jp-WindowedPanel-outer").clientHeight - used;
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    with lab([sys.executable, "-m", "hawkeskit", "lab", "--dir", "my course"], home) as address:
        yield address


def test_the_printed_address_opens_the_first_notebook_and_its_slider_moves(browser, address):
    with notebook(browser, address) as page:
        first_slider_moves(page)
        expect(page.get_by_text("Jupyter news")).to_have_count(0)
        slider = page.get_by_role("slider", name="branching")
        expect(slider).to_have_attribute("aria-valuetext", "0.5")
        expect(page.get_by_role("status").filter(has_text="would have come")).to_be_visible()


def test_the_server_asks_for_its_token(address):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(address.split("/lab")[0] + "/api/contents")


@pytest.mark.parametrize(
    "path",
    [pytest.param(p, marks=() if p.stem in ALWAYS else pytest.mark.thorough) for p in NOTEBOOKS],
    ids=lambda path: path.stem,
)
def test_every_control_changes_its_picture_and_nothing_piles_up(path, browser, address):
    own = address.replace(f"/tree/{lessons.FIRST}", f"/workspaces/{path.stem}/tree/{path.name}")
    with notebook(browser, own) as page:
        expect(page.locator(".hawkeskit-still img").first).to_be_visible()
        assert unlabelled(page) == []
        run_all(page)
        explorers = page.locator(".hawkeskit-explorer")
        expect(explorers).to_have_count(path.read_text("utf-8").count("course.explore("))
        expect(page.locator(".hawkeskit-still:visible")).to_have_count(0)
        assert unlabelled(page) == []
        outputs = page.locator(".jp-OutputArea-child").count()

        for explorer in explorers.all():
            height = explorer.bounding_box()["height"]
            for slider in explorer.get_by_role("slider").all():
                at_top = slider.get_attribute("aria-valuenow") == slider.get_attribute(
                    "aria-valuemax"
                )
                key = "ArrowLeft" if at_top else "ArrowRight"
                changes(explorer, lambda slider=slider, key=key: slider.press(key))
            changes(explorer, explorer.get_by_role("button", name="New sample").click)
            changes(explorer, lambda explorer=explorer: drag_to_the_left_end(explorer))
            assert explorer.locator("img").count() == 1
            assert explorer.bounding_box()["height"] == height
            assert "could not be drawn" not in explorer.inner_text()

        if "course.workbench(" in path.read_text("utf-8"):
            upload_fit_and_download(page, page.locator(".hawkeskit-workbench"))

        assert page.locator(".jp-OutputArea-child").count() == outputs
        assert page.locator('[data-mime-type="application/vnd.jupyter.stderr"]').count() == 0
        assert page.locator("mjx-merror").count() == 0
        room = [round(explorer.evaluate(ROOM_TO_SPARE)) for explorer in explorers.all()]
        assert min(room) >= 0, room


def upload_fit_and_download(page, form):
    expect(form).to_contain_text("829 events")
    events = hk.Hawkes(1, hk.Exponential(0.5, 2), names=["<b>x</b>"]).simulate(300, rng=0)
    data = events.to_frame().to_csv(sep=";", decimal=",", index=False).encode("utf-16")
    with page.expect_file_chooser() as chooser:
        form.get_by_role("button", name="Upload a file").click()
    chooser.value.set_files({"name": "mine.csv", "mimeType": "text/csv", "buffer": data})
    expect(form).to_contain_text("guessed")
    for label, value in [("watched from", "0"), ("watched until", "300")]:
        form.get_by_label(label).fill(value)
        form.get_by_label(label).press("Enter")
    expect(form).not_to_contain_text("guessed")
    form.get_by_role("button", name="Fit", exact=True).click()
    expected = hk.fit_mle(events).log_likelihood
    expect(form).to_contain_text(f"log-likelihood {expected:.2f}")
    expect(form).to_contain_text("<b>x</b>")
    assert form.locator("img").first.evaluate("image => image.naturalWidth") > 500
    with page.expect_download() as download:
        form.get_by_role("link", name="fit", exact=True).click()
    assert hk.load(download.value.path()).log_likelihood == pytest.approx(expected)


def drag_to_the_left_end(explorer):
    slider, mouse = explorer.get_by_role("slider").first, explorer.page.mouse
    slider.hover()
    mouse.down()
    mouse.move(explorer.bounding_box()["x"], slider.bounding_box()["y"], steps=25)
    mouse.up()
