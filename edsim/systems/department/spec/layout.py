"""The department as the engines see it: numbers in place of names, and times in seconds.

The clock counts whole seconds from the Monday before the start. Whole numbers make the engines
agree exactly, in whatever order they add.
"""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from math import ceil
from typing import NamedTuple, Self

import numpy as np

from edsim.scenario.durations import Duration
from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.shifts import Rota
from edsim.scenario.week import hours_of
from edsim.systems.department.spec.cycles import expected_laps, expected_total
from edsim.systems.department.spec.demand import DemandChange, Stream, streams_of
from edsim.systems.department.spec.effective import Conversion, conversions
from edsim.systems.department.spec.keys import (
    MOST_UNITS,
    NOTHING,
    DepartmentRunSpec,
    DepartmentSpec,
)
from edsim.systems.department.spec.pathways import resolve
from edsim.systems.department.spec.stage import NONE, Claim, Stage
from edsim.systems.department.spec.timeline import CapacityChange, Timeline
from edsim.time_units import DAY_SECONDS, HOUR_SECONDS, MINUTE_SECONDS, WEEK_HOURS
from optimize.arrays import Floats, Ints, Mask

MOST_PATIENTS = 2_000_000  # in one replication
MOST_PATIENT_STEPS = 50_000_000
LARGEST_ROSTER = 1_000_000
MOST_BYTES = 2.5e9
BYTES_A_STEP, BYTES_A_PLACE = 260, 60  # measured, with the detailed measures

WAIT, FINISH, SEND_ON = range(3)
CLOSING_RULES = {"wait": WAIT, "finish": FINISH, "send_on": SEND_ON}


