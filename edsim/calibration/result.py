"""What calibration returns, for a visit log or a call log alike."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from edsim.results.calibration import Saved, save
from edsim.results.displayed import Displayed
from edsim.scenario.scenario import Scenario

EXAMPLE_LINES = 5


@dataclass(frozen=True)
class Calibration(Displayed):
    """A scenario fitted to a log, and how far to trust it. Nothing here is about one patient.

    Each of the `checks` has a `measure`, a `group`, a `unit` ("share" for a share), the `count` of
    rows behind it, its `observed` and `simulated` values, and `ok`: whether it meets its target,
    or None if it has none. Where some weeks were held out of the fit, `weeks` says which it is for.
    """

    scenario: Scenario  # its `text` is the commented TOML
    columns: dict[str, str]  # the header that was taken for each role
    rows_used: int
    left_out: dict[str, list[int]]  # line numbers, by reason
    notes: list[str]  # what was decided or assumed
    warnings: list[str]  # where the fit is poor, and what the log could not determine
    checks: list[dict[str, Any]] = field(default_factory=list)  # observed against simulated
    report: str | None = None  # HTML
    partly_used: dict[str, list[int]] = field(default_factory=dict)  # among the rows used
    verdict: str = ""  # the checks in a sentence

    def __repr__(self) -> str:
        return f"<Calibration of {self.scenario.name!r} on {self.rows_used:,} rows>"

    def save(self, path: str | Path) -> Saved:
        """Write the scenario, and the report beside it. A copy is kept of any that it replaces."""
        return save(Path(path).expanduser(), self.scenario.text, self.report)

    def to_dict(self) -> dict[str, Any]:
        """What `edsim calibrate --json` prints."""
        return {
            "columns": self.columns,
            "rows_used": self.rows_used,
            "left_out": _counted(self.left_out),
            "partly_used": _counted(self.partly_used),
            "notes": self.notes,
            "warnings": self.warnings,
            "verdict": self.verdict,
            "checks": self.checks,
        }


def _counted(lines: dict[str, list[int]]) -> dict[str, dict[str, Any]]:
    return {
        reason: {"rows": len(numbers), "example_lines": numbers[:EXAMPLE_LINES]}
        for reason, numbers in lines.items()
    }
