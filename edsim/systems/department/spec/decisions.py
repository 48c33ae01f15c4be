"""From a scenario's decisions to a space of plans, and from a plan to its roster."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.shifts import ShiftCounts, ShiftVariable
from edsim.scenario.week import DAY_NAMES, DAYS, days_of, hour_name, hours_of
from edsim.systems.department.spec.effective import converted
from edsim.systems.department.spec.keys import DepartmentSpec, OpeningHours, RoomCounts
from edsim.systems.department.spec.layout import Layout
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats, Ints
from optimize.problem.space import Constraint, Space, Variable
from surrogate.features import Columns, FeatureMap, Windows

MOST_VARIABLES = 300


@dataclass(frozen=True)
class Window:
    """A unit's opening on one day. `opens` and `closes` are columns of a plan."""

    unit: int
    day: int
    opens: int
    closes: int
    clock_hours: Ints  # the hours in which it may be open; 24 is the next day's midnight
    closed_at: int  # the canonical form of a closed day opens and closes at this hour

    @property
    def hours(self) -> Ints:
        return (24 * self.day + self.clock_hours) % WEEK_HOURS


@dataclass(frozen=True)
class RoomBlock:
    """Hours of a unit's week whose rooms are one column of a plan."""

    unit: int
    hours: Ints
    column: int


@dataclass(frozen=True)
class DecidedShifts:
    """A unit's decided shifts, and the column of a plan that each is."""

    variables: list[ShiftVariable]
    columns: list[int]


