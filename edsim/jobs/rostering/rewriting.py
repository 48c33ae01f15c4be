"""The scenario in which a new rota is today's.

Whatever named the old rota's variables has to follow: decisions, constraints, costs and variants.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edsim.calibration.visits.roster import days_text
from edsim.jobs.rostering.integer_program import RotaProgram
from edsim.jobs.rostering.staff import StaffGroup, by_hour
from edsim.scenario import Scenario
from edsim.scenario.editing import key_parts
from edsim.scenario.inline import key
from edsim.scenario.shifts import MOST_ON_SHIFT, Times
from edsim.scenario.variants import Variant, reduced
from edsim.scenario.week import OTHER, periods_of
from edsim.systems.department.spec.cover import on_duty
from edsim.systems.department.system import Department
from edsim.time_units import DAY_MINUTES
from optimize.arrays import Floats
from optimize.problem.constraints import read_constraints

NAMES = {0: "night", 5: "early", 9: "day", 12: "middle", 14: "late", 17: "twilight", 20: "night"}
OF_A_ROSTER = ("rooms", "shifts", "open")
AWAKE_AT = 4 * 60  # a shift that is still on at this minute of the day is a night shift


def with_rota(
    scenario: Scenario, program: RotaProgram, counts: Floats
) -> tuple[Scenario, list[str]]:
    """The scenario with these counts as today's rota, and notes on what could not be kept."""
    department, staff = scenario.system, program.staff
    assert isinstance(department, Department)
    changes: dict[str, Any] = {}
    for each, own in zip(staff, program.split(counts), strict=True):
        changes |= _unit(department, each, own)
    names = [each.name for each in staff]
    changes |= _costs_in_hours(department, names)
    for variant in scenario.variants[1:]:
        changes |= _variant(department, variant, names)
    if not scenario.spec.constraints:
        return scenario.changed(changes), []
    changed = scenario.changed(changes | {"constraints": []})
    kept = [rule for rule in scenario.spec.constraints if _holds(rule, department, changed, names)]
    notes = [
        f"The constraint '{rule}' is about the old shifts, or is broken by the new ones, so the "
        "new scenario leaves it out. The budget and the least cover stand in its place."
        for rule in scenario.spec.constraints
        if rule not in kept
    ]
    return changed.changed({"constraints": kept}) if kept else changed, notes


def shifts_of(staff: StaffGroup, counts: Floats) -> dict[str, dict[str, Any]]:
    """The unit's table of shifts: one for each start and length that is worked, earliest first."""
    by_time: dict[tuple[int, int], list[int]] = {}
    for number in np.flatnonzero(counts).tolist():
        by_time.setdefault(staff.candidates[number][1:], []).append(number)
    shifts: dict[str, dict[str, Any]] = {}
    for _, numbers in sorted(by_time.items()):
        own = [staff.candidates[number] for number in numbers]
        days = days_text(sorted(day for each in own for day in each.days))
        hours = f"{days} {own[0].text}".strip().replace("\N{EN DASH}", "-")
        columns = {"count": counts.astype(int), "cost_per_hour": staff.rates}
        shift: dict[str, Any] = {"hours": hours}
        for name, values in columns.items():
            by_days = {days_text(staff.candidates[n].days): values[n].item() for n in numbers}
            shift[name] = by_days if len(set(by_days.values())) > 1 else values[numbers[0]].item()
        if not staff.is_priced:
            del shift["cost_per_hour"]
        shifts[_name(own[0])] = shift
    return shifts


def _name(times: Times) -> str:
    """Such as "late_16_24" or "early_07_1930"."""
    is_night = (AWAKE_AT - times.start) % DAY_MINUTES < times.length
    stem = "night" if is_night else NAMES[max(hour for hour in NAMES if 60 * hour <= times.start)]
    return "_".join([stem, *re.findall(r"\d+", times.text.replace(":00", "").replace(":", ""))])


