"""Whatever in the corpus a release got right, the checkout gets too. It needs git's history."""

import io
import json
import os
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
RELEASES = sorted(path.stem for path in HERE.glob("*.json"))
# For each release, the entries whose result was wrong there, with the reason.
CORRECTED = {}


@cache
def results_in(folder):
    settings = os.environ | {"PYTHONPATH": str(folder), "MPLBACKEND": "agg"}
    run = subprocess.run([sys.executable, HERE / "corpus.py"], env=settings, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    found = json.loads(run.stdout)
    assert Path(found["package"]).is_relative_to(folder)
    return found["results"]


def breaks(old, new):
    """The entries that had a result, and now have another or none. Searches end within 1e-4."""
    return {
        name: new[name]
        for name, value in old.items()
        if isinstance(value, list) and new[name] != pytest.approx(value, rel=1e-4, abs=1e-9)
    }


@pytest.mark.thorough
@pytest.mark.parametrize("release", RELEASES)
def test_what_a_release_got_right_is_still_right(release, tmp_path):
    command = ["git", "archive", "--format=zip", release, "hawkeskit"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(tmp_path)
    old, new = results_in(tmp_path), results_in(ROOT)
    assert sum(isinstance(value, list) for value in old.values()) > len(old) / 3
    broken = breaks(old, new)
    assert broken.keys() == CORRECTED.get(release, {}).keys(), broken
    failed = [name for name, value in new.items() if isinstance(value, str)]
    assert all(name.startswith("layout") for name in failed), {name: new[name] for name in failed}


def test_another_result_and_a_refusal_are_breaks_and_a_mended_error_is_not():
    old = {"same": [1.0], "other": [1.0], "refused": [1.0], "mended": "ValueError"}
    new = {"same": [1.0], "other": [1.1], "refused": "ValueError", "mended": [1.0]}
    assert breaks(old, new).keys() == {"other", "refused"}
