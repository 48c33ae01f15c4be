"""Today's shifts and cubicles, from flags or from a small table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.roster import POOLED, Roster, days_text, find_unit, unit_named
from edsim.errors import InputError
from edsim.scenario.shifts import MOST_ON_SHIFT, MOST_SHIFTS, Rota, Shift, times_of
from edsim.scenario.week import DAY_NAMES, DAYS
from edsim.systems.department.spec.keys import MOST_ROOMS
from edsim.tables import Table, find_columns
from edsim.tables.names import listed, words

ROLES = {
    "shift": ["shift", "shift name", "name"],
    "days": ["days", "day", "weekdays"],
    "from": ["from", "start", "starts", "begins", "start time"],
    "to": ["to", "end", "ends", "until", "finish", "end time"],
    "hours": ["hours", "times", "time", "period"],
    "count": ["count", "doctors", "number", "on duty", "people", "physicians", "headcount"],
    "staff": ["staff", "role", "grade", "job", "staff group"],
    "unit": ["unit", "area"],
    "plan": ["plan"],
    **{day: [day, name] for day, name in zip(DAYS, DAY_NAMES, strict=True)},
}
SHIFT_HEADERS = [header for headers in ROLES.values() for header in headers]
NO_DOCTORS = {"nurse", "nurses", "nursing", "porter", "porters", "clerk", "clerks", "reception"}
CUBICLE_WORDS = {"cubicle", "cubicles"}
OFF = ("", "-", "off")  # on a day on which the shift does not run
USUAL_DAYS = {
    **dict.fromkeys(("weekday", "weekdays"), "mon-fri"),
    **dict.fromkeys(("weekend", "weekends"), "sat,sun"),
    **dict.fromkeys(("all", "daily", "every day", "all week"), ""),
}
EXAMPLE = "Give a row for each shift, under the headers shift, days, from, to and count."


class Entry(NamedTuple):
    place: str  # for messages
    unit: str
    name: str
    hours: str
    people: float


class _Row(NamedTuple):
    place: str
    plan: str
    unit: str
    staff: str
    name: str
    hours: str
    counts: dict[str, float]  # by days


@dataclass
class Staffing:
    rosters: dict[str, Roster] = field(default_factory=dict)  # by unit
    cubicles: int | None = None
    notes: list[str] = field(default_factory=list)


def given_staffing(
    shifts: Mapping[str, int] | Table | None, cubicles: int | None, units: list[str]
) -> Staffing:
    """A key of `shifts` is `[UNIT/][NAME=]HOURS`."""
    found = Staffing()
    if isinstance(shifts, Table):
        entries = list(_from_table(shifts, units, found))
    else:
        entries = [_from_flag(key, count) for key, count in (shifts or {}).items()]
    if cubicles is not None:
        found.cubicles = _whole(f"--cubicles {cubicles}", cubicles, 1, MOST_ROOMS)
    by_unit: dict[str, dict[str, Shift]] = {}
    for entry in entries:
        own = by_unit.setdefault(unit_named(entry.unit, units, entry.place), {})
        if POOLED in by_unit and len(by_unit) > 1:
            raise InputError(f"{entry.place}: name the unit of every shift, or else of none.")
        if len(own) == MOST_SHIFTS:
            raise InputError(f"{entry.place}: a unit has at most {MOST_SHIFTS} shifts. Merge some.")
        _add(own, entry, is_repeated=sum((e.unit, e.name) == entry[1:3] for e in entries) > 1)
    for unit, own in by_unit.items():
        rota = Rota.of(own)
        if not rota.today.any():
            raise InputError(f"The shifts of {unit or 'the department'} have nobody on them.")
        found.rosters[unit] = Roster(rota.today @ rota.cover, own)
    return found


def _add(shifts: dict[str, Shift], entry: Entry, *, is_repeated: bool) -> None:
    try:
        times_of(entry.hours)
    except ValueError as error:
        raise InputError(f"{entry.place}: {error}") from None
    when = entry.hours.replace(":00", "").replace(":", "").replace("-", " to ")
    label = f"{entry.name} {entry.hours * (is_repeated or not words(entry.name))}".strip()[:60]
    name = "_".join(words(f"{entry.name[:40]} {when * (is_repeated or not words(entry.name))}"))
    while name in shifts:
        name += "_too"
    count = _whole(entry.place, entry.people, 0, MOST_ON_SHIFT)
    shifts[name] = Shift(hours=entry.hours, count=count, label=label * (label != name))


def _whole(place: str, number: float, least: int, most: int) -> int:
    if isinstance(number, str) or not (least <= number <= most and number == int(number)):
        raise InputError(f"{place}: Give a whole number from {least} to {most:,}.")
    return int(number)


def _from_flag(key: str, count: int) -> Entry:
    unit, _, rest = key.rpartition("/")
    name, _, hours = rest.rpartition("=")
    return Entry(f"--shift {key}={count}", unit.strip(), name.strip(), hours.strip(), count)


def _from_table(table: Table, units: list[str], found: Staffing) -> Iterator[Entry]:
    """It may be a study's rotas.csv, of which the first plan is today's."""
    rows = list(_rows(table))
    found.notes += [f"{table.name}: {note}" for note in table.notes]
    for reason, lines in table.skipped.items():
        found.notes.append(f"{table.name}: left out as {reason}: line {listed(map(str, lines))}.")
    if len(plans := list(dict.fromkeys(row.plan for row in rows))) > 1:
        found.notes.append(f"{table.name}: Only the plan {plans[0]!r} is read.")
    doctors, others = [], []
    for row in (row for row in rows if row.plan == plans[0]):
        if CUBICLE_WORDS & set(words(row.staff or row.name)):
            found.cubicles = _whole(row.place, max(row.counts.values(), default=0), 1, MOST_ROOMS)
        elif NO_DOCTORS & set(words(row.staff)) and "practitioner" not in row.staff.lower():
            others.append(row)
        else:
            doctors.append(row)
    if not doctors:
        raise InputError(f"{table.name}: It has no shift of doctors. {EXAMPLE}")
    for some, fate in ((doctors, "count as doctors'"), (others, "are left out, as no doctors'")):
        if kinds := list(dict.fromkeys(row.staff for row in some if row.staff)):
            found.notes.append(f"{table.name}: The shifts of {listed(kinds)} {fate}.")
    has_grades = len({row.staff for row in doctors}) > 1
    for row in doctors:
        unit = find_unit(row.staff, units) if row.staff else None
        name = f"{row.staff} {row.name}".strip() if has_grades and not unit else row.name
        for days, count in row.counts.items():
            yield Entry(
                row.place, row.unit or unit or "", name, f"{days} {row.hours}".strip(), count
            )


def _rows(table: Table) -> Iterator[_Row]:
    columns = find_columns(table, ROLES)
    if "staff" in columns and "count" not in columns and table.kind(columns["staff"]) == "number":
        columns["count"] = columns.pop("staff")
    by_day = [day for day in DAYS if day in columns]
    has_ends = {"from", "to"} <= columns.keys()
    if not (len(table) and (has_ends or "hours" in columns) and (by_day or "count" in columns)):
        raise InputError(
            f"{table.name}: No shifts were found under {listed(table.headers)}. {EXAMPLE}"
        )
    texts = {role: table.text(header).fillna("").tolist() for role, header in columns.items()}
    numbers = {role: table.numbers(columns[role], strict=False) for role in by_day or ["count"]}
    ends = [_clocks(table, columns[end]) for end in ("from", "to") if has_ends]
    for row, line in enumerate(table.lines):
        cells = defaultdict(str, {role: texts[role][row] for role in texts})
        on_days = {day: float(numbers[day][row]) for day in by_day if cells[day].lower() not in OFF}
        days = USUAL_DAYS.get(cells["days"].lower(), cells["days"])
        yield _Row(
            f"{table.name}: line {line}",
            cells["plan"],
            cells["unit"],
            cells["staff"],
            cells["shift"],
            hours=f"{ends[0][row]}-{ends[1][row]}" if has_ends else cells["hours"],
            counts=_by_days(on_days) if by_day else {days: numbers["count"][row]},
        )


def _clocks(table: Table, header: str) -> list[str]:
    """As HH:MM where they can be read. A number up to 24 is an hour."""
    minutes = table.clock(header).dt.total_seconds().to_numpy() / 60
    return [
        text
        if np.isnan(at) or (text.isdecimal() and len(text) < 3)
        else f"{round(at) // 60:02}:{round(at) % 60:02}"
        for text, at in zip(table.text(header).fillna(""), minutes, strict=True)
    ]


def _by_days(counts: dict[str, float]) -> dict[str, float]:
    """Days with the same count go together."""
    days: dict[float, list[int]] = {}
    for day, count in counts.items():
        days.setdefault(count, []).append(DAYS.index(day))
    return {days_text(alike): count for count, alike in days.items()}
