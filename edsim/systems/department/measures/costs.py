"""Closed-form objectives: what a plan costs, which is known without simulating."""

from dataclasses import dataclass

import numpy as np

from edsim.scenario.schema import MistakeError
from edsim.scenario.week import days_of
from edsim.systems.department.spec.decisions import Decisions, Window
from edsim.systems.department.spec.keys import Goal
from edsim.systems.department.spec.layout import Layout
from edsim.systems.measures import Caption
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats
from optimize.problem.constraints import CONSTANT, Linear

COSTS = {
    "open_hours": Caption("Opening hours", "hours a week"),
    "room_hours": Caption("Staffed room time", "room-hours a week"),
    "rooms": Caption("Rooms", "rooms"),
    "staff_hours": Caption("Staff hours", "hours a week"),
    "cost": Caption("Weekly cost", ""),
}


@dataclass(frozen=True)
class QuadraticCost:
    """A cost as a quadratic form, since it may multiply opening hours by rooms.

    The rows and columns of `matrix` are the variables, and then the constant 1.
    """

    matrix: Floats

    def __call__(self, plans: Floats) -> Floats:
        linear = self.matrix[:-1, -1] + self.matrix[-1, :-1]
        values = plans @ linear + self.matrix[-1, -1]
        products = self.matrix[:-1, :-1]
        if products.any():
            values = values + ((plans @ products) * plans).sum(axis=-1)
        return np.asarray(values)

    def linear(self, names: list[str]) -> Linear | None:
        if self.matrix[:-1, :-1].any():
            return None
        coefficients = (self.matrix[:-1, -1] + self.matrix[-1, :-1]).tolist()
        return dict(zip(names, coefficients, strict=True)) | {CONSTANT: float(self.matrix[-1, -1])}


def counted_units(goal: Goal, decisions: Decisions) -> list[int]:
    """The goal's unit, or else all units that the plan decides."""
    layout, staffed = decisions.layout, set(decisions.staffing)
    windows = {window.unit for window in decisions.windows}
    blocks = {block.unit for block in decisions.blocks}
    only = {"open_hours": windows, "rooms": blocks, "staff_hours": staffed or set(layout.rotas)}
    decided = only.get(goal.measure, windows | blocks | staffed)
    return [layout.units.index(goal.unit)] if goal.unit else sorted(decided)


def cost(key: str, goal: Goal, decisions: Decisions, per_hour: list[float]) -> QuadraticCost:
    """A goal's cost. `per_hour` has the price of one room-hour in each unit."""
    layout, size = decisions.layout, len(decisions.space) + 1
    by_day = np.ones(7)
    for days, weight in goal.day_weights.items():
        by_day[days_of(days)] = weight
    staffed, counted = set(decisions.staffing), counted_units(goal, decisions)
    on_shifts = any(unit in layout.rotas for unit in counted)
    if goal.measure == "staff_hours" and not on_shifts:
        raise MistakeError(f"{key}.measure", "There are no shifts to add up. Use room_hours.")
    if goal.measure in ("open_hours", "rooms") and (on_shifts or (staffed and not counted)):
        raise MistakeError(f"{key}.measure", "This does not count shifts. Use staff_hours or cost.")
    for name in goal.unit_weights:
        if layout.units.index(name) not in counted:
            raise MistakeError(
                f"{key}.unit_weights.{name}",
                "This cost counts its `unit`, or else the units under `decisions`, so this weight "
                "would do nothing. Remove it.",
            )
    matrix = np.zeros((size, size))
    for unit in counted:
        weight = goal.unit_weights.get(layout.units[unit], 1.0)
        if unit in layout.rotas:
            matrix[-1] += weight * _shift_cost(goal.measure, decisions, unit, by_day)
        elif goal.measure == "cost":
            matrix += (
                weight * per_hour[unit] * _unit_cost(key, "room_hours", decisions, unit, by_day)
            )
        else:
            matrix += weight * _unit_cost(key, goal.measure, decisions, unit, by_day)
    for unit in [unit for unit in layout.extra if goal.unit in (None, layout.units[unit])]:
        weight = goal.unit_weights.get(layout.units[unit], 1.0)
        matrix[-1, -1] += weight * _extra_cost(goal.measure, layout, unit, by_day, unit in counted)
    return QuadraticCost(matrix)


def _extra_cost(measure: str, layout: Layout, unit: int, by_day: Floats, counted: bool) -> float:
    """Extra shifts count in any unit, but their opening hours only in one that is `counted`."""
    rota = layout.extra[unit]
    if measure == "rooms":
        return float(rota.capacity(rota.today).max())
    if measure == "open_hours":
        opened = np.minimum(rota.today @ rota.cover, 1) * ~layout.is_open[unit]
        return float(opened @ by_day.repeat(24)) if counted else 0.0
    return float(
        rota.today @ (by_day[rota.days] * (rota.costs if measure == "cost" else rota.hours))
    )


def _shift_cost(measure: str, decisions: Decisions, unit: int, by_day: Floats) -> Floats:
    """The cost of one more in each variable, and then that of the shifts that are not decided."""
    rota, size = decisions.layout.rotas[unit], len(decisions.space)
    each = by_day[rota.days] * (rota.costs if measure == "cost" else rota.hours)
    counts = decisions.on_shift(unit, np.eye(size + 1, size))
    return np.asarray(np.r_[(counts[:-1] - counts[-1]) @ each, counts[-1] @ each])


def _unit_cost(key: str, measure: str, decisions: Decisions, unit: int, by_day: Floats) -> Floats:
    """Sum weight * hours * rooms, where hours and rooms are linear in (variables, 1)."""
    layout, terms = decisions.layout, np.eye(len(decisions.space) + 1)
    one = terms[-1]
    blocks = [block for block in decisions.blocks if block.unit == unit]
    if measure == "rooms":
        if not blocks:
            name = layout.units[unit]
            raise MistakeError(
                f"{key}.measure",
                f"`rooms` adds up room variables, and unit '{name}' has none. "
                f"Add decisions.{name}.rooms, or use room_hours.",
            )
        weights = [(by_day[block.hours // 24].mean(), terms[block.column]) for block in blocks]
        return np.outer(one, np.sum([weight * term for weight, term in weights], axis=0))

    rooms = np.outer(np.ones(WEEK_HOURS), one)
    if measure == "room_hours":
        rooms = np.outer(layout.rooms[unit], one)
        for block in blocks:
            rooms[block.hours] = terms[block.column]
    windows = [window for window in decisions.windows if window.unit == unit]
    if not windows:
        return np.outer(one, (np.repeat(by_day, 24) * layout.is_open[unit]) @ rooms)
    matrix = np.zeros_like(terms)
    for window in windows:
        hours = terms[window.closes] - terms[window.opens]
        matrix += by_day[window.day] * np.outer(hours, _constant_in(window, rooms, key))
    return matrix


def _constant_in(window: Window, rooms: Floats, key: str) -> Floats:
    if np.ptp(rooms[window.hours], axis=0).any():
        raise MistakeError(
            f"{key}.measure",
            "Where opening hours are decided, room_hours needs one number of rooms for each day. "
            "Give the unit one, or use open_hours.",
        )
    return np.asarray(rooms[window.hours[0]])
