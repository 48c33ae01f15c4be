"""A fit that states another roster outright, restated as a rule on the scenario's own roster."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from edsim.scenario.editing import Table
from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.shifts import Rota
from edsim.systems.department.spec.decisions import Decisions
from edsim.systems.department.spec.keys import DepartmentSpec, Unit
from edsim.systems.department.spec.layout import open_hours
from edsim.time_units import WEEK_MINUTES
from optimize.arrays import Floats

ROSTER = ("rooms", "shifts")


def states_a_roster(table: Table, fit: Table) -> bool:
    units = fit.get("units")
    return fit.get("decisions") != table.get("decisions") or any(
        isinstance(units, dict) and isinstance(units.get(name), dict)
        and any(units[name].get(key) != unit.get(key) for key in ROSTER)
        for name, unit in table["units"].items()
    )  # fmt: skip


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
    """By variable."""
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
            keys = [*ROSTER, *["open"] * bool(unit.shifts or spec.units[name].shifts)]
            kept = {key: value for key, value in units[name].items() if key not in keys}
            kept |= {key: value for key, value in table["units"][name].items() if key in keys}
            kept |= {"at_closing": unit.closing_rule} if "open" in keys else {}
            units[name] = kept | {"effective": _rule(spec.units[name], unit)}
    decisions = {"decisions": table["decisions"]} if "decisions" in table else {}
    return {key: fit[key] for key in fit if key != "decisions"} | {"units": units} | decisions


def _have_one_roster(unit: Unit, other: Unit) -> bool:
    return (unit.rooms, unit.shifts) == (other.rooms, other.shifts)


def _rule(rostered: Unit, effective: Unit) -> dict[str, Any]:
    """Where either has nobody today there is no ratio, and a change counts as it does all week."""
    shut = bool(rostered.shifts or effective.shifts)
    before, after = _by_minute(rostered, shut=shut), _by_minute(effective, shut=shut)
    both = (before > 0) & (after > 0)
    usual = after[both].sum() / before[both].sum() if both.any() else 1.0
    times = np.where(both, after / np.maximum(before, 1), usual)
    pieces = np.column_stack([np.arange(WEEK_MINUTES), times, (after - times * before).round(12)])
    begins = np.r_[True, np.diff(pieces[:, 1:], axis=0).any(axis=1)]
    return {"pieces": pieces[begins].tolist()}


def _by_minute(unit: Unit, *, shut: bool) -> Floats:
    """Today's places through the week. If `shut`, it has none outside its opening hours."""
    if unit.shifts:
        rota = Rota.of(unit.shifts)
        return np.asarray(rota.today @ rota.on_duty(np.arange(WEEK_MINUTES)), float)
    return np.repeat(np.multiply(unit.rooms, open_hours(unit.open) if shut else 1.0), 60)
