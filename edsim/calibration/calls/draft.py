"""A scenario in the making, and its commented text."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil
from typing import cast

import numpy as np

from edsim.calibration.calls.demand import Points, Priorities
from edsim.calibration.calls.positions import KILOMETRES, Frame
from edsim.calibration.calls.stations import Stations
from edsim.calibration.writing import doubts_table, one_a_line
from edsim.loading import parse_scenario
from edsim.scenario import Scenario, System
from edsim.scenario.inline import inline, key
from edsim.scenario.sections import Doubts
from edsim.scenario.week import DAYS
from edsim.systems.ambulance.system import AmbulanceService
from optimize.arrays import Floats

Value = float | tuple[float, float]  # a number, or a duration's mean and standard deviation

# Round figures of our own, for what the log does not hold. The scenario marks each as assumed.
SPEED_KMH = 50.0
SPEEDS_KMH = (15.0, 120.0)  # that are believable
DETOUR = 1.3
DISPATCH = (2.0, 1.0)  # mean and standard deviation, in minutes, as are the next three
SCENE = (18.0, 9.0)
HANDOVER = (20.0, 10.0)
SCENE_AND_TRANSPORT = (45.0, 20.0)
TRANSPORT_SHARE = 0.7
TARGET_MINUTES = 10

CALLS_IN_A_RUN = 1000
MOST_WEEKS = 52

QUESTIONS = """\
# For another question, replace the line under [decisions]:
#   move = 1            Which ambulance should move, and to which base?
#   add = 5             What does each extra ambulance buy? (Turn on the objective `fleet`.)
#   relocate = ["A"]    Where should the base called A be?"""


@dataclass(frozen=True)
class Draft:
    name: str
    frame: Frame
    points: Points
    per_hour: Floats
    priorities: Priorities
    bases: Stations
    hospitals: Stations
    new_bases: int = 1
    speed_kmh: float = SPEED_KMH  # to a call
    speed_factors: dict[str, float] = field(default_factory=dict)  # on that, by priority
    transport_kmh: float | None = None  # to hospital and home, if the log tells
    job: dict[str, Value] = field(default_factory=dict)  # the keys of [service] that it tells
    by_priority: dict[str, dict[str, Value]] = field(default_factory=dict)
    fitted: frozenset[str] = frozenset()  # the keys that come from the log
    assumptions: tuple[str, ...] = ()
    doubts: Doubts = field(default_factory=Doubts)
    with_edits: Callable[[System], System] | None = None  # of the scenario that a refit keeps

    def scenario(self) -> Scenario:
        tables = [_top, _map, _arrivals, _service, _priorities, _places, _question, _demand]
        text = "\n\n".join(filter(None, (table(self) for table in tables))) + "\n"
        return parse_scenario(text, f"the scenario from {self.name}")

    def service(self) -> AmbulanceService:
        system = self.scenario().system
        return cast(AmbulanceService, self.with_edits(system) if self.with_edits else system)

    @property
    def transports(self) -> bool:
        return bool(self.hospitals.names) and self.job.get("transport_share") != 0

    def origin(self, name: str) -> str:
        return "from the log" if name in self.fitted else "assumed"

    def speed(self, kmh: float) -> str:
        return _rounded(kmh / KILOMETRES[self.frame.unit])

    def pair(self, pair: Floats) -> str:
        """To about a metre."""
        digits = 5 if self.frame.in_degrees else 3 if KILOMETRES[self.frame.unit] >= 1 else 1
        return ", ".join(f"{value:z.{digits}f}" for value in pair)


def _top(draft: Draft) -> str:
    weeks = min(ceil(CALLS_IN_A_RUN / draft.per_hour.sum()), MOST_WEEKS)
    is_first = not draft.bases.ambulances.any()
    question = "Where should the bases go?" if is_first else "Where should one more base go?"
    doubts = f"\n{doubts_table(draft.doubts)}\n" if draft.doubts.stated else ""
    return f"""\
# Written by `edsim calibrate`. Check each value that is marked as assumed.
# docs/reference/ambulance.md explains the keys.

format = 1
system = "ambulance"
name = {inline(draft.name)}
description = "{question}"
assumptions = {one_a_line(draft.assumptions)}
{doubts}
[run]
days = {7 * weeks + 1}
warmup_days = 1
replications = 10"""


