"""All of a replication's randomness, drawn before it runs and the same for every plan."""

from typing import NamedTuple

import numpy as np

from edsim.scenario.durations import Duration
from edsim.systems.ambulance.spec.layout import Layout
from edsim.systems.engines import arrival_hours
from edsim.time_units import HOUR_MS, MINUTE_MS, WEEK_HOURS
from optimize.arrays import Floats, Ints, Mask
from optimize.problem.seeds import Seed

NONE = -1
PAIRS_AT_ONCE = 50_000  # of a call and a hospital, so that memory stays flat


class Draws(NamedTuple):
    """Each array has an entry for each call. Times and durations are in milliseconds."""

    arrival: Ints  # rising
    ready: Ints  # when the call has been handled, and a crew can be chosen
    priority: Ints
    position: Floats  # (call, 2)
    stop: Ints  # its zone's number in the table of travel times, if there is one
    dispatch: Ints
    scene: Ints
    hospital: Ints  # the nearest, or NONE for a patient who is not taken to one
    handover: Ints


def draw(layout: Layout, seed: Seed) -> Draws:
    """Each source has its own stream, so that changing one leaves the others' draws alone."""
    start, _, end = layout.clock
    hours = arrival_hours(
        layout.per_hour, start / HOUR_MS, end / HOUR_MS, seed.generator("arrivals")
    )
    arrival = np.clip((hours * HOUR_MS).astype(np.int64), start, end - 1)
    return draw_for(layout, arrival, *calls_at(layout, arrival, seed), seed)


def calls_at(layout: Layout, arrival: Ints, seed: Seed) -> tuple[Ints, Floats, Ints]:
    """A priority, a position and a stop for each of those times."""
    priority = _priorities(layout, arrival, seed)
    return priority, *layout.places.draw(seed.generator("places"), len(arrival))


def draw_for(
    layout: Layout, arrival: Ints, priority: Ints, position: Floats, stop: Ints, seed: Seed
) -> Draws:
    """The rest of the draws, for calls that come at those times, in order."""
    hospital = _hospitals(layout, priority, position, stop, seed)
    return Draws(
        arrival=arrival,
        ready=arrival + _durations(layout, "handling_minutes", priority, seed),
        priority=priority,
        position=position,
        stop=stop,
        dispatch=_durations(layout, "dispatch_minutes", priority, seed),
        scene=_durations(layout, "scene_minutes", priority, seed),
        hospital=hospital,
        handover=_handovers(layout, priority, hospital, seed),
    )


def _priorities(layout: Layout, arrival: Ints, seed: Seed) -> Ints:
    if len(layout.priorities) == 1:
        return np.zeros(len(arrival), np.int64)
    thresholds = layout.shares.cumsum(axis=1)[:, :-1][arrival // HOUR_MS % WEEK_HOURS]
    numbers = seed.generator("priorities").random((len(arrival), 1))
    return np.asarray((numbers >= thresholds).sum(axis=1), np.int64)


def _durations(layout: Layout, key: str, priority: Ints, seed: Seed) -> Ints:
    durations = np.zeros(len(priority), np.int64)
    for number, (name, service) in enumerate(zip(layout.priorities, layout.services, strict=True)):
        _fill(durations, priority == number, getattr(service, key), seed, f"{key} of {name}")
    return durations


def _handovers(layout: Layout, priority: Ints, hospital: Ints, seed: Seed) -> Ints:
    """Each call's handover time. A hospital's own duration overrides a priority's."""
    durations = _durations(layout, "handover_minutes", priority, seed)
    for number, (name, spec) in enumerate(layout.hospital_specs.items()):
        if spec.handover_minutes:
            _fill(durations, hospital == number, spec.handover_minutes, seed, f"handover at {name}")
    return shortened(durations, layout.services[0].handover_saved_minutes)


def shortened(durations: Ints, minutes: float) -> Ints:
    return np.maximum(durations - round(MINUTE_MS * minutes), 0)


def _fill(durations: Ints, who: Mask, duration: Duration, seed: Seed, source: str) -> None:
    if duration.distribution == "fixed" and not (duration.value or duration.min):
        durations[who] = 0  # making a stream takes longer than many draws
    else:
        minutes = duration.draw(seed.generator(source), int(who.sum()))
        durations[who] = np.rint(MINUTE_MS * minutes)


def _hospitals(layout: Layout, priority: Ints, position: Floats, stop: Ints, seed: Seed) -> Ints:
    hospital = np.full(len(priority), NONE, np.int64)
    shares = np.array([service.transport_share for service in layout.services])
    if shares.any():
        taken = seed.generator("transport").random(len(priority)) < shares[priority]
        parts = 1 + len(taken) * len(layout.hospitals) // PAIRS_AT_ONCE
        for rows in np.array_split(np.flatnonzero(taken), parts):
            hospital[rows] = _remoteness(layout, position[rows], stop[rows]).argmin(axis=1)
    return hospital


def _remoteness(layout: Layout, position: Floats, stop: Ints) -> np.ndarray:
    """A figure that rises with the drive from each call to each hospital, as (call, hospital)."""
    if len(layout.roads.table):
        return layout.roads.table[layout.territory.hospital_stops, stop[:, None]]
    east, north = (position[:, axis, None] - layout.hospitals[:, axis] for axis in (0, 1))
    return np.asarray(np.abs(east) + np.abs(north) if layout.roads.is_grid else east**2 + north**2)
