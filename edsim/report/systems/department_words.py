"""What a plan for a department changes: as a headline, as a clause and as a table."""

import re
from itertools import groupby

import numpy as np

from edsim.findings import MeasuredPlan
from edsim.report.systems.cover_words import covers_change
from edsim.report.systems.rosters import RoomCount, Rosters, Timetable
from edsim.report.systems.rotas import Staffing, staffings
from edsim.report.systems.view import MOST_NAMED
from edsim.report.text.doubts import MODELS_COUNTS
from edsim.report.text.tables import TextTable
from edsim.report.text.wording import counted, figure, in_sentence, listed, rough_share
from edsim.scenario.week import DAY_NAMES
from edsim.systems.department.spec.nouns import PLACES
from edsim.systems.department.system import Department
from optimize.arrays import Ints

MOST_ON_SHIFTS = 2  # changes in a sentence; more are summed up as cover
WEEK_DAYS = [name[:3] for name in DAY_NAMES]


def extra_places(department: Department, plan: MeasuredPlan) -> Ints:
    """The capacity that the plan adds to today's, by unit and by column of the timeline."""
    decisions = department.decisions
    plans = [decisions.space.plan(each) for each in (plan.decision, department.today)]
    own, today = decisions.rosters(np.array(plans))
    return np.asarray(own.astype(np.int64) - today)


def instruction(department: Department, rosters: Rosters, plan: MeasuredPlan) -> str:
    extra = extra_places(department, plan)
    if any(own != today for week in rosters.timetables(plan) for _, own, today in week.days):
        return "Change the opening hours"
    if not extra.any():
        return ""
    units = np.array(department.layout.units)[extra.any(axis=1)].tolist()
    noun = department.noun(units)
    what = f"{noun}s" if noun in PLACES else f"{noun} cover".removeprefix("staff ")
    if (extra >= 0).all():
        return f"Add {what}"
    if (extra <= 0).all():
        return f"Reduce the {what}"
    return f"Rearrange the {what if noun in PLACES else 'shifts'}"


def action(department: Department, rosters: Rosters, plan: MeasuredPlan) -> str:
    """Such as "has 1 more doctor from 16:00 to 20:00"."""
    inferred = department.spec.has_inferred_roster
    opens = [_opening(week) for week in rosters.timetables(plan)]
    weeks = staffings(department, plan.decision)
    named = [phrase for week in weeks for phrase in _on_shifts(week, inferred)]
    if len(named) > MOST_ON_SHIFTS or not all(named):
        covers = {w.unit: (w.rota.today @ w.rota.cover, w.counts @ w.rota.cover) for w in weeks}
        measures = {goal.measure for goal in department.spec.objectives.values()}
        is_counted = len(weeks) == 1 and measures & {"room_hours", "staff_hours"}
        named = [covers_change(covers, inferred, sized=not is_counted)]
    has = [*filter(None, [*named, *_rooms(rosters.room_counts(plan), inferred)])]
    clauses = [*filter(None, opens)] + ([f"has {listed(has)}"] if has else [])
    return ", and ".join(clauses)


def changes_table(
    department: Department, rosters: Rosters, plan: MeasuredPlan, name: str
) -> TextTable:
    """A column for each day, if hours or shifts change."""
    rows, notes = [], []
    for week in rosters.timetables(plan):
        if before := [today.in_brief for _, _, today in week.days if today]:
            rows.append([f"{week.unit}, today", *before])
        rows.append([f"{week.unit}, {name.lower()}", *(own.in_brief for _, own, _ in week.days)])
    for staffing in staffings(department, plan.decision):
        for own, today in staffing.rows:
            if own.counts != today.counts:
                cells = map(_cell, own.counts, today.counts)
                rows.append([f"{staffing.unit}: {own.label}, {own.times.text}", *cells])
                notes = ["The number on each shift that changes, with its change from today."]
    counts = [each for each in rosters.room_counts(plan) if each.rooms != each.today]
    if department.spec.has_inferred_roster:
        notes.append(MODELS_COUNTS)
    if not rows:
        listing = [(each.label, figure(each.today, 0), str(each.rooms)) for each in counts]
        return TextTable(["Places", "Today", name], listing, note=" ".join(notes))
    notes += [f"{each.label}: {_cell(each.rooms, each.today)}." for each in counts]
    return TextTable(["", *WEEK_DAYS], rows, note=" ".join(notes))


