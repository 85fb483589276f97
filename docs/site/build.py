"""Build the course and the manual as static pages. Any warning is an error.

pip install -e ".[site]" && python docs/site/build.py
"""

import argparse
import multiprocessing
import os
import re
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pages
from sphinx.cmd.build import main as sphinx

from hawkeskit._tasks import processors

ROOT = Path(__file__).resolve().parents[2]
CREDITS = Path("hawkeskit/datasets/data/README.md")  # the manual links to it
MARK = ".hawkeskit-site"  # in a folder that a build may replace


def gather(source: Path, files: Path, repository: str | None, frames: int | None) -> None:
    """Write the pages into `source`, and what is served as it is into `files`."""
    for folder in ("notebooks", "docs", "reference"):
        (source / folder).mkdir(parents=True)
    (files / "notebooks").mkdir(parents=True)
    (files / "pictures").mkdir()

    notebooks = sorted(ROOT.glob("notebooks/*.ipynb"))
    convert = partial(
        pages.lesson, pictures=files / "pictures", repository=repository, frames=frames
    )
    with ProcessPoolExecutor(processors(), multiprocessing.get_context("spawn")) as pool:
        for path, text in zip(notebooks, pool.map(convert, notebooks), strict=True):
            print(f"Drew {path.name}", flush=True)
            (source / "notebooks" / f"{path.stem}.md").write_text(text, "utf-8")
            shutil.copy(path, files / "notebooks")
    for path in ROOT.glob("docs/*.md"):
        text = pages.with_site_links(path.read_text("utf-8"))
        (source / "docs" / path.name).write_text(text, "utf-8")
    for path in ROOT.glob("docs/*.png"):
        shutil.copy(path, source / "docs")
    (source / CREDITS).parent.mkdir(parents=True)
    shutil.copy(ROOT / CREDITS, source / CREDITS)
    for name in pages.REFERENCE:
        (source / "reference" / f"{name}.md").write_text(pages.reference(name), "utf-8")

    readme = (ROOT / "README.md").read_text("utf-8")
    manual = re.findall(r"(?m)^\| \[.*?\]\((docs/\w+)\.md\)", readme)
    groups = {
        "The course": [f"notebooks/{path.stem}" for path in notebooks],
        "The manual": [*manual, CREDITS.with_suffix("").as_posix()],
        "Reference": [f"reference/{name}" for name in pages.REFERENCE],
    }
    sidebar = "".join(pages.contents(*group) for group in groups.items())
    (source / "index.md").write_text(pages.with_site_links(readme) + sidebar, "utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "folder", nargs="?", type=Path, default=ROOT / ".site", help="default: .site"
    )
    parser.add_argument(
        "--repository",
        metavar="ADDRESS",
        help="the public https address to clone; with it, each lesson gets a button for Binder",
    )
    parser.add_argument(
        "--frames", type=int, metavar="N", help="at most N for each slider: quicker"
    )
    options = parser.parse_args()
    folder = options.folder.resolve()
    if options.frames is not None and options.frames < 2:
        parser.error("--frames must be at least 2, or no slider would move")
    if options.repository and not re.fullmatch(r"https://[\w.:-]+/\S+", options.repository):
        parser.error("--repository must be a public https address, with no user name or password")
    if (
        folder.exists()
        and not (folder / MARK).exists()
        and (folder.is_file() or os.listdir(folder))
    ):
        parser.error(f"{folder} holds other files; choose a new folder")

    os.environ |= {"TQDM_DISABLE": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as scratch:
        source, site, trees = (Path(scratch, name) for name in ("source", "site", "trees"))
        gather(source, site, options.repository, options.frames)
        settings = ["-c", str(Path(__file__).parent), "-d", str(trees)]
        if status := sphinx([*settings, "-q", "--fail-on-warning", str(source), str(site)]):
            return status
        install(site, folder)
    print(f"The site is in {folder}")
    return 0


def install(site: Path, folder: Path) -> None:
    """Replace the files of the last build, which its mark lists. Any others stay."""
    (site / ".nojekyll").touch()  # or GitHub Pages would drop the folders that start with _
    built = sorted(path.relative_to(site).as_posix() for path in site.rglob("*") if path.is_file())
    if (folder / MARK).exists():
        earlier = set((folder / MARK).read_text("utf-8").splitlines())
        for path in list(folder.rglob("*")):
            if path.relative_to(folder).as_posix() in earlier:
                path.unlink()
    shutil.copytree(site, folder, dirs_exist_ok=True)
    (folder / MARK).write_text("\n".join(built), "utf-8")


if __name__ == "__main__":
    sys.exit(main())
