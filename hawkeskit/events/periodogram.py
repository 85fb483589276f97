"""The periodogram: how much a record fluctuates at each frequency."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _checks as check
from .. import _memory as memory
from .._checks import Array
from .._saved import Fields
from .._value import Summary, Value, counted, summarise
from ._band import covers, first_and_widest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .container import Events

BLOCK = 2**20  # values computed at once, which bounds the memory
MAX_VALUES = 2**26  # in one result
MAX_FREQUENCIES = 2**28


class Bands(NamedTuple):
    """Means over runs of neighbouring frequencies, which are counted in cycles a window."""

    centres: Array
    sizes: Array  # how many frequencies each band holds
    values: Array  # [stream, stream, band]

    def merged(self, per_octave: int | None) -> Bands:
        """Means over wider bands, evenly spaced in the logarithm of the frequency."""
        if per_octave is None:
            return self
        low, high = np.floor(per_octave * np.log2(self.centres[[0, -1]]))
        starts = np.unique(self.centres.searchsorted(2 ** (np.arange(low, high + 1) / per_octave)))
        starts = np.union1d(0, starts[starts < len(self.centres)])
        sizes = np.add.reduceat(self.sizes, starts)
        centres, values = (
            np.add.reduceat(each * self.sizes, starts, axis=-1) / sizes
            for each in (self.centres, self.values)
        )
        return Bands(centres, sizes, values)


def _joined(parts: list[Bands]) -> Bands:
    return Bands(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


class Periodogram(Value):
    """The result of `Events.periodogram`.

    Attributes
    ----------
    frequencies : (n,)
        In cycles per unit of time.
    values : complex (d, d, n)
        The diagonal is real. Entry `[i, j]` has a negative phase where stream `i` follows `j`.
    counts : (n,)
        How many ordinates, over frequencies and trials, each value is the mean of. A diagonal
        value has a relative standard error of about `counts ** -0.5`.
    rates : (d,)
        Events per unit of time: the level that the diagonal tends to at high frequencies.
    """

    frequencies: Array
    values: Array
    counts: Array
    rates: Array
    names: tuple[str, ...]
    time_unit: str | None
    _bands: Bands

    def __init__(self, events: Events, frequencies: Any, per_octave: int | None) -> None:
        events._require_one_window("a periodogram", "events.correlogram")
        if per_octave is not None:
            per_octave = check.count("per_octave", per_octave)
        if np.ndim(frequencies) == 0 and not isinstance(frequencies, int | np.integer | None):
            raise TypeError(
                f"frequencies must be an integer count or a list, not {frequencies!r}; for "
                "one frequency, put it in a list."
            )
        if events.step:
            bands = _of_counts(events, frequencies, per_octave)
        elif frequencies is None:
            bands = _default_band(events, per_octave)
        elif np.ndim(frequencies) == 0:
            bands = _fourier(events, 0, check.count("frequencies", frequencies), per_octave)
        else:
            bands = _listed(events, frequencies, per_octave)
        self._hold(events, bands)

    def _hold(self, events: Events, bands: Bands) -> None:
        self._set(
            frequencies=bands.centres / events.duration,
            values=bands.values,
            counts=bands.sizes * events.n_trials,
            rates=events.counts.mean(axis=0) / events.duration,
            names=events.names,
            time_unit=events.time_unit,
            _bands=bands,
        )

    def _fields(self) -> dict[str, Any]:
        """Each band's frequency in `cycles` a window, how many it averages, and its value."""
        return {"cycles": self._bands.centres, "sizes": self._bands.sizes, "values": self.values}

    @classmethod
    def _restored(cls, saved: Fields, events: Events) -> Periodogram:
        """It is saved within a fit, which supplies the record."""
        cycles, d = saved.array("cycles", (None,)), events.n_streams
        sizes = saved.array("sizes", cycles.shape)
        values = saved.array("values", (d, d, len(cycles)), complex)
        if not len(cycles) or min(cycles.min(), sizes.min()) <= 0:
            raise ValueError("cycles and sizes must be positive")
        result = cls.__new__(cls)
        result._hold(events, Bands(cycles, sizes, values))
        return result

    def plot(self, **options: Any) -> Axes:
        """Draw it; see `hawkeskit.plots.periodogram`."""
        from . import _plots

        return _plots.periodogram(self, **options)

    def _outline(self) -> str:
        n, unit = self._bands.sizes.sum(), self.time_unit or "unit of time"
        return f"{n:,.0f} frequencies, up to about {self.frequencies[-1]:.3g} per {unit}"

    def summary(self) -> Summary:
        """The band, and each stream's rate beside its mean power at the two ends of the band."""
        power = np.einsum("iik->ik", self._bands.merged(1).values).real
        ends = np.einsum("iik->ik", self.values).real[:, :16].mean(axis=1), power[:, -1]
        rows = list(zip(self.names, self.rates, *ends, strict=True))
        header = ["stream", "rate", "lowest frequencies", "top octave"]
        return summarise(f"Periodogram at {self._outline()}", header, rows)


def _angles(events: Events) -> Iterator[list[Array]]:
    """Each trial's streams, with the window mapped to the angles from -pi to pi."""
    for trial in range(events.n_trials):
        times = (events.times(i, trial) for i in range(events.n_streams))
        yield [2 * np.pi * ((each - events.start) / events.duration - 0.5) for each in times]