class Decisions:
    """The variables of a plan. Today's values are read from the units' rooms, shifts and hours."""

    def __init__(self, spec: DepartmentSpec, layout: Layout) -> None:
        self.layout = layout
        self.windows: list[Window] = []
        self.blocks: list[RoomBlock] = []
        self.staffing: dict[int, DecidedShifts] = {}  # by unit
        self._variables: list[Variable] = []
        self._today: list[int] = []
        self._constraints: list[Constraint] = []
        for name, decisions in spec.decisions.items():
            require_known(f"decisions.{name}", name, spec.units, "unit")
            _require_matching(name, decisions.model_fields_set, bool(spec.units[name].shifts))
            if decisions.shifts:
                self._add_shifts(name, decisions.shifts)
            if decisions.opening_hours:
                self._add_windows(name, decisions.opening_hours)
            if decisions.rooms:
                self._add_blocks(name, decisions.rooms)
        columns = [[block.column for block in self.blocks_in(w)] for w in self.windows]
        uses = Counter(column for found in columns for column in found)
        self._own_rooms = [[column for column in found if uses[column] == 1] for found in columns]
        self.today = np.array(self._today, dtype=float)
        self.space = Space(self._variables, self._constraints, self.canonical)
        _require_enough(layout, self._most_places())

    def rosters(self, plans: Floats, replication: int = 0) -> Ints:
        """Places by (plan, unit, column of the timeline), zero while closed.

        They differ between replications only where a fit has fractions of a place.
        """
        rooms = np.repeat(self.layout.rooms[None], len(plans), axis=0)
        is_open = np.repeat(self.layout.is_open[None], len(plans), axis=0)
        for block in self.blocks:
            rooms[:, block.unit, block.hours] = plans[:, [block.column]]
        for w in self.windows:
            opens, closes = plans[:, w.opens, None], plans[:, w.closes, None]
            is_open[:, w.unit, w.hours] = (opens <= w.clock_hours) & (w.clock_hours < closes)
        timeline = self.layout.timeline
        hours = timeline.minutes // 60
        rooms, is_open = rooms.take(hours, axis=-1), is_open.take(hours, axis=-1)
        for unit, rota in self.layout.rotas.items():
            rooms[:, unit] = self.on_shift(unit, plans) @ rota.on_duty(timeline.minutes)
        for unit, rota in self.layout.extra.items():
            added = rota.today @ rota.on_duty(timeline.minutes)
            rooms[:, unit] = np.where(is_open[:, unit], rooms[:, unit], 0) + added
            is_open[:, unit] |= added > 0
        if self.layout.effective:
            rooms = converted(rooms, self.layout.effective, timeline.minutes, replication)
        return timeline.dated(rooms, is_open)

    def on_shift(self, unit: int, plans: Floats) -> Ints:
        """How many each plan puts on each duty of the unit's rota."""
        staffing = self.staffing.get(unit, DecidedShifts([], []))
        return self.layout.rotas[unit].counts(staffing.variables, plans[..., staffing.columns])

    def canonical(self, plans: Floats) -> Floats:
        """A closed day has one opening hour, and the fewest rooms if they are that day's alone."""
        plans = plans.copy()
        for window, own_rooms in zip(self.windows, self._own_rooms, strict=True):
            closed = plans[:, window.opens] == plans[:, window.closes]
            plans[closed, window.opens] = plans[closed, window.closes] = window.closed_at
            for column in own_rooms:
                plans[closed, column] = self._variables[column].low
        return plans

    def blocks_in(self, window: Window) -> list[RoomBlock]:
        hours = set(window.hours.tolist())
        return [b for b in self.blocks if b.unit == window.unit and hours & set(b.hours.tolist())]

    def features(self) -> list[FeatureMap]:
        """What waits depend on: whether a unit is open in each hour, and with how many places."""
        rotas = self.layout.rotas
        maps: list[FeatureMap] = [
            rotas[u].feature(s.variables, s.columns) for u, s in self.staffing.items()
        ]
        if self.windows:
            maps.append(self._open_hours())
        return [*maps, Columns(tuple(range(len(self.space))))] if maps else []

    def _most_places(self) -> Ints:
        """The most that each unit ever has, today or under any plan within the ranges."""
        fullest = np.array([variable.high for variable in self._variables], dtype=float)
        for window in self.windows:
            fullest[window.opens] = self._variables[window.opens].low
        return np.asarray(self.rosters(np.array([self.today, fullest])).max(axis=(0, 2)))

    def _open_hours(self) -> Windows:
        blocks = [self.blocks_in(window) for window in self.windows]
        return Windows(
            starts=tuple(window.opens for window in self.windows),
            ends=tuple(window.closes for window in self.windows),
            grids=tuple(tuple(window.clock_hours.tolist()) for window in self.windows),
            heights=tuple(found[0].column if len(found) == 1 else None for found in blocks),
        )

    def _add(self, name: str, low: int, high: int, today: int) -> int:
        if len(self._variables) == MOST_VARIABLES:
            raise MistakeError(
                "decisions", f"There are over {MOST_VARIABLES} variables. Use fewer."
            )
        self._variables.append(Variable(_identifier(name), low, high, integer=True))
        self._today.append(today)
        return len(self._variables) - 1

    def _add_shifts(self, name: str, rules: ShiftCounts) -> None:
        unit = self.layout.units.index(name)
        variables = self.layout.rotas[unit].variables(f"decisions.{name}.shifts", rules)
        columns = [
            self._add(f"{name} {v.shift} {v.days}", v.low, v.high, v.today) for v in variables
        ]
        self.staffing[unit] = DecidedShifts(variables, columns)

    def _add_windows(self, name: str, rules: OpeningHours) -> None:
        unit, clock_hours = self.layout.units.index(name), np.arange(rules.earliest, rules.latest)
        is_open = self.layout.is_open[unit]
        days = [clock_hours[is_open[(24 * day + clock_hours) % WEEK_HOURS]] for day in range(7)]
        if sum(map(len, days)) < is_open.sum() or any((np.diff(day) > 1).any() for day in days):
            raise MistakeError(
                f"units.{name}.open",
                f"Today's opening hours must be one stretch a day between {rules.earliest}:00 and "
                f"{rules.latest}:00. Write them like 'mon-sat 8-20', or widen `earliest` and "
                "`latest`.",
            )
        usual = next((int(day[0]) for day in days if len(day)), rules.earliest)
        today = [(int(day[0]), int(day[-1]) + 1) if len(day) else (usual, usual) for day in days]
        bounds = rules.earliest, rules.latest
        opens = [self._add(f"{name} open {DAYS[d]}", *bounds, today[d][0]) for d in range(7)]
        closes = [self._add(f"{name} close {DAYS[d]}", *bounds, today[d][1]) for d in range(7)]
        self.windows += [Window(unit, d, opens[d], closes[d], clock_hours, usual) for d in range(7)]
        names = [[self._variables[c].name for c in columns] for columns in (opens, closes)]
        self._constraints += _staffing_rules(name, rules, *names)

    def _add_blocks(self, name: str, rules: RoomCounts) -> None:
        unit, key = self.layout.units.index(name), f"decisions.{name}.rooms"
        taken = np.zeros(WEEK_HOURS, dtype=bool)
        for suffix, hours in _periods(rules):
            if taken[hours].any():
                raise MistakeError(
                    f"{key}.shifts",
                    f"Two shifts cover {hour_name(hours[taken[hours]][0])}. Shorten one.",
                )
            taken[hours] = True
            staffed = hours[self.layout.is_open[unit, hours]]
            today = np.unique(self.layout.rooms[unit, staffed if len(staffed) else hours])
            if len(today) > 1:
                raise MistakeError(
                    key,
                    f"Today's rooms vary ({', '.join(map(str, today))}) within the hours of one "
                    f"variable. Add `shifts` or `per_day` to match units.{name}.rooms.",
                )
            column = self._add(f"{name} rooms {suffix}", rules.min, rules.max, int(today[0]))
            self.blocks.append(RoomBlock(unit, hours, column))


