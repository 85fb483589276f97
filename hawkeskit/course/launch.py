"""Starting JupyterLab on the course, while the fast loops compile behind it."""

import os
import subprocess
import sys
from pathlib import Path

from .lessons import FIRST

SETTINGS = Path(__file__).with_name("jupyter")  # defaults, over which a user's own settings win
# Nothing is ever written to its input, which closes when JupyterLab stops.
COMPILER = """
import os, signal, threading
signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for JupyterLab
if hasattr(os, "nice"):
    os.nice(15)
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
from hawkeskit.course.warming import warm
warm()
"""


def lab(folder: Path, options: list[str]) -> int:
    """Run JupyterLab in this folder. Where the system allows, this process becomes JupyterLab."""
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder}"]
    command.append(f"--LabApp.default_url=/lab/tree/{FIRST}")
    if os.name == "posix" and os.geteuid() == 0 and "--allow-root" not in options:
        print("You are root, as in most containers, so JupyterLab gets --allow-root.")
        command.append("--allow-root")
    searched = filter(None, [os.environ.get("JUPYTER_CONFIG_PATH"), str(SETTINGS)])
    settings = os.environ | {"JUPYTER_CONFIG_PATH": os.pathsep.join(searched)}

    print("The fast loops compile in the background. The first time, a cell may wait for one.")
    print("Starting JupyterLab. Press Ctrl+C twice to stop it.", flush=True)
    compiler = subprocess.Popen(
        [sys.executable, "-P", "-c", COMPILER],  # -P: not a copy in the current folder
        stdin=subprocess.PIPE,
        env=os.environ | {"TQDM_DISABLE": "1"},
    )
    assert compiler.stdin is not None
    if os.name == "posix":  # JupyterLab then gets Ctrl+C and other signals itself
        os.set_inheritable(compiler.stdin.fileno(), True)
        os.execve(sys.executable, command + options, settings)
    return subprocess.call(command + options, env=settings)
