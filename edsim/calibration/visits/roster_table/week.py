"""From a roster's duties to one week of doctors' shifts, with an account of all the rest."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edsim.calibration.side_tables import SideTable
from edsim.calibration.visits.roster import days_text
from edsim.calibration.visits.roster_table import questions
from edsim.calibration.visits.roster_table.days import EVERY_DAY, read_days
from edsim.calibration.visits.roster_table.duties import (
    WRITE_HOURS,
    Duty,
    DutyReader,
    cover,
    distinct,
    grouped,
    headcount,
)
from edsim.calibration.visits.roster_table.hours import on_the_full_clock, read_spans
from edsim.calibration.visits.roster_table.layout import (
    EXAMPLE,
    SETTINGS,
    RosterLayout,
    roster_flag,
)
from edsim.calibration.visits.roster_table.staff import is_rooms, names_no_grade
from edsim.errors import InputError
from edsim.scenario.shifts import MOST_SHIFTS
from edsim.scenario.week import DAY_NAMES
from edsim.tables.columns import Columns
from edsim.tables.kinds import is_missing
from edsim.tables.names import listed, on_lines, words
from optimize.arrays import Floats, Ints

MOST_ROWS = 100_000


class GivenShift(NamedTuple):
    """As a table or a flag gives it, before it is named and checked."""

    place: str  # for messages
    unit: str
    name: str
    hours: str
    people: float
    pay: float | dict[str, float] | None = None  # for an hour; by days, if it differs


class RosterWeek(NamedTuple):
    shifts: list[GivenShift]
    cubicles: int | None
    is_hourly: bool  # whether the table has the total in each hour, and no shifts
    columns: Columns


def read_week(given: SideTable, units: list[str] | None) -> RosterWeek:
    """`units` are the log's. With None, the roster's own are kept."""
    if len(given.table) > MOST_ROWS:
        cause = f"It has over {MOST_ROWS:,} rows. Give a few usual weeks."
        raise InputError(f"{given.table.name}: {cause}")
    layout = RosterLayout(given, units)
    columns, reader = layout.columns, DutyReader(layout)
    questions.ask_of_headers(layout)
    columns.settle()
    duties = list(reader)
    doctors = _as_people(layout, _timed(layout, _doctors(layout, duties)))
    questions.ask_of_duties(layout, duties, doctors)
    columns.settle()
    doctors = _on_their_days(layout, doctors)
    questions.ask_of_repeats(layout, doctors)
    columns.settle()
    if units == [] and (areas := distinct(duty.unit for duty in doctors)):
        layout.say(f"The log has no units, so the shifts of {listed(areas)} add up.")
        doctors = [replace(d, unit="", name=f"{d.unit} {d.name}".strip()) for d in doctors]
    if reader.step:
        columns.drop("pay")  # a grid of hours has no shifts to price
    shifts = _shifts(layout, *_weeks(layout, _priced(layout, doctors), duties))
    _note_marks(layout)
    if len(plans := list(dict.fromkeys(layout.column("plan")))) > 1:
        layout.say(f"Only the plan {plans[0]!r} is read.")
    cubicles = _cubicles(layout, [duty for duty in duties if duty.kind == "cubicles"])
    on_the_hour = not any(minutes % 60 for duty in doctors for minutes in duty.start_and_length)
    return RosterWeek(shifts, cubicles, bool(reader.step) and on_the_hour, columns)


def _note_marks(layout: RosterLayout) -> None:
    """A mark such as NA or ? is read as nobody, though it may stand for an unknown count."""
    for header in layout.entries:
        texts = layout.texts[header]
        if rows := [row for row, text in enumerate(texts) if text.strip("-.") and is_missing(text)]:
            lines = on_lines(layout.table.lines[rows].tolist())
            layout.say(f"In {header!r}, {texts[rows[0]]!r} is read as nobody, on {lines}.")


def _doctors(layout: RosterLayout, duties: list[Duty]) -> list[Duty]:
    if all(is_rooms(duty.title) for duty in duties if duty.kind != "cubicles"):
        duties = [replace(d, kind="doctor") if is_rooms(d.title) else d for d in duties]
    doctors = [duty for duty in duties if duty.kind in (None, "doctor", "both")]
    doctors = _without_totals(layout, [duty for duty in doctors if duty.days != ()])
    if not doctors:
        raise InputError(f"{layout.table.name}: It has no shift of doctors. {EXAMPLE}")
    staff = layout.column("staff")
    named = distinct(d.grade or (staff[d.row] if d.is_counted else "") for d in doctors)
    if not all(map(names_no_grade, named)):
        layout.say(f"The shifts of {listed(named)} count as doctors'.")
    if others := distinct(duty.title for duty in duties if duty.kind == "not_doctor"):
        layout.say(
            f"The shifts of {listed(others)} are left out, as no doctors' with patients. "
            f"{roster_flag('doctor', others[0])} counts one in."
        )
    if holidays := [duty.row for duty in duties if duty.days == ()]:
        layout.say(f"Shifts for holidays alone are left out, as on {layout.line(holidays[0])}.")
    if not any(duty.is_counted for duty in doctors) and "count" not in layout.columns:
        layout.say("It gives no counts, so each entry is one person.")
    return doctors


def _without_totals(layout: RosterLayout, duties: list[Duty]) -> list[Duty]:
    groups = grouped(duties, lambda d: any({"total", "subtotal"} & {*words(t)} for t in d.titles))
    if len(groups) < 2:
        return duties
    layout.say(f"Totals are left out, as on {layout.line(groups[True][0].row)}.")
    return groups[False]


def _timed(layout: RosterLayout, duties: list[Duty]) -> list[Duty]:
    """Those that have hours, on the 24-hour clock. One that has people and none is refused."""
    spans, timed, guessed = {duty.span for duty in duties if duty.span}, [], {}
    for duty in duties:
        if duty.span is not None:
            span = on_the_full_clock(duty.span, spans, " ".join(duty.titles))
            if span is None:
                cause = f"{duty.span.written!r} could be by day or by night. {WRITE_HOURS}"
                raise layout.refusal(duty.row, "", cause)
            if span != duty.span:
                guessed[span.written] = span.text
            timed.append(replace(duty, span=span))
        elif duty.people:
            text = layout.texts[duty.header][duty.row] if duty.header else ""
            what = f"{text[:60]!r} gives" if text and not duty.is_counted else "This shift has"
            raise layout.refusal(duty.row, duty.header, f"{what} no start and end. {WRITE_HOURS}")
    for written, text in guessed.items():
        layout.say(f"{written!r} is read as {text}.")
    return timed


def _as_people(layout: RosterLayout, duties: list[Duty]) -> list[Duty]:
    """A cell may hold the hours that are worked on a shift, and not the people."""
    counted = [duty for duty in duties if duty.is_counted and duty.people]
    uneven = [duty for duty in counted if not headcount(duty.people, duty.hours)]
    meaning = layout.settings.get("counts")
    if not meaning and counted and not uneven and min(duty.hours for duty in counted) >= 4:
        layout.columns.ask_of_cells(
            f"Each count could be hours of work, as {counted[0].people:g} is on a shift of "
            f"{counted[0].hours:g} hours. Are they people, or hours?",
            {each: roster_flag("counts", each) for each in SETTINGS["counts"]},
        )
    if meaning != "hours":
        return duties
    if uneven:
        cause = f"{uneven[0].people:g} hours are no whole number of such shifts. Give people."
        raise layout.refusal(uneven[0].row, uneven[0].header, cause)
    return [replace(d, people=headcount(d.people, d.hours)) if d.is_counted else d for d in duties]


def _on_their_days(layout: RosterLayout, duties: list[Duty]) -> list[Duty]:
    """A shift without days runs on those that its namesake, such as the weekend's, leaves."""

    def likeness(duty: Duty) -> object:
        name = words(read_days(read_spans(duty.name)[1]).rest)
        return duty.unit, duty.grade, tuple(name) or duty.start_and_length

    added = {header for header, heading in layout.entries.items() if heading.adds}
    dated = grouped(
        (d for d in duties if d.days and d.is_counted and d.header not in added), likeness
    )
    headed = {day for text in layout.sections.values() for day in read_days(text).days or ()}
    placed = []
    for duty in duties:
        if dated and duty.days is None:
            namesakes = dated.get(likeness(duty), [])
            if rows := [other.row for other in namesakes if other.has_own_days]:
                cause = (
                    f"This shift has no days, and {layout.line(rows[0])} has it on some. "
                    "Write its days, or 'daily' if the two add up."
                )
                raise layout.refusal(duty.row, layout.columns.get("days", ""), cause)
            taken = headed.union(*(other.on_days for other in namesakes))
            duty = replace(duty, days=tuple(day for day in EVERY_DAY if day not in taken))
        placed.append(duty)
    return placed


