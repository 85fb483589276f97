"""Lesson 12: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "stronger link": [
        (".mean()", ".sum()", "number of draws"),
        (">", "<", "other way round"),
        ("first > second", "first.mean() > second.mean()", "draw by draw"),
    ],
    "dogmatic prior": [
        ("(3, 0.1)", "(3, 1)", "leaves room"),
        ("(3, 0.1)", "(30, 0.1)", "median of 3"),
    ],
    "motif posterior": [
        ("0.025, 0.975", "0.25, 0.75", "half of the draws"),
        ('"branching"', '"baseline"', "baseline"),
    ],
}
