"""The kind of department that is fitted to a log.

A patient first spends a `delay` that no staffing shortens, then queues by priority for a room of
their unit, and leaves unseen if their patience ends first. A share are seen `at_once`: a doctor
breaks off for them, and the visit itself takes its turn in the queue.
"""

from dataclasses import dataclass

import numpy as np

from edsim.calibration.visits.demand import Demand
from edsim.calibration.visits.streams import Streams
from optimize.arrays import Floats, Ints


@dataclass(frozen=True)
class Model:
    """Durations are mean minutes, and a `spread` is a standard deviation over its mean."""

    priority: Ints  # by class; 0 is served first
    delay: Floats
    delay_spread: Floats
    at_once: Floats
    patience: Floats  # infinite for a class that never leaves
    patience_shape: float
    visit: Floats  # (class, unit)
    visit_spread: float
    rooms: Floats  # (unit, hour of the week); fractions only while it is being fitted


def flows(demand: Demand, streams: Streams) -> Floats:
    """Arrivals: (hour of the week, class, unit)."""
    return np.asarray((demand.per_hour[:, None] * demand.shares)[:, :, None] * streams.chances)


def weekly_work(model: Model, demand: Demand, streams: Streams) -> Floats:
    """The room-hours that each unit's patients need in a week."""
    return np.asarray((flows(demand, streams).sum(axis=0) * model.visit).sum(axis=0) / 60)
