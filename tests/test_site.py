"""The site, built with warnings as errors, served on loopback and read in a browser."""

import functools
import http.server
import subprocess
import sys
import threading
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from jupyter_session import chromium, unlabelled
from playwright.sync_api import expect

import hawkeskit as hk
from hawkeskit.course import lessons

pytestmark = pytest.mark.site
BUILD = [sys.executable, Path(__file__).parents[1] / "docs/site/build.py"]
NOTEBOOKS = sorted(lessons.originals().glob("*.ipynb"))
ALWAYS = {"00_start_here", "03_likelihood", "formulas", "playground"}
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 375, "height": 700}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Built over an earlier one, beside a file of the owner's."""
    folder = tmp_path_factory.mktemp("site")
    for name, text in {".hawkeskit-site": "old.html", "old.html": "", "CNAME": "mine"}.items():
        (folder / name).write_text(text)
    options = ["--frames", "2", "--repository", "https://example.invalid/course.git"]
    subprocess.run([*BUILD, folder, *options], check=True)
    return folder


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def visit(site):
    """Opens a page. Nothing may be asked of another host, and nothing may be missing."""
    server = http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Quiet, directory=site)
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    address, faults = f"http://127.0.0.1:{server.server_port}/", []
    with chromium() as browser:
        page = browser.new_page()
        page.route(
            lambda url: not url.startswith(address),
            lambda route: faults.append(route.request.url) or route.abort(),
        )
        page.on("response", lambda reply: reply.status >= 400 and faults.append(reply.url))
        page.on("pageerror", faults.append)

        def open_one(name, size=LAPTOP):
            page.set_viewport_size(size)
            page.goto(address + name)
            return page

        yield open_one
    server.shutdown()
    server.server_close()
    assert [each for each in faults if "favicon" not in str(each)] == []


class Links(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.targets = set(), []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.ids.add(found.get("id"))
        self.targets += [found[name] for name in ("href", "src") if found.get(name)]


def test_every_link_leads_to_a_file_and_to_its_place_there(site):
    pages = {path: Links(path) for path in site.rglob("*.html")}
    assert len(pages) > 50
    for path, page in pages.items():
        for parts in map(urlsplit, page.targets):
            if parts.scheme:
                continue
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            assert target.is_file(), (path, parts)
            assert not parts.fragment or parts.fragment in pages[target].ids, (path, parts)


def test_a_build_replaces_only_its_own_files(site, tmp_path):
    assert not (site / "old.html").exists() and (site / "CNAME").read_text() == "mine"
    (tmp_path / "index.html").write_text("mine")
    refused = subprocess.run([*BUILD, tmp_path], capture_output=True, text=True)
    assert "holds other files" in refused.stderr and (tmp_path / "index.html").read_text() == "mine"


def test_the_launch_button_has_the_repository_and_the_reference_every_name(site):
    launch = "v2/git/https%3A%2F%2Fexample.invalid%2Fcourse.git/HEAD?urlpath=lab/tree/notebooks/01_"
    assert launch in (site / "notebooks/01_poisson.html").read_text("utf-8")
    names = {f"hawkeskit.{name}" for name in hk.__all__ if callable(getattr(hk, name))}
    assert names <= Links(site / "reference/hawkeskit.html").ids


@pytest.mark.parametrize(
    "path",
    [pytest.param(p, marks=() if p.stem in ALWAYS else pytest.mark.thorough) for p in NOTEBOOKS],
    ids=lambda path: path.stem,
)
def test_formulas_render_and_sliders_move_on_a_phone(visit, path):
    page = visit(f"notebooks/{path.stem}.html", PHONE)
    formulas = page.locator("article .math").count()
    expect(page.locator("article mjx-container")).to_have_count(formulas)
    assert page.locator("mjx-merror").count() == 0
    assert "$" not in page.locator("article").text_content()
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

    explorers = page.locator(".explorer").all()
    assert len(explorers) == path.read_text("utf-8").count("course.explore(")
    for explorer in explorers:
        slider, picture = explorer.get_by_role("slider"), explorer.locator("img")
        before = picture.get_attribute("src")
        slider.press("End" if slider.input_value() == "0" else "Home")
        expect(picture).not_to_have_attribute("src", before)
        picture.evaluate("image => image.decode()")
        assert slider.get_attribute("aria-valuetext") == explorer.locator("output").text_content()


def test_a_fold_opens_pictures_have_names_and_search_finds_a_lesson(visit):
    page = visit("notebooks/02_simulation.html")
    fold = page.locator("details", has_text="def thinning")
    expect(fold.locator("pre")).to_be_hidden()
    fold.locator("summary").click()
    expect(fold.locator("pre")).to_be_visible()
    assert unlabelled(page, "article") == []
    page.get_by_placeholder("Search").fill("Bartlett")
    page.keyboard.press("Enter")
    expect(page.locator("#search-results")).to_contain_text("13. Noisy records")
