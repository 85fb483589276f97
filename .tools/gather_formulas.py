"""Write the sheet of formulas, from the table that ends each lesson.

python .tools/gather_formulas.py
"""

import re
from pathlib import Path

import nbformat
from refresh_notebooks import METADATA

NOTEBOOKS = Path(__file__).parent.parent / "notebooks"
OPENING = """# Formulas

Here are the formulas to remember from every lesson. Each heading leads to the lesson that \
explains them, and says when they hold. The [glossary](glossary.ipynb) has the terms, and the \
symbols that the whole course shares. Any other letter belongs to its own lesson."""


def section(lesson: Path) -> str:
    cells = nbformat.read(lesson, as_version=4).cells
    prose = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    title = prose.splitlines()[0].removeprefix("# ")
    table = re.split(r"\n## ", prose.split("## Formulas to remember")[1])[0].strip()
    return f"## [{title}]({lesson.name})\n\n{table}"


if __name__ == "__main__":
    lessons = sorted(NOTEBOOKS.glob("[0-9]*.ipynb"))[1:]
    cells = [
        nbformat.v4.new_markdown_cell(text, id=f"cell-{number:02d}")
        for number, text in enumerate([OPENING, *map(section, lessons)])
    ]
    sheet = nbformat.v4.new_notebook(cells=cells, metadata=METADATA)
    nbformat.write(sheet, NOTEBOOKS / "formulas.ipynb")
