"""What a calibration has to tell, collected as it goes."""

from dataclasses import dataclass, field

from edsim.tables import Table
from optimize.arrays import Mask


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)  # these also go into the scenario
    warnings: list[str] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=dict)
    partly_used: dict[str, list[int]] = field(default_factory=dict)

    def assume(self, text: str, *, warning: str = "") -> None:
        """With `warning`, the remedy, the assumption is one that results may turn on."""
        self.assumptions.append(text)
        if warning:
            self.warnings.append(f"{text} {warning}")
        else:
            self.notes.append(text)


def lines_by_reason(table: Table, reasons: dict[str, Mask]) -> dict[str, list[int]]:
    return {reason: table.lines[rows].tolist() for reason, rows in reasons.items() if rows.any()}
