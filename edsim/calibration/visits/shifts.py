"""Today's shifts and cubicles, from flags or from a table, and what they amount to."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from edsim.calibration.side_tables import SideTable
from edsim.calibration.visits.roster import POOLED, Roster, days_text, unit_named
from edsim.calibration.visits.roster_table.days import read_days
from edsim.calibration.visits.roster_table.hours import LONGEST_USUAL_MINUTES, read_spans
from edsim.calibration.visits.roster_table.layout import SHIFT_HEADERS
from edsim.calibration.visits.roster_table.week import GivenShift, read_week
from edsim.errors import InputError
from edsim.scenario.shifts import MOST_ON_SHIFT, MOST_SHIFTS, Rota, Shift, times_of
from edsim.scenario.week import DAYS, periods_of
from edsim.systems.department.spec.keys import MOST_ROOMS
from edsim.tables import Table, TableLike, read_table
from edsim.tables.account import TableAccount
from edsim.tables.names import listed, words
from edsim.time_units import DAY_MINUTES, WEEK_HOURS

GivenShifts = Mapping[str, int] | Table | SideTable | None

DOCTOR_MINUTES = (5, 150)  # rostered for each visit; outside these, a misreading is likelier


@dataclass
class GivenStaffing:
    rosters: dict[str, Roster] = field(default_factory=dict)  # by unit
    cubicles: int | None = None
    notes: list[str] = field(default_factory=list)
    account: TableAccount | None = None  # of a table's columns


def roster_table(
    source: TableLike,
    columns: Mapping[str, str] | None = None,
    labels: Mapping[str, str | Sequence[str]] | None = None,
) -> SideTable:
    """Open a roster, from a file or a data frame, for `given_staffing` to read.

    `columns` has the header for a role, and `labels` the titles that mean "doctor" or "not_doctor".
    """
    table = read_table(source, expect=[*SHIFT_HEADERS, *(columns or {}).values()])
    return SideTable(table, columns or {}, labels or {})


def given_staffing(
    shifts: GivenShifts, cubicles: int | None = None, units: list[str] | None = None
) -> GivenStaffing:
    """Read a roster, and say in `notes` what it amounts to. It needs no log and no fit.

    `shifts` is a table, or has the number of doctors for each key `[UNIT/][NAME=]HOURS`.
    `cubicles` overrides the table's own. `units` are the log's, if there is one.
    """
    found, source, is_hourly = GivenStaffing(), "The roster", False
    if isinstance(shifts, Table | SideTable):
        given = SideTable(shifts) if isinstance(shifts, Table) else shifts
        entries, found.cubicles, is_hourly, columns = read_week(given, units)
        source, found.account, found.notes = given.table.name, columns.account(), columns.notes()
        if not entries:
            raise InputError(f"The shifts of {source} have nobody on them.")
        if found.cubicles:
            _whole(f"{source}: its cubicles", found.cubicles, 1, MOST_ROOMS)
    else:
        entries = [_from_flag(key, count) for key, count in (shifts or {}).items()]
    if cubicles is not None:
        found.cubicles = _whole(f"--cubicles {cubicles}", cubicles, 1, MOST_ROOMS)
    by_unit: dict[str, dict[str, Shift]] = {}
    for entry in entries:
        unit = entry.unit if units is None else unit_named(entry.unit, units, entry.place)
        own = by_unit.setdefault(unit, {})
        if POOLED in by_unit and len(by_unit) > 1:
            raise InputError(f"{entry.place}: name the unit of every shift, or else of none.")
        _add(
            own,
            entry,
            is_repeated=sum((e.unit, e.name) == (entry.unit, entry.name) for e in entries) > 1,
        )
        if len(own) > MOST_SHIFTS and not is_hourly:
            raise InputError(f"{entry.place}: a unit has at most {MOST_SHIFTS} shifts. Merge some.")
    shown = []
    for unit, own in by_unit.items():
        rota = Rota.of(own)
        if not rota.today.any():
            raise InputError(f"The shifts of {unit or 'the department'} have nobody on them.")
        rooms = rota.today @ rota.cover
        found.rosters[unit] = Roster(rooms, {} if is_hourly else own)
        place = f"{source}, unit {unit!r}" if unit else source
        shown.append(f"{place}: {_in_brief(rota, own)}")
    if shown and found.cubicles:
        shown[-1] += f" There are {found.cubicles} cubicles."
    found.notes[:0] = shown
    return found


def against_the_log(staffing: GivenStaffing, visits_a_week: float) -> Iterator[str]:
    """A warning if the roster is out of all proportion to the visits, however that came about."""
    hours = sum(roster.rooms.sum() for roster in staffing.rosters.values())
    minutes = 60 * hours / visits_a_week
    said = (
        f"The roster has {hours:,.0f} doctor-hours for {visits_a_week:,.0f} visits a week, which "
        f"is {minutes:,.0f} minutes for each."
    )
    if minutes > DOCTOR_MINUTES[1] and hours > 2 * WEEK_HOURS * len(staffing.rosters):
        yield f"{said} Check that it has no other staff, totals or repeated weeks in it."
    elif minutes < DOCTOR_MINUTES[0] and POOLED in staffing.rosters:
        yield f"{said} Check that it has all the doctors."


def _in_brief(rota: Rota, shifts: dict[str, Shift]) -> str:
    """A line that whoever made the roster can check."""
    hours = np.bincount(rota.days, rota.today * rota.hours, 7)
    days = ", ".join(f"{day.title()} {own:.5g}" for day, own in zip(DAYS, hours, strict=True))
    least, most = (extreme(rota.capacity(rota.today)) for extreme in (min, max))
    text = (
        f"{hours.sum():,.6g} doctor-hours a week ({days}), with "
        f"{least if least == most else f'{least} to {most}'} on duty."
    )
    if empty := periods_of(np.flatnonzero(rota.today @ rota.cover == 0).tolist()):
        text += f" Nobody is on duty in {'; '.join(empty)}."
    long = {
        s.hours for s in shifts.values() if LONGEST_USUAL_MINUTES < s.times.length < DAY_MINUTES
    }
    return f"{text} Check {listed(sorted(long))}: that is over 16 hours." if long else text


def _add(shifts: dict[str, Shift], entry: GivenShift, *, is_repeated: bool) -> None:
    try:
        times_of(entry.hours)
    except ValueError as error:
        raise InputError(f"{entry.place}: {error}") from None
    hours = entry.hours if is_repeated or not words(entry.name) else ""
    when = hours.replace(":00", "").replace(":", "").replace("-", " to ")
    label, name = f"{entry.name} {hours}".strip()[:60], "_".join(words(f"{entry.name[:40]} {when}"))
    while name in shifts:
        name += "_too"
    count = _whole(entry.place, entry.people, 0, MOST_ON_SHIFT)
    shifts[name] = Shift(
        hours=entry.hours,
        count=count,
        cost_per_hour=entry.pay,
        label="" if label == name else label,
    )


def _whole(place: str, number: float, least: int, most: int) -> int:
    if isinstance(number, str) or not (least <= number <= most and number == int(number)):
        raise InputError(f"{place}: Give a whole number from {least} to {most:,}.")
    return int(number)


def _from_flag(key: str, count: int) -> GivenShift:
    """Hours that a scenario could not hold as they are may be in a clerk's words."""
    unit, _, rest = key.rpartition("/")
    name, _, hours = (part.strip() for part in rest.rpartition("="))
    try:
        times_of(hours)
    except ValueError:
        spans, rest = read_spans(hours)
        when = read_days(rest)
        if len(spans) == 1 and not when.rest and when.days != ():
            hours = f"{days_text(list(when.days)) if when.days else ''} {spans[0].text}".strip()
    return GivenShift(f"--shift {key}={count}", unit.strip(), name, hours, count)
