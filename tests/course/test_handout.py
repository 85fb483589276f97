"""The lessons without their solutions."""

import re

import nbformat

from hawkeskit import cli
from hawkeskit.course import lessons


def text(path, kind):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == kind)


def test_only_the_solutions_go(tmp_path):
    assert cli.main(["handout", str(tmp_path / "class")]) == 0
    removed = 0
    for original in lessons.originals().glob("*.ipynb"):
        copy = tmp_path / "class" / original.name
        assert text(copy, "code") == text(original, "code")
        left, whole = text(copy, "markdown"), text(original, "markdown")
        assert not re.search("<b>(Worked s|S)olution", left)
        assert left.count("<details>") == left.count("</details>")
        for piece in re.split("(?=<details>)|(?<=</details>)", whole):
            if re.match("<details><summary><b>(Worked s|S)olution", piece):
                removed += 1
            else:
                assert all(line in left for line in piece.splitlines())
    assert removed > 100


def test_the_hints_can_go_too_and_the_lab_does_not_bring_anything_back(tmp_path):
    assert cli.main(["handout", str(tmp_path), "--no-hints"]) == 0
    lessons.copy(lessons.originals(), tmp_path)
    assert not re.search("<b>(Hint|Solution)", text(tmp_path / "01_poisson.ipynb", "markdown"))


def test_it_can_be_repeated_but_never_replaces_a_file(tmp_path, capsys):
    for _ in range(2):
        assert cli.main(["handout", str(tmp_path)]) == 0
    (tmp_path / lessons.FIRST).unlink()
    (tmp_path / "02_simulation.ipynb").write_text("my changes")
    assert cli.main(["handout", str(tmp_path)]) == 1
    assert "02_simulation.ipynb is already there" in capsys.readouterr().err
    assert (tmp_path / "02_simulation.ipynb").read_text() == "my changes"
    assert not (tmp_path / lessons.FIRST).exists()
