"""The figures by which a log of visits is followed over time, and its replay in a department."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from edsim.calibration.calendar import Calendar
from edsim.calibration.following.replay import UNKNOWN, Arrivals, LaterLog, matched
from edsim.calibration.outcome import Reading
from edsim.calibration.records import Measure, Records
from edsim.calibration.side_tables import Labels
from edsim.calibration.visits import checking
from edsim.calibration.visits.log import Visits
from edsim.calibration.visits.reading.cleaning import read_log
from edsim.calibration.visits.reading.roles import recognise
from edsim.calibration.visits.simulated import outcomes
from edsim.calibration.visits.stays import within_four_hours
from edsim.calibration.visits.streams import choose
from edsim.systems.department.draws import Draws, draw, draw_for
from edsim.systems.department.record import UNFINISHED
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import NONE
from edsim.systems.department.system import Department
from edsim.systems.measures.definitions import FOUR_HOURS, in_time
from edsim.tables import Table
from edsim.time_units import HOUR_SECONDS, WEEK_HOURS
from optimize.arrays import Floats, Rows
from optimize.problem import Seed

AN_HOUR = 60.0  # minutes
WAIT = Measure(checking.WAIT, "wait_mean", "minutes", "Mean wait", is_by_group=True)
WAIT_OF_SEEN = WAIT._replace(key="wait_of_seen", label="Mean wait of those seen")
WAIT_OR_LEAVE = WAIT._replace(name=checking.WAIT_OR_LEAVE, is_by_group=False)
PROMPT = Measure("seen within an hour", "wait_within", "share", "Share seen in an hour", AN_HOUR)
LEFT = Measure(checking.LEFT, "left_unseen", "share", "Share leaving unseen")
STAY = Measure(checking.STAY, "stay_mean", "minutes", "Mean stay")
ON_TIME = Measure(checking.ON_TIME, "stay_within", "share", "Four-hour share", float(FOUR_HOURS))

UNLIKELY = 1e-9  # a rate, so that patients whom the scenario never expects still have a way in


def visit_records(visits: Visits, calendar: Calendar, like: Visits | None = None) -> Records:
    """Simulated visits have the figures that the log which they are `like` can tell."""
    logged = like or visits
    values, of_seen = {}, np.where(visits.left, np.nan, visits.wait)
    if not logged.left.any():
        values[WAIT] = of_seen
    else:
        if logged.timed.any():
            values[WAIT_OR_LEAVE], values[WAIT_OF_SEEN] = visits.wait, of_seen
        values[LEFT] = visits.left.astype(float)
    if np.isfinite(logged.stay[~logged.left]).any():
        values[STAY], values[ON_TIME] = visits.stay, within_four_hours(visits)
    else:
        values[PROMPT] = in_time(visits.wait, AN_HOUR, ~visits.left)
    return Records(calendar, visits.hour, values, visits.patient_class)


@dataclass(frozen=True)
class LaterVisits(LaterLog):
    visits: Visits

    def runs(
        self, system: Department, seed: Seed, arrivals: Arrivals, *, split: bool
    ) -> Iterator[Records]:
        layout, decisions = system.layout, system.decisions
        roster = decisions.rosters(decisions.today[None], seed.replication)[0]

        def patients(draws: Draws) -> Rows:
            return system.runner.engine("compiled", seed, draws)(roster).record.patients

        own = draw(layout, seed)
        entries, usual = own.legs["stage"][own.first], patients(own)
        yield self._run(usual)

        # A patient may change class on the way, and a log has the class that they end in.
        ends_as = np.eye(len(layout.classes))[[stage.patient_class for stage in layout.stages]]
        np.add.at(ends_as, (entries, usual["class"]), 1)
        ends_as = np.column_stack([ends_as / ends_as.sum(axis=1)[:, None], np.ones(len(ends_as))])
        rates = _entry_rates(layout)[arrivals.hour.astype(np.int64) % WEEK_HOURS]
        numbers = seed.generator("logged classes").random(len(rates))
        kept = ~arrivals.replaced[own.arrival // HOUR_SECONDS]
        at_its_times = (arrivals.hour * HOUR_SECONDS + 1e-3).astype(np.int64)
        seconds = np.append(own.arrival[kept], at_its_times)
        seconds, order = seconds.clip(layout.clock.start), np.argsort(seconds, kind="stable")
        logged = self.records.group[arrivals.rows]
        for classes in [np.full(len(logged), UNKNOWN), logged] if split else [logged]:
            chances = rates * (ends_as.T[classes] + UNLIKELY**2)
            chosen = choose(chances / chances.sum(axis=1, keepdims=True), numbers)
            entry = np.append(entries[kept], chosen)
            yield self._run(patients(draw_for(layout, seconds[order], entry[order], seed)))

    def _run(self, rows: Rows) -> Records:
        """As in a log, what has not ended when the run stops is unknown."""
        wait, left, stay = outcomes(rows)
        unfinished = rows["outcome"] == UNFINISHED
        wait[unfinished & (rows["seen"] == NONE)], stay[unfinished] = np.nan, np.nan
        hour, classes = rows["arrival"] / HOUR_SECONDS, rows["class"].astype(np.int64)
        visits = self.visits._replace(
            hour=hour, patient_class=classes, wait=wait, left=left, stay=stay
        )
        return visit_records(visits, self.records.calendar, self.visits)


def _entry_rates(layout: Layout) -> Floats:
    """By hour of the week, and the stage at which patients begin."""
    rates = np.zeros((WEEK_HOURS, len(layout.stages)))
    for stream in layout.streams:
        rates[:, stream.entries] += stream.per_hour[:, None] * stream.shares + UNLIKELY
    return np.asarray(np.where(rates.sum(axis=1, keepdims=True) > 1e-6, rates, rates.mean(axis=0)))


def later_visits(
    table: Table, columns: Mapping[str, str], labels: Labels, department: Department
) -> LaterVisits:
    found = recognise(table, columns, labels)
    log, classes = read_log(found), department.layout.classes
    by_urgency = sorted(classes, key=lambda name: department.spec.classes[name].priority)
    places = np.array([*map(classes.index, by_urgency), UNKNOWN])
    groups = places[matched(log.classes, by_urgency, found.notes)][log.visits.patient_class]
    visits = log.visits._replace(patient_class=groups)
    of_a_fit = set(log.calendar.warnings("arrivals"))
    reading = Reading(
        columns=found.shown_roles,
        account=found.account,
        rows_used=int(found.kept.sum()),
        left_out=found.left_out,
        partly_used=found.partly_used,
        notes=[*table.notes, *found.notes],
        warnings=[text for text in found.warnings if text not in of_a_fit],
    )
    records = visit_records(visits, log.calendar)
    return LaterVisits(reading, records, classes, checking.EVERYONE, visits)
