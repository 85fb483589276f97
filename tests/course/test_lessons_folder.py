"""Copying the lessons, and the command that does it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from hawkeskit import cli
from hawkeskit.course import lessons

# For each release, the code cells of each lesson, with its solutions filled in.
RELEASED = {
    path.stem: json.loads(path.read_bytes())
    for path in sorted(Path(__file__).parents[1].glob("released/lessons/*.json"))
}


@pytest.fixture
def folders(tmp_path):
    source = tmp_path / "package"
    source.mkdir()
    for name in "abc":
        (source / f"{name}.ipynb").write_text("first")
    assert lessons.copy(source, tmp_path / "mine") == []
    return source, tmp_path / "mine"


def contents(folder):
    return [path.read_text() for path in sorted(folder.glob("*.ipynb"))]


def test_an_upgrade_renews_only_what_was_not_edited(folders):
    source, mine = folders
    (mine / "a.ipynb").write_text("edited")
    (mine / "b.ipynb").unlink()
    assert lessons.copy(source, mine) == []
    assert contents(mine) == ["edited", "first", "first"]
    for name in "abcd":
        (source / f"{name}.ipynb").write_text("second")
    for _ in range(2):
        (notice,) = lessons.copy(source, mine)
        assert "Kept your a.ipynb" in notice
        assert contents(mine) == ["edited", "second", "second", "second"]


def test_a_retired_name_goes_unless_it_was_edited_or_never_ours(folders):
    source, mine = folders
    (mine / "a.ipynb").write_text("edited")
    (mine / "own.ipynb").write_text("first")
    for name in "ab":
        (source / f"{name}.ipynb").rename(source / f"new {name}.ipynb")
    for _ in range(2):
        (notice,) = lessons.copy(source, mine)
        assert "Kept your a.ipynb" in notice
        names = [path.stem for path in sorted(mine.glob("*.ipynb"))]
        assert names == ["a", "c", "new a", "new b", "own"]
        assert (mine / "a.ipynb").read_text() == "edited"


def test_a_record_cannot_name_a_file_outside_the_folder(folders):
    source, mine = folders
    outside = mine.parent / "outside.ipynb"
    outside.write_text("first")
    record = json.loads((mine / lessons.RECORD).read_text())
    (mine / lessons.RECORD).write_text(json.dumps(record | {"../outside.ipynb": record["a.ipynb"]}))
    assert lessons.copy(source, mine) == []
    assert outside.exists()


def test_a_folder_of_the_first_release_becomes_todays_course_and_keeps_its_edits(tmp_path):
    source, mine = tmp_path / "package", tmp_path / "mine"
    source.mkdir()
    for name in RELEASED["995258f"]:
        (source / name).write_text(name)
    lessons.copy(source, mine)
    (mine / "06_lasso.ipynb").write_text("edited")
    (notice,) = lessons.copy(lessons.originals(), mine)
    assert "06_lasso.ipynb" in notice and "lesson 11" in notice
    assert (mine / "06_lasso.ipynb").read_text() == "edited"
    today = {path.name for path in lessons.originals().glob("*.ipynb")}
    assert {path.name for path in mine.glob("*.ipynb")} == today | {"06_lasso.ipynb"}
    assert {lessons.FIRST, "glossary.ipynb", "formulas.ipynb"} <= today


@pytest.mark.parametrize("release", RELEASED)
def test_each_released_lesson_is_still_there_or_has_a_successor(release):
    today = {path.name for path in lessons.originals().glob("*.ipynb")}
    assert RELEASED[release].keys() - today <= lessons.SUCCESSORS.keys()


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASED for name in RELEASED[release]]
)
def test_a_students_copy_of_a_released_lesson_runs_and_its_solutions_pass(release, name):
    names = {"display": print}
    for cell in RELEASED[release][name]:
        exec(cell, names)


def test_the_record_is_a_plain_map_of_digests(folders):
    digest = "a7937b64b8caa58f03721bb6bacf5c78cb235febe0e70b1b84cd99541461a08e"
    record = json.loads((folders[1] / ".hawkeskit-lessons.json").read_text())
    assert record == {f"{name}.ipynb": digest for name in "abc"}


@pytest.mark.parametrize("record", ["", "[1]", "null", "{"])
def test_with_a_damaged_record_nothing_is_overwritten(folders, record):
    source, mine = folders
    (mine / lessons.RECORD).write_text(record)
    (source / "a.ipynb").write_text("second")
    assert len(lessons.copy(source, mine)) == 1
    assert contents(mine) == ["first"] * 3


def test_a_folder_that_cannot_be_made_is_named(tmp_path, capsys):
    (tmp_path / "file").write_text("mine")
    assert cli.main(["lab", "--dir", str(tmp_path / "file")]) == 1
    assert "choose another --dir" in capsys.readouterr().err
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.thorough
def test_warming_reaches_every_compiled_loop_with_the_types_that_lessons_use():
    code = """
import json, sys
import matplotlib, numba
matplotlib.use("agg")
from hawkeskit import cli
from hawkeskit.course import lessons

def versions():
    modules = [m for name, m in sys.modules.items() if name.endswith("._loops")]
    loops = [f for m in modules for f in vars(m).values() if numba.extending.is_jitted(f)]
    return {(f.__name__, str(signature)) for f in loops for signature in f.signatures}

cli.main(["warm"])
warmed = versions()
for path in lessons.originals().glob("*.ipynb"):
    names = {}
    for cell in json.loads(path.read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
assert warmed and versions() == warmed, versions() - warmed
"""
    subprocess.run([sys.executable, "-c", code], check=True)
