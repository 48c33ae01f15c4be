"""Today's shifts as a grid, with a row for each shift and a column for each day, and back again."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from edsim.app.uploads import slug
from edsim.calibration.visits.roster import days_text
from edsim.errors import InputError
from edsim.scenario import Scenario
from edsim.scenario.editing import dotted, unused
from edsim.scenario.shifts import MOST_ON_SHIFT, Rota, Shift, ShiftCounts, times_of
from edsim.scenario.week import DAYS
from edsim.systems.department.system import Department

UNIT, SHIFT, FROM, TO, PAY = "Unit", "Shift", "From", "To", "Pay per hour"
WEEKDAYS = [day.title() for day in DAYS]
TYPES = dict.fromkeys([UNIT, SHIFT, FROM, TO], "string") | dict.fromkeys([*WEEKDAYS, PAY], "float")
USUAL = (("Early", "08:00", "16:00"), ("Late", "16:00", "24:00"), ("Night", "00:00", "08:00"))

Shifts = dict[str, dict[str, Shift]]  # by the unit's label, and then by the shift's name


def grid_of(shifts: Shifts) -> pd.DataFrame:
    """Days share a row if they have the same name, times and pay."""
    rows: list[tuple[dict[str, Any], dict[str, int]]] = []
    for unit, own in shifts.items():
        for name, shift in own.items():
            label = (shift.label or name).removesuffix(shift.hours).strip()  # the reader adds them
            start, end = shift.times.text.split("\N{EN DASH}")
            counts, rates = shift.by_day("count"), shift.by_day("cost_per_hour")
            for day, people, pay in zip(shift.times.days, counts, rates, strict=True):
                head = {UNIT: unit, SHIFT: label, FROM: start, TO: end, PAY: pay}
                for other, days in rows:
                    if other == head and WEEKDAYS[day] not in days:
                        days[WEEKDAYS[day]] = people
                        break
                else:
                    rows.append((head, {WEEKDAYS[day]: people}))
    return _typed([head | days for head, days in rows])


def blank_grid() -> pd.DataFrame:
    return _typed([dict(zip((SHIFT, FROM, TO), row, strict=True)) for row in USUAL])


def _typed(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(TYPES)).astype(TYPES)


def shifts_in(grid: pd.DataFrame) -> Shifts:
    """A row with no day filled in is passed over."""
    shifts: Shifts = {}
    for number, cells in enumerate(grid.to_dict("records"), 1):
        row = {str(column): value for column, value in cells.items() if not pd.isna(value)}
        if counts := {day: row[name] for day, name in enumerate(WEEKDAYS) if name in row}:
            label, own = row.get(SHIFT, "").strip(), shifts.setdefault(row.get(UNIT, ""), {})
            name = unused(slug(label) or "shift", own)
            try:
                own[name] = _shift(row, counts, "" if label == name else label)
            except ValueError as error:
                place = f"Row {number} ({label})" if label else f"Row {number}"
                raise InputError(f"{place}: {error}") from None
    for unit, own in shifts.items():
        if len({shift.cost_per_hour is None for shift in own.values()}) > 1:
            whose = f" of {unit}" if unit else ""
            raise InputError(
                f"Some shifts{whose} have a pay per hour, and some have none. "
                "Give it for all of them, or for none."
            )
    return shifts


def _shift(row: Mapping[str, Any], counts: Mapping[int, float], label: str) -> Shift:
    if FROM not in row or TO not in row:
        raise ValueError("Give the times at which it starts and ends, as in 08:00 and 16:00.")
    if any(not 0 <= people <= MOST_ON_SHIFT or people % 1 for people in counts.values()):
        raise ValueError(f"Give whole numbers of people, from 0 to {MOST_ON_SHIFT:,}.")
    if row.get(PAY, 0) < 0:
        raise ValueError("Give a pay per hour of 0 or more.")
    clock = "-".join(re.sub(r"^(\d\d?)[.h]?(\d\d)$", r"\1:\2", row[e].strip()) for e in (FROM, TO))
    times_of(clock)
    days_with: dict[int, list[int]] = {}
    for day, people in counts.items():
        days_with.setdefault(int(people), []).append(day)
    by_days = {days_text(days): people for people, days in days_with.items()}
    return Shift(
        hours=f"{days_text(list(counts))} {clock}".strip(),
        count=by_days if len(by_days) > 1 else next(iter(days_with)),
        cost_per_hour=row.get(PAY),
        label=label,
    )


def cover_of(shifts: Mapping[str, Shift]) -> list[float]:
    """The mean number on duty in each hour of the week."""
    rota = Rota.of(shifts)
    return list(rota.today @ rota.cover)


def staff_groups(scenario: Scenario) -> dict[str, str]:
    """The names of the units that work in shifts, by their labels."""
    if not isinstance(department := scenario.system, Department):
        return {}
    groups: dict[str, str] = {}
    for name, unit in department.spec.units.items():
        if unit.shifts:
            groups[unused(unit.label or name, groups)] = name
    return groups


def shifts_of(scenario: Scenario) -> Shifts:
    """Each shift has its own pay, where it had its unit's."""
    found: Shifts = {}
    for label, name in staff_groups(scenario).items():
        assert isinstance(scenario.system, Department)
        unit = scenario.system.spec.units[name]
        usual = unit.cost_per_hour if "cost_per_hour" in unit.model_fields_set else None
        found[label] = {
            own: shift.model_copy(update={"cost_per_hour": usual})
            if shift.cost_per_hour is None
            else shift
            for own, shift in unit.shifts.items()
        }
    return found


