"""What may make a roster mean something else than it was read as, and so is asked.

Each function records its questions in the layout's `columns`.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from edsim.calibration.contents import is_flag
from edsim.calibration.visits.roster_table.days import EVERY_DAY, days_in, read_days
from edsim.calibration.visits.roster_table.duties import Duty, cover, distinct, grouped, headcount
from edsim.calibration.visits.roster_table.hours import read_spans
from edsim.calibration.visits.roster_table.layout import (
    EXTRA,
    MOST_IN_A_CELL,
    RosterLayout,
    could_be_people,
    roster_flag,
)
from edsim.calibration.visits.roster_table.staff import (
    MEANINGS,
    names_no_grade,
    title_in,
    unknown_words,
)
from edsim.scenario.shifts import MOST_SHIFTS
from edsim.tables.columns import Role
from edsim.tables.names import listed, words
from edsim.tables.numbers import to_number
from edsim.tables.timestamps import month_number
from optimize.arrays import Mask

_ASIDES = Role(
    "note* comment* remark* break* paid cost* pay* rate* approv* updat* creat* length total* "
    "locum agency bank"
)
_DIVISIONS = Role(
    "site hospital department dept ward season* category kind type status version frequency"
)
_PARTS_OF_THE_DAY = Role("day days night* early earlies late lates morning* afternoon* evening*")
_LIMITS = re.compile(
    r"(?i)\b(only|except|until|alternate|every other|fortnight\w*|monthly|winter|summer)\b"
)


def ask_of_headers(layout: RosterLayout) -> None:
    """Columns that count the same people on the same days are rivals, such as min and max."""
    firsts: dict[object, str] = {}
    for header, heading in layout.entries.items():
        label, kind = re.sub(r" \(\d+\)$", "", heading.label), layout.staff.kind(heading.label)
        if layout.columns.kind(header) != "number" or kind not in (None, "doctor"):
            continue
        who = (title_in(label) or label).lower() if kind else ""
        unit, (days, date, _) = layout.unit_of(label), heading.when
        keys = [(day, date, *heading.spans, heading.start, who, unit) for day in days or [None]]
        rivals = {firsts.setdefault(key, header) for key in keys} - {header}
        if rivals and not heading.adds and not layout.staff.is_given(header):
            text = f"{header!r} may add to {min(rivals)!r}, or count the same doctors."
            layout.columns.ask(header, text, ["doctor"])


def ask_of_duties(layout: RosterLayout, duties: list[Duty], doctors: list[Duty]) -> None:
    """`doctors` are those of the `duties` that would be counted."""
    working = [duty for duty in doctors if duty.people]
    counted = [duty for duty in working if duty.is_counted]
    _ask_of_unused(layout, working)
    _ask_of_counts(layout, doctors)
    _ask_of_titles(layout, duties)
    _ask_of_sums(layout, counted)
    _ask_of_two_rosters(layout, counted)
    if "titles" not in layout.settings:
        _ask_of_captions(layout, working)


def ask_of_repeats(layout: RosterLayout, doctors: list[Duty]) -> None:
    """Two counts of the same doctors at the same hours add up only at the user's word.

    Whatever tells them apart, such as a season, a site or a day in another language, was not
    understood. A list of single posts repeats its shifts as a matter of course.
    """
    columns = layout.columns
    if not (rows := _first_repeat(layout, [duty for duty in doctors if duty.people])):
        _ask_of_undated(layout, doctors)
        return
    first, second = rows
    said = f"The shift of {layout.line(first)} is on {layout.line(second)} too"
    apart = {header for header, own in layout.texts.items() if own[first] != own[second]}
    is_answered = "repeats" in layout.settings or apart & columns.ignored
    if is_answered or max(duty.people for duty in doctors) <= 1:
        layout.say(f"{said}, and they add up.")
    elif unused := [h for h in columns.free() if h in apart and not _ASIDES.fit(h)]:
        _ask_of_division(layout, min(unused, key=lambda header: len(set(layout.texts[header]))))
    else:
        columns.ask_of_cells(
            f"{said}, with the same hours and staff. If they are for different days, weeks "
            "or units, say so in a column headed days, week or unit.",
            {"add": f"{roster_flag('repeats', 'add')} if both are worked at once"},
        )


def _first_repeat(layout: RosterLayout, duties: list[Duty]) -> tuple[int, int] | None:
    firsts: dict[object, int] = {}
    for duty in duties:
        person = "" if duty.is_counted else layout.column("person")[duty.row]
        is_answered = EXTRA.fit(duty.name) or layout.staff.is_given(duty.title)
        if is_answered or not (duty.is_counted or person):
            continue
        who = duty.unit, duty.grade, tuple(distinct(map(title_in, duty.titles))), person
        for day in duty.on_days:
            key = who, duty.header, duty.start_and_length, duty.date, day
            if firsts.setdefault(key, duty.row) != duty.row:
                return firsts[key], duty.row
    return None


def _ask_of_undated(layout: RosterLayout, doctors: list[Duty]) -> None:
    """Words that are not understood, beside a shift with no days, may be its days.

    That is always said. It is asked if other shifts cover most of this one's hours, and either
    the roster is in another language or one of those has the same name but for such words.
    """
    unused = [layout.texts[h] for h in layout.columns.free("text") if not _ASIDES.fit(h)]
    shifts = grouped(
        (duty for duty in doctors if duty.days is None and duty.people and not duty.date),
        lambda d: " ".join(distinct([d.name, *(own[d.row] for own in unused if d.is_counted)])),
    )
    if not (unknown := list(filter(layout.staff.has_unknown_words, shifts))):
        return
    layout.say(f"No days are given for {listed(unknown, most=9)}, so they are worked every day.")
    has_named_days = any(duty.days is not None and not duty.has_own_days for duty in doctors)
    if "repeats" in layout.settings or has_named_days:
        return
    is_english = any(map(_PARTS_OF_THE_DAY.fit, shifts))
    for label in unknown[:MOST_SHIFTS]:
        first = shifts[label][0]
        others = [duty for other in shifts.keys() - {label} for duty in shifts[other]]
        others = [
            d for d in others if d.unit == first.unit and (not is_english or _is_namesake(d, first))
        ]
        if (cover(others) > 0)[cover(shifts[label]) > 0].mean() > 0.5:
            layout.columns.ask_of_cells(
                f"{label!r} has no days, and other shifts cover most of its hours. If any "
                "shift is for some days only, say so in a column headed days.",
                {"add": f"{roster_flag('repeats', 'add')} if all are worked every day"},
            )
            return


def _ask_of_captions(layout: RosterLayout, doctors: list[Duty]) -> None:
    """A title or a footnote may say who works, or when, where the rows do not."""
    captions = layout.table.captions
    if any(duty.kind is None for duty in doctors):
        others = [text for text in captions if layout.staff.kind(text) in ("not_doctor", "both")]
        _ask_if_doctors(layout, "Its rows name no staff, and it says {}. Are they doctors?", others)
    is_undated = all(duty.days is None for duty in doctors)
    cells = [text for header, own in layout.texts.items() for text in (header, *own)]
    for text in captions:
        days = read_days(text).days or EVERY_DAY
        is_a_date = len(days) == 1 and re.search(r"\d", text)
        is_referred_to = text[0] in "*\u2020" and any(text[0] in cell for cell in cells)
        if is_referred_to or (is_undated and days != EVERY_DAY and not is_a_date):
            layout.columns.ask_of_cells(
                f"It says {text[:100]!r}, which may change a shift. Write that into the days, "
                "hours and counts, if they lack it.",
                {"ignore": f"{roster_flag('titles', 'ignore')} if it changes nothing"},
            )


def _ask_of_counts(layout: RosterLayout, duties: list[Duty]) -> None:
    """A row that names nobody is one person only if no unused number could say otherwise."""
    if layout.entries or {"count", "person"} & set(layout.columns):
        return
    for header in layout.columns.free("number"):
        texts = layout.texts[header]
        own = [(to_number(texts[d.row]), d.hours) for d in duties if texts[d.row]]
        numbers = np.array([number for number, _ in own])
        if not 1 < numbers.max(initial=0) <= MOST_IN_A_CELL or (np.diff(numbers) > 0).all():
            continue
        people = {headcount(number, hours) for number, hours in own}
        is_aside = _ASIDES.fit(header) and "total" not in words(header)
        if people != {1} and (0 not in people or could_be_people(numbers)) and not is_aside:
            text = f"No column counts the doctors, so each row would be one. Does {header!r}?"
            layout.columns.ask(header, text, ["count"])


def _ask_of_sums(layout: RosterLayout, duties: list[Duty]) -> None:
    """Beside the grades of a shift, a row for doctors at large may be their total."""
    shifts = grouped(duties, lambda d: (d.unit, d.start_and_length, d.on_days, d.date))
    totals = (
        duty.title
        for own in shifts.values()
        for duty in own
        if 2 * duty.people == sum(other.people for other in own)
        and names_no_grade(duty.title)
        and sum(other.row != duty.row and not names_no_grade(other.title) for other in own) > 1
    )
    text = "{} is the sum of the others on its shift. Are they further doctors?"
    _ask_if_doctors(layout, text, totals)


def _ask_of_two_rosters(layout: RosterLayout, duties: list[Duty]) -> None:
    """Unknown words in the names of shifts may mark two sets with the same hours."""
    sets: dict[str, list[Duty]] = defaultdict(list)
    for duty in duties:
        if not (duty.unit or duty.kind):
            for word in unknown_words(duty.name):
                sets[word].append(duty)
    rows = {word: {duty.row for duty in own} for word, own in sets.items()}
    covers = {word: cover(own) > 0 for word, own in sets.items() if len(rows[word]) > 1}
    marks = (
        word
        for one, other in combinations(list(covers)[:MOST_SHIFTS], 2)
        if rows[one].isdisjoint(rows[other]) and _are_alike(covers[one], covers[other])
        for word in (one, other)
    )
    text = "The shifts with {} in their names cover the same hours as another set."
    _ask_if_doctors(layout, f"{text} Are they doctors', and worked in the same weeks?", marks)


def _ask_of_titles(layout: RosterLayout, duties: list[Duty]) -> None:
    """Where a roster names its staff, a title that is not known may be anybody's."""
    staff, sections = layout.staff, layout.sections
    sources = [layout.column("staff"), *(layout.texts[header] for header in layout.labels)]
    sources += [[heading.label for heading in layout.entries.values() if heading.when.days]]
    sources += [layout.column("shift")]
    open_titles = {t for d in duties if d.kind is None and not d.unit for t in d.titles}
    unclear = [duty.title for duty in duties if duty.kind == "both"]
    for number, texts in enumerate(sources, 1):
        unknown = distinct(filter(staff.is_unknown, texts))
        known = [text for text in distinct(texts) if staff.kind(text) in MEANINGS]
        if len(known) >= (len(unknown) if number == len(sources) else 1):
            unclear += [t for t in open_titles if any(u.startswith(t) for u in unknown)]
    doctors = [duty for duty in duties if duty.people and duty.kind != "not_doctor"]
    unclear += [title for duty in doctors for title in duty.titles if staff.is_on_call(title)]
    _ask_if_doctors(layout, "Are {} doctors who see patients in the department?", sorted(unclear))
    limited = (duty.name for duty in doctors if _is_limited(duty.name))
    _ask_if_doctors(layout, "Is {} worked in the weeks of the log?", limited)
    heading = next(filter(None, sections.values()), "")
    if staff.kind(heading) == "doctor" and duties[0].row < min(sections) and not duties[0].kind:
        cause = f"Who works this shift? Put a row such as 'Nurses' over it, as {heading!r}."
        raise layout.refusal(duties[0].row, "", cause)


