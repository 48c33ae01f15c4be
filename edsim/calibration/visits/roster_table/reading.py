"""From a roster's duties to one week of doctors' shifts, with an account of all the rest."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edsim.calibration.side_tables import SideTable
from edsim.calibration.visits.roster import find_unit
from edsim.calibration.visits.roster_table.days import EVERY_DAY, read_days
from edsim.calibration.visits.roster_table.duties import (
    WRITE_HOURS,
    Duties,
    Duty,
    cover,
    distinct,
    heads,
)
from edsim.calibration.visits.roster_table.hours import (
    Span,
    on_the_full_clock,
    read_spans,
)
from edsim.calibration.visits.roster_table.layout import EXAMPLE, SETTINGS, Layout, roster_flag
from edsim.calibration.visits.roster_table.questions import Questions
from edsim.calibration.visits.roster_table.staff import is_rooms, names_no_grade
from edsim.errors import InputError
from edsim.scenario.shifts import MOST_ON_SHIFT, MOST_SHIFTS
from edsim.scenario.week import DAY_NAMES
from edsim.tables.account import TableAccount
from edsim.tables.names import listed, words
from edsim.tables.notes import on_lines
from edsim.tables.spellings import is_missing
from optimize.arrays import Floats

MOST_ROWS = 100_000


class WeekShift(NamedTuple):
    place: str  # for messages
    unit: str
    name: str
    span: Span
    counts: dict[int, int]  # by day
    pay: dict[int, float]  # for an hour of one doctor, by day; empty if the roster has none


class Week(NamedTuple):
    shifts: list[WeekShift]
    cubicles: int | None
    is_hourly: bool  # whether the table has the total in each hour, and no shifts
    account: TableAccount


def read_week(given: SideTable, units: list[str] | None) -> Week:
    """`units` are the log's. With None, the roster's own are kept."""
    table = given.table
    if len(table) > MOST_ROWS:
        raise InputError(f"{table.name}: It has over {MOST_ROWS:,} rows. Give a few usual weeks.")
    return _Reader(Duties(Layout(given, units))).week()


class _Reader:
    def __init__(self, source: Duties) -> None:
        self.source, self.layout, self.table = source, source.layout, source.table
        self.columns, self.staff = source.columns, source.staff
        self.questions = Questions(source)
        self.say = self.columns.understood.append

    def week(self) -> Week:
        self.questions.ask_of_headers()
        self.columns.settle()
        duties = [self._identified(duty) for duty in self.source]
        doctors = self._as_people(self._timed(self._doctors(duties)))
        self.questions.ask_of_duties(duties, doctors)
        self.columns.settle()
        doctors = self._on_their_days(doctors)
        self.questions.ask_of_repeats(doctors)
        self.columns.settle()
        if self.layout.units == [] and (areas := distinct(duty.unit for duty in doctors)):
            self.say(f"The log has no units, so the shifts of {listed(areas)} add up.")
            doctors = [replace(d, unit="", name=f"{d.unit} {d.name}".strip()) for d in doctors]
        shifts = self._shifts(self._priced(doctors), _dates_by_day(duties))
        self._note_marks()
        if len(plans := list(dict.fromkeys(self.source.cells.get("plan", [])))) > 1:
            self.say(f"Only the plan {plans[0]!r} is read.")
        cubicles = self._cubicles([duty for duty in duties if duty.kind == "cubicles"])
        on_the_hour = not any(shift.span.start % 60 or shift.span.length % 60 for shift in shifts)
        return Week(
            shifts, cubicles, bool(self.source.step) and on_the_hour, self.columns.account()
        )

    def _note_marks(self) -> None:
        """A mark such as NA or ? is read as nobody, though it may stand for an unknown count."""
        for header in self.layout.entries:
            texts = self.source.texts[header]
            if rows := [row for row, t in enumerate(texts) if t.strip("-.") and is_missing(t)]:
                lines = on_lines(self.table.lines[rows].tolist())
                self.say(f"In {header!r}, {texts[rows[0]]!r} is read as nobody, on {lines}.")

    def _identified(self, duty: Duty) -> Duty:
        """The first title that tells decides. A grade may also be the name of a unit."""
        is_part = duty.people % 1 and self.layout.settings.get("counts") != "hours"
        if not 0 <= duty.people <= MOST_ON_SHIFT or is_part:
            cause = f"Give a whole number from 0 to {MOST_ON_SHIFT:,}."
            raise self.source.refusal(duty.row, duty.header, cause)
        units = (find_unit(title, self.layout.units or []) for title in duty.titles[:1])
        duty = replace(duty, unit=duty.unit or next(units, None) or "")
        for title in filter(self.staff.is_away, duty.titles):
            return replace(duty, kind="not_doctor", title=title)
        for title in sorted(duty.titles, key=lambda title: not self.staff.is_given(title)):
            if kind := self.staff.kind(title):
                return replace(duty, kind=kind, title=title)
        return duty

    def _doctors(self, duties: list[Duty]) -> list[Duty]:
        if all(is_rooms(duty.title) for duty in duties if duty.kind != "cubicles"):
            duties = [replace(d, kind="doctor") if is_rooms(d.title) else d for d in duties]
        doctors = [duty for duty in duties if duty.kind in (None, "doctor", "both")]
        doctors = self._without_totals([duty for duty in doctors if duty.days != ()])
        if not doctors:
            raise InputError(f"{self.table.name}: It has no shift of doctors. {EXAMPLE}")
        staff = self.source.cells.get("staff")
        kinds = [
            self.source.grade(d) or (staff[d.row] if staff and d.is_counted else "")
            for d in doctors
        ]
        named = distinct(kinds)
        if not all(map(names_no_grade, named)):
            self.say(f"The shifts of {listed(named)} count as doctors'.")
        if others := distinct(d.title for d in duties if d.kind == "not_doctor"):
            self.say(
                f"The shifts of {listed(others)} are left out, as no doctors' with patients. "
                f"{roster_flag('doctor', others[0])} counts one in."
            )
        if holidays := [duty for duty in duties if duty.days == ()]:
            self.say(
                f"Shifts for holidays alone are left out, as on {self.source.line(holidays[0])}."
            )
        if not any(duty.is_counted for duty in doctors) and "count" not in self.columns:
            self.say("It gives no counts, so each entry is one person.")
        return doctors

    def _without_totals(self, duties: list[Duty]) -> list[Duty]:
        def is_total(duty: Duty) -> bool:
            return any({"total", "subtotal"} & set(words(title)) for title in duty.titles)

        parts = [duty for duty in duties if not is_total(duty)]
        if parts and (totals := list(filter(is_total, duties))):
            self.say(f"Totals are left out, as on {self.source.line(totals[0])}.")
        return parts or duties

    def _timed(self, duties: list[Duty]) -> list[Duty]:
        spans, timed = {duty.span for duty in duties if duty.span}, []
        guessed: dict[str, str] = {}
        for duty in duties:
            if duty.span is None and duty.people:
                text = self.source.texts[duty.header][duty.row] if duty.header else ""
                what = f"{text[:60]!r} gives" if text and not duty.is_counted else "This shift has"
                cause = f"{what} no start and end. {WRITE_HOURS}"
                raise self.source.refusal(duty.row, duty.header, cause)
            if duty.span is None:
                continue
            span = on_the_full_clock(duty.span, spans, " ".join(duty.titles))
            if span is None:
                cause = f"{duty.span.written!r} could be by day or by night. {WRITE_HOURS}"
                raise self.source.refusal(duty.row, "", cause)
            guessed |= {span.written: span.text} if span != duty.span else {}
            timed.append(replace(duty, span=span))
        for written, text in guessed.items():
            self.say(f"{written!r} is read as {text}.")
        return timed

    def _as_people(self, duties: list[Duty]) -> list[Duty]:
        """A cell may hold the hours that are worked on a shift, and not the people."""
        counted = [(d.people, d.hours) for d in duties if d.is_counted and d.people]
        meaning = self.layout.settings.get("counts")
        if not meaning and counted and all(h >= 4 and heads(n, h) for n, h in counted):
            people, hours = counted[0]
            self.columns.ask_of_cells(
                f"Each count could be hours of work, as {people:g} is on a shift of {hours:g} "
                "hours. Are they people, or hours?",
                {each: roster_flag("counts", each) for each in SETTINGS["counts"]},
            )
        if meaning != "hours":
            return duties
        for duty in duties:
            if duty.is_counted and duty.people and not heads(duty.people, duty.hours):
                cause = f"{duty.people:g} hours are no whole number of such shifts. Give people."
                raise self.source.refusal(duty.row, duty.header, cause)
        return [replace(d, people=heads(d.people, d.hours)) if d.is_counted else d for d in duties]

    def _priced(self, duties: list[Duty]) -> list[Duty]:
        """A blank among prices takes their mean, since a scenario would price it at 1."""
        header = self.columns.get("pay", "")
        grades = {(duty.row, self.source.grade(duty)) for duty in duties if duty.people}
        if self.source.step or len(grades) > len({row for row, _ in grades}):
            header = ""  # there are no shifts to price, or one price for several grades
        prices = (
            self.table.numbers(header, strict=False) if header else np.full(len(self.table), np.nan)
        )
        priced = [duty for duty in duties if prices[duty.row] >= 0]
        if not priced:
            self.columns.drop("pay")
            return duties
        own = prices[[duty.row for duty in priced]]
        mean = _mean_pay(own, priced)
        span = " to ".join(distinct(f"{price:g}" for price in (own.min(), own.max())))
        self.say(f"By {header!r}, an hour of one doctor costs {span}.")
        if blank := [duty for duty in duties if not prices[duty.row] >= 0]:
            self.say(
                f"Shifts with no pay, as on {self.source.line(blank[0])}, get the mean, {mean:g}."
            )
        return [replace(d, pay=prices[d.row] if prices[d.row] >= 0 else mean) for d in duties]

    def _key(self, duty: Duty) -> tuple[str, str, str, object]:
        assert duty.span
        return duty.unit, self.source.grade(duty), duty.name, duty.span.key

    def _on_their_days(self, duties: list[Duty]) -> list[Duty]:
        """A shift without days runs on those that its namesake, such as the weekend's, leaves."""

        def likeness(duty: Duty) -> tuple[str, str, object]:
            name = words(read_days(read_spans(duty.name)[1]).rest)
            return duty.unit, self.source.grade(duty), tuple(name) or self._key(duty)[-1]

        taken: dict[object, list[Duty]] = defaultdict(list)
        for duty in duties:
            heading = self.layout.entries.get(duty.header)
            if duty.days and not (heading and heading.adds) and duty.is_counted:
                taken[likeness(duty)].append(duty)
        if not taken or all(duty.days is not None for duty in duties):
            return duties
        headed = {d for text in self.source.sections.values() for d in read_days(text).days or ()}
        placed = []
        for duty in duties:
            others = taken[likeness(duty)] if duty.days is None else []
            for other in (other for other in others if other.has_own_days):
                raise self.source.refusal(
                    duty.row,
                    self.columns.get("days", ""),
                    f"This shift has no days, and {self.source.line(other)} has it on some. "
                    "Write its days, or 'daily' if the two add up.",
                )
            gone = headed | {day for other in others for day in other.days or ()}
            left = tuple(day for day in EVERY_DAY if day not in gone)
            placed.append(replace(duty, days=left) if duty.days is None else duty)
        return placed

    def _shifts(self, duties: list[Duty], dates: list[set[str]]) -> list[WeekShift]:
        """People on the same shift add up, and several weeks are averaged."""
        weeks = np.array([len(own) for own in dates])
        is_rolling = "week" in self.columns and not (
            any(duty.is_counted for duty in duties) or {"person", "staff"} & set(self.columns)
        )
        if is_rolling and weeks.max() > 1:
            self.say("Each week is taken as a line of a rolling rota, which one doctor works.")
            weeks[:] = 1
        elif not weeks.all() and self._are_alike(duties):
            self.say(f"Its {weeks.sum()} dates are alike, so every day is taken to be like them.")
            duties = [replace(duty, days=None) for duty in duties if duty.date == duties[0].date]
            weeks[:] = 1
        elif not weeks.all():
            date = self.columns.get("date")
            raise InputError(
                f"{self.table.name}: Its dates include no {DAY_NAMES[weeks.argmin()]}. Give a "
                "whole week, or weekdays in place of dates."
                + (
                    f" With {roster_flag('plan', date)}, every day is like the first."
                    if date
                    else ""
                )
            )
        has_grades = len({self.source.grade(duty) for duty in duties if duty.people}) > 1
        for detail in (2, 1, 0):  # fewer names, until a scenario can hold the shifts
            groups: dict[tuple[str, str, object], list[Duty]] = defaultdict(list)
            for duty in duties:
                unit, grade, name, key = self._key(duty)
                name = f"{grade * (has_grades and detail > 0)} {name * (detail > 1)}".strip()
                if duty.people or (duty.is_counted and detail > 1):
                    groups[unit, name, key].append(duty)
            means = {key: _by_day(own) / weeks for key, own in groups.items()}
            shifts = [self._shift(key[1], groups[key], means[key]) for key in groups]
            shifts = [shift for shift in shifts if shift.counts]
            if sum(len(set(shift.counts.values())) for shift in shifts) <= MOST_SHIFTS:
                break
        if weeks.max() > 1:
            hours = sum(means[key].sum() * own[0].hours for key, own in groups.items())
            self.say(
                f"Its {weeks.sum()} days have {hours:,.0f} doctor-hours a week on average. They "
                "become one week, with each shift's mean count rounded."
            )
        return shifts

    def _are_alike(self, duties: list[Duty]) -> bool:
        """Whether a few dates have the same shifts. Five would be a week that shuts at weekends."""
        dates: dict[str, Counter[object]] = defaultdict(Counter)
        for duty in duties:
            dates[duty.date][self._key(duty)] += int(duty.people)
        first, *others = dates.values()
        return 0 < len(others) < 4 and all(other == first for other in others)

    def _shift(self, name: str, duties: list[Duty], means: Floats) -> WeekShift:
        first, counts = duties[0], _rounded(means)
        assert first.span
        stated = {day for d in duties if d.is_counted and not d.date for day in d.on_days}
        on_days = {day: counts[day] for day in EVERY_DAY if counts[day] or day in stated}
        place = f"{self.table.name}: {self.source.line(first)}"
        pay = {}
        for day in on_days if first.pay is not None else ():
            own = [duty for duty in duties if day in duty.on_days]
            pay[day] = _mean_pay(np.array([duty.pay for duty in own]), own)
        return WeekShift(place, first.unit, name, first.span, on_days, pay)

    def _cubicles(self, duties: list[Duty]) -> int | None:
        """The most at one time. Rows add up, but a column repeats its number for each shift."""
        parts: dict[object, list[Duty]] = defaultdict(list)
        for duty in self._without_totals(duties):
            parts[duty.title if duty.title == duty.header else duty.row, duty.unit].append(duty)
        covers = [np.max([cover([duty]) for duty in own], axis=0) for own in parts.values()]
        return int(np.sum(covers, axis=0).max()) or None if covers else None


