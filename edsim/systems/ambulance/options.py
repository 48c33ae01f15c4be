"""The ready-made option of an ambulance service, which is an extra shift, and what crews cost."""

from collections.abc import Sequence

import numpy as np

from edsim.scenario.editing import Table, dotted, unused
from edsim.scenario.options import AddedShift, WeeklyStaffing
from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.shifts import Rota
from edsim.systems.ambulance.spec.crews import DutyRoster
from edsim.systems.ambulance.spec.keys import AmbulanceSpec
from edsim.systems.ambulance.system import AmbulanceService
from optimize.arrays import Floats


def base_of(spec: AmbulanceSpec, shift: AddedShift) -> str:
    names = list(spec.all_bases)
    if shift.unit is None and len(names) > 1:
        raise MistakeError("add_shift.unit", f"Name the base, such as '{names[0]}'.")
    require_known("add_shift.unit", shift.unit or names[0], names, "base or site")
    return shift.unit or names[0]


def added_shifts(system: AmbulanceService, shifts: Sequence[AddedShift]) -> Table:
    """Changes that add shifts, which no plan decides. A site that gains a crew becomes a base."""
    spec = system.spec
    changes: Table = {}
    added: list[str] = []
    taken = [name for base in spec.all_bases.values() for name in base.shifts]
    for shift in shifts:
        name = base_of(spec, shift)
        place = dotted(["bases", name])
        if name in spec.sites and place not in changes:
            changes |= {dotted(["sites", name]): None, place: system.table["sites"][name]}
        added.append(unused("added", taken + added))
        changes[f"{place}.ambulances"] = spec.all_bases[name].ambulances
        changes[f"{place}.shifts.{added[-1]}"] = shift.shift
    if added and (rules := spec.decisions.shifts):
        changes["decisions.shifts.fixed"] = [*rules.fixed, *added]
    return changes


def staffing(system: AmbulanceService, plan: Floats) -> WeeklyStaffing:
    """What a plan's crews cost in a week. A price counts only where the scenario states one."""
    service, roster = system.spec.service, system.layout.roster
    price = service.cost_per_hour if "cost_per_hour" in service.model_fields_set else np.nan
    rotas = [Rota.of(base.shifts, price) for base in system.spec.all_bases.values()]
    rotas += [Rota.of({})] * (len(roster.rotas) - len(rotas))  # new bases
    crews = system.decisions.crews_of(plan[None])[0]
    costs = crews * DutyRoster.of([0] * len(rotas), rotas, price).costs
    unpriced = (crews * roster.hours)[np.isnan(costs)].sum()
    return WeeklyStaffing(float(np.nansum(costs)), {"Crews": float(unpriced)})