def _unit(department: Department, staff: StaffGroup, counts: Floats) -> dict[str, Any]:
    """The changes that give a unit its new shifts.

    A unit that had decisions gets decisions on those shifts, so that `edsim plan` can go on from
    here.
    """
    unit, place = department.spec.units[staff.name], f"units.{key(staff.name)}"
    changes: dict[str, Any] = {
        f"{place}.{k}": None for k in ("rooms", "open") if k in unit.model_fields_set
    }
    shifts = shifts_of(staff, counts)
    changes |= {f"{place}.shifts.{name}": shift for name, shift in shifts.items()}
    changes |= {f"{place}.shifts.{key(name)}": None for name in unit.shifts if name not in shifts}
    decided = department.spec.decisions.get(staff.name)
    if unit.at_closing is None and (unit.open is not None or (decided and decided.opening_hours)):
        changes[f"{place}.at_closing"] = "finish"
    if decided:
        most = min(int(2 * counts.max()), int(staff.most.max()), MOST_ON_SHIFT)
        groups = [days_text(days) or "mon-sun" for days in staff.day_groups]
        rules = {"min": _needed(staff, counts, list(shifts)), "max": most, "same_days": groups}
        changes[f"decisions.{key(staff.name)}"] = {"shifts": rules}
    return changes


def _needed(staff: StaffGroup, counts: Floats, names: Sequence[str]) -> dict[str, int]:
    """For each shift, the fewest that keep the least cover if the other shifts stay as they are."""
    spare = (counts @ staff.on_duty - staff.least).clip(0)
    fewest: dict[tuple[int, int], int] = {}  # by start and length
    for number in np.flatnonzero(counts).tolist():
        own, times = counts[number] - spare[staff.on_duty[number]].min(), staff.candidates[number]
        fewest[times[1:]] = min(max(int(own), 0), fewest.get(times[1:], MOST_ON_SHIFT))
    return {name: n for name, (_, n) in zip(names, sorted(fewest.items()), strict=True) if n}


def _costs_in_hours(department: Department, names: Sequence[str]) -> dict[str, Any]:
    """Shifts have no number of rooms and no opening hours, so such costs become hours worked."""
    decided = department.spec.decisions
    return {
        f"objectives.{key(name)}": {"measure": "room_hours"}
        | goal.model_dump(include={"unit", "unit_weights", "day_weights"}, exclude_unset=True)
        for name, goal in department.spec.objectives.items()
        if goal.measure in ("rooms", "open_hours")
        and (goal.unit in names if goal.unit else any(each in decided for each in names))
    }


def _variant(department: Department, variant: Variant, names: Sequence[str]) -> dict[str, Any]:
    """The changes that make a variant take staff from the new rota at the same hours as before."""
    assert isinstance(variant.system, Department)
    decisions, own = department.decisions, variant.system.decisions
    usual = on_duty(decisions, decisions.today)
    differences = on_duty(own, reduced(own.today, variant.fewer))[: len(usual)] - usual
    of_rotas = [("units", name, part) for name in names for part in OF_A_ROSTER]
    table = {k: v for k, v in variant.changes.items() if tuple(key_parts(k)[:3]) not in of_rotas}
    gone = _variables_of(department, names)
    fewer = {n: int(f) for n, f in zip(decisions.space.names, variant.fewer, strict=True) if f}
    if table == variant.changes and not gone & set(fewer):
        return {}
    for name in names:
        add = by_hour(differences[department.layout.units.index(name)]).round().astype(int)
        periods = {
            period: int(number)
            for number in np.unique(add[add != 0])
            for period in periods_of(np.flatnonzero(add == number).tolist())
        }
        if periods or not table:  # a variant must change something, if only by nobody
            week = periods | {OTHER: 0} if np.ptp(add) else int(add[0])
            table[f"changes.staff_{names.index(name) + 1}"] = {"unit": name, "add": week}
    if fewer := {name: count for name, count in fewer.items() if name not in gone}:
        table["fewer"] = fewer
    return {f"variants.{key(variant.name)}": {"label": variant.label, **table}}


def _variables_of(department: Department, names: Sequence[str]) -> set[str]:
    decisions, units = department.decisions, [department.layout.units.index(n) for n in names]
    columns = [block.column for block in decisions.blocks if block.unit in units]
    columns += [c for w in decisions.windows if w.unit in units for c in (w.opens, w.closes)]
    columns += [c for u, own in decisions.staffing.items() if u in units for c in own.columns]
    return {decisions.space.names[column] for column in columns}


def _holds(rule: str, department: Department, changed: Scenario, names: Sequence[str]) -> bool:
    """Whether a constraint means what it did, and the new rota keeps it."""
    costs = {key_parts(place)[1] for place in _costs_in_hours(department, names)}
    if (costs | _variables_of(department, names)) & set(re.findall(r"\w+", rule)):
        return False
    system = changed.system
    space = system.problem("compiled").space
    rules = read_constraints([rule], space.names, system.linear_costs())
    return bool(replace(space, constraints=rules).feasible(space.plan(system.today)))
