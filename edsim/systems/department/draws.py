"""All of a replication's randomness, drawn before it runs: the common random numbers.

Every plan meets the same draws. Each source has its own stream, so that changing one leaves the
others' draws alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edsim.scenario.durations import LONGEST, Duration
from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.spec.demand import Stream
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import NONE, Stage, reachable
from edsim.systems.engines import arrival_hours
from edsim.time_units import DAY_SECONDS, HOUR_SECONDS, MINUTE_SECONDS, WEEK_HOURS
from optimize.arrays import Floats, Ints, Mask, Rows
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

    def first_patients(self, count: int) -> "Draws":
        legs = self.legs[self.legs["patient"] < count]
        by_patient = self.arrival, self.patient_class, self.deadline, self.first
        arrival, patient_class, deadline, first = (each[:count] for each in by_patient)
        return Draws(arrival, patient_class, deadline, first, legs)


def draw(layout: Layout, seed: Seed) -> Draws:
    by_day = _day_factors(layout, layout.demand_sd, seed.generator("demand by day"))
    streams = [_arrivals(layout, stream, by_day, seed) for stream in layout.streams]
    arrival, entry = map(np.concatenate, zip(*streams, strict=True))
    order = np.argsort(arrival, kind="stable")
    return draw_for(layout, arrival[order], entry[order], seed)


def draw_for(layout: Layout, arrival: Ints, entry: Ints, seed: Seed, source: str = "") -> Draws:
    """The draws for patients who arrive at those seconds, in order, and begin at those stages.

    With another `source` the steps draw other numbers, though each day keeps its pace.
    """
    stop = layout.clock.stop
    classes = np.array([stage.patient_class for stage in layout.stages])[entry]
    deadline = np.full(len(arrival), stop)
    for number, patience in enumerate(layout.patience):
        if patience is not None:
            who = np.flatnonzero(classes == number)
            rng = seed.generator(f"patience of {layout.classes[number]}")
            minutes = patience.draw(rng, len(who))
            deadline[who] = np.minimum(arrival[who] + np.rint(MINUTE_SECONDS * minutes), stop)
    paces = _day_factors(layout, layout.pace_sd, seed.generator("pace by day"))
    unrolled = _unrolled(layout.stages, entry, paces[arrival // DAY_SECONDS], seed, source)
    legs = np.concatenate([np.empty((0, FIELDS + 1), np.int32), *unrolled])
    first, legs = _linked(legs, len(arrival))
    return Draws(arrival, classes, deadline, first, legs.view(LEG).ravel())


def _day_factors(layout: Layout, sd: float, rng: np.random.Generator) -> Floats:
    """Lognormal with a mean of 1, for each day from the clock's Monday."""
    variance, days = np.log1p(sd**2), layout.clock.last_arrival // DAY_SECONDS + 1
    return rng.lognormal(-variance / 2, np.sqrt(variance), days)


