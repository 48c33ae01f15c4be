"""The figures by which a log of calls is followed over time, and its replay in a service."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from edsim.calibration.calendar import Calendar, lay_out_weeks, local_minutes
from edsim.calibration.calls import checking
from edsim.calibration.calls.demand import Priorities, is_date_alone, over_the_day, priorities_of
from edsim.calibration.calls.log import CallLog, read_log
from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.following.replay import UNKNOWN, Arrivals, LaterLog, matched
from edsim.calibration.history import History, history_of
from edsim.calibration.outcome import Reading
from edsim.calibration.records import Measure, Records
from edsim.errors import InputError
from edsim.systems.ambulance.draws import Draws, calls_at, draw, draw_for
from edsim.systems.ambulance.spec.geography import WeightedPoints
from edsim.systems.ambulance.system import AmbulanceService
from edsim.systems.measures.definitions import in_time
from edsim.tables import Table
from edsim.time_units import DAY_MINUTES, HOUR_MS, MINUTE_MS
from optimize.arrays import Floats, Ints
from optimize.problem import Seed

RESPONSE = Measure(checking.MEAN, "response_mean", "minutes", "Mean response", is_by_group=True)
MOST_CALLS = 20_000_000  # that the rows of a table of counts stand for


def dated_calls(log: CallLog) -> tuple[Calendar, Floats, Ints] | None:
    """The calendar, each call's hour in it, rising, and its row. None if days cannot be told."""
    if log.times is None or log.weights.sum() > MOST_CALLS:
        return None
    counts = np.rint(log.weights).astype(np.int64) * log.times.notna().to_numpy()
    if not len(rows := np.repeat(np.arange(len(counts)), counts)):
        return None
    clock = local_minutes(log.times.iloc[rows])
    if is_date_alone(clock):
        if "count" in log.columns and np.median(np.diff(np.unique(clock), prepend=0)) > DAY_MINUTES:
            return None  # a row stands for a week or a month
        clock = over_the_day(clock)
    calendar, hours = lay_out_weeks(clock, log.runs[rows], None)
    order = np.argsort(hours, kind="stable")[: np.isfinite(hours).sum()]
    return calendar, hours[order], rows[order]


def history_of_calls(log: CallLog, priorities: Priorities, target: float) -> History | None:
    if (dated := dated_calls(log)) is None:
        return None
    calendar, hour, rows = dated
    records = call_records(calendar, hour, log.responses[rows], priorities.of_row[rows], target)
    return history_of(records)


def call_records(
    calendar: Calendar, hour: Floats, responses: Floats, priority: Ints, target: float | None
) -> Records:
    """`target` is in minutes, as are the `responses`."""
    values = {RESPONSE: responses}
    if target is not None:
        name = f"reached within {target:g} minutes"
        share = Measure(name, "within_target", "share", f"Share {name}", float(target))
        values[share] = in_time(responses, target)
    return Records(calendar, hour, values, priority)


@dataclass(frozen=True)
class LaterCalls(LaterLog):
    position: Floats  # on the scenario's plane; NaN where it is unknown
    stop: Ints
    target: float | None

    def runs(
        self, system: AmbulanceService, seed: Seed, arrivals: Arrivals, *, split: bool
    ) -> Iterator[Records]:
        layout, today = system.layout, system.decisions.today
        assert today is not None
        fleet = system.decisions.fleets(today[None])[0]

        def run(draws: Draws) -> Records:
            reached = system.runner.run(fleet, draws, "compiled").record.reached
            hour, minutes = draws.arrival / HOUR_MS, (reached - draws.arrival) / MINUTE_MS
            return call_records(self.records.calendar, hour, minutes, draws.priority, self.target)

        yield run(own := draw(layout, seed))
        kept = own.arrival[~arrivals.replaced[own.arrival // HOUR_MS]]
        times = np.append(kept, (arrivals.hour * HOUR_MS + 0.5).astype(np.int64))
        order, rows = np.argsort(times, kind="stable"), arrivals.rows
        times, logged = times[order].clip(layout.clock.start), np.argsort(order)[len(kept) :]
        priority, position, stop = calls_at(layout, times, seed)
        if split:
            yield run(draw_for(layout, times, priority, position, stop, seed))
        priority = priority.copy()  # the run above keeps the one that was drawn
        known = self.records.group[rows] != UNKNOWN
        priority[logged[known]] = self.records.group[rows[known]]
        known = np.isfinite(self.position[rows, 0])
        position[logged[known]] = self.position[rows[known]]
        stop[logged[known]] = self.stop[rows[known]]
        yield run(draw_for(layout, times, priority, position, stop, seed))


def later_calls(
    table: Table, columns: Mapping[str, str], ambulances: Sequence[str], service: AmbulanceService
) -> LaterCalls:
    remarks, layout = Remarks(), service.layout
    log = read_log(table, columns, ambulances, remarks, planar=not service.spec.map.in_degrees)
    if (dated := dated_calls(log)) is None:
        raise InputError(
            f"{table.name}: A check needs the date and time of each call. Name their column with "
            '--column "arrival=HEADER".'
        )
    calendar, hour, rows = dated
    priorities = priorities_of(log, Remarks())  # the scenario has its own order
    groups = matched(priorities.names, layout.priorities, remarks.notes)[priorities.of_row[rows]]
    position, stop = _places(log, service, remarks)
    target = service.spec.service.target_minutes
    reading = Reading(
        columns=log.columns,
        account=log.account,
        rows_used=len(np.unique(rows)),
        # A call with no position still counts, at a place that the scenario draws for it.
        left_out=_among(table, remarks.left_out, rows, used=False),
        partly_used=remarks.partly_used | _among(table, remarks.left_out, rows, used=True),
        notes=table.notes + remarks.notes,
        warnings=remarks.warnings,
    )
    records = call_records(calendar, hour, log.responses[rows], groups, target)
    return LaterCalls(
        reading, records, layout.priorities, checking.EVERYONE, position[rows], stop[rows], target
    )


def _among(
    table: Table, reasons: Mapping[str, list[int]], rows: Ints, *, used: bool
) -> dict[str, list[int]]:
    lines = set(table.lines[rows].tolist())
    found = {reason: [n for n in own if (n in lines) == used] for reason, own in reasons.items()}
    return {reason: own for reason, own in found.items() if own}


def _places(log: CallLog, service: AmbulanceService, remarks: Remarks) -> tuple[Floats, Ints]:
    """By row. With a table of travel times, a call is at the nearest zone."""
    layout, places = service.layout, service.layout.places
    position, (low, high) = layout.projection.to_plane(log.pairs), places.corners
    margin = (high - low).max()
    is_near = log.placed & ((position >= low - margin) & (position <= high + margin)).all(axis=1)
    if layout.territory.is_sketched or is_near.sum() < log.placed.sum() / 2:
        remarks.warnings.append(
            "The log's positions are not on the scenario's map, so any change in where calls come "
            "from counts as unexplained. Check that both have the same kind of coordinates."
        )
        is_near[:] = False
    position[~is_near], stop = np.nan, np.zeros(len(position), np.int64)
    if isinstance(places, WeightedPoints) and places.stops is not None:
        nearest = KDTree(places.positions).query(position[is_near])[1]
        position[is_near], stop[is_near] = places.positions[nearest], places.stops[nearest]
    return position, stop
