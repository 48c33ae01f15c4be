"""A model's two files, replaced as one.

The description holds the checksum of its weights. Saving writes it under a pending name, swaps
the weights in (the moment at which the model changes), and then gives it its proper name. A
reader takes whichever description matches the weights, so a kill between any two steps is safe.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from surrogate.errors import SurrogateError

FORMAT = 1
DESCRIPTION, WEIGHTS = "model.json", "weights.safetensors"
_PENDING, _PARTIAL = ".model.json.pending", ".partial"
_CHECKSUM = "weights_sha256"
_FILE_BROWSER_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def write(directory: Path, description: dict[str, Any], weights: bytes) -> None:
    """Put a model into a directory that is new, empty or holds only a model."""
    stamped = {"format": FORMAT, _CHECKSUM: sha256(weights).hexdigest(), **description}
    with _saving(directory):
        directory.mkdir(parents=True, exist_ok=True)
        _refuse_other_contents(directory)
        if (directory / WEIGHTS).exists() and _is_pending(directory, _checksum(directory)):
            (directory / _PENDING).replace(directory / DESCRIPTION)  # Finish an interrupted save.
        _replace(directory / _PENDING, json.dumps(stamped, indent=1).encode() + b"\n")
        _replace(directory / WEIGHTS, weights)
        (directory / _PENDING).replace(directory / DESCRIPTION)


def require_replaceable(directory: Path) -> None:
    """Refuse now, and change nothing, if `write` would refuse this directory's contents."""
    with _saving(directory), suppress(FileNotFoundError):
        _refuse_other_contents(directory)


@contextmanager
def _saving(directory: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SurrogateError(
            f"Cannot save a model in {directory}: {error.strerror}. "
            "Choose a writable directory with free space."
        ) from error


def read(directory: Path) -> tuple[dict[str, Any], bytes]:
    """A description of today's format, and the weights that belong to it."""
    try:
        if (directory / WEIGHTS).is_file() and _is_pending(directory, _checksum(directory)):
            description = _description(directory / _PENDING)
        else:
            description = _description(directory / DESCRIPTION)
        weights = (directory / WEIGHTS).read_bytes()
    except OSError as error:
        raise SurrogateError(
            f"Cannot read {error.filename}: {error.strerror}. "
            f"Give a model's directory, which holds {DESCRIPTION} and {WEIGHTS}."
        ) from error
    if description.get(_CHECKSUM) != sha256(weights).hexdigest():
        raise damaged(directory / WEIGHTS, f"it does not match the checksum in {DESCRIPTION}")
    return description, weights


def damaged(path: Path, cause: str) -> SurrogateError:
    return SurrogateError(f"{path} is damaged: {cause}. Restore a copy, or train the model again.")


def _description(path: Path) -> dict[str, Any]:
    try:
        description = json.loads(path.read_bytes())
    except ValueError as error:
        raise damaged(path, f"it is not valid JSON ({error})") from None
    if not isinstance(description, dict) or not isinstance(description.get("format"), int):
        raise damaged(path, "it has no format number")
    if description["format"] > FORMAT:
        raise SurrogateError(
            f"{path} has format {description['format']}, which is newer than the format {FORMAT} "
            "that this version reads. Upgrade to open it."
        )
    return description


def _checksum(directory: Path) -> str:
    return sha256((directory / WEIGHTS).read_bytes()).hexdigest()


def _is_pending(directory: Path, checksum: str) -> bool:
    """Whether a save stopped after swapping in the weights."""
    pending = directory / _PENDING
    return pending.exists() and _description(pending).get(_CHECKSUM) == checksum


def _refuse_other_contents(directory: Path) -> None:
    names = {path.name for path in directory.iterdir()} - _FILE_BROWSER_LITTER - {_PARTIAL}
    others = names - {DESCRIPTION, WEIGHTS, _PENDING}
    if not others and _PENDING not in names and not _has_our_description(directory):
        others = names  # Other tools use these two file names too.
    if others:
        raise SurrogateError(
            f"{directory} holds {min(others)}, which is not part of a saved surrogate. "
            "Save to a new or empty directory."
        )


def _has_our_description(directory: Path) -> bool:
    """True also of a truncated one, as the checksum comes at its top."""
    path = directory / DESCRIPTION
    return path.is_file() and _CHECKSUM.encode() in path.read_bytes()


def _replace(path: Path, content: bytes) -> None:
    partial = path.with_name(_PARTIAL)
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()
