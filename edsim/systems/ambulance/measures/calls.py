"""One replication's calls, and their quantities. Times are in milliseconds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edsim.systems.ambulance.draws import NONE, Draws, shortened
from edsim.systems.ambulance.record import Record
from edsim.systems.ambulance.spec.crews import DAY_MS, Fleet
from edsim.systems.ambulance.spec.layout import Layout
from edsim.systems.measures.definitions import in_time
from edsim.time_units import MINUTE_MS
from optimize.arrays import Floats, Ints, Mask

LOST_AFTER = 30  # minutes of a handover
QUICKER_MINUTES = 10


@dataclass
class Calls:
    """What measures are read from. Its arrays by call leave out the warm-up."""

    layout: Layout
    fleet: Fleet
    draws: Draws
    engine: Callable[[Layout, Fleet, Draws], Record]

    def __post_init__(self) -> None:
        self.record = self.engine(self.layout, self.fleet, self.draws)
        self.rows = slice(
            int(self.draws.arrival.searchsorted(self.layout.clock.measure_from)), None
        )
        self.arrival = self.draws.arrival[self.rows]
        self.response = self.record.reached[self.rows] - self.arrival

    @cached_property
    def with_quicker_handovers(self) -> "Calls":
        """The same calls, with every handover `QUICKER_MINUTES` shorter."""
        draws = self.draws._replace(handover=shortened(self.draws.handover, QUICKER_MINUTES))
        return Calls(self.layout, self.fleet, draws, self.engine)

    # The cells that calls are sorted into.

    @property
    def priority(self) -> Ints:
        return self.draws.priority[self.rows]

    @property
    def base(self) -> Ints:
        return self.record.base[self.rows]

    @property
    def hospital(self) -> Ints:
        """The first stands in for a call that goes to none, and so has no handover to count."""
        return np.maximum(self.draws.hospital[self.rows], 0)

    @property
    def period_and_area(self) -> Ints:
        areas, starts = self.layout.areas, [each.starts for each in self.layout.roster.periods]
        later = np.searchsorted(starts or [0], self.arrival % DAY_MS, "right")
        period = (later - 1) % max(len(starts), 1)
        return np.asarray(period * len(areas) + areas.of(self.draws.position[self.rows]))

    # Quantities of a call.

    @property
    def within_target(self) -> Floats:
        return in_time(self.response.astype(float), self.layout.targets[self.priority])

    @property
    def queue_wait(self) -> Ints:
        return self.record.assigned[self.rows] - self.draws.ready[self.rows]

    @property
    def queued(self) -> Mask:
        return self.queue_wait > 0

    @property
    def diverted(self) -> Mask:
        return self.record.diversions[self.rows] > 0

    @property
    def work(self) -> Ints:
        """The time that it takes of an ambulance."""
        return (self.record.back - self.record.out)[self.rows]

    @property
    def overtime(self) -> Ints:
        """Time off duty on the job, or on the drive home until the next job cuts it short."""
        record, home = self.record, self.record.home.copy()
        order = np.lexsort((record.back, record.out, record.crew))
        is_followed = record.crew[order[1:]] == record.crew[order[:-1]]
        jobs, nexts = order[:-1][is_followed], order[1:][is_followed]
        home[jobs] = np.minimum(home[jobs], record.out[nexts])
        off_duty = home - record.out - self.fleet.crews.each(record.crew).on_duty(record.out, home)
        return np.asarray(off_duty[self.rows])

    @cached_property
    def handover(self) -> Floats:
        """From arriving at a hospital until the crew is done. NaN for a call that goes to none."""
        at_hospital = self.record.at_hospital[self.rows]
        return np.where(at_hospital == NONE, np.nan, self.record.done[self.rows] - at_hospital)

    def handover_over(self, minutes: int) -> Floats:
        return 1 - in_time(self.handover, minutes * MINUTE_MS)

    @property
    def handover_lost(self) -> Floats:
        return np.maximum(self.handover - LOST_AFTER * MINUTE_MS, 0)

    # Quantities of a base, over the measured period.

    @property
    def busy(self) -> Floats:
        """The time for which its ambulances are out."""
        _, start, end = self.layout.clock
        spells = np.clip(self.record.back, start, end) - np.clip(self.record.out, start, end)
        return np.asarray(np.bincount(self.record.base, spells, len(self.fleet.ambulances)), float)

    @property
    def on_duty(self) -> Floats:
        """The time for which its crews are rostered."""
        _, start, end = self.layout.clock
        return self.fleet.on_duty(start, end) * (end - start)