def _map(draft: Draft) -> str:
    frame = draft.frame
    origin = "from the log's drives to hospital" if draft.transport_kmh else draft.origin("speed")
    return f"""\
[map]
coordinates = "{"latitude, longitude" if frame.in_degrees else "x, y"}"
unit = "{frame.unit}"
speed = {draft.speed(draft.transport_kmh or draft.speed_kmh)}  # an hour; {origin}
detour = {DETOUR}  # road distance over straight-line distance; assumed"""


def _arrivals(draft: Draft) -> str:
    days = [_hours(rates) for rates in draft.per_hour.reshape(7, 24)]
    top = f"[arrivals]  # {draft.origin('arrivals')}; a list runs from midnight\nscale = 1.0\n"
    if len(set(days)) == 1:
        return f"{top}per_hour = {days[0]}"
    return top + "\n".join(
        f"per_hour.{day} = {rates}" for day, rates in zip(DAYS, days, strict=True)
    )


def _hours(rates: Floats) -> str:
    return f"[{', '.join(map(_rounded, rates))}]" if np.ptp(rates) else _rounded(rates[0])


def _service(draft: Draft) -> str:
    assumed: dict[str, Value] = {"dispatch_minutes": DISPATCH, "scene_minutes": SCENE_AND_TRANSPORT}
    if draft.transports:
        assumed |= {"scene_minutes": SCENE, "transport_share": TRANSPORT_SHARE}
        assumed |= {"handover_minutes": HANDOVER}
    lines = ["[service]", 'free_when = "job_ends"  # assumed, as in most services']
    for name, value in (assumed | draft.job | {"target_minutes": TARGET_MINUTES}).items():
        origin = "from the log" if name in draft.job else "assumed"
        if name in draft.fitted:
            origin = "the part of logged responses that nothing else explains"
        if name == "scene_minutes" and not draft.transports:
            origin = f"with any transport; {origin}"
        lines.append(f"{name} = {_value(value)}  # {origin}")
    return "\n".join(lines)


def _priorities(draft: Draft) -> str:
    """With no kinds of call, one is still needed to give the drive to a call its own speed."""
    shares = dict(zip(draft.priorities.names, draft.priorities.shares, strict=True))
    if not (shares or draft.transport_kmh):
        return ""
    lines = ["[priorities]  # from the log; queueing calls are answered in this order"]
    for name, share in (shares or {"all": 1.0}).items():
        lines += ["", f"[priorities.{key(name)}]", f"share = {share:.4f}"]
        if draft.transport_kmh or name in draft.speed_factors:
            speed = draft.speed(draft.speed_kmh * draft.speed_factors.get(name, 1))
            lines.append(f"speed = {speed}  # to the call; {draft.origin('speed')}")
        lines += [f"{part} = {_value(v)}" for part, v in draft.by_priority.get(name, {}).items()]
    return "\n".join(lines)


def _places(draft: Draft) -> str:
    bases, hospitals = draft.bases, draft.hospitals
    lines = ["[hospitals]"]
    for name, pair in zip(hospitals.names, hospitals.pairs, strict=True):
        lines.append(f"{key(name)} = {{ at = [{draft.pair(pair)}] }}")
    remark = "" if bases.are_counted else "  # the numbers of ambulances are assumed"
    lines += ["", f"[bases]{remark}"]
    for name, pair, count in zip(bases.names, bases.pairs, bases.ambulances, strict=True):
        lines.append(f"{key(name)} = {{ at = [{draft.pair(pair)}], ambulances = {count} }}")
    return "\n".join(lines)


def _question(draft: Draft) -> str:
    return f"""\
{QUESTIONS}
[decisions]
new_bases = {draft.new_bases}

[objectives]
response = {{ measure = "response_mean" }}
# fleet = {{ measure = "fleet" }}"""


def _demand(draft: Draft) -> str:
    points = draft.points
    rows = [
        f"[{draft.pair(p)}, {w:.6g}]," for p, w in zip(points.pairs, points.weights, strict=True)
    ]
    lines = "".join(f"    {' '.join(rows[n : n + 3])}\n" for n in range(0, len(rows), 3))
    return f"""\
[demand]
cell = {points.cell:g}  # a call falls anywhere in a square of this side around its point
points = [  # a position, then its weight
{lines}]"""


def _value(value: Value) -> str:
    if not isinstance(value, tuple):
        return _rounded(value)
    mean, sd = map(_rounded, value)
    return f'{{ distribution = "lognormal", mean = {mean}, sd = {sd} }}'


def _rounded(value: float) -> str:
    return np.format_float_positional(value, 4, fractional=False, trim="-")
