"""How a system's plans and measures are put in tables of text.

This is apart from the views in `edsim.report.systems`, which load every system. A command that
only prints a table loads no system but its own.
"""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, ClassVar

from edsim.scenario import System
from optimize.problem.variables import brief

TEXTS = {
    "department": "edsim.report.text.department:DepartmentText",
    "ambulance": "edsim.report.text.ambulance:AmbulanceText",
}

MeasureTable = tuple[list[str], dict[str, str]]
"""The kinds of group that are its rows, and the unit of each measure that is a column."""


class SystemText:
    """The text for any system. One that was written for a release may have methods of its own."""

    wait_label: ClassVar[str] = "Mean wait"

    def __init__(self, system: System) -> None:
        self.system = system

    def in_brief(self, decision: Mapping[str, Any]) -> dict[str, str]:
        """A plan as a few short cells, by heading."""
        if hasattr(self.system, "in_brief"):
            return dict(self.system.in_brief(decision))
        return {name: brief(value) for name, value in decision.items()}

    def measure_tables(self) -> list[MeasureTable]:
        """The tables that `edsim simulate` prints for one plan."""
        return self.system.measure_tables() if hasattr(self.system, "measure_tables") else []

    @property
    def has_shifts(self) -> bool:
        """Whether plans have a `rota`."""
        return False

    def rota(self, decision: Mapping[str, float]) -> list[dict[str, object]]:
        """A row for each shift, with how many a plan puts on it from "Mon" to "Sun"."""
        return []


def text_of(system: System) -> SystemText:
    name = system.spec.system
    kind: type[SystemText] = resolve_name(TEXTS[name]) if name in TEXTS else SystemText
    return kind(system)