class Clock(NamedTuple):
    start: int
    measure_from: int
    measure_to: int
    last_arrival: int
    stop: int  # nothing happens at or after it

    @classmethod
    def of(cls, run: DepartmentRunSpec, monday: datetime) -> Self:
        start = round((run.start - monday).total_seconds())
        length = round(run.length_hours * HOUR_SECONDS)
        warm, end = start + round(run.warmup_days * DAY_SECONDS), start + length
        if run.terminating:
            return cls(start, warm, end, end, end)
        # The last measured patients still compete with a day's later arrivals. The limit on
        # draining ends a run with a unit that is never staffed, and keeps times within 32 bits.
        draining = min(max(10 * length, 28 * DAY_SECONDS), 10_000 * DAY_SECONDS)
        return cls(start, warm, end, end + DAY_SECONDS, end + draining)

    @property
    def arrival_hours(self) -> Ints:
        return np.arange(self.start // HOUR_SECONDS, ceil(self.last_arrival / HOUR_SECONDS))

    @property
    def measured_hours(self) -> Ints:
        return np.arange(self.measure_from // HOUR_SECONDS, ceil(self.measure_to / HOUR_SECONDS))


@dataclass(frozen=True, eq=False)
class Layout:
    """A checked department. `dataclasses.replace` makes a variation cheaply, with no checks."""

    units: list[str]
    classes: list[str]
    stages: list[Stage]
    target: Floats  # by class, in seconds; NaN for none
    patience: list[Duration | None]
    streams: list[Stream]
    demand_sd: float  # of a day's factor
    pace_sd: float
    rooms: Ints  # (unit, hour of the week): today's, if open; none where there are shifts
    is_open: Mask
    rotas: dict[int, Rota]  # by unit
    extra: dict[int, Rota]
    effective: dict[int, Conversion]  # by unit, where its places are not those rostered
    lists: Ints
    closing_rule: Ints
    doctor: Mask
    timeline: Timeline
    clock: Clock
    monday: datetime  # second 0

    @property
    def per_hour(self) -> Floats:
        """Arrivals of all streams in each hour of a usual week."""
        return np.asarray(np.sum([stream.per_hour for stream in self.streams], axis=0))

    @property
    def step_names(self) -> list[str]:
        """The name of each stage's step, without its class."""
        return [s.name.removeprefix(f"{self.classes[s.patient_class]}.") for s in self.stages]

    @property
    def expected_legs(self) -> float:
        """Roughly how many steps a patient has, at most."""
        return self._expected([1.0] * len(self.stages))

    @property
    def expected_bytes(self) -> float:
        """Roughly the memory that it takes to simulate and measure one replication."""
        weights: list[float] = []
        for stage in self.stages:
            tried = 1 + np.log(self.lists[stage.resource]) if stage.needs else 1
            places = sum(max(claim.amount for claim in need) for need in stage.needs)
            weights.append(BYTES_A_STEP * tried + BYTES_A_PLACE * places)
        return self.expected_patients * self._expected(weights)

    def _expected(self, weights: list[float]) -> float:
        entries = {entry for stream in self.streams for entry in stream.entries.tolist()}
        return expected_total(self.stages, entries, weights)

    @cached_property
    def expected_patients(self) -> float:
        return float(sum(stream.rates(self.clock.arrival_hours).sum() for stream in self.streams))


def lay_out(spec: DepartmentSpec) -> Layout:
    stages, stage_of = resolve(spec)
    classes, units = spec.classes.values(), spec.units.values()
    monday = spec.run.monday
    clock = Clock.of(spec.run, monday)
    of_demand, of_capacity = _changes(spec, clock, monday)
    rotas = {n: Rota.of(u.shifts, u.cost_per_hour) for n, u in enumerate(units) if u.shifts}
    extra = {n: Rota.of(u.extra, u.cost_per_hour) for n, u in enumerate(units) if u.extra}
    effective = conversions(spec)
    weekly = [rota.changes for rota in (*rotas.values(), *extra.values())]
    weekly += [rule.changes for rule in effective.values()]
    layout = Layout(
        units=list(spec.units),
        classes=list(spec.classes),
        stages=stages,
        target=MINUTE_SECONDS * np.array([c.target_minutes for c in classes], dtype=float),
        patience=[c.patience for c in classes],
        streams=streams_of(spec, stage_of, of_demand),
        demand_sd=spec.days.demand_sd,
        pace_sd=spec.days.pace_sd,
        rooms=np.array([unit.rooms for unit in units]),
        is_open=np.array([open_hours(unit.open) for unit in units]),
        rotas=rotas,
        extra=extra,
        effective=effective,
        lists=np.array([unit.lists for unit in units]),
        closing_rule=np.array([_closing_rule(spec, name) for name in spec.units]),
        doctor=np.array([unit.doctor for unit in units]),
        timeline=Timeline.of(clock.start, clock.stop, weekly, of_capacity),
        clock=clock,
        monday=monday,
    )
    _check_size(layout)
    _check_lists(layout)
    return layout


def _check_lists(layout: Layout) -> None:
    for unit in np.flatnonzero(layout.lists > 1):
        key = f"units.{layout.units[unit]}.lists"
        if (total := layout.lists.sum()) > MOST_UNITS:
            raise MistakeError(
                key,
                f"Each list counts as a unit: that makes {total}, and the limit is {MOST_UNITS}.",
            )
        if layout.closing_rule[unit] != WAIT:
            raise MistakeError(
                key, 'Lists are for a unit that keeps its queue. Write `at_closing = "wait"`.'
            )
        for stage in [s for s in layout.stages if unit in [claim.resource for claim in s.claims]]:
            if stage.claims != [Claim(int(unit))] or stage.if_closed != NONE:
                raise MistakeError(
                    stage.key,
                    f"With {key}, a step takes one place of that unit and nothing else, and has no "
                    "`keep` or `if_closed`. Simplify the step, or remove `lists`.",
                )


def _check_size(layout: Layout) -> None:
    steps = len(layout.stages) * (1 + expected_laps(layout.stages))
    most = min(MOST_PATIENTS, int(MOST_PATIENT_STEPS // steps))
    key = "arrivals.per_hour" if len(layout.streams) == 1 else "arrivals"
    if not layout.expected_patients <= most:
        raise MistakeError(
            key,
            f"One replication would have about {layout.expected_patients:,.0f} patients, and the "
            f"limit is {most:,}. Check that the rates are per hour, or shorten `run.days`.",
        )
    if (memory := layout.expected_bytes) > MOST_BYTES:
        raise MistakeError(
            key,
            f"One replication would have about {layout.expected_patients:,.0f} patients with up to "
            f"{layout.expected_legs:,.0f} steps each, loops included. That needs "
            f"{memory / 1e9:.1f} GB of memory, and the limit is {MOST_BYTES / 1e9:g}. Check that "
            "the rates are per hour, or shorten `run.days` and run more replications.",
        )
    if (size := len(layout.units) * layout.timeline.width) > LARGEST_ROSTER:
        raise MistakeError(
            "changes",
            f"With these dated changes and shifts a roster has {size:,} entries, and the limit is "
            f"{LARGEST_ROSTER:,}. Use fewer changes.",
        )


def _changes(
    spec: DepartmentSpec, clock: Clock, monday: datetime
) -> tuple[list[DemandChange], list[CapacityChange]]:
    def second(moment: float | datetime) -> int:
        if isinstance(moment, datetime):
            return round((moment - monday).total_seconds())
        return clock.start + round(moment * DAY_SECONDS)

    of_demand, of_capacity = [], []
    for name, change in spec.changes.items():
        key, begin = f"changes.{name}", second(change.begin)
        end = clock.stop if change.until is None else second(change.until)
        if max(begin, clock.start) >= min(end, clock.measure_to):
            raise MistakeError(
                key,
                f"This is never in force in a run of {spec.run.length_hours / 24:g} days from "
                f"{spec.run.start:%Y-%m-%d %H:%M}. Move `from`, `until` or `run.start`.",
            )
        if change.stream is not None:
            require_known(f"{key}.stream", change.stream, spec.arrivals.streams, "stream")
        if change.scale is not None:
            of_demand.append(DemandChange(begin, end, change.stream, change.scale))
        if change.unit is not None:
            require_known(f"{key}.unit", change.unit, spec.units, "unit")
            unit = list(spec.units).index(change.unit)
            rooms = None if change.rooms is None else np.array(change.rooms)
            of_capacity.append(
                CapacityChange(begin, end, unit, rooms, np.array(change.add or NOTHING))
            )
    return of_demand, of_capacity


def _closing_rule(spec: DepartmentSpec, name: str) -> int:
    """A unit whose opening hours are decided is part-time, even if it never closes today."""
    unit, decisions = spec.units[name], spec.decisions.get(name)
    if unit.at_closing is None and decisions and decisions.opening_hours:
        return FINISH
    return CLOSING_RULES[unit.closing_rule]


def open_hours(periods: list[str] | None) -> Mask:
    if periods is None:
        return np.ones(WEEK_HOURS, dtype=bool)
    return np.isin(np.arange(WEEK_HOURS), [hour for period in periods for hour in hours_of(period)])
