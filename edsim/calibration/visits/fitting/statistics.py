"""The summary statistics, or moments, by which a simulated log should resemble the real one.

Mean waits alone cannot tell a queue from a mere delay, and a plan's worth rests on which it is.
So the figures include how waits rise after a rush, and behind a crowd; how long a bad spell lasts;
and how often patients are overtaken, which tells separate lists from one queue.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.log import FEWEST, Log, Visits
from edsim.calibration.visits.mechanism import (
    ALONE,
    DAILY,
    RUSH,
    Figures,
    Mechanism,
    arrivals_between,
    demeaned,
    flat,
)
from optimize.arrays import Floats, Ints, Mask

TICKS = 16  # in the mean time between two arrivals

PARTS_OF_DAY = 6
RUSH_HOURS = 3.0
WINDOWS = ((0, -1), (0.5, 0), (RUSH_HOURS, 0.5), (9, RUSH_HOURS))  # hours before an arrival
LAGS = (0, 1, 3, 8)  # hours
CROWDS, FULL = (0.3, 0.6, 0.85), 0.98  # quantiles of the number waiting, and of those in treatment
QUANTILES = (0.03, 0.15, 0.5, 0.85)
ROUNDING = (-0.5, 0.5, 0.5, 0.5)  # minutes; the first mark is just below the shortest waits
BATCHES = 12


class Census:
    """How many others each of a set of arrivals finds, counted without sorting."""

    def __init__(self, visits: Visits) -> None:
        self.size = len(hours := visits.hour - visits.hour[:1].sum())
        tick = max(hours.max(initial=0), 1) / (TICKS * max(self.size, 1))
        self.arrival, self.per_minute = hours / tick, 1 / (60 * tick)
        self.come_by = self.arrival.searchsorted(np.arange(TICKS * self.size + 2) + 0.5)

    def waiting(self, visits: Visits) -> Floats:
        return (np.arange(self.size) - self._past(np.nan_to_num(visits.wait))).clip(0)

    def in_treatment(self, visits: Visits) -> Floats:
        """Those who had been seen, and had not departed."""
        known = visits.timed & np.isfinite(visits.stay)
        seen, gone = (np.where(known, minutes, 0) for minutes in (visits.wait, visits.stay))
        return self._past(seen) - self._past(gone)

    def _past(self, minutes: Floats) -> Floats:
        """At each arrival, how many are more than so many minutes past their own."""
        ticks = (self.arrival + minutes * self.per_minute).astype(np.int64)
        next_to_come = self.come_by.take(ticks, mode="clip")
        return np.bincount(next_to_come, minlength=self.size + 1)[:-1].cumsum(dtype=float)


class Tolerance(NamedTuple):
    """The miss that counts as one unit, apart from the log's own sampling error."""

    relative: float
    absolute: float
    is_target: bool = False
    furthest: float = np.inf  # as a share: no fit that is kept misses by more, but for chance
    or_by: float = 0  # in the figure's own unit, where that is more


TOLERANCES = {
    "wait": Tolerance(0.015, 0.3, is_target=True, furthest=0.12, or_by=2.4),
    "left": Tolerance(0, 0.004, is_target=True),
    "all left": Tolerance(0, 0.002, is_target=True, furthest=0, or_by=0.024),
    ALONE: Tolerance(0.03, 0.2, is_target=True, furthest=0.18),
    RUSH: Tolerance(0.03, 0.01, is_target=True, furthest=0.18),
    DAILY: Tolerance(0.04, 0.1, is_target=True, furthest=0.18),
    "wait or leave": Tolerance(0.03, 0.5),
    "wait in unit": Tolerance(0.04, 1),
    "wait by time": Tolerance(0.08, 1),
    "left by time": Tolerance(0.15, 0.005),
    "seen within": Tolerance(0, 0.03),
    "after a rush": Tolerance(0.08, 0.002),
    "after a rush of each": Tolerance(0.25, 0.01),  # the classes' mix drifts with who does triage
    "behind a crowd": Tolerance(0.05, 0.5),
    "follows others": Tolerance(0, 0.02),
    "overtakes": Tolerance(0.05, 0.01),
    "when full": Tolerance(0.15, 0.02),
}


