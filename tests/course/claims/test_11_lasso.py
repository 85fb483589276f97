"""Lesson 11: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "bernstein weight": [
        ("counts**2", "counts", "Square each count"),
        (" + x * peak / 3", "", "second term"),
        ("2 * x", "x", "factor 2"),
    ],
    "hidden neuron": [
        ('["A", "C"]', '["A", "B", "C"]', "B is still"),
        ("0.04", "0.01", "two steps"),
    ],
    "silent bins": [(" * 0.5", "", "counts bins"), ("0.5", "0.0005", "in seconds")],
}
