"""Check that installing needs no compiler on any platform that the README claims.

pip takes the newest version of a dependency even if that has no wheel, and then compiles it. So
the versions chosen freely must be those chosen from wheels alone. This needs uv, because pip's
--platform reads a requirement's markers for the machine that it runs on.
"""

import os
import subprocess
import sys
from pathlib import Path

PYTHONS = ["3.11", "3.12", "3.13", "3.14", "3.15"]
# The platform in uv's words, the oldest macOS, and the versions of Python.
CLAIMED = [
    ("x86_64-manylinux_2_28", "", PYTHONS),
    ("aarch64-manylinux_2_28", "", PYTHONS),
    ("x86_64-pc-windows-msvc", "", PYTHONS),
    ("aarch64-apple-darwin", "14.0", PYTHONS),
    ("x86_64-apple-darwin", "13.0", ["3.11", "3.12", "3.13"]),
]


def chosen(platform: str, macos: str, python: str, *options: str) -> set[str]:
    """The newest versions that agree with each other, as name==version."""
    command = ["uv", "pip", "compile", "pyproject.toml", "--quiet", "--no-header", "--no-annotate"]
    result = subprocess.run(
        [*command, f"--python-platform={platform}", f"--python-version={python}", *options],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": macos},
        capture_output=True,
        text=True,
    )
    if result.returncode:
        raise LookupError(result.stderr)
    return set(result.stdout.split())


failed = False
for platform, macos, pythons in CLAIMED:
    for python in pythons:
        try:
            wheels = chosen(platform, macos, python, "--only-binary=:all:")
            fault = ", ".join(sorted(chosen(platform, macos, python) - wheels))
        except LookupError as error:
            fault = str(error)
        print(platform, python, f"lacks wheels: {fault}" if fault else "has wheels", flush=True)
        failed = failed or bool(fault)
sys.exit(failed)