def _require_matching(unit: str, decided: set[str], has_shifts: bool) -> None:
    if has_shifts and decided - {"shifts"}:
        key = f"decisions.{unit}.{min(decided)}"
        raise MistakeError(key, "This unit is staffed by shifts. Decide its `shifts` instead.")
    if not has_shifts and "shifts" in decided:
        key = f"decisions.{unit}.shifts"
        raise MistakeError(key, "This unit has no `shifts`. Give it some, or decide its `rooms`.")


def _require_enough(layout: Layout, most: Ints) -> None:
    """A unit that never has places is closed, which is allowed, and gets a warning."""
    for stage in layout.stages:
        for need in stage.needs:
            largest = max(need, key=lambda claim: int(most[claim.resource]))
            if 0 < most[largest.resource] < largest.amount:
                raise MistakeError(
                    f"{stage.key}.unit",
                    f"This takes {largest.amount} places of '{layout.units[largest.resource]}' at "
                    f"once, which never has more than {most[largest.resource]}, so patients would "
                    "wait for ever. Take fewer, or give the unit more.",
                )


def _periods(rules: RoomCounts) -> Iterator[tuple[str, Ints]]:
    """Each room variable's suffix and hours. A night shift belongs to the day it starts on."""
    for shift, period in (rules.shifts or {"": "0-24"}).items():
        hours = np.array(hours_of(period))
        if not rules.per_day:
            yield shift, hours
            continue
        days = (hours - hours[0] % 24) % WEEK_HOURS // 24
        for day in np.unique(days):
            yield f"{shift} {DAYS[day]}", hours[days == day]


def _staffing_rules(
    unit: str, rules: OpeningHours, opens: list[str], closes: list[str]
) -> Iterator[Constraint]:
    """The constraints on a unit's opening hours, named so that a manager can read them."""
    lengths = [{closes[day]: 1.0, opens[day]: -1.0} for day in range(7)]
    week = {name: sign for length in lengths for name, sign in length.items()}
    for length in lengths:
        if least := rules.min_hours:
            rule = f"on each day {unit} is closed or open at least {least} hours"
            yield Constraint(rule, length, low=least, or_zero=True)
        else:
            yield Constraint(f"{unit} does not close before it opens", length, low=0)
    if least := rules.min_weekly_hours:
        yield Constraint(f"{unit} is open at least {least} hours a week", week, low=least)
    most = rules.max_weekly_hours
    if most < WEEK_HOURS:
        yield Constraint(f"{unit} is open at most {most} hours a week", week, high=most)
    for day in sorted({day for days in rules.closed_days for day in days_of(days)}):
        yield Constraint(f"{unit} is closed on {DAY_NAMES[day]}", lengths[day], 0, 0)
    for days in rules.same_days:
        for one, other in pairwise(days_of(days)):
            for names in (opens, closes):
                same = {names[one]: 1.0, names[other]: -1.0}
                yield Constraint(f"{unit} has the same hours on {days}", same, 0, 0)


def _identifier(words: str) -> str:
    """A name that a constraint can use: "Fast track rooms" becomes fast_track_rooms."""
    letters = unicodedata.normalize("NFKC", words).lower()
    name = re.sub(r"\W+", "_", letters).strip("_")
    return name if name[:1].isalpha() else f"unit_{name}"
