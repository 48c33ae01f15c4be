"""Keep what a native library prints out of standard output, which is for results."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import RLock

_lock = RLock()


@contextmanager
def native_output_discarded() -> Iterator[None]:
    """The whole process has one standard output, so keep the block short."""
    with _lock, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        try:
            kept = os.dup(1)
        except OSError:  # a program without a console
            yield
            return
        _flush()
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            _flush()
            os.dup2(kept, 1)
            os.close(kept)


def _flush() -> None:
    """C holds its output back in a buffer of its own."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
