"""Lesson 17: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "angle rule": [
        ("curve[1]", "curve[0]", "starts at one bin"),
        ("- 2", "- 1", "steps"),
        ("return ", "return -", "must be positive"),
    ],
    "patchy genome": [("(patchy,", "(motif,", "real motif"), ("10_000", "5000", "same support")],
    "gene spacing": [
        ("bins=40", "bins=15", "533 bp wide"),
        ("hk.datasets.genes()", "motif", "Fit the record"),
        ("8000", "4000", "at least 5,000"),
    ],
}
