"""A replication step by step and server by server, worked out from its record on demand.

The engines record only queues and visits, which a plan can change. The draws tell the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np

from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.compiled.tables import tables_of
from edsim.systems.department.draws import Draws
from edsim.systems.department.record import HOLD, RENEGED, SENT_ON, STARTED, STEP, Record
from edsim.systems.department.replication.occupancy import Occupancy, occupancy
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import ALL_HELD, NONE
from optimize.arrays import Ints, Rows

STILL_KEPT = -2

T = TypeVar("T")


@dataclass(frozen=True)
class Replication:
    """What measures are read from. Each view of it is worked out once, if at all."""

    layout: Layout
    roster: Ints
    draws: Draws
    record: Record
    views: dict[object, Any] = field(default_factory=dict, init=False)  # kept by `once`

    @cached_property
    def measured(self) -> slice:
        """The patients who arrived in the measured period."""
        clock = self.layout.clock
        return slice(*self.draws.arrival.searchsorted([clock.measure_from, clock.measure_to]))

    @property
    def steps(self) -> Rows:
        """Every step that a patient reached, in the order of patients and then of time."""
        return self._walked[0]

    @property
    def holds(self) -> Rows:
        """Every server that a patient seized, in the order of their steps."""
        return self._walked[1]

    @cached_property
    def occupancy(self) -> Occupancy:
        steps, holds = self.visited
        return occupancy(self.layout, self.roster, steps["start"].max(initial=0), holds)

    @cached_property
    def visited(self) -> tuple[Rows, Rows]:
        """`steps` and `holds`, perhaps without the steps that are pure delays.

        The whole journey takes several times as long to work out, and is needed only if a server is
        kept.
        """
        tables = tables_of(self.layout)
        if tables.claims["kept"].any():
            return self._walked
        return _visit(self.record.visits, tables.stages, tables.claims)

    @cached_property
    def _walked(self) -> tuple[Rows, Rows]:
        tables, draws, visits = tables_of(self.layout), self.draws, self.record.visits
        stop = self.layout.clock.stop
        return _walk(
            draws.legs, draws.first, draws.arrival, visits, tables.stages, tables.claims, stop
        )


def once(view: Callable[[Replication], T]) -> Callable[[Replication], T]:
    """Cache a function of a replication on that replication, as several quantities share it."""

    @wraps(view)
    def kept(run: Replication) -> T:
        if view not in run.views:
            run.views[view] = view(run)
        return cast(T, run.views[view])

    return kept


@compiled
def _walk(
    legs: Rows, first: Ints, arrival: Ints, visits: Rows, stages: Rows, claims: Rows, stop: int
) -> tuple[Rows, Rows]:
    """Follow each patient along their legs, taking each wait from the next of their visits."""
    steps, holds = np.empty(len(legs), STEP), np.empty(_most_holds(visits, stages, claims), HOLD)
    stepped = held = visited = 0
    for patient in range(len(first)):
        row, now, own, fate = first[patient], arrival[patient], held, STARTED
        while row != NONE and now < stop:
            leg, step = legs[row], steps[stepped]
            stage, start, fate, taken = stages[leg["stage"]], now, STARTED, 0
            seconds = leg["seconds"]
            if stage["line"] != NONE:
                while visited < len(visits) and visits[visited]["joined"] == NONE:
                    visited += 1
                if visited == len(visits) or not _is_at(visits[visited], leg, now):
                    row = leg["if_closed"]
                    continue
                visit = visits[visited]
                start, fate, taken = visit["until"], visit["fate"], visit["taken"]
                seconds, visited = visit["seconds"], visited + 1
            step["patient"], step["stage"], step["fate"] = patient, leg["stage"], fate
            step["joined"], step["start"], step["seconds"] = now, start, seconds
            step["units"] = taken if fate == STARTED else _preferred(stage, claims)
            now, row = start, leg["if_closed"] if fate == SENT_ON else NONE
            if fate == STARTED:
                for number in range(stage["frees"], stage["frees_end"]):
                    unit, amount = claims[number]["resource"], claims[number]["amount"]
                    _end_holds(holds[own:held], unit, amount, start + leg["free_after"])
                held += _begin_holds(holds[held:], stepped, step, stage, claims)
                now, row = start + seconds, leg["onward"]
            stepped += 1
        if fate == RENEGED:  # what they kept is given out in the next second
            now += 1
        _end_holds(holds[own:held], NONE, ALL_HELD, min(now, stop))
    return steps[:stepped], holds[:held]


@compiled
def _visit(visits: Rows, stages: Rows, claims: Rows) -> tuple[Rows, Rows]:
    steps, holds = np.empty(len(visits), STEP), np.empty(_most_holds(visits, stages, claims), HOLD)
    stepped = held = 0
    for number in range(len(visits)):
        visit, step = visits[number], steps[stepped]
        if visit["joined"] != NONE:
            stage, started = stages[visit["stage"]], visit["fate"] == STARTED
            step["patient"], step["stage"] = visit["patient"], visit["stage"]
            step["joined"], step["start"] = visit["joined"], visit["until"]
            step["seconds"], step["fate"] = visit["seconds"], visit["fate"]
            step["units"] = visit["taken"] if started else _preferred(stage, claims)
            if started:
                held += _begin_holds(holds[held:], stepped, step, stage, claims)
            stepped += 1
    return steps[:stepped], holds[:held]


@kernel
def _most_holds(visits: Rows, stages: Rows, claims: Rows) -> int:
    most = 0
    for number in range(len(visits)):
        stage = stages[visits[number]["stage"]]
        for row in range(stage["claims"], stage["claims_end"]):
            most += claims[row]["amount"]
    return most


@kernel
def _is_at(visit: Rows, leg: Rows, now: int) -> bool:
    same_step = visit["patient"] == leg["patient"] and visit["stage"] == leg["stage"]
    return bool(same_step and visit["joined"] == now)


@kernel
def _preferred(stage: Rows, claims: Rows) -> int:
    """A bit for the first claim of each need."""
    bits = 1
    for number in range(stage["claims"], stage["claims_end"] - 1):
        bits |= claims[number]["last"] << (number + 1 - stage["claims"])
    return bits


@kernel
def _begin_holds(holds: Rows, number: int, step: Rows, stage: Rows, claims: Rows) -> int:
    count = 0
    for bit in range(stage["claims_end"] - stage["claims"]):
        if not step["units"] >> bit & 1:
            continue
        claim = claims[stage["claims"] + bit]
        for server in range(claim["amount"]):
            hold = holds[count]
            hold["step"], hold["unit"], hold["start"] = number, claim["resource"], step["start"]
            hold["end"] = STILL_KEPT if server < claim["kept"] else step["start"] + step["seconds"]
            count += 1
    return count


@kernel
def _end_holds(holds: Rows, unit: int, most: int, time: int) -> None:
    """End at most so many kept holds of that unit, or of any unit if it is NONE."""
    for number in range(len(holds)):
        hold = holds[number]
        if most and hold["end"] == STILL_KEPT and (unit == NONE or unit == hold["unit"]):
            hold["end"], most = time, most - 1
