"""What is fitted: each unknown's range and first guess, and the model that their values make.

A unit's load is an unknown, and its visits' length follows from that and its rooms. So the rooms
can change without upsetting the waits, and a plain bound keeps the unit out of overload.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from edsim.calibration.visits.demand import Demand
from edsim.calibration.visits.fitting.guesses import (
    class_means,
    hold_their_rooms,
    likeliest_patience,
)
from edsim.calibration.visits.log import Log, Visits
from edsim.calibration.visits.model import Model, flows
from edsim.calibration.visits.roster import FITTED_CHANGES
from edsim.calibration.visits.streams import Streams
from edsim.scenario.week import WEEK, hours_of
from edsim.systems.department.spec import MOST_ROOMS
from optimize.arrays import Floats, Ints, Mask

BLOCKS = [f"{start}-{end}" for start, end in pairwise([*FITTED_CHANGES, 24])]
LARGE_UNIT = 0.15  # of all visits; a smaller unit has the same rooms all day
USUAL_VISIT, USUAL_DELAY = 25.0, 5.0  # minutes
LONGEST_VISIT = 10  # times the usual
USUAL_LOAD, MOST_BUSY, MOST_LOAD = 0.7, 0.92, 0.97
FEWEST_LEAVING = 3

Key = tuple[str, int, int]  # a kind, then a class or unit, then a block of hours
Values = Mapping[Key, float]


class Scale(NamedTuple):
    """The search moves along a scale on which equal steps have like effects."""

    to: Callable[[float], float]
    back: Callable[[float], float]


LINEAR, RATIO, ODDS = Scale(float, float), Scale(math.log, math.exp), Scale(logit, expit)


class Unknown(NamedTuple):
    """Where the log says little, the fit stays about `doubt` from the `guess`, on its scale."""

    guess: float
    low: float
    high: float
    doubt: float
    scale: Scale = RATIO


class Unknowns:
    def __init__(self, log: Log, demand: Demand, streams: Streams) -> None:
        self.streams, self.flows = streams, flows(demand, streams)
        self.weekly = self.flows.sum(axis=0)
        visits, self.classes = log.visits, range(len(log.classes))
        self.has_waits = log.has_waits
        self.after = np.maximum(class_means(visits, visits.stay - visits.wait, len(log.classes)), 1)
        self.held = hold_their_rooms(visits, len(log.classes))
        longer = np.nan_to_num(np.sqrt(self.after / self.after.mean()), nan=1)
        self.usual_visit = np.where(
            self.held, self.after, np.fmin(USUAL_VISIT * longer, self.after)
        )
        self.blocks = [self._blocks(unit) for unit in range(len(streams.names))]
        self.all = dict(self._of_classes(visits))
        for unit in range(len(streams.names)):
            self.all |= self._of_unit(unit, visits.left[visits.unit == unit])

    def guesses(self) -> dict[Key, float]:
        return {key: unknown.guess for key, unknown in self.all.items()}

    def model(self, values: Values, priority: Ints) -> Model:
        def by_class(kind: str) -> Floats:
            return np.array([values.get((kind, c, 0), np.inf) for c in self.classes])

        rooms = np.zeros(self.streams.is_open.shape)
        for unit, blocks in enumerate(self.blocks):
            rooms[unit] = self.streams.given.get(unit, 0)
            for number, hours in enumerate(blocks):
                rooms[unit, hours] = values["rooms", unit, number]
        loads = np.array([values["load", unit, 0] for unit in range(len(rooms))])
        work = by_class("work")
        minutes = 60 * loads * rooms.sum(axis=1) / np.maximum(work @ self.weekly, 1e-3)
        return Model(
            priority=priority,
            delay=by_class("delay"),
            delay_spread=by_class("delay spread"),
            at_once=by_class("at once"),
            patience=by_class("patience"),
            patience_shape=values.get(("patience shape", 0, 0), 1.0),
            visit=np.outer(work, minutes),
            visit_spread=values["visit spread", 0, 0],
            rooms=rooms,
        )

    def implausibility(self, values: Values, model: Model) -> Floats:
        """Residuals for leaving the guesses, visits that outlast the stay, and rough rosters."""
        strays = [
            (u.scale.to(values[k]) - u.scale.to(u.guess)) / u.doubt for k, u in self.all.items()
        ]
        arrivals = self.weekly + 1e-9
        work = model.visit * arrivals
        by_unit = np.log(work.sum(axis=0) / (self.usual_visit @ arrivals))
        outlasting = np.nan_to_num(np.log(work.sum(axis=1) / arrivals.sum(axis=1) / self.after))
        by_class = np.where(self.held, outlasting / 0.01, np.maximum(outlasting, 0) / 0.05)
        return np.concatenate([strays, by_unit / 0.8, by_class, *self._roughness(model)])

    def _roughness(self, model: Model) -> Iterator[Floats]:
        """Their squares grow like the steps between shifts, so a zigzag costs more than a slope."""
        for unit, blocks in enumerate(self.blocks):
            rooms = np.log(model.rooms[unit, [hours[0] for hours in blocks]])
            steps = rooms - np.roll(rooms, 1)
            yield 2.5 * steps / (steps**2 + 0.01) ** 0.25

    def _blocks(self, unit: int) -> list[Ints]:
        if unit in self.streams.given:
            return []
        is_large = self.weekly[:, unit].sum() >= LARGE_UNIT * self.weekly.sum()
        if is_large and not self.streams.part_time[unit]:
            return [np.array(hours_of(block)) for block in BLOCKS]
        return [np.flatnonzero(self.streams.is_open[unit])]

    def _of_classes(self, visits: Visits) -> Iterator[tuple[Key, Unknown]]:
        waits = np.fmax(class_means(visits, visits.wait, len(self.classes)), 0.2)
        for c, wait, work in zip(self.classes, waits, self.usual_visit, strict=True):
            delay = min(wait / 3, 3 * USUAL_DELAY) if self.has_waits else USUAL_DELAY
            most = max(1.3 * wait, delay)
            yield ("delay", c, 0), Unknown(delay, 0.05, most, most, LINEAR)
            yield ("delay spread", c, 0), Unknown(0.7, 0.15, 2.5, 0.7)
            yield ("at once", c, 0), Unknown(0.0, 0.0, 1.0, 0.25, LINEAR)
            yield ("work", c, 0), Unknown(work, work / 5, work * 5, 0.7)
            if (own := visits.where(visits.patient_class == c)).left.sum() >= FEWEST_LEAVING:
                mean = likeliest_patience(own, 1.5)
                yield ("patience", c, 0), Unknown(mean, mean / 10, mean * 5, 2)
                yield ("patience shape", 0, 0), Unknown(1.5, 0.6, 4.0, 0.7)
        yield ("visit spread", 0, 0), Unknown(0.75, 0.2, 1.5, 0.4)

    def _of_unit(self, unit: int, left: Mask) -> Iterator[tuple[Key, Unknown]]:
        work = self.flows[:, :, unit] @ self.usual_visit / 60 + 1e-6  # rooms needed, by hour
        room_hours = float(self.streams.given.get(unit, np.zeros(WEEK)).sum())
        for number, hours in enumerate(self.blocks[unit]):
            # Rosters follow demand only part of the way.
            needed = work[hours].mean() ** 0.7 * work[self.streams.is_open[unit]].mean() ** 0.3
            rooms = min(max(1.0, needed / USUAL_LOAD), MOST_ROOMS / 5)
            rooms = rooms if self.has_waits else float(math.ceil(rooms))
            room_hours += rooms * len(hours)
            yield (
                ("rooms", unit, number),
                Unknown(rooms, max(1, rooms // 4), math.ceil(5 * rooms), 1.5),
            )
        load = work.sum() / room_hours
        staying = 1 - left.sum() / (len(left) + 1)
        most = min(MOST_LOAD, MOST_BUSY / staying, load * LONGEST_VISIT)
        load = min(load, USUAL_LOAD)
        yield ("load", unit, 0), Unknown(load, load / 8, most, 3, ODDS)
