"""What each column of a roster is for.

Some columns describe their row: its shift, staff, days or hours. The others hold *entries*, such as
a count, a tick, hours or names, and their headers may add a day, a grade or hours of their own.
"""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edsim.calibration.contents import is_flag
from edsim.calibration.side_tables import SideTable, as_lists
from edsim.calibration.visits.roster import find_unit
from edsim.calibration.visits.roster_table.days import (
    When,
    numbers_of_days,
    on_date,
    read_all_days,
    read_dates,
    read_days,
    weeks_among,
    with_day_names,
)
from edsim.calibration.visits.roster_table.hours import (
    Span,
    TimeOfDay,
    is_off,
    read_clock,
    read_spans,
)
from edsim.calibration.visits.roster_table.staff import MEANINGS, StaffTitles
from edsim.errors import InputError
from edsim.tables import Table
from edsim.tables.columns import Columns, Role, answer_flag
from edsim.tables.names import listed, words
from edsim.tables.numbers import to_number
from optimize.arrays import Floats

EXAMPLE = "Give a row for each shift, under the headers shift, days, from, to and count."
MOST_IN_A_CELL = 100  # a column of larger numbers holds no people
MOST_ON_THE_THINNEST = 15  # nor does one with no smaller number than this, such as age
# What --label may say of a roster, besides who is a doctor.
SETTINGS = {
    "monday": ("0", "1", "2"),
    "counts": ("people", "hours"),
    "repeats": ("add",),
    "titles": ("ignore",),
}
_NO_HEADCOUNT = Role(
    "total* sum which incl* hour* hrs minutes mins length duration break* cost* pay* rate* price* "
    "salary id code phone bleep pager ext patient* arrival* attendance* row index order year "
    "month fte wte band"
)
_SURELY_A_COUNT = Role("", weak="count headcount how_many")
_NOT_WORKED = Role("off except* exclu* not closed rest free")
_DITTO = re.compile(r"(?i)-?[\"'`^\u201c-\u201e\u3003]+-?|ditto|idem|(?:same )?as above")
_KEY = re.compile(r"\b([^\W\d_]\w{0,3}) ?= ?")
EXTRA = Role("extra additional plus")


def _holds(read: Callable[[str], object], share: float = 0.5) -> Callable[[Table, str], bool]:
    """A test of whether over this share of a column's distinct texts can be read so."""

    def test(table: Table, header: str) -> bool:
        texts = {text for text in table.sample(header) if not is_off(text)}
        return sum(bool(read(text)) for text in texts) > share * len(texts)

    return test


def _has_days(table: Table, header: str) -> bool:
    whens = read_all_days(table.sample(header)[:50]).values()
    return 2 * sum(when.days is not None and not when.rest for when in whens) > len(whens)


def _is_no_date(table: Table, header: str) -> bool:
    return table.kind(header) != "date"


_has_hours = _holds(lambda text: read_spans(text)[0])
_END_WORDS = "time shift hour date"
ROLES = {
    "from": Role("from start* begin*", weak="in on", context=_END_WORDS, test=_is_no_date),
    "to": Role(
        "to end ends ending until finish*", weak="out off", context=_END_WORDS, test=_is_no_date
    ),
    "hours": Role("hours times time period", test=_has_hours),
    "length": Role("", weak="length duration hours hrs", context="shift h", holds=("number",)),
    "date": Role("date", veto="update* creat* valid effective"),
    "days": Role("", weak="days day weekdays weekday dow", context="of the week name worked"),
    "week": Role("", weak="week wk", context="no number rota"),
    "count": Role(
        "count headcount head_count how_many number on_duty people staff required needed",
        weak="n no qty quantity",
        context="of",
        veto="total* id phone staff_number employee shift_number shift_no post_number week",
        holds=("number",),
    ),
    "shift": Role("shift duty", context="name type", veto="id", holds=("text",)),
    "staff": Role("staff_group grade role job profession staff post position", holds=("text",)),
    "person": Role("name employee person who", holds=("text",), optional=True),
    "unit": Role("unit area stream zone"),
    "plan": Role("", weak="plan"),
    "pay": Role(
        "",
        weak="pay rate cost price wage",
        needs="hour hourly hr h",
        context="hour hourly hr h per an of each doctor person gbp eur usd",
        test=_holds(lambda text: to_number(text) >= 0),
        optional=True,
    ),
}
# Words that are never a roster's cells, which would then be taken for its headers.
SHIFT_HEADERS = ["shift", "days", "from", "to", "start", "end", "count", "staff", "grade", "name"]


