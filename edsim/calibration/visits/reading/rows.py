"""What the three shapes of table are read into, and the account of every row."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from edsim.calibration.visits.reading.statuses import Statuses
from edsim.tables import Table
from edsim.tables.account import TableAccount
from edsim.tables.columns import Columns
from optimize.arrays import Floats, Ints, Mask


@dataclass
class LogReading:
    """The reading of one log. Each row is kept, or left out for the first reason that it meets."""

    table: Table
    columns: Columns
    statuses: Statuses
    account: TableAccount = field(init=False)  # of the columns, once the log has been read
    kept: Mask = field(init=False)
    left_out: dict[str, list[int]] = field(init=False)
    partly_used: dict[str, list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # of what may have been misread

    def __post_init__(self) -> None:
        self.kept = np.ones(len(self.table), dtype=bool)
        self.left_out = dict(self.table.skipped)

    @property
    def shown_roles(self) -> dict[str, str]:
        """An event's or a count's own time is no arrival, and goes by `date` and `time`."""
        columns = self.columns
        if not columns.keys() & {"event", "count"}:
            return dict(columns)
        names = {"arrival": "date" if "arrival_time" in columns else "time", "arrival_time": "time"}
        return {names.get(role, role): header for role, header in columns.items()}

    def leave_out(self, reason: str, rows: Mask | Ints) -> None:
        if lines := self._lines(rows):
            self.left_out[reason] = lines
            self.kept[rows] = False

    def use_in_part(self, reason: str, rows: Ints) -> None:
        if lines := self._lines(rows):
            self.partly_used[reason] = lines

    def _lines(self, rows: Mask | Ints) -> list[int]:
        lines: list[int] = np.sort(self.table.lines[rows][self.kept[rows]]).tolist()
        return lines


@dataclass(frozen=True)
class RawVisits:
    """An entry per visit. Durations are minutes from arrival, as written, and NaN if blank."""

    row: Ints  # the table's row that stands for the visit
    clock: Floats  # local minutes from a Monday's midnight
    seen: Floats
    departure: Floats
    unseen: Mask  # by its status
    unfinished: Mask
    admitted: Mask
    bed_request: Floats
    label_rows: Mapping[str, Ints] = field(default_factory=dict)  # by role, if not `row`
    listed_hours: Ints | None = None  # of the clock, if a table of counts lists even empty ones
