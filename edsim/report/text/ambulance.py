"""An ambulance service's measures in tables of text, and how a plan differs from today."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import ceil, log10
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from edsim.report.text.systems import MeasureTable, SystemText
from edsim.systems.ambulance.measures.catalogue import HANDOVER_MEASURES, MEASURES
from edsim.systems.ambulance.measures.details import base_measures
from edsim.systems.ambulance.spec.crews import Fleet
from edsim.systems.ambulance.spec.decisions import Decisions
from edsim.systems.ambulance.system import AmbulanceService
from optimize.arrays import Floats, Ints

MOST_IN_BRIEF = 3


class AmbulanceText(SystemText):
    wait_label = "Mean response time"
    system: AmbulanceService

    def in_brief(self, decision: Mapping[str, float]) -> dict[str, str]:
        """The position of each base that is placed; then the ambulances gained and lost."""
        decisions = self.system.decisions
        changes = changes_of(decisions, decision)
        cells = {place.name: place.text for place in changes.places}
        if decisions.counts or decisions.shifts:
            cells["crews" if decisions.shifts else "ambulances"] = changes.in_brief or "as today"
        return cells

    def measure_tables(self) -> list[MeasureTable]:
        def table(kinds: list[str], names: Iterable[str]) -> MeasureTable:
            return kinds, {name: self.system.unit_of(MEASURES[name].unit) for name in names}

        layout = self.system.layout
        names = ["calls", "response_mean", "response_p90", "response_max", "queued"]
        if not np.isnan(layout.targets).all():
            names.append("within_target")
        if layout.rules.diverts:
            names.append("diverted")
        tables = [
            table(["overall", "priorities"], names),
            table(["overall", "bases"], base_measures(layout)),
        ]
        if layout.roster.has_shifts:
            tables.append(table(["periods"], ["response_mean"]))
        if layout.transports:
            tables.append(table(["overall", "hospitals"], HANDOVER_MEASURES))
        return tables


class PlacedBase(NamedTuple):
    """A base that the plan places."""

    base: int
    name: str
    text: str  # its coordinates
    is_new: bool


class FleetChanges(NamedTuple):
    fleet: Fleet  # interchangeable bases are named so that they move least
    places: list[PlacedBase]
    moves: dict[tuple[str, str], int]  # ambulances, by the names of existing bases or sites
    added: dict[str, int]
    removed: dict[str, int]
    shifts: dict[tuple[str, str], int]  # more or fewer crews, by base and shift

    @property
    def by_shift(self) -> dict[str, int]:
        """More or fewer crews on each shift that changes, over all bases."""
        totals: dict[str, int] = {}
        for (_, shift), count in self.shifts.items():
            totals[shift] = totals.get(shift, 0) + count
        return totals

    @property
    def in_brief(self) -> str:
        moves = [f"{count} {start} -> {end}" for (start, end), count in self.moves.items()]
        added = [f"+{count} {name}" for name, count in self.added.items()]
        removed = [f"-{count} {name}" for name, count in self.removed.items()]
        shifts = [f"{count:+} {base} {shift}" for (base, shift), count in self.shifts.items()]
        if len(shifts) > MOST_IN_BRIEF:
            shifts = [f"{n:+} {shift}" for shift, n in self.by_shift.items() if n]
            shifts.append(f"changes at {len({base for base, _ in self.shifts})} bases")
        return ", ".join(moves + added + removed + shifts)


def changes_of(decisions: Decisions, decision: Mapping[str, float]) -> FleetChanges:
    plan = np.array([[decision[name] for name in decisions.space.names]], dtype=float)
    fleet, names = _moving_least(decisions, decisions.fleets(plan)[0]), decisions.names
    crewed = fleet.during(None)
    places = [
        PlacedBase(
            base,
            names[base],
            coordinates(decisions, fleet.positions[base]) if crewed[base] else "none",
            base in decisions.new,
        )
        for base in decisions.placed
    ]
    more = (fleet.ambulances - decisions.ambulances)[: len(names) - len(decisions.new)]
    leaving, coming = (np.repeat(np.arange(len(more)), np.maximum(n, 0)) for n in (-more, more))
    starts, ends = _matched(fleet.positions[leaving], fleet.positions[coming])
    moves = Counter(
        (names[start], names[end]) for start, end in zip(leaving[starts], coming[ends], strict=True)
    )
    added = Counter(names[base] for base in np.delete(coming, ends))
    removed = Counter(names[base] for base in np.delete(leaving, starts))
    labels = [shift.label for shift in decisions.shifts]
    shifts = {
        (names[shift.base], shift.label): change
        for shift in sorted(decisions.shifts, key=lambda shift: labels.index(shift.label))
        if (change := int(fleet.counts[shift.duties[0]]) - shift.today)
    }
    return FleetChanges(fleet, places, moves, added, removed, shifts)


def coordinates(decisions: Decisions, position: Floats) -> str:
    """Degrees to about ten metres; planar ones to a thousandth of the map."""
    if decisions.layout.territory.is_sketched:
        return ""
    projection, areas = decisions.layout.projection, decisions.layout.areas
    width = areas.side * max(areas.columns, areas.rows)
    digits = 4 if projection.in_degrees else max(0, ceil(3 - log10(width) - 1e-9))
    return ", ".join(f"{value:z.{digits}f}" for value in projection.from_plane(position))


def _moving_least(decisions: Decisions, fleet: Fleet) -> Fleet:
    today, positions = decisions.layout.projection.to_plane(decisions.pairs), fleet.positions.copy()
    for group in decisions.interchangeable:
        bases = np.array(decisions.placed)[group]
        if bases[0] not in decisions.new:
            positions[bases] = positions[bases[_matched(today[bases], positions[bases])[1]]]
    return replace(fleet, positions=positions)


def _matched(starts: Floats, ends: Floats) -> tuple[Ints, Ints]:
    """The rows to pair up, for the least distance in all."""
    rows, columns = linear_sum_assignment(np.linalg.norm(starts[:, None] - ends, axis=2))
    return rows, columns
