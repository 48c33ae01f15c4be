"""How a department's alternative fits follow the scenario: its edits, and its roster.

`carried` takes a planner's edits to a fit. A three-way merge does most of that. But the steps are a
graph that both may have changed, and the planner may have renamed its parts, or added some that the
fit has never seen.

`restated` turns a fit that states another roster into a rule on the scenario's own roster, so that
the same plans run under both.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from statistics import geometric_mean
from typing import Any

import numpy as np

from edsim.scenario.editing import Table
from edsim.scenario.merging import size_of, times
from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.shifts import Rota
from edsim.systems.department.spec.decisions import Decisions
from edsim.systems.department.spec.keys import DepartmentSpec, UnitSpec
from edsim.systems.department.spec.layout import open_hours
from edsim.systems.department.spec.pathways import EXIT
from edsim.time_units import WEEK_MINUTES
from optimize.arrays import Floats

Steps = dict[str, Table]
Shares = dict[str, float]
ROSTER = ("rooms", "shifts")


def carried(
    base: Table, ours: Table, theirs: Table, merge: Callable[[Table, Table, Table], Table]
) -> Table:
    """`ours` with the changes that lead from `base` to `theirs`. `merge` goes key by key."""
    base, theirs = deepcopy(base), deepcopy(theirs)
    _follow_renaming(ours, base, theirs)
    joined, paces = deepcopy(merge(base, ours, theirs)), _paces(base, theirs)
    for name, patient_class in joined["classes"].items():
        before, mine, other = (
            table["classes"].get(name, {}).get("steps", {}) for table in (base, ours, theirs)
        )
        steps = patient_class["steps"]
        for step in [steps[key] for key in mine if key not in before and key in steps]:
            if "minutes" in step and (pace := paces.get(str(step.get("unit")))):
                step["minutes"] = times(step["minutes"], pace)
        _join_routes(before, mine, other, steps)
        patient_class["steps"] = steps = _way_in(before, mine, other) | steps
        _bypass_missing(steps, before | other | mine)
        _drop_idle_promotions(patient_class)
    _drop_unreached(joined)
    return joined


def _follow_renaming(ours: Table, base: Table, theirs: Table) -> None:
    """Give the parts of `base` and `theirs` our names. A new class copies the one most like it."""
    for new, old in _renamed(base["units"], ours["units"]).items():
        for table in (base, theirs):
            table["units"] = _replaced(table["units"], old, new)
            for step in _all_steps(table):
                _rename_at(step, ("unit", "keep", "free"), old, new)
            for unit in table["units"].values():
                if unit.get("effective", {}).get("of") == old:
                    unit["effective"]["of"] = new
    known = dict(base["classes"])
    for name, patient_class in ours["classes"].items():
        if name not in known:
            old = _most_alike(patient_class, known)[0]
            for classes in (base["classes"], theirs["classes"]):
                if old in classes:
                    classes.setdefault(name, deepcopy(classes[old]))
    for name in ours["classes"].keys() & base["classes"].keys() & theirs["classes"].keys():
        mine, *others = (table["classes"][name] for table in (ours, base, theirs))
        for new, old in _renamed(others[0]["steps"], mine["steps"]).items():
            for patient_class in others:
                patient_class["steps"] = _replaced(patient_class["steps"], old, new)
                for step in patient_class["steps"].values():
                    _rename_at(step, ("next", "if_closed"), old, new)


def _rename_at(step: Table, keys: tuple[str, ...], old: str, new: str) -> None:
    step |= {key: _replaced(step[key], old, new) for key in keys if key in step}


def _renamed(before: Mapping[str, Table], after: Mapping[str, Table]) -> dict[str, str]:
    """For each new name, the one that has gone with much the same contents, if any has."""
    gone, found = {name: part for name, part in before.items() if name not in after}, {}
    for name in [name for name in after if name not in before]:
        old, likeness = _most_alike(after[name], gone)
        if likeness > 0.5:
            found[name] = old
            del gone[old]
    return found


def _most_alike(part: Table, others: Mapping[str, Table]) -> tuple[str, float]:
    """The name of the other that shares most values with a part, and the share that it has."""
    own = dict(_leaves(part))

    def likeness(name: str) -> tuple[float, int]:
        other = dict(_leaves(others[name]))
        equal = sum(other.get(path) == value for path, value in own.items())
        return equal / max(len(own), 1), len(own.keys() & other.keys())

    best = max(others, key=likeness, default="")
    return best, likeness(best)[0] if others else 0.0


def _leaves(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(value, dict):
        yield path, value
        return
    for key, each in value.items():
        yield from _leaves(each, (*path, key))


def _replaced(names: Any, old: str, new: str) -> Any:
    """Rename within a name, alternatives such as "a or b", a list of those, or a table's keys."""
    if isinstance(names, str):
        return " or ".join(new if name == old else name for name in names.split(" or "))
    if isinstance(names, list):
        return [_replaced(name, old, new) for name in names]
    return {_replaced(name, old, new): value for name, value in names.items()}


