"""Models run on one fixed set of patients, without building a scenario for each.

The patients' standard random numbers are drawn once. A model only rescales them, and hands the
compiled twin one visit per patient. So results move smoothly with the model.
"""

from functools import lru_cache
from math import gamma
from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.demand import Demand
from edsim.calibration.visits.log import Visits
from edsim.calibration.visits.model import Model
from edsim.calibration.visits.streams import Streams, choose
from edsim.scenario.week import WEEK
from edsim.systems.department import twin
from edsim.systems.department.draws import LEG, Draws
from edsim.systems.department.halts import link
from edsim.systems.department.layout import DAY, FINISH, HOUR, MINUTE
from edsim.systems.department.record import GAVE_UP
from edsim.systems.department.rules import Rules
from edsim.systems.department.stage import NONE, Claim, Stage
from edsim.systems.department.timeline import Timeline
from edsim.systems.engines import arrival_hours
from optimize.arrays import Floats, Ints
from optimize.problem.seeds import Seed

RUNS = 4
MOST_WEEKS = 500  # in a run
WARMUP_HOURS = 72
GOLDEN = (5**0.5 - 1) / 2


class Bench:
    """`patients` are those measured, with no waits yet; `run` gives them theirs."""

    def __init__(self, demand: Demand, streams: Streams, size: int, seed: Seed) -> None:
        weeks = int(np.clip(round(size / RUNS / demand.per_hour.sum()), 1, MOST_WEEKS))
        self._runs = [_Run(demand, streams, weeks, seed, number) for number in range(RUNS)]
        parts = zip(*(run.measured_patients for run in self._runs), strict=True)
        hour, patient_class, unit = (np.concatenate(part) for part in parts)
        blank = np.full(len(hour), np.nan)
        nobody = np.isfinite(blank)
        self.patients = Visits(hour, patient_class, unit, blank, nobody, blank, nobody, blank)

    def run(self, model: Model) -> Visits:
        """A stay here ends with the visit."""
        parts = zip(*(run.outcomes(model) for run in self._runs), strict=True)
        wait, left, stay = (np.concatenate(part) for part in parts)
        return self.patients._replace(wait=wait, left=left, stay=stay)


class _Numbers(NamedTuple):
    delay: Floats  # standard normal
    visit: Floats
    patience: Floats  # the logarithm of a standard exponential
    at_once: Floats  # uniform


class _Run:
    def __init__(
        self, demand: Demand, streams: Streams, weeks: int, seed: Seed, number: int
    ) -> None:
        rng, end = seed.generator(f"calibration run {number}"), (weeks + 1) * WEEK
        hours = arrival_hours(demand.per_hour, WEEK - WARMUP_HOURS, end + 24, rng)
        size, self.streams = len(hours), streams
        self.arrival = (hours * HOUR).astype(np.int64)
        self.classes = choose(demand.shares[hours.astype(np.int64) % WEEK], rng.random(size))
        self.tried = choose(streams.routes[self.classes], rng.random(size))
        self.fallback = choose(streams.fallback[self.classes], rng.random(size))
        self.numbers = _Numbers(
            rng.normal(size=size), rng.normal(size=size), -rng.gumbel(size=size), rng.random(size)
        )
        self.stop = end * HOUR + 28 * DAY
        self.measured = slice(*np.searchsorted(hours, [WEEK, end]))
        # A fraction of a room is a whole one in that share of the hours, spread evenly.
        self.rounding = ((np.arange(WEEK) * RUNS + number + 1) * GOLDEN) % 1
        self.measured_patients = tuple(
            values[self.measured]
            for values in (hours + number * end, self.classes, self._units(self.arrival))
        )

    def _units(self, times: Ints) -> Ints:
        if not self.streams.part_time.any():
            return self.tried
        is_open = self.streams.is_open[self.tried, times // HOUR % WEEK]
        return np.where(is_open, self.tried, self.fallback)

    def outcomes(self, model: Model) -> tuple[Floats, ...]:
        classes, numbers, arrival = self.classes, self.numbers, self.arrival
        delay = model.delay[classes] * _lognormal(numbers.delay, model.delay_spread, classes)
        joins = np.minimum(arrival + (MINUTE * delay).astype(np.int64), self.stop)
        at_once, units = numbers.at_once < model.at_once[classes], self._units(joins)
        shape = model.patience_shape
        patience = (model.patience / gamma(1 + 1 / shape))[classes] * np.exp(
            numbers.patience / shape
        )
        minutes = model.visit[classes, units]
        minutes *= _lognormal(numbers.visit, np.full(len(model.delay), model.visit_spread), classes)

        patience[at_once] = np.inf
        deadline = np.minimum(arrival + MINUTE * patience, self.stop).astype(np.int64)
        legs, each, count = np.empty(len(joins), LEG), np.arange(len(joins)), len(model.rooms)
        legs["patient"], legs["stage"] = each, model.priority[classes] * count + units
        legs["seconds"], legs["free_after"] = np.clip(MINUTE * minutes, 1, 7 * DAY), 0
        legs["onward"] = legs["if_closed"] = NONE
        rules = _rules(int(model.priority.max()) + 1, count, self.stop)
        done = twin.run(
            np.floor(model.rooms + self.rounding).astype(np.int64),
            link(rules, Draws(joins, classes, deadline, each, legs)),
        ).visits
        queued, left = (done["until"] - arrival) / MINUTE, done["fate"] == GAVE_UP
        results = np.where(at_once, delay, queued), left, queued + minutes * ~left
        return tuple(values[self.measured] for values in results)


def _lognormal(normal: Floats, spread: Floats, classes: Ints) -> Floats:
    """With a mean of 1."""
    sigma = np.sqrt(np.log1p(spread**2))[classes]
    return np.asarray(np.exp(sigma * (normal - sigma / 2)))


@lru_cache(16)
def _rules(ranks: int, units: int, stop: int) -> Rules:
    """A stage for each rank in each unit."""
    stages = [Stage("", 0, ((Claim(u),),), u, rank) for rank in range(ranks) for u in range(units)]
    return Rules.of(stages, np.ones(units, bool), np.full(units, FINISH), Timeline.of(0, stop))
