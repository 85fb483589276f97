"""The glossary and the sheet of formulas keep up with the lessons."""

import inspect
import re
from functools import reduce

import nbformat
import pytest

import hawkeskit as hk
from hawkeskit.course import lessons

LESSONS = sorted(lessons.originals().glob("[0-9]*.ipynb"))


def prose(name):
    cells = nbformat.read(lessons.originals() / name, 4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def singular(term):
    return term.lower().removesuffix("es").removesuffix("e").rstrip("s")


def bold_terms(text):
    """What is bold within a sentence. Bold that opens a paragraph is a heading, or a result."""
    text = re.sub(r"```.*?```|`[^`]*`", "", text.split("## The answer")[0], flags=re.S)
    text = re.sub(r"(?m)^[-> ]*\*\*.*?\*\*", "", text)
    found = re.findall(r"\*\*(.+?)\*\*", text)
    return {singular(term) for term in found if not re.search(r"\d|[.:]$|^Allow$", term)}


def entries():
    """Each row of the glossary's A to Z: its terms, and the lessons that it points to."""
    for row in re.findall(r"(?m)^\| \*\*.*", prose("glossary.ipynb")):
        terms = {singular(term) for term in re.findall(r"\*\*(.+?)\*\*", row)}
        yield terms, re.findall(r"\]\((\w+\.ipynb)\)", row)


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_the_glossary_has_each_term_that_a_lesson_puts_in_bold(path):
    terms = bold_terms(prose(path.name))
    assert len(terms) >= 4
    assert not terms.difference(*(known for known, _ in entries()))


def test_each_entry_points_to_lessons_that_use_it():
    text = {path.name: prose(path.name).lower() for path in LESSONS}
    for terms, names in entries():
        assert names, terms
        for name in names:
            assert any(term in text[name] for term in terms), (terms, name)


def test_the_glossarys_names_are_the_librarys():
    public = [getattr(hk, name) for name in hk.__all__] + [hk.Hawkes.simulate]
    functions = [each for each in public if callable(each) and each is not hk.HawkesWarning]
    arguments = {name for each in functions for name in inspect.signature(each).parameters}
    for name in re.findall(r"`(.*?)`", prose("glossary.ipynb")):
        if "." in name:
            assert reduce(getattr, name.removeprefix("hk.").split("."), hk) is not None
        else:
            assert name in arguments | set(hk.__all__), name


def test_the_sheet_has_the_lessons_formulas_and_no_others():
    """If this fails, run .tools/gather_formulas.py."""
    endings = [prose(path.name).split("## Formulas to remember")[1] for path in LESSONS[1:]]
    rows = re.compile(r"(?m)^\|.*")
    expected = [row for text in endings for row in rows.findall(text.split("\n## ")[0])]
    assert len(expected) > 5 * len(endings)
    assert rows.findall(prose("formulas.ipynb")) == expected


def test_the_course_teaches_the_words_that_the_literature_uses():
    taught = " | ".join(bold for path in LESSONS for bold in bold_terms(prose(path.name)))
    needed = (
        "point process, counting process, conditional intensity, branching ratio, stationary, "
        "multivariate, nonlinear, inhomogeneous, cluster, immigrant, offspring, eigenvalue, "
        "covariance, martingale, nonparametric, model selection, wavelet, MCMC, EM algorithm, "
        "Granger, Fisher information, confidence interval, null hypothesis"
    )
    assert [word for word in needed.split(", ") if singular(word) not in taught] == []
