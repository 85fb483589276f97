"""Lesson 8: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "b-value": [
        ("np.log10(np.e)", "1", "That is beta"),
        ("[magnitudes >= threshold]", "", "below the threshold"),
        (">=", ">", "equal to the threshold"),
        (" + step / 2", "", "half a step"),
        (" + step / 2", " - step / 2", "half a step"),
        (" - threshold + step / 2", "", "not from 0"),
        ("used.mean()", "used.max()", "but you gave"),
    ],
    "ETAS likelihood": [
        ("times < t", "times <= t", "must not trigger itself"),
        ("times[1:]", "times", "is not scored"),
        ("alpha * excess", "0 * excess", "grow with the magnitude"),
        ("np.exp(alpha * excess)", "10 ** (alpha * excess)", "power of 10"),
        (" - mu * end", "", "under the baseline is missing"),
        (" - np.sum(areas)", "", "under the kernels is missing"),
        ("/ (p - 1)", "/ (1 - p)", "wrong sign"),
        (" - (end - times + c) ** (1 - p)", "", "cuts off each kernel"),
        ("end - times + c", "times + c", "from its own event"),
        (" / (p - 1)", "", "brings a factor"),
        ("np.sum(areas)", "np.sum(areas[1:])", "has an area too"),
        ("np.sum(areas)", "areas", "one number"),
        ("mu + np", "np", "The arguments were"),
    ],
    "larger quakes": [
        ("3.5", "2.5", "whole catalogue"),
        ("3.5", "3", "no smaller"),
        (", **week", "", "same start"),
    ],
}
