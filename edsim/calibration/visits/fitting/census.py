"""How many others each patient finds on arrival, counted without sorting."""

import numpy as np

from edsim.calibration.visits.log import Visits
from optimize.arrays import Floats

TICKS = 16  # in the mean time between two arrivals


class Census:
    """For one set of arrivals, whatever their waits and stays turn out to be."""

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
