"""The notebooks' form; and one run of each, which checks its outputs and its exercises."""

import os
import re
import runpy
import subprocess
import sys
from html import escape
from pathlib import Path

import nbformat
import pytest

from hawkeskit import course
from hawkeskit.course import lessons

NOTEBOOKS = sorted(lessons.originals().glob("[0-9]*.ipynb"))
SHEETS = [lessons.originals() / name for name in ("glossary.ipynb", "formulas.ipynb")]
PLAYGROUND = lessons.originals() / "playground.ipynb"
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def claims(path):
    """The names in a lesson's own file of tests.

    SLIPS has, for each exercise, slips made in its folded solution: (right text, wrong text,
    diagnosis). RETIRED, if there, lists what only students' copies of older lessons call.
    """
    return runpy.run_path(Path(__file__).parent / "claims" / f"test_{path.stem}.py")


def cells(path, kind=None):
    return [cell for cell in nbformat.read(path, 4).cells if kind in (None, cell.cell_type)]


def prose(path):
    return "\n\n".join(cell.source for cell in cells(path, "markdown"))


def used(function):
    code = "\n".join(cell.source for path in NOTEBOOKS for cell in cells(path, "code"))
    return sorted(re.findall(rf'course\.{function}\("(.*?)"', code))


def test_every_explorer_and_check_is_used_once():
    retired = {name for path in NOTEBOOKS for name in claims(path).get("RETIRED", [])}
    assert used("explore") == sorted(course.EXPLORERS.keys() - retired)
    assert used("check") == sorted(course.CHECKS.keys() - retired)


