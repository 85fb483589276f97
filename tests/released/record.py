"""Record a release: its surface, its lessons and a saved fit of each kind.

With the release checked out and installed, run this in `tests/`:

    python -m released.record COMMIT

It replaces nothing, since a record is never edited.
"""

import json
import re
import sys
import warnings
from pathlib import Path

from estimators.test_saving import KINDS, made, numbers
from released.surface import as_text, public_modules, surface

from hawkeskit.course import lessons

HERE = Path(__file__).parent


def as_a_student_leaves_it(path):
    """A notebook's code cells. Each exercise is followed by its solution, and a check of that."""
    cells = [
        (cell["cell_type"], "".join(cell["source"]))
        for cell in json.loads(path.read_bytes())["cells"]
    ]
    code = []
    for k, (kind, source) in enumerate(cells):
        if kind != "code":
            continue
        code.append(source)
        if check := re.search(r"course\.check\(.*", source):
            solution = re.search(r"Solution.*?```python\n(.*?)```", cells[k + 1][1], re.S)[1]
            code.append(f'{solution}assert {check[0]}.status == "correct"')
    return code


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(text + "\n")


def record(commit):
    write(HERE / f"{commit}.json", as_text(surface(public_modules())))

    notebooks = sorted(lessons.originals().glob("*.ipynb"))
    code = {path.name: as_a_student_leaves_it(path) for path in notebooks}
    write(HERE / "lessons" / f"{commit}.json", json.dumps(code, indent=1))

    folder = HERE / "fits" / commit
    write(folder / "numbers.json", json.dumps({kind: numbers(made(kind)) for kind in KINDS}))
    for kind in KINDS:
        made(kind).save(folder / f"{kind}.hawkes")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(sys.argv[1])
