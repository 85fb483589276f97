"""Imports point one way, and the core does not load the drawing libraries."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import hawkeskit

PACKAGE = Path(hawkeskit.__file__).parent
FILES = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
# Below these lie the shared pieces, whose names start with an underscore.
ORDER = ["events", "models", "datasets", "estimators", "gof", "analysis", "plots", "course", "cli"]
ORDER += ["__init__", "__main__"]


def imported(node, path, annotations):
    """The package's files that a file imports, anywhere in it; for `annotations` too, or not."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING" and not annotations:
        return
    if isinstance(node, ast.ImportFrom | ast.Import):
        level, module = getattr(node, "level", 0), getattr(node, "module", None) or ""
        folder = path.parents[level - 1] if level else PACKAGE.parent
        for alias in node.names:
            named = folder.joinpath(*f"{module}.{alias.name}".split("."))
            # `from a import b` gives the module b if there is one, and else something of a's.
            for each in (named, named.parent):
                files = [f for f in (each.with_suffix(".py"), each / "__init__.py") if f in FILES]
                if files:
                    yield files[0]
                    break
    for child in ast.iter_child_nodes(node):
        yield from imported(child, path, annotations)


def imports(annotations):
    return {path: set(imported(tree, path, annotations)) for path, tree in FILES.items()}


def layer(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def rank(name):
    return -1 if name.startswith("_") and name not in ORDER else ORDER.index(name)


def test_imports_point_one_way():
    pairs = {(layer(a), layer(b)) for a, others in imports(True).items() for b in others}
    assert {("models", "events"), ("gof", "_drawing"), ("cli", "analysis")} <= pairs
    assert [(a, b) for a, b in pairs if rank(a) < rank(b)] == []


def test_no_files_import_each_other_in_a_circle():
    order = list(graphlib.TopologicalSorter(imports(False)).static_order())
    # This import is inside a method.
    assert order.index(PACKAGE / "events/_plots.py") < order.index(PACKAGE / "events/container.py")


def test_importing_loads_neither_matplotlib_nor_ipywidgets():
    code = "import sys, hawkeskit; assert not {'matplotlib', 'ipywidgets'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_loops_run_where_no_cache_can_be_written():
    # With no locator numba finds no folder, as on a read-only install with a read-only home.
    code = (
        "from numba.core.caching import CacheImpl; CacheImpl._locator_classes = [];"
        "import hawkeskit as hk; from hawkeskit.models._loops import gillespie;"
        "assert hk.Poisson(1.0).simulate(n_events=5).n_events == 5;"
        "assert gillespie.stats.cache_path is None"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
