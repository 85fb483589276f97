"""The models behind published simulation studies, numbered as in their tables."""

from typing import Any

from ..models import Exponential, Hawkes

# Baseline, jump and decay.
_SELF_INHIBITING = {
    1: (0.5, -0.001, 0.4),
    2: (0.5, -0.2, 0.4),
    3: (1.05, -0.75, 0.8),
    4: (2.43, -0.98, 0.4),
    5: (2.85, -2.5, 1.8),
    6: (1.6, -0.75, 0.1),
}
_SIGNED_PAIRS = {
    1: ([0.5, 1.0], [[-1.9, 3.0], [1.2, 1.5]], [5.0, 8.0]),
    2: ([0.7, 1.0], [[0.2, 0.0], [-0.6, 1.2]], [3.0, 2.0]),
    3: ([1.2, 1.0], [[-1.0, 0.1], [0.0, -0.8]], [0.3, 0.5]),
}
_NOISY_PAIRS = {
    1: (1.0, [[0.5, 0.0], [0.4 * 1.3, 0.0]], [1.0, 1.3]),
    2: (1.0, [[0.5, 0.0], [0.4 * 1.3, 0.4 * 1.3]], [1.0, 1.3]),
}


def _model(name: str, key: int, table: dict[int, Any]) -> Hawkes:
    if key not in table:
        raise ValueError(f"{name} must be from 1 to {len(table)}, not {key!r}.")
    baseline, jump, decay = table[key]
    return Hawkes(baseline, Exponential.from_jump(jump, decay))


def self_inhibiting(row: int) -> Hawkes:
    """One stream that is silent ever more of the time, from row 1 to row 6.

    Martinez Herrera (2024), Inference of non-linear or imperfectly observed Hawkes processes,
    Table 3.1, which fits records of 200 events.

    >>> self_inhibiting(6).branching
    array([[-7.5]])
    """
    return _model("row", row, _SELF_INHIBITING)


def signed_pair(scenario: int) -> Hawkes:
    """Two streams that excite and inhibit; in scenario 3 both are often silent.

    Martinez Herrera (2024), Table 4.1, which fits records of 5,000 events.

    >>> signed_pair(2).kernel.decay
    array([3., 2.])
    """
    return _model("scenario", scenario, _SIGNED_PAIRS)


def noisy_pair(scenario: int) -> Hawkes:
    """Stream 0 excites itself and stream 1, which in scenario 2 also excites itself.

    Martinez Herrera (2024), section 5.5.2, which adds noise at the rate 0.5.

    >>> noisy_pair(1).mean_rate
    array([2. , 1.8])
    """
    return _model("scenario", scenario, _NOISY_PAIRS)
