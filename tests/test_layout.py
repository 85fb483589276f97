"""Imports point one way, and the core does not load the drawing libraries."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import hawkeskit

PACKAGE = Path(hawkeskit.__file__).parent
ORDER = ["events", "models", "datasets", "estimators", "gof", "plots", "course", "cli"]
SHORTCUTS = {("plots", "plot"), ("plots", "plot_traces")}  # which import when called


def imports(node, package, function=None):
    """Each of the package's layers that is imported, and the function that imports it."""
    if isinstance(node, ast.ImportFrom | ast.Import):
        level, module = getattr(node, "level", 0), getattr(node, "module", None)
        base = [*(package[: len(package) - level + 1] if level else []), *filter(None, [module])]
        for alias in node.names:
            top, layer, *_ = [*".".join([*base, alias.name]).split("."), ""]
            if top == "hawkeskit" and layer in ORDER:
                yield layer, function
    for child in ast.iter_child_nodes(node):
        name = node.name if isinstance(node, ast.FunctionDef) else function
        yield from imports(child, package, name)


def test_imports_point_one_way():
    seen = set()
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        if parts[1] in ("__init__", "__main__"):
            continue
        rank = ORDER.index(parts[1]) if not parts[1].startswith("_") else -1
        for layer, function in imports(ast.parse(path.read_text("utf-8")), parts[:-1]):
            seen.add((parts[1], layer))
            assert ORDER.index(layer) <= rank or (layer, function) in SHORTCUTS, path
    assert {("models", "events"), ("gof", "plots"), ("plots", "gof")} <= seen


def test_importing_loads_neither_matplotlib_nor_ipywidgets():
    code = "import sys, hawkeskit; assert not {'matplotlib', 'ipywidgets'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_loops_run_where_no_cache_can_be_written():
    # This locator finds no folder for an ordinary file, as on a read-only install.
    settings = {**os.environ, "NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    code = (
        "import hawkeskit as hk; from hawkeskit.models._loops import gillespie;"
        "assert hk.Poisson(1.0).simulate(n_events=5).n_events == 5;"
        "assert gillespie.stats.cache_path is None"
    )
    subprocess.run([sys.executable, "-c", code], check=True, env=settings)
