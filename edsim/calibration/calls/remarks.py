"""What a calibration has to tell, collected as it goes."""

from dataclasses import dataclass, field

from edsim.scenario.sections import Doubts
from edsim.tables import Table
from optimize.arrays import Mask

NO_GUIDE = "This log is no guide to placing a base."
MISSES = "The fit misses some of the logged times."
WHERE_AND_WHEN = "Where each ambulance set out from, and how many were on duty at each hour."


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)  # these also go into the scenario
    warnings: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)  # these stand beside every finding
    is_no_guide: bool = False  # whether the log leaves unknown what a base gains
    left_out: dict[str, list[int]] = field(default_factory=dict)
    partly_used: dict[str, list[int]] = field(default_factory=dict)

    def assume(self, text: str, *, warning: str = "", no_guide: bool = False) -> None:
        """With `warning`, the remedy, the assumption is one that results may turn on."""
        self.assumptions.append(text)
        self.is_no_guide |= no_guide
        if warning:
            self.caveats.insert(0 if no_guide else len(self.caveats), text)
            self.warnings.append(f"{text} {warning}")
        else:
            self.notes.append(text)

    def doubts(self, *, has_misses: bool) -> Doubts:
        caveats = [*self.caveats, MISSES] if has_misses else self.caveats
        if not self.is_no_guide:
            return Doubts(caveats=caveats)
        return Doubts(caveats=[NO_GUIDE, *caveats], illustrative=True, data_wanted=[WHERE_AND_WHEN])


def lines_by_reason(table: Table, reasons: dict[str, Mask]) -> dict[str, list[int]]:
    return {reason: table.lines[rows].tolist() for reason, rows in reasons.items() if rows.any()}
