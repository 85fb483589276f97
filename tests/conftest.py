"""Settings for every test: seeded Hypothesis, no windows, and opt-in long tests."""

import os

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
    parser.addoption("--delivery", action="store_true", help="also test installs from scratch")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "papers":
            item.add_marker("thorough")


def pytest_runtest_setup(item):
    if item.get_closest_marker("thorough") and not item.config.getoption("--thorough"):
        pytest.skip("takes long; run with --thorough")
    if item.get_closest_marker("delivery") and not item.config.getoption("--delivery"):
        pytest.skip("installs from scratch, which takes minutes; run with --delivery")


@pytest.fixture
def rng():
    return np.random.default_rng(0)
