"""What a plan for a department changes: as a headline, as a clause and as a table."""

import re
from collections.abc import Mapping
from itertools import groupby

import numpy as np

from edsim.findings import MeasuredPlan
from edsim.report.systems.department.rosters import (
    RoomCount,
    Rosters,
    RotaWeek,
    Timetable,
    rota_weeks,
)
from edsim.report.systems.view import MOST_NAMED
from edsim.report.text.doubts import MODELS_COUNTS
from edsim.report.text.tables import TextTable
from edsim.report.text.wording import counted, figure, in_sentence, listed, rough_share
from edsim.scenario.week import DAY_NAMES
from edsim.systems.department.spec.nouns import PLACES
from edsim.systems.department.system import Department
from optimize.arrays import Floats, Ints

MOST_ON_SHIFTS = 2  # changes in a sentence; more are summed up as cover
WEEK_DAYS = [name[:3] for name in DAY_NAMES]

PARTS_OF_THE_DAY = {
    "in the morning": range(8, 12),
    "in the afternoon": range(12, 16),
    "in the evening": range(16, 24),
    "at night": range(8),
}
MOSTLY = 2 / 3
MOVED = 1.5  # all that is added and taken away, over the net change
SLIGHT = 0.5  # hours a week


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
    weeks = rota_weeks(department, plan.decision)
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
    for rota_week in rota_weeks(department, plan.decision):
        for own, today in rota_week.rows:
            if own.counts != today.counts:
                cells = map(_cell, own.counts, today.counts)
                rows.append([f"{rota_week.unit}: {own.label}, {own.times.text}", *cells])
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


def _on_shifts(week: RotaWeek, inferred: bool) -> list[str]:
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


def covers_change(
    covers: Mapping[str, tuple[Floats, Floats]], inferred: bool = False, *, sized: bool = True
) -> str:
    """Such as "56 more hours a week of consultants, mostly in the evening". Empty for no change.

    `covers` has today's and the plan's number on duty in each hour of the week, by unit's label.
    The hours of an `inferred` roster are not real, so its change is given as a proportion.
    Unless `sized`, one unit's hours are left out, as the sentence goes on to give them.
    """
    changed = {name: pair for name, pair in covers.items() if (pair[0] != pair[1]).any()}
    if not changed:
        return ""
    sizes = [
        f"{_size(today, plan, inferred, first=not n)} of {in_sentence(name)}"
        for n, (name, (today, plan)) in enumerate(changed.items())
    ]
    extra = np.sum([plan - today for today, plan in changed.values()], axis=0)
    by_hour = extra.reshape(7, 24).sum(axis=0)
    parts = {name: by_hour[hours].sum() for name, hours in PARTS_OF_THE_DAY.items()}
    more, less = _when(parts), _when({name: -hours for name, hours in parts.items()})
    is_moved = more and less and sum(map(abs, parts.values())) > MOVED * abs(extra.sum())
    if not sized and len(changed) == 1:
        who = in_sentence(*changed)
        if is_moved:
            return f"more {who} {more}, and fewer {less}"
        if abs(extra.sum()) >= SLIGHT:
            sizes = [f"{'more' if extra.sum() > 0 else 'fewer'} {who}"]
    if is_moved:
        return f"{listed(sizes)}, with more cover {more} and less {less}"
    if abs(extra.sum()) < SLIGHT:
        return f"{listed(sizes)}, at other times"
    when = more if extra.sum() > 0 else less
    return f"{listed(sizes)}, mostly {when}" if when else listed(sizes)


def _size(today: Floats, plan: Floats, inferred: bool, *, first: bool) -> str:
    """Such as "56 more hours a week". Only the `first` of a list says that these are hours."""
    extra = float(plan.sum() - today.sum())
    way = "more" if extra > 0 else "fewer"
    if abs(extra) < SLIGHT:
        size, unit = "as many", "hours"
    elif inferred and today.any():
        size, unit = f"about {rough_share(abs(extra) / today.sum())} {way}", "hours"
    else:
        size, unit = f"{abs(extra):,.0f} {way}", "hours a week"
    return f"{size} {unit}" if first else size


def _when(parts: dict[str, float]) -> str:
    """The one or two parts of the day that have most of what is added; empty if it is spread."""
    added = sorted((name for name in parts if parts[name] > SLIGHT), key=lambda name: -parts[name])
    for most in (added[:1], added[:2]):
        if most and sum(parts[n] for n in most) >= MOSTLY * sum(parts[n] for n in added):
            return listed(name for name in parts if name in most).replace("and in the", "and")
    return ""
