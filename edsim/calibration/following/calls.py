"""A later log of calls, and a service that answers them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from edsim.calibration.calls.demand import priorities_of
from edsim.calibration.calls.figures import call_records, dated_calls
from edsim.calibration.calls.log import CallLog, read_log
from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.following.later_log import UNKNOWN, Arrivals, LaterLog, Run, matched
from edsim.errors import InputError
from edsim.systems.ambulance.draws import Draws, calls_at, draw, draw_for
from edsim.systems.ambulance.spec.geography import WeightedPoints
from edsim.systems.ambulance.system import AmbulanceService
from edsim.tables import Table
from edsim.time_units import HOUR_MS, MINUTE_MS
from optimize.arrays import Floats, Ints
from optimize.problem import Seed

EVERYONE = "all calls"


@dataclass(frozen=True)
class LaterCalls(LaterLog):
    position: Floats  # on the scenario's plane; NaN where it is unknown
    stop: Ints
    target: float | None

    @property
    def everyone(self) -> str:
        return EVERYONE

    def runs(
        self, system: AmbulanceService, seed: Seed, arrivals: Arrivals, *, split: bool
    ) -> Iterator[Run]:
        layout, today = system.layout, system.decisions.today
        assert today is not None
        fleet = system.decisions.fleets(today[None])[0]

        def run(draws: Draws) -> Run:
            reached = system.runner.run(fleet, draws, "compiled").record.reached
            hour, minutes = draws.arrival / HOUR_MS, (reached - draws.arrival) / MINUTE_MS
            made = call_records(self.records.calendar, hour, minutes, draws.priority, self.target)
            return Run(hour, made.values, draws.priority)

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
        position[logged[known]], stop[logged[known]] = (
            self.position[rows[known]],
            self.stop[rows[known]],
        )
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
    return LaterCalls(
        records=call_records(calendar, hour, log.responses[rows], groups, target),
        groups=layout.priorities,
        columns=log.columns,
        account=log.account,
        rows_used=len(np.unique(rows)),
        # A call with no position still counts, at a place that the scenario draws for it.
        left_out=_among(table, remarks.left_out, rows, used=False),
        partly_used=remarks.partly_used | _among(table, remarks.left_out, rows, used=True),
        notes=table.notes + remarks.notes,
        warnings=remarks.warnings,
        position=position[rows],
        stop=stop[rows],
        target=target,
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
