"""A program written against any release keeps working. Each JSON file here records one release."""

import json
from importlib import import_module
from pathlib import Path

import pytest
from surface import breaks, surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def test_the_releases_are_on_record():
    assert {"995258f", "e6c99cb"} <= {path.stem for path in RELEASES}


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_is_lost(path):
    released = json.loads(path.read_text("utf-8"))
    assert list(breaks(released, surface(released["names"]))) == []


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (["events", "end=None", "*", "rng=None"], False),
        (["events", "end=None", "start=0", "*", "history=False", "rng=None"], False),
        (["events", "end=None", "rng=None"], False),
        (["record", "end=None", "*", "rng=None"], True),
        (["events", "start=0", "end=None", "*", "rng=None"], True),
        (["events", "*", "end=None", "rng=None"], True),
        (["events", "end=None", "*", "rng=0"], True),
        (["events", "end=None", "*", "rng=None", "support"], True),
        (["events", "end=None"], True),
        (None, True),
    ],
)
def test_which_changes_of_arguments_break_a_program(now, broken):
    before = ["events", "end=None", "*", "rng=None"]
    assert bool(list(breaks({"f": before}, {"f": now}))) == broken


def test_a_lost_name_or_another_default_is_reported_and_a_new_name_is_not():
    before = {"fit": {"--json": None, "--method": {"default": "exponential"}}}
    now = {"fit": {"--new": None, "--method": {"default": "rate"}}}
    assert list(breaks(before, now)) == [
        "/fit/--json is gone",
        "/fit/--method/default was exponential, and is now rate",
    ]


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("gof.comparison", "compare"),
        ("gof.analysis", "Analysis"),
        ("plots.report", "page"),
        ("plots.timelines", "raster"),
        ("plots.posteriors", "traces"),
        ("course.checks.start", "mean_rate"),
        ("course.explorers.start", "FirstLook"),
    ],
)
def test_a_module_that_moved_keeps_its_path(module, name):
    assert callable(getattr(import_module(f"hawkeskit.{module}"), name))
