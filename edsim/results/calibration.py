"""Writing a calibration's scenario and report, without losing what was there."""

import os
import shutil
from itertools import count
from pathlib import Path
from typing import NamedTuple

from edsim.errors import InputError
from optimize.files import write_text


class Saved(NamedTuple):
    scenario: Path
    report: Path | None
    earlier: Path | None  # the copy of a different scenario that was there


def report_path(scenario: Path) -> Path:
    return scenario.with_suffix(".calibration.html")


def require_writable(path: Path) -> None:
    """To be asked before the work, too."""
    if path.suffix.lower() != ".toml" or path.is_dir():
        raise InputError(f"{path}: A scenario is a TOML file. Give a name such as ours.toml.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{path}: Cannot write in {folder}. Choose another folder.")


def save(path: Path, scenario: str, report: str | None) -> Saved:
    require_writable(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    earlier = None
    if path.exists() and path.read_text(encoding="utf-8", errors="replace") != scenario:
        names = (path.with_suffix(f".earlier-{number}.toml") for number in count(1))
        earlier = next(name for name in names if not name.exists())
        shutil.copy2(path, earlier)
        if report_path(path).is_file():
            shutil.copy2(report_path(path), report_path(earlier))
    write_text(path, scenario)
    if report is not None:
        write_text(report_path(path), report)
    return Saved(path, None if report is None else report_path(path), earlier)
