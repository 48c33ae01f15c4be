"""A folder of results: its files' names, and one writer at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from edsim.errors import InputError
from optimize.errors import StudyError
from optimize.files import clear_partials

DATABASE = "study.db"
FRONT = "front.csv"
SUMMARY = "summary.json"
REPORT = "report.html"
SURROGATE = "surrogate"
COMPARISON = "comparison.db"  # of `edsim compare`, whose report has the same name
ELSEWHERE = "Choose another folder for --out."
LIBRARIES = ("edsim", "simpy", "numba", "numpy", "scipy", "torch")  # summary.json has versions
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


def prepare_folder(folder: Path, kind: str, database: str, names: Sequence[str]) -> None:
    """Make the folder, unless it holds one of these names without the database that wrote it."""
    taken = [name for name in names if (folder / name).exists()]
    if taken and not (folder / database).exists():
        raise InputError(f"{folder}: Its {taken[0]} belongs to no {kind} here. {ELSEWHERE}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: Cannot make this folder ({error.strerror}). {ELSEWHERE}"
        ) from None
