"""The numbers of staff, beds and ambulances in a scenario, under the names that a planner knows."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from edsim.scenario import Scenario
from edsim.scenario.editing import dotted
from edsim.scenario.shifts import Shift
from edsim.systems.ambulance.system import AmbulanceService
from edsim.systems.department.spec.nouns import PLACES
from edsim.systems.department.system import Department


class Count(NamedTuple):
    owner: str  # the name of its unit or base
    label: str
    kind: Literal["shift", "staff", "place"]
    today: int = 0


def counts_in(scenario: Scenario) -> dict[str, Count]:
    """By dotted key, each count that is written as one whole number."""
    system = scenario.system
    if isinstance(system, Department):
        return dict(_of_department(system))
    return dict(_of_service(system)) if isinstance(system, AmbulanceService) else {}


def _of_department(department: Department) -> Iterator[tuple[str, Count]]:
    spec = department.spec
    for name, unit in spec.units.items():
        label, path = unit.label or name, ["units", name]
        rooms = department.table["units"][name].get("rooms")
        if unit.shifts:
            yield from _of_shifts(path, label, unit.shifts)
        elif department.noun([name]) in PLACES:
            yield from _by_period([*path, "rooms"], Count(name, label, "place"), rooms)
        elif name in spec.decisions or not spec.calibration:  # a fit adds units that are not real
            yield from _by_period([*path, "rooms"], Count(name, label, "staff"), rooms)


def _of_service(service: AmbulanceService) -> Iterator[tuple[str, Count]]:
    for name, base in service.spec.bases.items():
        label, path = f"Ambulances at {name}", ["bases", name]
        if base.ambulances or not base.shifts:
            yield dotted([*path, "ambulances"]), Count(name, label, "place", base.ambulances)
        yield from _of_shifts(path, label, base.shifts)


def _of_shifts(
    path: list[str], label: str, shifts: Mapping[str, Shift]
) -> Iterator[tuple[str, Count]]:
    for name, shift in shifts.items():
        count = Count(path[-1], f"{label} ({shift.hours})", "shift")
        yield from _by_period([*path, "shifts", name, "count"], count, shift.count)


def _by_period(path: list[str], count: Count, written: object) -> Iterator[tuple[str, Count]]:
    if isinstance(written, int):
        yield dotted(path), count._replace(today=written)
    elif isinstance(written, dict):
        for period, value in written.items():
            own = count._replace(label=f"{count.label} ({period})")
            yield from _by_period([*path, period], own, value)