def _products(sums: Iterator[Any], events: Events) -> Array:
    """The mean over trials of each stream's Fourier sum times the conjugate of each other's."""
    total: Any = 0
    for trial in map(np.array, sums):
        total += trial[:, None] * trial.conj()
    total /= events.n_trials * events.duration
    np.einsum("iik->ik", total).imag[...] = 0
    return total


def _require_room(events: Events, n: int, per_octave: int | None) -> None:
    if n > MAX_FREQUENCIES:
        raise ValueError(f"frequencies must be at most {MAX_FREQUENCIES:,}, but is {n:,}.")
    if per_octave is None and n * events.n_streams**2 > MAX_VALUES:
        raise ValueError(
            f"{n:,} frequencies for {counted(events.n_streams, 'stream')} make more than "
            f"{MAX_VALUES:,} values; average them with per_octave=16, or ask for fewer."
        )
    held = n if per_octave is None else min(n, 256)  # the least that a block has
    memory.require(
        held * (32 * events.n_streams**2 + 32),
        f"{n:,} frequencies for {counted(events.n_streams, 'stream')}",
        "average them with per_octave=16, or ask for fewer frequencies or streams",
    )


def _fourier(events: Events, done: int, last: int, per_octave: int | None) -> Bands:
    """The frequencies `k / duration` for `done < k <= last`, a block at a time."""
    from finufft import Plan

    _require_room(events, last, per_octave)
    step, parts = max(BLOCK // events.n_streams**2, 256), []
    for first in range(done + 1, last + 1, step):
        n = min(step, last + 1 - first)
        # finufft refuses a tolerance finer than the rounding of n cycles' phase.
        plan = Plan(1, (n,), eps=max(1e-12, 5e-16 * n), isign=-1, nthreads=1, upsampfac=2.0)

        def transform(angles: Array, plan: Plan = plan, middle: int = first + n // 2) -> Array:
            plan.setpts(angles)
            return plan.execute(np.exp(-1j * middle * angles))

        sums = ([transform(angles) for angles in trial] for trial in _angles(events))
        block = Bands(np.arange(first, first + n, dtype=float), np.ones(n), _products(sums, events))
        parts.append(block.merged(per_octave))
    return _joined(parts)


def _of_counts(events: Events, frequencies: Any, per_octave: int | None) -> Bands:
    """The frequencies `k / duration` below half a cycle a bin, by the ordinary FFT."""
    n = events._bins[0].shape[1]
    if not (most := (n - 1) // 2):
        raise ValueError(f"a periodogram needs 3 bins or more, and events has {n}.")
    if np.ndim(frequencies) or (frequencies or 0) > most:
        raise ValueError(
            f"the counts in {n:,} bins have {most:,} frequencies, so frequencies must be a number "
            "up to that; or leave it out."
        )
    last = most if frequencies is None else check.count("frequencies", frequencies)
    _require_room(events, last, per_octave)
    sums = [np.fft.rfft(counts - counts.mean(axis=1, keepdims=True)) for counts in events._bins]
    size, parts = max(BLOCK // events.n_streams**2, 256), []
    for first in range(1, last + 1, size):
        cycles = np.arange(first, min(first + size, last + 1))
        values = _products((trial[:, cycles] for trial in sums), events)
        parts.append(Bands(1.0 * cycles, np.ones(len(cycles)), values).merged(per_octave))
    return _joined(parts)


def _listed(events: Events, frequencies: Any, per_octave: int | None) -> Bands:
    """Any frequencies. Away from `k / duration`, the mean rate leaks in and must be taken out."""
    from finufft import nufft1d3

    cycles = check.finite("frequencies", check.vector("frequencies", frequencies), above=0)
    cycles *= events.duration
    if not len(cycles) or (np.diff(cycles) <= 0).any() or cycles[-1] > 2**24:
        raise ValueError(
            "frequencies must be a number of frequencies, or an increasing list of them up to "
            f"{2**24 / events.duration:.3g} cycles per unit of time."
        )
    _require_room(events, len(cycles), None)
    options = {"eps": max(1e-12, 2e-15 * cycles[-1]), "isign": -1, "nthreads": 1}

    def transform(angles: Array) -> Array:
        if not len(angles):
            return np.zeros(len(cycles), complex)
        sums = nufft1d3(angles, np.ones(len(angles), complex), cycles, **options)
        return sums - len(angles) * np.sinc(cycles)

    sums = ([transform(angles) for angles in trial] for trial in _angles(events))
    return Bands(cycles, np.ones(len(cycles)), _products(sums, events)).merged(per_octave)


def _default_band(events: Events, per_octave: int | None) -> Bands:
    """As many frequencies as the busiest stream has events, doubled until they cover the kernel."""
    (last, limit), rates = first_and_widest(events), events.counts.mean(axis=0) / events.duration
    parts = [_fourier(events, 0, last, per_octave)]
    fine = [parts[0].merged(16)]
    while 2 * last <= limit:
        centres, sizes, values = _joined(fine)
        if covers(events, last, centres, sizes * events.n_trials, values, rates):
            break
        parts.append(_fourier(events, last, 2 * last, per_octave))
        fine.append(parts[-1].merged(16))
        last *= 2
    return _joined(parts)
