"""Sphinx's settings. build.py runs it on the pages that it has gathered."""

from sphinx.application import Sphinx

from hawkeskit import __version__

project, release = "hawkeskit", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
smartquotes = False

default_role = "literal"  # as in Markdown, which the docstrings follow
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_param = False  # keeps the parameters that share a description together
napoleon_google_docstring = False

html_theme = "furo"
html_title = "hawkeskit"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_js_files = ["explorer.js"]
html_show_copyright = html_copy_source = html_show_sourcelink = False


def end_sections(*event: object) -> None:
    """In our docstrings a blank line ends a list of parameters. Napoleon waits for two."""
    lines: list[str] = event[-1]
    for k in range(len(lines) - 1, 0, -1):
        if not lines[k - 1] and lines[k][:1].strip():
            lines.insert(k, "")


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", end_sections, priority=100)