@pytest.mark.parametrize("path", [*NOTEBOOKS, PLAYGROUND], ids=lambda path: path.stem)
def test_stored_outputs_are_complete_and_clean(path):
    assert path.stat().st_size < 700_000
    code = cells(path, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for cell in code:
        for output in cell.outputs:
            forms = output.get("data", {})
            text = output.get("text", forms.get("text/plain"))
            assert output.get("name") != "stderr"
            assert not re.search(r"Warning|/(home|tmp|root)/|\.py\b", text)
            assert not any("widget" in form for form in forms)
            assert "image/png" not in forms, "JupyterLab would show it without its alt text"
            if "<img " in forms.get("text/html", ""):
                assert len(cell.metadata.get("alt", "")) > 20, cell.source
                assert f'alt="{escape(cell.metadata.alt)}"' in forms["text/html"]
        if "course.explore(" in cell.source:
            assert re.search("Run All Cells.*<img ", cell.outputs[-1].data["text/html"])


@pytest.mark.parametrize("path", [*NOTEBOOKS, *SHEETS, PLAYGROUND], ids=lambda path: path.stem)
def test_links_lead_to_the_lesson_that_they_name_and_folds_are_closed(path):
    text = prose(path)
    for label, link in re.findall(r"\[([^][]*)\]\((.*?)\)", re.sub(r"\$[^$]*\$|`[^`]*`", "", text)):
        assert path.with_name(link).exists()
        if number := re.fullmatch(r"(?:[Ll]esson )?(\d+)(\. .*)?", label):
            assert int(number[1]) == int(link[:2]), label
    for cell in cells(path, "markdown"):
        assert cell.source.count("<details>") == cell.source.count("</details>")


@pytest.mark.parametrize("path", NOTEBOOKS[1:], ids=lambda path: path.stem)
def test_a_lesson_has_every_part_and_is_on_the_map(path):
    text, code = prose(path), "\n".join(cell.source for cell in cells(path, "code"))
    exercises, problems = text.count("### Exercise"), text.count("### Pencil problem")
    assert code.count("course.explore(") >= 2
    assert exercises == code.count("course.check(") == text.count("<b>Solution") >= 3
    assert problems == text.count("<b>Worked solution") >= 2
    assert text.count("<b>Hint") == exercises + problems
    for heading in ["### Open question", "## The answer", "## Formulas to remember", "## Reading"]:
        assert heading in text
    assert path.name in prose(NOTEBOOKS[0])


# A cell that follows an exercise. Some exercises break an assumption, and are meant to warn.
ATTEMPTS = """
import warnings as _warnings, hawkeskit as _hk

assert {check}.status == "not attempted yet"
for _answer, _status, _diagnosis in {attempts!r}:
    with _warnings.catch_warnings(action="ignore", category=_hk.HawkesWarning):
        exec(_answer)
    _verdict = {check}
    assert _verdict.status == _status and _diagnosis in _verdict.message, (_answer, _verdict)
"""


def with_attempts(path):
    """The notebook, with a cell after each exercise that tries its slips and then its solution."""
    notebook = nbformat.read(path, 4)
    content, notebook.cells, slips = notebook.cells, [], claims(path)["SLIPS"]
    for cell, following in zip(content, [*content[1:], None], strict=True):
        notebook.cells.append(cell)
        check = re.search(r'course\.check\("(.*?)".*', cell.source)
        if cell.cell_type != "code" or not check:
            continue
        solution = re.search(r"Solution.*?```python\n(.*?)```", following.source, re.S)[1]
        assert all(right in solution for right, _, _ in slips[check[1]])
        attempts = [
            (solution.replace(right, wrong), "not right yet", diagnosis)
            for right, wrong, diagnosis in slips[check[1]]
        ]
        source = ATTEMPTS.format(check=check[0], attempts=[*attempts, (solution, "correct", "")])
        tags = {"tags": ["nbval-ignore-output"]}
        notebook.cells.append(nbformat.v4.new_code_cell(source, metadata=tags))
    return notebook


UNSEEN = """[pictures, and what only a live widget has]
regex: (?s)<img .*?>|( still-[0-9a-f]+)?">|</div>(<style>.*</script>)?
replace: ~
"""


def nbval(notebook, folder):
    """Run it in a kernel of its own. Each cell is a test there, and they must run in order.

    A cell with a picture is tagged so that plain nbval skips it. Here its text is compared too.
    """
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "<img " in output.get("data", {}).get("text/html", ""):
                cell.metadata["tags"] = []
                if output.data["text/html"].startswith("<img "):  # it runs as a plain image
                    del output.data["text/html"]
    (folder / "unseen.cfg").write_text(UNSEEN)
    nbformat.write(notebook, folder / "lesson.ipynb")
    options = ["-q", "-p", "nbval.plugin", "--nbval", "--nbval-current-env", "lesson.ipynb"]
    options += ["--nbval-sanitize-with", "unseen.cfg"]
    # NumPy's warnings are errors in the attempts too, whose output is not compared.
    settings = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONWARNINGS": "error::RuntimeWarning"}
    return subprocess.run(
        [sys.executable, "-m", "pytest", *options],
        cwd=folder,
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )


@each_notebook
def test_outputs_are_as_stored_and_checks_accept_the_solution_and_explain_each_slip(path, tmp_path):
    notebook = with_attempts(path)
    result = nbval(notebook, tmp_path)
    assert result.returncode == 0, result.stdout
    assert f"{sum(cell.cell_type == 'code' for cell in notebook.cells)} passed" in result.stdout


def test_the_playgrounds_notebook_is_as_stored(tmp_path):
    result = nbval(nbformat.read(PLAYGROUND, 4), tmp_path)
    assert "1 passed" in result.stdout, result.stdout


def test_another_output_and_a_wrong_solution_are_both_noticed(tmp_path):
    notebook = with_attempts(NOTEBOOKS[0])
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    code[0].source += "\nprint(1)"
    (attempts,) = (cell for cell in code if "_verdict" in cell.source)
    attempts.source = attempts.source.replace("quakes.end", "2 * quakes.end")
    assert "2 failed" in nbval(notebook, tmp_path).stdout


@pytest.mark.parametrize("name", course.CHECKS)
@pytest.mark.parametrize("answer", ["<b>", [1, 2], float("nan"), lambda *_: "<b>", lambda: 1 / 0])
def test_nonsense_gets_a_verdict_in_plain_text(name, answer):
    verdict = course.check(name, answer)
    assert verdict.status == "not right yet"
    assert "<b>" not in verdict._repr_html_()
