"""The one way that loops are compiled."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.registry import CPUDispatcher

F = TypeVar("F", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[F], F]:
    """Compile a serial loop that releases the GIL, cached on disk where that is possible."""

    def decorate(function: F) -> F:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            loop = numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # numba found no folder that it may write to
            return _interruptible(numba.njit(**settings)(function))
        installed = Path(function.__code__.co_filename).with_name("__pycache__")
        if os.access(installed, os.R_OK) and not os.access(installed, os.W_OK):
            with suppress(AttributeError, TypeError):  # these parts of numba are private
                _also_read(loop._cache, installed)
        return _interruptible(loop)

    return decorate


class _Loop(CPUDispatcher):
    """A compiled loop that reports Ctrl+C as what it is.

    Python sees the signal when numba wraps up the loop's results, and calls it a SystemError.
    """

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().__call__(*arguments, **options)
        except SystemError as error:
            cause = error.__cause__
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            if isinstance(cause, KeyboardInterrupt):
                raise cause from None
            raise


def _interruptible(loop: Any) -> Any:
    if type(loop) is CPUDispatcher:  # with NUMBA_DISABLE_JIT, it is a plain function
        loop.__class__ = _Loop
    return loop


def _also_read(cache: Any, folder: Path) -> None:
    """Let a user's own cache fall back on what the package's owner compiled.

    numba ignores a folder that it cannot write to. This one is as safe to read as the bytecode in
    it, and numba still checks each entry against the source, the processor and its own version.
    """
    own, load_own = cache._cache_file, cache._cache_file.load
    shared = type(own)(str(folder), cache._impl.filename_base, own._source_stamp)

    def load(key: Any) -> Any:
        with suppress(OSError):  # the owner's files may be private
            return load_own(key) or shared.load(key)

    own.load = load
