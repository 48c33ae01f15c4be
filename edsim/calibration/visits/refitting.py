"""What a refit keeps of a calibrated department: its form, its roster and its names."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from edsim.calibration.outcome import ALL_WEEKS, Calibrated
from edsim.calibration.refitting.earlier import Earlier
from edsim.calibration.refitting.statements import at, remarks_in
from edsim.calibration.visits import checking
from edsim.calibration.visits.log import Log
from edsim.calibration.visits.model import AT_ONCE, CUBICLES, DESK, Form
from edsim.calibration.visits.roster import FITTED_CHANGES, POOLED, Roster, find_unit
from edsim.calibration.visits.simulated import simulated_visits
from edsim.calibration.visits.streams import MAIN, Streams
from edsim.errors import InputError
from edsim.scenario.merging import Path
from edsim.systems.department.spec.keys import MOST_LISTS
from edsim.systems.department.system import Department
from edsim.tables.names import listed
from optimize.arrays import Floats

OUTDONE = (
    "The form and the roster are kept, but this log fits another clearly better. That one is among "
    "the scenario's other fits. If the roster has changed, give it with --shift; or calibrate "
    "without --from."
)
WHOLE_WAIT = checking.WAIT, checking.EVERYONE, ALL_WEEKS
NOTABLE = 0.05  # of the mean wait


class KeptDepartment:
    """Rosters are by unit. An `inferred` one is kept too, but other fits may differ from it."""

    def __init__(self, earlier: Earlier) -> None:
        self.earlier, old = earlier, earlier.scenario
        department, remarks = cast(Department, old.system), remarks_in(old.text)
        if not any("before_queue" in each.steps for each in department.spec.classes.values()):
            raise InputError(
                f"{old.source}: --from takes a scenario that `edsim calibrate` wrote, as it can "
                "fit no other pathways. Calibrate without --from, and copy your question into the "
                "result."
            )
        self.form = _form(department, remarks)
        # A roster may be a guess, even if its shape means that it is fitted as if it were given.
        self.is_guess = old.spec.has_inferred_roster and not earlier.has_new_roster
        self.given, self.inferred = dict[str, Roster](), dict[str, Floats]()
        for name, own in () if earlier.has_new_roster else _doctors(earlier):
            roster = _roster(department, own)
            marks = (remarks.get(("units", own, key), "") for key in ("rooms", "shifts"))
            is_known = not self.is_guess or any(mark.startswith("given") for mark in marks)
            if is_known or not _is_as_fitted(roster.rooms):
                self.given[name] = roster
            else:
                self.inferred[name] = roster.rooms
        was, now = (at(each, ("units", CUBICLES, "rooms")) for each in (earlier.base, earlier.ours))
        is_given = now != was or remarks.get(("units", CUBICLES), "").startswith("given")
        self.cubicles = now if is_given and isinstance(now, int) else None

    def as_named(self, log: Log) -> Log:
        """With the scenario's classes, and its units: one of them pools all of the log's."""
        classes = [self.earlier.renamed.get(name, name) for name in log.classes]
        if [*self.given, *self.inferred] != [MAIN]:
            return replace(log, classes=classes)
        visits = log.visits._replace(unit=np.full(len(log.visits.unit), -1))
        return replace(log, visits=visits, classes=classes, units=[])

    def rosters(self, units: list[str]) -> dict[str, Roster]:
        """By the log's own spelling of each unit."""
        return {self._spelt(name, units): roster for name, roster in self.given.items()}

    def held_rooms(self, streams: Streams) -> dict[int, Floats]:
        names = {self._spelt(name, streams.names): rooms for name, rooms in self.inferred.items()}
        return {streams.names.index(name) if name else 0: rooms for name, rooms in names.items()}

    def joined(self, fresh: Calibrated, seed: int) -> Calibrated:
        """The fit knows nothing of the user's edits of the model, so their effect is told."""
        kept = ["The form of the model."]
        if self.is_guess:
            kept.append("The roster, which is still inferred and not known.")
        elif not self.earlier.has_new_roster:
            kept.append("The roster.")
        found = self.earlier.refitted(fresh, kept)
        waits = [c for c in fresh.checks if (c["measure"], c["group"], c["weeks"]) == WHOLE_WAIT]
        if not (found.refit and found.refit.edits and waits):
            return found
        visits = simulated_visits(found.scenario.system.text, seed)[0]
        edited, fitted = float(visits.wait[visits.timed].mean()), waits[0]["simulated"]
        if abs(edited - fitted) <= NOTABLE * fitted:
            return found
        warning = (
            f"The checks are of the fit alone. With your edits the mean wait is {edited:.1f} "
            f"minutes, against {fitted:.1f} without them and {waits[0]['observed']:.1f} in the log."
        )
        return replace(found, warnings=[warning, *found.warnings])

    def _spelt(self, name: str, units: list[str]) -> str:
        found = find_unit(name, units)
        if not found and len(self.given) + len(self.inferred) == 1 and len(units) <= 1:
            return POOLED
        if not found:
            raise InputError(
                f"The scenario has the unit {name!r}, and the log has {listed(units) or 'none'}. "
                "Name their column with --column unit=HEADER, or give a new roster with --shift."
            )
        return found


def _doctors(earlier: Earlier) -> Iterator[tuple[str, str]]:
    """The units of the log's visits: each as calibration named it, and as the scenario does."""

    def visited(table: dict[str, object]) -> dict[tuple[str, str], str]:
        classes = at(table, ("classes",)) or {}
        return {
            (name, step): keys["unit"]
            for name, each in classes.items()
            for step, keys in each.get("steps", {}).items()
            if step.partition("_")[0] == "visit" and isinstance(keys.get("unit"), str)
        }

    was, now = visited(earlier.base), visited(earlier.ours)
    units = earlier.ours["units"]
    names = {unit: unit if unit in units else now.get(step) for step, unit in (was or now).items()}
    return ((name, own) for name, own in names.items() if own and name not in (AT_ONCE, DESK))


def _roster(department: Department, name: str) -> Roster:
    layout, number = department.layout, department.layout.units.index(name)
    rota = layout.rotas.get(number)
    rooms = layout.rooms[number] if rota is None else rota.today @ rota.cover
    return Roster(1.0 * rooms * layout.is_open[number], dict(department.spec.units[name].shifts))


def _is_as_fitted(rooms: Floats) -> bool:
    """Whether it is the same every day, in whole people, and changes only where a fit's does."""
    staffed = rooms[rooms > 0]
    day = rooms[np.repeat(FITTED_CHANGES, np.diff([*FITTED_CHANGES, 24]))]
    return not (rooms % 1).any() and (not np.ptp(staffed) or (np.tile(day, 7) == rooms).all())


def _form(department: Department, remarks: Mapping[Path, str]) -> Form:
    """As the scenario records it, or else as its steps show it."""
    if (kept := department.spec.calibration) and kept.form:
        usual = Form()._asdict()
        return Form(**{k: type(usual[k])(v) for k, v in kept.form.items() if k in usual})
    pathways = [each.steps for each in department.spec.classes.values()]
    steps = {name.partition("_")[0] for steps in pathways for name in steps}
    lists = int(department.layout.lists.max())
    of_visits = [text for path, text in remarks.items() if path[3:] == ("visit",)]
    return Form(
        lists=lists if lists <= 2 else MOST_LISTS,
        held=any(text.startswith("measured") for text in of_visits),
        reviews="review" in steps,
        desk="desk" in steps,
        cubicles="cubicle" in steps,
    )