def changes_for(scenario: Scenario, shifts: Shifts) -> Iterator[tuple[str, Any]]:
    """By dotted key, what makes these shifts today's. A search can then still vary them."""
    department, before = scenario.system, shifts_of(scenario)
    groups = staff_groups(scenario)
    if shifts.keys() - groups:
        raise InputError("Choose the staff group of every shift.")
    for label, name in groups.items():
        assert isinstance(department, Department)
        if not (own := shifts.get(label)):
            raise InputError(f"{label} would have no shift. Give them at least one.")
        if grid_of({label: own}).equals(grid_of({label: before[label]})):
            continue
        written = {key: shift.model_dump(exclude_defaults=True) for key, shift in own.items()}
        yield from ((dotted(["units", name, "shifts", key]), written[key]) for key in written)
        gone = before[label].keys() - own.keys()
        yield from ((dotted(["units", name, "shifts", key]), None) for key in gone)
        unpriced = all(shift.cost_per_hour is None for shift in own.values())
        if unpriced and "cost_per_hour" in department.table["units"][name]:
            yield dotted(["units", name, "cost_per_hour"]), None
        if (decided := department.spec.decisions.get(name)) and decided.shifts:
            yield dotted(["decisions", name, "shifts"]), _widened(decided.shifts, own)


def _widened(rules: ShiftCounts, shifts: Mapping[str, Shift]) -> dict[str, Any]:
    """The same rules for a search, with ranges and days that hold the new counts."""

    def old(bound: int | dict[str, int], name: str) -> int:
        return bound if isinstance(bound, int) else bound.get(name, 0)

    counts = {
        name: dict(zip(s.times.days, s.by_day("count"), strict=True)) for name, s in shifts.items()
    }
    days_differ = any(
        len({own[day] for day in days}) > 1
        for own in counts.values()
        for days in rules.groups(list(own)).values()
    )
    return {
        "min": {name: min(old(rules.min, name), *own.values()) for name, own in counts.items()},
        "max": {
            name: min(max(old(rules.max, name), max(own.values()) + 1), MOST_ON_SHIFT)
            for name, own in counts.items()
        },
        "per_day": rules.per_day or days_differ,
        "same_days": [] if days_differ else rules.same_days,
        "fixed": [name for name in rules.fixed if name in shifts],
    }
