"""Lesson 2: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "children": [
        ("1 / decay", "decay", "NumPy's exponential takes the mean"),
        ("poisson(branching,", "poisson(branching * decay,", "children each"),
        ("poisson(branching,", "binomial(1, branching,", "Poisson law"),
        ("np.repeat(parents, how_many) + ", "", "delays, not times"),
        (", how_many.sum())", ")", "delay"),
        ("how_many.sum()", "len(parents)", "raised ValueError"),
        ("return ", "", "returned nothing"),
    ],
    "ceiling": [
        ("lags <= 2", "(lags > 1) & (lags <= 2)", "has yet to rise"),
        ("0.5, 0.0", "0.5, 0.5", "valid bound"),
    ],
    "dispersion": [("100", "10", "bins of 1 s")],
}
