"""Lesson 9: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "discoveries": [
        (" * ranks / len(pvalues)", "", "plain test"),
        ("].max(initial=0)", "].size", "up to the last"),
        (
            "ranks[np.sort(pvalues) <= line].max(initial=0)",
            "(np.sort(pvalues) <= line).argmin()",
            "Go on past",
        ),
        ("initial=0", "", "none is under"),
    ],
    "word on genes": [("[1, 0]", "[0, 1]", "[target, source]"), ("[1, 0]", "[1, 1]", "on itself")],
}
