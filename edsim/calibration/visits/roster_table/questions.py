"""What may make a roster mean something else than it was read as, and so is asked."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np

from edsim.calibration.contents import is_flag
from edsim.calibration.visits.roster import find_unit
from edsim.calibration.visits.roster_table.days import EVERY_DAY, read_days
from edsim.calibration.visits.roster_table.duties import Duties, Duty, cover, distinct, heads
from edsim.calibration.visits.roster_table.hours import read_spans
from edsim.calibration.visits.roster_table.layout import (
    EXTRA,
    MOST_IN_A_CELL,
    could_be_people,
    roster_flag,
)
from edsim.calibration.visits.roster_table.staff import (
    MEANINGS,
    PARTS_OF_THE_DAY,
    names_no_grade,
    title_in,
    unknown_words,
)
from edsim.scenario.shifts import MOST_SHIFTS
from edsim.tables.columns import Role
from edsim.tables.names import listed, words
from edsim.tables.numbers import to_number
from edsim.tables.spellings import month_number
from optimize.arrays import Mask

_ASIDES = Role(
    "note* comment* remark* break* paid cost* pay* rate* approv* updat* creat* length total* "
    "locum agency bank"
)
_DIVISIONS = Role(
    "site hospital department dept ward season* category kind type status version frequency"
)
_LIMITS = re.compile(
    r"(?i)\b(only|except|until|alternate|every other|fortnight\w*|monthly|winter|summer)\b"
)


class Questions:
    """Each method records its questions in the table's `columns`."""

    def __init__(self, source: Duties) -> None:
        self.source, self.layout, self.table = source, source.layout, source.table
        self.columns, self.staff = source.columns, source.staff

    def ask_of_duties(self, duties: list[Duty], doctors: list[Duty]) -> None:
        """`doctors` are those of the `duties` that would be counted."""
        self._ask_of_unused(doctors)
        self._ask_of_counts(doctors)
        self._ask_of_titles(duties)
        self._ask_of_sums(doctors)
        self._ask_of_two_rosters(doctors)
        self._ask_of_captions([duty for duty in doctors if duty.people])

    def ask_of_repeats(self, doctors: list[Duty]) -> None:
        """Two counts of the same doctors at the same hours add up only at the user's word.

        Whatever tells them apart, such as a season, a site or a day in another language, was not
        understood. A list of single posts repeats its shifts as a matter of course.
        """
        if not (repeat := next(self._repeats(doctors), None)):
            self._ask_of_undated(doctors)
            return
        first, second = repeat
        said = f"The shift of {self.source.line(first)} is on {self.source.line(second)} too"
        apart = {h for h, own in self.source.texts.items() if own[first.row] != own[second.row]}
        is_answered = "repeats" in self.layout.settings or apart & self.columns.ignored
        if is_answered or max(duty.people for duty in doctors) <= 1:
            self.columns.understood.append(f"{said}, and they add up.")
        elif unused := [h for h in self.columns.free() if h in apart and not _ASIDES.fit(h)]:
            self._ask_of_division(min(unused, key=lambda header: len(self.table.labels(header)[1])))
        else:
            self.columns.ask_of_cells(
                f"{said}, with the same hours and staff. If they are for different days, weeks "
                "or units, say so in a column headed days, week or unit.",
                {"add": f"{roster_flag('repeats', 'add')} if both are worked at once"},
            )

    def _ask_of_undated(self, doctors: list[Duty]) -> None:
        """Words that are not understood, beside a shift with no days, may be its days.

        That is always said. It is asked if other shifts cover most of this one's hours, and either
        the roster is in another language or one of those has the same name but for such words.
        """
        unused = [self.source.texts[h] for h in self.columns.free("text") if not _ASIDES.fit(h)]
        shifts: dict[str, list[Duty]] = defaultdict(list)
        for duty in doctors:
            if duty.days is None and duty.people and not duty.date:
                beside = [texts[duty.row] for texts in unused if duty.is_counted]
                shifts[" ".join(distinct([duty.name, *beside]))].append(duty)
        if not (unknown := list(filter(self.staff.has_unknown_words, shifts))):
            return
        said = f"No days are given for {listed(unknown, most=9)}, so they are worked every day."
        self.columns.understood.append(said)
        has_named_days = any(d.days is not None and not d.has_own_days for d in doctors)
        if "repeats" in self.layout.settings or has_named_days:
            return
        is_english = any(map(PARTS_OF_THE_DAY.fit, shifts))
        for label in unknown[:MOST_SHIFTS]:
            first = shifts[label][0]
            others = [
                duty
                for other in shifts.keys() - {label}
                for duty in shifts[other]
                if duty.unit == first.unit and (not is_english or _is_namesake(duty, first))
            ]
            if (cover(others) > 0)[cover(shifts[label]) > 0].mean() > 0.5:
                self.columns.ask_of_cells(
                    f"{label!r} has no days, and other shifts cover most of its hours. If any "
                    "shift is for some days only, say so in a column headed days.",
                    {"add": f"{roster_flag('repeats', 'add')} if all are worked every day"},
                )
                return

    def _ask_of_captions(self, doctors: list[Duty]) -> None:
        """A title or a footnote may say who works, or when, where the rows do not."""
        captions = self.table.captions
        if "titles" in self.layout.settings:
            return
        if any(duty.kind is None for duty in doctors):
            others = [text for text in captions if self.staff.kind(text) in ("not_doctor", "both")]
            self._ask_if_they_count(
                "Its rows name no staff, and it says {}. Are they doctors?", others
            )
        is_undated = all(duty.days is None for duty in doctors)
        cells = [*self.table.headers, *(text for own in self.source.texts.values() for text in own)]
        for text in captions:
            days = read_days(text).days or EVERY_DAY
            is_a_date = len(days) == 1 and re.search(r"\d", text)
            is_referred_to = text[0] in "*\u2020" and any(text[0] in cell for cell in cells)
            if is_referred_to or (is_undated and days != EVERY_DAY and not is_a_date):
                self.columns.ask_of_cells(
                    f"It says {text[:100]!r}, which may change a shift. Write that into the days, "
                    "hours and counts, if they lack it.",
                    {"ignore": f"{roster_flag('titles', 'ignore')} if it changes nothing"},
                )

    def _repeats(self, duties: list[Duty]) -> Iterator[tuple[Duty, Duty]]:
        firsts: dict[object, Duty] = {}
        persons = self.source.cells.get("person", [""] * len(self.table))
        for duty in duties:
            is_settled = EXTRA.fit(duty.name) or self.staff.is_given(duty.title)
            if (
                duty.span
                and duty.people
                and (duty.is_counted or persons[duty.row])
                and not is_settled
            ):
                titles = tuple(distinct(map(title_in, duty.titles)))
                who = (
                    duty.unit,
                    self.source.grade(duty),
                    titles,
                    persons[duty.row] * (not duty.is_counted),
                )
                for day in duty.on_days:
                    first = firsts.setdefault(
                        (who, duty.header, duty.span.key, duty.date, day), duty
                    )
                    if first.row != duty.row:
                        yield first, duty

    def _ask_of_counts(self, duties: list[Duty]) -> None:
        """A row that names nobody is one person only if no unused number could say otherwise."""
        if self.layout.entries or {"count", "person"} & set(self.columns):
            return
        for header in self.columns.free("number"):
            texts = self.source.texts[header]
            own = [(to_number(texts[d.row]), d.hours) for d in duties if texts[d.row]]
            numbers = np.array([number for number, _ in own])
            if not 1 < numbers.max(initial=0) <= MOST_IN_A_CELL or (np.diff(numbers) > 0).all():
                continue
            people = {heads(number, hours) for number, hours in own}
            is_aside = _ASIDES.fit(header) and "total" not in words(header)
            if people != {1} and (0 not in people or could_be_people(numbers)) and not is_aside:
                text = f"No column counts the doctors, so each row would be one. Does {header!r}?"
                self.columns.ask(header, text, ["count"])

    def _ask_of_sums(self, duties: list[Duty]) -> None:
        """Beside the grades of a shift, a row for doctors at large may be their total."""
        shifts: dict[object, list[Duty]] = defaultdict(list)
        for duty in duties:
            if duty.is_counted and duty.people:
                shifts[duty.unit, duty.span and duty.span.key, duty.on_days, duty.date].append(duty)
        self._ask_if_they_count(
            "{} is the sum of the others on its shift. Are they further doctors?",
            (
                duty.title
                for own in shifts.values()
                for duty in own
                if 2 * duty.people == sum(other.people for other in own)
                and names_no_grade(duty.title)
                and sum(o.row != duty.row and not names_no_grade(o.title) for o in own) > 1
            ),
        )

    def _ask_of_two_rosters(self, duties: list[Duty]) -> None:
        """Words that we lack, in the names of shifts, may mark two sets with the same hours."""
        sets: dict[str, list[Duty]] = defaultdict(list)
        for duty in duties:
            if duty.is_counted and duty.people and not (duty.unit or duty.kind):
                for word in unknown_words(duty.name):
                    sets[word].append(duty)
        rows = {word: {duty.row for duty in own} for word, own in sets.items()}
        covers = {word: cover(own) > 0 for word, own in sets.items() if len(rows[word]) > 1}
        self._ask_if_they_count(
            "The shifts with {} in their names cover the same hours as another set. Are they "
            "doctors', and worked in the same weeks?",
            (
                word
                for one, other in combinations(list(covers)[:MOST_SHIFTS], 2)
                if rows[one].isdisjoint(rows[other]) and _are_alike(covers[one], covers[other])
                for word in (one, other)
            ),
        )

    def _ask_if_they_count(self, text: str, titles: Iterable[str]) -> None:
        for title in [title for title in distinct(titles) if not self.staff.is_given(title)][:5]:
            answers: dict[str, str] = {each: roster_flag(each, title) for each in MEANINGS}
            self.columns.ask_of_cells(text.format(repr(title)), answers)

    def ask_of_headers(self) -> None:
        """Columns that count the same people on the same days are rivals, such as min and max."""
        firsts: dict[object, str] = {}
        for header, heading in self.layout.entries.items():
            label, kind = re.sub(r" \(\d+\)$", "", heading.label), self.staff.kind(heading.label)
            if self.columns.kind(header) != "number" or kind not in (None, "doctor"):
                continue
            who = (title_in(label) or label).lower() if kind else ""
            unit, (days, date, _) = find_unit(label, self.layout.units or []), heading.when
            keys = [(day, date, *heading.spans, heading.start, who, unit) for day in days or [None]]
            rivals = {firsts.setdefault(key, header) for key in keys} - {header}
            if rivals and not heading.adds and not self.staff.is_given(header):
                text = f"{header!r} may add to {min(rivals)!r}, or count the same doctors."
                self.columns.ask(header, text, ["doctor"])

    def _ask_of_titles(self, duties: list[Duty]) -> None:
        """Where a roster names its staff, a title that is not known may be anybody's."""
        cells, entries = self.source.cells, self.layout.entries
        sources = [cells.get("staff", []), *(self.source.texts[h] for h in self.layout.labels)]
        sources += [[heading.label for heading in entries.values() if heading.when.days]]
        sources += [cells.get("shift", [])]
        open_titles = {t for d in duties if d.kind is None and not d.unit for t in d.titles}
        unclear = [duty.title for duty in duties if duty.kind == "both"]
        for texts in sources:
            unknown = distinct(filter(self.staff.is_unknown, texts))
            known = [t for t in distinct(texts) if self.staff.kind(t) in ("doctor", "not_doctor")]
            if len(known) >= (len(unknown) if texts is sources[-1] else 1):
                unclear += [t for t in open_titles if any(u.startswith(t) for u in unknown)]
        doctors = [duty for duty in duties if duty.people and duty.kind != "not_doctor"]
        unclear += [t for duty in doctors for t in duty.titles if self.staff.is_on_call(t)]
        self._ask_if_they_count(
            "Are {} doctors who see patients in the department?", sorted(unclear)
        )
        limited = (duty.name for duty in doctors if _is_limited(duty.name))
        self._ask_if_they_count("Is {} worked in the weeks of the log?", limited)
        headings = [text for text in self.source.sections.values() if text]
        is_above = duties and self.source.sections and duties[0].row < min(self.source.sections)
        if is_above and not duties[0].kind and self.staff.kind(headings[0]) == "doctor":
            cause = f"Who works this shift? Put a row such as 'Nurses' over it, as {headings[0]!r}."
            raise self.source.refusal(duties[0].row, "", cause)

    def _ask_of_unused(self, doctors: list[Duty]) -> None:
        """An unused column matters if it qualifies a shift, or tells two rosters apart."""
        working = [duty for duty in doctors if duty.people]
        for header in self.columns.free("text", "date", "datetime", "time"):
            texts, is_aside = self.source.texts[header], bool(_ASIDES.fit(header))
            groups: dict[str, list[Duty]] = defaultdict(list)
            for duty in working:
                groups[texts[duty.row]].append(duty)
            divides = 1 < len(groups) < 10 and not is_aside and self._divides(header, groups)
            remarks = [text for text, own in groups.items() if self._qualifies(text, own)]
            if divides and not any(read_days(t).days or read_spans(t)[0] for t in remarks):
                self._ask_of_division(header)
            elif remarks or (self.columns.kind(header) == "time" and not is_aside):
                text = (
                    f"{header!r} says {(remarks or self.table.sample(header))[0][:60]!r}, which "
                    "may change a shift. Write that into the days, hours and counts, if they lack "
                    "it."
                )
                self.columns.ask(header, text)

    def _ask_of_division(self, header: str) -> None:
        text = (
            f"{header!r} has {listed(distinct(self.source.texts[header]), most=9)}, which may be "
            "different staff or different rosters. As `plan`, only the first is read, and as "
            "`week` they are averaged. If the column is ignored, they all add up. If they are "
            "days, write them like 'Mon to Fri'."
        )
        self.columns.ask(header, text, ["staff", "plan", "week"])

    def _qualifies(self, remark: str, duties: list[Duty]) -> bool:
        """Whether it speaks of other days or hours than the duties have, or of being away."""
        spans, rest = read_spans(remark)
        days = read_days(rest).days if len(rest) > 2 else None
        has_other_days = days is not None and {d for duty in duties for d in duty.on_days} != {
            *days
        }
        has_other_hours = {span.key for span in spans} - {d.span.key for d in duties if d.span}
        is_away = self.staff.is_away(rest) or self.staff.is_on_call(rest)
        return bool(has_other_days or has_other_hours or _is_limited(rest) or is_away)

    def _divides(self, header: str, groups: dict[str, list[Duty]]) -> bool:
        """By its header, by yes and no, or as the rows of each value fill the same hours."""
        if _DIVISIONS.fit(header) or is_flag(groups):
            return True
        duties = [duty for own in groups.values() for duty in own]
        if all(duty.kind and not duty.is_counted for duty in duties):
            return False  # one doctor's row differs from the next in many ways
        sets = {text: own for text, own in groups.items() if len({d.span for d in own}) > 1}
        covers = {text: cover(own) > 0 for text, own in sets.items()}
        pairs = list(combinations(covers.values(), 2))
        if not any(duty.kind for duty in duties):  # then it may be the one that says who they are
            pairs += [(own, cover(duties) > 0) for text, own in covers.items() if text]
        return any(_are_alike(*pair) for pair in pairs)


def _is_namesake(duty: Duty, longer: Duty) -> bool:
    """Whether the other's name is the same, or the same with words added."""
    own, other = (set(words(read_spans(each.name)[1])) for each in (duty, longer))
    return bool(own) and own <= other


def _are_alike(one: Mask, other: Mask) -> bool:
    """Whether two sets of shifts cover much the same minutes of the week."""
    return bool((one & other).sum() > 0.8 * (one | other).sum())


def _is_limited(text: str) -> bool:
    """Whether it speaks of some weeks only. "Mondays only" is of every week."""
    months = sum(len(word) > 2 and bool(month_number(word)) for word in words(text))
    return bool(_LIMITS.search(text) or months > 1) and read_days(text).days is None