class CutPoints(NamedTuple):
    """Where a log's own values are split, for a simulated log to be split alike."""

    waits: Floats  # (quantile, class)
    crowds: Floats
    full: float  # NaN without departures

    @classmethod
    def of(cls, log: Log) -> "CutPoints":
        visits, census = log.visits, Census(log.visits)
        waits = np.array([_cut_points(visits, number) for number in range(len(log.classes))]).T
        has_census = (visits.timed & np.isfinite(visits.stay)).mean() > 0.5
        full = np.quantile(census.in_treatment(visits), FULL) if has_census else np.nan
        return cls(waits, np.unique(np.quantile(census.waiting(visits), CROWDS)), float(full))


class Statistics:
    """Works out the figures for one set of arrivals, whatever their waits turn out to be."""

    def __init__(self, visits: Visits, log: Log, cuts: CutPoints) -> None:
        self.shape, self.mechanism = (len(log.classes), len(log.units)), Mechanism(visits, log)
        self.census = Census(visits)
        self.cuts = cuts._replace(waits=cuts.waits[:, visits.patient_class])
        kind, size = visits.patient_class * self.shape[1] + visits.unit, len(visits.hour)
        self.cell = kind * PARTS_OF_DAY + visits.hour_of_week % 24 * PARTS_OF_DAY // 24
        self.earlier, self.alike = np.zeros((len(LAGS), size), np.int64), np.arange(size)
        self.rush = np.zeros((self.shape[0] + len(WINDOWS), size))
        for who in (np.flatnonzero(visits.unit == unit) for unit in np.unique(visits.unit)):
            hours = visits.hour[who]
            self.earlier[:, who] = who[[hours.searchsorted(hours - lag) - 1 for lag in LAGS]]
            rushes = _rushes(hours, visits.patient_class[who], self.shape[0])
            self.rush[:, who] = [demeaned(rush, self.mechanism.hour[who]) for rush in rushes]
        for who in (np.flatnonzero(kind == each) for each in np.unique(kind)):
            self.alike[who[1:]] = who[:-1]

    def figures(self, visits: Visits, among: Mask | bool = True) -> dict[str, Figures]:
        known, wait = np.isfinite(visits.wait) & among, np.nan_to_num(visits.wait)
        timed = (known & ~visits.left).astype(float)
        seen, waits = self._sums(timed), self._sums(wait * timed)
        everyone, left = self._sums(np.ones(len(wait)) * among), self._sums(visits.left & among)
        deviation = demeaned(np.sqrt(wait), self.cell, timed)
        within = [self._sums((wait <= mark) * timed).sum(axis=(1, 2)) for mark in self.cuts.waits]
        crowd = self.cuts.crowds.searchsorted(self.census.waiting(visits))
        kinds = len(self.cuts.crowds) + 1
        behind = np.array([np.bincount(crowd, v, kinds) for v in (wait * timed, timed)], float)
        called = 60 * visits.hour + wait
        pairs, lead = timed * visits.timed[self.alike], called[self.alike] - called
        overtakes = [(lead > least) @ pairs for least in (2.5, self.cuts.waits[2] + 2)]
        return {
            "wait": _means(waits, seen, (1, 2)),
            "left": _means(left, everyone, (1, 2)),
            "all left": _means(left, everyone, (0, 1, 2)),
            **self.mechanism.figures(visits, among),
            "wait or leave": _means(self._sums(wait * known), self._sums(known), (1, 2)),
            "wait in unit": _means(waits, seen, (2,)),
            "wait by time": _means(waits, seen, (1,)),
            "left by time": _means(left, everyone, (0, 1)),
            "seen within": _means(np.ravel(within), np.tile(seen.sum(axis=(1, 2)), len(within))),
            **self._after_rushes(timed, deviation),
            "behind a crowd": _means(behind[0], behind[1]),
            "follows others": _shares(deviation[self.earlier] @ deviation, np.sum(deviation**2)),
            "overtakes": _shares(np.array(overtakes), pairs.sum()),
            "when full": self._when_full(visits, timed, deviation),
        }

    def _after_rushes(self, timed: Floats, deviation: Floats) -> dict[str, Figures]:
        """The slope on each window's arrivals, and those on all the classes' together."""
        own, windows = np.split(self.rush, [self.shape[0]])
        products = (own * timed) @ own.T
        each = np.linalg.lstsq(products, own @ deviation)[0]
        return {
            "after a rush": _means(windows @ deviation, windows**2 @ timed),
            "after a rush of each": Figures(np.asarray(each, float), products.diagonal()),
        }

    def _when_full(self, visits: Visits, timed: Floats, deviation: Floats) -> Figures:
        """Cubicles cap the number in treatment, and make those wait who find it high."""
        if np.isnan(self.cuts.full):
            return _shares(np.zeros(2), 0)
        census = self.census.in_treatment(visits)
        fuller = demeaned(census, self.mechanism.hour, timed)
        together = fuller @ deviation / (np.linalg.norm(fuller) * np.linalg.norm(deviation) + 1e-9)
        over = (census > self.cuts.full) @ timed
        return _shares(np.array([over, together * timed.sum()]), timed.sum())

    def _sums(self, values: Floats | Mask) -> Floats:
        """By class, unit and part of the day."""
        shape = (*self.shape, PARTS_OF_DAY)
        return np.asarray(np.bincount(self.cell, values, int(np.prod(shape))), float).reshape(shape)


