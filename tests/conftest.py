"""Settings for every test: seeded Hypothesis, no windows, and opt-in long tests."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

# Before NumPy loads: the test processes fill the cores, and more threads would only queue.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("agg")
os.environ["TQDM_DISABLE"] = "1"  # whether a bar appears depends on the machine's speed
# The first example of a test may wait for numba, so there is no deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="also run the long tests")
    parser.addoption("--site", action="store_true", help="also build the site, and read it")
    parser.addoption("--delivery", action="store_true", help="also test installs from scratch")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "papers":
            item.add_marker("thorough")


def pytest_runtest_setup(item):
    if item.get_closest_marker("thorough") and not item.config.getoption("--thorough"):
        pytest.skip("takes long; run with --thorough")
    if item.get_closest_marker("site") and not item.config.getoption("--site"):
        pytest.skip("builds the site, which needs the extra of that name; run with --site")
    if item.get_closest_marker("delivery") and not item.config.getoption("--delivery"):
        pytest.skip("installs from scratch, which takes minutes; run with --delivery")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def package_copy(tmp_path):
    """A `folder` with the package's source, to edit; `run` gives what a program prints with it."""
    folder = shutil.copytree(Path(find_spec("hawkeskit").origin).parent, tmp_path / "hawkeskit")

    def run(code):
        check = f"import hawkeskit; assert hawkeskit.__path__ == {[str(folder)]}\n"
        settings = os.environ | {
            "PYTHONPATH": str(tmp_path),
            "PYTHONUTF8": "1",
            "MPLBACKEND": "agg",
        }
        command = [sys.executable, "-P", "-c", check + code]
        result = subprocess.run(command, env=settings, capture_output=True, encoding="utf-8")
        assert result.returncode == 0, result.stderr
        return result.stdout

    return SimpleNamespace(folder=folder, run=run)
