"""What `calibrate` gives, and saving it without losing what was there."""

import os
import shutil
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from edsim.calibration.outcome import EXAMPLE_LINES, Calibrated, Reading
from edsim.errors import InputError
from edsim.report.calibration import row_account
from edsim.results.displayed import Displayed
from optimize.files import write_text

if TYPE_CHECKING:
    from edsim.report.notebook import NotebookContents


class Saved(NamedTuple):
    scenario: Path
    report: Path | None
    earlier: Path | None  # the copy of a different scenario that was there


class Calibration(Calibrated, Displayed):
    """A scenario fitted to a log, and how far to trust it. Nothing here is about one patient.

    `scenario` is the result, and its `text` is the commented TOML. `verdict` says in a sentence
    whether it met its targets, `warnings` say where it is poor and what the log could not tell,
    and `notes` say what was decided on the way. `report` is all of this as a page of HTML.

    Each of the `checks` has a `measure`, a `group`, a `unit`, the `count` of rows behind it, its
    `observed` and `simulated` values, and the `margin` of the first, which is two standard errors.
    `ok` says whether it meets its target, and is None if it has none. `weeks` is "all", or
    "held out" for weeks that a trial fit did not see. `profiles` are the report's curves.

    `columns` gives the header that was taken for each role, and `account` what became of every
    column. `rows_used` counts the rows, and `left_out` and `partly_used` give line numbers by
    reason. `history` holds the log's figures over time, if it has dates. After a refit, `refit`
    says what was `kept`, which `edits` were found, and the `changes` in the values.
    """

    def __repr__(self) -> str:
        return f"<Calibration of {self.scenario.name!r} on {self.rows_used:,} rows>"

    @property
    def periods(self) -> list[dict[str, Any]]:
        """The log's own figures, with a row for each month or quarter."""
        return self.history.periods if self.history else []

    @property
    def shifts(self) -> list[dict[str, Any]]:
        """The steps and trends in those figures that are beyond chance."""
        return [shift.to_dict() for shift in self.history.shifts] if self.history else []

    def save(self, path: str | Path) -> Saved:
        """Write the scenario to `path`, which ends in .toml, and the report beside it.

        A different scenario that was there is copied first. The result has the three paths.
        """
        require_writable(path := Path(path).expanduser())
        path.parent.mkdir(parents=True, exist_ok=True)
        earlier = replace_scenario(path, self.scenario.text)
        if self.report is None:
            return Saved(path, None, earlier)
        write_text(report_path(path), self.report)
        return Saved(path, report_path(path), earlier)

    def to_dict(self) -> dict[str, Any]:
        """What `edsim calibrate --json` prints."""
        return as_read(self) | {
            "verdict": self.verdict,
            "checks": self.checks,
            "periods": self.periods,
            "shifts": self.shifts,
            "refit": self.refit and asdict(self.refit),
        }

    def _contents(self) -> "NotebookContents":
        from edsim.report import notebook

        return notebook.of_calibration(self)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        account = ["rows", "reason", "example lines", "count"]
        return {
            "Checks": pd.DataFrame(self.checks),
            "Columns": pd.DataFrame(list(self.columns.items()), columns=["role", "column"]),
            "Rows": pd.DataFrame(row_account(self).rows, columns=account),
            "Periods": pd.DataFrame(self.periods),
        }


def as_read(result: Calibrated | Reading) -> dict[str, Any]:
    return {
        "columns": result.columns,
        "account": result.account and result.account.to_dict(),
        "rows_used": result.rows_used,
        "left_out": _counted(result.left_out),
        "partly_used": _counted(result.partly_used),
        "notes": result.notes,
        "warnings": result.warnings,
    }


def _counted(lines: dict[str, list[int]]) -> dict[str, dict[str, Any]]:
    return {
        reason: {"rows": len(numbers), "example_lines": numbers[:EXAMPLE_LINES]}
        for reason, numbers in lines.items()
    }


def replace_scenario(path: Path, text: str) -> Path | None:
    """Write a scenario. A different one that was there is copied first, to the path returned."""
    earlier = None
    if path.exists() and path.read_text(encoding="utf-8", errors="replace") != text:
        names = (path.with_suffix(f".earlier-{number}.toml") for number in count(1))
        earlier = next(name for name in names if not name.exists())
        shutil.copy2(path, earlier)
        if report_path(path).is_file():
            shutil.copy2(report_path(path), report_path(earlier))
    write_text(path, text)
    return earlier


def report_path(scenario: Path) -> Path:
    return scenario.with_suffix(".calibration.html")


def require_writable(path: Path) -> None:
    """To be asked before the work, too."""
    if path.suffix.lower() != ".toml" or path.is_dir():
        raise InputError(f"{path}: A scenario is a TOML file. Give a name such as ours.toml.")
    require_folder(path)


def require_folder(path: Path) -> None:
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{path}: Cannot write in {folder}. Choose another folder.")
