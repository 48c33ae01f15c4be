"""The staff groups whose shifts are designed: today's cover and pay, and the candidate shifts.

However a unit's staff are written, they are read here as a number on duty in each minute of the
week. A rota is then a count for each candidate shift.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import TypeAdapter, ValidationError

from edsim.errors import InputError
from edsim.jobs.rostering.rules import MOST_SHIFTS, USUAL_MOST_SHIFTS, RotaRules
from edsim.scenario.schema import explain
from edsim.scenario.shifts import MOST_ON_SHIFT, Rota, Times
from edsim.scenario.week import days_of
from edsim.systems.cover import times_measured
from edsim.systems.department.spec.cover import on_duty
from edsim.systems.department.spec.keys import UnitSpec
from edsim.systems.department.system import Department
from edsim.time_units import DAY_MINUTES, HOUR_SECONDS, WEEK_HOURS, WEEK_MINUTES
from optimize.arrays import Floats, Ints, Mask
from optimize.errors import suggestion

MOST_GROUPS = 6
MOST_CANDIDATES = 1200  # of all groups together
WEEKDAYS, WEEKEND = [0, 1, 2, 3, 4], [5, 6]


@dataclass(frozen=True, eq=False)
class StaffGroup:
    """One unit of staff. `today`, `least` and `most` count people in each minute of the week."""

    name: str
    label: str
    today: Ints
    least: Ints
    most: Ints
    least_hours: float  # in a week: with fewer, its work would pile up
    day_groups: list[list[int]]
    candidates: list[Times]  # each start and length in turn, on each of those groups
    most_shifts: int
    is_priced: bool
    hourly_pay: Floats  # in each minute of the week
    day_weights: Floats  # of the scenario's own cost
    cost_today: float  # of a week

    @cached_property
    def on_duty(self) -> Mask:
        """Whether each candidate shift is on in each minute of the week."""
        found = np.zeros((len(self.candidates), WEEK_MINUTES), dtype=bool)
        for row, (days, start, length) in zip(found, self.candidates, strict=True):
            minutes = DAY_MINUTES * np.array(days)[:, None] + start + np.arange(length)
            row[minutes % WEEK_MINUTES] = True
        return found

    @cached_property
    def cover(self) -> Floats:
        """The part of each hour of the week that each candidate covers."""
        return by_hour(self.on_duty)

    @cached_property
    def rates(self) -> Floats:
        """Each candidate's cost per hour: the mean of what its hours are paid today.

        It is rounded down, so that today's cover is within today's budget under any shifts.
        """
        means = np.array([self.hourly_pay[minutes].mean() for minutes in self.on_duty])
        scale = 100 if means.min() >= 10 else 1e6  # pay may be written in thousands
        return np.asarray(np.floor((scale * means).round(6)) / scale)

    @cached_property
    def costs(self) -> Floats:
        """The weekly cost of one person on each candidate shift."""
        hours = [self.day_weights[days].sum() * length / 60 for days, _, length in self.candidates]
        return np.asarray(self.rates * hours)


def by_hour(by_minute: Ints | Mask) -> Floats:
    return np.asarray(by_minute.reshape(*by_minute.shape[:-1], WEEK_HOURS, 60).mean(axis=-1))


def staff_of(department: Department, names: Sequence[str], rules: RotaRules) -> list[StaffGroup]:
    """The named units, or with no names, those that look like staff."""
    names = list(dict.fromkeys(names)) or _usual_staff(department)
    for name in names:
        _require_staff(department, name)
    if len(names) > MOST_GROUPS:
        raise InputError(
            f"{department.source}: These are {len(names)} staff groups, and the limit is "
            f"{MOST_GROUPS}. Name fewer with --unit."
        )
    for name in rules.least if isinstance(rules.least, Mapping) else []:
        if name not in names:
            raise InputError(f"--least {name}: No such unit gets a rota. {suggestion(name, names)}")
    staff = [_staff(department, name, rules) for name in names]
    count = sum(len(each.candidates) for each in staff)
    if count > MOST_CANDIDATES:
        raise InputError(
            f"{department.source}: These rules allow {count:,} candidate shifts, and the limit is "
            f"{MOST_CANDIDATES:,}. Give fewer --lengths, put days together with --same-days, or "
            "name one --unit."
        )
    return staff


def _usual_staff(department: Department) -> list[str]:
    """The units that look like staff. If the scenario decides some of them, only those.

    Such a unit is in use today. It has shifts, or else it does timed work, is no bed, and is either
    a doctor or varies in number by the hour.
    """
    layout, spec = department.layout, department.spec
    claims = [c for s in layout.stages if s.minutes and s.minutes.average() for c in s.claims]
    beds = {name for name in spec.units if department.noun([name]) == "bed"}
    working = {layout.units[claim.resource] for claim in claims} - beds
    found = [
        name
        for name, unit in spec.units.items()
        if (unit.shifts or (name in working and (unit.doctor or len(set(unit.rooms)) > 1)))
        and _today(department, name).any()
        and _is_used(department, name)
    ]
    if not found:
        raise InputError(
            f"{department.source}: No unit looks like staff: none has shifts, or sees patients "
            f"as a doctor does. Name one with --unit. The units are {', '.join(spec.units)}."
        )
    return [name for name in found if name in spec.decisions] or found


def _require_staff(department: Department, name: str) -> None:
    place = f"{department.source}: --unit {name}"
    if name not in department.spec.units:
        raise InputError(
            f"{place}: There is no such unit. {suggestion(name, department.spec.units)}"
        )
    if not _is_used(department, name):
        raise InputError(f"{place}: No step uses this unit, so no rota matters. Name another.")
    if not _today(department, name).any():
        raise InputError(
            f"{place}: It has nobody today, so there is no cost for --spend to be a share of. "
            "Give it a first rota in the scenario."
        )


def _is_used(department: Department, name: str) -> bool:
    return bool(_places_at_once(department, name))


def _places_at_once(department: Department, name: str) -> int:
    """The most people of this unit that any one step needs."""
    unit = department.layout.units.index(name)
    claims = [claim for stage in department.layout.stages for claim in stage.claims]
    return max((claim.amount for claim in claims if claim.resource == unit), default=0)


def _today(department: Department, name: str) -> Ints:
    decisions = department.decisions
    return np.asarray(on_duty(decisions, decisions.today)[department.layout.units.index(name)])


def _staff(department: Department, name: str, rules: RotaRules) -> StaffGroup:
    unit, today = department.spec.units[name], _today(department, name)
    least = _least(department, name, rules)
    groups = _day_groups(department, today, rules)
    is_priced = "cost_per_hour" in unit.model_fields_set or any(
        shift.cost_per_hour is not None for shift in unit.shifts.values()
    )
    weights = _day_weights(department, name, is_priced=is_priced)
    if unit.shifts:
        rota = Rota.of(unit.shifts, unit.cost_per_hour)
        pay, cost = _hourly_pay(rota), (rota.today * rota.costs) @ weights[rota.days]
    else:
        pay = np.full(WEEK_MINUTES, unit.cost_per_hour)
        cost = (today * pay / 60) @ weights.repeat(DAY_MINUTES)
    if not cost:
        raise InputError(
            f"{department.source}: units.{name}.cost_per_hour: These staff cost nothing, so "
            "--spend would allow any number. Give them a price, or remove the key."
        )
    worked = {shift.times[1:] for shift in unit.shifts.values() if any(shift.by_day("count"))}
    work = department.safeguards.least_hours()[department.layout.units.index(name)]
    return StaffGroup(
        name=name,
        label=unit.label or name,
        today=today,
        least=least,
        most=_most(department, name, today, least),
        least_hours=min(work, today.sum() / 60),
        day_groups=groups,
        candidates=[Times(days, *times) for times in rules.times() for days in groups],
        most_shifts=rules.most_shifts or min(max(USUAL_MOST_SHIFTS, len(worked)), MOST_SHIFTS),
        is_priced=is_priced,
        hourly_pay=pay,
        day_weights=weights,
        cost_today=float(cost),
    )


def _least(department: Department, name: str, rules: RotaRules) -> Ints:
    """The fewest who must be on duty in each minute of the week.

    One given number applies whenever the unit is staffed today, and a weekly value to its own
    hours. The default is enough for any one step and for the lower bounds of the scenario's
    decisions, but never more than today.
    """
    decisions, today = department.decisions, _today(department, name)
    given = rules.least.get(name) if isinstance(rules.least, Mapping) else rules.least
    if given is not None:
        try:
            week = np.repeat(TypeAdapter(UnitSpec).validate_python({"rooms": given}).rooms, 60)
        except ValidationError as error:
            cause = explain(error.errors()[0]).removeprefix("rooms").lstrip(".: ")
            raise InputError(f"--least {given}: {cause}") from None
        return np.where(today > 0, week, 0) if isinstance(given, int) else week
    least = np.full(WEEK_MINUTES, _places_at_once(department, name))
    own = department.spec.decisions.get(name)
    if own and (own.shifts or own.rooms):
        lowest = on_duty(decisions, _lowest_plan(department))[department.layout.units.index(name)]
        least = np.maximum(least, _without_handovers(lowest))
    return np.asarray(np.minimum(least, np.maximum(_without_handovers(today), today > 0)))


def _lowest_plan(department: Department) -> Floats:
    """Today's opening hours, and each count at its `min`, or at a constraint on it alone."""
    decisions, space = department.decisions, department.constrained_problem("compiled").space
    plan = space.low.copy()
    for rule in [rule for rule in space.constraints if len(rule.coefficients) == 1]:
        ((name, weight),) = rule.coefficients.items()
        low = np.ceil((rule.low if weight > 0 else rule.high) / weight) if weight else 0
        plan[space.index(name)] = max(plan[space.index(name)], low)
    hours = [column for window in decisions.windows for column in (window.opens, window.closes)]
    plan[hours] = decisions.today[hours]
    return plan


