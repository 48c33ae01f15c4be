"""The figures by which a simulated log should resemble the real one.

Mean waits alone cannot tell a queue from a mere delay, and a plan's worth rests on which it is.
So the figures include how waits rise after a rush of each class, which tells how much work a
visit is, and how closely one patient's wait follows the last one's.
"""

from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.log import FEWEST, Log, Visits
from optimize.arrays import Floats, Ints, Mask

PARTS_OF_DAY = 6
RUSH_HOURS = 3.0
QUANTILES = (0.03, 0.15, 0.5, 0.85)
ROUNDING = (-0.5, 0.5, 0.5, 0.5)  # minutes; the first mark is just below the shortest waits
BATCHES = 12


class Leeway(NamedTuple):
    """The misfit that counts as one unit, apart from the log's own sampling error."""

    relative: float
    absolute: float
    is_target: bool = False


LEEWAY = {
    "wait": Leeway(0.015, 0.3, is_target=True),
    "left": Leeway(0, 0.004, is_target=True),
    "all left": Leeway(0, 0.002, is_target=True),
    "wait or leave": Leeway(0.03, 0.5),
    "wait in unit": Leeway(0.04, 1),
    "wait by time": Leeway(0.08, 1),
    "left by time": Leeway(0.15, 0.005),
    "seen within": Leeway(0, 0.03),
    "after a rush": Leeway(0.08, 0.002),
    "follows the last": Leeway(0, 0.025),
}


class Figures(NamedTuple):
    values: Floats
    counts: Floats


class Gauge:
    """Works out the figures for one set of arrivals, whatever their waits turn out to be."""

    def __init__(self, visits: Visits, shape: tuple[int, int], marks: Floats) -> None:
        self.shape, self.marks = shape, marks[:, visits.patient_class]
        self.part = visits.hour_of_week % 24 * PARTS_OF_DAY // 24
        self.cell = (visits.patient_class * shape[1] + visits.unit) * PARTS_OF_DAY + self.part
        self.previous = np.arange(len(visits.hour))
        self.rush = np.zeros((shape[0], len(visits.hour)))
        for unit in range(shape[1]):
            who = np.flatnonzero(visits.unit == unit)
            self.previous[who] = np.roll(who, 1)
            self.rush[:, who] = _rushes(visits.where(visits.unit == unit), shape[0])
        self.rush_squared = self.rush**2

    def figures(self, visits: Visits, among: Mask | bool = True) -> dict[str, Figures]:
        known, wait = np.isfinite(visits.wait) & among, np.nan_to_num(visits.wait)
        timed = (known & ~visits.left).astype(float)
        seen, waits = self._sums(timed), self._sums(wait * timed)
        everyone, left = self._sums(np.ones(len(wait)) * among), self._sums(visits.left & among)
        roots = np.sqrt(wait) * timed
        surprise = roots - (self._sums(roots) / np.maximum(seen, 1)).ravel()[self.cell] * timed
        within = [self._sums((wait <= marks) * timed).sum(axis=(1, 2)) for marks in self.marks]
        pairs = self._sums(surprise * surprise[self.previous]).sum(axis=(0, 2))
        return {
            "wait": _means(waits, seen, (1, 2)),
            "left": _means(left, everyone, (1, 2)),
            "all left": _means(left, everyone, (0, 1, 2)),
            "wait or leave": _means(self._sums(wait * known), self._sums(known), (1, 2)),
            "wait in unit": _means(waits, seen, (2,)),
            "wait by time": _means(waits, seen, (1,)),
            "left by time": _means(left, everyone, (0, 1)),
            "seen within": _means(np.ravel(within), np.tile(seen.sum(axis=(1, 2)), len(within))),
            "after a rush": _means(self.rush @ surprise, self.rush_squared @ timed),
            "follows the last": _means(pairs, self._sums(surprise**2).sum(axis=(0, 2))),
        }

    def _sums(self, values: Floats | Mask) -> Floats:
        """By class, unit and part of the day."""
        shape = (*self.shape, PARTS_OF_DAY)
        return np.asarray(np.bincount(self.cell, values, int(np.prod(shape))), float).reshape(shape)


