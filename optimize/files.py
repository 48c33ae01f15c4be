"""Replace a file so that a crash at any moment leaves the old one or the new one, whole."""

import filecmp
import os
import re
import socket
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PARTIAL = re.compile(r"\..+?(?:\.on-(?P<machine>[0-9a-f]{8}))?\.(?P<pid>\d+)\.partial(\.[\w-]+)?")
_MACHINE = f"{zlib.crc32(socket.gethostname().encode()):08x}"
_DAY_SECONDS = 24 * 3600.0
_CLOCK_SKEW = 600  # seconds, between this machine and a network drive
_PAUSES = (0.05, 0.2, 0.75)  # seconds


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and move it there if the block succeeds."""
    clear_partials(path.parent)
    temporary = path.with_name(f".{path.stem}.on-{_MACHINE}.{os.getpid()}.partial{path.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        _move(temporary, path)
    except OSError as error:
        if error.filename in (None, str(temporary)):  # a full disk names no file
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):  # on a read-only disk, even if there is none
            temporary.unlink()


def _move(temporary: Path, path: Path) -> None:
    """Windows refuses while another program has `path` open; a virus scanner soon lets go."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            temporary.replace(path)
            return
        with suppress(OSError):
            if filecmp.cmp(temporary, path, shallow=False):
                return
        time.sleep(pause)
    temporary.replace(path)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def clear_partials(folder: Path, patience: float = _DAY_SECONDS) -> None:
    """Remove what killed writers left behind, and nothing that a live one is writing.

    Whether a writer on another machine lives cannot be asked, so its file is removed once it has
    lain unchanged for `patience` seconds.
    """
    for path in folder.glob(".*.partial*"):
        if writer := _PARTIAL.fullmatch(path.name):
            with suppress(OSError):  # one that is held, or is another user's, can wait
                status = path.stat()
                if writer["machine"] in (None, _MACHINE):
                    written = max(status.st_mtime, status.st_ctime)
                    is_abandoned = _has_ended(int(writer["pid"]), written)
                else:
                    is_abandoned = time.time() - status.st_mtime >= patience
                if is_abandoned:
                    path.unlink()


def _has_ended(pid: int, written: float) -> bool:
    """A process that began after the file was written has only inherited the writer's number."""
    import psutil

    try:
        process = psutil.Process(pid)
        is_dead = process.status() == psutil.STATUS_ZOMBIE
        return bool(is_dead or process.create_time() > written + _CLOCK_SKEW)
    except psutil.AccessDenied:
        return False
    except (psutil.NoSuchProcess, OverflowError):
        return True
