"""The order of work: choose the priorities, make the rooms whole, then polish on more patients."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.demand import Demand, measure_demand
from edsim.calibration.visits.fitting.guesses import class_means
from edsim.calibration.visits.fitting.least_squares import Fit, Fitter
from edsim.calibration.visits.fitting.unknowns import USUAL_LOAD, Key, Unknowns
from edsim.calibration.visits.log import Log, Visits
from edsim.calibration.visits.model import Model
from edsim.calibration.visits.streams import Streams
from optimize.arrays import Floats, Ints, Mask
from optimize.problem.seeds import Purpose, Seed

SMALLEST_BENCH, LARGEST_BENCH = 4_000, 60_000  # patients
POLISHING_BENCH = 4  # times as many
CLEARLY_LONGER = 1.3  # a wait, against that of the level above
NEGLIGIBLE = 0.025  # a share seen at once
ROUNDS = 3
ROOM_FACTORS = (1, 0.6, 1.7)  # the search is slow to trade rooms for longer visits
STEPS = ROUNDS + 4
POLISHED = ("load", "work", "delay", "at once", "patience", "patience shape", "visit spread")


class Fitted(NamedTuple):
    model: Model
    demand: Demand
    after_visit: Floats  # mean minutes from a visit's end to departure, by class; NaN if unknown
    held: Mask  # the classes that keep their room until departure
    at_most_load: list[str]  # units whose waits asked for more load than is allowed
    fit: Fit


@dataclass(frozen=True)
class Fitting:
    streams: Streams
    seed: int
    workers: int | None
    step_done: Callable[[], None]

    def from_scratch(self, log: Log) -> Fitted:
        fitter = self._fitter(log, 1, Purpose.SEARCH)
        unknowns = fitter.unknowns
        waits = class_means(log.visits, log.visits.wait, len(log.classes))
        starts = [Fit(_first_values(unknowns, waits), order) for order in _priorities(waits)]
        if not unknowns.has_waits:
            return self.polished(log, starts[0])
        free = [key for key in unknowns.all if len(log.classes) > 1 or key[0] != "work"]
        fit = fitter.best_of(starts, free, radius=0.12, effort=8, workers=self.workers)
        self.step_done()
        starts = [
            _with_rooms(fit, free, factor)
            for factor in (ROOM_FACTORS if any(map(len, unknowns.blocks)) else [1])
        ]
        fit = fitter.best_of(starts, free, radius=0.08, effort=8, workers=self.workers)
        self.step_done()
        for rounds_left in range(ROUNDS, 0, -1):
            fit, free = self._round(fitter, fit, free, rounds_left)
            self.step_done()
        return self.polished(log, _without_negligible(fit))

    def polished(self, log: Log, fit: Fit) -> Fitted:
        """The same priorities and rooms, with the rest adjusted to this log."""
        fitter = self._fitter(log, POLISHING_BENCH, Purpose.SELECTION)
        unknowns = fitter.unknowns
        kinds = POLISHED if unknowns.has_waits else ("patience",)
        kept = {k: x for k, x in fit.values.items() if k in unknowns.all and unknowns.has_waits}
        fit = fit._replace(values=unknowns.guesses() | kept)
        free = [key for key in unknowns.all if key[0] in kinds and fit.values[key] > 0]
        fit = fitter.improve(fit, free, radius=0.04, effort=4)
        fit = _without_negligible(fit)
        model = unknowns.model(fit.values, fit.priority)
        stays = [_mean_stays(visits, log) for visits in (log.visits, fitter.bench.run(model))]
        at_most_load = [
            name
            for unit, name in enumerate(self.streams.names)
            if fit.values["load", unit, 0] > max(0.88, unknowns.all["load", unit, 0].high - 0.03)
        ]
        self.step_done()
        return Fitted(
            model, measure_demand(log), stays[0] - stays[1], unknowns.held, at_most_load, fit
        )

    def _fitter(self, log: Log, times: int, purpose: Purpose) -> Fitter:
        demand = measure_demand(log)
        size = times * int(np.clip(8 * len(log.visits.hour), SMALLEST_BENCH, LARGEST_BENCH))
        unknowns = Unknowns(log, demand, self.streams)
        return Fitter(log, demand, self.streams, unknowns, size, Seed(self.seed, purpose, 0))

    def _round(
        self, fitter: Fitter, fit: Fit, free: list[Key], rounds_left: int
    ) -> tuple[Fit, list[Key]]:
        """Make some rooms whole, and let the other unknowns make up for it.

        The fewest go first: rounding changes them most, and the rest can still follow suit.
        """
        for unit in range(len(self.streams.names)):
            rooms = sorted(
                (k for k in free if k[:2] == ("rooms", unit)), key=fit.values.__getitem__
            )
            for key in rooms[: max(1, len(rooms) // rounds_left)]:
                ways = sorted({float(f(round(fit.values[key], 6))) for f in (np.floor, np.ceil)})
                free = [other for other in free if other != key]
                tried = [_with_whole(fit, key, whole, free) for whole in ways]
                fit = fitter.best_of(tried, [("load", unit, 0)], 0.05, 1.5, self.workers)
        return fitter.improve(fit, free, radius=0.05, effort=4), free


def _with_rooms(fit: Fit, keys: list[Key], factor: float) -> Fit:
    rooms = {key: max(1.0, fit.values[key] * factor) for key in keys if key[0] == "rooms"}
    return fit._replace(values=fit.values | rooms)


def _with_whole(fit: Fit, key: Key, whole: float, free: list[Key]) -> Fit:
    """The unit's rooms that are still free change in proportion."""
    fit = _with_rooms(fit, [k for k in free if k[:2] == key[:2]], whole / fit.values[key])
    return fit._replace(values=fit.values | {key: whole})


def _without_negligible(fit: Fit) -> Fit:
    rare = {k: 0.0 for k, share in fit.values.items() if k[0] == "at once" and share < NEGLIGIBLE}
    return fit._replace(values=fit.values | rare)


def _first_values(unknowns: Unknowns, waits: Floats) -> dict[Key, float]:
    """A class that waits less than a room takes to come free must be seen at once."""
    at_once = np.nan_to_num(np.clip(1 - waits / 15, 0.05, 0.95))
    values = unknowns.guesses() | {("at once", c, 0): float(x) for c, x in enumerate(at_once)}
    for unit in unknowns.streams.given:  # with no queue at all, the search has no slope to follow
        values["load", unit, 0] = min(USUAL_LOAD, unknowns.all["load", unit, 0].high)
    return values


def _priorities(waits: Floats) -> list[Ints]:
    """Strict triage order; levels pooled unless they wait clearly longer; and none at all."""
    longest = np.maximum.accumulate(waits)
    pooled = np.append(0, np.cumsum(waits[1:] > CLEARLY_LONGER * longest[:-1]))
    orders = [np.arange(len(waits)), pooled, np.zeros(len(waits), np.int64)]
    return list({tuple(order): order for order in orders}.values())


def _mean_stays(visits: Visits, log: Log) -> Floats:
    return class_means(visits, visits.stay, len(log.classes))
