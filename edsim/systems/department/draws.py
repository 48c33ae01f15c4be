"""All of a replication's randomness, drawn before it runs and the same for every plan.

Each source has its own stream, so that changing one leaves the others' draws alone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from edsim.scenario.durations import LONGEST, Duration
from edsim.scenario.week import WEEK
from edsim.systems.department.demand import Stream
from edsim.systems.department.layout import DAY, HOUR, MINUTE, Layout
from edsim.systems.department.record import Rows
from edsim.systems.department.stage import NONE, Stage, reachable
from edsim.systems.engines import arrival_hours
from optimize.arrays import Floats, Ints
from optimize.problem.seeds import Seed

# For so many laps of a loop, a number is drawn for all who could come to a step, whether or not
# they do. So a change in the routes' shares leaves each patient's durations as they were.
COMMON_LAPS = 4

LEG = np.dtype(
    [
        ("patient", "i4"),
        ("stage", "i4"),
        ("seconds", "i4"),
        ("free_after", "i4"),
        ("onward", "i4"),  # the next leg, or NONE
        ("if_closed", "i4"),
    ]
)
FIELDS = len(LEG.names or ())


class Draws(NamedTuple):
    """A leg is one patient's pass through one step, with loops unrolled.

    Legs are in the order of their patients, and lead only to later legs.
    """

    arrival: Ints  # by patient, as are the next three
    patient_class: Ints
    deadline: Ints  # when patience ends; the clock's stop if it never does
    first: Ints  # leg
    legs: Rows


def draw(layout: Layout, seed: Seed) -> Draws:
    by_day = _day_factors(layout, layout.demand_sd, seed.generator("demand by day"))
    streams = [_arrivals(layout, stream, by_day, seed) for stream in layout.streams]
    arrival, entry = map(np.concatenate, zip(*streams, strict=True))
    order = np.argsort(arrival, kind="stable")
    return draw_for(layout, arrival[order], entry[order], seed)


def draw_for(layout: Layout, arrival: Ints, entry: Ints, seed: Seed) -> Draws:
    """For patients who come at those seconds, rising, to those stages."""
    stop = layout.clock.stop
    classes = np.array([stage.patient_class for stage in layout.stages])[entry]
    deadline = np.full(len(arrival), stop)
    for number, patience in enumerate(layout.patience):
        if patience is not None:
            who = np.flatnonzero(classes == number)
            minutes = patience.draw(
                seed.generator(f"patience of {layout.classes[number]}"), len(who)
            )
            deadline[who] = np.minimum(arrival[who] + np.rint(MINUTE * minutes), stop)
    pace = _day_factors(layout, layout.pace_sd, seed.generator("pace by day"))[arrival // DAY]
    return Draws(
        arrival, classes, deadline, *_linked(list(_unrolled(layout.stages, entry, pace, seed)))
    )


def _day_factors(layout: Layout, sd: float, rng: np.random.Generator) -> Floats:
    """Lognormal with a mean of 1, for each day from the clock's Monday."""
    variance = np.log1p(sd**2)
    return rng.lognormal(-variance / 2, np.sqrt(variance), layout.clock.last_arrival // DAY + 1)


def _arrivals(layout: Layout, stream: Stream, by_day: Floats, seed: Seed) -> tuple[Ints, Ints]:
    clock, source = layout.clock, f" of {stream.name}" if stream.name else ""
    factors = by_day[clock.arrival_hours // 24] * stream.factors(HOUR * clock.arrival_hours)
    rng = seed.generator(f"arrivals{source}")
    hours = arrival_hours(
        stream.per_hour, clock.start / HOUR, clock.last_arrival / HOUR, rng, factors
    )
    arrival = np.clip((hours * HOUR).astype(np.int64), clock.start, clock.last_arrival - 1)
    thresholds = stream.shares.cumsum(axis=1)[:, :-1][arrival // HOUR % WEEK]
    chosen = (seed.generator(f"classes{source}").random((len(arrival), 1)) >= thresholds).sum(
        axis=1
    )
    return arrival, stream.entries[chosen]


def _unrolled(stages: list[Stage], entry: Ints, pace: Floats, seed: Seed) -> Iterator[Rows]:
    """The legs of all who can come to each node, which is a stage in one lap, as LEG's fields.

    Until they are linked, they name nodes in place of legs, and have their own in a last row.
    """
    entries = np.flatnonzero(np.bincount(entry)).tolist()
    could = np.zeros((len(stages), len(stages)), dtype=bool)  # (stage, from this entry)
    for start in entries:
        could[list(reachable(stages, [start])), start] = True
    coming = defaultdict(list, {start: [np.flatnonzero(entry == start)] for start in entries})
    while coming:
        lap, number = divmod(node := min(coming), len(stages))
        stage, here = stages[number], np.zeros(len(entry), dtype=bool)
        here[np.concatenate(coming.pop(node))] = True
        who = np.flatnonzero(here)
        used = here[could[number][entry]] if lap < COMMON_LAPS else here[who]
        dice = _Dice(seed, stage.name + f" in lap {lap}" * bool(lap), used)

        # A visit takes time, so nothing that it frees can be given out in the second it began.
        least, factor = int(bool(stage.needs)), 1.0 if stage.ends_stay else pace[who]
        legs = np.empty((FIELDS + 1, len(who)), np.int32)
        legs[0], legs[1], legs[-1] = who, number, node
        legs[2] = np.maximum(dice.seconds("length of", stage.minutes, factor), least)
        legs[3] = np.maximum(dice.seconds("freeing in", stage.free_after, 1.0), least)
        targets = np.array([*stage.onward, stage.if_closed])
        nodes = np.where(targets == NONE, NONE, targets + len(stages) * (lap + (targets <= number)))
        legs[4], legs[5] = nodes[dice.choice(list(stage.onward.values()))], nodes[-1]
        for to in set(nodes.tolist()) - {NONE}:
            if len(going := who if to == nodes[-1] else who[legs[4] == to]):
                coming[to].append(going)
        yield legs


class _Dice(NamedTuple):
    """The random numbers of one node, for the patients who use theirs."""

    seed: Seed
    name: str
    used: Rows

    def seconds(
        self, source: str, duration: Duration | None, factor: Floats | float
    ) -> Floats | int:
        if duration is None:
            return 0
        minutes = np.minimum(self._draw(source, duration.draw) * factor, LONGEST)
        return np.asarray(np.rint(MINUTE * minutes))

    def choice(self, shares: list[float]) -> Ints | int:
        if len(shares) == 1:
            return 0
        numbers = self._draw("route after", np.random.Generator.random)
        return np.searchsorted(np.cumsum(shares)[:-1], numbers, "right")

    def _draw(self, source: str, sample: Callable[[np.random.Generator, int], Floats]) -> Floats:
        return sample(self.seed.generator(f"{source} {self.name}"), len(self.used))[self.used]


def _linked(parts: list[Rows]) -> tuple[Ints, Rows]:
    """Each patient's first leg, and all legs in order, with legs in place of nodes."""
    fields = np.concatenate([np.empty((FIELDS + 1, 0), np.int32), *parts], axis=1)
    fields = fields.take(np.argsort(fields[0], kind="stable"), axis=1)
    patients = fields[0].astype(np.int64) << 32
    own = patients + fields[-1]
    for nodes in fields[4:6]:
        leads = np.flatnonzero(nodes != NONE)
        nodes[leads] = own.searchsorted(patients[leads] + nodes[leads])
    first = np.flatnonzero(np.diff(fields[0], prepend=NONE))
    return first, np.ascontiguousarray(fields[:-1].T).view(LEG).ravel()