def _means(sums: Floats, counts: Floats, over: tuple[int, ...] = ()) -> Figures:
    sums, counts = np.ravel(sums.sum(axis=over)), np.ravel(counts.sum(axis=over))
    return Figures(sums / np.maximum(counts, 1e-9), counts)


def _shares(sums: Floats, whole: float) -> Figures:
    return _means(sums, np.full(len(sums), whole))


def _rushes(hours: Floats, patient_class: Ints, classes: int) -> list[Floats]:
    """How many of each class came just before each patient, and of all classes in each window."""
    earliest = hours.searchsorted(hours - RUSH_HOURS)
    so_far = [np.append(0, np.cumsum(patient_class == number)) for number in range(classes)]
    windows = [arrivals_between(hours, *window) for window in WINDOWS]
    return [*(1.0 * counts[:-1] - counts[earliest] for counts in so_far), *windows]


class Observed:
    """A log's figures, and a simulated log's distance from them."""

    def __init__(self, log: Log) -> None:
        self.log, self.cuts = log, CutPoints.of(log)
        statistics = self.statistics(log.visits)
        whole = statistics.figures(log.visits)
        self.values, counts = map(np.concatenate, zip(*whole.values(), strict=True))
        self.used = counts >= FEWEST
        tolerances = [TOLERANCES[name] for name, figures in whole.items() for _ in figures.values]
        relative, absolute, is_target, share, or_by = np.array(tolerances).T
        chance = jackknife(lambda among: flat(statistics.figures(log.visits, among)), log.visits)
        allowed, error = np.hypot(relative * self.values, absolute), np.linalg.norm(chance, axis=0)
        furthest = np.max([share * (np.abs(self.values) + 1e-9), or_by, 2 * error + allowed], 0)
        error = np.where(is_target, np.minimum(error / 3, 2 * allowed), error)
        self.scales = np.hypot(allowed, error)
        self.furthest = (furthest / self.scales)[self.used]
        self.is_target = is_target[self.used] > 0
        self.chance = (chance / self.scales)[:, self.used]

    def statistics(self, visits: Visits) -> Statistics:
        return Statistics(visits, self.log, self.cuts)

    def residuals(self, figures: dict[str, Figures]) -> Floats:
        return np.asarray(((flat(figures) - self.values) / self.scales)[self.used])


def jackknife(figures: Callable[[Mask], Floats], visits: Visits) -> Floats:
    """Rows whose products add up to the covariance of the figures, which are of some visits.

    Each leaves out a nearly independent part of the log: whole weeks if it has enough, or days.
    """
    spans = visits.week if len(np.unique(visits.week)) >= BATCHES else visits.hour // 24
    batch = np.unique(spans, return_inverse=True)[1] % BATCHES
    others = np.array([figures(batch != number) for number in np.unique(batch)])
    return np.asarray((others - others.mean(axis=0)) * np.sqrt(1 - 1 / len(others)))


def _cut_points(visits: Visits, number: int) -> Floats:
    """Waits that split a class. A wait recorded as 3 minutes may be nearly 3.5."""
    waits = visits.wait[visits.timed & (visits.patient_class == number)]
    if not len(waits):
        return np.zeros(len(QUANTILES))
    return np.asarray(np.quantile(waits, QUANTILES, method="lower") + ROUNDING)