def _cell(count: int | None, today: int | None) -> str:
    if count is None:
        return ""
    more = 0 if today is None else count - today
    return f"{count} ({figure(more, 0, signed=True)})" if more else str(count)


def _more(count: int, today: int, label: str, inferred: bool) -> str:
    """Such as "1 more doctor", "2 fewer test bays" or "about 50% more hours of doctors"."""
    who = in_sentence(label)
    if inferred:
        size = f"about {rough_share(abs(count / today - 1))} " if today else ""
        return f"{size}{'more' if count > today else 'fewer'} hours of {who}"
    size = f"{abs(count - today)} {'more' if count > today else 'fewer'}"
    if not re.fullmatch(r"[\w ]+[^sh]s", who) or who.endswith(("ies", "ves", "xes")):
        return f"{size} in {who}"  # its singular is not known
    return f"{size} {who.removesuffix('s') if abs(count - today) == 1 else who}"


def _rooms(counts: list[RoomCount], inferred: bool) -> list[str]:
    counts = [each for each in counts if each.rooms != each.today]
    if len(counts) <= MOST_NAMED:
        return [_more(c.rooms, c.today or 0, c.unit, inferred) + _period_of(c) for c in counts]
    ways: dict[str, set[str]] = {}
    for each in counts:
        way = "more" if each.rooms > (each.today or 0) else "fewer"
        ways.setdefault(in_sentence(each.unit), set()).add(way)
    return [
        f"{way.pop()} {unit}" if len(way) == 1 else f"{unit} at other times"
        for unit, way in ways.items()
    ]


def _period_of(count: RoomCount) -> str:
    if count.times:
        return f" {count.times}"
    return f" ({count.period})" if count.period else ""


def _on_shifts(week: Staffing, inferred: bool) -> list[str]:
    """A phrase for each span of the day that changes. It is empty if the days differ."""
    spans: list[list[str]] = []
    for own, today in week.rows:
        if own.counts == today.counts:
            continue
        pairs = set(zip(own.counts, today.counts, strict=True))
        count, before = pairs.pop()
        if pairs or count is None or before is None:
            return [""]
        more = _more(count, before, week.unit, inferred)
        begins, ends = own.times.text.split("\N{EN DASH}")
        if spans and spans[-1][::2] == [more, begins]:
            spans[-1][2] = ends
        else:
            spans.append([more, begins, ends])
    return [f"{more} from {begins} to {ends}" for more, begins, ends in spans]


def _opening(week: Timetable) -> str:
    if all(own == today for _, own, today in week.days):
        return ""
    unit, spells = f"the {in_sentence(week.unit)}", []
    for text, alike in groupby(week.days, key=lambda day: day[1].text):
        first, *rest = (DAY_NAMES[WEEK_DAYS.index(day[0])] for day in alike)
        days = f"{first} to {rest[-1]}" if len(rest) > 1 else f"on {listed([first, *rest])}"
        days = "every day" if len(rest) == 6 else days
        if text != "Closed":
            spells.append(f"{text} {days}")
    opened = [own for _, own, _ in week.days if own.opens < own.closes]
    if not opened:
        return f"closes {unit}"
    if len(spells) <= 2:
        clause = f"opens {unit} {', and '.join(spells)}"
    else:
        texts = [own.text for own in opened]
        days = "every day" if len(opened) == 7 else f"on {counted(len(opened), 'day')}"
        clause = f"opens {unit} {days}, at about {max(texts, key=texts.count)}"
    rooms = sorted({int(own.rooms) for own in opened if own.rooms is not None})
    if not rooms:
        return clause
    fewest = f"{rooms[0]} to " if len(rooms) > 1 else ""
    return f"{clause}, with {fewest}{counted(rooms[-1], 'room')}"
