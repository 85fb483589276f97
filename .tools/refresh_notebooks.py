"""Run notebooks from top to bottom and store their outputs, ready to commit.

    python .tools/refresh_notebooks.py notebooks/*.ipynb

Live widgets and progress bars die with the kernel, and are dropped; their stills stay. Pictures are
stored as HTML, since that is the only form in which JupyterLab gives them their alt text.
"""

import base64
import os
import re
import sys
from html import escape
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from hawkeskit.course._display import image

METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
WIDGET = "application/vnd.jupyter.widget-view+json"
IGNORED = "nbval-ignore-output"  # nbval would compare a picture in HTML byte by byte


def store_pictures(cell: nbformat.NotebookNode) -> None:
    description = cell.metadata.get("alt", "")
    for output in cell.outputs:
        forms = output.get("data", {})
        png = forms.pop("image/png", None)
        if png and "text/html" not in forms:
            width = output.metadata.get("image/png", {}).get("width")
            forms["text/html"] = image(base64.b64decode(png), description, width)
        if "<img " in forms.get("text/html", ""):
            # Only a live widget needs the style, the script and its own still's name.
            html = re.sub(r"<style>.*</script>| still-\w+", "", forms["text/html"], flags=re.S)
            before, after = re.split(r'alt=".*?"', html, maxsplit=1)
            forms["text/html"] = f'{before}alt="{escape(description)}"{after}'
            output.metadata = {}
            cell.metadata["tags"] = sorted({*cell.metadata.get("tags", []), IGNORED})


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, kernel_name="python3", record_timing=False).execute()
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [each for each in cell.outputs if WIDGET not in each.get("data", {})]
            store_pictures(cell)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"
    for name in sys.argv[1:]:
        refresh(Path(name))
