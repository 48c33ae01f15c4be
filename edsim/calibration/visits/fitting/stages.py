"""The order of work: choose the priorities, make the rooms whole, then polish on more patients."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.demand import Demand, measure_demand
from edsim.calibration.visits.fitting.least_squares import Fit, Fitter
from edsim.calibration.visits.fitting.unknowns import Key, Unknowns, class_means
from edsim.calibration.visits.log import Log, Visits
from edsim.calibration.visits.model import Model
from edsim.calibration.visits.streams import Streams
from optimize.arrays import Floats, Ints
from optimize.seeds import Purpose, Seed

SMALLEST_BENCH, LARGEST_BENCH = 4_000, 40_000  # patients
POLISHING_BENCH = 4  # times as many
CLEARLY_LONGER = 1.3  # a wait, against that of the level above
NEGLIGIBLE = 0.04  # a share seen at once
ROUNDS = 3
STEPS = ROUNDS + 3


class Fitted(NamedTuple):
    model: Model
    demand: Demand
    after_visit: Floats  # mean minutes from a visit's end to departure, by class; NaN if unknown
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
        fit = fitter.best_of(starts, free, radius=0.12, effort=5, workers=self.workers)
        fit = fitter.improve(fit, free, radius=0.06, effort=5)
        self.step_done()
        for rounds_left in range(ROUNDS, 0, -1):
            fit, free = self._round(fitter, fit, free, rounds_left)
            self.step_done()
        rare = {k: 0.0 for k, x in fit.values.items() if k[0] == "at once" and x < NEGLIGIBLE}
        return self.polished(log, fit._replace(values=fit.values | rare))

    def polished(self, log: Log, fit: Fit) -> Fitted:
        """The same priorities and rooms, with the rest adjusted to this log."""
        fitter = self._fitter(log, POLISHING_BENCH, Purpose.SELECTION)
        unknowns = fitter.unknowns
        kinds = ("load", "delay", "at once", "patience") if unknowns.has_waits else ("patience",)
        kept = {k: x for k, x in fit.values.items() if k in unknowns.all and unknowns.has_waits}
        fit = fit._replace(values=unknowns.guesses() | kept)
        free = [key for key in unknowns.all if key[0] in kinds and fit.values[key] > 0]
        fit = fitter.improve(fit, free, radius=0.04, effort=3)
        model = unknowns.model(fit.values, fit.priority)
        stays = [_mean_stays(visits, log) for visits in (log.visits, fitter.bench.run(model))]
        at_most_load = [
            name
            for unit, name in enumerate(self.streams.names)
            if fit.values["load", unit, 0] > max(0.9, unknowns.all["load", unit, 0].high - 0.005)
        ]
        self.step_done()
        return Fitted(model, measure_demand(log), stays[0] - stays[1], at_most_load, fit)

    def _fitter(self, log: Log, times: int, purpose: Purpose) -> Fitter:
        demand = measure_demand(log)
        size = times * int(np.clip(3 * len(log.visits.hour), SMALLEST_BENCH, LARGEST_BENCH))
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
                tried = [_with_rooms(fit, key, whole, free) for whole in ways]
                fit = fitter.best_of(tried, [("load", unit, 0)], 0.05, 1.5, self.workers)
        return fitter.improve(fit, free, radius=0.05, effort=3), free


def _with_rooms(fit: Fit, key: Key, whole: float, free: list[Key]) -> Fit:
    """The unit's rooms that are still free change in proportion."""
    ratio = whole / fit.values[key]
    others = {k: max(1.0, fit.values[k] * ratio) for k in free if k[:2] == key[:2]}
    return fit._replace(values=fit.values | others | {key: whole})


def _first_values(unknowns: Unknowns, waits: Floats) -> dict[Key, float]:
    """A class that waits less than a room takes to come free must be seen at once."""
    at_once = np.nan_to_num(np.clip(1 - waits / 15, 0.05, 0.95))
    return unknowns.guesses() | {("at once", c, 0): float(x) for c, x in enumerate(at_once)}


def _priorities(waits: Floats) -> list[Ints]:
    """Strict triage order; levels pooled unless they wait clearly longer; and none at all."""
    longest = np.maximum.accumulate(waits)
    pooled = np.append(0, np.cumsum(waits[1:] > CLEARLY_LONGER * longest[:-1]))
    orders = [np.arange(len(waits)), pooled, np.zeros(len(waits), np.int64)]
    return list({tuple(order): order for order in orders}.values())


def _mean_stays(visits: Visits, log: Log) -> Floats:
    return class_means(visits, visits.stay, len(log.classes))
