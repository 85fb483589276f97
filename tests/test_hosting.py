"""The JupyterHub recipe of docs/teaching.md: root compiles, and another user does not."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import numba
import pytest

import hawkeskit

pytestmark = pytest.mark.skipif(
    not hasattr(os, "geteuid") or os.geteuid() != 0, reason="only root can act as another user"
)
NOBODY = {"user": 65534, "group": 65534, "extra_groups": []}
PROGRAM = """
import json, sys, numpy as np
from hawkeskit.events._loops import crowding
times, streams, most = np.arange(5.0), np.zeros(5, np.int64), np.zeros(1, np.int64)
answers = [crowding(times.astype(kind), streams, 2.5, most.copy()) for kind in sys.argv[1:]]
stats = crowding.stats
print(json.dumps([answers, len(stats.cache_hits), len(stats.cache_misses)]))
"""


@pytest.fixture
def python():
    """This Python, or the system's of the same version if this one is in root's home."""
    for path in (sys.executable, "/usr/bin/python{}.{}".format(*sys.version_info)):
        with suppress(OSError, subprocess.CalledProcessError):
            subprocess.run([path, "-c", f"open({numba.__file__!r})"], check=True, **NOBODY)
            return path
    pytest.skip("this environment is private to root")


@pytest.fixture
def hub():
    """A folder with the package, as root installs it, and a student's home."""
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are private
        folder, before = Path(name), os.umask(0o022)
        source = Path(hawkeskit.__file__).parent
        shutil.copytree(source, folder / "hawkeskit", ignore=shutil.ignore_patterns("__pycache__"))
        for path in (folder, *folder.rglob("*")):
            path.chmod(0o755)
        (folder / "student").mkdir(0o700)
        os.chown(folder / "student", NOBODY["user"], NOBODY["group"])
        yield folder
        os.umask(before)


def test_a_student_loads_what_root_compiled_and_keeps_the_rest_at_home(python, hub):
    def run(home, *kinds, **user):
        settings = {
            "HOME": str(hub / home),
            "NUMBA_CPU_NAME": "generic",
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONPATH": os.pathsep.join([str(hub), str(Path(numba.__file__).parents[1])]),
        }
        command = [python, "-c", PROGRAM, *kinds]
        result = subprocess.run(command, env=settings, cwd=hub, capture_output=True, **user)
        assert result.returncode == 0, result.stderr.decode()
        return json.loads(result.stdout)

    def cache(folder):
        return {path: path.read_bytes() for path in (hub / folder).rglob("*.nbc")}

    [answer], loaded, compiled = run("root", "float64")
    shared = cache("hawkeskit")
    assert (loaded, compiled, len(shared)) == (0, 1, 1)

    # Root compiled for one type of number only, so the other is the student's to compile.
    answers, loaded, compiled = run("student", "float64", "float32", **NOBODY)
    assert (answers, loaded, compiled) == ([answer, answer], 1, 1)
    assert cache("hawkeskit") == shared and len(cache("student")) == 1
