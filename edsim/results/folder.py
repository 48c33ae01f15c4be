"""One writer to a folder at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from optimize.errors import StudyError
from optimize.files import clear_partials

LOCK = ".lock"


@contextmanager
def only_writer(folder: Path) -> Iterator[None]:
    """Refuse a folder that is being written to. The system frees the lock if its holder dies.

    An interrupt leaves with a note that says how to go on.
    """
    lock = FileLock(folder / LOCK, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise StudyError(
            f"{folder}: Another edsim command is writing to this study. Wait for it to end, or "
            "stop it, or use another folder."
        ) from None
    except OSError as error:
        raise StudyError(
            f"{folder}: Cannot write here ({error.strerror}). Check the disk's free space and the "
            "folder's permissions, or work on a copy of the folder."
        ) from None
    try:
        clear_partials(folder)
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"Finished results are in {folder}. Run the same command to resume.")
        raise
    finally:
        lock.release()
