"""Each notebook as Binder runs it: on one processor, with generic code compiled first. Linux."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat

from hawkeskit.course import lessons

PEAK = 'print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])'


def measure(rounds):
    """Print the figures, and return whether the targets are met."""
    print("\nNotebooks on one processor; targets 90 s, 1 GB in the kernel, and nothing compiled")
    met, one = True, {min(os.sched_getaffinity(0))}
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": folder}

        def run(*command):
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", *command],
                env=settings,
                check=True,
                capture_output=True,
                preexec_fn=lambda: os.sched_setaffinity(0, one),
            )
            return time.perf_counter() - start

        def cache():
            return {path: path.stat().st_mtime_ns for path in Path(folder).rglob("*.nb[ic]")}

        print(f"  hawkeskit warm {run('hawkeskit', 'warm'):.0f} s")
        built = cache()
        for lesson in sorted(lessons.originals().glob("[0-9]*.ipynb")):
            notebook = nbformat.read(lesson, 4)
            notebook.cells.append(nbformat.v4.new_code_cell(PEAK))
            nbformat.write(notebook, path := Path(folder, lesson.name))
            seconds = run("jupyter", "execute", "--inplace", path)
            peak = 1024 * int(nbformat.read(path, 4).cells[-1].outputs[0].text)
            met &= (good := seconds < 90 and peak < 1e9 and cache() == built)
            print(
                f"  {lesson.stem:<20}{seconds:4.0f} s {peak / 1e6:4.0f} MB{' MISSED' * (not good)}",
                flush=True,
            )
    return met


if __name__ == "__main__":
    sys.exit(not measure(rounds=1))