def _without_handovers(on_duty: Ints) -> Ints:
    """The fewest in each clock hour, and in the hour's neighbours if both have fewer."""
    hourly = on_duty.reshape(WEEK_HOURS, 60).min(axis=1)
    beside = np.maximum(np.roll(hourly, 1), np.roll(hourly, -1))
    return np.asarray(np.minimum(hourly, beside).repeat(60))


def _most(department: Department, name: str, today: Ints, least: Ints) -> Ints:
    """The most who may be on duty: the scenario's `max` of rooms, within its opening hours."""
    own, most = department.spec.decisions.get(name), np.full(WEEK_MINUTES, MOST_ON_SHIFT)
    if own and own.rooms:
        most[:] = own.rooms.max
    if own and (hours := own.opening_hours):
        closed = [day for text in hours.closed_days for day in days_of(text)]
        days = np.setdiff1d(range(7), closed)[:, None]
        may_open = (24 * days + np.arange(hours.earliest, hours.latest)) % WEEK_HOURS
        most *= np.isin(np.arange(WEEK_HOURS), may_open).repeat(60)
    return np.asarray(np.max([most, today, least], axis=0))


def _day_groups(department: Department, today: Ints, rules: RotaRules) -> list[list[int]]:
    """The groups of days that share their shifts.

    By default they are the weekdays and the weekend, and any day that opens at other hours stands
    apart. A day that the run does not measure must share its shifts and arrivals with one that it
    does.
    """
    layout, opening = department.layout, (today > 0).reshape(7, -1)
    measured = times_measured(
        layout.clock.measure_from / HOUR_SECONDS, layout.clock.measure_to / HOUR_SECONDS
    )
    demand, is_measured = layout.per_hour.reshape(7, 24), measured.reshape(7, 24) > 0
    unknown = (demand > 0) & ~is_measured
    groups = rules.day_groups()
    if groups is None:
        alike: dict[tuple[bool, bytes], list[int]] = {}
        for day in range(7):
            is_apart = day in WEEKEND and not unknown.any()
            alike.setdefault((is_apart, opening[day].tobytes()), []).append(day)
        groups = list(alike.values())
    for days in groups:
        for day, hour in np.argwhere(unknown[days]).tolist():
            has_same_demand = demand[days, hour] == demand[days[day], hour]
            if not (is_measured[days, hour] & has_same_demand).any():
                raise InputError(
                    f"{department.source}: run: A rota is for the whole week, and this run "
                    "measures only a part of it. Set `run.days` to the warm-up and 7 more."
                )
    return groups


def _day_weights(department: Department, name: str, *, is_priced: bool) -> Floats:
    """The weight of each day in the first objective that adds up this unit's cost or hours."""
    measures = ("cost",) if is_priced else ("cost", "staff_hours", "room_hours")
    weights = np.ones(7)
    for goal in department.spec.objectives.values():
        if goal.measure in measures and goal.unit in (None, name):
            for days, weight in goal.day_weights.items():
                weights[days_of(days)] = weight
            return weights * (goal.unit_weights.get(name) or 1.0)
    return weights


def _hourly_pay(rota: Rota) -> Floats:
    """The mean pay of those on duty in each minute, so that today's cover costs what it does.

    Where nobody is on duty, it is that of a shift with no one on it, or else the week's highest.
    """
    on, rates = rota.on_duty(np.arange(WEEK_MINUTES)), rota.costs / rota.hours
    pay = np.full(WEEK_MINUTES, rates[rota.today > 0].max())
    for counts in (np.ones(len(rates)), rota.today):
        people = counts @ on
        pay = np.where(people > 0, (counts * rates) @ on / np.maximum(people, 1), pay)
    return pay
