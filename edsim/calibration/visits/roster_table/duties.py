"""A roster's cells as duties. Each has the hours, days and staff of its cell, column and row."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from edsim.calibration.visits.roster import find_unit
from edsim.calibration.visits.roster_table.days import (
    EVERY_DAY,
    Days,
    When,
    on_date,
    read_all_days,
    read_dates,
    read_days,
    with_day_names,
)
from edsim.calibration.visits.roster_table.hours import (
    WHOLE_DAY,
    Clock,
    Span,
    is_off,
    read_clock,
    read_spans,
    span_between,
)
from edsim.calibration.visits.roster_table.layout import Heading, Layout, roster_flag
from edsim.calibration.visits.roster_table.staff import Kind, title_in, unnumbered
from edsim.errors import InputError
from edsim.tables.numbers import to_number
from edsim.tables.spellings import is_missing
from edsim.time_units import DAY_MINUTES, WEEK_MINUTES
from optimize.arrays import Floats

FEWEST_STEPS = 8  # in a grid of hours, which gives no ends
PAID_SHARE = 0.91  # of a shift, at the least: 11 hours in 12
EARLIEST = np.datetime64("1910")  # a spreadsheet dates a bare time about 1900
WRITE_HOURS = "Write hours like 07:30-15:30 or 5pm-9am."
_TICK = re.compile(r"(?i)x|y|yes|true|on|[\u2713\u2714\u2611\u25cf\u2022]")
_AND = re.compile(r"(?i)(?:[;&\n,]|\+(?!1\)?$)|/(?!7\b)|\band\b)(?![^(]*\))")
_TIMES = re.compile(r"(?i)\b(\d+) ?[x\u00d7](?!\w)|(?<!\w)[x\u00d7] ?(\d+)\b")  # as in "SHO x2"
_COUNTED = re.compile(r"(?i)(\d+)\s*(?:[x\u00d7]\b|[x\u00d7]?$|\s)\s*(\D.*|)")
_COUNTED_AFTER = re.compile(r"(?i)(.*?)\s*(?:(?:\b[x]|\u00d7)\s?(\d+)|\((\d+)\))")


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
    kind: Kind | None = None
    title: str = ""  # the one that decided the kind
    pay: float | None = None  # for an hour of one of them

    @property
    def on_days(self) -> Days:
        return EVERY_DAY if self.days is None else self.days

    @property
    def hours(self) -> float:
        return (self.span or WHOLE_DAY).length / 60


@dataclass(frozen=True)
class Entry:
    """What one cell says. It may have several, as in "1 consultant, 2 registrars"."""

    people: float
    span: Span | None = None
    label: str = ""
    is_counted: bool = False


class Duties:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.table, self.staff = layout, layout.table, layout.staff
        self.columns = columns = layout.columns
        self.texts = {header: self.table.text(header).tolist() for header in self.table.headers}
        self._blank = [""] * len(self.table)
        self.sections = self._sections()
        self._answered = [text for text in self.table.captions if self.staff.is_given(text)]
        self.cells = {role: list(self.texts[header]) for role, header in columns.items()}
        for role in ("plan", "date", "week", "staff", "days"):
            self._fill_down(self._column(role), columns.get(role, ""), role)
        for header in layout.labels:
            if not any(map(self.staff.is_away, self.texts[header])):  # a status is of its row
                self._fill_down(self.texts[header], header, "staff")
        if monday := layout.settings.get("monday"):
            self.cells["days"] = [with_day_names(t, int(monday)) for t in self._column("days")]
        self.dates = read_dates([*self._column("date"), *self._column("from"), *self._column("to")])
        weekdays = {on_date(date).days for date in self.dates.values()}
        self._has_dates_of_weeks = "days" in columns and len(weekdays) == 1
        self.days = read_all_days([*self._column("days"), *self._column("date")])
        self.clocks = {header: self._clocks(header) for header in self._clock_headers()}
        self.step = self._step()
        count = {columns["count"]: Heading(When(), [])} if "count" in columns else {}
        self._dayed = {h: own for h, own in layout.entries.items() if own.when.days}
        self._plain = count | {h: own for h, own in layout.entries.items() if not own.when.days}
        self._of_counts = {*count}  # the columns in which a word cannot be a person's name
        for group in (self._dayed, self._plain):
            self._of_counts |= set(group) if self._largest(group) else set()
        self._says_yes = any({"y", "Y"} & set(self.texts[header]) for header in layout.entries)
        days = {day for heading in self._dayed.values() for day in heading.when.days or ()}
        largest = self._largest(self._dayed)
        is_ticked = bool(days) and (not largest or (largest == 1 and days == set(EVERY_DAY)))
        self._are_crossed = is_ticked and bool(self._plain)
        if self._are_crossed and (len(days) < 5 or len(self._dayed) == 1):
            header = next(iter(self._dayed))
            raise InputError(
                f"{self.table.name}: {header!r} speaks of some days, and nothing of the others. "
                f"Give those a column too, or give {roster_flag('ignore', header)}."
            )

    def __iter__(self) -> Iterator[Duty]:
        plans, section = self._column("plan"), ""
        if any(map(self.staff.kind, self.sections.values())):  # the first stands above the header
            brief = (text for text in self.table.captions if len(text.split()) <= 3)
            section = next(filter(self.staff.kind, brief), "")
        for row in range(len(self.table)):
            section = self.sections.get(row, section)
            if row not in self.sections and plans[row] == plans[0]:
                yield from self._of_row(row, section)

    def refusal(self, row: int, header: str, cause: str) -> InputError:
        column = f", column {header!r}" * bool(header)
        return InputError(f"{self.table.name}, line {self.table.lines[row]}{column}: {cause}")

    def grade(self, duty: Duty) -> str:
        """As it goes into a shift's name. A person's own name never does."""
        staff = self._column("staff")[duty.row]
        if not duty.is_counted:
            return title_in(duty.title)
        if staff and not find_unit(staff, self.layout.units or []):
            return staff
        return duty.title * (duty.title not in duty.name)

    def line(self, duty: Duty) -> str:
        return f"line {self.table.lines[duty.row]}"

    def _largest(self, headers: Iterable[str]) -> float:
        numbers = (to_number(text) for header in headers for text in set(self.texts[header]))
        return max((number for number in numbers if number > 0), default=0)

    def _column(self, role: str) -> list[str]:
        return self.cells.get(role, self._blank)

    def _sections(self) -> dict[int, str]:
        """A row that only says "Nurses" or "Weekends" speaks for the rows under it."""
        found = {}
        for row, cells in enumerate(zip(*self.texts.values(), strict=True)):
            text, *others = [cell for cell in cells if cell] or [""]
            if row == 0 and len(others) > 4 and len(read_dates(others)) == len(others):
                found[row] = ""  # the dates under a row of weekdays
            elif not others and len(cells) > 1 and not read_spans(text)[0]:
                is_post = re.search(r"(?i)\d|^dr\b", text)
                says = self.staff.kind(text) or read_days(text).days is not None
                if not is_post and (says or find_unit(text, self.layout.units or [])):
                    found[row] = text
        return found

    def _fill_down(self, cells: list[str], header: str, role: str) -> None:
        """A label that is written once stands for the blanks under it, as in a merged cell."""
        if not cells[0] or all(cells) or (role == "days" and not self._are_headings(cells)):
            return
        for row in range(1, len(cells)):
            if not (cells[row] or row in self.sections):
                own = self.staff.kind(self._column("shift")[row]) if role == "staff" else None
                is_place = self.staff.kind(cells[row - 1]) == "cubicles"
                cells[row] = "" if own or is_place else cells[row - 1]
        self.table.notes.append(f"A blank in {header!r} is read as the cell above it.")

    def _are_headings(self, days: list[str]) -> bool:
        """Blank days mean every day, unless each label opens a block with the same first shift."""
        rows = [row for row, text in enumerate(days) if text]
        firsts = {self._column("shift")[row] for row in rows}
        starts = {(self._column("hours")[row], self._column("from")[row]) for row in rows}
        is_alike = len(firsts if "shift" in self.columns else starts) < len(rows)
        has_blocks = rows[-1] >= len(rows) and (len(rows) > 2 or not days[-1])
        return is_alike and has_blocks and len({days[row] for row in rows}) == len(rows)

    def _clock_headers(self) -> list[str]:
        paired = [(header, h.until) for header, h in self.layout.entries.items() if h.until]
        own = [self.columns[role] for role in ("from", "to") if role in self.columns]
        return [*own, *(header for pair in paired for header in pair)]

    def _clocks(self, header: str) -> list[Clock | None]:
        """Dates with times and fractions of a day are left to the table's own reader."""
        texts = self.texts[header]
        numbers = np.array([to_number(text) for text in texts])
        are_fractions = (numbers % 1 > 0).any() and not (numbers > 1).any()
        clocks = [None if are_fractions else read_clock(_as_clock(text)) for text in texts]
        if any(text and not clock for text, clock in zip(texts, clocks, strict=True)):
            with self.table.on_trial():
                minutes = self.table.clock(header).dt.total_seconds().to_numpy() / 60
                for row in np.flatnonzero(minutes <= DAY_MINUTES):
                    if are_fractions or np.isnan(numbers[row]):
                        clocks[row] = clocks[row] or Clock(round(minutes[row]), is_bare=False)
        return clocks

    def _step(self) -> int:
        """The minutes for which each count lasts in a grid of hours, or 0 if this is none."""
        starts = [heading.start for heading in self.layout.entries.values()]
        if "from" in self.columns and not {"to", "length"} & set(self.columns):
            starts += self.clocks[self.columns["from"]]
        steps = np.diff(sorted({start.minutes for start in starts if start}))
        return int(steps[0]) if len(steps) + 1 >= FEWEST_STEPS and not np.ptp(steps) else 0

    def _of_row(self, row: int, section: str) -> Iterator[Duty]:
        cell = {role: self._column(role)[row] for role in self.columns.roles}
        shift = cell["shift"] or (cell["person"] if self._of_counts else "")
        labels = [self.texts[header][row] for header in self.layout.labels]
        said = [cell["hours"], shift, cell["staff"], cell["person"], section]
        spans = self._row_spans(row, said[:3])
        when, has_own_days = self._row_days(row, cell, said)
        unit = cell["unit"] or find_unit(section, self.layout.units or []) or ""
        times = _TIMES.search(" | ".join([cell["staff"], shift, *labels]))
        for header, heading, entries in self._entries(row, has_times=bool(spans)):
            days, date = when.days, heading.when.date or when.date
            if heading.when.days is not None:
                own = heading.when.days
                days = tuple(d for d in own if d in (days or ())) if has_own_days else own
            for entry in entries:
                if times and entry.people and not entry.is_counted:
                    entry = replace(entry, people=int(times[1] or times[2]), is_counted=True)
                titles = [cell["staff"], *labels, entry.label, heading.label, shift]
                titles = [
                    unnumbered(t) for t in [*titles, cell["person"], section, *self._answered] if t
                ]
                for span in self._spans(entry, heading, spans):
                    yield Duty(
                        row,
                        header,
                        entry.people,
                        span,
                        days,
                        date,
                        shift or heading.label * bool(heading.spans),
                        find_unit(heading.label, self.layout.units or []) or unit,
                        tuple(titles),
                        entry.is_counted,
                        has_own_days,
                    )

    def _spans(self, entry: Entry, heading: Heading, of_row: list[Span]) -> list[Span | None]:
        if entry.span:
            return [entry.span]
        if heading.start and self.step:
            start = heading.start.minutes % DAY_MINUTES
            return [Span(start, start + self.step, "")]
        return [*(heading.spans or of_row)] or [None]

    def _row_spans(self, row: int, texts: list[str]) -> list[Span]:
        columns = self.columns
        if "from" in columns and self.texts[columns["from"]][row]:
            if "to" in columns:
                return self._between(row, columns["from"], columns["to"])
            if start := self.clocks[columns["from"]][row]:
                hours = to_number(self._column("length")[row])
                length = round(60 * hours) if 0 < hours <= 24 else self.step
                begins = start.minutes % DAY_MINUTES
                return [Span(begins, (begins + length) % DAY_MINUTES, "")] if length else []
        spans = next((found for text in texts if (found := read_spans(text)[0])), [])
        rest = read_days(read_spans(texts[0])[1]).rest
        if texts[0] and not is_off(texts[0]) and (not spans or re.search(r"\d", rest)):
            raise self.refusal(row, columns["hours"], _cannot_read(texts[0], WRITE_HOURS))
        return spans

    def _between(self, row: int, starts: str, ends: str) -> list[Span]:
        first, last = self.texts[starts][row], self.texts[ends][row]
        if (is_off(first) or self.staff.is_away(first)) and not self.clocks[ends][row]:
            return []
        for header in (starts, ends):
            if not self.clocks[header][row]:
                cause = _cannot_read(self.texts[header][row], "Write a time like 07:30 or 5pm.")
                raise self.refusal(row, header, cause)
        dates = [self.dates[text] for text in (first, last) if text in self.dates]
        if len(dates) == 2 and dates[0] > EARLIEST and dates[1] - dates[0] > np.timedelta64(1, "D"):
            raise self.refusal(row, ends, "This shift lasts days. Give each day a row.")
        start, end = self.clocks[starts][row], self.clocks[ends][row]
        assert start
        assert end
        written = "-".join(
            text if text.isdecimal() and len(text) < 3 else f"{at // 60:02}:{at % 60:02}"
            for text, at in ((first, start.minutes), (last, end.minutes))
        )
        span = span_between(start, end, written)
        return [span._replace(written=f"{first}-{last}") if span.is_bare else span]

    def _row_days(self, row: int, cell: dict[str, str], said: list[str]) -> tuple[When, bool]:
        """Under headers of days, a row's date is that of its week."""
        when = self.days[cell["days"]]
        if cell["days"] and (when.days is None or when.rest):
            cause = _cannot_read(cell["days"], "Write days like 'Mon to Fri' or 'Sat, Sun'.")
            raise self.refusal(row, self.columns["days"], cause)
        date = self.dates.get(cell["date"] or cell["from"])
        if date is not None and date > EARLIEST:
            dated = on_date(date)
            if self._dayed or self._has_dates_of_weeks:
                return when._replace(date=dated.date), when.days is not None
            if when.days not in (None, dated.days):
                cause = f"{dated.date} is not a {cell['days']}. Correct one of them."
                raise self.refusal(row, self.columns["days"], cause)
            return dated, True
        if cell["date"] and when.days is None:
            when = self.days[cell["date"]]
            if when.days is None or when.rest:
                ignore = roster_flag("ignore", self.columns["date"])
                remedy = f"Write a date like 2025-03-31, or give {ignore}."
                raise self.refusal(row, self.columns["date"], _cannot_read(cell["date"], remedy))
        when = when._replace(date=when.date or cell["week"])
        if when.days is not None:
            return when, True
        said = [said[0], said[1], said[2], said[4]]  # a person may be called Sun
        named = (_days_within(read_spans(text)[1]) for text in said)
        return when._replace(days=next((days for days in named if days is not None), None)), False

    def _entries(self, row: int, *, has_times: bool) -> Iterator[tuple[str, Heading, list[Entry]]]:
        """Where the days hold ticks or hours, each of them takes the row's counts."""
        if not self._plain and not self._dayed:
            is_worked = has_times or not any(map(is_off, self._when_texts(row)))
            yield "", Heading(When(), []), [Entry(float(is_worked))]
        many = len(self._plain) > 1 or len(self._dayed) > 4
        counts = {header: self._cell(row, header, may_be_blank=many) for header in self._plain}
        for header, heading in {} if self._are_crossed else self._plain.items():
            yield header, heading, counts[header] or [Entry(0)]
        for header, heading in self._dayed.items():
            if heading.until:
                entries = [Entry(1, span) for span in self._between(row, header, heading.until)]
            else:  # beside a plain count, a blank could mean nobody or the same
                may_be_blank = self._are_crossed or not self._plain or len(self._dayed) > 4
                entries = self._cell(row, header, may_be_blank=may_be_blank)
            if self._are_crossed:
                entries = [
                    Entry(e.people * count.people, e.span, self._plain[of].label, is_counted=True)
                    for e in entries
                    for of, own in counts.items()
                    for count in own
                    if e.people and not self.staff.is_away(e.label)
                ]
            yield header, heading, entries or [Entry(0)]

    def _when_texts(self, row: int) -> list[str]:
        roles = [role for role in ("from", "hours") if role in self.columns] or ["shift"]
        return [self._column(role)[row] for role in roles]

    def _cell(self, row: int, header: str, *, may_be_blank: bool = False) -> list[Entry]:
        text = self.texts[header][row]
        if not np.isnan(number := to_number(text)):
            return [Entry(number, is_counted=True)]
        is_count = header in self._of_counts
        if is_missing(text) and text != "-" and is_count and not may_be_blank:
            raise self.refusal(row, header, "Give a whole number, or 0 for nobody.")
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
                raise self.refusal(row, header, _cannot_read(text, remedy))
        return entries


