"""All of a replication's randomness, drawn before it runs and the same for every plan."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsim.scenario.durations import Duration
from edsim.scenario.week import WEEK
from edsim.systems.department.layout import HOUR, MINUTE, Layout
from edsim.systems.department.pathways import NONE
from edsim.systems.engines import arrival_hours
from optimize.arrays import Floats, Ints
from optimize.problem.seeds import Seed


class Draws(NamedTuple):
    arrival: Ints  # by patient, rising
    patient_class: Ints
    deadline: Ints  # when patience ends; the clock's stop if it never does
    seconds: NDArray[np.int32]  # (stage, patient): how long the stage takes
    onward: NDArray[np.int32]  # (stage, patient): the stage after it


def draw(layout: Layout, seed: Seed) -> Draws:
    """Each source has its own stream, so that changing one leaves the others' draws alone."""
    clock = layout.clock
    hours = arrival_hours(
        layout.per_hour, clock.start / HOUR, clock.last_arrival / HOUR, seed.generator("arrivals")
    )
    arrival = np.clip((hours * HOUR).astype(np.int64), clock.start, clock.last_arrival - 1)
    thresholds = layout.shares.cumsum(axis=1)[:, :-1][arrival // HOUR % WEEK]
    classes = (seed.generator("classes").random((len(arrival), 1)) >= thresholds).sum(axis=1)

    deadline = np.full(len(arrival), clock.stop)
    for number, patience in enumerate(layout.patience):
        if patience is not None:
            who = np.flatnonzero(classes == number)
            rng = seed.generator(f"patience of {layout.classes[number]}")
            deadline[who] = np.minimum(arrival[who] + _seconds(patience, rng, len(who)), clock.stop)
    return Draws(arrival, classes, deadline, *_stage_draws(layout, classes, seed))


def _stage_draws(
    layout: Layout, classes: Ints, seed: Seed
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Draw for every patient whose class can lead to a stage, whether or not they get there."""
    shape = (len(layout.stages), len(classes))
    seconds, onward = np.zeros(shape, np.int32), np.full(shape, NONE, np.int32)
    reachable = np.zeros((len(layout.stages), len(layout.classes)), dtype=bool)
    reachable[layout.first_stage, np.arange(len(layout.classes))] = True
    for number, stage in enumerate(layout.stages):
        reachable[stage.leads_to] |= reachable[number]
        who = np.flatnonzero(reachable[number][classes])
        if stage.minutes is not None:
            drawn = _seconds(stage.minutes, seed.generator(f"length of {stage.name}"), len(who))
            seconds[number, who] = np.maximum(drawn, stage.unit != NONE)  # a visit takes time
        choice: Ints | int = 0
        if len(stage.onward) > 1:
            numbers = seed.generator(f"route after {stage.name}").random(len(who))
            choice = np.searchsorted(np.cumsum(list(stage.onward.values()))[:-1], numbers, "right")
        onward[number, who] = np.array(list(stage.onward))[choice]
    return seconds, onward


def _seconds(duration: Duration, rng: np.random.Generator, count: int) -> Floats:
    return np.rint(MINUTE * duration.draw(rng, count))
