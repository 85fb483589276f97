"""The checks of the lesson on noisy records."""

from typing import Any

from ...datasets import ridgecrest
from ...estimators import SpectralFit, fit_whittle
from ...events import Events
from ..exercise import call, compare, exercise, expect, one_number


@exercise("read the spectrum")
def read_the_spectrum(answer: Any) -> str:
    for floor, peak, noise in [(8.0, 38.0, 5.0), (3.0, 9.0, 1.0), (2.0, 50.0, 0.0)]:
        ratio = (floor - noise) / (peak - noise)
        slips = {
            "That ignores the noise. Take it off both heights.": 1 - (floor / peak) ** 0.5,
            "Take the noise off the peak as well as the floor.": 1
            - ((floor - noise) / peak) ** 0.5,
            "The heights differ by the square of 1 - b: take a square root.": 1 - ratio,
            "That is 1 - b, and not b.": ratio**0.5,
        }
        found, right = one_number(call(answer, floor, peak, noise)), 1 - ratio**0.5
        case = f"With floor {floor:g}, peak {peak:g} and noise {noise:g}"
        compare(
            found, right, slips, f"{case}, the branching is {right:.3f}, not {found:.3f}.", 0.005
        )
    return "Each noise below the floor gives another branching. That is the family."


@exercise("echoes")
def echoes(answer: Any) -> str:
    expect(isinstance(answer, SpectralFit), "Pass the result of hk.fit_whittle.")
    expect(6000 < answer.events.n_events < 7000, "Fit the record named echoed.")
    expect(
        abs(answer.noise - 0.3) < 0.03,
        "Tell the fit the true rate of false events: 30% of one event a second.",
    )
    return (
        f"The true branching is 0, and the fit finds {answer.model.branching.item():.2f}. False "
        "events that follow true ones are not flat noise: they look just like children."
    )


@exercise("noisy quakes")
def noisy_quakes(answer: Any) -> str:
    noisy: Events = ridgecrest().add_noise(300, rng=0)
    right, ignored = (fit_whittle(noisy, noise=noise).model.branching.item() for noise in (300, 0))
    slips = {"That is the fit that ignores the noise. Pass noise= to it.": ignored}
    clean = fit_whittle(ridgecrest()).model.branching.item()
    slips["That is the clean record's branching. Fit the noisy one."] = clean
    found = one_number(answer)
    expect(found > 0, "A negative branching is fit_mle's answer. Use fit_whittle, with noise=.")
    compare(found, right, slips, "Fit noisy_quakes with fit_whittle, and the noise known.", 0.008)
    return (
        f"{right:.2f}, where the clean record gives {clean:.2f} and ignoring the noise gives "
        f"{ignored:.2f}, although most of the events are false."
    )
