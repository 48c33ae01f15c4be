"""How a plan differs from today, in the terms that a planner would use."""

from collections.abc import Mapping
from math import ceil, log10
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from edsim.ambulance.decisions import Decisions
from edsim.ambulance.layout import Fleet
from optimize.arrays import Floats


class Place(NamedTuple):
    """A base that the plan places."""

    base: int
    name: str
    text: str  # its coordinates
    is_new: bool


class Changes(NamedTuple):
    fleet: Fleet  # interchangeable bases are named so that they move least
    places: list[Place]
    gains: dict[str, int]  # ambulances, by the name of an existing base or site
    losses: dict[str, int]

    @property
    def in_brief(self) -> str:
        losses = [f"-{count} {name}" for name, count in self.losses.items()]
        return ", ".join(losses + [f"+{count} {name}" for name, count in self.gains.items()])


def changes_of(decisions: Decisions, decision: Mapping[str, float]) -> Changes:
    plan = np.array([[decision[name] for name in decisions.space.names]], dtype=float)
    fleet, names = _moving_least(decisions, decisions.fleets(plan)[0]), decisions.names
    places = [
        Place(
            base,
            names[base],
            coordinates(decisions, fleet.positions[base]) if fleet.ambulances[base] else "none",
            base in decisions.new,
        )
        for base in decisions.placed
    ]
    more = (fleet.ambulances - decisions.ambulances)[: len(names) - len(decisions.new)].tolist()
    gains = {names[base]: count for base, count in enumerate(more) if count > 0}
    losses = {names[base]: -count for base, count in enumerate(more) if count < 0}
    return Changes(fleet, places, gains, losses)


def coordinates(decisions: Decisions, position: Floats) -> str:
    """Degrees to about ten metres; planar ones to a thousandth of the map."""
    projection, areas = decisions.layout.projection, decisions.layout.areas
    width = areas.side * max(areas.columns, areas.rows)
    digits = 4 if projection.in_degrees else max(0, ceil(3 - log10(width) - 1e-9))
    return ", ".join(f"{value:z.{digits}f}" for value in projection.from_plane(position))


def _moving_least(decisions: Decisions, fleet: Fleet) -> Fleet:
    today, positions = decisions.layout.projection.to_plane(decisions.pairs), fleet.positions.copy()
    for group in decisions.interchangeable:
        bases = np.array(decisions.placed)[group]
        if bases[0] not in decisions.new:
            distances = np.linalg.norm(today[bases, None] - positions[bases], axis=2)
            positions[bases] = positions[bases[linear_sum_assignment(distances)[1]]]
    return Fleet(positions, fleet.ambulances)
