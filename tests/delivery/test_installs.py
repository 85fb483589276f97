"""Each way of getting the course, replayed in a fresh environment outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from jupyter_session import chromium, first_slider_moves, lab, notebook

pytestmark = pytest.mark.delivery
ROOT = Path(__file__).parents[2]
FIT = """
import hawkeskit as hk
assert "site-packages" in hk.__file__
print(f"{hk.fit_mle(hk.datasets.grasshopper()).log_likelihood:.2f}")
"""


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def repository(tmp_path):
    """A new repository of the checkout's files, edits included."""
    copy = tmp_path / "repository"
    for name in run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
        run(*git, *step, cwd=copy)
    return copy


@pytest.fixture
def settings(tmp_path):
    """The variables of a shell in which an empty virtual environment is active."""
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "PYTHON"))}
    yield kept | {"PATH": f"{tmp_path / 'venv/bin'}{os.pathsep}{kept['PATH']}"}
    shutil.rmtree(tmp_path / "venv")


def test_a_git_url_installs_the_files_of_the_wheel(repository, settings, tmp_path):
    found = []
    for k, source in enumerate([f"git+{repository.as_uri()}", repository]):
        run("pip", "install", "--no-deps", "--target", tmp_path / str(k), source, env=settings)
        package = tmp_path / str(k) / "hawkeskit"
        files = (path for path in package.rglob("*.*") if path.suffix != ".pyc")
        found.append({path.relative_to(package): path.read_bytes() for path in files})
    assert found[0] == found[1] and Path("course/notebooks/00_start_here.ipynb") in found[0]


def test_a_wheel_opens_the_course_and_fits_the_grasshopper(repository, settings, tmp_path):
    run("pip", "wheel", "--no-deps", "-w", tmp_path, repository, env=settings)
    run("pip", "install", "--no-compile", *tmp_path.glob("*.whl"), env=settings)
    shutil.rmtree(repository)

    home = tmp_path / "home"
    edited = home / "hawkeskit-course" / "02_simulation.ipynb"
    edited.parent.mkdir(parents=True)
    edited.write_text("my work")
    with (
        chromium() as browser,
        lab(["hawkeskit", "lab"], home, settings) as address,
        notebook(browser, address) as page,
    ):
        first_slider_moves(page)
    assert edited.read_text() == "my work"
    assert len(list(edited.parent.glob("*.ipynb"))) == len(list(ROOT.glob("notebooks/*.ipynb")))
    assert run("python", "-c", FIT, cwd=home, env=settings).strip() == "3680.99"


@pytest.mark.thorough
def test_binders_cache_serves_the_lessons_at_launch(repository, settings, tmp_path):
    """That warming reaches every lesson's loops is tested in test_lessons_folder.py."""
    binder = repository / "binder"
    assert (binder / "runtime.txt").read_text().strip() == "python-3.11"
    run("pip", "install", "-r", binder / "requirements.txt", env=settings)
    run(binder / "postBuild", cwd=repository, env=settings)

    def cache():
        files = (tmp_path / "venv").glob("lib/*/site-packages/hawkeskit/**/*.nb[ic]")
        return {path: path.stat().st_mtime_ns for path in files}

    built = cache()
    assert built
    for lesson in repository.glob("notebooks/0[04]*.ipynb"):
        run(binder / "start", "jupyter", "execute", lesson, cwd=repository, env=settings)
    assert cache() == built, "something was compiled at launch"
    # Without `start`, numba sees the real processor, as it would on another machine.
    run("python", "-c", FIT, cwd=tmp_path, env=settings)
    assert cache() != built
