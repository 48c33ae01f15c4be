"""The department's separate queues: when each is open, and who goes to it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from edsim.calibration.visits.log import FEWEST, Log
from edsim.calibration.visits.roster import POOLED
from edsim.week import WEEK
from optimize.arrays import Floats, Ints, Mask

MAIN = "main"
CLOSED_BELOW = 0.2  # of the visits that a unit's share of all would bring
TELLING = 5.0  # expected visits


@dataclass(frozen=True)
class Streams:
    """A patient tries a unit by `routes`, and one that is always open by `fallback` if it is shut."""

    names: list[str]
    is_open: Mask  # (unit, hour of the week)
    routes: Floats  # (class, unit)
    fallback: Floats
    given: dict[int, Ints]  # the user's rosters, by unit

    @property
    def part_time(self) -> Mask:
        return np.asarray(~self.is_open.all(axis=1))

    @property
    def chances(self) -> Floats:
        """Where patients end up: (hour of the week, class, unit)."""
        tried = self.routes * self.is_open.T[:, None]
        return np.asarray(tried + (1 - tried.sum(axis=2, keepdims=True)) * self.fallback)


def find_streams(log: Log, rosters: Mapping[str, Ints]) -> tuple[Streams, Log]:
    """Also the log with a unit for every visit. Those with none are dealt out like the others."""
    visits = log.visits
    # A label that only those who left carry, such as "waiting room", is no unit.
    kept = [
        unit
        for unit, name in enumerate(log.units)
        if POOLED not in rosters and (name in rosters or not visits.left[visits.unit == unit].all())
    ]
    names = [log.units[unit] for unit in kept] or [MAIN]
    places = np.full(len(log.units) + 1, -1 if kept else 0)
    places[kept] = range(len(kept))
    unit = places[visits.unit]
    counts = np.zeros((WEEK, len(log.classes), len(names)))
    np.add.at(counts, (visits.hour_of_week, visits.patient_class, unit), unit >= 0)

    given = {names.index(name) if name else 0: roster for name, roster in rosters.items()}
    is_open = np.array([_open_hours(counts, number) for number in range(len(names))])
    for number, roster in given.items():
        is_open[number] = roster > 0
    if not is_open.all(axis=1).any():
        is_open[0] = True
    streams = Streams(names, is_open, *_routes(counts, is_open), given)

    unknown = np.flatnonzero(unit < 0)
    chances = streams.chances[visits.hour_of_week[unknown], visits.patient_class[unknown]]
    unit[unknown] = choose(chances, np.random.default_rng(0).random(len(unknown)))
    return streams, replace(log, visits=visits._replace(unit=unit), units=names)


def choose(chances: Floats, numbers: Floats) -> Ints:
    """A column for each row of chances, by its uniform random number."""
    return np.asarray((numbers[:, None] >= chances.cumsum(axis=1)[:, :-1]).sum(axis=1))


def _open_hours(counts: Floats, unit: int) -> Mask:
    own = counts[:, :, unit].sum(axis=1).reshape(7, 24)
    expected = (counts.sum(axis=(1, 2)) * own.sum() / counts.sum()).reshape(7, 24)
    closed = (expected >= 2 * TELLING) & (own < CLOSED_BELOW * expected / 2)
    for axis in (0, 1):
        had, due = own.sum(axis=axis, keepdims=True), expected.sum(axis=axis, keepdims=True)
        shut = (due >= TELLING) & (had < CLOSED_BELOW * due)
        closed |= shut if shut.sum() > 1 - axis else False  # one quiet hour is no closing
    return np.asarray(~closed.ravel())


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
