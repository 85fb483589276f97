"""One chain: a warm-up that tunes its proposals, and then the draws."""

from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ..._tasks import checkpoint
from . import _loops
from ._guide import Peak, first_guess, guide
from ._loops import (
    BETA,
    CELLS,
    EXPONENTIAL,
    MOST_STEPS,
    NODES,
    RANDOM,
    REGULAR,
    Prior,
    Record,
    State,
)

WORK = 3_000_000  # pairs and events in a batch of sweeps, which is a moment's wait for an interrupt


class Draws(NamedTuple):
    """What `_loops.advance` writes. `grid` is the total of the kernels over the draws."""

    scalars: Array
    sizes: Array
    branching: Array
    rows: Array
    grid: Array

    def parts(self) -> dict[str, Array]:
        """The columns of `scalars`, by name."""
        (eta, score), d = self.scalars[:, :2].T, self.sizes.shape[1]
        baseline, decay = self.scalars[:, 2 : 2 + d], self.scalars[:, 2 + d :]
        return {"eta": eta, "log_likelihood": score, "baseline": baseline, "decay": decay}


class Start(NamedTuple):
    """What a random walk would take too long to find."""

    decay: Array
    branching: Array
    peaks: list[Peak]


def sample(
    record: Record,
    prior: Prior,
    start: Start,
    warmup: int,
    draws: int,
    rngs: list[np.random.Generator],
    k: int,
) -> tuple[Draws, Array]:
    """Chain `k`'s draws, and how many moves of each kind were tried and accepted among them."""
    rng, kind = rngs[k], prior.kind
    state = _start(record, prior, start, rng)
    ends = np.unique((warmup * np.geomspace(0.05, 1, 5)).round().astype(int))
    for length in np.diff(ends[ends > 0], prepend=0):
        run = _run(record, prior, state, length, rng)
        if kind <= REGULAR:
            baseline = run.parts()["baseline"].mean(axis=0)
            state.guide[:] = guide(record, baseline, run.grid / length)
        if kind != EXPONENTIAL:
            sizes = run.sizes.sum(axis=0) / np.maximum((run.sizes > 0).sum(axis=0), 1)
            state.moves[prior.edge > 0] = (4 + 2 * np.maximum(sizes, 2))[prior.edge > 0]
    state.tally[:] = 0
    return _run(record, prior, state, draws, rng), state.tally


def _start(record: Record, prior: Prior, start: Start, rng: np.random.Generator) -> State:
    """Chains start apart, so that R-hat can see trouble."""
    d, kind = len(record.counts), prior.kind
    state = State(
        (record.counts + 1) / (record.duration + 1) * rng.uniform(0.2, 1, d),
        rng.lognormal(np.log(start.decay), 0.5),
        np.array([prior.shape / prior.rate]),
        np.zeros((d, d), np.int64),
        np.zeros((d, d, MOST_STEPS + 1, 2)),
        np.zeros((d, d, NODES * (kind == BETA))),
        np.empty(record.counts.sum()),
        np.zeros((d, d, (CELLS + 1) * (kind <= REGULAR), 2)),
        np.where(prior.edge > 0, 4 if kind == EXPONENTIAL else 10, 0),
        np.zeros((_loops.DECAY + 1, 2)),
    )
    if kind == EXPONENTIAL:
        links = (prior.edge > 0) & (start.branching > 0)
        state.sizes[links], state.kernels[links, 1, 1] = 1, start.branching[links]
    if kind <= REGULAR:
        # Steps are born from the guide, which is poor far from the truth. So begin near it, with
        # too many links and steps: those are easily lost.
        bins = rng.choice([6, 8, 10, 12])
        state.baseline[:], heights = first_guess(record, prior.edge > 0, bins)
        state.guide[:] = guide(record, state.baseline, heights.repeat(CELLS // bins, axis=2))
        heights[np.log(heights + 1e-300) < prior.size[..., :1] - 4 * prior.size[..., 1:]] = 0.0
        if prior.positive < 1:
            state.sizes[:] = bins * heights.any(axis=2)
        else:
            state.sizes[:], heights = bins * (prior.edge > 0), heights.clip(1e-6)
        state.kernels[..., : bins + 1, 0] = np.linspace(0, 1, bins + 1)
        state.kernels[..., 1 : bins + 1, 1] = heights
    if kind != RANDOM:
        return state
    for peak in start.peaks:
        i, j, first, last, count = peak
        if prior.edge[i, j] and not peak.exact and last < 1:
            rest = 0.0 if prior.positive < 1 else 0.1 * np.exp(prior.size[i, j, 0])
            knots = [0, first * (1 - 1e-9), last, 1]
            levels = [0, rest, count / max(record.counts[j], 1) / (last - first), rest]
            state.sizes[i, j], state.kernels[i, j, :4] = 3, np.column_stack([knots, levels])
    return state


def _run(record: Record, prior: Prior, state: State, n: int, rng: np.random.Generator) -> Draws:
    d = len(record.counts)
    batch = max(1, WORK // (len(record.lags) + d * len(state.intensity) + 1000 * d * d))
    scalars, sizes = np.empty((n, 2 + 2 * d)), np.empty((n, d, d), np.uint8)
    branching, grid, parts = np.empty((n, d, d)), np.zeros((d, d, CELLS)), []
    rows = np.empty((min(batch, n) * d * d * (MOST_STEPS + 1), 2))
    for first in range(0, n, batch):
        span = slice(first, first + batch)
        used = _loops.advance(
            record, prior, state, scalars[span], sizes[span], branching[span], rows, grid, rng
        )
        parts.append(rows[:used].copy())
        checkpoint(min(batch, n - first))
    return Draws(scalars, sizes, branching, np.concatenate(parts), grid)
