"""A fitted model as a scenario file that a planner can read and edit."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from edsim.calibration.visits.log import Log, variable_stem
from edsim.calibration.visits.model import (
    ASSUMED,
    AT_ONCE,
    CUBICLES,
    DESK,
    FITTED,
    MOST_LOAD,
    Model,
    Step,
    as_taken,
    is_decided,
    own_unit,
    pathway,
    weekly_work,
)
from edsim.calibration.visits.roster import FITTED_SHIFTS, shifts, stretches
from edsim.calibration.visits.streams import MAIN, Streams
from edsim.calibration.writing import doubts_table, one_a_line
from edsim.scenario.durations import LONGEST
from edsim.scenario.inline import inline, key, pairs
from edsim.scenario.sections import Doubts
from edsim.scenario.shifts import Rota, Shift
from edsim.scenario.week import DAYS, hours_of
from edsim.systems.department.measures.safeguards import MOST_LOST
from edsim.systems.department.spec.keys import MOST_ROOMS
from edsim.systems.department.spec.pathways import EXIT
from edsim.systems.measures.definitions import FOUR_HOURS
from optimize.arrays import Floats

MOST_HOURS = 1.5  # times today's, in a search; a what-if may double any shift
MORE_LEAVERS = 1.25  # times the log's share, in a limit where the default would rule out today

ON_TIME = {"measure": "stay_within", "minutes": FOUR_HOURS, "label": "Share within four hours"}
PATIENTS_PER_RUN = 3000
HEADER = """\
# Calibrated by `edsim calibrate` on {visits:,} visits. Each value is marked:
#
#   measured  counted in the log
#   fitted    chosen so that simulated waits match the log's
#   given     from your flags or your table of shifts
#   assumed   the log says nothing: put in your own figure
#
# Fitted values make up for one another, so change one only to ask "what if?".
# docs/reference/scenarios.md explains every key. Lists give the 24 hours from midnight.
"""


class Question:
    def __init__(self, model: Model, streams: Streams, leavers: float) -> None:
        """`leavers` is the share of the log's patients who left unseen."""
        self.leavers = leavers
        self.model, self.streams = model, streams
        self.units: list[int] = np.flatnonzero(is_decided(model.demand, streams)).tolist()
        self.has_standard = bool(np.isfinite(model.stays.after).all())

    @property
    def text(self) -> str:
        aim = "the wait and the four-hour standard" if self.has_standard else "the wait"
        return f"How many doctors should be on each shift, for {aim}?"

    def shifts(self, unit: int) -> dict[str, Shift]:
        """Empty for a unit whose roster is written as rooms."""
        if unit in self.streams.given:
            return self.streams.given[unit].shifts
        rooms = self.model.rooms[unit].astype(np.int64)
        periods = shifts(rooms, estimated=True) if unit in self.units else {}
        return {
            f"rooms_{name}": Shift(hours=hours, count=int(rooms[hours_of(hours)[0]]), label=label)
            for (name, hours), label in zip(periods.items(), FITTED_SHIFTS, strict=False)
        }

    @property
    def constraints(self) -> list[str]:
        rules, work = [], weekly_work(self.model, self.streams)
        for unit in self.units:
            today, stem = self.model.rooms[unit].sum(), variable_stem(self.streams.names[unit])
            terms = [f"{hours:g} * {stem}_{name}" for name, hours in self._hours(unit).items()]
            total = " + ".join(terms) if len(self.units) > 1 else "room_hours"
            least = min(ceil(work[unit] / MOST_LOAD), int(today))
            rules.append(f"{least} <= {total} <= {ceil(max(MOST_HOURS * today, today + 168))}")
        return rules

    def lines(self) -> Iterator[str]:
        yield "# The planning question. Today's roster, above, is the baseline."
        for unit in self.units:
            kind = "shifts" if self.shifts(unit) else "rooms"
            yield f"[decisions.{key(self.streams.names[unit])}.{kind}]"
            yield from (*pairs(self._decisions(unit)), "")
        objectives = {"wait": {"measure": "wait_mean"}, "room_hours": {"measure": "room_hours"}}
        yield from ("[objectives]", *pairs(objectives))
        if self.has_standard:
            yield from pairs({"on_time": ON_TIME})
        if (most := min(ceil(100 * MORE_LEAVERS * self.leavers) / 100, 1)) > MOST_LOST:
            limits = {"left_unseen": {"measure": "left_unseen", "at_most": most}}
            yield from ("", "# A little over the log's share.", "[limits]", *pairs(limits))

    def _periods(self, unit: int) -> dict[str, str]:
        return shifts(self.model.rooms[unit].astype(np.int64), estimated=False)

    def _hours(self, unit: int) -> dict[str, float]:
        """In a week, of one person on each shift, by the end of its variable's name."""
        if own := self.shifts(unit):
            return {name: len(s.times.days) * s.times.length / 60 for name, s in own.items()}
        return {f"rooms_{name}": len(hours_of(p)) for name, p in self._periods(unit).items()}

    def _decisions(self, unit: int) -> dict[str, Any]:
        rooms, own = self.model.rooms[unit], self.shifts(unit)
        if unit in self.streams.given and own:
            rota = Rota.of(own)
            counts = {name: int(shift.by_day("count")[0]) for name, shift in own.items()}
            alone = (rota.on_duty(rota.changes).sum(axis=0) == 1) @ rota.on_duty(rota.changes).T
            needed = set(np.array(rota.shifts)[alone > 0])  # as nobody else covers some of its time
            return {
                "min": {name: int(name in needed and count > 0) for name, count in counts.items()},
                "max": {name: _most(count) for name, count in counts.items()},
            }
        least = int(rooms[rooms > 0].min())
        bounds = {"min": max(1, min(least - 1, int(0.8 * least))), "max": _most(int(rooms.max()))}
        return bounds | ({} if own else {"shifts": self._periods(unit)})


