"""Lesson 14: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "aliases": [
        ("k / width", "k * width", "1 / width apart"),
        (" ** 2", "", "Square the sinc"),
        ("frequency * width + k", "np.pi * (frequency * width + k)", "has the pi in it"),
        ("-200, 201", "0, 1", "k = 0 alone"),
    ],
    "undo thinning": [
        ("/ keep", "* keep", "thins it again"),
        ("/ keep", "/ keep**2", "the floor shrinks"),
    ],
    "blinded": [
        ("(blinded,", "(hidden,", "named blinded"),
        ("blinded.n_events / hidden.n_events", "0.9", "events seen over"),
    ],
    "thinned spikes": [("200", "20", "need 200"), (" / (spikes.n_events / 10)", "", "mean power")],
    "batches": [("(reported)", "(households)", "named reported"), ("))", ")).model", "Pass the")],
}
