"""Replace a file so that a crash at any moment leaves the old one or the new one, whole."""

import filecmp
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PARTIAL = re.compile(r"\..+\.\d+\.partial(\.[\w-]+)?")
_PAUSES = (0.05, 0.2, 0.75)  # seconds


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and move it there if the block succeeds."""
    temporary = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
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


def clear_partials(folder: Path) -> None:
    """Remove what killed writers left behind. The caller must be the folder's only writer."""
    for path in folder.iterdir():
        if _PARTIAL.fullmatch(path.name):
            with suppress(FileNotFoundError, PermissionError):  # one that is held can wait
                path.unlink()
