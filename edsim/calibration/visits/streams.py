"""The department's separate queues: when each is open, and who goes to it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from edsim.calibration.visits.log import FEWEST, Log
from edsim.calibration.visits.roster import POOLED, Roster
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats, Ints, Mask

MAIN = "main"
CLOSED_BELOW = 0.2  # of the visits that a unit's share of all would bring
SHORTEST_CLOSING = 3  # hours
TELLING = 12.0  # expected visits


@dataclass(frozen=True)
class Streams:
    """A patient tries a unit by `routes`. If it is shut, `fallback` leads to one that never is."""

    names: list[str]
    is_open: Mask  # (unit, hour of the week)
    routes: Floats  # (class, unit)
    fallback: Floats
    given: dict[int, Roster]  # by unit
    cubicles: int | None = None  # if the user gave them

    @property
    def part_time(self) -> Mask:
        return np.asarray(~self.is_open.all(axis=1))

    @property
    def chances(self) -> Floats:
        """Where patients end up: (hour of the week, class, unit)."""
        tried = self.routes * self.is_open.T[:, None]
        return np.asarray(tried + (1 - tried.sum(axis=2, keepdims=True)) * self.fallback)


def find_streams(
    log: Log, rosters: Mapping[str, Roster], cubicles: int | None = None
) -> tuple[Streams, Log]:
    """Also the log with a unit for every visit. Those with none are dealt out like the others."""
    visits = log.visits
    treated = visits.timed if log.has_waits else ~visits.left
    # A label that only those who were never seen carry, such as "waiting room", is no unit.
    kept = [
        unit
        for unit, name in enumerate(log.units)
        if POOLED not in rosters and (name in rosters or treated[visits.unit == unit].any())
    ]
    names = [log.units[unit] for unit in kept] or [MAIN]
    places = np.full(len(log.units) + 1, -1 if kept else 0)
    places[kept] = range(len(kept))
    unit = places[visits.unit]
    counts = np.zeros((WEEK_HOURS, len(log.classes), len(names)))
    np.add.at(counts, (visits.hour_of_week, visits.patient_class, unit), unit >= 0)

    given = {names.index(name) if name else 0: roster for name, roster in rosters.items()}
    is_open = np.array([_open_hours(counts, number) for number in range(len(names))])
    for number, roster in given.items():
        is_open[number] = roster.rooms > 0
    if not is_open.all(axis=1).any():
        is_open[0] = True
    streams = Streams(names, is_open, *_routes(counts, is_open), given, cubicles)

    unknown = np.flatnonzero(unit < 0)
    chances = streams.chances[visits.hour_of_week[unknown], visits.patient_class[unknown]]
    unit[unknown] = choose(chances, np.random.default_rng(0).random(len(unknown)))
    return streams, replace(log, visits=visits._replace(unit=unit), units=names)


def choose(chances: Floats, numbers: Floats) -> Ints:
    """A column for each row of chances, by its uniform random number."""
    return np.asarray((numbers[:, None] >= chances.cumsum(axis=1)[:, :-1]).sum(axis=1))


def _open_hours(counts: Floats, unit: int) -> Mask:
    """A unit is closed where its classes come but do not go to it: every day, or on some."""
    shares = counts[:, :, unit].sum(axis=0) / np.maximum(counts.sum(axis=(0, 2)), 1)
    own, expected = counts[:, :, unit].sum(axis=1), counts.sum(axis=2) @ shares
    by_hour = (hours.reshape(7, 24).sum(axis=0) for hours in (own, expected))
    daily = np.tile(_closed_hours(*by_hour), 7)
    return ~(daily | _closed_hours(own * ~daily, expected * ~daily))


def _closed_hours(own: Floats, expected: Floats) -> Mask:
    """Runs of hours, round the clock, that had almost none of the many visits expected."""
    quiet = own <= CLOSED_BELOW * expected
    run = np.cumsum(~quiet) % max((~quiet).sum(), 1)
    hours, missed = np.bincount(run, quiet)[run], np.bincount(run, quiet * (expected - own))[run]
    return np.asarray(quiet & (hours >= SHORTEST_CLOSING) & (missed >= TELLING))


def _routes(counts: Floats, is_open: Mask) -> tuple[Floats, Floats]:
    always = is_open.all(axis=1)
    visits = np.einsum("hcu,uh->cu", counts, is_open)
    visits[(visits < FEWEST) & (visits < visits.max(axis=1, keepdims=True))] = 0
    fallback = visits * always
    fallback[~fallback.any(axis=1), always.argmax()] = 1
    fallback /= fallback.sum(axis=1, keepdims=True)
    tried = ~always * visits / np.maximum(counts.sum(axis=2).T @ is_open.T, 1)
    tried /= np.maximum(tried.sum(axis=1, keepdims=True), 1)
    return tried + (1 - tried.sum(axis=1, keepdims=True)).clip(0) * fallback, fallback
