"""Measures of the units: their queues, their use and their overtime.

A step counts in each unit that it took, or in each first choice if it never began. It counts
once among all units.
"""

import numpy as np

from edsim.scenario.week import WEEK
from edsim.systems.compiling import compiled
from edsim.systems.department.journeys import Replication
from edsim.systems.department.measures import ALL, Family, Measure
from edsim.systems.department.record import SENT_ON, STARTED
from edsim.systems.department.spec.layout import HOUR, MINUTE
from optimize.arrays import Floats, Rows


def _room_table(run: Replication) -> Floats:
    clock, rules, units = run.layout.clock, run.layout.rules, len(run.roster)
    table = np.full((len(ROOMS.measures), len(run.layout.classes) + 1, units + 1), np.nan)
    start, end = clock.measure_from, clock.measure_to
    sums = _queue_sums(*run.visited, rules.stages, rules.claims, units, start, end)
    queued, waits, started, started_waits, demand = sums
    seconds = run.occupancy.seconds
    rostered, busy, overtime = np.column_stack([seconds, seconds.sum(axis=1)])
    weeks = (end - start) / (WEEK * HOUR)
    with np.errstate(divide="ignore", invalid="ignore"):
        table[:, ALL] = (
            queued,
            waits / queued / MINUTE,
            started_waits / started / MINUTE,
            busy / rostered,
            np.where(rostered > 0, demand / rostered, np.nan),
            overtime / HOUR / weeks,
        )
    return table


@compiled
def _queue_sums(
    steps: Rows, holds: Rows, stages: Rows, claims: Rows, units: int, start: int, end: int
) -> Floats:
    """Totals by unit, over the steps whose queue was joined in the measured period."""
    sums = np.zeros((5, units + 1))
    queued, waits, started, started_waits, demand = sums
    for number in range(len(steps)):
        step = steps[number]
        if step["units"] and start <= step["joined"] < end:
            stage, wait = stages[step["stage"]], step["start"] - step["joined"]
            began, stayed = step["fate"] == STARTED, step["fate"] != SENT_ON
            for bit in range(ALL, stage["claims_end"] - stage["claims"]):
                if bit == ALL or step["units"] >> bit & 1:
                    claim = claims[stage["claims"] + max(bit, 0)]
                    unit = ALL if bit == ALL else claim["unit"]
                    queued[unit] += 1
                    waits[unit] += wait
                    started[unit] += began
                    started_waits[unit] += wait * began
                    demand[unit] += step["seconds"] * claim["places"] * (stayed and not began)
    for number in range(len(holds)):
        hold = holds[number]
        if start <= steps[hold["step"]]["joined"] < end:
            demand[hold["unit"]] += hold["end"] - hold["start"]
    demand[ALL] = demand[:ALL].sum()
    return sums


ROOMS = Family(
    {
        "queued": Measure("Patients who joined the queue", ""),
        "queue_wait": Measure("Mean time in the queue", "minutes"),
        "queue_wait_of_started": Measure("Mean time in the queue of those called in", "minutes"),
        "utilisation": Measure("Share of rostered room time in use", "share"),
        "load": Measure("Room time needed over room time rostered", "share"),
        "overtime": Measure("Overtime", "room-hours a week"),
    },
    _room_table,
    by_class=False,
)
