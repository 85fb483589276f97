"""The `hawkeskit` command."""

import argparse
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from . import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return its exit status."""
    parser = argparse.ArgumentParser(prog="hawkeskit", description="Learn Hawkes processes.")
    parser.add_argument("--version", action="version", version=f"hawkeskit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    lab = commands.add_parser(
        "lab",
        help="open the course in JupyterLab",
        description="Open the course in JupyterLab. A lesson that you edited is never overwritten.",
        epilog="Other options, such as --no-browser and --port=8890, go to JupyterLab.",
        allow_abbrev=False,
    )
    lab.add_argument(
        "--dir",
        type=Path,
        help="the folder for your copies of the lessons (default: hawkeskit-course in your home "
        "folder; an editable install opens its own notebooks)",
    )
    commands.add_parser("warm", help="compile the fast loops now, and not on first use")
    options, others = parser.parse_known_args(arguments)
    try:
        if options.command == "lab":
            return _lab(options.dir, others)
        parser.parse_args(arguments)  # refuses what only JupyterLab would take
        _warm()
    except OSError as error:
        print(f"hawkeskit: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _warm() -> None:
    from .course.warming import warm

    print("Compiling the fast loops. The first time, this takes about half a minute.", flush=True)
    warm()


def _lab(folder: Path | None, jupyter_options: list[str]) -> int:
    from .course import lessons

    folder = (folder or lessons.default_folder()).expanduser().resolve()
    try:
        kept = lessons.copy(lessons.originals(), folder)
    except OSError as error:
        raise OSError(
            f"cannot put the lessons in {folder} ({error}); choose another --dir."
        ) from None
    print(f"Your lessons are in {folder}", *kept, sep="\n")
    _warm()

    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder}"]
    command.append(f"--LabApp.default_url=/lab/tree/{lessons.FIRST}")
    if os.name == "posix" and os.geteuid() == 0 and "--allow-root" not in jupyter_options:
        print("You are root, as in most containers, so JupyterLab gets --allow-root.")
        command.append("--allow-root")
    print("Starting JupyterLab. Press Ctrl+C twice to stop it.", flush=True)
    if os.name == "posix":  # become JupyterLab, which then gets Ctrl+C and other signals itself
        os.execv(sys.executable, command + jupyter_options)
    return subprocess.call(command + jupyter_options)
