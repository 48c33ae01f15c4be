"""A folder of results: its files' names, and one writer at a time."""

import errno
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import BaseFileLock, FileLock, Timeout

from edsim.errors import InputError
from optimize.errors import StudyError
from optimize.files import clear_partials

DATABASE = "study.db"
FRONT = "front.csv"
ROTAS = "rotas.csv"  # if staff work in shifts
SUMMARY = "summary.json"
REPORT = "report.html"
PAPER = "paper.docx"
SURROGATE = "surrogate"
COMPARISON = "comparison.db"  # of `edsim compare`, whose report has the same name
ELSEWHERE = "Choose another folder for --out."
LIBRARIES = ("edsim", "simpy", "numba", "numpy", "scipy", "torch")  # summary.json has versions
READING_NOTES = "reading_notes"  # in the database: how results that were told by hand were read
ROUNDS = "rounds"  # in the database: the replications of each round that is run by hand
LOCK = ".lock"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)


@contextmanager
def only_writer(folder: Path) -> Iterator[None]:
    """Refuse a folder that is being written to. The system frees the lock if its holder dies.

    An interrupt leaves with a note that says how to go on.
    """
    lock = _lock(folder)
    try:
        lock.acquire()
    except (OSError, NotImplementedError) as error:
        raise StudyError(f"{folder}: {_why_not_locked(folder, error)}") from None
    try:
        clear_partials(folder, patience=0)  # no other machine can be writing to the study
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"Finished results are in {folder}. Run the same command to resume.")
        raise
    finally:
        lock.release()


def _lock(folder: Path) -> BaseFileLock:
    """The operating system's own lock. A marker file in its place would outlive a crash."""
    return FileLock(folder / LOCK, blocking=False, fallback_to_soft=False)


def _why_not_locked(folder: Path, error: Exception) -> str:
    if isinstance(error, Timeout):
        # Some drives refuse every lock as if it were held, so try a lock that nobody else can hold.
        try:
            with TemporaryDirectory(prefix=".", dir=folder) as own:
                _lock(Path(own)).acquire().lock.release()
        except OSError as other:
            error = other
        else:
            return (
                "Another edsim command is writing to this study. Wait for it to end, or stop it, "
                "or use another folder."
            )
    if isinstance(error, Timeout) or not isinstance(error, OSError) or error.errno in _NO_LOCKS:
        return (
            "This drive has no file locks, which keep a study whole. Some network drives lack "
            "them. Work in a folder on a local disk, and copy it here afterwards."
        )
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    what = "disk's free space" if is_full else "folder's permissions"
    return (
        f"Cannot write here ({error.strerror}). Check the {what}, or work on a copy of the folder."
    )


def write_each(folder: Path, writers: Mapping[str, Callable[[Path], None]], again: str) -> None:
    """Write every file that can be written: one that is open in Excel must not cost the others.

    `again` names the command that writes them once more.
    """
    refused: dict[str, OSError] = {}
    for name, write in writers.items():
        try:
            write(folder / name)
        except (InputError, OSError) as error:
            cause = error if isinstance(error, OSError) else error.__cause__
            if not isinstance(cause, OSError):
                raise
            refused[name] = cause
    if not refused:
        return
    cause = next(iter(refused.values()))
    remedy = (
        "Close it if it is open in a spreadsheet or another program"
        if isinstance(cause, PermissionError) or cause.errno == errno.EBUSY
        else "Check the disk's free space and the folder's permissions"
    )
    message = (
        f"{folder}: {' and '.join(refused)} cannot be written ({cause.strerror}), so any that "
        f"is there is out of date. {remedy}, then run {again}: all results are kept."
    )
    if REPORT not in refused:
        message += f" The new report is {folder / REPORT}."
    raise InputError(message)


def prepare_folder(folder: Path, kind: str, database: str, names: Sequence[str]) -> None:
    """Make the folder, unless it holds one of these names without the database that wrote it."""
    taken = [name for name in names if (folder / name).exists()]
    if taken and not (folder / database).exists():
        raise InputError(f"{folder}: Its {taken[0]} belongs to no {kind} here. {ELSEWHERE}")
    make_folder(folder, ELSEWHERE)


def make_folder(folder: Path, remedy: str) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: Cannot make this folder ({error.strerror}). {remedy}"
        ) from None
