"""Tables that a scenario names, and the copies of them that a study keeps."""

import hashlib
import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from edsim.errors import InputError
from edsim.scenario.schema import MistakeError
from optimize.files import replacing

INPUTS = "inputs"  # the folder of copies, within a study's
LARGEST = 300_000_000  # bytes


@dataclass(frozen=True)
class Input:
    """A table that a scenario names. Two are equal if their names and contents are."""

    name: str  # as the scenario writes it
    digest: str
    path: Path = field(compare=False)
    is_copy: bool = field(default=False, compare=False)  # whether it is a study's own


@dataclass(frozen=True)
class Copies:
    """The origin of a study's scenario: its folder, and each table's digest by name."""

    folder: Path
    digests: Mapping[str, str]

    def path(self, name: str) -> Path:
        """Where a table's copy lies. A study is not trusted, so no name can lead out of it."""
        words = f"{self.digests.get(name, '')[:12]}-{Path(name).name[-60:]}"
        return self.folder / INPUTS / re.sub(r"[^\w.-]", "_", words)


@dataclass(frozen=True)
class Within:
    """The origin of a scenario that is not trusted: it may name only files in this folder."""

    folder: Path


def find_input(key: str, name: str, origin: Any) -> Input:
    """Find the table named at `key`. `origin` is a folder, `Within`, `Copies`, or None for here."""
    if isinstance(origin, Within):
        if PureWindowsPath(name).anchor or ".." in PureWindowsPath(name).parts:
            raise MistakeError(
                key,
                f"'{name}' lies outside the scenario's folder. Write the file's name alone, and "
                "upload it with the scenario.",
            )
        origin = origin.folder
    is_copy = isinstance(origin, Copies)
    path = origin.path(name) if is_copy else (origin or Path()) / name
    remedy = (
        f"Put the original '{name}' there again, under that name."
        if is_copy
        else "Give a CSV or XLSX file, by its path from the scenario's folder."
    )
    if not os.path.isfile(path):  # noqa: PTH113 - it is False for a name that no file could have
        raise MistakeError(key, f"There is no file {path}. {remedy}")
    if path.stat().st_size > LARGEST:
        raise MistakeError(
            key, f"{path} is over the limit of {LARGEST // 10**6} MB. Use fewer, larger zones."
        )
    try:
        found = Input(name, _digest(path), path, is_copy)
    except OSError as error:
        raise MistakeError(key, f"Cannot read {path} ({error.strerror}). {remedy}") from None
    if is_copy and found.digest != origin.digests.get(name):
        raise MistakeError(key, f"The study's copy {path} has been changed. {remedy}")
    return found


def digests(inputs: Mapping[str, Input]) -> dict[str, str]:
    """Each table's digest by its name. Here and below, `inputs` are by the scenario's key."""
    return {each.name: each.digest for each in inputs.values()}


def changed_input(inputs: Mapping[str, Input], others: Mapping[str, Input]) -> str:
    """The first key whose table differs, or ""."""
    for key, other in others.items():
        if inputs.get(key) != other:
            return f"{key} (the contents of {other.name})"
    return ""


def keep_copies(inputs: Mapping[str, Input], folder: Path) -> None:
    for each in set(inputs.values()):
        copy = Copies(folder, digests(inputs)).path(each.name)
        copy.parent.mkdir(exist_ok=True)
        with replacing(copy) as temporary:
            shutil.copyfile(each.path, temporary)
            if _digest(temporary) != each.digest:
                raise InputError(f"{each.path} has changed since it was read. Load it again.")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
