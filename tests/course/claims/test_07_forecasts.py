"""Lesson 7: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "chance of more": [
        (">=", ">", "exactly that many"),
        (">=", "<", "fewer"),
        ("mean", "sum", "number of paths"),
    ],
    "coal forecast": [("(before, 20", "(coal, 20", "up to 1890"), (", 20,", ", 30,", "20 years")],
}
