"""Lesson 10: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "shuffle trials": [
        ("np.roll(order, 1)", "order", "different orders"),
        ("np.roll(order, 1)", "rng.permutation(len(of_a))", "kept its own trial"),
        ("np.roll(order, 1)", "rng.integers(len(of_a), size=len(of_a))", "exactly once"),
        ("[of_a[i], of_b[j]]", "of_b[j]", "each a pair"),
        ("of_b[j]", "of_a[j]", "then one of B"),
    ],
    "shared stimulus": [
        ("(lit)", "(trio)", "named lit"),
        ("(lit)", '(lit, method="diagonal")', "Use the default"),
    ],
}
