"""What is fitted: each unknown's range and first guess, and the model that their values make.

A unit's load is an unknown, and its visits' length follows from that and its rooms. So the rooms
can change without upsetting the waits, and a plain bound keeps the unit out of overload.
"""

from collections.abc import Iterator, Mapping
from math import gamma, log
from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.demand import Demand
from edsim.calibration.visits.log import FEWEST, Log, Visits
from edsim.calibration.visits.model import Model, flows
from edsim.calibration.visits.streams import Streams
from edsim.department.scenario import MOST_ROOMS
from edsim.week import WEEK, hours_of
from optimize.arrays import Floats, Ints

BLOCKS = ("0-8", "8-12", "12-16", "16-20", "20-24")  # both usual patterns of shifts fit these
LARGE_UNIT = 0.15  # of all visits; a smaller unit has the same rooms all day
USUAL_VISIT, LONGEST_VISIT, USUAL_DELAY = 25.0, 240.0, 5.0  # minutes
USUAL_LOAD, MOST_BUSY, MOST_LOAD = 0.7, 0.92, 0.96
FEWEST_LEAVING = 3

Key = tuple[str, int, int]  # a kind, then a class or unit, then a block of hours
Values = Mapping[Key, float]


class Unknown(NamedTuple):
    """Where the log says little, the fit stays within about `doubt` of the `guess`."""

    guess: float
    low: float
    high: float
    doubt: float
    logarithmic: bool = False

    def scaled(self, value: float) -> float:
        return log(value) if self.logarithmic else value

    def unscaled(self, value: float) -> float:
        return float(np.exp(value)) if self.logarithmic else value


class Unknowns:
    def __init__(self, log: Log, demand: Demand, streams: Streams) -> None:
        self.streams, self.flows = streams, flows(demand, streams)
        self.weekly = self.flows.sum(axis=0)
        visits, self.classes = log.visits, range(len(log.classes))
        self.has_waits = log.has_waits
        self.after = class_means(visits, visits.stay - visits.wait, len(log.classes))
        self.usual_visit = float(np.fmin(USUAL_VISIT, max(np.max(self.after), 1)))
        self.blocks = [self._blocks(unit) for unit in range(len(streams.names))]
        self.all = dict(self._of_classes(visits)) | dict(self._of_units(visits))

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
            visit=np.clip(np.outer(work, minutes), 0.1, 4 * LONGEST_VISIT),
            visit_spread=values["visit spread", 0, 0],
            rooms=rooms,
        )

    def implausibility(self, values: Values, model: Model) -> Floats:
        """Residuals for straying from the guesses, and for visits that outlast the stay."""
        strays = [(u.scaled(values[k]) - u.scaled(u.guess)) / u.doubt for k, u in self.all.items()]
        work, arrivals = model.visit * self.weekly, self.weekly + 1e-9
        by_unit = np.log(work.sum(axis=0) / arrivals.sum(axis=0) / self.usual_visit + 1e-9)
        outlasting = work.sum(axis=1) / arrivals.sum(axis=1) / np.maximum(self.after, 1)
        return np.concatenate([strays, by_unit / 0.7, np.log(np.fmax(outlasting, 1)) / 0.05])

    def _blocks(self, unit: int) -> list[Ints]:
        if unit in self.streams.given:
            return []
        is_large = self.weekly[:, unit].sum() >= LARGE_UNIT * self.weekly.sum()
        if is_large and not self.streams.part_time[unit]:
            return [np.array(hours_of(block)) for block in BLOCKS]
        return [np.flatnonzero(self.streams.is_open[unit])]

    def _of_classes(self, visits: Visits) -> Iterator[tuple[Key, Unknown]]:
        waits = np.maximum(class_means(visits, visits.wait, len(self.classes)), 0.2)
        work = np.nan_to_num(np.sqrt((self.after + 1) / (self.after.mean() + 1)), nan=1)
        for c in self.classes:
            own, wait = visits.where(visits.patient_class == c), float(waits[c])
            delay = min(wait / 3, 3 * USUAL_DELAY) if self.has_waits else USUAL_DELAY
            yield (
                ("delay", c, 0),
                Unknown(delay, 0.05, np.fmax(1.3 * wait, delay), np.fmax(wait, delay)),
            )
            yield ("delay spread", c, 0), Unknown(0.7, 0.2, 3.0, 0.7, logarithmic=True)
            yield ("at once", c, 0), Unknown(0.0, 0.0, 1.0, 0.25)
            yield ("work", c, 0), Unknown(work[c], work[c] / 5, work[c] * 5, 0.7, logarithmic=True)
            if own.left.sum() >= FEWEST_LEAVING:
                mean = _patience(own, 1.5)
                yield ("patience", c, 0), Unknown(mean, mean / 10, mean * 5, 2, logarithmic=True)
                yield ("patience shape", 0, 0), Unknown(1.5, 0.6, 4.0, 0.7, logarithmic=True)
        yield ("visit spread", 0, 0), Unknown(0.75, 0.3, 1.5, 0.3, logarithmic=True)

    def _of_units(self, visits: Visits) -> Iterator[tuple[Key, Unknown]]:
        for unit, blocks in enumerate(self.blocks):
            rates = self.flows[:, :, unit].sum(axis=1)
            room_hours = float(self.streams.given.get(unit, np.zeros(WEEK)).sum())
            for number, hours in enumerate(blocks):
                # Rosters follow demand only part of the way.
                rate = rates[hours].mean() ** 0.7 * rates[self.streams.is_open[unit]].mean() ** 0.3
                rooms = min(max(1.0, rate * self.usual_visit / 60 / USUAL_LOAD), MOST_ROOMS / 5)
                rooms = rooms if self.has_waits else float(np.ceil(rooms - 0.1))
                room_hours += rooms * len(hours)
                bounds = max(1, rooms // 4), np.ceil(4 * rooms)
                yield ("rooms", unit, number), Unknown(rooms, *bounds, 1.5, logarithmic=True)
            staying = 1 - visits.left[visits.unit == unit].sum() / max(
                (visits.unit == unit).sum(), 1
            )
            per_minute = max(rates.sum(), 1e-3) / 60 / room_hours
            most = min(MOST_LOAD, MOST_BUSY / max(staying, 0.1), per_minute * LONGEST_VISIT)
            load = min(USUAL_LOAD, per_minute * self.usual_visit)
            yield ("load", unit, 0), Unknown(load, load / 10, most, 2)


def class_means(visits: Visits, values: Floats, classes: int) -> Floats:
    """Over those who were seen. A small class takes the mean of all; NaN if none is known."""
    known = np.isfinite(values) & ~visits.left
    counts = np.bincount(visits.patient_class[known], minlength=classes)
    sums = np.bincount(visits.patient_class[known], values[known], classes)
    overall = sums.sum() / counts.sum() if counts.sum() >= FEWEST else np.nan
    return np.where(counts >= FEWEST, sums / np.maximum(counts, 1), overall)


def _patience(visits: Visits, shape: float) -> float:
    """The likeliest Weibull mean, given that those who were seen would have waited longer."""
    waits = np.where(visits.timed | visits.left, visits.wait, np.nan)
    waits = np.nan_to_num(waits, nan=np.nanmean(waits) if visits.timed.any() else USUAL_VISIT)
    scale = ((waits**shape).sum() / visits.left.sum()) ** (1 / shape)
    return float(np.clip(scale * gamma(1 + 1 / shape), 5, 50_000))
