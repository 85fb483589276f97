"""Lesson 4: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "recovery": [
        ("(1 - share)", "share", "1 - share"),
        ("branching * decay", "branching", "The jump is"),
        ("-jump", "jump", "jump itself is negative"),
        ("max(lag, 0.0)", "1000 * max(lag, 0.0)", "not in milliseconds"),
        ("max(lag, 0.0)", "lag", "must be 0"),
    ],
    "false spikes": [
        (".add_noise(5, rng=0)", "", "clean spikes"),
        ("(5,", "(50,", "rate is per second"),
        ("rng=0))", "rng=0)).model", "not its model"),
    ],
    "held out": [("window(3.5, 7)", "window(0, 3.5)", "half that was fitted")],
}