class Heading(NamedTuple):
    """What a column of entries says of each of them."""

    when: When
    spans: list[Span]
    start: TimeOfDay | None = None  # in a grid of hours
    until: str = ""  # the header of the ends, if this column holds starts

    @property
    def label(self) -> str:
        return self.when.rest

    @property
    def adds(self) -> bool:
        return bool(EXTRA.fit(self.label))


class RosterLayout:
    """A roster's cells, and what each column and each row of headings is for.

    `entries` are by header, and `labels` are the further columns that say who or whether.
    `sections` has the rows that only head others, and `texts` each column's cells, filled down.
    """

    def __init__(self, given: SideTable, units: list[str] | None) -> None:
        labels = as_lists(given.labels)
        self.table = table = given.table
        _spell_out(table)
        self.staff, self.settings, self._units = StaffTitles(labels), _settings(labels), units or []
        self.columns = Columns(table, ROLES, given.columns, roster_flag)
        self.say = self.columns.understood.append
        self.texts = {header: table.text(header).tolist() for header in table.headers}
        self.entries: dict[str, Heading] = {}
        self.labels: list[str] = []
        self._headings, self._blank = _headings(table.headers), [""] * len(table)
        self.columns.match("pay")
        self._find_numbered_days()
        self._find_grid()
        self._find_descriptions()
        self._find_counts()
        if not len(table) or not self._has_times():
            raise InputError(
                f"{table.name}: No shifts were found under {listed(table.headers)}. {EXAMPLE} "
                f"Or name your own columns, as in {roster_flag('from', 'HEADER')}."
            )
        self.sections = self._find_sections()
        self._fill_in()

    def column(self, role: str) -> list[str]:
        """Its cells, which are all blank if no column has the role."""
        return self.texts[self.columns[role]] if role in self.columns else self._blank

    def unit_of(self, text: str) -> str:
        """The log's unit that has this name, or "" if none does."""
        return find_unit(text, self._units) or ""

    def line(self, row: int) -> str:
        return f"line {self.table.lines[row]}"

    def refusal(self, row: int, header: str, cause: str) -> InputError:
        return InputError(f"{self.table.place(row, header)}: {cause}")

    def _find_sections(self) -> dict[int, str]:
        """A row that only says "Nurses" or "Weekends" speaks for the rows under it."""
        found = {}
        for row, cells in enumerate(zip(*self.texts.values(), strict=True)):
            text, *others = [cell for cell in cells if cell] or [""]
            if row == 0 and len(others) > 4 and len(read_dates(others)) == len(others):
                found[row] = ""  # the dates under a row of weekdays
            elif not others and len(cells) > 1 and not read_spans(text)[0]:
                is_post = re.search(r"(?i)\d|^dr\b", text)
                says = self.staff.kind(text) or read_days(text).days is not None
                if not is_post and (says or self.unit_of(text)):
                    found[row] = text
        return found

    def _fill_in(self) -> None:
        """A label that is written once stands for the blanks under it, as in a merged cell."""
        roles = [
            (role, self.columns.get(role, "")) for role in ("plan", "date", "week", "staff", "days")
        ]
        for header in self.labels:
            if not any(map(self.staff.is_away, self.texts[header])):  # a status is of its row
                roles.append(("staff", header))
        for role, header in roles:
            cells = self.texts[header] if header else self._blank
            if not cells[0] or all(cells) or (role == "days" and not self._do_days_head_blocks()):
                continue
            for row in range(1, len(cells)):
                says_who = role == "staff" and self.staff.kind(self.column("shift")[row])
                is_under_places = self.staff.kind(cells[row - 1]) == "cubicles"
                if not (cells[row] or row in self.sections or says_who or is_under_places):
                    cells[row] = cells[row - 1]
            self.table.notes.append(f"A blank in {header!r} is read as the cell above it.")
        if monday := self.settings.get("monday"):
            self.column("days")[:] = [with_day_names(t, int(monday)) for t in self.column("days")]

    def _do_days_head_blocks(self) -> bool:
        """Blank days mean every day, unless each label opens a block with the same first shift."""
        days = self.column("days")
        rows = [row for row, text in enumerate(days) if text]
        roles = ["shift"] if "shift" in self.columns else ["hours", "from"]
        is_alike = len({tuple(self.column(r)[row] for r in roles) for row in rows}) < len(rows)
        has_blocks = rows[-1] >= len(rows) and (len(rows) > 2 or not days[-1])
        return is_alike and has_blocks and len({days[row] for row in rows}) == len(rows)

    def _filled(self, *kinds: str) -> list[str]:
        return [h for h in self.columns.free(*kinds) if not self.table.blank(h).all()]

    def _use(self, headers: list[str], role: str = "count") -> None:
        self.entries |= {header: self._headings[header] for header in headers}
        self.columns.use(role, headers)

    def _find_numbered_days(self) -> None:
        """Under "weekday", numbers are days if nothing else gives any, and otherwise counts."""
        table, columns = self.table, self.columns
        named = [columns["days"]] if "days" in columns else columns.best("days", columns.free())
        for header in named[:1]:
            numbers = numbers_of_days(table.sample(header))
            others = [other for other in self._filled() if other != header]
            has_days = any(self._headings[h].when.days or _has_days(table, h) for h in others)
            if not numbers or ("days" not in columns and (len(numbers) < 5 or has_days)):
                return
            if "days" not in columns and self._dated():
                columns.ignored.add(header)  # the dates say the same
                return
            columns.take("days", [header])
            if "monday" not in self.settings:
                first = 0 if 0 in numbers else 1
                answers = {
                    day: f"{roster_flag('monday', str(first + later))} if {first} is {day}"
                    for later, day in enumerate(("Monday", "Sunday"))
                }
                columns.ask_of_cells(f"{header!r} gives days as numbers.", answers)

    def _dated(self) -> list[str]:
        return [h for h in self._filled("date", "datetime") if not ROLES["date"].vetoes(h)]

    def _find_grid(self) -> None:
        """Columns that are headed by days or hours. "Mon start" and "Mon end" go together."""
        grid: dict[str, Heading] = {}
        for header in self.columns.free():
            when, spans, start, _ = heading = self._headings[header]
            is_timed = when.days is not None or spans or start
            if is_timed and not _has_days(self.table, header):
                is_sum = self.columns.kind(header) == "number" and _NO_HEADCOUNT.fit(when.rest)
                if not is_sum and when.days != ():
                    grid[header] = heading
        for header, heading in grid.items():
            ends = [
                other
                for other, (when, *_) in grid.items()
                if when[:2] == heading.when[:2] and ROLES["to"].fit(other)
            ]
            if ends and ROLES["from"].fit(header):
                self._headings[header] = Heading(heading.when._replace(rest=""), [], None, ends[0])
                self.columns.use("to", ends[:1])
        self._use([header for header in grid if header in self.columns.free()])

    def _find_descriptions(self) -> None:
        table, columns = self.table, self.columns
        timed = [h for h in self._filled("text") if _has_hours(table, h)]
        if len(timed) > 1 and not columns.best("hours", timed) and not columns.best("shift", timed):
            self._use(timed, "hours")  # such as a column for each person
        for header in columns.best("from", columns.free()):
            if f"{header} (2)" in table.headers:
                raise InputError(
                    f"{table.name}: The header {header!r} is there twice. Say in each "
                    f"header what it is for, as in 'Mon {header}'."
                )
        columns.match("from", "to")
        if not ("from" in columns and "to" in columns):
            columns.match("hours")
            self._find_times([h for h in timed if not columns.best("shift", [h])])
        dated = self._dated()
        columns.take("date", (columns.best("date", dated) or dated)[:1])
        columns.match("date")
        weekdays = [h for h in self._filled("text") if _has_days(table, h)]
        columns.take("days", [header for header in weekdays if not _NOT_WORKED.fit(header)][:1])
        counted = _holds(lambda text: re.match(r"\d+ ?x? ", text) and self.staff.kind(text), 0.9)
        columns.take("count", [h for h in self._filled("text") if counted(table, h)][:1])
        columns.match("days", "week", "shift", "staff", "person", "plan")
        columns.take(
            "unit", [h for h in self._filled("text") if _holds(self.unit_of)(table, h)][:1]
        )
        columns.match("unit")
        tells = _holds(self.staff.kind, 0.49)
        self.labels = [
            header
            for header in self._filled("text")
            if (tells(table, header) and not self.staff.kind(header) and _is_brief(table, header))
            or any(self.staff.is_away(t) and len(words(t)) < 4 for t in table.labels(header)[1])
        ]
        columns.use("staff", self.labels)

    def _find_times(self, timed: list[str]) -> None:
        """Where headers do not tell, two columns of times of day are the start and the end."""
        columns = self.columns
        is_dotted = _holds(re.compile(r"[012]?\d\.[0-5][05]").fullmatch, 0.9)
        clocks = self._filled("time", "datetime")
        clocks = clocks or [h for h in self._filled("number") if is_dotted(self.table, h)]
        clocks = clocks or self._bare_hours()
        if ("from" in columns or "to" in columns) and len(clocks) == 1:
            columns.take("to" if "from" in columns else "from", clocks)
        if "from" not in columns and "hours" not in columns:
            columns.take("hours", [header for header in timed if header in columns.free()])
            if "hours" not in columns and len(clocks) in (1, 2):
                columns.take("from", clocks[:1])
                columns.take("to", clocks[1:])
            texts = self._filled("text", "date")
            columns.take("hours", columns.best(Role("", weak="hours"), texts))
            columns.take("from", columns.best(Role("", weak="hour time"), self._filled("number")))
        if "from" in columns and "to" not in columns and "hours" not in columns:
            columns.match("length")

    def _bare_hours(self) -> list[str]:
        """Two columns of hours side by side, in which most shifts end when another begins."""
        for pair in pairwise(self._filled("number")):
            starts, ends = map(self._numbers, pair)
            are_hours = 12 < max(*starts, *ends) <= 24 and (starts != ends).all()
            if are_hours and np.isin(ends % 24, starts % 24).mean() > 0.5:
                return list(pair)
        return []

    def _has_times(self) -> bool:
        if "from" in self.columns or "hours" in self.columns:
            return True
        is_in_headers = any(h.spans or h.start or h.until for h in self.entries.values())
        return is_in_headers or any(read_spans(t)[0] for own in self.texts.values() for t in own)

    def _find_counts(self) -> None:
        """A grade's column holds its counts, or else the names of those on duty."""
        table, columns, staff = self.table, self.columns, self.staff
        graded = [h for h in self._filled() if staff.kind(h) and not _NO_HEADCOUNT.fit(h)]
        graded += [h for h in self._filled("number") if self.unit_of(h)]
        counts = [header for header in graded if _holds(lambda t: t[0].isdigit())(table, header)]
        self._use([header for header in counts if not self._is_sum(header, counts, least=2)])
        columns.take(
            "count", columns.best("count", [h for h in self._possible_counts() if h not in counts])
        )
        if "count" not in columns:
            columns.take("count", columns.best(_SURELY_A_COUNT, self._filled("text")))
        if not (self.entries or "count" in columns):
            named = [h for h in graded if h not in counts and "person" not in columns]
            is_described = "staff" in columns  # then a column "locum" of yes and no only adds to it
            named = [h for h in named if not (is_described and is_flag(table.sample(h)))]
            self._use(named, "person")
            others = [
                header for header in self._possible_counts() if not Role("tier level").fit(header)
            ]
            if len(others) == 1 and not (self.entries or "person" in columns):
                columns.take("count", others)
        if "count" in columns and "count" not in columns.given:
            self._check_count(counts)
        for header in self._possible_counts():
            if not self._is_sum(header, list(self.entries), least=1):
                roles = ["doctor"] if self.entries or "count" in columns else ["count"]
                columns.ask(header, f"{header!r} holds numbers that may count doctors.", roles)

    def _check_count(self, grades: list[str]) -> None:
        """Beside columns of grades, a plain count may be their sum, or more doctors, or neither."""
        count = self.columns["count"]
        if grades and self._is_sum(count, grades, least=1):
            self.columns.drop("count")
        elif doctors := [header for header in grades if self.staff.kind(header) == "doctor"]:
            text = f"{count!r} may include {listed(doctors)}, or count other doctors."
            self.columns.ask(count, text, ["count"])

    def _possible_counts(self) -> list[str]:
        """The unused columns whose numbers could be people: small, and not the rows' numbers."""
        found = []
        for header in self._filled("number"):
            numbers = self._numbers(header)
            is_serial = len(numbers) > 3 and (np.diff(numbers) == 1).all()
            is_named = ROLES["count"].fit(header) and header.lower() not in ("no", "no.", "number")
            is_named = is_named and ("person" not in self.columns or could_be_people(numbers))
            is_small = could_be_people(numbers) and not is_serial
            if is_named or (is_small and not _NO_HEADCOUNT.fit(header)):
                found.append(header)
        return [header for header in found if self._headings[header].when.days != ()]

    def _numbers(self, header: str) -> Floats:
        return np.nan_to_num([to_number(text) for text in self.texts[header]])

    def _is_sum(self, header: str, others: list[str], least: int) -> bool:
        """Whether it adds up the others, or those of them that are doctors, in every row."""
        others = [other for other in others if other != header]
        doctors = [other for other in others if self.staff.kind(other) == "doctor"]
        is_plain = self.staff.kind(header) is None or Role("doctors physicians").fit(header)
        return bool(is_plain) and any(
            len(some) >= least
            and np.array_equal(sum(map(self._numbers, some)), self._numbers(header))
            for some in ([doctors] if self.staff.kind(header) else [others, doctors])
        )


