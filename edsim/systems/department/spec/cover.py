"""From a department's decisions to the places that they give in each hour."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from edsim.scenario.shifts import MOST_ON_SHIFT
from edsim.systems.cover import Cover
from edsim.systems.department.spec.decisions import Decisions, RoomBlock
from edsim.systems.department.spec.timeline import Timeline
from edsim.time_units import HOUR_SECONDS, WEEK_HOURS, WEEK_MINUTES
from optimize.arrays import Floats, Ints
from optimize.problem.space import Space, Variable
from surrogate.features import Windows

HOURS_BEFORE, HOURS_AFTER = 12, 5  # a queue is inherited, and a stay lasts into later hours
SPANS = (24, 48, WEEK_HOURS)  # a backlog can last for days


def on_duty(decisions: Decisions, plan: Floats) -> Ints:
    """A plan's rostered places by unit and minute, in a week with no dated changes."""
    layout, undated = decisions.layout, copy(decisions)
    timeline = Timeline.of(layout.clock.start, layout.clock.stop, [layout.timeline.minutes])
    undated.layout = replace(layout, timeline=timeline, effective={})
    lengths = np.diff(timeline.minutes, append=WEEK_MINUTES)
    return np.asarray(undated.rosters(plan[None])[0].repeat(lengths, axis=1))


class HourlyCover(Decisions):
    """A variable for each of these units in each hour. All other units stay as `plan` has them."""

    def __init__(self, decisions: Decisions, plan: Floats, units: Sequence[str]) -> None:
        layout = decisions.layout
        numbers = [layout.units.index(name) for name in units]
        rooms, is_open = on_duty(decisions, plan)[:, ::60], layout.is_open.copy()
        is_open[numbers] = True
        rotas = {
            unit: replace(rota, today=decisions.on_shift(unit, plan))
            for unit, rota in layout.rotas.items()
            if unit not in numbers
        }
        self.layout = replace(layout, rooms=rooms, is_open=is_open, rotas=rotas)
        self.windows, self.staffing = [], {}
        self.blocks = [
            RoomBlock(unit, np.array([hour]), WEEK_HOURS * n + hour)
            for n, unit in enumerate(numbers)
            for hour in range(WEEK_HOURS)
        ]
        self.today = rooms[numbers].ravel().astype(float)
        names = [f"cover_{block.unit}_{block.hours[0]}" for block in self.blocks]
        self.space = Space([Variable(name, 0, MOST_ON_SHIFT, integer=True) for name in names])


def cover_of(decisions: Decisions) -> Cover | None:
    """A series for each unit that a plan decides, in a week with no dated changes.

    None if no variable tells one hour from another, since the hours then teach nothing more.
    """
    layout, size, windows = decisions.layout, len(decisions.space), decisions.windows
    constants = layout.rooms.astype(float)
    coefficients, gates = np.zeros((size, *constants.shape)), np.full(constants.shape, -1)
    for block in decisions.blocks:
        constants[block.unit, block.hours], coefficients[block.column, block.unit, block.hours] = (
            0,
            1,
        )
    for unit, rota in layout.rotas.items():
        places = decisions.on_shift(unit, np.eye(size + 1, size)) @ rota.cover
        constants[unit], coefficients[:, unit] = places[-1], places[:-1] - places[-1]

    if not windows and not np.ptp(coefficients, axis=2).any():
        return None

    may_open, features = layout.is_open.copy(), 0
    for window in windows:
        may_open[window.unit, window.hours] = True
        gates[window.unit, window.hours] = features + np.arange(len(window.hours))
        features += len(window.hours)
    constants, coefficients = constants * may_open, coefficients * may_open

    is_decided = coefficients.any(axis=(0, 2)) | (gates >= 0).any(axis=1)
    mix = [s.per_hour * share for s in layout.streams for share in s.shares.T]
    opening = Windows(
        starts=[window.opens for window in windows],
        ends=[window.closes for window in windows],
        grids=[window.clock_hours.tolist() for window in windows],
    )
    return Cover(
        constants=constants[is_decided],
        coefficients=coefficients[:, is_decided],
        gates=gates[is_decided],
        windows=opening if windows else None,
        before=HOURS_BEFORE,
        after=HOURS_AFTER,
        spans=SPANS,
        others=np.vstack([constants[~is_decided], mix / np.maximum(layout.per_hour, 1e-12)]),
        demand=layout.per_hour,
        measured=(layout.clock.measure_from / HOUR_SECONDS, layout.clock.measure_to / HOUR_SECONDS),
    )
