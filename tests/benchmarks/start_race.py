"""From `hawkeskit lab` to a moving slider, with nothing compiled: today against the first release.

It needs git, and this repository's history.
"""

import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from jupyter_session import NO_NEWS, WHOLE, chromium, first_slider_moves, lab, notebook

ROOT, RELEASE, PARTS = Path(__file__).parents[2], "995258f", ["hawkeskit", "notebooks"]


def seconds(browser, source, home):
    """For a new user, with empty caches of numba's code and of matplotlib's fonts."""
    home.mkdir()
    settings = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(home / "numba")}
    command = [sys.executable, "-m", "hawkeskit", "lab", "--dir", "course"]
    start = time.perf_counter()
    with (
        lab(command, home, settings, WHOLE | NO_NEWS) as address,
        notebook(browser, address) as page,
    ):
        first_slider_moves(page)
        taken = time.perf_counter() - start
    assert list((home / "numba").rglob("*.nbi")), "it used another cache"
    return taken


def measure(rounds):
    """Print the figures, and return whether the target is met."""
    print(f"\nFrom the command to a moving slider, from cold; target a third of {RELEASE}'s time")
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        then, now = Path(scratch, "then"), Path(scratch, "now")
        archive = subprocess.check_output(["git", "archive", RELEASE, *PARTS], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(then, filter="data")
        for part in PARTS:
            shutil.copytree(ROOT / part, now / part, ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(scratch, quiet=1)  # as pip does
        ratios = []
        for k in range(min(rounds, 3)):
            old, new = (seconds(browser, each, Path(f"{each} {k}")) for each in (then, now))
            ratios.append(new / old)
            print(f"  {RELEASE} {old:.1f} s, today {new:.1f} s: {ratios[-1]:.2f}", flush=True)
    return sorted(ratios)[len(ratios) // 2] <= 1 / 3


if __name__ == "__main__":
    sys.exit(not measure(rounds=1))
