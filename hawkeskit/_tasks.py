"""Running many tasks, in turn or side by side, with a progress bar."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from . import _checks as check
from . import _memory as memory
from ._checks import Seed
from ._memory import CGROUP

T = TypeVar("T")
MAX_RUNS = 10_000_000
SLICE = 10_000_000  # operations of a compiled loop, which take a few hundredths of a second
_JOB: ContextVar["_Job | None"] = ContextVar("job", default=None)


def replicate(
    function: Callable[[np.random.Generator], T],
    n: int,
    *,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> list[T]:
    """The results of `function(rng)` for `n` independent random generators, in order.

    Run `k` gets the `k`-th generator spawned from `rng`, so its result depends on neither `n` nor
    the executor.

    Parameters
    ----------
    executor
        Any `concurrent.futures` executor; by default the runs take turns. For one that uses
        processes, the function must pickle.
    progress
        Show a bar once the work has taken a second, in a terminal or a notebook.

    >>> import hawkeskit as hk
    >>> counts = hk.replicate(lambda rng: hk.Poisson(5.0).simulate(1, rng=rng).n_events, 400, rng=0)
    >>> round(sum(counts) / 400)
    5
    """
    if not callable(function):
        raise TypeError(f"function must take a random generator, but is {function!r:.60}.")
    if (n := check.count("n", n)) > MAX_RUNS:
        raise ValueError(f"n must be at most {MAX_RUNS:,}, but is {n:,}.")
    if executor is not None:  # every run's generator and future are made before the first result
        memory.require(2500 * n, f"n={n:,} runs on an executor", "lower n, or drop executor")
    random = check.generator(rng)
    return _run(
        function, (random.spawn(1)[0] for _ in range(n)), executor, _Job(n, "run", progress)
    )


class _Job:
    """What the tasks of one call share. Only the caller's thread touches the bar."""

    def __init__(self, n: int, unit: str, progress: bool, steps: int = 0) -> None:
        self.n, self.unit, self.steps, self.reports = n, unit, steps, list[int]()
        self.abandoned, self._start = False, time.monotonic()
        self._bar: Any = None
        # tqdm's widget ignores this variable. A job within another has no bar of its own.
        wanted = progress and not os.environ.get("TQDM_DISABLE") and _JOB.get() is None
        self._shown = wanted and _is_watched()

    def show(self, finished: int) -> None:
        checkpoint()
        done = max(sum(self.reports), finished * max(self.steps, 1))
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif self._shown and finished < self.n and time.monotonic() > self._start + 1:
            from tqdm.auto import tqdm  # in a notebook, this loads ipywidgets

            total, unit = self.n * max(self.steps, 1), "step" if self.steps else self.unit
            # tqdm keeps the TQDM_DISABLE that it saw when it was imported; ours is current.
            self._bar = tqdm(total=total, initial=done, leave=False, unit=unit, disable=False)

    def close(self) -> None:
        self.abandoned = True
        if self._bar is not None:
            self._bar.close()


def _is_watched() -> bool:
    """Whether stderr is a terminal or a notebook. In a file or a pipe, a bar is only litter."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    with suppress(AttributeError, ValueError):  # there is no stderr, or it is closed
        return sys.stderr.isatty()
    return False


@contextmanager
def without_bars() -> Iterator[None]:
    """Keep whatever this thread calls from showing a progress bar."""
    token = _JOB.set(_Job(1, "job", progress=False))
    try:
        yield
    finally:
        _JOB.reset(token)


def _run(
    function: Callable[[Any], T], items: Iterable[Any], executor: Executor | None, job: _Job
) -> list[T]:
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a concurrent.futures executor, such as ThreadPoolExecutor(4), "
            f"not {executor!r:.60}."
        )
    results, futures = list[T](), list[Future[T]]()

    def awaited(future: Future[T]) -> T:
        while not future.done():
            with suppress(TimeoutError):  # on Windows, an endless wait would not see an interrupt
                return future.result(timeout=0.2)
            job.show(len(results))
        return future.result()

    try:
        if executor:
            futures.extend(executor.submit(function, each) for each in items)
        for result in map(awaited, futures) if executor else map(function, items):
            results.append(result)
            job.show(len(results))
    except Exception as error:
        error.add_note(f"This was {job.unit} {len(results)} of {job.n}, counting from 0.")
        raise
    finally:
        for future in futures:
            future.cancel()
        job.close()
    return results


def processors() -> int:
    """How many processors this process may use, by its affinity and a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # no such file, or a quota of "max"
            quota, period = map(int, " ".join((CGROUP / f).read_text() for f in files).split())
            if quota > 0:
                return min(cores or 1, math.ceil(quota / period))
    return cores or 1


def side_by_side(
    function: Callable[[int], T],
    n: int,
    *,
    threads: int | None,
    progress: bool,
    executor: Executor | None = None,
    unit: str = "fit",
    steps: int = 0,
) -> list[T]:
    """`function(k)` for each `k` below `n`, on the executor or else on threads of its own.

    On those, an interrupt stops each task at its next `checkpoint`, and a task may report there
    how many of its `steps` it has taken.
    """
    workers = min(n, processors() if threads is None else check.count("threads", threads))
    job = _Job(n, unit, progress, steps)
    if executor is not None or (workers == 1 and not steps):
        return _run(function, range(n), executor, job)
    with ThreadPoolExecutor(workers, initializer=_JOB.set, initargs=(job,)) as pool:
        return _run(function, range(n), pool, job)


def in_background(work: Callable[[], None]) -> tuple[threading.Thread, Callable[[], None]]:
    """Start work on a thread. Gives that, and a function that ends it at its next `checkpoint`."""
    job = _Job(1, "job", progress=False)

    def run() -> None:
        _JOB.set(job)
        with suppress(CancelledError):
            work()

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return thread, job.close


def in_slices(loop: Callable[..., int], first: int, times: Any, *arguments: Any) -> None:
    """Run a compiled loop over the times from `first` on, with pauses in which Ctrl+C is seen.

    `loop(first, budget, times, *arguments)` stops after about `budget` operations, and gives the
    position to go on from.
    """
    while first < len(times):
        checkpoint()
        first = loop(first, SLICE, times, *arguments)


def checkpoint(steps: int = 0) -> None:
    """Report more steps taken, and end this thread's task if nobody is waiting for it."""
    if (job := _JOB.get()) is not None:
        if job.abandoned:
            raise CancelledError
        if steps:
            job.reports.append(steps)  # unlike a sum, this is safe between threads
