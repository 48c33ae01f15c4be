"""The numbers of staff, beds and ambulances in a scenario, under the names that a planner knows."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from edsim.scenario import Scenario
from edsim.scenario.editing import dotted
from edsim.systems.ambulance.system import AmbulanceService
from edsim.systems.department.spec.nouns import PLACES
from edsim.systems.department.system import Department


class Count(NamedTuple):
    label: str
    today: int
    kind: Literal["staff", "place"]


def counts_in(scenario: Scenario) -> dict[str, Count]:
    """By dotted key, each count that is written as one whole number."""
    system, found = scenario.system, dict[str, Count]()
    if isinstance(system, Department):
        for name, unit in system.spec.units.items():
            label, place = unit.label or name, dotted(["units", name])
            if not unit.shifts and system.noun([name]) in PLACES:
                rooms = system.table["units"][name]["rooms"]
                found |= dict(_by_period(f"{place}.rooms", label, rooms, "place"))
            elif not unit.shifts and (unit.doctor is False or name in system.spec.decisions):
                rooms = system.table["units"][name]["rooms"]
                found |= dict(_by_period(f"{place}.rooms", label, rooms, "staff"))
            for own, shift in unit.shifts.items():
                key = dotted(["units", name, "shifts", own, "count"])
                found |= dict(_by_period(key, f"{label} ({shift.hours})", shift.count, "staff"))
    elif isinstance(system, AmbulanceService):
        for name, base in system.spec.bases.items():
            label = f"Ambulances at {name}"
            if base.ambulances or not base.shifts:
                found[dotted(["bases", name, "ambulances"])] = Count(
                    label, base.ambulances, "place"
                )
            for own, shift in base.shifts.items():
                key = dotted(["bases", name, "shifts", own, "count"])
                found |= dict(_by_period(key, f"{label} ({shift.hours})", shift.count, "staff"))
    return found


def _by_period(
    key: str, label: str, written: object, kind: Literal["staff", "place"]
) -> Iterator[tuple[str, Count]]:
    if isinstance(written, int):
        yield key, Count(label, written, kind)
    elif isinstance(written, dict):
        for period, count in written.items():
            yield from _by_period(f"{key}.{dotted([period])}", f"{label} ({period})", count, kind)
