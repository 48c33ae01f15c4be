"""The ready-made options, as changes to a department. Each is made for one variant or fit."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from edsim.scenario.durations import Duration
from edsim.scenario.editing import Table, dotted, unused
from edsim.scenario.merging import times
from edsim.scenario.options import AddedShift, FastTrack, WeeklyStaffing
from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.shifts import Rota
from edsim.systems.department.measures.costs import cost
from edsim.systems.department.spec.fits import shares_of
from edsim.systems.department.spec.keys import DepartmentSpec, Goal, StepSpec, listed
from edsim.systems.department.system import Department
from optimize.arrays import Floats

FAST_TRACK = "fast_track"
TIMING = ("minutes", "hurry")  # the keys that say how long a step takes
FOR_A_BED = re.compile(r"(^|[\W_])bed([\W_]|$)|admi[st]", re.I)  # in a step's name


def unit_of(spec: DepartmentSpec, shift: AddedShift) -> str:
    """The unit by its name or its label. If there is only one to choose, it need not be named."""
    if shift.unit is None:
        likely = list(spec.decisions or spec.units)
        if len(likely) > 1 or len({*likely, *(n for n, u in spec.units.items() if u.shifts)}) > 1:
            raise MistakeError("add_shift.unit", f"Name the unit: one of {', '.join(spec.units)}.")
        return likely[0]
    labelled = [n for n, unit in spec.units.items() if unit.label.lower() == shift.unit.lower()]
    name = labelled[0] if len(labelled) == 1 and shift.unit not in spec.units else shift.unit
    require_known("add_shift.unit", name, spec.units, "unit")
    return name


def added_shifts(system: Department, shifts: Sequence[AddedShift], written: Department) -> Table:
    """Changes that add shifts on top of the roster. Units have their names as `written`."""
    changes = {}
    for number, shift in enumerate(shifts, 1):
        name = unit_of(written.spec, shift)
        if name in system.spec.units:
            own = unused(f"added_{number}", system.spec.units[name].extra)
            changes[dotted(["units", name, "extra", own])] = shift.shift
    return changes


def fast_track(system: Department, track: FastTrack, written: Department) -> Table:
    """Changes that add a unit, which replaces the first visit to a doctor while it is open.

    Its staff are new, so under every fit they work at the pace of the scenario as `written`.
    """
    unit = unused(FAST_TRACK, {*system.spec.units, *written.spec.units})
    keys = {"label": "Fast track", "noun": "clinician", "rooms": 0, "at_closing": "send_on"}
    changes: Table = {f"units.{unit}": keys | {"extra": {"open": track.shift}}}
    for name in dict.fromkeys(track.classes):
        require_known("fast_track.classes", name, written.spec.classes, "class")
        usual, _ = _first_visits(written.spec, name)
        if not usual:
            raise MistakeError(
                "fast_track.classes",
                f"Class '{name}' has no visit to a doctor among its own steps. Name another.",
            )
        if name in system.spec.classes:
            timings = {key: _timing(written, name, key, track.minutes) for key in usual}
            steps = _diverted(system, name, unit, timings, track.share)
            changes[dotted(["classes", name, "steps"])] = steps
    return changes


def _first_visits(spec: DepartmentSpec, name: str) -> tuple[list[str], list[str]]:
    """A class's steps in which a doctor first spends time on a patient, and those before them."""
    steps = spec.classes[name].steps
    entries = [to.partition(".") for each in spec.arrivals.streams.values() for to in each.to]
    met = [next(iter(steps)), *(step for own, _, step in entries if own == name and step)]
    visits: list[str] = []
    before: list[str] = []
    for key in met:
        if key not in steps or key in visits + before:
            continue
        if _has_doctor(spec, steps[key]) and not _is_instant(steps[key]):
            visits.append(key)
        else:
            before.append(key)
            met += steps[key].next
        met += listed(steps[key].if_closed)
    always_open = [key for key in visits if steps[key].if_closed is None]
    part_time = [key for key in visits if key not in always_open]  # a stream of its own already
    return (always_open, before + part_time) if always_open else (visits, before)


def _has_doctor(spec: DepartmentSpec, step: StepSpec) -> bool:
    needs = [spec.alternatives(text) for text in listed(step.unit)]
    return any(all(spec.units[unit].doctor for unit in need) for need in needs)


def _is_instant(step: StepSpec) -> bool:
    return step.minutes is None or not step.minutes.average()


def _timing(written: Department, name: str, visit: str, given: Duration | None) -> Table:
    """The keys that time a fast-track visit. A plain number is the mean of the usual shape."""
    usual = written.spec.classes[name].steps[visit].minutes
    keys = written.table["classes"][name]["steps"][visit]
    if given is None or usual is None:
        return {key: keys[key] for key in TIMING if key in keys}
    if given.distribution != "fixed":
        return {"minutes": given.model_dump(exclude_unset=True)}
    mean = usual.mean if "mean" in usual.model_fields_set else usual.average()
    return {"minutes": times(keys["minutes"], given.value / mean)}


