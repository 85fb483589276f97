"""Finding the lessons, and copying them to a learner's folder without losing an edit."""

import hashlib
import json
import os
from pathlib import Path

FIRST = "00_start_here.ipynb"
# Maps each lesson's name to the SHA-256 of the version that was last copied.
RECORD = ".hawkeskit-lessons.json"
_PACKAGED = Path(__file__).with_name("notebooks")
# Former names that a learner's folder may hold, and the lessons that took over.
SUCCESSORS = {
    "01_simulation.ipynb": "lesson 2",
    "02_inhibition.ipynb": "lessons 3 and 4",
    "03_networks.ipynb": "lessons 9 and 10",
    "04_noisy_spectra.ipynb": "lesson 13",
    "05_thinned_spectra.ipynb": "lessons 14 and 18",
    "06_lasso.ipynb": "lesson 11",
    "07_firing_rates.ipynb": "lesson 16",
    "08_goodness_of_fit.ipynb": "lesson 5",
    "09_genome_islands.ipynb": "lesson 17",
    "10_bayesian.ipynb": "lesson 12",
    "11_earthquakes.ipynb": "lessons 7 and 8",
    "12_your_own_data.ipynb": "lesson 15",
    "13_rhythm_or_echo.ipynb": "lesson 6",
}


def originals() -> Path:
    """The folder of lessons: inside an installed package, or else in the checkout."""
    return _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "notebooks"


def default_folder() -> Path:
    """Where lessons are opened: a checkout's own, or else a folder in the user's home."""
    return Path.home() / "hawkeskit-course" if _PACKAGED.is_dir() else originals()


def copy(source: Path, folder: Path) -> list[str]:
    """Add missing lessons, and update or retire those that are still as they were copied.

    Returns a line for each lesson that was left alone although the package has moved on.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if folder.samefile(source):
        return []
    before = _read_record(folder / RECORD)
    copied, kept = dict(before), []
    for lesson in sorted(source.glob("*.ipynb")):
        content, target = lesson.read_bytes(), folder / lesson.name
        wanted, last = _digest(content), copied.get(lesson.name)
        found = _digest(target.read_bytes()) if target.is_file() else ""
        if found != wanted and (not os.path.lexists(target) or found == last):
            _write(target, content)
            found = wanted
        if found == wanted:
            copied[lesson.name] = wanted
        elif last != wanted:
            kept.append(f"Kept your {lesson.name}. To get this version's as well, rename yours.")
    for lesson in sorted(folder.glob("*.ipynb")):
        if lesson.name not in copied or (source / lesson.name).exists() or not lesson.is_file():
            continue
        if _digest(lesson.read_bytes()) == copied[lesson.name] and not lesson.is_symlink():
            lesson.unlink()
            del copied[lesson.name]
        else:
            kept.append(f"Kept your {lesson.name}. {_what_became_of(lesson.name)}")
    if copied != before:
        _write(folder / RECORD, json.dumps(copied, indent=1).encode())
    return kept


def _what_became_of(name: str) -> str:
    if name in SUCCESSORS:
        return f"It still runs. In this version, its topic is in {SUCCESSORS[name]}."
    return "This version has no lesson of that name."


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_record(path: Path) -> dict[str, str]:
    """With no readable record, every lesson that differs counts as edited."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}


def _write(path: Path, content: bytes) -> None:
    """All or nothing, since half a lesson would pass for an edited one."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
