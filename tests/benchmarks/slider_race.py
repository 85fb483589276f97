"""From a key press to a new picture, in Chromium: each explorer against `interact` with pyplot.

Both draw the same figure by the same code. Every press goes to a setting that is new to its side.
"""

import statistics
import sys
import tempfile
from pathlib import Path

import nbformat

sys.path.insert(0, str(Path(__file__).parents[1]))
from jupyter_session import chromium, lab, notebook, wait_until_idle

from hawkeskit.course import EXPLORERS, lessons

CELL = """
import warnings, ipywidgets, matplotlib.pyplot as plt
from hawkeskit import course
warnings.simplefilter("ignore")
names = globals().get("names") or iter(course.EXPLORERS)
ours = course.explore(next(names))
theirs = object.__new__(type(ours))
theirs.seed = 1000  # another sample, so that the two share no cached fit

def redraw(**settings):
    figure = plt.figure(figsize=(8.6, ours.height), dpi=130, layout="constrained")
    theirs.set_up(figure)
    for ax in figure.axes:
        ax.set_autoscale_on(False)
    figure.supxlabel(theirs.draw(**settings))
    plt.show()

sliders = {k: ipywidgets.SelectionSlider(options=s.values, value=s.default)
           for k, s in ours.sliders.items()}
display(ours.widget, ipywidgets.interactive(redraw, **sliders).add_class("rival"))
print("ready:", ours.name)
"""
# Resolves with the milliseconds from the next key press until another picture is decoded.
STOPWATCH = """box => {
    const before = box.querySelector("img").src;
    window.lap = new Promise(done => addEventListener("keydown", () => {
        const start = performance.now(), timer = setInterval(() => {
            const image = box.querySelector("img");
            if (image && image.src !== before && image.complete && image.naturalWidth) {
                clearInterval(timer);
                done(performance.now() - start);
            }
        }, 2);
    }, {once: true, capture: true}));
}"""


def laps(page, box, explorer):
    """One step of each slider, away from its default."""
    box.locator("img").wait_for()
    for control, slider in zip(
        box.get_by_role("slider").all(), explorer.sliders.values(), strict=True
    ):
        control.focus()
        box.evaluate(STOPWATCH)
        page.keyboard.press("ArrowLeft" if slider.default != slider.values[0] else "ArrowRight")
        yield page.evaluate("window.lap")
        wait_until_idle(page)


def measure(rounds):
    """Print the figures, and return whether the targets are met."""
    print("\nSlider to picture, the median over each explorer's sliders; target 2x")
    ratios = []
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        cells = [nbformat.v4.new_code_cell(CELL)]
        nbformat.write(
            nbformat.v4.new_notebook(cells=cells, metadata=kernel), Path(folder, "a.ipynb")
        )
        command = [sys.executable, "-m", "hawkeskit", "lab", "--dir", "."]
        with (
            lab(command, Path(folder)) as address,
            notebook(browser, address.replace(lessons.FIRST, "a.ipynb")) as page,
        ):
            for name, explorer in EXPLORERS.items():
                page.locator(".jp-CodeCell .cm-content").first.click()
                page.keyboard.press("Control+Enter")
                page.get_by_text(f"ready: {name}").wait_for()
                ours, theirs = (
                    statistics.median(laps(page, page.locator(box), explorer))
                    for box in (".hawkeskit-explorer", ".rival")
                )
                ratios.append(theirs / ours)
                print(
                    f"  {name:<18}{ours:5.0f} ms {ratios[-1]:5.1f}x{' MISSED' * (ratios[-1] < 2)}",
                    flush=True,
                )
    print(f"  median {statistics.median(ratios):.1f}x")
    return min(ratios) >= 2


if __name__ == "__main__":
    sys.exit(not measure(rounds=1))
