"""Lesson 16: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "sliding window": [
        ("2 * half", "half", "both ways"),
        (" * n", "", "all trials together"),
        ("np.abs", "", "absolute value"),
    ],
    "bursts": [("(bursty,", "(trials,", "named bursty"), ('"haar"', '"lepski"', "Use method")],
    "coal": [
        ("early / late", "late / early", "other way round"),
        ("early / late", "early - late", "difference"),
    ],
}