def _ask_if_doctors(layout: RosterLayout, text: str, titles: Iterable[str]) -> None:
    for title in [title for title in distinct(titles) if not layout.staff.is_given(title)][:5]:
        answers: dict[str, str] = {each: roster_flag(each, title) for each in MEANINGS}
        layout.columns.ask_of_cells(text.format(repr(title)), answers)


def _ask_of_unused(layout: RosterLayout, doctors: list[Duty]) -> None:
    """An unused column matters if it qualifies a shift, or tells two rosters apart."""
    for header in layout.columns.free("text", "date", "datetime", "time"):
        is_aside, groups = bool(_ASIDES.fit(header)), defaultdict(list)
        for duty in doctors:
            groups[layout.texts[header][duty.row]].append(duty)
        divides = 1 < len(groups) < 10 and not is_aside and _divides(header, groups)
        remarks = [text for text, own in groups.items() if _qualifies(layout, text, own)]
        if divides and not any(read_days(t).days or read_spans(t)[0] for t in remarks):
            _ask_of_division(layout, header)
        elif remarks or (layout.columns.kind(header) == "time" and not is_aside):
            text = (
                f"{header!r} says {(remarks or layout.table.sample(header))[0][:60]!r}, which may "
                "change a shift. Write that into the days, hours and counts, if they lack it."
            )
            layout.columns.ask(header, text)