def _diverted(
    system: Department, name: str, unit: str, timings: Mapping[str, Table], share: float
) -> Table:
    """The class's steps, with the fast track ahead of each first visit or the cubicle for it."""
    own, steps = system.spec.classes[name].steps, dict(system.table["classes"][name]["steps"])
    visits, before = _first_visits(system.spec, name)
    doors = {visit: visit for visit in visits}  # each step to divert, with the visit it leads to
    for key in [key for key in before if own[key].keep and _is_instant(own[key])]:
        to, *others = own[key].next
        if to in visits and not others:
            doors[key] = to
    passed = [key for key in before if key not in doors]
    wanted = {to for key in passed for to in (*own[key].next, own[key].if_closed)}
    first, ways_in = next(iter(steps)), {}
    for door in [door for door in doors if door in wanted or door == first]:
        visit = doors[door]
        kept = {k: v for k, v in steps[visit].items() if k not in ("keep", "reserve", *TIMING)}
        timing = timings.get(visit, next(iter(timings.values())))
        ways_in[door] = way_in = unused(f"{unit}_{door}", steps)
        steps[way_in] = kept | timing | {"unit": unit, "if_closed": door}
        if share < 1:
            ways_in[door] = unused(f"{way_in}_or_not", steps)
            steps[ways_in[door]] = {"next": {way_in: share, door: 1 - share}}
    for key in passed:
        onward = {ways_in.get(to, to): p for to, p in shares_of(steps[key]).items()}
        steps[key] = steps[key] | {"next": onward}
        fallback = own[key].if_closed
        if fallback in ways_in:
            steps[key]["if_closed"] = ways_in[fallback]
    return {key: steps[key] for key in [ways_in.get(first, first), *steps]}


def boarding_steps(spec: DepartmentSpec) -> list[tuple[str, str]]:
    """The class and name of each step whose time is boarding. They follow a doctor's visit."""
    return [
        (name, key)
        for name, key, step in _timed_steps(spec)
        if ("board" in key.lower() or (not step.unit and FOR_A_BED.search(key)))
        and not (step.ends_stay or key in _first_visits(spec, name)[1])
    ]


def ward_steps(spec: DepartmentSpec) -> list[tuple[str, str]]:
    """The stays on a ward, if boarding is no step of its own but the queue for a bed there."""
    steps = [] if boarding_steps(spec) else _timed_steps(spec)
    return [(name, key) for name, key, step in steps if step.ends_stay and step.unit]


def wards(spec: DepartmentSpec) -> list[str]:
    texts = [
        t for name, key in ward_steps(spec) for t in listed(spec.classes[name].steps[key].unit)
    ]
    return list(dict.fromkeys(unit for text in texts for unit in spec.alternatives(text)))


def _timed_steps(spec: DepartmentSpec) -> Iterator[tuple[str, str, StepSpec]]:
    for name, patient_class in spec.classes.items():
        yield from ((name, key, step) for key, step in patient_class.steps.items() if step.minutes)


def scaled(system: Department, steps: Collection[tuple[str, str]], factor: float) -> Table:
    """Those steps, with their times multiplied."""
    changes = {}
    for name, key in steps:
        minutes = system.table["classes"][name]["steps"][key]["minutes"]
        path = ["classes", name, "steps", key, "minutes"]
        changes[dotted(path)] = times(minutes, factor) if factor else 0
    return changes


def staffing(system: Department, plan: Floats) -> WeeklyStaffing:
    """What a plan's staff cost in a week. A price counts only where the scenario states one."""
    money, unpriced = 0.0, {}
    for number, (name, unit) in enumerate(system.spec.units.items()):
        price = unit.cost_per_hour if "cost_per_hour" in unit.model_fields_set else np.nan
        extra = Rota.of(unit.extra, price)
        hours, costs = extra.today * extra.hours, extra.today * extra.costs
        if unit.shifts:
            rota, counts = Rota.of(unit.shifts, price), system.decisions.on_shift(number, plan)
            hours = np.r_[hours, counts * rota.hours]
            costs = np.r_[costs, counts * rota.costs]
        else:
            formula = cost("", Goal(measure="room_hours", unit=name), system.decisions, [])
            rostered = formula(plan[None])[0] - hours.sum()
            hours, costs = np.r_[hours, rostered], np.r_[costs, rostered * price]
        money += float(np.nansum(costs))
        unpriced[unit.label or name] = float(hours[np.isnan(costs)].sum())
    return WeeklyStaffing(money, unpriced)
