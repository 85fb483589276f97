"""The site's pages as Markdown: from a notebook, from the manual, and from the docstrings."""

import base64
import inspect
import re
from html import escape
from pathlib import Path
from types import ModuleType
from urllib.parse import quote

import nbformat
from frames import explorer_html

import hawkeskit as hk
from hawkeskit import course

REFERENCE: dict[str, tuple[str, ModuleType]] = {
    "hawkeskit": ("Events, models and estimators", hk),
    "results": ("The results of the estimators", hk.estimators),
    "gof": ("Tests of fit", hk.gof),
    "plots": ("Plots", hk.plots),
    "datasets": ("Data sets", hk.datasets),
    "course": ("The course's tools", course),
}
RUN_AND_DRAG = "Click the cell below, press Shift+Enter, and drag"
NO_PYTHON = "A still picture. The controls need the notebook, and a running Python."


def with_site_links(text: str) -> str:
    """Links to notebooks and to the README lead to their pages."""
    text = re.sub(r"(\]\([\w./]+)\.ipynb\)", r"\1.md)", text)
    return text.replace("](../README.md", "](../index.md")


def _raw(html: str) -> str:
    return f"`````{{raw}} html\n{html}\n`````"


def launch_buttons(notebook: str, repository: str | None) -> str:
    """A download of the notebook, and Binder if the site knows its repository."""
    links = {"Download the notebook": f'href="../notebooks/{notebook}" download'}
    if repository:
        github = re.fullmatch(r"https://github\.com/([\w.-]+/[\w.-]+?)(?:\.git)?/?", repository)
        source = f"gh/{github[1]}" if github else f"git/{quote(repository, safe='')}"
        address = f"https://mybinder.org/v2/{source}/HEAD?urlpath=lab/tree/notebooks/{notebook}"
        links = {"Run it on Binder": f'href="{escape(address)}"'} | links
    return _raw("".join(f'<a class="launch" {to}>{label}</a>' for label, to in links.items()))


def _output(output: nbformat.NotebookNode, pictures: Path, stem: str) -> str:
    """A cell's stored output, with its pictures moved into files."""
    forms, count = output.get("data", {}), 0

    def in_a_file(found: re.Match[str]) -> str:
        nonlocal count
        file = pictures / f"{stem}-{(count := count + 1)}.png"
        file.write_bytes(base64.b64decode(found[1]))
        return f'src="../{pictures.name}/{file.name}"'

    if "text/html" not in forms:
        html = f"<pre>{escape(output.get('text', forms.get('text/plain')).rstrip())}</pre>"
    else:
        html = re.sub(r'src="data:image/png;base64,(.*?)"', in_a_file, forms["text/html"])
        html = re.sub(r"(?<=>)[^<]*Run All Cells[^<]*", NO_PYTHON, html)
    return _raw(f'<div class="output" tabindex="0">{html}</div>')


def lesson(path: Path, pictures: Path, repository: str | None, frames: int | None) -> str:
    """A notebook with its stored outputs, and with explorers that move."""
    parts = []
    for number, cell in enumerate(nbformat.read(path, 4).cells):
        if cell.cell_type == "markdown":
            parts.append(with_site_links(cell.source).replace(RUN_AND_DRAG, "Drag"))
            continue
        explorer = re.search(r'course\.explore\("(.*?)"\)', cell.source)
        if not explorer or explorer[0] != cell.source:
            parts.append(f"````python\n{cell.source}\n````")
        outputs = cell.outputs[:-1] if explorer else cell.outputs
        for k, output in enumerate(outputs):
            if not output.get("data", {}).get("text/plain", "").startswith("Not attempted yet"):
                parts.append(_output(output, pictures, f"{path.stem}-{number}-{k}"))
        if explorer:
            parts.append(_raw(explorer_html(explorer[1], cell.metadata.alt, pictures, frames)))
    title, _, rest = "\n\n".join(parts).partition("\n")
    return f"{title}\n\n{launch_buttons(path.name, repository)}\n{rest}\n"


def reference(page: str) -> str:
    """A module's public classes and functions. Those of the top level are on its page alone."""
    title, module = REFERENCE[page]
    parts = [f"# {title}"]
    for name in sorted(module.__all__, key=str.lower):
        value = getattr(module, name)
        if not callable(value) or (module is not hk and name in hk.__all__):
            continue
        if inspect.isclass(value):
            directive = f".. autoclass:: {module.__name__}.{name}\n   :members:"
            if not issubclass(value, Warning) and (
                value is hk.Fit or not issubclass(value, hk.Fit)
            ):
                directive += "\n   :inherited-members:"
        else:
            directive = f".. autofunction:: {module.__name__}.{name}"
        parts.append(f"```{{eval-rst}}\n{directive}\n```")
    return "\n\n".join(parts) + "\n"


def contents(caption: str, entries: list[str]) -> str:
    """A group in the sidebar."""
    return "\n".join(
        ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```\n"]
    )
