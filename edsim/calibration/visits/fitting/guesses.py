"""What a log says without any simulation, from which the fit starts."""

from math import gamma

import numpy as np

from edsim.calibration.visits.demand import measure_demand
from edsim.calibration.visits.fitting.census import Census
from edsim.calibration.visits.log import FEWEST, Log, Visits
from edsim.calibration.visits.model import flows, is_decided
from edsim.calibration.visits.stays import class_means, measure_stays
from edsim.calibration.visits.streams import Streams
from edsim.systems.department.spec.keys import MOST_ROOMS
from optimize.arrays import Floats, Mask

USUAL_WAIT = 25.0  # minutes
BY_CHANCE = (-30, 30)  # minutes to move departures by; times rounded by a clerk still coincide
HANDED_OVER = 0.1  # of a class's departures, beyond chance
URGENT, PROMPT = 1 / 3, 30  # of all visits, from the most urgent; and minutes
FEW = 0.05  # of all visits
FULL = 0.95  # a quantile of the number in treatment
GRID = np.linspace(0, 1, 101)


class Evidence:
    def __init__(self, log: Log, streams: Streams) -> None:
        visits, classes = log.visits, len(log.classes)
        self.log, self.streams = log, streams
        self.demand, self.stays = measure_demand(log), measure_stays(log)
        self.flows = flows(self.demand, streams)
        self.weekly, self.is_decided = self.flows.sum(axis=0), is_decided(self.demand, streams)
        self.busiest_rate = float(np.quantile(self.demand.per_hour[self.demand.per_hour > 0], 0.9))
        self.waits = np.fmax(class_means(visits, visits.wait, classes), 0.2)
        self.held = hold_their_rooms(visits, classes)
        so_far = np.bincount(visits.patient_class, minlength=classes).cumsum() / len(visits.hour)
        self.first_large = int((so_far >= FEW).argmax())  # nobody is promoted past the few above
        prompt = class_means(visits, np.where(visits.timed, visits.wait <= PROMPT, np.nan), classes)
        # A doctor breaks off only for the urgent, and only they can then be seen so soon.
        self.most_at_once = np.nan_to_num(prompt) * (so_far <= URGENT)
        own = (visits.wait[visits.timed & (visits.patient_class == c)] for c in range(classes))
        self._quantiles = [np.quantile(w, GRID) if len(w) >= FEWEST else 120 * GRID for w in own]
        census = np.quantile(Census(visits).in_treatment(visits), FULL)
        self.cubicles = streams.cubicles or min(round(census), MOST_ROOMS)  # 0 if none can be told

    def queued(self, shares: Floats) -> Floats:
        """By class, roughly the minutes in the queue that so many of it exceed."""
        pairs = zip(shares, self._quantiles, strict=True)
        return np.array(
            [np.interp(1 - share, GRID, waits - waits[2]) for share, waits in pairs]
        ).clip(0.1)


def likeliest_patience(visits: Visits, shape: float) -> float:
    """The Weibull mean, given that those who were seen would have waited longer."""
    usual = visits.wait[visits.timed].mean() if visits.timed.any() else USUAL_WAIT
    waits = np.nan_to_num(visits.wait, nan=usual)
    scale = ((waits**shape).sum() / visits.left.sum()) ** (1 / shape)
    return float(np.clip(scale * gamma(1 + 1 / shape), 5, 50_000))


def hold_their_rooms(visits: Visits, classes: int) -> Mask:
    """The classes whose departure is often the very moment at which someone else is seen.

    They keep a room until they go, so the log measures their visits.
    """
    arrival = 60 * visits.hour
    done = visits.timed & (visits.stay > visits.wait)
    calls = np.rint(60 * (arrival + visits.wait)[visits.timed])
    ends, patient_class = (arrival + visits.stay)[done], visits.patient_class[done]
    exact, *moved = (
        np.bincount(patient_class, np.isin(np.rint(60 * (ends + shift)), calls), classes)
        for shift in (0, *BY_CHANCE)
    )
    counts, excess = np.bincount(patient_class, minlength=classes), exact - np.max(moved, axis=0)
    return np.asarray(excess > np.maximum(HANDED_OVER * counts, 5 * np.sqrt(exact + 1)))