def _arrivals(layout: Layout, stream: Stream, by_day: Floats, seed: Seed) -> tuple[Ints, Ints]:
    clock, source = layout.clock, f" of {stream.name}" if stream.name else ""
    factors = by_day[clock.arrival_hours // 24] * stream.factors(HOUR_SECONDS * clock.arrival_hours)
    rng = seed.generator(f"arrivals{source}")
    hours = arrival_hours(
        stream.per_hour, clock.start / HOUR_SECONDS, clock.last_arrival / HOUR_SECONDS, rng, factors
    )
    arrival = np.clip((hours * HOUR_SECONDS).astype(np.int64), clock.start, clock.last_arrival - 1)
    hour_of_week = arrival // HOUR_SECONDS % WEEK_HOURS
    thresholds = stream.shares.cumsum(axis=1)[:, :-1].T.take(hour_of_week, axis=1)
    numbers = seed.generator(f"classes{source}").random(len(arrival))
    return arrival, stream.entries[(numbers >= thresholds).sum(axis=0)]


def _unrolled(
    stages: list[Stage], entry: Ints, pace: Floats, seed: Seed, source: str
) -> Iterator[Rows]:
    """For each node, which is a stage in one lap, the legs of all who can come to it.

    They have LEG's fields. Until `_linked` is done, a leg leads to a node rather than to another
    leg, and has its own node in a last column.
    """
    coming = {start: entry == start for start in np.flatnonzero(np.bincount(entry)).tolist()}
    could = np.zeros((len(stages), len(stages)), dtype=bool)  # (stage, from this entry)
    for start in coming:
        could[list(reachable(stages, [start])), start] = True
    while coming:
        node = min(coming)
        lap, number = divmod(node, len(stages))
        stage, here = stages[number], coming.pop(node)
        drawn = could[number].take(entry) if lap < COMMON_LAPS else here
        name = stage.name + (f" in lap {lap}" if lap else "") + source
        streams = _NodeStreams(seed, name, int(np.count_nonzero(drawn)))
        nodes = []
        for to in (*stage.onward, stage.if_closed):
            its_lap = lap + 1 if to <= number else lap  # a link that leads back begins a new lap
            nodes.append(NONE if to == NONE else its_lap * len(stages) + to)
        legs, going = _legs(
            here,
            drawn,
            streams.minutes("length of", stage.minutes),
            np.ones(len(pace)) if stage.ends_stay else pace,
            streams.minutes("freeing in", stage.free_after),
            # A visit takes time, so nothing that it frees can be given out in the second it began.
            1 if stage.needs else 0,
            streams.choices(list(stage.onward.values())),
            np.array(nodes),
            (number, node),
        )
        for to, who in zip(nodes, [*going, here], strict=True):
            if to != NONE and who.any():
                coming[to] = coming[to] | who if to in coming else who
        yield legs


class _NodeStreams(NamedTuple):
    """The random numbers of one node, for so many patients."""

    seed: Seed
    name: str
    patients: int

    def minutes(self, source: str, duration: Duration | None) -> Floats:
        if duration is None:
            return np.zeros(self.patients)
        if duration.distribution == "fixed":  # making a stream takes longer than many draws
            return np.full(self.patients, min(max(duration.value, duration.min), duration.max))
        return duration.draw(self.seed.generator(f"{source} {self.name}"), self.patients)

    def choices(self, shares: list[float]) -> Ints:
        if len(shares) == 1:
            return np.zeros(self.patients, np.int64)
        numbers = self.seed.generator(f"route after {self.name}").random(self.patients)
        return np.asarray((numbers >= np.cumsum(shares)[:-1, None]).sum(axis=0))


@compiled
def _legs(
    here: Mask,
    drawn: Mask,
    minutes: Floats,
    pace: Floats,
    freeing: Floats,
    least: int,
    choices: Ints,
    nodes: Ints,
    stage_and_node: tuple[int, int],
) -> tuple[Rows, Mask]:
    """The legs of all who are `here`, and who goes to each of the `nodes` but the last."""
    patients, rows, count, row = np.empty(len(here), np.int32), np.empty(len(here), np.int32), 0, 0
    for patient in range(len(here)):  # no branch, as it could not be predicted
        patients[count], rows[count] = patient, row
        count, row = count + here[patient], row + drawn[patient]
    legs = np.empty((count, FIELDS + 1), np.int32)
    going = np.zeros((len(nodes) - 1, len(here)), np.bool_)
    for n in range(count):
        patient, row = patients[n], rows[n]
        legs[n, 0] = patient
        legs[n, 1], legs[n, FIELDS] = stage_and_node
        legs[n, 2] = max(_seconds(minutes[row] * pace[patient]), least)
        legs[n, 3] = max(_seconds(freeing[row]), least)
        legs[n, 4], legs[n, 5] = nodes[choices[row]], nodes[-1]
        going[choices[row], patient] = True
    return legs, going


@kernel
def _seconds(minutes: float) -> int:
    return int(np.rint(MINUTE_SECONDS * min(minutes, LONGEST)))


@compiled
def _linked(unlinked: Rows, patients: int) -> tuple[Ints, Rows]:
    """Each patient's first leg, and all legs in order, with legs in place of nodes."""
    first = np.zeros(patients + 1, np.int64)
    for n in range(len(unlinked)):
        first[unlinked[n, 0] + 1] += 1
    for patient in range(patients):
        first[patient + 1] += first[patient]
    legs, nodes = np.empty((len(unlinked), FIELDS), np.int32), np.empty(len(unlinked), np.int32)
    for n in range(len(unlinked) - 1, -1, -1):  # so that the legs it leads to are in place
        patient = unlinked[n, 0]
        first[patient + 1] -= 1
        row = first[patient + 1]
        nodes[row] = unlinked[n, FIELDS]
        for field in range(FIELDS):
            legs[row, field] = unlinked[n, field]
        for field in range(4, FIELDS):
            if legs[row, field] != NONE:
                later = row + 1
                while nodes[later] != legs[row, field]:
                    later += 1
                legs[row, field] = later
    return first[1:], legs
