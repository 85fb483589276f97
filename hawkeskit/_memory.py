"""How much memory this process may still take, and the refusal of a job that needs more."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

CGROUP, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
SMALL = 50e6  # bytes; a job under this is always tried, so ordinary calls ask the system nothing


def require(size: float, job: str, remedy: str) -> None:
    """Refuse a job that would hold `size` bytes at its peak, if there is no room for that.

    Without this it fails late, or the system ends the whole process with no message.
    """
    if size > SMALL and size > (left := available()):
        raise ValueError(
            f"{job} would need about {_in_words(size)} of memory, and this process has "
            f"{_in_words(left)} left; {remedy}."
        )


def available() -> float:
    """The bytes left under the least of the machine's memory, a container's and `ulimit -v`.

    What other programs hold is not counted, since it changes and can be swapped out.
    """
    import psutil

    used = psutil.Process().memory_info()
    left = min([psutil.virtual_memory().total, *_container_limits()]) - used.rss
    if sys.platform == "linux":  # macOS does not enforce this limit, and Windows has none
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            left = min(left, limit - used.vms)
    return float(max(left, SMALL))


def _container_limits() -> Iterator[int]:
    """Those of this process's control groups and of all above them, in versions 2 and 1."""
    groups = {Path()}
    with suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers in ("", "memory"):
                own = Path(path.lstrip("/"))
                groups |= {own, *own.parents}
    for group in groups:
        for file in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # no such file, or a limit of "max"
                yield int((CGROUP / file).read_text())


def _in_words(size: float) -> str:
    if size < 1e9:
        return f"{size / 1e6:.0f} MB"
    return f"{size / 1e9:,.1f} GB" if size < 1e15 else f"{size / 10**9:.2g} GB"
