"""The rooms that a user says were staffed, and the shifts of a roster."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter, ValidationError

from edsim.errors import InputError
from edsim.scenario.shifts import Shift
from edsim.scenario.week import DAYS, OTHER
from edsim.systems.department.spec.keys import UnitSpec
from edsim.tables.names import listed, words
from optimize.arrays import Floats, Ints

POOLED = ""  # the key of a roster for the whole department
FITTED_CHANGES = (0, 8, 12, 16, 20)  # shifts of both eight and twelve hours fit these
FITTED_SHIFTS = ("Night", "Morning", "Afternoon", "Evening", "Late")
USUAL_CHANGES = (0, 8, 16)
EXAMPLE = "Write it like --rooms 8-20=3 --rooms 20-8=2."

Rooms = int | Mapping[str, int]


class Roster(NamedTuple):
    rooms: Floats  # the mean in each hour of the week
    shifts: dict[str, Shift]  # if it was given as such


def given_rosters(rooms: Rooms | None, units: list[str]) -> dict[str, Roster]:
    """For each unit named, from keys such as "8-20" and "fast/8-20"."""
    if rooms is None:
        return {}
    periods: dict[str, dict[str, Any]] = {}
    for key, count in (rooms if isinstance(rooms, Mapping) else {OTHER: rooms}).items():
        unit, _, period = (part.strip() for part in key.rpartition("/"))
        if not unit and period != OTHER and find_unit(period, units):
            unit, period = period, OTHER
        periods.setdefault(unit_named(unit, units, f"--rooms {key}={count}"), {})[period] = count
    if POOLED in periods and len(periods) > 1:
        raise InputError("--rooms: name the unit in each, as in fast/8-20=2, or else in none.")
    return {unit: Roster(_roster(table).astype(float), {}) for unit, table in periods.items()}


def find_unit(name: str, units: list[str]) -> str | None:
    return {"".join(words(unit)): unit for unit in units}.get("".join(words(name)))


def unit_named(name: str, units: list[str], place: str) -> str:
    """The log's own spelling, or POOLED for no name."""
    if not name:
        return POOLED
    if (found := find_unit(name, units)) is None:
        have = f"Its units are {listed(units)}." if units else "It has no column of units."
        raise InputError(f"{place}: the log has no unit {name!r}. {have}")
    return found


def _roster(periods: dict[str, Any]) -> Ints:
    try:
        roster = np.array(TypeAdapter(UnitSpec).validate_python({"rooms": periods}).rooms)
    except ValidationError as error:
        cause = (
            error.errors()[0]["msg"].removeprefix("Value error, ").replace("`other = 0`", "other=0")
        )
        raise InputError(f"--rooms: {cause} {EXAMPLE}") from None
    if not roster.any():
        raise InputError(f"--rooms: this roster has no room at any hour. {EXAMPLE}")
    return roster


def stretches(roster: Ints, also: tuple[int, ...] = ()) -> dict[str, int]:
    """The roster as periods of equal rooms, which are cut at the hours in `also` too."""
    days: dict[bytes, list[int]] = {}
    for day, hours in enumerate(roster.reshape(7, 24)):
        days.setdefault(hours.tobytes(), []).append(day)
    periods = {}
    for alike in days.values():
        hours = roster.reshape(7, 24)[alike[0]]
        cuts = {*np.flatnonzero(hours != np.roll(hours, 1)).tolist(), *also}
        # Only where all days are alike can a period run past midnight.
        starts = sorted(cuts if len(days) == 1 and cuts else {0, *cuts})
        for start, end in zip(starts, [*starts[1:], starts[0] or 24], strict=True):
            periods[f"{days_text(alike)} {start}-{end}".strip()] = int(hours[start])
    return periods


def shifts(roster: Ints, *, estimated: bool) -> dict[str, str]:
    """Staffed periods by name. A roster with no shifts of its own gets three of eight hours."""
    usual = () if np.ptp(roster) else USUAL_CHANGES
    periods = stretches(roster, FITTED_CHANGES if estimated else usual)
    return {"_".join(words(p.replace("-", " to "))): p for p, rooms in periods.items() if rooms}


def days_text(days: list[int]) -> str:
    if len(days) == 7:
        return ""
    if len(days) > 2 and days[-1] - days[0] == len(days) - 1:
        return f"{DAYS[days[0]]}-{DAYS[days[-1]]}"
    return ",".join(DAYS[day] for day in days)