def _ask_of_division(layout: RosterLayout, header: str) -> None:
    text = (
        f"{header!r} has {listed(distinct(layout.texts[header]), most=9)}, which may be different "
        "staff or different rosters. As `plan`, only the first is read, and as `week` they are "
        "averaged. If the column is ignored, they all add up. If they are days, write them like "
        "'Mon to Fri'."
    )
    layout.columns.ask(header, text, ["staff", "plan", "week"])


def _qualifies(layout: RosterLayout, remark: str, duties: list[Duty]) -> bool:
    """Whether it speaks of other days or hours than the duties have, or of being away."""
    spans, rest = read_spans(remark)
    days, worked = days_in(rest), {day for duty in duties for day in duty.on_days}
    other_hours = {s.start_and_length for s in spans} - {d.start_and_length for d in duties}
    is_away = layout.staff.is_away(rest) or layout.staff.is_on_call(rest)
    return bool(
        (days is not None and set(days) != worked) or other_hours or _is_limited(rest) or is_away
    )


def _divides(header: str, groups: dict[str, list[Duty]]) -> bool:
    """By its header, by yes and no, or as the rows of each value fill the same hours."""
    if _DIVISIONS.fit(header) or is_flag(groups):
        return True
    duties = [duty for own in groups.values() for duty in own]
    if all(duty.kind and not duty.is_counted for duty in duties):
        return False  # one doctor's row differs from the next in many ways
    covers = {t: cover(own) > 0 for t, own in groups.items() if len({d.span for d in own}) > 1}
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