def _priced(layout: RosterLayout, duties: list[Duty]) -> list[Duty]:
    """A blank among prices takes their mean, since a scenario would price it at 1."""
    grades = {(duty.row, duty.grade) for duty in duties if duty.people}
    has_a_price_each = len(grades) == len({row for row, _ in grades})
    if (header := layout.columns.drop("pay")) and has_a_price_each:
        prices = layout.table.numbers(header, strict=False)
        duties = [replace(d, pay=prices[d.row]) if prices[d.row] >= 0 else d for d in duties]
    if not (stated := [duty.pay for duty in duties if duty.pay is not None]):
        return duties
    layout.columns.take("pay", [header])
    limits = " to ".join(distinct(f"{price:g}" for price in (min(stated), max(stated))))
    layout.say(f"By {header!r}, an hour of one doctor costs {limits}.")
    mean = _mean_pay(duties)
    if blank := [duty.row for duty in duties if duty.pay is None]:
        layout.say(f"Shifts with no pay, as on {layout.line(blank[0])}, get the mean, {mean:g}.")
    return [replace(duty, pay=mean) if duty.pay is None else duty for duty in duties]


def _mean_pay(duties: list[Duty]) -> float:
    priced = [(d.pay, d.people * d.hours * len(d.on_days)) for d in duties if d.pay is not None]
    prices, hours = np.transpose(priced)
    return round(float(np.average(prices, weights=hours if hours.any() else None)), 2)