def cover(duties: list[Duty]) -> Floats:
    """How many there are in each minute of the week."""
    people: dict[tuple[int, int], float] = defaultdict(float)
    for duty in duties:
        start, length = (duty.span or WHOLE_DAY).key
        for day in duty.on_days:
            people[day * DAY_MINUTES + start, length] += duty.people
    cover = np.zeros(WEEK_MINUTES)
    for (start, length), count in people.items():
        cover[np.arange(start, start + length) % WEEK_MINUTES] += count
    return cover


def heads(worked: float, hours: float) -> int:
    """How many work so long on a shift of these hours, less any breaks. 0 if no number does."""
    people = np.ceil(worked / hours)
    return int(people) if people > 0 and worked / people >= PAID_SHARE * hours else 0


def distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, texts)))


def _part(text: str) -> list[Entry]:
    spans, rest = read_spans(text)
    people, label = None, rest
    if match := _COUNTED.fullmatch(rest):
        people, label = int(match[1]), match[2]
    elif match := _COUNTED_AFTER.fullmatch(rest):
        people, label = int(match[2] or match[3]), match[1]
    own: list[Span | None] = [*spans] or [None]
    return [Entry(1 if people is None else people, s, label, people is not None) for s in own]


def _days_within(text: str) -> Days | None:
    """A name of two letters, such as "Mi" for middle, is no day."""
    return read_days(text).days if len(text) > 2 else None


def _as_clock(text: str) -> str:
    """7.5 is half past seven, and 7.3 is what a spreadsheet leaves of 7.30."""
    if match := re.fullmatch(r"(\d\d?)[.,](\d|25|75)", text):
        minutes = {"5": "30", "25": "15", "75": "45"}.get(match[2], f"{match[2]}0")
        return f"{match[1]:0>2}:{minutes}"
    return text.replace(",", ".")


def _cannot_read(text: str, remedy: str) -> str:
    return f"Cannot read {text[:60]!r}. {remedy}" if text else f"The cell is blank. {remedy}"
