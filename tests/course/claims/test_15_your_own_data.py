"""Lesson 15: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "read the log": [
        ('stream="Gate"', "stream=False", "Gate"),
        ("True", "False", "day comes first"),
        ("04-01", "03-31", "1 April"),
    ],
    "daily rhythm": [
        ("fit_mle(days)", "fit_mle(shop)", "same record"),
        ("fit_rate(days)", "fit_rate(shop)", "into days"),
    ],
    "your own file": [(', end="2019-07-13 03:19:53"', "", "was guessed")],
}
