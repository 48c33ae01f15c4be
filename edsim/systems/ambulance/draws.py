"""All of a replication's randomness, drawn before it runs and the same for every plan."""

from typing import NamedTuple

import numpy as np

from edsim.scenario.week import WEEK
from edsim.systems.ambulance.layout import HOUR, MINUTE, Layout
from edsim.systems.engines import arrival_hours
from optimize.arrays import Floats, Ints
from optimize.problem.seeds import Seed

NONE = -1


class Draws(NamedTuple):
    """By call. Durations are in milliseconds."""

    arrival: Ints  # rising
    priority: Ints
    position: Floats  # (call, 2)
    dispatch: Ints
    scene: Ints
    hospital: Ints  # the nearest, or NONE for a patient who is not taken to one
    handover: Ints


def draw(layout: Layout, seed: Seed) -> Draws:
    """Each source has its own stream, so that changing one leaves the others' draws alone."""
    start, _, end = layout.clock
    hours = arrival_hours(layout.per_hour, start / HOUR, end / HOUR, seed.generator("arrivals"))
    arrival = np.clip((hours * HOUR).astype(np.int64), start, end - 1)
    priority = _priorities(layout, arrival, seed)
    position = layout.places.draw(seed.generator("places"), len(arrival))
    return Draws(
        arrival=arrival,
        priority=priority,
        position=position,
        dispatch=_durations(layout, "dispatch_minutes", priority, seed),
        scene=_durations(layout, "scene_minutes", priority, seed),
        hospital=_hospitals(layout, priority, position, seed),
        handover=_durations(layout, "handover_minutes", priority, seed),
    )


def _priorities(layout: Layout, arrival: Ints, seed: Seed) -> Ints:
    if len(layout.priorities) == 1:
        return np.zeros(len(arrival), np.int64)
    thresholds = layout.shares.cumsum(axis=1)[:, :-1][arrival // HOUR % WEEK]
    numbers = seed.generator("priorities").random((len(arrival), 1))
    return np.asarray((numbers >= thresholds).sum(axis=1), np.int64)


def _durations(layout: Layout, key: str, priority: Ints, seed: Seed) -> Ints:
    durations = np.zeros(len(priority), np.int64)
    for number, (name, service) in enumerate(zip(layout.priorities, layout.services, strict=True)):
        duration = getattr(service, key)
        if duration.distribution != "fixed" or duration.value or duration.min:  # streams are dear
            who = np.flatnonzero(priority == number)
            minutes = duration.draw(seed.generator(f"{key} of {name}"), len(who))
            durations[who] = np.rint(MINUTE * minutes)
    return durations


def _hospitals(layout: Layout, priority: Ints, position: Floats, seed: Seed) -> Ints:
    hospital = np.full(len(priority), NONE, np.int64)
    shares = np.array([service.transport_share for service in layout.services])
    if shares.any():
        taken = seed.generator("transport").random(len(priority)) < shares[priority]
        east, north = (position[taken, axis, None] - layout.hospitals[:, axis] for axis in (0, 1))
        remoteness = np.abs(east) + np.abs(north) if layout.roads.is_grid else east**2 + north**2
        hospital[taken] = remoteness.argmin(axis=1)
    return hospital
