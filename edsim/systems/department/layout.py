"""The department as the engines see it: numbers in place of names, and times in seconds.

The clock counts whole seconds from the Monday before the start. Whole numbers make the engines
agree exactly, in whatever order they add.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple, Self

import numpy as np

from edsim.scenario.durations import Duration
from edsim.scenario.schema import MistakeError
from edsim.scenario.sections import SHARE_TOLERANCE
from edsim.scenario.week import WEEK, hour_name, hours_of
from edsim.systems.department.pathways import Stage, resolve
from edsim.systems.department.spec import DepartmentSpec, Run
from optimize.arrays import Floats, Ints, Mask

MINUTE = 60
HOUR = 3600
DAY = 24 * HOUR

MOST_PATIENTS = 2_000_000  # in one replication
MOST_PATIENT_STEPS = 50_000_000

WAIT, FINISH, SEND_ON = range(3)
CLOSING_RULES = {"wait": WAIT, "finish": FINISH, "send_on": SEND_ON}


class Clock(NamedTuple):
    start: int
    measure_from: int
    measure_to: int
    last_arrival: int
    stop: int  # nothing happens at or after it

    @classmethod
    def of(cls, run: Run, monday: datetime) -> Self:
        start = round((run.start - monday).total_seconds())
        length = round(run.length_hours * HOUR)
        warm, end = start + round(run.warmup_days * DAY), start + length
        if run.terminating:
            return cls(start, warm, end, end, end)
        # The last measured patients still compete with a day's later arrivals. The limit on
        # draining ends a run with a unit that is never staffed, and keeps times within 32 bits.
        return cls(start, warm, end, end + DAY, end + min(max(10 * length, 28 * DAY), 10_000 * DAY))


@dataclass(frozen=True)
class Layout:
    units: list[str]
    classes: list[str]
    stages: list[Stage]
    first_stage: Ints  # by class, as are the next three
    rank: Ints  # 0 is served first
    target: Floats  # seconds; NaN for none
    patience: list[Duration | None]
    shares: Floats  # (hour of the week, class)
    per_hour: Floats
    rooms: Ints  # (unit, hour of the week): today's, if open
    is_open: Mask
    closing_rule: Ints  # by unit
    doctor: Mask
    clock: Clock
    monday: datetime  # second 0

    @property
    def expected_patients(self) -> float:
        hours = np.arange(self.clock.start // HOUR, -(-self.clock.last_arrival // HOUR))
        return float(self.per_hour[hours % WEEK].sum())


def lay_out(spec: DepartmentSpec) -> Layout:
    stages, firsts = resolve(spec)
    classes, units = spec.classes.values(), spec.units.values()
    per_hour = np.array(spec.arrivals.per_hour) * spec.arrivals.scale
    midnight = spec.run.start.replace(hour=0, minute=0, second=0, microsecond=0)
    monday = midnight - timedelta(days=midnight.weekday())
    layout = Layout(
        units=list(spec.units),
        classes=list(spec.classes),
        stages=stages,
        first_stage=np.array(firsts),
        rank=np.unique([c.priority for c in classes], return_inverse=True)[1],
        target=MINUTE * np.array([c.target_minutes for c in classes], dtype=float),
        patience=[c.patience for c in classes],
        shares=_shares(spec, per_hour),
        per_hour=per_hour,
        rooms=np.array([unit.rooms for unit in units]),
        is_open=np.array([_open_hours(unit.open) for unit in units]),
        closing_rule=np.array([_closing_rule(spec, name) for name in spec.units]),
        doctor=np.array([unit.doctor for unit in units]),
        clock=Clock.of(spec.run, monday),
        monday=monday,
    )
    most = min(MOST_PATIENTS, MOST_PATIENT_STEPS // len(stages))
    if layout.expected_patients > most:
        raise MistakeError(
            "arrivals.per_hour",
            f"One replication would have about {layout.expected_patients:,.0f} patients, and the "
            f"limit is {most:,}. Check that the rates are per hour, or shorten `run.days`.",
        )
    return layout


def _closing_rule(spec: DepartmentSpec, name: str) -> int:
    """A unit whose opening hours are decided is part-time, even if it never closes today."""
    unit, decisions = spec.units[name], spec.decisions.get(name)
    if unit.at_closing is None and decisions and decisions.opening_hours:
        return FINISH
    return CLOSING_RULES[unit.closing_rule]


def _open_hours(periods: list[str] | None) -> Mask:
    if periods is None:
        return np.ones(WEEK, dtype=bool)
    return np.isin(np.arange(WEEK), [hour for period in periods for hour in hours_of(period)])


def _shares(spec: DepartmentSpec, per_hour: Floats) -> Floats:
    shares = np.array([c.share for c in spec.classes.values()]).T
    totals = shares.sum(axis=1)
    for hour in np.flatnonzero((np.abs(totals - 1) > SHARE_TOLERANCE) & (per_hour > 0)):
        when = f" on {hour_name(int(hour))}" if np.ptp(totals) else ""
        raise MistakeError(
            "classes.*.share",
            f"The classes' shares add up to {totals[hour]:g}{when}. Make them add up to 1.",
        )
    return np.asarray(shares / np.maximum(totals, 1e-9)[:, None])