def _weeks(
    layout: RosterLayout, doctors: list[Duty], duties: list[Duty]
) -> tuple[list[Duty], Ints]:
    """The doctors' duties, and how often the roster has each weekday, whoever works on it."""
    dates = grouped((duty for duty in duties if duty.kind != "cubicles"), lambda duty: duty.date)
    days = [{day for duty in own for day in duty.on_days} for own in dates.values()]
    once = np.ones(7, np.int64)
    if list(dates) == [""] or all(len(own) > 1 for own in days):  # each is a week
        weeks = len(dates) * once
    else:
        weeks = np.array([sum(day in own for own in days) for day in EVERY_DAY])
    columns = layout.columns
    is_of_people = any(duty.is_counted for duty in doctors) or {"person", "staff"} & set(columns)
    if "week" in columns and not is_of_people and weeks.max() > 1:
        layout.say("Each week is taken as a line of a rolling rota, which one doctor works.")
        return doctors, once
    if weeks.all():
        return doctors, weeks
    if _are_dates_alike(doctors):
        layout.say(f"Its {weeks.sum()} dates are alike, so every day is taken to be like them.")
        return [replace(d, days=None) for d in doctors if d.date == doctors[0].date], once
    remedy = "Give a whole week, or weekdays in place of dates."
    if "date" in columns:
        remedy += f" With {roster_flag('plan', columns['date'])}, every day is like the first."
    lacking = DAY_NAMES[weeks.argmin()]
    raise InputError(f"{layout.table.name}: Its dates include no {lacking}. {remedy}")


