"""A roster's cells as duties. Each has the hours, days and staff of its cell, column and row."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from edsim.calibration.visits.roster_table.days import (
    EVERY_DAY,
    Days,
    When,
    days_in,
    on_date,
    read_all_days,
    read_dates,
    read_days,
)
from edsim.calibration.visits.roster_table.hours import (
    WHOLE_DAY,
    Span,
    TimeOfDay,
    is_off,
    read_clock,
    read_spans,
    span_between,
)
from edsim.calibration.visits.roster_table.layout import Heading, RosterLayout, roster_flag
from edsim.calibration.visits.roster_table.staff import StaffKind, title_in, unnumbered
from edsim.errors import InputError
from edsim.scenario.shifts import MOST_ON_SHIFT
from edsim.tables.kinds import is_missing
from edsim.tables.numbers import to_number
from edsim.time_units import DAY_MINUTES, WEEK_MINUTES
from optimize.arrays import Floats

Key = TypeVar("Key", bound=Hashable)

FEWEST_STEPS = 8  # in a grid of hours, which gives no ends
PAID_SHARE = 0.91  # of a shift, at the least: 11 hours in 12
EARLIEST = np.datetime64("1910")  # a spreadsheet dates a bare time about 1900
WRITE_HOURS = "Write hours like 07:30-15:30 or 5pm-9am."
_TICK = re.compile(r"(?i)x|y|yes|true|on|[\u2713\u2714\u2611\u25cf\u2022]")
_AND = re.compile(r"(?i)(?:[;&\n,]|\+(?!1\)?$)|/(?!7\b)|\band\b)(?![^(]*\))")
_TIMES = re.compile(r"(?i)\b(\d+) ?[x\u00d7](?!\w)|(?<!\w)[x\u00d7] ?(\d+)\b")  # as in "SHO x2"
_COUNTED = re.compile(r"(?i)(\d+)\s*(?:[x\u00d7]\b|[x\u00d7]?$|\s)\s*(\D.*|)")
_COUNTED_AFTER = re.compile(r"(?i)(.*?)\s*(?:(?:\b[x]|\u00d7)\s?(\d+)|\((\d+)\))")
_NO_HEADING = Heading(When(), [])


@dataclass(frozen=True)
class Duty:
    """People who work some hours on some days. With no `days` they work on all."""

    row: int
    header: str  # of the cell that gave it, if one did
    people: float
    span: Span | None
    days: Days | None
    date: str  # or the week, in a roster of several
    name: str
    unit: str
    titles: tuple[str, ...]  # all that is said of who they are, the most telling first
    is_counted: bool  # whether a number was given, and not one person
    has_own_days: bool  # whether those are given in a column of days, and not in a name or header
    kind: StaffKind | None = None
    title: str = ""  # the one that decided the kind
    grade: str = ""  # as it goes into a shift's name, where a person's own name never does
    pay: float | None = None  # for an hour of one of them

    @property
    def on_days(self) -> Days:
        return EVERY_DAY if self.days is None else self.days

    @property
    def start_and_length(self) -> tuple[int, int]:
        return (self.span or WHOLE_DAY).start_and_length

    @property
    def hours(self) -> float:
        return self.start_and_length[1] / 60


@dataclass(frozen=True)
class Entry:
    """What one cell says. It may have several, as in "1 consultant, 2 registrars"."""

    people: float
    span: Span | None = None
    label: str = ""
    is_counted: bool = False


class DutyReader:
    """Iterate over it for the duties. `step` is the minutes of each count in a grid of hours."""

    def __init__(self, layout: RosterLayout) -> None:
        self.layout, self.columns, self.staff = layout, layout.columns, layout.staff
        columns, column = layout.columns, layout.column
        self._dates = read_dates([*column("date"), *column("from"), *column("to")])
        self._days = read_all_days([*column("days"), *column("date")])
        timed = [columns[role] for role in ("from", "to") if role in columns]
        timed += [
            h for start, own in layout.entries.items() if own.until for h in (start, own.until)
        ]
        self._clocks = {header: self._read_clocks(header) for header in timed}
        self.step = self._step()
        count = {columns["count"]: _NO_HEADING} if "count" in columns else {}
        self._by_day = {h: own for h, own in layout.entries.items() if own.when.days}
        self._plain = count | {h: own for h, own in layout.entries.items() if not own.when.days}
        self._of_counts = {*count}  # the columns in which a word cannot be a person's name
        for group in filter(self._largest, (self._by_day, self._plain)):
            self._of_counts.update(group)
        self._says_yes = any({"y", "Y"} & set(layout.texts[header]) for header in layout.entries)
        self._days_tick_counts = self._do_days_tick_counts()
        weekdays = {on_date(date).days for date in self._dates.values()}
        self._has_dates_of_weeks = bool(self._by_day) or ("days" in columns and len(weekdays) == 1)

    def __iter__(self) -> Iterator[Duty]:
        sections, plans, section = self.layout.sections, self.layout.column("plan"), ""
        if any(map(self.staff.kind, sections.values())):  # the first stands above the header
            brief = (text for text in self.layout.table.captions if len(text.split()) <= 3)
            section = next(filter(self.staff.kind, brief), "")
        for row, plan in enumerate(plans):
            section = sections.get(row, section)
            if row not in sections and plan == plans[0]:
                yield from map(self._identified, self._of_row(row, section))

    def _do_days_tick_counts(self) -> bool:
        """Whether the columns of days hold ticks or hours, and each takes its row's counts."""
        days = {day for heading in self._by_day.values() for day in heading.when.days or ()}
        largest = self._largest(self._by_day)
        if not (days and self._plain and (not largest or (largest == 1 and len(days) == 7))):
            return False
        if len(days) < 5 or len(self._by_day) == 1:
            header = next(iter(self._by_day))
            raise InputError(
                f"{self.layout.table.name}: {header!r} speaks of some days, and nothing of the "
                f"others. Give those a column too, or give {roster_flag('ignore', header)}."
            )
        return True

    def _largest(self, headers: Iterable[str]) -> float:
        numbers = (to_number(text) for header in headers for text in set(self.layout.texts[header]))
        return max((number for number in numbers if number > 0), default=0)

    def _read_clocks(self, header: str) -> list[TimeOfDay | None]:
        """Dates with times and fractions of a day are left to the table's own reader."""
        table, texts = self.layout.table, self.layout.texts[header]
        numbers = np.array([to_number(text) for text in texts])
        are_fractions = (numbers % 1 > 0).any() and not (numbers > 1).any()
        clocks = [None if are_fractions else read_clock(_as_clock(text)) for text in texts]
        if any(text and not clock for text, clock in zip(texts, clocks, strict=True)):
            with table.on_trial():
                minutes = table.clock(header).dt.total_seconds().to_numpy() / 60
                for row in np.flatnonzero(minutes <= DAY_MINUTES):
                    if are_fractions or np.isnan(numbers[row]):
                        clocks[row] = clocks[row] or TimeOfDay(round(minutes[row]), is_bare=False)
        return clocks

    def _step(self) -> int:
        starts = [heading.start for heading in self.layout.entries.values()]
        if "from" in self.columns and not {"to", "length"} & set(self.columns):
            starts += self._clocks[self.columns["from"]]
        steps = np.diff(sorted({start.minutes for start in starts if start}))
        return int(steps[0]) if len(steps) + 1 >= FEWEST_STEPS and not np.ptp(steps) else 0

    def _of_row(self, row: int, section: str) -> Iterator[Duty]:
        layout = self.layout
        cell = {role: layout.column(role)[row] for role in self.columns.roles}
        shift = cell["shift"] or (cell["person"] if self._of_counts else "")
        labels = [layout.texts[header][row] for header in layout.labels]
        answered = list(filter(self.staff.is_given, layout.table.captions))
        spans = self._row_spans(row, [cell["hours"], shift, cell["staff"]])
        when = self._row_days(row, cell)
        has_own_days = when.days is not None
        if not has_own_days and cell["date"] not in self._dates and cell["from"] not in self._dates:
            texts = cell["hours"], shift, cell["staff"], section  # a person may be called Sun
            named = (days_in(read_spans(text)[1]) for text in texts)
            when = when._replace(days=next((days for days in named if days is not None), None))
        times = _TIMES.search(" | ".join([cell["staff"], shift, *labels]))
        for header, heading, entries in self._entries(row, has_times=bool(spans)):
            days = when.days if heading.when.days is None else heading.when.days
            if days and has_own_days:
                days = tuple(day for day in days if day in (when.days or ()))
            for entry in entries:
                if times and entry.people and not entry.is_counted:
                    entry = replace(entry, people=int(times[1] or times[2]), is_counted=True)
                titles = [cell["staff"], *labels, entry.label, heading.label, shift]
                titles += [cell["person"], section, *answered]
                for span in self._spans(entry, heading, spans):
                    yield Duty(
                        row=row,
                        header=header,
                        people=entry.people,
                        span=span,
                        days=days,
                        date=heading.when.date or when.date,
                        name=shift or (heading.label if heading.spans else ""),
                        unit=layout.unit_of(heading.label)
                        or cell["unit"]
                        or layout.unit_of(section),
                        titles=tuple(unnumbered(title) for title in titles if title),
                        is_counted=entry.is_counted,
                        has_own_days=has_own_days,
                    )

    def _identified(self, duty: Duty) -> Duty:
        """The first title that tells decides. A grade may also be the name of a unit."""
        layout, staff = self.layout, self.staff
        is_fraction = duty.people % 1 and layout.settings.get("counts") != "hours"
        if not 0 <= duty.people <= MOST_ON_SHIFT or is_fraction:
            cause = f"Give a whole number from 0 to {MOST_ON_SHIFT:,}."
            raise layout.refusal(duty.row, duty.header, cause)
        away = next(filter(staff.is_away, duty.titles), "")
        telling = filter(staff.kind, [*filter(staff.is_given, duty.titles), *duty.titles])
        title, grade = away or next(telling, ""), layout.column("staff")[duty.row]
        if not duty.is_counted:
            grade = title_in(title)
        elif not grade or layout.unit_of(grade):
            grade = "" if title in duty.name else title
        unit = duty.unit or layout.unit_of(next(iter(duty.titles), ""))
        kind = "not_doctor" if away else staff.kind(title)
        return replace(duty, unit=unit, kind=kind, title=title, grade=grade)

    def _spans(self, entry: Entry, heading: Heading, of_row: list[Span]) -> list[Span | None]:
        if entry.span:
            return [entry.span]
        if heading.start and self.step:
            start = heading.start.minutes % DAY_MINUTES
            return [Span(start, start + self.step, "")]
        return [*(heading.spans or of_row)] or [None]

    def _row_spans(self, row: int, texts: list[str]) -> list[Span]:
        """From the row's start and end, or else from the first of the texts that has hours."""
        columns, hours = self.columns, texts[0]
        if self.layout.column("from")[row]:
            if "to" in columns:
                return self._between(row, columns["from"], columns["to"])
            if start := self._clocks[columns["from"]][row]:
                given = to_number(self.layout.column("length")[row])
                length = round(60 * given) if 0 < given <= 24 else self.step
                begins = start.minutes % DAY_MINUTES
                return [Span(begins, (begins + length) % DAY_MINUTES, "")] if length else []
        spans = next((found for text in texts if (found := read_spans(text)[0])), [])
        rest = read_days(read_spans(hours)[1]).rest
        if not is_off(hours) and (not spans or re.search(r"\d", rest)):
            raise self._unreadable(row, columns["hours"], WRITE_HOURS)
        return spans

    def _between(self, row: int, starts: str, ends: str) -> list[Span]:
        first, last = self.layout.texts[starts][row], self.layout.texts[ends][row]
        start, end = self._clocks[starts][row], self._clocks[ends][row]
        if (is_off(first) or self.staff.is_away(first)) and not end:
            return []
        if not (start and end):
            raise self._unreadable(
                row, ends if start else starts, "Write a time like 07:30 or 5pm."
            )
        dates = [self._dates[text] for text in (first, last) if text in self._dates]
        if len(dates) == 2 and dates[0] > EARLIEST and dates[1] - dates[0] > np.timedelta64(1, "D"):
            raise self.layout.refusal(row, ends, "This shift lasts days. Give each day a row.")
        written = "-".join(
            text if text.isdecimal() and len(text) < 3 else f"{at // 60:02}:{at % 60:02}"
            for text, at in ((first, start.minutes), (last, end.minutes))
        )
        span = span_between(start, end, written)
        return [span._replace(written=f"{first}-{last}") if span.is_bare else span]

    def _row_days(self, row: int, cell: dict[str, str]) -> When:
        """By its columns of days and dates. Under headers of days, a date is that of its week."""
        when = self._days[cell["days"]]
        if cell["days"] and (when.days is None or when.rest):
            remedy = "Write days like 'Mon to Fri' or 'Sat, Sun'."
            raise self._unreadable(row, self.columns["days"], remedy)
        date = self._dates.get(cell["date"] or cell["from"])
        if date is not None and date > EARLIEST:
            dated = on_date(date)
            if self._has_dates_of_weeks:
                return when._replace(date=dated.date)
            if when.days not in (None, dated.days):
                cause = f"{dated.date} is not a {cell['days']}. Correct one of them."
                raise self.layout.refusal(row, self.columns["days"], cause)
            return dated
        if cell["date"] and when.days is None:
            when, header = self._days[cell["date"]], self.columns["date"]
            if when.days is None or when.rest:
                remedy = f"Write a date like 2025-03-31, or give {roster_flag('ignore', header)}."
                raise self._unreadable(row, header, remedy)
        return when._replace(date=when.date or cell["week"])

    def _entries(self, row: int, *, has_times: bool) -> Iterator[tuple[str, Heading, list[Entry]]]:
        if not self._plain and not self._by_day:
            roles = [role for role in ("from", "hours") if role in self.columns] or ["shift"]
            is_worked = has_times or not any(is_off(self.layout.column(r)[row]) for r in roles)
            yield "", _NO_HEADING, [Entry(float(is_worked))]
        are_many = len(self._plain) > 1 or len(self._by_day) > 4
        counts = {header: self._cell(row, header, may_be_blank=are_many) for header in self._plain}
        if not self._days_tick_counts:
            for header, heading in self._plain.items():
                yield header, heading, counts[header] or [Entry(0)]
        # Beside a plain count, a blank under "weekend" could mean nobody or the same.
        may_be_blank = self._days_tick_counts or not self._plain or len(self._by_day) > 4
        for header, heading in self._by_day.items():
            if heading.until:
                entries = [Entry(1, span) for span in self._between(row, header, heading.until)]
            else:
                entries = self._cell(row, header, may_be_blank=may_be_blank)
            if self._days_tick_counts:
                entries = [
                    Entry(e.people * count.people, e.span, self._plain[of].label, is_counted=True)
                    for e in entries
                    for of, own in counts.items()
                    for count in own
                    if e.people and not self.staff.is_away(e.label)
                ]
            yield header, heading, entries or [Entry(0)]

    def _cell(self, row: int, header: str, *, may_be_blank: bool) -> list[Entry]:
        text = self.layout.texts[header][row]
        if not np.isnan(number := to_number(text)):
            return [Entry(number, is_counted=True)]
        is_count = header in self._of_counts
        if is_missing(text) and text != "-" and is_count and not may_be_blank:
            raise self.layout.refusal(row, header, "Give a whole number, or 0 for nobody.")
        if is_off(text) or (self._says_yes and text in ("n", "N")):
            return []
        if _TICK.fullmatch(text):
            return [Entry(1)]
        is_one = self.staff.kind(header) and not header.endswith("s") and text.count(",") == 1
        parts = [part.strip() for part in _AND.split(text.replace(",", "") if is_one else text)]
        entries = [entry for part in parts if part for entry in _part(part)]
        if len(entries) > 1 and any(len(entry.label) > 3 for entry in entries):
            entries = [e for e in entries if not re.fullmatch(r"[A-Z]\.?", e.label)]  # Smith, J.
        for entry in entries:
            is_name = not (entry.span or entry.is_counted or self.staff.is_away(entry.label))
            is_range = entry.span and entry.span.is_bare  # "2-3"
            is_doubt = re.search(r"(?i)^\W*\d|\?|^tb[acd]$|^$", entry.label) and is_name
            has_more = not is_name and re.search(r"(?<![A-Za-z])\d", entry.label)
            if is_doubt or has_more or (is_count and (is_name or is_range)):
                remedy = "Write a whole number, hours like 07:30-15:30, or 'off'."
                raise self._unreadable(row, header, remedy)
        return entries

    def _unreadable(self, row: int, header: str, remedy: str) -> InputError:
        text = self.layout.texts[header][row]
        cause = f"Cannot read {text[:60]!r}." if text else "The cell is blank."
        return self.layout.refusal(row, header, f"{cause} {remedy}")


