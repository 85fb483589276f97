"""Lesson 6: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {
    "step likelihood": [
        ("times < t", "times <= t", "must not excite itself"),
        ("branching * decay * np", "branching * np", "starts at branching * decay"),
        (" * width * ", " * ", "width need not be 1"),
        (" * (end / period)", "", "once in every period"),
        ("np.sum(1 - np.exp(-decay * (end - times)))", "len(times)", "cuts off each kernel"),
        (" - kernel_area", "", "under the kernels is missing"),
        (" - baseline_area", "", "under the baseline is missing"),
        (" - kernel_area", " + kernel_area", "is subtracted"),
        ("np.log(intensity(t))", "intensity(t)", "Take the logarithm"),
        ("baseline + echoes", "baseline", "plus the kernels"),
        ("t % period", "t", "starts again from 0"),
        ("int(t % period / width)", "0", "Even with a branching of 0"),
        ("(end - times)", "times", "baseline's part is right"),
    ],
    "second desk": [
        (', baseline="steps", pieces=24, period=24', "", "not made of pieces"),
        (", period=24", "", "over the whole window"),
        ("period=24", "period=1", "is in hours"),
        ("pieces=24", "pieces=3", "wide pieces"),
        ("(south,", "(north,", "named south"),
        ("period=24)", "period=24).model", "not its model"),
    ],
    "wrong period": [
        ("pieces=168, period=168", "pieces=24, period=24", "With a daily baseline: branching 0.7"),
        ("period=168", "period=7", "how many hours"),
        ("pieces=168", "pieces=24", "wide pieces"),
        ("office,", "north,", "named office"),
    ],
    "coal trend": [
        ("pieces=4", "pieces=4, period=10", "does not repeat"),
        ("pieces=4", "pieces=1", "more pieces"),
        ("pieces=4", "pieces=40", "fewer pieces"),
        ("explosions,", "quakes,", "named explosions"),
    ],
}