def _means(sums: Floats, counts: Floats, over: tuple[int, ...] = ()) -> Figures:
    sums, counts = np.ravel(sums.sum(axis=over)), np.ravel(counts.sum(axis=over))
    return Figures(sums / np.maximum(counts, 1e-9), counts)


def _rushes(visits: Visits, classes: int) -> Floats:
    """How many more of each class came just before each patient than is usual at that hour."""
    earliest = np.searchsorted(visits.hour, visits.hour - RUSH_HOURS)
    hour, rushes = visits.hour_of_week % 24, []
    for number in range(classes):
        so_far = np.append(0, np.cumsum(visits.patient_class == number))
        recent = so_far[:-1] - so_far[earliest]
        usual = np.bincount(hour, recent, 24) / np.maximum(np.bincount(hour, minlength=24), 1)
        rushes.append(recent - usual[hour])
    return np.array(rushes)


class Observed:
    """A log's figures, and a simulated log's distance from them."""

    def __init__(self, log: Log) -> None:
        visits, self.shape = log.visits, (len(log.classes), len(log.units))
        self.marks = np.array([_marks(visits, number) for number in range(len(log.classes))]).T
        gauge, batch = self.gauge(visits), batches(visits)
        whole = gauge.figures(visits)
        parts = [gauge.figures(visits, batch == number) for number in np.unique(batch)]
        self.values, counts = (
            np.concatenate(column) for column in zip(*whole.values(), strict=True)
        )
        self.used = counts >= FEWEST
        self.is_target = np.concatenate(
            [
                np.full(len(figures.values), LEEWAY[name].is_target)
                for name, figures in whole.items()
            ]
        )
        self.scales = np.concatenate(
            [_scales(LEEWAY[name], whole[name], [part[name] for part in parts]) for name in whole]
        )

    def gauge(self, visits: Visits) -> Gauge:
        return Gauge(visits, self.shape, self.marks)

    def residuals(self, figures: dict[str, Figures]) -> Floats:
        """A figure that the model cannot match counts for less the further off it is, unless it
        is a target (the pseudo-Huber loss)."""
        gaps = (np.concatenate([f.values for f in figures.values()]) - self.values) / self.scales
        softened = gaps * np.sqrt(2 / (1 + np.sqrt(1 + (gaps / 2) ** 2)))
        return np.asarray(np.where(self.is_target, gaps, softened)[self.used])


def batches(visits: Visits) -> Ints:
    """Nearly independent parts of a log: made of whole weeks if it has enough, or else of days."""
    spans = visits.week if len(np.unique(visits.week)) >= BATCHES else visits.hour // 24
    return np.asarray(np.unique(spans, return_inverse=True)[1] % BATCHES)


def standard_error(whole: Figures, parts: list[Figures]) -> Floats:
    """Of a ratio of sums, from its batches."""
    squares = sum((part.counts * (part.values - whole.values)) ** 2 for part in parts)
    correction = len(parts) / max(len(parts) - 1, 1)
    return np.asarray(np.sqrt(squares * correction) / np.maximum(whole.counts, 1e-9))


def _scales(leeway: Leeway, whole: Figures, parts: list[Figures]) -> Floats:
    allowed = np.hypot(leeway.relative * whole.values, leeway.absolute)
    error = standard_error(whole, parts)
    return np.asarray(
        np.hypot(allowed, np.minimum(error / 3, 2 * allowed) if leeway.is_target else error)
    )


def _marks(visits: Visits, number: int) -> Floats:
    """Waits that split a class. A wait recorded as 3 minutes may be nearly 3.5."""
    waits = visits.wait[visits.timed & (visits.patient_class == number)]
    if not len(waits):
        return np.zeros(len(QUANTILES))
    return np.asarray(np.quantile(waits, QUANTILES, method="lower") + ROUNDING)