def _are_dates_alike(duties: list[Duty]) -> bool:
    """Whether a few dates have the same shifts. Five would be a week that shuts at weekends."""
    first, *others = (
        Counter(
            (d.unit, d.grade, d.name, d.start_and_length) for d in own for _ in range(int(d.people))
        )
        for own in grouped(duties, lambda duty: duty.date).values()
    )
    return 0 < len(others) < 4 and all(other == first for other in others)


def _shifts(layout: RosterLayout, duties: list[Duty], weeks: Ints) -> list[GivenShift]:
    """People on the same shift add up, and several weeks are averaged.

    Where a scenario could not hold so many shifts, their names are dropped, and then their grades.
    """
    working = [duty for duty in duties if duty.people]
    grade = "{0.grade}" if len({duty.grade for duty in working}) > 1 else ""
    stated = [duty for duty in duties if duty.people or duty.is_counted]
    for kept, naming in ((stated, grade + " {0.name}"), (working, grade), (working, "")):
        named = [replace(duty, name=naming.format(duty).strip()) for duty in kept]
        groups = grouped(named, lambda duty: (duty.unit, duty.name, duty.start_and_length))
        shifts = [shift for own in groups.values() for shift in _merged(layout, own, weeks)]
        if len(shifts) <= MOST_SHIFTS:
            break
    if weeks.max() > 1:
        hours = sum(duty.hours * (_by_day([duty]) / weeks).sum() for duty in working)
        layout.say(
            f"Its {weeks.sum()} days have {hours:,.0f} doctor-hours a week on average. They "
            "become one week, with each shift's mean count rounded."
        )
    return shifts


def _merged(layout: RosterLayout, duties: list[Duty], weeks: Ints) -> Iterator[GivenShift]:
    """The duties of one shift. Days with the same count go together."""
    first, counts = duties[0], _rounded(_by_day(duties) / weeks)
    assert first.span
    place = f"{layout.table.name}: {layout.line(first.row)}"
    stated = {day for d in duties if d.is_counted and not d.date for day in d.on_days}
    worked = {day: counts[day] for day in EVERY_DAY if counts[day] or day in stated}
    for count, days in _days_by_value(worked).items():
        hours = f"{days_text(days)} {first.span.text}".strip()
        pay = None if first.pay is None else _pay_on(days, duties)
        yield GivenShift(place, first.unit, first.name, hours, count, pay)


def _pay_on(days: list[int], duties: list[Duty]) -> float | dict[str, float]:
    prices = _days_by_value(
        {day: _mean_pay([d for d in duties if day in d.on_days]) for day in days}
    )
    return (
        {days_text(own): price for price, own in prices.items()} if len(prices) > 1 else min(prices)
    )


def _days_by_value(values: Mapping[int, float]) -> dict[float, list[int]]:
    return {value: [day for day in values if values[day] == value] for value in values.values()}


def _by_day(duties: list[Duty]) -> Floats:
    people = np.zeros(7)
    for duty in duties:
        people[list(duty.on_days)] += duty.people
    return people


def _rounded(means: Floats) -> list[int]:
    """The week's total is kept, but a shift that is worked on most such days stays."""
    counts = np.maximum(np.floor(means + 1e-9), means > 0.5)
    spare = int(np.floor(means.sum() + 0.5) - counts.sum())
    counts[np.argsort(counts - means, kind="stable")[: max(spare, 0)]] += 1
    return [int(count) for count in counts]


def _cubicles(layout: RosterLayout, duties: list[Duty]) -> int | None:
    """The most at one time. Rows add up, but a column repeats its number for each shift."""
    duties = _without_totals(layout, duties)
    parts = grouped(duties, lambda d: (d.title if d.title == d.header else d.row, d.unit))
    covers = [np.max([cover([duty]) for duty in own], axis=0) for own in parts.values()]
    return int(np.sum(covers, axis=0).max()) or None
