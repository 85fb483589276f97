"""The lessons without their solutions, for a class."""

import json
import os
import re
from pathlib import Path

from .._files import atomically
from . import lessons

FOLD = r"<details><summary><b>(?:{})\b.*?</details>\s*"


def without_solutions(lesson: bytes, *, hints: bool = True) -> bytes:
    """A notebook less the folds that solve its exercises and pencil problems."""
    titles = "Solution|Worked solution" if hints else "Solution|Worked solution|Hint"
    notebook = json.loads(lesson)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            text = re.sub(FOLD.format(titles), "", "".join(cell["source"]), flags=re.S)
            cell["source"] = text.rstrip().splitlines(keepends=True)
    notebook["cells"] = [cell for cell in notebook["cells"] if cell["source"]]
    return json.dumps(notebook, indent=1, ensure_ascii=False).encode() + b"\n"


def write(folder: Path, *, hints: bool = True) -> list[Path]:
    """Put every notebook in the folder; or none, if that would replace a different file.

    The folder gets no record of what was copied, so `hawkeskit lab` takes these for a student's
    own, and does not bring the solutions back.
    """
    wanted = {
        folder / lesson.name: without_solutions(lesson.read_bytes(), hints=hints)
        for lesson in sorted(lessons.originals().glob("*.ipynb"))
    }
    for path, content in wanted.items():
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
            raise FileExistsError(f"{path} is already there, and differs; choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in wanted.items():
        if not path.exists():
            with atomically(path, False) as file:
                file.write(content)
    return list(wanted)