def _mean_pay(prices: Floats, duties: list[Duty]) -> float:
    worked = [duty.people * duty.hours * len(duty.on_days) for duty in duties]
    return round(float(np.average(prices, weights=worked if any(worked) else None)), 2)


def _by_day(duties: list[Duty]) -> Floats:
    people = np.zeros(7)
    for duty in duties:
        people[list(duty.on_days)] += duty.people
    return people


def _dates_by_day(duties: list[Duty]) -> list[set[str]]:
    """The dates or weeks on which the roster has each weekday, whether or not anybody works."""
    duties = [duty for duty in duties if duty.kind != "cubicles"]
    spread: dict[str, set[int]] = defaultdict(set)
    for duty in duties:
        spread[duty.date].update(duty.on_days)
    if list(spread) == [""]:
        return [{""}] * 7
    is_weeks = all(len(days) > 1 for days in spread.values())
    return [{date for date, days in spread.items() if is_weeks or d in days} for d in EVERY_DAY]


def _rounded(means: Floats) -> list[int]:
    """The week's total is kept, but a shift that is worked on most such days stays."""
    counts = np.maximum(np.floor(means + 1e-9), means > 0.5)
    spare = int(np.floor(means.sum() + 0.5) - counts.sum())
    counts[np.argsort(counts - means, kind="stable")[: max(spare, 0)]] += 1
    return [int(count) for count in counts]
