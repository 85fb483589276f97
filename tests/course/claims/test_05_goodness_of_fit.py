"""Lesson 5: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "bootstrap p-value": [(">=", "<", "not the smaller"), ("1 + ", "", "a draw too")],
    "uneven trials": [
        ("counts", "uniformity", "compares the trials' counts"),
        ("(tiring", '(tiring, tail="lower"', "upper tail"),
        ("tiring", "pair", "named tiring"),
    ],
    "coal ladder": [
        ("bootstrap(each, rng=0)", "rescaling(each.model, explosions)", "use hk.gof.bootstrap")
    ],
}