def _all_steps(table: Table) -> list[Table]:
    return [step for each in table["classes"].values() for step in each["steps"].values()]


def _paces(base: Table, theirs: Table) -> dict[str, float]:
    """The fit's typical factor on the time of a step, by unit. It applies to new steps too."""
    factors: dict[str, list[float]] = {}
    for name, patient_class in base["classes"].items():
        others = theirs["classes"].get(name, {}).get("steps", {})
        for key, step in patient_class["steps"].items():
            before, after = (size_of(each.get("minutes")) for each in (step, others.get(key, {})))
            if "unit" in step and before and after:
                factors.setdefault(str(step["unit"]), []).append(after / before)
    return {unit: geometric_mean(each) for unit, each in factors.items()}


def shares_of(step: Table) -> Shares:
    onward = step.get("next", EXIT)
    return {onward: 1.0} if isinstance(onward, str) else dict(onward)


def _join_routes(base: Steps, ours: Steps, theirs: Steps, joined: Steps) -> None:
    """Where we send a step's patients elsewhere, so does the fit, and so do the steps it adds."""
    unvisited = {name for name in theirs if name not in base and name not in ours}
    for name in [name for name in base if name in joined and name in theirs]:
        before, other = shares_of(base[name]), shares_of(theirs[name])
        if shares_of(ours[name]) == before or any(n in ours and n not in base for n in other):
            continue
        last = _branching(name, base, ours)
        onward = shares_of(ours[last])
        moves, fresh = _moves(before, onward), list(other)
        if other != before:
            joined[last]["next"] = _moved(other, moves)
        while fresh:
            added = fresh.pop()
            if added in unvisited:
                unvisited.remove(added)
                fresh += shares_of(theirs[added])
                joined[added]["next"] = _moved(shares_of(theirs[added]), moves)


def _branching(name: str, base: Steps, ours: Steps) -> str:
    """The last of the steps that we have put straight after that one, on the way to its targets."""
    ways_in, last = Counter(to for step in ours.values() for to in shares_of(step)), name
    while len(onward := shares_of(ours[last])) == 1:
        (to,) = onward
        if to in base or to not in ours or ways_in[to] > 1:
            break
        last = to
    return last if onward.keys() & shares_of(base[name]).keys() else name


def _way_in(base: Steps, ours: Steps, theirs: Steps) -> Steps:
    """If we have removed the first step, the fit still sends patients on from it in its own way."""
    first = next(iter(base), "")
    if first in ours or first not in theirs or list(shares_of(base[first])) != list(ours)[:1]:
        return {}
    onward = shares_of(theirs[first])
    return {} if onward == shares_of(base[first]) else {first: {"next": onward}}


def _drop_idle_promotions(patient_class: Table) -> None:
    """A class that we have made more urgent may already have the priority that it would reach."""
    for step in patient_class["steps"].values():
        priority = step.get("priority", patient_class.get("priority", 1))
        if "promote" in step and step["promote"]["priority"] >= priority:
            del step["promote"]


def _moves(before: Shares, after: Shares) -> dict[str, Shares]:
    """For each target that loses patients, where its patients go, moving as few as possible."""
    changes = {name: share - before.get(name, 0) for name, share in after.items()}
    gains = {name: change for name, change in changes.items() if change > 0}
    moves, gained = {}, sum(gains.values())
    for name, share in before.items():
        kept = after.get(name, 0) / share if share else 1
        if gained and kept < 1:
            moves[name] = {to: (1 - kept) * gain / gained for to, gain in gains.items()}
            if name in after:
                moves[name][name] = kept
    return moves


def _moved(shares: Shares, moves: Mapping[str, Shares]) -> Shares:
    found: Shares = {}
    for name, share in shares.items():
        for to, part in moves.get(name, {name: 1.0}).items():
            found[to] = min(round(found.get(to, 0) + share * part, 12), 1.0)
    return found


def _bypass_missing(steps: Steps, known: Steps) -> None:
    """Send patients who were bound for a removed step on to wherever that step led."""
    missing = {name: shares_of(step) for name, step in known.items() if name not in steps}
    for step in steps.values():
        for _ in missing:  # as one missing step may lead to another
            if missing.keys() & shares_of(step).keys():
                step["next"] = _moved(shares_of(step), missing)


def _drop_unreached(table: Table) -> None:
    streams = table["arrivals"].get("streams", {}).values()
    entries = {name for stream in streams for name in shares_of({"next": stream["to"]})}
    while True:
        named = entries | {
            target
            for name, patient_class in table["classes"].items()
            for step in patient_class["steps"].values()
            for to in [*shares_of(step), step.get("if_closed")]
            for target in (to, f"{name}.{to}")
        }
        unreached = [
            (patient_class["steps"], step)
            for name, patient_class in table["classes"].items()
            for step in list(patient_class["steps"])[1:]
            if f"{name}.{step}" not in named
        ]
        if not unreached:
            return
        for steps, step in unreached:
            del steps[step]


