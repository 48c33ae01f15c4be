"""Save today's staff: as the roster for a fit, or as edits of a ready-made scenario."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from edsim.app import grid
from edsim.app.project import SCENARIO, Answers, Project, TableSlot, fingerprint
from edsim.app.uploads import Upload
from edsim.calibration.calls.stations import PLACE_HEADERS
from edsim.calibration.side_tables import take_answers
from edsim.calibration.visits.roster import POOLED, stretches
from edsim.calibration.visits.shifts import GivenStaffing, given_staffing, roster_table
from edsim.errors import InputError
from edsim.report.appraisal.counts import counts_in
from edsim.scenario import Scenario
from edsim.scenario.editing import dotted
from edsim.scenario.schema import Section, validated
from edsim.scenario.sections import Currency
from edsim.scenario.shifts import Shift
from edsim.systems.ambulance.spec.keys import MOST_BASES
from edsim.systems.department.system import Department
from edsim.tables import read_table, write_table


class _Money(Section):
    currency: Currency


def version(project: Project) -> str:
    """It changes whenever today's staff do."""
    settings, roster = project.settings, project.table("shifts")
    if settings.from_log:
        return fingerprint(roster and roster.read_bytes(), settings.cubicles, settings.currency)
    return fingerprint(project.contents(SCENARIO))


def saved_roster(project: Project) -> grid.Shifts:
    if (roster := project.table("shifts")) is None:
        return {}
    return _shifts(given_staffing(roster_table(roster)))


def read_roster(
    file: Upload, answers: Answers, units: list[str], group: str
) -> tuple[grid.Shifts, int | None, list[str]]:
    """Its shifts, its cubicles and how it was understood. With a `group`, all are that one's."""
    columns, labels = dict(answers.columns), dict(answers.labels)
    own = take_answers(columns, "shifts", file), take_answers(labels, "shifts", file)
    found = given_staffing(roster_table(file.open(), *own), None, None if group else units)
    shifts = _shifts(found)
    if group:
        shifts = {group: {f"{u}_{n}".strip("_"): s for u in shifts for n, s in shifts[u].items()}}
    return shifts, found.cubicles, found.notes


def _shifts(found: GivenStaffing) -> grid.Shifts:
    """A roster of counts by hour has no shifts, so each stretch of equal counts stands for one."""
    return {
        unit: roster.shifts
        or {
            period: Shift(hours=period, count=count)
            for period, count in stretches(roster.rooms.round().astype(int)).items()
            if count
        }
        for unit, roster in found.rosters.items()
    }


def as_text(path: Path) -> pd.DataFrame:
    table = read_table(path, expect=PLACE_HEADERS)
    return pd.DataFrame({header: table.text(header) for header in table.headers})


def save_places(project: Project, slot: TableSlot, file: Upload | None) -> None:
    """A log that is given by mistake is not kept. Answers about the old table go with it."""
    if file and (rows := len(read_table(file.open(), expect=PLACE_HEADERS))) > MOST_BASES:
        raise InputError(f"{file.name} has {rows:,} rows, which is too many {slot}. Is it a log?")
    with project.locked():
        project.save_table(slot, file)
        if answers := project.settings.log:
            take_answers(answers.columns, slot, slot)
            project.update(log=answers)


def save_roster(project: Project, typed: pd.DataFrame, cubicles: int | None, currency: str) -> None:
    """Pay makes no difference to a fit, so it also goes straight into a model that is there."""
    demand, shifts, file = project.settings.demand, grid.shifts_in(typed), None
    assert demand
    currency = validated(_Money, {"currency": currency}, "Today's staff").currency
    if shifts:
        rows = grid.grid_of(shifts)
        if list(shifts) == [POOLED]:
            rows = rows.drop(columns=grid.UNIT)
        with TemporaryDirectory() as temporary:
            write_table(rows.convert_dtypes(), path := Path(temporary, "rota.csv"))
            file = Upload(path.name, path.read_bytes())
        given_staffing(roster_table(file.open()), cubicles, demand.units)  # as a fit would check it
    scenario = project.scenario if project.has_scenario else None  # if damaged, nothing is saved
    project.save_table("shifts", file)
    project.update(cubicles=cubicles, currency=currency)
    if scenario:
        _save_changed(project, pay_changes(project, scenario), currency)


def pay_changes(project: Project, scenario: Scenario) -> dict[str, Any]:
    """By dotted key, what gives a fitted scenario the pay of the saved roster."""
    roster, demand = project.table("shifts"), project.settings.demand
    if not (roster and demand and isinstance(scenario.system, Department)):
        return {}
    found = given_staffing(roster_table(roster), None, demand.units)
    changes: dict[str, Any] = {}
    for name, unit in scenario.system.spec.units.items():
        given = found.rosters.get(name, found.rosters.get(POOLED))
        for key, shift in unit.shifts.items():
            if given and (own := given.shifts.get(key)) and own.hours == shift.hours:
                place = dotted(["units", name, "shifts", key, "cost_per_hour"])
                changes |= (
                    {place: own.cost_per_hour} if own.cost_per_hour != shift.cost_per_hour else {}
                )
    return changes


def save_edits(
    project: Project, typed: pd.DataFrame | None, numbers: Mapping[str, int], currency: str
) -> None:
    scenario = project.scenario
    today = counts_in(scenario)
    changes: dict[str, Any] = {key: n for key, n in numbers.items() if n != today[key].today}
    if typed is not None:
        changes |= grid.changes_for(scenario, grid.shifts_in(typed))
    _save_changed(project, changes, currency)


def _save_changed(project: Project, changes: dict[str, Any], currency: str) -> None:
    scenario = project.scenario
    if currency != scenario.spec.currency:
        changes = changes | {"currency": currency}
    if changes:
        project.save_scenario(scenario.changed(changes))