def _spell_out(table: Table) -> None:
    """Ditto marks stand for the cell above, and a key such as "E = 8-16" explains its codes."""
    key = {}
    for caption in table.captions:
        _, *parts = _KEY.split(caption)
        for code, meaning in zip(parts[::2], parts[1::2], strict=True):
            if len(spans := read_spans(meaning)[0]) == 1:
                key[code] = spans[0].written
    for header in table.headers:
        texts = table.text(header).tolist()
        if (is_ditto := np.array([bool(_DITTO.fullmatch(text)) for text in texts])).any():
            table.fill_down(header, is_ditto)
        if key.keys() & texts and not is_flag(texts) and not ROLES["person"].fit(header):
            table.spell_out(header, key)


def could_be_people(numbers: Floats) -> bool:
    return bool(numbers.max() <= MOST_IN_A_CELL and numbers.min() <= MOST_ON_THE_THINNEST)


def _settings(labels: dict[str, list[str]]) -> dict[str, str]:
    for name, texts in labels.items():
        if name not in (*MEANINGS, *SETTINGS):
            raise InputError(f"--label shifts.{name}: Give {listed([*MEANINGS, *SETTINGS])}.")
        if name in SETTINGS and not set(texts) <= set(SETTINGS[name]):
            raise InputError(f"--label shifts.{name}: Its values are {listed(SETTINGS[name])}.")
    return {name: text for name in SETTINGS for text in labels.get(name, [])}


def _is_brief(table: Table, header: str) -> bool:
    """Titles are short. A remark that mentions a nurse is not."""
    return not Role("note* comment* remark*").fit(header) and all(
        len(words(text)) <= 5 for text in table.sample(header)
    )


def _headings(headers: list[str]) -> dict[str, Heading]:
    weeks, dates = weeks_among(headers), read_dates(headers)
    clocks = {header: read_clock(header) for header in headers}
    days = read_all_days(read_spans(header)[1] for header in headers)
    found = {}
    for header in headers:
        if header in dates:
            found[header] = Heading(on_date(dates[header]), [])
        elif header in weeks or clocks[header]:
            found[header] = Heading(weeks.get(header, When()), [], clocks[header])
        else:
            spans, rest = read_spans(header)
            found[header] = Heading(days[rest], spans)
    return found


def roster_flag(role: str, header: str) -> str:
    """How a user answers a question on the roster. The log's own columns have no prefix."""
    flag = "--label" if role in (*MEANINGS, *SETTINGS) else "--column"
    return answer_flag(flag, f"shifts.{role}", header)
