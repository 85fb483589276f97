"""Lesson 13: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "read the spectrum": [
        (" - noise", "", "ignores the noise"),
        ("np.sqrt", "", "square root"),
        ("1 - np", "np", "That is 1 - b"),
    ],
    "echoes": [
        (", noise=0.3", "", "true rate of false events"),
        ("echoed", "record", "named echoed"),
    ],
    "noisy quakes": [(", noise=300", "", "ignores the noise")],
}