def cover(duties: Iterable[Duty]) -> Floats:
    """How many are on duty in each minute of the week."""
    people: dict[tuple[int, int], float] = defaultdict(float)
    for duty in duties:
        start, length = duty.start_and_length
        for day in duty.on_days:
            people[day * DAY_MINUTES + start, length] += duty.people
    cover = np.zeros(WEEK_MINUTES)
    for (start, length), count in people.items():
        cover[np.arange(start, start + length) % WEEK_MINUTES] += count
    return cover


def headcount(worked: float, hours: float) -> int:
    """How many work so long on a shift of these hours, less any breaks. 0 if no number does."""
    people = np.ceil(worked / hours)
    return int(people) if people > 0 and worked / people >= PAID_SHARE * hours else 0


def distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, texts)))


def grouped(duties: Iterable[Duty], key: Callable[[Duty], Key]) -> dict[Key, list[Duty]]:
    groups = defaultdict(list)
    for duty in duties:
        groups[key(duty)].append(duty)
    return groups


def _part(text: str) -> list[Entry]:
    spans, rest = read_spans(text)
    people, label = None, rest
    if match := _COUNTED.fullmatch(rest):
        people, label = int(match[1]), match[2]
    elif match := _COUNTED_AFTER.fullmatch(rest):
        people, label = int(match[2] or match[3]), match[1]
    own: list[Span | None] = [*spans] or [None]
    return [Entry(1 if people is None else people, s, label, people is not None) for s in own]


def _as_clock(text: str) -> str:
    """7.5 is half past seven, and 7.3 is what a spreadsheet leaves of 7.30."""
    if match := re.fullmatch(r"(\d\d?)[.,](\d|25|75)", text):
        minutes = {"5": "30", "25": "15", "75": "45"}.get(match[2], f"{match[2]}0")
        return f"{match[1]:0>2}:{minutes}"
    return text.replace(",", ".")
