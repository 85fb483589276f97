"""Copying the lessons, and the command that does it."""

import json
import subprocess
import sys

import pytest

from hawkeskit import cli
from hawkeskit.course import lessons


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