def states_a_roster(table: Table, fit: Table) -> bool:
    """Whether a fit has other decisions, rooms or shifts. Its table has not been checked yet."""
    if fit.get("decisions") != table.get("decisions"):
        return True
    units = fit.get("units")
    for name, unit in table["units"].items():
        own = units.get(name) if isinstance(units, dict) else None
        if isinstance(own, dict) and any(own.get(key) != unit.get(key) for key in ROSTER):
            return True
    return False


def leaders(ours: Decisions, theirs: Decisions, follows: Mapping[str, str]) -> dict[str, str]:
    """For each unit that only the fit decides, the scenario's unit that it goes with."""
    units, own_units = _units_of_counts(ours), _units_of_counts(theirs)
    for name, leader in follows.items():
        require_known(f"follows.{name}", name, own_units, "count of rooms or staff")
        require_known(f"follows.{name}", leader, units, "count of rooms or staff")
    found = {own_units[name]: units[leader] for name, leader in follows.items()}
    for name, unit in own_units.items():
        if unit not in found and unit not in units.values():
            raise MistakeError(
                "",
                f"The scenario's plans do not set this fit's variable {name}. Say which of theirs "
                f'it goes with, as in `follows = {{ {name} = "{next(iter(units), "...")}" }}`.',
            )
    for name, unit in units.items():
        if unit not in theirs.layout.units and unit not in found.values():
            raise MistakeError(
                "",
                f"Nothing in this fit follows the variable {name}, so a plan would mean less "
                "here. Keep its unit, or name it in `follows`.",
            )
    return {unit: leader for unit, leader in found.items() if unit != leader}


def _units_of_counts(decisions: Decisions) -> dict[str, str]:
    """The unit of each variable that counts rooms or staff."""
    units = {block.column: block.unit for block in decisions.blocks}
    units |= {c: unit for unit, staffing in decisions.staffing.items() for c in staffing.columns}
    return {decisions.space.names[c]: decisions.layout.units[u] for c, u in units.items()}


def restated(
    table: Table, spec: DepartmentSpec, fit: Table, own: DepartmentSpec, led: Mapping[str, str]
) -> Table:
    """The fit's table with the scenario's rosters and decisions, and the same places today."""
    units = {name: table["units"][name] for name in led.values()} | fit["units"]
    units = {name: units[name] for name in [*fit["units"], *units]}
    for name, unit in own.units.items():
        if name in led:
            rule = _rule(spec.units[led[name]], unit) | {"of": led[name]}
            units[name] = units[name] | {"effective": rule}
        elif name in spec.units and not _have_one_roster(spec.units[name], unit):
            if unit.effective:
                raise MistakeError(
                    f"units.{name}.effective", "The fit also states other counts. Drop one of them."
                )
            has_shifts = unit.shifts or spec.units[name].shifts
            keys = (*ROSTER, "open") if has_shifts else ROSTER
            kept = {key: value for key, value in units[name].items() if key not in keys}
            kept |= {key: value for key, value in table["units"][name].items() if key in keys}
            if has_shifts:
                kept["at_closing"] = unit.closing_rule
            units[name] = kept | {"effective": _rule(spec.units[name], unit)}
    decisions = {"decisions": table["decisions"]} if "decisions" in table else {}
    return {key: fit[key] for key in fit if key != "decisions"} | {"units": units} | decisions


def _have_one_roster(unit: UnitSpec, other: UnitSpec) -> bool:
    return (unit.rooms, unit.shifts) == (other.rooms, other.shifts)


def _rule(rostered: UnitSpec, effective: UnitSpec) -> dict[str, Any]:
    """The `effective` rule that turns one unit's roster of today into the other's.

    It is their ratio at each moment. Where either has nobody, the week's overall ratio is used.
    """
    shut = bool(rostered.shifts or effective.shifts)
    before, after = _by_minute(rostered, shut=shut), _by_minute(effective, shut=shut)
    both = (before > 0) & (after > 0)
    usual = after[both].sum() / before[both].sum() if both.any() else 1.0
    times = np.where(both, after / np.maximum(before, 1), usual)
    pieces = np.column_stack([np.arange(WEEK_MINUTES), times, (after - times * before).round(12)])
    begins = np.r_[True, np.diff(pieces[:, 1:], axis=0).any(axis=1)]
    return {"pieces": pieces[begins].tolist()}


def _by_minute(unit: UnitSpec, *, shut: bool) -> Floats:
    """Today's places through the week. If `shut`, it has none outside its opening hours."""
    if unit.shifts:
        rota = Rota.of(unit.shifts)
        return np.asarray(rota.today @ rota.on_duty(np.arange(WEEK_MINUTES)), float)
    return np.repeat(np.multiply(unit.rooms, open_hours(unit.open) if shut else 1.0), 60)