def _most(today: int) -> int:
    return min(max(2 * today, 2), MOST_ROOMS)


@dataclass(frozen=True)
class Draft:
    """`name`, `assumptions` and `doubts` head the file; the rest is its substance."""

    name: str
    log: Log
    streams: Streams
    model: Model
    assumptions: list[str] = field(default_factory=list)
    doubts: Doubts = field(default_factory=Doubts)

    @property
    def text(self) -> str:
        units = [*map(self._unit, range(len(self.streams.names))), *self._other_units()]
        classes = map(self._class, range(len(self.log.classes)))
        parts = [self._head(), self._demand(), *units, *classes, self._question.lines()]
        return "\n\n".join(map("\n".join, parts)) + "\n"

    @property
    def _source(self) -> str:
        return FITTED if self.log.has_waits else ASSUMED

    @cached_property
    def _question(self) -> Question:
        return Question(self.model, self.streams, float(self.log.visits.left.mean()))

    @cached_property
    def _pathways(self) -> list[dict[str, Step]]:
        classes = range(len(self.log.classes))
        return [as_taken(pathway(self.model, self.streams, number)) for number in classes]

    def _head(self) -> Iterator[str]:
        yield HEADER.format(visits=len(self.log.visits.hour))
        yield f'format = 1\nsystem = "department"\nname = {inline(self.name)}'
        yield f"description = {inline(self._question.text)}"
        yield f"assumptions = {one_a_line(self.assumptions)}"
        yield "\n# The room-hours a week that a search tries. With fewer, work would pile up."
        yield f"constraints = {inline(self._question.constraints)}"
        if doubts := doubts_table(self.doubts):
            yield f"\n{doubts}"
        weeks = np.clip(ceil(PATIENTS_PER_RUN / self.model.demand.per_hour.sum()), 4, 12)
        yield f"\n[run]\ndays = {7 * (weeks + 1)}\nwarmup_days = 7\nreplications = 30"

    def _demand(self) -> Iterator[str]:
        yield "[arrivals]\nscale = 1.0  # 1.15 would be 15% more"
        yield "\n[arrivals.per_hour]  # measured, and smoothed"
        yield from _by_day(self.model.demand.per_hour, "{:.4g}")
        yield "\n[days]  # good and bad ones"
        yield f"demand_sd = {self.model.demand.daily_sd:g}  # measured"
        yield f"pace_sd = {self.model.pace_sd:.3g}  # {self._source}"

    def _unit(self, unit: int) -> Iterator[str]:
        table, rooms = f"units.{key(self.streams.names[unit])}", self.model.rooms[unit]
        is_given, shifts = unit in self.streams.given, self._question.shifts(unit)
        periods, source = stretches(rooms.astype(np.int64)), "given" if is_given else self._source
        if source == FITTED:
            source += ": an effective roster, which may not be the real one"
        yield f"[{table}]"
        if self.streams.names == [MAIN]:
            yield 'label = "Doctors"'
        if self.streams.part_time[unit] and not shifts:
            staffed = [period for period, count in periods.items() if count]
            yield f"open = {inline(staffed)}  # {'given' if is_given else 'measured'}"
        elif not rooms.all():
            yield 'at_closing = "finish"  # assumed'
        if self.model.lists[unit] > 1:
            yield f"lists = {self.model.lists[unit]}  # fitted: separate queues"
        if shifts:
            yield f"\n[{table}.shifts]  # {source}"
            yield from pairs({n: s.model_dump(exclude_defaults=True) for n, s in shifts.items()})
        else:
            yield f"rooms = {inline(periods)}  # {source}"

    def _other_units(self) -> Iterator[list[str]]:
        used = {step.unit for steps in self._pathways for step in steps.values()}
        cubicles = "given" if self.streams.cubicles else "fitted: an effective number"
        desk = {"doctor": False, "label": "Front desk"}
        for name, remark, keys in (
            (AT_ONCE, "no real rooms: a doctor breaks off other work", {"label": "Seen at once"}),
            (DESK, "fitted: a queue before the doctor's, as for triage", desk),
            (CUBICLES, cubicles, {"rooms": self.model.cubicles}),
        ):
            if (name := own_unit(name, self.streams)) in used:
                yield [f"[units.{name}]  # {remark}", *pairs({"rooms": 1} | keys)]

    def _class(self, number: int) -> Iterator[str]:
        model, table = self.model, f"classes.{key(self.log.classes[number])}"
        count = int((self.log.visits.patient_class == number).sum())
        yield f"[{table}]  # {count:,} visits"
        yield f"priority = {model.priority[number] + 1}  # {self._source}"
        if np.isfinite(mean := model.patience[number]):
            weibull = {"mean": _minutes(mean), "shape": round(model.patience_shape, 2)}
            yield f"patience = {inline({'distribution': 'weibull'} | weibull)}  # fitted"
        if not np.ptp(shares := model.demand.shares[:, number].round(4)):
            yield f"share = {shares[0]:.4f}  # measured"
        else:
            yield f"\n[{table}.share]  # measured, and smoothed"
            yield from _by_day(shares, "{:.4f}")
        yield f"\n[{table}.steps]"
        for name, step in self._pathways[number].items():
            source = self._source if step.source == FITTED else step.source
            yield f"{key(name)} = {inline(self._step(number, step))}  # {source}"

    def _step(self, number: int, step: Step) -> dict[str, Any]:
        keys: dict[str, Any] = {"unit": step.unit, "minutes": 0} if step.unit else {}
        if step.mean:
            mean, sd = _minutes(step.mean), _minutes(step.mean * step.spread)
            keys["minutes"] = {"distribution": "lognormal", "mean": mean, "sd": sd}
        if step.hurry:
            keys["hurry"] = round(step.hurry, 3)
        if step.keeps:
            keys["keep"] = step.unit
        if step.if_closed:
            keys["if_closed"] = step.if_closed
        if step.in_turn:
            keys["priority"] = 1
        elif step.unit and np.isfinite(after := self.model.promoted_after[number]):
            keys["promote"] = {"after": _minutes(after), "priority": self.model.promoted_to + 1}
        if len(step.next) > 1:
            keys["next"] = {name: float(f"{share:.4g}") for name, share in step.next.items()}
        elif EXIT not in step.next:
            keys["next"] = next(iter(step.next))
        return keys


def _minutes(value: float) -> float:
    return round(float(np.clip(value, 0.01, LONGEST)), 2)


def _by_day(values: Floats, form: str) -> Iterator[str]:
    days = [", ".join(form.format(value) for value in day) for day in values.reshape(7, 24)]
    if len(set(days)) == 1:
        yield f"mon-sun = [{days[0]}]"
    else:
        yield from (f"{name} = [{day}]" for name, day in zip(DAYS, days, strict=True))
